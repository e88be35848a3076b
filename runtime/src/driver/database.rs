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
    schema_owner: Option<Box<Self>>,
    pub(super) has_pooler: Option<bool>,
    pub(crate) app_roles: Vec<String>,
    pub(crate) settings: Settings,
    #[cfg(feature = "_projections")]
    pub(crate) engines: crate::projection::Engines,
    #[cfg(any(feature = "live", feature = "documents"))]
    pub(crate) max_reader_bytes: usize,
}

enum Source {
    Url(String),
    #[cfg(feature = "sqlite")]
    Sqlite(sqlx::SqlitePool),
    #[cfg(feature = "postgres")]
    Postgres(sqlx::PgPool),
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Settings {
    pub timeout: Duration,
    pub poll_interval: Duration,
    pub event_retention: Duration,
    pub registry_ttl: Duration,
    pub filter_depth: usize,
    pub filter_terms: usize,
}

impl Database {
    fn new(source: Source) -> Self {
        Self {
            source,
            max_connections: 10,
            schema_owner: None,
            has_pooler: None,
            app_roles: Vec::new(),
            #[cfg(feature = "_projections")]
            engines: Default::default(),
            #[cfg(any(feature = "live", feature = "documents"))]
            max_reader_bytes: 256 << 20,
            settings: Settings {
                timeout: Duration::from_secs(30),
                poll_interval: Duration::from_millis(500),
                event_retention: Duration::from_secs(24 * 3600),
                registry_ttl: Duration::from_secs(60),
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
        self.settings.timeout = timeout.min(Duration::from_millis(i32::MAX as u64));
        self
    }

    /// On PostgreSQL, the same database under the role that owns the tables. Migrations and
    /// [`Db::ensure_dynamic`](crate::Db::ensure_dynamic) then connect as that role, and grant this
    /// one the use of what they make.
    pub fn schema_owner(mut self, database: impl Into<Self>) -> Self {
        self.schema_owner = Some(Box::new(database.into()));
        self
    }

    /// On PostgreSQL, another role that the app connects as. Migrations close entigen's own tables
    /// to all but the app's roles, and grant those the use of what they make.
    ///
    /// The database remembers it. A URL can say the same with `app_role=NAME`.
    pub fn app_role(mut self, role: impl Into<String>) -> Self {
        self.app_roles.push(role.into());
        self
    }

    /// Says whether PostgreSQL is reached through a pooler such as PgBouncer. By default entigen
    /// finds out, and assumes one where it cannot tell.
    ///
    /// `false` is faster, and safe only if each connection keeps its session on the server. A URL
    /// can say the same with `pooler=true` or `pooler=false`.
    pub fn pooler(mut self, has_pooler: bool) -> Self {
        self.has_pooler = Some(has_pooler);
        self
    }

    /// How often to look for events and dynamic entities from other processes. The default is
    /// 500 ms.
    pub fn poll_interval(mut self, interval: Duration) -> Self {
        self.settings.poll_interval = interval.max(Duration::from_millis(1));
        self
    }

    /// How long events are kept for streams that resume. One that a consumer has yet to get is
    /// always kept. The default is a day.
    pub fn event_retention(mut self, retention: Duration) -> Self {
        self.settings.event_retention = retention;
        self
    }

    /// How long a query may go by a cached registry of extensible fields, should word of a change
    /// not arrive. The default is 60 s.
    pub fn registry_ttl(mut self, ttl: Duration) -> Self {
        self.settings.registry_ttl = ttl;
        self
    }

    /// How deeply `and`, `or` and `not` may nest in a filter. The default is 16.
    pub fn max_filter_depth(mut self, depth: usize) -> Self {
        self.settings.filter_depth = depth;
        self
    }

    /// How many tests a filter may have; a list counts as one. The default is 256.
    pub fn max_filter_terms(mut self, terms: usize) -> Self {
        self.settings.filter_terms = terms;
        self
    }

    /// The memory that all open live queries and all documents being sent may hold together. Past
    /// it, they fail with [`Error::Unavailable`]. The default is 256 MiB.
    #[cfg(any(feature = "live", feature = "documents"))]
    pub fn max_reader_bytes(mut self, bytes: usize) -> Self {
        self.max_reader_bytes = bytes;
        self
    }

    /// Keeps the search projection in a server, and not in the database.
    #[cfg(feature = "elasticsearch")]
    pub fn elasticsearch(mut self, server: crate::projection::Elasticsearch) -> Self {
        self.engines.search = Some(server.into());
        self
    }

    /// Keeps the graph in a server, and not in the database.
    #[cfg(feature = "falkordb")]
    pub fn falkordb(mut self, server: crate::projection::FalkorDb) -> Self {
        self.engines.graph = Some(server.into());
        self
    }

    /// Gives the entities that declare `vector` on text their vectors.
    #[cfg(feature = "vector")]
    pub fn embedder(mut self, embedder: impl crate::projection::Embedder) -> Self {
        self.engines.embedder = Some(std::sync::Arc::new(embedder));
        self
    }

    /// The app's pool, and that of the schema's owner.
    pub(crate) async fn open_pools(&self) -> Result<(Pool, Option<Pool>)> {
        let pool = self.open(None).await?;
        let Some(owner) = &self.schema_owner else {
            return Ok((pool, None));
        };
        match owner.open(pool.schema()).await? {
            owner if [&pool, &owner].iter().all(|pool| pool.backend() == Backend::Postgres) => {
                Ok((pool, Some(owner)))
            }
            _ => Err(misconfigured("only PostgreSQL has roles, and so a schema owner")),
        }
    }

    /// `default_schema` holds if a PostgreSQL URL names none.
    async fn open(&self, default_schema: Option<&str>) -> Result<Pool> {
        match &self.source {
            #[cfg(feature = "sqlite")]
            Source::Sqlite(pool) => {
                super::sqlite::Pool::new(pool.clone(), false, self).await.map(Pool::Sqlite)
            }
            #[cfg(feature = "postgres")]
            Source::Postgres(pool) => {
                super::postgres::Pool::adopt(pool.clone(), self).await.map(Pool::Postgres)
            }
            Source::Url(url) => self.open_url(url, default_schema).await,
        }
    }

    #[cfg_attr(not(feature = "postgres"), allow(unused_variables))]
    async fn open_url(&self, url: &str, default_schema: Option<&str>) -> Result<Pool> {
        let (scheme, rest) = url.split_once(':').unwrap_or_default();
        let feature = match scheme {
            "sqlite" | "file" => "sqlite",
            "postgres" | "postgresql" => "postgres",
            // The URL is not repeated, because it may hold a password.
            _ => {
                return Err(misconfigured(
                    "a database URL must start with `sqlite:`, `file:` or `postgres:`",
                ));
            }
        };
        match feature {
            #[cfg(feature = "sqlite")]
            "sqlite" => super::sqlite::Pool::open(rest, self).await.map(Pool::Sqlite),
            #[cfg(feature = "postgres")]
            "postgres" => {
                super::postgres::Pool::open(rest, self, default_schema).await.map(Pool::Postgres)
            }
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
