//! Fills in what callers leave out, and holds every value to its field's rules.

use std::collections::HashSet;

use entigen_schema::{Column, DefaultValue, Entity, Role, Storage};

use super::{Key, Table, distinct_keys};
use crate::decl::AutoGenerate;
use crate::filter::expr::Expr;
use crate::model::{Draft, Row};
use crate::sql::ddl;
use crate::{Result, Timestamp, Uuid, ValidationErrors, Value};

/// Said of a row that is missing, trashed or someone else's, so that none can be told apart.
pub(super) const NO_SUCH_ROW: &str = "refers to a row that does not exist";

/// The present, to the microsecond, as it will be stored.
pub(crate) fn now() -> Timestamp {
    let now = chrono::Utc::now();
    Timestamp::from_timestamp_micros(now.timestamp_micros()).unwrap_or(now)
}

fn time_value(column: &Column, now: Timestamp) -> Value {
    if column.storage == Storage::Date { now.date_naive().into() } else { now.into() }
}

/// What a new row holds in `column` when nothing is given. Null if there is no such thing yet.
pub(crate) fn fallback(column: &Column, now: Timestamp) -> Value {
    match (column.generate, &column.default) {
        // Ids sort by age, which suits indexes. Other UUIDs may be tokens, so they are random.
        (Some(AutoGenerate::Uuid), _) if column.role == Role::Id => Uuid::now_v7().into(),
        (_, Some(DefaultValue::Id)) => Uuid::now_v7().into(),
        (Some(AutoGenerate::Uuid), _) => Uuid::new_v4().into(),
        (Some(AutoGenerate::Timestamp), _) | (_, Some(DefaultValue::Now)) => {
            time_value(column, now)
        }
        (_, Some(DefaultValue::Literal(value))) => value.clone(),
        _ => Value::Null,
    }
}

/// Which references to look up before a write.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Lookups {
    /// Those that a foreign key alone would let through.
    Scoped,
    All,
}

