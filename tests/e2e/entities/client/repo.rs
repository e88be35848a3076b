//! The client, and a remote repository for each entity.

#![cfg_attr(rustfmt, rustfmt::skip)]
#![allow(
    clippy::len_without_is_empty,
    clippy::new_ret_no_self,
    clippy::wrong_self_convention,
    reason = "names come from the blueprint"
)]

use super::models::*;

/// A client for the server at `url`, such as `https://example.com`. It sends nothing yet.
pub fn connect(url: &str) -> entigen::client::Result<entigen::client::Client> {
    entigen::client::Client::new(url).map(|client| client.with_prefix("api"))
}

/// The server's entities.
pub trait Repositories: std::convert::AsRef<entigen::client::Client> {
    /// The rows of `profiles` that the caller may reach.
    fn profiles(&self) -> entigen::client::Repo<Profile> {
        self.as_ref().repo()
    }

    /// The rows of `images` that the caller may reach.
    fn images(&self) -> entigen::client::Repo<Image> {
        self.as_ref().repo()
    }

    /// The rows of `posts` that the caller may reach.
    fn posts(&self) -> entigen::client::Repo<Post> {
        self.as_ref().repo()
    }

    /// The rows of `comments` that the caller may reach.
    fn comments(&self) -> entigen::client::Repo<Comment> {
        self.as_ref().repo()
    }

    /// The rows of `tags` that the caller may reach.
    fn tags(&self) -> entigen::client::Repo<Tag> {
        self.as_ref().repo()
    }

    /// The rows of `messages` that the caller may reach.
    fn messages(&self) -> entigen::client::Repo<Message> {
        self.as_ref().repo()
    }

    /// The rows of `categories` that the caller may reach.
    fn categories(&self) -> entigen::client::Repo<Category> {
        self.as_ref().repo()
    }

    /// The rows of `projects` that the caller may reach.
    fn projects(&self) -> entigen::client::Repo<Project> {
        self.as_ref().repo()
    }

    /// The rows of `members` that the caller may reach.
    fn members(&self) -> entigen::client::Repo<Member> {
        self.as_ref().repo()
    }

    /// The rows of `assignments` that the caller may reach.
    fn assignments(&self) -> entigen::client::Repo<Assignment> {
        self.as_ref().repo()
    }

    /// The rows of `notes` that the caller may reach.
    fn notes(&self) -> entigen::client::Repo<Note> {
        self.as_ref().repo()
    }

    /// The rows of `tickets` that the caller may reach.
    fn tickets(&self) -> entigen::client::Repo<Ticket> {
        self.as_ref().repo()
    }

    /// The rows of `invoices` that the caller may reach.
    fn invoices(&self) -> entigen::client::Repo<Invoice> {
        self.as_ref().repo()
    }

    /// The rows of `samples` that the caller may reach.
    fn samples(&self) -> entigen::client::Repo<Sample> {
        self.as_ref().repo()
    }

    /// The rows of `rules` that the caller may reach.
    fn rules(&self) -> entigen::client::Repo<Rule> {
        self.as_ref().repo()
    }

    /// The rows of `keywords` that the caller may reach.
    fn keywords(&self) -> entigen::client::Repo<Keyword> {
        self.as_ref().repo()
    }

    /// The rows of `wallets` that the caller may reach.
    fn wallets(&self) -> entigen::client::Repo<Wallet> {
        self.as_ref().repo()
    }

    /// The rows of `ledgers` that the caller may reach.
    fn ledgers(&self) -> entigen::client::Repo<Ledger> {
        self.as_ref().repo()
    }

    /// The rows of `products` that the caller may reach.
    fn products(&self) -> entigen::client::Repo<Product> {
        self.as_ref().repo()
    }
}

impl Repositories for entigen::client::Client {}
