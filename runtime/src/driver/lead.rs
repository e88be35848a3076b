//! Being the only one, among all replicas, to do some job.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, PoisonError};

/// Dropping it, or the end of its process, lets another take over.
pub(crate) struct Lead {
    _held: Box<dyn Send + Sync>,
}

impl Lead {
    pub fn holding(held: impl Send + Sync + 'static) -> Self {
        Self { _held: Box::new(held) }
    }
}

/// The jobs that are being done in this process, for a database that serves only one.
#[derive(Default, Clone)]
pub(super) struct LocalLeads(Arc<Mutex<HashSet<String>>>);

struct Taken(LocalLeads, String);

impl LocalLeads {
    pub fn try_take(&self, job: &str) -> Option<Lead> {
        let is_free = self.0.lock().unwrap_or_else(PoisonError::into_inner).insert(job.to_owned());
        is_free.then(|| Lead::holding(Taken(self.clone(), job.to_owned())))
    }
}

impl Drop for Taken {
    fn drop(&mut self) {
        self.0.0.lock().unwrap_or_else(PoisonError::into_inner).remove(&self.1);
    }
}
