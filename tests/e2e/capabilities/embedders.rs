//! Embedders that are slow, that ask for pauses, or that refuse.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use entigen::http::axum;
use entigen::http::axum::http::StatusCode;
use entigen::http::axum::response::{IntoResponse, Response};
use entigen::projection::RemoteEmbedder;

use super::prelude::*;
use super::vectors::{letters, with_snippets};
use crate::served::site::entigen_command;

tests!(on_both_with_pgvector:
    a_rebuild_that_is_refused_keeps_the_old_vectors,
    a_server_whose_texts_are_all_refused_keeps_its_vectors,
    refused_rows_are_not_counted_as_stored,
    batches_shrink_to_what_the_embedder_takes,
    retry_after_is_waited_for,
    a_long_retry_after_does_not_shrink_batches,
    a_text_that_the_embedder_fails_on_holds_up_no_other,
);

/// An embeddings API that answers as `refusal` says, or else with each text's [`letters`].
pub async fn service(
    refusal: impl Fn(&Json) -> Option<Response> + Clone + Send + Sync + 'static,
) -> Result<String, Failed> {
    let embed = move |axum::Json(asked): axum::Json<Json>| {
        let texts = asked["input"].as_array().unwrap().iter();
        let data: Json =
            texts.map(|text| json!({"embedding": letters(text.as_str().unwrap())})).collect();
        let answer = axum::Json(json!({"data": data})).into_response();
        std::future::ready(refusal(&asked).unwrap_or(answer))
    };
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    let url = format!("http://{}", listener.local_addr()?);
    let router = axum::Router::new().route("/", axum::routing::post(embed));
    tokio::spawn(axum::serve(listener, router).into_future());
    Ok(url)
}

fn needs_a_model(asked: &Json) -> Option<Response> {
    let refusal = (StatusCode::BAD_REQUEST, axum::Json(json!({"error": "model is required"})));
    (asked["model"] == "").then(|| refusal.into_response())
}

/// Leaves a closed database whose snippets, `count` of each text, have their vectors.
async fn embedded(case: &Case, texts: &[&str], count: usize) -> Outcome {
    let (db, _) = with_snippets(case).await?;
    for text in texts {
        alice(&db).entity("snippets")?.create_many(vec![json!({"text": text}); count]).await?;
    }
    settle(&db).await?;
    db.close().await;
    Ok(())
}

async fn count_found(db: &Db) -> Result<usize, Failed> {
    Ok(alice(db).entity("snippets")?.query().nearest_to(&[1.0; 3], 1000).await?.len())
}

async fn run_rebuild(case: &Case, arguments: &[&str]) -> Result<(bool, String), Failed> {
    let mut command = entigen_command()?;
    command.args(["rebuild", "vector", "--from", BLUEPRINT, "--db", &case.url]).args(arguments);
    let output = tokio::task::spawn_blocking(move || command.output()).await??;
    Ok((output.status.success(), String::from_utf8([output.stdout, output.stderr].concat())?))
}

async fn a_rebuild_that_is_refused_keeps_the_old_vectors(case: Case) -> Outcome {
    embedded(&case, &["a", "b"], 10).await?;
    let (succeeded, said) =
        run_rebuild(&case, &["--embedder", &service(needs_a_model).await?]).await?;
    assert!(
        !succeeded && said.contains("model is required") && !said.contains("rebuilt"),
        "{said}"
    );

    let zeros = async |texts: Vec<String>| Ok(vec![vec![0.0; 3]; texts.len()]);
    let db = open(Database::url(&case.url).embedder(zeros)).await?;
    assert_fails!(db.projection(Capability::Vector).rebuild().await, why if why.to_string().contains("no usable vector"));
    assert_eq!(count_found(&db).await?, 20);
    Ok(())
}

async fn a_server_whose_texts_are_all_refused_keeps_its_vectors(case: Case) -> Outcome {
    embedded(&case, &["a"], 1).await?;
    let url = service(needs_a_model).await?;
    let db = open(Database::url(&case.url).embedder(RemoteEmbedder::new(&url, "")?)).await?;
    let snippets = alice(&db).entity("snippets")?;
    snippets.query().update_all(json!({"text": "b"})).await?;
    assert_eq!(count_found(&db).await?, 1);
    assert_eq!(db.outbox("entigen-vector").backlog().await?, 1);
    assert_fails!(snippets.query().nearest("a", 1).await, Error::Rejected(why) if !why.contains("model"));
    db.close().await;

    let db = open(Database::url(&case.url).embedder(RemoteEmbedder::new(&url, "letters")?)).await?;
    settle(&db).await?;
    assert!(alice(&db).entity("snippets")?.query().nearest("b", 1).await?[0].1 > 0.99);
    Ok(())
}

