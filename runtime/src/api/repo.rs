use std::borrow::Borrow;
use std::marker::PhantomData;

use super::Query;
use super::target::Target;
use crate::engine::Write;
use crate::extensible::ExtensibleFields;
use crate::filter::Name;
use crate::model::{Draft, FieldValue, Part, Row, decode, to_draft};
use crate::scope::Reaches;
use crate::sealed::Sealed;
use crate::{Column, Entity, Filter, Id, Many, Relation, Result, Value};

/// The rows of `E` that a handle of scope `S` may touch.
///
/// A row that is soft-deleted, or belongs to another owner or tenant, is treated as missing.
pub struct Repo<E, S> {
    pub(super) target: Target,
    types: PhantomData<fn() -> (E, S)>,
}

/// One column of `E`, or a tuple of up to four.
pub trait Columns<E>: Sealed {
    #[doc(hidden)]
    fn names(self) -> Vec<Name>;
}

impl<E, T> Sealed for Column<E, T> {}

impl<E, T> Columns<E> for Column<E, T> {
    fn names(self) -> Vec<Name> {
        vec![self.name]
    }
}

macro_rules! column_tuples {
    ($(($($type:ident $at:tt),+))*) => {$(
        impl<E, $($type),+> Sealed for ($(Column<E, $type>,)+) {}

        impl<E, $($type),+> Columns<E> for ($(Column<E, $type>,)+) {
            fn names(self) -> Vec<Name> {
                vec![$(self.$at.name),+]
            }
        }
    )*};
}

column_tuples!((A 0, B 1) (A 0, B 1, C 2) (A 0, B 1, C 2, D 3));

fn models<E: Entity>(rows: Vec<Row>) -> Result<Vec<E>> {
    let mut models = Vec::with_capacity(rows.len());
    for mut row in rows {
        models.push(decode(&mut row)?);
    }
    Ok(models)
}

fn values<E: Entity>(ids: impl IntoIterator<Item = impl Borrow<Id<E>>>) -> Vec<Value> {
    ids.into_iter().map(|id| id.borrow().to_value()).collect()
}

impl<E, S> Repo<E, S> {
    pub(super) fn new(target: Target) -> Self {
        Self { target, types: PhantomData }
    }
}

impl<E: Entity, S> Repo<E, S> {
    fn draft(new: &E::New) -> Result<Draft> {
        to_draft(E::descriptor(), Part::New, new)
    }

    /// The definitions of the keys in the entity's extensible fields.
    pub fn extensible_fields(&self) -> ExtensibleFields {
        ExtensibleFields::new(self.target.clone())
    }

    /// Starts a query over all rows in scope.
    pub fn query(&self) -> Query<E, S> {
        Query::new(self.target.clone())
    }

    /// The row with this id, or [`Error::NotFound`](crate::Error::NotFound).
    pub async fn get(&self, id: &Id<E>) -> Result<E> {
        decode(&mut self.target.get(id.to_value()).await?)
    }

    /// The row with this id, if there is one.
    pub async fn find(&self, id: &Id<E>) -> Result<Option<E>> {
        self.target.find(id.to_value()).await?.map(|mut row| decode(&mut row)).transpose()
    }

    /// The rows with these ids, in the order asked. Ids with no row are passed over.
    pub async fn get_many(
        &self,
        ids: impl IntoIterator<Item = impl Borrow<Id<E>>>,
    ) -> Result<Vec<E>> {
        models(self.target.find_many(values(ids)).await?)
    }

    /// Whether there is a row with this id.
    pub async fn exists(&self, id: &Id<E>) -> Result<bool> {
        Ok(self.target.find(id.to_value()).await?.is_some())
    }

    /// The number of rows in scope.
    pub async fn count(&self) -> Result<u64> {
        self.query().count().await
    }

    /// Creates a row, and returns it.
    pub async fn create(&self, new: E::New) -> Result<E> {
        decode(&mut self.target.create(Self::draft(&new)?).await?)
    }

    /// Creates any number of rows, all or none, and returns them in the order given.
    pub async fn create_many(&self, rows: impl IntoIterator<Item = E::New>) -> Result<Vec<E>> {
        let drafts = rows.into_iter().map(|new| Self::draft(&new)).collect::<Result<_>>()?;
        models(self.target.create_many(drafts).await?)
    }

    /// The first row that matches or, if none does, a new one. Racing callers get the same row.
    pub async fn first_or_create(&self, filter: Filter<E>, new: E::New) -> Result<E> {
        decode(&mut self.target.first_or_create(filter.expr, Self::draft(&new)?).await?)
    }

