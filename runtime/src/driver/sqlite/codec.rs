//! Values as SQLite stores them.

use std::borrow::Cow;

use chrono::{DateTime, NaiveDateTime};
use entigen_schema::Storage;
use sqlx::error::BoxDynError;
use sqlx::query::Query;
use sqlx::sqlite::{SqliteArguments, SqliteRow, SqliteValueRef};
use sqlx::{Arguments, Decode, Row, Sqlite, Type, ValueRef};

use crate::driver::{parse_text, unreadable};
use crate::sql::{Param, Sql};
use crate::{Error, Result, Value};

pub(super) enum Stored<'a> {
    Null,
    Int(i64),
    Float(f64),
    Text(Cow<'a, str>),
}

pub(super) fn stored<'a>(param: &'a Param<'_>) -> Result<Stored<'a>> {
    let text = |text: String| Stored::Text(text.into());
    Ok(match param {
        Param::List(_, values) => text(serde_json::to_string(values).map_err(Error::other)?),
        Param::Made(values) => text(serde_json::to_string(values).map_err(Error::other)?),
        Param::One(_, value) => match &**value {
            Value::Null => Stored::Null,
            Value::Bool(flag) => Stored::Int((*flag).into()),
            Value::Int(int) => Stored::Int(*int),
            Value::Float(float) => Stored::Float(*float),
            Value::Text(text) => Stored::Text(text.into()),
            Value::Timestamp(at) => text(entigen_schema::timestamp_text(at)),
            other => text(other.to_string()),
        },
    })
}

impl Stored<'_> {
    pub fn into_owned(self) -> Stored<'static> {
        match self {
            Self::Null => Stored::Null,
            Self::Int(int) => Stored::Int(int),
            Self::Float(float) => Stored::Float(float),
            Self::Text(text) => Stored::Text(text.into_owned().into()),
        }
    }

    /// Any column can hold anything, and SQLite itself would read text as the number zero.
    pub fn read_as(self, storage: Storage) -> Result<Value, BoxDynError> {
        match (self, storage) {
            (Self::Null, _) => Ok(Value::Null),
            (Self::Text(text), _) => from_text(storage, &text),
            (Self::Int(int), Storage::Bool) => Ok(Value::Bool(int != 0)),
            (Self::Int(int), Storage::Int) => Ok(Value::Int(int)),
            (Self::Int(int), Storage::Float) => Ok(Value::Float(int as f64)),
            (Self::Float(float), Storage::Float) => Ok(Value::Float(float)),
            (Self::Int(int), _) => from_text(storage, &int.to_string()),
            (Self::Float(float), _) => from_text(storage, &float.to_string()),
        }
    }
}

fn from_text(storage: Storage, text: &str) -> Result<Value, BoxDynError> {
    Ok(match storage {
        Storage::Text => text.into(),
        Storage::Decimal | Storage::Json => parse_text(storage, text)?,
        Storage::Timestamp => match DateTime::parse_from_rfc3339(text) {
            Ok(at) => at.to_utc().into(),
            // The form that SQLite's own functions write.
            Err(_) => NaiveDateTime::parse_from_str(text, "%F %T%.f")?.and_utc().into(),
        },
        _ => storage.coerce(text.into())?,
    })
}

pub(super) type Bound = Query<'static, Sqlite, SqliteArguments>;

pub(super) fn query(sql: &Sql<'_>) -> Result<Bound> {
    Ok(sqlx::query_with(sql.safe_text(), arguments(sql)?))
}

/// The statement between `BEGIN` and `COMMIT`, to be sent together.
pub(super) fn query_in_transaction(sql: &Sql<'_>) -> Result<Bound> {
    let text = format!("BEGIN; {}; COMMIT", sql.text);
    Ok(sqlx::query_with(sqlx::AssertSqlSafe(text), arguments(sql)?))
}

fn arguments(sql: &Sql<'_>) -> Result<SqliteArguments> {
    let mut arguments = SqliteArguments::default();
    arguments.reserve(sql.params.len(), 0);
    for param in &sql.params {
        let added = match stored(param)? {
            Stored::Null => arguments.add(None::<i64>),
            Stored::Int(int) => arguments.add(int),
            Stored::Float(float) => arguments.add(float),
            // The one form that sqlx keeps in a single allocation.
            Stored::Text(text) => arguments.add(std::sync::Arc::<str>::from(&*text)),
        };
        added.map_err(sqlx::Error::Encode)?;
    }
    Ok(arguments)
}

pub(super) fn decode(row: &SqliteRow, output: &[Storage], values: &mut [Value]) -> Result<()> {
    for (position, (storage, value)) in output.iter().zip(values).enumerate() {
        *value = cell(row.try_get_raw(position)?, *storage)
            .map_err(|cause| unreadable(position, cause))?;
    }
    Ok(())
}

fn cell(raw: SqliteValueRef<'_>, storage: Storage) -> Result<Value, BoxDynError> {
    let stored = if raw.is_null() {
        Stored::Null
    } else if <i64 as Type<Sqlite>>::compatible(&raw.type_info()) {
        Stored::Int(Decode::<Sqlite>::decode(raw)?)
    } else if <f64 as Type<Sqlite>>::compatible(&raw.type_info()) {
        Stored::Float(Decode::<Sqlite>::decode(raw)?)
    } else {
        Stored::Text(<&str as Decode<Sqlite>>::decode(raw)?.into())
    };
    stored.read_as(storage)
}
