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
    /// The rows of `makers` that the caller may reach.
    fn makers(&self) -> entigen::client::Repo<Maker> {
        self.as_ref().repo()
    }

    /// The rows of `products` that the caller may reach.
    fn products(&self) -> entigen::client::Repo<Product> {
        self.as_ref().repo()
    }

    /// The rows of `pads` that the caller may reach.
    fn pads(&self) -> entigen::client::Repo<Pad> {
        self.as_ref().repo()
    }
}

impl Repositories for entigen::client::Client {}
