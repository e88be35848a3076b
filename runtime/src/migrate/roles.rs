//! PostgreSQL's roles: those that the app connects as, the one that owns the tables, and all others.
//!
//! A host may grant every new table to roles of its own. entigen's tables hold all tenants' events
//! and the accounts, so migrations take such grants back.

use std::collections::{BTreeSet, HashSet};
use std::sync::{Mutex, PoisonError};

use entigen_schema::Storage::{Bool, Text};

use super::layout::TableLayout;
use super::system;
use crate::driver::Pool;
use crate::engine::Session;
use crate::sql::{Effect, Sql, quote};
use crate::{Backend, Database, Error, Json, Result, Value};

/// What one engine knows about roles.
pub(crate) struct Roles {
    /// The app's roles, apart from the one that owns the tables and those that the database lists.
    named: BTreeSet<String>,
    /// The open tables that have been warned of.
    reported: Mutex<HashSet<String>>,
}

impl Roles {
    pub async fn find(database: &Database, pool: &Pool, owner_pool: Option<&Pool>) -> Result<Self> {
        let mut named: BTreeSet<String> = database.app_roles.iter().cloned().collect();
        named.extend(pool.app_roles().iter().cloned());
        if let Some(owner_pool) = owner_pool {
            named.extend(owner_pool.app_roles().iter().cloned());
            let mut sql = Sql::template(pool.backend(), Effect::Read, "SELECT current_user", []);
            sql.output = vec![Text];
            pool.run(&sql, &mut |row| {
                named.insert(row[0].to_string());
                Ok(())
            })
            .await?;
        }
        Ok(Self { named, reported: Mutex::default() })
    }
}

/// A list as one parameter, for `jsonb_array_elements_text(?::jsonb)`.
fn list<'a>(names: impl IntoIterator<Item = &'a String>) -> Value {
    Json::from_iter(names.into_iter().map(String::as_str)).to_string().into()
}

/// Whether the session's role owns entigen's tables, may add to them, and the server takes writes.
pub(super) async fn can_change_grants(session: &Session) -> Result<bool> {
    const CAN: &str = "
        SELECT pg_has_role(relowner, 'USAGE') AND has_schema_privilege(relnamespace, 'CREATE')
            AND NOT current_setting('transaction_read_only')::bool
        FROM pg_class WHERE oid = to_regclass('_entigen_format')";
    Ok(session.read(CAN, [], &[Bool]).await?.concat() == [true.into()])
}

/// Format 1 kept no list of the app's roles. But it let them write every table of entigen's except
/// the one with the format, which no grant on all tables does.
pub(super) async fn record_earlier_app_roles(session: &Session) -> Result<()> {
    const RECORD: &str = "
        INSERT INTO _entigen_roles
        SELECT rolname FROM pg_class c, aclexplode(c.relacl) a JOIN pg_roles r ON r.oid = a.grantee
        WHERE c.oid = to_regclass('_entigen_cursors') AND a.privilege_type = 'DELETE'
            AND has_table_privilege(r.oid, '_entigen_format', 'SELECT')
            AND NOT has_table_privilege(r.oid, '_entigen_format', 'DELETE')
        ON CONFLICT DO NOTHING";
    session.write(RECORD, []).await.map(drop)
}

/// The app's roles that the database lists, as far as this session may read them.
async fn recorded(session: &Session) -> Result<BTreeSet<String>> {
    const READABLE: &str =
        "SELECT coalesce(has_table_privilege(to_regclass('_entigen_roles'), 'SELECT'), false)";
    const LIST: &str = "SELECT name FROM _entigen_roles JOIN pg_roles ON rolname = name";
    if session.read(READABLE, [], &[Bool]).await?.concat() != [true.into()] {
        return Ok(BTreeSet::new());
    }
    let rows = session.read(LIST, [], &[Text]).await?;
    Ok(rows.iter().map(|row| row[0].to_string()).collect())
}

