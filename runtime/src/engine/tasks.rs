//! The tasks that run beside an app. Each starts when first needed, and ends with the engine.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use tokio::runtime::Handle;
use tokio::task::AbortHandle;

#[derive(Default)]
pub(crate) struct Tasks {
    running: Mutex<Vec<AbortHandle>>,
}

impl Tasks {
    /// `task` must hold the engine only weakly, or neither would ever end.
    pub fn spawn(
        &self,
        runtime: &Handle,
        task: impl Future<Output = ()> + Send + 'static,
    ) -> tokio::task::JoinHandle<()> {
        let handle = runtime.spawn(task);
        let mut running = self.running.lock().unwrap_or_else(PoisonError::into_inner);
        running.retain(|task| !task.is_finished());
        running.push(handle.abort_handle());
        handle
    }

    pub fn stop(&self) {
        self.running
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .drain(..)
            .for_each(|task| task.abort());
    }
}

impl Drop for Tasks {
    fn drop(&mut self) {
        self.stop();
    }
}

/// Remembers that a task has been started.
#[derive(Default)]
pub(crate) struct Started(AtomicBool);

impl Started {
    /// The runtime to start it on, for the first caller who is inside one.
    pub fn claim(&self) -> Option<Handle> {
        if self.0.load(Ordering::Relaxed) {
            return None;
        }
        Handle::try_current().ok().filter(|_| !self.0.swap(true, Ordering::Relaxed))
    }
}

/// Logs a failure that repeats only when it first occurs.
#[derive(Default)]
pub(crate) struct Trouble(bool);

impl Trouble {
    pub fn note<T>(&mut self, doing: &str, outcome: crate::Result<T>) -> Option<T> {
        let was_failing = std::mem::replace(&mut self.0, outcome.is_err());
        outcome
            .inspect_err(|error| {
                // Tasks that are about to be stopped meet a closed pool.
                let is_closing = matches!(error, crate::Error::Database(sqlx::Error::PoolClosed));
                if !was_failing && !is_closing {
                    tracing::warn!(%error, "cannot {doing}; trying again");
                }
            })
            .ok()
    }
}
