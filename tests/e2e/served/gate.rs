//! Tokens, access rules and hidden columns.

use entigen::Registry;
use entigen::decl::{Access, EntityDecl, FieldDecl, RelationDecl};
use entigen::http::axum::http::request::Parts;

use super::prelude::*;
use super::site::{Answer, SECRET, sign};

tests!(on_both:
    only_a_sound_token_signs_a_caller_in,
    an_entity_is_closed_unless_it_says_otherwise,
    an_authenticator_of_your_own_gives_the_scope,
    a_hidden_column_answers_like_an_unknown_one,
    a_hidden_key_hides_its_relation_from_both_ends,
    a_token_must_be_for_this_audience,
    trashed_rows_stay_hidden_from_anonymous_callers,
    an_entity_without_crud_is_out_of_reach,
    a_reference_must_be_visible_to_the_writer,
);

async fn only_a_sound_token_signs_a_caller_in(case: Case) -> Outcome {
    let site = Site::start(&case).await?;
    let later = 4_102_444_800_u64;
    let unsigned = "eyJhbGciOiJub25lIn0.eyJzdWIiOiJhIiwiZXhwIjo0MTAyNDQ0ODAwfQ.".to_owned();
    let flawed = [
        json!({"sub": "a", "exp": 1}),
        json!({"sub": "a"}),
        json!({"exp": later}),
        json!({"sub": "", "exp": later}),
        json!({"sub": "a", "exp": later, "nbf": later - 1}),
        json!({"sub": "a", "exp": later, "tenant": ["x"]}),
    ];
    let forged =
        [unsigned, "junk".to_owned(), sign(&json!({"sub": "a", "exp": later}), "another secret")];
    for token in flawed.iter().map(|claims| sign(claims, SECRET)).chain(forged) {
        Visitor { token: Some(token), ..site.anonymous() }
            .get("tags")
            .await
            .refuses(401, "invalid or expired token");
    }
    for caller in
        [site.claiming(json!({"sub": "a"})), site.claiming(json!({"sub": "a", "tenant": ""}))]
    {
        Answer::to(caller.request(Method::GET, "folders").header("x-tenant-id", "acme"))
            .await
            .refuses(401, "tenant context required");
    }
    site.claiming(json!({"sub": "a", "tenant": 7, "permissions": ["docs:read"]}))
        .get("documents")
        .await
        .is(200);
    assert!(entigen::http::Jwt::new("").is_err());
    Ok(())
}

async fn an_entity_is_closed_unless_it_says_otherwise(case: Case) -> Outcome {
    let entity = |name: &str| EntityDecl::new(name).fields([FieldDecl::string("text")]);
    let entities = [
        entity("plain"),
        entity("open").public(),
        entity("news").access(Access::new().create("news:write")),
        entity("tips").access(Access::new().read("tips:read")),
    ];
    let site = Site::of(
        &case,
        entities.into_iter().fold(Registry::new(), Registry::with_declared),
        |api| api,
    )
    .await?;
    let (anonymous, member) = (site.anonymous(), site.claiming(json!({"sub": "m"})));
    let admin = site.claiming(json!({"sub": "root", "roles": ["admin"]}));
    for (table, for_anonymous, for_member) in [
        ("/plain", [401, 401, 401, 401], [200, 201, 200, 204]),
        ("/open", [200, 201, 200, 204], [200, 201, 200, 204]),
        ("/news", [200, 403, 401, 401], [200, 403, 200, 204]),
        ("/tips", [403, 201, 401, 401], [403, 201, 200, 204]),
    ] {
        for (caller, expected) in [(&anonymous, for_anonymous), (&member, for_member)] {
            let row = format!("{table}/{}", admin.create(table, json!({"text": "secret"})).await);
            let answers = [
                caller.get(&row).await,
                caller.post(table, json!({})).await,
                caller.patch(&row, json!({})).await,
                caller.delete(&row).await,
            ];
            assert_eq!(answers.each_ref().map(|answer| answer.status), expected, "{table}");
            // An update must not show the row to someone who may not read it.
            assert_eq!(
                answers[2].text.contains("secret"),
                expected[0] == 200 && expected[2] == 200
            );
        }
    }
    Ok(())
}

