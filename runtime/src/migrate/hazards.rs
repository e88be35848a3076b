//! Differences that must stop an app from starting, because it would give wrong answers in silence.

use entigen_schema::Storage::{self, Date, Decimal, Float, Int, Text, Timestamp};

use super::layout::TableLayout;
use super::live::LiveTables;
use crate::engine::Session;
use crate::sql::ddl::type_name;
use crate::sql::select::table_exists;
use crate::{Backend, Error, Result};

/// Each type of field, with a type of column that PostgreSQL rounds its values to without a word.
const ROUNDED: [(Storage, Storage); 5] =
    [(Float, Int), (Float, Decimal), (Decimal, Int), (Decimal, Float), (Timestamp, Date)];

pub(super) fn refuse_rounding(
    backend: Backend,
    tables: &[TableLayout],
    live: &LiveTables,
) -> Result<()> {
    if backend != Backend::Postgres {
        return Ok(());
    }
    for table in tables {
        for column in &table.columns {
            let Some(found) = live.get(&table.name).and_then(|live| live.column(&column.name))
            else {
                continue;
            };
            let rounds = |(field, stored): &(Storage, Storage)| {
                *field == column.storage && found.type_name == type_name(backend, *stored)
            };
            if ROUNDED.iter().any(rounds) {
                return Err(Error::Migration(format!(
                    "`{}.{}` is {}, not {}, so new values would be rounded; change its type with a \
                     versioned migration",
                    table.name,
                    column.name,
                    found.type_name,
                    type_name(backend, column.storage)
                )));
            }
        }
    }
    Ok(())
}

/// An entity with a new `table` would start empty, as if its rows were gone.
pub(super) async fn refuse_moved_tables(session: &Session, live: &LiveTables) -> Result<()> {
    const TABLES_OF: &str = "SELECT name FROM _entigen_tables WHERE entity = ?";
    // `live` may have another app's table of that name.
    if session.execute(&table_exists(session.backend(), "_entigen_tables")).await? == 0 {
        return Ok(());
    }
    let entities = &session.engine.catalogs.registered().entities;
    for entity in entities.iter().filter(|entity| !live.contains_key(&entity.table)) {
        for old in session.read(TABLES_OF, [(&entity.name).into()], &[Text]).await?.concat() {
            let old = old.to_string();
            if live.contains_key(&old) && entities.iter().all(|other| other.table != old) {
                return Err(Error::Migration(format!(
                    "the rows of `{}` are in the table `{old}`, and not in `{}`; rename the table \
                     with a versioned migration, or drop it if they are not wanted",
                    entity.name, entity.table
                )));
            }
        }
    }
    Ok(())
}
