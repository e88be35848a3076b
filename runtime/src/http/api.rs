//! The builder.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;

use axum::Router;
use object_store::ObjectStore;
use tokio::net::TcpListener;

use super::caller::DynAuthenticator;
use super::files::Storage;
use super::server::Server;
use super::{Authenticator, Endpoint, Limits, connections, openapi, routes};
use crate::decl::{AppDecl, JsonCase};
use crate::{Db, Error, Json, Result};

type Wrap = Box<dyn FnOnce(Router) -> Router + Send>;

/// Entities that are served under a prefix of their own, in place of the API's.
#[must_use]
pub struct Group {
    pub(super) prefix: String,
    pub(super) entities: Vec<String>,
    pub(super) wrap: Wrap,
}

impl Group {
    /// Serves `entities` at `prefix/<table>`.
    pub fn new(
        prefix: impl Into<String>,
        entities: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        Self {
            prefix: prefix.into(),
            entities: entities.into_iter().map(Into::into).collect(),
            wrap: Box::new(|router| router),
        }
    }

    /// Adds middleware to the group's routes, as in `|routes| routes.layer(…)`. It runs before the
    /// caller is identified.
    ///
    /// Includes and MCP reach these entities without passing it, so guard them with `access`.
    pub fn middleware(mut self, wrap: impl FnOnce(Router) -> Router + Send + 'static) -> Self {
        let inner = self.wrap;
        self.wrap = Box::new(|router| wrap(inner(router)));
        self
    }
}

/// Builds the routes for a database's entities. It starts from the registry's [`AppDecl`].
#[must_use]
pub struct Api {
    pub(super) db: Db,
    pub(super) app: AppDecl,
    pub(super) authenticator: Option<Box<dyn DynAuthenticator>>,
    #[cfg(feature = "auth")]
    pub(super) accounts: Option<super::Accounts>,
    #[cfg(feature = "pages")]
    pub(super) site: Option<super::Site>,
    pub(super) wrap: Wrap,
    pub(super) groups: Vec<Group>,
    pub(super) endpoints: Vec<Endpoint>,
    pub(super) own_routes: Vec<Router>,
    pub(super) storage: Storage,
    pub(super) origins: Vec<String>,
    pub(super) limits: Limits,
    pub(super) has_service_routes: bool,
    on_listening: Option<Box<dyn FnOnce(SocketAddr) + Send>>,
}

impl Api {
    /// Serves every entity of `db` that has `crud` or `mcp` on.
    pub fn new(db: Db) -> Self {
        Self {
            app: db.session.engine.app.clone(),
            db,
            authenticator: None,
            #[cfg(feature = "auth")]
            accounts: None,
            #[cfg(feature = "pages")]
            site: None,
            wrap: Box::new(|router| router),
            groups: Vec::new(),
            endpoints: Vec::new(),
            own_routes: Vec::new(),
            storage: Storage::Directory(".".into(), Default::default()),
            origins: Vec::new(),
            limits: Limits::default(),
            has_service_routes: true,
            on_listening: None,
        }
    }

    /// Says how to tell who is calling. Without it, everyone is anonymous.
    pub fn auth(mut self, authenticator: impl Authenticator) -> Self {
        self.authenticator = Some(Box::new(authenticator));
        self
    }

    /// Adds `register`, `login`, `logout` and `me`, and takes their sessions' cookies and tokens.
    /// A request with neither goes on to [`auth`](Self::auth).
    #[cfg(feature = "auth")]
    pub fn accounts(mut self, accounts: super::Accounts) -> Self {
        self.accounts = Some(accounts);
        self
    }

    /// Adds a site's screens and back office. [`Site::api`](super::Site::api) adds its sign-in too.
    #[cfg(feature = "pages")]
    pub fn site(mut self, site: super::Site) -> Self {
        self.site = Some(site);
        self
    }

    /// Adds middleware to every route, as in `|routes| routes.layer(…)`. It runs before the caller
    /// is identified, and a later call wraps an earlier one.
    pub fn middleware(mut self, wrap: impl FnOnce(Router) -> Router + Send + 'static) -> Self {
        let inner = self.wrap;
        self.wrap = Box::new(|router| wrap(inner(router)));
        self
    }

    /// Puts the entities' routes under a path.
    pub fn prefix(mut self, prefix: impl Into<String>) -> Self {
        self.app = self.app.api_prefix(prefix);
        self
    }

    /// Chooses the spelling of field names in responses. Requests may use either.
    pub fn json_case(mut self, case: JsonCase) -> Self {
        self.app = self.app.json_case(case);
        self
    }

