//! Puts an engine together.

use std::sync::Arc;

use super::{BoxFuture, Engine, Session};
use crate::migrate::roles::Roles;
use crate::{Database, Registry, migrate};

pub(crate) fn open(database: Database, registry: Registry) -> BoxFuture<'static, Session> {
    Box::pin(async move {
        let (auto_migrate, app) = (!registry.migrates_explicitly, registry.app.clone());
        let (catalogs, seeds) = registry.build()?;
        #[cfg(all(feature = "vector", feature = "sqlite"))]
        crate::projection::load_sqlite_vec();
        let (pool, owner_pool) = database.open_pools().await?;
        let roles = Roles::find(&database, &pool, owner_pool.as_ref()).await?;
        let mut settings = database.settings;
        // No notification comes through a pooler, so caches are checked as often as all else is polled.
        if pool.has_pooler() {
            settings.registry_ttl = settings.registry_ttl.min(settings.poll_interval);
        }
        let engine = Engine {
            #[cfg(any(feature = "live", feature = "documents"))]
            readers: crate::live::readers::Readers::new(
                database.max_reader_bytes,
                pool.max_connections(),
            ),
            pool,
            owner_pool,
            catalogs,
            seeds,
            settings,
            roles,
            has_lock_table: Default::default(),
            auto_migrate,
            app,
            listeners: Default::default(),
            tasks: Default::default(),
            watcher: Default::default(),
            feed: Default::default(),
            registries: Default::default(),
            #[cfg(feature = "_projections")]
            engines: database.engines,
            #[cfg(feature = "_projections")]
            workers: Default::default(),
            #[cfg(feature = "documents")]
            documents: Default::default(),
        };
        let session = Session::new(Arc::new(engine));
        // The role may lack the right to read descriptors until a migration has granted it.
        let session =
            session.as_schema_owner().reloaded().await.map(|_| session.current().into_owned())?;
        migrate::roles::warn_of_bypass(&session).await?;
        migrate::roles::warn_of_open_tables(&session).await?;
        super::projected::review(&session).await;
        Ok(session)
    })
}
