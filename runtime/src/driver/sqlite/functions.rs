//! The functions of our own that statements call, since SQLite knows the case of ASCII alone.

use rusqlite::Connection;
use rusqlite::functions::{Context, FunctionFlags};
use rusqlite::types::ValueRef;
use sqlx::sqlite::SqliteConnection;

use crate::sql::fold::{self, FOLD, FOLD_LETTERS, NEXT_SPELLING};
use crate::{Error, Result};

fn text<'a>(call: &'a Context<'_>, position: usize) -> Option<&'a str> {
    match call.get_raw(position) {
        ValueRef::Text(bytes) | ValueRef::Blob(bytes) => str::from_utf8(bytes).ok(),
        _ => None,
    }
}

pub(super) fn register(connection: &Connection) -> rusqlite::Result<()> {
    let flags = FunctionFlags::SQLITE_UTF8
        | FunctionFlags::SQLITE_DETERMINISTIC
        | FunctionFlags::SQLITE_INNOCUOUS;
    connection.create_scalar_function(FOLD, 1, flags, |call| Ok(text(call, 0).map(fold::fold)))?;
    connection.create_scalar_function(FOLD_LETTERS, 1, flags, |call| {
        Ok(text(call, 0).map(fold::fold_letters))
    })?;
    connection.create_scalar_function(NEXT_SPELLING, 2, flags, |call| {
        let texts = text(call, 0).zip(text(call, 1));
        Ok(texts.map(|(entry, folded)| fold::next_spelling(entry, folded)))
    })
}

/// Gives a connection the functions if `statement` calls one. It may be from the app's own pool,
/// so this cannot be done when it is opened.
pub(crate) async fn provide(connection: &mut SqliteConnection, statement: &str) -> Result<()> {
    // The name of each starts with this one's.
    if !statement.contains(FOLD) {
        return Ok(());
    }
    let mut handle = connection.lock_handle().await?;
    // SAFETY: the handle is open, and the lock keeps sqlx from using it until `borrowed` has gone.
    // A connection that is made in this way does not close its handle.
    #[allow(unsafe_code, reason = "sqlx has no way to register a function")]
    let borrowed = unsafe { Connection::from_handle(handle.as_raw_handle().as_ptr()) };
    let borrowed = borrowed.map_err(Error::other)?;
    // Registering them again would discard every prepared statement.
    if borrowed.prepare(&format!("SELECT {NEXT_SPELLING}('', '')")).is_err() {
        register(&borrowed).map_err(Error::other)?;
    }
    Ok(())
}
