//! What a list takes: filters, sorts, pages, projections and includes.

use super::prelude::*;

tests!(on_both:
    every_form_of_filter_selects_the_same_way,
    a_query_that_is_not_understood_is_refused,
    pages_keep_to_their_limits,
    includes_nest_filter_and_stay_bounded,
    snake_case_changes_responses_only,
    repositories_filter_by_related_rows,
);

async fn library(site: &Site) -> Visitor {
    let alice = site.editor("alice");
    let (ann, bo) = (
        alice.create("authors", json!({"name": "Ann"})).await,
        alice.create("authors", json!({"name": "Bo"})).await,
    );
    let items = json!([
        {"title": "a", "body": "100% Rust", "pageCount": 1, "authorId": ann, "dueOn": "2026-01-01"},
        {"title": "b", "body": "1000 ways to rust", "pageCount": 10, "authorId": ann, "status": "published"},
        {"title": "c", "body": "a_b", "pageCount": 9, "authorId": bo, "dueOn": "2026-03-01"},
        {"title": "d"},
    ]);
    alice.post("documents/_batch", json!({"items": items})).await.is(200);
    let gone = alice.create("documents", json!({"title": "e", "authorId": bo})).await;
    alice.delete(&format!("documents/{gone}")).await.is(204);
    alice
}

