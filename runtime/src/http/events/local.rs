//! The changes to an entity without versions, which only the writer's own process hears of.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use axum::response::sse::Event;
use tokio::sync::mpsc;

use crate::driver::BoxStream;
use crate::http::Reply;
use crate::http::operations::Permit;
use crate::http::render::Renderer;
use crate::http::server::Server;
use crate::{Error, EventKind, Subscription};

pub(super) fn stream(
    server: &Arc<Server>,
    permit: &Permit<'_>,
) -> Reply<BoxStream<'static, Event>> {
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
    let (server, position) = (server.clone(), permit.position);
    Ok(Box::pin(async_stream::try_stream! {
        let (_subscription, entity) = (subscription, server.entity(position));
        loop {
            if changes.is_empty() && missed.load(Ordering::SeqCst) > 0 {
                yield super::lagged(missed.swap(0, Ordering::SeqCst));
            }
            // A drop may be counted just after the check above.
            let Ok(change) = tokio::time::timeout(server.limits.heartbeat, changes.recv()).await else { continue };
            let Some((kind, mut row, at)) = change else { break };
            let mut renderer = Renderer::new(&server, entity);
            renderer.fields = (kind == EventKind::Deleted).then(Vec::new);
            let record = serde_json::from_slice(&renderer.row(&mut row)?.json).map_err(Error::other)?;
            yield super::change(entity, kind, record, None, at);
        }
    }))
}
