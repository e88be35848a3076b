//! Answers a path that ends in a slash as the same path without it.

use std::panic::{AssertUnwindSafe, catch_unwind};

use axum::Router;
use axum::extract::Request;
use axum::http::Uri;
use axum::routing::any;
use tower::Service;

/// Adds a route that ends in a slash for each of `patterns`, unless the app has its own there.
///
/// It passes the request to `router` from the start, so middleware sees only the usual path.
pub(super) fn allow_trailing(router: Router, patterns: &[String]) -> Router {
    let usual: Router = router.clone().with_state(());
    let forward = any(move |mut request: Request| {
        if let Some(uri) = without_slash(request.uri()) {
            *request.uri_mut() = uri;
        }
        usual.clone().call(request)
    });
    // axum reports a clash only by panicking.
    let add = |router: &Router, patterns: &[String]| {
        let routes = patterns.iter().filter(|pattern| !pattern.ends_with('/'));
        let add_one =
            |router: Router, pattern| router.route(&format!("{pattern}/"), forward.clone());
        catch_unwind(AssertUnwindSafe(|| routes.fold(router.clone(), add_one))).ok()
    };
    add(&router, patterns).unwrap_or_else(|| {
        patterns.chunks(1).fold(router, |router, one| add(&router, one).unwrap_or(router))
    })
}

fn without_slash(uri: &Uri) -> Option<Uri> {
    let path = uri.path().strip_suffix('/')?;
    let target = uri.query().map_or_else(|| path.to_owned(), |query| format!("{path}?{query}"));
    let mut parts = uri.clone().into_parts();
    parts.path_and_query = Some(target.parse().ok()?);
    Uri::from_parts(parts).ok()
}
