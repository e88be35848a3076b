//! What generated code of format version 1 relies on.
//!
//! Committed output calls the macros here, so what they accept never changes. What they expand to
//! is private and may.

pub use crate::{
    __entigen_v1_debug as debug, __entigen_v1_enumeration as enumeration,
    __entigen_v1_model as model, __entigen_v1_new as new, __entigen_v1_patch as patch,
    __entigen_v1_scope as scope,
};

/// A JSON document from its text. Text that is not JSON stays a string.
pub fn json(text: &str) -> crate::Json {
    serde_json::from_str(text).unwrap_or_else(|_| text.into())
}

/// For the macros' expansions only.
pub mod private {
    pub use serde;

    pub use crate::model::json::{deserialize, serialize};
    pub use crate::model::{Descriptor, FieldValue, Fields, Model, Part, Reader, Writer};

    pub use crate::scope::detail::{ReachableFrom, Within};

    pub use crate::model::probe::{Probe, Unfit};

    /// The error for text that is no value of the enum `T`.
    pub fn unknown<T: FieldValue>(text: &str) -> crate::UnknownVariant {
        crate::UnknownVariant { text: text.to_owned(), expected: T::VALUES }
    }

    /// Whether each of `wanted` is among `values`, for checks at compile time.
    pub const fn all_among(mut wanted: &[&str], values: &[&str]) -> bool {
        while let [text, rest @ ..] = wanted {
            let mut at = 0;
            while at < values.len() && !is_same(text.as_bytes(), values[at].as_bytes()) {
                at += 1;
            }
            if at == values.len() {
                return false;
            }
            wanted = rest;
        }
        true
    }

    const fn is_same(mut first: &[u8], mut second: &[u8]) -> bool {
        while let ([a, first_rest @ ..], [b, second_rest @ ..]) = (first, second) {
            if *a != *b {
                return false;
            }
            (first, second) = (first_rest, second_rest);
        }
        first.is_empty() && second.is_empty()
    }

    /// Stands in code that is emitted beside a compile error, and so never runs.
    pub fn never<T>() -> T {
        unreachable!("this code was emitted beside a compile error")
    }
}

/// `model!(Post, [id, title, r#type as "type"])`: the struct holds rows, field by column.
#[doc(hidden)]
#[macro_export]
macro_rules! __entigen_v1_model {
    ($model:ident, $fields:tt $(, $option:ident)? $(,)?) => {
        $crate::__entigen_fields!($model, $model, Model, $fields $(, $option)?);

        impl $crate::v1::private::Model for $model {
            fn descriptor() -> &'static $crate::v1::private::Descriptor {
                static DESCRIPTOR: $crate::v1::private::Descriptor =
                    $crate::v1::private::Descriptor::of::<$model>();
                &DESCRIPTOR
            }
        }
    };
}

/// `new!(NewPost for Post, [title, body])`: the struct holds the values for a new row.
#[doc(hidden)]
#[macro_export]
macro_rules! __entigen_v1_new {
    ($new:ident for $model:ident, $fields:tt $(,)?) => {
        $crate::__entigen_fields!($new, $model, New, $fields);
    };
}

