//! One key of a bag, and the values that it takes.

use std::sync::Arc;

use chrono::NaiveTime;
use entigen_schema::{Column, Problems, check, closest};
use serde::{Deserialize, Serialize};

use crate::decl::{FieldDecl, FieldType};
use crate::{Json, Value};

const MAX_KEY_CHARACTERS: usize = 64;
const MAX_VALUE_BYTES: usize = 64 << 10;

/// What a key holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", try_from = "String")]
#[non_exhaustive]
pub enum KeyType {
    /// A string.
    Text,
    /// A whole number of 64 bits.
    Int,
    /// A finite 64-bit float.
    Float,
    /// An exact number of up to 28 digits, stored as a string.
    Decimal,
    /// True or false.
    Bool,
    /// A UUID, stored in lower case.
    Uuid,
    /// A day, as `YYYY-MM-DD`.
    Date,
    /// An instant, stored in UTC with six decimals.
    Timestamp,
    /// A time of day, stored as `HH:MM:SS` with six decimals.
    Time,
    /// Anything. It can only be tested for null.
    Json,
}

/// Each type's own name, and then those that SQL has for it.
const NAMES: [(KeyType, &[&str]); 10] = [
    (
        KeyType::Text,
        &[
            "text",
            "string",
            "varchar",
            "character varying",
            "char",
            "character",
            "bpchar",
            "citext",
            "name",
        ],
    ),
    (KeyType::Int, &["int", "integer", "smallint", "bigint", "int2", "int4", "int8"]),
    (
        KeyType::Float,
        &["float", "number", "real", "double", "double precision", "float4", "float8"],
    ),
    (KeyType::Decimal, &["decimal", "numeric", "money"]),
    (KeyType::Bool, &["bool", "boolean"]),
    (KeyType::Uuid, &["uuid"]),
    (KeyType::Date, &["date"]),
    (KeyType::Timestamp, &["timestamp", "timestamptz", "timestamp with time zone", "datetime"]),
    (KeyType::Time, &["time"]),
    (KeyType::Json, &["json", "jsonb"]),
];

impl TryFrom<String> for KeyType {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        let known = NAMES
            .iter()
            .find(|(_, names)| names.iter().any(|known| known.eq_ignore_ascii_case(&name)));
        known.map(|(kind, _)| *kind).ok_or_else(|| {
            format!("unknown type `{name}` ({})", closest(&name, NAMES.map(|(_, names)| names[0])))
        })
    }
}

impl KeyType {
    pub(crate) fn has_ranges(self) -> bool {
        !matches!(self, Self::Text | Self::Uuid | Self::Bool | Self::Json)
    }

    fn field_type(self) -> FieldType {
        match self {
            Self::Text | Self::Time => FieldType::String,
            Self::Int => FieldType::Int,
            Self::Float => FieldType::Float,
            Self::Decimal => FieldType::Decimal,
            Self::Bool => FieldType::Bool,
            Self::Uuid => FieldType::Uuid,
            Self::Date => FieldType::Date,
            Self::Timestamp => FieldType::Timestamp,
            Self::Json => FieldType::Json,
        }
    }
}

/// One key of a bag, as a tenant has defined it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
#[non_exhaustive]
pub struct Definition {
    /// Kept as it is written: up to 64 letters, digits, `_` and `-`.
    pub key: String,
    /// What it holds.
    #[serde(rename = "type")]
    pub kind: KeyType,
    /// Whether every row must have it.
    #[serde(default)]
    pub required: bool,
    /// Whether a filter may name it.
    #[serde(default = "yes")]
    pub filterable: bool,
    /// Whether a sort may name it.
    #[serde(default = "yes")]
    pub sortable: bool,
    /// The only values that it takes.
    pub allowed: Option<Vec<Json>>,
    /// The least number.
    pub min: Option<Json>,
    /// The greatest number.
    pub max: Option<Json>,
    /// The fewest characters.
    pub min_length: Option<u32>,
    /// The most characters.
    pub max_length: Option<u32>,
    /// A regular expression that must match somewhere in the text.
    pub pattern: Option<String>,
    /// What to call it in forms and schemas.
    pub label: Option<String>,
}

fn yes() -> bool {
    true
}

impl Definition {
    pub(crate) fn wants_index(&self) -> bool {
        (self.filterable || self.sortable) && self.kind != KeyType::Json
    }

