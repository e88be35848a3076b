//! What a query asks for: conditions, order, related rows and pages. None of it needs a database.

mod column;
pub(crate) mod expr;
mod page;
mod relation;
pub(crate) mod rsql;
mod shape;
pub(crate) mod wire;

use std::borrow::Cow;
use std::marker::PhantomData;

pub use column::{Column, Comparable, Dynamic, Operand, Textual, column};
use expr::Expr;
pub use page::{Cursor, Page};
pub(crate) use relation::Include;
pub use relation::{Cardinality, Many, One, Relation};
pub use rsql::RsqlError;
pub(crate) use shape::{Found, Related, Sent};
pub use shape::{Join, Shape};

/// The name of a column or relation, not yet looked up.
pub(crate) type Name = Cow<'static, str>;

/// A condition on rows of `E`.
///
/// Null follows SQL: a comparison with a null column matches nothing, even when negated.
#[must_use]
pub struct Filter<E> {
    pub(crate) expr: Expr<Name>,
    entity: PhantomData<fn() -> E>,
}

impl<E> Filter<E> {
    pub(crate) fn new(expr: Expr<Name>) -> Self {
        Self { expr, entity: PhantomData }
    }

    /// Reads RSQL, such as `status==open;attributes.voltage=ge=12`. Names and values are checked
    /// when the query runs. The text may come from outside, so it cannot name hidden or `no_query`
    /// fields.
    pub fn rsql(text: &str) -> Result<Self, RsqlError> {
        Ok(Self::new(Expr::Public(rsql::parse(text)?.into())))
    }

    /// The filter as RSQL, which has no way to say most negations, an empty group, or `has`.
    pub fn to_rsql(&self) -> Option<String> {
        rsql::print(&self.expr)
    }

    /// Matches where every filter does. With none, that is every row.
    pub fn all(filters: impl IntoIterator<Item = Self>) -> Self {
        Self::new(Expr::All(filters.into_iter().map(|filter| filter.expr).collect()))
    }

    /// Matches where some filter does. With none, that is no row.
    pub fn any(filters: impl IntoIterator<Item = Self>) -> Self {
        Self::new(Expr::Any(filters.into_iter().map(|filter| filter.expr).collect()))
    }

    /// Matches where both do.
    pub fn and(self, other: Self) -> Self {
        Self::new(self.expr.and(other.expr))
    }

    /// Matches where either does.
    pub fn or(self, other: Self) -> Self {
        Self::new(self.expr.or(other.expr))
    }

    /// Matches where this does not. `!filter` is the same.
    #[allow(clippy::should_implement_trait, reason = "it does, and this saves the import")]
    pub fn not(self) -> Self {
        Self::new(self.expr.negated())
    }
}

impl<E> std::ops::Not for Filter<E> {
    type Output = Self;

    fn not(self) -> Self {
        Self::not(self)
    }
}

impl<E> Clone for Filter<E> {
    fn clone(&self) -> Self {
        Self::new(self.expr.clone())
    }
}

impl<E> std::fmt::Debug for Filter<E> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.expr.fmt(f)
    }
}

/// One sort key for rows of `E`. Null sorts above every value.
#[must_use]
pub struct Order<E> {
    pub(crate) sort: Sort<Name>,
    entity: PhantomData<fn() -> E>,
}

impl<E> Clone for Order<E> {
    fn clone(&self) -> Self {
        Self { sort: self.sort.clone(), entity: PhantomData }
    }
}

impl<E> std::fmt::Debug for Order<E> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.sort.fmt(f)
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Sort<C> {
    pub column: C,
    pub descending: bool,
    /// It came as text, perhaps from outside, so it may name only what a remote caller may.
    pub is_public: bool,
}

impl<C> Sort<C> {
    pub fn new(column: impl Into<C>, descending: bool) -> Self {
        Self { column: column.into(), descending, is_public: false }
    }
}
