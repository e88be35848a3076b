//! Values as PostgreSQL sends and takes them. Decimals and JSON travel as text.

use std::borrow::Cow;

use entigen_schema::Storage;
use sqlx::error::BoxDynError;
use sqlx::postgres::{PgArguments, PgHasArrayType, PgRow, PgValueRef};
use sqlx::query::Query;
use sqlx::{Arguments, Column, Decode, Encode, Postgres, Row, Type, TypeInfo, ValueRef};

use crate::driver::{parse_text, unreadable};
use crate::model::FieldValue;
use crate::sql::{Param, Sql};
use crate::{Date, Result, Timestamp, Value};

pub(super) fn query(sql: &Sql<'_>) -> Result<Query<'static, Postgres, PgArguments>> {
    let mut arguments = PgArguments::default();
    arguments.reserve(sql.params.len(), 256);
    for param in &sql.params {
        bind(&mut arguments, param).map_err(sqlx::Error::Encode)?;
    }
    Ok(sqlx::query_with(sql.safe_text(), arguments))
}

/// The type follows the column even for null, since a prepared statement keeps its first types.
fn bind(arguments: &mut PgArguments, param: &Param<'_>) -> Result<(), BoxDynError> {
    fn copied<T: FieldValue>(value: &Value) -> Option<T> {
        T::from_value(value.clone())
    }

    let storage = match param {
        Param::One(storage, _) | Param::List(storage, _) => *storage,
        Param::Made(_) => Storage::Text,
    };
    match storage {
        Storage::Bool => add(arguments, param, copied::<bool>),
        Storage::Int => add(arguments, param, copied::<i64>),
        Storage::Float => add(arguments, param, copied::<f64>),
        Storage::Timestamp => add(arguments, param, copied::<Timestamp>),
        Storage::Date => add(arguments, param, copied::<Date>),
        Storage::Text | Storage::Decimal | Storage::Json => {
            add(arguments, param, |value| match value {
                Value::Null => None,
                Value::Text(text) => Some(Cow::Borrowed(text.as_str())),
                other => Some(Cow::Owned(other.to_string())),
            })
        }
    }
}

fn add<'a, T>(
    arguments: &mut PgArguments,
    param: &'a Param<'_>,
    convert: impl Fn(&'a Value) -> Option<T>,
) -> Result<(), BoxDynError>
where
    T: Encode<'a, Postgres> + Type<Postgres> + PgHasArrayType + 'a,
{
    match param {
        Param::One(_, value) => arguments.add(convert(value)),
        Param::Made(values) => arguments.add(values.iter().map(convert).collect::<Vec<_>>()),
        Param::List(_, values) => {
            arguments.add(values.iter().map(|value| convert(value)).collect::<Vec<_>>())
        }
    }
}

/// Types are checked on the first row alone, since they hold for the whole result.
pub(super) fn decode(
    row: &PgRow,
    output: &[Storage],
    values: &mut [Value],
    is_first: bool,
) -> Result<()> {
    for (position, (storage, value)) in output.iter().zip(values).enumerate() {
        if is_first {
            let found = row.try_column(position)?.type_info().name();
            if !fits(*storage, found) {
                return Err(unreadable(position, format!("the column's type is {found}")));
            }
        }
        *value = cell(row.try_get_raw(position)?, *storage)
            .map_err(|cause| unreadable(position, cause))?;
    }
    Ok(())
}

fn fits(storage: Storage, type_name: &str) -> bool {
    match storage {
        Storage::Bool => type_name == "BOOL",
        Storage::Int => matches!(type_name, "INT8" | "INT4" | "INT2"),
        Storage::Float => type_name == "FLOAT8",
        Storage::Timestamp => matches!(type_name, "TIMESTAMPTZ" | "TIMESTAMP"),
        Storage::Date => type_name == "DATE",
        Storage::Text | Storage::Decimal | Storage::Json => {
            matches!(type_name, "TEXT" | "VARCHAR" | "NAME")
        }
    }
}

fn cell(raw: PgValueRef<'_>, storage: Storage) -> Result<Value, BoxDynError> {
    if raw.is_null() {
        return Ok(Value::Null);
    }
    Ok(match storage {
        Storage::Text => raw.as_str()?.into(),
        Storage::Decimal | Storage::Json => parse_text(storage, raw.as_str()?)?,
        Storage::Bool => Value::Bool(Decode::<Postgres>::decode(raw)?),
        Storage::Int => Value::Int(Decode::<Postgres>::decode(raw)?),
        Storage::Float => Value::Float(Decode::<Postgres>::decode(raw)?),
        Storage::Timestamp => Value::Timestamp(Decode::<Postgres>::decode(raw)?),
        Storage::Date => Value::Date(Decode::<Postgres>::decode(raw)?),
    })
}
