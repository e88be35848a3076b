//! Accounts that sign in with an email and a password.

mod accounts;
pub(super) mod csrf;
mod email;
mod password;
pub(super) mod routes;
mod sessions;
mod throttle;

use std::sync::Arc;
use std::time::Duration;

pub use accounts::Account;
use entigen_schema::Storage::{Int, Text, Timestamp};
pub(super) use sessions::{SignedIn, cookie_value};
use tokio::sync::OnceCell;

use crate::engine::Session;
use crate::migrate::layout::TableLayout;
use crate::migrate::system::{self, table};
use crate::{Db, Result};

/// Accounts and their sessions. Give it to [`Api::accounts`](super::Api::accounts).
///
/// It keeps them in tables of its own, which it makes when it first needs them.
#[derive(Clone)]
#[must_use]
pub struct Accounts {
    db: Db,
    base_path: String,
    allows_http: bool,
    takes_registrations: bool,
    lifetime: Duration,
    /// The email and password of the first admin.
    admin: Option<(String, String)>,
    prepared: Arc<OnceCell<()>>,
}

fn tables() -> [TableLayout; 3] {
    let accounts = [
        ("id", Text),
        ("email", Text),
        ("password", Text),
        ("roles", Text),
        ("tenant", Text),
        ("created_at", Timestamp),
    ];
    let sessions =
        [("cookie", Text), ("token", Text), ("account", Text), ("expires_at", Timestamp)];
    [
        table("_entigen_accounts", 1, &accounts).indexed(&["email"], true),
        table("_entigen_sessions", 1, &sessions)
            .indexed(&["token"], true)
            .indexed(&["account"], false)
            .indexed(&["expires_at"], false),
        table(
            "_entigen_attempts",
            1,
            &[("subject", Text), ("attempts", Int), ("expires_at", Timestamp)],
        )
        .indexed(&["expires_at"], false),
    ]
}

impl Accounts {
    /// Routes under `/auth`, open registration, and sessions of 30 days in cookies that need HTTPS.
    pub fn new(db: Db) -> Self {
        Self {
            db,
            base_path: "/auth".to_owned(),
            allows_http: false,
            takes_registrations: true,
            lifetime: Duration::from_secs(30 * 24 * 60 * 60),
            admin: None,
            prepared: Arc::default(),
        }
    }

    /// Moves `register`, `login`, `logout` and `me`.
    pub fn base_path(mut self, path: impl Into<String>) -> Self {
        self.base_path = path.into();
        self
    }

    /// Whether the cookie may travel over plain HTTP, as it must in development.
    pub fn dev_mode(mut self, is_on: bool) -> Self {
        self.allows_http = is_on;
        self
    }

    /// Leaves making accounts to [`create_account`](Self::create_account).
    pub fn without_registration(mut self) -> Self {
        self.takes_registrations = false;
        self
    }

    /// How long a session lasts from sign-in.
    pub fn session_lifetime(mut self, lifetime: Duration) -> Self {
        self.lifetime = lifetime;
        self
    }

    /// Makes an account with the admin role, unless the email has one already. Its id is `email`,
    /// so that it owns the rows seeded for [`Registry::seed_owner`](crate::Registry::seed_owner).
    pub fn seed_admin(mut self, email: impl Into<String>, password: impl Into<String>) -> Self {
        (self.admin, self.prepared) = (Some((email.into(), password.into())), Arc::default());
        self
    }

    /// A session on a database that has the tables and the admin.
    pub(super) async fn ready(&self) -> Result<&Session> {
        let prepare = async || {
            system::prepare_with(&self.db.session, &tables()).await?;
            email::normalize_stored(&self.db.session).await?;
            match &self.admin {
                Some((email, password)) => {
                    accounts::seed_admin(&self.db.session, email, password).await
                }
                None => Ok(()),
            }
        };
        self.prepared.get_or_try_init(|| Box::pin(prepare())).await?;
        Ok(&self.db.session)
    }

    pub(super) fn takes_registrations(&self) -> bool {
        self.takes_registrations
    }

    /// The path of one of its routes.
    pub(super) fn path(&self, action: &str) -> Result<String> {
        Ok(format!("{}/{action}", super::server::tidy_prefix(&self.base_path)?))
    }
}

impl std::fmt::Debug for Accounts {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Accounts").field("base_path", &self.base_path).finish_non_exhaustive()
    }
}
