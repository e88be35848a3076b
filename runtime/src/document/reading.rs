//! Reads documents within a bound on memory: large ones take turns, and readers who ask for the same
//! bytes share one copy.

use std::sync::Arc;

use tokio::sync::{OnceCell, SemaphorePermit};

use super::log::{Log, Outline};
use super::{Document, crdt};
use crate::engine::{Selection, Table};
use crate::filter::expr::Expr;
use crate::live::readers::Reservation;
use crate::sql::select::Figure;
use crate::{Error, Result, Value};

/// The stored bytes of all documents that are worked on at once. The work takes several times that.
pub(super) const TURN_BYTES: usize = 48 << 20;
/// A document of no more than this does not wait behind large ones.
const SMALL_BYTES: usize = 64 << 10;

#[derive(Debug, Clone)]
pub(super) enum Wanted {
    /// All that a replica with this state vector lacks, as one update.
    Difference(Vec<u8>),
    /// The updates that follow the one with this number.
    After(i64),
}

pub(super) type Slot = OnceCell<Content>;

#[derive(Default)]
pub(crate) struct Content {
    pub updates: Vec<Vec<u8>>,
    /// The document's own, for a difference.
    pub state_vector: Vec<u8>,
    pub sequence: i64,
    pub(super) first_version: i64,
    _reservation: Option<Reservation>,
}

/// What one reader gets.
#[derive(Clone)]
pub(crate) struct Reading {
    slot: Arc<Slot>,
    pub flaw: Option<String>,
}

impl Reading {
    pub fn content(&self) -> &Content {
        static EMPTY: Content = Content {
            updates: Vec::new(),
            state_vector: Vec::new(),
            sequence: 0,
            first_version: 0,
            _reservation: None,
        };
        self.slot.get().unwrap_or(&EMPTY)
    }
}

/// Waits until the document may be worked on. Within a transaction it does not wait, since those whose
/// turn it is may need that transaction's connection or locks.
pub(super) async fn turn<'a>(table: &Table<'a>, id: &Value) -> Result<Option<SemaphorePermit<'a>>> {
    if table.session.is_in_transaction() {
        return Ok(None);
    }
    let bytes = Log::of(table, id)?.outline().await?.map_or(0, |outline| outline.bytes);
    if bytes <= SMALL_BYTES {
        return Ok(None);
    }
    // No one waits, or makes others wait, for a row that is not theirs to read.
    require_row(table, id).await?;
    let engine = &table.session.engine;
    let turn = engine.documents.turns.acquire_many(bytes.min(TURN_BYTES) as u32);
    let turn = tokio::time::timeout(engine.settings.timeout, turn).await;
    let busy = || Error::unavailable("too many large documents are being read or written at once");
    turn.ok().and_then(Result::ok).map(Some).ok_or_else(busy)
}

async fn require_row(table: &Table<'_>, id: &Value) -> Result<()> {
    let filter = Expr::among("id", Vec::from_iter(table.stored_id(id.clone())));
    if table.measure(Selection { filter, ..Selection::default() }, Figure::Exists).await? == 0 {
        return Err(table.not_found(id));
    }
    Ok(())
}

impl Document {
    pub(super) async fn read(&self, wanted: Wanted) -> Result<Reading> {
        let target = self.target.current()?;
        let table = target.table_to_read()?;
        let engine = &table.session.engine;
        let _turn = turn(&table, &self.id).await?;
        // This is where each reader's own scope is checked.
        let head = self.stored(i64::MAX).await?;
        let slot = if table.session.is_in_transaction() {
            Arc::default()
        } else {
            let since = table.session.catalog().entries[table.position].since;
            let log = Log::of(&table, &self.id)?;
            let key =
                format!("{:?}", (&log.key, since, head.first_version, head.sequence, &wanted));
            engine.documents.readings.get_or_insert(key, Slot::new)
        };
        let load = || async {
            let mut content = Content::default();
            let stored = match wanted {
                Wanted::After(sequence) if sequence == head.sequence => None,
                Wanted::After(sequence) => Some(self.stored(sequence).await?),
                Wanted::Difference(_) => Some(self.stored(0).await?),
            };
            content.sequence = stored.as_ref().unwrap_or(&head).sequence;
            content.first_version = stored.as_ref().unwrap_or(&head).first_version;
            content.updates = stored.map(|stored| stored.updates).unwrap_or_default();
            if let Wanted::Difference(known) = wanted {
                let (update, state_vector) = crdt::difference(content.updates, known).await?;
                content.updates = vec![update];
                content.state_vector = state_vector;
            }
            content.updates.iter_mut().for_each(Vec::shrink_to_fit);
            let bytes = content.updates.iter().map(Vec::len).sum();
            content._reservation = Some(engine.readers.reserve(bytes)?);
            Result::<_>::Ok(content)
        };
        // Another reader may have loaded the document of a later row with this id.
        if slot.get_or_try_init(load).await?.first_version != head.first_version {
            return Err(table.not_found(&self.id));
        }
        Ok(Reading { slot, flaw: head.flaw })
    }

    /// What has come after the update numbered `sequence`, if anything has. Unlike a small document,
    /// a large one is not compared with its row each time.
    pub(super) async fn news(&self, first_version: i64, sequence: i64) -> Result<Option<Reading>> {
        let target = self.target.current()?;
        let table = target.table_to_read()?;
        let is_large_and_same = |now: Outline| {
            now.bytes > SMALL_BYTES
                && now.first_version == first_version
                && now.sequence == sequence
        };
        if Log::of(&table, &self.id)?.outline().await?.is_some_and(is_large_and_same) {
            return require_row(&table, &self.id).await.map(|()| None);
        }
        let reading = self.read(Wanted::After(sequence)).await?;
        if reading.content().first_version != first_version {
            return Err(table.not_found(&self.id));
        }
        Ok(Some(reading))
    }
}
