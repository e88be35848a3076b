//! Sends an upload, in a way that a browser will not run.

use axum::body::Body;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use entigen_schema::Column;
use object_store::ObjectStoreExt;
use object_store::path::Path;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::location::Location;
use super::{access, content, holds_file};
use crate::decl::FieldType;
use crate::http::operations::Permit;
use crate::http::{ApiError, Reply};
use crate::{Error, Value};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_');

pub(in crate::http) async fn download(
    permit: &Permit<'_>,
    id: Value,
    field: &str,
) -> Reply<Response> {
    let entity = permit.entity;
    let position =
        entity.position_by_any_spelling(field).filter(|at| holds_file(&entity.columns[*at]));
    let (position, row) =
        position.zip(permit.table()?.find(id).await?).ok_or_else(ApiError::not_found)?;
    let column = &entity.columns[position];
    let path = row[position].as_str().ok_or_else(ApiError::not_found)?;
    let location = Location::parse(path)
        .filter(|location| access::opens(permit, &row, column, location))
        .ok_or_else(ApiError::not_found)?;
    let file = match permit.server.storage.open()?.get(&Path::from(path)).await {
        Ok(file) => file,
        Err(object_store::Error::NotFound { .. }) => return Err(ApiError::not_found()),
        Err(other) => return Err(Error::other(other).into()),
    };

    let image = content::image_type(location.extension);
    let is_inline = image.is_some() && column.kind == FieldType::Image;
    let headers = [
        (header::CONTENT_TYPE, image.unwrap_or("application/octet-stream").to_owned()),
        (header::CONTENT_LENGTH, file.meta.size.to_string()),
        (header::CONTENT_DISPOSITION, disposition(is_inline, &name(column, &location))),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff".to_owned()),
        (header::CONTENT_SECURITY_POLICY, "default-src 'none'; sandbox".to_owned()),
        (header::CACHE_CONTROL, "private, no-cache".to_owned()),
    ];
    Ok((headers, Body::from_stream(file.into_stream())).into_response())
}

/// What the upload at `path` downloads as, if that is the path of one.
#[cfg(feature = "pages")]
pub(in crate::http) fn download_name(column: &Column, path: &str) -> Option<String> {
    Some(name(column, &Location::parse(path)?))
}

/// An image's name always ends in what it is.
fn name(column: &Column, location: &Location<'_>) -> String {
    let extension = location.extension;
    match location.name() {
        None => format!("{}.{extension}", column.name),
        Some(name) if column.kind == FieldType::File => name,
        Some(name) if content::has_extension(&name, extension) => name,
        Some(name) => format!("{name}.{extension}"),
    }
}

/// A name that is not plain ASCII comes twice, as RFC 6266 advises: roughly, and then exactly.
fn disposition(is_inline: bool, name: &str) -> String {
    let kind = if is_inline { "inline" } else { "attachment" };
    let rough = name.replace(|c: char| !matches!(c, ' '..='~') || "\"\\%;".contains(c), "_");
    if rough == name {
        return format!("{kind}; filename=\"{name}\"");
    }
    let exact = utf8_percent_encode(name, ESCAPED);
    format!("{kind}; filename=\"{rough}\"; filename*=UTF-8''{exact}")
}
