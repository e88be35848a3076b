//! Entities by name, with rows as maps.

mod input;
mod query;
mod record;

pub use query::DynamicQuery;
pub(super) use record::Recorder;
pub use record::{FromRecord, Record};
use serde::Serialize;

use super::target::{EntityRef, Target};
use crate::engine::{View, Write};
use crate::extensible::ExtensibleFields;
use crate::model::Row;
use crate::{Dynamic, Filter, Result, Value};

/// The rows of one entity, known by name, that a handle may touch.
///
/// Its methods do what those of [`Repo`](crate::Repo) do. Values go in as anything that serializes
/// to a map, and come out as [`Record`]s. Maps often come from outside, so hidden fields do not
/// exist here, and unknown and read-only keys are dropped, unless you ask for
/// [`privileged`](Self::privileged). A map that names another tenant is refused.
///
/// It may be kept: each call sees a dynamic entity as that is then defined.
#[derive(Clone)]
pub struct DynamicRepo {
    pub(super) target: Target,
}

fn values(ids: impl IntoIterator<Item = impl Into<Value>>) -> Vec<Value> {
    ids.into_iter().map(Into::into).collect()
}

impl Target {
    pub(super) fn record(&self, mut row: Row) -> Result<Record> {
        Ok(Recorder::new(self)?.of_row(&mut row))
    }

