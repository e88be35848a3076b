//! Writes that depend on whether a row exists.

use entigen_schema::{DefaultValue, Entity, Role};

use super::create::{CREATE_HOOKS, Creation};
use super::update::{Aim, UPDATE_HOOKS};
use super::validate::{fallback, now};
use super::{Selection, Sink, Table};
use crate::filter::expr::Expr;
use crate::filter::{Found, Name};
use crate::model::{Draft, Row};
use crate::sql::Predicate;
use crate::{Error, Result, ValidationErrors, Value};

/// How often the row may be created and deleted again under an upsert before that gives up.
const RACES: usize = 3;

impl Sink for Option<Row> {
    fn push(&mut self, found: Found<'_>) -> Result<()> {
        *self = Some(found.row.to_vec());
        Ok(())
    }
}

impl Table<'_> {
    /// The changes that make an existing row like a new one from `draft`, over the columns at
    /// `positions`. Columns that the app fills in itself are kept unless given.
    pub fn replacement(&self, draft: &Draft, positions: &[usize]) -> Draft {
        let (mut changes, now) = (draft.clone(), now());
        for &position in positions {
            let column = &self.entity.columns[position];
            let is_computed = matches!(column.default, Some(DefaultValue::Sql(_)));
            if column.role == Role::Data && !column.is_privileged() && !is_computed {
                changes[position].get_or_insert_with(|| fallback(column, now));
            }
        }
        changes
    }

    /// The columns of the unique index that `names` spell, apart from owner and tenant.
    pub fn unique_key(&self, names: &[Name]) -> Result<Vec<usize>> {
        let without_scope = |positions: &[usize]| {
            let mut key = positions.to_vec();
            key.retain(|position| !self.entity.columns[*position].is_scope());
            key.sort_unstable();
            key.dedup();
            key
        };
        let key = without_scope(
            &names.iter().map(|name| self.queryable(name)).collect::<Result<Vec<_>>>()?,
        );
        let mut unique = self.entity.indexes.iter().filter(|index| index.unique);
        if names.is_empty()
            || (key != [Entity::ID] && !unique.any(|index| without_scope(&index.columns) == key))
        {
            let (entity, names) = (&self.entity.name, names.join("`, `"));
            return Err(Error::InvalidQuery(format!(
                "`{entity}` has no unique index on `{names}`"
            )));
        }
        Ok(key)
    }

    /// Applies `changes` to the live row in scope that has the same `key` as `draft`, or else
    /// creates `draft`. A row that is trashed or someone else's is never touched: that is a conflict.
    pub async fn upsert(&self, key: &[usize], draft: Draft, changes: Draft) -> Result<Row> {
        self.require_one_owner()?;
        let Some(same_key) = self.same_key(key, &draft)? else {
            return self.create(draft).await;
        };
        if key == [Entity::ID] && self.shares_counter() {
            let (id, mut changes) = (draft[Entity::ID].clone().unwrap_or_default(), changes);
            changes[Entity::ID] = None;
            return self.update(&id, changes).await;
        }
        let has_hooks = self.has_hooks(&CREATE_HOOKS) || self.has_hooks(&UPDATE_HOOKS);
        let is_versioned = self.entity.version.is_some();
        let unit = self.session.unit(has_hooks || is_versioned || self.checks_spellings()).await?;
        let table = self.through(unit.session());
        let update = async || {
            Ok::<_, Error>(
                table
                    .update_where(Aim::live_rows(same_key.clone()), changes.clone())
                    .await?
                    .rows
                    .pop(),
            )
        };

        // Hooks must run once, so with them racing callers take turns. Without, the loser of a
        // race to create the row updates the winner's.
        if has_hooks {
            table.lock().await?;
        }
        let mut row = update().await?;
        for _ in 0..if has_hooks { 0 } else { RACES } {
            if row.is_none() {
                row = table.create_rows(vec![draft.clone()], Creation::OneUnlessTaken).await?.pop();
            }
            if row.is_none() {
                row = update().await?;
            }
        }
        let row = match row {
            Some(row) => row,
            None => table.create(draft).await?,
        };
        unit.finish().await?;
        Ok(row)
    }

    /// `None` where a value is of the wrong type, which creating will report with all the rest.
    fn same_key(&self, key: &[usize], draft: &Draft) -> Result<Option<Predicate>> {
        let (mut terms, mut errors) = (Vec::new(), ValidationErrors::default());
        for &position in key {
            let column = &self.entity.columns[position];
            match column.coerce(draft[position].clone().unwrap_or_else(|| fallback(column, now())))
            {
                Ok(Value::Null) => errors.push(None, &column.name, "is required"),
                Ok(value) => terms.push(self.key_test(key, position, value)),
                Err(_) => return Ok(None),
            }
        }
        errors.into_result().map(|()| Some(Expr::All(terms)))
    }

    /// The first row that matches, or else a new one from `draft`. Racing callers get the same row.
    pub async fn first_or_create(&self, filter: Expr<Name>, draft: Draft) -> Result<Row> {
        self.require_one_owner()?;
        let selection = Selection { filter, limit: Some(1), ..Selection::default() };
        let mut first: Option<Row> = None;
        self.fetch(selection.clone(), &mut first).await?;
        if let Some(row) = first {
            return Ok(row);
        }
        let unit = self.session.unit(true).await?;
        let table = self.through(unit.session());
        table.lock().await?;
        table.fetch(selection, &mut first).await?;
        let row = match first {
            Some(row) => row,
            None => table.create(draft).await?,
        };
        unit.finish().await?;
        Ok(row)
    }
}
