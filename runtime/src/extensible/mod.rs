//! JSON fields whose keys each tenant defines.
//!
//! ```no_run
//! # async fn example(products: entigen::DynamicRepo) -> entigen::Result<()> {
//! use entigen::{Filter, json};
//!
//! let fields = products.extensible_fields();
//! fields.store(json!({ "attributes": [{ "key": "warrantyMonths", "type": "int", "min": 0 }] })).await?;
//! products.create(json!({ "attributes": { "warrantyMonths": 24 } })).await?;
//! products.query().filter(Filter::rsql("attributes.warrantyMonths=ge=12")?).all().await?;
//! # Ok(())
//! # }
//! ```

mod cache;
mod definition;
mod definitions;
mod indexes;
mod store;
mod values;

use std::sync::Arc;

pub(crate) use cache::Cache;
pub(crate) use definition::BagKey;
pub use definition::{Definition, KeyType};
pub use definitions::Definitions;
pub(crate) use indexes::Indexer;
pub use indexes::{IndexError, IndexReport};
use serde::Serialize;
pub(crate) use values::BagCheck;

use crate::api::Target;
use crate::engine::Table;
use crate::{Error, Json, Result, ValidationErrors};

/// The registry that says which keys an entity's bags have, for one handle's tenant. An entity that
/// is not scoped by tenant has one for everyone.
///
/// A document has a list of [`Definition`]s under the name of each bag.
#[derive(Clone)]
#[must_use]
pub struct ExtensibleFields {
    target: Target,
}

fn json(value: impl Serialize) -> Result<Json> {
    serde_json::to_value(value).map_err(Error::other)
}

fn table(target: &Target) -> Result<Table<'_>> {
    let table = target.table()?;
    if table.entity.has_bags() {
        Ok(table)
    } else {
        Err(Error::InvalidQuery(format!("`{}` has no extensible field", table.entity.name)))
    }
}

impl ExtensibleFields {
    pub(crate) fn new(target: Target) -> Self {
        Self { target }
    }

    /// The registry, by way of the cache. It is empty if none is stored.
    pub async fn load(&self) -> Result<Arc<Definitions>> {
        table(&*self.target.current()?)?.cached_definitions(|_| true).await
    }

    /// The document exactly as the database has it now, if there is one.
    pub async fn load_raw(&self) -> Result<Option<Json>> {
        Ok(table(&*self.target.current()?)?.definitions().await?.document().cloned())
    }

    /// Replaces the registry.
    ///
    /// It fails with [`Error::Validation`] if a definition is not sound, or stored rows would break
    /// one. Values of a key that is no longer defined stay in their rows until they are set to null.
    pub async fn store(&self, document: impl Serialize) -> Result<Definitions> {
        self.replace(Some(json(document)?), None).await.map(|(_, new)| new)
    }

    /// As [`store`](Self::store), if the registry is at `version`.
    pub async fn store_if_version(
        &self,
        version: i64,
        document: impl Serialize,
    ) -> Result<Definitions> {
        self.replace(Some(json(document)?), Some(vec![version])).await.map(|(_, new)| new)
    }

    /// Deletes the registry, and returns whether there was one.
    pub async fn delete(&self) -> Result<bool> {
        self.replace(None, None).await.map(|(old, _)| old.document().is_some())
    }

    /// Returns the registry as it was, and as it is.
    pub(crate) async fn replace(
        &self,
        document: Option<Json>,
        expected: Option<Vec<i64>>,
    ) -> Result<(Arc<Definitions>, Definitions)> {
        table(&*self.target.current()?)?.store_definitions(document, expected).await
    }

    /// Makes every check that [`store`](Self::store) would, and stores nothing.
    pub async fn validate(&self, document: impl Serialize) -> Result<Definitions> {
        let (target, document) = (self.target.current()?, json(document)?);
        let table = table(&target)?;
        let new = Definitions::check(table.entity, document)?;
        table.check_stored_rows(&*table.definitions().await?, &new).await.map(|()| new)
    }

    /// Checks the bags in a map of values for a new row, as `create` would, and writes nothing.
    pub async fn validate_new(&self, values: impl Serialize) -> Result<()> {
        self.validate_values(json(values)?, true).await
    }

    /// Checks the keys that a map of changes sends, as `update` would, and writes nothing.
    pub async fn validate_changes(&self, values: impl Serialize) -> Result<()> {
        self.validate_values(json(values)?, false).await
    }

    async fn validate_values(&self, values: Json, is_new: bool) -> Result<()> {
        let target = self.target.current()?;
        let (table, mut errors) = (table(&target)?, ValidationErrors::default());
        let (entity, definitions) = (table.entity, table.definitions().await?);
        let mut draft = crate::model::json::draft(entity, target.map(&values)?, |position| {
            entity.columns[position].extensible
        });
        let mut check = BagCheck { definitions: &definitions, errors: &mut errors, index: None };
        if is_new {
            check.complete(entity, &mut draft);
        } else {
            check.merge(entity, Some(&vec![Default::default(); draft.len()]), &mut draft);
        }
        for (column, cell) in entity.columns.iter().zip(draft) {
            if let Some(Err(rule)) = cell.map(|bag| column.accept(bag)) {
                errors.push(None, &column.name, rule);
            }
        }
        errors.into_result()
    }

    /// The statements that drop the table's stale indexes, and make one for each key that can be
    /// filtered or sorted by.
    pub async fn index_statements(&self) -> Result<Vec<String>> {
        Indexer::new(&table(&*self.target.current()?)?)?.statements().await
    }

    /// Runs those statements, and carries on past any that fails. On PostgreSQL writes go on
    /// meanwhile.
    pub async fn apply_indexes(&self) -> Result<IndexReport> {
        Indexer::new(&table(&*self.target.current()?)?)?.apply().await
    }
}

impl std::fmt::Debug for ExtensibleFields {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ExtensibleFields").finish_non_exhaustive()
    }
}
