//! Dynamic entities and versions over HTTP.

use std::time::Duration;

use entigen::client::{self, Notice};
use entigen::decl::{EntityDecl, FieldDecl};
use entigen::{Database, Db, Id};

use super::client::Repositories as _;
use super::events::Reader;
use super::prelude::*;
use super::site::Answer;

tests!(on_both:
    a_removed_entitys_events_are_not_its_successors,
    a_new_entity_is_served_at_once,
    it_is_served_with_no_prefix_too,
    defining_takes_the_permission_and_a_sound_descriptor,
    versions_are_etags,
    the_client_expects_versions_and_resumes_events,
    events_resume_within_the_callers_scope,
    a_stream_that_resumes_too_late_is_told,
    replicas_see_each_others_entities_and_events,
);

pub fn descriptor() -> Json {
    json!({
        "name": "orders",
        "table": "ds_orders",
        "columns": [
            {"name": "sku", "type": "text", "not_null": true},
            {"name": "unit_count", "type": "int", "not_null": false, "default": 1},
            {"name": "placed_at", "type": "time", "not_null": false, "default": "now()"},
        ],
        "indexes": [{"name": "ds_orders_sku_idx", "columns": ["sku"], "unique": false}],
    })
}

pub fn admin(site: &Site) -> Visitor {
    site.claiming(json!({"sub": "root", "tenant": "acme", "permissions": ["schema:admin"]}))
}

pub async fn define(site: &Site, descriptor: Json) -> Answer {
    admin(site).send(Method::PUT, "_entities/orders", descriptor).await
}

async fn a_new_entity_is_served_at_once(case: Case) -> Outcome {
    let site = Site::uncompiled(&case).await?;
    let (alice, stranger) =
        (site.editor("alice"), site.claiming(json!({"sub": "alice", "tenant": "globex"})));
    alice.get("ds_orders").await.is(404);
    assert_eq!(define(&site, descriptor()).await.is(200)["data"], descriptor());
    assert_eq!(admin(&site).get("_entities").await.is(200)["data"], json!([descriptor()]));

    let row =
        alice.post("ds_orders", json!({"id": "a/b c", "sku": "A1", "colour": "red"})).await.is(201)
            ["data"]
            .take();
    assert_eq!(
        json!([row["id"], row["unitCount"], row["tenantId"], row["version"]]),
        json!(["a/b c", 1, "acme", 1])
    );
    assert_eq!(alice.get("ds_orders/a%2Fb%20c").await.is(200)["data"], row);
    alice.post("ds_orders/_batch", json!({"items": [{"sku": "B2", "unitCount": 5}]})).await.is(200);
    assert_eq!(
        alice.column("ds_orders?q=unitCount=ge=1&sort=-unit_count", "sku").await,
        json!(["B2", "A1"])
    );
    alice
        .post("ds_orders", json!({"sku": "X", "tenantId": "globex"}))
        .await
        .refuses(422, "names another tenant");
    assert_eq!(stranger.column("ds_orders", "sku").await, json!([]));
    site.anonymous().get("ds_orders").await.is(401);
    alice.get("ds_orders/_batch").await.is(405);
    alice.get("ds_orders/a/b").await.is(404);

    let spec = alice.get("/openapi.json").await.is(200);
    assert!(
        spec["paths"]["/api/ds_orders/{id}"]["patch"]["responses"]["412"].is_object()
            && spec["paths"]["/api/_entities"].is_null()
    );
    let change = |version: i64| json!({"id": "a/b c", "sku": "A2", "expected_version": version});
    assert_eq!(alice.tool("orders_update", change(1)).await.is(200)["version"], 2);
    alice.tool("orders_update", change(1)).await.is(412);

    let mut changed = descriptor();
    changed["columns"][1] = json!({"name": "colour", "type": "text"});
    assert!(
        define(&site, changed).await.is(200)["drift"][0]
            .as_str()
            .unwrap()
            .contains("`unit_count` would be dropped")
    );
    let row =
        alice.patch("ds_orders/a%2Fb%20c", json!({"colour": "red"})).await.is(200)["data"].take();
    assert_eq!(json!([row["colour"], row["unitCount"]]), json!(["red", 1]));
    Ok(())
}

