//! Versions as entity tags.

use axum::http::{HeaderMap, HeaderName, HeaderValue, header};
use axum::response::Response;

fn tags<'a>(headers: &'a HeaderMap, name: &HeaderName) -> Vec<&'a str> {
    let values = headers.get_all(name).into_iter().map(|value| value.to_str().unwrap_or_default());
    values.flat_map(|list| list.split(',')).map(str::trim).collect()
}

fn version(tag: &str) -> Option<i64> {
    tag.trim_matches('"').parse().ok()
}

/// The versions that `If-Match` allows, or `None` for any. A weak tag matches nothing.
pub(super) fn expected(headers: &HeaderMap) -> Option<Vec<i64>> {
    let tags = tags(headers, &header::IF_MATCH);
    (!tags.is_empty() && !tags.contains(&"*"))
        .then(|| tags.into_iter().filter_map(version).collect())
}

/// Whether `If-None-Match` says that the caller has this version.
pub(super) fn is_held(headers: &HeaderMap, current: i64) -> bool {
    tags(headers, &header::IF_NONE_MATCH)
        .into_iter()
        .any(|tag| version(tag.trim_start_matches("W/")) == Some(current))
}

pub(super) fn tagged(mut response: Response, version: Option<i64>) -> Response {
    if let Some(tag) =
        version.and_then(|version| HeaderValue::try_from(format!("\"{version}\"")).ok())
    {
        response.headers_mut().insert(header::ETAG, tag);
        // Two tenants may each have a row with this id and version, and one browser may serve both.
        response
            .headers_mut()
            .insert(header::CACHE_CONTROL, HeaderValue::from_static("private, no-store"));
    }
    response
}
