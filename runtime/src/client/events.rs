use eventsource_stream::{EventStreamError, Eventsource};
use futures_util::{StreamExt, future};

use super::{Error, Result, Stream};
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

pub(super) fn read<E: Entity>(response: reqwest::Response) -> Stream<Notice<E>> {
    let notices = response.bytes_stream().eventsource().filter_map(|event| {
        future::ready(match event {
            Ok(event) => notice(&event.event, &event.data).transpose(),
            Err(EventStreamError::Transport(error)) => Some(Err(error.into())),
            Err(other) => Some(Err(Error::Invalid(other.to_string()))),
        })
    });
    Stream(Box::pin(notices))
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
