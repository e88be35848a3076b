//! The tables that a database really has.

use std::collections::BTreeMap;

use entigen_schema::Storage;

use crate::engine::Session;
use crate::sql::policy::POLICY;
use crate::{Backend, Result};

pub(super) type LiveTables = BTreeMap<String, LiveTable>;

#[derive(Debug, Default)]
pub(super) struct LiveTable {
    pub columns: Vec<LiveColumn>,
    pub primary_key: Vec<String>,
    /// By name, or on SQLite by number.
    pub foreign_keys: BTreeMap<String, LiveKey>,
    pub indexes: BTreeMap<String, LiveIndex>,
    /// Whether it has entigen's policy, and that holds for its owner too.
    pub is_protected: bool,
}

#[derive(Debug)]
pub(super) struct LiveColumn {
    pub name: String,
    /// In upper case.
    pub type_name: String,
    pub nullable: bool,
}

#[derive(Debug, Default)]
pub(super) struct LiveKey {
    pub columns: Vec<String>,
    pub target: String,
    /// `CASCADE`, `SET NULL` or something that refuses.
    pub on_delete: String,
}

#[derive(Debug, Default, PartialEq)]
pub(super) struct LiveIndex {
    /// `None` for an expression.
    pub terms: Vec<Option<String>>,
    pub unique: bool,
    pub is_partial: bool,
}

impl LiveTable {
    pub fn column(&self, name: &str) -> Option<&LiveColumn> {
        self.columns.iter().find(|column| column.name == name)
    }
}

// Each query gives one row for each fact: its kind, its table, three texts, and its place in order.
// An empty text stands for none.

const SQLITE: &str = "
    WITH t AS (
        SELECT name FROM sqlite_master
        WHERE type = 'table' AND (? OR name = ? COLLATE NOCASE) AND sql NOT LIKE 'CREATE VIRTUAL%'
    )
    SELECT 'column', t.name, c.name, upper(c.type),
        CASE WHEN c.\"notnull\" OR c.pk THEN '' ELSE 'nullable' END, c.cid
    FROM t, pragma_table_info(t.name) AS c
    UNION ALL
    SELECT 'primary', t.name, c.name, '', '', c.pk FROM t, pragma_table_info(t.name) AS c WHERE c.pk
    UNION ALL
    SELECT 'foreign', t.name, CAST(k.id AS TEXT), k.\"from\", k.on_delete || ':' || k.\"table\", k.seq
    FROM t, pragma_foreign_key_list(t.name) AS k
    UNION ALL
    SELECT 'index', t.name, i.name, coalesce(c.name, ''),
        CASE WHEN i.\"unique\" THEN 'u' ELSE '' END || CASE WHEN i.partial THEN 'p' ELSE '' END, c.seqno
    FROM t, pragma_index_list(t.name) AS i, pragma_index_info(i.name) AS c WHERE i.origin <> 'pk'
    ORDER BY 6";

const POSTGRES: &str = "
    WITH t AS (
        SELECT c.oid, c.relname::text AS name, c.relrowsecurity AND c.relforcerowsecurity AS is_forced
        FROM pg_class c WHERE c.relkind IN ('r', 'p') AND (? OR lower(c.relname) = lower(? COLLATE \"C\"))
        AND c.relnamespace <> 'pg_catalog'::regnamespace AND pg_table_is_visible(c.oid)
    )
    SELECT 'column', t.name, a.attname::text, upper(format_type(a.atttypid, NULL)),
        CASE WHEN a.attnotnull THEN '' ELSE 'nullable' END, a.attnum::int8
    FROM t JOIN pg_attribute a ON a.attrelid = t.oid WHERE a.attnum > 0 AND NOT a.attisdropped
    UNION ALL
    SELECT CASE k.contype WHEN 'p' THEN 'primary' ELSE 'foreign' END, t.name,
        CASE k.contype WHEN 'p' THEN a.attname ELSE k.conname END::text, a.attname::text,
        CASE k.confdeltype WHEN 'c' THEN 'CASCADE' WHEN 'n' THEN 'SET NULL' ELSE '' END
            || ':' || coalesce(target.relname::text, ''), u.place
    FROM t JOIN pg_constraint k ON k.conrelid = t.oid AND k.contype IN ('p', 'f')
    CROSS JOIN unnest(k.conkey) WITH ORDINALITY AS u(number, place)
    JOIN pg_attribute a ON a.attrelid = t.oid AND a.attnum = u.number
    LEFT JOIN pg_class target ON target.oid = k.confrelid
    UNION ALL
    SELECT 'index', t.name, c.relname::text, coalesce(a.attname::text, ''),
        CASE WHEN i.indisunique THEN 'u' ELSE '' END || CASE WHEN i.indpred IS NULL THEN '' ELSE 'p' END, u.place
    FROM t JOIN pg_index i ON i.indrelid = t.oid AND NOT i.indisprimary
    JOIN pg_class c ON c.oid = i.indexrelid
    CROSS JOIN unnest(i.indkey::int2[]) WITH ORDINALITY AS u(number, place)
    LEFT JOIN pg_attribute a ON a.attrelid = t.oid AND a.attnum = u.number
    UNION ALL
    SELECT 'policy', t.name, p.polname::text, '', '', 0 FROM t JOIN pg_policy p ON p.polrelid = t.oid AND t.is_forced
    ORDER BY 6";

pub(super) async fn read(session: &Session) -> Result<LiveTables> {
    read_matching(session, None).await
}

/// Only the table called `name`, in any case.
pub(super) async fn read_table(session: &Session, name: &str) -> Result<LiveTables> {
    read_matching(session, Some(name)).await
}

async fn read_matching(session: &Session, name: Option<&str>) -> Result<LiveTables> {
    let query = match session.backend() {
        Backend::Sqlite => SQLITE,
        Backend::Postgres => POSTGRES,
    };
    let values = [name.is_none().into(), name.unwrap_or_default().into()];

    let mut tables = LiveTables::new();
    for row in session.read(query, values, &[Storage::Text; 5]).await? {
        let [kind, table, name, detail, flags] =
            [0, 1, 2, 3, 4].map(|position| row[position].to_string());
        let table = tables.entry(table).or_default();
        match kind.as_str() {
            "column" => table.columns.push(LiveColumn {
                name,
                type_name: detail,
                nullable: !flags.is_empty(),
            }),
            "primary" => table.primary_key.push(name),
            "policy" => table.is_protected |= name == POLICY,
            "foreign" => {
                let key = table.foreign_keys.entry(name).or_default();
                let (on_delete, target) = flags.split_once(':').unwrap_or_default();
                (key.on_delete, key.target) = (on_delete.to_owned(), target.to_owned());
                key.columns.push(detail);
            }
            _ => {
                let index = table.indexes.entry(name).or_default();
                (index.unique, index.is_partial) = (flags.contains('u'), flags.contains('p'));
                index.terms.push(Some(detail).filter(|column| !column.is_empty()));
            }
        }
    }
    Ok(tables)
}
