//! Sends statements through sqlx, and turns its rows into values.

mod database;
mod isolation;
mod lead;
#[cfg(feature = "postgres")]
pub(crate) mod postgres;
mod shelf;
#[cfg(feature = "sqlite")]
pub(crate) mod sqlite;

use std::pin::Pin;

pub(crate) use database::Settings;
pub use database::{Backend, Database};
use futures_util::Stream;
pub use isolation::Isolation;
pub(crate) use lead::Lead;

use crate::model::Row;
use crate::sql::{Effect, Sql};
use crate::{Error, Result, Value};

/// Takes each row of a result. It may move the values out.
pub(crate) type RowSink<'a> = dyn FnMut(&mut [Value]) -> Result<()> + Send + 'a;

pub(crate) type BoxStream<'a, T> = Pin<Box<dyn Stream<Item = Result<T>> + Send + 'a>>;

/// Runs the same code for whichever database an enum holds.
macro_rules! dispatch {
    ($value:expr, $inner:ident => $body:expr) => {
        match $value {
            #[cfg(feature = "sqlite")]
            Self::Sqlite($inner) => $body,
            #[cfg(feature = "postgres")]
            Self::Postgres($inner) => $body,
        }
    };
}

pub(crate) enum Pool {
    #[cfg(feature = "sqlite")]
    Sqlite(sqlite::Pool),
    #[cfg(feature = "postgres")]
    Postgres(postgres::Pool),
}

/// A connection with an open transaction, which dropping it rolls back.
pub(crate) enum Transaction {
    #[cfg(feature = "sqlite")]
    Sqlite(sqlite::Transaction),
    #[cfg(feature = "postgres")]
    Postgres(postgres::Transaction),
}

impl Pool {
    pub fn backend(&self) -> Backend {
        dispatch!(self, pool => pool.backend())
    }

    pub fn max_connections(&self) -> u32 {
        dispatch!(self, pool => pool.sqlx.options().get_max_connections())
    }

    /// Runs a statement in a transaction of its own, and returns the number of rows it touched.
    pub async fn run(&self, sql: &Sql<'_>, sink: &mut RowSink<'_>) -> Result<u64> {
        dispatch!(self, pool => pool.run(sql, sink).await)
    }

    /// Holds a connection for as long as the stream lives.
    pub fn stream<'a>(&'a self, sql: &'a Sql<'a>) -> BoxStream<'a, Row> {
        dispatch!(self, pool => pool.stream(sql))
    }

    /// On PostgreSQL the transaction is stamped with `tenant`, unless that is empty.
    pub async fn begin(&self, tenant: &str, isolation: Isolation) -> Result<Transaction> {
        match self {
            #[cfg(feature = "sqlite")]
            Self::Sqlite(pool) => {
                // One transaction at a time is serializable already.
                let _ = isolation;
                pool.begin(tenant).await
            }
            #[cfg(feature = "postgres")]
            Self::Postgres(pool) => pool.begin(tenant, isolation).await,
        }
    }

    /// Fails unless the database answers and, if it is a server, takes writes.
    pub async fn check_health(&self) -> Result<()> {
        match self {
            #[cfg(feature = "sqlite")]
            Self::Sqlite(pool) => {
                let ping = crate::sql::select::ping(Backend::Sqlite);
                pool.run(&ping, &mut |_| Ok(())).await.map(drop)
            }
            #[cfg(feature = "postgres")]
            Self::Postgres(pool) => pool.check_health().await,
        }
    }

    pub fn has_pooler(&self) -> bool {
        match self {
            #[cfg(feature = "sqlite")]
            Self::Sqlite(_) => false,
            #[cfg(feature = "postgres")]
            Self::Postgres(pool) => pool.has_pooler(),
        }
    }

    /// The schema that the URL names.
    pub fn schema(&self) -> Option<&str> {
        match self {
            #[cfg(feature = "sqlite")]
            Self::Sqlite(_) => None,
            #[cfg(feature = "postgres")]
            Self::Postgres(pool) => pool.schema.as_deref(),
        }
    }

    /// The roles that the URL names as the app's.
    pub fn app_roles(&self) -> &[String] {
        match self {
            #[cfg(feature = "sqlite")]
            Self::Sqlite(_) => &[],
            #[cfg(feature = "postgres")]
            Self::Postgres(pool) => &pool.app_roles,
        }
    }

    /// `None` while someone else does `job`.
    pub async fn try_lead(&self, job: &str) -> Result<Option<Lead>> {
        dispatch!(self, pool => pool.try_lead(job).await)
    }

    #[cfg(feature = "postgres")]
    pub fn postgres(&self) -> Option<&postgres::Pool> {
        match self {
            Self::Postgres(pool) => Some(pool),
            #[cfg(feature = "sqlite")]
            Self::Sqlite(_) => None,
        }
    }

    pub fn is_closed(&self) -> bool {
        dispatch!(self, pool => pool.sqlx.is_closed())
    }

    pub async fn close(&self) {
        dispatch!(self, pool => pool.close().await);
    }
}

impl Transaction {
    #[cfg(feature = "sqlite")]
    pub fn sqlite(&mut self) -> Option<&mut sqlx::SqliteConnection> {
        match self {
            Self::Sqlite(transaction) => Some(&mut transaction.sqlx),
            #[cfg(feature = "postgres")]
            Self::Postgres(_) => None,
        }
    }

    #[cfg(feature = "postgres")]
    pub fn postgres(&mut self) -> Option<&mut sqlx::PgConnection> {
        match self {
            Self::Postgres(transaction) => Some(&mut transaction.sqlx),
            #[cfg(feature = "sqlite")]
            Self::Sqlite(_) => None,
        }
    }

    pub async fn run(&mut self, sql: &Sql<'_>, sink: &mut RowSink<'_>) -> Result<u64> {
        dispatch!(self, transaction => transaction.run(sql, sink).await)
    }

    pub async fn commit(self) -> Result<()> {
        Ok(dispatch!(self, transaction => transaction.sqlx.commit().await)?)
    }

    pub async fn rollback(self) -> Result<()> {
        Ok(dispatch!(self, transaction => transaction.sqlx.rollback().await)?)
    }
}

impl Sql<'_> {
    /// The text, marked as safe: `sql` writes into it only its own words and quoted names.
    fn safe_text(&self) -> sqlx::AssertSqlSafe<&str> {
        sqlx::AssertSqlSafe(&self.text)
    }

    pub(crate) fn is_read(&self) -> bool {
        matches!(self.effect, Effect::Read | Effect::ReadOne)
    }
}

/// The error for a stored value that cannot be read. The engine adds the names.
fn unreadable(position: usize, cause: impl Into<sqlx::error::BoxDynError>) -> Error {
    Error::Database(sqlx::Error::ColumnDecode { index: position.to_string(), source: cause.into() })
}

/// Reads a decimal or a JSON document, which both databases send as text.
fn parse_text(
    storage: entigen_schema::Storage,
    text: &str,
) -> Result<Value, sqlx::error::BoxDynError> {
    if storage == entigen_schema::Storage::Json {
        return Ok(serde_json::from_str::<crate::Json>(text)?.into());
    }
    match crate::Decimal::from_str_exact(text) {
        Ok(decimal) => Ok(decimal.into()),
        Err(_) => Ok(storage.coerce(text.into())?),
    }
}
