//! Search, the graph, vectors, live queries, subscriptions and documents.

pub mod entities {
    entigen::blueprint!("e2e/capabilities/entigen.yml");
}

mod client {
    entigen::blueprint_client!("e2e/capabilities/entigen.yml");
}

mod certificates;
mod convergence;
mod deltas;
pub mod documents;
mod embedders;
mod engines;
mod following;
mod graph;
mod live;
mod readers;
mod repair;
mod search;
pub mod vectors;
mod yjs;

pub fn add(suite: &mut crate::harness::Suite) {
    convergence::add(suite);
    deltas::add(suite);
    documents::add(suite);
    embedders::add(suite);
    following::add(suite);
    graph::add(suite);
    live::add(suite);
    readers::add(suite);
    repair::add(suite);
    search::add(suite);
    vectors::add(suite);
    suite.needing(certificates::has_openssl(), certificates::add);
    suite.needing(engines::are_installed(), engines::add);
    suite.needing(yjs::is_installed(), yjs::add);
}

pub mod prelude {
    use std::time::Duration;

    pub use entigen::client::reqwest::Method;
    pub use entigen::decl::*;
    pub use entigen::prelude::*;
    pub use entigen::projection::{Capability, Walk};
    pub use entigen::{Database, Error, Json, column, json};
    pub use libtest_mimic::Failed;

    pub use super::entities::*;
    pub use crate::dice::Dice;
    pub use crate::harness::{Case, Outcome, eventually, failures};
    pub use crate::plane::prelude::{brief, new_events};
    pub use crate::served::events::Reader;
    pub use crate::served::site::Site;

    pub const BLUEPRINT: &str =
        concat!(env!("CARGO_MANIFEST_DIR"), "/e2e/capabilities/entigen.yml");

    pub async fn open(database: impl Into<Database>) -> Result<Db, Failed> {
        let db = Db::connect(database.into().poll_interval(Duration::from_millis(50)), registry()?)
            .await?;
        db.migrate().await?;
        Ok(db)
    }

    pub async fn serve(case: &Case) -> Result<Site, Failed> {
        Site::of(case, registry()?, |api| api).await
    }

    pub fn alice(db: &Db) -> Db<ByTenantAndOwner> {
        db.tenant("acme").owner("alice")
    }

    /// Another owner in Alice's tenant, and her namesake in another tenant.
    pub fn strangers(db: &Db) -> [Db<ByTenantAndOwner>; 2] {
        [db.tenant("acme").owner("bob"), db.tenant("globex").owner("alice")]
    }

    /// Until every projection has every write so far.
    pub async fn settle(db: &Db) -> Outcome {
        for capability in Capability::ALL {
            db.projection(*capability).wait(Duration::from_secs(300)).await?;
        }
        Ok(())
    }

    pub fn titles(articles: &[Article]) -> Vec<&str> {
        articles.iter().map(|article| article.title.as_str()).collect()
    }

    pub async fn found(db: &Db<ByTenantAndOwner>, text: &str) -> Result<String, Failed> {
        Ok(titles(&db.articles().query().full_text(text).await?.items).join(", "))
    }
}
