use super::prelude::*;

tests!(on_both:
    a_created_row_is_the_stored_row,
    a_patch_keeps_clears_or_sets,
    get_many_answers_in_the_order_asked,
    soft_delete_hides_restore_returns_and_purge_removes,
    a_conflict_names_its_fields,
    a_referenced_row_cannot_be_removed,
    on_delete_cascades_and_clears,
    writes_apply_to_all_rows_of_a_query,
    integer_ids_count_up_past_given_ones,
    counters_count_within_a_tenant,
    reserved_words_work_as_names,
);

async fn a_created_row_is_the_stored_row(case: Case) -> Outcome {
    let posts = case.db().await?.owner("alice").posts();
    let post = posts.create(NewPost::new("Hello")).await?;
    assert_eq!((post.status, &post.body, post.deleted_at), (Some(PostStatus::Draft), &None, None));
    assert_eq!(parse::<entigen::Uuid>(post.id.as_str()).get_version_num(), 7);
    assert_eq!(post.created_at, post.updated_at);
    assert_eq!(posts.get(&post.id).await?, post);
    assert!(posts.exists(&post.id).await?);
    assert_eq!(posts.count().await?, 1);

    assert_eq!(posts.create(NewPost::new("No status").clear_status()).await?.status, None);
    for missing in ["nope", "", "nul\0", &"x".repeat(10_000)] {
        let id = Id::new(missing);
        assert_fails!(posts.get(&id).await, Error::NotFound { entity, id, .. } if entity == "posts" && id == missing);
        assert_eq!(posts.find(&id).await?, None);
        assert_fails!(posts.delete(&id).await, Error::NotFound { .. });
    }
    Ok(())
}

async fn a_patch_keeps_clears_or_sets(case: Case) -> Outcome {
    let posts = case.db().await?.owner("alice").posts();
    let post = posts.create(NewPost::new("Hello").body("first")).await?;
    assert_eq!(posts.update(&post.id, PostPatch::new()).await?, post);

    let retitled = posts.update(&post.id, PostPatch::new().title("Again")).await?;
    assert_eq!((retitled.body.as_deref(), retitled.created_at), (Some("first"), post.created_at));
    assert!(retitled.updated_at > post.updated_at);
    assert_eq!(posts.update(&post.id, PostPatch::new().clear_body()).await?.body, None);

    for (body, expected) in
        [(json!({"body": "x"}), Some("x")), (json!({}), Some("x")), (json!({"body": null}), None)]
    {
        let patch: PostPatch = serde_json::from_value(body)?;
        assert_eq!(posts.update(&post.id, patch).await?.body.as_deref(), expected);
    }
    let refusal = serde_json::from_value::<PostPatch>(json!({"title": null})).unwrap_err();
    assert_eq!(refusal.to_string(), "validation failed: `title` is required");
    assert_fails!(posts.update(&Id::new("nope"), PostPatch::new()).await, Error::NotFound { .. });
    Ok(())
}

async fn get_many_answers_in_the_order_asked(case: Case) -> Outcome {
    let posts = case.db().await?.owner("alice").posts();
    let made = posts.create_many(["a", "b", "c"].map(NewPost::new)).await?;
    let asked = [&made[2].id, &Id::new("nope"), &made[0].id, &made[2].id];
    assert_eq!(titles(&posts.get_many(asked).await?), ["c", "a", "c"]);
    assert_eq!(posts.get_many(Vec::<Id<Post>>::new()).await?, []);
    Ok(())
}