    fn records(&self, mut rows: Vec<Row>) -> Result<Vec<Record>> {
        let recorder = Recorder::new(self)?;
        Ok(rows.iter_mut().map(|row| recorder.of_row(row)).collect())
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

    /// The definitions of the keys in the entity's extensible fields.
    pub fn extensible_fields(&self) -> ExtensibleFields {
        ExtensibleFields::new(self.target.clone())
    }

    /// Starts a query over all rows in scope.
    pub fn query(&self) -> DynamicQuery {
        DynamicQuery::new(
            self.target
                .current()
                .map_or_else(|_| self.target.clone(), |target| target.into_owned()),
        )
    }

    /// The row with this id, or [`Error::NotFound`](crate::Error::NotFound).
    pub async fn get(&self, id: impl Into<Value>) -> Result<Record> {
        let target = self.target.current()?;
        target.record(target.get(id.into()).await?)
    }

    /// As [`get`](Self::get), into a struct of your own.
    pub async fn get_as<T: FromRecord>(&self, id: impl Into<Value>) -> Result<T> {
        T::from_record(self.get(id).await?)
    }

    /// The row with this id, if there is one.
    pub async fn find(&self, id: impl Into<Value>) -> Result<Option<Record>> {
        let target = self.target.current()?;
        target.find(id.into()).await?.map(|row| target.record(row)).transpose()
    }

    /// The rows with these ids, in the order asked. Ids with no row are passed over.
    pub async fn get_many(
        &self,
        ids: impl IntoIterator<Item = impl Into<Value>>,
    ) -> Result<Vec<Record>> {
        let target = self.target.current()?;
        target.records(target.find_many(values(ids)).await?)
    }

    /// Whether there is a row with this id.
    pub async fn exists(&self, id: impl Into<Value>) -> Result<bool> {
        Ok(self.target.current()?.find(id.into()).await?.is_some())
    }

    /// The number of rows in scope.
    pub async fn count(&self) -> Result<u64> {
        self.query().count().await
    }

    /// Creates a row, and returns it. For a dynamic entity, `values` may give the `id`.
    pub async fn create(&self, values: impl Serialize) -> Result<Record> {
        let (target, draft) = self.target.draft(self.target.map(&values)?, true).await?;
        target.record(target.create(draft).await?)
    }

    /// Creates any number of rows, all or none, and returns them in the order given.
    pub async fn create_many(
        &self,
        rows: impl IntoIterator<Item = impl Serialize>,
    ) -> Result<Vec<Record>> {
        let maps =
            rows.into_iter().map(|values| self.target.map(&values)).collect::<Result<_>>()?;
        let (target, drafts) = self.target.drafts(maps, true).await?;
        target.records(target.create_many(drafts).await?)
    }

    /// The first row that matches or, if none does, a new one. Racing callers get the same row.
    pub async fn first_or_create(
        &self,
        filter: Filter<Dynamic>,
        values: impl Serialize,
    ) -> Result<Record> {
        let (target, draft) = self.target.draft(self.target.map(&values)?, true).await?;
        target.record(target.first_or_create(filter.expr, draft).await?)
    }

    /// Changes the fields that `values` gives, and returns the row. Null clears a field.
    pub async fn update(&self, id: impl Into<Value>, values: impl Serialize) -> Result<Record> {
        let (target, draft) = self.target.draft(self.target.map(&values)?, false).await?;
        target.record(target.update(&id.into(), draft).await?)
    }

    /// As [`update`](Self::update), or [`Error::VersionConflict`](crate::Error::VersionConflict)
    /// if the row is not at `version`.
    pub async fn update_if_version(
        &self,
        id: impl Into<Value>,
        version: i64,
        values: impl Serialize,
    ) -> Result<Record> {
        let (target, draft) = self.target.draft(self.target.map(&values)?, false).await?;
        target.record(target.perform_at(&id.into(), &[version], Write::Update(draft)).await?)
    }

    /// Applies each map of changes to its row, all or none.
    pub async fn update_many(
        &self,
        changes: impl IntoIterator<Item = (impl Into<Value>, impl Serialize)>,
    ) -> Result<Vec<Record>> {
        let item = |(id, values): (_, _)| Ok((Into::into(id), self.target.map(&values)?));
        let (ids, maps): (Vec<Value>, _) = changes.into_iter().map(item).collect::<Result<_>>()?;
        let (target, drafts) = self.target.drafts(maps, false).await?;
        target.records(target.update_many(ids.into_iter().zip(drafts).collect()).await?)
    }

    /// Changes the fields that `values` gives in the row with this id, or creates that row.
    pub async fn upsert(&self, id: impl Into<Value>, values: impl Serialize) -> Result<Record> {
        let (target, draft) = self.target.draft(self.target.map(&values)?, true).await?;
        target.record(target.upsert_id(id.into(), draft).await?)
    }

    /// As [`upsert`](Self::upsert), if the row is at `version`. With 0, it only creates.
    pub async fn upsert_if_version(
        &self,
        id: impl Into<Value>,
        version: i64,
        values: impl Serialize,
    ) -> Result<Record> {
        let (target, draft) = self.target.draft(self.target.map(&values)?, true).await?;
        target.record(target.upsert_at(id.into(), version, draft).await?)
    }

    /// As [`upsert`](Self::upsert), finding the row by the columns of a unique index.
    pub async fn upsert_by(&self, key: &[&str], values: impl Serialize) -> Result<Record> {
        let (target, draft) = self.target.draft(self.target.map(&values)?, true).await?;
        let key = key.iter().map(|name| (*name).to_owned().into()).collect();
        target.record(target.upsert(key, draft).await?)
    }

    /// Soft-deletes the row if the entity has soft delete, and otherwise removes it.
    pub async fn delete(&self, id: impl Into<Value>) -> Result<()> {
        self.target.current()?.delete(&id.into()).await
    }

    /// As [`delete`](Self::delete), if the row is at `version`.
    pub async fn delete_if_version(&self, id: impl Into<Value>, version: i64) -> Result<()> {
        self.target.current()?.perform_at(&id.into(), &[version], Write::Delete).await.map(drop)
    }

    /// Deletes every one of these rows or, if one is not found, none.
    pub async fn delete_many(&self, ids: impl IntoIterator<Item = impl Into<Value>>) -> Result<()> {
        self.target.current()?.delete_many(values(ids)).await
    }

    /// Brings back a soft-deleted row.
    pub async fn restore(&self, id: impl Into<Value>) -> Result<Record> {
        let target = self.target.current()?;
        target.record(target.restore(&id.into()).await?)
    }

    /// Removes the row for good, whether it is live or soft-deleted.
    pub async fn purge(&self, id: impl Into<Value>) -> Result<()> {
        self.target.current()?.purge(&id.into()).await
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
