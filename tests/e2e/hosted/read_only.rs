//! A server that is read-only for a while.

use super::prelude::*;
use crate::served::site::{Site, registry_of};

tests!(on_postgres: writes_are_unavailable_during_a_spell_and_work_right_after_it);

const ENTITIES: &str = "
entities:
  - { name: notes, public: true, fields: [{ name: body }] }
  - { name: slips, public: true, fields: [{ name: number, type: int, auto_generate: increment }] }";

async fn writes_are_unavailable_during_a_spell_and_work_right_after_it(case: Case) -> Outcome {
    let site = Site::of(&case, registry_of(ENTITIES)?, |api| api.prefix("/api")).await?;
    let visitor = site.anonymous();
    // A note is written by one statement, and a slip in a transaction.
    for first_after in ["notes", "slips", "/healthz"] {
        set_default(&case, "default_transaction_read_only = on").await?;
        for table in ["notes", "slips"] {
            visitor.post(table, json!({})).await.is(503);
        }
        visitor.get("/healthz").await.is(503);
        // Reads go on, and fill the pool with connections that will stay read-only.
        race(8, |_| {
            let db = site.db.clone();
            async move { db.entity("notes")?.count().await }
        })
        .await?;
        let replica = Db::connect(&case.url, registry_of(ENTITIES)?).await?;
        assert!(replica.migrate().await?.applied.is_empty());
        replica.close().await;

        alter_database(&case, "default_transaction_read_only = off").await?;
        match first_after {
            "/healthz" => visitor.get("/healthz").await.is(200),
            table => visitor.post(table, json!({})).await.is(201),
        };
        for table in ["notes", "slips"].repeat(4) {
            visitor.post(table, json!({})).await.is(201);
        }
    }
    assert_eq!(case.sql("SELECT count(*)::text FROM notes").await?, ["13"]);
    assert_eq!(case.sql("SELECT max(number)::text FROM slips").await?, ["13"]);
    Ok(())
}
