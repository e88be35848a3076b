//! PostgreSQL, reached directly or through a pooler.

mod codec;
mod connect;
mod read_only;
mod settings;
mod url;

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use futures_util::TryStreamExt;
use read_only::{ReadOnlySpell, is_read_only};
use settings::{Lasting, Settings};
use sqlx::pool::PoolConnection;
use sqlx::postgres::{PgConnectOptions, PgConnection, PgPoolOptions};
use sqlx::{AssertSqlSafe, Connection, Either, Executor, PgPool, Postgres, SqlSafeStr};

use super::shelf::Shelf;
use super::{Backend, BoxStream, Isolation, Lead, RowSink};
use crate::model::Row;
use crate::sql::{Effect, Sql, policy};
use crate::{Error, Result, Value};

const SIDE_CONNECTIONS: u32 = 16;

const READ_ONLY: &str = "25006";
const LOCK_NOT_AVAILABLE: &str = "55P03";

/// What sqlx asks for when it connects, and a pooler may not pass on.
const CLIENT_DEFAULTS: &str = "; SET LOCAL extra_float_digits = 2; SET LOCAL TimeZone = 'UTC'; \
                               SET LOCAL DateStyle = 'ISO, MDY'";

pub(crate) struct Pool {
    pub sqlx: PgPool,
    /// The schema that the URL names.
    pub schema: Option<String>,
    /// The roles that the URL names as the app's.
    pub app_roles: Vec<String>,
    shelf: Shelf<Postgres>,
    side: OnceLock<PgPool>,
    route: Route,
    /// Those that the connections' start-up parameters do not carry.
    settings: Settings,
    spell: Arc<ReadOnlySpell>,
}

/// How the server is reached, which decides what a session can be trusted to remember.
#[derive(Clone, Copy, PartialEq)]
enum Route {
    /// Over connections that entigen has set up.
    Direct,
    /// Directly, over the app's own connections.
    Adopted { is_read_committed: bool },
    /// Each transaction may get another session, which other clients use too. sqlx sends a statement
    /// and its values apart, so only a transaction keeps them together, and nothing may be cached.
    Pooled,
}

pub(crate) struct Transaction {
    pub sqlx: sqlx::Transaction<'static, Postgres>,
    is_cached: bool,
    spell: Arc<ReadOnlySpell>,
}

/// One try at a statement.
#[derive(Default)]
struct Attempt {
    /// Whether it may be prepared once and kept.
    is_cached: bool,
    /// The server sent a row, or reported the statement done.
    is_answered: bool,
}

impl Pool {
    pub fn backend(&self) -> Backend {
        Backend::Postgres
    }

    pub fn has_pooler(&self) -> bool {
        self.route == Route::Pooled
    }

    /// Whether a script outside a transaction runs without the URL's schema or settings.
    pub fn scripts_lack_settings(&self) -> bool {
        self.has_pooler() && !self.settings.is_empty()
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
        let begin = format!("{BEGIN}{}", self.settings.statements(Lasting::Transaction));
        let mut transaction = self.side().begin_with(AssertSqlSafe(begin)).await?;
        let lock = sqlx::query_scalar(LOCK).bind(job).persistent(!self.has_pooler());
        let is_had: bool = lock.fetch_one(&mut *transaction).await?;
        Ok(is_had.then(|| Lead::holding(tokio::sync::Mutex::new(transaction))))
    }

    pub async fn close(&self) {
        self.shelf.close().await;
        if let Some(side) = self.side.get() {
            side.close().await;
        }
    }

    /// Every connection in the pool may be dead, so each gets one try.
    fn retries(&self) -> u32 {
        self.sqlx.options().get_max_connections()
    }

    /// Enough to get past every open connection to a new one. If that is read-only, the server is.
    fn read_only_retries(&self) -> u32 {
        if self.has_pooler() { self.retries() } else { self.sqlx.size() }
    }

