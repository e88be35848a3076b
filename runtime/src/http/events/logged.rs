//! The changes to a versioned entity, from the outbox: every replica's, and from any point on.

use std::sync::Arc;

use axum::http::HeaderMap;
use axum::response::sse::Event;
use entigen_schema::Entity;

use crate::driver::BoxStream;
use crate::engine::Session;
use crate::http::gate::Operation;
use crate::http::operations::Permit;
use crate::http::server::Server;
use crate::http::{ApiError, Caller, Reply};
use crate::outbox::feed::{Read, Reader};
use crate::outbox::log::{self, Topic};
use crate::{Error, EventKind, Json, Value, outbox};

/// The position after which the stream starts, and the stream.
pub(super) async fn stream(
    server: &Arc<Server>,
    permit: &Permit<'_>,
    headers: &HeaderMap,
) -> Reply<(i64, BoxStream<'static, Event>)> {
    let session = Session::new(server.db.session.engine.clone());
    let (head, asked) = (log::number_all(&session).await?, last_event_id(headers)?);
    let start = asked.unwrap_or(head).max(crate::engine::descriptors::since(&session, permit.entity).await?).min(head);
    let topic = Topic { entity: permit.entity.name.clone(), tenant: permit.table()?.tenant_text() };
    let mut reader = Reader::new(&session.engine, start, Some(topic));
    let (server, caller) = (server.clone(), permit.caller.clone());
    let events = async_stream::try_stream! {
        // The caller has seen a log that this is not, as after a restore from a backup.
        if let Some(ahead) = asked.filter(|asked| *asked > head) {
            yield super::lagged(ahead.abs_diff(head));
        }
        loop {
            reader.more().await;
            match reader.read(&session).await? {
                Read::Missed(count) => yield super::lagged(count).id(reader.position.to_string()),
                Read::Events(events) => for event in events {
                    if let Some(shown) = show(&server.current(), &caller, &event).map_err(Error::other)? {
                        yield shown;
                    }
                },
            }
        }
    };
    Ok((start, Box::pin(events)))
}

fn last_event_id(headers: &HeaderMap) -> Reply<Option<i64>> {
    let Some(given) = headers.get("last-event-id").filter(|given| !given.is_empty()) else {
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

/// The gate is asked each time, since a dynamic entity's rules may change while a stream is open.
fn show(server: &Server, caller: &Arc<Caller>, event: &outbox::Event) -> Reply<Option<Event>> {
    let permit = Permit::new(
        server,
        caller.clone(),
        server.db.session.catalog().by_name(&event.entity)?,
        Operation::Watch,
    )?;
    let (entity, table) = (permit.entity, permit.table()?);
    let stored = |position: usize| event.row.get(&entity.columns[position].name).cloned();
    if let Some((position, owner)) =
        entity.owner.and_then(|position| Some((position, table.scope_value(position)?)))
        && stored(position).map(Value::from_json).as_ref() != Some(owner)
    {
        return Ok(None);
    }
    let shown = entity.columns.iter().enumerate().filter(|(position, column)| {
        !column.hidden && (*position == Entity::ID || event.kind != EventKind::Deleted)
    });
    let record: Json = shown
        .filter_map(|(position, column)| Some((server.key(column), stored(position)?)))
        .collect();
    Ok(Some(
        super::change(entity, event.kind, record, Some(event.version), event.at)
            .id(event.position.to_string()),
    ))
}
