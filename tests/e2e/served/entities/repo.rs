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
    /// The rows of `docs`. Each row belongs to one owner within one tenant.
    fn docs(&self) -> Repo<Doc, S>
    where
        S: Reaches<Doc>,
    {
        self.as_ref().repo()
    }

    /// The rows of `folders`. Each row belongs to one tenant.
    fn folders(&self) -> Repo<Folder, S>
    where
        S: Reaches<Folder>,
    {
        self.as_ref().repo()
    }

    /// The rows of `authors`.
    fn authors(&self) -> Repo<Author, S>
    where
        S: Reaches<Author>,
    {
        self.as_ref().repo()
    }

    /// The rows of `vaults`.
    fn vaults(&self) -> Repo<Vault, S>
    where
        S: Reaches<Vault>,
    {
        self.as_ref().repo()
    }

    /// The rows of `tags`.
    fn tags(&self) -> Repo<Tag, S>
    where
        S: Reaches<Tag>,
    {
        self.as_ref().repo()
    }

    /// The rows of `samples`.
    fn samples(&self) -> Repo<Sample, S>
    where
        S: Reaches<Sample>,
    {
        self.as_ref().repo()
    }

    /// The rows of `counters`. Each row belongs to one owner.
    fn counters(&self) -> Repo<Counter, S>
    where
        S: Reaches<Counter>,
    {
        self.as_ref().repo()
    }

    /// The rows of `products`. Each row belongs to one tenant.
    fn products(&self) -> Repo<Product, S>
    where
        S: Reaches<Product>,
    {
        self.as_ref().repo()
    }
}

impl<S> Repositories<S> for Db<S> {}
