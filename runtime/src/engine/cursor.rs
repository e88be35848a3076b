//! Keyset paging: the text of a cursor, and the condition that continues from one.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use entigen_schema::Entity;
use serde::{Deserialize, Serialize};

use crate::filter::Sort;
use crate::filter::expr::{Expr, Op, Test};
use crate::sql::{Field, Predicate};
use crate::{Cursor, Error, Json, Result, Value};

const FORMAT: u8 = 1;

#[derive(Serialize, Deserialize)]
struct Content {
    v: u8,
    /// The entity and its sort keys, such as `posts:-created_at,-id`.
    by: String,
    at: Vec<Json>,
}

fn describe(entity: &Entity, order: &[Sort<Field>]) -> String {
    let key = |sort: &Sort<Field>| {
        format!("{}{}", if sort.descending { "-" } else { "" }, sort.column.name(entity))
    };
    format!("{}:{}", entity.name, order.iter().map(key).collect::<Vec<_>>().join(","))
}

/// The values of `row` that the order looks at.
pub(super) fn place(order: &[Sort<Field>], row: &[Value]) -> Vec<Value> {
    order.iter().map(|sort| sort.column.value_in(row)).collect()
}

pub(super) fn encode(entity: &Entity, order: &[Sort<Field>], row: &[Value]) -> Result<Cursor> {
    let content = Content {
        v: FORMAT,
        by: describe(entity, order),
        at: place(order, row).into_iter().map(Value::into_json).collect(),
    };
    Ok(Cursor(URL_SAFE_NO_PAD.encode(serde_json::to_vec(&content).map_err(Error::other)?)))
}

pub(super) fn decode(
    entity: &Entity,
    order: &[Sort<Field>],
    cursor: &Cursor,
) -> Result<Vec<Value>> {
    let invalid = |why: &str| Error::InvalidQuery(format!("invalid cursor: {why}"));
    let malformed = || invalid("it is not one that a page gave");
    let bytes = URL_SAFE_NO_PAD.decode(&cursor.0).map_err(|_| malformed())?;
    let content: Content = serde_json::from_slice(&bytes).map_err(|_| malformed())?;
    if content.v != FORMAT
        || content.by != describe(entity, order)
        || content.at.len() != order.len()
    {
        return Err(invalid("it was made for another entity or order"));
    }
    let value = |(sort, json): (&Sort<Field>, Json)| {
        sort.column.column(entity).storage.coerce(Value::from_json(json)).map_err(|_| malformed())
    };
    order.iter().zip(content.at).map(value).collect()
}

/// The rows that come after `place` in `order`, where null is greater than any value.
pub(super) fn after(entity: &Entity, order: &[Sort<Field>], place: &[Value]) -> Predicate {
    let mut later: Option<Predicate> = None;
    for (sort, value) in order.iter().zip(place).rev() {
        let is_null = || Expr::Test(sort.column.clone(), Test::IsNull);
        let compare = |op| Expr::Test(sort.column.clone(), Test::Compare(op, value.clone()));
        let or_null = |test: Predicate| {
            if sort.column.is_nullable(entity) { test.or(is_null()) } else { test }
        };
        let (past, level_or_past) = match (value.is_null(), sort.descending) {
            (true, false) => (Expr::Any(Vec::new()), is_null()),
            (true, true) => (is_null().negated(), Expr::EVERYTHING),
            (false, false) => (or_null(compare(Op::Gt)), or_null(compare(Op::Ge))),
            (false, true) => (compare(Op::Lt), compare(Op::Le)),
        };
        // `a >= x AND (a > x OR …)` lets an index on `a` start at the right row.
        later = Some(match later {
            Some(later) => level_or_past.and(past.or(later)),
            None => past,
        });
    }
    later.unwrap_or(Expr::EVERYTHING)
}
