//! Adds and removes the pairs of a many-to-many relation.

use std::collections::HashSet;

use entigen_schema::{Entity, Link, Pivot, Relation};

use super::validate::NO_SUCH_ROW;
use super::{Key, Table, View, distinct_keys};
use crate::filter::expr::Expr;
use crate::model::{Draft, Row};
use crate::sql::pivot::{PivotScope, Through};
use crate::sql::select::Select;
use crate::sql::{Predicate, Trashed};
use crate::{Error, Result, Value};

/// A pivot table, with the session's scope resolved for it.
pub(super) struct PivotAccess<'a> {
    pivot: &'a Pivot,
    near: usize,
    /// The pivot's entity, if it is one; else the end whose tenant it carries, if it carries one.
    table: Option<Table<'a>>,
    entities: &'a [Entity],
}

impl PivotAccess<'_> {
    pub fn scope(&self) -> std::sync::Arc<[(usize, Value)]> {
        self.table.as_ref().map(|table| table.scope.clone()).unwrap_or_default()
    }

    pub fn through<'s>(&'s self, near_ids: &'s [Value]) -> Through<'s> {
        let end = |side: usize| {
            let (name, entity) = &self.pivot.ends[side];
            (name.as_str(), self.entities[*entity].id().storage)
        };
        let scope = match (&self.table, &self.pivot.tenant) {
            // A table's scope starts with its tenant.
            (Some(table), Some(column)) => {
                PivotScope::Tenant(&column.name, column.storage, &table.scope[0].1)
            }
            (Some(table), None) => PivotScope::Entity(table.source(Trashed::Without)),
            (None, _) => PivotScope::Shared,
        };
        Through {
            table: &self.pivot.table,
            near: end(self.near),
            far: end(1 - self.near),
            near_ids,
            scope,
        }
    }

    /// The pivot's entity, with the positions of its near and far columns.
    fn as_entity(&self) -> Option<(&Table<'_>, usize, usize)> {
        let table = self.table.as_ref().filter(|_| self.pivot.entity.is_some())?;
        let position = |side: usize| table.entity.position(&self.pivot.ends[side].0);
        Some((table, position(self.near)?, position(1 - self.near)?))
    }
}

/// The checked ends of a call to link or unlink.
struct Ends<'a> {
    pivot: PivotAccess<'a>,
    near_id: Value,
    /// Those of the given ids that the caller can see.
    far_ids: Vec<Value>,
    is_complete: bool,
}

impl<'a> Table<'a> {
    pub(super) fn pivot(&self, relation: &Relation) -> Result<Option<PivotAccess<'a>>> {
        let Link::Pivot { pivot, near } = relation.link else {
            return Ok(None);
        };
        let schema = &self.session.catalog().schema;
        let pivot = &schema.pivots[pivot];
        let mut ends = pivot.ends.iter().map(|(_, entity)| *entity);
        let scoped_by =
            pivot.entity.or_else(|| ends.find(|end| schema.entities[*end].tenant.is_some()));
        // A pivot that is served as an entity has its own say in who reads it.
        let open = |entity: usize| match pivot.entity {
            Some(_) if self.session.exposes(entity) => {
                self.session.table_to_read(entity, View::Full)
            }
            _ => self.session.table(entity, View::Full),
        };
        Ok(Some(PivotAccess {
            pivot,
            near,
            table: scoped_by.map(open).transpose()?,
            entities: &schema.entities,
        }))
    }

    async fn ends(&self, id: Value, relation: &str, targets: Vec<Value>) -> Result<Ends<'a>> {
        let relation = &self.entity.relations[self.relation(relation)?];
        let pivot = self.pivot(relation)?.ok_or_else(|| {
            Error::InvalidQuery(format!(
                "`{}.{}` is not many-to-many",
                self.entity.name, relation.name
            ))
        })?;
        let target = self.open(relation.target)?;
        // The lock makes two callers who link the same pair take turns.
        let mut near = self.lock_row(&id).await?;

        let wanted: Vec<Value> =
            targets.into_iter().map(|id| target.stored_id(id).unwrap_or_default()).collect();
        let distinct = distinct_keys(&wanted);
        let count = distinct.len();
        let far_ids = target.ids(&Expr::among(Entity::ID, distinct)).await?;
        Ok(Ends {
            pivot,
            near_id: near.swap_remove(Entity::ID),
            is_complete: far_ids.len() == count && !wanted.iter().any(Value::is_null),
            far_ids,
        })
    }

    /// Links the row `id` to each of `targets`. Pairs that exist already are left as they are.
    pub async fn link(&self, id: Value, relation: &str, targets: Vec<Value>) -> Result<()> {
        let unit = self.session.unit(true).await?;
        let table = self.through(unit.session());
        let ends = table.ends(id, relation, targets).await?;
        if !ends.is_complete {
            return Err(Error::invalid(relation, NO_SUCH_ROW));
        }
        match ends.pivot.as_entity() {
            Some((pivot, near, far)) => {
                let pairs = ends.pairs(near, far);
                let existing =
                    pivot.rows(Select::new(pivot.source(Trashed::Without), &pairs)).await?;
                let linked: HashSet<Option<Key>> =
                    existing.iter().map(|row| Key::of(&row[far])).collect();
                let draft = |far_id: &Value| {
                    let mut draft: Draft = vec![None; pivot.entity.columns.len()];
                    (draft[near], draft[far]) = (Some(ends.near_id.clone()), Some(far_id.clone()));
                    draft
                };
                let missing = ends.far_ids.iter().filter(|id| !linked.contains(&Key::of(id)));
                pivot.create_many(missing.map(draft).collect()).await?;
            }
            None => {
                let through = ends.pivot.through(&[]);
                let tenant = ends
                    .pivot
                    .table
                    .as_ref()
                    .map(|table| table.scope[0].1.clone())
                    .unwrap_or_default();
                let pair =
                    |far_id: &Value| vec![ends.near_id.clone(), far_id.clone(), tenant.clone()];
                let rows: Vec<Row> = ends.far_ids.iter().map(pair).collect();
                table.insert_all(&through.insert(), &rows).await?;
                table.note_growth(&ends.pivot.pivot.table, rows.len()).await?;
            }
        }
        drop(ends);
        unit.finish().await
    }

    /// Removes the pairs of the row `id` and each of `targets`, where there are any.
    pub async fn unlink(&self, id: Value, relation: &str, targets: Vec<Value>) -> Result<()> {
        let unit = self.session.unit(true).await?;
        let table = self.through(unit.session());
        let ends = table.ends(id, relation, targets).await?;
        if let Some((pivot, near, far)) = ends.pivot.as_entity() {
            pivot.delete_where(ends.pairs(near, far)).await?;
        } else if !ends.far_ids.is_empty() {
            let through = ends.pivot.through(std::slice::from_ref(&ends.near_id));
            table.session.execute(&through.delete(table.session.backend(), &ends.far_ids)).await?;
        }
        drop(ends);
        unit.finish().await
    }
}

impl Ends<'_> {
    fn pairs(&self, near: usize, far: usize) -> Predicate {
        Expr::equals(near, self.near_id.clone()).and(Expr::among(far, self.far_ids.clone()))
    }
}
