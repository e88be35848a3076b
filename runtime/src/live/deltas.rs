//! Subscriptions to the changes of one row, of all, or of those with one value in a column.

use std::collections::HashMap;
use std::time::Duration;

use entigen_schema::{Column, Entity};

use super::{Follower, size};
use crate::api::Target;
use crate::driver::BoxStream;
use crate::engine::BoxFuture;
use crate::model::{Row, json};
use crate::outbox::Event;
use crate::outbox::feed::Read;
use crate::{Error, EventKind, Result, Timestamp, Value};

/// Within this time, only the last change to a row goes out.
const CONFLATION: Duration = Duration::from_millis(150);
/// A reader that is far behind is given no more than about this many at once.
const MAX_HELD: usize = 1024;
/// Nor more than about this many bytes of rows, which it holds for as long as it does not read.
const MAX_HELD_BYTES: usize = 1 << 20;
const TENANT: &str = "tenant";

/// The rows whose changes a subscription hears, among those that its handle can see. The entity's
/// `subscribe` must list `id`, `tenant` or the column.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Channel {
    scope: String,
    value: Value,
    after: Option<i64>,
}

impl Channel {
    /// All of them.
    pub fn tenant() -> Self {
        Self::column(TENANT, Value::Null)
    }

    /// One row.
    pub fn id(id: impl Into<Value>) -> Self {
        Self::column("id", id)
    }

    /// Those that have a value in a column.
    pub fn column(name: impl Into<String>, value: impl Into<Value>) -> Self {
        Self { scope: name.into(), value: value.into(), after: None }
    }

    /// Goes on from the [`position`](Delta::position) of an earlier delta, and not from the present.
    pub fn after(mut self, position: impl Into<Option<i64>>) -> Self {
        self.after = position.into();
        self
    }

    /// The column and the value that it must have, unless every row is meant.
    fn test<'a>(&self, entity: &'a Entity) -> Result<Option<(&'a Column, Value)>> {
        let column = entity
            .position_by_any_spelling(&self.scope)
            .filter(|_| self.scope != TENANT)
            .map(|position| &entity.columns[position]);
        let declared = &entity.decl.subscribe;
        if !declared.contains(column.map_or(&self.scope, |column| &column.name)) {
            let help = entigen_schema::closest(&self.scope, declared.iter().map(String::as_str));
            return Err(Error::InvalidQuery(format!(
                "`{}` has no subscription by `{}`; {help}",
                entity.name, self.scope
            )));
        }
        let refusal = |rule| Error::InvalidQuery(format!("the value of the subscription {rule}"));
        column
            .map(|column| Ok((column, column.coerce(self.value.clone()).map_err(refusal)?)))
            .transpose()
    }
}

/// What has happened to a row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DeltaKind {
    /// It is new.
    Created,
    /// It has changed. It may be new to the channel, or have been created in the same burst.
    Updated,
    /// It is deleted.
    Deleted,
    /// It has changed so that it is no longer in the channel.
    Left,
    /// Changes were pruned before they were read. It is about no one row: load them all again.
    Missed,
}

/// One change on a [`Channel`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Delta<R> {
    /// Its place among all events, from which a later subscription can go on.
    pub position: i64,
    /// What has happened.
    pub kind: DeltaKind,
    /// The row's id.
    pub row_id: Value,
    /// The row's version.
    pub version: i64,
    /// When it was written.
    pub at: Timestamp,
    /// The row, if it is in the channel.
    pub row: Option<R>,
}

impl<R> Delta<R> {
    pub(crate) fn try_map<T, E>(
        self,
        convert: impl FnOnce(R) -> Result<T, E>,
    ) -> Result<Delta<T>, E> {
        let Self { position, kind, row_id, version, at, row } = self;
        Ok(Delta { position, kind, row_id, version, at, row: row.map(convert).transpose()? })
    }
}

type Deltas = BoxStream<'static, (Target, Delta<Row>)>;