async fn an_authenticator_of_your_own_gives_the_scope(case: Case) -> Outcome {
    let by_key = |request: &Parts| match request.headers.get("x-key").map(|key| key.as_bytes()) {
        None => Ok(Caller::anonymous()),
        Some(b"k1") => Ok(Caller::user(42).tenant("acme").roles(["writer"])),
        Some(_) => Err(ApiError::unauthorized("unknown key")),
    };
    let site = Site::with(&case, |api| api.auth(by_key).role("writer", ["docs:write"])).await?;
    let post = |key| {
        site.anonymous()
            .request(Method::POST, "documents")
            .header("x-key", key)
            .json(&json!({"title": "t"}))
    };
    Answer::to(post("k2")).await.refuses(401, "unknown key");
    Answer::to(post("k1")).await.is(201);
    assert_eq!(
        case.sql_across_tenants("SELECT tenant_id || '/' || user_id FROM documents").await?,
        ["acme/42"]
    );
    assert_fails!(Api::new(site.db.clone()).router(), error if error.to_string().contains("`docs` is scoped"));
    Ok(())
}

async fn a_hidden_column_answers_like_an_unknown_one(case: Case) -> Outcome {
    let site = Site::start(&case).await?;
    let alice = site.editor("alice");
    let author = site
        .db
        .authors()
        .create(NewAuthor::new("Ann").passphrase_hash("hunter2").motto("onward"))
        .await?;
    let doc = alice.create("documents", json!({"title": "t", "authorId": author.id})).await;
    let probes = [
        "authors?@=x",
        "authors?@_gt=x",
        "authors?@_in=x",
        "authors?sort=-@",
        "authors?sort=@&cursor=",
        "authors?fields=@",
        "authors?q=@=starts=h",
        r#"authors?where={"field":"@","value":"x"}"#,
        "documents?author.@=x",
        "documents?include=author(@=x)",
        r#"documents?include=[{"relation":"author","sort":"@"}]"#,
    ];
    for probe in probes {
        for (hidden, unknown) in
            [("passphrase_hash", "passphrase_hasp"), ("passphraseHash", "passphraseHasp")]
        {
            let (of_hidden, of_unknown) = (
                alice.get(&probe.replace('@', hidden)).await,
                alice.get(&probe.replace('@', unknown)).await,
            );
            assert_eq!(
                (of_hidden.status, of_hidden.text.replace(hidden, unknown)),
                (400, of_unknown.text),
                "{probe}"
            );
        }
        assert_eq!(
            alice.get(&probe.replace('@', "motto")).await.status,
            if probe.contains("fields") { 200 } else { 400 }
        );
        assert_eq!(alice.get(&probe.replace('@', "name")).await.status, 200, "{probe}");
    }
    for column in ["user_id", "tenant_id", "deleted_at", "review_note"] {
        alice.get(&format!("documents?{column}=x")).await.is(400);
    }

    let mut events = super::events::Reader::open(&alice, "authors").await?;
    let outputs = [
        alice.get("authors").await.text,
        alice.get("authors?cursor=").await.text,
        alice.get(&format!("documents/{doc}?include=author")).await.text,
        alice.patch(&format!("authors/{}", author.id), json!({"name": "Anne"})).await.text,
        alice
            .patch("authors/_batch", json!({"items": [{"id": author.id, "name": "Annie"}]}))
            .await
            .text,
        events.until("Annie").await?,
        alice.tool("authors_get", json!({"id": author.id})).await.text,
        alice.rpc("tools/list", json!({})).await.text,
        alice.get("/openapi.json").await.text,
        include_str!("entities/client/models.rs").to_owned()
            + include_str!("entities/client/columns.rs"),
    ];
    for output in outputs.map(|output| output.to_lowercase()) {
        assert!(
            output.contains("motto")
                && !["passphrase", "hunter2", "review"].iter().any(|word| output.contains(word)),
            "{output}"
        );
    }
    Ok(())
}

