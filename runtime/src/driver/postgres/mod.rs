//! PostgreSQL, with no ping before each statement and still no trouble from a dead connection.

mod codec;

use std::sync::OnceLock;
use std::time::Duration;

use futures_util::TryStreamExt;
use sqlx::postgres::{PgConnectOptions, PgConnection, PgPoolOptions};
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, Either, Executor, PgPool, Postgres};

use super::shelf::{Shelf, TRUSTED_FOR};
use super::{Backend, BoxStream, Database, Lead, RowSink};
use crate::model::Row;
use crate::sql::{Effect, Sql, policy};
use crate::{Error, Result, Value};

const SIDE_CONNECTIONS: u32 = 16;

pub(crate) struct Pool {
    pub sqlx: PgPool,
    shelf: Shelf<Postgres>,
    side: OnceLock<PgPool>,
}

pub(crate) struct Transaction {
    pub sqlx: sqlx::Transaction<'static, Postgres>,
}

/// How far a statement got.
#[derive(Default)]
struct Progress {
    /// The server sent a row, or reported the statement done.
    answered: bool,
}

impl Pool {
    /// Opens `location`, a URL without its scheme.
    pub async fn open(location: &str, database: &Database) -> Result<Self> {
        let options: PgConnectOptions = format!("postgres:{location}").parse()?;
        // A pool would retry until its timeout, and then not say what was wrong.
        let first = tokio::time::timeout(database.settings.timeout, options.connect()).await;
        first.map_err(|_| sqlx::Error::PoolTimedOut)??.close().await?;
        let pool = PgPoolOptions::new()
            .max_connections(database.max_connections)
            .acquire_timeout(database.settings.timeout)
            .test_before_acquire(false)
            .before_acquire(|connection, about| {
                Box::pin(async move {
                    if about.idle_for > TRUSTED_FOR {
                        connection.ping().await?;
                    }
                    Ok(true)
                })
            });
        Ok(Self::new(pool.connect_lazy_with(options), true))
    }

    pub fn new(sqlx: PgPool, is_own: bool) -> Self {
        Self { shelf: Shelf::new(sqlx.clone(), is_own), sqlx, side: OnceLock::new() }
    }

    /// Connections for listening and for long-held locks, which must not use up the app's own.
    pub fn side(&self) -> &PgPool {
        self.side.get_or_init(|| {
            let pool = PgPoolOptions::new()
                .max_connections(SIDE_CONNECTIONS)
                .idle_timeout(Duration::from_secs(60));
            pool.connect_lazy_with(PgConnectOptions::clone(&self.sqlx.connect_options()))
        })
    }

    /// The lock goes with its transaction, which also works through a pooler.
    pub async fn try_lead(&self, job: &str) -> Result<Option<Lead>> {
        const BEGIN: &str = "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = 0";
        const LOCK: &str = "SELECT pg_try_advisory_xact_lock(hashtextextended(concat('entigen:', current_schema(), ':', $1), 0))";
        let mut transaction = self.side().begin_with(BEGIN).await?;
        let is_had: bool = sqlx::query_scalar(LOCK).bind(job).fetch_one(&mut *transaction).await?;
        Ok(is_had.then(|| Lead::holding(tokio::sync::Mutex::new(transaction))))
    }

    pub async fn close(&self) {
        self.shelf.close().await;
        if let Some(side) = self.side.get() {
            side.close().await;
        }
    }

    pub fn backend(&self) -> Backend {
        Backend::Postgres
    }

    /// Every connection in the pool may be dead, so each gets one try.
    fn retries(&self) -> u32 {
        self.sqlx.options().get_max_connections()
    }

    pub async fn run(&self, sql: &Sql<'_>, sink: &mut RowSink<'_>) -> Result<u64> {
        let mut retries = self.retries();
        loop {
            let mut loan = self.shelf.take().await?;
            let mut progress = Progress::default();
            let outcome = match &sql.tenant {
                Some(tenant) => {
                    run_stamped(&mut loan.connection, tenant, sql, sink, &mut progress).await
                }
                None => run(&mut loan.connection, sql, sink, &mut progress).await,
            };
            // A stamped write commits only after it has been answered.
            let is_harmless = sql.is_read() || sql.tenant.is_some();
            match outcome {
                Err(Error::Database(error))
                    if retries > 0 && !progress.answered && can_retry(&error, is_harmless) =>
                {
                    loan.connection.close_on_drop();
                    retries -= 1;
                }
                // A script may leave anything open.
                Ok(count) if sql.effect != Effect::Script => {
                    self.shelf.put_back(loan);
                    return Ok(count);
                }
                outcome => return outcome,
            }
        }
    }

