//! Turns a database's errors into ones that name the entity and the field.

use std::collections::BTreeSet;

use entigen_schema::{Column, Entity, Role, Storage};
use sqlx::error::{DatabaseError, ErrorKind};

use super::Table;
use super::validate::{Lookups, NO_SUCH_ROW};
use crate::model::Row;
use crate::{Error, ValidationErrors};

/// PostgreSQL's code for, above all, a value that does not fit an index entry.
const LIMIT_EXCEEDED: &str = "54000";

pub(super) fn is_foreign_key_violation(error: &Error) -> bool {
    matches!(error, Error::Database(sqlx::Error::Database(error)) if error.kind() == ErrorKind::ForeignKeyViolation)
}

impl Table<'_> {
    pub(super) fn explain(&self, error: Error) -> Error {
        let entity = self.entity;
        match &error {
            Error::Database(sqlx::Error::Database(cause))
                if cause.kind() == ErrorKind::UniqueViolation =>
            {
                let names = violated_columns(entity, &**cause).into_iter();
                Error::Conflict {
                    entity: entity.name.clone(),
                    fields: names.map(|position| entity.columns[position].name.clone()).collect(),
                }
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
}

/// The text columns of the index called `name` or, where the error names none, of any index.
fn indexed_text(entity: &Entity, name: Option<&str>) -> BTreeSet<usize> {
    let indexes = entity.indexes.iter().filter(|index| name.is_none_or(|name| index.name == name));
    let is_text = |position: &usize| {
        matches!(entity.columns[*position], Column { storage: Storage::Text, role: Role::Data, .. })
    };
    indexes.flat_map(|index| &index.columns).copied().filter(is_text).collect()
}

/// PostgreSQL names the index. SQLite lists its columns, or names it if it has expressions.
fn violated_columns(entity: &Entity, error: &dyn DatabaseError) -> Vec<usize> {
    let listed = error.message().rsplit(": ").next().unwrap_or_default();
    let name = error.constraint().or_else(|| listed.strip_prefix("index '")?.strip_suffix('\''));
    let mut columns: Vec<usize> = match name {
        Some(name) => match entity.indexes.iter().find(|index| index.name == name) {
            Some(index) => index.columns.clone(),
            // A table that entigen did not make most likely uses PostgreSQL's own naming.
            None => {
                let column =
                    name.strip_prefix(&entity.table).and_then(|rest| rest.strip_suffix("_key"));
                column
                    .and_then(|column| entity.position(column.trim_matches('_')))
                    .into_iter()
                    .collect()
            }
        },
        None => listed
            .split(", ")
            .filter_map(|path| entity.position(path.rsplit('.').next()?))
            .collect(),
    };
    columns.retain(|position| Some(*position) != entity.tenant);
    if columns.is_empty() {
        columns.push(
            name.filter(|name| !name.ends_with("pkey")).and(entity.tenant).unwrap_or(Entity::ID),
        );
    }
    columns
}