async fn every_form_of_filter_selects_the_same_way(case: Case) -> Outcome {
    let site = Site::start(&case).await?;
    let alice = library(&site).await;
    for (query, expected) in [
        ("", "abcd"),
        ("status=published", "b"),
        ("page_count_gt=1&pageCount_lte=9", "c"),
        ("pageCount_ne=1", "bc"),
        ("title_in=a,c&title_in=d", "acd"),
        ("title_in=", ""),
        ("body_like=0%25", "a"),
        ("body_like=_", "c"),
        ("dueOn_null=true", "bd"),
        ("due_on_lt=2026-02-01", "a"),
        ("title=a'%20OR%20'1'='1", ""),
        (
            r#"where={"or":[{"field":"title","value":"d"},{"field":"pageCount","op":"gte","value":10}]}"#,
            "bd",
        ),
        (r#"where={"not":{"field":"title","op":"in","values":["a","b"]}}&title_ne=d"#, "c"),
        ("q=title==d,pageCount=ge=9;status==draft", "cd"),
        ("q=body=contains=rust;title=out=(b)", "a"),
        ("search=RUST%20ways", "b"),
        ("search=%25", "a"),
        ("author.name=Ann", "ab"),
        ("author.name_like=%25", ""),
        ("q=author.docs.title==b", "ab"),
        ("author.docs.title=e", ""),
        ("sort=-pageCount&pageCount_null=false", "bca"),
        ("sort=-status,-title", "bdca"),
        ("trashed=true", "abcde"),
        ("trashed=only", "e"),
    ] {
        for paging in ["", "&cursor="] {
            let titles = alice.column(&format!("documents?{query}{paging}"), "title").await;
            assert_eq!(
                titles,
                expected.chars().map(String::from).collect::<Json>(),
                "{query}{paging}"
            );
        }
    }
    let page = alice.get("documents?fields=title,pageCount&limit=1&page=2").await.is(200);
    let row = json!({"id": page["data"][0]["id"], "title": "b", "pageCount": 10});
    assert_eq!(page, json!({"data": [row], "total": 4, "page": 2, "perPage": 1, "totalPages": 4}));
    assert_eq!(alice.get("documents?title=z").await.is(200)["data"], json!([]));
    assert!(alice.column("documents?trashed=only", "deletedAt").await[0].is_string());
    Ok(())
}

async fn a_query_that_is_not_understood_is_refused(case: Case) -> Outcome {
    let site = Site::start(&case).await?;
    let alice = site.editor("alice");
    let deep = format!(
        "where={}{{\"field\":\"title\",\"value\":\"a\"}}{}",
        r#"{"or":[{"and":["#.repeat(9),
        "]}]}".repeat(9)
    );
    let wide = format!("q={}", ["title==a"; 257].join(","));
    for (query, words) in [
        ("titel=a", "titel"),
        ("title_near=a", "title_near"),
        ("pageCount=many", "page_count"),
        ("dueOn_gt=2026-02-30", "due_on"),
        ("title=%00", "title"),
        ("sort=nothing", "nothing"),
        ("fields=nothing", "nothing"),
        ("include=nothing", "nothing"),
        ("include=author,author_id", "twice"),
        ("nothing.name=a", "nothing"),
        ("where={", "invalid where"),
        (r#"where={"field":"title","op":"near","value":1}"#, "near"),
        ("q=title=a", "position 6"),
        ("cursor=junk", "cursor"),
        ("cursor=&direction=up", "direction"),
        ("trashed=maybe", "trashed"),
        (&format!("title_in={}", "a,".repeat(1001)), "1000 values"),
        (&deep, "16"),
        (&wide, "256"),
        ("include=folder.parent.parent.parent.parent", "4 hops"),
    ] {
        alice.get(&format!("documents?{query}")).await.refuses(400, words);
    }
    alice.get("authors?search=a").await.refuses(400, "no search fields");
    Ok(())
}

async fn pages_keep_to_their_limits(case: Case) -> Outcome {
    let site = Site::start(&case).await?;
    let visitor = site.anonymous();
    site.db.tags().create_many((0..12).map(|nth| NewTag::new(format!("{nth:02}")))).await?;
    site.db.samples().create_many((0..120).map(|nth| NewSample::new().page(nth))).await?;
    for (path, rows) in [
        ("tags?limit=50", 5),
        ("tags?limit=50&cursor=", 5),
        ("samples", 20),
        ("samples?cursor=", 25),
        ("samples?limit=1000", 100),
        ("samples?limit=-1&page=0", 20),
        ("samples?perPage=3", 3),
        ("samples?offset=115", 5),
        ("samples?page=18446744073709551615", 0),
        ("samples?offset=18446744073709551615", 0),
        ("samples?page_eq=3", 1),
    ] {
        assert_eq!(visitor.column(path, "id").await.as_array().unwrap().len(), rows, "{path}");
    }

    let (mut names, mut page) = (Vec::new(), json!({"cursor": "", "hasMore": true}));
    let cursor = |page: &Json, key: &str| page[key].as_str().unwrap().to_owned();
    while page["hasMore"] == true {
        page = visitor
            .get(&format!("tags?sort=-createdAt,-name&cursor={}", cursor(&page, "cursor")))
            .await
            .is(200);
        names.extend(page["data"].as_array().unwrap().iter().map(|tag| tag["name"].clone()));
    }
    assert_eq!(names, (0..12).rev().map(|nth| json!(format!("{nth:02}"))).collect::<Vec<_>>());
    let back = cursor(&page, "reverseCursor");
    let before = visitor
        .column(
            &format!("tags?sort=-createdAt,-name&direction=backward&limit=2&cursor={back}"),
            "name",
        )
        .await;
    assert_eq!(before, json!(["02", "03"]));
    visitor.get(&format!("tags?sort=name&cursor={back}")).await.refuses(400, "cursor");
    visitor.get(&format!("samples?cursor={back}")).await.refuses(400, "cursor");
    Ok(())
}

async fn includes_nest_filter_and_stay_bounded(case: Case) -> Outcome {
    let site = Site::limited(&case, |limits| limits.include_rows = 40).await?;
    let alice = library(&site).await;
    let docs = alice.get("documents?include=author").await.is(200)["data"].take();
    assert_eq!(
        (&docs[0]["author"]["id"], &docs[0]["author"]["name"]),
        (&docs[0]["authorId"], &json!("Ann"))
    );
    assert_eq!(docs[3].get("author"), Some(&Json::Null));

    let loaded = alice.column("authors?include=docs(pageCount_gt=1).author", "docs").await;
    assert_eq!(
        (&loaded[0][0]["title"], &loaded[0][0]["author"]["name"], &loaded[0][1]),
        (&json!("b"), &json!("Ann"), &Json::Null)
    );
    assert_eq!(
        alice.column("authors?name=Bo&include=docs&trashed=true", "docs").await[0]
            .as_array()
            .unwrap()
            .len(),
        1
    );

    // Eleven rows, which the response would repeat a hundred times over.
    let root = alice.create("folders", json!({"name": "root"})).await;
    alice
        .post(
            "folders/_batch",
            json!({"items": vec![json!({"name": "leaf", "parentId": root}); 10]}),
        )
        .await
        .is(200);
    alice.get("folders?include=parent").await.is(200);
    alice.get("folders?include=parent.children").await.refuses(400, "40");
    Ok(())
}

async fn snake_case_changes_responses_only(case: Case) -> Outcome {
    let site = Site::with(&case, |api| api.json_case(entigen::decl::JsonCase::Snake).prefix("v2/"))
        .await?;
    let alice = site.editor("alice");
    let doc = alice
        .post("/v2/documents", json!({"title": "t", "pageCount": 2, "due_on": "2026-01-01"}))
        .await
        .is(201)["data"]
        .take();
    assert_eq!(
        (&doc["page_count"], &doc["due_on"], doc.get("pageCount")),
        (&json!(2), &json!("2026-01-01"), None)
    );
    alice
        .post("/v2/documents", json!({"title": "t", "pageCount": -1}))
        .await
        .refuses(422, "page_count");
    let spec = alice.get("/openapi.json").await.text;
    assert!(
        spec.contains("\"/v2/documents/{id}\"")
            && spec.contains("page_count")
            && !spec.contains("pageCount")
    );

    let typed =
        super::client::Repositories::docs(&alice.client().with_prefix("v2")).query().all().await?;
    assert_eq!(typed[0].page_count, Some(2));
    Ok(())
}

async fn repositories_filter_by_related_rows(case: Case) -> Outcome {
    let site = Site::start(&case).await?;
    library(&site).await;
    let names =
        |authors: Vec<Author>| authors.into_iter().map(|author| author.name).collect::<Vec<_>>();
    let authors = |owner| site.db.tenant("acme").owner(owner).authors().query();
    let published = Author::DOCS.filter(Doc::STATUS.eq(DocStatus::Published));
    assert_eq!(names(authors("alice").has(published.clone()).all().await?), ["Ann"]);
    assert_eq!(names(authors("alice").lacks(published).all().await?), ["Bo"]);
    assert_eq!(authors("alice").has(Author::DOCS.filter(Doc::TITLE.eq("e"))).count().await?, 0);
    assert_eq!(
        (
            authors("bob").has(Author::DOCS).count().await?,
            authors("bob").lacks(Author::DOCS).count().await?
        ),
        (0, 2)
    );
    Ok(())
}
