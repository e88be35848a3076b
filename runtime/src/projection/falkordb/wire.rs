//! Values as FalkorDB takes and sends them. It has no binding: parameters are literals before the query.

use entigen_schema::ident;
use redis::Value as Reply;

use crate::{Error, Json, Result, Value};

/// A label, type or key that the schema has checked.
pub(super) fn name(checked: &str) -> String {
    format!("`{checked}`")
}

/// A property holds no map, so a document is its JSON text.
pub(super) fn property(value: &Value) -> Json {
    match value {
        Value::Json(document) => document.to_string().into(),
        other => other.clone().into_json(),
    }
}

fn checked(key: &str) -> Result<&str> {
    ident::flaw(key)
        .map_or(Ok(key), |flaw| Err(Error::InvalidQuery(format!("the Cypher name `{key}` {flaw}"))))
}

fn literal(value: &Json) -> Result<String> {
    Ok(match value {
        Json::String(text) if text.contains('\0') => {
            return Err(Error::InvalidQuery("Cypher takes no NUL character".to_owned()));
        }
        Json::String(text) => format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"")),
        Json::Array(items) => {
            format!("[{}]", items.iter().map(literal).collect::<Result<Vec<_>>>()?.join(","))
        }
        Json::Object(map) => {
            let entries = map
                .iter()
                .filter(|(_, value)| !value.is_null())
                .map(|(key, value)| Ok(format!("{}:{}", name(checked(key)?), literal(value)?)));
            format!("{{{}}}", entries.collect::<Result<Vec<_>>>()?.join(","))
        }
        scalar => scalar.to_string().replace('+', ""),
    })
}

pub(super) fn statement(query: &str, parameters: &Json) -> Result<String> {
    if !parameters.is_object() && !parameters.is_null() {
        return Err(Error::InvalidQuery(
            "the parameters of a Cypher query must be a map".to_owned(),
        ));
    }
    let given = parameters
        .as_object()
        .into_iter()
        .flatten()
        .map(|(key, value)| Ok(format!("{}={} ", checked(key)?, literal(value)?)));
    let given: String = given.collect::<Result<_>>()?;
    Ok(if given.is_empty() { query.to_owned() } else { format!("CYPHER {given}{query}") })
}

pub(super) fn failure(error: redis::RedisError) -> Error {
    const PASSING: [&str; 9] = [
        "LOADING",
        "READONLY",
        "NOAUTH",
        "WRONGPASS",
        "NOPERM",
        "OOM",
        "MISCONF",
        "MASTERDOWN",
        "Max",
    ];
    match error.code() {
        Some("Query") if error.detail() == Some("timed out") => Error::InvalidQuery(
            "FalkorDB stopped the query after 15 s, or at a lower `TIMEOUT_MAX` or `TIMEOUT_DEFAULT`".to_owned(),
        ),
        Some(code) if !PASSING.contains(&code) => Error::InvalidQuery(format!(
            "FalkorDB refused it: {code} {}",
            error.detail().unwrap_or_default()
        )),
        _ => Error::unavailable(format!("FalkorDB cannot be reached: {error}")),
    }
}

fn unreadable() -> Error {
    Error::InvalidQuery("only plain values, lists and maps can be returned; for a node or an edge, return its `properties(…)`".to_owned())
}

fn items(reply: Reply) -> Result<Vec<Reply>> {
    reply.into_sequence().map_err(|_| unreadable())
}

/// Reads a compact result: its header, its rows and its statistics.
pub(super) fn rows(reply: Reply) -> Result<Vec<Vec<Json>>> {
    let Ok([_, rows, _]) = <[Reply; 3]>::try_from(items(reply.extract_error().map_err(failure)?)?)
    else {
        return Ok(Vec::new());
    };
    items(rows)?.into_iter().map(|row| items(row)?.into_iter().map(cell).collect()).collect()
}

fn text(reply: Reply) -> Result<String> {
    redis::from_redis_value(reply).map_err(|_| unreadable())
}

fn cell(reply: Reply) -> Result<Json> {
    let Ok([Reply::Int(kind), value]) = <[Reply; 2]>::try_from(items(reply)?) else {
        return Err(unreadable());
    };
    Ok(match (kind, value) {
        (1, _) => Json::Null,
        (2, value) => text(value)?.into(),
        (3, Reply::Int(int)) => int.into(),
        (4, value) => (text(value)? == "true").into(),
        (5, value) => text(value)?.parse::<f64>().map_err(|_| unreadable())?.into(),
        (6, list) => items(list)?.into_iter().map(cell).collect::<Result<_>>()?,
        (10, entries) => {
            let (mut entries, mut map) = (items(entries)?.into_iter(), serde_json::Map::new());
            while let Some((key, value)) = entries.next().zip(entries.next()) {
                map.insert(text(key)?, cell(value)?);
            }
            map.retain(|key, _| !key.starts_with("_entigen_"));
            map.into()
        }
        _ => return Err(unreadable()),
    })
}
