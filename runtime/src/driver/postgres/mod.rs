//! PostgreSQL, with no ping before each statement and still no trouble from a dead connection.

mod codec;

use std::time::Duration;

use futures_util::TryStreamExt;
use sqlx::postgres::{PgConnectOptions, PgConnection, PgPoolOptions};
use sqlx::{ConnectOptions, Connection, Either, Executor, PgPool, Postgres};

use super::{Backend, BoxStream, Database, RowSink};
use crate::model::Row;
use crate::sql::{Effect, Sql};
use crate::{Error, Result, Value};

/// A connection that answered this recently is used without a ping, which would add half again to
/// the time of a small query.
const TRUSTED_FOR: Duration = Duration::from_millis(250);

pub(crate) struct Pool {
    pub sqlx: PgPool,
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
    pub async fn open(location: &str, settings: &Database) -> Result<Self> {
        let options: PgConnectOptions = format!("postgres:{location}").parse()?;
        // A pool would retry until its timeout, and then not say what was wrong.
        let first = tokio::time::timeout(settings.timeout, options.connect()).await;
        first.map_err(|_| sqlx::Error::PoolTimedOut)??.close().await?;
        let pool = PgPoolOptions::new()
            .max_connections(settings.max_connections)
            .acquire_timeout(settings.timeout)
            .test_before_acquire(false)
            .before_acquire(|connection, about| {
                Box::pin(async move {
                    if about.idle_for > TRUSTED_FOR {
                        connection.ping().await?;
                    }
                    Ok(true)
                })
            });
        Ok(Self {
            sqlx: pool.connect_lazy_with(options),
        })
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
            let mut connection = self.sqlx.acquire().await?;
            let mut progress = Progress::default();
            match run(&mut connection, sql, sink, &mut progress).await {
                Err(Error::Database(error))
                    if retries > 0 && !progress.answered && can_retry(&error, sql.is_read()) =>
                {
                    connection.close_on_drop();
                    retries -= 1;
                }
                outcome => return outcome,
            }
        }
    }

    pub fn stream<'a>(&'a self, sql: &'a Sql<'a>) -> BoxStream<'a, Row> {
        Box::pin(async_stream::try_stream! {
            // Beginning finds a live connection.
            let mut transaction = self.begin_sqlx().await?;
            let mut rows = transaction.fetch(codec::query(sql)?);
            let mut is_first = true;
            while let Some(row) = rows.try_next().await? {
                let mut values = vec![Value::Null; sql.output.len()];
                codec::decode(&row, &sql.output, &mut values, std::mem::take(&mut is_first))?;
                yield values;
            }
        })
    }

    async fn begin_sqlx(&self) -> Result<sqlx::Transaction<'static, Postgres>> {
        let mut retries = self.retries();
        loop {
            match self.sqlx.begin().await {
                Err(error) if retries > 0 && can_retry(&error, true) => retries -= 1,
                outcome => return Ok(outcome?),
            }
        }
    }

    pub async fn begin(&self) -> Result<super::Transaction> {
        let sqlx = self.begin_sqlx().await?;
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
    match error {
        sqlx::Error::Io(_) => is_harmless,
        sqlx::Error::Database(error) => {
            matches!(error.code().as_deref(), Some(ADMIN_SHUTDOWN | IDLE_SESSION_TIMEOUT))
        }
        _ => false,
    }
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
