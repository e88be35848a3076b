use std::borrow::Cow;
use std::marker::PhantomData;

use super::expr::Expr;
use super::shape::{Join, Loaded, Shape};
use super::{Filter, Name, Order, Sort};
use crate::sealed::Sealed;

/// A relation to load, with no types.
#[derive(Debug, Clone)]
pub(crate) struct Include {
    pub relation: Name,
    pub filter: Expr<Name>,
    pub order: Vec<Sort<Name>>,
    pub nested: Vec<Include>,
}

impl Include {
    pub const fn new(relation: Name) -> Self {
        Self { relation, filter: Expr::EVERYTHING, order: Vec::new(), nested: Vec::new() }
    }

    /// The one among `includes` that loads `relation`, which is added if there is none.
    pub fn find_or_add<'a>(includes: &'a mut Vec<Self>, relation: &str) -> &'a mut Self {
        let known = includes.iter().position(|include| include.relation == relation);
        let position = known.unwrap_or_else(|| {
            includes.push(Self::new(relation.to_owned().into()));
            includes.len() - 1
        });
        &mut includes[position]
    }
}

/// At most one related row: belongs-to and has-one.
#[derive(Debug)]
pub enum One {}

/// Any number of related rows: has-many and many-to-many.
#[derive(Debug)]
pub enum Many {}

/// [`One`] or [`Many`].
pub trait Cardinality: Sealed {
    /// How related rows appear in a result: in an `Option` or a `Vec`.
    type Of<R: Shape>: Loaded;
}

impl Sealed for One {}
impl Sealed for Many {}

impl Cardinality for One {
    type Of<R: Shape> = Option<R>;
}

impl Cardinality for Many {
    type Of<R: Shape> = Vec<R>;
}

/// A relation from `E` that loads `C` rows, each as an `R`.
///
/// `R` starts as the target entity and becomes a tuple as nested relations are added.
#[must_use]
pub struct Relation<E, C, R> {
    pub(crate) include: Include,
    types: Types<E, C, R>,
}

type Types<E, C, R> = PhantomData<fn() -> (E, C, R)>;

impl<E, C, R> Relation<E, C, R> {
    /// The relation declared as `name`.
    pub const fn new(name: &'static str) -> Self {
        Self::of(Include::new(Cow::Borrowed(name)))
    }

    pub(crate) fn into_filter(self) -> Filter<E> {
        Filter::new(Expr::has(self.include.relation, self.include.filter))
    }

    const fn of(include: Include) -> Self {
        Self { include, types: PhantomData }
    }
}

impl<E, C, R: Shape> Relation<E, C, R> {
    /// Loads only the related rows that match.
    pub fn filter(mut self, filter: Filter<R::Root>) -> Self {
        self.include.filter = self.include.filter.and(filter.expr);
        self
    }

    /// Adds a sort key for the related rows.
    pub fn order_by(mut self, order: Order<R::Root>) -> Self {
        self.include.order.push(order.sort);
        self
    }

    /// Loads a relation of the related rows too.
    pub fn with<D: Cardinality, T: Shape>(
        mut self,
        nested: Relation<R::Root, D, T>,
    ) -> Relation<E, C, R::Joined>
    where
        R: Join<D::Of<T>>,
    {
        self.include.nested.push(nested.include);
        Relation::of(self.include)
    }
}

impl<E, C, R> Clone for Relation<E, C, R> {
    fn clone(&self) -> Self {
        Self::of(self.include.clone())
    }
}

impl<E, C, R> std::fmt::Debug for Relation<E, C, R> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.include.fmt(f)
    }
}
