//! Reads the rows of an embedded JSON file.

use std::collections::BTreeMap;

use serde_json::value::RawValue;

use crate::Value;
use crate::decl::SeedRow;

/// The error completes a sentence about the file.
pub(super) fn rows(path: &str, content: &[u8]) -> Result<Vec<SeedRow>, String> {
    if path.trim().is_empty() {
        return Err("needs a path, which is its name in the ledger".to_owned());
    }
    let text = std::str::from_utf8(content).map_err(|_| "is not UTF-8".to_owned())?;
    let text = text.trim_start_matches('\u{feff}');
    let maps: Vec<BTreeMap<String, &RawValue>> = match serde_json::from_str(text) {
        Err(_) if text.trim().is_empty() => Vec::new(),
        maps => maps.map_err(|error| format!("is not a JSON list of maps: {error}"))?,
    };
    if maps.is_empty() {
        return Err("has no rows, and would be recorded as done".to_owned());
    }
    let row = |map: BTreeMap<String, &RawValue>| {
        map.into_iter()
            .try_fold(SeedRow::new(), |row, (column, raw)| Ok(row.set(&column, value(raw)?)))
    };
    maps.into_iter()
        .map(row)
        .collect::<serde_json::Result<_>>()
        .map_err(|error| format!("is not valid JSON: {error}"))
}

/// A number stays as written, so that a decimal loses no digit to a float. So does a document
/// with a number that would be rounded, which its column then refuses.
fn value(raw: &RawValue) -> serde_json::Result<Value> {
    let is_number = raw.get().starts_with(|c: char| c == '-' || c.is_ascii_digit());
    if is_number || entigen_schema::has_rounded_number(raw.get()) {
        return Ok(raw.get().into());
    }
    serde_json::from_str(raw.get()).map(Value::from_json)
}
