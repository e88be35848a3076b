//! Changes on SQLite, which has to rebuild the table.
//!
//! The new table is made from the text of the old one and not from the entity, so that it has the
//! columns and constraints that the entity knows nothing of.

use std::ops::Range;

use sqlx::{Connection, SqliteConnection};

use super::plan::{KeyChange, Plan};
use crate::Backend::Sqlite;
use crate::Result;
use crate::driver::sqlite::Pool;
use crate::engine::Session;
use crate::migrate::alter;
use crate::migrate::layout::{ForeignKey, TableLayout};
use crate::migrate::lexer::{self, Token};
use crate::migrate::live::{self, LiveTables};
use crate::migrate::rebuild::dependents::{self, Renaming};
use crate::migrate::rebuild::{self, execute};
use crate::sql::{Effect, Sql, convert, ddl, quote};

pub(super) async fn rebuild_tables(
    session: &Session,
    pool: &Pool,
    tables: &[TableLayout],
) -> Result<Vec<String>> {
    if plans(session, tables, &live::read(session).await?).await?.is_empty() {
        return Ok(Vec::new());
    }
    let (mut connection, _turn) = rebuild::connect(pool).await?;
    // Or dropping a table would set off its children's `ON DELETE`.
    execute(&mut connection, "PRAGMA foreign_keys = OFF").await?;
    let mut transaction = connection.begin_with("BEGIN IMMEDIATE").await?;
    // Another process may have got there first.
    let live = live::read(session).await?;
    let mut applied = Vec::new();
    for plan in plans(session, tables, &live).await? {
        applied.extend(replace(&mut transaction, &plan).await?);
    }
    transaction.commit().await?;
    connection.close().await?;
    Ok(applied)
}

/// Those that call for a rebuild, without the keys that the rows do not fit.
async fn plans<'a>(
    session: &Session,
    tables: &'a [TableLayout],
    live: &'a LiveTables,
) -> Result<Vec<Plan<'a>>> {
    let mut plans = Plan::all(session, tables, live).await?;
    for plan in &mut plans {
        for change in std::mem::take(&mut plan.keys) {
            match change.new {
                Some(key)
                    if change.needs_check() && has_orphan(session, plan.table, key).await? => {}
                _ => plan.keys.push(change),
            }
        }
    }
    plans.retain(|plan| {
        plan.takes_id
            || !(plan.relaxed.is_empty() && plan.retyped.is_empty() && plan.keys.is_empty())
    });
    Ok(plans)
}

async fn has_orphan(session: &Session, table: &TableLayout, key: &ForeignKey) -> Result<bool> {
    let mut sql = Sql::new(Sqlite, Effect::ReadOne);
    sql.push("SELECT 1 FROM ").ident(&table.name).push(" AS child WHERE ");
    for column in &key.columns {
        sql.column("child", column).push(" NOTNULL AND ");
    }
    sql.push("NOT EXISTS (SELECT 1 FROM ").ident(&key.target).push(" AS parent WHERE ");
    sql.each(key.columns.iter().zip(&key.target_columns), " AND ", |sql, (own, target)| {
        sql.column("parent", target).push(" = ").column("child", own);
    });
    sql.push(") LIMIT 1");
    Ok(session.execute(&sql).await? > 0)
}

async fn replace(connection: &mut SqliteConnection, plan: &Plan<'_>) -> Result<Vec<String>> {
    let name = &plan.table.name;
    let table = quote(name);
    let copy = format!("{}0", alter::COPY_PREFIX);
    let columns = rebuild::stored_columns(connection, name).await?;
    let value = |column: &String| {
        let value = format!("{table}.{}", quote(column));
        match plan.retyped.iter().find(|(old, _)| old.name == *column) {
            Some((old, new)) => convert::expression(Sqlite, &value, old, new),
            None => value,
        }
    };
    let mut statements = vec![format!("CREATE TABLE {} {}", quote(&copy), new_definition(plan))];
    if lexer::tokens(Sqlite, &plan.definition).iter().any(|token| token.is("AUTOINCREMENT")) {
        statements.push(alter::carry_counter(name, &copy));
    }
    statements.push(alter::copy_rows(
        name,
        &copy,
        &columns,
        &columns.iter().map(value).collect::<Vec<_>>(),
    ));
    statements.push(format!("DROP TABLE {table}"));
    statements.extend(alter::rename_tables(&[(copy, name.clone())]));

    let unchanged =
        Renaming { table: name.clone(), new_name: Some(name.clone()), columns: Vec::new() };
    let dependents = dependents::take_down(connection, &[unchanged]).await?;
    for statement in statements.iter().chain(dependents.iter().map(|dependent| &dependent.sql)) {
        tracing::info!(target: "entigen::migrate", %statement, "migrating");
        execute(connection, statement).await?;
    }
    Ok(statements)
}

