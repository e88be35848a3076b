//! Bodies, batches and what errors give away.

use entigen::decl::{EntityDecl, FieldDecl};
use entigen::http::axum::http::StatusCode;

use super::prelude::*;
use super::site::Answer;

tests!(on_both:
    batches_in_opposite_orders_take_turns,
    a_body_sets_only_what_a_caller_may,
    absent_null_and_value_are_three_things,
    rows_round_trip_with_every_digit,
    a_body_that_is_not_sound_json_is_refused,
    a_batch_commits_whole_or_not_at_all,
    errors_keep_internal_text_to_the_log,
    a_committed_write_is_a_success,
    a_chosen_id_must_have_a_path,
    racing_updates_all_succeed,
);

async fn a_body_sets_only_what_a_caller_may(case: Case) -> Outcome {
    let site = Site::start(&case).await?;
    let alice = site.editor("alice");
    let mut body = json!({"title": "t"});
    for key in [
        "id",
        "ID",
        "user_id",
        "userId",
        "UserId",
        "tenant_id",
        "tenantId",
        "review_note",
        "reviewNote",
        "deleted_at",
        "deletedAt",
        "createdAt",
    ] {
        body[key] = json!("2001-01-01T00:00:00Z");
    }
    let id = alice.create("documents", body.clone()).await;
    alice.patch(&format!("documents/{id}"), body.clone()).await.is(200);
    alice.send(Method::PUT, &format!("documents/{id}"), body.clone()).await.is(200);
    alice.post("documents/_batch", json!({"items": [body]})).await.is(200);
    alice.tool("docs_create", body).await.is(200);
    let untouched = "SELECT tenant_id || '/' || user_id FROM documents \
        WHERE review_note IS NULL AND deleted_at IS NULL AND created_at > '2002-01-01' AND id NOT LIKE '2001%'";
    assert_eq!(case.sql_across_tenants(untouched).await?, ["acme/alice"; 3]);

    let author =
        alice.post("authors", json!({"name": "Ann", "karma": 9})).await.is(201)["data"].take();
    assert_eq!(author["karma"], 0);
    alice
        .patch(&format!("authors/{}", author["id"].as_str().unwrap()), json!({"karma": 9}))
        .await
        .refuses(400, "no fields");
    alice.send(Method::PUT, "samples/9223372036854775807", json!({"int": 1})).await.is(404);
    Ok(())
}

async fn absent_null_and_value_are_three_things(case: Case) -> Outcome {
    let site = Site::start(&case).await?;
    let alice = site.editor("alice");
    let path = format!(
        "documents/{}",
        alice.create("documents", json!({"title": "t", "body": "b", "slug": "s"})).await
    );
    for (patch, body) in [
        (json!({}), json!("b")),
        (json!({"body": null}), Json::Null),
        (json!({"body": "x"}), json!("x")),
    ] {
        assert_eq!(alice.patch(&path, patch).await.is(200)["data"]["body"], body);
    }
    let refusal = alice.patch(&path, json!({"title": null, "dueOn": "soon"})).await.is(422);
    assert_eq!(
        (&refusal["fields"]["title"], refusal["fields"]["dueOn"].is_array()),
        (&json!(["is required"]), true)
    );

    alice.post("documents", json!({"title": "t", "slug": "s"})).await.refuses(409, "slug");
    alice.delete(&path).await.is(204);
    for answer in [
        alice.get(&path).await,
        alice.patch(&path, json!({"title": "u"})).await,
        alice.delete(&path).await,
    ] {
        answer.is(404);
    }
    alice.create("documents", json!({"title": "t", "slug": "s"})).await;
    Answer::to(alice.request(Method::POST, &format!("{path}/restore"))).await.is(409);
    Ok(())
}

