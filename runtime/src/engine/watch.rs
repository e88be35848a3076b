//! Hears what other replicas change: at once by `NOTIFY`, and in any case by polling.

use std::sync::{Arc, Weak};

use serde::{Deserialize, Serialize};

use super::tasks::Trouble;
use super::{Engine, Session};
use crate::{Backend, Error, Result};

/// Something that a process may have in memory has changed. Replicas of different versions
/// exchange these, and pass over one that they cannot read.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Notice {
    Entities,
    Fields {
        entity: String,
        tenant: String,
    },
    /// The document with this mark has grown.
    Document(u64),
}

impl Session {
    /// Tells this process and the other replicas, once this session's transaction has committed.
    pub async fn notify(&self, notice: Notice) -> Result<()> {
        if self.backend() == Backend::Postgres {
            let text = serde_json::to_string(&notice).map_err(Error::other)?;
            self.read("SELECT pg_notify('entigen', ?)", [text.into()], &[]).await?;
        }
        match &self.transaction {
            Some(transaction) => transaction.note(notice),
            None => self.engine.forget(&notice),
        }
        Ok(())
    }
}

impl Engine {
    /// Drops from the cache what `notice` is about, or wakes those who wait for it.
    pub(super) fn forget(&self, notice: &Notice) {
        match notice {
            Notice::Fields { entity, tenant } => self.registries.evict(entity, tenant),
            #[cfg(feature = "documents")]
            Notice::Document(mark) => drop(self.documents.grown.send(*mark)),
            _ => {}
        }
    }

    /// Starts watching, unless that has been done.
    pub fn watch(self: &Arc<Self>) {
        let Some(runtime) = self.watcher.claim() else {
            return;
        };
        self.tasks.spawn(&runtime, poll(Arc::downgrade(self)));
        // Through a pooler, `LISTEN` would stay behind on a session that other clients get.
        #[cfg(feature = "postgres")]
        if let Some(pool) = self.pool.postgres().filter(|pool| !pool.has_pooler()) {
            self.tasks.spawn(&runtime, listen(Arc::downgrade(self), pool.side().clone()));
        }
    }
}

async fn poll(engine: Weak<Engine>) {
    let mut trouble = Trouble::default();
    while let Some(session) = Session::of_running(&engine) {
        trouble.note("read the dynamic entities", session.reloaded().await);
        let interval = session.engine.settings.poll_interval;
        drop(session);
        tokio::time::sleep(interval).await;
    }
}

#[cfg(feature = "postgres")]
async fn listen(engine: Weak<Engine>, pool: sqlx::PgPool) {
    let mut trouble = Trouble::default();
    while let Some(interval) =
        Session::of_running(&engine).map(|session| session.engine.settings.poll_interval)
    {
        trouble.note("listen to other replicas", listen_until_lost(&engine, &pool).await);
        tokio::time::sleep(interval).await;
    }
}

#[cfg(feature = "postgres")]
async fn listen_until_lost(engine: &Weak<Engine>, pool: &sqlx::PgPool) -> Result<()> {
    let mut listener = sqlx::postgres::PgListener::connect_with(pool).await?;
    listener.eager_reconnect(false);
    listener.listen("entigen").await?;
    // Whatever was said while nobody listened is lost.
    Session::of_running(engine).inspect(|session| session.engine.registries.clear());
    while let Some(notification) = listener.try_recv().await? {
        let Some(session) = Session::of_running(engine) else { break };
        match serde_json::from_str(notification.payload()) {
            Ok(Notice::Entities) => drop(session.reloaded().await?),
            Ok(notice) => session.engine.forget(&notice),
            Err(_) => {}
        }
    }
    Ok(())
}
