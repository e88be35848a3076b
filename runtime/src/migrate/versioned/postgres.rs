//! Changes as PostgreSQL statements: take down what is in the way, alter in place, put back.

use super::changes::{Changes, Kept};
use crate::Backend::Postgres;
use crate::migrate::layout::{ColumnLayout, ForeignKey};
use crate::sql::{bag, convert, ddl, policy, quote};

pub(super) fn statements(changes: &Changes<'_>) -> Vec<String> {
    let (drops, additions) = shadow_statements(changes);
    let body = [drops, convert::with_functions(table_statements(changes)), additions].concat();
    let opened: Vec<&Kept<'_>> = changes
        .kept
        .iter()
        .filter(|table| needs_opening(changes, table, !body.is_empty()))
        .collect();
    let lifts = opened
        .iter()
        .filter(|table| table.old.tenant.is_some())
        .flat_map(|table| policy::lift(&table.old.name));
    let unprotected = opened.iter().map(|table| table.new).chain(changes.created.iter().copied());
    lifts.chain(body).chain(unprotected.flat_map(policy::protect)).collect()
}

/// The generated columns of bags to drop first, and those to add last.
fn shadow_statements(changes: &Changes<'_>) -> (Vec<String>, Vec<String>) {
    let (mut drops, mut additions) = (Vec::new(), Vec::new());
    for table in &changes.kept {
        let stays = |bag: &ColumnLayout| {
            table.pairs().any(|(old, new)| {
                old.is_bag && new.is_bag && [&old.name, &new.name] == [&bag.name; 2]
            })
        };
        let changed = |column: &&ColumnLayout| column.is_bag && !stays(column);
        drops.extend(
            table
                .old
                .columns
                .iter()
                .filter(changed)
                .map(|old| bag::drop_shadow(&table.old.name, &old.name)),
        );
        additions.extend(
            table
                .new
                .columns
                .iter()
                .filter(changed)
                .map(|new| bag::add_shadow(&table.new.name, &new.name)),
        );
    }
    for table in &changes.created {
        additions.extend(
            table
                .columns
                .iter()
                .filter(|column| column.is_bag)
                .map(|new| bag::add_shadow(&table.name, &new.name)),
        );
    }
    if !additions.is_empty() {
        additions.splice(0..0, bag::POSTGRES_SETUP.map(str::to_owned));
    }
    (drops, additions)
}

/// Whether a table must be without its policy meanwhile: that changes, or statements read the rows.
fn needs_opening(changes: &Changes<'_>, table: &Kept<'_>, has_statements: bool) -> bool {
    let added = changes.kept.iter().flat_map(|kept| {
        kept.new
            .foreign_keys
            .iter()
            .filter(|key| !keeps_key(changes, kept, key))
            .map(move |key| (kept.new, key))
    });
    let created =
        changes.created.iter().flat_map(|new| new.foreign_keys.iter().map(move |key| (*new, key)));
    let is_checked = added
        .chain(created)
        .any(|(holder, key)| [&holder.name, &key.target].contains(&&table.new.name));
    policy::protect(table.old) != policy::protect(table.new)
        || (has_statements && (table.old != table.new || is_checked))
}

fn table_statements(changes: &Changes<'_>) -> Vec<String> {
    let mut sql = Vec::new();
    let keeps = |table: &Kept<'_>, key: &ForeignKey| keeps_key(changes, table, key);
    for table in &changes.kept {
        let gone = table.old.foreign_keys.iter().filter(|key| !keeps(table, key));
        sql.extend(gone.map(|key| {
            alter(&table.old.name, &format!("DROP CONSTRAINT IF EXISTS {}", quote(&key.name)))
        }));
    }
    if !changes.dropped.is_empty() {
        // In one statement, since they may refer to each other.
        let names: Vec<String> = changes.dropped.iter().map(|table| table.name.clone()).collect();
        sql.push(format!("DROP TABLE {}", ddl::names(&names)));
    }
    for table in &changes.kept {
        sql.extend(
            table.dropped_indexes().map(|index| format!("DROP INDEX {}", quote(&index.name))),
        );
        if !keeps_key_constraint(table) {
            sql.push(alter(
                &table.old.name,
                &format!("DROP CONSTRAINT {}", quote(&table.old.key_name())),
            ));
        }
    }
    let names = changes.kept.iter().map(|table| (&table.old.name, &table.new.name));
    sql.extend(rename_all(names, |from, to| alter(from, &format!("RENAME TO {}", quote(to)))));
    for table in &changes.kept {
        alter_columns(table, &mut sql);
    }
    for table in &changes.created {
        sql.push(ddl::create_table(Postgres, table));
        sql.extend(table.indexes.iter().map(|index| ddl::create_index(Postgres, table, index)));
    }
    for table in &changes.kept {
        if !keeps_key_constraint(table) {
            let (name, columns) =
                (quote(&table.new.key_name()), ddl::names(&table.new.primary_key));
            sql.push(alter(
                &table.new.name,
                &format!("ADD CONSTRAINT {name} PRIMARY KEY ({columns})"),
            ));
        }
        sql.extend(
            table.created_indexes().map(|index| ddl::create_index(Postgres, table.new, index)),
        );
    }
    for table in &changes.kept {
        let added = table.new.foreign_keys.iter().filter(|key| !keeps(table, key));
        sql.extend(added.map(|key| ddl::add_foreign_key(&table.new.name, key)));
    }
    for table in &changes.created {
        sql.extend(table.foreign_keys.iter().map(|key| ddl::add_foreign_key(&table.name, key)));
    }
    sql
}

