//! Opens a pool, and finds out whether a pooler such as PgBouncer stands before the server.

use std::sync::Arc;
use std::time::Duration;

use sqlx::postgres::{PgConnectOptions, PgConnection, PgPoolOptions};
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, Executor, PgPool, Row};

use super::read_only::ReadOnlySpell;
use super::settings::{Lasting, Settings, split_options};
use super::url::PostgresUrl;
use super::{Pool, Route};
use crate::driver::Database;
use crate::driver::database::misconfigured;
use crate::driver::shelf::{Shelf, TRUSTED_FOR};
use crate::sql::ddl::string_literal;
use crate::sql::quote;
use crate::{Backend, Result};

/// A statement outside a transaction commits even after its caller has given up. So it waits only
/// this long for a lock, and is then sent again inside one.
const BRIEF_LOCK_TIMEOUT: &str = "200ms";

impl Pool {
    /// Opens `location`, a URL without its scheme. `default_schema` holds if the URL names none.
    pub async fn open(
        location: &str,
        database: &Database,
        default_schema: Option<&str>,
    ) -> Result<Self> {
        let url = PostgresUrl::parse(location)?;
        let timeout = database.settings.timeout;
        let has_pooler = match database.has_pooler.or(url.has_pooler) {
            Some(has_pooler) => has_pooler,
            None => !is_direct(&url.options, timeout).await?,
        };
        let schema = url.schema.or(default_schema.map(str::to_owned));

        let mut settings = Settings::default();
        let options = if has_pooler {
            settings.extend(url.settings);
            // Without a cache, the app's own sqlx queries on a raw connection are safe too.
            url.options_without_settings.statement_cache_capacity(0)
        } else {
            url.options
        };
        // PgBouncer refuses it at start-up even in session mode, so it is set afterwards.
        let options = options.extra_float_digits(None);
        if let Some(schema) = &schema {
            settings.set("search_path", &quote(schema));
        }

        // A pool would retry until its timeout, and then not say what was wrong.
        let mut first = connect(&options, timeout).await?;
        if let Some(schema) = &schema {
            refuse_tables_left_behind(&mut first, schema).await?;
        }
        first.close().await?;

        let spell = Arc::new(ReadOnlySpell::default());
        let mut pool = pool_options(database);
        if !has_pooler {
            pool = with_session_settings(pool, settings.clone(), spell.clone());
        }
        let sqlx = pool.connect_lazy_with(options);
        Ok(Self {
            shelf: Shelf::new(sqlx.clone(), true),
            sqlx,
            side: Default::default(),
            route: if has_pooler { Route::Pooled } else { Route::Direct },
            settings,
            spell,
            schema,
            app_roles: url.app_roles,
        })
    }

    /// Takes a pool that the app has opened. Its sessions are the app's, so nothing is set on them.
    pub async fn adopt(sqlx: PgPool, database: &Database) -> Result<Self> {
        let options = sqlx.connect_options();
        let has_pooler = match database.has_pooler {
            Some(has_pooler) => has_pooler,
            None => !is_direct(&options, database.settings.timeout).await.unwrap_or(false),
        };
        let mut settings = Settings::default();
        let route = if has_pooler {
            split_options(options.get_options().unwrap_or_default(), &mut settings);
            Route::Pooled
        } else {
            let isolation = sqlx.fetch_one("SHOW default_transaction_isolation").await?;
            Route::Adopted {
                is_read_committed: isolation.try_get::<&str, _>(0)? == "read committed",
            }
        };
        Ok(Self {
            shelf: Shelf::new(sqlx.clone(), false),
            sqlx,
            side: Default::default(),
            route,
            settings,
            spell: Arc::default(),
            schema: None,
            app_roles: Vec::new(),
        })
    }
}

async fn connect(options: &PgConnectOptions, timeout: Duration) -> sqlx::Result<PgConnection> {
    tokio::time::timeout(timeout, options.connect()).await.map_err(|_| sqlx::Error::PoolTimedOut)?
}

/// Whether the server itself got the parameters that a connection starts with. A pooler has opened
/// its own connections, so it refuses them, drops them or applies them with `SET`.
async fn is_direct(options: &PgConnectOptions, timeout: Duration) -> Result<bool> {
    const ARRIVED: &str = "
        SELECT count(*) = 3 FROM pg_settings
        WHERE source = 'client' AND name IN ('extra_float_digits', 'TimeZone', 'DateStyle')";
    let mut connection = match connect(&options.clone().extra_float_digits(2), timeout).await {
        Ok(connection) => connection,
        // If the cause is another, such as a wrong password, the next connection reports it.
        Err(sqlx::Error::Database(_)) => return Ok(false),
        Err(error) => return Err(error.into()),
    };
    let arrived = connection.fetch_one(ARRIVED).await.and_then(|row| row.try_get(0));
    let _ = connection.close().await;
    Ok(arrived.unwrap_or(false))
}

/// No ping before each statement, and still no trouble from a connection that died while idle.
fn pool_options(database: &Database) -> PgPoolOptions {
    PgPoolOptions::new()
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
        })
}

fn with_session_settings(
    pool: PgPoolOptions,
    mut settings: Settings,
    spell: Arc<ReadOnlySpell>,
) -> PgPoolOptions {
    settings.set("default_transaction_isolation", "read committed");
    settings.set("extra_float_digits", "2");
    settings.set("lock_timeout", BRIEF_LOCK_TIMEOUT);
    let script = format!("SHOW transaction_read_only{}", settings.statements(Lasting::Session));
    pool.after_connect(move |connection, _| {
        let script = AssertSqlSafe(script.clone());
        let spell = spell.clone();
        Box::pin(async move {
            if connection.fetch_one(script).await?.try_get::<&str, _>(0)? == "on" {
                spell.note();
            }
            Ok(())
        })
    })
}

/// With storage format 1, `schema` in the URL was ignored, so an app that had it there has its tables
/// in the default schema. Starting on empty ones would look as if all its rows were gone.
async fn refuse_tables_left_behind(connection: &mut PgConnection, schema: &str) -> Result<()> {
    const READABLE: &str =
        "SELECT WHERE has_table_privilege(to_regclass('_entigen_format'), 'SELECT')";
    if connection.fetch_optional(READABLE).await?.is_none() {
        return Ok(());
    }
    let name = string_literal(Backend::Postgres, schema);
    let elsewhere = format!(
        "SELECT relnamespace::regnamespace::text, version FROM pg_class, _entigen_format
         WHERE oid = to_regclass('_entigen_format') AND NOT EXISTS (
             SELECT FROM pg_tables WHERE schemaname = {name} AND tablename = '_entigen_format')"
    );
    let Some(row) = connection.fetch_optional(AssertSqlSafe(elsewhere)).await? else {
        return Ok(());
    };
    let found: &str = row.try_get(0)?;
    if row.try_get::<i64, _>(1)? > 1 {
        tracing::warn!(
            target: "entigen::migrate",
            "the URL names the schema `{schema}`, which has none of entigen's tables yet; those in \
             `{found}` are not used"
        );
        return Ok(());
    }
    Err(misconfigured(format!(
        "the URL names the schema `{schema}`, but an earlier entigen ignored that and made its \
         tables in `{found}`; remove `schema` from the URL or, if those tables are another app's, \
         write `options[search_path]={schema}` instead"
    )))
}
