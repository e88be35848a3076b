//! Tells subscribers in this process about writes, once those have committed.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, PoisonError, RwLock};

use super::{Moment, Table};
use crate::model::Row;
use crate::{Result, Value};

/// What happened to a row.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum EventKind {
    /// It was created.
    Created,
    /// It was changed or restored.
    Updated,
    /// It was soft-deleted or removed.
    Deleted,
}

impl EventKind {
    pub(crate) const ALL: [Self; 3] = [Self::Created, Self::Updated, Self::Deleted];

    /// `created`, `updated` or `deleted`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Created => "created",
            Self::Updated => "updated",
            Self::Deleted => "deleted",
        }
    }
}

pub(super) struct Change {
    entity: usize,
    kind: EventKind,
    row: Row,
}

/// All listeners share one copy of the row.
pub(crate) type Callback = Box<dyn Fn(EventKind, &Arc<Row>) -> Result<()> + Send + Sync>;

pub(crate) struct Listener {
    entity: usize,
    scope: Arc<[(usize, Value)]>,
    callback: Callback,
}

#[derive(Default)]
pub(crate) struct Listeners(RwLock<Vec<Arc<Listener>>>);

impl Listeners {
    fn of(&self, entity: usize) -> Vec<Arc<Listener>> {
        let all = self.0.read().unwrap_or_else(PoisonError::into_inner);
        all.iter().filter(|listener| listener.entity == entity).cloned().collect()
    }

    pub fn remove(&self, listener: &Arc<Listener>) {
        self.0
            .write()
            .unwrap_or_else(PoisonError::into_inner)
            .retain(|known| !Arc::ptr_eq(known, listener));
    }

    /// The write has committed, so nothing that a subscriber does may make it look failed.
    pub(super) fn announce(&self, changes: impl IntoIterator<Item = Change>) {
        for Change { entity, kind, row } in changes {
            let row = Arc::new(row);
            for listener in self.of(entity) {
                if listener.scope.iter().all(|(position, value)| row[*position] == *value) {
                    match catch_unwind(AssertUnwindSafe(|| (listener.callback)(kind, &row))) {
                        Ok(Ok(())) => {}
                        Ok(Err(error)) => {
                            tracing::error!(%error, "an event could not be delivered")
                        }
                        Err(_) => tracing::error!("a subscriber panicked"),
                    }
                }
            }
        }
    }
}

impl Table<'_> {
    /// Calls `callback` for each committed change to a row in this table's scope.
    pub fn listen(&self, callback: Callback) -> Arc<Listener> {
        let listener =
            Arc::new(Listener { entity: self.position, scope: self.scope.clone(), callback });
        let listeners = &self.session.engine.listeners;
        listeners.0.write().unwrap_or_else(PoisonError::into_inner).push(listener.clone());
        listener
    }

    pub fn has_listeners(&self) -> bool {
        let all = self.session.engine.listeners.0.read().unwrap_or_else(PoisonError::into_inner);
        all.iter().any(|listener| listener.entity == self.position)
    }

    /// Every write ends here: the after hooks run, and the event waits for the commit.
    pub(super) async fn changed(&self, kind: EventKind, rows: &[Row]) -> Result<()> {
        if self.has_listeners() {
            let changes =
                rows.iter().map(|row| Change { entity: self.position, kind, row: row.clone() });
            match &self.session.transaction {
                Some(transaction) => transaction.record(changes),
                None => self.session.engine.listeners.announce(changes),
            }
        }
        if self.entity.version.is_some() && !rows.is_empty() {
            match &self.session.transaction {
                Some(transaction) => transaction.note_events(),
                None => self.session.engine.stir_outbox(),
            }
        }
        let moment = match kind {
            EventKind::Created => Moment::AfterCreate,
            EventKind::Updated => Moment::AfterUpdate,
            EventKind::Deleted => Moment::AfterDelete,
        };
        self.run_hooks_on(moment, rows).await
    }
}
