//! Lays out the routes, refuses clashes, and wraps them in middleware.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use axum::extract::Request;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::middleware::{Next, from_fn};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodFilter, MethodRouter};
use axum::{Extension, Router};
use serde_json::json;
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::cors::{AllowHeaders, AllowMethods, AllowOrigin, CorsLayer};
use tower_http::trace::{DefaultOnResponse, TraceLayer};

use super::server::{Server, misconfigured};
use super::tenant_fields::TenantFields;
use super::{Api, ApiError, Reply, admission, descriptors, dynamic, openapi, rest, slashes};
use crate::Result;

/// Parameters are renamed by position, since the router would take `{id}` and `{slug}` in one place
/// for a clash even where the rest of the paths differ.
pub(super) const PARAMETER: &str = "entigen_";

pub(super) const HEALTH_PATH: &str = "/healthz";

/// The routes so far, by group and then by path.
pub(super) struct Table {
    server: Arc<Server>,
    routes: BTreeMap<Option<usize>, BTreeMap<String, MethodRouter>>,
    taken: BTreeMap<String, (Option<usize>, Vec<Method>)>,
}

impl Table {
    pub fn add<F, Fut>(
        &mut self,
        group: Option<usize>,
        method: &Method,
        path: &str,
        handler: F,
    ) -> Result<()>
    where
        F: Fn(Arc<Server>, Request) -> Fut + Clone + Send + Sync + 'static,
        Fut: Future<Output = Reply<Response>> + Send + 'static,
    {
        let segment = |(nth, part): (usize, &str)| {
            if part.starts_with('{') { format!("{{{PARAMETER}{nth}}}") } else { part.to_owned() }
        };
        let pattern = path.split('/').enumerate().map(segment).collect::<Vec<_>>().join("/");
        let (owner, methods) = self.taken.entry(pattern.clone()).or_insert((group, Vec::new()));
        if *owner != group || methods.contains(method) {
            return Err(misconfigured(format!("two routes clash at {method} {path}")));
        }
        methods.push(method.clone());
        let filter = MethodFilter::try_from(method.clone())
            .map_err(|_| misconfigured(format!("{method} {path} has an unknown method")))?;
        let wrong_method = || MethodRouter::new().fallback(async || ApiError::method_not_allowed());
        let (routes, server) = (self.routes.entry(group).or_default(), self.server.clone());
        let route = routes.remove(&pattern).unwrap_or_else(wrong_method);
        routes.insert(
            pattern,
            route.on(filter, move |request: Request| handler(server.current(), request)),
        );
        Ok(())
    }

    #[cfg(feature = "pages")]
    pub fn is_taken(&self, path: &str) -> bool {
        self.taken.contains_key(path)
    }

    fn add_service_routes(&mut self) -> Result<()> {
        self.add(None, &Method::GET, HEALTH_PATH, async |server, _| {
            server.db.session.pool().check_health().await?;
            Ok(axum::Json(json!({ "status": "ok" })).into_response())
        })?;
        self.add(None, &Method::GET, "/openapi.json", async |server, request| {
            let caller = server.identify(&request.into_parts().0).await?;
            caller.require(!server.app.public_openapi, false)?;
            let server = server.reloaded().await?;
            let (fields, viewer) = (
                TenantFields::load(&server, &caller).await?,
                (!server.app.public_openapi).then_some(&*caller),
            );
            Ok(axum::Json(openapi::document(&server, viewer, &fields)).into_response())
        })?;
        #[cfg(feature = "mcp")]
        if super::mcp::has_tools(&self.server) {
            let service = super::mcp::service(&self.server);
            self.add(None, &Method::POST, "/mcp", move |server, request| {
                super::mcp::handle(server, service.clone(), request)
            })?;
        }
        Ok(())
    }
}

pub(super) fn build(mut api: Api) -> Result<(Router, Arc<Server>)> {
    let server = Arc::new(Server::new(&mut api)?);
    let mut served = server.schema().entities[..server.mounts.len()]
        .iter()
        .filter(|entity| entity.decl.crud || entity.decl.mcp);
    if let Some(entity) = served.find(|entity| !server.knows_callers() && entity.is_scoped()) {
        let name = &entity.name;
        return Err(misconfigured(format!(
            "`{name}` is scoped by owner or tenant, and the API has no `auth` to tell who is calling"
        )));
    }

    let mut table =
        Table { server: server.clone(), routes: BTreeMap::new(), taken: BTreeMap::new() };
    if api.has_service_routes {
        table.add_service_routes()?;
    }
    for (position, (entity, (base, group))) in
        server.schema().entities.iter().zip(&server.mounts).enumerate()
    {
        for rest::Route { method, suffix, action, .. } in rest::routes(entity) {
            table.add(
                *group,
                &method,
                &format!("{base}{suffix}"),
                move |server, request: Request| async move {
                    let (mut head, body) = request.into_parts();
                    let values = rest::path_values(&mut head).await?;
                    rest::handle(server, position, action, values, Request::from_parts(head, body))
                        .await
                },
            )?;
        }
    }
    let path = format!("{}/{}", server.prefix, descriptors::PATH);
    table.add(None, &Method::GET, &path, descriptors::list)?;
    table.add(None, &Method::GET, &format!("{path}/{{name}}"), descriptors::get)?;
    table.add(None, &Method::PUT, &format!("{path}/{{name}}"), descriptors::put)?;
    for (nth, endpoint) in server.endpoints.iter().enumerate() {
        let group = endpoint.entity.and_then(|entity| server.mounts[entity].1);
        table.add(
            group,
            &endpoint.method,
            &endpoint.path,
            move |server: Arc<Server>, request| async move {
                server.endpoints[nth].handle(&server, request).await
            },
        )?;
    }

    #[cfg(feature = "auth")]
    if let Some(accounts) = &server.accounts {
        super::auth::routes::add(&mut table, accounts)?;
    }
    #[cfg(feature = "pages")]
    let pages =
        api.site.map(|site| super::pages::routes::mount(&mut table, site, &server)).transpose()?;

    let mut take = |group| {
        table
            .routes
            .remove(&group)
            .into_iter()
            .flatten()
            .fold(Router::new(), |router, (path, route)| router.route(&path, route))
    };
    let mut router = take(None);
    for (nth, group) in api.groups.into_iter().enumerate() {
        router = router.merge((group.wrap)(take(Some(nth))));
    }
    for prefix in own_prefixes(&server) {
        router = router.nest(&prefix, Router::new().fallback(async || ApiError::not_found()));
    }
    server.db.session.engine.watch();
    super::capabilities::start(&server);
    let finder = server.clone();
    if !server.prefix.is_empty() {
        let finder = finder.clone();
        router = router.nest(
            &server.prefix,
            Router::new().fallback(move |request| dynamic::under_prefix(finder.clone(), request)),
        );
    }
    for own in api.own_routes {
        router = merge(router, own.layer(Extension(server.clone())))?;
    }
    if server.prefix.is_empty() {
        // A fallback of ours would clash with the app's. A layer on the default one gives way to it.
        router = router.merge(Router::new().layer(from_fn(move |request, next| {
            dynamic::at_the_root(finder.clone(), request, next)
        })));
    }
    #[cfg(feature = "pages")]
    if let Some(pages) = pages {
        router = super::pages::routes::wrap(router, &server, &pages)?;
    }
    let router = wrap((api.wrap)(router), &server)?;
    Ok((slashes::allow_trailing(router, table.taken.into_keys().collect()), server))
}

