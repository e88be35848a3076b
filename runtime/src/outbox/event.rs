use serde::{Deserialize, Serialize};

use crate::{Entity, Error, EventKind, Record, Result, Timestamp};

/// The version of an event's JSON.
const FORMAT: u8 = 1;

/// One committed write to a versioned row.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Event {
    /// Stays the same when the event is delivered again.
    pub id: String,
    /// Its place among all events, counted from 1.
    pub position: i64,
    /// The entity's name.
    pub entity: String,
    /// What happened. A restore is an update.
    pub kind: EventKind,
    /// The row's tenant, if it has one.
    pub tenant_id: Option<String>,
    /// The row's id, as text.
    pub row_id: String,
    /// The version that the write gave the row. It rises by one with each event of that row.
    pub version: i64,
    /// When it was written, by the writer's clock.
    pub at: Timestamp,
    /// The whole row as stored or, if it is gone, as it last was. Hidden fields are in it.
    pub row: Record,
    /// What an update changed, with the values from before.
    pub previous: Record,
}

impl Event {
    /// The entity and what happened, as in `orders.created`.
    pub fn name(&self) -> String {
        format!("{}.{}", self.entity, self.kind.as_str())
    }

    /// The row as an `E`, or `None` if the event is of another entity.
    pub fn row_as<E: Entity>(&self) -> Result<Option<E>> {
        let is_own = self.entity == E::ENTITY;
        is_own.then(|| crate::model::json::read_stored(&self.row)).transpose()
    }

    /// The event as it is sent to other systems. It reads back as an `Event`.
    pub fn to_json(&self) -> Result<String> {
        #[derive(Serialize)]
        struct Envelope<'a> {
            format: u8,
            r#type: String,
            #[serde(flatten)]
            event: &'a Event,
        }
        serde_json::to_string(&Envelope { format: FORMAT, r#type: self.name(), event: self })
            .map_err(Error::other)
    }
}

/// Shows no values of the row, since it cannot tell which of its fields are hidden.
impl std::fmt::Debug for Event {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Event")
            .field("id", &self.id)
            .field("position", &self.position)
            .field("entity", &self.entity)
            .field("kind", &self.kind)
            .field("tenant_id", &self.tenant_id)
            .field("row_id", &self.row_id)
            .field("version", &self.version)
            .field("at", &self.at)
            .field("changed", &self.previous.keys().collect::<Vec<_>>())
            .finish_non_exhaustive()
    }
}

/// An event that could not be delivered.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SetAside {
    /// The event.
    pub event: Event,
    /// What the last attempt failed with.
    pub error: String,
}
