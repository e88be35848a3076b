//! What becomes of stored values when a column changes its type.

use entigen_schema::Storage::{self, Bool, Date, Decimal, Float, Int, Json, Text, Timestamp};

use super::ddl;
use crate::Backend;
use crate::migrate::layout::ColumnLayout;

const SQLITE_TIMESTAMP: &str = "%Y-%m-%dT%H:%M:%f000Z";

/// What a change of type can lose, to complete a sentence.
pub(crate) fn loss(from: Storage, to: Storage) -> Option<&'static str> {
    match (from, to) {
        _ if from == to => None,
        (_, Text) | (Int, Decimal) | (Bool, Int) | (Date, Timestamp) | (Text, Json) => None,
        (Int | Decimal | Float, Int | Decimal | Float) | (Int, Bool) => {
            Some("values may be rounded")
        }
        (Timestamp, Date) => Some("the time of day is lost"),
        (Text, _) => Some("text of another form is lost"),
        _ => Some("its values are lost"),
    }
}

/// The new value of a column, where `value` is the SQL for its old one.
pub(crate) fn expression(
    backend: Backend,
    value: &str,
    old: &ColumnLayout,
    new: &ColumnLayout,
) -> String {
    let converted = match backend {
        _ if old.storage == new.storage => value.to_owned(),
        Backend::Sqlite => on_sqlite(value, old.storage, new.storage),
        Backend::Postgres => on_postgres(value, old.storage, new.storage),
    };
    let may_be_null = old.nullable || loss(old.storage, new.storage).is_some();
    match new.default.as_ref().filter(|_| may_be_null && !new.nullable) {
        Some(default) => format!(
            "coalesce({converted}, {})",
            ddl::default_expression(backend, new.storage, default)
        ),
        None => converted,
    }
}

fn on_sqlite(x: &str, from: Storage, to: Storage) -> String {
    let if_number = |characters: &str, result: String| {
        format!("CASE WHEN {x} NOT GLOB '*[^{characters}-]*' AND json_valid({x}) THEN {result} END")
    };
    match (from, to) {
        (Bool, Text) => format!("CASE WHEN {x} THEN 'true' WHEN NOT {x} THEN 'false' END"),
        (Float, Text) => format!("nullif(quote({x}), 'NULL')"),
        (_, Text) | (Int, Decimal) => format!("CAST({x} AS TEXT)"),
        (Bool, Int) => x.to_owned(),
        (Int, Bool) => format!("{x} <> 0"),
        (Int | Decimal, Float) => format!("CAST({x} AS REAL)"),
        (Float | Decimal, Int) => format!("CAST({x} AS INTEGER)"),
        (Float, Decimal) => format!(
            "CASE WHEN {x} NOTNULL THEN rtrim(rtrim(printf('%.9f', round({x}, 9) + 0.0), '0'), '.') END"
        ),
        (Date, Timestamp) => format!("{x} || 'T00:00:00.000000Z'"),
        (Timestamp, Date) => format!("substr({x}, 1, 10)"),
        (Text, Json) => format!("CASE WHEN {x} NOTNULL THEN json_quote({x}) END"),
        (Text, Int) => if_number("0-9", format!("CAST({x} AS INTEGER)")),
        (Text, Float) => if_number("0-9.", format!("CAST({x} AS REAL)")),
        (Text, Decimal) => if_number("0-9.", x.to_owned()),
        (Text, Bool) => from_words(x),
        (Text, Date) => format!("CASE WHEN {x} GLOB '????-??-??*' THEN date({x}) END"),
        (Text, Timestamp) => {
            format!("CASE WHEN {x} GLOB '????-??-??*' THEN strftime('{SQLITE_TIMESTAMP}', {x}) END")
        }
        _ => "NULL".to_owned(),
    }
}

fn on_postgres(x: &str, from: Storage, to: Storage) -> String {
    let to_type = ddl::type_name(Backend::Postgres, to).to_lowercase();
    let if_like = |pattern: &str| format!("CASE WHEN {x} ~ '^{pattern}$' THEN {x}::{to_type} END");
    match (from, to) {
        (Timestamp, Text) => {
            format!("to_char({x} AT TIME ZONE 'UTC', 'YYYY-MM-DD\"T\"HH24:MI:SS.US\"Z\"')")
        }
        (Date, Text) => format!("to_char({x}, 'YYYY-MM-DD')"),
        (_, Text) | (Int, Decimal) | (Int | Decimal, Float) => format!("{x}::{to_type}"),
        (Bool, Int) => format!("{x}::int"),
        (Int, Bool) => format!("{x} <> 0"),
        (Float | Decimal, Int) => format!("trunc({x})::bigint"),
        (Float, Decimal) => format!("trim_scale(round({x}::numeric, 9))"),
        (Date, Timestamp) => format!("{x}::timestamp AT TIME ZONE 'UTC'"),
        (Timestamp, Date) => format!("({x} AT TIME ZONE 'UTC')::date"),
        (Text, Json) => format!("to_jsonb({x})"),
        (Text, Int) => if_like("-?(0|[1-9][0-9]*)"),
        (Text, Float | Decimal) => if_like("-?(0|[1-9][0-9]*)([.][0-9]+)?"),
        (Text, Bool) => from_words(x),
        (Text, Date | Timestamp) => if_like("[0-9]{4}-[0-9]{2}-[0-9]{2}.*"),
        _ => format!("NULL::{to_type}"),
    }
}

fn from_words(x: &str) -> String {
    format!("CASE WHEN {x} IN ('true', '1') THEN TRUE WHEN {x} IN ('false', '0') THEN FALSE END")
}
