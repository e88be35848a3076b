//! Creates seed rows through the engine, in an order that their references allow.

use std::collections::HashSet;

use entigen_schema::seed::{Cell, Row, Seed};
use entigen_schema::{Entity, Schema};

use crate::engine::{Owner, Session, View};
use crate::filter::expr::Expr;
use crate::model::Draft;
use crate::{Error, Result, Value};

/// The other entities whose rows `seed` refers to.
pub(super) fn entities_needed(schema: &Schema, seed: &Seed) -> HashSet<usize> {
    let columns = &schema.entities[seed.entity].columns;
    let rows = seed.rows.iter().cloned().chain(seed.made_up_rows(schema).take(1));
    let needed = |(position, cell): (usize, Cell)| match cell {
        Cell::Lookup { entity, .. } => Some(entity),
        Cell::Value(Value::Null) => None,
        Cell::Value(_) | Cell::AnyTarget(_) => {
            columns[position].foreign_key().map(|key| key.entity)
        }
    };
    rows.flatten().filter_map(needed).collect()
}

/// A row, with its place for error messages.
struct Pending<'a> {
    seed: &'a Seed,
    number: usize,
    cells: Row,
    /// Set once the row exists with only `cells` left to fill in.
    created: Option<(Session, Value)>,
}

pub(super) struct Inserter<'a> {
    session: &'a Session,
    /// Rows that refer to rows not yet there.
    waiting: Vec<Pending<'a>>,
}

impl<'a> Inserter<'a> {
    pub fn new(session: &'a Session) -> Self {
        Self { session, waiting: Vec::new() }
    }

