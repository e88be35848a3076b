//! The table in which a migration leaves its renames, one row for each migration.

use entigen_schema::Storage::{Int, Text};

use super::Rename;
use crate::engine::Session;
use crate::sql::{ddl, select};
use crate::{Backend, Error, Result, json};

const TABLE: &str = "_entigen_renames";

/// What a migration's script must run, in its transaction, to record `renames`.
pub(crate) fn statements(backend: Backend, renames: &[Rename]) -> Vec<String> {
    if renames.is_empty() {
        return Vec::new();
    }
    let entry = ddl::string_literal(backend, &json!(renames).to_string());
    vec![
        format!(
            "-- entigen reads this, and moves what it keeps under the old names.\n\
             CREATE TABLE IF NOT EXISTS {TABLE} (serial BIGINT PRIMARY KEY, renames TEXT NOT NULL)"
        ),
        format!("INSERT INTO {TABLE} SELECT coalesce(max(serial), 0) + 1, {entry} FROM {TABLE}"),
    ]
}

pub(super) async fn has_entries(session: &Session) -> Result<bool> {
    Ok(session.execute(&select::table_exists(session.backend(), TABLE)).await? > 0
        && session.number("SELECT max(serial) FROM _entigen_renames", []).await?.is_some())
}

/// Removes the entries, and returns them in the order of their migrations.
pub(super) async fn take(session: &Session) -> Result<Vec<Vec<Rename>>> {
    const TAKE: &str = "DELETE FROM _entigen_renames RETURNING serial, renames";
    let mut rows = session.write_returning(TAKE, [], &[Int, Text]).await?;
    rows.sort_by_key(|row| row[0].as_i64());
    let read = |text: String| {
        serde_json::from_str(&text).map_err(|cause| {
            Error::Migration(format!("a row of `{TABLE}` cannot be read ({cause}): {text}"))
        })
    };
    rows.iter().map(|row| read(row[1].to_string())).collect()
}
