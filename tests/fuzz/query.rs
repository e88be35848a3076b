//! Any query string on a list is answered with 200 or a refusal, and never with another owner's row.
//!
//! Text after a `#` is the inside of a cursor, since the fuzzer could not see through its base64.

#![no_main]

use std::sync::LazyLock;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use entigen::http::axum::body::{Body, to_bytes};
use entigen::http::axum::http::request::Parts;
use entigen::http::axum::{Router, http};
use entigen::http::{Api, Caller};
use entigen::{Db, Registry, json};
use entigen_schema::blueprint::{Blueprint, Source};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use tokio::runtime::Runtime;
use tower::ServiceExt;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const ENTITIES: &str = "
entities:
  - name: posts
    owner_field: user_id
    soft_delete: true
    search_fields: [title]
    fields:
      - { name: title }
      - { name: n, type: int }
      - { name: f, type: float }
      - { name: d, type: decimal }
      - { name: on, type: date }
      - { name: ok, type: bool }
      - { name: bag, type: json, extensible: true }
      - { name: note, hidden: true }
      - { name: parent_id, type: relation, to: posts }
    relations: [{ type: has_many, name: kids, entity: posts }]
";
const SECRET: &str = "zq7secret";
const ESCAPED: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'`');

static APP: LazyLock<(Runtime, Router)> = LazyLock::new(|| {
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_all().build().expect("a runtime");
    let router = runtime.block_on(app()).expect("an app");
    (runtime, router)
});

async fn app() -> Result<Router> {
    let entities = Blueprint::parse(&[Source::new("fuzz.yml", ENTITIES)])?.schema.entities;
    let db = Db::connect(
        "sqlite::memory:",
        entities
            .into_iter()
            .map(|entity| entity.decl)
            .fold(Registry::new(), Registry::with_declared),
    )
    .await?;
    db.migrate().await?;
    for (owner, title) in [("ann", "a"), ("ann", "b"), ("bob", SECRET)] {
        let posts = db.owner(owner).entity("posts")?.privileged();
        posts.extensible_fields().store(json!({ "bag": [{ "key": "k", "type": "decimal" }, { "key": "t", "type": "text" }] })).await?;
        let parent = posts
            .create(
                json!({ "title": title, "n": 1, "d": "1.5", "bag": { "k": 2 }, "note": SECRET }),
            )
            .await?;
        posts.create(json!({ "title": title, "parent_id": parent["id"] })).await?;
    }
    Ok(Api::new(db).auth(|_: &Parts| Ok(Caller::user("ann"))).router()?)
}

async fn ask(router: Router, text: &str) -> Result<()> {
    let query = match text.split_once('#') {
        Some((query, cursor)) => {
            format!("{query}&cursor={}", BASE64_URL_SAFE_NO_PAD.encode(cursor))
        }
        None => text.to_owned(),
    };
    let request = http::Request::get(format!("/posts?{}", utf8_percent_encode(&query, ESCAPED)))
        .body(Body::empty())?;
    let response = router.oneshot(request).await?;
    let (status, body) = (response.status(), to_bytes(response.into_body(), usize::MAX).await?);
    assert!([200, 400].contains(&status.as_u16()), "{status}");
    assert!(status != 200 || !str::from_utf8(&body)?.contains(SECRET));
    Ok(())
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (runtime, router) = &*APP;
    runtime.block_on(ask(router.clone(), text)).expect("an answer");
});
