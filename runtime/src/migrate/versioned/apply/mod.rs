//! Applies migrations, and keeps sqlx's history of them.
//!
//! sqlx's own migrator takes no lock on SQLite, and on PostgreSQL one that a pooler breaks. It also
//! sends a file in one piece, so it cannot say which statement failed, or act between two of them.

#[cfg(feature = "postgres")]
mod postgres;
#[cfg(feature = "sqlite")]
mod sqlite;

use std::fmt::Display;

use sqlx::migrate::{MigrateError, Migration, Migrator};
use sqlx::{AssertSqlSafe, SqlSafeStr};

use crate::driver::Pool;
use crate::engine::{BoxFuture, Session, projected};
use crate::migrate::lexer::Statement;
use crate::migrate::{layout, renames, roles, system};
use crate::{Error, Result};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    Apply,
    Record,
}

/// A row of the history table.
struct Applied {
    version: i64,
    checksum: Vec<u8>,
    is_complete: bool,
}

fn with_sql(migration: &Migration, sql: String) -> Migration {
    let description = migration.description.clone();
    let sql = AssertSqlSafe(sql).into_sql_str();
    Migration::new(migration.version, description, migration.migration_type, sql, migration.no_tx)
}

pub(super) fn run<'a>(
    session: &'a Session,
    migrator: &'a Migrator,
    mode: Mode,
) -> BoxFuture<'a, Vec<i64>> {
    Box::pin(async move {
        let migrations = in_order(migrator)?;
        let owner = session.as_schema_owner();
        let tables = layout::tables(session.engine.catalogs.registered());
        let applied = match owner.pool() {
            #[cfg(feature = "sqlite")]
            Pool::Sqlite(pool) => {
                system::prepare(&owner).await?;
                sqlite::run(pool, &migrations, mode, &tables).await
            }
            #[cfg(feature = "postgres")]
            Pool::Postgres(_) => postgres::run(&owner, &migrations, mode).await,
        };
        // Also when one has failed, since those before it stay.
        if mode == Mode::Apply {
            projected::review(session).await;
        }
        let applied = applied?;
        let transaction = system::begin_locked(&owner).await?;
        roles::grant(&transaction.session, &tables).await?;
        transaction.commit().await?;
        renames::follow(session).await.map(|()| applied)
    })
}

/// The migrations to apply, with the line ends that their checksums are taken over.
fn in_order(migrator: &Migrator) -> Result<Vec<Migration>> {
    let forward = migrator.iter().filter(|migration| !migration.migration_type.is_down_migration());
    let mut migrations: Vec<Migration> =
        forward.map(|one| with_sql(one, one.sql.as_str().replace("\r\n", "\n"))).collect();
    migrations.sort();
    match migrations.windows(2).find(|pair| pair[0].version == pair[1].version) {
        None => Ok(migrations),
        Some(pair) => Err(Error::Migration(format!(
            "two migrations have the version {} (`{}` and `{}`); write the one that no database has \
             had again, with `migrate diff NAME --replace MIGRATION`, or renumber it if it is hand-written",
            pair[0].version, pair[0].description, pair[1].description
        ))),
    }
}

/// The migrations that `history` does not list. It may list more, which a newer replica applied.
fn pending<'a>(
    backend: crate::Backend,
    history: &[Applied],
    migrations: &'a [Migration],
) -> Result<Vec<&'a Migration>> {
    let refusal = |error: MigrateError| Err(Error::Migration(error.to_string()));
    if let Some(broken) = history.iter().find(|applied| !applied.is_complete) {
        return refusal(MigrateError::Dirty(broken.version));
    }
    let mut pending = Vec::new();
    for migration in migrations {
        // sqlx itself may have applied it from a checkout with CRLF.
        let as_crlf = || with_sql(migration, migration.sql.as_str().replace('\n', "\r\n")).checksum;
        match history.iter().find(|applied| applied.version == migration.version) {
            None => match crate::migrate::lexer::comment_flaw(backend, migration.sql.as_str()) {
                Some(flaw) => return Err(failed(migration, None, flaw)),
                None => pending.push(migration),
            },
            Some(applied)
                if applied.checksum == *migration.checksum || applied.checksum == *as_crlf() => {}
            Some(_) => return refusal(MigrateError::VersionMismatch(migration.version)),
        }
    }
    Ok(pending)
}

fn failed(migration: &Migration, statement: Option<&Statement<'_>>, cause: impl Display) -> Error {
    let place = statement.map(|statement| format!(" at line {}", statement.line));
    Error::Migration(format!(
        "migration {} ({}) failed{}: {cause}",
        migration.version,
        migration.description,
        place.unwrap_or_default()
    ))
}

/// A `ROLLBACK` would end the transaction, and each statement after it would commit by itself.
fn refuse_rollback(migration: &Migration, statements: &[Statement<'_>]) -> Result<()> {
    match statements.iter().find(|statement| statement.is_rollback()) {
        None => Ok(()),
        rollback => Err(failed(migration, rollback, "a migration cannot roll itself back")),
    }
}

fn announce(migration: &Migration) {
    tracing::info!(target: "entigen::migrate", version = migration.version, "applying a migration");
}
