//! Errors as callers see them: always JSON, and never with the words of a driver.

use std::collections::BTreeMap;

use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use entigen_schema::Column;
use serde_json::json;

use super::server::Server;
use crate::{Error, Json};

/// An answer of the form `{"error": …, "success": false, "code": …}`.
///
/// Any [`Error`] converts into one. A hook can choose its own by returning `Error::other(api_error)`.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct ApiError {
    status: StatusCode,
    message: String,
    fields: BTreeMap<String, Vec<String>>,
    /// In seconds.
    retry_after: Option<i64>,
}

impl ApiError {
    /// An error whose message the caller will see.
    pub fn new(status: StatusCode, message: impl Into<String>) -> Self {
        Self { status, message: message.into(), fields: BTreeMap::new(), retry_after: None }
    }

    /// 400
    pub fn bad_request(message: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    /// 401
    pub fn unauthorized(message: impl Into<String>) -> Self {
        Self::new(StatusCode::UNAUTHORIZED, message)
    }

    /// 403
    pub fn forbidden(message: impl Into<String>) -> Self {
        Self::new(StatusCode::FORBIDDEN, message)
    }

    /// 404
    pub fn not_found() -> Self {
        Self::new(StatusCode::NOT_FOUND, "not found")
    }

    /// 501, for an endpoint that has yet to be written.
    pub fn not_implemented() -> Self {
        Self::new(StatusCode::NOT_IMPLEMENTED, "this endpoint has no handler yet")
    }

    /// The status of the response.
    pub fn status(&self) -> StatusCode {
        self.status
    }

    pub(super) fn method_not_allowed() -> Self {
        Self::new(StatusCode::METHOD_NOT_ALLOWED, "method not allowed")
    }

    pub(super) fn internal() -> Self {
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, "internal server error")
    }

    pub(super) fn too_large(what: &str, limit: usize) -> Self {
        Self::new(
            StatusCode::PAYLOAD_TOO_LARGE,
            format!("request body too large: the limit for {what} is {limit} bytes"),
        )
    }

    pub(super) fn too_many(message: &str, seconds: i64) -> Self {
        Self {
            retry_after: Some(seconds.max(1)),
            ..Self::new(StatusCode::TOO_MANY_REQUESTS, message)
        }
    }

    /// 503, for what is worth trying again in a moment.
    pub(super) fn busy(message: impl Into<String>) -> Self {
        Self { retry_after: Some(1), ..Self::new(StatusCode::SERVICE_UNAVAILABLE, message) }
    }

    pub(super) fn fields(&self) -> &BTreeMap<String, Vec<String>> {
        &self.fields
    }

    pub(super) fn add_headers(&self, headers: &mut HeaderMap) {
        if self.status == StatusCode::UNAUTHORIZED {
            headers.insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        headers.extend(self.retry_after.map(|seconds| (header::RETRY_AFTER, seconds.into())));
    }

    fn with_fields(mut self, fields: impl IntoIterator<Item = (String, String)>) -> Self {
        for (field, message) in fields {
            self.fields.entry(field).or_default().push(message);
        }
        self
    }

    /// Spells the fields as responses do, and leaves out hidden ones.
    pub(super) fn about(mut self, columns: &[Column], server: &Server) -> Self {
        let respell = |(name, messages): (String, _)| {
            let (field, key) = name.split_at(name.find('.').unwrap_or(name.len()));
            match columns.iter().find(|column| column.name == field) {
                Some(column) if column.hidden => None,
                Some(column) => Some((format!("{}{key}", server.key(column)), messages)),
                None => Some((name, messages)),
            }
        };
        self.fields = self.fields.into_iter().filter_map(respell).collect();
        self
    }

    pub(super) fn body(&self) -> Json {
        let mut body =
            json!({ "error": self.message, "success": false, "code": self.status.as_u16() });
        if !self.fields.is_empty() {
            body["fields"] = json!(self.fields);
        }
        body
    }
}

impl From<Error> for ApiError {
    fn from(error: Error) -> Self {
        match error {
            Error::NotFound { .. } => Self::not_found(),
            Error::Conflict { fields, .. } => Self::new(StatusCode::CONFLICT, "conflict")
                .with_fields(
                    fields.into_iter().map(|field| (field, "is already taken".to_owned())),
                ),
            Error::Referenced { .. } => {
                Self::new(StatusCode::CONFLICT, "other rows still refer to this row")
            }
            Error::Validation(errors) => {
                Self::new(StatusCode::UNPROCESSABLE_ENTITY, "validation failed").with_fields(
                    errors.iter().map(|error| (error.field.clone(), error.message.clone())),
                )
            }
            Error::VersionConflict { actual, .. } => Self::new(
                StatusCode::PRECONDITION_FAILED,
                format!("precondition failed: the version is {actual}"),
            ),
            Error::Scope { is_about_tenant: true, .. } => {
                Self::unauthorized("tenant context required")
            }
            Error::Scope { .. } => Self::unauthorized("authentication required"),
            Error::Rejected(message) => Self::bad_request(message),
            Error::InvalidQuery(message) => Self::bad_request(message),
            Error::Other(other) if other.is::<Self>() => {
                other.downcast().map_or_else(|_| Self::internal(), |own| *own)
            }
            error => {
                tracing::error!(error = %on_one_line(&error.to_string()), "a request failed");
                match error {
                    Error::Unavailable(_) => Self::busy("unavailable for now; try again"),
                    #[cfg(feature = "sqlite")]
                    Error::Transaction(cause) if cause == crate::driver::sqlite::NO_TURN => {
                        Self::busy("the database is busy with other writes; try again")
                    }
                    _ if error.is_unavailable() => Self::busy("the database is unavailable"),
                    _ => Self::internal(),
                }
            }
        }
    }
}

/// An error may quote what a caller sent, which must not pass for another line of the log.
fn on_one_line(text: &str) -> String {
    let mut line = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() || matches!(character, '\u{2028}' | '\u{2029}') {
            line.extend(character.escape_default());
        } else {
            line.push(character);
        }
    }
    line
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        let mut response = (self.status, axum::Json(self.body())).into_response();
        self.add_headers(response.headers_mut());
        response
    }
}
