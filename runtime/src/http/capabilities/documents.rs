//! `_document`: Yjs updates and state vectors, in base64.

use axum::body::Body;
use axum::extract::Request;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use base64::Engine;
use base64::prelude::{BASE64_STANDARD, BASE64_STANDARD_NO_PAD};
use futures_util::{TryStreamExt, stream};
use serde_json::json;

use super::Task;
use super::chunked::{self, Pieces};
use crate::Value;
use crate::document::{Document, Reading};
use crate::http::operations::Permit;
use crate::http::{ApiError, Reply, body, params};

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

/// One update of a reading, in base64.
fn encode(reading: Reading, nth: usize) -> Pieces {
    // A multiple of three, so that only the last piece is padded.
    const STEP: usize = 48 << 10;
    let length = reading.content().updates[nth].len();
    Box::new((0..length).step_by(STEP).map(move |start| {
        let piece = &reading.content().updates[nth][start..length.min(start + STEP)];
        Ok(BASE64_STANDARD.encode(piece).into_bytes())
    }))
}

/// One event for each update.
fn events(reading: Reading) -> Pieces {
    Box::new((0..reading.content().updates.len()).flat_map(move |nth| {
        let update = encode(reading.clone(), nth);
        chunked::event(
            "update",
            chunked::between(r#"{"type":"update","update":""#, update, r#""}"#),
        )
    }))
}

fn synced(reading: Reading) -> Response {
    let content = reading.content();
    let start = format!(
        r#"{{"data":{{"flaw":{},"sequence":{},"state":"{}","update":""#,
        json!(reading.flaw),
        content.sequence,
        BASE64_STANDARD.encode(&content.state_vector),
    );
    let pieces = chunked::between(start, encode(reading, 0), r#""}}"#);
    let body = Body::from_stream(stream::iter(chunked::chunks(pieces)));
    ([(CONTENT_TYPE, "application/json")], body).into_response()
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
    Ok(match task {
        Task::Append => {
            body::media(&request, false)?;
            let sent: Appended =
                body::parse(&body::bytes(content, permit.server.limits.json_bytes).await?)?;
            let sequence = document.append(&decode("update", &sent.update)?).await?;
            axum::Json(json!({ "data": { "sequence": sequence } })).into_response()
        }
        Task::Updates => {
            chunked::respond(permit, Box::pin(document.readings(&state).await?.map_ok(events)))
        }
        _ => synced(document.difference(&state).await?),
    })
}
