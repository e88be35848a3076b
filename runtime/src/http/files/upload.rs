//! Reads a form, and passes its files on to the store as they arrive.

use std::collections::BTreeMap;

use axum::body::Bytes;
use axum::extract::Request;
use axum::http::StatusCode;
use entigen_schema::Column;
use object_store::path::Path;

use super::storage::{self, Writer};
use super::{access, content, holds_file, location};
use crate::decl::FieldType;
use crate::filter::wire::JSON_PART;
use crate::http::multipart::{Form, Part};
use crate::http::operations::Permit;
use crate::http::server::Server;
use crate::http::{ApiError, Reply, body, memory};
use crate::model::Draft;
use crate::{Error, Value};

/// With this, a path stays within the 1,024 bytes that S3 allows a key.
const NAME_BYTES: usize = 600;
/// What the typed client calls a file that it was given no name for.
const NO_NAME: &str = "upload";

/// A file that is read a piece at a time.
pub(super) trait Source: Send {
    fn name(&self) -> Option<&str>;

    fn next_piece(&mut self) -> impl Future<Output = Reply<Option<Bytes>>> + Send;
}

impl Source for Part<'_> {
    fn name(&self) -> Option<&str> {
        self.file_name.as_deref()
    }

    async fn next_piece(&mut self) -> Reply<Option<Bytes>> {
        self.file_piece().await
    }
}

/// Files that are stored, for a row that may yet be refused.
#[derive(Default)]
pub(in crate::http) struct Uploads(Vec<Path>);

impl Uploads {
    /// Removes the files if the row was refused. After a failure of the server's own, it may have
    /// been written all the same.
    pub async fn settle<T>(self, server: &Server, written: Reply<T>) -> Reply<T> {
        if !self.0.is_empty()
            && written.as_ref().is_err_and(|error| error.status().is_client_error())
        {
            storage::remove(server.storage.open()?, self.0).await;
        }
        written
    }
}

/// The files of a form that has not been read to its end. Dropping it removes them.
pub(super) struct Receiving<'a> {
    permit: &'a Permit<'a>,
    /// By the position of their column.
    paths: BTreeMap<usize, String>,
}

impl<'a> Receiving<'a> {
    pub fn new(permit: &'a Permit<'a>) -> Self {
        Self { permit, paths: BTreeMap::new() }
    }

    pub async fn store(&mut self, position: usize, file: &mut impl Source) -> Reply<()> {
        let permit = self.permit;
        let column = &permit.entity.columns[position];
        let refuse = |rule: &str| permit.explain(Error::invalid(&column.name, rule));
        if self.paths.contains_key(&position) {
            return Err(refuse("must be one file"));
        }
        // This is how a browser sends a quotation mark.
        let name =
            file.name().filter(|name| *name != NO_NAME).map(|name| name.replace("%22", "\""));
        let name = name.as_deref().and_then(content::plain_name);
        if name.as_ref().is_some_and(|name| name.len() > NAME_BYTES) {
            return Err(refuse(&format!("must have a name of at most {NAME_BYTES} bytes")));
        }
        let mut start = Vec::new();
        while start.len() < content::START_BYTES
            && let Some(piece) = file.next_piece().await?
        {
            start.extend_from_slice(&piece);
        }
        let has_more = start.len() >= content::START_BYTES;
        let looked_at = &start[..start.len().min(content::START_BYTES)];
        let extension = content::extension(column, name.as_deref(), looked_at).map_err(refuse)?;
        let path = self.new_path(column, name.as_deref(), extension)?;

        let mut writer = Writer::new(permit.server, Path::from(path.as_str()))?;
        writer.write(&start).await?;
        drop(start);
        while has_more && let Some(piece) = file.next_piece().await? {
            writer.write(&piece).await?;
        }
        writer.finish().await?;
        self.paths.insert(position, path);
        Ok(())
    }

    /// The name is left out where the field's `max` or `pattern` has no room for it.
    fn new_path(&self, column: &Column, name: Option<&str>, extension: &str) -> Reply<String> {
        let table = self.permit.table()?;
        let scope = access::scope_of(&table);
        let path = |name| location::new_path(table.entity, column, scope, name, extension);
        let named = path(name);
        Ok(if column.accept(named.as_str().into()).is_ok() { named } else { path(None) })
    }

    /// Points `draft` at the files or, if the form was refused, removes them.
    pub async fn finish(mut self, draft: &mut Draft, read: Reply<()>) -> Reply<Uploads> {
        let mut uploads = Uploads::default();
        for (position, path) in std::mem::take(&mut self.paths) {
            uploads.0.push(Path::from(path.as_str()));
            draft[position] = Some(path.into());
        }
        if read.is_err() && !uploads.0.is_empty() {
            storage::remove(self.permit.server.storage.open()?, std::mem::take(&mut uploads.0))
                .await;
        }
        read.map(|()| uploads)
    }
}

impl Drop for Receiving<'_> {
    fn drop(&mut self) {
        if !self.paths.is_empty()
            && let Ok(store) = self.permit.server.storage.open()
            && let Ok(runtime) = tokio::runtime::Handle::try_current()
        {
            let paths = self.paths.values().map(|path| Path::from(path.as_str())).collect();
            runtime.spawn(storage::remove(store, paths));
        }
    }
}

/// Reads a form, stores its files, and returns the draft that points at them.
pub(in crate::http) async fn receive(
    permit: &Permit<'_>,
    request: Request,
    is_new: bool,
) -> Reply<(Draft, Uploads)> {
    let mut form = Form::open(request, &permit.server.limits).await?;
    let mut draft = vec![None; permit.entity.columns.len()];
    let mut files = Receiving::new(permit);
    let read = read(&mut form, &mut draft, &mut files, is_new).await;
    if read.as_ref().is_err_and(|error| error.status() == StatusCode::UNPROCESSABLE_ENTITY) {
        form.skip_rest().await;
    }
    let uploads = files.finish(&mut draft, read).await?;
    Ok((draft, uploads))
}

async fn read(
    form: &mut Form<'_>,
    draft: &mut Draft,
    files: &mut Receiving<'_>,
    is_new: bool,
) -> Reply<()> {
    let entity = files.permit.entity;
    let mut names_fields = false;
    while let Some(mut part) = form.next().await? {
        if part.is_unused_input() {
            continue;
        }
        match body::writable(entity, &part.name, is_new) {
            Some(position) if part.file_name.is_some() && holds_file(&entity.columns[position]) => {
                files.store(position, &mut part).await?
            }
            Some(position) => {
                draft[position] =
                    Some(form_value(&entity.columns[position], part.content().await?)?)
            }
            None if part.name == JSON_PART => {
                let json = part.content().await?;
                let object: body::Object<'_> = body::parse(&json)?;
                names_fields |= !object.is_empty();
                part.keep(memory::parsed_size(&json))?;
                body::fill(draft, entity, &object, is_new)?;
            }
            None => {
                part.content().await?;
                names_fields = true;
            }
        }
    }
    body::require_effect(draft, !is_new && names_fields && files.paths.is_empty())
}

/// An empty input is null, except for plain text.
fn form_value(column: &Column, content: Vec<u8>) -> Reply<Value> {
    let text = String::from_utf8(content)
        .map_err(|_| ApiError::bad_request(format!("the part `{}` is not UTF-8", column.name)))?;
    let is_blank = text.is_empty() && !matches!(column.kind, FieldType::String | FieldType::Text);
    Ok(if is_blank { Value::Null } else { text.into() })
}
