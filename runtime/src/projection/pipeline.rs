//! From events and rows to a store.
//!
//! An event only says which row to look at. The row is read as it is now, so that duplicates and
//! any order give the same result, and the store's gate settles a race with a rebuild.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use super::generations::{BUILDING, LIVE};
use super::rows::{self, Pass};
use super::store::{self, Batch, Entry, Place, Store};
use super::worker::{self, Waiting};
use super::{Capability, Observer, generations, signature, tables};
use crate::engine::{Session, Table, projected};
use crate::migrate::system;
use crate::outbox::{Event, Outbox};
use crate::{Error, EventKind, Result, json};

/// Each call to an engine has a limit of its own, and a slow embedder needs many calls for one page.
const PAGE_TIMEOUT: Duration = Duration::from_secs(24 * 3600);

/// What became of the entries that were put.
#[derive(Default, Clone, Copy)]
pub(super) struct Tally {
    pub stored: u64,
    /// Left out, because the embedder refused their text.
    pub refused: u64,
    /// The texts that needed a vector, and those of them that got one.
    pub texts: u64,
    pub vectors: u64,
}

impl std::ops::AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.stored += other.stored;
        self.refused += other.refused;
        self.texts += other.texts;
        self.vectors += other.vectors;
    }
}

#[derive(Clone)]
pub(super) struct Pipeline {
    /// It has no scope and no transaction.
    pub session: Session,
    pub capability: Capability,
    pub store: Arc<dyn Store>,
    /// Another generation, whose vectors still hold for unchanged texts.
    #[cfg_attr(not(feature = "vector"), allow(dead_code))]
    pub vectors_from: Option<i64>,
}

impl Pipeline {
    pub fn new(session: Session, capability: Capability) -> Self {
        Self {
            store: session.engine.engines.store(capability),
            session,
            capability,
            vectors_from: None,
        }
    }

    pub fn outbox(&self) -> Outbox {
        Outbox::new(&self.session, &format!("entigen-{}", self.capability.as_str()))
            .timeout(PAGE_TIMEOUT)
    }

    /// Makes it a consumer of the outbox. While it was none, events may have been pruned.
    pub async fn register(&self) -> Result<()> {
        if self.outbox().position().await?.is_none() {
            let name = self.capability.as_str();
            projected::mark_stale(&self.session, |record| record.capability == name).await?;
        }
        self.outbox().register().await
    }

    pub fn source(&self, position: usize) -> String {
        store::source(&self.session, position)
    }

    /// `None` for an entity that does not declare the capability, or that this process cannot serve.
    pub fn signature(&self, position: usize) -> Option<String> {
        let entity = &self.session.catalog().schema.entities[position];
        #[cfg(feature = "vector")]
        if self.capability == Capability::Vector
            && super::embedder::is_lacking(&self.session, entity)
        {
            return None;
        }
        self.capability.signature(entity)
    }

    /// The positions of the entities that it follows.
    pub fn entities(&self) -> impl Iterator<Item = usize> {
        (0..self.session.catalog().schema.entities.len())
            .filter(|position| self.signature(*position).is_some())
    }

    /// Fails if some entity would be left out, which a pass over all of them must not hide.
    pub fn require_all(&self) -> Result<()> {
        let mut entities = self.session.catalog().schema.entities.iter().enumerate();
        match entities.find(|(position, entity)| {
            self.capability.signature(entity).is_some() && self.signature(*position).is_none()
        }) {
            Some((_, entity)) => Err(super::find::no_embedder(entity)),
            None => Ok(()),
        }
    }

    /// Makes its tables, and its first generation.
    pub async fn prepare(&self) -> Result<()> {
        system::prepare_with(&self.session, &generations::tables()).await?;
        let database = tables::Tables(self.capability);
        if self.store.engine() == database.engine() {
            database.prepare(&self.session).await?;
        }
        projected::review(&self.session).await;
        match self.add_generation(LIVE).await? {
            Some(generation) => self.store.activate(generation).await,
            None => Ok(()),
        }
    }

    pub async fn apply(&self, events: &[Arc<Event>]) -> Result<()> {
        // By entity and tenant, each row with the version of its deletion if there is one.
        let mut touched = BTreeMap::<(usize, &str), BTreeMap<&str, Option<i64>>>::new();
        let catalog = self.session.catalog();
        let mut passed_over = HashSet::new();
        for event in events {
            match catalog.schema.position(&event.entity) {
                Some(position) if event.position <= catalog.entries[position].since => {}
                Some(position) if self.signature(position).is_some() => {
                    let deletion = touched
                        .entry((position, event.tenant_id.as_deref().unwrap_or_default()))
                        .or_default()
                        .entry(&event.row_id)
                        .or_default();
                    let version = (event.kind == EventKind::Deleted).then_some(event.version);
                    *deletion = (*deletion).max(version);
                }
                _ => drop(passed_over.insert(event.entity.as_str())),
            }
        }
        // The projection may hold these entities from another time or another replica.
        if !passed_over.is_empty() {
            projected::mark_stale(&self.session, |record| {
                record.capability == self.capability.as_str()
                    && passed_over.contains(record.entity_name())
            })
            .await?;
        }
        if touched.is_empty() {
            return Ok(());
        }
        let mut own = self.generations().await?;
        own.retain(|generation| {
            generation.engine == self.store.engine()
                && [LIVE, BUILDING].contains(&generation.state.as_str())
        });
        if own.is_empty() {
            self.live().await?;
        }
        let generations: Vec<i64> = own.iter().map(|generation| generation.number).collect();
        for ((position, tenant), ids) in touched {
            if !rows::can_have(&catalog.schema.entities[position], tenant) {
                continue;
            }
            let session = self.session.whole_tenant(tenant);
            let table = rows::open(&session, position)?;
            self.put(&table, &generations, rows::current(&table, ids).await?).await?;
        }
        Ok(())
    }

