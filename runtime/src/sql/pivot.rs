//! Statements on the pivot table of a many-to-many relation.

use entigen_schema::{Entity, Storage};

use super::write::{Insert, OnConflict};
use super::{Effect, Source, Sql};
use crate::{Backend, Value};

/// A pivot table, seen from some rows at one end.
pub(crate) struct Through<'a> {
    pub table: &'a str,
    pub near: (&'a str, Storage),
    pub far: (&'a str, Storage),
    pub near_ids: &'a [Value],
    pub scope: PivotScope<'a>,
}

pub(crate) enum PivotScope<'a> {
    Shared,
    /// The tenant column of a table that entigen made, and the tenant.
    Tenant(&'a str, Storage, &'a Value),
    /// The pivot is an entity with a scope of its own.
    Entity(Source<'a>),
}

impl<'a> Sql<'a> {
    pub(super) fn pivot_output(&mut self, through: &Through<'a>) {
        self.output.push(through.near.1);
        self.column(through.table, through.near.0);
    }

    pub(super) fn pivot_join(&mut self, through: &Through<'a>, target: &Entity) {
        self.push(" JOIN ").ident(through.table).push(" ON ").pivot_rows(through);
        self.push(" AND ").column(through.table, through.far.0);
        self.push(" = ").column(&target.table, &target.id().name);
    }

    fn pivot_rows(&mut self, through: &Through<'a>) -> &mut Self {
        match through.scope {
            PivotScope::Shared => self,
            PivotScope::Tenant(column, storage, tenant) => self
                .needs_stamp(tenant)
                .column(through.table, column)
                .push(" = ")
                .bind(storage, tenant)
                .push(" AND "),
            PivotScope::Entity(source) => self.scope(source),
        }
        .column(through.table, through.near.0)
        .among(through.near.1, through.near_ids)
    }
}

impl<'a> Through<'a> {
    /// Adds pairs given as rows of near id, far id and, if there is one, tenant.
    pub fn insert(&self) -> Insert<'a> {
        let mut columns = vec![(0, self.near.0, self.near.1), (1, self.far.0, self.far.1)];
        if let PivotScope::Tenant(column, storage, _) = self.scope {
            columns.push((2, column, storage));
        }
        Insert {
            table: self.table,
            tenant: (columns.len() == 3).then_some(2),
            columns,
            on_conflict: OnConflict::SKIP,
            returning_id: None,
        }
    }

    pub fn delete(&self, backend: Backend, far_ids: &'a [Value]) -> Sql<'a> {
        let mut sql = Sql::new(backend, Effect::Write);
        sql.push("DELETE FROM ").ident(self.table).push(" WHERE ").pivot_rows(self);
        sql.push(" AND ").column(self.table, self.far.0).among(self.far.1, far_ids);
        sql
    }
}
