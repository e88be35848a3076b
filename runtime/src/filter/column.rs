use std::borrow::Cow;
use std::marker::PhantomData;

use super::expr::{Expr, Op, Test};
use super::{Filter, Name, Order, Sort};
use crate::model::FieldValue;
use crate::{Date, Decimal, Entity, Id, Json, Timestamp, Uuid, Value};

/// A column of `E` that holds `T`, from which filters and sort keys are made.
pub struct Column<E, T> {
    pub(crate) name: Name,
    types: PhantomData<fn() -> (E, T)>,
}

/// Stands for the entity in filters on one that is known only by name.
#[derive(Debug)]
pub enum Dynamic {}

/// A column of an entity that is known only by name. The query checks it when it runs.
pub fn column(name: impl Into<String>) -> Column<Dynamic, Value> {
    Column { name: Cow::Owned(name.into()), types: PhantomData }
}

/// A value that a column of `T` can be compared with: anything that is `Into<T>`.
#[diagnostic::on_unimplemented(
    message = "a column of `{T}` cannot be compared with `{Self}`",
    label = "this is not of the column's type"
)]
pub trait Operand<T> {
    #[doc(hidden)]
    fn into_operand(self) -> T;
}

#[diagnostic::do_not_recommend]
impl<T, V: Into<T>> Operand<T> for V {
    fn into_operand(self) -> T {
        self.into()
    }
}

/// A field type that can be compared and sorted, which is all but JSON.
#[diagnostic::on_unimplemented(message = "a column of `{Self}` cannot be compared or sorted")]
pub trait Comparable: FieldValue {}

/// A field type that can be matched against text.
#[diagnostic::on_unimplemented(message = "a column of `{Self}` cannot be matched against text")]
pub trait Textual: FieldValue + crate::sealed::Sealed {}

impl Comparable for String {}
impl Comparable for i64 {}
impl Comparable for i32 {}
impl Comparable for f64 {}
impl Comparable for bool {}
impl Comparable for Decimal {}
impl Comparable for Uuid {}
impl Comparable for Timestamp {}
impl Comparable for Date {}
impl<E: Entity> Comparable for Id<E> {}
impl Comparable for Value {}
impl crate::sealed::Sealed for String {}
impl Textual for String {}
impl crate::sealed::Sealed for Value {}
impl Textual for Value {}

impl FieldValue for Value {
    fn from_value(value: Value) -> Option<Self> {
        Some(value)
    }

    fn to_value(&self) -> Value {
        self.clone()
    }

    fn placeholder() -> Self {
        Self::Null
    }
}

macro_rules! comparisons {
    ($($(#[$meta:meta])* $method:ident => $op:ident,)*) => {$(
        $(#[$meta])*
        pub fn $method(&self, value: impl Operand<T>) -> Filter<E>
        where
            T: Comparable,
        {
            self.test(Test::Compare(Op::$op, value.into_operand().to_value()))
        }
    )*};
}

macro_rules! text_tests {
    ($($(#[$meta:meta])* $method:ident($text:ident) => $test:expr,)*) => {$(
        $(#[$meta])*
        pub fn $method(&self, $text: impl AsRef<str>) -> Filter<E>
        where
            T: Textual,
        {
            let $text = $text.as_ref();
            self.test($test)
        }
    )*};
}

impl<E, T> Column<E, T> {
    /// The column declared as `name`.
    pub const fn new(name: &'static str) -> Self {
        Self { name: Cow::Borrowed(name), types: PhantomData }
    }

    /// The declared name.
    pub fn name(&self) -> &str {
        &self.name
    }

    comparisons! {
        /// Equal to `value`.
        eq => Eq,
        /// Neither equal to `value` nor null.
        ne => Ne,
        /// Greater than `value`.
        gt => Gt,
        /// Greater than or equal to `value`.
        gte => Ge,
        /// Less than `value`.
        lt => Lt,
        /// Less than or equal to `value`.
        lte => Le,
    }

    /// From `low` to `high`, both included.
    pub fn between(&self, low: impl Operand<T>, high: impl Operand<T>) -> Filter<E>
    where
        T: Comparable,
    {
        self.gte(low).and(self.lte(high))
    }

    /// Equal to one of `values`, of which there may be any number. With none, no row matches.
    pub fn is_in(&self, values: impl IntoIterator<Item = impl Operand<T>>) -> Filter<E>
    where
        T: Comparable,
    {
        let values = values.into_iter().map(|value| value.into_operand().to_value());
        self.test(Test::In(values.collect()))
    }

    /// Equal to none of `values`. With none, every row matches.
    pub fn not_in(&self, values: impl IntoIterator<Item = impl Operand<T>>) -> Filter<E>
    where
        T: Comparable,
    {
        self.is_in(values).not()
    }

    /// Without a value.
    pub fn is_null(&self) -> Filter<E> {
        self.test(Test::IsNull)
    }

    /// With a value.
    pub fn is_not_null(&self) -> Filter<E> {
        self.is_null().not()
    }

    text_tests! {
        /// Holds `text`, in which no character is special.
        contains(text) => Test::holds(text, true, true, false),
        /// Starts with `text`.
        starts_with(text) => Test::holds(text, false, true, false),
        /// Ends with `text`.
        ends_with(text) => Test::holds(text, true, false, false),
        /// Matches `pattern` as a whole: `%` is any text, `_` is one character, `\` escapes.
        like(pattern) => Test::like(pattern, false),
        /// As [`contains`](Self::contains), ignoring case.
        icontains(text) => Test::holds(text, true, true, true),
        /// As [`starts_with`](Self::starts_with), ignoring case.
        istarts_with(text) => Test::holds(text, false, true, true),
        /// As [`ends_with`](Self::ends_with), ignoring case.
        iends_with(text) => Test::holds(text, true, false, true),
        /// As [`like`](Self::like), ignoring case.
        ilike(pattern) => Test::like(pattern, true),
    }

    /// Least first, null last.
    pub fn asc(&self) -> Order<E>
    where
        T: Comparable,
    {
        self.order(false)
    }

    /// Null first, then greatest first.
    pub fn desc(&self) -> Order<E>
    where
        T: Comparable,
    {
        self.order(true)
    }

    fn order(&self, descending: bool) -> Order<E> {
        Order { sort: Sort::new(self.name.clone(), descending), entity: PhantomData }
    }

    fn test(&self, test: Test) -> Filter<E> {
        Filter::new(Expr::Test(self.name.clone(), test))
    }
}

impl<E> Column<E, Json> {
    /// One key of an extensible field, as a column of `T`. The query checks it against the tenant's
    /// definitions when it runs.
    pub fn key<T: Comparable>(&self, key: &str) -> Column<E, T> {
        Column { name: format!("{}.{key}", self.name).into(), types: PhantomData }
    }
}

impl<E, T> Clone for Column<E, T> {
    fn clone(&self) -> Self {
        Self { name: self.name.clone(), types: PhantomData }
    }
}

impl<E, T> std::fmt::Debug for Column<E, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.name)
    }
}
