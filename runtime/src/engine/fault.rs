//! Turns a database's errors into ones that name the entity and the field.

use std::collections::BTreeSet;

use entigen_schema::{Column, Entity, Role, Storage, ident};
use sqlx::error::{DatabaseError, ErrorKind};

use super::Table;
use super::validate::{Lookups, NO_SUCH_ROW};
use crate::migrate::layout::foreign_key_name;
use crate::model::Row;
use crate::{Error, Result, ValidationErrors};

/// PostgreSQL's code for, above all, a value that does not fit an index entry.
const LIMIT_EXCEEDED: &str = "54000";
const EXCLUSION_VIOLATION: &str = "23P01";
/// What `RAISE` gives in a trigger, on PostgreSQL and on SQLite.
const RAISED: [&str; 2] = ["P0001", "1811"];

pub(super) fn is_foreign_key_violation(error: &Error) -> bool {
    matches!(error, Error::Database(sqlx::Error::Database(error)) if error.kind() == ErrorKind::ForeignKeyViolation)
}

impl Table<'_> {
    pub(super) fn explain(&self, error: Error) -> Error {
        let entity = self.entity;
        match &error {
            Error::Database(sqlx::Error::Database(cause))
                if cause.kind() == ErrorKind::UniqueViolation
                    || cause.code().as_deref() == Some(EXCLUSION_VIOLATION) =>
            {
                Error::Conflict { entity: entity.name.clone(), fields: taken(entity, &**cause) }
            }
            Error::Database(sqlx::Error::Database(cause))
                if cause.code().as_deref() == Some(LIMIT_EXCEEDED) =>
            {
                let mut errors = ValidationErrors::default();
                for position in indexed_text(entity, cause.constraint()) {
                    errors.push(
                        None,
                        &entity.columns[position].name,
                        "may be too long for its index, which holds about 2,700 bytes",
                    );
                }
                errors.into_result().err().unwrap_or(error)
            }
            Error::Database(sqlx::Error::Database(cause)) => {
                refusal(&**cause).map_or(error, Error::Rejected)
            }
            Error::Database(sqlx::Error::ColumnDecode { index, source }) => {
                match index.parse().ok().and_then(|position: usize| entity.columns.get(position)) {
                    Some(column) => Error::Decode {
                        entity: entity.name.clone(),
                        field: column.name.clone(),
                        reason: source.to_string(),
                    },
                    None => error,
                }
            }
            _ => error,
        }
    }

    /// Finds the field behind a broken foreign key, which SQLite does not name.
    pub(super) async fn explain_references(
        &self,
        error: Error,
        rows: &[Row],
        is_batch: bool,
    ) -> Error {
        if !is_foreign_key_violation(&error) {
            return error;
        }
        let mut errors = ValidationErrors::default();
        if self.session.transaction.is_none()
            && let Err(other) =
                self.check_references(rows, Lookups::All, &mut errors, is_batch).await
        {
            return other;
        }
        if errors.is_empty() {
            match self.undeclared_key(&error).await {
                Ok(None) => {}
                Ok(Some(key)) => return Error::rejected(format!("{key} refused the write")),
                Err(other) => return other,
            }
            // The row went between the check and the write, and it is too late to ask which.
            for (position, column) in self.entity.columns.iter().enumerate() {
                if column.foreign_key().is_some() && rows.iter().any(|row| !row[position].is_null())
                {
                    errors.push(None, &column.name, NO_SUCH_ROW);
                }
            }
        }
        errors.into_result().err().unwrap_or(error)
    }

    /// Describes the foreign key of the user's own that is behind `error`, if one is.
    async fn undeclared_key(&self, error: &Error) -> Result<Option<String>> {
        const SQLITE_KEYS: &str = "
            SELECT group_concat(\"from\", ', '), \"table\" FROM pragma_foreign_key_list(?) GROUP BY id";
        let entity = self.entity;
        let mut declared = entity.columns.iter().filter(|column| column.foreign_key().is_some());
        if let Error::Database(sqlx::Error::Database(cause)) = error
            && let Some(name) = cause.constraint()
        {
            let is_declared =
                declared.any(|column| name == foreign_key_name(&entity.table, &column.name));
            return Ok((!is_declared).then(|| format!("the foreign key `{name}`")));
        }
        // On SQLite nobody else can write during a transaction, so the declared ones are known to hold.
        if self.session.is_in_transaction() {
            return Ok(Some(format!("a foreign key that `{}` does not declare", entity.name)));
        }
        let keys = self.session.read(SQLITE_KEYS, [(&entity.table).into()], &[Storage::Text; 2]);
        let describe = |key: &Row| {
            let columns = key[0].to_string();
            let last = columns.rsplit(", ").next()?;
            let is_declared = declared.clone().any(|column| column.name == last);
            (!is_declared).then(|| format!("the foreign key from ({columns}) to `{}`", key[1]))
        };
        let undeclared: Vec<String> = keys.await?.iter().filter_map(describe).collect();
        Ok((!undeclared.is_empty()).then(|| undeclared.join(" or ")))
    }
}

