//! entigen's own tables, and the lock that start-up work takes.

use entigen_schema::Storage::{self, Bool, Int, Text, Timestamp};

use super::layout::{ColumnDefault, ColumnLayout, IndexLayout, TableLayout};
use super::roles;
use crate::engine::{OpenTransaction, Session};
use crate::sql::{ddl, home_schema, policy, quote};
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
/// The roles that the app connects as, on PostgreSQL.
pub(super) const ROLES: &str = "_entigen_roles";
/// Format 2 adds [`postgres_tables`], and closes all of entigen's tables to roles that are not the app's.
const VERSION: i64 = 2;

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
        let name = format!("{}__{}__idx", self.name, columns[0]);
        let columns = columns.iter().map(|name| (*name).to_owned()).collect();
        self.indexes.push(IndexLayout::plain(name, columns, unique));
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

/// An app whose role may not make these works without them, as it did with format 1.
fn postgres_tables() -> [TableLayout; 2] {
    [table(ROLES, 1, &[("name", Text)]), table("_entigen_locks", 1, &[("key", Int)])]
}

/// Begins a transaction that other replicas wait for, in a database that has the system tables.
pub(crate) async fn begin_locked(session: &Session) -> Result<OpenTransaction> {
    let transaction = session.begin().await?;
    let session = &transaction.session;
    // The lock comes first: two replicas that both create a table would collide.
    session.lock_without_writing("start-up").await?;
    if session.backend() == Backend::Postgres {
        enter_schema(session).await?;
    }
    let stored = Stored::read(session).await?;
    let missing = stored.missing(&tables());
    for table in &missing {
        create(session, table).await?;
    }
    let is_upgraded = stored.version < VERSION && upgrade(session).await?;
    if is_upgraded || !missing.is_empty() {
        roles::grant(session, &[]).await?;
    }
    Ok(transaction)
}

/// Sees that new tables go beside the old ones, even if another schema has since come before
/// theirs on the search path. With no old ones, it makes the schema that the URL names.
async fn enter_schema(session: &Session) -> Result<()> {
    const PUT_FIRST: &str = concat!(
        "SELECT set_config('search_path', concat(quote_ident(nspname), ', ', current_setting('search_path')), true)
         FROM pg_namespace WHERE nspname <> current_schema() AND oid = ",
        home_schema!()
    );
    const EXISTS: &str = "SELECT count(*) FROM pg_namespace WHERE nspname = ?";
    session.read(PUT_FIRST, [], &[]).await?;
    if let Some(schema) = session.pool().schema()
        && session.number(EXISTS, [schema.into()]).await? == Some(0)
    {
        session.script(format!("CREATE SCHEMA {}", quote(schema))).await?;
    }
    Ok(())
}

/// Brings the system tables to the present format, and says whether this session could.
async fn upgrade(session: &Session) -> Result<bool> {
    if session.backend() == Backend::Postgres {
        if !roles::can_change_grants(session).await? {
            return Ok(false);
        }
        for table in Stored::read(session).await?.missing(&postgres_tables()) {
            create(session, &table).await?;
        }
        roles::record_earlier_app_roles(session).await?;
    }
    session.write("UPDATE _entigen_format SET version = ?", [VERSION.into()]).await?;
    Ok(true)
}

/// Makes the system tables if any is missing, and closes them if any is open. Otherwise it writes
/// nothing.
pub(crate) async fn prepare(session: &Session) -> Result<()> {
    prepare_with(session, &[]).await?;
    let owner = session.as_schema_owner();
    if session.backend() == Backend::Postgres && roles::can_change_grants(&owner).await? {
        let transaction = begin_locked(&owner).await?;
        roles::grant(&transaction.session, &[]).await?;
        transaction.commit().await?;
    }
    Ok(())
}

/// Makes those of the system tables and of an optional feature's that are missing.
pub(crate) async fn prepare_with(session: &Session, optional: &[TableLayout]) -> Result<()> {
    if Stored::read(session).await?.missing(&[&tables(), optional].concat()).is_empty() {
        return Ok(());
    }
    let transaction = begin_locked(&session.as_schema_owner()).await?;
    for table in Stored::read(&transaction.session).await?.missing(optional) {
        create(&transaction.session, &table).await?;
    }
    roles::grant(&transaction.session, optional).await?;
    transaction.commit().await
}

/// As [`prepare_with`], for a table that no layout can describe.
pub(crate) async fn prepare_by_script(session: &Session, name: &str, script: &str) -> Result<()> {
    if Stored::read(session).await?.has(name) {
        return Ok(());
    }
    let transaction = begin_locked(&session.as_schema_owner()).await?;
    if !Stored::read(&transaction.session).await?.has(name) {
        let refusal = |error: Error| {
            if error.is_unavailable() {
                error
            } else {
                Error::Migration(super::failure::describe(&error, script))
            }
        };
        transaction.session.script(script).await.map_err(refusal)?;
    }
    roles::grant(&transaction.session, &[]).await?;
    transaction.commit().await
}

/// Which of entigen's tables a database has.
struct Stored {
    names: Vec<Value>,
    /// 0 if there is no table that says.
    version: i64,
}

impl Stored {
    /// Fails if the database is of a format that this version does not know.
    async fn read(session: &Session) -> Result<Self> {
        let listing = match session.backend() {
            Backend::Sqlite => {
                "SELECT name FROM sqlite_master WHERE type = 'table' AND name GLOB '_entigen_*'"
            }
            Backend::Postgres => concat!(
                "SELECT relname FROM pg_class
                 WHERE starts_with(relname, '_entigen_') AND relkind = 'r' AND relnamespace = ",
                home_schema!()
            ),
        };
        let names = session.read(listing, [], &[Text]).await?.concat();
        if !names.contains(&FORMAT.into()) {
            return Ok(Self { names, version: 0 });
        }
        let versions = session.read("SELECT version FROM _entigen_format", [], &[Int]).await?;
        match versions.concat()[..] {
            [Value::Int(version @ 1..=VERSION)] => Ok(Self { names, version }),
            [Value::Int(newer)] => Err(Error::Migration(format!(
                "the database has storage format {newer}, and this version of entigen knows only \
                 those up to {VERSION}"
            ))),
            _ => Err(Error::Migration(format!("`{FORMAT}` must have exactly one row"))),
        }
    }

    fn has(&self, table: &str) -> bool {
        self.names.contains(&table.into())
    }

    fn missing(&self, wanted: &[TableLayout]) -> Vec<TableLayout> {
        wanted.iter().filter(|table| !self.has(&table.name)).cloned().collect()
    }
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
