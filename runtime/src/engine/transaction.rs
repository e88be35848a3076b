//! Transactions and savepoints, with one rule for failure on both databases.
//!
//! PostgreSQL refuses all work after an error and turns the commit into a silent rollback; SQLite
//! carries on. Here a statement that fails or is cancelled aborts the transaction on both, and the
//! commit says so.

use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::events::Change;
use super::{Notice, Session};
use crate::driver::{self, RowSink};
use crate::sql::{Effect, Sql, policy};
use crate::{Backend, Error, Isolation, Result};

type Connection<'a> = tokio::sync::MappedMutexGuard<'a, driver::Transaction>;

/// A transaction, as every handle inside it sees it.
pub(crate) struct SharedTransaction {
    backend: Backend,
    isolation: Isolation,
    connection: tokio::sync::Mutex<Option<driver::Transaction>>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    is_over: bool,
    is_aborted: bool,
    /// Set while a statement runs, and left set if it fails or its future is dropped.
    is_unsettled: bool,
    /// The number of statements that changed something.
    writes: u64,
    /// To be announced after the commit.
    changes: Vec<Change>,
    has_events: bool,
    notices: Vec<Notice>,
    /// The tenant that PostgreSQL's policies go by at present, if that is known.
    stamp: Option<String>,
    savepoints: Vec<Savepoint>,
    savepoints_made: u64,
    /// A dropped savepoint cannot wait for its rollback, so the next statement does it.
    rollback_owed: Option<u64>,
    is_lent: bool,
    was_lent: bool,
}

impl State {
    /// Meaningful only to whoever holds the connection.
    fn is_broken(&self) -> bool {
        self.is_aborted || self.is_unsettled
    }
}

struct Savepoint {
    id: u64,
    changes_before: usize,
}

fn refusal(message: &str) -> Error {
    Error::Transaction(message.to_owned())
}

impl SharedTransaction {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for the connection, and brings it up to date with dropped savepoints.
    async fn connection(&self) -> Result<Connection<'_>> {
        const OVER: &str = "the transaction has ended";
        if self.state().is_lent {
            return Err(refusal("drop the raw connection before using the transaction again"));
        }
        let guard = self.connection.lock().await;
        let mut connection =
            tokio::sync::MutexGuard::try_map(guard, Option::as_mut).map_err(|_| refusal(OVER))?;
        let owed = match &mut *self.state() {
            State { is_over: true, .. } => return Err(refusal(OVER)),
            state if state.is_broken() => {
                return Err(refusal(
                    "the transaction was aborted by an earlier failure; to carry on after one, \
                     make the call inside a nested `begin()`",
                ));
            }
            state => state.rollback_owed.take(),
        };
        if let Some(id) = owed {
            let text =
                format!("ROLLBACK TO SAVEPOINT entigen_{id}; RELEASE SAVEPOINT entigen_{id}");
            self.send(&mut connection, &Sql::script(self.backend, text), &mut |_| Ok(())).await?;
        }
        Ok(connection)
    }

    async fn send(
        &self,
        connection: &mut Connection<'_>,
        sql: &Sql<'_>,
        sink: &mut RowSink<'_>,
    ) -> Result<u64> {
        self.state().is_unsettled = true;
        let count = connection.run(sql, sink).await?;
        let mut state = self.state();
        state.is_unsettled = false;
        state.writes +=
            u64::from(count > 0 && matches!(sql.effect, Effect::Write | Effect::Writes));
        Ok(count)
    }

    pub(super) async fn run(&self, sql: &Sql<'_>, sink: &mut RowSink<'_>) -> Result<u64> {
        let mut connection = self.connection().await?;
        if let Some(tenant) = &sql.tenant {
            self.stamp(&mut connection, tenant).await?;
        }
        self.send(&mut connection, sql, sink).await
    }

    /// Handles of several tenants may share a transaction, as seeds do.
    async fn stamp(&self, connection: &mut Connection<'_>, tenant: &str) -> Result<()> {
        if self.backend == Backend::Postgres && self.state().stamp.as_deref() != Some(tenant) {
            self.send(connection, &policy::stamp(tenant), &mut |_| Ok(())).await?;
            self.state().stamp = Some(tenant.to_owned());
        }
        Ok(())
    }

    pub(super) fn note(&self, notice: Notice) {
        self.state().notices.push(notice);
    }

    pub(super) fn note_events(&self) {
        self.state().has_events = true;
    }

    pub(super) fn record(&self, changes: impl IntoIterator<Item = Change>) {
        self.state().changes.extend(changes);
    }

    pub(super) fn watch(self: &Arc<Self>) -> Watch {
        Watch { transaction: Some(self.clone()), writes_before: self.state().writes }
    }

    /// Ends the transaction for every handle, and gives up the connection if it is free. If not,
    /// it goes with the last handle.
    fn abandon(&self) {
        self.state().is_over = true;
        if let Ok(mut connection) = self.connection.try_lock() {
            *connection = None;
        }
    }

    fn abandon_savepoint(&self, id: u64) {
        let mut state = self.state();
        if let Some(depth) = state.savepoints.iter().position(|savepoint| savepoint.id == id) {
            let kept = state.savepoints[depth].changes_before;
            state.changes.truncate(kept);
            state.savepoints.truncate(depth);
            (state.rollback_owed, state.stamp) = (Some(id), None);
            (state.is_aborted, state.is_unsettled) = (false, false);
        }
    }
}

