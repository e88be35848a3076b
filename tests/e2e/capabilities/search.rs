use super::prelude::*;

tests!(on_both:
    words_are_found_and_ranked,
    unspaced_scripts_and_long_words_are_found,
    the_order_does_not_depend_on_rows_out_of_scope,
    search_follows_each_kind_of_write,
    no_text_is_taken_for_syntax,
    rows_from_before_the_declaration_are_found,
    search_is_served_in_the_list_envelope,
);

async fn words_are_found_and_ranked(case: Case) -> Outcome {
    ranks(&open(&case.url).await?).await
}

pub async fn ranks(db: &Db) -> Outcome {
    let (own, article) = (alice(db), |title, body| NewArticle::new(title).body(body));
    let rows = [
        article("Once", "a long story in which one otter turns up at the very end")
            .topic("tale")
            .note("zebra"),
        article("Otter", "OTTER, otter!").topic("fact"),
        article("Élan", "a river story, Straße İstanbul cafe\u{301} हिन्दी"),
    ];
    own.articles().create_many(rows).await?;
    for stranger in strangers(db) {
        stranger.articles().create(article("Theirs", "otter")).await?;
    }
    settle(db).await?;
    for (text, expected) in [
        ("otter", "Otter, Once"),
        ("story otter", "Once"),
        ("éLAN", "Élan"),
        ("STRASSE istanbul café हिन्दी", "Élan"),
        ("cafe", ""),
        ("zebra", ""),
        ("", ""),
    ] {
        assert_eq!(found(&own, text).await?, expected, "{text}");
    }
    let second = own.articles().query().limit(1).offset(1).full_text("otter").await?;
    assert_eq!((titles(&second.items), second.total), (vec!["Once"], 2));
    let tales = own.articles().query().filter(Article::TOPIC.eq("tale")).full_text("otter").await?;
    assert_eq!((titles(&tales.items), tales.total), (vec!["Once"], 1));
    assert_eq!(
        titles(
            &own.articles().query().order_by(Article::TITLE.asc()).full_text("otter").await?.items
        ),
        ["Once", "Otter"]
    );
    assert_eq!(db.tenant("acme").any_owner().articles().query().full_text("otter").await?.total, 3);
    for stranger in strangers(db) {
        assert_eq!(found(&stranger, "otter").await?, "Theirs");
    }
    Ok(())
}

async fn unspaced_scripts_and_long_words_are_found(case: Case) -> Outcome {
    let db = open(&case.url).await?;
    splits(&db).await?;
    // So many different pairs that PostgreSQL could not hold them all.
    let mut dice = Dice::new(3);
    let noise = (0..85_000).filter_map(|_| char::from_u32(0x4E00 + dice.below(20_000) as u32));
    let body = format!("ひらがな{}", String::from_iter(noise));
    alice(&db).articles().create(NewArticle::new("noise").body(body)).await?;
    settle(&db).await?;
    assert_eq!(found(&alice(&db), "ひらがな").await?, "noise");
    Ok(())
}

pub async fn splits(db: &Db) -> Outcome {
    let own = alice(db);
    let long = "a".repeat(249);
    for (title, body) in [
        ("Tokyo", "東京都の天気".to_owned()),
        ("Kyoto", "京都でiPhone15をｶｳ".to_owned()),
        ("Thai", "วันนี้อากาศดี".to_owned()),
        ("Seoul", "서울에서 만나요".to_owned()),
        ("Long", format!("{long}b {}", "é".repeat(3000))),
    ] {
        own.articles().create(NewArticle::new(title).body(body)).await?;
    }
    settle(db).await?;
    for (text, expected) in [
        ("東京", "Tokyo"),
        ("東京都の天気", "Tokyo"),
        ("天気 東京", "Tokyo"),
        ("気", "Tokyo"),
        ("京東", ""),
        ("東京 雨", ""),
        ("iphone15 カウ", "Kyoto"),
        ("อากาศ", "Thai"),
        ("서울", "Seoul"),
        (&format!("{long}B"), "Long"),
        (&format!("{long}c"), ""),
        (&format!("long {long}"), ""),
        (&"É".repeat(3000), "Long"),
    ] {
        assert_eq!(found(&own, text).await?, expected, "{text}");
    }
    assert_eq!(own.articles().query().full_text("京都").await?.total, 2);
    Ok(())
}

async fn the_order_does_not_depend_on_rows_out_of_scope(case: Case) -> Outcome {
    ranks_within_scope(&open(&case.url).await?).await
}

pub async fn ranks_within_scope(db: &Db) -> Outcome {
    let own = alice(db);
    let rows = ["merger merger lunch", "merger lunch lunch", "merger merger merger lunch and more"];
    own.articles().create_many(rows.map(NewArticle::new)).await?;
    settle(db).await?;
    let before = found(&own, "merger lunch").await?;
    assert_eq!(before.matches(", ").count(), 2);
    for stranger in strangers(db) {
        let others =
            ["else".to_owned(), "merger".to_owned(), "lunch".to_owned(), "long ".repeat(40)];
        for (title, count) in others.into_iter().zip([20, 1, 9, 20]) {
            stranger.articles().create_many(vec![NewArticle::new(title); count]).await?;
            settle(db).await?;
            assert_eq!(found(&own, "merger lunch").await?, before);
        }
    }
    Ok(())
}

