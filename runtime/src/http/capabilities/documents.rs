//! `_document`: Yjs updates and state vectors, in base64.

use axum::extract::Request;
use axum::response::sse::Event;
use axum::response::{IntoResponse, Response};
use base64::Engine;
use base64::prelude::{BASE64_STANDARD, BASE64_STANDARD_NO_PAD};
use futures_util::TryStreamExt;
use serde_json::json;

use super::Task;
use crate::Value;
use crate::document::Document;
use crate::http::operations::Permit;
use crate::http::{ApiError, Reply, body, events, params};

#[derive(serde::Deserialize)]
struct Appended {
    update: String,
}

/// In either alphabet. In a query, a `+` that was not escaped has become a space.
fn decode(name: &str, text: &str) -> Reply<Vec<u8>> {
    let standard = text.trim_end_matches('=').replace(['-', ' '], "+").replace('_', "/");
    BASE64_STANDARD_NO_PAD
        .decode(standard)
        .map_err(|_| ApiError::bad_request(format!("`{name}` must be base64")))
}

pub(super) async fn handle(
    permit: &Permit<'_>,
    task: Task,
    id: Value,
    request: Request,
) -> Reply<Response> {
    let (document, (request, content)) =
        (Document::new(permit.target()?, id), request.into_parts());
    let state = decode(
        "state",
        params::last(&params::pairs(request.uri.query()), "state").unwrap_or_default(),
    )?;
    let data = match task {
        Task::Append => {
            body::media(&request, false)?;
            let sent: Appended =
                body::parse(&body::bytes(content, permit.server.limits.json_bytes).await?)?;
            json!({ "sequence": document.append(&decode("update", &sent.update)?).await? })
        }
        Task::Updates => {
            let show = |update| {
                Event::default().event("update").data(
                    json!({ "type": "update", "update": BASE64_STANDARD.encode(update) })
                        .to_string(),
                )
            };
            return Ok(events::respond(
                permit,
                None,
                Box::pin(document.updates(&state).await?.map_ok(show)),
            ));
        }
        _ => {
            let synced = document.sync(&state).await?;
            let [update, state] =
                [synced.update, synced.state_vector].map(|bytes| BASE64_STANDARD.encode(bytes));
            json!({ "update": update, "state": state, "sequence": synced.sequence, "flaw": synced.flaw })
        }
    };
    Ok(axum::Json(json!({ "data": data })).into_response())
}
