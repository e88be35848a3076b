//! Sees to it that a script's rebuilds lose no column, view, trigger or index that it does not drop.

use sqlx::migrate::Migration;
use sqlx::{AssertSqlSafe, SqliteConnection};

use super::rebuilds::{Rebuild, Rebuilds};
use crate::Backend::Sqlite;
use crate::migrate::layout::TableLayout;
use crate::migrate::lexer::{self, Statement};
use crate::migrate::rebuild;
use crate::migrate::rebuild::dependents::{self, Dependent, Renaming};
use crate::migrate::versioned::checks::Check;
use crate::sql::quote;
use crate::{Error, Result};

/// What came before the migration `version`, and the tables that the entities have today.
pub(super) struct Earlier<'a> {
    pub migrations: &'a [Migration],
    pub version: i64,
    pub tables: &'a [TableLayout],
}

/// What is still to run once the tables are replaced.
pub(super) struct Later<'a> {
    pub statements: &'a [Statement<'a>],
    pub migrations: &'a [&'a Migration],
}

/// What a later statement does to a view, a trigger or an index.
#[derive(PartialEq)]
enum Fate {
    Created,
    Dropped,
    DroppedIfThere,
}

/// Clears the way for the old tables to be dropped, and returns the statements that put back what
/// was in it.
pub(super) async fn take_down(
    connection: &mut SqliteConnection,
    rebuilds: &Rebuilds<'_>,
    earlier: &Earlier<'_>,
    later: &Later<'_>,
) -> Result<Vec<String>> {
    // Such a script also drops entigen's own indexes by name. Those of the first release do neither.
    let checks_itself = rebuilds.sql.contains(&Check::Columns.insert());
    let mut renamings = Vec::new();
    for table in &rebuilds.tables {
        let renaming = renaming(connection, table).await?;
        if checks_itself {
            check_constraints(connection, rebuilds.sql, table).await?;
        } else {
            check_columns(connection, rebuilds.sql, table, &renaming, later).await?;
        }
        renamings.push(renaming);
    }
    let dropped =
        |name: &String| Renaming { table: name.clone(), new_name: None, columns: Vec::new() };
    renamings.extend(rebuilds.dropped.iter().map(dropped));

    let scripts = later.migrations.iter().map(|one| lexer::statements(Sqlite, one.sql.as_str()));
    let scripts: Vec<_> = scripts.flatten().collect();
    let mut kept = Vec::new();
    for dependent in dependents::take_down(connection, &renamings).await? {
        let mut statements = later.statements.iter().chain(&scripts);
        let fate = statements.find_map(|statement| fate(statement, &dependent));
        let is_on_rebuilt = rebuilds.tables.iter().any(|table| table.new_name == dependent.table);
        let is_index = dependent.kind == "index";
        let is_wanted = match (fate, dependent.missing_name()) {
            (Some(Fate::Dropped), _) => true,
            (Some(Fate::Created), None) => !is_on_rebuilt,
            (Some(_), Some(_)) => false,
            (None, None) if is_index && !checks_itself => !earlier.has_withdrawn(&dependent),
            (_, None) => true,
            // An index goes with its column, as on PostgreSQL.
            (None, Some(_)) if is_index => false,
            (None, Some(name)) => {
                return Err(Error::Migration(format!(
                    "the {} `{}` uses `{name}`, which is dropped; drop or change it earlier in the script",
                    dependent.kind, dependent.name
                )));
            }
        };
        if is_wanted {
            kept.push(dependent.sql);
        }
    }
    Ok(kept)
}

async fn renaming(connection: &mut SqliteConnection, table: &Rebuild<'_>) -> Result<Renaming> {
    let old = rebuild::columns(connection, &table.old_name).await?;
    let new = rebuild::columns(connection, &table.copy).await?;
    let successors: Vec<_> = old.iter().map(|column| table.successor(column, &old)).collect();
    let namesake = |column: &String| {
        new.iter()
            .find(|name| name.eq_ignore_ascii_case(column) && !successors.contains(&Some(name)))
    };
    let columns = old.iter().zip(&successors).map(|(column, successor)| {
        (column.clone(), successor.or_else(|| namesake(column)).cloned())
    });
    Ok(Renaming {
        table: table.old_name.clone(),
        new_name: Some(table.new_name.clone()),
        columns: columns.collect(),
    })
}