/// What follows the name in `CREATE TABLE`.
fn new_definition(plan: &Plan<'_>) -> String {
    let tokens = lexer::tokens(Sqlite, &plan.definition);
    let body = tokens.splitn(2, |token| token.is("(")).last().unwrap_or_default();
    let (items, options) = lexer::list(body);
    let mut parts: Vec<String> =
        items.into_iter().filter_map(|item| new_item(plan, item)).collect();
    if plan.takes_id && !plan.table.columns.iter().any(|column| column.is_identity) {
        parts.push(alter::primary_key(plan.table));
    }
    parts.extend(plan.keys.iter().filter_map(|change| change.new).map(ddl::foreign_key));
    format!("(\n    {}\n) {}", parts.join(",\n    "), text(plan, options)).trim_end().to_owned()
}

fn text<'a>(plan: &'a Plan<'_>, tokens: &[Token<'_>]) -> &'a str {
    tokens
        .first()
        .zip(tokens.last())
        .map_or("", |(first, last)| &plan.definition[first.start..last.end()])
}

/// A column or a constraint as the new table has it, if it does.
fn new_item(plan: &Plan<'_>, item: &[Token<'_>]) -> Option<String> {
    let is_dropped_key = |columns: &[&[Token<'_>]]| {
        let is_on = |KeyChange { old, .. }: &KeyChange<'_>| {
            old.is_some_and(|(_, key)| {
                key.columns.len() == columns.len()
                    && key
                        .columns
                        .iter()
                        .zip(columns)
                        .all(|(name, column)| column.iter().any(|token| token.names(name)))
            })
        };
        plan.keys.iter().any(is_on)
    };
    let unnamed = lexer::after(item, "CONSTRAINT").and_then(|rest| rest.get(1..)).unwrap_or(item);
    if let Some(columns) = lexer::after(unnamed, "FOREIGN KEY (") {
        return (!is_dropped_key(&lexer::list(columns).0)).then(|| text(plan, item).to_owned());
    }
    if lexer::after(unnamed, "PRIMARY KEY").is_some() {
        return (!plan.takes_id).then(|| text(plan, item).to_owned());
    }

    let name = item.first()?;
    let retyped = plan.retyped.iter().map(|(_, new)| new);
    let id = plan.table.column("id").filter(|_| plan.takes_id);
    if let Some(column) = retyped.chain(id).find(|column| name.names(&column.name)) {
        return Some(ddl::column_definition(Sqlite, column));
    }
    let mut removed = Vec::new();
    if plan.relaxed.iter().any(|column| name.names(column)) {
        removed.extend(clause(item, "NOT NULL"));
    }
    if is_dropped_key(&[&item[..1]]) {
        removed.extend(clause(item, "REFERENCES"));
    }
    removed.sort_by_key(|range| range.start);
    removed.push(item.len()..item.len());
    let mut start = 0;
    let kept = removed.into_iter().map(|range| {
        let kept = text(plan, &item[start..range.start]);
        start = range.end;
        kept
    });
    Some(kept.filter(|text| !text.is_empty()).collect::<Vec<_>>().join(" "))
}

/// The tokens of the constraint that starts with `words` in a column's definition, with its name.
fn clause(column: &[Token<'_>], words: &str) -> Option<Range<usize>> {
    const STARTS: [&str; 10] = [
        "CONSTRAINT",
        "PRIMARY",
        "NOT NULL",
        "UNIQUE",
        "CHECK",
        "DEFAULT",
        "COLLATE",
        "REFERENCES",
        "GENERATED",
        "AS",
    ];
    let has = |position: usize, words: &str| lexer::after(&column[position..], words).is_some();
    let start = lexer::outermost(column).skip(1).find(|position| has(*position, words))?;
    // `SET DEFAULT` is an action of a key.
    let starts_another = |position: &usize| {
        *position > start
            && !has(position - 1, "SET")
            && STARTS.iter().any(|words| has(*position, words))
    };
    let end = lexer::outermost(column).find(starts_another).unwrap_or(column.len());
    Some(start.checked_sub(2).filter(|before| has(*before, "CONSTRAINT")).unwrap_or(start)..end)
}
