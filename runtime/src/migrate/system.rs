//! entigen's own tables, and the lock that start-up work takes.

use entigen_schema::Storage::{self, Bool, Int, Text, Timestamp};

use super::layout::{ColumnDefault, ColumnLayout, IndexLayout, TableLayout};
use super::roles;
use crate::engine::{OpenTransaction, Session};
use crate::sql::{ddl, policy};
use crate::{Backend, Error, Result, Value};

/// One row, with the version of all that entigen stores.
pub(crate) const FORMAT: &str = "_entigen_format";
/// The seeds that have run.
pub(crate) const LEDGER: &str = "_entigen_seeds";
/// The descriptors of dynamic entities.
pub(crate) const DESCRIPTORS: &str = "_entigen_entities";
/// The events of versioned entities.
pub(crate) const OUTBOX: &str = "_entigen_outbox";
/// What a write gives each event. The rest of the outbox's columns number it.
pub(crate) const EVENT_COLUMNS: [(&str, Storage); 9] = [
    ("id", Text),
    ("tenant_id", Text),
    ("entity", Text),
    ("row_id", Text),
    ("version", Int),
    ("kind", Text),
    ("written_at", Timestamp),
    ("payload", Text),
    ("previous", Text),
];
/// The last versions of removed rows.
pub(crate) const TOMBSTONES: &str = "_entigen_tombstones";
pub(crate) const TOMBSTONE_COLUMNS: [(&str, Storage); 4] =
    [("tenant_id", Text), ("entity", Text), ("row_id", Text), ("version", Int)];
/// How far each reader of the outbox has got.
const CURSORS: &str = "_entigen_cursors";
const VERSION: i64 = 1;

/// The first `key_length` columns are the primary key.
pub(crate) fn table(name: &str, key_length: usize, columns: &[(&str, Storage)]) -> TableLayout {
    TableLayout {
        name: name.to_owned(),
        entity: None,
        tenant: None,
        columns: columns
            .iter()
            .map(|(name, storage)| ColumnLayout::required(name, *storage))
            .collect(),
        primary_key: columns[..key_length].iter().map(|(name, _)| (*name).to_owned()).collect(),
        foreign_keys: Vec::new(),
        indexes: Vec::new(),
    }
}

impl TableLayout {
    /// Adds an index, named after the first of its columns.
    pub(crate) fn indexed(mut self, columns: &[&str], unique: bool) -> Self {
        self.indexes.push(IndexLayout {
            name: format!("{}__{}__idx", self.name, columns[0]),
            columns: columns.iter().map(|name| (*name).to_owned()).collect(),
            unique,
            live_rows_only: false,
        });
        self
    }
}

/// In these, the tenant of a shared entity is the empty string.
pub(super) fn tables() -> Vec<TableLayout> {
    let mut ledger = table(LEDGER, 1, &[("name", Text), ("seeded_at", Timestamp)]);
    ledger.columns[1].default = Some(ColumnDefault::Now);

    let numbers = [("serial", Int), ("position", Int)];
    let mut outbox = table(OUTBOX, 1, &[&numbers[..], &EVENT_COLUMNS].concat());
    (outbox.columns[0].is_identity, outbox.columns[1].nullable) = (true, true);
    let key = [("tenant_id", Text), ("entity", Text), ("row_id", Text), ("sequence", Int)];
    let mut documents = table(
        "_entigen_documents",
        3,
        &[
            &key[..],
            &[("due_at", Timestamp), ("flaw", Text), ("first_version", Int), ("basis", Text)],
        ]
        .concat(),
    );
    documents.columns[4].nullable = true;
    vec![
        documents.indexed(&["due_at"], false),
        table("_entigen_updates", 4, &[&key[..], &[("content", Text)]].concat()),
        table(FORMAT, 1, &[("version", Int)]),
        ledger,
        table(
            DESCRIPTORS,
            1,
            &[("name", Text), ("revision", Int), ("descriptor", Text), ("since", Int)],
        ),
        outbox.indexed(&["position", "serial"], false),
        table(
            "_entigen_fields",
            2,
            &[
                ("tenant_id", Text),
                ("entity", Text),
                ("version", Int),
                ("stamp", Text),
                ("document", Text),
            ],
        ),
        table(CURSORS, 1, &[("name", Text), ("position", Int)]),
        table(
            "_entigen_set_aside",
            2,
            &[
                ("consumer", Text),
                ("position", Int),
                ("tenant_id", Text),
                ("event", Text),
                ("error", Text),
                ("is_due", Bool),
            ],
        ),
        table(TOMBSTONES, 3, &TOMBSTONE_COLUMNS),
    ]
}