async fn refused_rows_are_not_counted_as_stored(case: Case) -> Outcome {
    embedded(&case, &["a", "refused", "b"], 2).await?;
    let picky = |asked: &Json| {
        asked["input"]
            .to_string()
            .contains("refused")
            .then(|| StatusCode::BAD_REQUEST.into_response())
    };
    let (succeeded, said) = run_rebuild(&case, &["--embedder", &service(picky).await?]).await?;
    assert!(succeeded && said.contains("from 4 rows; 2 more are left out"), "{said}");
    let (db, _) = with_snippets(&case).await?;
    let report = db.projection(Capability::Vector).repair().await?;
    assert_eq!((report.drifted, report.repaired, count_found(&db).await?), (2, 0, 4));
    Ok(())
}

async fn batches_shrink_to_what_the_embedder_takes(case: Case) -> Outcome {
    embedded(&case, &["a"], 300).await?;
    // Too many texts are a time-out to one service, and a bad request to another.
    for status in [StatusCode::GATEWAY_TIMEOUT, StatusCode::PAYLOAD_TOO_LARGE] {
        let url = service(move |asked| {
            (asked["input"].as_array().unwrap().len() > 20).then(|| status.into_response())
        })
        .await?;
        let db = open(Database::url(&case.url).embedder(RemoteEmbedder::new(&url, "any")?)).await?;
        assert_eq!(db.projection(Capability::Vector).rebuild().await?, 300);
        assert_eq!(count_found(&db).await?, 300);
        db.close().await;
    }
    Ok(())
}

async fn retry_after_is_waited_for(case: Case) -> Outcome {
    embedded(&case, &["a"], 30).await?;
    let calls = Arc::new(AtomicUsize::new(0));
    let times = Arc::new(Mutex::new(Vec::new()));
    let recorded = times.clone();
    let url = service(move |_| {
        recorded.lock().unwrap().push(Instant::now());
        let busy = StatusCode::TOO_MANY_REQUESTS;
        match calls.fetch_add(1, SeqCst) {
            0 => Some((busy, [("retry-after", "1")]).into_response()),
            1 => Some((busy, [("retry-after", "Sun, 06 Nov 1994 08:49:37 GMT")]).into_response()),
            3 => Some(busy.into_response()),
            _ => None,
        }
    })
    .await?;
    let db = open(Database::url(&case.url).embedder(RemoteEmbedder::new(&url, "any")?)).await?;
    assert_eq!(db.projection(Capability::Vector).rebuild().await?, 30);
    let times = times.lock().unwrap();
    assert!(times[1] - times[0] >= Duration::from_secs(1));
    Ok(())
}

async fn a_long_retry_after_does_not_shrink_batches(case: Case) -> Outcome {
    embedded(&case, &["a"], 60).await?;
    let sizes = Arc::new(Mutex::new(Vec::new()));
    let recorded = sizes.clone();
    let url = service(move |asked| {
        let mut sizes = recorded.lock().unwrap();
        sizes.push(asked["input"].as_array().unwrap().len());
        (sizes.len() == 1)
            .then(|| (StatusCode::TOO_MANY_REQUESTS, [("retry-after", "6")]).into_response())
    })
    .await?;
    let db = open(Database::url(&case.url).embedder(RemoteEmbedder::new(&url, "any")?)).await?;
    assert_eq!(db.projection(Capability::Vector).rebuild().await?, 60);
    let sizes = sizes.lock().unwrap();
    assert!(sizes[2] >= sizes[1], "{sizes:?}");
    Ok(())
}

async fn a_text_that_the_embedder_fails_on_holds_up_no_other(case: Case) -> Outcome {
    embedded(&case, &["a", "crash", "b"], 1).await?;
    let url = service(|asked| {
        let crashes = asked["input"].to_string().contains("crash");
        crashes.then(|| StatusCode::INTERNAL_SERVER_ERROR.into_response())
    })
    .await?;
    let database = Database::url(&case.url).timeout(Duration::from_secs(4));
    let db = open(database.embedder(RemoteEmbedder::new(&url, "any")?)).await?;
    assert_eq!(db.projection(Capability::Vector).rebuild().await?, 2);
    assert_eq!(count_found(&db).await?, 2);
    Ok(())
}
