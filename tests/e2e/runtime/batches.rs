use super::prelude::*;

tests!(on_both:
    empty_batches_send_nothing,
    a_batch_beyond_the_parameter_limit_is_atomic,
    a_batch_reports_every_invalid_item,
    batch_updates_and_deletes_are_all_or_nothing,
    relations_load_for_seventy_thousand_parents,
);

async fn empty_batches_send_nothing(case: Case) -> Outcome {
    let db = case.db().await?;
    db.close().await;
    assert_eq!(db.tags().create_many([]).await?, []);
    assert_eq!(db.tags().update_many(Vec::<(Id<Tag>, TagPatch)>::new()).await?, []);
    db.tags().delete_many(Vec::<Id<Tag>>::new()).await?;
    Ok(())
}

async fn a_batch_beyond_the_parameter_limit_is_atomic(case: Case) -> Outcome {
    let posts = case.db().await?.owner("alice").posts();
    let batch = |count| {
        (0..count).map(|nth| NewPost::new(format!("post {nth}")).slug(format!("s{}", nth % 10_001)))
    };
    assert_fails!(posts.create_many(batch(10_002)).await, Error::Conflict { fields, .. } if fields == ["slug"]);
    assert_eq!(posts.count().await?, 0);

    let created = posts.create_many(batch(10_001)).await?;
    assert_eq!(created[10_000].title, "post 10000");
    assert!(posts.query().all().await? == created, "ids follow the order of the batch");
    Ok(())
}

async fn a_batch_reports_every_invalid_item(case: Case) -> Outcome {
    let posts = case.db().await?.owner("alice").posts();
    let dangling = NewPost::new("x").author_id(Id::new("nobody"));
    let batch = [dangling.clone(), NewPost::new("fine"), NewPost::new("")];
    assert_eq!(
        failures(posts.create_many(batch).await),
        [format!("0.author_id: {NO_SUCH_ROW}"), "2.title: is required".into()]
    );
    assert_eq!(
        failures(posts.create_many([NewPost::new("fine"), dangling]).await),
        [format!("1.author_id: {NO_SUCH_ROW}")]
    );
    assert_eq!(posts.count().await?, 0);
    Ok(())
}

async fn batch_updates_and_deletes_are_all_or_nothing(case: Case) -> Outcome {
    let posts = case.db().await?.owner("alice").posts();
    let made = posts.create_many(["a", "b", "c"].map(NewPost::new)).await?;
    let (retitle, missing) = (|title| PostPatch::new().title(title), Id::new("nope"));
    let invalid =
        [(&made[0].id, retitle("")), (&made[1].id, retitle("B")), (&made[2].id, retitle(""))];
    assert_eq!(
        failures(posts.update_many(invalid).await),
        ["0.title: is required", "2.title: is required"]
    );
    assert_fails!(
        posts.update_many([(&made[0].id, retitle("A")), (&missing, retitle("X"))]).await,
        Error::NotFound { .. }
    );
    assert_fails!(posts.delete_many([&made[0].id, &missing]).await, Error::NotFound { id, .. } if id == "nope");
    assert_eq!(posts.query().all().await?, made);

    let updated =
        posts.update_many([(&made[1].id, retitle("B")), (&made[0].id, retitle("A"))]).await?;
    assert_eq!(titles(&updated), ["B", "A"]);
    posts.delete_many([&made[0].id, &made[2].id, &made[0].id]).await?;
    assert_eq!(titles(&posts.query().all().await?), ["B"]);
    Ok(())
}

async fn relations_load_for_seventy_thousand_parents(case: Case) -> Outcome {
    let tickets = case.db().await?.tickets();
    let parents = tickets.create_many((0..70_000).map(|_| NewTicket::new())).await?;
    tickets
        .create_many(parents.iter().map(|parent| NewTicket::new().follows_id(parent.id)))
        .await?;
    let children =
        tickets.query().filter(Ticket::FOLLOWS_ID.is_in(parents.iter().map(|parent| parent.id)));
    let loaded = children.with(Ticket::FOLLOWS).all().await?;
    assert_eq!(loaded.len(), 70_000);
    assert!(
        loaded.iter().zip(&parents).all(|((_, loaded), parent)| loaded.as_ref() == Some(parent))
    );
    Ok(())
}
