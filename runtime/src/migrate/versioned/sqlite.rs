//! Changes as SQLite statements. What it cannot alter in place, it does by rebuilding the table.

use super::changes::{Changes, Kept};
use crate::Backend::Sqlite;
use crate::migrate::layout::{ColumnDefault, ColumnLayout, ForeignKey};
use crate::sql::{convert, ddl, quote};

/// Dropping a table would set off its children's `ON DELETE`, and the pragma that prevents that
/// does nothing inside a transaction. So such a script opens its own, between these two texts.
pub(super) const REBUILD_START: &str =
    "-- no-transaction\nPRAGMA foreign_keys = OFF;\nBEGIN IMMEDIATE;\n";
pub(super) const REBUILD_END: &str = "COMMIT;\nPRAGMA foreign_keys = ON;\n";

/// The pragma only lists violations. The constraint turns them into a failure.
const CHECK_KEYS: [&str; 3] = [
    "CREATE TEMP TABLE _entigen_check (broken INTEGER CONSTRAINT \"every foreign key must hold\" CHECK (broken = 0))",
    "INSERT INTO _entigen_check SELECT count(*) FROM pragma_foreign_key_check",
    "DROP TABLE _entigen_check",
];

pub(super) fn script(changes: &Changes<'_>, notes: &str) -> String {
    let (altered, rebuilt): (Vec<&Kept<'_>>, Vec<&Kept<'_>>) =
        changes.kept.iter().partition(|table| can_alter(changes, table));
    let aside = |nth: usize| format!("_entigen_new_{nth}");
    let mut sql = Vec::new();
    for table in &altered {
        sql.extend(
            table.dropped_indexes().map(|index| format!("DROP INDEX {}", quote(&index.name))),
        );
    }
    for (nth, table) in rebuilt.iter().enumerate() {
        copy(table, &aside(nth), &mut sql);
    }
    let gone = rebuilt.iter().map(|table| table.old).chain(changes.dropped.iter().copied());
    sql.extend(gone.map(|table| format!("DROP TABLE {}", quote(&table.name))));
    for (nth, table) in rebuilt.iter().enumerate() {
        sql.push(format!(
            "ALTER TABLE {} RENAME TO {}",
            quote(&aside(nth)),
            quote(&table.new.name)
        ));
    }
    sql.extend(changes.created.iter().map(|table| ddl::create_table(Sqlite, table)));
    for table in &altered {
        alter(table, &mut sql);
    }
    for table in rebuilt.iter().map(|table| table.new).chain(changes.created.iter().copied()) {
        sql.extend(table.indexes.iter().map(|index| ddl::create_index(Sqlite, table, index)));
    }

    if rebuilt.is_empty() && changes.dropped.is_empty() {
        return super::script(notes, &sql);
    }
    sql.extend(CHECK_KEYS.map(str::to_owned));
    let rebuilds = rebuilt.iter().map(|table| {
        format!(
            "-- {} is rebuilt: triggers and indexes of your own on it must be made again.\n",
            quote(&table.new.name)
        )
    });
    format!(
        "{REBUILD_START}\n{}\n{REBUILD_END}",
        super::script(&rebuilds.fold(notes.to_owned(), |notes, line| notes + &line), &sql)
    )
}

/// The foreign key that a column can bring with it when it is added.
fn own_key<'a>(table: &Kept<'a>, column: &ColumnLayout) -> Option<&'a ForeignKey> {
    table
        .new
        .foreign_keys
        .iter()
        .find(|key| column.default.is_none() && key.columns == [column.name.as_str()])
}

fn can_alter(changes: &Changes<'_>, table: &Kept<'_>) -> bool {
    let is_same = |(old, new): (&ColumnLayout, &ColumnLayout)| {
        (old.storage, old.nullable, &old.default, old.is_identity)
            == (new.storage, new.nullable, &new.default, new.is_identity)
    };
    let is_addable = |column: &ColumnLayout| match column.default {
        None => column.nullable,
        Some(ColumnDefault::Literal(_)) => true,
        Some(ColumnDefault::Now | ColumnDefault::Sql(_)) => false,
    };
    // SQLite does not go by the names of keys. It does go by the name of the target's table.
    let is_carried = |old: &ForeignKey, new: &ForeignKey| {
        table.carried(&old.columns).is_some_and(|columns| {
            ForeignKey { name: new.name.clone(), columns, ..old.clone() } == *new
        }) && changes
            .kept
            .iter()
            .any(|target| target.old.name == old.target && target.new.name == new.target)
    };
    let (old_keys, new_keys) = (&table.old.foreign_keys, &table.new.foreign_keys);
    let is_brought =
        |new: &ForeignKey| table.added().any(|column| own_key(table, column) == Some(new));
    table.old.name == table.new.name
        && table.dropped.is_empty()
        && table.keeps_primary_key()
        && table.pairs().all(is_same)
        && table.added().all(is_addable)
        && old_keys.iter().all(|old| new_keys.iter().any(|new| is_carried(old, new)))
        && new_keys
            .iter()
            .all(|new| is_brought(new) || old_keys.iter().any(|old| is_carried(old, new)))
}

fn alter(table: &Kept<'_>, sql: &mut Vec<String>) {
    let name = &table.new.name;
    for (old, new) in table.pairs().filter(|(old, new)| old.name != new.name) {
        sql.push(format!(
            "ALTER TABLE {} RENAME COLUMN {} TO {}",
            quote(name),
            quote(&old.name),
            quote(&new.name)
        ));
    }
    sql.extend(
        table.added().map(|column| ddl::add_column(Sqlite, name, column, own_key(table, column))),
    );
    sql.extend(table.created_indexes().map(|index| ddl::create_index(Sqlite, table.new, index)));
}

/// Makes the new table under the name `aside`, and fills it.
fn copy(table: &Kept<'_>, aside: &str, sql: &mut Vec<String>) {
    let source = quote(&table.old.name);
    sql.push(ddl::create_table_as(Sqlite, table.new, aside));
    if table.pairs().any(|(old, new)| old.is_identity && new.is_identity) {
        // Or the ids of deleted rows would be given out again.
        let [to, from] = [aside, &table.old.name].map(|name| ddl::string_literal(Sqlite, name));
        sql.push(format!(
            "INSERT INTO sqlite_sequence SELECT {to}, seq FROM sqlite_sequence WHERE name = {from}"
        ));
    }
    let value = |(old, new): (&ColumnLayout, &ColumnLayout)| {
        (
            new.name.clone(),
            convert::expression(Sqlite, &format!("{source}.{}", quote(&old.name)), old, new),
        )
    };
    let (names, values): (Vec<String>, Vec<String>) = table.pairs().map(value).unzip();
    if !names.is_empty() {
        sql.push(format!(
            "INSERT INTO {} ({})\nSELECT {}\nFROM {source}",
            quote(aside),
            ddl::names(&names),
            values.join(", ")
        ));
    }
}