/// Aborts a transaction if a write that joined it stops half done.
pub(crate) struct Watch {
    transaction: Option<Arc<SharedTransaction>>,
    writes_before: u64,
}

impl Watch {
    pub fn finish(mut self) {
        self.transaction = None;
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        if let Some(transaction) = &self.transaction {
            let mut state = transaction.state();
            state.is_aborted |= state.writes != self.writes_before;
        }
    }
}

/// The right to end a transaction or savepoint. Dropping it rolls back.
pub(crate) struct OpenTransaction {
    pub session: Session,
    shared: Arc<SharedTransaction>,
    savepoint: Option<u64>,
}

impl Session {
    /// Begins a transaction or, inside one, a savepoint.
    pub async fn begin(&self) -> Result<OpenTransaction> {
        self.begin_with(Isolation::ReadCommitted).await
    }

    /// Whether statements miss what others have committed since the transaction began.
    pub fn has_fixed_snapshot(&self) -> bool {
        let isolation = self.transaction.as_ref().map(|shared| shared.isolation);
        self.backend() == Backend::Postgres && isolation > Some(Isolation::ReadCommitted)
    }

    /// As [`begin`](Self::begin), with at least this isolation.
    pub async fn begin_with(&self, isolation: Isolation) -> Result<OpenTransaction> {
        let Some(shared) = self.transaction.clone() else {
            let tenant = self.stamp();
            let shared = Arc::new(SharedTransaction {
                backend: self.backend(),
                isolation,
                connection: Some(self.pool().begin(tenant, isolation).await?).into(),
                state: State { stamp: Some(tenant.to_owned()), ..State::default() }.into(),
            });
            let session = Self { transaction: Some(shared.clone()), ..self.clone() };
            return Ok(OpenTransaction { session, shared, savepoint: None });
        };
        if isolation > shared.isolation {
            return Err(refusal(
                "a nested transaction cannot have stricter isolation than the one around it",
            ));
        }
        let id = {
            let mut state = shared.state();
            state.savepoints_made += 1;
            state.savepoints_made
        };
        self.script(format!("SAVEPOINT entigen_{id}")).await?;
        let mut state = shared.state();
        let changes_before = state.changes.len();
        state.savepoints.push(Savepoint { id, changes_before });
        drop(state);
        Ok(OpenTransaction { session: self.clone(), shared, savepoint: Some(id) })
    }