    /// What begins a transaction, in one round trip. An empty `tenant` stands for none.
    fn begin_statement(&self, isolation: Isolation, tenant: &str, may_wait: bool) -> String {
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
        let mut read_only_retries = None;
        let mut may_wait = self.route != Route::Direct || is_script;
        let mut has_transaction = self.needs_transaction(sql);
        loop {
            let mut loan = self.shelf.take().await?;
            let connection = &mut loan.connection;
            let mut attempt = Attempt { is_cached: !self.has_pooler(), is_answered: false };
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

            if has_code(&error, READ_ONLY) {
                self.spell.note();
                let left = read_only_retries.get_or_insert_with(|| self.read_only_retries());
                discard(loan.connection);
                if *left == 0 || attempt.is_answered {
                    return Err(error);
                }
                *left -= 1;
            } else if attempt.is_answered || retries == 0 {
                return Err(error);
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
            let mut transaction = self.begin_sqlx(Isolation::ReadCommitted, tenant, false).await?;
            let mut rows = transaction.fetch(codec::query(sql)?.persistent(!self.has_pooler()));
            let mut is_first = true;
            while let Some(row) = rows.try_next().await? {
                let mut values = vec![Value::Null; sql.output.len()];
                codec::decode(&row, &sql.output, &mut values, std::mem::take(&mut is_first))?;
                yield values;
            }
        })
    }

    async fn begin_sqlx(
        &self,
        isolation: Isolation,
        tenant: &str,
        may_write: bool,
    ) -> Result<sqlx::Transaction<'static, Postgres>> {
        let mut retries = self.retries();
        let mut read_only_retries = None;
        loop {
            let begun = async {
                let mut connection = self.shelf.ask_pool(self.sqlx.acquire()).await?;
                if may_write && self.spell.is_recent() {
                    let left = read_only_retries.get_or_insert_with(|| self.read_only_retries());
                    if *left > 0 && is_left_read_only(&mut connection).await? {
                        *left -= 1;
                        discard(connection);
                        return Ok(None);
                    }
                }
                let begin = AssertSqlSafe(self.begin_statement(isolation, tenant, true));
                // This is what `Pool::begin_with` calls, on a connection that it picks itself.
                Ok(Some(sqlx::Transaction::begin(connection, Some(begin.into_sql_str())).await?))
            };
            match begun.await {
                Ok(Some(transaction)) => return Ok(transaction),
                Ok(None) => {}
                Err(error) if retries > 0 && is_broken_connection(&error, true) => retries -= 1,
                Err(error) => return Err(error),
            }
        }
    }

    pub async fn begin(&self, tenant: &str, isolation: Isolation) -> Result<super::Transaction> {
        let sqlx = self.begin_sqlx(isolation, tenant, true).await?;
        let is_cached = !self.has_pooler();
        Ok(super::Transaction::Postgres(Transaction { sqlx, is_cached, spell: self.spell.clone() }))
    }

    /// Fails unless the server answers and takes writes.
    pub async fn check_health(&self) -> Result<()> {
        // The second try is there for connections that nobody knew to be left over from a spell.
        for _ in 0..2 {
            let was_known = self.spell.is_recent();
            let mut transaction = self.begin_sqlx(Isolation::ReadCommitted, "", true).await?;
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
        let mut attempt = Attempt { is_cached: self.is_cached, is_answered: false };
        let outcome = run(&mut self.sqlx, sql, sink, &mut attempt).await;
        if outcome.as_ref().is_err_and(|error| has_code(error, READ_ONLY)) {
            self.spell.note();
        }
        outcome
    }
}

/// If the session is read-only, it is left in a transaction, for [`discard`].
async fn is_left_read_only(connection: &mut PgConnection) -> Result<bool> {
    let mut transaction = connection.begin().await?;
    let is_read_only = is_read_only(&mut transaction).await?;
    if !is_read_only {
        transaction.rollback().await?;
    }
    Ok(is_read_only)
}

/// Closes the socket without a word. In mid-transaction, that makes a pooler close its session too.
fn discard(connection: PoolConnection<Postgres>) {
    drop(connection.detach());
}

fn has_code(error: &Error, code: &str) -> bool {
    matches!(error, Error::Database(sqlx::Error::Database(error)) if error.code().as_deref() == Some(code))
}

/// Whether a statement that got no answer can go to another connection. One that commits by itself
/// can only when the server said that it was closing: after a broken socket it might have committed.
fn is_broken_connection(error: &Error, is_harmless: bool) -> bool {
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

async fn run(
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