async fn search_follows_each_kind_of_write(case: Case) -> Outcome {
    let db = open(&case.url).await?;
    let (own, articles) = (alice(&db), alice(&db).articles());
    let expect = async |old: &str, new: &str| -> Outcome {
        settle(&db).await?;
        assert_eq!([found(&own, "old").await?, found(&own, "new").await?], [old, new]);
        Ok(())
    };
    let id = articles.create(NewArticle::new("old")).await?.id;
    expect("old", "").await?;
    articles.update(&id, ArticlePatch::new().title("new")).await?;
    expect("", "new").await?;
    articles.delete(&id).await?;
    expect("", "").await?;
    articles.restore(&id).await?;
    expect("", "new").await?;
    articles.purge(&id).await?;
    expect("", "").await?;
    articles.upsert(&id, NewArticle::new("old")).await?;
    expect("old", "").await?;

    let undone = own.begin().await?;
    undone.articles().create(NewArticle::new("new")).await?;
    assert_fails!(undone.articles().query().full_text("new").await, Error::Transaction(_));
    undone.rollback().await?;
    expect("old", "").await
}

async fn no_text_is_taken_for_syntax(case: Case) -> Outcome {
    let db = open(&case.url).await?;
    let own = alice(&db);
    own.articles()
        .create_many([
            NewArticle::new("cats and dogs"),
            NewArticle::new("long").body("word ".repeat(200_000)),
        ])
        .await?;
    settle(&db).await?;
    for text in
        ["\"cats", "cats*", "dogs AND", "-cats", "cats:* & !dogs", "(cats", "cats\0", "'cats'"]
    {
        assert_eq!(found(&own, text).await?, "cats and dogs", "{text}");
    }
    assert_eq!([found(&own, "cats OR birds").await?, found(&own, "word").await?], ["", "long"]);
    assert_fails!(own.articles().query().full_text(&"a ".repeat(33)).await, Error::InvalidQuery(why) if why.contains("32 words"));
    assert_fails!(own.people().query().full_text("a").await, Error::InvalidQuery(why) if why.contains("does not declare `search`"));
    Ok(())
}

async fn rows_from_before_the_declaration_are_found(case: Case) -> Outcome {
    let db = open(&case.url).await?;
    let notes =
        || EntityDecl::dynamic("notes").fields([FieldDecl::text("head"), FieldDecl::text("tail")]);
    db.ensure_dynamic(notes()).await?;
    for tenant in ["acme", "globex"] {
        db.tenant(tenant)
            .entity("notes")?
            .create_many(vec![json!({"head": "heron", "tail": "trout"}); 300])
            .await?;
    }
    for (field, totals) in [("head", [300, 0]), ("tail", [0, 300])] {
        db.ensure_dynamic(notes().search(SearchDecl::new([field]))).await?;
        settle(&db).await?;
        let query = db.tenant("globex").entity("notes")?.query();
        assert_eq!(
            [query.clone().full_text("heron").await?.total, query.full_text("trout").await?.total],
            totals
        );
    }
    Ok(())
}

async fn search_is_served_in_the_list_envelope(case: Case) -> Outcome {
    let site = Site::serving(&case, BLUEPRINT, &[]).await?;
    let alice = site.editor("alice");
    let author = alice.create("people", json!({"name": "Ann"})).await;
    for title in ["otter otter", "an otter among many other words"] {
        alice.create("articles", json!({"title": title, "authorId": author})).await;
    }
    let page =
        alice.get("articles/_search?text=otter&wait=true&limit=1&include=author").await.is(200);
    let row = &page["data"][0];
    assert_eq!(
        json!([page["total"], page["totalPages"], row["title"], row["author"]["name"]]),
        json!([2, 2, "otter otter", "Ann"])
    );
    assert!(row.get("note").is_none());
    let typed =
        super::client::Repositories::articles(&alice.client()).query().full_text("many").await?;
    assert_eq!(typed.items[0].title, "an otter among many other words");

    assert_eq!(site.editor("bob").get("articles/_search?text=otter").await.is(200)["total"], 0);
    site.anonymous().get("articles/_search?text=otter").await.is(401);
    alice.get("reviews/_search?text=otter").await.refuses(403, "reviews:read");
    alice.get("articles/_search").await.refuses(400, "`text` is missing");
    alice.get("articles/_search?text=otter&note=x").await.is(400);
    alice.get("people/_search").await.is(404);
    let paths = &alice.get("/openapi.json").await.is(200)["paths"];
    assert!(paths["/api/articles/_search"].is_object() && paths["/api/people/_search"].is_null());
    Ok(())
}
