//! What becomes of stored values when a column changes its type.
//!
//! Both databases give the same value, or both give null. Their own casts round, wrap and guess,
//! each in its own way, so the harder conversions are written out in the files beside this one.
//! They are plain SQL, so that any tool can apply a migration. PostgreSQL allows no subquery where
//! a column changes its type, so there they are functions that last for the one migration.

use entigen_schema::Storage::{self, Bool, Date, Decimal, Float, Int, Json, Text, Timestamp};

use super::ddl;
use crate::Backend;
use crate::migrate::layout::ColumnLayout;

const POSTGRES_FUNCTIONS: [(&str, &str); 7] = [
    ("_entigen_float_to_text", include_str!("postgres/float_to_text.sql")),
    ("_entigen_json_to_text", include_str!("postgres/json_to_text.sql")),
    ("_entigen_text_to_decimal", include_str!("postgres/text_to_decimal.sql")),
    ("_entigen_text_to_float", include_str!("postgres/text_to_float.sql")),
    ("_entigen_text_to_int", include_str!("postgres/text_to_int.sql")),
    ("_entigen_text_to_json", include_str!("postgres/text_to_json.sql")),
    ("_entigen_text_to_timestamp", include_str!("postgres/text_to_timestamp.sql")),
];

/// What a change of type can lose, to complete a sentence.
pub(crate) fn loss(from: Storage, to: Storage) -> Option<&'static str> {
    match (from, to) {
        _ if from == to => None,
        (_, Text | Json) | (Int, Decimal) | (Bool, Int | Float | Decimal) | (Date, Timestamp) => {
            None
        }
        (Float | Decimal, Int) => Some("fractions are cut off, and values too large are lost"),
        (Float, Decimal) => Some("values of more than 28 digits are lost"),
        (Int | Decimal, Float) => Some("values with more digits than a float holds are lost"),
        (Int, Bool) => Some("every number but 0 becomes true"),
        (Timestamp, Date) => Some("the time of day is lost"),
        (Text, Date) => Some("any time of day, and text of another form, is lost"),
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
    // The default stands in for a null, and never for a value that does not convert.
    match new.default.as_ref().filter(|_| old.nullable && !new.nullable) {
        Some(default) => {
            let default = ddl::default_expression(backend, new.storage, default);
            format!("CASE WHEN {value} IS NULL THEN {default} ELSE {converted} END")
        }
        None => converted,
    }
}

/// PostgreSQL `statements`, between those that create and drop the functions that they call.
pub(crate) fn with_functions(statements: Vec<String>) -> Vec<String> {
    let is_called = |name: &str| statements.iter().any(|statement| statement.contains(name));
    let called: Vec<_> = POSTGRES_FUNCTIONS.iter().filter(|(name, _)| is_called(name)).collect();
    let creations =
        called.iter().map(|(name, body)| format!("CREATE FUNCTION {name}{}", from_file(body)));
    let drops = called.iter().map(|(name, _)| format!("DROP FUNCTION {name}"));
    creations.chain(statements).chain(drops).collect()
}

/// The same text whatever line ends the checkout has.
fn from_file(sql: &str) -> String {
    sql.trim_end().replace('\r', "")
}

fn on_sqlite(x: &str, from: Storage, to: Storage) -> String {
    let apply = |template: &str| from_file(template).replace("{value}", x);
    let from_timestamp_text = |result: &str| {
        apply(&include_str!("sqlite/text_to_timestamp.sql").replace("{result}", result))
    };
    let as_text = || on_sqlite(x, from, Text);
    match (from, to) {
        (Bool, Text | Json) => format!("CASE WHEN {x} THEN 'true' WHEN NOT {x} THEN 'false' END"),
        (Float, Text) => apply(include_str!("sqlite/float_to_text.sql")),
        (_, Text) | (Int | Bool, Decimal) | (Int, Json) => format!("CAST({x} AS TEXT)"),
        (Bool, Int) => x.to_owned(),
        (Int, Bool) => format!("{x} <> 0"),
        // SQLite compares an integer with a float exactly.
        (Int | Bool, Float) => {
            format!("CASE WHEN CAST({x} AS REAL) = {x} THEN CAST({x} AS REAL) END")
        }
        (Float, Int) => format!("CASE WHEN {} THEN CAST({x} AS INTEGER) END", fits_int(x)),
        (Decimal, Int) => {
            let whole = format!("replace(substr({x}, 1, instr({x} || '.', '.') - 1), '-0', '0')");
            on_sqlite(&whole, Text, Int)
        }
        (Float, Decimal) => on_sqlite(&as_text(), Text, Decimal),
        (Date, Timestamp) => format!("{x} || 'T00:00:00.000000Z'"),
        (Timestamp, Date) => format!("substr({x}, 1, 10)"),
        (Float, Json) => format!("{} || {}", as_text(), fraction_if_whole(x)),
        (Decimal | Date | Timestamp, Json) => format!("'\"' || {x} || '\"'"),
        (Text, Json) => apply(include_str!("sqlite/text_to_json.sql")),
        (Text, Int) => {
            format!(
                "CASE WHEN CAST(CAST({x} AS INTEGER) AS TEXT) = {x} THEN CAST({x} AS INTEGER) END"
            )
        }
        (Text | Decimal, Float) => apply(include_str!("sqlite/text_to_float.sql")),
        (Text, Decimal) => apply(include_str!("sqlite/text_to_decimal.sql")),
        (Text, Bool) => from_words(x),
        (Text, Date) => from_timestamp_text("day"),
        (Text, Timestamp) => from_timestamp_text(
            "CASE WHEN length(rtrim(fraction, '0')) <= 6 THEN utc || '.' || substr(fraction || '000000', 1, 6) || 'Z' END",
        ),
        // Null, in a form that shows which column it replaces.
        _ => format!("nullif({x}, {x})"),
    }
}

