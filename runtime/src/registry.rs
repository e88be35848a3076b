//! Collects entities, hooks and seeds before a database is opened.

use std::collections::HashSet;

use entigen_schema::{self as schema, Problems, check};

use crate::decl::{AppDecl, EntityDecl};
use crate::engine::{Catalog, Catalogs, Entry, HookFn, Moment};
use crate::model::Descriptor;
use crate::seed::{Seed, Seeds};
use crate::{Entity, Error, Hooks, Result};

/// The entities of an app, with their hooks and seeds.
///
/// Each entity is checked on its own as it is added, and a refused one leaves no trace. What they
/// say of each other is checked by [`Db::connect`](crate::Db::connect), so order does not matter.
#[derive(Clone, Default)]
pub struct Registry {
    entities: Vec<(schema::Entity, Option<&'static Descriptor>)>,
    names: HashSet<String>,
    hooks: Vec<(&'static Descriptor, Vec<(Moment, HookFn)>)>,
    seeds: Vec<Seed>,
    seed_owner: Option<String>,
    pub(crate) migrates_explicitly: bool,
    pub(crate) app: AppDecl,
}

impl Registry {
    /// An empty registry.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a generated or derived entity.
    pub fn register<E: Entity>(&mut self) -> Result<&mut Self> {
        self.add_type(E::descriptor())
    }

    /// As [`register`](Self::register), for where a wrong declaration is a bug.
    ///
    /// # Panics
    ///
    /// If the entity is refused.
    #[must_use]
    #[track_caller]
    pub fn with<E: Entity>(mut self) -> Self {
        if let Err(error) = self.register::<E>() {
            panic!("{error}");
        }
        self
    }

    /// Adds an entity that has no Rust type. Reach it with [`Db::entity`](crate::Db::entity).
    pub fn declare(&mut self, declaration: EntityDecl) -> Result<&mut Self> {
        let mut problems = Problems::default();
        let entity = check::entity(declaration, &mut problems);
        Error::check(&problems)?;
        self.add(entity, None)
    }

    /// As [`declare`](Self::declare), for where a wrong declaration is a bug.
    ///
    /// # Panics
    ///
    /// If the entity is refused.
    #[must_use]
    #[track_caller]
    pub fn with_declared(mut self, declaration: EntityDecl) -> Self {
        if let Err(error) = self.declare(declaration) {
            panic!("{error}");
        }
        self
    }

    fn add_type(&mut self, descriptor: &'static Descriptor) -> Result<&mut Self> {
        self.add(descriptor.entity()?.clone(), Some(descriptor))
    }

    fn add(
        &mut self,
        entity: schema::Entity,
        descriptor: Option<&'static Descriptor>,
    ) -> Result<&mut Self> {
        if !self.names.insert(entity.name.clone()) {
            return Err(Error::Schema(vec![format!(
                "an entity called `{}` is registered already",
                entity.name
            )]));
        }
        self.entities.push((entity, descriptor));
        Ok(self)
    }

    /// Adds hooks for `E`, which may be registered before or after.
    pub fn hooks<E: Entity>(&mut self) -> Hooks<'_, E> {
        let position = self.hooks.len();
        self.hooks.push((E::descriptor(), Vec::new()));
        Hooks::new(&mut self.hooks[position].1)
    }

    /// Adds a seed. Seeds run in the order in which they were added.
    pub fn seed(&mut self, seed: impl Into<Seed>) -> Result<&mut Self> {
        self.seeds.push(seed.into().checked()?);
        Ok(self)
    }

    /// Names the owner of seeded rows that name none.
    ///
    /// Where the owner column refers to an entity with an `email` field, and a row there has this
    /// as its email, the owner is that row's id.
    pub fn seed_owner(&mut self, owner: impl Into<String>) -> &mut Self {
        self.seed_owner = Some(owner.into());
        self
    }

    /// Whether [`Db::migrate`](crate::Db::migrate) may change the database. Switch it off where
    /// [`Migrations`](crate::migrate::Migrations) are the authority.
    pub fn auto_migrate(&mut self, is_on: bool) -> &mut Self {
        self.migrates_explicitly = !is_on;
        self
    }

    /// Gives the settings that an HTTP API starts from. A later call replaces an earlier one.
    pub fn app(&mut self, app: AppDecl) -> &mut Self {
        self.app = app;
        self
    }

    /// Checks everything together, as connecting does, without a database.
    pub fn check(&self) -> Result<()> {
        self.clone().build().map(drop)
    }

    pub(crate) fn build(self) -> Result<(Catalogs, Seeds)> {
        let entry = |descriptor| Entry { descriptor, ..Entry::default() };
        let (entities, entries): (Vec<_>, _) =
            self.entities.into_iter().map(|(entity, typed)| (entity, entry(typed))).unzip();
        let mut problems = Problems::default();
        let schema = check::link(entities.clone(), &mut problems);
        let seeds = Seeds::plan(&schema, self.seeds, self.seed_owner, &mut problems);
        Error::check(&problems)?;

        let mut catalog = Catalog::new(schema, entries);
        for (descriptor, hooks) in self.hooks {
            let position = catalog.by_type(descriptor)?;
            catalog.entries[position].hooks.extend(hooks);
        }
        Ok((Catalogs::new(entities, catalog), seeds))
    }
}

impl std::fmt::Debug for Registry {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.entities.iter().map(|(entity, _)| &entity.name)).finish()
    }
}
