use std::marker::PhantomData;

use futures_util::TryStreamExt;
use reqwest::Method;
use serde::Deserialize;

use super::{Error, Resource, Result, Stream};
use crate::filter::expr::Expr;
use crate::filter::{Cardinality, Include, Join, Name, Sent, Shape, Sort, wire};
use crate::model::json::Map;
use crate::{Cursor, Entity, Filter, Order, Page, Relation};

/// The server cuts this down to its own ceiling.
const LARGEST_PAGE: u64 = 1000;

/// A query on the server, written as one on a database is.
#[must_use = "a query does nothing until it is run"]
pub struct Query<R> {
    request: Request,
    rows: PhantomData<fn() -> R>,
}

/// One page of an offset query.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct List<R> {
    /// The rows.
    pub items: Vec<R>,
    /// The number of rows on all pages.
    pub total: u64,
}

#[derive(Clone)]
struct Request {
    resource: Resource,
    filter: Expr<Name>,
    order: Vec<Sort<Name>>,
    includes: Vec<Include>,
    search: String,
    trashed: &'static str,
    limit: Option<u64>,
    offset: u64,
    cursor: String,
    is_backward: bool,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Envelope {
    data: Vec<Map>,
    #[serde(default)]
    total: u64,
    #[serde(default)]
    cursor: String,
    #[serde(default)]
    reverse_cursor: String,
    #[serde(default)]
    scores: Vec<f32>,
}

impl Request {
    /// By offset if there is one, and else by cursor.
    async fn fetch(&self, size: Option<u64>, offset: Option<u64>) -> Result<Envelope> {
        self.resource
            .json(self.resource.request(Method::GET, &[])?.query(&self.parameters(size, offset)))
            .await
    }

    fn parameters(&self, size: Option<u64>, offset: Option<u64>) -> Vec<(&'static str, String)> {
        let has_filter = !matches!(&self.filter, Expr::All(terms) if terms.is_empty());
        let params = [
            ("where", has_filter.then(|| wire::write_filter(&self.filter).to_string())),
            ("sort", (!self.order.is_empty()).then(|| wire::write_order(&self.order))),
            (
                "include",
                (!self.includes.is_empty())
                    .then(|| wire::write_includes(&self.includes).to_string()),
            ),
            ("search", (!self.search.is_empty()).then(|| self.search.clone())),
            ("trashed", (!self.trashed.is_empty()).then(|| self.trashed.to_owned())),
            ("limit", size.map(|size| size.to_string())),
            ("offset", offset.map(|offset| offset.to_string())),
            ("cursor", offset.is_none().then(|| self.cursor.clone())),
            ("direction", self.is_backward.then(|| "backward".to_owned())),
        ];
        params.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
    }

    fn list<R: Shape>(&self, mut envelope: Envelope) -> Result<List<R>> {
        // The server takes a limit of zero for none.
        envelope.data.retain(|_| self.limit != Some(0));
        Ok(List { items: self.rows(envelope.data)?, total: envelope.total })
    }

    /// The server would pass over a cursor that comes with an offset.
    fn refuse_cursor(&self) -> Result<()> {
        if self.cursor.is_empty() {
            return Ok(());
        }
        Err(Error::Invalid("a cursor goes with `page`".to_owned()))
    }

    fn rows<R: Shape>(&self, maps: Vec<Map>) -> Result<Vec<R>> {
        maps.into_iter()
            .map(|map| Ok(R::from_sent(Sent { map, includes: &self.includes })?))
            .collect()
    }
}

impl<R: Shape> Query<R> {
    pub(super) fn new(resource: Resource) -> Self {
        let request = Request {
            resource,
            filter: Expr::EVERYTHING,
            order: Vec::new(),
            includes: Vec::new(),
            search: String::new(),
            trashed: "",
            limit: None,
            offset: 0,
            cursor: String::new(),
            is_backward: false,
        };
        Self { request, rows: PhantomData }
    }

    /// Keeps the rows that match. Several filters must all match.
    pub fn filter(mut self, filter: Filter<R::Root>) -> Self {
        self.request.filter = self.request.filter.and(filter.expr);
        self
    }

