//! Which rows open which uploads.
//!
//! A caller can write any path into a row of their own, so a path alone proves nothing. A row opens an
//! upload that was made under its own tenant and owner, or before the entity had them. That must hold
//! after a rename too, so the names in the path cannot be required to match. Instead, a caller cannot
//! bring a path with other names or a wider scope into a row, unless one of their rows has it already.

use entigen_schema::{Column, Entity};

use super::holds_file;
use super::location::{Location, Scope};
use crate::engine::{Selection, Table, View};
use crate::filter::expr::Expr;
use crate::http::Reply;
use crate::http::gate::Operation;
use crate::http::operations::Permit;
use crate::model::Draft;
use crate::sql::select::Figure;
use crate::{Error, Value};

/// The tenant and owner of the rows that `table` writes.
pub(super) fn scope_of<'a>(table: &'a Table<'_>) -> Scope<'a> {
    [table.entity.tenant, table.entity.owner].map(|position| table.scope_value(position?))
}

/// Whether an upload to this field in this scope would get such a path today.
fn is_current(location: &Location<'_>, entity: &Entity, column: &Column, scope: Scope<'_>) -> bool {
    location.is_from(entity, column) && location.has_scope(scope)
}

/// Whether the upload may have been made for a row that is now in `scope`.
fn fits(location: &Location<'_>, entity: &Entity, column: &Column, scope: Scope<'_>) -> bool {
    let [tenant, owner] = scope;
    [scope, [tenant, None], [None, owner], [None, None]]
        .into_iter()
        .any(|earlier| location.has_scope(earlier))
        || (!entity.is_scoped() && location.is_from(entity, column))
}

/// Whether the caller may download the upload that `row` names in `column`.
pub(super) fn opens(
    permit: &Permit<'_>,
    row: &[Value],
    column: &Column,
    location: &Location<'_>,
) -> bool {
    let entity = permit.entity;
    let scope = [entity.tenant, entity.owner].map(|position| Some(&row[position?]));
    if location.is_from(entity, column) {
        // Where the entity has lost its `owner_field`, the former owner is one of the row's values.
        let was_owner = |value| location.has_scope([scope[0], Some(value)]);
        return fits(location, entity, column, scope)
            || (entity.owner.is_none() && row.iter().any(was_owner));
    }
    // If another field has the names in the path, the path may be a copy and not a renamed one.
    let is_closed = |other: &Entity| {
        let origin = other.columns.iter().find(|origin| location.is_from(other, origin));
        origin.is_some_and(|origin| {
            origin.hidden || !other.decl.crud || permit.caller.may(Operation::Read, other).is_err()
        })
    };
    fits(location, entity, column, scope) && !permit.server.schema().entities.iter().any(is_closed)
}

/// The position, path and parts of each upload that `draft` names.
fn uploads_in<'a>(
    entity: &'a Entity,
    draft: &'a Draft,
) -> impl Iterator<Item = (usize, &'a str, Location<'a>)> + Send {
    draft.iter().enumerate().filter_map(|(position, value)| {
        let path = value.as_ref().filter(|_| holds_file(&entity.columns[position]))?.as_str()?;
        Some((position, path, Location::parse(path)?))
    })
}

pub(in crate::http) fn names_upload(entity: &Entity, draft: &Draft) -> bool {
    uploads_in(entity, draft).next().is_some()
}

/// Refuses a write that would let the caller download a file that none of their rows has.
pub(in crate::http) async fn check_paths(
    permit: &Permit<'_>,
    id: Option<&Value>,
    draft: &Draft,
) -> Reply<()> {
    let entity = permit.entity;
    let table = permit.session.table(permit.position, View::Full)?;
    let scope = scope_of(&table);
    for (position, path, location) in uploads_in(entity, draft) {
        let column = &entity.columns[position];
        if is_current(&location, entity, column, scope) || !fits(&location, entity, column, scope) {
            continue;
        }
        // A row that is sent back unchanged is found by its id, with no scan.
        if let Some(id) = id
            && table.find(id.clone()).await?.is_some_and(|row| row[position].as_str() == Some(path))
        {
            continue;
        }
        let filter = Expr::equals(column.name.clone(), Value::from(path));
        if table.measure(Selection { filter, ..Selection::default() }, Figure::Count).await? == 0 {
            let rule = "must not be the path of another row's upload";
            return Err(permit.explain(Error::invalid(&column.name, rule)));
        }
    }
    Ok(())
}
