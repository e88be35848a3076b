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
use crate::model::Draft;
use crate::sql::select::Select;
use crate::{Json, Result, Value};

impl Table<'_> {
    /// Drops each value that the row has already, if writing it would fail or could alter it.
    pub(super) async fn drop_unchanged_values(&self, aim: &Aim, draft: &mut Draft) -> Result<()> {
        let is_document = self.entity.decl.document.is_some() && !self.saves_document;
        let vector = self.entity.vector_column();
        let in_doubt = self.given(draft, |position, column, value| {
            (is_document && column.is_in_document())
                || vector == Some(position)
                || (!column.extensible && may_not_survive_a_write(column, value))
        });
        self.drop_if_stored(aim, draft, in_doubt).await.map(drop)
    }

    /// Drops each reference that the row has already. Returns whether there were any.
    pub(super) async fn drop_unchanged_references(
        &self,
        aim: &Aim,
        draft: &mut Draft,
    ) -> Result<bool> {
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

    async fn drop_if_stored(
        &self,
        aim: &Aim,
        draft: &mut Draft,
        mut positions: Vec<usize>,
    ) -> Result<bool> {
        if positions.is_empty() || !aim.is_one_row || !self.may_compare() {
            return Ok(false);
        }
        let select =
            Select { is_unique: true, ..Select::new(self.source(aim.trashed), &aim.filter) };
        let stored = match Box::pin(self.rows(select)).await {
            Ok(mut rows) => rows.pop(),
            // This update may be the one that repairs the row.
            Err(crate::Error::Decode { .. }) => None,
            Err(error) => return Err(error),
        };
        positions.retain(|&at| {
            let pair = draft[at].as_ref().zip(stored.as_ref());
            pair.is_some_and(|(given, row)| is_same(&self.entity.columns[at], given, &row[at]))
        });
        for &position in &positions {
            self.drop_cell(draft, position);
        }
        Ok(!positions.is_empty())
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