    /// What raw SQL under this session is stamped with. Empty stands for no tenant.
    fn stamp(&self) -> &str {
        self.tenant_id().filter(|tenant| !tenant.contains('\0')).unwrap_or_default()
    }

    /// Lends out the transaction's connection, if `pick` finds the right driver behind it.
    pub async fn lend<C: 'static>(
        &self,
        pick: fn(&mut driver::Transaction) -> Option<&mut C>,
    ) -> Result<RawConnection<'_, C>> {
        let shared = self.transaction.as_deref();
        let shared = shared
            .ok_or_else(|| refusal("a raw connection needs a transaction: call `begin()` first"))?;
        let mut connection = shared.connection().await?;
        shared.stamp(&mut connection, self.stamp()).await?;
        let connection = tokio::sync::MappedMutexGuard::try_map(connection, pick)
            .map_err(|_| refusal("the transaction is on the other kind of database"))?;
        let mut state = shared.state();
        (state.is_lent, state.was_lent, state.stamp) = (true, true, None);
        state.writes += 1;
        drop(state);
        Ok(RawConnection { connection, shared })
    }
}

impl OpenTransaction {
    pub async fn commit(self) -> Result<()> {
        let (innermost, was_lent) = {
            let state = self.shared.state();
            (state.savepoints.last().map(|savepoint| savepoint.id), state.was_lent)
        };
        if innermost != self.savepoint {
            return Err(refusal("nested transactions must end from the inside out"));
        }
        if let Some(id) = self.savepoint {
            self.session.script(format!("RELEASE SAVEPOINT entigen_{id}")).await?;
            self.shared.state().savepoints.pop();
            return Ok(());
        }
        if was_lent {
            // Fails on PostgreSQL if a raw statement did, which the commit would keep quiet about.
            self.session.script("SELECT 1").await?;
        }
        drop(self.shared.connection().await?);
        let connection = self.shared.connection.lock().await.take();
        if self.shared.state().is_broken() {
            return Err(refusal("the transaction was aborted by a failure during its commit"));
        }
        connection.ok_or_else(|| refusal("the transaction has ended"))?.commit().await?;
        let changes = std::mem::take(&mut self.shared.state().changes);
        self.shared.state().notices.iter().for_each(|notice| self.session.engine.forget(notice));
        if self.shared.state().has_events {
            self.session.engine.stir_outbox();
        }
        self.session.engine.listeners.announce(changes);
        Ok(())
    }

    pub async fn rollback(self) -> Result<()> {
        if let Some(id) = self.savepoint {
            self.shared.abandon_savepoint(id);
            return self.shared.connection().await.map(drop);
        }
        let connection = self.shared.connection.lock().await.take();
        match connection {
            Some(connection) => connection.rollback().await,
            None => Ok(()),
        }
    }
}

impl Drop for OpenTransaction {
    fn drop(&mut self) {
        match self.savepoint {
            Some(id) => self.shared.abandon_savepoint(id),
            None => self.shared.abandon(),
        }
    }
}

/// The sqlx connection of a transaction. Pass `&mut *raw` to a query.
///
/// Statements sent here see and join the transaction's work. On PostgreSQL, row-level security holds
/// them to the handle's tenant. No other scope, and no soft delete, validation, hook, version or
/// event applies. Drop it before using the transaction again.
pub struct RawConnection<'a, C> {
    connection: tokio::sync::MappedMutexGuard<'a, C>,
    shared: &'a SharedTransaction,
}

impl<C> Deref for RawConnection<'_, C> {
    type Target = C;

    fn deref(&self) -> &C {
        &self.connection
    }
}

impl<C> DerefMut for RawConnection<'_, C> {
    fn deref_mut(&mut self) -> &mut C {
        &mut self.connection
    }
}

impl<C> Drop for RawConnection<'_, C> {
    fn drop(&mut self) {
        self.shared.state().is_lent = false;
    }
}
