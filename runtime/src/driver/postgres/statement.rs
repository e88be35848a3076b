//! Sends one statement, and sends it again where that is certainly safe.

use futures_util::TryStreamExt;
use sqlx::pool::PoolConnection;
use sqlx::postgres::PgConnection;
use sqlx::{AssertSqlSafe, Connection, Either, Executor, Postgres};

use super::{Pool, Route, codec};
use crate::driver::{BoxStream, Isolation, RowSink};
use crate::model::Row;
use crate::sql::{Effect, Sql};
use crate::{Error, Result, Value};

pub(super) const READ_ONLY: &str = "25006";
const LOCK_NOT_AVAILABLE: &str = "55P03";

/// One try at a statement.
pub(super) struct Attempt {
    /// Whether it may be prepared once and kept.
    is_cached: bool,
    /// The server sent a row, or reported the statement done.
    is_answered: bool,
}

impl Attempt {
    pub fn new(is_cached: bool) -> Self {
        Self { is_cached, is_answered: false }
    }
}

impl Pool {
    fn needs_transaction(&self, sql: &Sql<'_>) -> bool {
        // The stamp is local to a transaction, so however that ends, the next borrower does not get it.
        sql.tenant.is_some()
            || match self.route {
                // Some cannot run in one, and each is a single message.
                _ if sql.effect == Effect::Script => false,
                Route::Direct => false,
                Route::Adopted { is_read_committed } => !is_read_committed && !sql.is_read(),
                Route::Pooled => true,
            }
    }

    pub async fn run(&self, sql: &Sql<'_>, sink: &mut RowSink<'_>) -> Result<u64> {
        let is_script = sql.effect == Effect::Script;
        let mut retries = self.retries();
        let mut may_wait = self.route != Route::Direct || is_script;
        let mut has_transaction = self.needs_transaction(sql);
        loop {
            let mut loan = self.shelf.take().await?;
            let connection = &mut loan.connection;
            let mut attempt = Attempt::new(!self.has_pooler());
            let outcome = if has_transaction {
                self.run_in_transaction(connection, may_wait, sql, sink, &mut attempt).await
            } else if is_script {
                self.run_script(connection, sql, sink, &mut attempt).await
            } else {
                run(connection, sql, sink, &mut attempt).await
            };
            let error = match outcome {
                // A script may leave anything open.
                Ok(count) if is_script => return Ok(count),
                Ok(count) => {
                    self.shelf.put_back(loan);
                    return Ok(count);
                }
                Err(error) => error,
            };

            if attempt.is_answered || retries == 0 {
                return Err(error);
            } else if has_code(&error, READ_ONLY) && !is_script {
                self.spell.note();
                drop(loan);
                return Box::pin(self.run_past_stale_sessions(sql, sink)).await;
            } else if !may_wait && has_code(&error, LOCK_NOT_AVAILABLE) {
                may_wait = true;
                has_transaction = true;
            } else if error.is_retryable() && !is_script {
                retries -= 1;
            } else if is_broken_connection(&error, sql.is_read() || has_transaction) {
                loan.connection.close_on_drop();
                retries -= 1;
            } else {
                return Err(error);
            }
        }
    }

    /// Beginning a transaction is what gets past sessions that have stayed read-only.
    async fn run_past_stale_sessions(&self, sql: &Sql<'_>, sink: &mut RowSink<'_>) -> Result<u64> {
        let tenant = sql.tenant.as_deref().unwrap_or_default();
        let mut transaction = self.begin_writing(Isolation::ReadCommitted, tenant).await?;
        let count = run(&mut transaction, sql, sink, &mut Attempt::new(!self.has_pooler())).await?;
        transaction.commit().await?;
        Ok(count)
    }

    /// The commit is sent only after the statement has been answered.
    async fn run_in_transaction(
        &self,
        connection: &mut PgConnection,
        may_wait: bool,
        sql: &Sql<'_>,
        sink: &mut RowSink<'_>,
        attempt: &mut Attempt,
    ) -> Result<u64> {
        let tenant = sql.tenant.as_deref().unwrap_or_default();
        let begin = self.begin_statement(Isolation::ReadCommitted, tenant, may_wait);
        let mut transaction = connection.begin_with(AssertSqlSafe(begin)).await?;
        let count = run(&mut transaction, sql, sink, attempt).await?;
        // After a stamped read nobody need wait: the rollback goes out with the connection's next
        // use. A pooler, though, would keep a session from others until then.
        if !sql.is_read() || sql.tenant.is_none() || self.has_pooler() {
            transaction.commit().await?;
        }
        Ok(count)
    }

    /// A script such as `CREATE INDEX CONCURRENTLY` waits for locks, and has no transaction to say so in.
    async fn run_script(
        &self,
        connection: &mut PoolConnection<Postgres>,
        sql: &Sql<'_>,
        sink: &mut RowSink<'_>,
        attempt: &mut Attempt,
    ) -> Result<u64> {
        if self.route == Route::Direct {
            connection.close_on_drop();
            connection.execute("RESET lock_timeout").await?;
        }
        run(connection, sql, sink, attempt).await
    }

    pub fn stream<'a>(&'a self, sql: &'a Sql<'a>) -> BoxStream<'a, Row> {
        Box::pin(async_stream::try_stream! {
            let tenant = sql.tenant.as_deref().unwrap_or_default();
            // Beginning finds a live connection.
            let mut transaction = self.begin_anywhere(Isolation::ReadCommitted, tenant).await?;
            let mut rows = transaction.fetch(codec::query(sql)?.persistent(!self.has_pooler()));
            let mut is_first = true;
            while let Some(row) = rows.try_next().await? {
                let mut values = vec![Value::Null; sql.output.len()];
                codec::decode(&row, &sql.output, &mut values, std::mem::take(&mut is_first))?;
                yield values;
            }
        })
    }
}

pub(super) fn has_code(error: &Error, code: &str) -> bool {
    matches!(error, Error::Database(sqlx::Error::Database(error)) if error.code().as_deref() == Some(code))
}

/// Whether a statement that got no answer can go to another connection. One that commits by itself
/// can only when the server said that it was closing: after a broken socket it might have committed.
pub(super) fn is_broken_connection(error: &Error, is_harmless: bool) -> bool {
    const ADMIN_SHUTDOWN: &str = "57P01";
    const IDLE_SESSION_TIMEOUT: &str = "57P05";
    // A column's type has changed under a prepared statement.
    const STALE_PLAN: &str = "0A000";
    match error {
        Error::Database(sqlx::Error::Io(_)) => is_harmless,
        _ => [ADMIN_SHUTDOWN, IDLE_SESSION_TIMEOUT, STALE_PLAN]
            .iter()
            .any(|code| has_code(error, code)),
    }
}

pub(super) async fn run(
    connection: &mut PgConnection,
    sql: &Sql<'_>,
    sink: &mut RowSink<'_>,
    attempt: &mut Attempt,
) -> Result<u64> {
    let mut answers = match sql.effect {
        Effect::Script => connection.fetch_many(sqlx::raw_sql(sql.safe_text())),
        _ => connection.fetch_many(codec::query(sql)?.persistent(attempt.is_cached)),
    };
    let mut values = vec![Value::Null; sql.output.len()];
    let mut count = 0;
    while let Some(answer) = answers.try_next().await? {
        let is_first = !std::mem::replace(&mut attempt.is_answered, true);
        match answer {
            Either::Left(done) => count = done.rows_affected(),
            Either::Right(row) => {
                codec::decode(&row, &sql.output, &mut values, is_first)?;
                sink(&mut values)?;
            }
        }
    }
    Ok(count)
}