async fn a_hidden_key_hides_its_relation_from_both_ends(case: Case) -> Outcome {
    let entity = |name: &str| EntityDecl::new(name).public();
    let many = |name: &str, key: &str| RelationDecl::has_many(name, "reviews").foreign_key(key);
    let paired = RelationDecl::many_to_many("pairs", "people")
        .through("reviews")
        .local_key("about_id")
        .foreign_key_target("by_id");
    let entities = [
        entity("people").relations([
            many("written", "by_id"),
            many("received", "about_id"),
            paired,
        ]),
        entity("reviews").fields([
            FieldDecl::relation("by_id", "people").hidden(),
            FieldDecl::relation("about_id", "people").no_query(),
        ]),
    ];
    let registry = entities.into_iter().fold(Registry::new(), Registry::with_declared);
    let site = Site::of(&case, registry, Api::public_openapi).await?;
    let visitor = site.anonymous();
    for path in [
        "/reviews?include=by",
        "/people?include=written",
        "/people?include=pairs",
        "/people?written.id=1",
    ] {
        visitor.get(path).await.refuses(400, "has no relation");
    }
    for path in ["/reviews?about.id=1", "/people?received.id=1"] {
        visitor.get(path).await.refuses(400, "cannot be filtered");
    }
    visitor.get("/people?include=received.about").await.is(200);
    let spec = visitor.get("/openapi.json").await.text;
    assert!(spec.contains("received") && !spec.contains("written") && !spec.contains("pairs"));
    Ok(())
}

async fn a_token_must_be_for_this_audience(case: Case) -> Outcome {
    let jwt = entigen::http::Jwt::new(SECRET)?.audience("library");
    let (particular, plain) =
        (Site::with(&case, |api| api.auth(jwt)).await?, Site::start(&case).await?);
    particular
        .claiming(json!({"sub": "a", "aud": ["library", "shop"]}))
        .get("authors")
        .await
        .is(200);
    particular.claiming(json!({"sub": "a"})).get("authors").await.is(401);
    for site in [particular, plain] {
        site.claiming(json!({"sub": "a", "aud": "shop"}))
            .get("authors")
            .await
            .refuses(401, "another audience");
    }
    Ok(())
}

async fn trashed_rows_stay_hidden_from_anonymous_callers(case: Case) -> Outcome {
    let notes = EntityDecl::new("notes").public().soft_delete();
    let site = Site::of(&case, Registry::new().with_declared(notes), |api| api).await?;
    let (anonymous, member) = (site.anonymous(), site.claiming(json!({"sub": "m"})));
    let id = member.create("/notes", json!({})).await;
    member.delete(&format!("/notes/{id}")).await.is(204);
    for path in [
        "/notes?trashed=true",
        "/notes?trashed=true&cursor=",
        "/notes?trashed=only",
        &format!("/notes/{id}?trashed=true"),
    ] {
        assert!(
            member.get(path).await.text.contains(&id)
                && !anonymous.get(path).await.text.contains(&id),
            "{path}"
        );
    }
    let restore = |caller: &Visitor| {
        Answer::to(caller.request(Method::POST, &format!("/notes/{id}/restore")))
    };
    restore(&anonymous).await.is(401);
    restore(&member).await.is(200);
    Ok(())
}

async fn an_entity_without_crud_is_out_of_reach(case: Case) -> Outcome {
    let site = Site::start(&case).await?;
    let admin = site.claiming(json!({"sub": "root", "roles": ["admin"]}));
    admin.get("vaults").await.is(404);
    for query in
        ["include=vault", "include=vault_id", "vault.combination=1", r#"where={"has":"vault"}"#]
    {
        admin.get(&format!("authors?{query}")).await.is(400);
    }
    assert!(!admin.get("/openapi.json").await.text.contains("combination"));
    Ok(())
}

async fn a_reference_must_be_visible_to_the_writer(case: Case) -> Outcome {
    let site = Site::start(&case).await?;
    let theirs = site
        .claiming(json!({"sub": "x", "tenant": "rival"}))
        .create("folders", json!({"name": "f"}))
        .await;
    let alice = site.editor("alice");
    let to = async |folder: &str| {
        alice.post("documents", json!({"title": "t", "folderId": folder})).await
    };
    assert_eq!(to(&theirs).await, to("nothing").await);
    to(&theirs).await.refuses(422, "folderId");

    let own = alice.create("folders", json!({"name": "f"})).await;
    to(&own).await.is(201);
    alice.delete(&format!("folders/{own}")).await.refuses(409, "still refer");
    Ok(())
}
