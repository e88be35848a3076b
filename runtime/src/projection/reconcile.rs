//! Compares a projection with the rows.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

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
    /// It has an earlier version, or other values than the row.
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

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    Report,
    Repair,
    /// A repair by the worker, whose role may not be able to list the tenants.
    Upkeep,
}

#[derive(Default)]
pub(super) struct Findings {
    pub report: Reconciliation,
    /// Whether any drift is [`DriftKind::Ahead`], listed or not.
    pub is_ahead: bool,
}

struct Comparison<'a> {
    pipeline: &'a Pipeline,
    generation: i64,
    mode: Mode,
    findings: Findings,
}

pub(super) async fn run(
    pipeline: &Pipeline,
    mode: Mode,
    observer: &Observer,
) -> Result<Reconciliation> {
    pipeline.require_all()?;
    let positions: Vec<usize> = pipeline.entities().collect();
    if positions.is_empty() {
        return Ok(Reconciliation::default());
    }
    worker::running(pipeline).await?;
    pipeline.all_ready().await?;
    pipeline.catch_up_within_reason().await?;
    Ok(compare(pipeline, &positions, mode, observer).await?.report)
}

/// Compares the entities at `positions` with what the live generation holds of them.
pub(super) async fn compare(
    pipeline: &Pipeline,
    positions: &[usize],
    mode: Mode,
    observer: &Observer,
) -> Result<Findings> {
    let generation = pipeline.live().await?;
    let mut comparison = Comparison { pipeline, generation, mode, findings: Findings::default() };
    // The projection is read before the rows, so it can only seem ahead if it is.
    let seen = comparison.check_entries(positions).await?;
    for &position in positions {
        comparison.find_missing(position, &seen, observer).await?;
    }
    if comparison.findings.report.repaired > 0 {
        pipeline.store.activate(pipeline.live().await?).await?;
    }
    Ok(comparison.findings)
}

/// What a store has entries for.
#[derive(Default)]
struct Seen {
    /// The digest of each row's source, tenant and id.
    rows: HashSet<String>,
    /// By the entity's position.
    tenants: HashMap<usize, BTreeSet<String>>,
}

impl Comparison<'_> {
    async fn check_entries(&mut self, positions: &[usize]) -> Result<Seen> {
        let pipeline = self.pipeline;
        let session = &pipeline.session;
        let sources: HashMap<String, usize> =
            positions.iter().map(|&position| (pipeline.source(position), position)).collect();
        let mut seen = Seen::default();
        let mut pages = pipeline.store.scan(session, self.generation);
        while let Some(page) = pages.try_next().await? {
            let mut groups = BTreeMap::<(usize, &str), Vec<&Held>>::new();
            for held in &page {
                let Some(&position) = sources.get(&held.source) else { continue };
                if rows::can_have(&session.catalog().schema.entities[position], &held.tenant) {
                    seen.rows.insert(store::digest(&[&held.source, &held.tenant, &held.id]));
                    groups.entry((position, &held.tenant)).or_default().push(held);
                }
            }
            for ((position, tenant), held) in groups {
                seen.tenants.entry(position).or_default().insert(tenant.to_owned());
                let session = session.whole_tenant(tenant);
                self.check_held(&rows::open(&session, position)?, &held).await?;
            }
        }
        Ok(seen)
    }

    async fn find_missing(
        &mut self,
        position: usize,
        seen: &Seen,
        observer: &Observer,
    ) -> Result<()> {
        let pipeline = self.pipeline;
        let session = &pipeline.session;
        let mut tenants = seen.tenants.get(&position).cloned().unwrap_or_default();
        tenants.extend(match self.mode {
            Mode::Upkeep => rows::known_tenants(session, position).await?,
            Mode::Report | Mode::Repair => rows::tenants(session, position).await?,
        });
        let source = pipeline.source(position);
        let mut pass = Pass::begin(session, position, Vec::from_iter(tenants), observer).await?;
        while let Some((session, page)) = pass.next().await? {
            let table = rows::open(&session, position)?;
            let tenant = table.tenant_text();
            let entries = page.into_iter().map(|row| rows::entry(table.entity, row));
            let missing = entries
                .filter(|entry| !seen.rows.contains(&store::digest(&[&source, &tenant, &entry.id])))
                .map(|entry| (DriftKind::Missing, entry));
            self.note(&table, missing.collect()).await?;
        }
        self.findings.report.rows += pass.done;
        Ok(())
    }

    async fn check_held(&mut self, table: &Table<'_>, held: &[&Held]) -> Result<()> {
        let by_id: HashMap<&str, &Held> =
            held.iter().map(|held| (held.id.as_str(), *held)).collect();
        let current = rows::current(
            table,
            held.iter().map(|held| (held.id.as_str(), Some(held.version))).collect(),
        )
        .await?;
        let pipeline = self.pipeline;
        let judge = |entry: Entry| {
            let held = by_id.get(entry.id.as_str())?;
            let kind = match (entry.row.is_some(), held.is_live) {
                _ if held.version > entry.version => DriftKind::Ahead,
                (false, false) => return None,
                (false, true) => DriftKind::Zombie,
                (true, false) => DriftKind::Missing,
                (true, true) if held.version < entry.version => DriftKind::Stale,
                _ if held.digest != pipeline.digest(table.position, &entry) => DriftKind::Stale,
                (true, true) => return None,
            };
            Some((kind, entry))
        };
        self.note(table, current.into_iter().filter_map(judge).collect()).await
    }

    async fn note(&mut self, table: &Table<'_>, found: Vec<(DriftKind, Entry)>) -> Result<()> {
        let report = &mut self.findings.report;
        let tenant_id = Some(table.tenant_text()).filter(|tenant| !tenant.is_empty());
        let describe = |(kind, entry): &(DriftKind, Entry)| Drift {
            kind: *kind,
            entity: table.entity.name.clone(),
            tenant_id: tenant_id.clone(),
            row_id: entry.id.clone(),
        };
        report.drifted += found.len() as u64;
        report.drift.extend(found.iter().take(LISTED - report.drift.len()).map(describe));
        self.findings.is_ahead |= found.iter().any(|(kind, _)| *kind == DriftKind::Ahead);
        if self.mode == Mode::Report {
            return Ok(());
        }
        let mut entries = Vec::new();
        for (kind, entry) in found.into_iter().filter(|(kind, _)| *kind != DriftKind::Ahead) {
            if kind == DriftKind::Zombie {
                rows::remember_deleted(table, &entry).await?;
            }
            entries.push(entry);
        }
        if !entries.is_empty() {
            report.repaired += self.pipeline.put(table, &[self.generation], entries).await?.stored;
        }
        Ok(())
    }
}
