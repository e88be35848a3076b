//! Answers a path that ends in a slash as the same path without it.

use std::sync::Arc;

use axum::Router;
use axum::extract::{MatchedPath, Request};
use axum::http::Uri;
use axum::middleware::{Next, from_fn};
use axum::response::IntoResponse;
use tower::Service;

/// Where no route takes a path that ends in a slash, and one of `patterns` takes it without, the
/// request goes to `router` from the start. So middleware sees only the usual path.
///
/// It adds no route, which could clash with one that the app merges later.
pub(super) fn allow_trailing(router: Router, patterns: Arc<[String]>) -> Router {
    let usual: Router = router.clone().with_state(());
    router.layer(from_fn(move |mut request: Request, next: Next| {
        let is_unrouted = request.extensions().get::<MatchedPath>().is_none();
        let is_ours = |uri: &Uri| patterns.iter().any(|pattern| matches(pattern, uri.path()));
        let target = without_slash(request.uri()).filter(|uri| is_unrouted && is_ours(uri));
        let mut usual = usual.clone();
        async move {
            let Some(target) = target else {
                return next.run(request).await;
            };
            *request.uri_mut() = target;
            usual.call(request).await.into_response()
        }
    }))
}

fn matches(pattern: &str, path: &str) -> bool {
    let segment_matches = |(expected, given): (&str, &str)| {
        expected == given || (expected.starts_with('{') && !given.is_empty())
    };
    pattern.split('/').count() == path.split('/').count()
        && pattern.split('/').zip(path.split('/')).all(segment_matches)
}

fn without_slash(uri: &Uri) -> Option<Uri> {
    let path = uri.path().strip_suffix('/')?;
    let target = uri.query().map_or_else(|| path.to_owned(), |query| format!("{path}?{query}"));
    let mut parts = uri.clone().into_parts();
    parts.path_and_query = Some(target.parse().ok()?);
    Uri::from_parts(parts).ok()
}