    /// Keeps the rows that have a related row, which must match the relation's filter if it has one.
    pub fn has<C, T: Entity>(self, relation: Relation<R::Root, C, T>) -> Self {
        self.filter(relation.into_filter())
    }

    /// Keeps the rows that [`has`](Self::has) would not.
    pub fn lacks<C, T: Entity>(self, relation: Relation<R::Root, C, T>) -> Self {
        self.filter(!relation.into_filter())
    }

    /// Keeps the rows whose search fields hold each of these words.
    pub fn search(mut self, words: impl Into<String>) -> Self {
        self.request.search = words.into();
        self
    }

    /// Adds a sort key, after any that are there.
    pub fn order_by(mut self, order: Order<R::Root>) -> Self {
        self.request.order.push(order.sort);
        self
    }

    /// Adds the sort keys in text such as `-attributes.voltage,name`.
    pub fn sort(mut self, keys: &str) -> Self {
        self.request.order.extend(wire::read_order(keys));
        self
    }

    /// Includes a relation, and adds it to the end of each row's tuple.
    pub fn with<C: Cardinality, T: Shape>(
        mut self,
        relation: Relation<R::Root, C, T>,
    ) -> Query<R::Joined>
    where
        R: Join<C::Of<T>>,
    {
        self.request.includes.push(relation.include);
        Query { request: self.request, rows: PhantomData }
    }

    /// Returns this many rows at most.
    pub fn limit(mut self, rows: u64) -> Self {
        self.request.limit = Some(rows);
        self
    }

    /// Skips this many rows.
    pub fn offset(mut self, rows: u64) -> Self {
        self.request.offset = rows;
        self
    }

    /// Makes [`page`](Self::page) start after a cursor. With `None`, it starts at the top.
    pub fn after(mut self, cursor: impl Into<Option<Cursor>>) -> Self {
        (self.request.cursor, self.request.is_backward) =
            (cursor.into().map(|cursor| cursor.0).unwrap_or_default(), false);
        self
    }

    /// Makes [`page`](Self::page) end before a cursor.
    pub fn before(mut self, cursor: Cursor) -> Self {
        (self.request.cursor, self.request.is_backward) = (cursor.0, true);
        self
    }

    /// Includes soft-deleted rows.
    pub fn with_trashed(mut self) -> Self {
        self.request.trashed = "true";
        self
    }

    /// Keeps only soft-deleted rows.
    pub fn only_trashed(mut self) -> Self {
        self.request.trashed = "only";
        self
    }

    /// One request's worth of rows, by limit and offset, with the total.
    pub async fn list(self) -> Result<List<R>> {
        let request = &self.request;
        request.refuse_cursor()?;
        request.list(request.fetch(request.limit, Some(request.offset)).await?)
    }

    /// As [`list`](Self::list), of the rows that have every word of `text`, the best first.
    pub async fn full_text(self, text: &str) -> Result<List<R>> {
        let (request, resource) = (&self.request, &self.request.resource);
        request.refuse_cursor()?;
        let parameters = request.parameters(request.limit, Some(request.offset));
        let envelope: Envelope = resource
            .json(
                resource
                    .request(Method::GET, &["_search"])?
                    .query(&parameters)
                    .query(&[("text", text)]),
            )
            .await?;
        request.list(envelope)
    }

    /// The `count` rows that are closest in meaning to `text`, each with its cosine similarity.
    pub async fn nearest(self, text: &str, count: u64) -> Result<Vec<(R, f32)>> {
        self.post_nearest(crate::json!({ "text": text }), count).await
    }

    /// As [`nearest`](Self::nearest), for a vector.
    pub async fn nearest_to(self, vector: &[f32], count: u64) -> Result<Vec<(R, f32)>> {
        self.post_nearest(crate::json!({ "vector": vector }), count).await
    }

