//! What can go wrong, in kinds that a caller can act on.

use std::fmt;

use serde::Serialize;

/// A result whose error is, by default, entigen's.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No such row is in scope. A row of another owner or tenant looks the same as none.
    #[error("`{entity}` has no row with the id `{id}`")]
    #[non_exhaustive]
    NotFound {
        /// The entity's name.
        entity: String,
        /// The id that was asked for.
        id: String,
    },

    /// Another row already has this id or unique value.
    #[error("another row of `{entity}` has the same `{}`", fields.join("` and `"))]
    #[non_exhaustive]
    Conflict {
        /// The entity's name.
        entity: String,
        /// The fields that must be unique together; most often one. For an index that you made
        /// yourself, its name.
        fields: Vec<String>,
    },

    /// The row's version is not the one that the write expected. Nothing was written.
    #[error("the row `{id}` of `{entity}` is at version {actual}, not {expected}")]
    #[non_exhaustive]
    VersionConflict {
        /// The entity's name.
        entity: String,
        /// The row's id.
        id: String,
        /// The version that the write expected.
        expected: i64,
        /// The version that the row has, or 0 if there is no row.
        actual: i64,
    },

    /// The row cannot be removed while others refer to it.
    #[error("other rows still refer to this row of `{entity}`")]
    #[non_exhaustive]
    Referenced {
        /// The entity's name.
        entity: String,
    },

    /// Values broke their fields' rules. Nothing was written.
    #[error(transparent)]
    Validation(#[from] ValidationErrors),

    /// The handle lacks the owner or tenant that the entity needs.
    #[error("`{entity}` {reason}")]
    #[non_exhaustive]
    Scope {
        /// The entity's name.
        entity: String,
        /// What is missing.
        reason: String,
        #[doc(hidden)]
        is_about_tenant: bool,
    },

    /// A hook refused the write, or a check, trigger or foreign key of your own did. The text is meant for whoever asked for it.
    #[error("{0}")]
    Rejected(String),

    /// The request names something unknown, or asks for what cannot be done.
    #[error("invalid query: {0}")]
    InvalidQuery(String),

    /// Declarations or seeds are wrong. Each string is one problem.
    #[error("invalid declarations: {}", .0.join("; "))]
    Schema(Vec<String>),

    /// The transaction cannot be used any further, or not in this way.
    #[error("{0}")]
    Transaction(String),

    /// The database cannot be brought in line with the entities. Nothing was changed.
    #[error("cannot migrate: {0}")]
    Migration(String),

    /// A seed failed and left nothing behind.
    #[error("seed `{name}` failed{}: {cause}", row.map(|n| format!(" at row {n}")).unwrap_or_default())]
    #[non_exhaustive]
    Seed {
        /// The seed's name in the ledger.
        name: String,
        /// The row at fault, counted from 1.
        row: Option<usize>,
        /// What went wrong.
        cause: Box<Error>,
    },

    /// A stored value does not fit its field, as when an enum has lost a member.
    #[error("a stored `{entity}.{field}` does not fit the field: {reason}")]
    #[non_exhaustive]
    Decode {
        /// The entity's name.
        entity: String,
        /// The field's name.
        field: String,
        /// How it does not fit.
        reason: String,
    },

    /// The database failed or could not be reached. The text is not meant for end users.
    #[cfg(feature = "_engine")]
    #[error(transparent)]
    Database(sqlx::Error),

    /// The database gave up a transaction that clashed with another: a serialization failure or a
    /// deadlock. Nothing of it was written, and running all of it again may succeed.
    #[error("the transaction clashed with another, and can be run again: {reason}")]
    #[non_exhaustive]
    SerializationFailure {
        /// What the database said.
        reason: String,
    },

    /// Something that the operation needs cannot be reached just now. It is worth trying again.
    #[error("{0}")]
    Unavailable(String),

    /// An error from your own hook or seed.
    #[error(transparent)]
    Other(#[from] Box<dyn std::error::Error + Send + Sync>),
}

impl Error {
    /// For a hook to refuse a write.
    pub fn rejected(reason: impl Into<String>) -> Self {
        Self::Rejected(reason.into())
    }

    /// For a hook to refuse a write because of one field.
    pub fn invalid(field: impl Into<String>, message: impl Into<String>) -> Self {
        let mut errors = ValidationErrors::default();
        errors.push(None, field, message);
        errors.into()
    }

    /// For a hook or seed to pass on an error of its own.
    pub fn other(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::Other(error.into())
    }

    /// For an event's handler to say that the fault is an outage, and not the event's.
    pub fn unavailable(reason: impl Into<String>) -> Self {
        Self::Unavailable(reason.into())
    }

    /// Whether the transaction lost to another, and should be run again from its start.
    pub fn is_retryable(&self) -> bool {
        matches!(self, Self::SerializationFailure { .. })
    }

    /// Whether the cause will pass: an outage, of the database or of something else, or a
    /// [clash of transactions](Self::is_retryable).
    pub fn is_unavailable(&self) -> bool {
        match self {
            Self::Unavailable(_) | Self::SerializationFailure { .. } => true,
            #[cfg(feature = "_engine")]
            Self::Database(
                sqlx::Error::PoolTimedOut | sqlx::Error::PoolClosed | sqlx::Error::Io(_),
            ) => true,
            #[cfg(feature = "_engine")]
            Self::Database(sqlx::Error::Database(error)) => {
                error.code().is_some_and(|code| is_outage_code(&code)) || is_pooler_outage(&**error)
            }
            _ => false,
        }
    }

    /// Fails with the errors among `problems`, if there are any.
    pub(crate) fn check(problems: &entigen_schema::Problems) -> Result<()> {
        let errors: Vec<String> = problems.errors().map(ToString::to_string).collect();
        if errors.is_empty() { Ok(()) } else { Err(Self::Schema(errors)) }
    }
}

/// PgBouncer gives all its own errors the code of a protocol violation, so only the text tells.
#[cfg(feature = "_engine")]
fn is_pooler_outage(error: &dyn sqlx::error::DatabaseError) -> bool {
    const SIGNS: [&str; 7] = [
        "cannot connect",
        "connect failed",
        "no more connections",
        "server conn crashed",
        "server login has been failing",
        "server shutting down",
        "timeout",
    ];
    error.code().as_deref() == Some("08P01")
        && SIGNS.iter().any(|sign| error.message().contains(sign))
}

fn is_outage_code(code: &str) -> bool {
    const SQLSTATE_LENGTH: usize = 5;
    if code.len() == SQLSTATE_LENGTH {
        // PostgreSQL is starting or stopping, is out of something, cannot use its disk, is
        // read-only, or cannot be reached by its pooler.
        return code.starts_with("57P0")
            || code.starts_with("53")
            || code == "58030"
            || code == "25006"
            || code.starts_with("080");
    }
    // SQLite is busy, cannot use its disk, or is full.
    code.parse::<u32>().is_ok_and(|code| matches!(code & 0xff, 5 | 10 | 13))
}

#[cfg(feature = "_engine")]
impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        const SERIALIZATION_FAILURE: &str = "40001";
        const DEADLOCK: &str = "40P01";
        match error.as_database_error() {
            Some(cause)
                if matches!(cause.code().as_deref(), Some(SERIALIZATION_FAILURE | DEADLOCK)) =>
            {
                Self::SerializationFailure { reason: cause.message().to_owned() }
            }
            _ => Self::Database(error),
        }
    }
}

