use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;
use std::sync::Arc;

use super::target::{EntityRef, Target, current};
use super::{DynamicRepo, Repo};
use crate::decl::EntityDecl;
use crate::engine::{self, BoxFuture, OpenTransaction, Owner, Session, View};
use crate::migrate::{self, Drift, MigrationReport};
use crate::outbox::Outbox;
use crate::scope::{Reaches, Scope, Unscoped, WithoutTenant};
use crate::{
    Backend, Database, Entity, Isolation, RawConnection, Registry, Result, SeedReport, seed,
};

/// A handle on a database, for the owner and tenant that `S` says it names.
///
/// It is cheap to clone. Keep one unscoped handle, and derive a scoped one for each request.
pub struct Db<S = Unscoped> {
    pub(crate) session: Arc<Session>,
    scope: PhantomData<fn() -> S>,
}

impl Db {
    /// Checks the registry as a whole and opens the database: a URL, an sqlx pool or a [`Database`].
    pub async fn connect(database: impl Into<Database>, registry: Registry) -> Result<Self> {
        engine::open(database.into(), registry).await.map(Self::new)
    }

    /// Creates the tables, columns and indexes that are missing, in one transaction. It never
    /// drops or changes anything: the report lists such differences.
    ///
    /// Replicas may call it at the same time. With [`Registry::auto_migrate`] off it makes only
    /// entigen's own tables, and fails if a table or column is missing.
    pub async fn migrate(&self) -> Result<MigrationReport> {
        migrate::run(&self.session).await
    }

    /// How the database differs from the entities. It changes nothing.
    pub async fn schema_drift(&self) -> Result<Vec<Drift>> {
        migrate::drift(&self.session).await
    }

    /// Runs the seeds that the ledger does not list, and stops at the first that fails.
    ///
    /// Replicas may call it at the same time.
    pub async fn seed(&self) -> Result<SeedReport> {
        seed::run(&self.session).await
    }

    /// Creates the table of a [dynamic entity](EntityDecl::dynamic) or adds what that lacks, and
    /// stores the descriptor, in one transaction. The entity can then be reached by name, in this
    /// process at once and in others within the poll interval.
    ///
    /// It never drops, renames or retypes anything: the report lists such changes, and the entity
    /// keeps those parts as they were. Replicas may call it at the same time, and under traffic.
    pub async fn ensure_dynamic(&self, entity: EntityDecl) -> Result<MigrationReport> {
        migrate::dynamic::ensure(&self.session, entity).await
    }

    /// The dynamic entities that the database has now. From then on this process knows them all.
    pub async fn dynamic_entities(&self) -> Result<Vec<EntityDecl>> {
        let (session, registered) =
            (self.session.reloaded().await?, self.session.engine.catalogs.registered());
        Ok(session.catalog().schema.entities[registered.entities.len()..]
            .iter()
            .map(|entity| entity.decl.clone())
            .collect())
    }

    /// The events of versioned entities, as the consumer with this name sees them.
    pub fn outbox(&self, consumer: &str) -> Outbox {
        Outbox::new(&self.session, consumer)
    }

    /// One of the projections, across all tenants.
    #[cfg(feature = "_projections")]
    pub fn projection(
        &self,
        capability: crate::projection::Capability,
    ) -> crate::projection::Projection {
        crate::projection::Projection::new(&self.session, capability)
    }

    /// Stops the relays and live streams, waits for work under way and closes the pool, for every handle.
    pub async fn close(&self) {
        let engine = &self.session.engine;
        engine.tasks.stop();
        engine.feed.close();
        for pool in [&engine.pool].into_iter().chain(&engine.owner_pool) {
            pool.close().await;
        }
    }
}

impl<S> Db<S> {
    pub(crate) fn new(session: Session) -> Self {
        Self { session: Arc::new(session), scope: PhantomData }
    }

    /// A handle that sees only this owner's rows of owner-scoped entities, and stamps new ones.
    pub fn owner(&self, owner: impl fmt::Display) -> Db<S::WithOwner>
    where
        S: Scope,
    {
        Db::new(self.session.current().with_owner(Owner::One(owner.to_string().into())))
    }

    /// A handle that sees every owner's rows, for back-office code. It stays within its tenant, and
    /// cannot create owner-scoped rows.
    pub fn any_owner(&self) -> Db<S::WithOwner>
    where
        S: Scope,
    {
        Db::new(self.session.current().with_owner(Owner::Any))
    }

    /// A handle that sees only this tenant's rows of multi-tenant entities, and stamps new ones.
    pub fn tenant(&self, tenant: impl fmt::Display) -> Db<S::WithTenant>
    where
        S: WithoutTenant,
    {
        Db::new(self.session.current().with_tenant(&tenant.to_string()))
    }

