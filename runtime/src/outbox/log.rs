//! The outbox as a log.
//!
//! Serials are given out as events are written, so one with a low serial may commit late, behind a
//! reader's back. Positions are given out only to committed events, by one transaction at a time. A
//! row's events are written under its lock, so they keep their order in both.

use std::time::Duration;

use entigen_schema::Storage::{self, Bool, Int, Text, Timestamp};

use super::Event;
use crate::engine::{OpenTransaction, Session};
use crate::model::Row;
use crate::{Error, EventKind, Result, Value};

/// The most events that one read returns.
pub(crate) const PAGE: usize = 128;

const COLUMNS: [Storage; 10] = [Int, Text, Text, Text, Text, Int, Text, Timestamp, Text, Text];

macro_rules! select_events {
    ($condition:literal) => {
        concat!(
            "SELECT position, id, tenant_id, entity, row_id, version, kind, written_at, payload, previous ",
            "FROM _entigen_outbox WHERE position > ? AND position <= ? ",
            $condition,
            " ORDER BY position LIMIT 128"
        )
    };
}

/// The events of one entity within one tenant, which is empty for a shared entity.
#[derive(Clone)]
pub(crate) struct Topic {
    pub entity: String,
    pub tenant: String,
}

impl Topic {
    pub fn has(&self, event: &Event) -> bool {
        event.entity == self.entity && event.tenant_id.as_deref().unwrap_or_default() == self.tenant
    }
}

/// The first page of events after `after`, up to `until`.
pub(crate) async fn read(
    session: &Session,
    after: i64,
    until: i64,
    topic: Option<&Topic>,
) -> Result<Vec<Event>> {
    let range = [after.into(), until.into()];
    let rows = match topic {
        None => session.read(select_events!(""), range, &COLUMNS).await?,
        Some(Topic { entity, tenant }) => {
            let values = [range, [entity.into(), tenant.into()]].concat();
            session
                .read(select_events!("AND entity = ? AND tenant_id = ?"), values, &COLUMNS)
                .await?
        }
    };
    rows.into_iter().map(event).collect()
}

fn event(row: Row) -> Result<Event> {
    let (position, text) =
        (row[0].as_i64().unwrap_or_default(), |at: usize| row[at].as_str().unwrap_or_default());
    let damaged = |cause: &dyn std::fmt::Display| {
        Error::other(format!("the outbox's event {position} is damaged: {cause}"))
    };
    let record = |at| serde_json::from_str(text(at)).map_err(|cause| damaged(&cause));
    let Value::Timestamp(at) = row[7] else {
        return Err(damaged(&"it has no time"));
    };
    Ok(Event {
        position,
        id: text(1).to_owned(),
        tenant_id: Some(text(2).to_owned()).filter(|tenant| !tenant.is_empty()),
        entity: text(3).to_owned(),
        row_id: text(4).to_owned(),
        version: row[5].as_i64().unwrap_or_default(),
        kind: EventKind::ALL
            .into_iter()
            .find(|kind| kind.as_str() == text(6))
            .ok_or_else(|| damaged(&"its kind is unknown"))?,
        at,
        row: record(8)?,
        previous: record(9)?,
    })
}

/// The position of the last event that has been pruned.
pub(crate) async fn pruned(session: &Session) -> Result<i64> {
    Ok(session
        .number("SELECT position FROM _entigen_cursors WHERE name = '.pruned'", [])
        .await?
        .unwrap_or_default())
}

/// Begins the one transaction that may number, prune or add a consumer. Returns the last position too.
pub(super) async fn begin_locked(session: &Session) -> Result<(OpenTransaction, i64)> {
    const LOCK: &str =
        "UPDATE _entigen_cursors SET position = position WHERE name = '.head' RETURNING position";
    let transaction = session.begin().await?;
    let head = transaction.session.number(LOCK, []).await?;
    Ok((
        transaction,
        head.ok_or_else(|| Error::other("`_entigen_cursors` has lost its row `.head`"))?,
    ))
}

/// Gives a position to each event that has committed so far, and returns the last.
pub(crate) async fn number_all(session: &Session) -> Result<i64> {
    const STATE: &str = "
        SELECT position, EXISTS (SELECT 1 FROM _entigen_outbox WHERE position IS NULL)
        FROM _entigen_cursors WHERE name = '.head'";
    const BATCH: u64 = 1000;
    const NUMBER: &str = "
        UPDATE _entigen_outbox SET position = ? + waiting.nth FROM (
            SELECT serial, row_number() OVER (ORDER BY serial) AS nth
            FROM (SELECT serial FROM _entigen_outbox WHERE position IS NULL ORDER BY position, serial LIMIT 1000) AS oldest
        ) AS waiting WHERE _entigen_outbox.serial = waiting.serial";
    if let [Value::Int(head), Value::Bool(false)] =
        session.read(STATE, [], &[Int, Bool]).await?.concat()[..]
    {
        return Ok(head);
    }
    loop {
        let (transaction, before) = begin_locked(session).await?;
        let count = transaction.session.write(NUMBER, [before.into()]).await?;
        let head = before.saturating_add_unsigned(count);
        transaction
            .session
            .write("UPDATE _entigen_cursors SET position = ? WHERE name = '.head'", [head.into()])
            .await?;
        transaction.commit().await?;
        if count < BATCH {
            return Ok(head);
        }
    }
}

/// Removes the events that are older than `retention` and that every consumer has had.
pub(super) async fn prune(session: &Session, retention: Duration) -> Result<()> {
    const LAST_TO_GO: &str = "
        SELECT max(position) FROM (
            SELECT position, written_at FROM _entigen_outbox
            WHERE position <= (SELECT min(position) FROM _entigen_cursors WHERE name <> '.pruned')
            ORDER BY position LIMIT 5000
        ) AS oldest WHERE written_at < ?";
    let age = chrono::TimeDelta::from_std(retention).ok();
    let cutoff = age
        .and_then(|age| chrono::Utc::now().checked_sub_signed(age))
        .unwrap_or_default()
        .max(crate::Timestamp::UNIX_EPOCH);
    while session.number(LAST_TO_GO, [cutoff.into()]).await?.is_some() {
        let (transaction, _) = begin_locked(session).await?;
        let session = &transaction.session;
        // A consumer may have been added before the lock was had.
        if let Some(last) = session.number(LAST_TO_GO, [cutoff.into()]).await? {
            session.write("DELETE FROM _entigen_outbox WHERE position <= ?", [last.into()]).await?;
            session
                .write(
                    "UPDATE _entigen_cursors SET position = ? WHERE name = '.pruned'",
                    [last.into()],
                )
                .await?;
        }
        transaction.commit().await?;
    }
    Ok(())
}