    /// What is wrong with it, apart from what would be wrong with a field.
    fn flaw(&self) -> Option<String> {
        let is_plain = |c: char| c.is_alphanumeric() || c == '_' || c == '-';
        let is_number = matches!(self.kind, KeyType::Int | KeyType::Float | KeyType::Decimal);
        Some(
            if !(1..=MAX_KEY_CHARACTERS).contains(&self.key.chars().count())
                || !self.key.chars().all(is_plain)
            {
                format!("must be a key of 1 to {MAX_KEY_CHARACTERS} letters, digits, `_` and `-`")
            } else if !is_number && (self.min.is_some() || self.max.is_some()) {
                "has `min` or `max`, which are for numbers; text takes `minLength` and `maxLength`"
                    .to_owned()
            } else if self.kind != KeyType::Text
                && (self.min_length.or(self.max_length).is_some() || self.pattern.is_some())
            {
                "has a length or a pattern, which are for text".to_owned()
            } else if self.allowed.as_ref().is_some_and(Vec::is_empty) {
                "allows no value at all".to_owned()
            } else {
                return None;
            },
        )
    }
}

/// A checked definition. Its rules are those of a column, so that the two can never disagree.
#[derive(Debug)]
pub(crate) struct BagKey {
    pub definition: Definition,
    pub column: Column,
    /// In their stored form.
    pub allowed: Vec<Value>,
}

impl BagKey {
    /// The error completes a sentence about the key.
    pub fn new(definition: Definition) -> Result<Arc<Self>, String> {
        if let Some(flaw) = definition.flaw() {
            return Err(flaw);
        }
        let bound = |number: &Option<Json>, length: Option<u32>| {
            number.clone().map(Value::from_json).or(length.map(Value::from))
        };
        let mut field = FieldDecl::new("key", definition.kind.field_type());
        (field.required, field.pattern) = (definition.required, definition.pattern.clone());
        (field.min, field.max) = (
            bound(&definition.min, definition.min_length),
            bound(&definition.max, definition.max_length),
        );
        let mut problems = Problems::default();
        let column = check::column("bag", &field, &mut problems);
        if let Some(problem) = problems.errors().next() {
            return Err(format!(
                "has a rule that is not sound: {}",
                problem.message.replace(" of `bag.key`", "")
            ));
        }
        let mut key = Self { definition, column, allowed: Vec::new() };
        let member = |given: &Json| {
            key.accept(given.clone()).map_err(|rule| format!("allows {given}, which {rule}"))
        };
        key.allowed =
            key.definition.allowed.iter().flatten().map(member).collect::<Result<_, _>>()?;
        Ok(Arc::new(key))
    }

    /// `given` in its stored form, or the first rule that it breaks.
    pub fn accept(&self, given: Json) -> Result<Value, String> {
        let size = match &given {
            Json::String(text) => text.len(),
            Json::Array(_) | Json::Object(_) => given.to_string().len(),
            _ => 0,
        };
        let value = match (self.definition.kind, given) {
            _ if size > MAX_VALUE_BYTES => return Err("is over the limit of 64 KiB".to_owned()),
            (KeyType::Json, document) => document.into(),
            // A column takes these as text too, since forms and query strings have nothing else.
            (KeyType::Int, Json::String(_)) => return Err("must be an integer".to_owned()),
            (KeyType::Float, Json::String(_)) => return Err("must be a number".to_owned()),
            (KeyType::Bool, Json::String(_) | Json::Number(_)) => {
                return Err("must be a boolean".to_owned());
            }
            (_, scalar) => Value::from_json(scalar),
        };
        let value = self.column.accept(self.coerce(value)?)?;
        if !self.allowed.is_empty() && !self.allowed.contains(&value) {
            return Err(format!("must be one of {}", serde_json::json!(self.allowed)));
        }
        Ok(value)
    }

    /// Gives `value` the key's type, without its rules.
    pub fn coerce(&self, value: Value) -> Result<Value, String> {
        match self.column.coerce(value)? {
            Value::Text(text) if self.definition.kind == KeyType::Time => {
                let time: NaiveTime =
                    text.parse().map_err(|_| "must be a time of day (HH:MM:SS)")?;
                Ok(time.format("%H:%M:%S%.6f").to_string().into())
            }
            value => Ok(value),
        }
    }

    /// Whether `stored` passes, and is in the form that queries expect.
    pub fn check_stored(&self, stored: &Json) -> Result<(), String> {
        let value = self.accept(stored.clone())?;
        if self.definition.kind == KeyType::Float || value.into_json() == *stored {
            return Ok(());
        }
        Err("is not stored in the form that this type has".to_owned())
    }

    /// Its value in a stored bag. What is not of its type counts as null, as it does in SQL.
    pub fn value_in(&self, bag: &Value) -> Value {
        let Value::Json(bag) = bag else {
            return Value::Null;
        };
        let stored = bag.get(&self.definition.key).cloned().unwrap_or_default();
        let is_string_type =
            !matches!(self.definition.kind, KeyType::Int | KeyType::Float | KeyType::Bool);
        if stored.is_string() == is_string_type {
            self.coerce(Value::from_json(stored)).unwrap_or_default()
        } else {
            Value::Null
        }
    }
}