fn alter(table: &str, action: &str) -> String {
    format!("ALTER TABLE {} {action}", quote(table))
}

/// The constraint is named after the table, and a later migration must find it by that name.
fn keeps_key_constraint(table: &Kept<'_>) -> bool {
    table.keeps_primary_key() && table.old.name == table.new.name
}

/// A foreign key can stay only if neither it nor the index that it relies on changes.
fn keeps_key(changes: &Changes<'_>, table: &Kept<'_>, key: &ForeignKey) -> bool {
    let target_stays = |target: &Kept<'_>| {
        target.old.name == key.target
            && keeps_key_constraint(target)
            && target.dropped_indexes().all(|index| index.columns != key.target_columns)
    };
    table.old.foreign_keys.contains(key)
        && table.new.foreign_keys.contains(key)
        && table.carried(&key.columns).as_ref() == Some(&key.columns)
        && changes.kept.iter().any(target_stays)
}

/// Renames by way of other names where one takes the name of another.
fn rename_all<'a>(
    names: impl Iterator<Item = (&'a String, &'a String)>,
    rename: impl Fn(&str, &str) -> String,
) -> Vec<String> {
    let renamed: Vec<_> = names.filter(|(old, new)| old != new).collect();
    if renamed.iter().all(|(_, new)| renamed.iter().all(|(old, _)| old != new)) {
        return renamed.iter().map(|(old, new)| rename(old, new)).collect();
    }
    let aside = |nth: usize| format!("_entigen_moving_{nth}");
    let away = renamed.iter().enumerate().map(|(nth, (old, _))| rename(old, &aside(nth)));
    away.chain(renamed.iter().enumerate().map(|(nth, (_, new))| rename(&aside(nth), new))).collect()
}

fn alter_columns(table: &Kept<'_>, sql: &mut Vec<String>) {
    let name = &table.new.name;
    sql.extend(
        table
            .dropped
            .iter()
            .map(|column| alter(name, &format!("DROP COLUMN {}", quote(&column.name)))),
    );
    let names = table.pairs().map(|(old, new)| (&old.name, &new.name));
    sql.extend(rename_all(names, |from, to| {
        alter(name, &format!("RENAME COLUMN {} TO {}", quote(from), quote(to)))
    }));
    for (old, new) in table.pairs() {
        alter_column(name, old, new, sql);
    }
    sql.extend(table.added().map(|column| ddl::add_column(Postgres, name, column, None)));
}

fn alter_column(table: &str, old: &ColumnLayout, new: &ColumnLayout, sql: &mut Vec<String>) {
    let (column, quoted_table) = (quote(&new.name), quote(table));
    let change = |action: &str| alter(table, &format!("ALTER COLUMN {column} {action}"));
    let default =
        new.default.as_ref().map(|default| ddl::default_expression(Postgres, new.storage, default));
    let is_retyped = old.storage != new.storage;

    if old.is_identity && !new.is_identity {
        sql.push(change("DROP IDENTITY"));
    }
    if old.default.is_some() && (is_retyped || default.is_none()) {
        sql.push(change("DROP DEFAULT"));
    }
    if !old.nullable && new.nullable {
        sql.push(change("DROP NOT NULL"));
    }
    if is_retyped {
        let (to, using) = (
            ddl::column_type(Postgres, new.storage),
            convert::expression(Postgres, &column, old, new),
        );
        sql.push(change(&format!("TYPE {to} USING {using}")));
    }
    if let Some(default) = &default {
        if is_retyped || old.default != new.default {
            sql.push(change(&format!("SET DEFAULT {default}")));
        }
        if old.nullable && !new.nullable {
            sql.push(format!(
                "UPDATE {quoted_table} SET {column} = DEFAULT WHERE {column} IS NULL"
            ));
        }
    }
    if old.nullable && !new.nullable {
        sql.push(change("SET NOT NULL"));
    }
    if !old.is_identity && new.is_identity {
        sql.push(change("ADD GENERATED BY DEFAULT AS IDENTITY"));
        let [table_text, column_text] =
            [&quoted_table, &new.name].map(|text| ddl::string_literal(Postgres, text));
        sql.push(format!(
            "SELECT setval(pg_get_serial_sequence({table_text}, {column_text}), max({column})) FROM {quoted_table} WHERE {column} > 0"
        ));
    }
}
