//! Search, the graph and vectors: copies of the rows, in a shape that answers another kind of question.
//!
//! They follow the outbox. A projection only proposes ids, and the rows are then loaded by the
//! engine under the caller's scope, so one that is behind can never show a row to the wrong caller.

#[cfg(feature = "elasticsearch")]
mod elasticsearch;
#[cfg(feature = "vector")]
pub(crate) mod embedder;
#[cfg(feature = "falkordb")]
mod falkordb;
pub(crate) mod find;
mod generations;
mod pipeline;
mod rebuild;
mod reconcile;
#[cfg(any(feature = "elasticsearch", feature = "remote-embedder"))]
mod remote;
mod rows;
mod signature;
mod store;
mod tables;
#[cfg(feature = "search")]
mod terms;
mod upkeep;
#[cfg(feature = "graph")]
mod walk;
mod worker;

use std::sync::Arc;
use std::time::Duration;

#[cfg(feature = "elasticsearch")]
pub use elasticsearch::Elasticsearch;
#[cfg(feature = "vector")]
pub use embedder::Embedder;
#[cfg(feature = "falkordb")]
pub use falkordb::FalkorDb;
#[cfg(feature = "falkordb")]
pub(crate) use falkordb::cypher;
use pipeline::Pipeline;
use rebuild::Cause;
pub use rebuild::Rebuilt;
use reconcile::Mode;
pub use reconcile::{Drift, DriftKind, Reconciliation};
#[cfg(feature = "remote-embedder")]
pub use remote::RemoteEmbedder;
pub(crate) use store::Engines;
#[cfg(all(feature = "vector", feature = "sqlite"))]
pub use tables::vectors::load_sqlite_vec;
#[cfg(feature = "graph")]
pub use walk::Walk;
pub(crate) use worker::{Workers, prepare, prepare_for, start_all};

use crate::engine::Session;
use crate::{Error, Result};

/// A kind of projection.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Capability {
    /// `search:`
    #[cfg(feature = "search")]
    Search,
    /// `graph:`
    #[cfg(feature = "graph")]
    Graph,
    /// `vector:`
    #[cfg(feature = "vector")]
    Vector,
}

impl Capability {
    /// Those whose features are on.
    pub const ALL: &[Self] = &[
        #[cfg(feature = "search")]
        Self::Search,
        #[cfg(feature = "graph")]
        Self::Graph,
        #[cfg(feature = "vector")]
        Self::Vector,
    ];

    /// Its key in a blueprint.
    pub fn as_str(self) -> &'static str {
        match self {
            #[cfg(feature = "search")]
            Self::Search => "search",
            #[cfg(feature = "graph")]
            Self::Graph => "graph",
            #[cfg(feature = "vector")]
            Self::Vector => "vector",
        }
    }
}

/// One page of a ranked result.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Hits<R> {
    /// The rows.
    pub items: Vec<R>,
    /// The number of rows on all pages.
    pub total: u64,
}

/// How far a pass over one entity has got.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The entity's name.
    pub entity: &'a str,
    /// The rows so far.
    pub done: u64,
    /// The rows that it had when the pass began.
    pub total: u64,
}

type Observer = Arc<dyn Fn(Progress<'_>) + Send + Sync>;

/// One projection, across all entities and tenants.
#[derive(Clone)]
#[must_use]
pub struct Projection {
    session: Session,
    capability: Capability,
    observer: Observer,
}

impl Projection {
    pub(crate) fn new(session: &Session, capability: Capability) -> Self {
        Self {
            session: Session::new(session.engine.clone()),
            capability,
            observer: Arc::new(|_| ()),
        }
    }

    /// Calls `observer` as a rebuild or a reconciliation goes through the rows.
    pub fn on_progress(mut self, observer: impl Fn(Progress<'_>) + Send + Sync + 'static) -> Self {
        self.observer = Arc::new(observer);
        self
    }

    async fn pipeline(&self) -> Result<Pipeline> {
        Ok(Pipeline::new(self.session.reloaded().await?, self.capability))
    }

    /// Has this process keep the projection current until the database is closed. Its first query
    /// does that too, and so does an [`Api`](crate::http::Api).
    pub fn start(&self) {
        worker::start(&self.session.engine, self.capability);
    }

    /// Waits until every write that has committed so far is visible, or fails with
    /// [`Error::Unavailable`].
    pub async fn wait(&self, timeout: Duration) -> Result<()> {
        let behind = |_| {
            Error::unavailable(format!(
                "the {} projection is still behind after {timeout:?}",
                self.capability.as_str()
            ))
        };
        tokio::time::timeout(timeout, Box::pin(async { self.pipeline().await?.wait().await }))
            .await
            .map_err(behind)?
    }

    /// Compares the projection with the rows, and changes nothing.
    pub async fn reconcile(&self) -> Result<Reconciliation> {
        Box::pin(reconcile::run(&self.pipeline().await?, Mode::Report, &self.observer)).await
    }

    /// As [`reconcile`](Self::reconcile), and mends what it finds.
    pub async fn repair(&self) -> Result<Reconciliation> {
        Box::pin(reconcile::run(&self.pipeline().await?, Mode::Repair, &self.observer)).await
    }

    /// Builds the projection anew beside the live one, while both take writes, and then switches
    /// to it. Returns the number of rows that it has stored. This is also how it moves to another
    /// engine. If it fails, the live one stays as it is.
    pub async fn rebuild(&self) -> Result<u64> {
        self.rebuild_with_report().await.map(|rebuilt| rebuilt.rows)
    }

    /// As [`rebuild`](Self::rebuild), and also counts the rows that were left out.
    pub async fn rebuild_with_report(&self) -> Result<Rebuilt> {
        Box::pin(self.pipeline().await?.rebuild(Cause::Asked, &self.observer)).await
    }
}

impl std::fmt::Debug for Projection {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Projection").field(&self.capability).finish()
    }
}