    /// Gives a role permissions.
    pub fn role<'a>(
        mut self,
        role: impl Into<String>,
        permissions: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        self.app = self.app.role(role, permissions);
        self
    }

    /// Shows the whole OpenAPI document to anyone.
    pub fn public_openapi(mut self) -> Self {
        self.app = self.app.public_openapi();
        self
    }

    /// Adds a route group.
    pub fn group(mut self, group: Group) -> Self {
        self.groups.push(group);
        self
    }

    /// Adds a custom endpoint.
    pub fn endpoint(mut self, endpoint: Endpoint) -> Self {
        self.endpoints.push(endpoint);
        self
    }

    /// Adds routes of your own. Their handlers can take a [`Caller`](super::Caller), they get the
    /// same tracing, timeout and CORS, and a clash with them is an error like any other.
    pub fn routes(mut self, routes: Router) -> Self {
        self.own_routes.push(routes);
        self
    }

    /// Keeps uploads in `directory/uploads`. The default is the current directory.
    pub fn files_in(mut self, directory: impl Into<PathBuf>) -> Self {
        self.storage = Storage::Directory(directory.into(), Default::default());
        self
    }

    /// Keeps uploads in an object store, under `uploads/`.
    pub fn file_store(mut self, store: Arc<dyn ObjectStore>) -> Self {
        self.storage = Storage::Store(store);
        self
    }

    /// Lets pages from these origins call the API. `*` stands for any, and then cookies are not sent.
    pub fn cors(mut self, origins: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.origins.extend(origins.into_iter().map(Into::into));
        self
    }

    /// Replaces the limits.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// Leaves out `/healthz`, `/openapi.json` and `/mcp`, as for a second API in one app.
    pub fn without_service_routes(mut self) -> Self {
        self.has_service_routes = false;
        self
    }

    /// Calls `announce` with the address once [`serve`](Self::serve) can no longer fail to start.
    pub fn on_listening(mut self, announce: impl FnOnce(SocketAddr) + Send + 'static) -> Self {
        self.on_listening = Some(Box::new(announce));
        self
    }

    /// The routes, to merge with your own.
    ///
    /// It fails if two routes clash, or if a scoped entity is served with no [`auth`](Self::auth).
    pub fn router(self) -> Result<Router> {
        routes::build(self).map(|(router, _)| router)
    }

    /// The whole OpenAPI 3.1 document.
    pub fn openapi(mut self) -> Result<Json> {
        Ok(openapi::document(&Server::new(&mut self)?, None, &Default::default()))
    }

    /// Serves until Ctrl-C or SIGTERM, and then finishes the requests under way.
    pub async fn serve(self, listener: TcpListener) -> Result<()> {
        self.serve_until(listener, stop_signal().map_err(Error::other)?).await
    }

    /// Serves until `stop` completes. Event streams then end, and other requests get until their
    /// timeout to finish.
    pub async fn serve_until(
        mut self,
        listener: TcpListener,
        stop: impl Future<Output = ()> + Send + 'static,
    ) -> Result<()> {
        let on_listening = self.on_listening.take();
        let (router, server) = routes::build(self)?;
        #[cfg(feature = "auth")]
        if let Some(accounts) = &server.accounts {
            accounts.ready().await?;
        }
        if let Some(announce) = on_listening {
            announce(listener.local_addr().map_err(Error::other)?);
        }
        connections::serve(listener, routes::with_json_fallback(router), server, stop).await;
        Ok(())
    }

    /// Serves the MCP tools on standard input and output, as `caller`, until the input ends.
    #[cfg(feature = "mcp")]
    pub async fn serve_mcp_stdio(mut self, caller: super::Caller) -> Result<()> {
        super::mcp::serve_stdio(Arc::new(Server::new(&mut self)?), caller).await
    }
}

fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    #[cfg(unix)]
    let mut terminate = tokio::signal::unix::signal(tokio::signal::unix::SignalKind::terminate())?;
    Ok(async move {
        #[cfg(unix)]
        let terminated = terminate.recv();
        #[cfg(not(unix))]
        let terminated = std::future::pending::<Option<()>>();
        tokio::select! {
            _ = tokio::signal::ctrl_c() => {}
            _ = terminated => {}
        }
    })
}

impl std::fmt::Debug for Api {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Api")
            .field("app", &self.app)
            .field("limits", &self.limits)
            .finish_non_exhaustive()
    }
}

impl std::fmt::Debug for Group {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Group")
            .field("prefix", &self.prefix)
            .field("entities", &self.entities)
            .finish_non_exhaustive()
    }
}
