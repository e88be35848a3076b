//! The Rust types that a field can have.

use crate::{Date, Decimal, Json, Timestamp, Uuid, Value};

/// A type that a field can have.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be the type of an entity's field",
    note = "use String, i64, i32, f64, bool, Decimal, Uuid, Timestamp, Date, Json or Id<_>",
    note = "for an enum, add `#[derive(entigen::Enum)]`"
)]
pub trait FieldValue: Sized + Send + Sync + 'static {
    #[doc(hidden)]
    fn from_value(value: Value) -> Option<Self>;

    #[doc(hidden)]
    fn to_value(&self) -> Value;

    /// Stands in for a value that could not be read. Reading a struct then needs no early return,
    /// which keeps the code for each entity small.
    #[doc(hidden)]
    fn placeholder() -> Self;

    /// The strings of an enum.
    #[doc(hidden)]
    const VALUES: &[&str] = &[];
}

macro_rules! field_values {
    ($($type:ty: $pattern:pat => $read:expr,)*) => {$(
        impl FieldValue for $type {
            #[inline]
            fn from_value(value: Value) -> Option<Self> {
                match value {
                    $pattern => $read,
                    _ => None,
                }
            }

            fn to_value(&self) -> Value {
                self.clone().into()
            }

            fn placeholder() -> Self {
                Self::default()
            }
        }
    )*};
}

field_values! {
    String: Value::Text(text) => Some(text),
    i64: Value::Int(int) => Some(int),
    i32: Value::Int(int) => int.try_into().ok(),
    f64: Value::Float(float) => Some(float),
    bool: Value::Bool(flag) => Some(flag),
    Decimal: Value::Decimal(decimal) => Some(decimal),
    Uuid: Value::Text(text) => text.parse().ok(),
    Timestamp: Value::Timestamp(at) => Some(at),
    Date: Value::Date(date) => Some(date),
    Json: Value::Json(json) => Some(*json),
}

/// What to do with an optional field: a plain `Option` could not tell "keep" from "clear".
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change<T> {
    /// Leave it as it is. In a new row, use its default.
    #[default]
    Keep,
    /// Make it null.
    Clear,
    /// Give it this value.
    Set(T),
}

impl<T> From<Option<T>> for Change<T> {
    /// `None` clears the field.
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Clear, Self::Set)
    }
}

/// Text that is not a member of the enum that it was parsed as.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("`{text}` is not one of [{}]", expected.join(" "))]
pub struct UnknownVariant {
    pub(crate) text: String,
    pub(crate) expected: &'static [&'static str],
}
