//! Rewrites stored events, so that they read as if they had been written under the new names.

use std::collections::BTreeMap;

use entigen_schema::Storage::{Int, Text};

use super::Rename;
use crate::engine::Session;
use crate::outbox::Event;
use crate::{EventKind, Json, Record, Result, Value, json};

/// Gives the events of one entity its new fields and tenants.
pub(super) async fn rewrite(session: &Session, rename: &Rename) -> Result<()> {
    if rename.fields.is_empty() && rename.tenant.is_none() {
        return Ok(());
    }
    rewrite_outbox(session, rename).await?;
    rewrite_set_aside(session, |event| {
        if event.entity == rename.from {
            rename.rename_keys(&mut event.row);
            rename.rename_keys(&mut event.previous);
            if let Some(tenant) = new_tenant(rename, &event.row) {
                event.tenant_id = Some(tenant).filter(|tenant| !tenant.is_empty());
            }
        }
    })
    .await
}

pub(super) async fn rename_set_aside(
    session: &Session,
    names: &BTreeMap<&str, &str>,
) -> Result<()> {
    rewrite_set_aside(session, |event| {
        if let Some(new) = names.get(event.entity.as_str()) {
            event.entity = (*new).to_owned();
        }
    })
    .await
}

/// `None` if tenants stay as they are. Where the row names none it is empty, which no tenant can read.
fn new_tenant(rename: &Rename, row: &Record) -> Option<String> {
    let column = rename.tenant.as_ref()?.new_column.as_ref();
    Some(match column.and_then(|column| row.get(column)) {
        Some(Json::String(tenant)) => tenant.clone(),
        Some(Json::Number(tenant)) => tenant.to_string(),
        _ => String::new(),
    })
}

async fn rewrite_outbox(session: &Session, rename: &Rename) -> Result<()> {
    // A range of serials, since the planner may otherwise sort all that are left for each page.
    const PAGE: &str = "
        SELECT serial, tenant_id, row_id, kind, payload, previous FROM _entigen_outbox
        WHERE serial >= ? AND serial < ? AND entity = ? ORDER BY serial";
    const NEXT: &str = "SELECT min(serial) FROM _entigen_outbox WHERE serial >= ?";
    const WRITE: &str =
        "UPDATE _entigen_outbox SET tenant_id = ?, payload = ?, previous = ? WHERE serial = ?";
    const PAGE_LENGTH: i64 = 100;
    let mut end = 0;
    while let Some(start) = session.number(NEXT, [end.into()]).await? {
        end = start + PAGE_LENGTH;
        let range = [start.into(), end.into(), (&rename.from).into()];
        for event in session.read(PAGE, range, &[Int, Text, Text, Text, Text, Text]).await? {
            let [serial, old_tenant, id, kind, row, previous] = &event[..] else {
                continue;
            };
            let renamed = |text: &Value| {
                let mut record: Record = serde_json::from_str(text.as_str()?).ok()?;
                rename.rename_keys(&mut record);
                Some(record)
            };
            // One that is damaged is reported to whoever reads it.
            let Some((row, previous)) = renamed(row).zip(renamed(previous)) else {
                continue;
            };
            let tenant = new_tenant(rename, &row).map_or_else(|| old_tenant.clone(), Value::from);
            if tenant != *old_tenant && kind.as_str() == Some(EventKind::Deleted.as_str()) {
                copy_tombstone(session, &rename.from, id, old_tenant, &tenant).await?;
            }
            let [row, previous] = [row, previous].map(|record| json!(record).to_string().into());
            session.write(WRITE, [tenant, row, previous, serial.clone()]).await?;
        }
    }
    Ok(())
}

/// Only its last event tells which tenant a removed row would have had.
async fn copy_tombstone(
    session: &Session,
    entity: &str,
    id: &Value,
    from: &Value,
    to: &Value,
) -> Result<u64> {
    const COPY: &str = "
        INSERT INTO _entigen_tombstones (tenant_id, entity, row_id, version)
        SELECT ?, entity, row_id, version FROM _entigen_tombstones WHERE tenant_id = ? AND entity = ? AND row_id = ?
        ON CONFLICT (tenant_id, entity, row_id) DO UPDATE SET version = excluded.version
        WHERE _entigen_tombstones.version < excluded.version";
    session.write(COPY, [to.clone(), from.clone(), entity.into(), id.clone()]).await
}

async fn rewrite_set_aside(session: &Session, change: impl Fn(&mut Event)) -> Result<()> {
    const PAGE: &str = "
        SELECT consumer, position, event FROM _entigen_set_aside
        WHERE (consumer, position) > (?, ?) ORDER BY consumer, position LIMIT 100";
    const WRITE: &str = "UPDATE _entigen_set_aside SET tenant_id = ?, event = ? WHERE consumer = ? AND position = ?";
    let mut last: Vec<Value> = vec!["".into(), 0.into()];
    loop {
        let page = session.read(PAGE, last.clone(), &[Text, Int, Text]).await?;
        if page.is_empty() {
            return Ok(());
        }
        for row in page {
            last = row[..2].to_vec();
            let Ok(stored) = serde_json::from_str::<Event>(&row[2].to_string()) else {
                continue;
            };
            let mut event = stored.clone();
            change(&mut event);
            if event != stored {
                let tenant = event.tenant_id.clone().unwrap_or_default();
                let values = [tenant.into(), event.to_json()?.into()];
                session.write(WRITE, [&values[..], &last].concat()).await?;
            }
        }
    }
}
