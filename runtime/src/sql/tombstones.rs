//! Statements on the last versions of removed rows.

use std::sync::LazyLock;

use entigen_schema::Storage::{Int, Text};

use super::write::{Insert, OnConflict};
use super::{Effect, Sql};
use crate::migrate::system::{TOMBSTONE_COLUMNS, TOMBSTONES};
use crate::{Backend, Value};

pub(crate) static INSERT: LazyLock<Insert<'static>> = LazyLock::new(|| Insert {
    // There is one already if raw SQL brought the row back.
    on_conflict: OnConflict::Clause(
        "(tenant_id, entity, row_id) DO UPDATE SET version = excluded.version",
    ),
    ..Insert::plain(TOMBSTONES, &TOMBSTONE_COLUMNS)
});

/// Adds a tombstone unless there is one. With a fixed snapshot, PostgreSQL fails it if there is one
/// that the snapshot does not show.
pub(crate) static INSERT_IF_NEW: LazyLock<Insert<'static>> = LazyLock::new(|| Insert {
    on_conflict: OnConflict::Clause("(tenant_id, entity, row_id) DO NOTHING"),
    ..Insert::plain(TOMBSTONES, &TOMBSTONE_COLUMNS)
});

/// Removes the tombstones of `ids`, and returns each id with its version.
pub(crate) fn take<'a>(backend: Backend, tenant: &str, entity: &str, ids: &'a [Value]) -> Sql<'a> {
    const START: &str =
        "DELETE FROM _entigen_tombstones WHERE tenant_id = ? AND entity = ? AND row_id";
    let mut sql = Sql::template(backend, Effect::Write, START, [tenant.into(), entity.into()]);
    sql.among(Text, ids).push(" RETURNING row_id, version").output = vec![Text, Int];
    sql
}
