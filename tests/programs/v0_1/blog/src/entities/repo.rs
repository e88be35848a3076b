//! A repository for each entity, on every database handle and transaction.

#![cfg_attr(rustfmt, rustfmt::skip)]
#![allow(
    clippy::len_without_is_empty,
    clippy::new_ret_no_self,
    clippy::wrong_self_convention,
    reason = "names come from the blueprint"
)]

use entigen::scope::Reaches;
use entigen::{Db, Repo};

use super::models::*;

/// Repositories under the handle's scope. One that needs more scope does not compile.
pub trait Repositories<S>: AsRef<Db<S>> {
    /// The rows of `users`.
    fn users(&self) -> Repo<User, S>
    where
        S: Reaches<User>,
    {
        self.as_ref().repo()
    }

    /// The rows of `posts`. Each row belongs to one owner.
    fn posts(&self) -> Repo<Post, S>
    where
        S: Reaches<Post>,
    {
        self.as_ref().repo()
    }
}

impl<S> Repositories<S> for Db<S> {}
