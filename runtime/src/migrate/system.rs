//! entigen's own tables, and the lock that start-up work takes.

use entigen_schema::Storage;

use super::layout::{ColumnDefault, ColumnLayout, TableLayout};
use crate::engine::{OpenTransaction, Session};
use crate::sql::select::table_exists;
use crate::sql::{Effect, Sql, ddl};
use crate::{Error, Result, Value};

/// The seeds that have run.
pub(crate) const LEDGER: &str = "_entigen_seeds";
/// One row, with the version of all that entigen stores.
const FORMAT: &str = "_entigen_format";
const VERSION: i64 = 1;

/// Begins a transaction that other replicas wait for, in a database that has the system tables.
pub(crate) async fn begin_locked(session: &Session) -> Result<OpenTransaction> {
    let transaction = session.begin().await?;
    let session = &transaction.session;
    // The lock comes first: two replicas that both create a table would collide.
    session.lock("start-up").await?;
    if session.execute(&table_exists(session.backend(), FORMAT)).await? == 0 {
        create(session).await?;
    }

    let mut sql = Sql::new(session.backend(), Effect::Read);
    sql.push("SELECT ").column(FORMAT, "version").push(" FROM ").ident(FORMAT).output.push(Storage::Int);
    match session.rows(&sql).await?.concat().as_slice() {
        [Value::Int(VERSION)] => Ok(transaction),
        [Value::Int(newer)] => Err(Error::Migration(format!(
            "the database has storage format {newer}, and this version of entigen knows only {VERSION}"
        ))),
        _ => Err(Error::Migration(format!("`{FORMAT}` must have exactly one row"))),
    }
}

async fn create(session: &Session) -> Result<()> {
    let seeded_at = ColumnLayout { default: Some(ColumnDefault::Now), ..ColumnLayout::required("seeded_at", Storage::Timestamp) };
    let tables = [
        (FORMAT, vec![ColumnLayout::required("version", Storage::Int)]),
        (LEDGER, vec![ColumnLayout::required("name", Storage::Text), seeded_at]),
    ];
    for (name, columns) in tables {
        let table = TableLayout {
            name: name.to_owned(),
 entity: None,
            primary_key: vec![columns[0].name.clone()],
            columns,
            foreign_keys: Vec::new(),
            indexes: Vec::new(),
        };
        session.script(ddl::create_table(session.backend(), &table)).await?;
    }
    session.script(format!("INSERT INTO {FORMAT} (version) VALUES ({VERSION})")).await
}
