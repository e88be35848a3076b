//! Applies migrations on PostgreSQL. Nothing outlives a transaction, so a pooler does no harm.

use std::time::{Duration, Instant};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use entigen_schema::Storage::{Bool, Int, Text};
use sqlx::migrate::Migration;

use super::{Applied, Mode, announce, failed, pending, refuse_rollback};
use crate::Backend::Postgres;
use crate::engine::Session;
use crate::migrate::lexer::{self, Statement};
use crate::migrate::{failure, system};
use crate::{Error, Result, Value};

/// As sqlx makes it.
const CREATE_HISTORY: &str = "CREATE TABLE _sqlx_migrations (
    version BIGINT PRIMARY KEY,
    description TEXT NOT NULL,
    installed_on TIMESTAMPTZ NOT NULL DEFAULT now(),
    success BOOLEAN NOT NULL,
    checksum BYTEA NOT NULL,
    execution_time BIGINT NOT NULL
)";
/// A statement on a tenant table then fails, where the policy would quietly hide every row from it.
const SEE_ALL_ROWS: &str = "SET LOCAL row_security = off";
const PAUSE: Duration = Duration::from_millis(50);

pub(super) async fn run(owner: &Session, migrations: &[Migration], mode: Mode) -> Result<Vec<i64>> {
    let mut applied = Vec::new();
    let mut lead = None;
    loop {
        // What is pending counts only as read under the lock.
        let transaction = system::begin_locked(owner).await?;
        let history = read_history(&transaction.session).await?;
        let Some(&migration) = pending(Postgres, &history, migrations)?.first() else {
            return transaction.commit().await.map(|()| applied);
        };
        let statements = match mode {
            Mode::Apply => lexer::statements(Postgres, migration.sql.as_str()),
            Mode::Record => Vec::new(),
        };
        if !(migration.no_tx && needs_own_transactions(&statements)) {
            run_inside(&transaction.session, migration, &statements).await?;
            let committed = transaction.commit().await;
            committed.map_err(|error| failed(migration, None, failure::cause(&error)))?;
        } else if let Some(_lead) = lead.take() {
            transaction.commit().await?;
            run_outside(owner, migration, &statements).await?;
        } else {
            // It takes a lock on another connection. To block on that would deadlock with
            // `CREATE INDEX CONCURRENTLY`, which waits for every running statement.
            transaction.commit().await?;
            lead = owner.pool().try_lead("migrations").await?;
            tokio::time::sleep(PAUSE).await;
            continue;
        }
        applied.push(migration.version);
    }
}

async fn read_history(session: &Session) -> Result<Vec<Applied>> {
    const FIND: &str = "SELECT 1::int8 WHERE to_regclass('_sqlx_migrations') IS NOT NULL";
    const READ: &str = "SELECT version, translate(encode(checksum, 'base64'), chr(10), ''), success FROM _sqlx_migrations";
    // `IF NOT EXISTS` would look in only the first schema of the search path.
    if session.number(FIND, []).await?.is_none() {
        session.script(CREATE_HISTORY).await?;
    }
    let rows = session.read(READ, [], &[Int, Text, Bool]).await?;
    let applied = |row: &Vec<Value>| {
        Some(Applied {
            version: row[0].as_i64()?,
            checksum: BASE64_STANDARD.decode(row[1].to_string()).ok()?,
            is_complete: row[2] == true.into(),
        })
    };
    let history: Option<_> = rows.iter().map(applied).collect();
    history.ok_or_else(|| Error::Migration("`_sqlx_migrations` has a damaged row".to_owned()))
}

async fn record(session: &Session, migration: &Migration, started: Instant) -> Result<()> {
    const INSERT: &str =
        "INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time)
        VALUES (?, ?, TRUE, decode(?, 'base64'), ?)";
    let values = [
        migration.version.into(),
        migration.description.as_ref().into(),
        BASE64_STANDARD.encode(&migration.checksum).into(),
        i64::try_from(started.elapsed().as_nanos()).unwrap_or(i64::MAX).into(),
    ];
    session.write(INSERT, values).await.map(drop)
}

