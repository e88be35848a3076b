use super::prelude::*;

tests!(on_both:
    every_kind_loads_nested_into_the_result_type,
    two_links_to_one_entity_load_apart,
    an_entity_relates_to_itself,
    related_rows_can_be_filtered_and_ordered,
    pairs_are_linked_once_and_unlinked,
    a_pivot_that_is_an_entity_keeps_its_own_rules,
);

async fn every_kind_loads_nested_into_the_result_type(case: Case) -> Outcome {
    let db = case.db().await?.owner("alice");
    let ann = db.users().create(NewUser::new("Ann")).await?;
    let profile = db.profiles().create(NewProfile::new(&ann.id)).await?;
    let full = db.posts().create(NewPost::new("full").author_id(&ann.id)).await?;
    let bare = db.posts().create(NewPost::new("bare")).await?;
    let signed = db.comments().create(NewComment::new("1", &full.id).author_id(&ann.id)).await?;
    let anonymous = db.comments().create(NewComment::new("2", &full.id)).await?;
    let tags = db.tags().create_many(["a", "b"].map(NewTag::new)).await?;
    db.posts().link(&full.id, Post::TAGS, tags.iter().map(|tag| &tag.id)).await?;

    type Loaded = (Post, Option<(User, Option<Profile>)>, Vec<(Comment, Option<User>)>, Vec<Tag>);
    let query = db.posts().query().with(Post::AUTHOR.with(User::PROFILE));
    let rows: Vec<Loaded> =
        query.with(Post::COMMENTS.with(Comment::AUTHOR)).with(Post::TAGS).all().await?;
    assert_eq!(
        rows,
        [
            (
                full,
                Some((ann.clone(), Some(profile))),
                vec![(signed, Some(ann)), (anonymous, None)],
                tags
            ),
            (bare, None, vec![], vec![]),
        ]
    );
    Ok(())
}

async fn two_links_to_one_entity_load_apart(case: Case) -> Outcome {
    let db = case.db().await?;
    let (ann, ben) = (
        db.users().create(NewUser::new("Ann")).await?,
        db.users().create(NewUser::new("Ben")).await?,
    );
    let message = db.messages().create(NewMessage::new(&ann.id, &ben.id)).await?;
    let rows = db.messages().query().with(Message::SENDER).with(Message::RECIPIENT).all().await?;
    assert_eq!(rows, [(message, Some(ann), Some(ben))]);
    Ok(())
}

async fn an_entity_relates_to_itself(case: Case) -> Outcome {
    let categories = case.db().await?.categories();
    let root = categories.create(NewCategory::new("root")).await?;
    let child = categories.create(NewCategory::new("child").parent_id(&root.id)).await?;
    let rows = categories.query().with(Category::PARENT).with(Category::CHILDREN).all().await?;
    assert_eq!(rows, [(root.clone(), None, vec![child.clone()]), (child, Some(root), vec![])]);
    Ok(())
}

async fn related_rows_can_be_filtered_and_ordered(case: Case) -> Outcome {
    let db = case.db().await?.owner("alice");
    let ann = db.users().create(NewUser::new("Ann")).await?;
    db.posts()
        .create_many(["a", "b", "c"].map(|title| NewPost::new(title).author_id(&ann.id)))
        .await?;
    let some = User::POSTS.filter(Post::TITLE.ne("b")).order_by(Post::TITLE.desc());
    let (_, some, all) = db.users().query().with(some).with(User::POSTS).first().await?.unwrap();
    assert_eq!((titles(&some), titles(&all)), (vec!["c", "a"], vec!["a", "b", "c"]));
    Ok(())
}

async fn pairs_are_linked_once_and_unlinked(case: Case) -> Outcome {
    let db = case.db().await?.owner("alice");
    let post = db.posts().create(NewPost::new("x")).await?;
    let tags = db.tags().create_many(["a", "b", "c"].map(NewTag::new)).await?;
    db.posts().link(&post.id, Post::TAGS, [&tags[0].id, &tags[1].id, &tags[0].id]).await?;
    db.posts().link(&post.id, Post::TAGS, [&tags[1].id, &tags[2].id]).await?;
    db.tags().unlink(&tags[0].id, Tag::POSTS, [&post.id]).await?;
    db.tags().delete(&tags[2].id).await?;
    assert_eq!(db.posts().query().with(Post::TAGS).all().await?[0].1, tags[1..2]);
    let has_many = db.posts().link(&post.id, Post::COMMENTS, [Id::new("x")]).await;
    assert_fails!(has_many, Error::InvalidQuery(why) if why.contains("not many-to-many"));
    Ok(())
}

async fn a_pivot_that_is_an_entity_keeps_its_own_rules(case: Case) -> Outcome {
    let db = case.db().await?.tenant("acme");
    let project = db.projects().create(NewProject::new("x")).await?;
    let members = db.members().create_many(["a@x", "b@x"].map(NewMember::new)).await?;
    for _ in 0..2 {
        db.projects()
            .link(&project.id, Project::MEMBERS, members.iter().map(|member| &member.id))
            .await?;
    }
    assert_eq!(db.assignments().count().await?, 2);
    db.projects().unlink(&project.id, Project::MEMBERS, [&members[0].id]).await?;
    assert_eq!(db.assignments().query().only_trashed().count().await?, 1);
    assert_eq!(db.projects().query().with(Project::MEMBERS).all().await?[0].1, members[1..]);
    Ok(())
}
