//! Saves each document to its row once it has been quiet for a while.

use std::sync::{Arc, Weak};
use std::time::Duration;

use entigen_schema::Entity;
use entigen_schema::Storage::Text;

use super::{crdt, locked, reading};
use crate::engine::{Engine, Owner, Session, Table, Trouble, View, now};
use crate::{Error, Result, Value};

/// How long one waits that could not be reached, as when its row is in the trash.
const LATER: Duration = Duration::from_secs(60);

pub(crate) fn start(engine: &Arc<Engine>) {
    if let Some(runtime) = engine.documents.saver.claim() {
        engine.tasks.spawn(&runtime, run(Arc::downgrade(engine)));
    }
}

async fn run(engine: Weak<Engine>) {
    let mut trouble = Trouble::default();
    while let Some(session) = Session::of_running(&engine) {
        let (interval, has_documents) = (
            session.engine.settings.poll_interval,
            session.catalog().schema.entities.iter().any(|entity| entity.decl.document.is_some()),
        );
        let is_busy =
            has_documents && trouble.note("save documents", save_due(&session).await) == Some(true);
        drop(session);
        if !is_busy {
            tokio::time::sleep(interval).await;
        }
    }
}

/// Returns whether there were any. Each is claimed by putting it off, which keeps replicas apart and
/// leaves it to be tried again if this one stops.
async fn save_due(session: &Session) -> Result<bool> {
    const DUE: &str = "SELECT tenant_id, entity, row_id FROM _entigen_documents WHERE due_at <= ? ORDER BY due_at LIMIT 100";
    const CLAIM: &str = "UPDATE _entigen_documents SET due_at = ? WHERE due_at <= ? AND tenant_id = ? AND entity = ? AND row_id = ?";
    let due = session.read(DUE, [now().into()], &[Text; 3]).await?;
    for key in &due {
        if session
            .write(CLAIM, [&[(now() + LATER).into(), now().into()], &key[..]].concat())
            .await?
            == 0
        {
            continue;
        }
        let session = session.whole_tenant(&key[0].to_string());
        let saved = async {
            save(
                &session.table(session.catalog().by_name(&key[1].to_string())?, View::Full)?,
                &key[2],
            )
            .await
        };
        match saved.await {
            Ok(_) | Err(Error::NotFound { .. }) => {}
            Err(error) => {
                tracing::warn!(entity = %key[1], %error, "a document was not saved; trying again later")
            }
        }
    }
    Ok(!due.is_empty())
}

/// The inner error is the document's own fault, and has been recorded as its flaw.
pub(super) async fn save(table: &Table<'_>, id: &Value) -> Result<Result<()>> {
    let _turn = reading::turn(table, id).await?;
    locked(table, id, async |log, row| {
        // As its owner, for hooks; and in a savepoint, since a conflict would abort the transaction.
        let owner = table
            .entity
            .owner
            .map_or(Owner::Unknown, |position| Owner::One(row[position].to_string().into()));
        let savepoint = log.session().with_owner(owner).begin().await?;
        let written = async {
            let mut draft = crdt::values(log.whole().await?.updates, table.entity).await?;
            for ((cell, column), stored) in draft.iter_mut().zip(&table.entity.columns).zip(&row) {
                // The document was given the value, so someone has taken its key out.
                if column.is_in_document() && cell.is_none() && crdt::plain(stored).is_some() {
                    *cell = Some(Value::Null);
                }
                cell.take_if(|value| {
                    column.coerce(value.clone()).as_ref() == Ok(stored)
                        || (stored.is_null() && value.as_str() == Some(""))
                        || (stored.as_str() == Some("") && value.is_null())
                });
            }
            let own = Table {
                saves_document: true,
                ..savepoint.session.table(table.position, View::Full)?
            };
            if draft.iter().any(Option::is_some) {
                own.update(&row[Entity::ID], draft).await
            } else {
                Ok(row.clone())
            }
        };
        let outcome = match written.await {
            Ok(saved) => savepoint.commit().await.map(|()| Ok(saved))?,
            Err(
                flaw @ (Error::Validation(_)
                | Error::Conflict { .. }
                | Error::Rejected(_)
                | Error::InvalidQuery(_)),
            ) => savepoint.rollback().await.map(|()| Err(flaw))?,
            Err(error) => return Err(error),
        };
        let flaw = outcome.as_ref().err().map(ToString::to_string).unwrap_or_default();
        log.settle(outcome.as_ref().unwrap_or(&row), &flaw).await.map(|()| outcome.map(drop))
    })
    .await
}
