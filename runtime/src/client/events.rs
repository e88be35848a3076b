use std::marker::PhantomData;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use eventsource_stream::{EventStreamError, Eventsource};
use futures_util::{StreamExt, TryStreamExt};

use super::{Error, Result, Stream};
use crate::filter::wire::START_HEADER;
use crate::model::{Part, json};
use crate::{Entity, Id, Json};

/// One item of an event stream.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Notice<E: Entity> {
    /// A row was created.
    Created(E),
    /// A row was changed or restored.
    Updated(E),
    /// A row was deleted.
    Deleted(Id<E>),
    /// This reader fell behind, and missed so many changes here. Load the rows again.
    Lagged(u64),
}

/// The changes to the rows of `E`, as they happen.
#[must_use = "a stream does nothing until it is read"]
pub struct Events<E: Entity> {
    events: Stream<eventsource_stream::Event>,
    last_id: String,
    entity: PhantomData<fn() -> E>,
}

impl<E: Entity> Events<E> {
    pub(super) fn new(response: reqwest::Response) -> Self {
        let start = response.headers().get(START_HEADER).and_then(|start| start.to_str().ok());
        Self {
            last_id: start.unwrap_or_default().to_owned(),
            events: read(response),
            entity: PhantomData,
        }
    }

    /// The next change.
    #[allow(clippy::should_implement_trait, reason = "it is async")]
    pub async fn next(&mut self) -> Option<Result<Notice<E>>> {
        StreamExt::next(self).await
    }

    /// How far this stream has got, for [`events_after`](super::Repo::events_after). It is empty
    /// unless the entity is versioned.
    pub fn last_id(&self) -> &str {
        &self.last_id
    }
}

impl<E: Entity> futures_util::Stream for Events<E> {
    type Item = Result<Notice<E>>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        while let Some(event) = ready!(self.events.poll_next_unpin(context)).transpose()? {
            self.last_id = event.id;
            if let Some(notice) = notice(&event.event, &event.data)? {
                return Poll::Ready(Some(Ok(notice)));
            }
        }
        Poll::Ready(None)
    }
}

impl<E: Entity> std::fmt::Debug for Events<E> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Events").field("last_id", &self.last_id).finish_non_exhaustive()
    }
}

pub(super) fn read(response: reqwest::Response) -> Stream<eventsource_stream::Event> {
    Stream(Box::pin(response.bytes_stream().eventsource().map_err(|error| match error {
        EventStreamError::Transport(error) => error.into(),
        other => Error::Invalid(other.to_string()),
    })))
}

/// `None` for a kind of event that a newer server may send.
fn notice<E: Entity>(name: &str, data: &str) -> Result<Option<Notice<E>>> {
    let at = |pointer: &str| {
        Result::<Json>::Ok(
            serde_json::from_str::<Json>(data)?
                .pointer_mut(pointer)
                .map(Json::take)
                .unwrap_or_default(),
        )
    };
    let row = || {
        Result::<E>::Ok(json::read(
            E::descriptor(),
            Part::Model,
            serde_json::from_value(at("/data/record")?)?,
        )?)
    };
    Ok(Some(match name {
        "entity.created" => Notice::Created(row()?),
        "entity.updated" => Notice::Updated(row()?),
        "entity.deleted" => Notice::Deleted(serde_json::from_value(at("/data/record/id")?)?),
        "lagged" => Notice::Lagged(serde_json::from_value(at("/missed")?)?),
        _ => return Ok(None),
    }))
}
