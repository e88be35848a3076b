//! The stored descriptors of dynamic entities.

use entigen_schema::Storage::{Int, Text};
use entigen_schema::descriptor;

use super::Session;
use crate::decl::EntityDecl;
use crate::migrate::system::DESCRIPTORS;
use crate::model::Row;
use crate::sql::select::table_exists;
use crate::{Error, Result};

pub(crate) struct Stored {
    pub name: String,
    pub since: i64,
    /// One that a newer version wrote may not be readable.
    pub decl: Result<EntityDecl>,
}

/// Differs whenever the descriptors do. It is empty while there are none.
pub(super) async fn fingerprint(session: &Session) -> Result<Row> {
    const QUERY: &str = "SELECT count(*), max(revision) FROM _entigen_entities HAVING count(*) > 0";
    // A failed statement would abort the transaction that this may be in.
    if session.catalog().fingerprint.is_empty()
        && session.execute(&table_exists(session.backend(), DESCRIPTORS)).await? == 0
    {
        return Ok(Row::new());
    }
    Ok(session.read(QUERY, [], &[Int, Int]).await?.concat())
}

pub(crate) async fn read(session: &Session) -> Result<Vec<Stored>> {
    let rows = session
        .read(
            "SELECT name, descriptor, since FROM _entigen_entities ORDER BY name",
            [],
            &[Text, Text, Int],
        )
        .await?;
    let stored = |row: Row| {
        let name = row[0].to_string();
        let json = serde_json::from_str(row[1].as_str().unwrap_or_default())
            .map_err(|error| error.to_string());
        let decl = json.and_then(|json| descriptor::read(&name, &json));
        let decl = decl.map_err(|cause| {
            Error::Schema(vec![format!(
                "the stored descriptor of `{name}` cannot be read: {cause}"
            )])
        });
        Stored { name, decl, since: row[2].as_i64().unwrap_or_default() }
    };
    Ok(rows.into_iter().map(stored).collect())
}

/// Returns whether it differs from the one that was stored.
pub(crate) async fn store(session: &Session, decl: &EntityDecl) -> Result<bool> {
    // The clock keeps a revision from being used again after its row was deleted by hand.
    const UPSERT: &str = "
        INSERT INTO _entigen_entities (name, descriptor, revision, since)
        SELECT ?, ?, max(used) + 1, (
            SELECT position + (SELECT count(*) FROM _entigen_outbox WHERE position IS NULL) FROM _entigen_cursors WHERE name = '.head'
        ) FROM (SELECT revision AS used FROM _entigen_entities UNION ALL SELECT ?) AS revisions WHERE true
        ON CONFLICT (name) DO UPDATE SET descriptor = excluded.descriptor, revision = excluded.revision
        WHERE _entigen_entities.descriptor <> excluded.descriptor";
    let (text, now) = (descriptor::write(decl).to_string(), chrono::Utc::now().timestamp_micros());
    Ok(session.write(UPSERT, [decl.name.as_str().into(), text.into(), now.into()]).await? > 0)
}
