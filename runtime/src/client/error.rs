use std::collections::BTreeMap;

use serde::Deserialize;

use crate::ValidationErrors;

/// A result whose error is, by default, the client's.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a request failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// 401: the token is missing, wrong or expired.
    #[error("not signed in: {0}")]
    Unauthorized(String),

    /// 403: the caller lacks a permission.
    #[error("{0}")]
    Forbidden(String),

    /// 404: no such row is in the caller's scope.
    #[error("not found")]
    NotFound,

    /// 409: a unique value is taken, or other rows refer to this one.
    #[error("{message}")]
    #[non_exhaustive]
    Conflict {
        /// The declared names of the fields whose values are taken.
        fields: Vec<String>,
        /// What the server said.
        message: String,
    },

    /// 412: the row is not at the version that the write expected.
    #[error("{message}")]
    #[non_exhaustive]
    VersionConflict {
        /// What the server said.
        message: String,
    },

    /// 422: values broke their fields' rules. Fields go by their declared names.
    #[error(transparent)]
    Validation(ValidationErrors),

    /// Any other status.
    #[error("the server answered {status}: {message}")]
    #[non_exhaustive]
    Status {
        /// The HTTP status.
        status: u16,
        /// What the server said.
        message: String,
    },

    /// The change was made, but the caller may not read the row that would be returned.
    #[error("the change was made, but the caller may not read the row")]
    WrittenUnseen,

    /// No answer came in time. A write may have happened all the same.
    #[error("the request timed out")]
    Timeout,

    /// The server could not be reached, or the connection broke.
    #[error("{}", crate::https::explain(.0))]
    Transport(#[source] reqwest::Error),

    /// The request could not be made, or the answer does not fit the generated types.
    #[error("{0}")]
    Invalid(String),
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Refusal {
    error: String,
    fields: BTreeMap<String, Vec<String>>,
    results: Vec<Refusal>,
}

impl Error {
    pub(super) fn of_response(status: u16, body: &[u8], entity: &entigen_schema::Entity) -> Self {
        let Refusal { error: message, fields, results } =
            serde_json::from_slice(body).unwrap_or_default();
        let declared = |name: &String| {
            let (field, key) = name.split_at(name.find('.').unwrap_or(name.len()));
            format!(
                "{}{key}",
                entity.position_by_any_spelling(field).map_or(field, |at| &entity.columns[at].name)
            )
        };
        match status {
            401 => Self::Unauthorized(message),
            403 => Self::Forbidden(message),
            404 => Self::NotFound,
            409 => Self::Conflict { fields: fields.keys().map(declared).collect(), message },
            412 => Self::VersionConflict { message },
            422 => {
                let (mut errors, index) = (
                    ValidationErrors::default(),
                    results.iter().position(|item| !item.error.is_empty()),
                );
                for (field, messages) in &fields {
                    messages
                        .iter()
                        .for_each(|message| errors.push(index, declared(field), message));
                }
                Self::Validation(errors)
            }
            _ => Self::Status { status, message },
        }
    }
}

impl From<reqwest::Error> for Error {
    fn from(error: reqwest::Error) -> Self {
        if error.is_timeout() { Self::Timeout } else { Self::Transport(error) }
    }
}

impl From<crate::RsqlError> for Error {
    fn from(error: crate::RsqlError) -> Self {
        Self::Invalid(error.to_string())
    }
}

#[doc(hidden)]
impl From<serde_json::Error> for Error {
    fn from(error: serde_json::Error) -> Self {
        Self::Invalid(format!("the answer is not as expected: {error}"))
    }
}

#[doc(hidden)]
impl From<crate::Error> for Error {
    fn from(error: crate::Error) -> Self {
        Self::Invalid(format!("the row does not fit the generated types: {error}"))
    }
}
