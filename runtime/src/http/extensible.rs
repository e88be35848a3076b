//! `extensible-fields`: a tenant's registry and its indexes, and what schemas show of it.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::extract::Request;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use entigen_schema::{Column, Entity};
use serde_json::json;

use super::operations::Permit;
use super::server::Server;
use super::{ApiError, Caller, Reply, body, etag, schemas};
use crate::engine::{Owner, View};
use crate::extensible::{BagKey, Definitions, ExtensibleFields};
use crate::{Backend, Json, Result};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Task {
    Get,
    Put,
    Delete,
    ListIndexes,
    ApplyIndexes,
}

fn document(definitions: &Definitions) -> Response {
    let body = json!({ "data": definitions.document().unwrap_or(&json!({})), "version": definitions.version() });
    etag::tagged(axum::Json(body).into_response(), Some(definitions.version()))
}

pub(super) async fn handle(permit: &Permit<'_>, task: Task, request: Request) -> Reply<Response> {
    let fields = ExtensibleFields::new(permit.target()?);
    let expected = etag::expected(request.headers());
    Ok(match task {
        Task::Get => document(&*permit.table()?.definitions().await?),
        Task::Put => {
            let given = body::parse(
                &body::bytes(request.into_body(), permit.server.limits.json_bytes).await?,
            )?;
            document(
                &fields
                    .replace(Some(given), expected)
                    .await
                    .map_err(|error| permit.explain(error))?
                    .1,
            )
        }
        Task::Delete => match fields.replace(None, expected).await?.0.document() {
            Some(_) => StatusCode::NO_CONTENT.into_response(),
            None => return Err(ApiError::not_found()),
        },
        Task::ListIndexes => {
            let dialect =
                if permit.session.backend() == Backend::Sqlite { "sqlite" } else { "postgres" };
            axum::Json(json!({ "data": { "dialect": dialect, "statements": fields.index_statements().await? } })).into_response()
        }
        Task::ApplyIndexes => {
            let mut report = fields.apply_indexes().await?;
            for failure in report.errors.iter_mut().filter(|failure| failure.is_internal) {
                failure.error = "the database refused it; the server's log says why".to_owned();
            }
            axum::Json(json!({ "data": report })).into_response()
        }
    })
}

/// The success of a task, and the body that it takes, for OpenAPI.
pub(super) fn describe(task: Task) -> ((u16, Option<Json>), Option<Json>) {
    let (text, list) =
        (json!({ "type": "string" }), |items: Json| json!({ "type": "array", "items": items }));
    let definition = schemas::object([("key", text.clone(), true), ("type", text.clone(), true)]);
    let document = json!({ "type": "object", "additionalProperties": list(definition) });
    let failure =
        schemas::object([("statement", text.clone(), true), ("error", text.clone(), true)]);
    let data = match task {
        Task::Delete => return ((204, None), None),
        Task::Get | Task::Put => document.clone(),
        Task::ListIndexes => {
            schemas::object([("dialect", text.clone(), true), ("statements", list(text), true)])
        }
        Task::ApplyIndexes => {
            schemas::object([("applied", list(text), true), ("errors", list(failure), true)])
        }
    };
    ((200, Some(schemas::object([("data", data, true)]))), (task == Task::Put).then_some(document))
}

/// What a schema describes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shape {
    Row,
    New,
    Patch,
}

/// One caller's registries, by the name of their entity.
#[derive(Default)]
pub(super) struct TenantFields(BTreeMap<String, Arc<Definitions>>);

impl TenantFields {
    pub async fn load(server: &Server, caller: &Caller) -> Result<Self> {
        let (session, mut fields) =
            (caller.session(&server.db).with_owner(Owner::Any), Self::default());
        for (position, entity) in
            server.schema().entities.iter().enumerate().filter(|(_, entity)| entity.has_bags())
        {
            if let Ok(table) = session.table(position, View::Public) {
                fields.0.insert(entity.name.clone(), table.definitions().await?);
            }
        }
        Ok(fields)
    }

    /// Gives the bags in `schema`, an object of the entity's columns, their keys.
    pub fn add_to<'a>(
        &self,
        schema: &mut Json,
        entity: &'a Entity,
        shape: Shape,
        name: impl Fn(&'a Column) -> &'a str,
    ) {
        let Some(definitions) = self.0.get(&entity.name) else {
            return;
        };
        for bag in entity.columns.iter().filter(|column| column.extensible) {
            let keys = definitions.of(bag);
            let is_required = |key: &BagKey| shape == Shape::New && key.definition.required;
            let own = schemas::object(keys.iter().map(|key| {
                (key.definition.key.as_str(), key_schema(key, shape), is_required(key))
            }));
            let Some((Json::Object(place), Json::Object(own))) =
                schema["properties"].get_mut(name(bag)).map(|place| (place, own))
            else {
                continue;
            };
            place.extend(own);
            // A stored row may have keys that are no longer defined, and a patch may remove them.
            if shape == Shape::New {
                place.insert("additionalProperties".to_owned(), false.into());
            }
            if let Json::Array(required) = &mut schema["required"]
                && keys.iter().any(|key| is_required(key))
                && !required.contains(&name(bag).into())
            {
                required.push(name(bag).into());
            }
        }
    }
}

fn key_schema(key: &BagKey, shape: Shape) -> Json {
    let mut schema = if shape == Shape::Row {
        schemas::output(&key.column)
    } else {
        schemas::input(&key.column, false)
    };
    if let Json::Object(schema) = &mut schema {
        schema.remove("description");
        schema.extend(key.definition.label.iter().map(|label| ("title".to_owned(), json!(label))));
        if !key.allowed.is_empty() && shape != Shape::Row {
            let allowed = key
                .allowed
                .iter()
                .map(|value| json!(value))
                .chain(key.column.nullable.then_some(Json::Null));
            schema.insert("enum".to_owned(), allowed.collect());
        }
    }
    schema
}
