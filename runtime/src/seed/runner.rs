//! Runs each seed once, under a lock, together with its ledger entry.

use std::collections::HashSet;
use std::time::Instant;

use entigen_schema::Storage;

use super::{Step, rows};
use crate::engine::{BoxFuture, Session};
use crate::migrate::renames;
use crate::migrate::system::{self, LEDGER};
use crate::sql::{Effect, Sql};
use crate::{Db, Error, Result};

/// What [`Db::seed`] did.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SeedReport {
    /// The names of the seeds that ran.
    pub ran: Vec<String>,
    /// The names of those that the ledger listed already.
    pub skipped: Vec<String>,
}

pub(crate) fn run(session: &Session) -> BoxFuture<'_, SeedReport> {
    Box::pin(async move {
        let session = &session.without_scope();
        let mut report = SeedReport::default();
        let mut steps = session.engine.seeds.steps.as_slice();
        if steps.is_empty() {
            return Ok(report);
        }
        // The ledger may still have a seed under its entity's old name.
        renames::follow(session).await?;
        let transaction = system::begin_locked(session).await?;
        let listed = ledger(&transaction.session).await?;
        transaction.commit().await?;
        tracing::info!(target: "entigen::seed", entries = listed.len(), "seed ledger read");

        while !steps.is_empty() {
            let (group, rest) = steps.split_at(group_length(session, steps));
            if group.iter().all(|step| listed.contains(step.name())) {
                group.iter().for_each(|step| skip(step, &mut report));
            } else {
                run_group(session, group, &mut report).await.inspect_err(|error| {
                    let name = match error {
                        Error::Seed { name, .. } => name,
                        _ => group[0].name(),
                    };
                    tracing::error!(target: "entigen::seed", seed = name, %error, "seed failed");
                })?;
            }
            steps = rest;
        }
        Ok(report)
    })
}

/// A seed whose rows refer to those of a later one shares its transaction with all up to that one.
fn group_length(session: &Session, steps: &[Step]) -> usize {
    let (mut length, mut seen) = (1, 0);
    while seen < length {
        if let Step::Rows(seed) = &steps[seen] {
            let needed = rows::entities_needed(&session.catalog().schema, seed);
            let provides =
                |step: &Step| matches!(step, Step::Rows(later) if needed.contains(&later.entity));
            length = length.max(steps.iter().rposition(provides).map_or(0, |last| last + 1));
        }
        seen += 1;
    }
    length
}

fn skip(step: &Step, report: &mut SeedReport) {
    tracing::info!(target: "entigen::seed", seed = step.name(), "seed skip");
    report.skipped.push(step.name().to_owned());
}

async fn run_group(session: &Session, group: &[Step], report: &mut SeedReport) -> Result<()> {
    let transaction = system::begin_locked(session).await?;
    let session = &transaction.session;
    // Another replica may have run them while this one waited for the lock.
    let listed = ledger(session).await?;
    let mut inserter = rows::Inserter::new(session);
    let mut started = Vec::new();
    for step in group {
        if listed.contains(step.name()) {
            skip(step, report);
            continue;
        }
        tracing::info!(target: "entigen::seed", seed = step.name(), "seed start");
        started.push((step.name(), Instant::now()));
        match step {
            Step::Rows(seed) => inserter.add(seed).await?,
            Step::Function(name, function) => {
                // Recording it shows up a failure that the function swallowed.
                let outcome = async {
                    function(Db::new(session.clone())).await.and(record(session, name).await)
                };
                outcome.await.map_err(|cause| Error::Seed {
                    name: name.clone(),
                    row: None,
                    cause: cause.into(),
                })?;
                continue;
            }
        }
        record(session, step.name()).await?;
    }
    inserter.finish().await?;
    transaction.commit().await?;
    for (name, start) in started {
        tracing::info!(target: "entigen::seed", seed = name, elapsed = ?start.elapsed(), "seed done");
        report.ran.push(name.to_owned());
    }
    Ok(())
}

async fn ledger(session: &Session) -> Result<HashSet<String>> {
    let mut sql = Sql::new(session.backend(), Effect::Read);
    sql.push("SELECT ")
        .column(LEDGER, "name")
        .push(" FROM ")
        .ident(LEDGER)
        .output
        .push(Storage::Text);
    Ok(session.rows(&sql).await?.iter().flatten().map(ToString::to_string).collect())
}

async fn record(session: &Session, name: &str) -> Result<()> {
    let mut sql = Sql::new(session.backend(), Effect::Write);
    sql.push("INSERT INTO ")
        .ident(LEDGER)
        .push(" (name) VALUES (")
        .bind_owned(Storage::Text, name)
        .push(")");
    session.execute(&sql).await.map(drop)
}
