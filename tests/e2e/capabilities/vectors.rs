use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use entigen::Record;
use entigen::http::axum;
use entigen::http::axum::response::IntoResponse;

use super::prelude::*;

tests!(on_both_with_pgvector:
    the_nearest_rows_are_found_within_scope,
    a_field_may_hold_the_vector_itself,
    an_embedder_that_is_down_is_waited_for,
    the_command_calls_an_embeddings_api,
    pgvector_may_be_in_any_schema,
    the_widest_vector_can_be_posted,
);

/// How often a text has `a`, `b` and `c`.
pub fn letters(text: &str) -> Vec<f32> {
    ['a', 'b', 'c'].map(|letter| text.matches(letter).count() as f32).into()
}

#[derive(Default)]
pub struct Embedder {
    texts: AtomicUsize,
    is_down: AtomicBool,
}

pub fn with_embedder(database: Database, embedder: Arc<Embedder>) -> Database {
    database.embedder(move |texts: Vec<String>| {
        let outcome = if embedder.is_down.load(SeqCst) {
            Err(Error::unavailable("the embedder is down"))
        } else if texts.iter().any(|text| text == "refused") {
            Err(Error::rejected("not that"))
        } else {
            embedder.texts.fetch_add(texts.len(), SeqCst);
            Ok(texts.iter().map(|text| letters(text)).collect())
        };
        std::future::ready(outcome)
    })
}

pub async fn with_snippets(case: &Case) -> Result<(Db, Arc<Embedder>), Failed> {
    let embedder = Arc::<Embedder>::default();
    let db = open(with_embedder(Database::url(&case.url), embedder.clone())).await?;
    let fields = [FieldDecl::text("text"), FieldDecl::int("stars")];
    db.ensure_dynamic(
        EntityDecl::dynamic("snippets")
            .owner_field("user_id")
            .fields(fields)
            .vector(VectorDecl::new(["text"], 3)),
    )
    .await?;
    Ok((db, embedder))
}

fn ids(rows: &[(Record, f32)]) -> Vec<&str> {
    rows.iter().map(|(row, _)| row["id"].as_str().unwrap()).collect()
}

async fn the_nearest_rows_are_found_within_scope(case: Case) -> Outcome {
    let (db, embedder) = with_snippets(&case).await?;
    let snippets = alice(&db).entity("snippets")?;
    snippets
        .create_many(
            ["aab", "abb", "c", "xyz"]
                .map(|text| json!({"id": text, "text": text, "stars": text.len()})),
        )
        .await?;
    for stranger in strangers(&db) {
        stranger.entity("snippets")?.create_many(vec![json!({"text": "a"}); 100]).await?;
    }
    settle(&db).await?;

    let nearest = snippets.query().nearest("a", 2).await?;
    assert_eq!(ids(&nearest), ["aab", "abb"]);
    assert!((nearest[0].1 - 2.0 / 5_f32.sqrt()).abs() < 1e-5);
    assert_eq!(ids(&snippets.query().nearest_to(&[0.0, 1.0, 2.0], 9).await?), ["c", "abb", "aab"]);
    assert_eq!(ids(&snippets.query().filter(column("stars").eq(1)).nearest("a", 1).await?), ["c"]);
    for vector in [&[1.0, 2.0][..], &[0.0; 3], &[f32::NAN, 1.0, 1.0]] {
        assert_fails!(snippets.query().nearest_to(vector, 1).await, Error::InvalidQuery(_));
    }

    let before = embedder.texts.load(SeqCst);
    snippets.update("abb", json!({"stars": 5})).await?;
    snippets.update("c", json!({"text": "a"})).await?;
    snippets.delete("aab").await?;
    settle(&db).await?;
    assert_eq!(embedder.texts.load(SeqCst), before + 1);
    assert_eq!(ids(&snippets.query().nearest("a", 9).await?), ["c", "abb"]);
    assert_eq!(db.projection(Capability::Vector).rebuild().await?, 203);
    assert_eq!(ids(&snippets.query().nearest("b", 9).await?), ["abb", "c"]);
    assert_eq!(db.projection(Capability::Vector).reconcile().await?.drift, []);
    Ok(())
}

async fn a_field_may_hold_the_vector_itself(case: Case) -> Outcome {
    let site = serve(&case).await?;
    let descriptor = json!({"columns": [{"name": "at", "type": "json"}], "vector": {"fields": ["at"], "width": 2}});
    site.claiming(json!({"sub": "root", "permissions": ["schema:admin"]}))
        .send(Method::PUT, "_entities/points", descriptor)
        .await
        .is(200);
    let alice = site.editor("alice");
    for (id, at) in [("east", json!([1, 0])), ("north", json!([0, 0.5])), ("nowhere", Json::Null)] {
        alice.create("points", json!({"id": id, "at": at})).await;
    }
    alice.post("points", json!({"at": [1, 2, 3]})).await.refuses(422, "2 numbers");
    let answer = alice.get("points/_nearest?vector=0,1&wait=true").await.is(200);
    assert_eq!(
        json!([answer["data"][0]["id"], answer["data"][1]["id"], answer["scores"]]),
        json!(["north", "east", [1.0, 0.0]])
    );
    assert_eq!(
        site.claiming(json!({"sub": "alice", "tenant": "globex"}))
            .column("points/_nearest?vector=0,1", "id")
            .await,
        json!([])
    );
    alice.get("points/_nearest?text=north").await.refuses(400, "embedder");
    Ok(())
}

