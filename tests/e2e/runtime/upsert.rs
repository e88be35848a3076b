use super::prelude::*;

tests!(on_both:
    upsert_creates_and_then_replaces,
    upsert_never_takes_over_or_revives_a_row,
    no_tenant_can_use_up_the_shared_counter,
    unique_holds_among_one_tenants_live_rows,
    upsert_by_takes_the_columns_of_a_unique_index,
    racing_upserts_of_a_new_id_all_succeed,
    racing_first_or_create_makes_one_row,
);

async fn upsert_creates_and_then_replaces(case: Case) -> Outcome {
    let db = case.db().await?;
    let (posts, id) = (db.owner("alice").posts(), Id::new("post-1"));
    let created =
        posts.upsert(&id, NewPost::new("a").body("b").status(PostStatus::Published)).await?;
    let replaced = posts.upsert(&id, NewPost::new("c")).await?;
    assert_eq!(
        (&replaced.id, &replaced.body, replaced.status),
        (&id, &None, Some(PostStatus::Draft))
    );
    assert_eq!(replaced.created_at, created.created_at);
    assert_eq!(posts.query().all().await?, [replaced]);
    assert_eq!(
        failures(posts.upsert(&Id::new(""), NewPost::new("")).await),
        ["title: is required"]
    );
    assert_eq!(failures(posts.upsert(&Id::new(""), NewPost::new("x")).await), ["id: is required"]);

    let ann = db.users().create(NewUser::new("Ann").password_hash("h").karma(7)).await?;
    let renamed = db.users().upsert(&ann.id, NewUser::new("Anna")).await?;
    assert_eq!((renamed.password_hash.as_deref(), renamed.karma), (Some("h"), 7));
    Ok(())
}

async fn upsert_never_takes_over_or_revives_a_row(case: Case) -> Outcome {
    let db = case.db().await?;
    let (alice, bob) = (db.owner("alice").posts(), db.owner("bob").posts());
    let post = alice.create(NewPost::new("mine").slug("s")).await?;
    assert_fails!(bob.upsert(&post.id, NewPost::new("stolen")).await, Error::Conflict { fields, .. } if fields == ["id"]);
    let by_slug = bob.upsert_by(Post::SLUG, NewPost::new("stolen").slug("s")).await;
    assert_fails!(by_slug, Error::Conflict { fields, .. } if fields == ["slug"]);
    assert_eq!(alice.get(&post.id).await?, post);

    alice.delete(&post.id).await?;
    assert_fails!(alice.upsert(&post.id, NewPost::new("back")).await, Error::Conflict { .. });
    assert_eq!(alice.count().await?, 0);
    Ok(())
}

async fn no_tenant_can_use_up_the_shared_counter(case: Case) -> Outcome {
    let db = case.db().await?;
    let (ours, theirs) = (db.tenant("a").invoices(), db.tenant("b").invoices());
    assert_fails!(
        theirs.upsert(&Id::new(i64::MAX), NewInvoice::new()).await,
        Error::NotFound { .. }
    );
    let first = ours.create(NewInvoice::new()).await?;
    assert_eq!(
        (first.id, ours.upsert(&first.id, NewInvoice::new()).await?.id),
        (Id::new(1), first.id)
    );
    assert_fails!(theirs.upsert(&first.id, NewInvoice::new()).await, Error::NotFound { .. });
    Ok(())
}

async fn unique_holds_among_one_tenants_live_rows(case: Case) -> Outcome {
    let db = case.db().await?;
    let (acme, other) = (db.tenant("acme").members(), db.tenant("other").members());
    let first = acme.create(NewMember::new("a@x")).await?;
    other.create(NewMember::new("a@x")).await?;
    assert_fails!(acme.create(NewMember::new("a@x")).await, Error::Conflict { fields, .. } if fields == ["email"]);

    acme.delete(&first.id).await?;
    let second = acme.upsert_by(Member::EMAIL, NewMember::new("a@x")).await?;
    assert_ne!(second.id, first.id);
    assert_eq!(acme.upsert_by(Member::EMAIL, NewMember::new("a@x").name("A")).await?.id, second.id);
    assert_eq!(other.query().first().await?.unwrap().name, None);
    assert_fails!(acme.restore(&first.id).await, Error::Conflict { fields, .. } if fields == ["email"]);
    Ok(())
}

async fn upsert_by_takes_the_columns_of_a_unique_index(case: Case) -> Outcome {
    let acme = case.db().await?.tenant("acme");
    let note = |text| NewNote::new(text).day(parse("2026-01-01"));
    let notes = acme.owner("alice").notes();
    let first = notes.upsert_by(Note::DAY, note("one")).await?;
    assert_eq!(notes.upsert_by((Note::WRITTEN_BY, Note::DAY), note("two")).await?.id, first.id);
    assert_ne!(acme.owner("bob").notes().upsert_by(Note::DAY, note("three")).await?.id, first.id);
    assert_fails!(notes.upsert_by(Note::TEXT, note("x")).await, Error::InvalidQuery(why) if why.contains("no unique index"));
    assert_eq!(failures(notes.upsert_by(Note::DAY, NewNote::new("x")).await), ["day: is required"]);
    Ok(())
}

async fn racing_upserts_of_a_new_id_all_succeed(case: Case) -> Outcome {
    let db = case.db().await?;
    race(40, |nth| {
        let (tags, name) = (db.tags(), format!("tag-{}", nth / 8));
        async move { tags.upsert(&Id::new(&name), NewTag::new(&name)).await }
    })
    .await?;
    assert_eq!(db.tags().count().await?, 5);
    Ok(())
}

async fn racing_first_or_create_makes_one_row(case: Case) -> Outcome {
    let db = case.db().await?;
    let users = race(16, |_| {
        let users = db.users();
        async move { users.first_or_create(User::NAME.eq("Ann"), NewUser::new("Ann")).await }
    })
    .await?;
    assert!(users.iter().all(|user| *user == users[0]));
    assert_eq!(db.users().count().await?, 1);
    Ok(())
}
