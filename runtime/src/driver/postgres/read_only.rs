//! Recovers from a spell in which the server was read-only.
//!
//! A connection that was opened during the spell, or that leads to a former primary, stays
//! read-only after it. Such sessions are ended when a write meets them.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use sqlx::postgres::PgConnection;
use sqlx::{AssertSqlSafe, Executor, Row};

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

/// Ends the session if it is read-only and older than `since`, and then fails as a broken connection.
///
/// Closing our own connection would not do, since a pooler keeps its sessions.
pub(super) async fn end_if_stale(connection: &mut PgConnection, since: Instant) -> Result<()> {
    let is_stale = format!(
        "SELECT FROM pg_stat_get_activity(pg_backend_pid())
         WHERE (pg_is_in_recovery() OR current_setting('default_transaction_read_only')::bool)
             AND backend_start < statement_timestamp() - interval '{} microseconds'",
        since.elapsed().as_micros()
    );
    if connection.fetch_optional(AssertSqlSafe(is_stale)).await?.is_some() {
        connection.execute("SELECT pg_terminate_backend(pg_backend_pid())").await?;
    }
    Ok(())
}
