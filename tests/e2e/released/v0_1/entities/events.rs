//! Subscriptions to each entity's committed changes.

#![cfg_attr(rustfmt, rustfmt::skip)]

use entigen::scope::Reaches;
use entigen::{Db, EventKind, Result, Subscription};

use super::models::*;

/// Callbacks that run after a commit, for as long as their subscription is kept.
pub trait Subscriptions<S>: AsRef<Db<S>> {
    /// Calls `callback` with each created `Maker` in scope.
    fn on_maker_created(
        &self,
        callback: impl Fn(Maker) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Maker>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Maker` in scope.
    fn on_maker_updated(
        &self,
        callback: impl Fn(Maker) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Maker>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Maker` in scope.
    fn on_maker_deleted(
        &self,
        callback: impl Fn(Maker) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Maker>,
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

    /// Calls `callback` with each created `Pad` in scope.
    fn on_pad_created(
        &self,
        callback: impl Fn(Pad) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Pad>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Pad` in scope.
    fn on_pad_updated(
        &self,
        callback: impl Fn(Pad) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Pad>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Pad` in scope.
    fn on_pad_deleted(
        &self,
        callback: impl Fn(Pad) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Pad>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }
}

impl<S> Subscriptions<S> for Db<S> {}
