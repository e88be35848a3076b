//! Subscriptions to each entity's committed changes.

#![cfg_attr(rustfmt, rustfmt::skip)]

use entigen::scope::Reaches;
use entigen::{Db, EventKind, Result, Subscription};

use super::models::*;

/// Callbacks that run after a commit, for as long as their subscription is kept.
pub trait Subscriptions<S>: AsRef<Db<S>> {
    /// Calls `callback` with each created `Doc` in scope.
    fn on_doc_created(
        &self,
        callback: impl Fn(Doc) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Doc>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Doc` in scope.
    fn on_doc_updated(
        &self,
        callback: impl Fn(Doc) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Doc>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Doc` in scope.
    fn on_doc_deleted(
        &self,
        callback: impl Fn(Doc) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Doc>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }

    /// Calls `callback` with each created `Folder` in scope.
    fn on_folder_created(
        &self,
        callback: impl Fn(Folder) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Folder>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Folder` in scope.
    fn on_folder_updated(
        &self,
        callback: impl Fn(Folder) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Folder>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Folder` in scope.
    fn on_folder_deleted(
        &self,
        callback: impl Fn(Folder) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Folder>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }

    /// Calls `callback` with each created `Author` in scope.
    fn on_author_created(
        &self,
        callback: impl Fn(Author) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Author>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Author` in scope.
    fn on_author_updated(
        &self,
        callback: impl Fn(Author) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Author>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Author` in scope.
    fn on_author_deleted(
        &self,
        callback: impl Fn(Author) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Author>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }

    /// Calls `callback` with each created `Vault` in scope.
    fn on_vault_created(
        &self,
        callback: impl Fn(Vault) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Vault>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Vault` in scope.
    fn on_vault_updated(
        &self,
        callback: impl Fn(Vault) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Vault>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Vault` in scope.
    fn on_vault_deleted(
        &self,
        callback: impl Fn(Vault) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Vault>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }

    /// Calls `callback` with each created `Tag` in scope.
    fn on_tag_created(
        &self,
        callback: impl Fn(Tag) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Tag>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Tag` in scope.
    fn on_tag_updated(
        &self,
        callback: impl Fn(Tag) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Tag>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Tag` in scope.
    fn on_tag_deleted(
        &self,
        callback: impl Fn(Tag) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Tag>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }

    /// Calls `callback` with each created `Sample` in scope.
    fn on_sample_created(
        &self,
        callback: impl Fn(Sample) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Sample>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Sample` in scope.
    fn on_sample_updated(
        &self,
        callback: impl Fn(Sample) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Sample>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Sample` in scope.
    fn on_sample_deleted(
        &self,
        callback: impl Fn(Sample) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Sample>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }

    /// Calls `callback` with each created `Counter` in scope.
    fn on_counter_created(
        &self,
        callback: impl Fn(Counter) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Counter>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Counter` in scope.
    fn on_counter_updated(
        &self,
        callback: impl Fn(Counter) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Counter>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Counter` in scope.
    fn on_counter_deleted(
        &self,
        callback: impl Fn(Counter) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Counter>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }

    /// Calls `callback` with each created `Product` in scope.
    fn on_product_created(
        &self,
        callback: impl Fn(Product) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Product>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Product` in scope.
    fn on_product_updated(
        &self,
        callback: impl Fn(Product) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Product>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Product` in scope.
    fn on_product_deleted(
        &self,
        callback: impl Fn(Product) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Product>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }
}

impl<S> Subscriptions<S> for Db<S> {}
