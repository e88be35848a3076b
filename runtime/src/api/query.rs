use std::marker::PhantomData;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use futures_util::Stream;

use super::target::Target;
use crate::driver::BoxStream;
use crate::engine::{Batch, Selection, Sink};
use crate::filter::{Cardinality, Found, Join, Shape};
use crate::model::{Part, to_draft};
use crate::scope::detail::Within;
use crate::{Entity, Filter, Order, Page, Relation, Result};

/// A query whose rows are `R`: an entity, or a tuple of one and its loaded relations.
///
/// Rows come in the order asked for, and then by id.
#[must_use = "a query does nothing until it is run"]
pub struct Query<R, S> {
    pub(super) target: Target,
    pub(super) selection: Selection,
    types: PhantomData<fn() -> (R, S)>,
}

/// The builder methods that typed and dynamic queries share.
macro_rules! selection_methods {
    ($entity:ty) => {
        /// Keeps the rows that match. Several filters must all match.
        pub fn filter(mut self, filter: Filter<$entity>) -> Self {
            self.selection.filter = self.selection.filter.and(filter.expr);
            self
        }

        /// Adds a sort key, after any that are there.
        pub fn order_by(mut self, order: Order<$entity>) -> Self {
            self.selection.order.push(order.sort);
            self
        }

        /// Adds the sort keys in text such as `-attributes.voltage,name`. The text may come from
        /// outside, so it cannot name hidden or `no_query` fields.
        pub fn sort(mut self, keys: &str) -> Self {
            self.selection.order.extend($crate::filter::wire::read_order(keys));
            self
        }

        /// Returns this many rows at most.
        pub fn limit(mut self, rows: u64) -> Self {
            self.selection.limit = Some(rows);
            self
        }

        /// As [`limit`](Self::limit), unless the query has a lower one.
        pub(in crate::api) fn at_most(self, rows: u64) -> Self {
            let rows = self.selection.limit.map_or(rows, |limit| limit.min(rows));
            self.limit(rows)
        }

        /// Skips this many rows.
        pub fn offset(mut self, rows: u64) -> Self {
            self.selection.offset = rows;
            self
        }

        /// Makes [`page`](Self::page) start after a cursor. With `None`, it starts at the top.
        pub fn after(mut self, cursor: impl Into<Option<$crate::Cursor>>) -> Self {
            self.selection.cursor = cursor.into().map(|at| ($crate::engine::Direction::After, at));
            self
        }

        /// Makes [`page`](Self::page) end before a cursor.
        pub fn before(mut self, cursor: $crate::Cursor) -> Self {
            self.selection.cursor = Some(($crate::engine::Direction::Before, cursor));
            self
        }

        /// Includes soft-deleted rows. Those of loaded relations stay out.
        pub fn with_trashed(mut self) -> Self {
            self.selection.trashed = $crate::sql::Trashed::With;
            self
        }

        /// Keeps only soft-deleted rows.
        pub fn only_trashed(mut self) -> Self {
            self.selection.trashed = $crate::sql::Trashed::Only;
            self
        }

        /// The number of rows that match, whatever the limit, offset or cursor.
        pub async fn count(self) -> Result<u64> {
            self.target.measure(self.selection, $crate::sql::select::Figure::Count).await
        }

        /// The database's plan for the query, which shows the indexes that it would use.
        pub async fn explain(self) -> Result<String> {
            self.target.explain_plan(self.selection).await
        }

        /// Whether any row matches, whatever the limit, offset or cursor.
        pub async fn exists(self) -> Result<bool> {
            Ok(self.target.measure(self.selection, $crate::sql::select::Figure::Exists).await? > 0)
        }

        /// Deletes every live row that matches, as the repository's `delete` would. Returns their
        /// number.
        pub async fn delete_all(self) -> Result<u64> {
            self.target.delete_all(self.selection).await
        }

        /// Removes every row that matches for good. Returns their number.
        pub async fn purge_all(self) -> Result<u64> {
            self.target.purge_all(self.selection).await
        }
    };
}

pub(super) use selection_methods;

impl<R: Shape> Sink for Vec<R> {
    fn push(&mut self, found: Found<'_>) -> Result<()> {
        R::from_found(found).map(|row| Vec::push(self, row))
    }
}

impl<R, S> Query<R, S> {
    pub(super) fn new(target: Target) -> Self {
        Self { target, selection: Selection::default(), types: PhantomData }
    }
}

