//! What the generated HTTP client runs on. It needs no database.

mod error;
mod events;
mod live;
mod query;
mod repo;

use std::sync::Arc;
use std::time::Duration;

pub use error::{Error, Result};
pub use events::{Events, Notice};
pub use query::{List, Query};
pub use repo::{Repo, Upload};
pub use reqwest;
use reqwest::{Method, RequestBuilder, Url};

use crate::Entity;
use crate::filter::wire::UNREACHABLE_IDS;

/// A stream of results. It needs no pinning, and has a `next` of its own.
#[must_use = "a stream does nothing until it is read"]
pub struct Stream<T>(std::pin::Pin<Box<dyn futures_util::Stream<Item = Result<T>> + Send>>);

impl<T> Stream<T> {
    /// The next item.
    #[allow(clippy::should_implement_trait, reason = "it is async")]
    pub async fn next(&mut self) -> Option<Result<T>> {
        futures_util::StreamExt::next(self).await
    }
}

impl<T> futures_util::Stream for Stream<T> {
    type Item = Result<T>;

    fn poll_next(
        mut self: std::pin::Pin<&mut Self>,
        context: &mut std::task::Context<'_>,
    ) -> std::task::Poll<Option<Result<T>>> {
        self.0.as_mut().poll_next(context)
    }
}

impl<T> std::fmt::Debug for Stream<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Stream").finish_non_exhaustive()
    }
}

/// A connection to one server, as one caller. It is cheap to clone, and clones share connections.
#[derive(Clone)]
pub struct Client {
    http: reqwest::Client,
    base: Arc<Url>,
    prefix: Arc<str>,
    token: Option<Arc<str>>,
    timeout: Duration,
}

impl Client {
    /// A client for the server at `url`, with no prefix, no token and a timeout of 30 s.
    pub fn new(url: &str) -> Result<Self> {
        let base = crate::https::parse(url).ok_or_else(|| {
            Error::Invalid("the server's URL must start with http:// or https://".to_owned())
        })?;
        let http = crate::https::client().map_err(Error::Invalid)?;
        Ok(Self {
            http,
            base: base.into(),
            prefix: "".into(),
            token: None,
            timeout: crate::https::TIMEOUT,
        })
    }

    /// Sends a bearer token with each request.
    #[must_use]
    pub fn with_token(mut self, token: impl AsRef<str>) -> Self {
        self.token = Some(token.as_ref().into());
        self
    }

    /// Limits the time of each request, except an event stream.
    #[must_use]
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout;
        self
    }

    /// Looks for the entities under another prefix, such as that of a route group.
    #[must_use]
    pub fn with_prefix(mut self, prefix: &str) -> Self {
        self.prefix = prefix.into();
        self
    }

    /// Trusts the certificates in `pem` beside the system's, such as that of the server's own authority.
    pub fn with_certificates(mut self, pem: impl AsRef<[u8]>) -> Result<Self> {
        self.http = crate::https::client_trusting(pem.as_ref()).map_err(Error::Invalid)?;
        Ok(self)
    }

    /// Uses a reqwest client of your own, as for a proxy.
    #[must_use]
    pub fn with_http(mut self, http: reqwest::Client) -> Self {
        self.http = http;
        self
    }

    /// The rows of `E`. Generated accessors such as `posts()` call this.
    pub fn repo<E: Entity>(&self) -> Repo<E> {
        Repo::new(Resource { client: self.clone(), descriptor: E::descriptor() })
    }
}

impl AsRef<Self> for Client {
    fn as_ref(&self) -> &Self {
        self
    }
}

impl std::fmt::Debug for Client {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Client")
            .field("host", &self.base.host_str())
            .field("prefix", &self.prefix)
            .finish_non_exhaustive()
    }
}

/// One entity on the server, with no type parameter.
#[derive(Clone)]
struct Resource {
    client: Client,
    descriptor: &'static crate::model::Descriptor,
}

impl Resource {
    /// A request with no time limit, for the entity's path and then `segments`.
    fn open_request(&self, method: Method, segments: &[&str]) -> Result<RequestBuilder> {
        let Client { http, base, prefix, token, .. } = &self.client;
        let (mut url, table) = (Url::clone(base), &self.descriptor.entity()?.table);
        if let Ok(mut path) = url.path_segments_mut() {
            path.pop_if_empty()
                .extend(prefix.split('/').filter(|part| !part.is_empty()))
                .push(table)
                .extend(segments);
        }
        let request = http.request(method, url);
        Ok(match token {
            Some(token) => request.bearer_auth(token),
            None => request,
        })
    }

    fn request(&self, method: Method, segments: &[&str]) -> Result<RequestBuilder> {
        Ok(self.open_request(method, segments)?.timeout(self.client.timeout))
    }

    fn row_request(&self, method: Method, id: &str, rest: &[&str]) -> Result<RequestBuilder> {
        // In a path these would name some other route, and a URL drops tabs and line breaks.
        if id.is_empty() || UNREACHABLE_IDS.contains(&id) || id.contains(['\t', '\n', '\r']) {
            return Err(Error::NotFound);
        }
        self.request(method, &[&[id], rest].concat())
    }

    async fn send(&self, request: RequestBuilder) -> Result<reqwest::Response> {
        let response = request.send().await?;
        if response.status().is_success() {
            return Ok(response);
        }
        Err(Error::of_response(
            response.status().as_u16(),
            &response.bytes().await?,
            self.descriptor.entity()?,
        ))
    }

    async fn json<T: serde::de::DeserializeOwned>(&self, request: RequestBuilder) -> Result<T> {
        Ok(serde_json::from_slice(&self.send(request).await?.bytes().await?)?)
    }
}