/// Fails if the table has a column that the script neither copies nor says that it drops.
async fn check_columns(
    connection: &mut SqliteConnection,
    sql: &str,
    table: &Rebuild<'_>,
    renaming: &Renaming,
    later: &Later<'_>,
) -> Result<()> {
    let stored = rebuild::stored_columns(connection, &table.old_name).await?;
    let says =
        |column: &str, what: &str| sql.contains(&format!("`{}.{column}` {what}", table.new_name));
    // A column that is renamed, and loses its values to a new type, is not called by its old name.
    let is_emptied = |(name, value): &&(String, &[_])| {
        table.sources(value, &stored).is_empty()
            && !stored.contains(name)
            && says(name, "changes from")
    };
    let mut unnamed = table.values.iter().filter(is_emptied).count();
    for (column, new_name) in &renaming.columns {
        let is_used = |(name, value): &(String, &[_])| {
            new_name.as_ref() == Some(name) || table.sources(value, &stored).contains(&column)
        };
        // Without a list of columns that can be read, those of the same name count as copied.
        let is_copied =
            table.values.iter().any(is_used) || (table.values.is_empty() && new_name.is_some());
        if is_copied
            || says(column, "is dropped")
            || (new_name.is_some() && !stored.contains(column))
        {
            continue;
        }
        let comes_back = new_name.is_some() || later.adds_column(column);
        if comes_back && !has_values(connection, &table.old_name, column).await? {
            continue;
        }
        unnamed = unnamed.checked_sub(1).ok_or_else(|| {
            Error::Migration(Check::Columns.explain(&format!("{}.{column}", table.old_name)))
        })?;
    }
    Ok(())
}

/// entigen writes no `CHECK` or `UNIQUE` into a table, so any that is there is the user's.
async fn check_constraints(
    connection: &mut SqliteConnection,
    sql: &str,
    table: &Rebuild<'_>,
) -> Result<()> {
    const DEFINITION: &str =
        "SELECT sql FROM sqlite_master WHERE type = 'table' AND name = ? COLLATE NOCASE";
    let mut counts = Vec::new();
    for name in [&table.old_name, &table.copy] {
        let text: String =
            sqlx::query_scalar(DEFINITION).bind(name).fetch_one(&mut *connection).await?;
        let tokens = lexer::tokens(Sqlite, &text);
        counts.push(tokens.iter().filter(|token| token.is("CHECK") || token.is("UNIQUE")).count());
    }
    let consent = format!("-- Drops constraints of {}.", table.old_name);
    if counts[0] <= counts[1] || sql.contains(&consent) {
        return Ok(());
    }
    Err(Error::Migration(format!(
        "`{}` has a CHECK or UNIQUE constraint that rebuilding it would lose; add it to the script's \
         CREATE TABLE, or let it go with the line `{consent}`",
        table.old_name
    )))
}

async fn has_values(connection: &mut SqliteConnection, table: &str, column: &str) -> Result<bool> {
    let query = format!("SELECT 1 FROM {} WHERE {} NOTNULL LIMIT 1", quote(table), quote(column));
    Ok(sqlx::query(AssertSqlSafe(query)).fetch_optional(connection).await?.is_some())
}

fn fate(statement: &Statement<'_>, dependent: &Dependent) -> Option<Fate> {
    let kind = &dependent.kind;
    let forms = [
        (format!("DROP {kind} IF EXISTS"), Fate::DroppedIfThere),
        (format!("DROP {kind}"), Fate::Dropped),
        (format!("CREATE {kind} IF NOT EXISTS"), Fate::Created),
        (format!("CREATE {kind}"), Fate::Created),
        (format!("CREATE UNIQUE {kind} IF NOT EXISTS"), Fate::Created),
        (format!("CREATE UNIQUE {kind}"), Fate::Created),
    ];
    let (rest, fate) =
        forms.into_iter().find_map(|(words, fate)| Some((statement.after(&words)?, fate)))?;
    let name = lexer::after(rest, "main .").unwrap_or(rest).first()?;
    name.names(&dependent.name).then_some(fate)
}

impl Later<'_> {
    fn adds_column(&self, column: &str) -> bool {
        let adds = |statement: &Statement<'_>| {
            let is_added = |pair: &[lexer::Token<'_>]| {
                (pair[0].is("ADD") || pair[0].is("COLUMN")) && pair[1].names(column)
            };
            statement.starts_with("ALTER TABLE") && statement.tokens.windows(2).any(is_added)
        };
        let has_addition =
            |one: &&Migration| lexer::statements(Sqlite, one.sql.as_str()).iter().any(adds);
        self.statements.iter().any(adds) || self.migrations.iter().any(has_addition)
    }
}

impl Earlier<'_> {
    /// Whether entigen made the index, and no entity has it any more. One that might be either's is
    /// kept, unless it is unique and was written just as entigen writes them.
    fn has_withdrawn(&self, index: &Dependent) -> bool {
        let name = &index.name;
        let is_declared =
            self.tables.iter().flat_map(|table| &table.indexes).any(|own| own.name == *name);
        let is_made_by = |migration: &Migration| {
            let has = |verb: &str| {
                migration.sql.as_str().contains(&format!("{verb} {} ON \"", quote(name)))
            };
            has("CREATE UNIQUE INDEX") || (name.contains("__") && has("CREATE INDEX"))
        };
        let mut earlier =
            self.migrations.iter().filter(|migration| migration.version < self.version);
        !is_declared && earlier.any(is_made_by)
    }
}
