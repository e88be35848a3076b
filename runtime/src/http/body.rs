//! Request bodies, and the drafts that they may set.

use std::collections::BTreeMap;

use axum::body::{Body, Bytes};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use entigen_schema::{Column, Entity, Role, Storage, has_rounded_number};
use futures_util::TryStreamExt;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::{ApiError, Reply};
use crate::model::Draft;
use crate::{Json, Value};

/// An object whose values are still text, so that a decimal sent as a number keeps every digit.
pub(super) type Object<'a> = BTreeMap<String, &'a RawValue>;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Media {
    Json,
    Multipart,
}

pub(super) const FORM: &str = "application/x-www-form-urlencoded";
pub(super) const MULTIPART: &str = "multipart/form-data";

/// In lower case, without its parameters.
pub(super) fn media_type(request: &Parts) -> String {
    let declared = request
        .headers
        .get(header::CONTENT_TYPE)
        .map(|value| String::from_utf8_lossy(value.as_bytes()));
    declared.unwrap_or_default().split(';').next().unwrap_or_default().trim().to_ascii_lowercase()
}

/// Refuses other types, with which a page on another site could post without asking.
pub(super) fn media(request: &Parts, takes_multipart: bool) -> Reply<Media> {
    match media_type(request).as_str() {
        "application/json" | "application/merge-patch+json" => Ok(Media::Json),
        MULTIPART if takes_multipart => Ok(Media::Multipart),
        _ => Err(ApiError::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, "unsupported media type")),
    }
}

pub(super) async fn bytes(body: Body, limit: usize) -> Reply<Bytes> {
    let (mut chunks, mut bytes) = (body.into_data_stream(), Vec::new());
    while let Some(chunk) =
        chunks.try_next().await.map_err(|_| ApiError::bad_request("the body was cut short"))?
    {
        if bytes.len() + chunk.len() > limit {
            return Err(ApiError::too_large("JSON", limit));
        }
        bytes.extend(chunk);
    }
    Ok(bytes.into())
}

pub(super) fn parse<'a, T: Deserialize<'a>>(json: &'a [u8]) -> Reply<T> {
    let json = json.strip_prefix("\u{feff}".as_bytes()).unwrap_or(json);
    serde_json::from_slice(json)
        .map_err(|error| ApiError::bad_request(format!("invalid JSON: {error}")))
}

/// A JSON value from a caller.
pub(super) trait Given: Sync {
    fn value(&self, storage: Storage) -> Reply<Value>;

    /// As [`value`](Self::value), for a column to check.
    fn for_column(&self, column: &Column) -> Reply<Value>;
}

impl Given for &RawValue {
    fn value(&self, storage: Storage) -> Reply<Value> {
        let is_number = self.get().starts_with(|c: char| c == '-' || c.is_ascii_digit());
        if is_number && matches!(storage, Storage::Decimal | Storage::Int | Storage::Float) {
            return Ok(self.get().into());
        }
        parse(self.get().as_bytes()).map(|json| storage.value_from_json(json))
    }

    fn for_column(&self, column: &Column) -> Reply<Value> {
        match column.storage {
            // As JSON text, which the column refuses along with all else that is wrong.
            Storage::Json if has_rounded_number(self.get()) => Ok(self.get().into()),
            Storage::Json => parse(self.get().as_bytes()).map(|json| column.value_from_json(json)),
            storage => self.value(storage),
        }
    }
}

/// Its digits may have been rounded already, so a decimal refuses a long one.
impl Given for Json {
    fn value(&self, storage: Storage) -> Reply<Value> {
        Ok(storage.value_from_json(self.clone()))
    }

    fn for_column(&self, column: &Column) -> Reply<Value> {
        Ok(column.value_from_json(self.clone()))
    }
}

pub(super) fn is_writable(column: &Column, is_new: bool) -> bool {
    column.takes_value(is_new) && !column.is_privileged()
}

/// The position of the column that `key` may write. A dynamic entity shows its tenant, so that is
/// passed on too, for the engine to refuse a foreign one.
pub(super) fn writable(entity: &Entity, key: &str, is_new: bool) -> Option<usize> {
    entity.position_by_any_spelling(key).filter(|position| {
        is_writable(&entity.columns[*position], is_new)
            || (entity.decl.dynamic && entity.tenant == Some(*position))
    })
}

/// Sets what a caller may write, and drops the rest.
pub(super) fn fill(
    draft: &mut Draft,
    entity: &Entity,
    object: &BTreeMap<String, impl Given>,
    is_new: bool,
) -> Reply<()> {
    for (key, given) in object {
        if let Some(position) = writable(entity, key, is_new) {
            // A vector's numbers are floats, and may be rounded like any float.
            let value = if entity.vector_column() == Some(position) {
                given.value(Storage::Json)
            } else {
                given.for_column(&entity.columns[position])
            };
            draft[position] = Some(value?);
        }
    }
    Ok(())
}

pub(super) fn draft(
    entity: &Entity,
    object: &BTreeMap<String, impl Given>,
    is_new: bool,
) -> Reply<Draft> {
    let mut draft = vec![None; entity.columns.len()];
    fill(&mut draft, entity, object, is_new)?;
    let names_changes = !is_new && !object.is_empty() && !is_whole_row(entity, object);
    require_effect(&draft, names_changes).map(|()| draft)
}

/// Whether `object` has every field that a caller is shown. Such a row may be sent back even if none
/// of them can be written.
fn is_whole_row<T>(entity: &Entity, object: &BTreeMap<String, T>) -> bool {
    let mut shown =
        entity.columns.iter().filter(|column| !column.hidden && column.role != Role::Id);
    shown.all(|column| object.contains_key(&column.wire_name) || object.contains_key(&column.name))
}

/// An empty patch keeps everything. One that names only what it cannot set is a mistake.
pub(super) fn require_effect(draft: &Draft, names_changes: bool) -> Reply<()> {
    if names_changes && draft.iter().all(Option::is_none) {
        return Err(ApiError::bad_request("no fields to update"));
    }
    Ok(())
}

/// An id sent as a string or a number.
pub(super) fn id(given: Option<impl Given>) -> Reply<Value> {
    match given.map(|given| given.value(Storage::Text)).transpose()? {
        Some(id @ (Value::Text(_) | Value::Int(_) | Value::Float(_))) => Ok(id.to_string().into()),
        _ => Err(ApiError::bad_request("`id` must be a string or a number")),
    }
}
