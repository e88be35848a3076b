//! Things go wrong around the server, and no acknowledged write is lost and nothing leaks.

mod admission;
mod callers;
mod crashes;
mod crowds;
mod full;
mod large_rows;
mod limits;
mod timeouts;

pub fn add(suite: &mut crate::harness::Suite) {
    admission::add(suite);
    callers::add(suite);
    crashes::add(suite);
    crowds::add(suite);
    full::add(suite);
    large_rows::add(suite);
    limits::add(suite);
    timeouts::add(suite);
}

mod prelude {
    pub use std::collections::BTreeSet;
    pub use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

    pub use entigen::client::reqwest::Method;
    pub use entigen::prelude::*;
    pub use entigen::{Backend, Database, Json, json};
    use entigen_tests::Postgres;
    pub use libtest_mimic::Failed;

    pub use crate::capabilities::entities::*;
    pub use crate::capabilities::prelude::{BLUEPRINT, alice, open, settle};
    pub use crate::harness::{Case, Outcome, Suite, eventually, race};
    pub use crate::served::site::{Site, Visitor, entigen_command};

    /// A server that no other test uses, and a database in it.
    pub fn own_postgres() -> Result<(Postgres, Case), Failed> {
        let server = Postgres::start(&Postgres::find().ok_or("PostgreSQL is not installed")?)?;
        let case = Case { url: server.create_database()?, backend: Backend::Postgres };
        Ok((server, case))
    }

    /// Each of `acknowledged` is the id of a stored article, and each article has one event for each
    /// of its versions.
    pub async fn assert_kept(case: &Case, acknowledged: &[String]) -> Outcome {
        let sorted = async |query| {
            let mut rows = case.sql_across_tenants(query).await?;
            rows.sort();
            Ok::<_, Failed>(rows)
        };
        let stored = sorted("SELECT id FROM articles").await?;
        assert!(!acknowledged.is_empty());
        assert!(acknowledged.iter().all(|id| stored.binary_search(id).is_ok()));
        assert_eq!(
            sorted("SELECT id || ' ' || version FROM articles").await?,
            sorted("SELECT row_id || ' ' || count(*) FROM _entigen_outbox GROUP BY row_id").await?
        );
        Ok(())
    }
}