/// Closes entigen's own tables to all but the app's roles, and lets those use them and `tables`.
/// `session` is from [`system::begin_locked`], so the current schema is the one that has them.
pub(super) async fn grant(session: &Session, tables: &[TableLayout]) -> Result<()> {
    const RECORD: &str =
        "INSERT INTO _entigen_roles SELECT rolname FROM pg_roles WHERE rolname = ?";
    if session.backend() != Backend::Postgres {
        return Ok(());
    }
    let names: Vec<String> = tables.iter().map(|table| table.name.clone()).collect();
    if can_change_grants(session).await? {
        give_own_tables_to_owner(session).await?;
        let mut roles = recorded(session).await?;
        for role in &session.engine.roles.named {
            if roles.insert(role.clone()) && session.write(RECORD, [role.into()]).await? == 0 {
                return Err(Error::Migration(format!("the app's role `{role}` does not exist")));
            }
        }
        close_own_tables(session, &roles).await?;
        for role in &roles {
            grant_to(session, role, &names).await?;
        }
    }
    warn_if_open(session, &names).await
}

/// A table that a superuser has just made would be closed to the role that owns the others.
async fn give_own_tables_to_owner(session: &Session) -> Result<()> {
    const MISOWNED: &str = "
        SELECT c.oid::regclass::text, pg_get_userbyid(f.relowner) FROM pg_class c, pg_class f
        WHERE f.oid = to_regclass('_entigen_format') AND c.relnamespace = f.relnamespace
            AND starts_with(c.relname, '_entigen_') AND c.relkind = 'r'
            AND c.relowner <> f.relowner AND pg_get_userbyid(c.relowner) = current_user";
    for row in session.read(MISOWNED, [], &[Text, Text]).await? {
        let owner = quote(&row[1].to_string());
        session.script(format!("ALTER TABLE {} OWNER TO {owner}", row[0])).await?;
    }
    Ok(())
}

async fn close_own_tables(session: &Session, app_roles: &BTreeSet<String>) -> Result<()> {
    // Whoever can move the outbox's sequence can stop every write, so sequences count too.
    const OPEN: &str = "
        SELECT a.grantee = 0, pg_get_userbyid(a.grantee), string_agg(DISTINCT c.oid::regclass::text, ', ')
        FROM pg_class c, aclexplode(
            coalesce(c.relacl, acldefault('r', c.relowner)) || ARRAY(SELECT unnest(attacl) FROM pg_attribute WHERE attrelid = c.oid)) a
        WHERE (starts_with(c.relname, '_entigen_') OR c.relname = '_sqlx_migrations')
            AND c.relnamespace = to_regnamespace(quote_ident(current_schema())) AND pg_has_role(c.relowner, 'USAGE')
            AND a.grantee <> c.relowner AND pg_get_userbyid(a.grantee) <> current_user
            AND pg_get_userbyid(a.grantee) NOT IN (SELECT jsonb_array_elements_text(?::jsonb))
        GROUP BY a.grantee";
    for row in session.read(OPEN, [list(app_roles)], &[Bool, Text, Text]).await? {
        let is_public = row[0] == true.into();
        let role = if is_public { "PUBLIC".to_owned() } else { quote(&row[1].to_string()) };
        session.script(format!("REVOKE ALL ON {} FROM {role} CASCADE", row[2])).await?;
        tracing::warn!(
            target: "entigen::migrate",
            %role,
            "entigen's own tables are now closed to this role; if the app connects as it, migrate \
             again with `app_role=NAME` in the URL"
        );
    }
    Ok(())
}

