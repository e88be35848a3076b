use serde::Serialize;

use super::record::{FromRecord, Record, Recorder};
use crate::api::query::selection_methods;
use crate::api::target::Target;
use crate::engine::Selection;
use crate::filter::Include;
use crate::{Dynamic, Filter, Order, Page, Result, Rows};

/// A query on an entity that is known by name. Make its filters with [`column`](crate::column()).
///
/// Names and values are checked when it runs.
#[derive(Clone)]
#[must_use = "a query does nothing until it is run"]
pub struct DynamicQuery {
    pub(in crate::api) target: Target,
    pub(in crate::api) selection: Selection,
}

impl DynamicQuery {
    pub(super) fn new(target: Target) -> Self {
        Self { target, selection: Selection::default() }
    }

    selection_methods!(Dynamic);

    /// Loads a relation into each record. Dots nest: `comments.author`.
    pub fn with(mut self, path: &str) -> Self {
        // The engine refuses a longer path; what is left here only has to be safe to drop.
        const KEPT_HOPS: usize = 64;
        let mut includes = &mut self.selection.includes;
        for name in path.splitn(KEPT_HOPS, '.') {
            includes = &mut Include::find_or_add(includes, name).nested;
        }
        self
    }

    /// Every row.
    pub async fn all(self) -> Result<Vec<Record>> {
        let mut recorder = Recorder::new(&self.target)?;
        self.target.fetch(self.selection, &mut recorder).await?;
        Ok(recorder.records)
    }

    /// Every row, as a struct of your own.
    pub async fn all_as<T: FromRecord>(self) -> Result<Vec<T>> {
        self.all().await?.into_iter().map(T::from_record).collect()
    }

    /// The first row, if there is one.
    pub async fn first(self) -> Result<Option<Record>> {
        Ok(self.at_most(1).all().await?.pop())
    }

    /// Up to `size` rows, with cursors for the pages around them.
    pub async fn page(self, size: u64) -> Result<Page<Record>> {
        let mut recorder = Recorder::new(&self.target)?;
        let Page { next, previous, .. } =
            self.target.page(self.selection, size, &mut recorder).await?;
        Ok(Page { items: recorder.records, next, previous })
    }

    /// The rows one at a time, in constant memory.
    pub fn stream(self) -> Rows<Record> {
        let target = self.target.clone();
        Rows::new(
            self.target.batches(self.selection),
            Box::new(move |found| Recorder::new(&target)?.of_found(found)),
        )
    }

    /// Changes the fields that `values` gives in every row that matches. Returns their number.
    pub async fn update_all(self, values: impl Serialize) -> Result<u64> {
        let (target, draft) = self.target.draft(self.target.map(&values)?, false).await?;
        target.update_all(self.selection, draft).await
    }
}

impl std::fmt::Debug for DynamicQuery {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.selection.fmt(f)
    }
}
