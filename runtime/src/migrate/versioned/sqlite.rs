//! Changes as SQLite statements. What it cannot alter in place, it does by rebuilding the table.

use entigen_schema::Storage;

use super::changes::{Changes, Kept};
use super::checks;
use crate::Backend::Sqlite;
use crate::migrate::alter::{self, COPY_PREFIX};
use crate::migrate::fill::Rows;
use crate::migrate::layout::{ColumnDefault, ColumnLayout, ForeignKey};
use crate::sql::{convert, ddl, quote};

/// Dropping a table would set off its children's `ON DELETE`, and the pragma that prevents that
/// does nothing inside a transaction. So such a script opens its own, between these two texts.
const REBUILD_START: &str = "-- no-transaction\nPRAGMA foreign_keys = OFF;\nBEGIN IMMEDIATE;\n";
const REBUILD_END: &str = "COMMIT;\nPRAGMA foreign_keys = ON;\n";

pub(super) fn script(changes: &Changes<'_>, notes: &str) -> String {
    let (altered, rebuilt): (Vec<&Kept<'_>>, Vec<&Kept<'_>>) =
        changes.kept.iter().partition(|table| can_alter(changes, table));
    let aside = |nth: usize| format!("{COPY_PREFIX}{nth}");
    let mut sql = Vec::new();
    for table in &altered {
        sql.extend(
            table.dropped_indexes().map(|index| format!("DROP INDEX {}", quote(&index.name))),
        );
    }
    for (nth, table) in rebuilt.iter().enumerate() {
        // So that the indexes which are left are somebody else's, and are kept.
        sql.extend(
            table
                .old
                .indexes
                .iter()
                .map(|index| format!("DROP INDEX IF EXISTS {}", quote(&index.name))),
        );
        sql.extend(checks::table_is_known(table));
        copy(changes, table, &aside(nth), &mut sql);
    }
    let gone = rebuilt.iter().map(|table| table.old).chain(changes.dropped.iter().copied());
    sql.extend(gone.map(|table| format!("DROP TABLE {}", quote(&table.name))));
    for (nth, table) in rebuilt.iter().enumerate() {
        sql.extend(alter::rename_tables(&[(aside(nth), table.new.name.clone())]));
    }
    sql.extend(changes.created.iter().map(|table| ddl::create_table(Sqlite, table)));
    for table in &altered {
        alter_in_place(table, &mut sql);
    }
    for table in rebuilt.iter().map(|table| table.new).chain(changes.created.iter().copied()) {
        sql.extend(table.indexes.iter().map(|index| ddl::create_index(Sqlite, table, index)));
    }
    sql.extend(changes.journal(Sqlite));

    if rebuilt.is_empty() && changes.dropped.is_empty() {
        return super::script(notes, &sql);
    }
    sql.insert(0, checks::create_table());
    sql.extend([checks::references_hold(), checks::DROP_TABLE.to_owned()]);
    format!("{REBUILD_START}\n{}\n{REBUILD_END}", super::script(notes, &sql))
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
        None => column.nullable && column.generated.is_none(),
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

fn alter_in_place(table: &Kept<'_>, sql: &mut Vec<String>) {
    let name = &table.new.name;
    sql.extend(alter::rename_columns(name, &table.names()));
    sql.extend(
        table.added().map(|column| ddl::add_column(Sqlite, name, column, own_key(table, column))),
    );
    sql.extend(table.created_indexes().map(|index| ddl::create_index(Sqlite, table.new, index)));
}

/// Makes the new table under the name `aside`, and fills it.
fn copy(changes: &Changes<'_>, table: &Kept<'_>, aside: &str, sql: &mut Vec<String>) {
    sql.push(ddl::create_table_as(Sqlite, table.new, aside));
    if table.pairs().any(|(old, new)| old.is_identity && new.is_identity) {
        sql.push(alter::carry_counter(&table.old.name, aside));
    }
    let mut names = Vec::new();
    let mut values = Vec::new();
    for &(old, new) in &table.columns {
        let Some(value) = value(changes, table, old, new) else {
            continue;
        };
        let is_row_id = new.storage == Storage::Int && table.new.primary_key == [new.name.as_str()];
        if let Some(old) =
            old.filter(|old| is_row_id && (old.storage != new.storage || old.nullable))
        {
            sql.push(checks::ids_convert(&table.old.name, &old.name, &value));
        }
        names.push(new.name.clone());
        values.push(value);
    }
    if !names.is_empty() {
        sql.push(alter::copy_rows(&table.old.name, aside, &names, &values));
    }
}

/// What the column `new` is given from a row of the old table, unless that is its default.
fn value(
    changes: &Changes<'_>,
    table: &Kept<'_>,
    old: Option<&ColumnLayout>,
    new: &ColumnLayout,
) -> Option<String> {
    let source = &table.old.name;
    let rows = Rows::of(table.new, source, |name| {
        table.pairs().find(|(_, new)| new.name == name).map(|(old, _)| old.name.as_str())
    });
    let Some(old) = old else {
        let tenant = changes.inherited_tenant(table, new).map(|tenant| tenant.value(source, false));
        return tenant.or_else(|| rows.value(Sqlite, new, None));
    };
    let value =
        convert::expression(Sqlite, &format!("{}.{}", quote(source), quote(&old.name)), old, new);
    let has_gaps =
        old.nullable && !new.nullable && convert::loss(old.storage, new.storage).is_none();
    rows.value(Sqlite, new, Some(&value)).filter(|_| has_gaps).or(Some(value))
}