async fn an_embedder_that_is_down_is_waited_for(case: Case) -> Outcome {
    let (db, embedder) = with_snippets(&case).await?;
    settle(&db).await?;
    embedder.is_down.store(true, SeqCst);
    let snippets = alice(&db).entity("snippets")?;
    snippets.create(json!({"id": "late", "text": "a"})).await?;
    assert_fails!(
        db.projection(Capability::Vector).wait(Duration::from_millis(300)).await,
        Error::Unavailable(_)
    );
    embedder.is_down.store(false, SeqCst);
    settle(&db).await?;
    assert_eq!(ids(&snippets.query().nearest("a", 1).await?), ["late"]);

    let together = alice(&db).begin().await?;
    together.entity("snippets")?.update("late", json!({"text": "refused"})).await?;
    together.entity("snippets")?.create(json!({"id": "next", "text": "b"})).await?;
    together.commit().await?;
    settle(&db).await?;
    assert_eq!(ids(&snippets.query().nearest("a", 9).await?), ["next"]);
    Ok(())
}

async fn the_command_calls_an_embeddings_api(case: Case) -> Outcome {
    let url = super::embedders::service(|asked| {
        assert_eq!(asked["model"], "letters");
        let texts = asked["input"].as_array().unwrap().iter().enumerate().rev();
        let data = texts.map(
            |(index, text)| json!({"index": index, "embedding": letters(text.as_str().unwrap())}),
        );
        Some(axum::Json(json!({"data": data.collect::<Json>()})).into_response())
    })
    .await?;
    let (db, _) = with_snippets(&case).await?;
    alice(&db)
        .entity("snippets")?
        .create_many(["a", "b", "c"].map(|text| json!({"text": text})))
        .await?;

    let site =
        Site::serving(&case, BLUEPRINT, &["--embedder", &url, "--embedder-model", "letters"])
            .await?;
    assert_eq!(
        site.editor("alice").column("snippets/_nearest?text=ccb&limit=2&wait=true", "text").await,
        json!(["c", "b"])
    );
    Ok(())
}

async fn pgvector_may_be_in_any_schema(case: Case) -> Outcome {
    if case.backend == entigen::Backend::Postgres {
        let schema = r#""Ex ""tensions?""#;
        let install = format!(
            "DROP EXTENSION vector; CREATE SCHEMA {schema}; CREATE EXTENSION vector SCHEMA {schema};
             GRANT USAGE ON SCHEMA {schema} TO app"
        );
        case.sql_across_tenants(&install).await?;
    }
    the_nearest_rows_are_found_within_scope(case).await
}

mod wide {
    entigen::blueprint_client!("e2e/capabilities/wide.yml");
}

async fn the_widest_vector_can_be_posted(case: Case) -> Outcome {
    let blueprint = concat!(env!("CARGO_MANIFEST_DIR"), "/e2e/capabilities/wide.yml");
    let site = Site::serving(&case, blueprint, &[]).await?;
    let alice = site.editor("alice");
    let vector = |slope: f32| Vec::from_iter((0..8192).map(|nth| 0.123_456_7 + slope * nth as f32));
    for (name, slope) in [("up", 0.001), ("down", -0.001)] {
        alice.create("points", json!({"name": name, "at": vector(slope)})).await;
    }
    let asked = json!({"vector": vector(-0.002)});
    let answer = alice.post("points/_nearest?wait=true&limit=1", asked.clone()).await.is(200);
    assert_eq!(json!([answer["data"][0]["name"], answer["data"][1]]), json!(["down", null]));
    let query = wide::Repositories::points(&alice.client()).query();
    let nearest = query.nearest_to(&vector(0.002), 2).await?;
    assert!(nearest[0].0.name == "up" && nearest[0].1 > 0.99 && nearest[1].1 < 0.0);

    alice.post("points/_nearest", json!({})).await.refuses(400, "either `text` or `vector`");
    alice.post("points/_nearest", json!({"vector": [1]})).await.refuses(400, "8192");
    site.anonymous().post("points/_nearest", asked.clone()).await.is(401);
    assert_eq!(site.editor("bob").post("points/_nearest", asked).await.is(200)["data"], json!([]));
    let described = &alice.get("/openapi.json").await.is(200)["paths"]["/api/points/_nearest"];
    assert!(described["post"]["requestBody"].to_string().contains("vector"));
    Ok(())
}
