use super::prelude::*;

tests!(on_both:
    the_owner_is_stamped_hidden_and_indexed,
    another_owner_reaches_nothing_by_any_call,
    no_filter_widens_the_scope,
    any_owner_stays_within_its_tenant,
    a_missing_or_empty_scope_fails_closed,
    a_reference_to_an_unseen_row_is_like_one_to_none,
    related_rows_obey_their_own_scope,
    tenants_may_use_the_same_id,
    a_hook_cannot_change_tenant,
);

async fn the_owner_is_stamped_hidden_and_indexed(case: Case) -> Outcome {
    let post = case.db().await?.owner("alice").posts().create(NewPost::new("Hello")).await?;
    assert_eq!(case.sql("SELECT user_id FROM articles").await?, ["alice"]);
    assert!(!serde_json::to_string(&post)?.contains("alice"));
    let definitions = match case.backend {
        Backend::Sqlite => {
            "SELECT replace(sql, '\"', '') FROM sqlite_master WHERE tbl_name = 'articles' AND sql NOT NULL"
        }
        _ => "SELECT indexdef FROM pg_indexes WHERE tablename = 'articles'",
    };
    assert!(case.sql(definitions).await?.iter().any(|sql| sql.ends_with("(user_id, id)")));
    Ok(())
}

async fn another_owner_reaches_nothing_by_any_call(case: Case) -> Outcome {
    let db = case.db().await?;
    let (alice, bob) = (db.owner("alice").posts(), db.owner("bob").posts());
    let (live, trashed) =
        (alice.create(NewPost::new("live")).await?, alice.create(NewPost::new("trashed")).await?);
    alice.delete(&trashed.id).await?;
    let tag = db.tags().create(NewTag::new("t")).await?;
    let before = alice.query().with_trashed().all().await?;

    let (id, patch) = (&live.id, || PostPatch::new().title("bob's"));
    assert_fails!(bob.get(id).await, Error::NotFound { .. });
    assert_fails!(bob.update(id, patch()).await, Error::NotFound { .. });
    assert_fails!(bob.update(id, PostPatch::new()).await, Error::NotFound { .. });
    assert_fails!(bob.update_many([(id, patch())]).await, Error::NotFound { .. });
    assert_fails!(bob.delete(id).await, Error::NotFound { .. });
    assert_fails!(bob.delete_many([id]).await, Error::NotFound { .. });
    assert_fails!(bob.purge(id).await, Error::NotFound { .. });
    assert_fails!(bob.restore(&trashed.id).await, Error::NotFound { .. });
    assert_fails!(bob.link(id, Post::TAGS, [&tag.id]).await, Error::NotFound { .. });
    assert_fails!(bob.unlink(id, Post::TAGS, [&tag.id]).await, Error::NotFound { .. });
    assert_eq!(
        (bob.find(id).await?, bob.exists(id).await?, bob.get_many([id]).await?),
        (None, false, vec![])
    );

    let everything = || bob.query().with_trashed();
    assert_eq!((everything().all().await?, everything().page(9).await?.items), (vec![], vec![]));
    assert_eq!((everything().count().await?, everything().exists().await?), (0, false));
    assert!(everything().stream().next().await.is_none());
    assert_eq!(
        everything().update_all(patch()).await?
            + everything().delete_all().await?
            + everything().purge_all().await?,
        0
    );
    assert_ne!(bob.first_or_create(Post::TITLE.eq("live"), NewPost::new("live")).await?.id, *id);
    assert_eq!(alice.query().with_trashed().all().await?, before);
    Ok(())
}

async fn no_filter_widens_the_scope(case: Case) -> Outcome {
    let db = case.db().await?;
    db.owner("alice").posts().create(NewPost::new("secret")).await?;
    for filter in [
        Post::TITLE.eq("x").or(Post::USER_ID.eq("alice")),
        !Post::TITLE.eq("x"),
        Post::TITLE.eq("' OR 1=1 --"),
        Post::ID.not_in(Vec::<Id<Post>>::new()),
        Filter::all([]),
    ] {
        assert_eq!(db.owner("bob").posts().query().filter(filter).count().await?, 0);
    }
    assert_eq!(db.owner("' OR 1=1 --").posts().count().await?, 0);
    Ok(())
}

async fn any_owner_stays_within_its_tenant(case: Case) -> Outcome {
    let db = case.db().await?;
    for (tenant, owner) in [("acme", "alice"), ("acme", "bob"), ("other", "alice")] {
        db.tenant(tenant).owner(owner).notes().create(NewNote::new(tenant)).await?;
    }
    assert_eq!(db.owner("alice").tenant("acme").notes().count().await?, 1);
    let office = db.tenant("acme").any_owner().notes();
    assert_eq!(office.query().update_all(NotePatch::new().text("seen")).await?, 2);
    let owners: Vec<String> =
        office.query().all().await?.into_iter().map(|note| note.written_by).collect();
    assert_eq!(owners, ["alice", "bob"]);
    assert_eq!(
        case.sql_across_tenants("SELECT text FROM notes WHERE org = 'other'").await?,
        ["other"]
    );
    assert_fails!(office.create(NewNote::new("whose?")).await, Error::Scope { .. });
    assert_fails!(db.any_owner().entity("notes"), Error::Scope { reason, .. } if reason.contains("`.tenant(..)`"));
    Ok(())
}

