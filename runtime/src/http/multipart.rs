//! Reads a multipart body within the limits, a piece at a time.

use std::sync::{Arc, OnceLock};

use axum::body::{Body, Bytes};
use axum::extract::multipart::{Field, MultipartError};
use axum::extract::{DefaultBodyLimit, FromRequest, Multipart, Request};
use axum::http::StatusCode;
use futures_util::StreamExt;

use super::admission::Admitted;
use super::{ApiError, Limits, Reply};

pub(super) struct Form<'a> {
    parts: Multipart,
    limits: &'a Limits,
    usage: Arc<Usage>,
}

pub(super) struct Part<'a> {
    pub name: String,
    pub file_name: Option<String>,
    field: Field<'a>,
    /// A piece that was read ahead.
    first: Option<Bytes>,
    bytes_read: usize,
    limits: &'a Limits,
    usage: &'a Usage,
}

/// What has arrived counts as held in memory, until it is passed on as a piece of a file.
struct Usage {
    request: Option<Arc<Admitted>>,
    /// Why the body was broken off, which the parser does not pass on.
    refusal: OnceLock<ApiError>,
}

impl Usage {
    fn grow(&self, bytes: usize) -> Reply<()> {
        self.request.iter().try_for_each(|request| request.memory.grow(bytes))
    }

    fn explain(&self, error: &MultipartError, limits: &Limits) -> ApiError {
        match (self.refusal.get(), error.status()) {
            (Some(refusal), _) => refusal.clone(),
            (None, StatusCode::PAYLOAD_TOO_LARGE) => {
                ApiError::too_large("a form", total_bytes(limits))
            }
            (None, _) => ApiError::bad_request("invalid multipart body"),
        }
    }
}

fn total_bytes(limits: &Limits) -> usize {
    limits.file_bytes.saturating_mul(2)
}

impl<'a> Form<'a> {
    pub async fn open(request: Request, limits: &'a Limits) -> Reply<Self> {
        let admitted =
            request.extensions().get::<Arc<Admitted>>().inspect(|own| own.drop_estimate()).cloned();
        let usage = Arc::new(Usage { request: admitted, refusal: OnceLock::new() });
        let shared = usage.clone();
        let count = move |piece: Result<Bytes, axum::Error>| {
            let piece = piece?;
            let refuse = |error| axum::Error::new(shared.refusal.get_or_init(|| error).clone());
            shared.grow(piece.len()).map(|()| piece).map_err(refuse)
        };
        let mut request = request.map(|body| Body::from_stream(body.into_data_stream().map(count)));
        DefaultBodyLimit::max(total_bytes(limits)).apply(&mut request);
        let parts = Multipart::from_request(request, &()).await;
        let parts = parts.map_err(|_| ApiError::bad_request("invalid multipart boundary"))?;
        Ok(Self { parts, limits, usage })
    }

    pub async fn next(&mut self) -> Reply<Option<Part<'_>>> {
        let Self { parts, limits, usage } = self;
        let explain = |error| usage.explain(&error, limits);
        let Some(mut field) = parts.next_field().await.map_err(explain)? else {
            return Ok(None);
        };
        let mut first = field.chunk().await.map_err(explain)?;
        while first.as_ref().is_some_and(Bytes::is_empty) {
            first = field.chunk().await.map_err(explain)?;
        }
        Ok(Some(Part {
            name: field.name().unwrap_or_default().to_owned(),
            file_name: field.file_name().map(str::to_owned),
            field,
            first,
            bytes_read: 0,
            limits,
            usage,
        }))
    }

    /// Reads to the end. A caller who is cut off while still sending may never see the answer.
    pub async fn skip_rest(&mut self) {
        while let Ok(Some(mut part)) = self.next().await {
            part.skip_rest().await;
        }
    }
}

impl Part<'_> {
    /// Whether it is what a browser sends for a file input that was left empty.
    pub fn is_unused_input(&self) -> bool {
        self.file_name.as_deref() == Some("") && self.first.is_none()
    }

    async fn piece(&mut self, what: &str, limit: usize) -> Reply<Option<Bytes>> {
        let piece = match self.first.take() {
            None if self.bytes_read > 0 => {
                self.field.chunk().await.map_err(|error| self.usage.explain(&error, self.limits))?
            }
            first => first,
        };
        self.bytes_read += piece.as_ref().map_or(0, Bytes::len);
        if self.bytes_read > limit {
            return Err(ApiError::too_large(what, limit));
        }
        Ok(piece)
    }

    /// All of a part that is not a file.
    pub async fn content(&mut self) -> Reply<Vec<u8>> {
        let mut content = Vec::new();
        while let Some(piece) = self.piece("a field", self.limits.json_bytes).await? {
            content.extend_from_slice(&piece);
        }
        Ok(content)
    }

    /// The next piece of a file. If it is to stay in memory, [`keep`](Self::keep) counts it.
    pub async fn file_piece(&mut self) -> Reply<Option<Bytes>> {
        let piece = self.piece("a file", self.limits.file_bytes).await?;
        if let Some((request, piece)) = self.usage.request.as_ref().zip(piece.as_ref()) {
            request.memory.shrink(piece.len());
        }
        Ok(piece)
    }

    /// Counts more bytes as held until the request ends.
    pub fn keep(&self, bytes: usize) -> Reply<()> {
        self.usage.grow(bytes)
    }

    async fn skip_rest(&mut self) {
        while let Ok(Some(_)) = self.file_piece().await {}
    }
}