    /// A digest of all in a row that this projection keeps, by which a change that left the version
    /// alone shows. A deleted row has none.
    pub fn digest(&self, position: usize, entry: &Entry) -> String {
        let schema = &self.session.catalog().schema;
        let entity = &schema.entities[position];
        let Some(row) = &entry.row else {
            return String::new();
        };
        let content: crate::Json = match self.capability {
            #[cfg(feature = "search")]
            Capability::Search => json!(super::terms::text_of(entity, row)),
            #[cfg(feature = "graph")]
            Capability::Graph => {
                let edges = schema.edges_of(position);
                let edges = edges.iter().map(|edge| {
                    let ends = edge.ends.map(|(end, at)| (&schema.entities[end].name, &row[at]));
                    json!([edge.name, ends])
                });
                let fields = entity.columns.iter().zip(row);
                let fields =
                    fields.filter(|(column, _)| self.store.holds_fields() && !column.hidden);
                edges.chain(fields.map(|(column, value)| json!([column.name, value]))).collect()
            }
            #[cfg(feature = "vector")]
            Capability::Vector => {
                let declared = entity.decl.vector.iter().flat_map(|vector| &vector.fields);
                let values: Vec<_> =
                    declared.filter_map(|name| Some(&row[entity.position(name)?])).collect();
                json!([entity.decl.vector, values])
            }
        };
        store::digest(&[&json!([signature::FORMAT, entry.owner, content]).to_string()])
    }

    pub async fn put(
        &self,
        table: &Table<'_>,
        generations: &[i64],
        entries: Vec<Entry>,
    ) -> Result<Tally> {
        let mut batch = Batch {
            schema: &self.session.catalog().schema,
            position: table.position,
            place: Place::of(table),
            entries,
        };
        let mut tally = Tally::default();
        #[cfg(feature = "vector")]
        if self.capability == Capability::Vector {
            // A rebuild is how a new model gets in, so it must not copy the old one's vectors.
            let only = generations.first().copied().filter(|_| generations.len() == 1);
            let known = self.vectors_from.or(only);
            tally = super::embedder::embed_all(&self.session, known, &mut batch).await?;
        }
        for entry in &mut batch.entries {
            entry.digest = self.digest(table.position, entry);
        }
        for generation in generations.iter().filter(|_| !batch.entries.is_empty()) {
            self.store.put(&self.session, *generation, &batch).await?;
        }
        tally.stored = batch.entries.len() as u64 - tally.refused;
        Ok(tally)
    }

    /// Projects every live row of one entity.
    pub async fn fill(
        &self,
        generation: i64,
        position: usize,
        tenants: Vec<String>,
        observer: &Observer,
    ) -> Result<Tally> {
        let begun = self.begin_pass(generation, position, "").await?;
        let mut pass = Pass::begin(&self.session, position, tenants, observer).await?;
        let mut tally = Tally::default();
        while let Some((session, page)) = pass.next().await? {
            let table = rows::open(&session, position)?;
            let entries = page.into_iter().map(|row| rows::entry(table.entity, row)).collect();
            tally += self.put(&table, &[generation], entries).await?;
        }
        self.finish_pass(begun).await?;
        Ok(tally)
    }

    /// Until the relay has had every event so far.
    pub async fn catch_up(&self) -> Result<()> {
        self.outbox().caught_up().await
    }

    /// Until every entity is in the live generation, and every write so far.
    pub async fn wait(&self) -> Result<()> {
        self.require_all()?;
        if self.entities().next().is_none() {
            return Ok(());
        }
        let attempt = || async {
            worker::running(self).await?;
            self.catch_up().await?;
            self.all_ready().await
        };
        loop {
            match attempt().await {
                Err(error) if error.is_unavailable() => {
                    tokio::time::sleep(Duration::from_millis(50)).await;
                }
                outcome => return outcome,
            }
        }
    }

    /// Until the worker has filled in every entity, or compared it with its rows.
    pub async fn all_ready(&self) -> Result<()> {
        for position in self.entities() {
            worker::ready(self, position, Waiting::AsLongAsItTakes).await?;
        }
        Ok(())
    }

    fn is_embedding(&self) -> bool {
        #[cfg(feature = "vector")]
        if self.capability == Capability::Vector {
            return self.session.engine.engines.pace.is_at_work();
        }
        false
    }

    /// It gives up once the relay has stood still for the database's timeout.
    pub async fn catch_up_within_reason(&self) -> Result<()> {
        let (outbox, mut caught_up) = (self.outbox(), Box::pin(self.catch_up()));
        let mut before = outbox.position().await?;
        loop {
            if let Ok(outcome) =
                tokio::time::timeout(self.session.engine.settings.timeout, &mut caught_up).await
            {
                return outcome;
            }
            let now = outbox.position().await?;
            if std::mem::replace(&mut before, now) == now && !self.is_embedding() {
                return Err(Error::unavailable(format!(
                    "the relay of the {} projection has stalled; its log says why",
                    self.capability.as_str()
                )));
            }
        }
    }
}
