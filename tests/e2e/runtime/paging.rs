use futures_util::TryStreamExt;

use super::prelude::*;

tests!(on_both:
    offsets_page_and_never_overflow,
    cursors_visit_each_row_once_in_both_directions,
    a_foreign_or_damaged_cursor_is_refused,
    a_stream_gives_every_row_in_order,
    a_stream_leaves_its_transaction_usable,
    first_keeps_to_the_limit_and_the_offset,
);

async fn offsets_page_and_never_overflow(case: Case) -> Outcome {
    let posts = case.db().await?.owner("alice").posts();
    posts.create_many(["a", "b", "c", "d"].map(NewPost::new)).await?;
    assert_eq!(titles(&posts.query().offset(1).limit(2).all().await?), ["b", "c"]);
    assert_eq!(titles(&posts.query().offset(3).all().await?), ["d"]);
    assert_eq!(posts.query().offset(3).limit(1).count().await?, 4);
    assert_eq!(posts.query().limit(0).all().await?, []);
    assert_eq!(posts.query().offset(u64::MAX).limit(u64::MAX).all().await?, []);
    assert_eq!(posts.query().page(u64::MAX).await?.items.len(), 4);
    assert_fails!(posts.query().page(0).await, Error::InvalidQuery(_));
    Ok(())
}

async fn cursors_visit_each_row_once_in_both_directions(case: Case) -> Outcome {
    let posts = case.db().await?.owner("alice").posts();
    let rows = [
        ("e", None),
        ("b", Some("2026-01-02")),
        ("f", None),
        ("c", Some("2026-01-02")),
        ("a", Some("2026-01-01")),
        ("d", Some("2026-01-02")),
        ("g", None),
    ];
    posts
        .create_many(
            rows.map(|(title, day)| NewPost { due_on: day.map(parse), ..NewPost::new(title) }),
        )
        .await?;

    for (query, expected) in [
        (posts.query().order_by(Post::DUE_ON.asc()), ["ab", "cd", "ef", "g"]),
        (posts.query().order_by(Post::DUE_ON.desc()), ["gf", "ed", "cb", "a"]),
        (posts.query().order_by(Post::CREATED_AT.asc()), ["eb", "fc", "ad", "g"]),
        // The entity's own `cursor_field` is its title.
        (posts.query(), ["ab", "cd", "ef", "g"]),
    ] {
        let mut page = query.clone().page(2).await?;
        assert_eq!(page.previous, None);
        let mut forward = vec![titles(&page.items).concat()];
        while let Some(next) = page.next {
            page = query.clone().after(parse::<entigen::Cursor>(next.as_str())).page(2).await?;
            forward.push(titles(&page.items).concat());
        }
        assert_eq!(forward, expected);

        let mut backward = Vec::new();
        while let Some(previous) = page.previous {
            page = query.clone().before(previous).page(2).await?;
            backward.insert(0, titles(&page.items).concat());
        }
        assert_eq!(backward, expected[..3]);
    }
    Ok(())
}

async fn a_foreign_or_damaged_cursor_is_refused(case: Case) -> Outcome {
    let db = case.db().await?;
    db.tags().create_many(["a", "b"].map(NewTag::new)).await?;
    let cursor = db.tags().query().page(1).await?.next.unwrap();
    let is_refused = |why: &str| why.starts_with("invalid cursor");
    assert_fails!(db.users().query().after(cursor.clone()).page(1).await, Error::InvalidQuery(why) if is_refused(&why));
    let reordered = db.tags().query().order_by(Tag::ID.desc()).after(cursor.clone());
    assert_fails!(reordered.page(1).await, Error::InvalidQuery(why) if is_refused(&why));
    for damaged in ["", "!", &cursor.as_str()[4..]] {
        let query = db.tags().query().after(parse::<entigen::Cursor>(damaged));
        assert_fails!(query.page(1).await, Error::InvalidQuery(why) if is_refused(&why));
    }
    assert_fails!(db.tags().query().after(cursor).all().await, Error::InvalidQuery(_));
    Ok(())
}

async fn a_stream_gives_every_row_in_order(case: Case) -> Outcome {
    let db = case.db().await?.owner("alice");
    let ann = db.users().create(NewUser::new("Ann")).await?;
    db.posts()
        .create_many((0..1300).map(|nth| NewPost::new(format!("{}", nth % 7)).author_id(&ann.id)))
        .await?;
    let query = db.posts().query().order_by(Post::TITLE.desc()).offset(3).limit(1201);
    assert!(query.clone().stream().try_collect::<Vec<_>>().await? == query.clone().all().await?);
    let query = query.with(Post::AUTHOR);
    assert!(query.clone().stream().try_collect::<Vec<_>>().await? == query.all().await?);

    // More abandoned streams than there are connections.
    for _ in 0..25 {
        assert!(db.posts().query().stream().next().await.unwrap().is_ok());
    }
    assert_fails!(
        db.entity("tags")?.query().filter(column("x").eq(1)).stream().next().await.unwrap(),
        Error::InvalidQuery(_)
    );
    Ok(())
}

async fn a_stream_leaves_its_transaction_usable(case: Case) -> Outcome {
    let db = case.db().await?;
    db.tickets().create_many((0..600).map(|_| NewTicket::new())).await?;
    let tx = db.begin().await?;
    let mut tickets = tx.tickets().query().stream();
    while let Some(ticket) = tickets.next().await {
        tx.tickets().update(&ticket?.id, TicketPatch::new().subject("seen")).await?;
    }
    tx.commit().await?;
    assert_eq!(db.tickets().query().filter(Ticket::SUBJECT.eq("seen")).count().await?, 600);
    Ok(())
}

async fn first_keeps_to_the_limit_and_the_offset(case: Case) -> Outcome {
    let site = crate::served::site::Site::of(&case, registry()?, |api| api).await?;
    site.db.tags().create_many(["a", "b"].map(NewTag::new)).await?;
    let remote = site.editor("ann").client().repo::<Tag>();
    for (limit, offset, expected) in
        [(0, 0, None), (0, 1, None), (5, 0, Some("a")), (5, 1, Some("b")), (1, 2, None)]
    {
        let typed = site.db.tags().query().sort("name").limit(limit).offset(offset).first().await?;
        let by_name = site
            .db
            .entity("tags")?
            .query()
            .sort("name")
            .limit(limit)
            .offset(offset)
            .first()
            .await?;
        let served = remote.query().sort("name").limit(limit).offset(offset).first().await?;
        assert_eq!(typed.map(|tag| tag.name).as_deref(), expected);
        assert_eq!(by_name.as_ref().and_then(|tag| tag["name"].as_str()), expected);
        assert_eq!(served.map(|tag| tag.name).as_deref(), expected);
    }

    // What the server would pass over is refused, as it is on a database.
    let cursor = remote.query().page(1).await?.next;
    assert_fails!(remote.query().after(cursor).first().await, entigen::client::Error::Invalid(_));
    assert_fails!(remote.query().page(0).await, entigen::client::Error::Invalid(_));
    Ok(())
}
