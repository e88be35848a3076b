use std::borrow::Borrow;
use std::marker::PhantomData;

use reqwest::multipart::{Form, Part as FormPart};
use reqwest::{Method, RequestBuilder};
use serde::Deserialize;
use serde_json::json;

use super::{Error, Events, Query, Resource, Result};
use crate::filter::wire::JSON_PART;
use crate::model::json::{self, Map};
use crate::model::{Part, Writable};
use crate::{Column, Entity, Id};

/// The rows of `E` on the server. Its methods do what those of the database's repositories do.
pub struct Repo<E> {
    resource: Resource,
    entity: PhantomData<fn() -> E>,
}

/// The content for an image or file field of `E`.
pub struct Upload<E> {
    field: String,
    content: Vec<u8>,
    name: String,
    entity: PhantomData<fn() -> E>,
}

impl<E> Upload<E> {
    /// The server chooses the file's name, unless you give one with [`named`](Self::named).
    pub fn new(field: Column<E, String>, content: impl Into<Vec<u8>>) -> Self {
        Self {
            field: field.name().to_owned(),
            content: content.into(),
            name: "upload".to_owned(),
            entity: PhantomData,
        }
    }

    /// The name under which the file is downloaded, such as `zones.csv`.
    #[must_use]
    pub fn named(mut self, name: impl Into<String>) -> Self {
        self.name = name.into();
        self
    }
}

#[derive(Deserialize)]
struct Data {
    data: Map,
}

#[derive(Deserialize)]
struct Results {
    results: Vec<Data>,
}

impl Resource {
    /// Holds only what was set or cleared, so absent stays apart from null.
    fn body(&self, part: Part, fields: &dyn Writable) -> Result<Map> {
        let entries = json::entries(self.descriptor, part, fields)?;
        Ok(entries.into_iter().map(|(key, value)| (key.to_owned(), value.into_json())).collect())
    }

    async fn batch(&self, method: Method, key: &str, items: Vec<crate::Json>) -> Result<Vec<Data>> {
        if items.is_empty() {
            return Ok(Vec::new());
        }
        let request = self.request(method, &["_batch"])?.json(&json!({ key: items }));
        Ok(self.json::<Results>(request).await?.results)
    }
}

fn if_match(request: RequestBuilder, version: i64) -> RequestBuilder {
    request.header(reqwest::header::IF_MATCH, format!("\"{version}\""))
}

fn form<E>(values: Map, uploads: impl IntoIterator<Item = Upload<E>>) -> Form {
    let form = Form::new().text(JSON_PART, crate::Json::from(values).to_string());
    uploads.into_iter().fold(form, |form, upload| {
        form.part(upload.field, FormPart::bytes(upload.content).file_name(upload.name))
    })
}

impl<E: Entity> Repo<E> {
    pub(super) fn new(resource: Resource) -> Self {
        Self { resource, entity: PhantomData }
    }

    fn model(sent: Data) -> Result<E> {
        if sent.data.len() == 1 && E::descriptor().entity()?.columns.len() > 1 {
            return Err(Error::WrittenUnseen);
        }
        Ok(json::read(E::descriptor(), Part::Model, sent.data)?)
    }

    async fn one(&self, request: RequestBuilder) -> Result<E> {
        Self::model(self.resource.json(request).await?)
    }

    fn at(&self, method: Method, id: &Id<E>, rest: &[&str]) -> Result<RequestBuilder> {
        self.resource.row_request(method, &id.to_string(), rest)
    }

    /// Starts a query over all rows that the caller may read.
    pub fn query(&self) -> Query<E> {
        Query::new(self.resource.clone())
    }

    /// The row with this id, or [`Error::NotFound`].
    pub async fn get(&self, id: &Id<E>) -> Result<E> {
        self.one(self.at(Method::GET, id, &[])?).await
    }

    /// The row with this id, if there is one.
    pub async fn find(&self, id: &Id<E>) -> Result<Option<E>> {
        match self.get(id).await {
            Err(Error::NotFound) => Ok(None),
            other => other.map(Some),
        }
    }

    /// The number of rows.
    pub async fn count(&self) -> Result<u64> {
        self.query().count().await
    }

    /// Creates a row, and returns it.
    pub async fn create(&self, new: E::New) -> Result<E> {
        let body = self.resource.body(Part::New, &new)?;
        self.one(self.resource.request(Method::POST, &[])?.json(&body)).await
    }

    /// Creates a row with files. An upload takes the place of its field's value in `new`.
    pub async fn create_with_files(
        &self,
        new: E::New,
        uploads: impl IntoIterator<Item = Upload<E>>,
    ) -> Result<E> {
        let form = form(self.resource.body(Part::New, &new)?, uploads);
        self.one(self.resource.request(Method::POST, &[])?.multipart(form)).await
    }