/// `patch!(PostPatch for Post, [title, body])`: the struct holds changes to a row.
#[doc(hidden)]
#[macro_export]
macro_rules! __entigen_v1_patch {
    ($patch:ident for $model:ident, $fields:tt $(,)?) => {
        $crate::__entigen_fields!($patch, $model, Patch, $fields);
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __entigen_fields {
    (@column $field:ident) => { ::core::stringify!($field) };
    (@column $field:ident $column:literal) => { $column };
    (@take $reader:ident $field:ident) => { $reader.take() };
    (@put $writer:ident $value:expr,) => { $writer.put($value) };
    (@take $reader:ident $field:ident unsure) => {{
        #[allow(unused_imports)]
        use $crate::v1::private::Unfit as _;
        $crate::v1::private::Probe::of(|fields: &Self| &fields.$field).take($reader)
    }};
    (@put $writer:ident $value:expr, unsure) => {{
        #[allow(unused_imports)]
        use $crate::v1::private::Unfit as _;
        $crate::v1::private::Probe::like($value).put($writer, $value)
    }};
    // Beside a derive's own error, so that uses of the struct add no more.
    ($name:ident, $model:ident, $part:ident, $fields:tt, broken) => {
        impl $crate::v1::private::Fields for $name {
            const COLUMNS: &'static [&'static str] = &[];

            fn read(_: &mut $crate::v1::private::Reader<'_>) -> Self {
                $crate::v1::private::never()
            }

            fn write(&self, _: &mut $crate::v1::private::Writer<'_>) {}
        }
    };
    (
        $name:ident, $model:ident, $part:ident,
        [$($field:ident $(as $column:literal)? $(: $unsure:ident)?),* $(,)?], without_serde
    ) => {
        impl $crate::v1::private::Fields for $name {
            const COLUMNS: &'static [&'static str] =
                &[$($crate::__entigen_fields!(@column $field $($column)?)),*];

            fn read(_reader: &mut $crate::v1::private::Reader<'_>) -> Self {
                Self { $($field: $crate::__entigen_fields!(@take _reader $field $($unsure)?)),* }
            }

            fn write(&self, _writer: &mut $crate::v1::private::Writer<'_>) {
                $($crate::__entigen_fields!(@put _writer &self.$field, $($unsure)?);)*
            }
        }
    };
    ($name:ident, $model:ident, $part:ident, $fields:tt) => {
        $crate::__entigen_fields!($name, $model, $part, $fields, without_serde);

        impl $crate::v1::private::serde::Serialize for $name {
            fn serialize<__S: $crate::v1::private::serde::Serializer>(
                &self,
                serializer: __S,
            ) -> ::core::result::Result<__S::Ok, __S::Error> {
                $crate::v1::private::serialize(
                    <$model as $crate::v1::private::Model>::descriptor(),
                    $crate::v1::private::Part::$part,
                    self,
                    serializer,
                )
            }
        }

        impl<'de> $crate::v1::private::serde::Deserialize<'de> for $name {
            fn deserialize<__D: $crate::v1::private::serde::Deserializer<'de>>(
                deserializer: __D,
            ) -> ::core::result::Result<Self, __D::Error> {
                $crate::v1::private::deserialize(
                    <$model as $crate::v1::private::Model>::descriptor(),
                    $crate::v1::private::Part::$part,
                    deserializer,
                )
            }
        }
    };
}

/// `debug!(User, [id, hidden(password_hash)])`: `Debug`, without the values of hidden fields.
#[doc(hidden)]
#[macro_export]
macro_rules! __entigen_v1_debug {
    (@name $field:ident) => { ::core::stringify!($field).trim_start_matches("r#") };
    (@field $out:ident $row:ident $field:ident) => {
        $out.field($crate::__entigen_v1_debug!(@name $field), &$row.$field)
    };
    (@field $out:ident $row:ident hidden($field:ident)) => {
        $out.field($crate::__entigen_v1_debug!(@name $field), &::core::format_args!("<hidden>"))
    };
    ($name:ident, [$($word:ident $(($field:ident))?),* $(,)?] $(,)?) => {
        impl ::core::fmt::Debug for $name {
            fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                let mut out = f.debug_struct(::core::stringify!($name));
                $($crate::__entigen_v1_debug!(@field out self $word $(($field))?);)*
                out.finish()
            }
        }
    };
}

