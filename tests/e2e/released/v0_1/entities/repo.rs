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
    /// The rows of `makers`.
    fn makers(&self) -> Repo<Maker, S>
    where
        S: Reaches<Maker>,
    {
        self.as_ref().repo()
    }

    /// The rows of `products`. Each row belongs to one owner within one tenant.
    fn products(&self) -> Repo<Product, S>
    where
        S: Reaches<Product>,
    {
        self.as_ref().repo()
    }

    /// The rows of `pads`. Each row belongs to one tenant.
    fn pads(&self) -> Repo<Pad, S>
    where
        S: Reaches<Pad>,
    {
        self.as_ref().repo()
    }
}

impl<S> Repositories<S> for Db<S> {}
