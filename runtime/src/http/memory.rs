//! Counts the bytes that requests hold, so that together they stay within `Limits::memory_bytes`.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::{ApiError, Reply};
use crate::{Json, Value};

/// So much of each reservation is not counted, so that large requests cannot shut out small ones.
pub(super) const SMALL: usize = 64 << 10;
/// A parsed JSON object takes a node of a B-tree, however few keys it has.
const OBJECT_BYTES: usize = 640;
const ITEM_BYTES: usize = size_of::<Json>();

pub(super) struct Memory {
    limit: usize,
    used: AtomicUsize,
}

/// Bytes that count as used until it is dropped.
pub(super) struct Reservation {
    memory: Arc<Memory>,
    bytes: AtomicUsize,
}

impl Memory {
    pub fn new(limit: usize) -> Arc<Self> {
        Arc::new(Self { limit, used: AtomicUsize::new(0) })
    }

    pub fn empty_reservation(self: &Arc<Self>) -> Reservation {
        Reservation { memory: self.clone(), bytes: AtomicUsize::new(0) }
    }

    pub fn reserve(self: &Arc<Self>, bytes: usize) -> Reply<Reservation> {
        let reservation = self.empty_reservation();
        reservation.grow(bytes)?;
        Ok(reservation)
    }
}

fn counted(bytes: usize) -> usize {
    bytes.saturating_sub(SMALL)
}

impl Reservation {
    /// Fails with 503 if the server has too little left. The bytes count until the drop even then.
    pub fn grow(&self, bytes: usize) -> Reply<()> {
        if self.add(bytes) {
            return Ok(());
        }
        Err(ApiError::busy(format!(
            "the server is at its limit of {} bytes for all requests; try again",
            self.memory.limit
        )))
    }

    /// Counts bytes that exist already, and returns whether they fit. With nobody else to wait for,
    /// they always do.
    pub fn add(&self, bytes: usize) -> bool {
        let before = self.bytes.fetch_add(bytes, Relaxed);
        let own = counted(before + bytes);
        let more = own - counted(before);
        if more == 0 {
            return true;
        }
        let used = self.memory.used.fetch_add(more, Relaxed) + more;
        used <= self.memory.limit.max(own)
    }

    /// Gives back bytes that were added earlier.
    pub fn shrink(&self, bytes: usize) {
        let before = self.bytes.fetch_sub(bytes, Relaxed);
        let fewer = counted(before) - counted(before - bytes);
        if fewer > 0 {
            self.memory.used.fetch_sub(fewer, Relaxed);
        }
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.shrink(self.bytes.load(Relaxed));
    }
}

/// About how much memory a value takes.
pub(super) fn value_size(value: &Value) -> usize {
    size_of::<Value>()
        + match value {
            Value::Text(text) => text.len(),
            Value::Json(json) => json_size(json),
            _ => 0,
        }
}

fn json_size(json: &Json) -> usize {
    ITEM_BYTES
        + match json {
            Json::String(text) => text.len(),
            Json::Array(items) => items.iter().map(json_size).sum(),
            Json::Object(map) => {
                let entry = |(key, item): (&String, _)| ITEM_BYTES + key.len() + json_size(item);
                OBJECT_BYTES + map.iter().map(entry).sum::<usize>()
            }
            _ => 0,
        }
}

/// About how much memory JSON text will take once it is parsed, which can be a hundred times its length.
pub(super) fn parsed_size(text: &[u8]) -> usize {
    let mut size = text.len();
    let mut is_in_string = false;
    let mut bytes = text.iter();
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' => is_in_string = !is_in_string,
            b'\\' => drop(bytes.next()),
            _ if is_in_string => {}
            b'{' => size += OBJECT_BYTES,
            b'[' | b',' | b':' => size += ITEM_BYTES,
            _ => {}
        }
    }
    size
}
