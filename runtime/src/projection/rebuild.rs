//! Builds a new generation beside the live one, and switches to it only if that went well.

use std::collections::{BTreeSet, HashMap};

use futures_util::TryStreamExt;
use serde::Serialize;

use super::generations::BUILDING;
use super::pipeline::{Pipeline, Tally};
use super::{Observer, rows, worker};
use crate::{Error, Result};

/// What a rebuild has stored.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Rebuilt {
    /// The rows that the projection has taken in.
    pub rows: u64,
    /// The rows that were left out, because the embedder refused their text.
    pub refused: u64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Cause {
    /// Someone has asked for it, perhaps to bring in another model.
    Asked,
    /// The worker needs it. It keeps the vectors of unchanged texts, and runs under any role.
    Upkeep,
}

impl Pipeline {
    pub async fn rebuild(&self, cause: Cause, observer: &Observer) -> Result<Rebuilt> {
        self.require_all()?;
        if self.entities().next().is_none() {
            return Ok(Rebuilt::default());
        }
        let name = self.capability.as_str();
        let busy = || Error::unavailable(format!("the {name} projection is being rebuilt already"));
        let _lead =
            self.session.pool().try_lead(&format!("rebuild:{name}")).await?.ok_or_else(busy)?;
        self.prepare().await?;
        self.drop_all_but_live().await?;
        // From here on the relay writes to the new generation too, and the rows cover all before.
        self.register().await?;
        let generation = self.add_generation(BUILDING).await?.ok_or_else(busy)?;
        worker::start(&self.session.engine, self.capability);
        let built = self.build(generation, cause, observer).await;
        let dropped = self.drop_all_but_live().await;
        built.and_then(|rebuilt| dropped.map(|()| rebuilt))
    }

    async fn build(&self, generation: i64, cause: Cause, observer: &Observer) -> Result<Rebuilt> {
        let mut filler = self.clone();
        let mut held = HashMap::new();
        if cause == Cause::Upkeep {
            let live = self.live().await?;
            filler.vectors_from = Some(live);
            held = self.held_tenants(live).await?;
        }
        let mut tally = Tally::default();
        for position in self.entities() {
            let mut tenants = held.remove(&self.source(position)).unwrap_or_default();
            tenants.extend(match cause {
                Cause::Asked => rows::tenants(&self.session, position).await?,
                Cause::Upkeep => rows::known_tenants(&self.session, position).await?,
            });
            let entity = &self.session.catalog().schema.entities[position];
            tenants.retain(|tenant| rows::can_have(entity, tenant));
            tally += filler.fill(generation, position, Vec::from_iter(tenants), observer).await?;
        }
        if cause == Cause::Asked && tally.texts > 0 && tally.vectors == 0 {
            return Err(Error::other(format!(
                "the embedder gave no usable vector for any of {} texts, so the old vectors are kept",
                tally.texts
            )));
        }
        self.catch_up_within_reason().await?;
        self.switch_to(generation).await?;
        // A batch that is under way may still write to the old one.
        self.catch_up_within_reason().await?;
        Ok(Rebuilt { rows: tally.stored, refused: tally.refused })
    }

    /// By source, the tenants that a generation has entries of.
    async fn held_tenants(&self, generation: i64) -> Result<HashMap<String, BTreeSet<String>>> {
        let mut tenants = HashMap::<_, BTreeSet<_>>::new();
        let mut pages = self.store.scan(&self.session, generation);
        while let Some(page) = pages.try_next().await? {
            for held in page {
                tenants.entry(held.source).or_default().insert(held.tenant);
            }
        }
        Ok(tenants)
    }
}
