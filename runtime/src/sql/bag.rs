//! The keys of an extensible field in SQL. Queries and indexes get their expression from one place.
//!
//! No expression can fail, whatever a bag holds, since tenants give one key different types. What is
//! not of the key's type is null.
//!
//! Under row-level security PostgreSQL uses an index only for a condition that is leakproof, and no
//! way to take a value out of `jsonb` and compare it is. Subscripting an `hstore` and comparing text
//! are. So there a generated column beside each bag holds every value as text that sorts as it does.

use entigen_schema::{Column, Entity, Storage, ident};
use sha2::{Digest, Sha256};

use super::condition::SHORT_LIST;
use super::ddl::string_literal;
use super::{Param, Sql, decimal, quote};
use crate::extensible::{Definition, KeyType};
use crate::filter::expr::Test;
use crate::{Backend, Json, Value};

pub(crate) const INDEX_PREFIX: &str = "_entigen_key_";
/// How many characters of a string the generated column has. More might not fit an index entry.
const PREFIX_LENGTH: usize = 128;

/// Makes the function behind the generated columns. Stored rows hold its results, so what it gives
/// must never change. Its keys for numbers are those of [`number_key`].
pub(crate) const POSTGRES_SETUP: [&str; 3] = [
    "CREATE EXTENSION IF NOT EXISTS hstore",
    "SELECT set_config('search_path', current_setting('search_path') || ', ' || extnamespace::regnamespace, true)
FROM pg_extension WHERE extname = 'hstore'",
    "CREATE OR REPLACE FUNCTION _entigen_sort_keys(bag jsonb) RETURNS hstore
LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE RETURN (
    SELECT hstore(array_agg(entry.name), array_agg(entry.sort_key))
    FROM jsonb_each(CASE jsonb_typeof(bag) WHEN 'object' THEN bag END),
    LATERAL (SELECT jsonb_typeof(value) AS kind, CASE WHEN jsonb_typeof(value) NOT IN ('object', 'array') THEN value #>> '{}' END AS text) AS given,
    LATERAL (SELECT ltrim(translate(text, '-.', ''), '0') AS digits, length(split_part(text, '.', 2)) AS scale) AS number,
    LATERAL (VALUES
        ('t:' || key, CASE kind WHEN 'string' THEN left(text, 128) END),
        ('b:' || key, CASE kind WHEN 'boolean' THEN text END),
        ('n:' || key, CASE
            WHEN length(text) > 400 OR text !~ '^-?[0-9]+([.][0-9]+)?$' THEN NULL
            WHEN digits = '' THEN 'o'
            WHEN left(text, 1) <> '-' THEN 'p' || (500 + length(digits) - scale) || rtrim(digits, '0')
            ELSE 'n' || (500 - length(digits) + scale) || translate(rtrim(digits, '0'), '0123456789', '9876543210') || '~'
        END)
    ) AS entry (name, sort_key)
    WHERE entry.sort_key IS NOT NULL
)",
];

/// The name of the generated column beside the bag called `bag`.
pub(crate) fn shadow(bag: &str) -> String {
    ident::fit(format!("_entigen_{bag}"))
}

pub(crate) fn add_shadow(table: &str, bag: &str) -> String {
    let (table, shadow, bag) = (quote(table), quote(&shadow(bag)), quote(bag));
    format!(
        "ALTER TABLE {table} ADD COLUMN {shadow} hstore GENERATED ALWAYS AS (_entigen_sort_keys({bag})) STORED"
    )
}

pub(crate) fn drop_shadow(table: &str, bag: &str) -> String {
    format!("ALTER TABLE {} DROP COLUMN IF EXISTS {}", quote(table), quote(&shadow(bag)))
}

/// Text that sorts as the JSON number `text` does: its sign, its magnitude, and then its digits.
fn number_key(text: &str) -> String {
    let (mantissa, exponent) = text
        .split_once('e')
        .map_or((text, 0), |(mantissa, exponent)| (mantissa, exponent.parse().unwrap_or(0)));
    let scale = mantissa.split_once('.').map_or(0, |(_, fraction)| fraction.len());
    let digits = mantissa.replace(['-', '.'], "");
    let digits = digits.trim_start_matches('0');
    let (magnitude, digits) =
        (digits.len() as i64 - scale as i64 + exponent, digits.trim_end_matches('0'));
    match (digits.is_empty(), text.starts_with('-')) {
        (true, _) => "o".to_owned(),
        (false, false) => format!("p{}{digits}", 500 + magnitude),
        (false, true) => format!(
            "n{}{}~",
            500 - magnitude,
            digits.bytes().map(|digit| char::from(b'9' - (digit - b'0'))).collect::<String>()
        ),
    }
}

/// One key, in a query on `table` or else in an index.
struct Access<'a> {
    backend: Backend,
    table: Option<&'a str>,
    bag: &'a str,
    definition: &'a Definition,
}

