//! The changes to a versioned entity, from the outbox: every replica's, and from any point on.

use std::sync::Arc;

use axum::response::sse::Event;
use entigen_schema::Entity;

use crate::driver::BoxStream;
use crate::http::Reply;
use crate::http::operations::Permit;
use crate::http::server::Server;
use crate::live::Follower;
use crate::outbox::feed::Read;
use crate::{EventKind, Json, outbox};

/// The position after which the stream starts, and the stream.
pub(super) async fn stream(
    server: &Arc<Server>,
    permit: &Permit<'_>,
    asked: Option<i64>,
) -> Reply<(i64, BoxStream<'static, Event>)> {
    let (mut follower, server) = (Follower::start(&permit.target()?, asked).await?, server.clone());
    let start = follower.reader.position;
    let events = async_stream::try_stream! {
        loop {
            follower.more().await;
            match follower.read().await? {
                Read::Missed(count) => yield super::lagged(count).id(follower.reader.position.to_string()),
                Read::Events(events) => for event in events {
                    let shown = show(&server, follower.target.table_to_read()?.entity, &event);
                    // A reader may stall here.
                    drop(event);
                    yield shown;
                },
            }
        }
    };
    Ok((start, Box::pin(events)))
}

fn show(server: &Server, entity: &Entity, event: &outbox::Event) -> Event {
    let shown = entity.columns.iter().enumerate().filter(|(position, column)| {
        !column.hidden && (*position == Entity::ID || event.kind != EventKind::Deleted)
    });
    let record: Json = shown
        .filter_map(|(_, column)| Some((server.key(column), event.row.get(&column.name)?.clone())))
        .collect();
    super::change(entity, event.kind, record, Some(event.version), event.at)
        .id(event.position.to_string())
}
