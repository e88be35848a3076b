//! What a row's fields were when its document last knew of them. It shows when something other
//! than the document has changed one, or when the entity has gained or lost one.

use std::collections::BTreeMap;

use base64::Engine;
use base64::prelude::BASE64_STANDARD_NO_PAD;
use entigen_schema::{Column, Entity};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::decl::FieldType;
use crate::{Value, json};

/// A digest of each field, by name.
#[derive(Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Basis(BTreeMap<String, String>);

impl Basis {
    pub fn of(entity: &Entity, row: &[Value]) -> Self {
        let digest = |(column, value): (&Column, &Value)| {
            let digest = Sha256::digest(json!([column.kind == FieldType::Text, value]).to_string());
            (column.name.clone(), BASE64_STANDARD_NO_PAD.encode(&digest[..12]))
        };
        Self(
            entity
                .columns
                .iter()
                .zip(row)
                .filter(|(column, _)| column.is_in_document())
                .map(digest)
                .collect(),
        )
    }

    /// The fields that are not the same in both.
    pub fn differences(&self, other: &Self) -> Vec<String> {
        let changed = self.0.keys().filter(|name| self.0.get(*name) != other.0.get(*name));
        changed.chain(other.0.keys().filter(|name| !self.0.contains_key(*name))).cloned().collect()
    }
}
