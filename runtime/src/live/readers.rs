//! What all live queries and documents of one engine share.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use crate::{Error, Result};

pub(crate) struct Readers {
    max_bytes: usize,
    held_bytes: Arc<AtomicUsize>,
    #[cfg(feature = "live")]
    pub(super) windows: InUse<super::shared::SharedWindow>,
    /// Live queries take no more than a quarter of the pool, however many of them a write wakes.
    #[cfg(feature = "live")]
    pub(super) loads: tokio::sync::Semaphore,
}

/// Bytes that count against the engine's limit until this is dropped.
pub(crate) struct Reservation {
    bytes: usize,
    held_bytes: Arc<AtomicUsize>,
}

impl Readers {
    #[allow(unused_variables, reason = "it depends on features")]
    pub fn new(max_bytes: usize, connections: u32) -> Self {
        Self {
            max_bytes,
            held_bytes: Arc::default(),
            #[cfg(feature = "live")]
            windows: InUse::default(),
            #[cfg(feature = "live")]
            loads: tokio::sync::Semaphore::new((connections as usize / 4).max(1)),
        }
    }

    /// It fails and does not wait, since a reader who has stalled may never give anything back.
    pub fn reserve(&self, bytes: usize) -> Result<Reservation> {
        let before = self.held_bytes.fetch_add(bytes, Ordering::Relaxed);
        let reservation = Reservation { bytes, held_bytes: self.held_bytes.clone() };
        if before.saturating_add(bytes) > self.max_bytes {
            return Err(Error::unavailable(format!(
                "open live queries and documents are at their limit of {} bytes (`max_reader_bytes`)",
                self.max_bytes
            )));
        }
        Ok(reservation)
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.held_bytes.fetch_sub(self.bytes, Ordering::Relaxed);
    }
}

/// Values by key, each for as long as someone holds it.
pub(crate) struct InUse<T>(Mutex<HashMap<String, Weak<T>>>);

impl<T> Default for InUse<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> InUse<T> {
    pub fn get_or_insert(&self, key: String, make: impl FnOnce() -> T) -> Arc<T> {
        let mut values = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(value) = values.get(&key).and_then(Weak::upgrade) {
            return value;
        }
        // Swept only when full, and then given room for as many again, so that the cost stays linear.
        if values.len() == values.capacity() {
            values.retain(|_, value| value.strong_count() > 0);
            let kept = values.len();
            values.reserve(kept);
        }
        let value = Arc::new(make());
        values.insert(key, Arc::downgrade(&value));
        value
    }
}

/// Runs `work` as a task of its own, which ends if this future is dropped. A stream may go unread for
/// any time, and must not keep a lock, a turn or a connection from others meanwhile.
pub(crate) async fn spawned<T: Send + 'static>(
    work: impl Future<Output = Result<T>> + Send + 'static,
) -> Result<T> {
    let mut task = tokio::task::JoinSet::new();
    task.spawn(work);
    let outcome = task.join_next().await.and_then(Result::ok);
    outcome.unwrap_or_else(|| Err(Error::other("the task of a reader has failed")))
}
