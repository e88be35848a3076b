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
    /// The rows of `docs` that the caller may reach.
    fn docs(&self) -> entigen::client::Repo<Doc> {
        self.as_ref().repo()
    }

    /// The rows of `folders` that the caller may reach.
    fn folders(&self) -> entigen::client::Repo<Folder> {
        self.as_ref().repo()
    }

    /// The rows of `authors` that the caller may reach.
    fn authors(&self) -> entigen::client::Repo<Author> {
        self.as_ref().repo()
    }

    /// The rows of `tags` that the caller may reach.
    fn tags(&self) -> entigen::client::Repo<Tag> {
        self.as_ref().repo()
    }

    /// The rows of `samples` that the caller may reach.
    fn samples(&self) -> entigen::client::Repo<Sample> {
        self.as_ref().repo()
    }

    /// The rows of `counters` that the caller may reach.
    fn counters(&self) -> entigen::client::Repo<Counter> {
        self.as_ref().repo()
    }

    /// The rows of `products` that the caller may reach.
    fn products(&self) -> entigen::client::Repo<Product> {
        self.as_ref().repo()
    }
}

impl Repositories for entigen::client::Client {}
