//! Rows that several people edit at once, as [Yjs](https://yjs.dev) documents.
//!
//! Each `text` field is a `Y.Text` of its own name. The other fields are keys of the `Y.Map` called
//! `$fields`. All bytes are in version 1 of Yjs's encoding.

mod basis;
mod crdt;
mod decoder;
mod log;
mod reading;
pub(crate) mod renames;
mod saving;

use std::sync::Arc;

use basis::Basis;
use futures_util::{TryStreamExt, stream};
use log::{Log, Stored};
pub(crate) use reading::Reading;
use reading::Wanted;
pub(crate) use saving::start;
use tokio::sync::{Semaphore, broadcast};

use crate::api::Target;
use crate::driver::BoxStream;
use crate::engine::{Engine, Notice, Started, Table};
use crate::live::Feed;
use crate::live::readers::{self, InUse};
use crate::model::Row;
use crate::{Error, Record, Result, Value};

const MAX_UPDATE_BYTES: usize = 1 << 20;

/// What all documents of one engine share.
pub(crate) struct Documents {
    saver: Started,
    /// Carries the mark of each document that has grown.
    pub grown: broadcast::Sender<u64>,
    /// One permit for each stored byte.
    turns: Semaphore,
    readings: InUse<reading::Slot>,
}

impl Default for Documents {
    fn default() -> Self {
        Self {
            saver: Started::default(),
            grown: broadcast::Sender::new(256),
            turns: Semaphore::new(reading::TURN_BYTES),
            readings: InUse::default(),
        }
    }
}

/// What a replica of a document lacks.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Synced {
    /// To apply to the replica.
    pub update: Vec<u8>,
    /// The server's, by which the replica can tell what the server lacks in turn.
    pub state_vector: Vec<u8>,
    /// The number of the last update in it.
    pub sequence: i64,
    /// Why the document could not be saved to its row, if it could not.
    pub flaw: Option<String>,
}

/// The shared document of one row. It has the row's scope, and goes when the row does.
#[derive(Clone)]
#[must_use]
pub struct Document {
    target: Target,
    id: Value,
}

impl Document {
    pub(crate) fn new(target: Target, id: Value) -> Self {
        Self { target, id }
    }

    /// Adds an update of up to 1 MiB, and returns its number.
    pub async fn append(&self, update: &[u8]) -> Result<i64> {
        if update.len() > MAX_UPDATE_BYTES {
            return Err(Error::InvalidQuery("the update is over the limit of 1 MiB".to_owned()));
        }
        let target = self.target.current()?;
        let table = target.table()?;
        let _turn = reading::turn(&table, &self.id).await?;
        let sequence = locked(&table, &self.id, async |log, _| {
            let sequence = log.append(update).await?;
            log.session().notify(Notice::Document(log.mark())).await.map(|()| sequence)
        });
        Box::pin(sequence).await.inspect(|_| start(&target.session.engine))
    }

    /// All that a replica with this state vector lacks. An empty one has nothing.
    pub async fn sync(&self, state_vector: &[u8]) -> Result<Synced> {
        let reading = self.difference(state_vector).await?;
        let content = reading.content();
        Ok(Synced {
            update: content.updates.concat(),
            state_vector: content.state_vector.clone(),
            sequence: content.sequence,
            flaw: reading.flaw.clone(),
        })
    }

    /// As [`sync`](Self::sync), with no copy for this reader.
    pub(crate) async fn difference(&self, state_vector: &[u8]) -> Result<Reading> {
        Box::pin(self.read(Wanted::Difference(state_vector.to_vec()))).await
    }

    async fn stored(&self, after: i64) -> Result<Stored> {
        let target = self.target.current()?;
        Box::pin(read(&target.table_to_read()?, &self.id, after))
            .await
            .inspect(|_| start(&target.session.engine))
    }

