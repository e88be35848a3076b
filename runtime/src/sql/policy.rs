//! Row-level security on PostgreSQL: the policies, and the stamp that they read.

use entigen_schema::Storage;

use super::ddl::string_literal;
use super::{Effect, Sql, quote};
use crate::Backend::Postgres;
use crate::migrate::layout::TableLayout;

pub(crate) const POLICY: &str = "tenant_isolation";
/// Once a local setting has ended it reads as empty, not as null.
const STAMP: &str = "nullif(current_setting('app.tenant_id', true), '')";

/// Stamps a transaction in the round trip that begins it, which leaves no way to bind the tenant.
pub(crate) fn stamp_unbound(tenant: &str) -> String {
    format!("SET LOCAL app.tenant_id = {}", string_literal(Postgres, tenant))
}

pub(crate) fn stamp(tenant: &str) -> Sql<'static> {
    Sql::template(
        Postgres,
        Effect::ReadOne,
        "SELECT set_config('app.tenant_id', ?, true)",
        [tenant.into()],
    )
}

fn enforce(table: &str, policy: &str) -> Vec<String> {
    let table = quote(table);
    vec![
        format!("ALTER TABLE {table} ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY"),
        format!("CREATE POLICY {POLICY} ON {table} {policy}"),
    ]
}

/// Shows a tenant table's rows to transactions stamped with their tenant, and to no others.
pub(crate) fn protect(table: &TableLayout) -> Vec<String> {
    let Some(column) = table.tenant.as_ref().and_then(|name| table.column(name)) else {
        return Vec::new();
    };
    let tenant = match column.storage {
        Storage::Int => format!("{STAMP}::bigint"),
        _ if column.is_uuid => format!("lower({STAMP})"),
        _ => STAMP.to_owned(),
    };
    enforce(&table.name, &format!("USING ({} = {tenant})", quote(&column.name)))
}

/// For entigen's own tables, which the relay must read whole: only a stamp narrows them.
pub(crate) fn protect_when_stamped(table: &str) -> Vec<String> {
    enforce(
        table,
        &format!("USING (tenant_id IN ('', coalesce({STAMP}, tenant_id))) WITH CHECK (true)"),
    )
}

/// Lets a migration see every row. The lock that it takes keeps all others out meanwhile.
pub(crate) fn lift(table: &str) -> Vec<String> {
    let table = quote(table);
    vec![
        format!("ALTER TABLE {table} NO FORCE ROW LEVEL SECURITY, DISABLE ROW LEVEL SECURITY"),
        format!("DROP POLICY IF EXISTS {POLICY} ON {table}"),
    ]
}

/// Lets the table's owner see every row, in a transaction that is to be rolled back. All traffic
/// queues behind it, so it waits only briefly for its lock.
pub(crate) fn lift_briefly(table: &str) -> String {
    format!(
        "SET LOCAL lock_timeout = '500ms'; ALTER TABLE {} NO FORCE ROW LEVEL SECURITY",
        quote(table)
    )
}
