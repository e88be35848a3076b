use std::sync::{Arc, Weak};

use super::Repo;
use crate::engine::{Callback, Engine, Listener, Table};
use crate::model::{Row, decode};
use crate::{Entity, EventKind, Result};

/// A committed change to one row.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Event<R> {
    /// What happened.
    pub kind: EventKind,
    /// The row as the write left it or, if it is gone, as it last was.
    pub row: R,
}

/// Keeps a callback subscribed. Dropping it unsubscribes.
#[must_use = "dropping a subscription ends it; call `detach` to keep it for good"]
pub struct Subscription {
    engine: Weak<Engine>,
    listener: Arc<Listener>,
}

impl Subscription {
    pub(crate) fn new(table: &Table<'_>, callback: Callback) -> Self {
        Self { listener: table.listen(callback), engine: Arc::downgrade(&table.session.engine) }
    }

    /// Ends the subscription.
    pub fn cancel(self) {}

    /// Keeps the subscription for as long as the database handle lives.
    pub fn detach(mut self) {
        self.engine = Weak::new();
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        if let Some(engine) = self.engine.upgrade() {
            engine.listeners.remove(&self.listener);
        }
    }
}

impl std::fmt::Debug for Subscription {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Subscription").finish_non_exhaustive()
    }
}

impl<E: Entity, S> Repo<E, S> {
    /// Calls `callback` after each commit that changes a row in this repository's scope.
    ///
    /// It hears writes made through this `Db` and its clones, on the task that made them, so it
    /// should be quick: hand longer work to a channel. A panic in it does not fail the write.
    pub fn subscribe(
        &self,
        callback: impl Fn(Event<E>) + Send + Sync + 'static,
    ) -> Result<Subscription> {
        let deliver = move |kind, row: &Arc<Row>| {
            decode(&mut Row::clone(row)).map(|row| callback(Event { kind, row }))
        };
        Ok(Subscription::new(&self.target.table()?, Box::new(deliver)))
    }

    /// As [`subscribe`](Self::subscribe), for one kind of change.
    pub fn on(
        &self,
        kind: EventKind,
        callback: impl Fn(E) + Send + Sync + 'static,
    ) -> Result<Subscription> {
        self.subscribe(move |event| {
            if event.kind == kind {
                callback(event.row);
            }
        })
    }
}
