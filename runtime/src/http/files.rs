//! Uploads to image and file fields, and their downloads.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use axum::body::Body;
use axum::extract::Request;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use entigen_schema::{Column, Entity};
use object_store::local::LocalFileSystem;
use object_store::path::Path;
use object_store::{ObjectStore, ObjectStoreExt};
use sha2::{Digest, Sha256};

use super::multipart::{Form, Part};
use super::operations::Permit;
use super::server::Server;
use super::{ApiError, Reply, body};
use crate::decl::FieldType;
use crate::filter::wire::JSON_PART;
use crate::model::Draft;
use crate::{Error, Uuid, Value};

/// The only types that are shown in a browser. Anything else is a download.
const IMAGES: [(&str, &str); 5] = [
    ("png", "image/png"),
    ("jpg", "image/jpeg"),
    ("gif", "image/gif"),
    ("webp", "image/webp"),
    ("avif", "image/avif"),
];

#[derive(Clone)]
pub(super) enum Storage {
    Directory(PathBuf, OnceLock<Arc<dyn ObjectStore>>),
    Store(Arc<dyn ObjectStore>),
}

impl Storage {
    /// A directory is made when first needed, so that an app with no uploads leaves none behind.
    fn open(&self) -> Result<Arc<dyn ObjectStore>, Error> {
        match self {
            Self::Store(store) => Ok(store.clone()),
            Self::Directory(directory, opened) => {
                if let Some(store) = opened.get() {
                    return Ok(store.clone());
                }
                std::fs::create_dir_all(directory).map_err(Error::other)?;
                let store = LocalFileSystem::new_with_prefix(directory).map_err(Error::other)?;
                Ok(opened.get_or_init(|| Arc::new(store.with_fsync(true))).clone())
            }
        }
    }
}

pub(super) fn holds_file(column: &Column) -> bool {
    matches!(column.kind, FieldType::Image | FieldType::File) && !column.hidden
}

/// Where the files of one column start, for one tenant and owner. A caller can write any path into
/// their own row, so a download checks that the path is one that the row's own scope was given.
fn prefix(entity: &Entity, column: &Column, scope: [Option<&Value>; 2]) -> String {
    let digest = Sha256::digest(serde_json::json!(scope).to_string());
    let mark = crate::hex(&digest[..8]);
    format!("uploads/{}/{}/{mark}-", super::server::identifier(&entity.name), column.name)
}

/// Files that are stored, for a row that may yet be refused.
#[derive(Default)]
pub(super) struct Uploads(Vec<Path>);

impl Uploads {
    /// Removes the files if the row was refused. After a failure of the server's own, it may have
    /// been written all the same.
    pub async fn settle<T>(self, server: &Server, written: Reply<T>) -> Reply<T> {
        if written.as_ref().is_err_and(|error| error.status().is_client_error()) {
            self.discard(server).await;
        }
        written
    }

    async fn discard(self, server: &Server) {
        for path in self.0 {
            if let Err(error) =
                async { server.storage.open()?.delete(&path).await.map_err(Error::other) }.await
            {
                tracing::warn!(%error, %path, "an upload for a refused row could not be removed");
            }
        }
    }
}

/// Reads a form, stores its files, and returns the draft that points at them.
pub(super) async fn receive(
    permit: &Permit<'_>,
    request: Request,
    is_new: bool,
) -> Reply<(Draft, Uploads)> {
    let (entity, mut form) = (permit.entity, Form::open(request, &permit.server.limits).await?);
    let (mut draft, mut files, mut names_fields) =
        (vec![None; entity.columns.len()], BTreeMap::new(), false);
    let takes_file = |name: &str| {
        body::writable(entity, name, is_new).is_some_and(|at| holds_file(&entity.columns[at]))
    };
    while let Some(Part { name, is_file, content }) = form.next(takes_file).await? {
        match body::writable(entity, &name, is_new) {
            Some(position) if is_file => drop(files.insert(position, content)),
            Some(position) => {
                draft[position] = Some(form_value(&entity.columns[position], content)?)
            }
            None if name == JSON_PART => {
                let object: body::Object<'_> = body::parse(&content)?;
                names_fields |= !object.is_empty();
                body::fill(&mut draft, entity, &object, is_new)?;
            }
            None => names_fields = true,
        }
    }
    body::require_effect(&draft, !is_new && names_fields && files.is_empty())?;
    store(permit, &mut draft, files).await.map(|uploads| (draft, uploads))
}