    /// Changes what `patch` sets or clears, and returns the row. An empty patch writes nothing,
    /// unless the entity is versioned.
    pub async fn update(&self, id: &Id<E>, patch: E::Patch) -> Result<E> {
        let draft = to_draft(E::descriptor(), Part::Patch, &patch)?;
        decode(&mut self.target.update(&id.to_value(), draft).await?)
    }

    /// As [`update`](Self::update), or [`Error::VersionConflict`](crate::Error::VersionConflict)
    /// if the row is not at `version`.
    pub async fn update_if_version(&self, id: &Id<E>, version: i64, patch: E::Patch) -> Result<E> {
        let draft = to_draft(E::descriptor(), Part::Patch, &patch)?;
        decode(&mut self.target.perform_at(&id.to_value(), &[version], Write::Update(draft)).await?)
    }

    /// Applies each patch to its row, all or none.
    pub async fn update_many(
        &self,
        patches: impl IntoIterator<Item = (impl Borrow<Id<E>>, E::Patch)>,
    ) -> Result<Vec<E>> {
        let items = patches
            .into_iter()
            .map(|(id, patch)| {
                Ok((id.borrow().to_value(), to_draft(E::descriptor(), Part::Patch, &patch)?))
            })
            .collect::<Result<_>>()?;
        models(self.target.update_many(items).await?)
    }

    /// Replaces the row with this id, or creates it.
    ///
    /// Fields that `new` leaves out go back to their defaults, except hidden and read-only ones. If
    /// the id is that of a trashed row or someone else's, the result is a conflict.
    pub async fn upsert(&self, id: &Id<E>, new: E::New) -> Result<E> {
        decode(&mut self.target.upsert_id(id.to_value(), Self::draft(&new)?).await?)
    }

    /// As [`upsert`](Self::upsert), if the row is at `version`. With 0, it only creates.
    pub async fn upsert_if_version(&self, id: &Id<E>, version: i64, new: E::New) -> Result<E> {
        decode(&mut self.target.upsert_at(id.to_value(), version, Self::draft(&new)?).await?)
    }

    /// As [`upsert`](Self::upsert), finding the row by a unique column or a tuple of the columns of
    /// a unique index.
    pub async fn upsert_by(&self, key: impl Columns<E>, new: E::New) -> Result<E> {
        decode(&mut self.target.upsert(key.names(), Self::draft(&new)?).await?)
    }

    /// Soft-deletes the row if the entity has soft delete, and otherwise removes it.
    pub async fn delete(&self, id: &Id<E>) -> Result<()> {
        self.target.delete(&id.to_value()).await
    }

    /// As [`delete`](Self::delete), if the row is at `version`.
    pub async fn delete_if_version(&self, id: &Id<E>, version: i64) -> Result<()> {
        self.target.perform_at(&id.to_value(), &[version], Write::Delete).await.map(drop)
    }

    /// Deletes every one of these rows or, if one is not found, none.
    pub async fn delete_many(
        &self,
        ids: impl IntoIterator<Item = impl Borrow<Id<E>>>,
    ) -> Result<()> {
        self.target.delete_many(values(ids)).await
    }

    /// Brings back a soft-deleted row. It conflicts if a live row has taken its unique value.
    pub async fn restore(&self, id: &Id<E>) -> Result<E> {
        decode(&mut self.target.restore(&id.to_value()).await?)
    }

    /// Removes the row for good, whether it is live or soft-deleted.
    pub async fn purge(&self, id: &Id<E>) -> Result<()> {
        self.target.purge(&id.to_value()).await
    }

    /// Adds pairs to a many-to-many relation. Pairs that exist already stay as they are.
    pub async fn link<T: Entity>(
        &self,
        id: &Id<E>,
        relation: Relation<E, Many, T>,
        targets: impl IntoIterator<Item = impl Borrow<Id<T>>>,
    ) -> Result<()>
    where
        S: Reaches<T>,
    {
        self.target.link(id.to_value(), &relation.include.relation, values(targets)).await
    }

    /// Removes pairs from a many-to-many relation, where there are any.
    pub async fn unlink<T: Entity>(
        &self,
        id: &Id<E>,
        relation: Relation<E, Many, T>,
        targets: impl IntoIterator<Item = impl Borrow<Id<T>>>,
    ) -> Result<()>
    where
        S: Reaches<T>,
    {
        self.target.unlink(id.to_value(), &relation.include.relation, values(targets)).await
    }
}

impl<E, S> Clone for Repo<E, S> {
    fn clone(&self) -> Self {
        Self::new(self.target.clone())
    }
}

impl<E, S> std::fmt::Debug for Repo<E, S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Repo<{}>", std::any::type_name::<E>())
    }
}
