//! The outbox as a log.
//!
//! Serials are given out as events are written, so one with a low serial may commit late, behind a
//! reader's back. Positions are given out only to committed events, by one transaction at a time. A
//! row's events are written under its lock, so they keep their order in both.

use std::sync::Arc;
use std::time::Duration;

use entigen_schema::Storage::{self, Bool, Int, Text, Timestamp};

use super::Event;
use crate::engine::{OpenTransaction, Session};
use crate::model::Row;
use crate::{Backend, Error, EventKind, Result, Value};

/// The most events in one page.
pub(crate) const PAGE: usize = 128;
/// The most bytes of rows in one page, unless its only event has more.
pub(super) const PAGE_BYTES: usize = 256 << 10;
/// The most positions that are searched for one page of a topic.
const SPAN: i64 = 1024;

const COLUMNS: [Storage; 10] = [Int, Text, Text, Text, Text, Int, Text, Timestamp, Text, Text];

/// The statement that selects `$columns` of a range of events, and the same for one topic.
macro_rules! select_range {
    ($columns:literal) => {
        [select_range!($columns, ""), select_range!($columns, "AND entity = ? AND tenant_id = ?")]
    };
    ($columns:literal, $condition:literal) => {
        concat!(
            "SELECT ",
            $columns,
            " FROM _entigen_outbox WHERE position > ? AND position <= ? ",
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

/// An event, with the bytes that its rows take in the outbox.
#[derive(Clone)]
pub(super) struct Stored {
    pub event: Arc<Event>,
    pub bytes: usize,
}

/// How many of the first `sizes` fit into `limit` bytes. The first always does.
pub(super) fn fitting(sizes: impl IntoIterator<Item = usize>, limit: usize) -> usize {
    let mut total = 0;
    let fits = |(nth, size): &(usize, usize)| {
        total += size;
        *nth == 0 || total <= limit
    };
    sizes.into_iter().enumerate().take_while(fits).count()
}

/// The first page of events after `after`, up to `until`, and the position that it reaches.
pub(super) async fn first_page(
    session: &Session,
    after: i64,
    until: i64,
    topic: Option<&Topic>,
) -> Result<(Vec<Arc<Event>>, i64)> {
    // Without statistics PostgreSQL sorts the whole range for each page, so the range is kept short.
    let until = until.min(after + if topic.is_some() { SPAN } else { PAGE as i64 });
    let sizes = sizes(session, after, until, topic).await?;
    let count = fitting(sizes.iter().map(|size| size.bytes), PAGE_BYTES);
    let Some(last) = sizes[..count].last() else {
        return Ok((Vec::new(), until));
    };
    let stored = read(session, after, last.position, topic).await?;
    let has_more = count < sizes.len() || count == PAGE;
    let events = stored.into_iter().map(|stored| stored.event).collect();
    Ok((events, if has_more { last.position } else { until }))
}

/// The last events after `after`, up to `until`: a page of them at most, within `limit` bytes.
pub(super) async fn last_events(
    session: &Session,
    after: i64,
    until: i64,
    limit: usize,
) -> Result<Vec<Stored>> {
    let mut after = after.max(until - PAGE as i64);
    // A single event is read whatever its size.
    if until - after > 1 {
        let sizes = sizes(session, after, until, None).await?;
        let count = fitting(sizes.iter().rev().map(|size| size.bytes), limit);
        after = sizes.iter().rev().nth(count).map_or(after, |left_out| left_out.position);
    }
    read(session, after, until, None).await
}

struct Size {
    position: i64,
    bytes: usize,
}

/// Neither database has to load a value to tell its length in bytes.
async fn sizes(
    session: &Session,
    after: i64,
    until: i64,
    topic: Option<&Topic>,
) -> Result<Vec<Size>> {
    let statements = select_range!("position, octet_length(payload) + octet_length(previous)");
    let rows = select(session, statements, after, until, topic, &[Int, Int]).await?;
    let size = |row: Row| match row[..] {
        [Value::Int(position), Value::Int(bytes)] => Ok(Size { position, bytes: bytes as usize }),
        _ => Err(Error::other("an event in the outbox has no rows")),
    };
    rows.into_iter().map(size).collect()
}

async fn read(
    session: &Session,
    after: i64,
    until: i64,
    topic: Option<&Topic>,
) -> Result<Vec<Stored>> {
    let statements = select_range!(
        "position, id, tenant_id, entity, row_id, version, kind, written_at, payload, previous"
    );
    let stored = |row: Row| {
        let bytes = row.iter().filter_map(Value::as_str).map(str::len).sum();
        Ok(Stored { event: Arc::new(event(row)?), bytes })
    };
    let rows = select(session, statements, after, until, topic, &COLUMNS).await?;
    rows.into_iter().map(stored).collect()
}

async fn select(
    session: &Session,
    [of_all, of_topic]: [&'static str; 2],
    after: i64,
    until: i64,
    topic: Option<&Topic>,
    output: &[Storage],
) -> Result<Vec<Row>> {
    let range = [after.into(), until.into()];
    match topic {
        None => session.read(of_all, range, output).await,
        Some(Topic { entity, tenant }) => {
            session.read(of_topic, [range, [entity.into(), tenant.into()]].concat(), output).await
        }
    }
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
    let mut is_backlog = false;
    loop {
        let (transaction, before) = begin_locked(session).await?;
        if is_backlog {
            walk_indexes(&transaction.session).await?;
        }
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
        is_backlog = true;
    }
}

/// Without statistics, PostgreSQL would sort all that is left of a backlog for each batch of it.
async fn walk_indexes(session: &Session) -> Result<()> {
    if session.backend() == Backend::Postgres {
        session.script("SET LOCAL enable_bitmapscan = off; SET LOCAL enable_seqscan = off").await?;
    }
    Ok(())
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
