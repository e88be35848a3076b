//! PostgreSQL, reached directly or through a pooler.

mod codec;
mod connect;
mod read_only;
mod settings;
mod statement;
mod transaction;
mod url;

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use read_only::ReadOnlySpell;
use settings::{Lasting, Settings};
use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::{AssertSqlSafe, PgPool, Postgres};
pub(crate) use transaction::Transaction;

use super::shelf::Shelf;
use super::{Backend, Lead};
use crate::Result;
use crate::sql::home_schema;

const SIDE_CONNECTIONS: u32 = 16;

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
        const LOCK: &str = concat!(
            "SELECT pg_try_advisory_xact_lock(hashtextextended(concat('entigen:', ",
            "(SELECT nspname FROM pg_namespace WHERE oid = ",
            home_schema!(),
            "), ':', $1), 0))"
        );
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
}
