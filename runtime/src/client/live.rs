//! Reads the events of a live query.

use serde::Deserialize;

use super::Result;
use crate::live::Update;
use crate::model::Part;
use crate::model::json::{self, Map};
use crate::{Entity, Json, Value};

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
struct Sent {
    data: Vec<Map>,
    row: Map,
    id: Json,
    old_index: i64,
    new_index: i64,
}

/// `None` for a kind of event that a newer server may send.
pub(super) fn update<E: Entity>(name: &str, data: &str) -> Result<Option<Update<E>>> {
    let Sent { data, row, id, old_index, new_index } = serde_json::from_str(data)?;
    let [from, to] = [old_index, new_index].map(|index| usize::try_from(index).unwrap_or_default());
    let update = match name {
        "snapshot" => Update::Snapshot(data),
        "enter" => Update::Enter { index: to, row },
        "leave" => Update::Leave { index: from, id: Value::from_json(id) },
        "move" => Update::Move { from, to, row },
        "update" => Update::Change { index: to, row },
        "reset" => Update::Reset,
        _ => return Ok(None),
    };
    Ok(Some(update.try_map(|map| json::read(E::descriptor(), Part::Model, map))?))
}
