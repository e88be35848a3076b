//! What all live queries and documents of one engine share.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::{Error, Result};

pub(crate) struct Readers {
    max_bytes: usize,
    held_bytes: Arc<AtomicUsize>,
}

/// Bytes that count against the engine's limit until this is dropped.
pub(crate) struct Reservation {
    bytes: usize,
    held_bytes: Arc<AtomicUsize>,
}

impl Readers {
    pub fn new(max_bytes: usize, _connections: u32) -> Self {
        Self { max_bytes, held_bytes: Arc::default() }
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
