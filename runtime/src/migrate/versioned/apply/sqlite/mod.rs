//! Applies migrations on SQLite, each in one transaction with its history entry.

mod keep;
mod rebuilds;

use std::time::Instant;

use keep::{Earlier, Later};
use rebuilds::Rebuilds;
use sqlx::migrate::{Migrate, Migration};
use sqlx::{AssertSqlSafe, Connection, SqliteConnection};

use super::{Applied, Mode, announce, failed, pending, refuse_rollback};
use crate::Backend::Sqlite;
use crate::driver::sqlite::Pool;
use crate::migrate::failure;
use crate::migrate::layout::TableLayout;
use crate::migrate::lexer::{self, Statement};
use crate::migrate::rebuild::{self, execute};
use crate::migrate::versioned::checks::Check;
use crate::sql::fold;
use crate::{Error, Result};

/// `tables` are those of the entities as they are today.
pub(super) async fn run(
    pool: &Pool,
    migrations: &[Migration],
    mode: Mode,
    tables: &[TableLayout],
) -> Result<Vec<i64>> {
    let (mut connection, _turn) = rebuild::connect(pool).await?;
    let mut applied = Vec::new();
    let mut has_keys_off = false;
    loop {
        // Writing is the lock. What is pending counts only as read under it.
        let mut transaction = connection.begin_with("BEGIN IMMEDIATE").await?;
        let pending =
            pending(crate::Backend::Sqlite, &read_history(&mut transaction).await?, migrations)?;
        let Some((&migration, later)) = pending.split_first() else {
            transaction.commit().await?;
            break;
        };
        let sql = fold::uncomment_checks(migration.sql.as_str().to_owned());
        let statements = match mode {
            Mode::Apply => lexer::statements(Sqlite, &sql),
            Mode::Record => Vec::new(),
        };
        if has_keys_off != statements.iter().any(turns_keys_off) {
            // The pragma does nothing inside a transaction.
            transaction.commit().await?;
            has_keys_off = !has_keys_off;
            execute(&mut connection, &format!("PRAGMA foreign_keys = {}", !has_keys_off)).await?;
            continue;
        }

        announce(migration);
        let started = Instant::now();
        if migration.no_tx && !has_keys_off && mode == Mode::Apply {
            transaction.commit().await?;
            run_each(&mut connection, migration, statements.iter().collect()).await?;
            record(&mut connection, migration, started).await?;
        } else {
            let earlier = Earlier { migrations, version: migration.version, tables };
            let script = Script { migration, statements: &statements, earlier, later };
            script.run(&mut transaction, has_keys_off).await?;
            record(&mut transaction, migration, started).await?;
            let committed = transaction.commit().await;
            committed.map_err(|error| failed(migration, None, failure::cause(&error.into())))?;
            let postponed = statements.iter().filter(|statement| needs_no_transaction(statement));
            run_each(&mut connection, migration, postponed.collect()).await?;
        }
        applied.push(migration.version);
    }
    connection.close().await?;
    Ok(applied)
}

async fn read_history(connection: &mut SqliteConnection) -> Result<Vec<Applied>> {
    const READ: &str = "SELECT version, checksum, success FROM _sqlx_migrations";
    let made = connection.ensure_migrations_table("_sqlx_migrations").await;
    made.map_err(|error| Error::Migration(error.to_string()))?;
    let rows = sqlx::query_as(READ).fetch_all(connection).await?;
    let applied = |(version, checksum, is_complete)| Applied { version, checksum, is_complete };
    Ok(rows.into_iter().map(applied).collect())
}

async fn record(
    connection: &mut SqliteConnection,
    migration: &Migration,
    started: Instant,
) -> Result<()> {
    const INSERT: &str =
        "INSERT INTO _sqlx_migrations (version, description, checksum, execution_time, success)
        VALUES (?, ?, ?, ?, TRUE)";
    let insert = sqlx::query(INSERT)
        .bind(migration.version)
        .bind(&*migration.description)
        .bind(&*migration.checksum)
        .bind(i64::try_from(started.elapsed().as_nanos()).unwrap_or(i64::MAX));
    Ok(insert.execute(connection).await.map(drop)?)
}

fn turns_keys_off(statement: &Statement<'_>) -> bool {
    let is_off = |value: &str| ["off", "0", "false", "no"].contains(&value);
    matches!(
        statement.after("PRAGMA foreign_keys"),
        Some([_, value, ..]) if is_off(value.text.to_lowercase().trim_matches(['\'', '"']))
    )
}