/// The position after which it starts, and the stream.
pub(crate) fn open(target: Target, channel: Channel) -> BoxFuture<'static, (i64, Deltas)> {
    Box::pin(async move {
        channel.test(target.current()?.table_to_read()?.entity)?;
        let mut follower = Follower::start(&target, channel.after).await?;
        let start = follower.reader.position;
        let stream = async_stream::try_stream! {
            let mut is_level = true;
            loop {
                follower.more().await;
                if is_level {
                    tokio::time::sleep(CONFLATION).await;
                }
                for delta in burst(&mut follower, &channel).await? {
                    yield delta;
                }
                is_level = !follower.reader.is_behind();
            }
        };
        Ok((start, Box::pin(stream) as Deltas))
    })
}

/// A delta that waits to go out.
struct Held {
    target: Target,
    delta: Delta<Row>,
    bytes: usize,
}

/// The last delta of each row, in the order of the log. Events that do not fit are read again later.
async fn burst(follower: &mut Follower, channel: &Channel) -> Result<Vec<(Target, Delta<Row>)>> {
    // By the row's id, which a `Missed` does not have.
    let mut last = HashMap::<Option<String>, Held>::new();
    let mut bytes = 0;
    'reading: loop {
        let read = follower.read().await?;
        let target = &follower.target;
        let entity = target.table_to_read()?.entity;
        let test = channel.test(entity)?;
        match read {
            Read::Missed(_) => {
                let delta = Delta {
                    position: follower.reader.position,
                    kind: DeltaKind::Missed,
                    row_id: Value::Null,
                    version: 0,
                    at: crate::engine::now(),
                    row: None,
                };
                last.insert(None, Held { target: target.clone(), delta, bytes: 0 });
            }
            Read::Events(events) => {
                for event in events {
                    let Some(delta) = delta(entity, test.as_ref(), &event)? else { continue };
                    let size = if delta.row.is_some() { size::of_record(&event.row) } else { 0 };
                    let held = Held { target: target.clone(), delta, bytes: size };
                    let replaced = last.insert(Some(event.row_id.clone()), held);
                    bytes = bytes + size - replaced.map_or(0, |held| held.bytes);
                    if last.len() >= MAX_HELD || bytes >= MAX_HELD_BYTES {
                        follower.reader.position = event.position;
                        break 'reading;
                    }
                }
            }
        }
        if !follower.reader.is_behind() {
            break;
        }
    }
    let mut deltas: Vec<_> = last.into_values().map(|held| (held.target, held.delta)).collect();
    deltas.sort_by_key(|(_, delta)| delta.position);
    Ok(deltas)
}

fn delta(
    entity: &Entity,
    test: Option<&(&Column, Value)>,
    event: &Event,
) -> Result<Option<Delta<Row>>> {
    let has = |record: &crate::Record| {
        test.map(|(column, wanted)| {
            record.get(&column.name).is_some_and(|held| {
                column.coerce(Value::from_json(held.clone())).as_ref() == Ok(wanted)
            })
        })
    };
    let is_trashed = entity
        .deleted_at
        .and_then(|position| event.row.get(&entity.columns[position].name))
        .is_some_and(|at| !at.is_null());
    let kind = match event.kind {
        _ if has(&event.row) == Some(false) && has(&event.previous) == Some(true) => {
            DeltaKind::Left
        }
        _ if has(&event.row) == Some(false) => return Ok(None),
        _ if is_trashed => DeltaKind::Deleted,
        EventKind::Deleted => DeltaKind::Deleted,
        EventKind::Created => DeltaKind::Created,
        EventKind::Updated => DeltaKind::Updated,
    };
    let row = matches!(kind, DeltaKind::Created | DeltaKind::Updated)
        .then(|| json::stored_row(entity, &event.row))
        .transpose()?;
    let row_id = entity.id().coerce((&event.row_id).into()).unwrap_or_default();
    Ok(Some(Delta {
        position: event.position,
        kind,
        row_id,
        version: event.version,
        at: event.at,
        row,
    }))
}