impl<R: Shape, S> Query<R, S> {
    selection_methods!(R::Root);

    /// Loads a relation with one more query, and adds it to the end of each row's tuple.
    ///
    /// The related rows obey their own scope, which this handle must therefore name.
    pub fn with<C: Cardinality, T: Shape + Within<S>>(
        mut self,
        relation: Relation<R::Root, C, T>,
    ) -> Query<R::Joined, S>
    where
        R: Join<C::Of<T>>,
    {
        self.selection.includes.push(relation.include);
        Query { target: self.target, selection: self.selection, types: PhantomData }
    }

    /// Keeps the rows that have a related row, which must match the relation's filter if it has one.
    pub fn has<C, T: Entity + Within<S>>(self, relation: Relation<R::Root, C, T>) -> Self {
        self.filter(relation.into_filter())
    }

    /// Keeps the rows that [`has`](Self::has) would not.
    pub fn lacks<C, T: Entity + Within<S>>(self, relation: Relation<R::Root, C, T>) -> Self {
        self.filter(!relation.into_filter())
    }

    /// Every row.
    pub async fn all(self) -> Result<Vec<R>> {
        let mut rows = Vec::new();
        self.target.fetch(self.selection, &mut rows).await?;
        Ok(rows)
    }

    /// The first row, if there is one.
    pub async fn first(self) -> Result<Option<R>> {
        Ok(self.at_most(1).all().await?.pop())
    }

    /// Up to `size` rows, with cursors for the pages around them.
    ///
    /// Rows that are added or removed between pages shift nothing. With no `order_by`, the order is
    /// that of the entity's `cursor_fields`.
    pub async fn page(self, size: u64) -> Result<Page<R>> {
        let mut items = Vec::new();
        let Page { next, previous, .. } =
            self.target.page(self.selection, size, &mut items).await?;
        Ok(Page { items, next, previous })
    }

    /// The rows one at a time, in constant memory.
    pub fn stream(self) -> Rows<R> {
        Rows::new(self.target.batches(self.selection), Box::new(R::from_found))
    }

    /// Applies `patch` to every row that matches. Returns their number.
    pub async fn update_all(self, patch: <R::Root as Entity>::Patch) -> Result<u64> {
        let draft = to_draft(<R::Root as crate::model::Model>::descriptor(), Part::Patch, &patch)?;
        self.target.update_all(self.selection, draft).await
    }
}

impl<R, S> Clone for Query<R, S> {
    fn clone(&self) -> Self {
        Self { target: self.target.clone(), selection: self.selection.clone(), types: PhantomData }
    }
}

impl<R, S> std::fmt::Debug for Query<R, S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.selection.fmt(f)
    }
}

type Convert<R> = Box<dyn Fn(Found<'_>) -> Result<R> + Send>;

/// The rows of a query as a [`Stream`].
///
/// It usually reads one snapshot over one connection. Inside a transaction, with relations, or on
/// a pool of one, it reads by keyset in short queries instead, so that the connection is free for
/// other calls in between; a row whose sort key changes meanwhile may then be seen twice or never.
#[must_use = "a stream does nothing until it is read"]
pub struct Rows<R> {
    batches: BoxStream<'static, Batch>,
    batch: Batch,
    convert: Convert<R>,
}

impl<R> Rows<R> {
    pub(super) fn new(batches: BoxStream<'static, Batch>, convert: Convert<R>) -> Self {
        Self { batches, batch: Batch::default(), convert }
    }

    /// The next row. This saves importing `StreamExt`.
    #[allow(clippy::should_implement_trait, reason = "it is async")]
    pub async fn next(&mut self) -> Option<Result<R>> {
        futures_util::StreamExt::next(self).await
    }
}

impl<R> Stream for Rows<R> {
    type Item = Result<R>;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Result<R>>> {
        let rows = self.get_mut();
        loop {
            if let Some(found) = rows.batch.next() {
                return Poll::Ready(Some((rows.convert)(found)));
            }
            match ready!(rows.batches.as_mut().poll_next(context)) {
                Some(Ok(batch)) => rows.batch = batch,
                Some(Err(error)) => return Poll::Ready(Some(Err(error))),
                None => return Poll::Ready(None),
            }
        }
    }
}

impl<R> std::fmt::Debug for Rows<R> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Rows").finish_non_exhaustive()
    }
}
