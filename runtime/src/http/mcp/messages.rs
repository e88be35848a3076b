//! Adjusts JSON-RPC messages on their way to rmcp and back, for both transports.
//!
//! rmcp writes ids to the log as they are, so a line break in one would start a forged line. It also
//! parses numbers into floats, after which nobody can tell that one was rounded.

use std::collections::BTreeMap;

use entigen_schema::has_rounded_number;
use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use serde::Deserialize;
use serde_json::value::RawValue;

use crate::{Json, Record};

/// The parts of a message that rmcp may log.
const LOGGED: [&str; 4] = ["/id", "/method", "/params/requestId", "/params/protocolVersion"];
/// With all that is not ASCII, which has line breaks of its own.
const ESCAPED: &AsciiSet = &CONTROLS.add(b'%');
/// The key in `_meta` that names the arguments with rounded numbers.
const ROUNDED: &str = "entigen/rounded";

#[derive(Deserialize)]
struct Call<'a> {
    #[serde(borrow)]
    params: Params<'a>,
}

#[derive(Deserialize)]
struct Params<'a> {
    #[serde(borrow)]
    arguments: BTreeMap<String, &'a RawValue>,
}

/// The message for rmcp, if that differs from the one that was sent.
pub(super) fn incoming(sent: &[u8]) -> Option<Vec<u8>> {
    let sent = sent.strip_prefix("\u{feff}".as_bytes()).unwrap_or(sent);
    let mut message: Json = serde_json::from_slice(sent).ok()?;
    let mut is_changed = false;
    for pointer in LOGGED {
        if let Some(Json::String(text)) = message.pointer_mut(pointer) {
            let escaped = utf8_percent_encode(text, ESCAPED).to_string();
            is_changed |= escaped != *text;
            *text = escaped;
        }
    }
    let arguments = serde_json::from_slice::<Call<'_>>(sent).map(|call| call.params.arguments);
    let rounded: Vec<String> = (arguments.into_iter().flatten())
        .filter(|(_, value)| has_rounded_number(value.get()))
        .map(|(name, _)| name)
        .collect();
    if let Some(params) = message.get_mut("params").and_then(Json::as_object_mut)
        && !rounded.is_empty()
    {
        let meta = params.entry("_meta").or_insert(Json::Null);
        if !meta.is_object() {
            *meta = Record::new().into();
        }
        meta[ROUNDED] = rounded.into();
        is_changed = true;
    }
    is_changed.then(|| message.to_string().into_bytes())
}

/// The answer under the id that the caller gave, if [`incoming`] has changed that.
pub(super) fn outgoing(answer: &[u8]) -> Option<Vec<u8>> {
    let mut message: BTreeMap<String, &RawValue> = serde_json::from_slice(answer).ok()?;
    let id: String = serde_json::from_str(message.get("id")?.get()).ok()?;
    let given = Some(percent_decode_str(&id).decode_utf8_lossy()).filter(|given| *given != id)?;
    let given = serde_json::value::to_raw_value(&given).ok()?;
    message.insert("id".to_owned(), &given);
    serde_json::to_vec(&message).ok()
}

/// The arguments in which [`incoming`] has found a rounded number.
pub(super) fn rounded_arguments(meta: &Record) -> impl Iterator<Item = &str> {
    meta.get(ROUNDED).and_then(Json::as_array).into_iter().flatten().filter_map(Json::as_str)
}
