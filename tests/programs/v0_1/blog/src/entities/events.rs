//! Subscriptions to each entity's committed changes.

#![cfg_attr(rustfmt, rustfmt::skip)]
use entigen::scope::Reaches;
use entigen::{Db, EventKind, Result, Subscription};

use super::models::*;

/// Callbacks that run after a commit, for as long as their subscription is kept.
pub trait Subscriptions<S>: AsRef<Db<S>> {
    /// Calls `callback` with each created `User` in scope.
    fn on_user_created(
        &self,
        callback: impl Fn(User) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<User>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `User` in scope.
    fn on_user_updated(
        &self,
        callback: impl Fn(User) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<User>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `User` in scope.
    fn on_user_deleted(
        &self,
        callback: impl Fn(User) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<User>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }

    /// Calls `callback` with each created `Post` in scope.
    fn on_post_created(
        &self,
        callback: impl Fn(Post) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Post>,
    {
        self.as_ref().repo().on(EventKind::Created, callback)
    }

    /// Calls `callback` with each updated `Post` in scope.
    fn on_post_updated(
        &self,
        callback: impl Fn(Post) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Post>,
    {
        self.as_ref().repo().on(EventKind::Updated, callback)
    }

    /// Calls `callback` with each deleted `Post` in scope.
    fn on_post_deleted(
        &self,
        callback: impl Fn(Post) + Send + Sync + 'static,
    ) -> Result<Subscription>
    where
        S: Reaches<Post>,
    {
        self.as_ref().repo().on(EventKind::Deleted, callback)
    }
}

impl<S> Subscriptions<S> for Db<S> {}
