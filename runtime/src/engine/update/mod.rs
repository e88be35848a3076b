//! Changing rows.

mod unchanged;

use entigen_schema::{Entity, Role};

use super::validate::now;
use super::{EventKind, Moment, Selection, Table};
use crate::extensible::BagCheck;
use crate::filter::expr::Expr;
use crate::model::{Draft, Row};
use crate::sql::select::{Figure, Select};
use crate::sql::{Predicate, Sql, Trashed, write};
use crate::{Error, Result, ValidationErrors, Value};

pub(super) const UPDATE_HOOKS: [Moment; 2] = [Moment::BeforeUpdate, Moment::AfterUpdate];

/// What a write touched. The rows are there if they were asked for.
#[derive(Default)]
pub(super) struct Touched {
    pub count: u64,
    pub rows: Vec<Row>,
}

impl From<Vec<Row>> for Touched {
    fn from(rows: Vec<Row>) -> Self {
        Self { count: rows.len() as u64, rows }
    }
}

/// The rows that a write is aimed at.
pub(super) struct Aim {
    pub filter: Predicate,
    pub trashed: Trashed,
    /// The filter is on a unique key, and the caller wants that row back.
    pub is_one_row: bool,
}

impl Aim {
    pub fn live_rows(filter: Predicate) -> Self {
        Self { filter, trashed: Trashed::Without, is_one_row: true }
    }
}

