//! Holds the values in a bag to their definitions.

use entigen_schema::{Column, Entity};

use super::Definitions;
use super::definitions::MAX_KEYS;
use crate::model::Draft;
use crate::model::json::Map;
use crate::{Json, ValidationErrors, Value};

/// Checks the bags of one row.
pub(crate) struct BagCheck<'a> {
    pub definitions: &'a Definitions,
    pub errors: &'a mut ValidationErrors,
    /// The row's position in a batch.
    pub index: Option<usize>,
}

impl BagCheck<'_> {
    /// Checks each bag of a new row in full, and puts it in its stored form.
    pub fn complete(&mut self, entity: &Entity, draft: &mut Draft) {
        for (column, cell) in
            entity.columns.iter().zip(draft).filter(|(column, _)| column.extensible)
        {
            let given = cell
                .take()
                .unwrap_or_else(|| crate::engine::fallback(column, crate::engine::now()));
            *cell = Some(self.apply(column, None, given));
        }
    }

    /// Turns each bag that `draft` gives into the whole bag to store: its keys over those in
    /// `stored` or, with no such row, its keys alone.
    pub fn merge(&mut self, entity: &Entity, stored: Option<&[Value]>, draft: &mut Draft) {
        for (position, column) in
            entity.columns.iter().enumerate().filter(|(_, column)| column.extensible)
        {
            draft[position] = draft[position]
                .take()
                .map(|given| self.apply(column, stored.map(|row| &row[position]), given));
        }
    }

    fn apply(&mut self, bag: &Column, stored: Option<&Value>, given: Value) -> Value {
        let keys = match bag.coerce(given.clone()).map(Value::into_json) {
            // The column reports that itself.
            Err(_) => return given,
            Ok(Json::Null) => {
                self.require(bag, |_| true);
                return Value::Null;
            }
            Ok(Json::Object(keys)) if keys.len() <= MAX_KEYS => keys,
            Ok(Json::Object(_)) => {
                return self.refuse(bag, format!("is over the limit of {MAX_KEYS} keys"));
            }
            Ok(_) => return self.refuse(bag, "must be an object".to_owned()),
        };
        let mut merged = match stored.cloned().map(Value::into_json) {
            None | Some(Json::Null) => Map::new(),
            Some(Json::Object(merged)) => merged,
            Some(_) => {
                return self.refuse(
                    bag,
                    "holds something other than an object; clear it first".to_owned(),
                );
            }
        };
        self.require(bag, |key| keys.get(key).map_or(stored.is_none(), Json::is_null));
        for (key, value) in keys {
            self.set(bag, &mut merged, key, value);
        }
        if merged.len() > MAX_KEYS {
            return self.refuse(bag, format!("would be over the limit of {MAX_KEYS} keys"));
        }
        Json::Object(merged).into()
    }

    fn set(&mut self, bag: &Column, merged: &mut Map, key: String, given: Json) {
        let accepted = match (self.definitions.key(bag, &key), merged.get(&key)) {
            (Some(_), _) | (_, Some(_)) if given.is_null() => return drop(merged.remove(&key)),
            (Some(defined), _) => defined.accept(given),
            // Its definition has gone since it was written. Sending it back changes nothing.
            (None, Some(left)) if *left == given => return,
            (None, _) => Err("is not a defined field".to_owned()),
        };
        match accepted {
            Ok(value) => drop(merged.insert(key, value.into_json())),
            Err(rule) => self.errors.push(self.index, format!("{}.{key}", bag.name), rule),
        }
    }

    fn require(&mut self, bag: &Column, is_missing: impl Fn(&str) -> bool) {
        for definition in self.definitions.of(bag).iter().map(|key| &key.definition) {
            if definition.required && is_missing(&definition.key) {
                self.errors.push(
                    self.index,
                    format!("{}.{}", bag.name, definition.key),
                    "is required",
                );
            }
        }
    }

    /// The result stands in for the bag, so that its column finds nothing more to report.
    fn refuse(&mut self, bag: &Column, rule: String) -> Value {
        self.errors.push(self.index, &bag.name, rule);
        Json::Object(Map::new()).into()
    }
}
