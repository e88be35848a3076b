//! What is slow is ended at the time-out, and leaves nothing behind.

use std::time::Duration;

use entigen::Db;
use entigen::http::{ApiError, Limits};
use entigen::sqlx::{AssertSqlSafe, raw_sql};
use tokio::io::AsyncReadExt;

use super::prelude::*;
use crate::served::events::Reader;
use crate::served::site::registry_of;

pub fn add(suite: &mut Suite) {
    tests!(on_both:
        a_connection_that_stalls_is_closed,
        a_response_that_nobody_reads_is_given_up,
        a_write_that_timed_out_waiting_for_a_lock_is_not_stored,
    );
    add(suite);
    suite.on_sqlite(
        "faults::timeouts::a_write_that_gets_no_turn_is_told_to_retry".to_owned(),
        a_write_that_gets_no_turn_is_told_to_retry,
    );
}

const ENTITIES: &str = "
entities:
  - { name: notes, public: true, fields: [{ name: body, type: text }] }
  - { name: drafts, public: true, versioned: true, fields: [{ name: body, type: text }] }";

async fn serve(case: &Case, change: impl FnOnce(&mut Limits)) -> Result<Site, Failed> {
    let mut limits = Limits::default();
    limits.timeout = Duration::from_secs(2);
    change(&mut limits);
    Site::of(case, registry_of(ENTITIES)?, |api| api.prefix("/api").limits(limits)).await
}

async fn a_connection_that_stalls_is_closed(case: Case) -> Outcome {
    let site = serve(&case, |_| {}).await?;
    let visitor = site.anonymous();
    let mut events = Reader::open(&visitor, "notes").await?;
    let post = "POST /api/notes HTTP/1.1\r\nhost: a\r\ncontent-type: application/json\r\n";
    let mut connections = Vec::new();
    for (sent, answer) in [
        ("", ""),
        ("P", ""),
        (post, ""),
        (&format!("{post}content-length: 9\r\n\r\n{{"), "HTTP/1.1 408"),
        ("GET /nothing HTTP/1.1\r\nhost: a\r\n\r\nGET /", "HTTP/1.1 404"),
    ] {
        connections.push((visitor.connect(sent).await?, answer));
    }
    for (mut connection, answer) in connections {
        let mut text = String::new();
        connection.read_to_string(&mut text).await?;
        assert!(text.starts_with(answer), "{text}");
    }

    site.db.entity("notes")?.create(json!({"body": "later"})).await?;
    assert_eq!(events.next().await?["data"]["record"]["body"], "later");
    Ok(())
}

async fn a_response_that_nobody_reads_is_given_up(case: Case) -> Outcome {
    let site = serve(&case, |limits| limits.connections = 1).await?;
    // Control characters are six times as long in JSON, which is more than a socket holds.
    let large = json!({"body": "\u{1}".repeat(1_000_000)});
    site.db.entity("notes")?.create_many(vec![large; 2]).await?;
    let mut stalled =
        site.anonymous().connect("GET /api/notes HTTP/1.1\r\nhost: a\r\n\r\n").await?;
    stalled.read_exact(&mut [0; 12]).await?;

    // This has to wait for the only connection.
    site.anonymous().get("nothing").await.is(404);
    let mut rest = Vec::new();
    stalled.read_to_end(&mut rest).await?;
    assert!(rest.len() < 12_000_000);
    Ok(())
}

async fn a_write_that_timed_out_waiting_for_a_lock_is_not_stored(case: Case) -> Outcome {
    let site = serve(&case, |_| {}).await?;
    let visitor = site.anonymous();
    // With a pool of its own, as another process has.
    let other = Db::connect(&case.url, registry_of(ENTITIES)?).await?;
    for table in ["notes", "drafts"] {
        let rows = site.db.entity(table)?;
        rows.create(json!({"body": "kept"})).await?;
        let id = case.sql(&format!("SELECT id FROM {table}")).await?.concat();
        let row = format!("{table}/{id}");
        let batch = format!("{table}/_batch");
        for (method, path, body) in [
            (Method::POST, table, json!({"body": "late"})),
            (Method::PATCH, &row, json!({"body": "late"})),
            (Method::DELETE, &row, json!({})),
            (Method::PATCH, &batch, json!({"items": [{"id": id, "body": "late"}]})),
        ] {
            let lock = other.begin().await?;
            if case.backend == Backend::Postgres {
                let statement = match method {
                    Method::POST => format!("LOCK TABLE {table} IN EXCLUSIVE MODE"),
                    _ => format!("SELECT 1 FROM {table} FOR UPDATE"),
                };
                raw_sql(AssertSqlSafe(statement)).execute(&mut *lock.raw_postgres().await?).await?;
            }
            visitor.send(method.clone(), path, body).await.is(408);
            lock.rollback().await?;

            // Each of these waits for the abandoned write to end.
            site.db.begin().await?.rollback().await?;
            if case.backend == Backend::Postgres {
                case.sql(&format!("BEGIN; LOCK TABLE {table}; COMMIT")).await?;
            }
            let stored = case.sql(&format!("SELECT body FROM {table}")).await?;
            assert_eq!(stored, ["kept"], "{method} {path}");
        }
    }
    Ok(())
}

async fn a_write_that_gets_no_turn_is_told_to_retry(case: Case) -> Outcome {
    case.db_with(registry_of(ENTITIES)?).await?;
    let database = Database::url(&case.url).timeout(Duration::from_millis(500));
    let db = Db::connect(database, registry_of(ENTITIES)?).await?;
    let _open = db.begin().await?;
    let refused = db.entity("notes")?.create(json!({})).await.unwrap_err();
    assert_eq!(ApiError::from(refused).status(), 503);
    Ok(())
}
