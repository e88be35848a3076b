//! Applies migrations through sqlx, adding what its migrator lacks: a lock on SQLite, a table
//! rebuild that commits together with its history entry, and checksums that ignore line ends.

use sqlx::migrate::{Migrate, MigrateError, Migration, Migrator};
use sqlx::{AssertSqlSafe, SqlSafeStr};

use crate::driver::Pool;
use crate::engine::{BoxFuture, Session};
use crate::migrate::{layout, roles, system};
use crate::{Error, Result};

const HISTORY: &str = "_sqlx_migrations";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    Apply,
    Record,
}

fn failure(error: MigrateError) -> Error {
    Error::Migration(error.to_string())
}

fn with_sql(migration: &Migration, sql: String) -> Migration {
    let (description, sql) = (migration.description.clone(), AssertSqlSafe(sql).into_sql_str());
    Migration::new(migration.version, description, migration.migration_type, sql, migration.no_tx)
}

pub(super) fn run<'a>(
    session: &'a Session,
    migrator: &'a Migrator,
    mode: Mode,
) -> BoxFuture<'a, Vec<i64>> {
    Box::pin(async move {
        let forward =
            migrator.iter().filter(|migration| !migration.migration_type.is_down_migration());
        let mut migrations: Vec<Migration> =
            forward.map(|one| with_sql(one, one.sql.as_str().replace("\r\n", "\n"))).collect();
        migrations.sort();
        if let Some(pair) = migrations.windows(2).find(|pair| pair[0].version == pair[1].version) {
            return Err(Error::Migration(format!(
                "two migrations have the version {}; renumber one",
                pair[0].version
            )));
        }
        let (role, owner) = (roles::app_role(session).await?, session.as_schema_owner());
        let applied = match owner.pool() {
            #[cfg(feature = "sqlite")]
            Pool::Sqlite(pool) => on_sqlite(pool, &migrations, mode).await,
            #[cfg(feature = "postgres")]
            Pool::Postgres(pool) => on_postgres(pool, &migrations, mode).await,
        }?;
        let transaction = system::begin_locked(&owner).await?;
        roles::grant(
            &transaction.session,
            role.as_deref(),
            &layout::tables(session.engine.catalogs.registered()),
        )
        .await?;
        transaction.commit().await.map(|()| applied)
    })
}

/// The migrations that the history does not list. It may list more, which a newer replica applied.
async fn pending<'a>(
    connection: &mut (impl Migrate + Send),
    migrations: &'a [Migration],
) -> Result<Vec<&'a Migration>> {
    connection.ensure_migrations_table(HISTORY).await.map_err(failure)?;
    if let Some(version) = connection.dirty_version(HISTORY).await.map_err(failure)? {
        return Err(failure(MigrateError::Dirty(version)));
    }
    let history = connection.list_applied_migrations(HISTORY).await.map_err(failure)?;
    let mut pending = Vec::new();
    for migration in migrations {
        // sqlx itself may have applied it from a checkout with CRLF.
        let as_crlf = || with_sql(migration, migration.sql.as_str().replace('\n', "\r\n")).checksum;
        match history.iter().find(|applied| applied.version == migration.version) {
            None => pending.push(migration),
            Some(applied)
                if applied.checksum == migration.checksum || applied.checksum == as_crlf() => {}
            Some(_) => return Err(failure(MigrateError::VersionMismatch(migration.version))),
        }
    }
    Ok(pending)
}

async fn apply(
    connection: &mut (impl Migrate + Send),
    migration: &Migration,
    mode: Mode,
) -> Result<i64> {
    tracing::info!(target: "entigen::migrate", version = migration.version, "applying a migration");
    match mode {
        Mode::Apply => connection.apply(HISTORY, migration).await.map(drop),
        Mode::Record => connection.skip(HISTORY, migration).await,
    }
    .map_err(failure)?;
    Ok(migration.version)
}

#[cfg(feature = "postgres")]
async fn on_postgres(
    pool: &crate::driver::postgres::Pool,
    migrations: &[Migration],
    mode: Mode,
) -> Result<Vec<i64>> {
    let mut connection = pool.sqlx.acquire().await?;
    // The lock belongs to the connection, so closing it unlocks however this ends.
    connection.close_on_drop();
    connection.lock().await.map_err(failure)?;
    // A statement on a tenant table then fails, where the policy would quietly hide every row from it.
    sqlx::raw_sql("SET row_security = off").execute(&mut *connection).await?;
    let mut applied = Vec::new();
    for migration in pending(&mut *connection, migrations).await? {
        applied.push(apply(&mut *connection, migration, mode).await?);
    }
    Ok(applied)
}

#[cfg(feature = "sqlite")]
async fn on_sqlite(
    pool: &crate::driver::sqlite::Pool,
    migrations: &[Migration],
    mode: Mode,
) -> Result<Vec<i64>> {
    use sqlx::{Connection, Executor};

    use super::sqlite::{REBUILD_END, REBUILD_START};

    let _turn = pool.turn().await?;
    // A connection of its own, so that none returns to the pool with its foreign keys off.
    let mut connection = sqlx::SqliteConnection::connect_with(&pool.sqlx.connect_options()).await?;
    let mut applied = Vec::new();
    let mut has_keys_on = true;
    loop {
        // Writing is the lock. What is pending counts only as read under it.
        let mut transaction = connection.begin_with("BEGIN IMMEDIATE").await?;
        let Some(&migration) = pending(&mut *transaction, migrations).await?.first() else {
            transaction.commit().await?;
            break;
        };
        let rebuild = migration
            .sql
            .as_str()
            .trim_end()
            .strip_suffix(REBUILD_END.trim_end())
            .and_then(|sql| sql.strip_prefix(REBUILD_START));
        if has_keys_on != rebuild.is_none() {
            transaction.commit().await?;
            has_keys_on = !has_keys_on;
            connection
                .execute(if has_keys_on {
                    "PRAGMA foreign_keys = ON"
                } else {
                    "PRAGMA foreign_keys = OFF"
                })
                .await?;
        } else if migration.no_tx && rebuild.is_none() {
            transaction.commit().await?;
            applied.push(apply(&mut connection, migration, mode).await?);
        } else {
            let sql = AssertSqlSafe(rebuild.unwrap_or(migration.sql.as_str())).into_sql_str();
            applied.push(
                apply(
                    &mut *transaction,
                    &Migration { sql, no_tx: true, ..migration.clone() },
                    mode,
                )
                .await?,
            );
            transaction.commit().await?;
        }
    }
    connection.close().await?;
    Ok(applied)
}