impl From<crate::RsqlError> for Error {
    fn from(error: crate::RsqlError) -> Self {
        Self::InvalidQuery(error.to_string())
    }
}

/// One field that broke a rule.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct FieldError {
    /// The position of the item within a batch.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub index: Option<usize>,
    /// The field's declared name.
    pub field: String,
    /// The rule, such as `is required`.
    pub message: String,
}

/// Every field that broke a rule, with one message each.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
pub struct ValidationErrors(Vec<FieldError>);

impl ValidationErrors {
    /// The message for `field`, if it failed.
    pub fn get(&self, field: &str) -> Option<&str> {
        self.iter().find(|error| error.field == field).map(|error| error.message.as_str())
    }

    /// Each failure.
    pub fn iter(&self) -> std::slice::Iter<'_, FieldError> {
        self.0.iter()
    }

    /// The number of failures.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn push(
        &mut self,
        index: Option<usize>,
        field: impl Into<String>,
        message: impl Into<String>,
    ) {
        self.0.push(FieldError { index, field: field.into(), message: message.into() });
    }

    /// Takes over the failures of one item of a batch.
    pub(crate) fn absorb(&mut self, index: usize, item: Self) {
        let indexed = |error| FieldError { index: Some(index), ..error };
        self.0.extend(item.0.into_iter().map(indexed));
    }

    pub(crate) fn into_result(mut self) -> Result<()> {
        self.0.sort_by_key(|error| error.index);
        if self.is_empty() { Ok(()) } else { Err(self.into()) }
    }
}

impl<'a> IntoIterator for &'a ValidationErrors {
    type Item = &'a FieldError;
    type IntoIter = std::slice::Iter<'a, FieldError>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl fmt::Display for ValidationErrors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 20;
        f.write_str("validation failed")?;
        for (nth, error) in self.iter().take(SHOWN).enumerate() {
            f.write_str(if nth == 0 { ": " } else { "; " })?;
            if let Some(index) = error.index {
                write!(f, "item {index}: ")?;
            }
            write!(f, "`{}` {}", error.field, error.message)?;
        }
        match self.len().saturating_sub(SHOWN) {
            0 => Ok(()),
            more => write!(f, "; and {more} more"),
        }
    }
}

impl std::error::Error for ValidationErrors {}