async fn it_is_served_with_no_prefix_too(case: Case) -> Outcome {
    let site = Site::with(&case, |api| api.prefix("")).await?;
    admin(&site).send(Method::PUT, "/_entities/orders", descriptor()).await.is(200);
    admin(&site).send(Method::PUT, "/_entities/healthz", json!({})).await.refuses(422, "is taken");
    let id = admin(&site).create("/ds_orders", json!({"sku": "A"})).await;
    admin(&site).get(&format!("/ds_orders/{id}")).await.is(200);
    admin(&site).get("/nothing").await.is(404);
    Ok(())
}

async fn defining_takes_the_permission_and_a_sound_descriptor(case: Case) -> Outcome {
    let site = Site::start(&case).await?;
    for (caller, status) in [(site.anonymous(), 401), (site.editor("alice"), 403)] {
        caller.send(Method::PUT, "_entities/orders", descriptor()).await.is(status);
        caller.get("_entities/orders").await.is(status);
        caller.get("_entities").await.is(status);
    }
    let column = |column: Json| json!({"columns": [column]});
    for (refused, words) in [
        (column(json!({"name": "version", "type": "int"})), "structural"),
        (column(json!({"name": "a b", "type": "int"})), "may hold only"),
        (column(json!({"name": "a", "type": "txt"})), "did you mean `text`"),
        (column(json!({"name": "a"})), "has no `type`"),
        (column(json!({"name": "a", "type": "int", "notnull": true})), "unknown field `notnull`"),
        (column(json!({"name": "a", "type": "int", "default": "random()"})), "must be an integer"),
        (column(json!({"name": "a", "type": "int", "trusted_sql_default": "1"})), "default in SQL"),
        (json!({"indexes": [{"columns": ["a"]}]}), "has no field `a`"),
        (json!({"table": "documents"}), "both called"),
        (json!({"table": "_entities"}), "is taken"),
        (json!({"name": "other"}), "has the name"),
        (json!([]), "must be an object"),
    ] {
        define(&site, refused).await.refuses(422, words);
    }
    admin(&site).send(Method::PUT, "_entities/docs", json!({})).await.refuses(422, "static entity");
    admin(&site).get("_entities/orders").await.is(404);

    site.db
        .ensure_dynamic(
            EntityDecl::dynamic("orders")
                .fields([FieldDecl::int("n").trusted_sql_default("1 + 1")]),
        )
        .await?;
    let mut stored = admin(&site).get("_entities/orders").await.is(200)["data"].take();
    assert_eq!(define(&site, stored.clone()).await.is(200)["applied"], json!([]));
    admin(&site).create("orders", json!({})).await;
    stored["columns"]
        .as_array_mut()
        .unwrap()
        .push(json!({"name": "must", "type": "int", "not_null": true}));
    define(&site, stored).await.refuses(422, "is required and has no default");
    Ok(())
}