    fn schema(&self) -> &'a Schema {
        &self.session.catalog().schema
    }

    pub async fn add(&mut self, seed: &'a Seed) -> Result<()> {
        let rows = seed.rows.iter().cloned().chain(seed.made_up_rows(self.schema()));
        for (index, cells) in rows.enumerate() {
            self.attempt(Pending { seed, number: index + 1, cells, created: None }, false).await?;
        }
        Ok(())
    }

    /// Tries the waiting rows again for as long as that helps. Rows that wait for each other are
    /// created without their optional references, which are filled in afterwards.
    pub async fn finish(&mut self) -> Result<()> {
        let mut may_leave_out = false;
        while !self.waiting.is_empty() {
            let mut has_advanced = false;
            for pending in std::mem::take(&mut self.waiting) {
                has_advanced |= self.attempt(pending, may_leave_out).await?;
            }
            if !has_advanced && may_leave_out {
                return Err(self.dead_end().await);
            }
            may_leave_out = !has_advanced;
        }
        Ok(())
    }

    async fn dead_end(&self) -> Error {
        let pending = &self.waiting[0];
        let cause = match self.resolve(pending).await {
            Ok((_, _, unresolved)) => {
                let entity = &self.schema().entities[pending.seed.entity];
                let (position, cell) = &unresolved[0];
                let wanted = match cell {
                    Cell::Lookup { entity, column, value } => {
                        let target = &self.schema().entities[*entity];
                        format!("`@{}.{}={value}`", target.name, target.columns[*column].name)
                    }
                    Cell::Value(id) => format!("the id `{id}`"),
                    Cell::AnyTarget(_) => "another entity".to_owned(),
                };
                Error::invalid(
                    &entity.columns[*position].name,
                    format!("refers to {wanted}, where no row is in scope"),
                )
            }
            Err(error) => error,
        };
        pending.failure(cause)
    }

    /// Returns whether anything was written.
    async fn attempt(&mut self, mut pending: Pending<'a>, may_leave_out: bool) -> Result<bool> {
        let has_written = self
            .write(&mut pending, may_leave_out)
            .await
            .map_err(|cause| pending.failure(cause))?;
        if !has_written || !pending.cells.is_empty() {
            self.waiting.push(pending);
        }
        Ok(has_written)
    }

    async fn write(&self, pending: &mut Pending<'a>, may_leave_out: bool) -> Result<bool> {
        let (session, mut draft, unresolved) = self.resolve(pending).await?;
        let columns = &self.schema().entities[pending.seed.entity].columns;
        let can_wait = |(position, _): &(usize, Cell)| {
            may_leave_out && pending.created.is_none() && columns[*position].nullable
        };
        if !unresolved.iter().all(can_wait) {
            return Ok(false);
        }
        let table = session.table(pending.seed.entity, View::Full)?;
        if let Some((_, id)) = &pending.created {
            table.update(id, draft).await?;
        } else {
            unresolved.iter().for_each(|(position, _)| draft[*position] = Some(Value::Null));
            let id = table.create(draft).await?.swap_remove(Entity::ID);
            pending.created = Some((session.clone(), id));
        }
        pending.cells = unresolved;
        Ok(true)
    }

    /// The session that the row belongs in, its values, and the cells that match no row yet.
    async fn resolve(&self, pending: &Pending<'a>) -> Result<(Session, Draft, Row)> {
        let entity = &self.schema().entities[pending.seed.entity];
        let mut session = match &pending.created {
            Some((session, _)) => session.clone(),
            None => self.session.with_owner(Owner::Any),
        };
        let mut draft: Draft = vec![None; entity.columns.len()];
        // The tenant comes first and the owner next, since each narrows the lookups after it.
        let mut cells: Vec<&(usize, Cell)> = pending.cells.iter().collect();
        cells.sort_by_key(|(at, _)| (Some(*at) != entity.tenant, Some(*at) != entity.owner));
        let names_owner =
            pending.created.is_some() || cells.iter().any(|(at, _)| Some(*at) == entity.owner);
        let (scope, data) =
            cells.split_at(cells.partition_point(|(at, _)| entity.columns[*at].is_scope()));

        for (position, cell) in scope {
            let Some(id) = self.value(&session, pending, *position, cell).await? else {
                return Ok((session, draft, vec![(*position, cell.clone())]));
            };
            session = if Some(*position) == entity.tenant {
                session.with_tenant(&id.to_string())
            } else {
                session.with_owner(Owner::One(id.to_string().into()))
            };
        }
        if let (Some(column), false) = (entity.owner, names_owner) {
            session =
                session.with_owner(self.default_owner(&session, &entity.columns[column]).await?);
        }
        let mut unresolved = Row::new();
        for (position, cell) in data {
            draft[*position] = self.value(&session, pending, *position, cell).await?;
            if draft[*position].is_none() {
                unresolved.push((*position, cell.clone()));
            }
        }
        Ok((session, draft, unresolved))
    }

    async fn default_owner(
        &self,
        session: &Session,
        column: &entigen_schema::Column,
    ) -> Result<Owner> {
        let Some(owner) = &self.session.engine.seeds.default_owner else {
            return Ok(Owner::Unknown);
        };
        if let Some(accounts) = column.reference.map(|reference| reference.entity)
            && let Some(email) = self.schema().entities[accounts].position("email")
            && let Ok(wanted) = self.schema().entities[accounts].columns[email].coerce(owner.into())
            && let Some(id) =
                session.table(accounts, View::Full)?.nth_id(&Expr::equals(email, wanted), 0).await?
        {
            return Ok(Owner::One(id.to_string().into()));
        }
        Ok(Owner::One(owner.as_str().into()))
    }

    /// `None` while the row that `cell` refers to is not there.
    async fn value(
        &self,
        session: &Session,
        pending: &Pending<'a>,
        position: usize,
        cell: &Cell,
    ) -> Result<Option<Value>> {
        let key = self.schema().entities[pending.seed.entity].columns[position].foreign_key();
        let (entity, filter, nth) = match (cell, key) {
            (Cell::Lookup { entity, column, value }, _) => {
                (*entity, Expr::equals(*column, value.clone()), 0)
            }
            (Cell::AnyTarget(nth), Some(key)) => (key.entity, Expr::EVERYTHING, *nth),
            (Cell::AnyTarget(_), None) => return Ok(None),
            (Cell::Value(id), Some(key)) if !id.is_null() => {
                if key.entity == pending.seed.entity
                    && pending.cells.contains(&(Entity::ID, cell.clone()))
                {
                    return Ok(Some(id.clone()));
                }
                (key.entity, Expr::equals(Entity::ID, id.clone()), 0)
            }
            (Cell::Value(value), _) => return Ok(Some(value.clone())),
        };
        session.table(entity, View::Full)?.nth_id(&filter, nth).await
    }
}

impl Pending<'_> {
    fn failure(&self, cause: Error) -> Error {
        Error::Seed { name: self.seed.name.clone(), row: Some(self.number), cause: cause.into() }
    }
}
