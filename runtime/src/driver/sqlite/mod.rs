//! SQLite: many readers, and writers that queue for their turn.

mod codec;
pub(crate) mod functions;
mod readers;

use std::sync::Arc;
use std::time::{Duration, Instant};

use futures_util::TryStreamExt;
use readers::Readers;
use sqlx::pool::PoolConnection;
use sqlx::sqlite::{SqliteConnectOptions, SqliteConnection, SqlitePoolOptions};
use sqlx::{ConnectOptions, Executor, Sqlite, SqlitePool};
use tokio::sync::{Mutex, OwnedMutexGuard};

use super::database::misconfigured;
use super::lead::LocalLeads;
use super::shelf::{Loan, Shelf};
use super::{Backend, BoxStream, Database, Lead, RowSink};
use crate::model::Row;
use crate::sql::{Effect, Sql};
use crate::{Error, Result, Value};

/// The text of the error for a write that never got its turn.
pub(crate) const NO_TURN: &str = "timed out waiting to write to SQLite, where an open transaction \
    blocks all other writes; inside a transaction, write through its own handle";

pub(crate) struct Pool {
    pub sqlx: SqlitePool,
    shelf: Shelf<Sqlite>,
    /// Only for a file whose connections are known to have no settings of their own.
    readers: Option<Arc<Readers>>,
    /// SQLite lets one connection write, and the others poll in no order. This queue is fair.
    write_turn: Arc<Mutex<()>>,
    timeout: Duration,
    leads: LocalLeads,
    /// A database in memory lasts only while some connection to it is open.
    _keeps_memory: Option<Mutex<SqliteConnection>>,
}

pub(crate) struct Transaction {
    pub sqlx: sqlx::Transaction<'static, Sqlite>,
    _turn: OwnedMutexGuard<()>,
}

impl Pool {
    /// Opens `location`, a URL without its scheme.
    pub async fn open(location: &str, database: &Database) -> Result<Self> {
        let (path, query) = location.split_once('?').unwrap_or((location, ""));
        let has_mode =
            |mode: &str| query.split('&').any(|pair| pair.strip_prefix("mode=") == Some(mode));
        if path.trim_start_matches('/').is_empty() {
            return Err(misconfigured(
                "the SQLite URL names no file; for none, use `sqlite::memory:`",
            ));
        }
        let mut options: SqliteConnectOptions = format!("sqlite:{location}").parse()?;
        options =
            options.create_if_missing(!has_mode("rw")).busy_timeout(database.settings.timeout);
        let pool = SqlitePoolOptions::new()
            .max_connections(database.max_connections)
            .acquire_timeout(database.settings.timeout)
            .test_before_acquire(false);

        if path.trim_start_matches("//") == ":memory:" || has_mode("memory") {
            let keeper = Mutex::new(options.connect().await?);
            // Connections to memory lock each other out table by table, so one does all the work.
            let pool = pool.max_connections(1).connect_with(options).await?;
            return Ok(Self {
                _keeps_memory: Some(keeper),
                ..Self::new(pool, true, database).await?
            });
        }
        let pool = pool.connect_with(options).await?;
        if !has_mode("ro") {
            switch_to_wal(&pool, database.settings.timeout).await?;
        }
        let file: String =
            sqlx::query_scalar("SELECT file FROM pragma_database_list").fetch_one(&pool).await?;
        let is_plain = ["", "mode=rw", "mode=rwc"].contains(&query);
        let readers = is_plain.then(|| {
            Readers::new(file.into(), database.max_connections, database.settings.timeout)
        });
        Ok(Self { readers, ..Self::new(pool, true, database).await? })
    }

    pub async fn new(sqlx: SqlitePool, is_own: bool, database: &Database) -> Result<Self> {
        if !sqlx::query_scalar("PRAGMA foreign_keys").fetch_one(&sqlx).await? {
            return Err(misconfigured("entigen needs a SQLite pool with `foreign_keys(true)`"));
        }
        Ok(Self {
            shelf: Shelf::new(sqlx.clone(), is_own),
            readers: None,
            sqlx,
            write_turn: Arc::default(),
            timeout: database.settings.timeout,
            leads: LocalLeads::default(),
            _keeps_memory: None,
        })
    }

    pub fn backend(&self) -> Backend {
        Backend::Sqlite
    }

    pub async fn turn(&self) -> Result<OwnedMutexGuard<()>> {
        let turn = tokio::time::timeout(self.timeout, self.write_turn.clone().lock_owned()).await;
        turn.map_err(|_| Error::Transaction(NO_TURN.to_owned()))
    }

    pub async fn run(&self, sql: &Sql<'_>, sink: &mut RowSink<'_>) -> Result<u64> {
        if let Some(readers) =
            self.readers.as_ref().filter(|_| sql.effect == Effect::Read && !sql.output.is_empty())
            && let Some(count) = readers.run(sql, sink).await?
        {
            return Ok(count);
        }
        let turn = if sql.is_read() { None } else { Some(self.turn().await?) };
        let mut loan = self.shelf.take().await?;
        if matches!(sql.effect, Effect::Write | Effect::Writes) {
            return self.write(loan, turn, sql, sink).await;
        }
        let count = run(&mut loan.connection, sql, sink).await?;
        if sql.effect != Effect::Script {
            self.shelf.put_back(loan);
        }
        Ok(count)
    }

