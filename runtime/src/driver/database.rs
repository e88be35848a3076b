//! Says which database to use, and how.

use std::time::Duration;

use super::Pool;
use crate::{Error, Result};

/// A kind of database.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// SQLite.
    Sqlite,
    /// PostgreSQL.
    Postgres,
}

/// The database for [`Db::connect`](crate::Db::connect): a URL or an sqlx pool, with settings.
///
/// Both convert into one, so it needs naming only to change a setting.
#[must_use]
pub struct Database {
    source: Source,
    pub(super) max_connections: u32,
    pub(super) timeout: Duration,
    pub(crate) limits: Limits,
}

enum Source {
    Url(String),
    #[cfg(feature = "sqlite")]
    Sqlite(sqlx::SqlitePool),
    #[cfg(feature = "postgres")]
    Postgres(sqlx::PgPool),
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    pub filter_depth: usize,
    pub filter_terms: usize,
}

impl Database {
    fn new(source: Source) -> Self {
        Self {
            source,
            max_connections: 10,
            timeout: Duration::from_secs(30),
            limits: Limits {
                filter_depth: 16,
                filter_terms: 256,
            },
        }
    }

    /// `postgres://…`, `sqlite://app.db`, `file:app.db` or `sqlite::memory:`.
    ///
    /// A SQLite file is created if it is missing, and put in WAL mode.
    pub fn url(url: impl Into<String>) -> Self {
        Self::new(Source::Url(url.into()))
    }

    /// The size of the pool that is opened for a URL. The default is 10.
    pub fn max_connections(mut self, connections: u32) -> Self {
        self.max_connections = connections.max(1);
        self
    }

    /// How long to wait for a connection, or for a turn to write to SQLite. The default is 30 s.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        // SQLite takes its timeout as 32 bits of milliseconds.
        self.timeout = timeout.min(Duration::from_millis(i32::MAX as u64));
        self
    }

    /// How deeply `and`, `or` and `not` may nest in a filter. The default is 16.
    pub fn max_filter_depth(mut self, depth: usize) -> Self {
        self.limits.filter_depth = depth;
        self
    }

    /// How many tests a filter may have; a list counts as one. The default is 256.
    pub fn max_filter_terms(mut self, terms: usize) -> Self {
        self.limits.filter_terms = terms;
        self
    }

    pub(crate) async fn open(&self) -> Result<Pool> {
        match &self.source {
            #[cfg(feature = "sqlite")]
            Source::Sqlite(pool) => super::sqlite::Pool::adopt(pool.clone(), self).await.map(Pool::Sqlite),
            #[cfg(feature = "postgres")]
            Source::Postgres(pool) => Ok(Pool::Postgres(super::postgres::Pool { sqlx: pool.clone() })),
            Source::Url(url) => self.open_url(url).await,
        }
    }

    async fn open_url(&self, url: &str) -> Result<Pool> {
        let (scheme, rest) = url.split_once(':').unwrap_or_default();
        let feature = match scheme {
            "sqlite" | "file" => "sqlite",
            "postgres" | "postgresql" => "postgres",
            // The URL is not repeated, because it may hold a password.
            _ => return Err(misconfigured("a database URL must start with `sqlite:`, `file:` or `postgres:`")),
        };
        match feature {
            #[cfg(feature = "sqlite")]
            "sqlite" => super::sqlite::Pool::open(rest, self).await.map(Pool::Sqlite),
            #[cfg(feature = "postgres")]
            "postgres" => super::postgres::Pool::open(rest, self).await.map(Pool::Postgres),
            _ => Err(misconfigured(format!("this URL needs entigen's `{feature}` feature"))),
        }
    }
}

pub(super) fn misconfigured(message: impl Into<sqlx::error::BoxDynError>) -> Error {
    sqlx::Error::Configuration(message.into()).into()
}

impl std::fmt::Debug for Database {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Database").finish_non_exhaustive()
    }
}

impl From<&str> for Database {
    fn from(url: &str) -> Self {
        Self::url(url)
    }
}

impl From<&String> for Database {
    fn from(url: &String) -> Self {
        Self::url(url)
    }
}

impl From<String> for Database {
    fn from(url: String) -> Self {
        Self::url(url)
    }
}

#[cfg(feature = "sqlite")]
impl From<sqlx::SqlitePool> for Database {
    fn from(pool: sqlx::SqlitePool) -> Self {
        Self::new(Source::Sqlite(pool))
    }
}

#[cfg(feature = "postgres")]
impl From<sqlx::PgPool> for Database {
    fn from(pool: sqlx::PgPool) -> Self {
        Self::new(Source::Postgres(pool))
    }
}
