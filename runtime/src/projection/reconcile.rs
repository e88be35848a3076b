//! Compares a projection with the rows.

use std::collections::{BTreeMap, HashMap, HashSet};

use entigen_schema::Entity;
use futures_util::TryStreamExt;
use serde::Serialize;

use super::pipeline::Pipeline;
use super::rows::{self, Pass};
use super::store::{self, Entry, Held};
use super::{Observer, worker};
use crate::Result;
use crate::engine::Table;

const LISTED: usize = 1000;

/// How a projection differs from one row.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum DriftKind {
    /// It lacks the row.
    Missing,
    /// It has an earlier version.
    Stale,
    /// It has a row that is deleted.
    Zombie,
    /// It has a later version, as after a restore from a backup. Only a rebuild mends that.
    Ahead,
}

/// One row on which a projection is wrong.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Drift {
    /// How.
    pub kind: DriftKind,
    /// The entity's name.
    pub entity: String,
    /// The row's tenant, if it has one.
    pub tenant_id: Option<String>,
    /// The row's id, as text.
    pub row_id: String,
}

/// What a comparison found. A row that is written meanwhile may show up in it for no fault.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Reconciliation {
    /// The live rows that were looked at.
    pub rows: u64,
    /// The number on which the projection was wrong.
    pub drifted: u64,
    /// The number of those that have been mended.
    pub repaired: u64,
    /// The first 1,000 of them.
    pub drift: Vec<Drift>,
}

struct Comparison<'a> {
    pipeline: &'a Pipeline,
    generation: i64,
    repairs: bool,
    report: Reconciliation,
}

pub(super) async fn run(
    pipeline: &Pipeline,
    repairs: bool,
    observer: &Observer,
) -> Result<Reconciliation> {
    pipeline.require_all()?;
    let (session, mut sources) = (&pipeline.session, HashMap::new());
    for position in pipeline.entities() {
        worker::ready(pipeline, position).await?;
        sources.insert(store::source(session, position), position);
    }
    if sources.is_empty() {
        return Ok(Reconciliation::default());
    }
    pipeline.catch_up_within_reason().await?;
    let mut comparison = Comparison {
        pipeline,
        generation: pipeline.live().await?,
        repairs,
        report: Reconciliation::default(),
    };

    // The projection is read before the rows, so it can only seem ahead if it is.
    let (mut pages, mut seen) =
        (pipeline.store.scan(session, comparison.generation), HashSet::new());
    while let Some(page) = pages.try_next().await? {
        let mut groups = BTreeMap::<(usize, &str), Vec<&Held>>::new();
        for (position, held) in
            page.iter().filter_map(|held| Some((*sources.get(&held.source)?, held)))
        {
            seen.insert(store::digest(&[&held.source, &held.tenant, &held.id]));
            groups.entry((position, &held.tenant)).or_default().push(held);
        }
        for ((position, tenant), held) in groups {
            comparison
                .check_held(&rows::open(&session.whole_tenant(tenant), position)?, &held)
                .await?;
        }
    }
    for position in pipeline.entities() {
        let (mut pass, source) = (
            Pass::begin(session, position, rows::tenants(session, position).await?, observer)
                .await?,
            store::source(session, position),
        );
        while let Some((session, page)) = pass.next().await? {
            let table = rows::open(&session, position)?;
            let unseen = page.into_iter().filter(|row| {
                !seen.contains(&store::digest(&[
                    &source,
                    &table.tenant_text(),
                    &row[Entity::ID].to_string(),
                ]))
            });
            comparison
                .note(
                    &table,
                    unseen
                        .map(|row| (DriftKind::Missing, rows::entry(table.entity, row)))
                        .collect(),
                )
                .await?;
        }
        comparison.report.rows += pass.done;
    }
    if comparison.report.repaired > 0 {
        pipeline.store.activate(pipeline.live().await?).await?;
    }
    Ok(comparison.report)
}

impl Comparison<'_> {
    async fn check_held(&mut self, table: &Table<'_>, held: &[&Held]) -> Result<()> {
        let by_id: HashMap<&str, &Held> =
            held.iter().map(|held| (held.id.as_str(), *held)).collect();
        let current = rows::current(
            table,
            held.iter().map(|held| (held.id.as_str(), Some(held.version))).collect(),
        )
        .await?;
        let judge = |entry: Entry| {
            let held = by_id.get(entry.id.as_str())?;
            let kind = match (entry.row.is_some(), held.is_live) {
                (false, false) => return None,
                _ if held.version > entry.version => DriftKind::Ahead,
                (false, true) => DriftKind::Zombie,
                (true, false) => DriftKind::Missing,
                (true, true) if held.version < entry.version => DriftKind::Stale,
                (true, true) => return None,
            };
            Some((kind, entry))
        };
        self.note(table, current.into_iter().filter_map(judge).collect()).await
    }

    async fn note(&mut self, table: &Table<'_>, found: Vec<(DriftKind, Entry)>) -> Result<()> {
        let (report, tenant_id) =
            (&mut self.report, Some(table.tenant_text()).filter(|tenant| !tenant.is_empty()));
        let describe = |(kind, entry): &(DriftKind, Entry)| Drift {
            kind: *kind,
            entity: table.entity.name.clone(),
            tenant_id: tenant_id.clone(),
            row_id: entry.id.clone(),
        };
        report.drifted += found.len() as u64;
        report.drift.extend(found.iter().take(LISTED - report.drift.len()).map(describe));
        if self.repairs {
            let entries: Vec<Entry> = found
                .into_iter()
                .filter(|(kind, _)| *kind != DriftKind::Ahead)
                .map(|(_, entry)| entry)
                .collect();
            report.repaired += entries.len() as u64;
            self.pipeline.put(table, &[self.generation], entries).await?;
        }
        Ok(())
    }
}