/// Statements that are sent together share a transaction anyway, unless they say otherwise.
fn needs_own_transactions(statements: &[Statement<'_>]) -> bool {
    const ON_ROWS: [&str; 6] = ["SELECT", "WITH", "INSERT", "UPDATE", "DELETE", "MERGE"];
    match statements {
        [only] => !ON_ROWS.iter().any(|verb| only.starts_with(verb)),
        several => several.iter().any(Statement::is_transaction_boundary),
    }
}

async fn run_inside(
    session: &Session,
    migration: &Migration,
    statements: &[Statement<'_>],
) -> Result<()> {
    const SEARCH_PATH: &str = "SELECT current_setting('search_path')";
    const RESTORE: &str = "SELECT set_config('search_path', ?, true)";
    announce(migration);
    refuse_rollback(migration, statements)?;
    let started = Instant::now();
    let search_path = session.read(SEARCH_PATH, [], &[Text]).await?.concat();
    session.script(SEE_ALL_ROWS).await?;
    // A `COMMIT` of its own would keep what comes before a failure.
    for statement in statements.iter().filter(|statement| !statement.is_transaction_boundary()) {
        session.script(for_this_transaction(statement)).await.map_err(|error| {
            failed(migration, Some(statement), failure::describe(&error, statement.text))
        })?;
    }
    let makes_temporary = |statement: &Statement<'_>| {
        statement.tokens.iter().any(|token| token.is("TEMP") || token.is("TEMPORARY"))
    };
    if statements.iter().any(makes_temporary) {
        session.script("DISCARD TEMP").await?;
    }
    session.read(RESTORE, search_path, &[Text]).await?;
    record(session, migration, started).await
}

/// The statement, changed so that what it sets does not stay on the connection for its next user.
fn for_this_transaction(statement: &Statement<'_>) -> String {
    const NOT_SETTINGS: [&str; 3] = ["SET LOCAL", "SET CONSTRAINTS", "SET TRANSACTION"];
    let offset = statement.tokens[0].start;
    let text = statement.text;
    let setting = statement
        .after("SET SESSION")
        .filter(|_| !statement.starts_with("SET SESSION AUTHORIZATION"))
        .or_else(|| statement.after("SET"))
        .filter(|_| !NOT_SETTINGS.iter().any(|words| statement.starts_with(words)));
    // As `pg_dump` writes it.
    let call =
        statement.after("SELECT pg_catalog . set_config").or(statement.after("SELECT set_config"));
    match (setting, call) {
        (Some([name, ..]), _) => format!("SET LOCAL {}", &text[name.start - offset..]),
        (_, Some([.., is_local, _])) if is_local.is("false") => {
            format!("{}true)", &text[..is_local.start - offset])
        }
        _ => text.to_owned(),
    }
}

async fn run_outside(
    owner: &Session,
    migration: &Migration,
    statements: &[Statement<'_>],
) -> Result<()> {
    let lacks_settings = owner.pool().postgres().is_some_and(|pool| pool.scripts_lack_settings());
    let changes_settings = statements.iter().any(|one| for_this_transaction(one) != one.text);
    if lacks_settings {
        let cause = "outside a transaction, a pooler would run it without the URL's schema and settings; \
                     connect directly to apply it";
        return Err(failed(migration, None, cause));
    }
    if changes_settings && owner.pool().has_pooler() {
        let cause = "outside a transaction, what it sets would stay on a session that the pooler gives to \
                     others; connect directly to apply it";
        return Err(failed(migration, None, cause));
    }
    announce(migration);
    let started = Instant::now();
    let mut parts = Vec::new();
    for statement in statements {
        if statements.len() > 1 && !statement.is_transaction_boundary() {
            parts.push(SEE_ALL_ROWS);
        }
        parts.push(statement.text);
    }
    owner.script(parts.join(";\n")).await.map_err(|error| {
        failed(migration, None, failure::describe(&error, migration.sql.as_str().trim()))
    })?;
    let transaction = system::begin_locked(owner).await?;
    record(&transaction.session, migration, started).await?;
    transaction.commit().await
}
