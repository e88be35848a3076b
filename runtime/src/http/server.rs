//! What every request shares, checked once at start-up.

use std::sync::Arc;

use axum::http::request::Parts;
use entigen_schema::site::safety::is_plain_segment;
use entigen_schema::{Column, Entity, Schema, closest};
use tokio::sync::watch;

use super::admission::{self, Counter};
use super::caller::DynAuthenticator;
use super::endpoint::Mounted;
use super::files::Storage;
use super::memory::Memory;
use super::{Api, Caller, Limits, Reply, rest};
use crate::decl::{AppDecl, JsonCase};
use crate::{Db, Error, Result};

/// The settings, with the entities as they were defined at one moment.
pub(super) struct Server {
    pub db: Db,
    settings: Arc<Settings>,
}

impl std::ops::Deref for Server {
    type Target = Settings;

    fn deref(&self) -> &Settings {
        &self.settings
    }
}

pub(super) struct Settings {
    pub app: AppDecl,
    /// With one slash before it, or empty.
    pub prefix: String,
    pub authenticator: Option<Box<dyn DynAuthenticator>>,
    #[cfg(feature = "auth")]
    pub accounts: Option<super::Accounts>,
    /// For each static entity, its path and its group.
    pub mounts: Vec<(String, Option<usize>)>,
    pub endpoints: Vec<Mounted>,
    pub storage: Storage,
    pub origins: Vec<String>,
    pub limits: Limits,
    pub memory: Arc<Memory>,
    pub requests: Arc<Counter>,
    pub streams: Arc<Counter>,
    pub stopping: watch::Sender<bool>,
}

pub(super) fn misconfigured(problem: String) -> Error {
    Error::Schema(vec![problem])
}

/// `prefix` with one slash before it and none after, or nothing for the root.
pub(super) fn tidy_prefix(prefix: &str) -> Result<String> {
    let segments = || prefix.split('/').filter(|segment| !segment.is_empty());
    if !segments().all(is_plain_segment) {
        return Err(misconfigured(format!(
            "the prefix `{prefix}` may hold only letters, digits, `-`, `_`, `.`, `~` and `/`"
        )));
    }
    Ok(segments().flat_map(|segment| ["/", segment]).collect())
}

impl Server {
    /// Takes the settings out of `api`, and leaves the routers and middleware.
    pub fn new(api: &mut Api) -> Result<Self> {
        let schema = api.db.session.engine.catalogs.registered();
        let prefix = tidy_prefix(api.app.api_prefix.as_deref().unwrap_or_default())?;
        let mut mounts: Vec<_> = schema
            .entities
            .iter()
            .map(|entity| (format!("{prefix}/{}", entity.table), None))
            .collect();
        for (nth, group) in api.groups.iter().enumerate() {
            for name in &group.entities {
                let position = find_entity(schema, name)?;
                if mounts[position].1.is_some() {
                    return Err(misconfigured(format!("`{name}` is in two route groups")));
                }
                mounts[position] = (
                    format!("{}/{}", tidy_prefix(&group.prefix)?, schema.entities[position].table),
                    Some(nth),
                );
            }
        }
        let endpoints = std::mem::take(&mut api.endpoints)
            .into_iter()
            .map(|endpoint| endpoint.mount(schema, &mounts, &prefix));
        let limits = &api.limits;
        let settings = Settings {
            endpoints: endpoints.collect::<Result<_>>()?,
            mounts,
            prefix,
            app: api.app.clone(),
            authenticator: api.authenticator.take(),
            #[cfg(feature = "auth")]
            accounts: api.accounts.take(),
            storage: api.storage.clone(),
            origins: api.origins.clone(),
            limits: limits.clone(),
            memory: Memory::new(limits.memory_bytes),
            requests: Counter::new(
                "requests under way",
                limits.requests,
                limits.requests_per_caller,
            ),
            streams: Counter::new("open streams", limits.streams, limits.streams_per_caller),
            stopping: watch::Sender::new(false),
        };
        let server =
            Self { db: Db::new(api.db.session.current().into_owned()), settings: settings.into() };
        server.check_names()?;
        Ok(server)
    }

    /// The same server, with the newest entities that the process has.
    pub fn current(self: &Arc<Self>) -> Arc<Self> {
        if self.db.session.is_current() {
            return self.clone();
        }
        Arc::new(Self {
            db: Db::new(self.db.session.current().into_owned()),
            settings: self.settings.clone(),
        })
    }

