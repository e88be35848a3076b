//! The changes to an entity without versions, which only the writer's own process hears of.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use axum::response::sse::Event;
use entigen_schema::Entity;
use tokio::sync::Notify;

use crate::driver::BoxStream;
use crate::http::operations::Permit;
use crate::http::render::Renderer;
use crate::http::server::Server;
use crate::http::{Reply, memory};
use crate::model::Row;
use crate::{Error, EventKind, Result, Subscription, Timestamp};

struct Change {
    kind: EventKind,
    row: Arc<Row>,
    at: Timestamp,
    bytes: usize,
}

/// The changes that wait for one reader. A writer never waits for a reader, so past a limit they
/// are dropped.
struct Backlog {
    max_changes: usize,
    max_bytes: usize,
    state: Mutex<State>,
    grown: Notify,
}

#[derive(Default)]
struct State {
    changes: VecDeque<Change>,
    bytes: usize,
    /// How many were dropped after the last of `changes`.
    missed: u64,
}

enum Next {
    Change(Change),
    Missed(u64),
}

impl Backlog {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Once one change is dropped, so are all until the reader has been told, so that the notice
    /// stands exactly where the gap is.
    fn push(&self, kind: EventKind, row: &Arc<Row>) {
        let mut state = self.state();
        if state.missed > 0 {
            state.missed += 1;
            return;
        }
        let bytes = row.iter().map(memory::value_size).sum();
        let has_room = state.changes.len() < self.max_changes && state.bytes < self.max_bytes;
        if has_room || state.changes.is_empty() {
            state.bytes += bytes;
            state.changes.push_back(Change {
                kind,
                row: row.clone(),
                at: chrono::Utc::now(),
                bytes,
            });
        } else {
            state.missed = 1;
        }
        self.grown.notify_one();
    }

    fn pop(&self) -> Option<Next> {
        let mut state = self.state();
        match state.changes.pop_front() {
            Some(change) => {
                state.bytes -= change.bytes;
                Some(Next::Change(change))
            }
            None if state.missed > 0 => Some(Next::Missed(std::mem::take(&mut state.missed))),
            None => None,
        }
    }
}

pub(super) fn stream(
    server: &Arc<Server>,
    permit: &Permit<'_>,
) -> Reply<BoxStream<'static, Event>> {
    let backlog = Arc::new(Backlog {
        max_changes: server.limits.event_backlog,
        max_bytes: server.limits.stream_bytes,
        state: Mutex::default(),
        grown: Notify::new(),
    });
    let filled = backlog.clone();
    let subscription = Subscription::new(
        &permit.table()?,
        Box::new(move |kind, row| {
            filled.push(kind, row);
            Ok(())
        }),
    );
    let server = server.clone();
    let position = permit.position;
    Ok(Box::pin(async_stream::try_stream! {
        let _subscription = subscription;
        loop {
            match backlog.pop() {
                Some(Next::Change(change)) => yield show(&server, server.entity(position), change)?,
                Some(Next::Missed(count)) => yield super::lagged(count),
                None => backlog.grown.notified().await,
            }
        }
    }))
}

fn show(server: &Server, entity: &Entity, change: Change) -> Result<Event> {
    let mut renderer = Renderer::new(server, entity);
    renderer.fields = (change.kind == EventKind::Deleted).then(Vec::new);
    let shown = renderer.row(&mut Arc::unwrap_or_clone(change.row))?;
    let record = serde_json::from_slice(&shown.json).map_err(Error::other)?;
    Ok(super::change(entity, change.kind, record, None, change.at))
}
