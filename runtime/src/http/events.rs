//! `_events`: an entity's committed changes, as server-sent events.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, SystemTime};

use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{IntoResponse, Response};
use serde_json::json;
use tokio::sync::mpsc;

use super::Reply;
use super::operations::Permit;
use super::render::Renderer;
use super::server::Server;
use crate::model::Row;
use crate::{Error, EventKind, Json, Result, Subscription, Timestamp, Value};

/// Long enough to stand for never, and short enough for a timer.
const YEAR: Duration = Duration::from_secs(365 * 24 * 3600);

pub(super) fn stream(
    server: &Arc<Server>,
    permit: &Permit<'_>,
    position: usize,
) -> Reply<Response> {
    let (sender, mut changes) = mpsc::channel(server.limits.event_backlog.max(1));
    let missed = Arc::new(AtomicU64::new(0));
    let dropped = missed.clone();
    // A writer never waits for a reader. Once one change is dropped, so are all until the reader
    // has been told, so that the notice stands exactly where the gap is.
    let subscription = Subscription::new(
        &permit.table()?,
        Box::new(move |kind, row| {
            if dropped.load(Ordering::SeqCst) > 0
                || sender.try_send((kind, row, chrono::Utc::now())).is_err()
            {
                dropped.fetch_add(1, Ordering::SeqCst);
            }
            Ok(())
        }),
    );
    let lifetime = permit
        .caller
        .expires_at
        .map_or(YEAR, |at| at.duration_since(SystemTime::now()).unwrap_or_default().min(YEAR));
    let (heartbeat, server) = (server.limits.heartbeat, server.clone());

    let events = async_stream::stream! {
        let _subscription = subscription;
        let (mut stopping, mut expiry) = (server.stopping.subscribe(), Box::pin(tokio::time::sleep(lifetime)));
        yield Ok(Event::default().comment(format!("subscribed {}", server.entity(position).name)));
        loop {
            if changes.is_empty() && missed.load(Ordering::SeqCst) > 0 {
                let notice = json!({ "type": "lagged", "missed": missed.swap(0, Ordering::SeqCst) });
                yield Ok(Event::default().event("lagged").data(notice.to_string()));
            }
            let change = tokio::select! {
                biased;
                () = &mut expiry => None,
                _ = stopping.wait_for(|is_stopping| *is_stopping) => None,
                change = changes.recv() => change,
                // A drop may be counted just after the check above.
                () = tokio::time::sleep(heartbeat) => continue,
            };
            let Some((kind, row, at)) = change else { break };
            yield event(&server, position, kind, row, at);
        }
    };
    let sse = Sse::new(events).keep_alive(KeepAlive::new().interval(heartbeat).text("heartbeat"));
    Ok(([("x-accel-buffering", "no")], sse).into_response())
}

fn event(
    server: &Server,
    position: usize,
    kind: EventKind,
    mut row: Row,
    at: Timestamp,
) -> Result<Event> {
    let entity = server.entity(position);
    let name = match kind {
        EventKind::Created => "entity.created",
        EventKind::Updated => "entity.updated",
        EventKind::Deleted => "entity.deleted",
    };
    let mut renderer = Renderer::new(server, entity);
    renderer.fields = (kind == EventKind::Deleted).then(Vec::new);
    let record: Json = serde_json::from_slice(&renderer.row(&mut row)?).map_err(Error::other)?;
    let data = json!({ "entity": entity.name, "table": entity.table, "record": record });
    Ok(Event::default()
        .event(name)
        .data(json!({ "type": name, "data": data, "timestamp": Value::from(at) }).to_string()))
}
