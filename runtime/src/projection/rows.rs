//! Reads an entity's rows for a projection: across owners, and one tenant after another.

use std::collections::BTreeMap;

use entigen_schema::Entity;
use entigen_schema::Storage::Text;

use super::store::Entry;
use super::{Observer, Progress};
use crate::engine::{Selection, Session, Table, View};
use crate::filter::expr::{Expr, Op, Test};
use crate::migrate::additions::is_contended;
use crate::model::Row;
use crate::sql::select::{self, Figure};
use crate::sql::{Trashed, policy};
use crate::{Backend, Error, Result, Value};

const PAGE: u64 = 256;

pub(super) fn open(session: &Session, position: usize) -> Result<Table<'_>> {
    session.table(position, View::Full)
}

pub(super) fn entry(entity: &Entity, row: Row) -> Entry {
    Entry {
        id: row[Entity::ID].to_string(),
        version: entity.version.and_then(|position| row[position].as_i64()).unwrap_or_default(),
        owner: entity.owner.map(|position| row[position].to_string()).unwrap_or_default(),
        embedding: None,
        digest: String::new(),
        row: entity.deleted_at.is_none_or(|position| row[position].is_null()).then_some(row),
    }
}

/// The rows with these ids as they are now. One that is gone counts as deleted at the version
/// beside its id or, with none, is left out.
pub(super) async fn current(
    table: &Table<'_>,
    mut ids: BTreeMap<&str, Option<i64>>,
) -> Result<Vec<Entry>> {
    let filter =
        Expr::among("id", ids.keys().filter_map(|id| table.stored_id((*id).into())).collect());
    let rows =
        table.collect(Selection { filter, trashed: Trashed::With, ..Selection::default() }).await?;
    let mut entries: Vec<Entry> = rows.into_iter().map(|row| entry(table.entity, row)).collect();
    for entry in &entries {
        ids.remove(entry.id.as_str());
    }
    let gone = |(id, version): (&str, Option<i64>)| {
        Some(Entry {
            id: id.to_owned(),
            version: version?,
            owner: String::new(),
            row: None,
            embedding: None,
            digest: String::new(),
        })
    };
    entries.extend(ids.into_iter().filter_map(gone));
    Ok(entries)
}

/// Whether rows of `entity` can be of this tenant. Those of an entry from before it gained or lost
/// its tenants cannot.
pub(super) fn can_have(entity: &Entity, tenant: &str) -> bool {
    entity.tenant.map_or(tenant.is_empty(), |at| entity.columns[at].accept(tenant.into()).is_ok())
}

/// Makes a row that is later created under the id of `entry` start above its version, as a delete
/// through entigen would have. The gate would otherwise keep that row out.
pub(super) async fn remember_deleted(table: &Table<'_>, entry: &Entry) -> Result<()> {
    const REMEMBER: &str = "
        INSERT INTO _entigen_tombstones (tenant_id, entity, row_id, version) VALUES (?, ?, ?, ?)
        ON CONFLICT (tenant_id, entity, row_id) DO UPDATE SET version = excluded.version
        WHERE _entigen_tombstones.version < excluded.version";
    let values = [
        table.tenant_text().into(),
        (&table.entity.name).into(),
        (&entry.id).into(),
        entry.version.into(),
    ];
    table.session.write(REMEMBER, values).await.map(drop)
}

/// Every tenant that has a row. PostgreSQL shows that only to the table's owner, with its policy
/// lifted for a moment in a transaction that is then rolled back.
pub(super) async fn tenants(session: &Session, position: usize) -> Result<Vec<String>> {
    const NOT_OWNER: &str = "42501";
    let entity = &session.catalog().schema.entities[position];
    let Some(sql) = select::tenants(session.backend(), entity) else {
        return Ok(vec![String::new()]);
    };
    let lifted = async || {
        let transaction = session.as_schema_owner().begin().await?;
        transaction.session.script(policy::lift_briefly(&entity.table)).await?;
        let rows = transaction.session.rows(&sql).await?;
        transaction.rollback().await.map(|()| rows)
    };
    let (mut rows, deadline) = (None, std::time::Instant::now() + session.engine.settings.timeout);
    while rows.is_none() {
        match if session.backend() == Backend::Sqlite {
            session.rows(&sql).await
        } else {
            lifted().await
        } {
            Err(error) if is_contended(&error) && std::time::Instant::now() < deadline => {
                tokio::time::sleep(std::time::Duration::from_millis(200)).await
            }
            Err(Error::Database(sqlx::Error::Database(error)))
                if error.code().as_deref() == Some(NOT_OWNER) =>
            {
                return Err(Error::Migration(format!(
                    "only the role that owns `{}` can list its tenants; give it as the schema's owner",
                    entity.table
                )));
            }
            outcome => rows = Some(outcome?),
        }
    }
    Ok(rows.into_iter().flatten().flatten().map(|tenant| tenant.to_string()).collect())
}

/// As [`tenants`] or, for a role that cannot list them, those whose events are still kept.
pub(super) async fn known_tenants(session: &Session, position: usize) -> Result<Vec<String>> {
    match tenants(session, position).await {
        Err(Error::Migration(cause)) => {
            tracing::warn!(
                cause,
                "older rows may be missing from a projection until it is repaired"
            );
            let name = session.catalog().schema.entities[position].name.as_str();
            let rows = session
                .read(
                    "SELECT DISTINCT tenant_id FROM _entigen_outbox WHERE entity = ?",
                    [name.into()],
                    &[Text],
                )
                .await?;
            Ok(rows.concat().iter().map(ToString::to_string).collect())
        }
        outcome => outcome,
    }
}

/// Goes through the live rows of one entity.
pub(super) struct Pass<'a> {
    position: usize,
    /// One for each tenant that is still to do.
    sessions: Vec<Session>,
    last_id: Option<Value>,
    observer: &'a Observer,
    pub done: u64,
    total: u64,
}

impl<'a> Pass<'a> {
    pub async fn begin(
        session: &Session,
        position: usize,
        tenants: Vec<String>,
        observer: &'a Observer,
    ) -> Result<Self> {
        let (sessions, mut total) =
            (tenants.iter().map(|tenant| session.whole_tenant(tenant)).collect::<Vec<_>>(), 0);
        for session in &sessions {
            total += open(session, position)?.measure(Selection::default(), Figure::Count).await?;
        }
        Ok(Self { position, sessions, last_id: None, observer, done: 0, total })
    }

    /// The next rows, with the session of their tenant.
    pub async fn next(&mut self) -> Result<Option<(Session, Vec<Row>)>> {
        while let Some(session) = self.sessions.last() {
            let table = open(session, self.position)?;
            (self.observer)(Progress {
                entity: &table.entity.name,
                done: self.done,
                total: self.total.max(self.done),
            });
            let filter = self
                .last_id
                .take()
                .map_or(Expr::EVERYTHING, |id| Expr::Test("id".into(), Test::Compare(Op::Gt, id)));
            let rows = table
                .collect(Selection { filter, limit: Some(PAGE), ..Selection::default() })
                .await?;
            if let Some(last) = rows.last() {
                (self.last_id, self.done) =
                    (Some(last[Entity::ID].clone()), self.done + rows.len() as u64);
                return Ok(Some((session.clone(), rows)));
            }
            self.sessions.pop();
        }
        Ok(None)
    }
}
