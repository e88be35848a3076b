//! Changes as PostgreSQL statements: take down what is in the way, alter in place, put back.

use super::changes::{Changes, Kept};
use crate::Backend::Postgres;
use crate::migrate::alter;
use crate::migrate::fill::Rows;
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
    let protections = unprotected.flat_map(policy::protect);
    lifts.chain(body).chain(protections).chain(changes.journal(Postgres)).collect()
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
            alter::table(
                &table.old.name,
                &format!("DROP CONSTRAINT IF EXISTS {}", quote(&key.name)),
            )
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
            sql.push(alter::drop_constraint(&table.old.name, &table.old.key_name()));
        }
    }
    let names = changes.kept.iter().map(|table| (table.old.name.clone(), table.new.name.clone()));
    sql.extend(alter::rename_tables(&names.collect::<Vec<_>>()));
    for table in &changes.kept {
        alter_columns(table, &mut sql);
    }
    for table in &changes.kept {
        add_columns(changes, table, &mut sql);
    }
    for table in &changes.created {
        sql.push(ddl::create_table(Postgres, table));
        sql.extend(table.indexes.iter().map(|index| ddl::create_index(Postgres, table, index)));
    }
    for table in &changes.kept {
        if !keeps_key_constraint(table) {
            sql.push(alter::add_primary_key(table.new));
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

/// The rows of the table once its columns have their new names.
fn rows<'a>(table: &Kept<'a>) -> Rows<'a> {
    Rows::of(table.new, &table.new.name, |name| {
        table.pairs().any(|(_, new)| new.name == name).then_some(name)
    })
}

fn alter_columns(table: &Kept<'_>, sql: &mut Vec<String>) {
    let name = &table.new.name;
    let drop = |column: &&ColumnLayout| {
        alter::table(name, &format!("DROP COLUMN {}", quote(&column.name)))
    };
    sql.extend(table.dropped.iter().map(drop));
    sql.extend(alter::rename_columns(name, &table.names()));
    for (old, new) in table.pairs() {
        alter_column(table, old, new, sql);
    }
}

fn add_columns(changes: &Changes<'_>, table: &Kept<'_>, sql: &mut Vec<String>) {
    let name = &table.new.name;
    for column in table.added() {
        if let Some(tenant) = changes.inherited_tenant(table, column) {
            let optional = ColumnLayout { nullable: true, ..column.clone() };
            sql.extend([
                ddl::add_column(Postgres, name, &optional, None),
                format!(
                    "UPDATE {} SET {} = {}",
                    quote(name),
                    quote(&column.name),
                    tenant.value(name, true)
                ),
                alter::column(name, &column.name, "SET NOT NULL"),
            ]);
        } else if column.generated.is_some() {
            sql.extend(rows(table).add_on_postgres(column));
        } else {
            sql.push(ddl::add_column(Postgres, name, column, None));
        }
    }
}

fn alter_column(kept: &Kept<'_>, old: &ColumnLayout, new: &ColumnLayout, sql: &mut Vec<String>) {
    let table = &kept.new.name;
    let change = |action: &str| alter::column(table, &new.name, action);
    let is_retyped = old.storage != new.storage;

    if old.is_identity && !new.is_identity {
        sql.push(change("DROP IDENTITY"));
    }
    if old.default.is_some() && (is_retyped || new.default.is_none()) {
        sql.push(change("DROP DEFAULT"));
    }
    if !old.nullable && new.nullable {
        sql.push(change("DROP NOT NULL"));
    }
    if is_retyped {
        sql.push(alter::change_type(table, old, new));
    }
    if is_retyped || old.default != new.default {
        sql.extend(alter::set_default(table, new));
    }
    if old.nullable && !new.nullable {
        // After a change of type a null may be a value that did not convert, and that must fail.
        if !is_retyped && new.default.is_some() {
            let column = quote(&new.name);
            sql.push(format!(
                "UPDATE {} SET {column} = DEFAULT WHERE {column} IS NULL",
                quote(table)
            ));
        } else if convert::loss(old.storage, new.storage).is_none() {
            sql.extend(rows(kept).update(Postgres, new, false));
        }
        sql.push(change("SET NOT NULL"));
    }
    if !old.is_identity && new.is_identity {
        sql.extend(alter::start_counting(table, &new.name));
    }
}
