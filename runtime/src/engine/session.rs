//! Who is asking, and in which transaction.

use std::sync::{Arc, Weak};

use entigen_schema::Storage;

use super::transaction::{OpenTransaction, SharedTransaction, Watch};
use super::{BoxFuture, Catalog, Engine};
use crate::driver::{Pool, RowSink};
use crate::model::Row;
use crate::sql::{Effect, Sql};
use crate::{Backend, Result, Value};

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) enum Owner {
    #[default]
    Unknown,
    Any,
    One(Arc<str>),
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) enum Tenant {
    #[default]
    Unknown,
    One(Arc<str>),
    /// A second tenant was named on top of the first, which leaves none.
    Disputed,
}

/// Decides what a remote caller may read, at the top of a query and through each relation.
pub(crate) trait ReadGate: Send + Sync {
    /// Whether relations may lead to the entity at all. If not, they do not exist for this caller.
    fn exposes(&self, entity: &entigen_schema::Entity) -> bool;

    fn reading(&self, entity: &entigen_schema::Entity) -> Result<Reading>;

    /// Sees each row that is about to be kept in memory, and fails if there are too many bytes.
    fn hold(&self, _row: &mut [Value]) -> Result<()> {
        Ok(())
    }

    /// Fails if a result of this many bytes would be too large.
    fn check_result_bytes(&self, _bytes: usize) -> Result<()> {
        Ok(())
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reading {
    OwnRows,
    EveryOwner,
}

#[derive(Clone)]
pub(crate) struct Session {
    pub engine: Arc<Engine>,
    pub(super) catalog: Arc<Catalog>,
    pub(super) owner: Owner,
    pub(super) tenant: Tenant,
    pub(super) transaction: Option<Arc<SharedTransaction>>,
    /// Set for a remote caller.
    pub gate: Option<Arc<dyn ReadGate>>,
    /// How many hooks are waiting on this session's work.
    pub(super) hook_depth: u8,
    pub(super) is_schema_owner: bool,
}

impl Session {
    pub fn new(engine: Arc<Engine>) -> Self {
        Self {
            catalog: engine.catalogs.latest(),
            engine,
            owner: Owner::Unknown,
            tenant: Tenant::Unknown,
            transaction: None,
            gate: None,
            hook_depth: 0,
            is_schema_owner: false,
        }
    }

    /// For a background task. `None` once the engine is closed or gone.
    pub fn of_running(engine: &Weak<Engine>) -> Option<Self> {
        engine.upgrade().filter(|engine| !engine.pool.is_closed()).map(Self::new)
    }

    /// A session that connects as the role which may change tables.
    pub fn as_schema_owner(&self) -> Self {
        Self { is_schema_owner: true, ..self.clone() }
    }

    pub fn pool(&self) -> &Pool {
        self.engine
            .owner_pool
            .as_ref()
            .filter(|_| self.is_schema_owner)
            .unwrap_or(&self.engine.pool)
    }

    pub fn is_in_transaction(&self) -> bool {
        self.transaction.is_some()
    }

    pub fn with_owner(&self, owner: Owner) -> Self {
        Self { owner, ..self.clone() }
    }

    /// Types stop most attempts to change tenant, but a hook's handle may hold more than its type
    /// says.
    pub fn with_tenant(&self, tenant: &str) -> Self {
        let tenant = match &self.tenant {
            Tenant::Unknown => Tenant::One(tenant.into()),
            Tenant::One(known) if **known == *tenant => self.tenant.clone(),
            _ => Tenant::Disputed,
        };
        Self { tenant, ..self.clone() }
    }

    /// Every owner's rows in a tenant as entigen's own tables have it, where empty stands for none.
    pub fn whole_tenant(&self, tenant: &str) -> Self {
        let session = self.with_owner(Owner::Any);
        if tenant.is_empty() { session } else { session.with_tenant(tenant) }
    }

    /// The same database and transaction with no scope, for seeds, which name their own.
    pub fn without_scope(&self) -> Self {
        Self { owner: Owner::Unknown, tenant: Tenant::Unknown, ..self.clone() }
    }

    /// The same entities, with no scope, gate or transaction.
    pub fn bare(&self) -> Self {
        Self { catalog: self.catalog.clone(), ..Self::new(self.engine.clone()) }
    }

    pub fn owner_id(&self) -> Option<&str> {
        match &self.owner {
            Owner::One(owner) => Some(owner),
            Owner::Unknown | Owner::Any => None,
        }
    }

    pub fn tenant_id(&self) -> Option<&str> {
        match &self.tenant {
            Tenant::One(tenant) => Some(tenant),
            Tenant::Unknown | Tenant::Disputed => None,
        }
    }

    pub fn catalog(&self) -> &Catalog {
        &self.catalog
    }

    pub fn backend(&self) -> Backend {
        self.engine.pool.backend()
    }

    /// Runs a statement, and returns the number of rows that it touched.
    ///
    /// Boxed, as is a unit's transaction: the drivers' futures are large, and hooks nest their callers.
    pub fn run<'a>(&'a self, sql: &'a Sql<'_>, sink: &'a mut RowSink<'_>) -> BoxFuture<'a, u64> {
        match &self.transaction {
            Some(transaction) => Box::pin(transaction.run(sql, sink)),
            None => Box::pin(self.pool().run(sql, sink)),
        }
    }