fn on_postgres(x: &str, from: Storage, to: Storage) -> String {
    let to_type = ddl::type_name(Backend::Postgres, to).to_lowercase();
    let as_text = || on_postgres(x, from, Text);
    match (from, to) {
        (Timestamp, Text) => {
            format!("to_char({x} AT TIME ZONE 'UTC', 'YYYY-MM-DD\"T\"HH24:MI:SS.US\"Z\"')")
        }
        (Date, Text) => format!("to_char({x}::timestamp, 'YYYY-MM-DD')"),
        (Float, Text) => format!("_entigen_float_to_text({x})"),
        (Json, Text) => format!("_entigen_json_to_text({x})"),
        (_, Text) | (Int, Decimal) => format!("{x}::{to_type}"),
        (Bool, Int | Float | Decimal) => format!("{x}::int"),
        (Int, Bool) => format!("{x} <> 0"),
        (Int, Float) => {
            let float = format!("{x}::float8");
            format!("CASE WHEN {} = {x} THEN {float} END", on_postgres(&float, Float, Int))
        }
        (Decimal, Float) => on_postgres(&as_text(), Text, Float),
        (Float, Int) => format!("CASE WHEN {} THEN trunc({x})::bigint END", fits_int(x)),
        (Decimal, Int) => on_postgres(&format!("trunc({x})::text"), Text, Int),
        (Float, Decimal) => on_postgres(&as_text(), Text, Decimal),
        (Date, Timestamp) => format!("{x}::timestamp AT TIME ZONE 'UTC'"),
        (Timestamp, Date) => format!("({x} AT TIME ZONE 'UTC')::date"),
        (Bool | Int, Json) => format!("to_jsonb({x})"),
        (Float, Json) => format!("({} || {})::jsonb", as_text(), fraction_if_whole(x)),
        (Decimal | Date | Timestamp, Json) => format!("to_jsonb({})", as_text()),
        (Text, Json) => format!("_entigen_text_to_json({x})"),
        (Text, Int) => format!("_entigen_text_to_int({x})"),
        (Text, Float) => format!("_entigen_text_to_float({x})"),
        (Text, Decimal) => format!("_entigen_text_to_decimal({x})"),
        (Text, Bool) => from_words(x),
        (Text, Date) => {
            let at =
                on_postgres(&format!("regexp_replace({x}, '[.][0-9]+', '.0')"), Text, Timestamp);
            format!("CASE WHEN {at} IS NOT NULL THEN left({x}, 10)::date END")
        }
        (Text, Timestamp) => format!("_entigen_text_to_timestamp({x})"),
        _ => format!("NULL::{to_type}"),
    }
}

fn fits_int(float: &str) -> String {
    format!("{float} >= -9223372036854775808.0 AND {float} < 9223372036854775808.0")
}

/// What keeps a whole float from being read as a JSON integer.
fn fraction_if_whole(float: &str) -> String {
    format!("CASE WHEN {float} = round({float}) THEN '.0' ELSE '' END")
}

fn from_words(x: &str) -> String {
    format!(
        "CASE WHEN {x} IN ('true', 'True', 'TRUE', '1') THEN TRUE WHEN {x} IN ('false', 'False', 'FALSE', '0') THEN FALSE END"
    )
}
