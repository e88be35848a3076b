//! Moves what is kept under a tenant, when an entity gains, loses or changes its tenant column.

use std::collections::BTreeMap;

use entigen_schema::Storage::Text;
use serde::{Deserialize, Serialize};

use super::{Rename, fields};
use crate::engine::Session;
use crate::migrate::live;
use crate::sql::{Effect, Sql, quote};
use crate::{Json, Record, Result};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct TenantChange {
    pub was_shared: bool,
    /// What the old tenant column is called afterwards, if it is kept.
    pub old_column: Option<String>,
    pub new_column: Option<String>,
}

impl TenantChange {
    /// The same change, in the names that `later` gives the columns.
    pub fn renamed(self, later: &Rename) -> Self {
        let renamed = |column: Option<String>| column.map(|name| later.field(&name).to_owned());
        Self { old_column: renamed(self.old_column), new_column: renamed(self.new_column), ..self }
    }
}

/// An entity's table, with expressions for each row's tenant as entigen's own tables have it.
struct Rows<'a> {
    session: &'a Session,
    entity: &'a str,
    table: String,
    /// `None` if its column is gone.
    old_tenant: Option<String>,
    new_tenant: String,
}

pub(super) async fn change(session: &Session, rename: &Rename) -> Result<()> {
    let Some(change) = &rename.tenant else {
        return Ok(());
    };
    // A later migration may have dropped the table, or either column.
    let Some(live) = live::read_table(session, &rename.table).await?.remove(&rename.table) else {
        return Ok(());
    };
    let as_text = |column: &String| {
        live.column(column).map(|_| format!("CAST(source.{} AS TEXT)", quote(column)))
    };
    let none = || Some("''".to_owned());
    let Some(new_tenant) = change.new_column.as_ref().map_or_else(none, as_text) else {
        return Ok(());
    };
    let old_tenant =
        if change.was_shared { none() } else { change.old_column.as_ref().and_then(as_text) };
    let rows =
        Rows { session, entity: &rename.to, table: quote(&rename.table), old_tenant, new_tenant };

    if live.is_protected {
        session.script(format!("ALTER TABLE {} NO FORCE ROW LEVEL SECURITY", rows.table)).await?;
    }
    rows.move_documents().await?;
    if change.was_shared {
        // Those from before the column, which do not name a tenant themselves.
        rows.update("_entigen_outbox", "").await?;
    }
    rows.copy_registries(change.new_column.is_none()).await?;
    if live.is_protected {
        session.script(format!("ALTER TABLE {} FORCE ROW LEVEL SECURITY", rows.table)).await?;
    }
    Ok(())
}

impl Rows<'_> {
    /// Gives each row of one of entigen's tables the new tenant of the row that it is about.
    async fn update(&self, table: &str, condition: &str) -> Result<u64> {
        let Self { table: source, old_tenant, new_tenant, .. } = self;
        let was_theirs = old_tenant.as_deref().unwrap_or("own.tenant_id");
        let mut sql = Sql::new(self.session.backend(), Effect::Write);
        // Materialised, so that SQLite can index the ids.
        sql.text = format!(
            "WITH source AS MATERIALIZED (SELECT CAST(id AS TEXT) AS _entigen_id, source.* FROM {source} AS source)
             UPDATE {table} AS own SET tenant_id = {new_tenant} FROM source
             WHERE own.row_id = source._entigen_id AND own.tenant_id = {was_theirs} {condition} AND own.entity = "
        );
        sql.bind_owned(Text, self.entity);
        self.session.execute(&sql).await
    }

    async fn move_documents(&self) -> Result<()> {
        // Where tenants had the same id, the keys could collide. Such a document begins again from its row.
        const IS_ALONE: &str = "
            AND (own.entity, own.row_id) IN (SELECT entity, row_id FROM _entigen_documents GROUP BY 1, 2 HAVING count(*) = 1)";
        self.update("_entigen_updates", IS_ALONE).await?;
        self.update("_entigen_documents", IS_ALONE).await.map(drop)
    }

    /// Gives each tenant the definitions that its rows were written under.
    async fn copy_registries(&self, is_shared: bool) -> Result<()> {
        let Self { session, entity, table, old_tenant, new_tenant } = self;
        let moves: Vec<(String, String)> = if is_shared {
            let tenants = fields::tenants_with_registry(session, entity).await?;
            tenants.into_iter().map(|tenant| (tenant, String::new())).collect()
        } else if let Some(old_tenant) = old_tenant {
            let mut sql = Sql::new(session.backend(), Effect::Read);
            sql.text = format!(
                "SELECT DISTINCT {old_tenant}, {new_tenant} FROM {table} AS source ORDER BY 1"
            );
            sql.output = vec![Text; 2];
            let rows = session.rows(&sql).await?;
            rows.iter().map(|row| (row[0].to_string(), row[1].to_string())).collect()
        } else {
            Vec::new()
        };
        let mut registries = BTreeMap::<String, Record>::new();
        for (old, new) in moves {
            if let Some(registry) = fields::registry(session, entity, &old).await? {
                merge(registries.entry(new).or_default(), registry);
            }
        }
        for (tenant, registry) in &registries {
            fields::store_registry(session, entity, tenant, registry).await?;
        }
        Ok(())
    }
}

/// Adds the definitions of keys that `registry` does not have yet.
fn merge(registry: &mut Record, other: Record) {
    for (bag, definitions) in other {
        let merged = registry.entry(bag).or_insert_with(|| Json::Array(Vec::new()));
        if let (Json::Array(merged), Json::Array(mut definitions)) = (merged, definitions) {
            definitions.retain(|new| merged.iter().all(|known| known["key"] != new["key"]));
            merged.extend(definitions);
        }
    }
}
