//! Statements that add events.

use std::sync::LazyLock;

use entigen_schema::Entity;

use super::write::Insert;
use super::{Effect, Sql};
use crate::Backend;
use crate::migrate::system::{EVENT_COLUMNS, OUTBOX};
use crate::model::Row;

pub(crate) static INSERT: LazyLock<Insert<'static>> =
    LazyLock::new(|| Insert::plain(OUTBOX, &EVENT_COLUMNS));

/// Adds rows and their events in one trip to the database, which then needs no transaction.
pub(crate) fn insert_with_events<'r>(
    backend: Backend,
    insert: &Insert<'_>,
    rows: &'r [Row],
    events: &'r [Row],
) -> Sql<'r> {
    let (effect, [before, between, after]) = match backend {
        Backend::Postgres => (Effect::Write, ["WITH _entigen_written AS (", ") ", ""]),
        Backend::Sqlite => (Effect::Writes, ["SAVEPOINT entigen; ", "; ", "; RELEASE entigen"]),
    };
    let mut sql = Sql::new(backend, effect);
    insert.write(sql.push(before), rows);
    INSERT.write(sql.push(between), events);
    sql.push(after);
    sql
}

/// As [`insert_with_events`], for an update of at most one row, which it returns. If the update
/// finds no row, the event is left out.
pub(crate) fn update_with_event<'r>(mut sql: Sql<'r>, entity: &Entity, event: &'r Row) -> Sql<'r> {
    let (effect, [before, between, after]) = match sql.backend {
        Backend::Postgres => (
            Effect::Write,
            [
                "WITH _entigen_written AS (",
                "), _entigen_event AS (",
                " FROM _entigen_written) SELECT * FROM _entigen_written",
            ],
        ),
        Backend::Sqlite => {
            (Effect::Writes, ["SAVEPOINT entigen; ", "; ", " WHERE changes() = 1; RELEASE entigen"])
        }
    };
    sql.effect = effect;
    sql.text.insert_str(0, before);
    sql.push(" RETURNING ").output_row(entity).push(between);
    sql.push("INSERT INTO ").ident(OUTBOX).push(" (");
    sql.each(&INSERT.columns, ", ", |sql, (_, name, _)| {
        sql.ident(name);
    });
    sql.push(") SELECT ").each(&INSERT.columns, ", ", |sql, &(at, _, storage)| {
        sql.bind(storage, &event[at]);
    });
    sql.push(after);
    sql
}
