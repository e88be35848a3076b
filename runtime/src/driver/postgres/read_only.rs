//! Recovers from a spell in which the server was read-only.
//!
//! A connection that was opened during the spell, or that leads to a former primary, stays
//! read-only after it. Such connections are closed when a write meets them.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use sqlx::postgres::PgConnection;
use sqlx::{Executor, Row};

use crate::Result;

/// By then sqlx and PgBouncer, with their defaults, have replaced every connection.
const REMEMBERED_FOR: Duration = Duration::from_secs(3600);

/// When a read-only connection was last seen.
#[derive(Default)]
pub(super) struct ReadOnlySpell(Mutex<Option<Instant>>);

impl ReadOnlySpell {
    pub fn note(&self) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(Instant::now());
    }

    /// Whether read-only connections may be left in the pool.
    pub fn is_recent(&self) -> bool {
        let seen_at = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        seen_at.is_some_and(|at| at.elapsed() < REMEMBERED_FOR)
    }
}

pub(super) async fn is_read_only(connection: &mut PgConnection) -> Result<bool> {
    let row = connection.fetch_one("SHOW transaction_read_only").await?;
    Ok(row.try_get::<&str, _>(0)? == "on")
}