    /// A statement that waits for another process's lock cannot be stopped, and alone it would commit
    /// even if its caller had given up. sqlx drops the rest of a text once nobody awaits it, so the
    /// commit goes last in the same text, and `Unfinished` undoes what came before.
    async fn write(
        &self,
        loan: Loan<'_, Sqlite>,
        turn: Option<OwnedMutexGuard<()>>,
        sql: &Sql<'_>,
        sink: &mut RowSink<'_>,
    ) -> Result<u64> {
        let query = match sql.effect {
            Effect::Writes => codec::query(sql)?,
            _ => codec::query_in_transaction(sql)?,
        };
        let mut unfinished = Unfinished(None);
        let (connection, _) = unfinished.0.insert((loan.connection, turn));
        functions::provide(connection, &sql.text).await?;
        let count = run_to_end(connection, query, sql, sink).await?;
        if let Some((connection, _)) = unfinished.0.take() {
            self.shelf.put_back(Loan { connection, place: loan.place });
        }
        Ok(count)
    }

    pub fn stream<'a>(&'a self, sql: &'a Sql<'a>) -> BoxStream<'a, Row> {
        Box::pin(async_stream::try_stream! {
            let mut connection = self.shelf.ask_pool(self.sqlx.acquire()).await?;
            functions::provide(&mut connection, &sql.text).await?;
            let mut rows = connection.fetch(codec::query(sql)?);
            while let Some(row) = rows.try_next().await? {
                let mut values = vec![Value::Null; sql.output.len()];
                codec::decode(&row, &sql.output, &mut values)?;
                yield values;
            }
        })
    }

    pub async fn try_lead(&self, job: &str) -> Result<Option<Lead>> {
        Ok(self.leads.try_take(job))
    }

    pub async fn close(&self) {
        if let Some(readers) = &self.readers {
            readers.close();
        }
        self.shelf.close().await;
    }

    pub async fn begin(&self, _tenant: &str) -> Result<super::Transaction> {
        let turn = self.turn().await?;
        // A deferred transaction that reads and then writes fails at once if another has written.
        let sqlx = self.shelf.ask_pool(self.sqlx.begin_with("BEGIN IMMEDIATE")).await?;
        Ok(super::Transaction::Sqlite(Transaction { sqlx, _turn: turn }))
    }
}

impl Transaction {
    pub async fn run(&mut self, sql: &Sql<'_>, sink: &mut RowSink<'_>) -> Result<u64> {
        run(&mut self.sqlx, sql, sink).await
    }
}

/// Rolls back when dropped, and keeps the turn to write until it has.
struct Unfinished(Option<(PoolConnection<Sqlite>, Option<OwnedMutexGuard<()>>)>);

impl Drop for Unfinished {
    fn drop(&mut self) {
        if let Some((mut connection, turn)) = self.0.take() {
            tokio::spawn(async move {
                // It fails if nothing was left open.
                let _ = connection.execute("ROLLBACK").await;
                drop(turn);
            });
        }
    }
}

/// The switch ignores the busy timeout, so processes that start together have to try again.
async fn switch_to_wal(pool: &SqlitePool, timeout: Duration) -> Result<()> {
    const BUSY: i32 = 5;
    let started = Instant::now();
    loop {
        let Err(error) = pool.execute("PRAGMA journal_mode = WAL").await else {
            return Ok(());
        };
        let code = error.as_database_error().and_then(|error| error.code()?.parse::<i32>().ok());
        if code.is_none_or(|code| code & 0xff != BUSY) || started.elapsed() > timeout {
            return Err(error.into());
        }
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
}

async fn run(
    connection: &mut SqliteConnection,
    sql: &Sql<'_>,
    sink: &mut RowSink<'_>,
) -> Result<u64> {
    functions::provide(connection, &sql.text).await?;
    match sql.effect {
        Effect::Script => {
            Ok(connection.execute(sqlx::raw_sql(sql.safe_text())).await?.rows_affected())
        }
        Effect::ReadOne => {
            let Some(row) = connection.fetch_optional(codec::query(sql)?).await? else {
                return Ok(0);
            };
            let mut values = vec![Value::Null; sql.output.len()];
            codec::decode(&row, &sql.output, &mut values)?;
            sink(&mut values).map(|()| 1)
        }
        Effect::Read | Effect::Write | Effect::Writes => {
            run_to_end(connection, codec::query(sql)?, sql, sink).await
        }
    }
}

/// A write is read to its end too, since only then has it committed.
async fn run_to_end(
    connection: &mut SqliteConnection,
    query: codec::Bound,
    sql: &Sql<'_>,
    sink: &mut RowSink<'_>,
) -> Result<u64> {
    if sql.output.is_empty() && !sql.is_read() {
        return Ok(connection.execute(query).await?.rows_affected());
    }
    let mut values = vec![Value::Null; sql.output.len()];
    let mut rows = connection.fetch(query);
    let mut count = 0;
    while let Some(row) = rows.try_next().await? {
        codec::decode(&row, &sql.output, &mut values)?;
        sink(&mut values)?;
        count += 1;
    }
    Ok(count)
}
