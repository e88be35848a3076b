use super::prelude::*;

tests!(on_both:
    maps_reach_the_same_rows_as_types,
    a_map_cannot_set_what_it_does_not_own,
    a_hidden_field_answers_like_an_unknown_one,
    relations_load_by_name_and_path,
    an_entity_needs_no_rust_type,
);

async fn maps_reach_the_same_rows_as_types(case: Case) -> Outcome {
    let alice = case.db().await?.owner("alice");
    let posts = alice.entity("posts")?;
    let id =
        posts.create(json!({"title": "Hello", "dueOn": "2026-01-02", "body": "b"})).await?["id"]
            .as_str()
            .unwrap()
            .to_owned();
    assert_eq!(alice.posts().get(&Id::new(&id)).await?.due_on, Some(parse("2026-01-02")));
    assert_eq!(
        posts
            .query()
            .filter(column("dueOn").lt("2026-02-01"))
            .order_by(column("createdAt").desc())
            .count()
            .await?,
        1
    );

    assert_eq!(posts.upsert(&id, json!({"slug": "s"})).await?["body"], "b");
    assert_eq!(posts.update(&id, json!({"body": null})).await?["body"], json!(null));
    assert_eq!(posts.query().filter(column("body").eq(None::<String>)).count().await?, 1);
    assert_eq!(failures(posts.update(&id, json!({"title": null})).await), ["title: is required"]);
    assert_fails!(posts.create(json!([1])).await, Error::InvalidQuery(_));
    assert_fails!(posts.query().filter(column("due_on").gt(3)).all().await, Error::InvalidQuery(why) if why.contains("valid date"));
    assert_fails!(alice.owner("bob").entity("posts")?.get(&id).await, Error::NotFound { .. });
    assert_fails!(alice.entity("articles"), Error::InvalidQuery(why) if why == "there is no entity `articles`");
    Ok(())
}

async fn a_map_cannot_set_what_it_does_not_own(case: Case) -> Outcome {
    let db = case.db().await?.tenant("acme").owner("alice");
    let forged = json!({
        "text": "x", "id": "forged", "org": "acme", "written_by": "forged", "writtenBy": "forged",
        "createdAt": "2000-01-01T00:00:00Z", "unknown": 1,
    });
    for notes in [db.entity("notes")?, db.entity("notes")?.privileged()] {
        let id = notes.create(&forged).await?["id"].as_str().unwrap().to_owned();
        notes.update(&id, &forged).await?;
        notes.upsert(&id, &forged).await?;
        assert_eq!(
            failures(notes.update(&id, json!({"org": "globex"})).await),
            ["org: names another tenant"]
        );
        let note = db.notes().get(&Id::new(&id)).await?;
        assert!(id != "forged" && note.created_at > parse::<Timestamp>("2001-01-01T00:00:00Z"));
    }
    assert_eq!(
        case.sql_across_tenants("SELECT DISTINCT org || written_by FROM notes").await?,
        ["acmealice"]
    );

    let guarded = json!({"name": "Ann", "karma": 99, "passwordHash": "x"});
    db.entity("users")?.create(&guarded).await?;
    db.entity("users")?.privileged().create(&guarded).await?;
    let stored: Vec<_> = db
        .users()
        .query()
        .all()
        .await?
        .into_iter()
        .map(|user| (user.karma, user.password_hash))
        .collect();
    assert_eq!(stored, [(0, None), (99, Some("x".to_owned()))]);
    Ok(())
}

async fn a_hidden_field_answers_like_an_unknown_one(case: Case) -> Outcome {
    let db = case.db().await?;
    db.users().create(NewUser::new("Ann").password_hash("secret")).await?;
    let users = db.entity("users")?;
    let refusals = async |name: &str| {
        let filtered = users.query().filter(column(name).starts_with("s")).all().await;
        let sorted = users.query().order_by(column(name).asc()).page(1).await;
        [filtered.unwrap_err(), sorted.unwrap_err()]
            .map(|error| error.to_string().replace(name, "…"))
    };
    assert_eq!(refusals("password_hash").await, refusals("password_hasj").await);
    assert!(refusals("motto").await[0].contains("cannot be filtered"));
    assert!(!json!(users.query().all().await?).to_string().contains("secret"));
    assert_eq!(
        users.privileged().query().filter(column("password_hash").eq("secret")).all().await?[0]["password_hash"],
        "secret"
    );
    Ok(())
}

async fn relations_load_by_name_and_path(case: Case) -> Outcome {
    let db = case.db().await?.owner("alice");
    let ann = db.users().create(NewUser::new("Ann").password_hash("secret")).await?;
    let post = db.posts().create(NewPost::new("x").author_id(&ann.id)).await?;
    db.comments().create(NewComment::new("c", &post.id).author_id(&ann.id)).await?;
    let posts = db.entity("posts")?;
    let row = json!(
        posts
            .query()
            .with("author_id")
            .with("comments.author.profile")
            .with("comments.post")
            .with("tags")
            .first()
            .await?
    );
    assert_eq!(
        [&row["author_id"], &row["author"]["id"], &row["comments"][0]["author"]["id"]],
        [ann.id.as_str(); 3]
    );
    assert_eq!(json!([row["tags"], row["comments"][0]["post"]["title"]]), json!([[], "x"]));
    assert!(!row.to_string().contains("secret") && !row.to_string().contains("alice"));
    assert_fails!(posts.query().with("autor").all().await, Error::InvalidQuery(why) if why.contains("did you mean `author`"));
    let endless = "comments.post.".repeat(50_000);
    assert_fails!(posts.query().with(&endless).all().await, Error::InvalidQuery(why) if why.contains("limit of 32"));
    Ok(())
}

async fn an_entity_needs_no_rust_type(case: Case) -> Outcome {
    let mut registry = Registry::new();
    let fields = [FieldDecl::string("id").required(), FieldDecl::relation("tag_id", "tags")];
    registry.declare(EntityDecl::new("badges").owner_field("holder").fields(fields))?;
    register_all(&mut registry)?;
    let db = case.db_with(registry).await?;
    let (tag, badges) =
        (db.tags().create(NewTag::new("gold")).await?, db.owner(7).entity("badges")?);
    assert_eq!(failures(badges.create(json!({})).await), ["id: is required"]);
    badges.create(json!({"id": "first", "tag_id": tag.id})).await?;
    assert_eq!(badges.query().with("tag").stream().next().await.unwrap()?["tag"]["name"], "gold");
    assert_eq!(db.owner(8).entity("badges")?.count().await?, 0);
    Ok(())
}
