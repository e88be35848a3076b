//! A blueprint's screens and its back office, rendered on the server.

mod back_office;
mod blocks;
mod cells;
mod frame;
mod links;
mod posted;
pub(super) mod routes;
mod templates;
mod theme;
mod visit;
mod words;

use std::path::PathBuf;

use entigen_schema::site::{self, FORMAT};
use entigen_schema::{Problems, Schema};
use links::Links;
use templates::Templates;

use super::server::misconfigured;
use super::{Accounts, Api, Jwt};
use crate::{Db, Error, Result};

const PASSWORD_VARIABLE: &str = "ADMIN_SEED_PASSWORD";

/// The app around the entities: sign-in, screens, nav, theme and back office.
///
/// `entigen new` writes it from a blueprint as `site.json`, and `entigen gen` keeps that current.
#[derive(Clone)]
#[must_use]
pub struct Site {
    declared: site::Site,
    templates: Option<PathBuf>,
    admin_password: Option<String>,
}

impl Site {
    /// Reads the text of `site.json`.
    pub fn parse(json: &str) -> Result<Self> {
        let declared: site::Site = serde_json::from_str(json)
            .map_err(|error| misconfigured(format!("the site cannot be read: {error}")))?;
        if declared.entigen_site != FORMAT {
            let found = declared.entigen_site;
            return Err(misconfigured(format!(
                "the site has format {found}, and this version of entigen knows only {FORMAT}"
            )));
        }
        Ok(Self { declared, templates: None, admin_password: None })
    }

    /// Takes templates from a directory, in place of the built-in ones of the same names. They are
    /// read once, when the router is built.
    pub fn templates(mut self, directory: impl Into<PathBuf>) -> Self {
        self.templates = Some(directory.into());
        self
    }

    /// The seeded admin's first password, for when `ADMIN_SEED_PASSWORD` is not set.
    pub fn admin_password(mut self, password: impl Into<String>) -> Self {
        self.admin_password = Some(password.into());
        self
    }

    /// An API with these pages. It has accounts if the blueprint switches them on, and takes
    /// [`Jwt`] tokens if `ENTIGEN_JWT_SECRET` is set.
    pub fn api(self, db: Db) -> Api {
        let api = Jwt::from_env().into_iter().fold(Api::new(db.clone()), Api::auth);
        self.accounts(db).into_iter().fold(api, Api::accounts).site(self)
    }

    /// The accounts that the blueprint asks for, to change and give to [`Api::accounts`].
    pub fn accounts(&self, db: Db) -> Option<Accounts> {
        let sign_in = self.declared.sign_in.as_ref()?;
        let auth = Accounts::new(db).base_path(&sign_in.base_path).dev_mode(sign_in.dev_mode);
        let password =
            std::env::var(PASSWORD_VARIABLE).ok().filter(|password| !password.is_empty());
        Some(
            match sign_in
                .admin_email
                .as_ref()
                .zip(password.as_ref().or(self.admin_password.as_ref()))
            {
                Some((email, password)) => auth.seed_admin(email, password),
                None => auth,
            },
        )
    }
}

impl std::fmt::Debug for Site {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Site").field("name", &self.declared.name).finish_non_exhaustive()
    }
}

/// A site that has been checked against the entities.
pub(super) struct Pages {
    /// With the screens that its own imply.
    site: site::Site,
    links: Links,
    templates: Templates,
    style: theme::Style,
}

impl Pages {
    pub fn new(given: Site, schema: &Schema, auth: Option<&Accounts>) -> Result<Self> {
        let (mut site, mut problems) = (given.declared, Problems::default());
        site::check(&site, schema, &mut problems);
        Error::check(&problems)?;
        let templates = Templates::load(given.templates.as_deref())?;
        let links = Links::complete(&mut site, schema, auth);
        Ok(Self { style: theme::Style::new(&site.theme, &templates), site, links, templates })
    }
}
