//! Holds the rows of one response to `Limits::response_bytes`.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use super::memory::{self, Reservation};
use super::server::Server;
use crate::{Error, Result, Value};

/// A `json` value that takes more memory than this is worth turning back into text.
const LARGE_JSON: usize = 16 << 10;

pub(super) struct Meter {
    limit: usize,
    reservation: Reservation,
    /// The rows that were read and kept.
    held: Count,
    /// The JSON that was written.
    rendered: Count,
    keeps_json_as_text: AtomicBool,
}

#[derive(Default)]
struct Count {
    rows: AtomicUsize,
    bytes: AtomicUsize,
}

impl Meter {
    pub fn new(server: &Server) -> Self {
        Self {
            limit: server.limits.response_bytes,
            reservation: server.memory.empty_reservation(),
            held: Count::default(),
            rendered: Count::default(),
            keeps_json_as_text: AtomicBool::new(false),
        }
    }

    /// From now on, a large `json` value in a row that is read becomes a `Value::Text` with its JSON.
    /// It is for rows that will only be shown.
    pub fn keep_json_as_text(&self) {
        self.keeps_json_as_text.store(true, Relaxed);
    }

    pub fn keeps_json_as_text(&self) -> bool {
        self.keeps_json_as_text.load(Relaxed)
    }

    /// Counts a row that stays in memory until the response is written.
    pub fn hold(&self, row: &mut [Value]) -> Result<()> {
        let mut bytes = 0;
        for value in row {
            let mut size = memory::value_size(value);
            if let Value::Json(json) = value
                && size > LARGE_JSON
                && self.keeps_json_as_text()
            {
                *value = Value::Text(serde_json::to_string(json).map_err(Error::other)?);
                size = memory::value_size(value);
            }
            bytes += size;
        }
        self.count(&self.held, bytes)
    }

    /// Counts the JSON of a row, with its related rows.
    pub fn add_rendered(&self, bytes: usize) -> Result<()> {
        self.count(&self.rendered, bytes)
    }

    /// Counts a response that is about to be parsed again.
    #[cfg(feature = "mcp")]
    pub fn add_parsed(&self, json: &[u8]) -> Result<()> {
        let bytes = memory::parsed_size(json);
        if self.rendered.rows.load(Relaxed) > 1 || self.held.rows.load(Relaxed) > 1 {
            self.check(bytes)?;
        }
        self.reservation.grow(bytes).map_err(Error::other)
    }

    /// Fails if `bytes` more of JSON would be too many.
    pub fn check_room(&self, bytes: usize) -> Result<()> {
        self.check(self.rendered.bytes.load(Relaxed).saturating_add(bytes))
    }

    /// The first row passes whatever its size, so that every row can be read.
    fn count(&self, count: &Count, bytes: usize) -> Result<()> {
        let total = count.bytes.fetch_add(bytes, Relaxed) + bytes;
        if count.rows.fetch_add(1, Relaxed) > 0 {
            self.check(total)?;
        }
        self.reservation.grow(bytes).map_err(Error::other)
    }

    pub fn check(&self, bytes: usize) -> Result<()> {
        if bytes <= self.limit {
            return Ok(());
        }
        Err(Error::InvalidQuery(format!(
            "the response is over the limit of {} bytes; ask for fewer rows or relations at a time",
            self.limit
        )))
    }
}