    async fn post_nearest(self, body: crate::Json, count: u64) -> Result<Vec<(R, f32)>> {
        self.request.refuse_cursor()?;
        let count = self.request.limit.map_or(count, |limit| limit.min(count));
        if count == 0 {
            return Ok(Vec::new());
        }
        let resource = &self.request.resource;
        let parameters = self.request.parameters(Some(count), Some(self.request.offset));
        let request = resource.request(Method::POST, &["_nearest"])?.query(&parameters).json(&body);
        let envelope: Envelope = resource.json(request).await?;
        let rows: Vec<R> = self.request.rows(envelope.data)?;
        Ok(rows.into_iter().zip(envelope.scores).collect())
    }

    /// The first row, if there is one.
    pub async fn first(self) -> Result<Option<R>> {
        let limit = self.request.limit.map_or(1, |limit| limit.min(1));
        Ok(self.limit(limit).list().await?.items.pop())
    }

    /// The number of rows that match.
    pub async fn count(mut self) -> Result<u64> {
        self.request.includes.clear();
        Ok(self.request.fetch(Some(1), Some(0)).await?.total)
    }

    /// Up to `size` rows, or the server's ceiling, with cursors for the pages around them.
    pub async fn page(self, size: u64) -> Result<Page<R>> {
        if size == 0 || self.request.limit.is_some() || self.request.offset > 0 {
            let message = "`page` needs a size above zero, and no `limit` or `offset`";
            return Err(Error::Invalid(message.to_owned()));
        }
        let envelope = self.request.fetch(Some(size), None).await?;
        let [onward, back] = [envelope.cursor, envelope.reverse_cursor]
            .map(|text| (!text.is_empty()).then_some(Cursor(text)));
        let mut items = self.request.rows(envelope.data)?;
        if !self.request.is_backward {
            return Ok(Page { items, next: onward, previous: back });
        }
        items.reverse();
        Ok(Page { items, next: back, previous: onward })
    }

    /// Every row, from as many pages as it takes.
    pub async fn all(self) -> Result<Vec<R>> {
        self.stream().try_collect().await
    }

    /// The rows one at a time. Pages are fetched as they are needed, by cursor unless there is an
    /// offset.
    pub fn stream(self) -> Stream<R> {
        let mut request = self.request;
        // With no order, keyset pages would go by the entity's cursor fields.
        if request.order.is_empty() {
            request.order.push(Sort::new("id", false));
        }
        Stream(Box::pin(async_stream::try_stream! {
            if request.offset > 0 {
                request.refuse_cursor()?;
            }
            let (mut remaining, mut offset) = (request.limit.unwrap_or(u64::MAX), Some(request.offset).filter(|offset| *offset > 0));
            while remaining > 0 {
                let envelope = request.fetch(Some(remaining.min(LARGEST_PAGE)), offset).await?;
                let count = envelope.data.len() as u64;
                offset = offset.map(|offset| offset + count);
                let is_last = count == 0 || offset.map_or(envelope.cursor.is_empty(), |offset| offset >= envelope.total);
                remaining = if is_last { 0 } else { remaining.saturating_sub(count) };
                request.cursor = envelope.cursor;
                for row in request.rows(envelope.data)? {
                    yield row;
                }
            }
        }))
    }
}

impl<E: Entity> Query<E> {
    /// One page of the query's rows, and then each change to them. It ends when the server stops or
    /// the token expires, and does not reconnect.
    pub async fn live(self) -> Result<Stream<crate::live::Update<E>>> {
        let (request, resource) = (&self.request, &self.request.resource);
        if request.limit == Some(0) {
            return Err(Error::Invalid("a live query needs a limit above zero".to_owned()));
        }
        let parameters =
            request.parameters(request.limit, request.cursor.is_empty().then_some(request.offset));
        let events = super::events::read(
            resource
                .send(resource.open_request(Method::GET, &["_live"])?.query(&parameters))
                .await?,
        );
        Ok(Stream(Box::pin(events.try_filter_map(|event| {
            std::future::ready(super::live::update(&event.event, &event.data))
        }))))
    }
}

impl<R> Clone for Query<R> {
    fn clone(&self) -> Self {
        Self { request: self.request.clone(), rows: PhantomData }
    }
}

impl<R> std::fmt::Debug for Query<R> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Query")
            .field("filter", &self.request.filter)
            .field("order", &self.request.order)
            .finish_non_exhaustive()
    }
}
