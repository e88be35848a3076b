//! Values as SQLite stores them.

use chrono::{DateTime, NaiveDateTime};
use entigen_schema::Storage;
use sqlx::error::BoxDynError;
use sqlx::query::Query;
use sqlx::sqlite::{SqliteArguments, SqliteRow, SqliteValueRef};
use sqlx::{Arguments, Decode, Row, Sqlite, Type, ValueRef};

use crate::driver::{parse_text, unreadable};
use crate::sql::{Param, Sql};
use crate::{Result, Value};

pub(super) fn query(sql: &Sql<'_>) -> Result<Query<'static, Sqlite, SqliteArguments>> {
    let mut arguments = SqliteArguments::default();
    arguments.reserve(sql.params.len(), 0);
    for param in &sql.params {
        bind(&mut arguments, param).map_err(sqlx::Error::Encode)?;
    }
    Ok(sqlx::query_with(sql.safe_text(), arguments))
}

fn bind(arguments: &mut SqliteArguments, param: &Param<'_>) -> Result<(), BoxDynError> {
    match param {
        Param::List(_, values) => arguments.add(serde_json::to_string(values)?),
        Param::Made(values) => arguments.add(serde_json::to_string(values)?),
        Param::One(_, value) => match &**value {
            Value::Null => arguments.add(None::<i64>),
            Value::Bool(flag) => arguments.add(flag),
            Value::Int(int) => arguments.add(int),
            Value::Float(float) => arguments.add(float),
            Value::Text(text) => arguments.add(text),
            Value::Timestamp(at) => arguments.add(entigen_schema::timestamp_text(at)),
            other => arguments.add(other.to_string()),
        },
    }
}

pub(super) fn decode(row: &SqliteRow, output: &[Storage], values: &mut [Value]) -> Result<()> {
    for (position, (storage, value)) in output.iter().zip(values).enumerate() {
        *value = cell(row.try_get_raw(position)?, *storage)
            .map_err(|cause| unreadable(position, cause))?;
    }
    Ok(())
}

fn cell(raw: SqliteValueRef<'_>, storage: Storage) -> Result<Value, BoxDynError> {
    if raw.is_null() {
        return Ok(Value::Null);
    }
    // Any column can hold anything, and SQLite would read text as the number zero.
    let is_integer = || <i64 as Type<Sqlite>>::compatible(&raw.type_info());
    let is_float = || <f64 as Type<Sqlite>>::compatible(&raw.type_info());
    Ok(match storage {
        Storage::Bool if is_integer() => Value::Bool(Decode::<Sqlite>::decode(raw)?),
        Storage::Int if is_integer() => Value::Int(Decode::<Sqlite>::decode(raw)?),
        Storage::Float if is_float() || is_integer() => {
            Value::Float(Decode::<Sqlite>::decode(raw)?)
        }
        _ => from_text(storage, Decode::<Sqlite>::decode(raw)?)?,
    })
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