/// `scope!(Post, owner = "…")`: a handle must name this much, or the compiler says these words.
#[doc(hidden)]
#[macro_export]
macro_rules! __entigen_v1_scope {
    ($model:ident $(, tenant = $tenant:literal)? $(, owner = $owner:literal)? $(,)?) => {
        // The traits are on `()`: were they on the scope, rustc would report `Reaches` in their place.
        const _: () = {
            $(
                #[diagnostic::on_unimplemented(message = $tenant, label = "this handle names no tenant")]
                pub trait __NamesTenant<S> {}
                #[diagnostic::do_not_recommend]
                impl __NamesTenant<$crate::scope::ByTenant> for () {}
                #[diagnostic::do_not_recommend]
                impl __NamesTenant<$crate::scope::ByTenantAndOwner> for () {}
            )?
            $(
                #[diagnostic::on_unimplemented(
                    message = $owner,
                    label = "this handle names no owner",
                    note = "back-office code that must see every owner's rows can call `.any_owner()`"
                )]
                pub trait __NamesOwner<S> {}
                #[diagnostic::do_not_recommend]
                impl __NamesOwner<$crate::scope::ByOwner> for () {}
                #[diagnostic::do_not_recommend]
                impl __NamesOwner<$crate::scope::ByTenantAndOwner> for () {}
            )?
            impl<__S> $crate::v1::private::ReachableFrom<__S> for $model
            where
                $($crate::__entigen_if!($tenant, ()): __NamesTenant<__S>,)?
                $($crate::__entigen_if!($owner, ()): __NamesOwner<__S>,)?
            {
            }
            impl<__S: $crate::scope::Reaches<$model>> $crate::v1::private::Within<__S> for $model {}
        };
    };
}

/// Gives a repetition the variable that it needs, and drops it.
#[doc(hidden)]
#[macro_export]
macro_rules! __entigen_if {
    ($present:tt, $type:ty) => {
        $type
    };
}

/// `enumeration!(PostStatus, [Draft = "draft"])`: the enum is stored as these strings.
#[doc(hidden)]
#[macro_export]
macro_rules! __entigen_v1_enumeration {
    ($name:ident, [$($variant:ident = $value:literal),+ $(,)?], without_serde) => {
        impl $name {
            /// Every value, in the order of its declaration.
            pub const ALL: &'static [Self] = &[$(Self::$variant),+];

            /// The string that is stored.
            pub const fn as_str(&self) -> &'static str {
                match self {
                    $(Self::$variant => $value,)+
                }
            }
        }

        impl ::core::str::FromStr for $name {
            type Err = $crate::UnknownVariant;

            fn from_str(text: &str) -> ::core::result::Result<Self, $crate::UnknownVariant> {
                match text {
                    $($value => ::core::result::Result::Ok(Self::$variant),)+
                    _ => ::core::result::Result::Err($crate::v1::private::unknown::<Self>(text)),
                }
            }
        }

        impl ::core::fmt::Display for $name {
            fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                f.pad(self.as_str())
            }
        }

        impl $crate::v1::private::FieldValue for $name {
            const VALUES: &'static [&'static str] = &[$($value),+];

            fn from_value(value: $crate::Value) -> ::core::option::Option<Self> {
                value.as_str()?.parse().ok()
            }

            fn to_value(&self) -> $crate::Value {
                ::core::convert::From::from(self.as_str())
            }

            fn placeholder() -> Self {
                let [first, ..] = [$(Self::$variant),+];
                first
            }
        }

        impl $crate::bounds::Comparable for $name {}
    };
    ($name:ident, $variants:tt $(,)?) => {
        $crate::__entigen_v1_enumeration!($name, $variants, without_serde);

        impl $crate::v1::private::serde::Serialize for $name {
            fn serialize<__S: $crate::v1::private::serde::Serializer>(
                &self,
                serializer: __S,
            ) -> ::core::result::Result<__S::Ok, __S::Error> {
                serializer.serialize_str(self.as_str())
            }
        }

        impl<'de> $crate::v1::private::serde::Deserialize<'de> for $name {
            fn deserialize<__D: $crate::v1::private::serde::Deserializer<'de>>(
                deserializer: __D,
            ) -> ::core::result::Result<Self, __D::Error> {
                let text: ::std::string::String =
                    $crate::v1::private::serde::Deserialize::deserialize(deserializer)?;
                text.parse().map_err($crate::v1::private::serde::de::Error::custom)
            }
        }
    };
}