/// Begins a transaction that other replicas wait for, in a database that has the system tables.
pub(crate) async fn begin_locked(session: &Session) -> Result<OpenTransaction> {
    let transaction = session.begin().await?;
    let session = &transaction.session;
    // The lock comes first: two replicas that both create a table would collide.
    session.lock("start-up").await?;
    for table in missing(session, &tables()).await? {
        create(session, &table).await?;
    }
    Ok(transaction)
}

/// Makes the system tables if any is missing, and otherwise writes nothing.
pub(crate) async fn prepare(session: &Session) -> Result<()> {
    prepare_with(session, &[]).await
}

/// As [`prepare`], with the tables of an optional feature too.
pub(crate) async fn prepare_with(session: &Session, optional: &[TableLayout]) -> Result<()> {
    if missing(session, &[&tables(), optional].concat()).await?.is_empty() {
        return Ok(());
    }
    let role = roles::app_role(session).await?;
    let transaction = begin_locked(&session.as_schema_owner()).await?;
    for table in missing(&transaction.session, optional).await? {
        create(&transaction.session, &table).await?;
    }
    roles::grant(&transaction.session, role.as_deref(), optional).await?;
    transaction.commit().await
}

/// As [`prepare_with`], for a table that no layout can describe.
pub(crate) async fn prepare_by_script(session: &Session, name: &str, script: &str) -> Result<()> {
    let named = [table(name, 0, &[])];
    if missing(session, &named).await?.is_empty() {
        return Ok(());
    }
    let role = roles::app_role(session).await?;
    let transaction = begin_locked(&session.as_schema_owner()).await?;
    if !missing(&transaction.session, &named).await?.is_empty() {
        let refusal = |error: Error| {
            if error.is_unavailable() {
                error
            } else {
                Error::Migration(format!("{error}, in: {script}"))
            }
        };
        transaction.session.script(script).await.map_err(refusal)?;
    }
    roles::grant(&transaction.session, role.as_deref(), &named).await?;
    transaction.commit().await
}

/// Fails if the database is of a format that this version does not know.
async fn missing(session: &Session, wanted: &[TableLayout]) -> Result<Vec<TableLayout>> {
    let listing = match session.backend() {
        Backend::Sqlite => {
            "SELECT name FROM sqlite_master WHERE type = 'table' AND name GLOB '_entigen_*'"
        }
        Backend::Postgres => {
            "SELECT tablename FROM pg_tables WHERE schemaname = current_schema() AND starts_with(tablename, '_entigen_')"
        }
    };
    let present = session.read(listing, [], &[Text]).await?.concat();
    if present.contains(&FORMAT.into()) {
        match session
            .read("SELECT version FROM _entigen_format", [], &[Int])
            .await?
            .concat()
            .as_slice()
        {
            [Value::Int(VERSION)] => {}
            [Value::Int(newer)] => {
                return Err(Error::Migration(format!(
                    "the database has storage format {newer}, and this version of entigen knows only {VERSION}"
                )));
            }
            _ => return Err(Error::Migration(format!("`{FORMAT}` must have exactly one row"))),
        }
    }
    Ok(wanted
        .iter()
        .filter(|table| !present.contains(&table.name.as_str().into()))
        .cloned()
        .collect())
}

async fn create(session: &Session, table: &TableLayout) -> Result<()> {
    let backend = session.backend();
    let mut statements = vec![ddl::create_table(backend, table)];
    statements.extend(table.indexes.iter().map(|index| ddl::create_index(backend, table, index)));
    if backend == Backend::Postgres && table.column("tenant_id").is_some() {
        statements.extend(policy::protect_when_stamped(&table.name));
    }
    match table.name.as_str() {
        FORMAT => statements.push(format!("INSERT INTO {FORMAT} VALUES ({VERSION})")),
        CURSORS => {
            statements.push(format!("INSERT INTO {CURSORS} VALUES ('.head', 0), ('.pruned', 0)"))
        }
        _ => {}
    }
    session.script(statements.join("; ")).await
}
