//! Loads relations: one query for each, however many parents there are.

use std::collections::HashMap;

use entigen_schema::{Entity, Link, Relation, closest};

use super::link::PivotAccess;
use super::{BoxFuture, Key, Table, distinct_keys};
use crate::filter::expr::Expr;
use crate::filter::{Include, Related, Sort};
use crate::model::Row;
use crate::sql::select::Select;
use crate::sql::{Field, Predicate, Trashed};
use crate::{Error, Result, Value};

/// Far beyond any real use, and well within the stack.
const MAX_HOPS: usize = 32;

/// A checked include. Its target is open, so its scope was settled before any row was read.
pub(super) struct Load<'a> {
    position: usize,
    relation: &'a Relation,
    target: Table<'a>,
    pivot: Option<PivotAccess<'a>>,
    filter: Predicate,
    order: Vec<Sort<Field>>,
    nested: Vec<Load<'a>>,
}

impl<'a> Table<'a> {
    /// The position of the relation called `name`, or of the one that uses the column `name`.
    pub fn relation(&self, name: &str) -> Result<usize> {
        let (schema, relations) = (&self.session.catalog().schema, &self.entity.relations);
        // Loading it would give away the hidden key.
        let is_shown = |relation: &Relation| {
            schema.keys_of(self.entity, relation).into_iter().all(|key| self.shows(key))
                && self.session.exposes(relation.target)
        };
        self.entity
            .relations_called(name)
            .find(|position| is_shown(&relations[*position]))
            .ok_or_else(|| {
                let help = closest(
                    name,
                    relations.iter().filter(|r| is_shown(r)).map(|r| r.name.as_str()),
                );
                Error::InvalidQuery(format!(
                    "`{}` has no relation `{name}`; {help}",
                    self.entity.name
                ))
            })
    }

    pub(super) fn plan_loads(&self, includes: Vec<Include>) -> Result<Vec<Load<'a>>> {
        self.plan_hop(includes, 1)
    }

    fn plan_hop(&self, includes: Vec<Include>, hop: usize) -> Result<Vec<Load<'a>>> {
        let plan = |include: Include| {
            if hop > MAX_HOPS {
                return Err(Error::InvalidQuery(format!(
                    "relations are nested over the limit of {MAX_HOPS}"
                )));
            }
            let position = self.relation(&include.relation)?;
            let relation = &self.entity.relations[position];
            let target = self.open_related(relation.target)?;
            Ok(Load {
                position,
                relation,
                pivot: self.pivot(relation)?,
                filter: target.predicate(include.filter)?,
                order: target.total_order(&include.order)?,
                nested: target.plan_hop(include.nested, hop + 1)?,
                target,
            })
        };
        let loads: Vec<Load<'a>> = includes.into_iter().map(plan).collect::<Result<_>>()?;
        // A caller's rows are JSON objects, which have one key for each relation.
        let is_repeated = |(nth, load): &(usize, &Load<'_>)| {
            loads[..*nth].iter().any(|earlier| earlier.position == load.position)
        };
        match loads.iter().enumerate().find(is_repeated).filter(|_| self.session.gate.is_some()) {
            Some((_, load)) => {
                Err(Error::InvalidQuery(format!("`{}` is included twice", load.relation.name)))
            }
            None => Ok(loads),
        }
    }
}

/// How many more related rows a result may show. A row counts each time that it appears.
pub(super) struct Budget {
    pub limit: u64,
    pub spent: u64,
}

/// `appearances` says how often each parent is in the result.
pub(super) fn load_all<'a>(
    parents: &'a [Row],
    appearances: &'a [u64],
    loads: &'a [Load<'_>],
    budget: &'a mut Budget,
) -> BoxFuture<'a, Vec<Related>> {
    Box::pin(async move {
        let mut related = Vec::with_capacity(loads.len());
        for load in loads {
            related.push(load.run(parents, appearances, budget).await?);
        }
        Ok(related)
    })
}

/// The least that `rows` add to a result, which is known before any is copied.
fn repeated_text_bytes(rows: &[Row], appearances: &[u64]) -> usize {
    let bytes = |(row, times): (&Row, &u64)| {
        let once: usize = row.iter().filter_map(Value::as_str).map(str::len).sum();
        once.saturating_mul(usize::try_from(*times).unwrap_or(usize::MAX))
    };
    rows.iter().zip(appearances).map(bytes).fold(0, usize::saturating_add)
}

impl Load<'_> {
    async fn run(
        &self,
        parents: &[Row],
        appearances: &[u64],
        budget: &mut Budget,
    ) -> Result<Related> {
        let (near, far) = match self.relation.link {
            Link::Near(column) => (column, Entity::ID),
            Link::Far(column) => (Entity::ID, column),
            // The query adds the parent's id after the target's own columns.
            Link::Pivot { .. } => (Entity::ID, self.target.entity.columns.len()),
        };
        let keys = distinct_keys(parents.iter().map(|parent| &parent[near]));
        let limit = budget.limit.checked_add(1);
        let rows = if keys.is_empty() { Vec::new() } else { self.fetch(far, keys, limit).await? };

        let mut by_key: HashMap<Option<Key>, Vec<usize>> = HashMap::new();
        for (index, row) in rows.iter().enumerate() {
            let matches = by_key.entry(Key::of(&row[far])).or_default();
            if self.relation.is_many() || matches.is_empty() {
                matches.push(index);
            }
        }
        let matches =
            |parent: &Row| by_key.get(&Key::of(&parent[near])).cloned().unwrap_or_default();
        let by_parent: Vec<Vec<usize>> = parents.iter().map(matches).collect();

        let mut own_appearances = vec![0_u64; rows.len()];
        for (matches, times) in by_parent.iter().zip(appearances) {
            for &index in matches {
                own_appearances[index] = own_appearances[index].saturating_add(*times);
                budget.spent = budget.spent.saturating_add(*times);
            }
        }
        if budget.spent.max(rows.len() as u64) > budget.limit {
            return Err(Error::InvalidQuery(format!(
                "the include is over the limit of {} related rows",
                budget.limit
            )));
        }
        if let Some(gate) = &self.target.session.gate {
            gate.check_result_bytes(repeated_text_bytes(&rows, &own_appearances))?;
        }
        let nested = load_all(&rows, &own_appearances, &self.nested, budget).await?;
        Ok(Related { relation: self.position, by_parent, nested, rows })
    }

    async fn fetch(&self, far: usize, keys: Vec<Value>, limit: Option<u64>) -> Result<Vec<Row>> {
        let select = |filter| Select {
            order: &self.order,
            limit,
            ..Select::new(self.target.source(Trashed::Without), filter)
        };
        match &self.pivot {
            Some(pivot) => {
                let through = pivot.through(&keys);
                self.target.rows(Select { through: Some(&through), ..select(&self.filter) }).await
            }
            None => {
                self.target.rows(select(&Expr::among(far, keys).and(self.filter.clone()))).await
            }
        }
    }
}
