//! The type of a query's result, and how a row and its related rows become one.

use entigen_schema::ident;

use super::Include;
use crate::model::{Part, Row, decode, json};
use crate::scope::detail::Within;
use crate::{Entity, Json, Result, Value};

/// The rows that one relation loaded for a list of parents.
#[derive(Debug)]
pub(crate) struct Related {
    /// The relation's position among the parent entity's.
    pub relation: usize,
    pub rows: Vec<Row>,
    /// For each parent, the positions of its rows.
    pub by_parent: Vec<Vec<usize>>,
    /// What was loaded for `rows` in turn.
    pub nested: Vec<Related>,
}

/// One row of a result, whose values are there for the taking.
pub struct Found<'a> {
    pub(crate) row: &'a mut [Value],
    pub(crate) related: &'a [Related],
    /// Which of the parents in `related` this row is.
    pub(crate) index: usize,
}

impl Found<'_> {
    /// Visits the rows of the `nth` loaded relation.
    pub(crate) fn each_related(
        &self,
        nth: usize,
        visit: &mut dyn FnMut(Found<'_>) -> Result<()>,
    ) -> Result<()> {
        let related = &self.related[nth];
        related.by_parent[self.index].iter().try_for_each(|&index| {
            visit(Found {
                // Several parents may share the row.
                row: &mut related.rows[index].clone(),
                related: &related.nested,
                index,
            })
        })
    }
}

/// One row as a server sent it, with the relations that were asked for inside it.
pub struct Sent<'a> {
    pub(crate) map: json::Map,
    pub(crate) includes: &'a [Include],
}

impl<'a> Sent<'a> {
    fn take_related(&mut self, nth: usize) -> impl Iterator<Item = Sent<'a>> + use<'a> {
        let include = &self.includes[nth];
        let name = &*include.relation;
        let rows = match self.map.remove(name).or_else(|| self.map.remove(&ident::wire_name(name)))
        {
            Some(Json::Array(rows)) => rows,
            one => Vec::from_iter(one),
        };
        rows.into_iter().filter_map(|row| match row {
            Json::Object(map) => Some(Sent { map, includes: &include.nested }),
            _ => None,
        })
    }
}

/// A result row: an entity, or a tuple of an entity and its loaded relations.
pub trait Shape: Sized + Send + 'static {
    /// The entity that was queried.
    type Root: Entity;

    #[doc(hidden)]
    fn from_found(found: Found<'_>) -> Result<Self>;

    #[doc(hidden)]
    fn from_sent(sent: Sent<'_>) -> Result<Self>;
}

/// A result row that has room for one more relation, `L`.
#[diagnostic::on_unimplemented(
    message = "one query loads at most eight relations side by side",
    note = "load the others in a second query"
)]
pub trait Join<L>: Shape {
    /// The tuple with `L` at its end.
    type Joined: Shape<Root = Self::Root>;
}

/// The related rows of one parent.
pub trait Loaded: Sized + Send + 'static {
    fn load(parent: &Found<'_>, nth: usize) -> Result<Self>;
    fn take(parent: &mut Sent<'_>, nth: usize) -> Result<Self>;
}

impl<R: Shape> Loaded for Vec<R> {
    fn load(parent: &Found<'_>, nth: usize) -> Result<Self> {
        let mut rows = Vec::new();
        parent.each_related(nth, &mut |found| R::from_found(found).map(|row| rows.push(row)))?;
        Ok(rows)
    }

    fn take(parent: &mut Sent<'_>, nth: usize) -> Result<Self> {
        parent.take_related(nth).map(R::from_sent).collect()
    }
}

impl<R: Shape> Loaded for Option<R> {
    fn load(parent: &Found<'_>, nth: usize) -> Result<Self> {
        let mut first = None;
        parent.each_related(nth, &mut |found| R::from_found(found).map(|row| first = Some(row)))?;
        Ok(first)
    }

    fn take(parent: &mut Sent<'_>, nth: usize) -> Result<Self> {
        parent.take_related(nth).next().map(R::from_sent).transpose()
    }
}

impl<E: Entity> Shape for E {
    type Root = E;

    fn from_found(found: Found<'_>) -> Result<Self> {
        decode(found.row)
    }

    fn from_sent(sent: Sent<'_>) -> Result<Self> {
        json::read(E::descriptor(), Part::Model, sent.map)
    }
}

impl<E: Entity, L: Loaded> Join<L> for E {
    type Joined = (E, L);
}

macro_rules! tuples {
    ([$($done:ident $at:literal)*] $next:ident $next_at:literal $($rest:tt)*) => {
        impl<E: Entity, $($done: Loaded,)* $next: Loaded> Shape for (E, $($done,)* $next) {
            type Root = E;

            fn from_found(found: Found<'_>) -> Result<Self> {
                let root = decode(found.row)?;
                Ok((root, $($done::load(&found, $at)?,)* $next::load(&found, $next_at)?))
            }

            #[allow(non_snake_case)]
            fn from_sent(mut sent: Sent<'_>) -> Result<Self> {
                $(let $done = $done::take(&mut sent, $at)?;)*
                let $next = $next::take(&mut sent, $next_at)?;
                Ok((E::from_sent(sent)?, $($done,)* $next))
            }
        }

        impl<S, E: Within<S>, $($done: Within<S>,)* $next: Within<S>> Within<S>
            for (E, $($done,)* $next)
        {
        }

        tuples!(@join [$($done)*] $next);
        tuples!([$($done $at)* $next $next_at] $($rest)*);
    };
    ([$($done:tt)*]) => {};
    (@join [] $next:ident) => {};
    (@join [$($done:ident)+] $next:ident) => {
        impl<E: Entity, $($done: Loaded,)+ $next: Loaded> Join<$next> for (E, $($done),+) {
            type Joined = (E, $($done,)+ $next);
        }
    };
}

tuples!([] L0 0 L1 1 L2 2 L3 3 L4 4 L5 5 L6 6 L7 7);