/// Stores the content for each column, and points `draft` at it.
pub(super) async fn store(
    permit: &Permit<'_>,
    draft: &mut Draft,
    files: BTreeMap<usize, Vec<u8>>,
) -> Reply<Uploads> {
    let (entity, table) = (permit.entity, permit.table()?);
    let scope = [entity.tenant, entity.owner].map(|position| table.scope_value(position?));
    let mut named = Vec::new();
    for (position, content) in files {
        let column = &entity.columns[position];
        let extension = extension(column, &content)
            .map_err(|rule| permit.explain(Error::invalid(&column.name, rule)))?;
        let path =
            format!("{}{}.{extension}", prefix(entity, column, scope), Uuid::new_v4().simple());
        draft[position] = Some(path.as_str().into());
        named.push((Path::from(path), content));
    }
    let mut uploads = Uploads::default();
    for (path, content) in named {
        if let Err(error) = async {
            permit.server.storage.open()?.put(&path, content.into()).await.map_err(Error::other)
        }
        .await
        {
            uploads.discard(permit.server).await;
            return Err(error.into());
        }
        uploads.0.push(path);
    }
    Ok(uploads)
}

/// An empty input is null, except for plain text.
fn form_value(column: &Column, content: Vec<u8>) -> Reply<Value> {
    let text = String::from_utf8(content)
        .map_err(|_| ApiError::bad_request(format!("the part `{}` is not UTF-8", column.name)))?;
    let is_blank = text.is_empty() && !matches!(column.kind, FieldType::String | FieldType::Text);
    Ok(if is_blank { Value::Null } else { text.into() })
}

/// The extension that the content calls for. The name and type that the caller gave play no part.
fn extension(column: &Column, content: &[u8]) -> Result<&'static str, &'static str> {
    let found = infer::get(content).map(|kind| kind.extension());
    if column.kind == FieldType::Image {
        return found
            .filter(|found| IMAGES.iter().any(|(known, _)| known == found))
            .ok_or("must be a PNG, JPEG, GIF, WebP or AVIF image");
    }
    let start = content.strip_prefix("\u{feff}".as_bytes()).unwrap_or(content).trim_ascii_start();
    let has_tag = |tag: &str| {
        start.windows(tag.len()).any(|window| window.eq_ignore_ascii_case(tag.as_bytes()))
    };
    let is_markup = start.starts_with(b"<")
        && ["<!doctype html", "<html", "<svg", "<script", "<?php"].into_iter().any(has_tag);
    match found {
        _ if is_markup || start.starts_with(b"#!") || found == Some("html") => {
            Err("must not be HTML, SVG or a script")
        }
        Some(found) => Ok(found),
        None if std::str::from_utf8(content).is_ok() => Ok("txt"),
        None => Ok("bin"),
    }
}

pub(super) async fn download(permit: &Permit<'_>, id: Value, field: &str) -> Reply<Response> {
    let entity = permit.entity;
    let position =
        entity.position_by_any_spelling(field).filter(|at| holds_file(&entity.columns[*at]));
    let (position, row) =
        position.zip(permit.table()?.find(id).await?).ok_or_else(ApiError::not_found)?;
    let prefix = prefix(
        entity,
        &entity.columns[position],
        [entity.tenant, entity.owner].map(|at| Some(&row[at?])),
    );
    let is_own = |path: &&str| {
        path.strip_prefix(&prefix).is_some_and(|name| {
            name.chars().all(|c| c.is_ascii_alphanumeric() || c == '.') && name.len() < 64
        })
    };
    let path = row[position].as_str().filter(is_own).ok_or_else(ApiError::not_found)?;
    let file =
        permit.server.storage.open()?.get(&Path::from(path)).await.map_err(
            |error| match error {
                object_store::Error::NotFound { .. } => ApiError::not_found(),
                other => Error::other(other).into(),
            },
        )?;

    let extension = path.rsplit_once('.').map_or("bin", |(_, extension)| extension);
    let image = IMAGES.iter().find(|(known, _)| *known == extension).map(|(_, media)| *media);
    let disposition = if image.is_some() { "inline" } else { "attachment" };
    let headers = [
        (header::CONTENT_TYPE, image.unwrap_or("application/octet-stream").to_owned()),
        (header::CONTENT_LENGTH, file.meta.size.to_string()),
        (
            header::CONTENT_DISPOSITION,
            format!("{disposition}; filename=\"{}.{extension}\"", entity.columns[position].name),
        ),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff".to_owned()),
        (header::CONTENT_SECURITY_POLICY, "default-src 'none'; sandbox".to_owned()),
        (header::CACHE_CONTROL, "private, no-cache".to_owned()),
    ];
    Ok((headers, Body::from_stream(file.into_stream())).into_response())
}