/// These change no data, so they can wait for the commit.
fn needs_no_transaction(statement: &Statement<'_>) -> bool {
    ["VACUUM", "PRAGMA journal_mode", "PRAGMA wal_checkpoint"]
        .iter()
        .any(|words| statement.starts_with(words))
}

async fn run_each(
    connection: &mut SqliteConnection,
    migration: &Migration,
    statements: Vec<&Statement<'_>>,
) -> Result<()> {
    for statement in statements {
        let outcome = execute(connection, statement.text).await;
        outcome.map_err(|error| failed(migration, Some(statement), failure::cause(&error)))?;
    }
    Ok(())
}

/// A migration that runs inside a transaction, whatever `BEGIN` and `COMMIT` it has of its own.
struct Script<'a> {
    migration: &'a Migration,
    statements: &'a [Statement<'a>],
    earlier: Earlier<'a>,
    /// The migrations that are pending after it.
    later: &'a [&'a Migration],
}

impl Script<'_> {
    async fn run(&self, connection: &mut SqliteConnection, has_keys_off: bool) -> Result<()> {
        refuse_rollback(self.migration, self.statements)?;
        let refusal = |error: Error| failed(self.migration, None, failure::cause(&error));
        let mut rest = self.statements;
        if let Some(rebuilds) = Rebuilds::find(self.migration.sql.as_str(), self.statements) {
            let (before, from_drops) = self.statements.split_at(rebuilds.span.start);
            let (replacing, after) = from_drops.split_at(rebuilds.span.len());
            let later = Later { statements: after, migrations: self.later };
            self.run_part(connection, before, &rebuilds.names()).await?;
            let kept = keep::take_down(connection, &rebuilds, &self.earlier, &later).await;
            let kept = kept.map_err(refusal)?;
            self.run_part(connection, replacing, &[]).await?;
            for statement in kept {
                execute(connection, &statement).await.map_err(refusal)?;
            }
            rest = after;
        }
        self.run_part(connection, rest, &[]).await?;

        let last = self.statements.iter().rfind(|statement| !is_skipped(statement));
        let is_checked = last.is_some_and(|last| last.starts_with("DROP TABLE _entigen_check"));
        if has_keys_off
            && !is_checked
            && let Some(cause) = broken_key(connection).await?
        {
            return Err(failed(self.migration, None, cause));
        }
        Ok(())
    }

    /// `names` are those of the copies of rebuilt tables, each with the name that a user knows.
    async fn run_part(
        &self,
        connection: &mut SqliteConnection,
        statements: &[Statement<'_>],
        names: &[(String, String)],
    ) -> Result<()> {
        for statement in statements.iter().filter(|statement| !is_skipped(statement)) {
            let Err(error) = execute(connection, statement.text).await else {
                continue;
            };
            let cause = explain_check(connection, statement).await.unwrap_or_else(|| {
                names.iter().fold(failure::cause(&error), |cause, (copy, table)| {
                    cause.replace(&format!("{copy}."), &format!("{table}."))
                })
            });
            return Err(failed(self.migration, Some(statement), cause));
        }
        Ok(())
    }
}

fn is_skipped(statement: &Statement<'_>) -> bool {
    statement.is_transaction_boundary()
        || statement.starts_with("PRAGMA foreign_keys")
        || needs_no_transaction(statement)
        || statement.text.starts_with(&Check::OwnObjects.insert())
}

/// If `statement` is one of a script's checks, what it found.
async fn explain_check(
    connection: &mut SqliteConnection,
    statement: &Statement<'_>,
) -> Option<String> {
    if statement.starts_with("INSERT INTO _entigen_check")
        && statement.text.contains("foreign_key_check")
    {
        return broken_key(connection).await.ok()?;
    }
    let (check, query) = Check::ALL
        .into_iter()
        .find_map(|check| Some((check, statement.text.strip_prefix(&check.insert())?)))?;
    let found: String =
        sqlx::query_scalar(AssertSqlSafe(query)).fetch_one(connection).await.ok()?;
    Some(check.explain(&found))
}

async fn broken_key(connection: &mut SqliteConnection) -> Result<Option<String>> {
    const FIND: &str = "SELECT \"table\", parent FROM pragma_foreign_key_check LIMIT 1";
    let found: Option<(String, String)> = sqlx::query_as(FIND).fetch_optional(connection).await?;
    Ok(found.map(|(table, parent)| {
        format!(
            "every foreign key must hold, and a row of `{table}` refers to no row of `{parent}`"
        )
    }))
}
