//! Engines that are reached over HTTP.

use std::time::Duration;

use reqwest::{Method, RequestBuilder, Response, StatusCode, Url};

use crate::{Error, Json, Result, https};

/// How often one request is sent again to a server that asks for a pause.
const MAX_RETRIES: u32 = 20;

#[derive(Clone)]
pub(super) struct Remote {
    /// For messages, which must not repeat the URL: it may hold a password.
    name: &'static str,
    pub http: reqwest::Client,
    base: Url,
    pub authorization: Option<String>,
    /// How long one request may pause in all, when the server asks for that.
    patience: Duration,
}

impl Remote {
    pub fn new(name: &'static str, url: &str) -> Result<Self> {
        let base = https::parse(url).ok_or_else(|| {
            Error::other(format!("the URL of {name} must start with http:// or https://"))
        })?;
        let http = https::client().map_err(Error::other)?;
        Ok(Self { name, http, base, authorization: None, patience: Duration::from_secs(5) })
    }

    pub fn trust(&mut self, pem: &[u8]) -> Result<()> {
        self.http = https::client_trusting(pem).map_err(Error::other)?;
        Ok(())
    }

    pub fn request(&self, method: Method, segments: &[&str]) -> RequestBuilder {
        let mut url = self.base.clone();
        if let Ok(mut path) = url.path_segments_mut() {
            path.pop_if_empty().extend(segments);
        }
        // Less than a caller of the API waits, so that a silent server is named as the cause.
        let request = self.http.request(method, url).timeout(https::TIMEOUT * 2 / 3);
        self.authorization
            .iter()
            .fold(request, |request, value| request.header("authorization", value))
    }

    /// Only a refusal of what was sent is the sender's fault. All else is an outage, to be waited out.
    pub fn failure(&self, status: StatusCode, detail: &dyn std::fmt::Display) -> Error {
        let message = format!("{} answered {status}: {:.300}", self.name, detail.to_string());
        if matches!(status.as_u16(), 400 | 413 | 422) {
            Error::other(message)
        } else {
            Error::unavailable(message)
        }
    }

    /// It sends the request again for as long as the server asks for pauses that it has patience for.
    pub async fn answer(&self, mut request: RequestBuilder) -> Result<(StatusCode, Json)> {
        let outage = |error: reqwest::Error| {
            let cause = https::explain(&error.without_url());
            Error::unavailable(format!("{} cannot be reached: {cause}", self.name))
        };
        let mut patience = self.patience;
        let mut retries = 0;
        let response = loop {
            let again = request.try_clone().filter(|_| retries < MAX_RETRIES);
            let response = request.send().await.map_err(outage)?;
            let pause = pause_asked_for(&response, retries).filter(|pause| *pause <= patience);
            let Some((again, pause)) = again.zip(pause) else { break response };
            tokio::time::sleep(pause).await;
            #[cfg(feature = "remote-embedder")]
            super::embedder::note_pause(pause);
            patience -= pause;
            retries += 1;
            request = again;
        };
        let status = response.status();
        let body = response.bytes().await.map_err(outage)?;
        let json = serde_json::from_slice(&body);
        Ok((status, json.unwrap_or_else(|_| String::from_utf8_lossy(&body).into())))
    }

    pub async fn send(&self, request: RequestBuilder) -> Result<Json> {
        let (status, json) = self.answer(request).await?;
        if status.is_success() {
            Ok(json)
        } else {
            Err(self.failure(status, json.get("error").unwrap_or(&json)))
        }
    }
}

/// `Retry-After` is a number of seconds or a date. A 429 without it gets pauses that double, up to
/// a minute in all, which is what most rate limits count by.
fn pause_asked_for(response: &Response, retries: u32) -> Option<Duration> {
    const SHORTEST: Duration = Duration::from_millis(250);
    let header = response.headers().get("retry-after").and_then(|value| value.to_str().ok());
    let asked = header.and_then(|text| match text.trim().parse() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => {
            let date = chrono::DateTime::parse_from_rfc2822(text).ok()?;
            Some(date.signed_duration_since(chrono::Utc::now()).to_std().unwrap_or_default())
        }
    });
    let pause = match response.status() {
        StatusCode::TOO_MANY_REQUESTS => asked.or((retries < 8).then(|| SHORTEST * (1 << retries))),
        StatusCode::SERVICE_UNAVAILABLE => asked,
        _ => None,
    };
    pause.map(|pause| pause.max(SHORTEST))
}

/// An [`Embedder`](super::Embedder) that posts `{model, input}` and reads `{data: [{index, embedding}]}`,
/// as OpenAI's embeddings API and those that copy it do. It waits as `Retry-After` asks, for up to ten
/// minutes a request.
#[cfg(feature = "remote-embedder")]
#[derive(Clone)]
#[must_use]
pub struct RemoteEmbedder {
    remote: Remote,
    model: String,
}

#[cfg(feature = "remote-embedder")]
impl RemoteEmbedder {
    /// `url` is the whole address, such as `http://localhost:11434/v1/embeddings`.
    pub fn new(url: &str, model: impl Into<String>) -> Result<Self> {
        let remote =
            Remote { patience: Duration::from_secs(600), ..Remote::new("the embedder", url)? };
        Ok(Self { remote, model: model.into() })
    }

    /// Trusts the certificates in `pem` too, such as that of the server's own authority.
    pub fn certificates(mut self, pem: impl AsRef<[u8]>) -> Result<Self> {
        self.remote.trust(pem.as_ref()).map(|()| self)
    }

    /// Sends a bearer token.
    pub fn token(mut self, token: impl AsRef<str>) -> Self {
        self.remote.authorization = Some(format!("Bearer {}", token.as_ref()));
        self
    }
}

#[cfg(feature = "remote-embedder")]
impl super::Embedder for RemoteEmbedder {
    async fn embed(&self, texts: Vec<String>) -> Result<Vec<Vec<f32>>> {
        #[derive(serde::Deserialize)]
        struct Item {
            #[serde(default)]
            index: usize,
            embedding: Vec<f32>,
        }
        let request = self
            .remote
            .request(Method::POST, &[])
            .json(&crate::json!({ "model": self.model, "input": texts }));
        let refusal = |error| match error {
            Error::Other(cause) => {
                Error::rejected(format!("{}: {cause}", super::embedder::REFUSED))
            }
            outage => outage,
        };
        let data = self
            .remote
            .send(request)
            .await
            .map_err(refusal)?
            .get_mut("data")
            .map(Json::take)
            .unwrap_or_default();
        let mut items: Vec<Item> = serde_json::from_value(data).map_err(|error| {
            Error::other(format!("the embedder's answer cannot be read: {error}"))
        })?;
        items.sort_by_key(|item| item.index);
        Ok(items.into_iter().map(|item| item.embedding).collect())
    }
}

#[cfg(feature = "remote-embedder")]
impl std::fmt::Debug for RemoteEmbedder {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("RemoteEmbedder").field("model", &self.model).finish_non_exhaustive()
    }
}
