//! Moves what is kept under a field's name, outside events: the registries of bags, and documents.

use entigen_schema::Storage::Text;
use entigen_schema::ident::wire_name;

use super::Rename;
use crate::engine::{Notice, Session};
use crate::{Record, Result, Uuid, json};

pub(super) async fn rename(session: &Session, rename: &Rename) -> Result<()> {
    if rename.fields.is_empty() {
        return Ok(());
    }
    // A registry may call a bag as JSON does.
    let mut either_spelling = rename.clone();
    either_spelling.replaced.extend(rename.replaced.iter().map(|name| wire_name(name)));
    for (old, new) in &rename.fields {
        either_spelling.fields.entry(wire_name(old)).or_insert_with(|| wire_name(new));
    }
    for tenant in tenants_with_registry(session, &rename.from).await? {
        if let Some(stored) = registry(session, &rename.from, &tenant).await? {
            let mut renamed = stored.clone();
            either_spelling.rename_keys(&mut renamed);
            if renamed != stored {
                store_registry(session, &rename.from, &tenant, &renamed).await?;
            }
        }
    }
    #[cfg(feature = "documents")]
    crate::document::renames::rename_fields(session, &rename.from, &rename.fields).await?;
    Ok(())
}

pub(super) async fn tenants_with_registry(session: &Session, entity: &str) -> Result<Vec<String>> {
    const LIST: &str = "SELECT tenant_id FROM _entigen_fields WHERE entity = ? ORDER BY tenant_id";
    let rows = session.read(LIST, [entity.into()], &[Text]).await?;
    Ok(rows.iter().flatten().map(ToString::to_string).collect())
}

pub(super) async fn registry(
    session: &Session,
    entity: &str,
    tenant: &str,
) -> Result<Option<Record>> {
    const READ: &str = "SELECT document FROM _entigen_fields WHERE tenant_id = ? AND entity = ?";
    let row = session.read(READ, [tenant.into(), entity.into()], &[Text]).await?.concat();
    Ok(row.first().and_then(|text| serde_json::from_str(text.as_str()?).ok()))
}

pub(super) async fn store_registry(
    session: &Session,
    entity: &str,
    tenant: &str,
    document: &Record,
) -> Result<()> {
    const WRITE: &str = "
        INSERT INTO _entigen_fields (tenant_id, entity, version, stamp, document) VALUES (?, ?, 1, ?, ?)
        ON CONFLICT (tenant_id, entity) DO UPDATE
        SET version = _entigen_fields.version + 1, stamp = excluded.stamp, document = excluded.document";
    let text = json!(document).to_string();
    session
        .write(WRITE, [tenant.into(), entity.into(), Uuid::new_v4().into(), text.into()])
        .await?;
    session.notify(Notice::Fields { entity: entity.to_owned(), tenant: tenant.to_owned() }).await
}
