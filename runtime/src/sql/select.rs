//! Statements that read.

use entigen_schema::{Entity, Storage};

use super::pivot::Through;
use super::{Effect, Field, Predicate, Source, Sql};
use crate::Backend;
use crate::filter::Sort;

/// Both databases count rows in a signed 64-bit integer.
const MAX_ROWS: u64 = i64::MAX as u64;

/// Whole rows of one entity.
#[derive(Clone, Copy)]
pub(crate) struct Select<'a> {
    pub source: Source<'a>,
    pub filter: &'a Predicate,
    pub order: &'a [Sort<Field>],
    pub limit: Option<u64>,
    pub offset: u64,
    /// Joins a pivot, and adds the id at its near end to each row.
    pub through: Option<&'a Through<'a>>,
    /// Keeps others from changing the rows until the transaction ends.
    pub lock: bool,
    /// Set when the filter can match one row at most.
    pub is_unique: bool,
}

impl<'a> Select<'a> {
    pub fn new(source: Source<'a>, filter: &'a Predicate) -> Self {
        Self {
            source,
            filter,
            order: &[],
            limit: None,
            offset: 0,
            through: None,
            lock: false,
            is_unique: false,
        }
    }

    pub fn build(self, backend: Backend) -> Sql<'a> {
        let entity = self.source.entity;
        let is_single = self.is_unique || self.limit == Some(1);
        let mut sql = Sql::new(backend, if is_single { Effect::ReadOne } else { Effect::Read });
        sql.push("SELECT ").output_row(entity);
        if let Some(through) = self.through {
            sql.push(", ").pivot_output(through);
        }
        sql.push(" FROM ").ident(&entity.table);
        if let Some(through) = self.through {
            sql.pivot_join(through, entity);
        }
        sql.where_clause(self.source, self.filter);
        if !self.order.is_empty() {
            sql.push(" ORDER BY ").each(self.order, ", ", |sql, sort| order(sql, entity, sort));
        }
        // Written out, because both databases plan again each time that a bound limit is used.
        if let Some(limit) = self.limit.or((self.offset > 0).then_some(MAX_ROWS)) {
            sql.push(" LIMIT ").number(limit.min(MAX_ROWS));
        }
        if self.offset > 0 {
            sql.push(" OFFSET ").bind_owned(Storage::Int, self.offset.min(MAX_ROWS) as i64);
        }
        // A transaction on SQLite already holds the whole database.
        if self.lock && backend == Backend::Postgres {
            sql.push(" FOR UPDATE");
        }
        sql
    }
}

fn order(sql: &mut Sql<'_>, entity: &Entity, sort: &Sort<Field>) {
    let (table, column) = (&entity.table, &entity.columns[sort.column.position]);
    let direction = match (sort.descending, sort.column.is_nullable(entity)) {
        (false, false) => "",
        (false, true) => " NULLS LAST",
        (true, false) => " DESC",
        (true, true) => " DESC NULLS FIRST",
    };
    if let Some(key) = &sort.column.key {
        sql.bag_order(table, column, &key.definition, direction);
    } else if sql.backend == Backend::Sqlite && column.storage == Storage::Decimal {
        sql.decimal_order(table, &column.name, sort.descending);
    } else {
        sql.column(table, &column.name).push(direction);
    }
}

/// Turns a query into one for its plan, whose last column says what is done.
pub(crate) fn explain(mut sql: Sql<'_>) -> Sql<'_> {
    let (words, columns) =
        if sql.backend == Backend::Sqlite { ("EXPLAIN QUERY PLAN ", 4) } else { ("EXPLAIN ", 1) };
    sql.text.insert_str(0, words);
    Sql { effect: Effect::Read, output: vec![Storage::Text; columns], ..sql }
}

/// One integer about the matching rows.
#[derive(Clone, Copy)]
pub(crate) enum Figure {
    Count,
    /// One row if any matches.
    Exists,
    /// The greatest value of a column, or zero.
    Max(usize),
}

pub(crate) fn figure<'a>(
    backend: Backend,
    source: Source<'a>,
    filter: &'a Predicate,
    figure: Figure,
) -> Sql<'a> {
    let entity = source.entity;
    let mut sql = Sql::new(backend, Effect::ReadOne);
    sql.output.push(Storage::Int);
    match figure {
        Figure::Count => sql.push("SELECT count(*)"),
        Figure::Exists => sql.push("SELECT 1"),
        Figure::Max(position) => sql
            .push("SELECT coalesce(max(")
            .column(&entity.table, &entity.columns[position].name)
            .push("), 0)"),
    };
    sql.push(" FROM ").ident(&entity.table).where_clause(source, filter);
    if let Figure::Exists = figure {
        sql.push(" LIMIT 1");
    }
    sql
}