    /// What [`sync`](Self::sync) would give, and then each later update, from any replica of the app.
    /// It fails once the row is out of reach.
    pub async fn updates(&self, state_vector: &[u8]) -> Result<Feed<Vec<u8>>> {
        let copies = |reading: Reading| {
            let count = reading.content().updates.len();
            stream::iter((0..count).map(move |nth| Ok(reading.content().updates[nth].clone())))
        };
        Ok(Feed::new(self.readings(state_vector).await?.map_ok(copies).try_flatten()))
    }

    /// As [`updates`](Self::updates), with no copy for this reader.
    pub(crate) async fn readings(
        &self,
        state_vector: &[u8],
    ) -> Result<BoxStream<'static, Reading>> {
        let document = self.clone();
        let engine = self.target.session.engine.clone();
        let mut grown = engine.documents.grown.subscribe();
        engine.watch();
        let first = self.difference(state_vector).await?;
        let first_version = first.content().first_version;
        let mut sequence = first.content().sequence;
        let mark = Log::of(&self.target.table_to_read()?, &self.id)?.mark();
        Ok(Box::pin(async_stream::try_stream! {
            yield first;
            loop {
                wait_for(&engine, &mut grown, mark).await;
                let document = document.clone();
                let news = async move { document.news(first_version, sequence).await };
                if let Some(reading) = readers::spawned(news).await? {
                    sequence = reading.content().sequence;
                    yield reading;
                }
            }
        }))
    }

    /// Its fields as they are now, which the row has only once they are saved.
    pub async fn values(&self) -> Result<Record> {
        let target = self.target.current()?;
        let table = target.table_to_read()?;
        let _turn = reading::turn(&table, &self.id).await?;
        let values = crdt::values(self.stored(0).await?.updates, table.entity).await?;
        Ok(table
            .entity
            .column_names()
            .zip(values)
            .filter_map(|(name, value)| Some((name.to_owned(), value?.into_json())))
            .collect())
    }

    /// Folds its log into one update, as happens by itself after `compact_after` of them.
    pub async fn compact(&self) -> Result<()> {
        let target = self.target.current()?;
        let table = target.table()?;
        let _turn = reading::turn(&table, &self.id).await?;
        Box::pin(locked(&table, &self.id, async |log, _| log.compact().await)).await
    }

    /// Saves it to its row without waiting for a quiet moment. It fails as an update of the row would.
    pub async fn materialize(&self) -> Result<()> {
        Box::pin(saving::save(&self.target.current()?.table()?, &self.id)).await?
    }
}

/// Word of an update can be lost, so it also looks now and then.
async fn wait_for(engine: &Arc<Engine>, grown: &mut broadcast::Receiver<u64>, mark: u64) {
    let own = async { while grown.recv().await.is_ok_and(|other| other != mark) {} };
    let _ = tokio::time::timeout(engine.settings.poll_interval * 4, own).await;
}

/// Gives `work` a document that has been begun and its row, under the row's lock.
async fn locked<T>(
    table: &Table<'_>,
    id: &Value,
    work: impl AsyncFnOnce(&Log<'_>, Row) -> Result<T>,
) -> Result<T> {
    let unit = table.session.unit(true).await?;
    let table = table.through(unit.session());
    let log = Log::of(&table, id)?;
    let row = table.lock_row(id).await?;
    log.align(&row).await?;
    let outcome = work(&log, row).await?;
    unit.finish().await.map(|()| outcome)
}

/// With the updates that follow the one numbered `after`.
async fn read(table: &Table<'_>, id: &Value, after: i64) -> Result<Stored> {
    let log = Log::of(table, id)?;
    // The row is looked for afterwards too, since it may have gone and its id been given to another.
    let row_in_reach = async || table.find(id.clone()).await?.ok_or_else(|| table.not_found(id));
    row_in_reach().await?;
    match (log.read(after).await?, row_in_reach().await?) {
        (Some(stored), row) if stored.basis == Basis::of(table.entity, &row) => Ok(stored),
        _ => locked(table, id, async |log, _| log.read(after).await)
            .await?
            .ok_or_else(|| table.not_found(id)),
    }
}

impl std::fmt::Debug for Document {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Document").field(&self.id).finish()
    }
}
