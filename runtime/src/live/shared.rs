//! The rows of a live query, loaded once for all who have asked for the same window.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use entigen_schema::Entity;

use super::readers::{self, Readers, Reservation};
use super::{Update, size};
use crate::Result;
use crate::api::Target;
use crate::engine::{Selection, Sink};
use crate::filter::Found;
use crate::model::Row;

/// Under a stream of writes, one window asks the database no more often than this.
const INTERVAL: Duration = Duration::from_millis(20);

/// A row that does not change is the same one in each load, and for each reader.
pub(crate) type SharedRow = Arc<HeldRow>;

pub(crate) struct HeldRow {
    pub values: Row,
    id: String,
    _reservation: Reservation,
}

/// The outcome of one load.
pub(super) struct Rows {
    pub list: Vec<SharedRow>,
    by_id: HashMap<String, SharedRow>,
    /// It shows every event up to this one.
    position: i64,
    started: Instant,
    previous: Weak<Rows>,
    /// What leads from `previous` to this.
    updates: Option<Vec<Update<SharedRow>>>,
}

impl Rows {
    pub fn has(&self, id: &str) -> bool {
        self.by_id.contains_key(id)
    }

    /// `None` if only a snapshot will do.
    pub fn updates_since(&self, old: &Arc<Self>) -> Option<Vec<Update<SharedRow>>> {
        if std::ptr::eq(self.previous.as_ptr(), Arc::as_ptr(old)) {
            self.updates.clone()
        } else {
            difference(old, &self.list)
        }
    }
}

pub(super) struct SharedWindow {
    target: Target,
    selection: Selection,
    latest: tokio::sync::Mutex<Option<Arc<Rows>>>,
}

impl SharedWindow {
    /// The window of all who read the same rows under the same definition of the entity.
    pub fn of(target: &Target, selection: &Selection) -> Result<Arc<Self>> {
        let table = target.table_to_read()?;
        // The window keeps the catalog alive, so no other can have its address.
        let catalog = std::ptr::from_ref(target.session.catalog());
        let key = format!("{:?}", (catalog, table.position, table.view, &table.scope, selection));
        Ok(target.session.engine.readers.windows.get_or_insert(key, || Self {
            target: target.clone(),
            selection: selection.clone(),
            latest: Default::default(),
        }))
    }

    /// Rows that were loaded after this call began, and so after the event at `position`.
    pub async fn fresh(self: &Arc<Self>, position: i64) -> Result<Arc<Rows>> {
        let asked = Instant::now();
        readers::spawned(self.clone().load_unless(position, move |rows| rows.started > asked)).await
    }

    /// Rows that show every event up to `position`.
    pub async fn after(self: &Arc<Self>, position: i64) -> Result<Arc<Rows>> {
        let asked = Instant::now();
        let will_do = move |rows: &Rows| rows.position >= position || rows.started > asked;
        readers::spawned(self.clone().load_unless(position, will_do)).await
    }

    async fn load_unless(
        self: Arc<Self>,
        position: i64,
        will_do: impl Fn(&Rows) -> bool,
    ) -> Result<Arc<Rows>> {
        let mut latest = self.latest.lock().await;
        if let Some(rows) = &*latest {
            if will_do(rows) {
                return Ok(rows.clone());
            }
            tokio::time::sleep_until((rows.started + INTERVAL).into()).await;
        }
        let readers = &self.target.session.engine.readers;
        let _turn = readers.loads.acquire().await;
        let started = Instant::now();
        let mut collector = Collector { readers, old: latest.as_deref(), rows: Vec::new() };
        let table = self.target.table_to_read()?;
        let selection = self.selection.clone();
        match selection.cursor.as_ref().and(selection.limit) {
            Some(size) => {
                table.page(Selection { limit: None, ..selection }, size, &mut collector).await?;
            }
            None => table.fetch(selection, &mut collector).await?,
        }
        let list = collector.rows;
        let rows = Rows {
            by_id: list.iter().map(|row| (row.id.clone(), row.clone())).collect(),
            position: latest.as_ref().map_or(position, |old| old.position.max(position)),
            started,
            previous: latest.as_ref().map(Arc::downgrade).unwrap_or_default(),
            updates: latest.as_ref().and_then(|old| difference(old, &list)),
            list,
        };
        Ok(latest.insert(Arc::new(rows)).clone())
    }
}

struct Collector<'a> {
    readers: &'a Readers,
    old: Option<&'a Rows>,
    rows: Vec<SharedRow>,
}

impl Sink for Collector<'_> {
    fn push(&mut self, found: Found<'_>) -> Result<()> {
        let id = found.row[Entity::ID].to_string();
        let known = self.old.and_then(|old| old.by_id.get(&id));
        let row = match known.filter(|known| known.values == found.row) {
            Some(known) => known.clone(),
            None => {
                let reservation = self.readers.reserve(size::of_row(found.row))?;
                Arc::new(HeldRow { values: found.row.to_vec(), id, _reservation: reservation })
            }
        };
        self.rows.push(row);
        Ok(())
    }
}

/// Rows that have not changed keep their order, so each other row only has to follow the one
/// before it. `None` if that does not give `new`.
fn difference(old: &Rows, new: &[SharedRow]) -> Option<Vec<Update<SharedRow>>> {
    let wanted: Vec<&str> = new.iter().map(|row| row.id.as_str()).collect();
    let staying: HashSet<&str> = wanted.iter().copied().collect();
    let mut order: Vec<&str> = old.list.iter().map(|row| row.id.as_str()).collect();
    let mut updates = Vec::new();
    for (index, row) in old.list.iter().enumerate().rev() {
        if !staying.contains(row.id.as_str()) {
            order.remove(index);
            updates.push(Update::Leave { index, id: row.values[Entity::ID].clone() });
        }
    }
    for (nth, row) in new.iter().enumerate() {
        let is_same = |known: &SharedRow| Arc::ptr_eq(known, row) || known.values == row.values;
        if old.by_id.get(&row.id).is_some_and(is_same) {
            continue;
        }
        let from = order.iter().position(|known| *known == row.id);
        if let Some(from) = from {
            order.remove(from);
        }
        let to = nth.checked_sub(1).map_or(Some(0), |previous| {
            Some(order.iter().position(|known| *known == wanted[previous])? + 1)
        })?;
        order.insert(to, &row.id);
        let row = row.clone();
        updates.push(match from {
            None => Update::Enter { index: to, row },
            Some(from) if from == to => Update::Change { index: to, row },
            Some(from) => Update::Move { from, to, row },
        });
    }
    (order == wanted).then_some(updates)
}
