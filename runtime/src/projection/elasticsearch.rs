//! Search in Elasticsearch or OpenSearch: one index for each generation.
//!
//! The server's own score weighs a word by every tenant's rows, so it is not used. A row ranks by how
//! often it has the words, and then by how short it is.

use reqwest::{Method, StatusCode};

use super::remote::Remote;
use super::store::{self, Batch, Held, Hit, Probe, Question, Store};
use super::terms;
use crate::driver::BoxStream;
use crate::engine::{BoxFuture, Session};
use crate::{Error, Json, Result, json};

const PAGE: usize = 1000;
const BULK_BYTES: usize = 4 << 20;
/// A row gains a point for each of these counts that a term reaches in it.
const COUNTS: [usize; 6] = [2, 3, 4, 6, 10, 20];
/// Only so many terms of a query are counted, since the server limits its clauses.
const COUNTED_TERMS: usize = 32;

/// A server to keep the search projection in, for [`Database::elasticsearch`](crate::Database::elasticsearch).
#[derive(Clone)]
#[must_use]
pub struct Elasticsearch {
    remote: Remote,
    alias: String,
}

impl Elasticsearch {
    /// `url` may hold a user and password.
    pub fn new(url: &str) -> Result<Self> {
        Ok(Self { remote: Remote::new("Elasticsearch", url)?, alias: "entigen-search".to_owned() })
    }

    /// Names the alias of the live index, and starts the name of each. The default is `entigen-search`.
    pub fn alias(mut self, alias: impl Into<String>) -> Self {
        self.alias = alias.into();
        self
    }

    /// Signs in with an encoded API key.
    pub fn api_key(mut self, key: impl AsRef<str>) -> Self {
        self.remote.authorization = Some(format!("ApiKey {}", key.as_ref()));
        self
    }

    /// Trusts the certificates in `pem` too, such as that of the server's own authority.
    pub fn certificates(mut self, pem: impl AsRef<[u8]>) -> Result<Self> {
        self.remote.trust(pem.as_ref()).map(|()| self)
    }

    /// Uses a reqwest client of your own, as for a proxy.
    pub fn with_http(mut self, http: reqwest::Client) -> Self {
        self.remote.http = http;
        self
    }

    fn index(&self, generation: i64) -> String {
        format!("{}-{generation}", self.alias)
    }

    async fn search(&self, generation: i64, body: Json) -> Result<Vec<Json>> {
        let mut answer = self
            .remote
            .send(
                self.remote
                    .request(Method::POST, &[&self.index(generation), "_search"])
                    .json(&body),
            )
            .await?;
        if answer["timed_out"] == true
            || answer["_shards"]["failed"].as_u64().is_some_and(|failed| failed > 0)
        {
            return Err(Error::unavailable("Elasticsearch gave only part of an answer"));
        }
        Ok(answer
            .pointer_mut("/hits/hits")
            .and_then(Json::as_array_mut)
            .map(std::mem::take)
            .unwrap_or_default())
    }

    /// Sends `method` to a generation's index, and returns whether that was there.
    async fn on_index(&self, method: Method, generation: i64) -> Result<bool> {
        match self.remote.answer(self.remote.request(method, &[&self.index(generation)])).await? {
            (status, _) if status.is_success() || status == StatusCode::NOT_FOUND => {
                Ok(status.is_success())
            }
            (status, answer) => Err(self.remote.failure(status, &answer["error"])),
        }
    }

    async fn has(&self, generation: i64) -> Result<bool> {
        self.on_index(Method::HEAD, generation).await
    }

    async fn bulk(&self, generation: i64, lines: String) -> Result<()> {
        let request = self
            .remote
            .request(Method::POST, &[&self.index(generation), "_bulk"])
            .query(&[("refresh", "true")]);
        let answer = self
            .remote
            .send(request.header("content-type", "application/x-ndjson").body(lines))
            .await?;
        for item in answer["items"].as_array().into_iter().flatten().map(|item| &item["index"]) {
            let status = item["status"]
                .as_u64()
                .and_then(|status| StatusCode::from_u16(status as u16).ok())
                .unwrap_or(StatusCode::BAD_GATEWAY);
            // A conflict is the gate at work.
            if !status.is_success() && status != StatusCode::CONFLICT {
                return Err(self.remote.failure(status, &item["error"]));
            }
        }
        Ok(())
    }
}

