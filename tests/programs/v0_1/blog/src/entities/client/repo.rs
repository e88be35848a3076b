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
    /// The rows of `users` that the caller may reach.
    fn users(&self) -> entigen::client::Repo<User> {
        self.as_ref().repo()
    }

    /// The rows of `posts` that the caller may reach.
    fn posts(&self) -> entigen::client::Repo<Post> {
        self.as_ref().repo()
    }
}

impl Repositories for entigen::client::Client {}
