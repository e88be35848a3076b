//! From events and rows to a store.
//!
//! An event only says which row to look at. The row is read as it is now, so that duplicates and
//! any order give the same result, and the store's gate settles a race with a rebuild.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use super::generations::{BUILDING, LIVE};
use super::rows::{self, Pass};
use super::store::{self, Batch, Entry, Place, Store};
use super::{Capability, Observer, generations, worker};
use crate::engine::{Session, Table};
use crate::migrate::system;
use crate::outbox::{Event, Outbox};
use crate::{Error, EventKind, Result};

pub(super) struct Pipeline {
    /// It has no scope and no transaction.
    pub session: Session,
    pub capability: Capability,
    pub store: Arc<dyn Store>,
}

impl Pipeline {
    pub fn new(session: Session, capability: Capability) -> Self {
        Self { store: session.engine.engines.store(capability), session, capability }
    }

    pub fn outbox(&self) -> Outbox {
        Outbox::new(&self.session, &format!("entigen-{}", self.capability.as_str()))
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
        match self.add_generation(LIVE).await? {
            Some(generation) => self.store.activate(generation).await,
            None => Ok(()),
        }
    }

    pub async fn apply(&self, events: &[Arc<Event>]) -> Result<()> {
        // By entity and tenant, each row with the version of its deletion if there is one.
        let mut touched = BTreeMap::<(usize, &str), BTreeMap<&str, Option<i64>>>::new();
        let catalog = self.session.catalog();
        for event in events {
            let position = catalog.schema.position(&event.entity).filter(|at| {
                event.position > catalog.entries[*at].since && self.signature(*at).is_some()
            });
            if let Some(position) = position {
                let deletion = touched
                    .entry((position, event.tenant_id.as_deref().unwrap_or_default()))
                    .or_default()
                    .entry(&event.row_id)
                    .or_default();
                *deletion =
                    (*deletion).max((event.kind == EventKind::Deleted).then_some(event.version));
            }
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
            let session = self.session.whole_tenant(tenant);
            let table = rows::open(&session, position)?;
            self.put(&table, &generations, rows::current(&table, ids).await?).await?;
        }
        Ok(())
    }

    /// A row that is refused for what it holds is taken out, and does not keep out the rest.
    pub async fn put(
        &self,
        table: &Table<'_>,
        generations: &[i64],
        entries: Vec<Entry>,
    ) -> Result<()> {
        match self.put_all(table, generations, entries.clone()).await {
            Err(Error::Rejected(_)) => {}
            outcome => return outcome,
        }
        for entry in entries {
            match self.put_all(table, generations, vec![entry.clone()]).await {
                Err(Error::Rejected(cause)) => {
                    tracing::error!(
                        entity = table.entity.name,
                        id = entry.id,
                        cause,
                        "a row is left out of a projection"
                    );
                    self.put_all(table, generations, vec![Entry { row: None, ..entry }]).await?;
                }
                outcome => outcome?,
            }
        }
        Ok(())
    }

    async fn put_all(
        &self,
        table: &Table<'_>,
        generations: &[i64],
        entries: Vec<Entry>,
    ) -> Result<()> {
        let batch = Batch {
            schema: &self.session.catalog().schema,
            position: table.position,
            place: Place::of(table),
            entries,
        };
        #[cfg(feature = "vector")]
        let batch = if self.capability == Capability::Vector {
            super::embedder::embed_all(&self.session, generations, batch).await?
        } else {
            batch
        };
        for generation in generations.iter().filter(|_| !batch.entries.is_empty()) {
            self.store.put(&self.session, *generation, &batch).await?;
        }
        Ok(())
    }

    /// Projects every live row of one entity, and returns their number.
    pub async fn fill(
        &self,
        generation: i64,
        position: usize,
        tenants: Vec<String>,
        observer: &Observer,
    ) -> Result<u64> {
        let mut pass = Pass::begin(&self.session, position, tenants, observer).await?;
        while let Some((session, page)) = pass.next().await? {
            let table = rows::open(&session, position)?;
            self.put(
                &table,
                &[generation],
                page.into_iter().map(|row| rows::entry(table.entity, row)).collect(),
            )
            .await?;
        }
        self.sign(
            generation,
            &store::source(&self.session, position),
            &self.signature(position).unwrap_or_default(),
        )
        .await?;
        Ok(pass.done)
    }

    /// Until the relay has had every event so far.
    pub async fn catch_up(&self) -> Result<()> {
        self.outbox().caught_up().await
    }

    /// Until every entity is in the live generation, and every write so far.
    pub async fn wait(&self) -> Result<()> {
        self.require_all()?;
        for position in self.entities() {
            while let Err(error) = worker::ready(self, position).await {
                if !error.is_unavailable() {
                    return Err(error);
                }
                tokio::time::sleep(Duration::from_millis(50)).await;
            }
        }
        if self.entities().next().is_some() { self.catch_up().await } else { Ok(()) }
    }

    pub async fn rebuild(&self, observer: &Observer) -> Result<u64> {
        self.require_all()?;
        if self.entities().next().is_none() {
            return Ok(0);
        }
        let name = self.capability.as_str();
        let busy = || Error::unavailable(format!("the {name} projection is being rebuilt already"));
        let _lead =
            self.session.pool().try_lead(&format!("rebuild:{name}")).await?.ok_or_else(busy)?;
        self.prepare().await?;
        self.drop_all_but_live().await?;
        // From here on the relay writes to the new generation too, and the rows cover all before.
        self.outbox().register().await?;
        let generation = self.add_generation(BUILDING).await?.ok_or_else(busy)?;
        worker::start(&self.session.engine, self.capability);
        let built = async {
            let mut count = 0;
            for position in self.entities() {
                count += self
                    .fill(
                        generation,
                        position,
                        rows::tenants(&self.session, position).await?,
                        observer,
                    )
                    .await?;
            }
            self.catch_up_within_reason().await?;
            self.switch_to(generation).await?;
            // A batch that is under way may still write to the old one.
            self.catch_up_within_reason().await.map(|()| count)
        };
        let built = built.await;
        let dropped = self.drop_all_but_live().await;
        built.and_then(|count| dropped.map(|()| count))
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
            if std::mem::replace(&mut before, now) == now {
                return Err(Error::unavailable(format!(
                    "the relay of the {} projection has stalled; its log says why",
                    self.capability.as_str()
                )));
            }
        }
    }
}
