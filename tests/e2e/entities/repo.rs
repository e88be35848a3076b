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

    /// The rows of `profiles`.
    fn profiles(&self) -> Repo<Profile, S>
    where
        S: Reaches<Profile>,
    {
        self.as_ref().repo()
    }

    /// The rows of `images`.
    fn images(&self) -> Repo<Image, S>
    where
        S: Reaches<Image>,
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

    /// The rows of `comments`. Each row belongs to one owner.
    fn comments(&self) -> Repo<Comment, S>
    where
        S: Reaches<Comment>,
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

    /// The rows of `messages`.
    fn messages(&self) -> Repo<Message, S>
    where
        S: Reaches<Message>,
    {
        self.as_ref().repo()
    }

    /// The rows of `categories`.
    fn categories(&self) -> Repo<Category, S>
    where
        S: Reaches<Category>,
    {
        self.as_ref().repo()
    }

    /// The rows of `projects`. Each row belongs to one tenant.
    fn projects(&self) -> Repo<Project, S>
    where
        S: Reaches<Project>,
    {
        self.as_ref().repo()
    }

    /// The rows of `members`. Each row belongs to one tenant.
    fn members(&self) -> Repo<Member, S>
    where
        S: Reaches<Member>,
    {
        self.as_ref().repo()
    }

    /// The rows of `assignments`. Each row belongs to one tenant.
    fn assignments(&self) -> Repo<Assignment, S>
    where
        S: Reaches<Assignment>,
    {
        self.as_ref().repo()
    }

    /// The rows of `notes`. Each row belongs to one owner within one tenant.
    fn notes(&self) -> Repo<Note, S>
    where
        S: Reaches<Note>,
    {
        self.as_ref().repo()
    }

    /// The rows of `tickets`.
    fn tickets(&self) -> Repo<Ticket, S>
    where
        S: Reaches<Ticket>,
    {
        self.as_ref().repo()
    }

    /// The rows of `invoices`. Each row belongs to one tenant.
    fn invoices(&self) -> Repo<Invoice, S>
    where
        S: Reaches<Invoice>,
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

    /// The rows of `rules`.
    fn rules(&self) -> Repo<Rule, S>
    where
        S: Reaches<Rule>,
    {
        self.as_ref().repo()
    }

    /// The rows of `keywords`.
    fn keywords(&self) -> Repo<Keyword, S>
    where
        S: Reaches<Keyword>,
    {
        self.as_ref().repo()
    }

    /// The rows of `wallets`. Each row belongs to one tenant.
    fn wallets(&self) -> Repo<Wallet, S>
    where
        S: Reaches<Wallet>,
    {
        self.as_ref().repo()
    }

    /// The rows of `ledgers`.
    fn ledgers(&self) -> Repo<Ledger, S>
    where
        S: Reaches<Ledger>,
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
