//! The catalog over time: the registered entities, and after them the dynamic ones as last read.
//!
//! A session holds on to one catalog, so that an operation never sees an entity change under it.

use std::borrow::Cow;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, PoisonError, RwLock};

use entigen_schema::{Entity, Problems, Schema, check};

use super::descriptors::{self, Stored};
use super::{BoxFuture, Catalog, Entry, Session};
use crate::decl::EntityDecl;
use crate::model::Row;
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

fn checked(decl: EntityDecl) -> Result<Entity> {
    let mut problems = Problems::default();
    let entity = check::entity(decl, &mut problems);
    Error::check(&problems).map(|()| entity)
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

    /// The registered entities, `others`, and last of all `decl`.
    pub fn link_with(&self, others: &[Entity], decl: EntityDecl) -> Result<Schema> {
        link(self.unlinked.iter().chain(others).cloned().chain([checked(decl)?]))
    }

    /// Those of `stored` that this program can serve. One that it cannot must not stop the others.
    pub fn usable(&self, stored: Vec<Stored>) -> Vec<Entity> {
        let left_out = |name: &str, error: &Error| tracing::error!(entity = name, %error, "a dynamic entity is left out");
        let mut waiting = Vec::new();
        for Stored { name, decl, .. } in stored {
            match (decl.and_then(checked), self.registered().entity(&name)) {
                (Ok(entity), None) => waiting.push(entity),
                (Ok(entity), Some(typed))
                    if entity.column_names().all(|column| typed.position(column).is_some()) => {}
                (Ok(_), Some(_)) => tracing::warn!(
                    entity = name,
                    "the stored descriptor has columns that the registered entity lacks"
                ),
                (Err(error), _) => left_out(&name, &error),
            }
        }
        if link(self.unlinked.iter().chain(&waiting).cloned()).is_ok() {
            return waiting;
        }
        // One may refer to another that comes later, so this goes round for as long as that helps.
        let mut usable: Vec<Entity> = Vec::new();
        loop {
            let (before, mut errors) = (usable.len(), Vec::new());
            waiting.retain(|entity| {
                match link(self.unlinked.iter().chain(&usable).chain([entity]).cloned()) {
                    Ok(_) => {
                        usable.push(entity.clone());
                        false
                    }
                    Err(error) => {
                        errors.push(error);
                        true
                    }
                }
            });
            if usable.len() == before {
                waiting
                    .iter()
                    .zip(&errors)
                    .for_each(|(entity, error)| left_out(&entity.name, error));
                return usable;
            }
        }
    }

    fn install(&self, stored: Vec<Stored>, fingerprint: Row, generation: u64) -> Result<()> {
        let beginnings: Vec<(String, i64)> =
            stored.iter().map(|stored| (stored.name.clone(), stored.since)).collect();
        let schema = link(self.unlinked.iter().cloned().chain(self.usable(stored)))?;
        let mut entries = self.registered.entries.clone();
        entries.resize_with(schema.entities.len(), Entry::default);
        for (position, since) in
            beginnings.iter().filter_map(|(name, since)| Some((schema.position(name)?, *since)))
        {
            entries[position].since = since;
        }
        let catalog = Catalog { fingerprint, generation, ..Catalog::new(schema, entries) };
        let mut latest = self.latest.write().unwrap_or_else(PoisonError::into_inner);
        if generation > latest.generation {
            *latest = Arc::new(catalog);
            self.generation.store(generation, Ordering::Release);
        }
        Ok(())
    }
}

impl Session {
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
            let fingerprint = descriptors::fingerprint(&session).await?;
            if fingerprint != session.catalog.fingerprint {
                catalogs.install(descriptors::read(&session).await?, fingerprint, generation)?;
                self.engine.watch();
            }
            Ok(self.current().into_owned())
        })
    }
}
