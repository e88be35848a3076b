//! Statements that change rows.

use entigen_schema::{Entity, Storage};

use super::{Effect, Predicate, Source, Sql, quote};
use crate::model::Row;
use crate::{Backend, Value};

const SQLITE_MAX_PARAMS: usize = 32_766;
/// Few sizes, so that their statements stay prepared; and round ones, as batches mostly are.
const SQLITE_ROWS_PER_STATEMENT: [usize; 10] = [1000, 500, 200, 100, 50, 20, 10, 5, 2, 1];
const POSTGRES_ROWS_PER_STATEMENT: usize = 10_000;

/// Rows to add to a table.
pub(crate) struct Insert<'a> {
    pub table: &'a str,
    /// Each column's position in a row, name and kind.
    pub columns: Vec<(usize, &'a str, Storage)>,
    /// Where in a row its tenant is, if the table is a tenant's. All the rows have the same.
    pub tenant: Option<usize>,
    pub on_conflict: OnConflict,
    /// The entity whose ids the database makes, and the statement returns.
    pub returning_id: Option<&'a Entity>,
}

/// What becomes of a row that breaks a unique index.
#[derive(Clone, Copy)]
pub(crate) enum OnConflict {
    Fail,
    Clause(&'static str),
}

impl OnConflict {
    pub const SKIP: Self = Self::Clause("DO NOTHING");
}

/// How many of `remaining` rows the next statement takes.
pub(crate) fn rows_per_statement(backend: Backend, columns: usize, remaining: usize) -> usize {
    match backend {
        _ if columns == 0 => 1,
        Backend::Postgres => remaining.min(POSTGRES_ROWS_PER_STATEMENT),
        Backend::Sqlite => {
            let most = remaining.min(SQLITE_MAX_PARAMS / columns);
            SQLITE_ROWS_PER_STATEMENT.into_iter().find(|size| *size <= most).unwrap_or(1)
        }
    }
}

impl<'a> Insert<'a> {
    /// Whole rows of `entity`, but for ids that the database is to make.
    pub fn of(entity: &'a Entity, needs_ids: bool) -> Self {
        let columns = entity.columns.iter().enumerate().skip(usize::from(needs_ids));
        Self {
            table: &entity.table,
            columns: columns
                .map(|(position, column)| (position, column.name.as_str(), column.storage))
                .collect(),
            tenant: entity.tenant,
            on_conflict: OnConflict::Fail,
            returning_id: needs_ids.then_some(entity),
        }
    }

    /// Rows of one of entigen's own tables.
    pub fn plain(table: &'a str, columns: &[(&'a str, Storage)]) -> Self {
        let columns = columns
            .iter()
            .enumerate()
            .map(|(position, (name, storage))| (position, *name, *storage));
        Self {
            table,
            columns: columns.collect(),
            tenant: None,
            on_conflict: OnConflict::Fail,
            returning_id: None,
        }
    }

    /// A statement for as many of `rows` as it can take, and their number.
    pub fn build<'r>(&self, backend: Backend, rows: &'r [Row]) -> (Sql<'r>, usize) {
        let rows = &rows[..rows_per_statement(backend, self.columns.len(), rows.len())];
        let mut sql = Sql::new(backend, Effect::Write);
        self.write(&mut sql, rows);
        (sql, rows.len())
    }

    pub(super) fn write<'r>(&self, sql: &mut Sql<'r>, rows: &'r [Row]) {
        if let Some((position, row)) = self.tenant.zip(rows.first()) {
            sql.needs_stamp(&row[position]);
        }
        sql.push("INSERT INTO ").ident(self.table);
        if self.columns.is_empty() {
            sql.push(" DEFAULT VALUES");
        } else {
            self.values(sql, rows);
        }
        if let OnConflict::Clause(clause) = self.on_conflict {
            sql.push(" ON CONFLICT ").push(clause);
        }
        if let Some(entity) = self.returning_id {
            sql.push(" RETURNING ").output(self.table, entity.id());
        }
    }

    fn values<'r>(&self, sql: &mut Sql<'r>, rows: &'r [Row]) {
        sql.push(" (").each(&self.columns, ", ", |sql, (_, name, _)| {
            sql.ident(name);
        });
        if sql.backend == Backend::Postgres && rows.len() > 1 {
            // One array for each column: the same statement serves a batch of any size.
            sql.push(") SELECT * FROM unnest(").each(
                &self.columns,
                ", ",
                |sql, &(at, _, storage)| {
                    sql.bind_list(storage, rows.iter().map(|row| &row[at]).collect());
                },
            );
        } else {
            sql.params.reserve(rows.len() * self.columns.len());
            sql.push(") VALUES (").each(rows, "), (", |sql, row| {
                sql.each(&self.columns, ", ", |sql, &(at, _, storage)| {
                    sql.bind(storage, &row[at]);
                });
            });
        }
        sql.push(")");
    }
}

/// Sets columns of the matching rows, and raises their versions if they have any.
pub(crate) fn update<'a>(
    backend: Backend,
    source: Source<'a>,
    filter: &'a Predicate,
    changes: &'a [Option<Value>],
) -> Sql<'a> {
    let entity = source.entity;
    let changes = (entity.columns.iter().zip(changes))
        .filter_map(|(column, cell)| Some((column, cell.as_ref()?)));
    let mut sql = Sql::new(backend, Effect::Write);
    sql.push("UPDATE ").ident(&entity.table).push(" SET ").each(
        changes,
        ", ",
        |sql, (column, value)| {
            sql.ident(&column.name).push(" = ").bind(column.storage, value);
        },
    );
    if entity.version.is_some() {
        let separator = if sql.params.is_empty() { "" } else { ", " };
        sql.push(separator).push("version = version + 1");
    }
    sql.where_clause(source, filter);
    sql
}

/// Gives the matching rows a version of the caller's choice.
pub(crate) fn set_version<'a>(
    backend: Backend,
    source: Source<'a>,
    filter: &'a Predicate,
    version: &'a Value,
) -> Sql<'a> {
    let mut sql = Sql::new(backend, Effect::Write);
    sql.push("UPDATE ")
        .ident(&source.entity.table)
        .push(" SET version = ")
        .bind(Storage::Int, version);
    sql.where_clause(source, filter);
    sql
}

/// Removes the matching rows for good.
pub(crate) fn delete<'a>(backend: Backend, source: Source<'a>, filter: &'a Predicate) -> Sql<'a> {
    let mut sql = Sql::new(backend, Effect::Write);
    sql.push("DELETE FROM ").ident(&source.entity.table).where_clause(source, filter);
    sql
}

/// Moves a PostgreSQL id sequence past an id that was given by hand. SQLite does this itself.
pub(crate) fn advance_sequence<'a>(entity: &Entity, id: &'a Value) -> Sql<'a> {
    let mut sql = Sql::new(Backend::Postgres, Effect::ReadOne);
    sql.push("SELECT setval(name, id) FROM (SELECT pg_get_serial_sequence(")
        .bind_owned(Storage::Text, quote(&entity.table))
        .push(", 'id')::regclass AS name, ")
        .bind(Storage::Int, id)
        .push(" AS id) AS given WHERE id > coalesce(pg_sequence_last_value(name), 0)");
    sql
}
