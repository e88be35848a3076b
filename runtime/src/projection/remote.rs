//! Engines that are reached over HTTP.

use reqwest::{Method, RequestBuilder, StatusCode, Url};

use crate::{Error, Json, Result, https};

#[derive(Clone)]
pub(super) struct Remote {
    /// For messages, which must not repeat the URL: it may hold a password.
    name: &'static str,
    pub http: reqwest::Client,
    base: Url,
    pub authorization: Option<String>,
}

impl Remote {
    pub fn new(name: &'static str, url: &str) -> Result<Self> {
        let base = https::parse(url).ok_or_else(|| {
            Error::other(format!("the URL of {name} must start with http:// or https://"))
        })?;
        Ok(Self { name, http: https::client().map_err(Error::other)?, base, authorization: None })
    }

    pub fn request(&self, method: Method, segments: &[&str]) -> RequestBuilder {
        let mut url = self.base.clone();
        if let Ok(mut path) = url.path_segments_mut() {
            path.pop_if_empty().extend(segments);
        }
        // Within the relay's own limit, so that a silent server counts as an outage.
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

    pub async fn answer(&self, request: RequestBuilder) -> Result<(StatusCode, Json)> {
        let outage = |error: reqwest::Error| {
            Error::unavailable(format!("{} cannot be reached: {}", self.name, error.without_url()))
        };
        let response = request.send().await.map_err(outage)?;
        Ok((
            response.status(),
            serde_json::from_slice(&response.bytes().await.map_err(outage)?).unwrap_or_default(),
        ))
    }

    pub async fn send(&self, request: RequestBuilder) -> Result<Json> {
        let (status, json) = self.answer(request).await?;
        if status.is_success() { Ok(json) } else { Err(self.failure(status, &json["error"])) }
    }
}

/// An [`Embedder`](super::Embedder) that posts `{model, input}` and reads `{data: [{index, embedding}]}`,
/// as OpenAI's embeddings API and those that copy it do.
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
        Ok(Self { remote: Remote::new("the embedder", url)?, model: model.into() })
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
                tracing::warn!(%cause, "a text was refused");
                Error::rejected("the embedder refused the text")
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
