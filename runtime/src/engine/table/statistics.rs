//! Keeps PostgreSQL's plans in step with a table that grows faster than autovacuum notices.
//!
//! Without statistics it expects a tenant or an owner to have a row or two. Any index that starts
//! with that column then looks as good as the right one, and each lookup reads all their rows. It
//! keeps such a plan, also for checking a foreign key, until the table is analysed.

use std::sync::atomic::Ordering;

use entigen_schema::Storage::{Bool, Float, Text};

use crate::engine::Table;
use crate::{Backend, Result, Value};

/// Up to this many rows, no plan is slow.
const FEW_ROWS: u64 = 256;

impl Table<'_> {
    /// Whether adding `count` rows at once can outgrow the plan that checks their references to
    /// each other. If so, [`forget_plans`](Self::forget_plans) must come first in their transaction.
    pub(in crate::engine) fn outgrows_plans(&self, count: usize) -> bool {
        let mut keys = self.entity.columns.iter().filter_map(|column| column.foreign_key());
        count as u64 >= FEW_ROWS
            && self.session.backend() == Backend::Postgres
            && keys.any(|key| key.entity == self.position)
    }

    pub(in crate::engine) async fn forget_plans(&self) -> Result<()> {
        self.session.script("DISCARD PLANS").await
    }

    /// Notes that `table`, which is this one or a pivot, has gained rows. Each time that this process
    /// has doubled what it added, the table is analysed if it has outgrown its statistics.
    pub(in crate::engine) async fn note_growth(&self, table: &str, count: usize) -> Result<()> {
        if self.session.backend() != Backend::Postgres {
            return Ok(());
        }
        let catalog = self.session.catalog();
        let counter = if table == self.entity.table {
            Some(&*self.entry().added_rows)
        } else {
            let mut pivots = catalog.schema.pivots.iter().zip(&catalog.added_links);
            pivots.find_map(|(pivot, counter)| (pivot.table == table).then_some(counter))
        };
        let before =
            counter.map_or(0, |counter| counter.fetch_add(count as u64, Ordering::Relaxed));
        let added = before + count as u64;
        if (before / FEW_ROWS).checked_ilog2() == (added / FEW_ROWS).checked_ilog2() {
            return Ok(());
        }
        match Box::pin(self.analyse(table, added)).await {
            // The rows have been committed, so the caller must not hear of a failure.
            Err(error) if !self.session.is_in_transaction() => {
                tracing::warn!(table, %error, "a table that has grown was not analysed");
                Ok(())
            }
            outcome => outcome,
        }
    }

    async fn analyse(&self, table: &str, added: u64) -> Result<()> {
        const FACTS: &str = "
            SELECT format('%s.%I', relnamespace::regnamespace, relname), reltuples::float8, pg_has_role(relowner, 'USAGE')
            FROM pg_class WHERE oid = to_regclass(quote_ident(?))";
        // A transaction keeps its own connection, which alone sees its rows.
        let session = self.session.as_schema_owner();
        let facts = session.read(FACTS, [table.into()], &[Text, Float, Bool]).await?.concat();
        match &facts[..] {
            [_, Value::Float(known), _] if *known * 1.5 > added as f64 => Ok(()),
            [name, _, Value::Bool(true)] => {
                session.script(format!("ANALYZE (SKIP_LOCKED) {name}")).await
            }
            // Only the owner may analyse. A new plan at least goes by the table's present size.
            _ => self.forget_plans().await,
        }
    }
}
