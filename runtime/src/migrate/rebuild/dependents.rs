//! Views, triggers and indexes, which SQLite drops with a table or will not let it be replaced under.

use sqlx::SqliteConnection;

use super::execute;
use crate::Result;
use crate::migrate::alter;
use crate::sql::quote;

/// What a dropped table or column is called while the others are renamed.
const DROPPED: &str = "_entigen_dropped_";

/// What becomes of the names of a table. `None` stands for dropped.
pub(in crate::migrate) struct Renaming {
    pub table: String,
    pub new_name: Option<String>,
    pub columns: Vec<(String, Option<String>)>,
}

pub(in crate::migrate) struct Dependent {
    /// `view`, `trigger` or `index`.
    pub kind: String,
    pub name: String,
    /// The table or view that it is on, by its new name.
    pub table: String,
    /// The statement that makes it, with the new names.
    pub sql: String,
}

impl Dependent {
    /// The name of a dropped table or column that it uses.
    pub fn missing_name(&self) -> Option<&str> {
        let (_, rest) = self.sql.split_once(DROPPED)?;
        rest.split('"').next()
    }
}

/// Drops every view and trigger. Returns them and the indexes of the tables in `renamings`, in the
/// order in which they were made, but none that is on a dropped table.
pub(in crate::migrate) async fn take_down(
    connection: &mut SqliteConnection,
    renamings: &[Renaming],
) -> Result<Vec<Dependent>> {
    const LISTING: &str = "SELECT type, name, tbl_name, sql FROM sqlite_master
        WHERE type IN ('view', 'trigger', 'index') AND sql NOTNULL ORDER BY rowid";
    // SQLite itself puts the new names into their text, and the renames are then undone.
    execute(connection, "SAVEPOINT _entigen_renames").await?;
    for statement in rename_statements(renamings) {
        execute(connection, &statement).await?;
    }
    let found: Vec<(String, String, String, String)> =
        sqlx::query_as(LISTING).fetch_all(&mut *connection).await?;
    execute(connection, "ROLLBACK TO _entigen_renames; RELEASE _entigen_renames").await?;

    let mut dependents = Vec::new();
    for (kind, name, table, sql) in found {
        let is_replaced = |renaming: &Renaming| {
            renaming.new_name.as_ref().is_some_and(|new| new.eq_ignore_ascii_case(&table))
        };
        if kind != "index" {
            execute(connection, &format!("DROP {kind} IF EXISTS {}", quote(&name))).await?;
        } else if !renamings.iter().any(is_replaced) {
            continue;
        }
        if !table.starts_with(DROPPED) {
            dependents.push(Dependent { kind, name, table, sql });
        }
    }
    Ok(dependents)
}

fn rename_statements(renamings: &[Renaming]) -> Vec<String> {
    let or_dropped = |old: &String, new: &Option<String>| {
        (old.clone(), new.clone().unwrap_or_else(|| format!("{DROPPED}{old}")))
    };
    let mut sql = Vec::new();
    for Renaming { table, columns, .. } in renamings {
        let names: Vec<_> = columns.iter().map(|(old, new)| or_dropped(old, new)).collect();
        sql.extend(alter::rename_columns(table, &names));
    }
    let names: Vec<_> = renamings.iter().map(|one| or_dropped(&one.table, &one.new_name)).collect();
    sql.extend(alter::rename_tables(&names));
    sql
}