async fn versions_are_etags(case: Case) -> Outcome {
    let site = Site::start(&case).await?;
    let alice = site.editor("alice");
    let row = format!("counters/{}", alice.create("counters", json!({})).await);
    let restore = format!("{row}/restore");
    for (method, path, header, tag, status, etag) in [
        (Method::GET, &row, "if-none-match", "\"7\"", 200, "\"1\""),
        (Method::GET, &row, "if-none-match", "W/\"1\"", 304, "\"1\""),
        (Method::PATCH, &row, "if-match", "\"1\"", 200, "\"2\""),
        (Method::PUT, &row, "if-match", "\"1\"", 412, ""),
        (Method::PATCH, &row, "if-match", "W/\"2\"", 412, ""),
        (Method::PATCH, &row, "if-match", "junk", 412, ""),
        (Method::PUT, &row, "if-match", "\"9\", \"2\"", 200, "\"3\""),
        (Method::PATCH, &row, "if-match", "*", 200, "\"4\""),
        (Method::DELETE, &row, "if-match", "\"3\"", 412, ""),
        (Method::DELETE, &row, "if-match", "\"4\"", 204, ""),
        (Method::PATCH, &row, "if-match", "\"5\"", 404, ""),
        (Method::POST, &restore, "if-match", "\"4\"", 412, ""),
        (Method::POST, &restore, "if-match", "\"5\"", 200, "\"6\""),
    ] {
        let response = alice
            .request(method.clone(), path)
            .header(header, tag)
            .json(&json!({"hitCount": 1}))
            .send()
            .await?;
        let found = response.headers().get("etag").map_or("", |etag| etag.to_str().unwrap());
        assert_eq!((response.status().as_u16(), found), (status, etag), "{method} {header}: {tag}");
    }
    Answer::to(site.editor("bob").request(Method::DELETE, &row).header("if-match", "\"1\""))
        .await
        .is(404);
    let tag = format!("tags/{}", alice.create("tags", json!({"name": "a"})).await);
    Answer::to(alice.request(Method::DELETE, &tag).header("if-match", "\"1\""))
        .await
        .refuses(412, "has no versions");
    Ok(())
}

async fn the_client_expects_versions_and_resumes_events(case: Case) -> Outcome {
    use super::client::{CounterPatch, NewCounter};
    let site = Site::start(&case).await?;
    let counters = site.editor("alice").client().counters();
    let start = counters.events().await?.last_id().to_owned();
    let made = counters.create(NewCounter::new()).await?;
    let changed = counters
        .update_if_version(&made.id, made.version, CounterPatch::new().hit_count(1))
        .await?;
    assert_fails!(
        counters.delete_if_version(&made.id, made.version).await,
        client::Error::VersionConflict { .. }
    );

    let mut events = counters.events_after(&start).await?;
    assert_eq!(events.next().await.unwrap()?, Notice::Created(made));
    assert_eq!(
        counters.events_after(events.last_id()).await?.next().await.unwrap()?,
        Notice::Updated(changed)
    );
    Ok(())
}

/// The id and data of each event in `text`.
fn parsed(text: &str) -> Vec<(String, Json)> {
    let line = |block: &str, name: &str| {
        block.lines().find_map(|line| line.strip_prefix(name).map(str::to_owned))
    };
    text.split("\n\n")
        .filter_map(|block| {
            Some((line(block, "id: ")?, serde_json::from_str(&line(block, "data: ")?).unwrap()))
        })
        .collect()
}

async fn events_resume_within_the_callers_scope(case: Case) -> Outcome {
    let site = Site::start(&case).await?;
    let (alice, mine) = (site.editor("alice"), site.db.owner("alice").repo::<Counter>());
    mine.create(NewCounter::new().hit_count(-1)).await?;
    // More than is kept in memory, with someone else's rows in between.
    for count in [0, 200, 400] {
        site.db.owner("bob").repo::<Counter>().create(NewCounter::new().hit_count(-2)).await?;
        mine.create_many((count..count + 200).map(|count| NewCounter::new().hit_count(count)))
            .await?;
    }
    let mut reader = Reader::resume(&alice, "counters", "1").await?;
    mine.upsert(&Id::new("last"), NewCounter::new().hit_count(600)).await?;
    mine.delete(&Id::new("last")).await?;
    let text = reader.until("entity.deleted").await?;
    let mut events = parsed(&text);
    assert_eq!(
        events.pop().unwrap().1["data"],
        json!({"entity": "counters", "table": "counters", "record": {"id": "last"}, "version": 2})
    );
    assert!(
        events
            .iter()
            .map(|(_, event)| event["data"]["record"]["hitCount"].as_i64().unwrap())
            .eq(0..=600)
    );
    assert!(!text.contains("unspoken") && !text.contains("alice"));
    Answer::to(alice.request(Method::GET, "counters/_events").header("last-event-id", "x"))
        .await
        .is(400);
    Ok(())
}