/// axum shows no list of a router's paths, and reports a clash only by panicking.
pub(super) fn merge(router: Router, more: Router) -> Result<Router> {
    catch_unwind(AssertUnwindSafe(|| router.merge(more))).map_err(|panic| {
        let cause = panic.downcast_ref::<String>().map_or("both have a fallback", String::as_str);
        misconfigured(format!("two routes clash: {cause}"))
    })
}

/// The paths, beside the API's prefix, under which anything unknown is ours to refuse: that of each
/// group or, at the root, of each entity.
fn own_prefixes(server: &Server) -> BTreeSet<String> {
    let served =
        server.schema().entities.iter().zip(&server.mounts).filter(|(entity, _)| entity.decl.crud);
    let own = |(_, (base, _)): (_, &(String, _))| match base.rsplit_once('/') {
        Some((prefix, _)) if !prefix.is_empty() => prefix.to_owned(),
        _ => base.clone(),
    };
    served.map(own).filter(|prefix| *prefix != server.prefix).collect()
}

/// For a server of our own, where every other path is ours too unless the app has a fallback.
pub(super) fn with_json_fallback(router: Router) -> Router {
    router.layer(axum::middleware::map_response(async |response: Response| {
        if is_bare_not_found(&response) { ApiError::not_found().into_response() } else { response }
    }))
}

/// Whether it is what a router answers for a path that it does not know.
pub(super) fn is_bare_not_found(response: &Response) -> bool {
    response.status() == StatusCode::NOT_FOUND
        && axum::body::HttpBody::is_end_stream(response.body())
        && !response.headers().contains_key("content-type")
}

pub(super) async fn within<T>(limit: Duration, work: impl Future<Output = T>) -> Reply<T> {
    let overdue = |_| {
        ApiError::new(
            StatusCode::REQUEST_TIMEOUT,
            format!("the request took over its limit of {limit:?}"),
        )
    };
    tokio::time::timeout(limit, work).await.map_err(overdue)
}

fn wrap(router: Router, server: &Arc<Server>) -> Result<Router> {
    let shared = server.clone();
    let mut router = router
        .layer(from_fn(move |request: Request, next: Next| {
            admission::admit(shared.clone(), request, next)
        }))
        .layer(CatchPanicLayer::custom(|_| ApiError::internal().into_response()));
    if !server.origins.is_empty() {
        router = router.layer(cors(&server.origins)?);
    }
    // The query string stays out of the logs: it holds what callers search for.
    let span = |request: &Request| tracing::info_span!("request", method = %request.method(), path = request.uri().path());
    let on_response = DefaultOnResponse::new().level(tracing::Level::INFO);
    Ok(router.layer(
        TraceLayer::new_for_http().make_span_with(span).on_request(()).on_response(on_response),
    ))
}

fn cors(origins: &[String]) -> Result<CorsLayer> {
    let layer = CorsLayer::new()
        .allow_methods(AllowMethods::mirror_request())
        .allow_headers(AllowHeaders::mirror_request())
        .expose_headers([header::ETAG, header::RETRY_AFTER, header::CONTENT_DISPOSITION]);
    if origins.iter().any(|origin| origin == "*") {
        return Ok(layer.allow_origin(AllowOrigin::any()));
    }
    let parse = |origin: &String| {
        let is_origin = origin
            .split_once("://")
            .is_some_and(|(_, host)| !host.is_empty() && !host.contains('/'));
        let value = HeaderValue::from_str(origin).ok().filter(|_| is_origin);
        value.ok_or_else(|| {
            misconfigured(format!("`{origin}` is not an origin such as `https://example.com`"))
        })
    };
    Ok(layer
        .allow_origin(origins.iter().map(parse).collect::<Result<Vec<_>>>()?)
        .allow_credentials(true))
}