    /// The owner that this handle names, if it names one.
    pub fn owner_id(&self) -> Option<&str> {
        self.session.owner_id()
    }

    /// The tenant that this handle names, if it names one.
    pub fn tenant_id(&self) -> Option<&str> {
        self.session.tenant_id()
    }

    /// The kind of database.
    pub fn backend(&self) -> Backend {
        self.session.backend()
    }

    /// The repository of `E`. Generated accessors such as `posts()` call this.
    pub fn repo<E: Entity>(&self) -> Repo<E, S>
    where
        S: Reaches<E>,
    {
        Repo::new(Target {
            session: current(&self.session),
            entity: EntityRef::Typed(E::descriptor()),
        })
    }

    /// Any entity by name, static or dynamic, with rows as maps, under this handle's scope.
    ///
    /// It fails if the handle lacks an owner or tenant that the entity needs.
    pub fn entity(&self, name: &str) -> Result<DynamicRepo> {
        DynamicRepo::new(Target::named(&self.session, name, View::Public)?)
    }

    /// Runs a read-only query on the graph of this handle's tenant, and returns its rows.
    /// `parameters` is a map. Where the graph has owners' rows, it needs [`any_owner`](Self::any_owner).
    #[cfg(feature = "falkordb")]
    pub async fn cypher(
        &self,
        query: &str,
        parameters: crate::Json,
    ) -> Result<Vec<Vec<crate::Json>>> {
        Box::pin(crate::projection::cypher(&self.session, query, &parameters)).await
    }

    /// Begins a transaction with the same scope. Inside one, it begins a savepoint.
    ///
    /// Its isolation level is read committed, whatever the server's default is.
    pub async fn begin(&self) -> Result<Tx<S>> {
        self.begin_with(Isolation::ReadCommitted).await
    }

    /// As [`begin`](Self::begin), with an isolation level of your choice.
    ///
    /// At a stricter level, any call and the commit may fail with
    /// [`Error::SerializationFailure`](crate::Error::SerializationFailure). Run the whole
    /// transaction again then.
    pub async fn begin_with(&self, isolation: Isolation) -> Result<Tx<S>> {
        let open = begin(&self.session, isolation).await?;
        Ok(Tx { db: Db::new(open.session.clone()), open })
    }

    /// The SQLite connection of the transaction that this handle is in.
    #[cfg(feature = "sqlite")]
    pub async fn raw_sqlite(&self) -> Result<RawConnection<'_, sqlx::SqliteConnection>> {
        self.session.lend(crate::driver::Transaction::sqlite).await
    }

    /// The PostgreSQL connection of the transaction that this handle is in.
    #[cfg(feature = "postgres")]
    pub async fn raw_postgres(&self) -> Result<RawConnection<'_, sqlx::PgConnection>> {
        self.session.lend(crate::driver::Transaction::postgres).await
    }
}

fn begin(session: &Session, isolation: Isolation) -> BoxFuture<'_, OpenTransaction> {
    Box::pin(session.begin_with(isolation))
}

fn end(open: OpenTransaction, should_commit: bool) -> BoxFuture<'static, ()> {
    Box::pin(async move { if should_commit { open.commit().await } else { open.rollback().await } })
}

impl<S> AsRef<Self> for Db<S> {
    fn as_ref(&self) -> &Self {
        self
    }
}

impl<S> Clone for Db<S> {
    fn clone(&self) -> Self {
        Self { session: self.session.clone(), scope: PhantomData }
    }
}

impl<S> fmt::Debug for Db<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Db")
            .field("backend", &self.backend())
            .field("tenant", &self.tenant_id())
            .field("owner", &self.owner_id())
            .finish()
    }
}

/// A transaction. It works as a [`Db`] wherever one is borrowed, and rolls back when dropped.
///
/// Once a statement fails in the database, or a write stops half done, every later call and the
/// commit fail too. Validation and not-found errors of a single row do not have that effect. To
/// try something that may conflict and carry on, nest a `begin()`.
#[must_use = "a transaction rolls back unless it is committed"]
pub struct Tx<S = Unscoped> {
    db: Db<S>,
    open: OpenTransaction,
}

impl<S> Tx<S> {
    /// Commits, and then tells subscribers.
    pub async fn commit(self) -> Result<()> {
        end(self.open, true).await
    }

    /// Rolls back, and waits until that is done.
    pub async fn rollback(self) -> Result<()> {
        end(self.open, false).await
    }
}

impl<S> Deref for Tx<S> {
    type Target = Db<S>;

    fn deref(&self) -> &Db<S> {
        &self.db
    }
}

impl<S> fmt::Debug for Tx<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Tx").field(&self.db).finish()
    }
}