impl Access<'_> {
    fn column(&self, name: &str) -> String {
        self.table.map_or_else(|| quote(name), |table| format!("{}.{}", quote(table), quote(name)))
    }

    /// The key is written out, since an index serves only the very expression that it was made on.
    fn literal(&self, before: &str, after: &str) -> String {
        string_literal(self.backend, &format!("{before}{}{after}", self.definition.key))
    }

    /// What is compared, sorted by and indexed.
    fn expression(&self) -> String {
        let (bag, kind) = (self.column(self.bag), self.definition.kind);
        if self.backend == Backend::Postgres {
            let family = match kind {
                KeyType::Json => {
                    return format!("nullif({bag} -> {}, 'null')", self.literal("", ""));
                }
                KeyType::Int | KeyType::Float | KeyType::Decimal => "n:",
                KeyType::Bool => "b:",
                _ => "t:",
            };
            return format!(
                "({}[{}] COLLATE \"C\")",
                self.column(&shadow(self.bag)),
                self.literal(family, "")
            );
        }
        let place = format!("{bag}, {}", self.literal("$.\"", "\""));
        match kind {
            KeyType::Json => format!("nullif(json_type({place}), 'null')"),
            KeyType::Int | KeyType::Float => format!(
                "(CASE WHEN json_type({place}) IN ('integer', 'real') THEN json_extract({place}) END)"
            ),
            KeyType::Bool => {
                format!("(CASE json_type({place}) WHEN 'true' THEN 1 WHEN 'false' THEN 0 END)")
            }
            KeyType::Decimal => format!(
                "(CASE json_type({place}) WHEN 'text' THEN {} END)",
                decimal::sort_key(&format!("json_extract({place})"))
            ),
            _ => format!("(CASE json_type({place}) WHEN 'text' THEN json_extract({place}) END)"),
        }
    }

    /// Whether [`expression`](Self::expression) has only the start of a long value.
    fn is_cut(&self) -> bool {
        self.backend == Backend::Postgres && self.definition.kind == KeyType::Text
    }

    /// The whole of a text value.
    fn whole_text(&self) -> String {
        if !self.is_cut() {
            return self.expression();
        }
        let (bag, key) = (self.column(self.bag), self.literal("", ""));
        format!(
            "(CASE jsonb_typeof({bag} -> {key}) WHEN 'string' THEN {bag} ->> {key} END COLLATE \"C\")"
        )
    }

    /// What to compare with `operands`. The start of a value decides against any that is shorter.
    fn compared_with(&self, operands: &[Value]) -> String {
        let is_long = |operand: &Value| {
            operand.as_str().is_some_and(|text| text.chars().count() >= PREFIX_LENGTH)
        };
        if operands.iter().any(is_long) { self.whole_text() } else { self.expression() }
    }

    /// `value` as the expression would give it.
    fn operand(&self, value: &Value) -> Value {
        match (self.backend, value) {
            (Backend::Sqlite, Value::Int(_) | Value::Float(_) | Value::Bool(_)) => value.clone(),
            (Backend::Sqlite, Value::Decimal(decimal)) => decimal::sort_key_of(*decimal).into(),
            (_, Value::Float(float)) => number_key(&Json::from(*float).to_string()).into(),
            (_, Value::Int(_) | Value::Decimal(_)) => number_key(&value.to_string()).into(),
            _ => value.to_string().into(),
        }
    }
}