    /// The same server, with the entities that the database has now.
    pub async fn reloaded(self: &Arc<Self>) -> Result<Arc<Self>> {
        self.db.session.reloaded().await?;
        Ok(self.current())
    }

    /// Where an entity's routes start.
    pub fn path(&self, position: usize) -> String {
        let dynamic = || format!("{}/{}", self.prefix, self.entity(position).table);
        self.mounts.get(position).map_or_else(dynamic, |(path, _)| path.clone())
    }

    /// Operation ids and tool names must each name one thing.
    fn check_names(&self) -> Result<()> {
        let mut taken = std::collections::HashSet::new();
        let verbs = ["list", "get", "create", "update", "delete"];
        let built_in = self.schema().entities[..self.mounts.len()].iter().flat_map(|entity| {
            let name = identifier(&entity.name);
            let tools =
                verbs.map(|verb| format!("{name}_{verb}")).into_iter().filter(|_| entity.decl.mcp);
            tools.chain(rest::routes(entity).map(move |route| format!("{}_{name}", route.verb)))
        });
        match built_in
            .chain(self.endpoints.iter().map(|endpoint| endpoint.name.clone()))
            .find(|name| !taken.insert(name.clone()))
        {
            Some(name) => {
                Err(misconfigured(format!("two operations or tools are called `{name}`")))
            }
            None => Ok(()),
        }
    }

    pub fn schema(&self) -> &Schema {
        &self.db.session.catalog().schema
    }

    pub fn entity(&self, position: usize) -> &Entity {
        &self.schema().entities[position]
    }

    pub fn is_camel(&self) -> bool {
        self.app.json_case != Some(JsonCase::Snake)
    }

    /// The column's name in responses.
    pub fn key<'a>(&self, column: &'a Column) -> &'a str {
        if self.is_camel() { &column.wire_name } else { &column.name }
    }

    /// A relation's name in responses.
    pub fn cased(&self, name: &str) -> String {
        if self.is_camel() { entigen_schema::ident::wire_name(name) } else { name.to_owned() }
    }

    pub fn page_ceiling(&self, entity: &Entity) -> u64 {
        entity.decl.max_list_limit.map_or(self.limits.page_rows, u64::from).max(1)
    }

    /// Whether there is any way to tell who is calling.
    pub fn knows_callers(&self) -> bool {
        #[cfg(feature = "auth")]
        if self.accounts.is_some() {
            return true;
        }
        self.authenticator.is_some()
    }

    pub async fn identify(&self, request: &Parts) -> Reply<Arc<Caller>> {
        #[cfg(feature = "auth")]
        if let Some(signed_in) = self.signed_in(request).await? {
            if let Some(token) = &signed_in.csrf_token {
                super::auth::csrf::check_write(request, &self.origins, token)?;
            }
            return self.caller(Some(&signed_in), request).await;
        }
        self.authenticate(request).await
    }

    async fn authenticate(&self, request: &Parts) -> Reply<Arc<Caller>> {
        let caller = match &self.authenticator {
            Some(authenticator) => authenticator.identify(request).await?.with_roles_of(&self.app),
            None => Caller::anonymous(),
        };
        admission::count_for(&caller, request)?;
        Ok(caller.into())
    }
}

#[cfg(feature = "auth")]
impl Server {
    pub async fn signed_in(&self, request: &Parts) -> Reply<Option<super::auth::SignedIn>> {
        match &self.accounts {
            Some(accounts) => {
                Box::pin(accounts.signed_in(request, self.authenticator.is_some())).await
            }
            None => Ok(None),
        }
    }

    /// It does not guard against CSRF, as [`identify`](Self::identify) does.
    pub async fn caller(
        &self,
        signed_in: Option<&super::auth::SignedIn>,
        request: &Parts,
    ) -> Reply<Arc<Caller>> {
        let Some(signed_in) = signed_in else {
            return self.authenticate(request).await;
        };
        let caller = signed_in.caller().with_roles_of(&self.app);
        admission::count_for(&caller, request)?;
        Ok(caller.into())
    }
}

pub(super) fn find_entity(schema: &Schema, name: &str) -> Result<usize> {
    schema.position(name).ok_or_else(|| {
        misconfigured(format!("there is no entity `{name}` ({})", closest(name, schema.names())))
    })
}

/// `name` with `_` for whatever a tool's name cannot hold.
pub(super) fn identifier(name: &str) -> String {
    name.replace(|c: char| !c.is_ascii_alphanumeric(), "_")
}
