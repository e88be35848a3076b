//! The catalog over time: the registered entities, and after them the dynamic ones as last read.
//!
//! A session holds on to one catalog, so that an operation never sees an entity change under it.

use std::borrow::Cow;
use std::collections::HashSet;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, PoisonError, RwLock};

use entigen_schema::{Entity, Problems, Schema, check};

use super::descriptors::{Descriptors, Stored, checked};
use super::{BoxFuture, Catalog, Entry, Session};
use crate::decl::EntityDecl;
use crate::{Error, Result};

pub(crate) struct Catalogs {
    /// The registered entities, with their relations unresolved.
    unlinked: Vec<Entity>,
    registered: Arc<Catalog>,
    latest: RwLock<Arc<Catalog>>,
    /// That of `latest`, to compare without the lock.
    generation: AtomicU64,
    /// Numbers the reloads as they start, so that a slow one cannot undo a later one.
    reloads: AtomicU64,
}

fn link(entities: impl IntoIterator<Item = Entity>) -> Result<Schema> {
    let mut problems = Problems::default();
    let schema = check::link(entities.into_iter().collect(), &mut problems);
    Error::check(&problems).map(|()| schema)
}

/// The names that an entity takes among tables and indexes, in lower case.
fn sql_names(entity: &Entity) -> impl Iterator<Item = String> {
    let indexes = entity.indexes.iter().map(|index| &index.name);
    indexes.chain([&entity.table]).map(|name| name.to_ascii_lowercase())
}

/// The entities that an entity's fields refer to.
fn targets(entity: &Entity) -> impl Iterator<Item = &str> {
    entity.decl.fields.iter().filter_map(|field| field.to.as_deref())
}

impl Catalogs {
    pub fn new(unlinked: Vec<Entity>, registered: Catalog) -> Self {
        let registered = Arc::new(registered);
        Self {
            unlinked,
            latest: registered.clone().into(),
            registered,
            generation: 0.into(),
            reloads: 0.into(),
        }
    }

    /// The static entities alone.
    pub fn registered(&self) -> &Schema {
        &self.registered.schema
    }

    pub fn latest(&self) -> Arc<Catalog> {
        self.latest.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Those of `descriptors` that this program can serve. One that it cannot must not stop the others.
    fn link_usable(&self, descriptors: &Descriptors) -> Result<Schema> {
        let left_out = |name: &str, error: &Error| tracing::error!(entity = name, %error, "a dynamic entity is left out");
        let mut waiting = Vec::new();
        for (name, stored) in &descriptors.0 {
            match (&stored.entity, self.registered().entity(name)) {
                (Ok(entity), None) => waiting.push(entity),
                (Ok(entity), Some(typed))
                    if entity.column_names().all(|column| typed.position(column).is_some()) => {}
                (Ok(_), Some(_)) => tracing::warn!(
                    entity = name,
                    "the stored descriptor has columns that the registered entity lacks"
                ),
                (Err(error), _) => left_out(name, error),
            }
        }
        if let Ok(schema) = self.link_with(&waiting) {
            return Ok(schema);
        }
        // One may refer to another that comes later, so this goes round for as long as that helps.
        let mut usable = Vec::new();
        loop {
            let before = usable.len();
            let refused = self.admit(&waiting, &mut usable);
            if usable.len() == before {
                refused.iter().for_each(|(entity, error)| left_out(&entity.name, error));
                usable.sort_by_key(|entity| &entity.name);
                return self.link_with(&usable);
            }
            waiting = refused.into_iter().map(|(entity, _)| entity).collect();
        }
    }

    /// Adds to `usable` those of `candidates` that fit, by halving the list, and returns the rest.
    fn admit<'e>(
        &self,
        candidates: &[&'e Entity],
        usable: &mut Vec<&'e Entity>,
    ) -> Vec<(&'e Entity, Error)> {
        match (self.link_with(&[usable, candidates].concat()), candidates) {
            (Ok(_), _) | (_, []) => {
                usable.extend(candidates);
                Vec::new()
            }
            (Err(error), [only]) => vec![(*only, error)],
            (Err(_), _) => {
                let (first, second) = candidates.split_at(candidates.len() / 2);
                let mut refused = self.admit(first, usable);
                refused.extend(self.admit(second, usable));
                refused
            }
        }
    }

    /// The registered entities, and after them `dynamic`.
    fn link_with(&self, dynamic: &[&Entity]) -> Result<Schema> {
        link(self.unlinked.iter().chain(dynamic.iter().copied()).cloned())
    }

    fn install(&self, descriptors: Descriptors, generation: u64) -> Result<()> {
        let schema = self.link_usable(&descriptors)?;
        let mut entries = self.registered.entries.clone();
        entries.resize_with(schema.entities.len(), Entry::default);
        for (name, stored) in &descriptors.0 {
            if let Some(position) = schema.position(name) {
                entries[position].since = stored.since;
            }
        }
        let catalog = Catalog { descriptors, generation, ..Catalog::new(schema, entries) };
        let mut latest = self.latest.write().unwrap_or_else(PoisonError::into_inner);
        if generation > latest.generation {
            *latest = Arc::new(catalog);
            self.generation.store(generation, Ordering::Release);
        }
        Ok(())
    }
}

impl Session {
    /// The descriptor that was stored for `name` when this session's catalog was read.
    pub fn stored_descriptor(&self, name: &str) -> Option<&Stored> {
        self.catalog.descriptors.0.get(name).map(|stored| &**stored)
    }

