//! What it takes to replace a SQLite table with a changed copy, and lose nothing that hangs on it.

pub(super) mod dependents;

use sqlx::{AssertSqlSafe, Connection, SqliteConnection};
use tokio::sync::OwnedMutexGuard;

use super::failure;
use crate::driver::sqlite::{Pool, functions};
use crate::{Error, Result};

/// A connection outside the pool, so that none returns there with its foreign keys off, and the
/// turn to write.
pub(super) async fn connect(pool: &Pool) -> Result<(SqliteConnection, OwnedMutexGuard<()>)> {
    let turn = pool.turn().await?;
    Ok((SqliteConnection::connect_with(&pool.sqlx.connect_options()).await?, turn))
}

/// Runs SQL that takes no values, and names it if it fails.
pub(super) async fn execute(connection: &mut SqliteConnection, sql: &str) -> Result<()> {
    functions::provide(connection, sql).await?;
    let outcome = sqlx::raw_sql(AssertSqlSafe(sql)).execute(connection).await;
    outcome.map(drop).map_err(|error| Error::Migration(failure::describe(&error.into(), sql)))
}

/// The names of the columns of `table`, generated ones included.
pub(super) async fn columns(connection: &mut SqliteConnection, table: &str) -> Result<Vec<String>> {
    let names = sqlx::query_scalar("SELECT name FROM pragma_table_xinfo(?)").bind(table);
    Ok(names.fetch_all(connection).await?)
}

/// As [`columns`], without the generated ones, which take no values.
pub(super) async fn stored_columns(
    connection: &mut SqliteConnection,
    table: &str,
) -> Result<Vec<String>> {
    let names = sqlx::query_scalar("SELECT name FROM pragma_table_info(?)").bind(table);
    Ok(names.fetch_all(connection).await?)
}
