//! Entities by name, with rows as maps.

mod query;
mod record;

pub use query::DynamicQuery;
pub use record::Record;
use record::Recorder;
use serde::Serialize;

use super::target::{EntityRef, Target};
use crate::engine::View;
use crate::model::{Draft, Row, json};
use crate::{Dynamic, Error, Filter, Json, Result, Value};

/// The rows of one entity, known by name, that a handle may touch.
///
/// Its methods do what those of [`Repo`](crate::Repo) do. Values go in as anything that serializes
/// to a map, and come out as [`Record`]s. Maps often come from outside, so hidden fields do not
/// exist here, and unknown and read-only keys are dropped, unless you ask for
/// [`privileged`](Self::privileged).
#[derive(Clone)]
pub struct DynamicRepo {
    target: Target,
}

fn values(ids: impl IntoIterator<Item = impl Into<Value>>) -> Vec<Value> {
    ids.into_iter().map(Into::into).collect()
}

impl Target {
    fn draft(&self, values: &impl Serialize, is_new: bool) -> Result<Draft> {
        let table = self.table()?;
        let Json::Object(map) = serde_json::to_value(values).map_err(Error::other)? else {
            return Err(Error::InvalidQuery(format!("values for `{}` must be a map", table.entity.name)));
        };
        Ok(json::draft(table.entity, map, |position| {
            let column = &table.entity.columns[position];
            column.takes_value(is_new) && (table.view == View::Full || !column.is_privileged())
        }))
    }
}

impl DynamicRepo {
    pub(super) fn new(target: Target) -> Result<Self> {
        target.table()?;
        Ok(Self { target })
    }

    /// The same rows, with the access that typed code has to hidden, read-only and `no_query`
    /// fields. Owner and tenant scope stay as they are.
    #[must_use]
    pub fn privileged(mut self) -> Self {
        if let EntityRef::Named(_, view) = &mut self.target.entity {
            *view = View::Full;
        }
        self
    }

    fn record(&self, mut row: Row) -> Result<Record> {
        Ok(Recorder::new(&self.target)?.of_row(&mut row))
    }

    fn records(&self, mut rows: Vec<Row>) -> Result<Vec<Record>> {
        let recorder = Recorder::new(&self.target)?;
        Ok(rows.iter_mut().map(|row| recorder.of_row(row)).collect())
    }

    /// Starts a query over all rows in scope.
    pub fn query(&self) -> DynamicQuery {
        DynamicQuery::new(self.target.clone())
    }

    /// The row with this id, or [`Error::NotFound`].
    pub async fn get(&self, id: impl Into<Value>) -> Result<Record> {
        self.record(self.target.get(id.into()).await?)
    }

    /// The row with this id, if there is one.
    pub async fn find(&self, id: impl Into<Value>) -> Result<Option<Record>> {
        self.target.find(id.into()).await?.map(|row| self.record(row)).transpose()
    }

    /// The rows with these ids, in the order asked. Ids with no row are passed over.
    pub async fn get_many(&self, ids: impl IntoIterator<Item = impl Into<Value>>) -> Result<Vec<Record>> {
        self.records(self.target.find_many(values(ids)).await?)
    }

    /// Whether there is a row with this id.
    pub async fn exists(&self, id: impl Into<Value>) -> Result<bool> {
        Ok(self.target.find(id.into()).await?.is_some())
    }

    /// The number of rows in scope.
    pub async fn count(&self) -> Result<u64> {
        self.query().count().await
    }

    /// Creates a row, and returns it.
    pub async fn create(&self, values: impl Serialize) -> Result<Record> {
        let draft = self.target.draft(&values, true)?;
        self.record(self.target.create(draft).await?)
    }

    /// Creates any number of rows, all or none, and returns them in the order given.
    pub async fn create_many(&self, rows: impl IntoIterator<Item = impl Serialize>) -> Result<Vec<Record>> {
        let drafts = rows.into_iter().map(|values| self.target.draft(&values, true)).collect::<Result<_>>()?;
        self.records(self.target.create_many(drafts).await?)
    }

    /// The first row that matches or, if none does, a new one. Racing callers get the same row.
    pub async fn first_or_create(&self, filter: Filter<Dynamic>, values: impl Serialize) -> Result<Record> {
        let draft = self.target.draft(&values, true)?;
        self.record(self.target.first_or_create(filter.expr, draft).await?)
    }

    /// Changes the fields that `values` gives, and returns the row. Null clears a field.
    pub async fn update(&self, id: impl Into<Value>, values: impl Serialize) -> Result<Record> {
        let draft = self.target.draft(&values, false)?;
        self.record(self.target.update(&id.into(), draft).await?)
    }

    /// Applies each map of changes to its row, all or none.
    pub async fn update_many(
        &self,
        changes: impl IntoIterator<Item = (impl Into<Value>, impl Serialize)>,
    ) -> Result<Vec<Record>> {
        let items = changes
            .into_iter()
            .map(|(id, values)| Ok((id.into(), self.target.draft(&values, false)?)))
            .collect::<Result<_>>()?;
        self.records(self.target.update_many(items).await?)
    }

    /// Changes the fields that `values` gives in the row with this id, or creates that row.
    pub async fn upsert(&self, id: impl Into<Value>, values: impl Serialize) -> Result<Record> {
        let draft = self.target.draft(&values, true)?;
        self.record(self.target.upsert_id(id.into(), draft).await?)
    }

    /// As [`upsert`](Self::upsert), finding the row by the columns of a unique index.
    pub async fn upsert_by(&self, key: &[&str], values: impl Serialize) -> Result<Record> {
        let draft = self.target.draft(&values, true)?;
        let key = key.iter().map(|name| (*name).to_owned().into()).collect();
        self.record(self.target.upsert(key, draft).await?)
    }

    /// Soft-deletes the row if the entity has soft delete, and otherwise removes it.
    pub async fn delete(&self, id: impl Into<Value>) -> Result<()> {
        self.target.delete(&id.into()).await
    }

    /// Deletes every one of these rows or, if one is not found, none.
    pub async fn delete_many(&self, ids: impl IntoIterator<Item = impl Into<Value>>) -> Result<()> {
        self.target.delete_many(values(ids)).await
    }

    /// Brings back a soft-deleted row.
    pub async fn restore(&self, id: impl Into<Value>) -> Result<Record> {
        self.record(self.target.restore(&id.into()).await?)
    }

    /// Removes the row for good, whether it is live or soft-deleted.
    pub async fn purge(&self, id: impl Into<Value>) -> Result<()> {
        self.target.purge(&id.into()).await
    }

    /// Adds pairs to a many-to-many relation.
    pub async fn link(
        &self,
        id: impl Into<Value>,
        relation: &str,
        targets: impl IntoIterator<Item = impl Into<Value>>,
    ) -> Result<()> {
        self.target.link(id.into(), relation, values(targets)).await
    }

    /// Removes pairs from a many-to-many relation, where there are any.
    pub async fn unlink(
        &self,
        id: impl Into<Value>,
        relation: &str,
        targets: impl IntoIterator<Item = impl Into<Value>>,
    ) -> Result<()> {
        self.target.unlink(id.into(), relation, values(targets)).await
    }
}

impl std::fmt::Debug for DynamicRepo {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let name = self.target.table().map(|table| &table.entity.name);
        f.debug_tuple("DynamicRepo").field(&name.ok()).finish()
    }
}
