//! Brings a database in line with the entities, where that loses no value.

use super::drift::{self, Drift, Gap};
use super::hazards::{refuse_moved_tables, refuse_rounding};
use super::{additions, alterations, layout, live, renames, roles, system};
use crate::engine::{BoxFuture, Session};
use crate::{Error, Result};

/// What [`Db::migrate`](crate::Db::migrate) or [`Db::ensure_dynamic`](crate::Db::ensure_dynamic)
/// did, and what it left alone.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct MigrationReport {
    /// The statements that it ran.
    pub applied: Vec<String>,
    /// The differences that it could not remove without loss. Each is also logged as a warning.
    pub drift: Vec<Drift>,
}

impl MigrationReport {
    pub(super) fn logged(applied: Vec<String>, drift: Vec<Drift>) -> Self {
        for drift in &drift {
            tracing::warn!(target: "entigen::migrate", %drift, "the database differs from the entities");
        }
        Self { applied, drift }
    }
}

pub(crate) fn drift(session: &Session) -> BoxFuture<'_, Vec<Drift>> {
    Box::pin(async move {
        drift::find(session, &layout::tables(session.engine.catalogs.registered())).await
    })
}

pub(crate) fn run(session: &Session) -> BoxFuture<'_, MigrationReport> {
    Box::pin(async move {
        renames::follow(session).await?;
        let report = if session.engine.auto_migrate {
            let report = change_tables(session).await?;
            renames::follow_registered(session).await?;
            report
        } else {
            verify(session).await?
        };
        #[cfg(feature = "_projections")]
        crate::projection::prepare(session).await?;
        Ok(report)
    })
}

async fn change_tables(session: &Session) -> Result<MigrationReport> {
    let tables = layout::tables(session.engine.catalogs.registered());
    let transaction = system::begin_locked(&session.as_schema_owner()).await?;
    let locked = &transaction.session;
    let live = live::read(locked).await?;
    refuse_moved_tables(locked, &live).await?;
    let (mut applied, mut left) = additions::apply(locked, &tables, &live).await?;
    if !left.is_empty() {
        applied.extend(alterations::in_transaction(locked, &tables).await?);
        refuse_rounding(locked.backend(), &tables, &live::read(locked).await?)?;
    }
    roles::grant(locked, &tables).await?;
    transaction.commit().await?;
    if !left.is_empty() {
        applied.extend(alterations::afterwards(session, &tables).await?);
        left = drift::find(session, &tables).await?;
    }
    Ok(MigrationReport::logged(applied, left))
}

/// With auto-migration off, start-up still stops where queries would fail.
async fn verify(session: &Session) -> Result<MigrationReport> {
    let (tables, live) =
        (layout::tables(session.engine.catalogs.registered()), live::read(session).await?);
    let gaps = drift::compare(session.backend(), &tables, &live);
    if let Some(gap) =
        gaps.iter().find(|gap| matches!(gap, Gap::Table(_) | Gap::Column(..) | Gap::Shadow(..)))
    {
        return Err(Error::Migration(format!(
            "auto-migration is off, and the database is behind ({}); apply the migrations first",
            gap.describe()
        )));
    }
    refuse_rounding(session.backend(), &tables, &live)?;
    system::prepare(session).await?;
    Ok(MigrationReport::logged(Vec::new(), gaps.iter().map(Gap::describe).collect()))
}
