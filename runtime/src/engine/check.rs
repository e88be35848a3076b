//! Checks a filter or an order against an entity, and turns its names into positions.

use entigen_schema::{Entity, Storage, closest};

use super::{Table, View};
use crate::extensible::KeyType;
use crate::filter::expr::{Expr, Has, Op, Piece, Test};
use crate::filter::{Name, Sort};
use crate::sql::{Field, Predicate};
use crate::{Error, Result, Value};

/// Spelled out for both cases, a pattern of this length still fits SQLite's limit.
const MAX_PATTERN: usize = 4000;

impl Table<'_> {
    /// The position of a column that may be filtered or sorted by.
    pub fn queryable(&self, name: &str) -> Result<usize> {
        let entity = self.entity;
        let position =
            entity.position_by_any_spelling(name).filter(|at| self.shows(&entity.columns[*at]));
        let Some(position) = position else {
            let shown = entity.columns.iter().filter(|column| self.shows(column));
            let help = closest(name, shown.map(|column| column.name.as_str()));
            return Err(Error::InvalidQuery(format!(
                "`{}` has no field `{name}`; {help}",
                entity.name
            )));
        };
        if self.view == View::Public && entity.columns[position].no_query {
            return Err(self.misuse(&position.into(), "cannot be filtered or sorted by"));
        }
        Ok(position)
    }

    /// A column or a bag's key, to be filtered by or else sorted by.
    fn field(&self, name: &str, is_filter: bool) -> Result<Field> {
        let Some((bag, key)) =
            name.split_once('.').filter(|(bag, _)| self.entity.bag(bag).is_some())
        else {
            return self.queryable(name).map(Field::from);
        };
        let (position, entity) = (self.queryable(bag)?, self.entity);
        let registry =
            self.registries.as_ref().and_then(|registries| registries.get(&self.position));
        let keys = registry.map_or(&[][..], |registry| registry.of(&entity.columns[position]));
        let Some(defined) = keys.iter().find(|defined| defined.definition.key == key) else {
            let help = closest(key, keys.iter().map(|defined| defined.definition.key.as_str()));
            return Err(Error::InvalidQuery(format!(
                "`{}` has no field `{name}`; {help}",
                entity.name
            )));
        };
        let field = Field { position, key: Some(defined.clone()) };
        match is_filter {
            true if !defined.definition.filterable => Err(self.misuse(&field, "is not filterable")),
            false if !defined.definition.sortable => Err(self.misuse(&field, "is not sortable")),
            _ => Ok(field),
        }
    }

    fn misuse(&self, field: &Field, complaint: &str) -> Error {
        Error::InvalidQuery(format!(
            "`{}.{}` {complaint}",
            self.entity.name,
            field.name(self.entity)
        ))
    }

    fn public(&self) -> Self {
        Self { view: View::Public, ..self.clone() }
    }

    pub(super) fn predicate(&self, filter: Expr<Name>) -> Result<Predicate> {
        self.check_expr(filter, 0, &mut 0)
    }

    fn check_expr(&self, expr: Expr<Name>, depth: usize, terms: &mut usize) -> Result<Predicate> {
        let limits = self.session.engine.settings;
        let over = |limit: usize, what: &str, setting: &str| {
            Error::InvalidQuery(format!(
                "the filter is over the limit of {limit} {what} (`Database::{setting}`)"
            ))
        };
        if depth > limits.filter_depth {
            return Err(over(limits.filter_depth, "levels", "max_filter_depth"));
        }
        let mut check = |expr| self.check_expr(expr, depth + 1, terms);
        let checked = match expr {
            Expr::All(list) => Expr::All(list.into_iter().map(check).collect::<Result<_>>()?),
            Expr::Any(list) => Expr::Any(list.into_iter().map(check).collect::<Result<_>>()?),
            Expr::Not(inner) => check(*inner)?.negated(),
            Expr::Public(inner) => self.public().check_expr(*inner, depth, terms)?,
            // A dot leads into a bag, or else through a relation.
            Expr::Test(name, test)
                if name
                    .split_once('.')
                    .is_some_and(|(first, _)| self.entity.bag(first).is_none()) =>
            {
                let (relation, rest) = name.split_once('.').unwrap_or_default();
                self.check_expr(
                    Expr::has(relation.to_owned().into(), Expr::Test(rest.to_owned().into(), test)),
                    depth,
                    terms,
                )?
            }
            Expr::Has(has) => {
                *terms += 1;
                let position = self.relation(&has.relation)?;
                let relation = &self.entity.relations[position];
                let keys = self.session.catalog().schema.keys_of(self.entity, relation);
                if self.view == View::Public && keys.iter().any(|key| key.no_query) {
                    return Err(Error::InvalidQuery(format!(
                        "`{}` cannot be filtered by `{}`",
                        self.entity.name, relation.name
                    )));
                }
                let target = self.open_related(relation.target)?;
                let pivot_scope =
                    self.pivot(relation)?.map(|pivot| pivot.scope()).unwrap_or_default();
                let filter = target.check_expr(has.filter, depth + 1, terms)?;
                Expr::Has(Box::new(Has {
                    relation: position,
                    filter,
                    scopes: [target.scope, pivot_scope],
                }))
            }
            Expr::Test(name, test) => {
                *terms += 1;
                self.check_test(self.field(&name, true)?, test)?
            }
        };
        if *terms > limits.filter_terms {
            return Err(over(limits.filter_terms, "terms", "max_filter_terms"));
        }
        Ok(checked)
    }

    fn check_test(&self, field: Field, test: Test) -> Result<Predicate> {
        let (column, key) = (field.column(self.entity), field.key.as_deref());
        let coerce =
            |value| if let Some(key) = key { key.coerce(value) } else { column.coerce(value) };
        let operand = |value: Value| match coerce(value) {
            Ok(Value::Null) => {
                Err(self.misuse(&field, "can be compared with null only for equality"))
            }
            Ok(value) => Ok(value),
            Err(rule) => Err(self.misuse(&field, &format!("is compared with a value that {rule}"))),
        };
        let test = match test {
            Test::IsNull | Test::Compare(Op::Eq, Value::Null) => Test::IsNull,
            Test::Compare(Op::Ne, Value::Null) => {
                return Ok(Expr::Test(field, Test::IsNull).negated());
            }
            _ if column.storage == Storage::Json => {
                return Err(self.misuse(&field, "is json, which can only be tested for null"));
            }
            Test::Compare(Op::Gt | Op::Ge | Op::Lt | Op::Le, _)
                if key.is_some_and(|key| !key.definition.kind.has_ranges()) =>
            {
                return Err(
                    self.misuse(&field, "is not a number, date or time, so it has no ranges")
                );
            }
            Test::Compare(op, value) => Test::Compare(op, operand(value)?),
            Test::In(values) => Test::In(values.into_iter().map(operand).collect::<Result<_>>()?),
            Test::Matches { .. }
                if key.map_or(column.storage != Storage::Text, |key| {
                    key.definition.kind != KeyType::Text
                }) =>
            {
                return Err(
                    self.misuse(&field, "is not text, so it cannot be matched against text")
                );
            }
            // `contains` adds a wildcard at each end.
            Test::Matches { pattern, .. } if pattern.len() > MAX_PATTERN + 2 => {
                let complaint =
                    format!("is matched against text over the limit of {MAX_PATTERN} characters");
                return Err(self.misuse(&field, &complaint));
            }
            Test::Matches { pattern, .. } if pattern.contains(&Piece::Literal('\0')) => {
                return Err(self.misuse(&field, "is matched against text with a NUL character"));
            }
            matches @ Test::Matches { .. } => matches,
        };
        Ok(Expr::Test(field, test))
    }

    /// The sort keys, ending with the id so that the order is total.
    pub(super) fn total_order(&self, order: &[Sort<Name>]) -> Result<Vec<Sort<Field>>> {
        let check = |sort: &Sort<Name>| {
            let field = if sort.is_public {
                self.public().field(&sort.column, false)?
            } else {
                self.field(&sort.column, false)?
            };
            if field.column(self.entity).storage == Storage::Json {
                return Err(self.misuse(&field, "is json, which has no order"));
            }
            Ok(Sort::new(field, sort.descending))
        };
        Ok(with_tie_break(order.iter().map(check).collect::<Result<Vec<_>>>()?))
    }
}

/// Drops keys that can decide nothing, and adds the id in the direction of the last key.
pub(super) fn with_tie_break(order: impl IntoIterator<Item = Sort<Field>>) -> Vec<Sort<Field>> {
    let mut total: Vec<Sort<Field>> = Vec::new();
    for sort in order {
        let is_id = sort.column.position == Entity::ID;
        if total.iter().all(|earlier| earlier.column != sort.column) {
            total.push(sort);
        }
        if is_id {
            return total;
        }
    }
    let descending = total.last().is_some_and(|last| last.descending);
    total.push(Sort::new(Entity::ID, descending));
    total
}
