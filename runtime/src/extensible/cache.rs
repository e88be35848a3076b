//! The registries that this process has read.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::Definitions;

/// When it is full it starts afresh, which costs each registry in use one read.
const CAPACITY: usize = 10_000;

/// An entity and a tenant.
pub(super) type Place = (String, String);

#[derive(Clone)]
pub(super) struct Cached {
    pub definitions: Arc<Definitions>,
    /// Random for each write, since a version that was rolled back is used again.
    pub stamp: String,
    /// When it was known to be the committed one, if ever.
    pub verified_at: Option<Instant>,
}

impl Cached {
    pub fn is_fresh(&self, ttl: Duration) -> bool {
        self.verified_at.is_some_and(|at| at.elapsed() < ttl)
    }
}

#[derive(Default)]
pub(crate) struct Cache(Mutex<State>);

#[derive(Default)]
struct State {
    entries: HashMap<Place, Cached>,
    evictions: u64,
}

impl Cache {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The entry, and a ticket for [`put`](Self::put).
    pub(super) fn get(&self, place: &Place) -> (Option<Cached>, u64) {
        let state = self.state();
        (state.entries.get(place).cloned(), state.evictions)
    }

    /// What was read while an eviction came may be what that eviction was about.
    pub(super) fn put(&self, place: Place, mut entry: Cached, ticket: u64) {
        let mut state = self.state();
        entry.verified_at = entry.verified_at.filter(|_| state.evictions == ticket);
        if state.entries.len() >= CAPACITY {
            state.entries.clear();
        }
        state.entries.insert(place, entry);
    }

    pub fn evict(&self, entity: &str, tenant: &str) {
        let mut state = self.state();
        state.evictions += 1;
        state.entries.remove(&(entity.to_owned(), tenant.to_owned()));
    }

    pub fn clear(&self) {
        let mut state = self.state();
        state.evictions += 1;
        state.entries.clear();
    }
}
