//! Creates and evolves the tables of dynamic entities.

mod evolve;

use std::time::{Duration, Instant};

use entigen_schema::{Problems, Schema, check};

use super::layout::{self, TableLayout};
use super::{Drift, MigrationReport, additions, live, roles, system};
use crate::decl::EntityDecl;
use crate::engine::{BoxFuture, Notice, Session, descriptors};
use crate::{Backend, Error, Result};

/// While a change waits for its table, all traffic queues behind it. So it waits only briefly, lets
/// that traffic through, and tries again.
const LOCK_TIMEOUT: &str = "SET LOCAL lock_timeout = '500ms'";
const PAUSE: Duration = Duration::from_millis(200);

fn refusal(problem: String) -> Error {
    Error::Schema(vec![problem])
}

pub(crate) fn ensure(session: &Session, decl: EntityDecl) -> BoxFuture<'_, MigrationReport> {
    Box::pin(async move {
        let wanted = admit(session, decl)?;
        let (role, deadline) =
            (roles::app_role(session).await?, Instant::now() + session.engine.settings.timeout);
        let report = loop {
            match attempt(session, &wanted, role.as_deref()).await {
                Err(error) if additions::is_contended(&error) && Instant::now() < deadline => {
                    tokio::time::sleep(PAUSE).await
                }
                Err(error) if additions::is_contended(&error) => {
                    return Err(Error::unavailable(format!(
                        "the table of `{}` stayed locked by another transaction",
                        wanted.name
                    )));
                }
                outcome => break outcome?,
            }
        };
        let current = session.reloaded().await?;
        if !report.applied.is_empty() {
            roles::warn_of_bypass(&current).await?;
        }
        Ok(report)
    })
}

/// The checks that need no database. The result names its table.
fn admit(session: &Session, decl: EntityDecl) -> Result<EntityDecl> {
    let name = &decl.name;
    if session.is_in_transaction() {
        return Err(Error::Transaction(
            "`ensure_dynamic` makes its own transaction, so call it outside of one".to_owned(),
        ));
    }
    if session.engine.catalogs.registered().entity(name).is_some() {
        return Err(refusal(format!(
            "`{name}` is a static entity, whose table belongs to the migrations"
        )));
    }
    if !decl.dynamic {
        return Err(refusal(format!(
            "`{name}` is not declared as dynamic (start from `EntityDecl::dynamic`)"
        )));
    }
    let mut problems = Problems::default();
    let entity = check::entity(decl, &mut problems);
    Error::check(&problems).map(|()| entity.decl.table(entity.table))
}

async fn attempt(
    session: &Session,
    wanted: &EntityDecl,
    role: Option<&str>,
) -> Result<MigrationReport> {
    let transaction = system::begin_locked(&session.as_schema_owner()).await?;
    let session = &transaction.session;
    if session.backend() == Backend::Postgres {
        session.script(LOCK_TIMEOUT).await?;
    }
    let mut others = descriptors::read(session).await?;
    let stored = others
        .iter()
        .position(|other| other.name == wanted.name)
        .map(|at| others.remove(at).decl)
        .transpose()?;
    let others = session.engine.catalogs.usable(others);
    let link = |decl: &EntityDecl| session.engine.catalogs.link_with(&others, decl.clone());

    let (live, mut schema) = (live::read(session).await?, link(wanted)?);
    let table = last_entity(&schema).table.clone();
    let mut held_back = Vec::new();
    match (&stored, live.iter().find(|(name, _)| name.eq_ignore_ascii_case(&table))) {
        (Some(stored), _) if stored.table != wanted.table => {
            let own = stored.table.as_deref().unwrap_or_default();
            return Err(refusal(format!(
                "`{}` is stored in the table `{own}`, and cannot move to `{table}`",
                wanted.name
            )));
        }
        (None, Some((name, _))) => {
            return Err(refusal(format!(
                "the table `{name}` exists, and does not belong to the dynamic entity `{}`",
                wanted.name
            )));
        }
        (Some(stored), Some((_, live))) => {
            let decl;
            (decl, held_back) = evolve::merge(
                session.backend(),
                last_entity(&link(stored)?),
                last_entity(&schema),
                live,
            );
            schema = link(&decl)?;
        }
        // What a removed entity of this name has left. Its tombstones stay, so that versions go on rising.
        (None, None) => {
            for statement in [
                "DELETE FROM _entigen_fields WHERE entity = ?",
                "DELETE FROM _entigen_documents WHERE entity = ?",
                "DELETE FROM _entigen_updates WHERE entity = ?",
            ] {
                session.write(statement, [wanted.name.as_str().into()]).await?;
            }
        }
        (Some(_), None) => {}
    }

    let entity = last_entity(&schema);
    let tables: [TableLayout; 1] = [layout::entity_table(&schema, entity)];
    let (applied, left) = additions::apply(session, &tables, &live).await?;
    roles::grant(session, role, &tables).await?;
    if descriptors::store(session, &entity.decl).await? {
        session.notify(Notice::Entities).await?;
    }
    transaction.commit().await?;
    let held_back = held_back.into_iter().map(|message| Drift { table: table.clone(), message });
    Ok(MigrationReport::logged(applied, held_back.chain(left).collect()))
}

fn last_entity(schema: &Schema) -> &entigen_schema::Entity {
    &schema.entities[schema.entities.len() - 1]
}