async fn soft_delete_hides_restore_returns_and_purge_removes(case: Case) -> Outcome {
    let posts = case.db().await?.owner("alice").posts();
    let id = posts.create(NewPost::new("gone")).await?.id;
    posts.create(NewPost::new("kept")).await?;
    assert_fails!(posts.restore(&id).await, Error::NotFound { .. });

    posts.delete(&id).await?;
    assert_fails!(posts.get(&id).await, Error::NotFound { .. });
    assert_fails!(posts.delete(&id).await, Error::NotFound { .. });
    assert_fails!(posts.update(&id, PostPatch::new().title("x")).await, Error::NotFound { .. });
    assert_eq!(posts.get_many([&id]).await?, []);
    assert_eq!(titles(&posts.query().page(9).await?.items), ["kept"]);
    assert_eq!(titles(&posts.query().with_trashed().all().await?), ["gone", "kept"]);
    assert!(posts.query().only_trashed().first().await?.unwrap().deleted_at.is_some());

    assert_eq!(posts.restore(&id).await?.deleted_at, None);
    assert_eq!(posts.count().await?, 2);
    posts.delete(&id).await?;
    posts.purge(&id).await?;
    assert_eq!(case.sql("SELECT title FROM articles").await?, ["kept"]);
    Ok(())
}

async fn a_conflict_names_its_fields(case: Case) -> Outcome {
    let db = case.db().await?;
    db.tags().create(NewTag::new("rust")).await?;
    let other = db.tags().create(NewTag::new("go")).await?;
    let error = db.tags().create(NewTag::new("rust")).await.unwrap_err();
    assert_eq!(error.to_string(), "another row of `tags` has the same `name`");
    let renamed = db.tags().update(&other.id, TagPatch::new().name("rust")).await;
    assert_fails!(renamed, Error::Conflict { fields, .. } if fields == ["name"]);

    let (notes, note) =
        (db.tenant("acme").owner("alice").notes(), NewNote::new("x").day(parse("2026-01-01")));
    notes.create(note.clone()).await?;
    assert_fails!(notes.create(note).await, Error::Conflict { fields, .. } if fields == ["written_by", "day"]);

    db.rules().create(NewRule::new("ab").price(parse("1.50"))).await?;
    let same_price = db.rules().create(NewRule::new("ab").price(parse("1.5"))).await;
    assert_fails!(same_price, Error::Conflict { fields, .. } if fields == ["price"]);
    Ok(())
}

async fn a_referenced_row_cannot_be_removed(case: Case) -> Outcome {
    let db = case.db().await?;
    let tag = db.tags().create(NewTag::new("rust")).await?;
    db.samples().create(NewSample::new().relation(&tag.id)).await?;
    assert_fails!(db.tags().delete(&tag.id).await, Error::Referenced { entity, .. } if entity == "tags");

    // Refused half way through a cascade, it keeps the rows that it had already removed.
    let ann = db.users().create(NewUser::new("Ann")).await?;
    db.profiles().create(NewProfile::new(&ann.id)).await?;
    db.messages().create(NewMessage::new(&ann.id, &ann.id)).await?;
    assert_fails!(db.users().delete(&ann.id).await, Error::Referenced { .. });
    assert_eq!(db.profiles().count().await?, 1);
    Ok(())
}

async fn on_delete_cascades_and_clears(case: Case) -> Outcome {
    let db = case.db().await?;
    let alice = db.owner("alice");
    let ann = db.users().create(NewUser::new("Ann")).await?;
    let post = alice.posts().create(NewPost::new("Hello")).await?;
    let comment =
        alice.comments().create(NewComment::new("Hi", &post.id).author_id(&ann.id)).await?;
    db.users().delete(&ann.id).await?;
    assert_eq!(alice.comments().get(&comment.id).await?.author_id, None);
    alice.posts().delete(&post.id).await?;
    assert_eq!(alice.comments().count().await?, 1, "a soft delete does not cascade");
    alice.posts().purge(&post.id).await?;
    assert_eq!(alice.comments().count().await?, 0);

    let acme = db.tenant("acme");
    let project = acme.projects().create(NewProject::new("x")).await?;
    let member = acme.members().create(NewMember::new("a@x").project_id(&project.id)).await?;
    acme.projects().delete(&project.id).await?;
    assert_eq!(acme.members().get(&member.id).await?.project_id, None);

    let root = db.categories().create(NewCategory::new("root")).await?;
    let child = db.categories().create(NewCategory::new("child").parent_id(&root.id)).await?;
    db.categories().update(&root.id, CategoryPatch::new().parent_id(&child.id)).await?;
    db.categories().delete(&root.id).await?;
    assert_eq!(db.categories().count().await?, 0, "a cycle of cascades ends");
    Ok(())
}