    /// Checks `decl` against the other entities, and returns a schema that ends with it. That has
    /// only the dynamic entities which bear on it, so that a definition costs little however many there are.
    pub fn link_dynamic(&self, decl: EntityDecl) -> Result<Schema> {
        let catalogs = &self.engine.catalogs;
        let entity = checked(decl)?;
        let first_dynamic = catalogs.unlinked.len();
        let schema = &self.catalog.schema;
        let with = |rivals: &[&str]| {
            let mut names: Vec<&str> = targets(&entity).chain(rivals.iter().copied()).collect();
            let mut seen = HashSet::from([entity.name.as_str()]);
            let mut dynamic = Vec::new();
            while let Some(name) = names.pop() {
                if schema.position(name).is_some_and(|position| position >= first_dynamic)
                    && let Some(Stored { entity: Ok(other), .. }) = self.stored_descriptor(name)
                    && seen.insert(&other.name)
                {
                    names.extend(targets(other));
                    dynamic.push(other);
                }
            }
            dynamic.push(&entity);
            catalogs.link_with(&dynamic)
        };
        let linked = with(&[])?;
        let own_names: Vec<String> =
            linked.entities.last().into_iter().flat_map(sql_names).collect();
        let may_clash = |other: &&Entity| {
            other.name != entity.name
                && (sql_names(other).any(|name| own_names.contains(&name))
                    || (other.decl.graph.is_some() && entity.decl.graph.is_some())
                    || targets(other).any(|name| name == entity.name))
        };
        let others = schema.entities[first_dynamic..].iter().filter(may_clash);
        let names: Vec<&str> = others.map(|other| other.name.as_str()).collect();
        if names.is_empty() { Ok(linked) } else { with(&names) }
    }

    pub fn is_current(&self) -> bool {
        self.catalog.generation == self.engine.catalogs.generation.load(Ordering::Acquire)
    }

    /// This session, with the newest catalog that the process has.
    pub fn current(&self) -> Cow<'_, Self> {
        if self.is_current() {
            return Cow::Borrowed(self);
        }
        Cow::Owned(Self { catalog: self.engine.catalogs.latest(), ..self.clone() })
    }

    /// This session, with the dynamic entities that the database has now.
    pub fn reloaded(&self) -> BoxFuture<'_, Self> {
        Box::pin(async move {
            let (session, catalogs) = (self.current(), &self.engine.catalogs);
            let generation = catalogs.reloads.fetch_add(1, Ordering::Relaxed) + 1;
            if let Some(descriptors) = session.catalog.descriptors.changed(&session).await? {
                catalogs.install(descriptors, generation)?;
                self.engine.watch();
            }
            Ok(self.current().into_owned())
        })
    }
}
