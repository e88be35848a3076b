//! Begins transactions with the isolation level and settings that they need.

use std::sync::Arc;
use std::time::Instant;

use sqlx::{AssertSqlSafe, Postgres};

use super::read_only::{ReadOnlySpell, end_if_stale, is_read_only};
use super::settings::Lasting;
use super::statement::{Attempt, READ_ONLY, has_code, is_broken_connection, run};
use super::{Pool, Route};
use crate::driver::{self, Isolation, RowSink};
use crate::sql::{Sql, policy};
use crate::{Error, Result};

/// What sqlx asks for when it connects, and a pooler may not pass on.
const CLIENT_DEFAULTS: &str = "; SET LOCAL extra_float_digits = 2; SET LOCAL TimeZone = 'UTC'; \
                               SET LOCAL DateStyle = 'ISO, MDY'";

/// A pooler may have this many sessions that have stayed read-only, whatever the size of our pool.
const MOST_STALE_SESSIONS: usize = 500;

pub(crate) struct Transaction {
    pub sqlx: sqlx::Transaction<'static, Postgres>,
    is_cached: bool,
    spell: Arc<ReadOnlySpell>,
}

impl Pool {
    /// What begins a transaction, in one round trip. An empty `tenant` stands for none.
    pub(super) fn begin_statement(
        &self,
        isolation: Isolation,
        tenant: &str,
        may_wait: bool,
    ) -> String {
        let mut text = String::from(match isolation {
            Isolation::ReadCommitted => "BEGIN ISOLATION LEVEL READ COMMITTED",
            Isolation::RepeatableRead => "BEGIN ISOLATION LEVEL REPEATABLE READ",
            Isolation::Serializable => "BEGIN ISOLATION LEVEL SERIALIZABLE",
        });
        match self.route {
            Route::Direct if may_wait => text += "; SET LOCAL lock_timeout TO DEFAULT",
            Route::Direct | Route::Adopted { .. } => {}
            Route::Pooled => {
                text += CLIENT_DEFAULTS;
                text += &self.settings.statements(Lasting::Transaction);
            }
        }
        if !tenant.is_empty() {
            text += "; ";
            text += &policy::stamp_unbound(tenant);
        }
        text
    }

    /// Begins on the first connection that is alive.
    pub(super) async fn begin_anywhere(
        &self,
        isolation: Isolation,
        tenant: &str,
    ) -> Result<sqlx::Transaction<'static, Postgres>> {
        let mut retries = self.retries();
        loop {
            let begin = AssertSqlSafe(self.begin_statement(isolation, tenant, true));
            match self.shelf.ask_pool(self.sqlx.begin_with(begin)).await.map_err(Error::from) {
                Err(error) if retries > 0 && is_broken_connection(&error, true) => retries -= 1,
                outcome => return outcome,
            }
        }
    }

    /// Begins on a session that is writable or new. If a new one is read-only, the server is.
    pub(super) async fn begin_writing(
        &self,
        isolation: Isolation,
        tenant: &str,
    ) -> Result<sqlx::Transaction<'static, Postgres>> {
        if self.spell.is_recent() {
            let started = Instant::now();
            for _ in 0..MOST_STALE_SESSIONS {
                let mut transaction = self.begin_anywhere(isolation, tenant).await?;
                match end_if_stale(&mut transaction, started).await {
                    Ok(()) => return Ok(transaction),
                    Err(error) if is_broken_connection(&error, true) => {}
                    // The host does not let a session end itself.
                    Err(_) => break,
                }
            }
        }
        self.begin_anywhere(isolation, tenant).await
    }

    pub async fn begin(&self, tenant: &str, isolation: Isolation) -> Result<driver::Transaction> {
        let sqlx = self.begin_writing(isolation, tenant).await?;
        let is_cached = !self.has_pooler();
        Ok(driver::Transaction::Postgres(Transaction {
            sqlx,
            is_cached,
            spell: self.spell.clone(),
        }))
    }

    /// Fails unless the server answers and takes writes.
    pub async fn check_health(&self) -> Result<()> {
        // The second try is there for connections that nobody knew to be left over from a spell.
        for _ in 0..2 {
            let was_known = self.spell.is_recent();
            let mut transaction = self.begin_writing(Isolation::ReadCommitted, "").await?;
            if !is_read_only(&mut transaction).await? {
                return Ok(());
            }
            self.spell.note();
            if was_known {
                break;
            }
        }
        Err(Error::unavailable("the database is read-only"))
    }
}

impl Transaction {
    pub async fn run(&mut self, sql: &Sql<'_>, sink: &mut RowSink<'_>) -> Result<u64> {
        let mut attempt = Attempt::new(self.is_cached);
        let outcome = run(&mut self.sqlx, sql, sink, &mut attempt).await;
        if outcome.as_ref().is_err_and(|error| has_code(error, READ_ONLY)) {
            self.spell.note();
        }
        outcome
    }
}
