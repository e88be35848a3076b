//! Creates and evolves the tables of dynamic entities.

mod evolve;

use std::time::{Duration, Instant};

use entigen_schema::lint::SQL_DEFAULT;
use entigen_schema::{Entity, Problems, Schema, check};

use super::layout::{self, TableLayout};
use super::{Drift, MigrationReport, additions, live, renames, roles, system};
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
        let (entity, warnings) = admit(session, decl)?;
        // What its projections need must be there before any process is told to keep them.
        #[cfg(feature = "_projections")]
        crate::projection::prepare_for(session, &entity).await?;
        let wanted = entity.decl.table(entity.table);
        let deadline = Instant::now() + session.engine.settings.timeout;
        let mut report = loop {
            match attempt(session, &wanted).await {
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
        for warning in warnings {
            tracing::warn!(target: "entigen::migrate", %warning, "a descriptor may not mean what it says");
            report.drift.push(warning);
        }
        let current = session.reloaded().await?;
        if !report.applied.is_empty() {
            roles::warn_of_bypass(&current).await?;
        }
        Ok(report)
    })
}

/// The checks that need no database. Returns the entity, and warnings about it.
fn admit(session: &Session, decl: EntityDecl) -> Result<(Entity, Vec<Drift>)> {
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
    Error::check(&problems)?;
    let warnings = problems.into_iter().filter(|problem| problem.rule == Some(SQL_DEFAULT));
    let warnings = warnings
        .map(|problem| Drift { table: entity.table.clone(), message: problem.to_string() })
        .collect();
    Ok((entity, warnings))
}

async fn attempt(session: &Session, wanted: &EntityDecl) -> Result<MigrationReport> {
    let transaction = system::begin_locked(&session.as_schema_owner()).await?;
    let session = &transaction.session;
    if session.backend() == Backend::Postgres {
        session.script(LOCK_TIMEOUT).await?;
    }
    // Under the lock, so that no other definition comes between this and the commit.
    let session = &session.reloaded().await?;
    let stored = match session.stored_descriptor(&wanted.name).map(|stored| &stored.entity) {
        Some(Ok(entity)) => Some(entity),
        Some(Err(Error::Schema(problems))) => return Err(Error::Schema(problems.clone())),
        Some(Err(other)) => return Err(refusal(other.to_string())),
        None => None,
    };
    let link = |decl: &EntityDecl| session.link_dynamic(decl.clone());

    let mut schema = link(wanted)?;
    let table = last_entity(&schema).table.clone();
    let live = live::read_table(session, &table).await?;
    let mut held_back = Vec::new();
    let mut rename = None;
    let mut outdated = Vec::new();
    match (stored, live.iter().find(|(name, _)| name.eq_ignore_ascii_case(&table))) {
        (Some(stored), _) if stored.table != table => {
            let own = &stored.table;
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
            // The stored one may no longer fit the others, as when it refers to one that is gone.
            let linked = link(&stored.decl);
            let old = linked.as_ref().map_or(stored, last_entity);
            rename = evolve::shown_rename(old, last_entity(&schema), live);
            let decl;
            (decl, held_back) = evolve::merge(session.backend(), old, last_entity(&schema), live);
            schema = link(&decl)?;
            if let Some(rename) = &rename {
                outdated =
                    evolve::drop_outdated(session.backend(), old, last_entity(&schema), rename);
            }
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
    let (mut applied, left) = additions::apply(session, &tables, &live).await?;
    for statement in outdated {
        session.script(&statement).await?;
        applied.push(statement);
    }
    roles::grant(session, &tables).await?;
    let reindexed = renames::apply(session, &[Vec::from_iter(rename)]).await?;
    if descriptors::store(session, &entity.decl).await? {
        session.notify(Notice::Entities).await?;
    }
    let outside = session.bare();
    transaction.commit().await?;
    if !reindexed.is_empty() {
        renames::restore_indexes(&outside.reloaded().await?, &reindexed).await?;
    }
    let held_back = held_back.into_iter().map(|message| Drift { table: table.clone(), message });
    Ok(MigrationReport::logged(applied, held_back.chain(left).collect()))
}

fn last_entity(schema: &Schema) -> &Entity {
    &schema.entities[schema.entities.len() - 1]
}