/// Each combination of values in `columns`, with the number of matching rows that have it.
pub(crate) fn counts<'a>(
    backend: Backend,
    source: Source<'a>,
    filter: &'a Predicate,
    columns: &[usize],
) -> Sql<'a> {
    let (entity, mut sql) = (source.entity, Sql::new(backend, Effect::Read));
    sql.push("SELECT ");
    for position in columns {
        sql.output(&entity.table, &entity.columns[*position]).push(", ");
    }
    sql.push("count(*) FROM ")
        .ident(&entity.table)
        .where_clause(source, filter)
        .output
        .push(Storage::Int);
    for nth in 1..=columns.len() {
        sql.push(if nth == 1 { " GROUP BY " } else { ", " }).number(nth as u64);
    }
    sql
}

/// The ids of the matching rows.
pub(crate) fn ids<'a>(backend: Backend, source: Source<'a>, filter: &'a Predicate) -> Sql<'a> {
    let entity = source.entity;
    let mut sql = Sql::new(backend, Effect::Read);
    sql.push("SELECT ").output(&entity.table, entity.id());
    sql.push(" FROM ").ident(&entity.table).where_clause(source, filter);
    sql
}

/// Every tenant that has a row, found by hopping along an index. `None` for a shared entity.
pub(crate) fn tenants(backend: Backend, entity: &Entity) -> Option<Sql<'static>> {
    let (table, column) = (&entity.table, &entity.columns[entity.tenant?]);
    let mut sql = Sql::new(backend, Effect::Read);
    sql.push("WITH RECURSIVE _entigen_seen(tenant) AS (SELECT min(")
        .column(table, &column.name)
        .push(") FROM ")
        .ident(table);
    sql.push(" UNION ALL SELECT (SELECT min(")
        .column(table, &column.name)
        .push(") FROM ")
        .ident(table)
        .push(" WHERE ")
        .column(table, &column.name);
    sql.push(" > _entigen_seen.tenant) FROM _entigen_seen WHERE tenant IS NOT NULL) SELECT tenant FROM _entigen_seen WHERE tenant IS NOT NULL");
    sql.output.push(column.storage);
    Some(sql)
}

/// Waits for, and holds until the transaction ends, the PostgreSQL lock called `name`.
pub(crate) fn advisory_lock(name: String, is_shared: bool) -> Sql<'static> {
    let mut sql = Sql::new(Backend::Postgres, Effect::ReadOne);
    sql.push("SELECT pg_advisory_xact_lock")
        .push(if is_shared { "_shared" } else { "" })
        .push("(hashtextextended(")
        .bind_owned(Storage::Text, name)
        .push(", 0))");
    sql
}

/// One row if the table exists.
pub(crate) fn table_exists(backend: Backend, table: &str) -> Sql<'static> {
    let mut sql = Sql::new(backend, Effect::ReadOne);
    sql.push(match backend {
        Backend::Sqlite => "SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = ",
        Backend::Postgres if table.starts_with("_entigen_") => concat!(
            "SELECT 1 FROM pg_class WHERE relnamespace = ",
            super::home_schema!(),
            " AND relname = "
        ),
        Backend::Postgres => {
            "SELECT 1 FROM pg_class WHERE relkind IN ('r', 'p') AND pg_table_is_visible(oid) AND relname = "
        }
    });
    sql.bind_owned(Storage::Text, table);
    sql
}

/// Shows that the database answers.
pub(crate) fn ping(backend: Backend) -> Sql<'static> {
    let mut sql = Sql::new(backend, Effect::ReadOne);
    sql.push("SELECT 1");
    sql
}
