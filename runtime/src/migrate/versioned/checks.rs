//! The checks with which a SQLite script stops before it loses something.
//!
//! Plain SQLite cannot raise an error. So each check inserts what it finds into a temporary table
//! whose constraints allow nothing, and any tool that applies the script shows the constraint's name.

use super::changes::Kept;
use crate::Backend::Sqlite;
use crate::migrate::layout::{ColumnLayout, KeyAction};
use crate::sql::{ddl, quote};

pub(super) const DROP_TABLE: &str = "DROP TABLE _entigen_check";

#[derive(Clone, Copy)]
pub(super) enum Check {
    Columns,
    Keys,
    /// `migrate up` skips this one, since it makes them again.
    OwnObjects,
    Ids,
    References,
}

impl Check {
    pub const ALL: [Self; 5] =
        [Self::Columns, Self::Keys, Self::OwnObjects, Self::Ids, Self::References];

    /// Its column, and the name of the constraint on that.
    fn definition(self) -> (&'static str, &'static str) {
        match self {
            Self::Columns => (
                "unknown_column",
                "a rebuilt table must have only the columns that this script knows",
            ),
            Self::Keys => (
                "unknown_key",
                "a rebuilt table must have only the foreign keys that this script knows",
            ),
            Self::OwnObjects => {
                ("own_object", "only `entigen migrate up` keeps your own triggers and indexes")
            }
            Self::Ids => ("bad_id", "every id must convert to an integer"),
            Self::References => ("broken_key", "every foreign key must hold"),
        }
    }

    /// How its statement starts. The rest is a query.
    pub fn insert(self) -> String {
        format!("INSERT INTO _entigen_check ({})", self.definition().0)
    }

    /// What it means that its query gave `found`.
    #[cfg(feature = "sqlite")]
    pub fn explain(self, found: &str) -> String {
        const REMEDY: &str = "After a merge, write the migration again with `migrate diff NAME --replace MIGRATION`; \
                              for a change made by hand, edit the script to keep or drop it";
        match self {
            Self::Columns => format!(
                "the column `{found}` is new or changed since the script was written, and rebuilding the table would lose that. {REMEDY}"
            ),
            Self::Keys => format!(
                "the foreign key on `{found}` is new or changed since the script was written, and rebuilding the table would lose that. {REMEDY}"
            ),
            _ => format!("{} (`{found}`)", self.definition().1),
        }
    }

    fn statement(self, query: &str) -> String {
        format!("{}\n{query}", self.insert())
    }
}

pub(super) fn create_table() -> String {
    let column = |check: Check| {
        let (name, rule) = check.definition();
        format!("{name} CONSTRAINT {} CHECK ({name} IS NULL)", quote(rule))
    };
    format!("CREATE TEMP TABLE _entigen_check (\n    {}\n)", Check::ALL.map(column).join(",\n    "))
}

pub(super) fn references_hold() -> String {
    Check::References.statement("SELECT \"table\" FROM pragma_foreign_key_check")
}

/// SQLite would make up an id in place of a null. `value` is the SQL for the new one.
pub(super) fn ids_convert(table: &str, column: &str, value: &str) -> String {
    let table = quote(table);
    let rows = format!("SELECT {table}.{} AS old, {value} AS new FROM {table}", quote(column));
    let query = format!("SELECT quote(old) FROM ({rows}) WHERE new IS NULL");
    Check::Ids.statement(&query)
}

/// Checks that the table is the one that the script was written for. What auto-migration may have
/// done ahead of the script is allowed too.
pub(super) fn table_is_known(table: &Kept<'_>) -> [String; 3] {
    let name = ddl::string_literal(Sqlite, &table.old.name);
    let literals = |texts: Vec<String>| {
        let mut literals = Vec::new();
        for literal in texts.iter().map(|text| ddl::string_literal(Sqlite, text)) {
            if !literals.contains(&literal) {
                literals.push(literal);
            }
        }
        literals.join(", ")
    };
    let columns = literals(known_columns(table));
    let keys = literals(known_keys(table));
    [
        Check::Columns.statement(&format!(
            "SELECT {name} || '.' || name FROM pragma_table_xinfo({name})\n\
             WHERE name || ' ' || upper(type) || CASE WHEN \"notnull\" OR pk THEN ' NOT NULL' ELSE '' END NOT IN ({columns})"
        )),
        Check::Keys.statement(&format!(
            "SELECT {name} || '.' || \"from\" FROM pragma_foreign_key_list({name})\n\
             WHERE \"from\" || ' ' || \"table\" || ' ' || replace(on_delete, 'NO ACTION', 'RESTRICT') NOT IN ({keys})"
        )),
        Check::OwnObjects.statement(&format!(
            "SELECT name FROM sqlite_master\n\
             WHERE type <> 'table' AND tbl_name = {name} COLLATE NOCASE AND sql NOTNULL AND name NOT GLOB '_entigen_*'"
        )),
    ]
}

fn known_columns(table: &Kept<'_>) -> Vec<String> {
    let describe = |column: &ColumnLayout, nullable: bool| {
        let constraint = if nullable { "" } else { " NOT NULL" };
        format!("{} {}{constraint}", column.name, ddl::type_name(Sqlite, column.storage))
    };
    let relaxed = table.pairs().filter(|(_, new)| new.nullable).map(|(old, _)| old);
    let relaxed = relaxed.chain(table.dropped.iter().copied()).map(|old| describe(old, true));
    table.old.columns.iter().map(|old| describe(old, old.nullable)).chain(relaxed).collect()
}

fn known_keys(table: &Kept<'_>) -> Vec<String> {
    let mut known = Vec::new();
    for key in table.old.foreign_keys.iter().chain(&table.new.foreign_keys) {
        let action = match key.on_delete {
            KeyAction::Restrict => "RESTRICT",
            KeyAction::Cascade => "CASCADE",
            KeyAction::SetNull => "SET NULL",
        };
        known.extend(key.columns.iter().map(|column| format!("{column} {} {action}", key.target)));
    }
    known
}
