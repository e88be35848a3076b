//! Sends large events a piece at a time, so that a reader who stalls holds one piece and not a copy
//! of the whole.

use axum::body::{Body, Bytes};
use axum::response::Response;
use futures_util::{StreamExt, stream};

use crate::Result;
use crate::driver::BoxStream;
use crate::http::events;
use crate::http::operations::Permit;

const CHUNK_BYTES: usize = 64 << 10;

/// Text whose pieces are made only as they are sent.
pub(super) type Pieces = Box<dyn Iterator<Item = Result<Vec<u8>>> + Send>;

/// `pieces` between two fixed texts.
pub(super) fn between(
    start: impl Into<Vec<u8>>,
    pieces: Pieces,
    end: impl Into<Vec<u8>>,
) -> Pieces {
    Box::new([Ok(start.into())].into_iter().chain(pieces).chain([Ok(end.into())]))
}

/// A server-sent event. `data` has no line break.
pub(super) fn event(name: &str, data: Pieces) -> Pieces {
    between(format!("event: {name}\ndata: "), data, "\n\n")
}

/// Joins small pieces, so that a small event goes out whole.
pub(super) fn chunks(mut pieces: Pieces) -> impl Iterator<Item = Result<Bytes>> + Send {
    std::iter::from_fn(move || {
        let mut chunk = Vec::new();
        while chunk.len() < CHUNK_BYTES {
            match pieces.next() {
                Some(Ok(piece)) => chunk.extend(piece),
                Some(Err(error)) => return Some(Err(error)),
                None => break,
            }
        }
        (!chunk.is_empty()).then(|| Ok(chunk.into()))
    })
}

/// As [`events::respond`], whose stream still gives the opening, the heartbeats and the end.
pub(super) fn respond(permit: &Permit<'_>, mut events: BoxStream<'static, Pieces>) -> Response {
    events::respond(permit, None, Box::pin(stream::pending())).map(|frame| {
        let mut frame = frame.into_data_stream();
        let body: BoxStream<'static, Bytes> = Box::pin(async_stream::try_stream! {
            loop {
                let next = tokio::select! {
                    biased;
                    comment = frame.next() => comment.and_then(Result::ok).map(|comment| {
                        Ok(Box::new([Ok(comment.to_vec())].into_iter()) as Pieces)
                    }),
                    event = events.next() => event,
                };
                let Some(pieces) = next else { break };
                for chunk in chunks(pieces?) {
                    yield chunk?;
                }
            }
        });
        Body::from_stream(body)
    })
}