async fn a_stream_that_resumes_too_late_is_told(case: Case) -> Outcome {
    let site = Site::start(&case).await?;
    let forgetful = Database::url(&case.url)
        .event_retention(Duration::ZERO)
        .poll_interval(Duration::from_millis(10));
    let db = Db::connect(forgetful, registry()?).await?;
    db.owner("alice").repo::<Counter>().create_many(vec![NewCounter::new(); 300]).await?;
    crate::harness::eventually(async || {
        Ok(case.sql("SELECT id FROM _entigen_outbox").await?.is_empty())
    })
    .await?;
    db.close().await;
    for (last_id, missed) in [("1", 299), ("305", 5)] {
        let text = Reader::resume(&site.editor("alice"), "counters", last_id)
            .await?
            .until("lagged")
            .await?;
        assert!(text.contains(&format!("\"missed\":{missed}")), "{text}");
    }
    Ok(())
}

async fn replicas_see_each_others_entities_and_events(case: Case) -> Outcome {
    let (first, second) = (Site::uncompiled(&case).await?, Site::uncompiled(&case).await?);
    define(&first, descriptor()).await.is(200);
    let mut readers = [
        Reader::open(&admin(&second), "ds_orders").await?,
        Reader::open(&admin(&first), "ds_orders").await?,
    ];
    first
        .claiming(json!({"sub": "x", "tenant": "globex"}))
        .create("ds_orders", json!({"sku": "theirs"}))
        .await;
    admin(&first).create("ds_orders", json!({"id": "a", "sku": "A"})).await;

    let mut grown = descriptor();
    grown["columns"].as_array_mut().unwrap().push(json!({"name": "colour", "type": "text"}));
    define(&second, grown).await.is(200);
    admin(&first).patch("ds_orders/a", json!({"colour": "red"})).await.is(200);
    admin(&second).patch("ds_orders/a", json!({"sku": "last"})).await.is(200);
    let mut heard = Vec::new();
    for reader in &mut readers {
        heard.push(parsed(&reader.until("last").await?));
    }
    let records: Json = heard[0]
        .iter()
        .map(|(_, event)| {
            json!([event["data"]["record"]["sku"], event["data"]["record"]["colour"]])
        })
        .collect();
    assert_eq!(
        (records, &heard[0]),
        (json!([["A", null], ["A", "red"], ["last", "red"]]), &heard[1])
    );

    drop(second);
    let text =
        Reader::resume(&admin(&first), "ds_orders", &heard[0][0].0).await?.until("last").await?;
    assert_eq!(parsed(&text), heard[0][1..]);
    Ok(())
}

async fn a_removed_entitys_events_are_not_its_successors(case: Case) -> Outcome {
    let (site, columns) = (Site::start(&case).await?, json!([{"name": "text", "type": "text"}]));
    define(&site, json!({"columns": columns, "owner_field": "user_id"})).await.is(200);
    site.editor("alice").create("orders", json!({"text": "private"})).await;
    case.sql("DROP TABLE orders; DELETE FROM _entigen_entities").await?;
    define(&site, json!({"columns": columns})).await.is(200);

    let bob = site.editor("bob");
    bob.create("orders", json!({"text": "shared"})).await;
    let mut stream =
        bob.request(Method::GET, "orders/_events").header("last-event-id", "0").send().await?;
    let mut text = String::new();
    while !text.contains("shared") {
        text += str::from_utf8(&stream.chunk().await?.unwrap())?;
    }
    assert!(!text.contains("private"), "{text}");
    Ok(())
}
