//! One entity as one session may see it.

mod ignore_case;
mod statistics;

use std::sync::Arc;

use entigen_schema::{Column, Entity};

use super::mentions::Registries;
use super::session::Tenant;
use super::{Entry, Owner, Reading, Session};
use crate::sql::{Source, Trashed};
use crate::{Error, Result, Value};

const TENANT: &str = "tenant";
const OWNER: &str = "owner";

/// Which columns a caller may name.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum View {
    /// All of them: the caller is the app's own code.
    Full,
    /// Hidden columns do not exist, and read-only and `no_query` hold.
    Public,
}

/// An entity with the session's scope resolved for it. There is no other way to get one.
#[derive(Clone)]
pub(crate) struct Table<'a> {
    pub session: &'a Session,
    pub position: usize,
    pub entity: &'a Entity,
    pub view: View,
    /// The tenant and owner columns, with the values that they must have.
    pub scope: Arc<[(usize, Value)]>,
    /// Those of the bags that the query in hand names.
    pub registries: Registries,
    /// Whether an update puts a bag in the place of the stored one, instead of merging the two.
    pub replaces_bags: bool,
    /// Whether an update may set the fields that belong to a row's document.
    pub saves_document: bool,
}

impl Session {
    /// Fails unless the session names all that the entity is scoped by.
    pub fn table(&self, position: usize, view: View) -> Result<Table<'_>> {
        self.table_for(position, view, &self.owner)
    }

    /// As [`table`](Self::table), through the gate if there is one. That may widen the scope, so
    /// the result is never written to.
    pub fn table_to_read(&self, position: usize, view: View) -> Result<Table<'_>> {
        let entity = &self.catalog().schema.entities[position];
        match self.gate.as_ref().map(|gate| gate.reading(entity)).transpose()? {
            Some(Reading::EveryOwner) => self.table_for(position, view, &Owner::Any),
            Some(Reading::OwnRows) | None => self.table(position, view),
        }
    }

    pub fn exposes(&self, position: usize) -> bool {
        self.gate
            .as_ref()
            .is_none_or(|gate| gate.exposes(&self.catalog().schema.entities[position]))
    }

    fn table_for(&self, position: usize, view: View, owner: &Owner) -> Result<Table<'_>> {
        let entity = &self.catalog().schema.entities[position];
        let mut scope = [None, None];
        if let Some(column) = entity.tenant {
            scope[0] = match &self.tenant {
                Tenant::One(tenant) => Some(scope_value(entity, column, TENANT, tenant)?),
                Tenant::Unknown => {
                    return Err(out_of_scope(
                        entity,
                        TENANT,
                        "is scoped by tenant: call `.tenant(..)` first",
                    ));
                }
                Tenant::Disputed => {
                    return Err(out_of_scope(
                        entity,
                        TENANT,
                        "is scoped by tenant, and a handle cannot change its tenant",
                    ));
                }
            };
        }
        if let Some(column) = entity.owner {
            scope[1] = match owner {
                Owner::One(owner) => Some(scope_value(entity, column, OWNER, owner)?),
                Owner::Any => None,
                Owner::Unknown => {
                    return Err(out_of_scope(
                        entity,
                        OWNER,
                        "is scoped by owner: call `.owner(..)` first",
                    ));
                }
            };
        }
        Ok(Table {
            session: self,
            position,
            entity,
            view,
            scope: scope.into_iter().flatten().collect(),
            registries: None,
            replaces_bags: false,
            saves_document: false,
        })
    }
}

fn scope_value(entity: &Entity, position: usize, what: &str, id: &str) -> Result<(usize, Value)> {
    match entity.columns[position].accept(id.into()) {
        Ok(value) => Ok((position, value)),
        Err(_) if id.is_empty() => Err(out_of_scope(
            entity,
            what,
            format!("is scoped by {what}, and the {what} id is empty"),
        )),
        Err(rule) => Err(out_of_scope(
            entity,
            what,
            format!("is scoped by {what}, and the {what} id {rule}"),
        )),
    }
}

fn out_of_scope(entity: &Entity, what: &str, reason: impl Into<String>) -> Error {
    Error::Scope {
        entity: entity.name.clone(),
        reason: reason.into(),
        is_about_tenant: what == TENANT,
    }
}

impl<'a> Table<'a> {
    pub(super) fn entry(&self) -> &'a Entry {
        &self.session.catalog().entries[self.position]
    }

    pub(super) fn source(&self, trashed: Trashed) -> Source<'_> {
        Source {
            schema: &self.session.catalog().schema,
            entity: self.entity,
            scope: &self.scope,
            trashed,
        }
    }

    /// The same table through a session that differs only in its transaction.
    pub fn through<'b>(&self, session: &'b Session) -> Table<'b>
    where
        'a: 'b,
    {
        Table { session, ..self.clone() }
    }

    /// Another entity, under the same session and view.
    pub(super) fn open(&self, position: usize) -> Result<Table<'a>> {
        self.session.table(position, self.view)
    }

    /// Another entity, to read related rows from.
    pub(super) fn open_related(&self, position: usize) -> Result<Table<'a>> {
        Ok(Table {
            registries: self.registries.clone(),
            ..self.session.table_to_read(position, self.view)?
        })
    }

    /// Fails under `any_owner()`, which has no owner to give a new row.
    pub(super) fn require_one_owner(&self) -> Result<()> {
        if self.entity.owner.is_some() && self.session.owner == Owner::Any {
            return Err(out_of_scope(
                self.entity,
                OWNER,
                "needs one owner for a new row: call `.owner(..)` first",
            ));
        }
        Ok(())
    }

    /// The value that the owner or tenant column at `position` is held to.
    pub fn scope_value(&self, position: usize) -> Option<&Value> {
        self.scope.iter().find(|(scoped, _)| *scoped == position).map(|(_, value)| value)
    }

    /// The tenant as entigen's own tables have it, where that of a shared entity is empty.
    pub fn tenant_text(&self) -> String {
        self.entity
            .tenant
            .and_then(|position| self.scope_value(position))
            .map(ToString::to_string)
            .unwrap_or_default()
    }

    /// Whether its ids come from a counter that other owners or tenants use too, and which one
    /// chosen id could therefore use up.
    pub(super) fn shares_counter(&self) -> bool {
        self.entity.counts_ids() && self.entity.is_scoped()
    }

    pub fn shows(&self, column: &Column) -> bool {
        self.view == View::Full || !column.hidden
    }

    /// `id` in its stored form. One that could never be stored names no row.
    pub fn stored_id(&self, id: Value) -> Option<Value> {
        self.entity.id().coerce(id).ok().filter(|id| !id.is_null())
    }

    pub fn not_found(&self, id: &Value) -> Error {
        Error::NotFound { entity: self.entity.name.clone(), id: id.to_string() }
    }
}
