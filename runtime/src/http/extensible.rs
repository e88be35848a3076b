//! `extensible-fields`: a tenant's registry and its indexes.

use axum::extract::Request;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde_json::json;

use super::operations::Permit;
use super::{ApiError, Reply, body, etag, schemas};
use crate::extensible::{Definitions, ExtensibleFields};
use crate::{Backend, Json};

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