impl Sql<'_> {
    pub(super) fn bag_test(
        &mut self,
        table: &str,
        bag: &Column,
        definition: &Definition,
        test: &Test,
    ) -> &mut Self {
        let access =
            Access { backend: self.backend, table: Some(table), bag: &bag.name, definition };
        match test {
            Test::IsNull => self.expression(&access.expression()).push(" IS NULL"),
            Test::In(values) if values.is_empty() => self.push("1 = 0"),
            Test::In(values) => {
                let operands = values.iter().map(|value| access.operand(value));
                self.expression(&access.compared_with(values));
                match self.backend {
                    Backend::Postgres => self.push(" = ANY(").placeholder(
                        Param::Made(operands.collect()),
                        Storage::Text,
                        "[]",
                    ),
                    Backend::Sqlite if values.len() <= SHORT_LIST => {
                        self.push(" IN (").each(operands, ", ", Self::bag_operand)
                    }
                    Backend::Sqlite => self
                        .push(" IN (SELECT value FROM json_each(")
                        .placeholder(Param::Made(operands.collect()), Storage::Text, "")
                        .push(")"),
                }
                .push(")")
            }
            Test::Compare(op, value) => {
                self.expression(&access.compared_with(std::slice::from_ref(value)))
                    .push(op.sql())
                    .bag_operand(access.operand(value));
                self
            }
            Test::Matches { pattern, ignore_case } => {
                self.matches(&access.whole_text(), pattern, *ignore_case)
            }
        }
    }

    fn bag_operand(&mut self, operand: Value) {
        match operand {
            // Read by the parser that reads the stored one, which may round differently from ours.
            Value::Float(float) => self
                .push("json_extract(")
                .bind_owned(Storage::Text, Json::from(float).to_string())
                .push(", '$')"),
            operand => self.bind_owned(Storage::Text, operand),
        };
    }

    pub(super) fn bag_order(
        &mut self,
        table: &str,
        bag: &Column,
        definition: &Definition,
        direction: &'static str,
    ) {
        let access =
            Access { backend: self.backend, table: Some(table), bag: &bag.name, definition };
        self.expression(&access.expression()).push(direction);
        if access.is_cut() {
            self.push(", ").expression(&access.whole_text()).push(direction);
        }
    }
}

pub(crate) struct Index {
    /// A hash, so that it is distinct, and tells no tenant what another calls its keys.
    pub name: String,
    pub create: String,
}

fn concurrently(backend: Backend) -> &'static str {
    if backend == Backend::Postgres { " CONCURRENTLY" } else { "" }
}

pub(crate) fn index(
    backend: Backend,
    entity: &Entity,
    bag: &Column,
    definition: &Definition,
) -> Index {
    let tenant = entity
        .tenant
        .map(|position| format!("{}, ", quote(&entity.columns[position].name)))
        .unwrap_or_default();
    let expression = Access { backend, table: None, bag: &bag.name, definition }.expression();
    let target = format!("{} ({tenant}{expression}, \"id\")", quote(&entity.table));
    let hash = crate::hex(&Sha256::digest(&target)[..12]);
    let name = format!("{INDEX_PREFIX}{hash}");
    Index {
        create: format!(
            "CREATE INDEX{} IF NOT EXISTS {} ON {target}",
            concurrently(backend),
            quote(&name)
        ),
        name,
    }
}

pub(crate) fn drop_index(backend: Backend, name: &str) -> String {
    format!("DROP INDEX{} IF EXISTS {}", concurrently(backend), quote(name))
}