    pub fn stream<'a>(&'a self, sql: &'a Sql<'a>) -> BoxStream<'a, Row> {
        Box::pin(async_stream::try_stream! {
            // Beginning finds a live connection.
            let mut transaction = self.begin_sqlx(sql.tenant.as_deref().unwrap_or_default()).await?;
            let mut rows = transaction.fetch(codec::query(sql)?);
            let mut is_first = true;
            while let Some(row) = rows.try_next().await? {
                let mut values = vec![Value::Null; sql.output.len()];
                codec::decode(&row, &sql.output, &mut values, std::mem::take(&mut is_first))?;
                yield values;
            }
        })
    }

    async fn begin_sqlx(&self, tenant: &str) -> Result<sqlx::Transaction<'static, Postgres>> {
        let mut retries = self.retries();
        loop {
            let begin =
                if tenant.is_empty() { "BEGIN".to_owned() } else { policy::begin_stamped(tenant) };
            match self.shelf.ask_pool(self.sqlx.begin_with(AssertSqlSafe(begin))).await {
                Err(error) if retries > 0 && can_retry(&error, true) => retries -= 1,
                outcome => return Ok(outcome?),
            }
        }
    }

    pub async fn begin(&self, tenant: &str) -> Result<super::Transaction> {
        let sqlx = self.begin_sqlx(tenant).await?;
        Ok(super::Transaction::Postgres(Transaction { sqlx }))
    }
}

impl Transaction {
    pub async fn run(&mut self, sql: &Sql<'_>, sink: &mut RowSink<'_>) -> Result<u64> {
        run(&mut self.sqlx, sql, sink, &mut Progress::default()).await
    }
}

/// Whether a statement that got no answer can go to another connection. A write can only when the
/// server itself said that it was closing: after a broken socket it might have committed.
fn can_retry(error: &sqlx::Error, is_harmless: bool) -> bool {
    const ADMIN_SHUTDOWN: &str = "57P01";
    const IDLE_SESSION_TIMEOUT: &str = "57P05";
    // A column's type has changed under a prepared statement.
    const STALE_PLAN: &str = "0A000";
    match error {
        sqlx::Error::Io(_) => is_harmless,
        sqlx::Error::Database(error) => {
            matches!(
                error.code().as_deref(),
                Some(ADMIN_SHUTDOWN | IDLE_SESSION_TIMEOUT | STALE_PLAN)
            )
        }
        _ => false,
    }
}

/// The stamp is local to a transaction, so however this ends, the next borrower does not get it.
async fn run_stamped(
    connection: &mut PgConnection,
    tenant: &str,
    sql: &Sql<'_>,
    sink: &mut RowSink<'_>,
    progress: &mut Progress,
) -> Result<u64> {
    let mut transaction =
        connection.begin_with(AssertSqlSafe(policy::begin_stamped(tenant))).await?;
    let count = run(&mut transaction, sql, sink, progress).await?;
    // After a read nobody need wait: the rollback goes out with the connection's next use.
    if !sql.is_read() {
        transaction.commit().await?;
    }
    Ok(count)
}

async fn run(
    connection: &mut PgConnection,
    sql: &Sql<'_>,
    sink: &mut RowSink<'_>,
    progress: &mut Progress,
) -> Result<u64> {
    let mut answers = match sql.effect {
        Effect::Script => connection.fetch_many(sqlx::raw_sql(sql.safe_text())),
        _ => connection.fetch_many(codec::query(sql)?),
    };
    let mut values = vec![Value::Null; sql.output.len()];
    let mut count = 0;
    while let Some(answer) = answers.try_next().await? {
        let is_first = !std::mem::replace(&mut progress.answered, true);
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