impl Table<'_> {
    /// The row that `draft` stands for. Columns that count up stay null.
    pub(super) fn complete(
        &self,
        draft: Draft,
        now: Timestamp,
        errors: &mut ValidationErrors,
        index: Option<usize>,
    ) -> Row {
        self.refuse_foreign_tenant(&draft, errors, index);
        let value = |(column, cell): (&Column, Option<Value>)| match cell {
            _ if column.is_scope() => Value::Null,
            _ if column.role == Role::Version => fallback(column, now),
            Some(Value::Null) if column.default == Some(DefaultValue::Id) => fallback(column, now),
            None if !column.is_mandatory() => fallback(column, now),
            cell => column.accept(cell.unwrap_or_default()).unwrap_or_else(|rule| {
                errors.push(index, &column.name, rule);
                Value::Null
            }),
        };
        let mut row: Row = self.entity.columns.iter().zip(draft).map(value).collect();
        for (position, value) in self.scope.iter() {
            row[*position] = value.clone();
        }
        row
    }

    /// The tenant comes from the session, but a caller who names another has made a mistake.
    fn refuse_foreign_tenant(
        &self,
        draft: &Draft,
        errors: &mut ValidationErrors,
        index: Option<usize>,
    ) {
        if let Some(position) = self.entity.tenant
            && let Some(given) = draft[position]
                .as_ref()
                .filter(|given| !given.is_null() && given.as_str() != Some(""))
        {
            let column = &self.entity.columns[position];
            if column.coerce(given.to_string().into()).ok().as_ref() != self.scope_value(position) {
                errors.push(index, &column.name, "names another tenant");
            }
        }
    }

    /// Has the database work out the defaults that are given as SQL.
    pub(super) async fn compute_defaults(&self, drafts: &mut [Draft]) -> Result<()> {
        for (position, column) in self.entity.columns.iter().enumerate() {
            if let Some(DefaultValue::Sql(expression)) = &column.default {
                let sql = ddl::evaluate(self.session.backend(), column.storage, expression);
                for draft in drafts.iter_mut().filter(|draft| draft[position].is_none()) {
                    draft[position] = self.session.rows(&sql).await?.concat().pop();
                }
            }
        }
        Ok(())
    }

    /// The document would not know of the change, and would undo it.
    pub(super) fn refuse_document_fields(&self, draft: &Draft) -> Result<()> {
        let mut errors = ValidationErrors::default();
        if self.entity.decl.document.is_some() && !self.saves_document {
            for (column, _) in self
                .entity
                .columns
                .iter()
                .zip(draft)
                .filter(|(column, cell)| cell.is_some() && column.is_in_document())
            {
                errors.push(None, &column.name, "can be changed only through the row's document");
            }
        }
        errors.into_result()
    }

    fn check_vectors(&self, rows: &[Row], errors: &mut ValidationErrors, is_batch: bool) {
        let Some(position) = self.entity.vector_column() else {
            return;
        };
        for (index, row) in rows.iter().enumerate().filter(|(_, row)| !row[position].is_null()) {
            if let Some(flaw) = self
                .entity
                .vector_flaw(&entigen_schema::vector_of(&row[position]).unwrap_or_default())
            {
                errors.push(is_batch.then_some(index), &self.entity.columns[position].name, flaw);
            }
        }
    }

    /// Puts the given cells in their stored form, and drops those that no update may set.
    pub(super) fn accept_changes(&self, draft: &mut Draft, errors: &mut ValidationErrors) {
        self.refuse_foreign_tenant(draft, errors, None);
        for (column, cell) in self.entity.columns.iter().zip(draft) {
            let given = cell
                .take()
                .filter(|_| !column.is_scope() && !matches!(column.role, Role::Id | Role::Version));
            *cell = given.and_then(|value| {
                column.accept(value).map_err(|rule| errors.push(None, &column.name, rule)).ok()
            });
        }
    }

    /// Gives each cell its column's type, and returns whether the draft now fits the entity's
    /// `New…` or `…Patch` struct. A draft that does not cannot pass validation.
    pub(super) fn fit_for_hooks(&self, draft: &mut Draft, is_new: bool) -> bool {
        self.entity.columns.iter().zip(draft).all(|(column, cell)| match cell {
            _ if column.is_scope() => true,
            None => !(is_new && column.is_mandatory()),
            Some(Value::Null) => column.nullable,
            Some(value) => match column.coerce(value.clone()) {
                Ok(coerced) => {
                    *value = coerced;
                    column.nullable || !value.is_null()
                }
                Err(_) => false,
            },
        })
    }

    /// Reports each reference in `rows` to a row that this session cannot see.
    pub(super) async fn check_references(
        &self,
        rows: &[Row],
        lookups: Lookups,
        errors: &mut ValidationErrors,
        is_batch: bool,
    ) -> Result<()> {
        for (position, column) in self.entity.columns.iter().enumerate() {
            let Some(key) = column.foreign_key() else {
                continue;
            };
            let far = &self.session.catalog().schema.entities[key.entity];
            let is_plain = !far.is_scoped() && far.deleted_at.is_none();
            if is_plain && lookups == Lookups::Scoped {
                continue;
            }
            let wanted = distinct_keys(rows.iter().map(|row| &row[position]));
            if wanted.is_empty() {
                continue;
            }
            let visible = self.open(key.entity)?.ids(&Expr::among(Entity::ID, wanted)).await?;
            let visible: HashSet<Option<Key>> = visible.iter().map(Key::of).collect();
            for (index, row) in rows.iter().enumerate() {
                let value = &row[position];
                let is_itself = key.entity == self.position && *value == row[Entity::ID];
                if !value.is_null() && !is_itself && !visible.contains(&Key::of(value)) {
                    errors.push(is_batch.then_some(index), &column.name, NO_SUCH_ROW);
                }
            }
        }
        Ok(())
    }

    /// Finishes validation. A lone statement leaves plain references to its foreign keys, which
    /// saves a query; inside a transaction that failure would abort everything.
    pub(super) async fn finish_validation(
        &self,
        rows: &[Row],
        mut errors: ValidationErrors,
        is_batch: bool,
    ) -> Result<()> {
        self.check_vectors(rows, &mut errors, is_batch);
        let can_fail_cheaply = errors.is_empty() && self.session.transaction.is_none();
        let lookups = if can_fail_cheaply { Lookups::Scoped } else { Lookups::All };
        self.check_references(rows, lookups, &mut errors, is_batch).await?;
        if can_fail_cheaply && !errors.is_empty() {
            errors = ValidationErrors::default();
            self.check_references(rows, Lookups::All, &mut errors, is_batch).await?;
        }
        errors.into_result()
    }
}
