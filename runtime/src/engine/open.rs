//! Puts an engine together.

use std::sync::Arc;

use super::{BoxFuture, Engine, Session};
use crate::{Database, Registry, migrate};

pub(crate) fn open(database: Database, registry: Registry) -> BoxFuture<'static, Session> {
    Box::pin(async move {
        let (auto_migrate, app) = (!registry.migrates_explicitly, registry.app.clone());
        let (catalogs, seeds) = registry.build()?;
        #[cfg(all(feature = "vector", feature = "sqlite"))]
        crate::projection::load_sqlite_vec();
        let (pool, owner_pool) = database.open_pools().await?;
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
            settings: database.settings,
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
        super::projected::review(&session).await;
        Ok(session)
    })
}
