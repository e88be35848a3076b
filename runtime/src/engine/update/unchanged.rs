//! Lets a caller send back what they have read.
//!
//! A stored value may be one that no write could set today: a rule has been tightened, the row that
//! it refers to is in the trash, or other software wrote it. An update that gives such a value again
//! leaves it alone. The row is read for this only when a value is in doubt, so most updates still
//! take one statement.

use entigen_schema::{Column, Role, Storage};

use super::Aim;
use crate::decl::FieldType;
use crate::engine::Table;
use crate::engine::session::Unit;
use crate::model::Draft;
use crate::sql::select::Select;
use crate::{Json, Result, Value};

impl Table<'_> {
    /// Drops each value that the row has already, if writing it would fail or could alter it.
    pub(super) async fn drop_unchanged_values(
        &self,
        aim: &Aim,
        draft: &mut Draft,
    ) -> Result<Option<Unit>> {
        let vector = self.entity.vector_column();
        // Two spellings of one value may be older than the rule against them.
        let may_have_twin = |position: usize| {
            let mut indexes = self.entity.indexes.iter();
            self.checks_spellings()
                && indexes.any(|index| index.folded > 0 && index.columns.contains(&position))
        };
        let in_doubt = self.given(draft, |position, column, value| {
            self.is_held_by_document(column)
                || vector == Some(position)
                || may_have_twin(position)
                || (!column.extensible && may_not_survive_a_write(column, value))
        });
        self.drop_if_stored(aim, draft, in_doubt).await
    }

    /// Drops each reference that the row has already.
    pub(super) async fn drop_unchanged_references(
        &self,
        aim: &Aim,
        draft: &mut Draft,
    ) -> Result<Option<Unit>> {
        let references = self
            .given(draft, |_, column, value| column.foreign_key().is_some() && !value.is_null());
        self.drop_if_stored(aim, draft, references).await
    }

    /// Drops the bags that `stored` has already and, where bags are merged, such keys of the others.
    pub(super) fn drop_unchanged_keys(&self, stored: &[Value], draft: &mut Draft) {
        if !self.may_compare() {
            return;
        }
        for position in self.given(draft, |_, column, _| column.extensible) {
            let column = &self.entity.columns[position];
            match (&mut draft[position], &stored[position]) {
                (Some(given), stored) if is_same(column, given, stored) => {
                    self.drop_cell(draft, position);
                }
                (Some(Value::Json(given)), Value::Json(stored)) if !self.replaces_bags => {
                    if let Some(keys) = given.as_object_mut() {
                        // Null asks for a key to be removed.
                        keys.retain(|key, value| value.is_null() || stored.get(key) != Some(value));
                    }
                }
                _ => {}
            }
        }
    }

    /// The positions of the values in `draft` that pass `test`.
    fn given(&self, draft: &Draft, test: impl Fn(usize, &Column, &Value) -> bool) -> Vec<usize> {
        let passes = |position: &usize| {
            let column = &self.entity.columns[*position];
            matches!(column.role, Role::Data | Role::CreatedAt)
                && draft[*position].as_ref().is_some_and(|value| test(*position, column, value))
        };
        (0..draft.len()).filter(passes).collect()
    }

    /// Where there is something to drop, returns a unit that holds the row's lock, for the update to
    /// be made in. Another writer could otherwise change a value that the update is meant to set.
    async fn drop_if_stored(
        &self,
        aim: &Aim,
        draft: &mut Draft,
        positions: Vec<usize>,
    ) -> Result<Option<Unit>> {
        if positions.is_empty() || !aim.is_one_row || !self.may_compare() {
            return Ok(None);
        }
        Box::pin(async {
            if self.stored_among(aim, draft, &positions, false).await?.is_empty() {
                return Ok(None);
            }
            let unit = self.session.unit(true).await?;
            let table = self.through(unit.session());
            table.lock_registry().await?;
            for position in table.stored_among(aim, draft, &positions, true).await? {
                self.drop_cell(draft, position);
            }
            Ok(Some(unit))
        })
        .await
    }

    /// Those of `positions` at which the row has the value in `draft`.
    async fn stored_among(
        &self,
        aim: &Aim,
        draft: &Draft,
        positions: &[usize],
        lock: bool,
    ) -> Result<Vec<usize>> {
        let select =
            Select { is_unique: true, lock, ..Select::new(self.source(aim.trashed), &aim.filter) };
        let stored = match self.rows(select).await {
            Ok(mut rows) => rows.pop(),
            // This update may be the one that repairs the row.
            Err(crate::Error::Decode { .. }) => None,
            Err(error) => return Err(error),
        };
        let is_stored = |&position: &usize| {
            let column = &self.entity.columns[position];
            draft[position].as_ref().zip(stored.as_ref()).is_some_and(|(given, row)| {
                // A plain null can just as well be written again.
                let is_plain_null = column.nullable && row[position].is_null();
                is_same(column, given, &row[position])
                    && (!is_plain_null || self.is_held_by_document(column))
            })
        };
        Ok(positions.iter().copied().filter(is_stored).collect())
    }

    fn is_held_by_document(&self, column: &Column) -> bool {
        self.entity.decl.document.is_some() && !self.saves_document && column.is_in_document()
    }

    /// The update still counts as one, as it does when its values are written again.
    fn drop_cell(&self, draft: &mut Draft, position: usize) {
        draft[position] = None;
        self.stamp_update(draft);
    }

    /// A caller who may update a row but not read it could otherwise test guesses at its values.
    fn may_compare(&self) -> bool {
        self.session.table_to_read(self.position, self.view).is_ok()
    }
}

fn may_not_survive_a_write(column: &Column, value: &Value) -> bool {
    match (column.accept(value.clone()), column.storage) {
        (Err(_), _) => true,
        // A stored document may be JSON's own null, or have more digits than were read from it.
        (Ok(Value::Null), Storage::Json) => true,
        (Ok(Value::Json(json)), _) => has_float(&json),
        (Ok(accepted), _) => column.kind == FieldType::Uuid && accepted != *value,
    }
}

fn has_float(json: &Json) -> bool {
    match json {
        Json::Array(items) => items.iter().any(has_float),
        Json::Object(map) => map.values().any(has_float),
        scalar => scalar.is_f64(),
    }
}

/// Compares the two as a caller sees them, so that a decimal's scale counts.
fn is_same(column: &Column, given: &Value, stored: &Value) -> bool {
    let given = column.storage.coerce(given.clone()).unwrap_or_else(|_| given.clone());
    given.into_json() == stored.clone().into_json()
}
