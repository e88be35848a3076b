//! The stored descriptors of dynamic entities.

use std::collections::BTreeMap;
use std::sync::Arc;

use entigen_schema::Storage::{Int, Text};
use entigen_schema::{Entity, Problems, check, descriptor};

use super::Session;
use crate::decl::EntityDecl;
use crate::migrate::system::DESCRIPTORS;
use crate::model::Row;
use crate::sql::select::table_exists;
use crate::{Error, Result};

pub(crate) struct Stored {
    revision: i64,
    pub since: i64,
    /// Checked on its own. One that a newer version wrote may not be readable.
    pub entity: Result<Entity>,
}

/// All the stored descriptors, by name.
#[derive(Clone, Default)]
pub(crate) struct Descriptors(pub BTreeMap<String, Arc<Stored>>);

/// Their number and their highest revision, which differ whenever the descriptors do.
type Fingerprint = (usize, Option<i64>);

pub(super) fn checked(decl: EntityDecl) -> Result<Entity> {
    let mut problems = Problems::default();
    let entity = check::entity(decl, &mut problems);
    Error::check(&problems).map(|()| entity)
}

impl Descriptors {
    fn fingerprint(&self) -> Fingerprint {
        (self.0.len(), self.0.values().map(|stored| stored.revision).max())
    }

    /// Those that the database has now, unless they are the same as these.
    pub(super) async fn changed(&self, session: &Session) -> Result<Option<Self>> {
        const FINGERPRINT: &str = "SELECT count(*), max(revision) FROM _entigen_entities";
        // A failed statement would abort the transaction that this may be in.
        if self.0.is_empty()
            && session.execute(&table_exists(session.backend(), DESCRIPTORS)).await? == 0
        {
            return Ok(None);
        }
        let row = session.read(FINGERPRINT, [], &[Int, Int]).await?.concat();
        let current = (row[0].as_i64().unwrap_or_default() as usize, row[1].as_i64());
        if current == self.fingerprint() {
            return Ok(None);
        }
        let updated = self.clone().with_later_revisions(session).await?;
        if updated.fingerprint() == current {
            return Ok(Some(updated));
        }
        // One has been removed.
        Self::default().with_later_revisions(session).await.map(Some)
    }

    async fn with_later_revisions(mut self, session: &Session) -> Result<Self> {
        const LATER: &str =
            "SELECT name, descriptor, since, revision FROM _entigen_entities WHERE revision > ?";
        let known = self.fingerprint().1.unwrap_or(i64::MIN);
        let rows = session.read(LATER, [known.into()], &[Text, Text, Int, Int]).await?;
        self.0.extend(rows.iter().map(|row| (row[0].to_string(), Arc::new(parse(row)))));
        Ok(self)
    }
}

fn parse(row: &Row) -> Stored {
    let name = row[0].to_string();
    let json = serde_json::from_str(row[1].as_str().unwrap_or_default())
        .map_err(|error| error.to_string());
    let decl = json.and_then(|json| descriptor::read(&name, &json)).map_err(|cause| {
        Error::Schema(vec![format!("the stored descriptor of `{name}` cannot be read: {cause}")])
    });
    Stored {
        revision: row[3].as_i64().unwrap_or_default(),
        since: row[2].as_i64().unwrap_or_default(),
        entity: decl.and_then(checked),
    }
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
