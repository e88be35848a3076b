//! Keeps a page on another site from writing with a visitor's cookie.

use axum::http::header;
use axum::http::request::Parts;

use super::sessions::digest;
use crate::http::{ApiError, Reply, body};

const TOKEN_HEADER: &str = "x-csrf-token";

fn text<'a>(request: &'a Parts, name: &str) -> Option<&'a str> {
    request.headers.get(name).map(|value| value.to_str().unwrap_or_default())
}

/// Fails if the browser says that another origin sent it. Returns whether it says anything.
pub(in crate::http) fn check_origin(request: &Parts, trusted: &[String]) -> Reply<bool> {
    let origin = text(request, header::ORIGIN.as_str());
    let host = text(request, header::HOST.as_str())
        .or(request.uri.authority().map(|authority| authority.as_str()));
    let is_own = match (text(request, "sec-fetch-site"), origin) {
        (_, Some(origin)) if origin != "*" && trusted.iter().any(|trusted| trusted == origin) => {
            true
        }
        (Some(site), _) => ["same-origin", "none"].contains(&site),
        (None, Some(origin)) => {
            origin.split_once("://").is_some_and(|(_, from)| Some(from) == host)
        }
        (None, None) => return Ok(false),
    };
    if is_own {
        Ok(true)
    } else {
        Err(ApiError::forbidden("a page on another site cannot send this request"))
    }
}

/// Digests are compared, so that the time it takes says nothing of the token.
pub(in crate::http) fn check_token(expected: &str, given: Option<&str>) -> Reply<()> {
    if given.is_some_and(|given| digest(given) == digest(expected)) {
        return Ok(());
    }
    Err(ApiError::forbidden("the CSRF token is missing or wrong; load the page again"))
}

/// Of what a browser too old to name the origin can send across sites, only a form has a body.
pub(in crate::http) fn check_write(request: &Parts, trusted: &[String], token: &str) -> Reply<()> {
    let is_form =
        [body::FORM, body::MULTIPART, "text/plain"].contains(&body::media_type(request).as_str());
    if request.method.is_safe() || check_origin(request, trusted)? || !is_form {
        return Ok(());
    }
    check_token(token, text(request, TOKEN_HEADER))
}
