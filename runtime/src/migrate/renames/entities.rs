//! Moves what is kept under an entity's name.

use std::collections::BTreeMap;

use entigen_schema::Storage::Text;

use super::{Rename, events};
use crate::engine::Session;
use crate::migrate::system;
use crate::sql::select::table_exists;
use crate::{Result, Value};

/// Which entity each table had at the last auto-migration.
const TABLES: &str = "_entigen_tables";

/// For each table with an entity's name in its key, how to clear a name and how to move one.
const KEYED: [(&str, &str); 4] = [
    (
        "DELETE FROM _entigen_tombstones WHERE entity = ?",
        "UPDATE _entigen_tombstones SET entity = ? WHERE entity = ?",
    ),
    (
        "DELETE FROM _entigen_fields WHERE entity = ?",
        "UPDATE _entigen_fields SET entity = ? WHERE entity = ?",
    ),
    (
        "DELETE FROM _entigen_documents WHERE entity = ?",
        "UPDATE _entigen_documents SET entity = ? WHERE entity = ?",
    ),
    (
        "DELETE FROM _entigen_updates WHERE entity = ?",
        "UPDATE _entigen_updates SET entity = ? WHERE entity = ?",
    ),
];

/// Renames the entities all at once, by way of names that none can have.
pub(super) async fn rename(session: &Session, renames: &[Rename]) -> Result<()> {
    let names: BTreeMap<&str, &str> = renames
        .iter()
        .filter(|rename| rename.from != rename.to)
        .map(|rename| (rename.from.as_str(), rename.to.as_str()))
        .collect();
    if names.is_empty() {
        return Ok(());
    }
    let interim = |old: &str| format!(".{old}");
    for old in names.keys() {
        move_name(session, old, &interim(old)).await?;
    }
    for (old, new) in &names {
        move_name(session, &interim(old), new).await?;
    }
    events::rename_set_aside(session, &names).await?;
    // What a migration has renamed must not be taken for a new rename by `follow_registered`.
    if session.execute(&table_exists(session.backend(), TABLES)).await? > 0 {
        for old in names.keys() {
            session.write("DELETE FROM _entigen_tables WHERE entity = ?", [(*old).into()]).await?;
        }
    }
    rename_seeds(session, &names).await
}

async fn move_name(session: &Session, old: &str, new: &str) -> Result<()> {
    let names = || [new.into(), old.into()];
    for (clear, rename) in KEYED {
        // Anything there is left from an entity that was dropped.
        session.write(clear, [new.into()]).await?;
        session.write(rename, names()).await?;
    }
    session.write("UPDATE _entigen_outbox SET entity = ? WHERE entity = ?", names()).await.map(drop)
}

/// A seed with no name of its own is recorded as `posts`, `posts#2` and so on.
///
/// The old entry stays, since a seed may have been given just that name, and must not run again either.
async fn rename_seeds(session: &Session, names: &BTreeMap<&str, &str>) -> Result<()> {
    const RECORD: &str = "INSERT INTO _entigen_seeds (name) VALUES (?) ON CONFLICT DO NOTHING";
    let mut renamed = Vec::new();
    for entry in session.read("SELECT name FROM _entigen_seeds", [], &[Text]).await?.concat() {
        let entry = entry.to_string();
        let (entity, number) = entry.split_at(entry.find('#').unwrap_or(entry.len()));
        if let Some(new) = names.get(entity) {
            renamed.push(format!("{new}{number}"));
            if names.values().any(|taken| *taken == entity) {
                session
                    .write("DELETE FROM _entigen_seeds WHERE name = ?", [(&entry).into()])
                    .await?;
            }
        }
    }
    for entry in renamed {
        session.write(RECORD, [entry.into()]).await?;
    }
    Ok(())
}

/// Records which entity each table has, and takes a new name for one of them as a rename.
pub(super) async fn follow_registered(session: &Session) -> Result<()> {
    const RECORD: &str = "
        INSERT INTO _entigen_tables (name, entity) VALUES (?, ?)
        ON CONFLICT (name) DO UPDATE SET entity = excluded.entity";
    let schema = session.engine.catalogs.registered();
    if schema.entities.is_empty() {
        return Ok(());
    }
    let layout = system::table(TABLES, 1, &[("name", Text), ("entity", Text)]);
    system::prepare_with(session, &[layout]).await?;
    let transaction = system::begin_locked(&session.without_scope().as_schema_owner()).await?;
    let session = &transaction.session;
    let rows = session.read("SELECT name, entity FROM _entigen_tables", [], &[Text; 2]).await?;
    let recorded: BTreeMap<String, String> =
        rows.iter().map(|row| (row[0].to_string(), row[1].to_string())).collect();

    let mut renames = Vec::new();
    for entity in &schema.entities {
        let old = recorded.get(&entity.table);
        if old == Some(&entity.name) {
            continue;
        }
        // If either name has another table, it is the tables that have changed hands.
        let is_new_name = recorded.values().all(|known| *known != entity.name);
        if let Some(old) = old.filter(|old| is_new_name && schema.entity(old).is_none()) {
            renames.push(Rename {
                from: old.clone(),
                to: entity.name.clone(),
                ..Rename::default()
            });
        }
        session.write(RECORD, [Value::from(&entity.table), Value::from(&entity.name)]).await?;
    }
    rename(session, &renames).await?;
    transaction.commit().await
}