    /// Changes what `patch` sets or clears, and returns the row.
    pub async fn update(&self, id: &Id<E>, patch: E::Patch) -> Result<E> {
        let body = self.resource.body(Part::Patch, &patch)?;
        self.one(self.at(Method::PATCH, id, &[])?.json(&body)).await
    }

    /// As [`update`](Self::update), or [`Error::VersionConflict`] if the row is not at `version`.
    pub async fn update_if_version(&self, id: &Id<E>, version: i64, patch: E::Patch) -> Result<E> {
        let body = self.resource.body(Part::Patch, &patch)?;
        self.one(if_match(self.at(Method::PATCH, id, &[])?, version).json(&body)).await
    }

    /// Stores a file in one of the row's fields, and returns the row.
    pub async fn upload(
        &self,
        id: &Id<E>,
        field: Column<E, String>,
        content: impl Into<Vec<u8>>,
    ) -> Result<E> {
        self.one(
            self.at(Method::PATCH, id, &[])?
                .multipart(form(Map::new(), [Upload::new(field, content)])),
        )
        .await
    }

    /// Changes the row and stores files in it. An upload takes the place of its field's value in
    /// `patch`.
    pub async fn update_with_files(
        &self,
        id: &Id<E>,
        patch: E::Patch,
        uploads: impl IntoIterator<Item = Upload<E>>,
    ) -> Result<E> {
        let form = form(self.resource.body(Part::Patch, &patch)?, uploads);
        self.one(self.at(Method::PATCH, id, &[])?.multipart(form)).await
    }

    /// The content of a file that was uploaded to one of the row's fields.
    pub async fn download(&self, id: &Id<E>, field: Column<E, String>) -> Result<Vec<u8>> {
        Ok(self
            .resource
            .send(self.at(Method::GET, id, &["files", field.name()])?)
            .await?
            .bytes()
            .await?
            .into())
    }

    /// Deletes the row.
    pub async fn delete(&self, id: &Id<E>) -> Result<()> {
        self.resource.send(self.at(Method::DELETE, id, &[])?).await.map(drop)
    }

    /// As [`delete`](Self::delete), if the row is at `version`.
    pub async fn delete_if_version(&self, id: &Id<E>, version: i64) -> Result<()> {
        self.resource.send(if_match(self.at(Method::DELETE, id, &[])?, version)).await.map(drop)
    }

    /// Brings back a soft-deleted row.
    pub async fn restore(&self, id: &Id<E>) -> Result<E> {
        self.one(self.at(Method::POST, id, &["restore"])?).await
    }

    /// Creates all the rows or none, up to the server's limit for a batch.
    pub async fn create_many(&self, rows: impl IntoIterator<Item = E::New>) -> Result<Vec<E>> {
        let items = rows
            .into_iter()
            .map(|new| Ok(self.resource.body(Part::New, &new)?.into()))
            .collect::<Result<_>>()?;
        self.resource
            .batch(Method::POST, "items", items)
            .await?
            .into_iter()
            .map(Self::model)
            .collect()
    }

    /// Applies all the patches or none.
    pub async fn update_many(
        &self,
        patches: impl IntoIterator<Item = (impl Borrow<Id<E>>, E::Patch)>,
    ) -> Result<Vec<E>> {
        let items = patches.into_iter().map(|(id, patch)| {
            let mut item = self.resource.body(Part::Patch, &patch)?;
            item.insert("id".to_owned(), json!(id.borrow()));
            Ok(item.into())
        });
        let items = items.collect::<Result<_>>()?;
        self.resource
            .batch(Method::PATCH, "items", items)
            .await?
            .into_iter()
            .map(Self::model)
            .collect()
    }

    /// Deletes all the rows or none.
    pub async fn delete_many(
        &self,
        ids: impl IntoIterator<Item = impl Borrow<Id<E>>>,
    ) -> Result<()> {
        let ids = ids.into_iter().map(|id| json!(id.borrow())).collect();
        self.resource.batch(Method::DELETE, "ids", ids).await.map(drop)
    }

    /// The changes that commit from the moment this returns. It ends when the server stops or the
    /// token expires, and does not reconnect.
    pub async fn events(&self) -> Result<Events<E>> {
        self.events_after("").await
    }

    /// For a versioned entity, goes on from the [`last_id`](Events::last_id) of an earlier stream.
    pub async fn events_after(&self, last_id: &str) -> Result<Events<E>> {
        let request =
            self.resource.open_request(Method::GET, &["_events"])?.header("last-event-id", last_id);
        Ok(Events::new(self.resource.send(request).await?))
    }
}

impl<E> Clone for Repo<E> {
    fn clone(&self) -> Self {
        Self { resource: self.resource.clone(), entity: PhantomData }
    }
}

impl<E> std::fmt::Debug for Repo<E> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Repo<{}>", std::any::type_name::<E>())
    }
}

impl<E> std::fmt::Debug for Upload<E> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Upload({}, {} bytes)", self.field, self.content.len())
    }
}
