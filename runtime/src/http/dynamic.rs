//! Finds the routes of dynamic entities, among the requests that the router has no route for.

use std::sync::Arc;

use axum::extract::Request;
use axum::http::{HeaderValue, Method, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use percent_encoding::percent_decode_str;

use super::rest::{self, Route};
use super::server::Server;
use super::{ApiError, Reply};

/// As the fallback under the API's prefix.
pub(super) async fn under_prefix(server: Arc<Server>, request: Request) -> Reply<Response> {
    match find(&server, request.method().is_safe(), request.uri().path()).await? {
        Some((server, position)) => dispatch(server, position, request).await,
        None => Err(ApiError::not_found()),
    }
}

/// Where there is no prefix, as a layer around the default fallback.
pub(super) async fn at_the_root(
    server: Arc<Server>,
    request: Request,
    next: Next,
) -> Reply<Response> {
    match find(&server, request.method().is_safe(), request.uri().path()).await? {
        Some((server, position)) => dispatch(server, position, request).await,
        None => Ok(next.run(request).await),
    }
}

/// Another replica may just have defined the entity, or added a column that a write would lose.
async fn find(
    server: &Arc<Server>,
    is_read: bool,
    path: &str,
) -> Reply<Option<(Arc<Server>, usize)>> {
    let table = path.split('/').nth(1).unwrap_or_default();
    let locate = |server: Arc<Server>| {
        let mut dynamic = server.schema().entities.iter().enumerate().skip(server.mounts.len());
        let (position, _) = dynamic.find(|(_, entity)| entity.table == table)?;
        Some((server, position))
    };
    match locate(server.current()).filter(|_| is_read) {
        None if entigen_schema::ident::flaw(table).is_none() => {
            Ok(locate(server.reloaded().await?))
        }
        found => Ok(found),
    }
}

/// The values of the parameters in `pattern`, if `segments` fit it.
fn fit(pattern: &str, segments: &[&str]) -> Option<Vec<String>> {
    let (parts, mut values) = (pattern.split('/').skip(1).collect::<Vec<_>>(), Vec::new());
    for (part, segment) in parts.iter().zip(segments) {
        if part.starts_with('{') && !segment.is_empty() {
            values.push(percent_decode_str(segment).decode_utf8().ok()?.into_owned());
        } else if part != segment {
            return None;
        }
    }
    (parts.len() == segments.len()).then_some(values)
}

async fn dispatch(server: Arc<Server>, position: usize, request: Request) -> Reply<Response> {
    let path = request.uri().path();
    let segments: Vec<&str> = path.strip_suffix('/').unwrap_or(path).split('/').skip(2).collect();
    let fitting = rest::routes(server.entity(position))
        .filter_map(|route| Some((fit(route.suffix, &segments)?, route)));
    let mut fitting: Vec<(Vec<String>, Route)> = fitting.collect();
    // As in the router, a word goes before a parameter.
    let fewest =
        fitting.iter().map(|(values, _)| values.len()).min().ok_or_else(ApiError::not_found)?;
    fitting.retain(|(values, _)| values.len() == fewest);

    let method = if request.method() == Method::HEAD { &Method::GET } else { request.method() };
    if let Some(at) = fitting.iter().position(|(_, route)| route.method == method) {
        let (values, route) = fitting.swap_remove(at);
        return rest::handle(server, position, route.action, values, request).await;
    }
    let allowed =
        fitting.iter().map(|(_, route)| route.method.as_str()).collect::<Vec<_>>().join(",");
    let mut response = ApiError::method_not_allowed().into_response();
    response
        .headers_mut()
        .extend(HeaderValue::from_str(&allowed).map(|allowed| (header::ALLOW, allowed)));
    Ok(response)
}
