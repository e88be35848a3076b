//! PostgreSQL's roles: the one that serves traffic, and the one that may own the tables instead.

use entigen_schema::Storage::{Bool, Text};

use super::layout::TableLayout;
use super::system;
use crate::engine::Session;
use crate::sql::quote;
use crate::{Backend, Result};

/// The role to grant access to, where another one makes the tables.
pub(super) async fn app_role(session: &Session) -> Result<Option<String>> {
    if session.engine.owner_pool.is_none() {
        return Ok(None);
    }
    Ok(session
        .read("SELECT current_user", [], &[Text])
        .await?
        .concat()
        .first()
        .map(ToString::to_string))
}

/// Lets `role` use `tables` and entigen's own, where it cannot yet.
pub(super) async fn grant(
    session: &Session,
    role: Option<&str>,
    tables: &[TableLayout],
) -> Result<()> {
    const LACKING: &str = "
        SELECT c.relname::text, coalesce(d.objid::regclass::text, ''), has_table_privilege(?, c.oid, 'SELECT')
        FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
        LEFT JOIN pg_depend d ON d.refobjid = c.oid AND d.classid = 'pg_class'::regclass AND d.deptype = 'i'
            AND EXISTS (SELECT FROM pg_sequence WHERE seqrelid = d.objid)
        WHERE c.relkind IN ('r', 'p') AND n.nspname = current_schema() AND NOT has_table_privilege(?, c.oid, 'DELETE')";
    let Some(role) = role else {
        return Ok(());
    };
    let (own, grantee) = (system::tables(), quote(role));
    for row in session.read(LACKING, [role.into(), role.into()], &[Text, Text, Bool]).await? {
        let (table, sequence) = (row[0].to_string(), row[1].to_string());
        // A descriptor may hold SQL that the owner runs, so only the owner may write one.
        let is_read_only = [system::FORMAT, system::DESCRIPTORS].contains(&table.as_str());
        if tables.iter().chain(&own).all(|known| known.name != table)
            || (is_read_only && row[2] == true.into())
        {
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