    pub async fn execute(&self, sql: &Sql<'_>) -> Result<u64> {
        self.run(sql, &mut |_| Ok(())).await
    }

    pub async fn script(&self, text: impl Into<String>) -> Result<()> {
        self.execute(&Sql::script(self.backend(), text)).await.map(drop)
    }

    pub async fn rows(&self, sql: &Sql<'_>) -> Result<Vec<Row>> {
        let mut rows = Vec::new();
        self.run(sql, &mut |row| {
            if let Some(gate) = &self.gate {
                gate.hold(row)?;
            }
            rows.push(row.iter_mut().map(std::mem::take).collect());
            Ok(())
        })
        .await?;
        Ok(rows)
    }

    /// Reads entigen's own tables, or the database's. Each `?` takes one of `values`.
    pub async fn read(
        &self,
        text: &'static str,
        values: impl Into<Vec<Value>>,
        output: &[Storage],
    ) -> Result<Vec<Row>> {
        let mut sql = Sql::template(self.backend(), Effect::Read, text, values);
        sql.output = output.into();
        self.rows(&sql).await
    }

    /// As [`read`](Self::read), for one integer.
    pub async fn number(
        &self,
        text: &'static str,
        values: impl Into<Vec<Value>>,
    ) -> Result<Option<i64>> {
        Ok(self.read(text, values, &[Storage::Int]).await?.concat().first().and_then(Value::as_i64))
    }

    /// Writes entigen's own tables, and returns the number of rows touched.
    pub async fn write(&self, text: &'static str, values: impl Into<Vec<Value>>) -> Result<u64> {
        self.execute(&Sql::template(self.backend(), Effect::Write, text, values)).await
    }

    /// As [`write`](Self::write), for a statement that returns rows.
    pub async fn write_returning(
        &self,
        text: &'static str,
        values: impl Into<Vec<Value>>,
        output: &[Storage],
    ) -> Result<Vec<Row>> {
        self.rows(&Sql {
            output: output.into(),
            ..Sql::template(self.backend(), Effect::Write, text, values)
        })
        .await
    }

    /// Starts a write that must happen whole or not at all.
    pub async fn unit(&self, has_several_steps: bool) -> Result<Unit> {
        Ok(match &self.transaction {
            Some(transaction) => Unit::Joined(self.clone(), transaction.watch()),
            None if has_several_steps => Unit::Own(Box::pin(self.begin()).await?),
            None => Unit::Single(self.clone()),
        })
    }
}

/// One write. Dropping it unfinished undoes it, or aborts the transaction that it joined.
pub(crate) enum Unit {
    Single(Session),
    Own(OpenTransaction),
    Joined(Session, Watch),
}

impl Unit {
    pub fn session(&self) -> &Session {
        match self {
            Self::Single(session) | Self::Joined(session, _) => session,
            Self::Own(transaction) => &transaction.session,
        }
    }

    pub async fn finish(self) -> Result<()> {
        match self {
            Self::Single(_) => {}
            Self::Own(transaction) => Box::pin(transaction.commit()).await?,
            Self::Joined(_, watch) => watch.finish(),
        }
        Ok(())
    }
}
