//! Reads a multipart body within the limits.

use axum::extract::multipart::MultipartError;
use axum::extract::{DefaultBodyLimit, FromRequest, Multipart, Request};
use axum::http::StatusCode;

use super::{ApiError, Limits, Reply};

pub(super) struct Form<'a> {
    parts: Multipart,
    limits: &'a Limits,
}

pub(super) struct Part {
    pub name: String,
    pub is_file: bool,
    pub content: Vec<u8>,
}

fn total_bytes(limits: &Limits) -> usize {
    limits.file_bytes.saturating_mul(2)
}

impl<'a> Form<'a> {
    pub async fn open(mut request: Request, limits: &'a Limits) -> Reply<Self> {
        DefaultBodyLimit::max(total_bytes(limits)).apply(&mut request);
        let parts = Multipart::from_request(request, &()).await;
        Ok(Self {
            parts: parts.map_err(|_| ApiError::bad_request("invalid multipart boundary"))?,
            limits,
        })
    }

    /// A part counts as a file only where `takes_file` says so of its name.
    pub async fn next(&mut self, takes_file: impl Fn(&str) -> bool) -> Reply<Option<Part>> {
        let limits = self.limits;
        let malformed = |error: MultipartError| match error.status() {
            StatusCode::PAYLOAD_TOO_LARGE => ApiError::too_large("a form", total_bytes(limits)),
            _ => ApiError::bad_request("invalid multipart body"),
        };
        while let Some(mut field) = self.parts.next_field().await.map_err(malformed)? {
            let (name, mut content) = (field.name().unwrap_or_default().to_owned(), Vec::new());
            let is_file = field.file_name().is_some() && takes_file(&name);
            let (what, limit) = if is_file {
                ("a file", limits.file_bytes)
            } else {
                ("a field", limits.json_bytes)
            };
            while let Some(chunk) = field.chunk().await.map_err(malformed)? {
                if content.len() + chunk.len() > limit {
                    return Err(ApiError::too_large(what, limit));
                }
                content.extend(chunk);
            }
            // A browser sends this for a file input that was left empty.
            if field.file_name() != Some("") || !content.is_empty() {
                return Ok(Some(Part { name, is_file, content }));
            }
        }
        Ok(None)
    }
}
