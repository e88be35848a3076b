//! The one representation of a field's content, between typed structs, JSON and SQL.

use std::fmt;

use chrono::{DateTime, NaiveDate, SecondsFormat, Utc};
use rust_decimal::Decimal;
use serde::{Deserialize, Serialize, Serializer};

/// The content of one field of one row.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// No value.
    #[default]
    Null,
    /// A `bool`.
    Bool(bool),
    /// An `int`, or a key of an entity with integer ids.
    Int(i64),
    /// A `float`.
    Float(f64),
    /// A `decimal`.
    Decimal(Decimal),
    /// A `string`, `text`, `enum`, `uuid`, `image`, `file` or text key.
    Text(String),
    /// A `timestamp`.
    Timestamp(DateTime<Utc>),
    /// A `date`.
    Date(NaiveDate),
    /// A `json` document.
    Json(Box<serde_json::Value>),
}

/// The kind of [`Value`] that a column holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[allow(missing_docs)]
pub enum Storage {
    Bool,
    Int,
    Float,
    Decimal,
    Text,
    Timestamp,
    Date,
    Json,
}

impl Storage {
    /// Reads input for a column of this kind that arrived as JSON. A document stays as it is, even
    /// if it is a string or a number.
    pub fn value_from_json(self, json: serde_json::Value) -> Value {
        if self == Self::Json && !json.is_null() { json.into() } else { Value::from_json(json) }
    }
}

impl Value {
    /// Whether this is [`Value::Null`].
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    /// The text, if this is [`Value::Text`].
    pub fn as_str(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            _ => None,
        }
    }

    /// The integer, if this is [`Value::Int`].
    pub fn as_i64(&self) -> Option<i64> {
        match self {
            Self::Int(int) => Some(*int),
            _ => None,
        }
    }

    /// Reads input that arrived as JSON. Scalars become their own variants, so that they can be
    /// read as any field type; arrays and objects stay JSON.
    pub fn from_json(json: serde_json::Value) -> Self {
        use serde_json::Value as Json;
        match json {
            Json::Null => Self::Null,
            Json::Bool(flag) => Self::Bool(flag),
            Json::String(text) => Self::Text(text),
            Json::Number(number) => match (number.as_i64(), number.as_u64()) {
                (Some(int), _) => Self::Int(int),
                (None, Some(big)) => Self::Decimal(big.into()),
                (None, None) => number.as_f64().map_or(Self::Null, Self::Float),
            },
            compound => Self::Json(Box::new(compound)),
        }
    }

    /// The value as JSON. Decimals, timestamps and dates become strings. So does a float that is
    /// not finite, since null would pass for no value.
    pub fn into_json(self) -> serde_json::Value {
        match self {
            Self::Null => serde_json::Value::Null,
            Self::Bool(flag) => flag.into(),
            Self::Int(int) => int.into(),
            Self::Float(float) if float.is_finite() => float.into(),
            Self::Text(text) => text.into(),
            Self::Json(json) => *json,
            Self::Timestamp(at) => timestamp_text(&at).into(),
            Self::Float(_) | Self::Decimal(_) | Self::Date(_) => self.to_string().into(),
        }
    }
}

/// A timestamp in UTC with six decimals. The width is fixed so that text order is time order.
pub fn timestamp_text(at: &DateTime<Utc>) -> String {
    at.to_rfc3339_opts(SecondsFormat::Micros, true)
}

/// The numbers in a JSON list of them.
pub fn vector_of(value: &Value) -> Option<Vec<f32>> {
    let Value::Json(json) = value else {
        return None;
    };
    json.as_array()?.iter().map(|number| Some(number.as_f64()? as f32)).collect()
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.write_str("null"),
            Self::Bool(flag) => flag.fmt(f),
            Self::Int(int) => int.fmt(f),
            Self::Float(float) => float.fmt(f),
            Self::Decimal(decimal) => decimal.fmt(f),
            Self::Text(text) => text.fmt(f),
            Self::Timestamp(at) => timestamp_text(at).fmt(f),
            Self::Date(date) => date.fmt(f),
            Self::Json(json) if f.alternate() => json.fmt(f),
            Self::Json(json) => {
                f.write_str(&crate::numbers::to_text(json).map_err(|_| fmt::Error)?)
            }
        }
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Null => serializer.serialize_none(),
            Self::Bool(flag) => serializer.serialize_bool(*flag),
            Self::Int(int) => serializer.serialize_i64(*int),
            Self::Float(float) if float.is_finite() => serializer.serialize_f64(*float),
            Self::Text(text) => serializer.serialize_str(text),
            Self::Json(json) => json.serialize(serializer),
            Self::Float(_) | Self::Decimal(_) | Self::Timestamp(_) | Self::Date(_) => {
                serializer.collect_str(self)
            }
        }
    }
}

macro_rules! value_from {
    ($($source:ty => $variant:ident),* $(,)?) => {$(
        impl From<$source> for Value {
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}

value_from! {
    bool => Bool,
    i32 => Int,
    u32 => Int,
    i64 => Int,
    f64 => Float,
    Decimal => Decimal,
    &str => Text,
    &String => Text,
    String => Text,
    DateTime<Utc> => Timestamp,
    NaiveDate => Date,
    serde_json::Value => Json,
}

impl From<uuid::Uuid> for Value {
    fn from(uuid: uuid::Uuid) -> Self {
        Self::Text(uuid.to_string())
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}
