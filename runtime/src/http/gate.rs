//! Who may do what. Every surface asks here, and the engine asks again for each relation.

use std::borrow::Cow;
use std::sync::Arc;

use entigen_schema::Entity;

use super::meter::Meter;
use super::{ApiError, Caller, Reply};
use crate::engine::{ReadGate, Reading};
use crate::{Error, Result, Value};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Operation {
    Read,
    Create,
    Update,
    Delete,
    /// Whoever may take a row away may bring it back.
    Restore,
    /// Reading changes as they happen.
    Watch,
    /// Reading and changing the definitions of extensible fields.
    Extend,
}

/// What an operation asks of a caller, beyond the owner and tenant that the entity needs.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Rule<P> {
    Open,
    SignedIn,
    Permission(P),
}

fn rule(entity: &Entity, operation: Operation) -> Rule<Cow<'_, str>> {
    let entry = match (operation, &entity.decl.access) {
        (Operation::Extend, _) => {
            return Rule::Permission(format!("{}:extend", entity.name).into());
        }
        (_, None) => return if entity.decl.public { Rule::Open } else { Rule::SignedIn },
        (Operation::Read | Operation::Watch, Some(access)) => &access.read,
        (Operation::Create, Some(access)) => &access.create,
        (Operation::Update, Some(access)) => &access.update,
        (Operation::Delete | Operation::Restore, Some(access)) => &access.delete,
    };
    let is_shared = !entity.is_scoped();
    match (entry.as_deref().map(str::trim).filter(|entry| !entry.is_empty()), operation) {
        (None, Operation::Read | Operation::Create) if is_shared => Rule::Open,
        (None, Operation::Watch) if is_shared && entity.decl.public => Rule::Open,
        (None | Some("authenticated"), _) => Rule::SignedIn,
        (Some(permission), _) => Rule::Permission(permission.into()),
    }
}

impl Caller {
    pub(super) fn obey(&self, rule: &Rule<impl AsRef<str>>) -> Reply<()> {
        match rule {
            Rule::SignedIn => self.require(true, false),
            Rule::Permission(needed) if !self.can(needed.as_ref()) => Err(ApiError::forbidden(
                format!("access denied: missing permission {}", needed.as_ref()),
            )),
            Rule::Open | Rule::Permission(_) => Ok(()),
        }
    }

    pub(super) fn may(&self, operation: Operation, entity: &Entity) -> Reply<()> {
        self.require(
            entity.owner.is_some() || operation == Operation::Extend,
            entity.tenant.is_some(),
        )?;
        self.obey(&rule(entity, operation))?;
        // Restoring shows a trashed row, and only signed-in callers may see those.
        self.require(operation == Operation::Restore, false)
    }
}

impl ReadGate for Caller {
    fn exposes(&self, entity: &Entity) -> bool {
        entity.decl.crud
    }

    fn reading(&self, entity: &Entity) -> Result<Reading> {
        self.may(Operation::Read, entity).map_err(Error::other)?;
        let is_lifted =
            entity.decl.cross_owner_read.as_ref().is_some_and(|permission| self.can(permission));
        Ok(if is_lifted { Reading::EveryOwner } else { Reading::OwnRows })
    }
}

/// The gate of a request that reads, which also counts the bytes of its rows.
pub(super) struct MeteredGate {
    pub caller: Arc<Caller>,
    pub meter: Arc<Meter>,
}

impl ReadGate for MeteredGate {
    fn exposes(&self, entity: &Entity) -> bool {
        self.caller.exposes(entity)
    }

    fn reading(&self, entity: &Entity) -> Result<Reading> {
        self.caller.reading(entity)
    }

    fn hold(&self, row: &mut [Value]) -> Result<()> {
        self.meter.hold(row)
    }

    fn check_result_bytes(&self, bytes: usize) -> Result<()> {
        self.meter.check(bytes)
    }
}
