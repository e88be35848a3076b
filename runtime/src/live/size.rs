//! About how much memory a value takes, which for small JSON objects is many times their text.

use crate::{Json, Record};

/// A map allocates room for eleven entries at a time.
const MAP_NODE: usize = 11 * (size_of::<String>() + size_of::<Json>());

#[cfg(feature = "live")]
pub(super) fn of_row(row: &[crate::Value]) -> usize {
    let heap = |value: &crate::Value| match value {
        crate::Value::Text(text) => text.len(),
        crate::Value::Json(json) => of_json(json),
        _ => 0,
    };
    size_of_val(row) + row.iter().map(heap).sum::<usize>()
}

pub(super) fn of_record(record: &Record) -> usize {
    let entries = record.iter().map(|(key, value)| key.len() + of_json(value));
    record.len().div_ceil(11) * MAP_NODE + entries.sum::<usize>()
}

fn of_json(json: &Json) -> usize {
    match json {
        Json::String(text) => text.len(),
        Json::Array(items) => size_of_val(&items[..]) + items.iter().map(of_json).sum::<usize>(),
        Json::Object(record) => of_record(record),
        _ => 0,
    }
}
