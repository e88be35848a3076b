//! `_events`: an entity's committed changes, as server-sent events.

mod local;
mod logged;

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use axum::http::HeaderMap;
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use entigen_schema::Entity;
use futures_util::{StreamExt, stream};
use serde_json::json;

use super::operations::Permit;
use super::server::Server;
use super::{ApiError, Reply};
use crate::driver::BoxStream;
use crate::filter::wire::START_HEADER;
use crate::{EventKind, Json, Timestamp, Value};

/// Long enough to stand for never, and short enough for a timer.
const YEAR: Duration = Duration::from_secs(365 * 24 * 3600);

pub(super) async fn stream(
    server: &Arc<Server>,
    permit: &Permit<'_>,
    headers: &HeaderMap,
) -> Reply<Response> {
    if permit.entity.version.is_none() {
        return Ok(respond(permit, None, local::stream(server, permit)?));
    }
    let (start, events) = logged::stream(server, permit, last_event_id(headers)?).await?;
    Ok(respond(permit, Some(start), events))
}

pub(super) fn last_event_id(headers: &HeaderMap) -> Reply<Option<i64>> {
    let Some(given) = headers.get(START_HEADER).filter(|given| !given.is_empty()) else {
        return Ok(None);
    };
    let position = given
        .to_str()
        .ok()
        .and_then(|text| text.trim().parse().ok())
        .filter(|position| *position >= 0);
    position
        .map(Some)
        .ok_or_else(|| ApiError::bad_request("`Last-Event-ID` is not the id of an event"))
}

/// Sends `events` until the caller's credentials expire or the server stops. `start` is the id
/// from which a stream that can be resumed goes on.
pub(super) fn respond(
    permit: &Permit<'_>,
    start: Option<i64>,
    events: BoxStream<'static, Event>,
) -> Response {
    let (server, caller, start) =
        (permit.server, &permit.caller, start.map(|start| start.to_string()));
    let first = start
        .iter()
        .fold(Event::default().comment(format!("subscribed {}", permit.entity.name)), Event::id);
    let lifetime = caller
        .expires_at
        .map_or(YEAR, |at| at.duration_since(SystemTime::now()).unwrap_or_default().min(YEAR));
    let mut stopping = server.stopping.subscribe();
    let end = async move {
        let _ = tokio::time::timeout(lifetime, stopping.wait_for(|is_stopping| *is_stopping)).await;
    };
    let events = stream::iter([Ok(first)]).chain(events.take_until(end));
    let sse = Sse::new(events)
        .keep_alive(KeepAlive::new().interval(server.limits.heartbeat).text("heartbeat"));
    ([("x-accel-buffering", "no")], start.map(|start| [(START_HEADER, start)]), sse).into_response()
}

fn lagged(missed: u64) -> Event {
    Event::default().event("lagged").data(json!({ "type": "lagged", "missed": missed }).to_string())
}

fn change(
    entity: &Entity,
    kind: EventKind,
    record: Json,
    version: Option<i64>,
    at: Timestamp,
) -> Event {
    let name = format!("entity.{}", kind.as_str());
    let mut data = json!({ "entity": entity.name, "table": entity.table, "record": record });
    if let Some(version) = version {
        data["version"] = version.into();
    }
    Event::default()
        .event(&name)
        .data(json!({ "type": name, "data": data, "timestamp": Value::from(at) }).to_string())
}