/// Why a check constraint or a trigger refused a write. entigen makes neither, so they are the user's.
fn refusal(error: &dyn DatabaseError) -> Option<String> {
    let message = error.message();
    let check = error.constraint().or(message.strip_prefix("CHECK constraint failed: "));
    let is_check = error.kind() == ErrorKind::CheckViolation;
    match check {
        Some(name) if is_check => Some(format!("the check constraint `{name}` refused the write")),
        _ if is_check || error.code().is_some_and(|code| RAISED.contains(&&*code)) => {
            Some(format!("the database refused the write: {message}"))
        }
        _ => None,
    }
}

/// The text columns of the index called `name` or, where the error names none, of any index.
fn indexed_text(entity: &Entity, name: Option<&str>) -> BTreeSet<usize> {
    let indexes = entity.indexes.iter().filter(|index| name.is_none_or(|name| index.name == name));
    let is_text = |position: &usize| {
        matches!(entity.columns[*position], Column { storage: Storage::Text, role: Role::Data, .. })
    };
    indexes.flat_map(|index| &index.columns).copied().filter(is_text).collect()
}

/// The fields whose values are taken or, for an index of the user's own, its name.
///
/// PostgreSQL names the index. SQLite lists its columns, or names it if it has expressions.
fn taken(entity: &Entity, error: &dyn DatabaseError) -> Vec<String> {
    let listed = error.message().rsplit(": ").next().unwrap_or_default();
    let name = error.constraint().or_else(|| listed.strip_prefix("index '")?.strip_suffix('\''));
    let columns = match name {
        // A trigger may have written to another table.
        Some(_) if error.table().is_some_and(|table| table != entity.table) => None,
        Some(name) => index_columns(entity, name),
        None => listed
            .split(", ")
            .map(|path| entity.position(path.strip_prefix(&entity.table)?.strip_prefix('.')?))
            .collect(),
    };
    match columns {
        Some(columns) => conflicting_fields(entity, &columns),
        None => vec![name.unwrap_or(listed).to_owned()],
    }
}

/// The names of a unique index's columns. The tenant goes without saying, unless it stands alone.
pub(super) fn conflicting_fields(entity: &Entity, columns: &[usize]) -> Vec<String> {
    let named = columns.iter().filter(|at| columns.len() == 1 || entity.tenant != Some(**at));
    named.map(|position| entity.columns[*position].name.clone()).collect()
}

fn index_columns(entity: &Entity, name: &str) -> Option<Vec<usize>> {
    if let Some(index) = entity.indexes.iter().find(|index| index.name == name) {
        return Some(index.columns.clone());
    }
    let is_own_key = |suffix: &str| name == ident::fit(format!("{}__{suffix}", entity.table));
    if name.ends_with("pkey") || is_own_key("pkey") || is_own_key("tenant_pkey") {
        return Some(vec![Entity::ID]);
    }
    // A table that entigen did not make most likely uses PostgreSQL's own naming.
    let column = name.strip_prefix(&entity.table)?.strip_suffix("_key")?;
    Some(vec![entity.position(column.trim_matches('_'))?])
}
