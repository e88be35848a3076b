//! Brings the live generation in line with the entities: it fills in those that are new to it, and
//! compares with their rows those that may have changed with no event.

use std::collections::HashMap;
use std::sync::Arc;

use super::pipeline::Pipeline;
use super::rebuild::Cause;
use super::reconcile::{self, Mode};
use super::signature::{self, State};
use super::{Observer, rows};
use crate::Result;
use crate::engine::projected::{self, Projected};

/// Goes through the entities at `positions`, under the lock that keeps other replicas from it.
pub(super) async fn run(pipeline: &Pipeline, positions: &[usize]) -> Result<()> {
    let generation = pipeline.live().await?;
    let silent: Observer = Arc::new(|_| ());
    let records = pipeline.records(generation).await?;
    if shows_leftovers(pipeline, &records).await? {
        return pipeline.rebuild(Cause::Upkeep, &silent).await.map(drop);
    }
    let records: HashMap<&str, &Projected> =
        records.iter().map(|record| (record.source.as_str(), record)).collect();
    let mut outcome = Ok(());
    let mut to_compare = Vec::new();
    let mut passes = Vec::new();
    for &position in positions {
        let Some(record) = records.get(pipeline.source(position).as_str()) else {
            // One entity's failure must not keep out the rest.
            let fill = async {
                let tenants = rows::known_tenants(&pipeline.session, position).await?;
                pipeline.fill(generation, position, tenants, &silent).await.map(drop)
            };
            outcome = outcome.and(fill.await);
            continue;
        };
        let own = pipeline.signature(position).unwrap_or_default();
        let usable = match State::of(&record.signature, &own) {
            State::Current => continue,
            State::Stale => record.declaration(),
            State::Different | State::Incomplete => "",
        };
        passes.push(pipeline.begin_pass(generation, position, usable).await?);
        to_compare.push(position);
    }
    if to_compare.is_empty() {
        return outcome;
    }
    let found = reconcile::compare(pipeline, &to_compare, Mode::Upkeep, &silent).await?;
    // Versions have started again, as when their column was dropped. The gate would keep such rows out.
    if found.is_ahead {
        return pipeline.rebuild(Cause::Upkeep, &silent).await.map(drop);
    }
    for begun in passes {
        pipeline.finish_pass(begun).await?;
    }
    outcome
}

/// Whether the store would show nodes under a label that is no longer theirs, or those of an entity
/// that has been renamed, removed or taken out of the graph. Other stores are only asked by entity.
pub(super) async fn shows_leftovers(pipeline: &Pipeline, records: &[Projected]) -> Result<bool> {
    if !pipeline.store.holds_fields() {
        return Ok(false);
    }
    let followed: HashMap<String, usize> =
        pipeline.entities().map(|position| (pipeline.source(position), position)).collect();
    let entities = &pipeline.session.catalog().schema.entities;
    for record in records {
        let is_leftover = match (followed.get(&record.source), record.table()) {
            (Some(&position), _) => signature::is_relabelled(
                &record.signature,
                &pipeline.signature(position).unwrap_or_default(),
            ),
            // It may be an entity of another program, which shares the database.
            (None, Some(table)) => {
                entities.iter().any(|entity| entity.table == table)
                    || !projected::has_table(&pipeline.session, &table).await?
            }
            (None, None) => entities.iter().any(|entity| entity.name == record.entity_name()),
        };
        if is_leftover {
            return Ok(true);
        }
    }
    Ok(false)
}
