//! All that one tenant has defined for one entity.

use std::collections::BTreeMap;
use std::sync::Arc;

use entigen_schema::{Column, Entity, closest};
use serde::Deserialize;

use super::definition::{BagKey, Definition};
use crate::{Json, Result, ValidationErrors};

pub(super) const MAX_KEYS: usize = 500;
/// Where an error is about the document as a whole.
const WHOLE: &str = "document";

/// A checked registry: the keys of each of an entity's bags.
#[derive(Debug, Default)]
pub struct Definitions {
    version: i64,
    document: Option<Json>,
    /// By the bag's name as the document spells it, in the order of their definitions.
    bags: BTreeMap<String, Vec<Arc<BagKey>>>,
}

impl Definitions {
    /// Rises by one with each store or delete. It is 0 before the first.
    pub fn version(&self) -> i64 {
        self.version
    }

    /// The document as it was stored, if there is one.
    pub fn document(&self) -> Option<&Json> {
        self.document.as_ref()
    }

    /// The keys of the bag with this name.
    pub fn keys(&self, bag: &str) -> impl Iterator<Item = &Definition> {
        self.called(bag, &entigen_schema::ident::wire_name(bag)).iter().map(|key| &key.definition)
    }

    fn called(&self, name: &str, wire_name: &str) -> &[Arc<BagKey>] {
        self.bags.get(name).or_else(|| self.bags.get(wire_name)).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn of(&self, bag: &Column) -> &[Arc<BagKey>] {
        self.called(&bag.name, &bag.wire_name)
    }

    pub(crate) fn key(&self, bag: &Column, key: &str) -> Option<&Arc<BagKey>> {
        self.of(bag).iter().find(|known| known.definition.key == key)
    }

    pub(super) fn at_version(self, version: i64) -> Self {
        Self { version, ..self }
    }

    /// Checks a document that is meant for `entity`.
    pub(super) fn check(entity: &Entity, document: Json) -> Result<Self> {
        let mut errors = ValidationErrors::default();
        for name in document.as_object().into_iter().flat_map(|object| object.keys()) {
            match entity.bags().find(|bag| [&bag.name, &bag.wire_name].contains(&name)) {
                None => {
                    let help = closest(name, entity.bags().map(|bag| bag.name.as_str()));
                    errors.push(
                        None,
                        name,
                        format!("is not an extensible field of `{}`; {help}", entity.name),
                    );
                }
                Some(bag) if bag.name != *name && document.get(&bag.name).is_some() => {
                    errors.push(None, name, "is given twice")
                }
                Some(_) => {}
            }
        }
        let definitions = Self::read(document, &mut errors);
        errors.into_result().map(|()| definitions)
    }

    /// Leaves out what it reports.
    pub(super) fn read(document: Json, errors: &mut ValidationErrors) -> Self {
        if !document.is_object() {
            errors.push(None, WHOLE, "must be an object, with a list of definitions for each bag");
        }
        let lists = document.as_object().into_iter().flatten();
        let bags = lists.map(|(bag, list)| (bag.clone(), read_bag(bag, list, errors))).collect();
        Self { version: 0, document: Some(document), bags }
    }
}

fn read_bag(bag: &str, list: &Json, errors: &mut ValidationErrors) -> Vec<Arc<BagKey>> {
    let mut keys: Vec<Arc<BagKey>> = Vec::new();
    match list.as_array() {
        None => errors.push(None, bag, "must be a list of definitions"),
        Some(list) if list.len() > MAX_KEYS => {
            errors.push(None, bag, format!("is over the limit of {MAX_KEYS} keys"))
        }
        Some(list) => {
            for (nth, given) in list.iter().enumerate() {
                let name = given["key"]
                    .as_str()
                    .map_or_else(|| format!("{bag}[{nth}]"), |key| format!("{bag}.{key}"));
                let definition = Definition::deserialize(given)
                    .map_err(|error| format!("is not a definition: {error}"));
                match definition.and_then(BagKey::new) {
                    Ok(key)
                        if keys.iter().any(|known| known.definition.key == key.definition.key) =>
                    {
                        errors.push(None, name, "is defined twice")
                    }
                    Ok(key) => keys.push(key),
                    Err(flaw) => errors.push(None, name, flaw),
                }
            }
        }
    }
    keys
}