async fn writes_apply_to_all_rows_of_a_query(case: Case) -> Outcome {
    let posts = case.db().await?.owner("alice").posts();
    posts.create_many(["a1", "a2", "b"].map(NewPost::new)).await?;
    let some = || posts.query().filter(Post::TITLE.starts_with("a"));
    assert_eq!(some().update_all(PostPatch::new().body("x")).await?, 2);
    assert_eq!(posts.query().filter(Post::BODY.eq("x")).count().await?, 2);
    assert_fails!(some().limit(1).delete_all().await, Error::InvalidQuery(_));
    assert_eq!(some().only_trashed().delete_all().await?, 0);
    assert_eq!(some().delete_all().await?, 2);
    assert_eq!(posts.query().only_trashed().purge_all().await?, 2);
    assert_eq!(case.sql("SELECT title FROM articles").await?, ["b"]);
    Ok(())
}

async fn integer_ids_count_up_past_given_ones(case: Case) -> Outcome {
    let tickets = case.db().await?.tickets();
    let first = tickets.create(NewTicket::new()).await?;
    let batch = tickets
        .create_many(
            ["a", "b", "c"].map(|subject| NewTicket::new().subject(subject).follows_id(first.id)),
        )
        .await?;
    assert_eq!(batch.iter().map(|ticket| *ticket.id.key()).collect::<Vec<_>>(), [2, 3, 4]);
    assert_eq!(tickets.get_many(batch.iter().map(|ticket| ticket.id)).await?, batch);

    tickets.upsert(&Id::new(100), NewTicket::new()).await?;
    tickets.upsert(&Id::new(50), NewTicket::new()).await?;
    assert_eq!(tickets.create(NewTicket::new()).await?.id, Id::new(101));
    let (_, followed) = tickets
        .query()
        .filter(Ticket::SUBJECT.eq("b"))
        .with(Ticket::FOLLOWS)
        .first()
        .await?
        .unwrap();
    assert_eq!(followed, Some(first));
    Ok(())
}

async fn counters_count_within_a_tenant(case: Case) -> Outcome {
    let db = case.db().await?;
    let made = race(12, |nth| {
        let invoices = db.tenant(nth % 2).invoices();
        async move { invoices.create(NewInvoice::new()).await }
    })
    .await?;
    for tenant in ["0", "1"] {
        let stored =
            db.tenant(tenant).invoices().query().order_by(Invoice::NUMBER.asc()).all().await?;
        assert_eq!(
            stored.iter().map(|invoice| invoice.number).collect::<Vec<_>>(),
            [1, 2, 3, 4, 5, 6]
        );
        assert!(
            stored
                .iter()
                .all(|invoice| made.contains(invoice) && invoice.receipt.get_version_num() == 4)
        );
    }
    Ok(())
}

async fn reserved_words_work_as_names(case: Case) -> Outcome {
    let keywords = case.db().await?.keywords();
    let row = keywords
        .create(NewKeyword::new().group("g").order(2).r#type("t").self_("s").camel_case("c"))
        .await?;
    let query = keywords.query().filter(Keyword::GROUP.eq("g").and(Keyword::SELF.eq("s")));
    assert_eq!(query.order_by(Keyword::ORDER.desc()).all().await?, std::slice::from_ref(&row));
    assert_eq!(case.sql(r#"SELECT "type" || "self" || "camelCase" FROM "user""#).await?, ["tsc"]);
    let as_json = serde_json::to_value(&row)?;
    assert_eq!([&as_json["type"], &as_json["self"], &as_json["camelCase"]], ["t", "s", "c"]);
    assert_fails!(keywords.create(NewKeyword::new().group("g")).await, Error::Conflict { fields, .. } if fields == ["group"]);
    Ok(())
}