async fn a_missing_or_empty_scope_fails_closed(case: Case) -> Outcome {
    let db = case.db().await?;
    assert_eq!(
        db.entity("posts").unwrap_err().to_string(),
        "`posts` is scoped by owner: call `.owner(..)` first"
    );
    assert_fails!(db.owner("").posts().count().await, Error::Scope { reason, .. } if reason.ends_with("is empty"));
    assert_fails!(db.tenant("").projects().create(NewProject::new("x")).await, Error::Scope { .. });
    assert_fails!(db.owner("a\0").posts().count().await, Error::Scope { .. });
    // There are no users at all, so the refusal cannot depend on what would have loaded.
    assert_fails!(db.entity("users")?.query().with("posts").all().await, Error::Scope { entity, .. } if entity == "posts");
    Ok(())
}

async fn a_reference_to_an_unseen_row_is_like_one_to_none(case: Case) -> Outcome {
    let db = case.db().await?;
    let (alice, bob) = (db.owner("alice"), db.owner("bob"));
    let alices = alice.posts().create(NewPost::new("a")).await?.id;
    let [bobs, trashed] = [
        bob.posts().create(NewPost::new("b")).await?.id,
        bob.posts().create(NewPost::new("t")).await?.id,
    ];
    bob.posts().delete(&trashed).await?;
    let comment = bob.comments().create(NewComment::new("x", &bobs)).await?;
    let tag = db.tags().create(NewTag::new("t")).await?;

    for id in [alices, trashed, Id::new("nope")] {
        let expected = [format!("post_id: {NO_SUCH_ROW}")];
        assert_eq!(failures(bob.comments().create(NewComment::new("x", &id)).await), expected);
        assert_eq!(
            failures(bob.comments().update(&comment.id, CommentPatch::new().post_id(&id)).await),
            expected
        );
        assert_eq!(
            failures(bob.tags().link(&tag.id, Tag::POSTS, [&id]).await),
            [format!("posts: {NO_SUCH_ROW}")]
        );
    }
    let project = db.tenant("acme").projects().create(NewProject::new("x")).await?;
    let across =
        db.tenant("other").members().create(NewMember::new("a@x").project_id(project.id)).await;
    assert_eq!(failures(across), [format!("project_id: {NO_SUCH_ROW}")]);
    Ok(())
}

async fn related_rows_obey_their_own_scope(case: Case) -> Outcome {
    let db = case.db().await?;
    let (ann, tag) =
        (db.users().create(NewUser::new("Ann")).await?, db.tags().create(NewTag::new("t")).await?);
    let mut ids = Vec::new();
    for (owner, title) in [("alice", "live"), ("alice", "trashed"), ("bob", "bob's")] {
        let posts = db.owner(owner).posts();
        let post = posts.create(NewPost::new(title).author_id(&ann.id)).await?;
        posts.link(&post.id, Post::TAGS, [&tag.id]).await?;
        ids.push(post.id);
    }
    let alice = db.owner("alice");
    alice.posts().delete(&ids[1]).await?;
    assert_eq!(titles(&alice.users().query().with(User::POSTS).all().await?[0].1), ["live"]);
    assert_eq!(titles(&alice.tags().query().with(Tag::POSTS).all().await?[0].1), ["live"]);

    alice.tags().unlink(&tag.id, Tag::POSTS, [&ids[2]]).await?;
    assert_eq!(db.owner("bob").tags().query().with(Tag::POSTS).all().await?[0].1.len(), 1);

    let comment = alice.comments().create(NewComment::new("x", &ids[0])).await?;
    db.any_owner().comments().update(&comment.id, CommentPatch::new().post_id(&ids[2])).await?;
    assert_eq!(alice.comments().query().with(Comment::POST).all().await?[0].1, None);
    Ok(())
}

async fn tenants_may_use_the_same_id(case: Case) -> Outcome {
    let db = case.db().await?;
    let id = Id::new("project-1");
    for name in ["acme", "other"] {
        let tenant = db.tenant(name).owner("alice");
        tenant.projects().upsert(&id, NewProject::new(name)).await?;
        tenant.notes().create(NewNote::new(name).project_id(&id)).await?;
        let tag = db.tags().create(NewTag::new(name)).await?;
        tenant.projects().link(&id, Project::TAGS, [tag.id]).await?;
    }
    for name in ["acme", "other"] {
        let projects = db.tenant(name).owner("alice").projects();
        let [(project, notes, tags)] =
            &projects.query().with(Project::NOTES).with(Project::TAGS).all().await?[..]
        else {
            panic!("expected one project");
        };
        assert_eq!((notes.len(), tags.len()), (1, 1));
        assert_eq!([&project.name, &notes[0].text, &tags[0].name], [name; 3]);
    }
    Ok(())
}

async fn a_hook_cannot_change_tenant(case: Case) -> Outcome {
    let mut registry = registry()?;
    registry
        .hooks::<Tag>()
        .after_create(|db, _| async move { db.tenant("other").projects().count().await.map(drop) });
    let db = case.db_with(registry).await?;
    assert_fails!(db.tenant("acme").tags().create(NewTag::new("t")).await, Error::Scope { .. });
    db.tenant("other").tags().create(NewTag::new("t")).await?;
    Ok(())
}
