//! Says why a statement of a migration failed.

use crate::Error;

/// Enough to recognise a statement by. One that loads data can have megabytes.
const LONGEST_STATEMENT: usize = 1000;

/// The database's own words, and the statement.
pub(crate) fn describe(error: &Error, statement: &str) -> String {
    let shown = &statement[..statement.floor_char_boundary(LONGEST_STATEMENT)];
    let cut = if shown.len() < statement.len() { " …" } else { "" };
    format!("{}, in: {shown}{cut}", cause(error))
}

/// sqlx would leave out PostgreSQL's detail, and add a line number in the server's source.
pub(super) fn cause(error: &Error) -> String {
    let error = match error {
        Error::Database(sqlx::Error::Database(error)) => error,
        Error::Migration(cause) => return cause.clone(),
        other => return other.to_string(),
    };
    #[cfg(feature = "postgres")]
    if let Some(error) = error.try_downcast_ref::<sqlx::postgres::PgDatabaseError>() {
        let notes = [error.detail(), error.hint()].into_iter().flatten();
        return notes.fold(error.message().to_owned(), |text, note| format!("{text} ({note})"));
    }
    error.message().to_owned()
}
