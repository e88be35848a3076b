//! Creating rows.

use entigen_schema::Entity;

use super::validate::now;
use super::{EventKind, Moment, Owner, Table, View};
use crate::decl::AutoGenerate;
use crate::extensible::BagCheck;
use crate::filter::expr::Expr;
use crate::model::{Draft, Row};
use crate::sql::select::Figure;
use crate::sql::write::{self, Insert, OnConflict};
use crate::sql::{Trashed, outbox};
use crate::{Backend, Error, Result, ValidationErrors, Value};

pub(super) const CREATE_HOOKS: [Moment; 2] = [Moment::BeforeCreate, Moment::AfterCreate];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Creation {
    One,
    /// One row, which is left out if it would break a unique index.
    OneUnlessTaken,
    /// Errors say which item they are about.
    Batch,
}

impl Table<'_> {
    pub async fn create(&self, draft: Draft) -> Result<Row> {
        let created = self.create_rows(vec![draft], Creation::One).await?.pop();
        created
            .ok_or_else(|| Error::other("the database made no row; a trigger may have stopped it"))
    }

    /// Creates every row or none, and returns them in the order given.
    pub async fn create_many(&self, drafts: Vec<Draft>) -> Result<Vec<Row>> {
        self.create_rows(drafts, Creation::Batch).await
    }

    pub(super) async fn create_rows(
        &self,
        drafts: Vec<Draft>,
        creation: Creation,
    ) -> Result<Vec<Row>> {
        self.require_one_owner()?;
        if drafts.is_empty() {
            return Ok(Vec::new());
        }
        let (backend, is_batch) = (self.session.backend(), creation == Creation::Batch);
        let fits_one_statement =
            write::rows_per_statement(backend, self.entity.columns.len(), drafts.len())
                == drafts.len();
        let (gives_id, is_versioned) =
            (drafts.iter().any(|draft| draft[Entity::ID].is_some()), self.entity.version.is_some());
        // Rows and their events can be added in one trip, if both are known beforehand.
        let joins_events = is_versioned
            && fits_one_statement
            && creation != Creation::OneUnlessTaken
            && !(gives_id || self.entity.counts_ids());
        let outgrows_plans = self.outgrows_plans(drafts.len());
        let has_several_steps = !fits_one_statement
            || (gives_id && self.entity.counts_ids())
            || (is_versioned && !joins_events)
            || self.entity.has_bags()
            || self.checks_spellings()
            || outgrows_plans
            || self.counters().next().is_some()
            || self.has_hooks(&CREATE_HOOKS);
        let unit = self.session.unit(has_several_steps).await?;
        let table = self.through(unit.session());

        if outgrows_plans {
            table.forget_plans().await?;
        }

        let mut drafts = table.before_create(drafts).await?;
        table.compute_defaults(&mut drafts).await?;
        // A hook may have chosen an id.
        let may_reuse_id = drafts.iter().any(|draft| draft[Entity::ID].is_some());
        let joins_events = joins_events && !may_reuse_id;
        let (now, mut errors) = (now(), ValidationErrors::default());
        if let Some(definitions) = table.binding_definitions().await? {
            for (index, draft) in drafts.iter_mut().enumerate() {
                BagCheck {
                    definitions: &definitions,
                    errors: &mut errors,
                    index: is_batch.then_some(index),
                }
                .complete(self.entity, draft);
            }
        }
        let complete =
            |(index, draft)| table.complete(draft, now, &mut errors, is_batch.then_some(index));
        let mut rows: Vec<Row> = drafts.into_iter().enumerate().map(complete).collect();
        table.finish_validation(&rows, errors, is_batch).await?;
        table.fill_counters(&mut rows).await?;

        let inserted = if joins_events {
            table.insert_with_events(&rows).await
        } else {
            table.insert(&mut rows, creation == Creation::OneUnlessTaken).await
        };
        match inserted {
            Ok(0) => rows.clear(),
            Ok(_) => {}
            Err(error) => return Err(table.explain_references(error, &rows, is_batch).await),
        }
        table.refuse_other_spellings(&rows, None).await?;
        if is_versioned && !joins_events && !rows.is_empty() {
            if may_reuse_id {
                table.resume_versions(&mut rows).await?;
            }
            table.record(EventKind::Created, &rows, &[]).await?;
        }
        table.changed(EventKind::Created, &rows).await?;
        unit.finish().await?;
        self.note_growth(&self.entity.table, rows.len()).await?;
        Ok(rows)
    }

    async fn before_create(&self, mut drafts: Vec<Draft>) -> Result<Vec<Draft>> {
        if self.has_hooks(&[Moment::BeforeCreate])
            && drafts.iter_mut().all(|draft| self.fit_for_hooks(draft, true))
        {
            for draft in &mut drafts {
                *draft = self.run_hooks(Moment::BeforeCreate, &[], std::mem::take(draft)).await?;
            }
        }
        Ok(drafts)
    }

    /// The columns other than the id that count up. Neither database does that for us on both.
    fn counters(&self) -> impl Iterator<Item = usize> + '_ {
        let counts = |position: &usize| {
            self.entity.columns[*position].generate == Some(AutoGenerate::Increment)
        };
        (1..self.entity.columns.len()).filter(counts)
    }

    async fn fill_counters(&self, rows: &mut [Row]) -> Result<()> {
        for position in self.counters().collect::<Vec<_>>() {
            self.lock().await?;
            let whole_tenant = self.session.with_owner(Owner::Any);
            let table = whole_tenant.table(self.position, View::Full)?;
            let mut last =
                table.figure(&Expr::EVERYTHING, Trashed::With, Figure::Max(position)).await?;
            for row in rows.iter_mut().filter(|row| row[position].is_null()) {
                let name = &self.entity.columns[position].name;
                last = last
                    .checked_add(1)
                    .ok_or_else(|| Error::invalid(name, "has run out of numbers"))?;
                row[position] = last.into();
            }
        }
        Ok(())
    }

    /// Takes turns with others who lock this table for this tenant, until the transaction ends.
    pub(super) async fn lock(&self) -> Result<()> {
        let tenant = self.entity.tenant.and(self.session.tenant_id()).unwrap_or_default();
        self.session.lock(&format!("table:{}:{tenant}", self.entity.table)).await
    }

    async fn insert_with_events(&self, rows: &[Row]) -> Result<u64> {
        let events = self.events(EventKind::Created, rows, &[])?;
        self.run(
            &outbox::insert_with_events(
                self.session.backend(),
                &Insert::of(self.entity, false),
                rows,
                &events,
            ),
            &mut |_| Ok(()),
        )
        .await
    }

    /// Every value but a counted id is known beforehand, so nothing else needs to come back.
    async fn insert(&self, rows: &mut [Row], skip_conflicts: bool) -> Result<u64> {
        let entity = self.entity;
        let mut inserted = 0;
        for run in rows.chunk_by_mut(|a, b| a[Entity::ID].is_null() == b[Entity::ID].is_null()) {
            let needs_ids = run[0][Entity::ID].is_null();
            let mut insert = Insert::of(entity, needs_ids);
            if skip_conflicts {
                insert.on_conflict = OnConflict::SKIP;
            }
            let (count, mut ids) = self.insert_all(&insert, run).await?;
            inserted += count;
            // Ids rise in the order of insertion, which `RETURNING` does not promise to keep.
            ids.sort_unstable();
            for (row, id) in run.iter_mut().zip(ids) {
                row[Entity::ID] = id.into();
            }
            if !needs_ids && self.entity.counts_ids() && self.session.backend() == Backend::Postgres
            {
                for row in run {
                    self.session
                        .execute(&write::advance_sequence(entity, &row[Entity::ID]))
                        .await?;
                }
            }
        }
        Ok(inserted)
    }

    /// Returns the number of rows added, and any ids that came back.
    pub(super) async fn insert_all(
        &self,
        insert: &Insert<'_>,
        mut rows: &[Row],
    ) -> Result<(u64, Vec<i64>)> {
        let (mut count, mut ids) = (0, Vec::new());
        while !rows.is_empty() {
            let (sql, taken) = insert.build(self.session.backend(), rows);
            let mut keep_id = |row: &mut [Value]| {
                if let [Value::Int(id)] = row {
                    ids.push(*id);
                }
                Ok(())
            };
            count += self.run(&sql, &mut keep_id).await?;
            rows = &rows[taken..];
        }
        Ok((count, ids))
    }
}