impl Store for Elasticsearch {
    fn engine(&self) -> &'static str {
        "Elasticsearch"
    }

    fn create<'a>(&'a self, _: &'a Session, generation: i64) -> BoxFuture<'a, ()> {
        let keyword = json!({ "type": "keyword" });
        let properties = json!({
            "key": keyword, "source": keyword, "tenant": keyword, "owner": keyword, "id": keyword, "digest": keyword,
            "length": { "type": "long" },
            "version": { "type": "long" }, "live": { "type": "boolean" }, "words": { "type": "text", "analyzer": "whitespace" },
        });
        let request = self
            .remote
            .request(Method::PUT, &[&self.index(generation)])
            .json(&json!({ "mappings": { "properties": properties } }));
        Box::pin(async move { self.remote.send(request).await.map(drop) })
    }

    /// A deleted row stays as a document with no words, since the server forgets a real delete's
    /// version after a minute.
    fn put<'a>(
        &'a self,
        session: &'a Session,
        generation: i64,
        batch: &'a Batch<'a>,
    ) -> BoxFuture<'a, ()> {
        Box::pin(async move {
            // The server would make a missing index itself, with a mapping of its own guessing.
            if !self.has(generation).await? {
                tracing::warn!(
                    index = self.index(generation),
                    "a search index is gone; repair the projection"
                );
                self.create(session, generation).await?;
            }
            let (source, tenant, mut lines) =
                (&batch.place.source, &batch.place.tenant, String::new());
            for (nth, entry) in batch.entries.iter().enumerate() {
                let key = store::digest(&[source, tenant, &entry.id]);
                let terms = entry.row.as_ref().map(|row| terms::of_row(batch.entity(), row));
                let terms = terms.unwrap_or_default();
                let action = json!({ "index": { "_id": key, "version": entry.version, "version_type": "external_gte" } });
                let document = json!({
                    "key": key, "source": source, "tenant": tenant, "owner": entry.owner, "id": entry.id,
                    "version": entry.version, "live": entry.row.is_some(), "digest": entry.digest,
                    "words": with_counts(&terms), "length": terms.len(),
                });
                lines += &format!("{action}\n{document}\n");
                if lines.len() > BULK_BYTES || nth + 1 == batch.entries.len() {
                    self.bulk(generation, std::mem::take(&mut lines)).await?;
                }
            }
            Ok(())
        })
    }

    fn scan<'a>(&'a self, _: &'a Session, generation: i64) -> BoxStream<'a, Vec<Held>> {
        Box::pin(async_stream::try_stream! {
            let mut body = json!({ "size": PAGE, "sort": [{ "key": "asc" }], "_source": ["source", "tenant", "id", "version", "live", "digest"] });
            while self.has(generation).await? {
                let hits = self.search(generation, body.clone()).await?;
                let Some(last) = hits.last() else { break };
                body["search_after"] = last["sort"].clone();
                yield hits.iter().map(|hit| held(&hit["_source"])).collect();
            }
        })
    }

    fn find<'a>(
        &'a self,
        _: &'a Session,
        generation: i64,
        probe: &'a Probe<'a>,
    ) -> BoxFuture<'a, Vec<Hit>> {
        Box::pin(async move {
            let (Question::Words(words), place) = (&probe.question, &probe.place) else {
                return Ok(Vec::new());
            };
            let terms = [
                ("source", Some(&place.source)),
                ("tenant", Some(&place.tenant).filter(|tenant| !tenant.is_empty())),
                ("owner", place.owner.as_ref()),
            ];
            let mut filter: Vec<Json> = terms
                .into_iter()
                .filter_map(|(field, value)| Some(json!({ "term": { field: value? } })))
                .collect();
            filter.push(
                json!({ "match": { "words": { "query": words.join(" "), "operator": "and" } } }),
            );
            let counted = words.iter().take(COUNTED_TERMS);
            let points: Json = counted
                .flat_map(|term| COUNTS.map(|count| count_term(term, count)))
                .map(
                    |term| json!({ "constant_score": { "filter": { "term": { "words": term } } } }),
                )
                .collect();
            let query = json!({ "bool": { "filter": filter, "should": points, "minimum_should_match": 0 } });
            let sort = json!([{ "_score": "desc" }, { "length": { "order": "asc", "unmapped_type": "long" } }, { "id": "asc" }]);
            let body =
                json!({ "query": query, "size": probe.limit, "sort": sort, "_source": ["id"] });
            Ok(self
                .search(generation, body)
                .await?
                .iter()
                .map(|hit| Hit { id: held(&hit["_source"]).id, score: 0.0 })
                .collect())
        })
    }

    fn activate(&self, generation: i64) -> BoxFuture<'_, ()> {
        Box::pin(async move {
            let (status, holders) = self
                .remote
                .answer(self.remote.request(Method::GET, &["_alias", &self.alias]))
                .await?;
            let old = holders
                .as_object()
                .filter(|_| status.is_success())
                .into_iter()
                .flat_map(|holders| holders.keys());
            let add = json!({ "add": { "index": self.index(generation), "alias": self.alias } });
            let actions: Json = old
                .map(|index| json!({ "remove": { "index": index, "alias": self.alias } }))
                .chain([add])
                .collect();
            self.remote
                .send(
                    self.remote
                        .request(Method::POST, &["_aliases"])
                        .json(&json!({ "actions": actions })),
                )
                .await
                .map(drop)
        })
    }

    fn discard<'a>(&'a self, _: &'a Session, generation: i64) -> BoxFuture<'a, ()> {
        Box::pin(async move { self.on_index(Method::DELETE, generation).await.map(drop) })
    }
}

/// Stands for `term` occurring at least `count` times. No word can be spelled so.
fn count_term(term: &str, count: usize) -> String {
    format!("{term}*{count}")
}

/// The terms of a row, followed by those that stand for their counts.
fn with_counts(terms: &[String]) -> String {
    let mut all = terms.to_vec();
    for (term, times) in terms::repeats(terms) {
        let reached = COUNTS.into_iter().filter(|count| *count <= times);
        all.extend(reached.map(|count| count_term(term, count)));
    }
    all.join(" ")
}

fn held(document: &Json) -> Held {
    let text = |field: &str| document[field].as_str().unwrap_or_default().to_owned();
    Held {
        source: text("source"),
        tenant: text("tenant"),
        id: text("id"),
        version: document["version"].as_i64().unwrap_or_default(),
        is_live: document["live"] == true,
        digest: text("digest"),
    }
}

impl std::fmt::Debug for Elasticsearch {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Elasticsearch").field("alias", &self.alias).finish_non_exhaustive()
    }
}
