//! Makes what is stored under a name follow a rename.
//!
//! entigen's own tables keep events, tombstones, documents, registries and seeds under the names
//! of an entity, its fields and its tenant. SQL alone cannot rewrite those, so a migration only
//! records its renames in a [`journal`], and entigen carries them out before it next uses the database.

mod entities;
mod events;
mod fields;
pub(crate) mod journal;
mod tenants;

use std::collections::{BTreeMap, BTreeSet};

use entigen_schema::Entity;
use serde::{Deserialize, Serialize};

use super::layout::{ColumnLayout, TableLayout};
use super::system;
use crate::Result;
use crate::engine::{BoxFuture, Session};
use crate::extensible::Indexer;
use tenants::TenantChange;

/// What one migration does to the names of one entity. The journal stores it as JSON.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Rename {
    from: String,
    to: String,
    /// Its table afterwards.
    table: String,
    /// From old name to new. They all change at once, so two may swap.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    fields: BTreeMap<String, String>,
    /// Dropped fields whose names others take.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    replaced: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    tenant: Option<TenantChange>,
    /// Whether the indexes of its bags have a name in them that changes.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    reindex: bool,
}

impl Rename {
    /// `None` if nothing is stored under a name that changes. `pairs` are the columns of both tables.
    pub fn between<'a>(
        old: &TableLayout,
        new: &TableLayout,
        pairs: impl IntoIterator<Item = (&'a ColumnLayout, &'a ColumnLayout)>,
    ) -> Option<Self> {
        let kept: BTreeMap<&String, &String> =
            pairs.into_iter().map(|(old, new)| (&old.name, &new.name)).collect();
        let renamed = kept.iter().filter(|(old, new)| old != new);
        let fields: BTreeMap<String, String> =
            renamed.map(|(old, new)| (old.to_string(), new.to_string())).collect();
        let is_replaced = |name: &&String| old.column(name).is_some() && !kept.contains_key(name);
        let replaced = fields.values().filter(is_replaced).cloned().collect();

        let old_tenant = old.tenant.as_ref().and_then(|name| kept.get(name).copied());
        let keeps_tenant =
            old.tenant.is_some() == new.tenant.is_some() && old_tenant == new.tenant.as_ref();
        let tenant = (!keeps_tenant).then(|| TenantChange {
            was_shared: old.tenant.is_none(),
            old_column: old_tenant.cloned(),
            new_column: new.tenant.clone(),
        });

        let mut bags = old.columns.iter().filter(|column| column.is_bag).peekable();
        let is_stored = bags.peek().is_some() || old.column("version").is_some();
        let moves_indexes = old.name != new.name || old.tenant != new.tenant || tenant.is_some();
        let reindex = bags.any(|bag| moves_indexes || fields.contains_key(&bag.name));
        let is_needed =
            old.entity != new.entity || (is_stored && (moves_indexes || !fields.is_empty()));
        let rename = Self {
            from: old.entity.clone()?,
            to: new.entity.clone()?,
            table: new.name.clone(),
            fields,
            replaced,
            tenant,
            reindex,
        };
        is_needed.then_some(rename)
    }

    /// New names for some fields of `entity`.
    pub fn of_fields(entity: &Entity, fields: BTreeMap<String, String>) -> Self {
        let is_replaced = |name: &&String| entity.position(name).is_some();
        Self {
            from: entity.name.clone(),
            to: entity.name.clone(),
            table: entity.table.clone(),
            replaced: fields.values().filter(is_replaced).cloned().collect(),
            tenant: None,
            reindex: entity.bags().any(|bag| fields.contains_key(&bag.name)),
            fields,
        }
    }

    /// What the field `old` is called afterwards.
    pub fn field<'a>(&'a self, old: &'a str) -> &'a str {
        self.fields.get(old).map_or(old, String::as_str)
    }

    /// Gives the keys of `record` their new names.
    fn rename_keys(&self, record: &mut crate::Record) {
        let entries = std::mem::take(record).into_iter();
        let kept = entries.filter(|(name, _)| !self.replaced.contains(name));
        *record = kept.map(|(name, value)| (self.field(&name).to_owned(), value)).collect();
    }
}

/// Carries out what migrations have recorded, whichever program applied them.
pub(crate) fn follow(session: &Session) -> BoxFuture<'_, ()> {
    Box::pin(async move {
        let owner = session.without_scope().as_schema_owner();
        if !journal::has_entries(&owner).await? {
            return Ok(());
        }
        let transaction = system::begin_locked(&owner).await?;
        let migrations = journal::take(&transaction.session).await?;
        let reindexed = apply(&transaction.session, &migrations).await?;
        transaction.commit().await?;
        restore_indexes(session, &reindexed).await
    })
}

/// For auto-migration, which has no history: follows each entity that has a new name and its old table.
pub(crate) fn follow_registered(session: &Session) -> BoxFuture<'_, ()> {
    Box::pin(entities::follow_registered(session))
}

/// Carries out the renames of each migration in turn. `session` is in a transaction. Returns the
/// entities to give to [`restore_indexes`] once that has committed.
pub(super) async fn apply(
    session: &Session,
    migrations: &[Vec<Rename>],
) -> Result<BTreeSet<String>> {
    // What needs an entity's table waits until its names are those that the database has now.
    let mut waiting: Vec<Rename> = Vec::new();
    for renames in migrations {
        for rename in renames {
            fields::rename(session, rename).await?;
            events::rewrite(session, rename).await?;
        }
        entities::rename(session, renames).await?;
        for earlier in &mut waiting {
            if let Some(later) = renames.iter().find(|later| later.from == earlier.to) {
                earlier.to.clone_from(&later.to);
                earlier.table.clone_from(&later.table);
                earlier.tenant = earlier.tenant.take().map(|change| change.renamed(later));
            }
        }
        waiting.extend_from_slice(renames);
    }
    for rename in &waiting {
        tenants::change(session, rename).await?;
    }
    Ok(waiting.into_iter().filter(|rename| rename.reindex).map(|rename| rename.to).collect())
}

/// Builds every tenant's indexes on the bags of `entities`. On PostgreSQL that takes no transaction.
pub(super) async fn restore_indexes(session: &Session, entities: &BTreeSet<String>) -> Result<()> {
    let schema = &session.catalog().schema;
    for entity in entities.iter().filter_map(|name| schema.entity(name)) {
        Indexer::for_every_tenant(session, entity).apply().await?;
    }
    Ok(())
}
