//! Values for the rows that were there before a generated column.

use super::alter;
use super::layout::{ColumnLayout, Generated, TableLayout};
use crate::Backend;
use crate::sql::{ddl, quote};

const SQLITE_UUID: &str = "lower(hex(randomblob(4)) || '-' || hex(randomblob(2)) || '-4' || substr(hex(randomblob(2)), 2) \
    || '-' || substr('89ab', 1 + (random() & 3), 1) || substr(hex(randomblob(2)), 2) || '-' || hex(randomblob(6)))";

/// What tells the rows of a table apart, for numbering them.
pub(super) struct Rows<'a> {
    pub table: &'a str,
    /// Each tenant has its own numbers.
    pub tenant: Option<&'a str>,
    /// Oldest first, as far as that is known.
    pub order: Vec<&'a str>,
}

impl<'a> Rows<'a> {
    /// The rows of `table`, where `existing` gives the present name of each column that has values.
    pub fn of(
        table: &'a TableLayout,
        present_name: &'a str,
        existing: impl Fn(&'a str) -> Option<&'a str>,
    ) -> Self {
        let keys = table.foreign_keys.iter().flat_map(|key| &key.columns);
        let identifying = match existing("id") {
            Some(_) => table.primary_key.iter().collect::<Vec<_>>(),
            None => keys.collect(),
        };
        let order = ["created_at"].into_iter().chain(identifying.into_iter().map(String::as_str));
        Self {
            table: present_name,
            tenant: table.tenant.as_deref().and_then(&existing),
            order: order.filter_map(&existing).collect(),
        }
    }

    fn column(&self, name: &str) -> String {
        format!("{}.{}", quote(self.table), quote(name))
    }

    /// The value of `column` in a `SELECT` from the table. `present` is the SQL for the values that
    /// some rows have already, which stay.
    pub fn value(
        &self,
        backend: Backend,
        column: &ColumnLayout,
        present: Option<&str>,
    ) -> Option<String> {
        // An id is counted across tenants.
        let tenant = self.tenant.filter(|_| !column.is_identity).map(|name| self.column(name));
        let partition = |terms: Vec<String>| match terms.as_slice() {
            [] => String::new(),
            terms => format!("PARTITION BY {} ", terms.join(", ")),
        };
        let fresh = match (column.generated?, backend) {
            (Generated::Uuid, Backend::Sqlite) => SQLITE_UUID.to_owned(),
            (Generated::Uuid, Backend::Postgres) => "gen_random_uuid()::text".to_owned(),
            (Generated::Increment, _) => {
                let lacking = present.map(|present| format!("({present}) IS NULL"));
                let mut window = partition(tenant.iter().cloned().chain(lacking).collect());
                if !self.order.is_empty() {
                    let order: Vec<_> = self.order.iter().map(|name| self.column(name)).collect();
                    window += &format!("ORDER BY {}", order.join(", "));
                }
                let highest = present.map(|present| {
                    let window = partition(tenant.into_iter().collect());
                    format!(" + coalesce(max({present}) OVER ({}), 0)", window.trim_end())
                });
                format!("row_number() OVER ({window}){}", highest.unwrap_or_default())
            }
        };
        Some(match present {
            Some(present) => format!("coalesce({present}, {fresh})"),
            None => fresh,
        })
    }

    /// Fills `column` in place: in every row if it is new, and otherwise where it is null.
    pub fn update(&self, backend: Backend, column: &ColumnLayout, is_new: bool) -> Option<String> {
        let table = quote(self.table);
        let own = self.column(&column.name);
        let value = self.value(backend, column, Some(own.as_str()).filter(|_| !is_new))?;
        let row = match backend {
            Backend::Sqlite => "_rowid_",
            Backend::Postgres => "ctid",
        };
        let only_nulls = if is_new { String::new() } else { format!(" AND {own} IS NULL") };
        Some(format!(
            "UPDATE {table} SET {} = _entigen_filled.value\n\
             FROM (SELECT {row} AS place, {value} AS value FROM {table}) AS _entigen_filled\n\
             WHERE {table}.{row} = _entigen_filled.place{only_nulls}",
            quote(&column.name)
        ))
    }

    /// Adds a generated column on PostgreSQL, and fills it.
    pub fn add_on_postgres(&self, column: &ColumnLayout) -> Vec<String> {
        let backend = Backend::Postgres;
        let optional = ColumnLayout { nullable: true, is_identity: false, ..column.clone() };
        let mut sql = vec![ddl::add_column(backend, self.table, &optional, None)];
        sql.extend(self.update(backend, column, true));
        if !column.nullable {
            sql.push(alter::column(self.table, &column.name, "SET NOT NULL"));
        }
        if column.is_identity {
            sql.extend(alter::start_counting(self.table, &column.name));
        }
        sql
    }
}