async fn rows_round_trip_with_every_digit(case: Case) -> Outcome {
    let site = Site::start(&case).await?;
    let visitor = site.anonymous();
    let raw = async |body: &'static str| {
        Answer::to(
            visitor
                .request(Method::POST, "samples")
                .header("content-type", "application/json")
                .body(body),
        )
        .await
    };
    let body = r#"{"string": "é", "int": 9007199254740993, "float": 1e-7, "decimal": 12345678901234567.89, "bool": true,
        "enum": "NO", "timestamp": "2026-01-01T02:00:00+02:00", "date": "2026-01-01", "json": {"snake_key": ["1"]}}"#;
    let mut row = raw(body).await.is(201)["data"].take();
    assert_eq!(
        (&row["int"], &row["decimal"]),
        (&json!(9_007_199_254_740_993_i64), &json!("12345678901234567.89"))
    );
    assert_eq!((&row["date"], &row["json"]), (&json!("2026-01-01"), &json!({"snake_key": ["1"]})));
    let again = visitor.send(Method::PUT, "samples/1", row.clone()).await.is(200)["data"].take();
    row["updatedAt"] = again["updatedAt"].clone();
    assert_eq!(again, row);
    for body in [
        r#"{"int": 9223372036854775808}"#,
        r#"{"int": 1.5}"#,
        r#"{"float": 1e999}"#,
        r#"{"float": "NaN"}"#,
        r#"{"string": "\u0000"}"#,
        r#"{"json": {"a": "\u0000"}}"#,
    ] {
        assert_eq!(raw(body).await.status, 422, "{body}");
    }
    for id in ["x", "1.5", "99999999999999999999", "%00", "%FF"] {
        visitor.get(&format!("samples/{id}")).await.is(404);
    }
    Ok(())
}