impl Table<'_> {
    pub(super) fn by_id(&self, id: &Value) -> Result<Predicate> {
        let stored = self.stored_id(id.clone()).ok_or_else(|| self.not_found(id))?;
        Ok(Expr::equals(Entity::ID, stored))
    }

    /// The aim of a write to all rows of a query.
    pub(super) async fn aim(&self, selection: Selection) -> Result<Aim> {
        if selection.limit.is_some() || selection.offset > 0 || selection.cursor.is_some() {
            let message = "a write to all matching rows takes no limit, offset or cursor";
            return Err(Error::InvalidQuery(message.to_owned()));
        }
        Ok(Aim {
            filter: self.ready_for(&selection).await?.predicate(selection.filter)?,
            trashed: selection.trashed,
            is_one_row: false,
        })
    }

    pub async fn update(&self, id: &Value, draft: Draft) -> Result<Row> {
        let mut touched = self.update_where(Aim::live_rows(self.by_id(id)?), draft).await?;
        touched.rows.pop().ok_or_else(|| self.not_found(id))
    }

    /// Changes every row or none. Validation reports on all items, not just the first that fails.
    pub async fn update_many(&self, items: Vec<(Value, Draft)>) -> Result<Vec<Row>> {
        if items.is_empty() {
            return Ok(Vec::new());
        }
        let unit = self.session.unit(true).await?;
        let table = self.through(unit.session());
        table.lock_in_order(items.iter().map(|(id, _)| id.clone()).collect()).await?;
        let (mut rows, mut errors) = (Vec::with_capacity(items.len()), ValidationErrors::default());
        for (index, (id, draft)) in items.into_iter().enumerate() {
            match table.update(&id, draft).await {
                Ok(row) => rows.push(row),
                Err(Error::Validation(item)) => errors.absorb(index, item),
                Err(other) if errors.is_empty() => return Err(other),
                Err(_) => break,
            }
        }
        errors.into_result()?;
        unit.finish().await?;
        Ok(rows)
    }

    /// Takes the locks for writes to these rows in the order that all writers keep: the registry, and
    /// then the rows by id.
    pub async fn lock_in_order(&self, ids: Vec<Value>) -> Result<()> {
        if self.session.backend() == crate::Backend::Postgres {
            self.lock_registry().await?;
            let filter = Expr::among(
                Entity::ID,
                ids.into_iter().filter_map(|id| self.stored_id(id)).collect(),
            );
            self.locked_ids(&filter, Trashed::Without).await?;
        }
        Ok(())
    }

    pub async fn update_all(&self, selection: Selection, draft: Draft) -> Result<u64> {
        Ok(self.update_where(self.aim(selection).await?, draft).await?.count)
    }

    pub async fn restore(&self, id: &Value) -> Result<Row> {
        let mut draft = vec![None; self.entity.columns.len()];
        let deleted_at = self.entity.deleted_at.ok_or_else(|| {
            Error::InvalidQuery(format!(
                "`{}` has no soft delete, so nothing can be restored",
                self.entity.name
            ))
        })?;
        draft[deleted_at] = Some(Value::Null);
        let aim = Aim { trashed: Trashed::Only, ..Aim::live_rows(self.by_id(id)?) };
        self.update_where(aim, draft).await?.rows.pop().ok_or_else(|| self.not_found(id))
    }

    pub(super) async fn update_where(&self, aim: Aim, mut draft: Draft) -> Result<Touched> {
        let Some(unit) = self.drop_unchanged_values(&aim, &mut draft).await? else {
            return self.set_values(aim, draft).await;
        };
        let touched = Box::pin(self.through(unit.session()).set_values(aim, draft)).await?;
        unit.finish().await?;
        Ok(touched)
    }

    async fn set_values(&self, aim: Aim, mut draft: Draft) -> Result<Touched> {
        if let Err(refusal) = self.refuse_document_fields(&draft) {
            // An upsert may yet create the row.
            return if self.figure(&aim.filter, aim.trashed, Figure::Exists).await? > 0 {
                Err(refusal)
            } else {
                Ok(Touched::default())
            };
        }
        let has_hooks = self.has_hooks(&UPDATE_HOOKS);
        let gives_bag = self
            .entity
            .columns
            .iter()
            .zip(&draft)
            .any(|(column, cell)| column.extensible && cell.is_some());
        let unit = self.session.unit(has_hooks || gives_bag || self.checks_spellings()).await?;
        let table = self.through(unit.session());
        let runs_hooks =
            table.has_hooks(&[Moment::BeforeUpdate]) && table.fit_for_hooks(&mut draft, false);
        let touched = if runs_hooks || gives_bag {
            Box::pin(table.update_each(&aim, draft, runs_hooks)).await?
        } else {
            table.apply(&aim, draft, ValidationErrors::default()).await?
        };
        unit.finish().await?;
        Ok(touched)
    }

    /// Hooks, and bags that are merged under the row's lock, give each row changes of its own.
    async fn update_each(&self, aim: &Aim, draft: Draft, runs_hooks: bool) -> Result<Touched> {
        let (definitions, mut rows) = (self.binding_definitions().await?, Vec::new());
        for row in self.locked_rows(&aim.filter, aim.trashed).await? {
            let (mut draft, mut errors) = (draft.clone(), ValidationErrors::default());
            let aim = Aim { trashed: aim.trashed, ..Aim::live_rows(self.by_id(&row[Entity::ID])?) };
            let mut stored = row;
            if runs_hooks {
                draft = self.run_hooks(Moment::BeforeUpdate, &stored, draft).await?;
            }
            if let Some(definitions) = &definitions {
                // A hook may have written to this very row.
                if self.has_hooks(&UPDATE_HOOKS) {
                    stored =
                        self.locked_rows(&aim.filter, aim.trashed).await?.pop().unwrap_or(stored);
                }
                self.drop_unchanged_keys(&stored, &mut draft);
                let stored = (!self.replaces_bags).then_some(stored.as_slice());
                BagCheck { definitions, errors: &mut errors, index: None }.merge(
                    self.entity,
                    stored,
                    &mut draft,
                );
            }
            rows.extend(self.apply(&aim, draft, errors).await?.rows);
        }
        Ok(rows.into())
    }

    async fn apply(
        &self,
        aim: &Aim,
        mut draft: Draft,
        mut errors: ValidationErrors,
    ) -> Result<Touched> {
        self.accept_changes(&mut draft, &mut errors);
        let mut written = self.store(aim, &mut draft, errors.clone()).await;
        if matches!(written, Err(Error::Validation(_)))
            && let Some(unit) = self.drop_unchanged_references(aim, &mut draft).await?
        {
            written =
                Ok(Box::pin(self.through(unit.session()).store(aim, &mut draft, errors)).await?);
            unit.finish().await?;
        }
        let Some(touched) = written? else {
            return self.leave_unchanged(aim).await;
        };
        self.refuse_other_spellings(&touched.rows, Some(&draft)).await?;
        self.changed(EventKind::Updated, &touched.rows).await?;
        Ok(touched)
    }

    /// Finishes validating `draft`, whose values are in their stored form, and writes it.
    /// Returns `None` if there is nothing to write.
    async fn store(
        &self,
        aim: &Aim,
        draft: &mut Draft,
        errors: ValidationErrors,
    ) -> Result<Option<Touched>> {
        let given = [draft.iter().map(|cell| cell.clone().unwrap_or_default()).collect::<Row>()];
        self.finish_validation(&given, errors, false).await?;

        let is_versioned = self.entity.version.is_some();
        if !is_versioned && draft.iter().all(Option::is_none) {
            return Ok(None);
        }
        self.stamp_update(draft);
        let written = if is_versioned {
            Box::pin(self.revise(aim, draft)).await.map(Touched::from)
        } else {
            let source = self.source(aim.trashed);
            self.write(write::update(self.session.backend(), source, &aim.filter, draft), aim).await
        };
        match written {
            Err(error) => Err(self.explain_references(error, &given, false).await),
            Ok(touched) => Ok(Some(touched)),
        }
    }

    async fn leave_unchanged(&self, aim: &Aim) -> Result<Touched> {
        if aim.is_one_row {
            return Ok(self.rows(Select::new(self.source(aim.trashed), &aim.filter)).await?.into());
        }
        let count = self.figure(&aim.filter, aim.trashed, Figure::Count).await?.unsigned_abs();
        Ok(Touched { count, rows: Vec::new() })
    }

    pub(super) fn stamp_update(&self, draft: &mut Draft) {
        for (column, cell) in self.entity.columns.iter().zip(draft) {
            if column.role == Role::UpdatedAt {
                cell.get_or_insert_with(|| now().into());
            }
        }
    }

    /// Whether an event, a listener or a hook needs the rows that a write touches.
    pub(super) fn reports_rows(&self) -> bool {
        self.entity.version.is_some() || self.has_listeners() || !self.entry().hooks.is_empty()
    }

    /// Runs an update or delete, fetching the rows only if someone will look at them.
    pub(super) async fn write(&self, mut sql: Sql<'_>, aim: &Aim) -> Result<Touched> {
        if !aim.is_one_row && !self.reports_rows() && !self.checks_spellings() {
            let count = self.run(&sql, &mut |_| Ok(())).await?;
            return Ok(Touched { count, rows: Vec::new() });
        }
        sql.push(" RETURNING ").output_row(self.entity);
        Ok(self.rows_of(&sql).await?.into())
    }
}