/// Lets `role` use `tables` and entigen's own, where it cannot yet.
async fn grant_to(session: &Session, role: &str, tables: &[String]) -> Result<()> {
    const LACKING: &str = "
        SELECT c.relname::text, coalesce(d.objid::regclass::text, ''), has_table_privilege(?, c.oid, 'SELECT')
        FROM pg_class c
        LEFT JOIN pg_depend d ON d.refobjid = c.oid AND d.classid = 'pg_class'::regclass AND d.deptype = 'i'
            AND EXISTS (SELECT FROM pg_sequence WHERE seqrelid = d.objid)
        WHERE c.oid = ANY (
                ARRAY(SELECT oid FROM pg_class WHERE starts_with(relname, '_entigen_') AND relnamespace = to_regnamespace(quote_ident(current_schema())))
                || ARRAY(SELECT to_regclass(quote_ident(name))::oid FROM jsonb_array_elements_text(?::jsonb) AS name))
            AND c.relkind IN ('r', 'p') AND NOT has_table_privilege(?, c.oid, 'DELETE')";
    const SHUT_OUT_OF: &str =
        "SELECT current_schema() WHERE NOT has_schema_privilege(?, current_schema(), 'USAGE')";
    let grantee = quote(role);
    for schema in session.read(SHUT_OUT_OF, [role.into()], &[Text]).await?.concat() {
        let schema = quote(&schema.to_string());
        session.script(format!("GRANT USAGE ON SCHEMA {schema} TO {grantee}")).await?;
    }
    let values = [role.into(), list(tables), role.into()];
    for row in session.read(LACKING, values, &[Text, Text, Bool]).await? {
        let table = row[0].to_string();
        let sequence = row[1].to_string();
        // A descriptor may hold SQL that the owner runs, so only the owner may write one.
        let is_read_only =
            [system::FORMAT, system::DESCRIPTORS, system::ROLES].contains(&table.as_str());
        if is_read_only && row[2] == true.into() {
            continue;
        }
        let rights = if is_read_only { "SELECT" } else { "SELECT, INSERT, UPDATE, DELETE" };
        session.script(format!("GRANT {rights} ON {} TO {grantee}", quote(&table))).await?;
        if !sequence.is_empty() {
            session
                .script(format!("GRANT USAGE, UPDATE ON SEQUENCE {sequence} TO {grantee}"))
                .await?;
        }
    }
    Ok(())
}

/// Warns of the entities' tables, and entigen's own, that roles other than the app's can use.
pub(crate) async fn warn_of_open_tables(session: &Session) -> Result<()> {
    if session.backend() != Backend::Postgres {
        return Ok(());
    }
    let entities = session.catalog().schema.entities.iter().map(|entity| entity.table.clone());
    let tables: Vec<String> = entities.chain([system::OUTBOX.to_owned()]).collect();
    warn_if_open(session, &tables).await
}

async fn warn_if_open(session: &Session, tables: &[String]) -> Result<()> {
    const OPEN: &str = "
        SELECT c.relname, CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE pg_get_userbyid(a.grantee) END
        FROM jsonb_array_elements_text(?::jsonb) AS name
        JOIN pg_class c ON c.oid = to_regclass(quote_ident(name)), aclexplode(c.relacl) a
        WHERE a.grantee = 0 OR (a.grantee <> c.relowner AND pg_get_userbyid(a.grantee) <> current_user
            AND pg_get_userbyid(a.grantee) NOT IN (SELECT jsonb_array_elements_text(?::jsonb)))";
    if tables.is_empty() {
        return Ok(());
    }
    let known = &session.engine.roles;
    let app_roles = recorded(session).await?;
    let values = [list(tables), list(app_roles.union(&known.named))];
    let mut grants = session.read(OPEN, values, &[Text, Text]).await?;

    let mut reported = known.reported.lock().unwrap_or_else(PoisonError::into_inner);
    grants.retain(|grant| !reported.contains(&grant[0].to_string()));
    let distinct = |column: usize| -> Vec<String> {
        let names: BTreeSet<String> =
            grants.iter().map(|grant| grant[column].to_string()).collect();
        names.into_iter().collect()
    };
    let open_tables = distinct(0);
    if !open_tables.is_empty() {
        tracing::warn!(
            target: "entigen::migrate",
            tables = open_tables.join(", "),
            roles = distinct(1).join(", "),
            "these tables are open to roles that are not the app's, which no scope holds back; \
             unless that is meant, run `REVOKE ALL ON table FROM role`"
        );
    }
    reported.extend(open_tables);
    Ok(())
}

/// Warns if there are tenant tables, and their policies do not hold for the role that serves traffic.
pub(crate) async fn warn_of_bypass(session: &Session) -> Result<()> {
    const BYPASSING: &str =
        "SELECT rolname FROM pg_roles WHERE rolname = current_user AND (rolsuper OR rolbypassrls)";
    let has_tenants =
        session.catalog().schema.entities.iter().any(|entity| entity.tenant.is_some());
    if session.backend() == Backend::Postgres
        && has_tenants
        && let Some(role) = session.read(BYPASSING, [], &[Text]).await?.concat().first()
    {
        tracing::warn!(
            target: "entigen::migrate",
            %role,
            "this role is a superuser or has BYPASSRLS, so it bypasses row-level security and raw SQL sees \
             every tenant; connect as an ordinary role"
        );
    }
    Ok(())
}