async fn a_body_that_is_not_sound_json_is_refused(case: Case) -> Outcome {
    let site = Site::limited(&case, |limits| limits.json_bytes = 2000).await?;
    let (large, deep) = (
        json!({"name": "x".repeat(2000)}).to_string(),
        format!("{{\"name\":{}{}}}", "[".repeat(900), "]".repeat(900)),
    );
    for path in ["tags", "tags/_batch"] {
        for (media, body, status) in [
            ("text/plain", r#"{"name": "a"}"#, 415),
            ("application/x-www-form-urlencoded", "name=a", 415),
            ("application/json", "", 400),
            ("application/json", "[]", 400),
            ("application/json", r#"{"name": "a"} x"#, 400),
            ("application/json", &deep, 400),
            ("application/json; charset=utf-8", &large, 413),
        ] {
            let request = site
                .anonymous()
                .request(Method::POST, path)
                .header("content-type", media)
                .body(body.to_owned());
            assert_eq!(Answer::to(request).await.status, status, "{path} {media} {body}");
        }
    }
    assert_eq!(site.db.tags().count().await?, 0);
    Ok(())
}

async fn a_batch_commits_whole_or_not_at_all(case: Case) -> Outcome {
    let site = Site::start(&case).await?;
    let visitor = site.anonymous();
    let named = |names: &[&str]| json!({"items": names.iter().map(|name| json!({"name": name})).collect::<Json>()});
    let done = visitor.post("tags/_batch", named(&["a", "b"])).await.is(200);
    assert_eq!(
        (&done["committed"], &done["results"][1]["index"], &done["results"][1]["data"]["name"]),
        (&json!(true), &json!(1), &json!("b"))
    );

    let failed = visitor.post("tags/_batch", named(&["c", "a", "d"])).await.is(409);
    let clash = json!({"index": 1, "error": "conflict", "fields": {"name": ["is already taken"]}});
    assert_eq!(
        (&failed["committed"], &failed["results"]),
        (&json!(false), &json!([{"index": 0}, clash, {"index": 2, "skipped": true}]))
    );

    let id = &done["results"][0]["data"]["id"];
    visitor
        .patch("tags/_batch", json!({"items": [{"id": id, "name": "z"}, {"name": "y"}]}))
        .await
        .refuses(400, "`id`");
    visitor.send(Method::DELETE, "tags/_batch", json!({"ids": [id, "nothing"]})).await.is(404);
    visitor.post("tags/_batch", named(&[])).await.refuses(400, "1 to 100");
    visitor.post("tags/_batch", named(&["x"; 101])).await.refuses(400, "1 to 100");
    assert_eq!(visitor.column("tags", "name").await, json!(["a", "b"]));
    Ok(())
}

async fn errors_keep_internal_text_to_the_log(case: Case) -> Outcome {
    let mut registry = registry()?;
    registry
        .hooks::<Tag>()
        .before_create(|_, new| async move {
            match new.name.as_str() {
                "rude" => Err(entigen::Error::Rejected("mind your language".into())),
                "paid" => Err(entigen::Error::other(ApiError::new(
                    StatusCode::PAYMENT_REQUIRED,
                    "upgrade first",
                ))),
                _ => Ok(new),
            }
        })
        .after_create(|_, _| async {
            Err(entigen::Error::other("the mailer's password is hunter2"))
        });
    let site = Site::of(&case, registry, |api| api).await?;
    let visitor = site.anonymous();
    visitor.post("tags", json!({"name": "rude"})).await.refuses(400, "mind your language");
    visitor.post("tags", json!({"name": "paid"})).await.refuses(402, "upgrade first");

    case.sql("DROP TABLE samples").await?;
    let generic = json!({"error": "internal server error", "success": false, "code": 500});
    for answer in [
        visitor.post("tags", json!({"name": "a"})).await,
        visitor.get("samples").await,
        visitor.tool("samples_list", json!({})).await,
    ] {
        assert_eq!(answer.is(500), generic);
    }
    let batch = visitor.post("tags/_batch", json!({"items": [{"name": "a"}]})).await.is(500);
    assert_eq!(batch["results"], json!([{"index": 0, "error": "internal server error"}]));
    assert_eq!(site.db.tags().count().await?, 0);
    Ok(())
}

async fn a_committed_write_is_a_success(case: Case) -> Outcome {
    let site = Site::start(&case).await?;
    let _listener = site.db.tags().subscribe(|_| panic!("a listener that fails on purpose"))?;
    site.anonymous().create("tags", json!({"name": "a"})).await;
    site.anonymous().post("tags/_batch", json!({"items": [{"name": "b"}]})).await.is(200);
    assert_eq!(site.db.tags().count().await?, 2);
    Ok(())
}

async fn a_chosen_id_must_have_a_path(case: Case) -> Outcome {
    let keyed = EntityDecl::new("keyed").public().fields([FieldDecl::string("id").required()]);
    let site = Site::of(&case, entigen::Registry::new().with_declared(keyed), |api| api).await?;
    let visitor = site.anonymous();
    for id in ["_batch", "_events", ".."] {
        visitor.post("/keyed", json!({"id": id})).await.is(422);
    }
    visitor.create("/keyed", json!({"id": "a/b c"})).await;
    assert_eq!(visitor.get("/keyed/a%2Fb%20c").await.is(200)["data"]["id"], "a/b c");
    Ok(())
}

async fn racing_updates_all_succeed(case: Case) -> Outcome {
    let site = Site::start(&case).await?;
    let visitor = site.anonymous();
    let id = visitor.create("samples", json!({})).await;
    let updates = (0..20)
        .map(|nth| visitor.patch("samples/_batch", json!({"items": [{"id": id, "int": nth}]})));
    let answers = futures_util::future::join_all(updates).await;
    assert!(answers.iter().all(|answer| answer.status == 200), "{answers:?}");
    Ok(())
}

async fn batches_in_opposite_orders_take_turns(case: Case) -> Outcome {
    let site = Site::start(&case).await?;
    let ann = site.editor("ann");
    let ids = [
        ann.create("documents", json!({"title": "a"})).await,
        ann.create("documents", json!({"title": "b"})).await,
    ];
    let batch = |nth: usize| {
        let items = [nth, nth + 1].map(|at| json!({"id": ids[at % 2], "title": format!("{nth}")}));
        ann.patch("documents/_batch", json!({"items": items}))
    };
    for answer in futures_util::future::join_all((0..12).map(batch)).await {
        answer.is(200);
    }
    Ok(())
}
