use std::sync::{Arc, Mutex};

use super::prelude::*;

tests!(on_both:
    before_hooks_change_values_from_every_door,
    a_failing_hook_undoes_the_write_and_its_own,
    hooks_hear_each_row_of_batches_and_cascades,
    hooks_that_set_each_other_off_stop,
);

async fn before_hooks_change_values_from_every_door(case: Case) -> Outcome {
    let mut registry = registry()?;
    registry
        .hooks::<Post>()
        .before_create(
            |_, new| async move { Ok(NewPost { title: new.title.trim().to_owned(), ..new }) },
        )
        .before_create(|db, new| async move {
            let slug = format!("{}-{}", new.title, db.posts().count().await?);
            Ok(new.slug(slug))
        })
        .before_update(
            |_, post, patch| async move { Ok(patch.body(format!("was {}", post.title))) },
        );
    registry
        .seed(SeedDecl::new("posts").rows([SeedRow::new().set("title", " seeded ")]))?
        .seed_owner("alice");
    let db = case.db_with(registry).await?;
    db.seed().await?;

    let alice = db.owner("alice");
    let typed = alice.posts().create(NewPost::new(" typed ")).await?;
    assert_eq!(
        alice.entity("posts")?.create(json!({"title": " map ", "status": null})).await?["status"],
        json!(null)
    );
    assert_eq!(
        case.sql("SELECT slug FROM articles ORDER BY id").await?,
        ["seeded-0", "typed-1", "map-2"]
    );
    assert_eq!(failures(alice.posts().create(NewPost::new("  ")).await), ["title: is required"]);
    assert_eq!(
        failures(alice.entity("posts")?.create(json!({"body": 1})).await),
        ["title: is required", "body: must be a string"]
    );
    assert_eq!(
        failures(alice.entity("posts")?.update(&typed.id, json!({"title": null})).await),
        ["title: is required"]
    );

    alice.posts().query().update_all(PostPatch::new().title("same")).await?;
    assert_eq!(
        case.sql("SELECT body FROM articles ORDER BY id").await?,
        ["was seeded", "was typed", "was map"]
    );
    Ok(())
}

async fn a_failing_hook_undoes_the_write_and_its_own(case: Case) -> Outcome {
    let mut registry = registry()?;
    registry
        .hooks::<User>()
        .after_create(|db, user| async move {
            db.profiles().create(NewProfile::new(user.id)).await?;
            if user.name == "Mallory" { Err(Error::rejected("not you")) } else { Ok(()) }
        })
        .before_delete(|_, _| async { Err(Error::invalid("name", "is needed")) });
    let db = case.db_with(registry).await?;
    assert_fails!(db.users().create_many(["Ann", "Mallory"].map(NewUser::new)).await, Error::Rejected(why) if why == "not you");
    let ann = db.users().create(NewUser::new("Ann")).await?;
    assert_eq!(failures(db.users().delete(&ann.id).await), ["name: is needed"]);

    let tx = db.begin().await?;
    assert_fails!(tx.users().create(NewUser::new("Mallory")).await, Error::Rejected(_));
    assert_fails!(tx.commit().await, Error::Transaction(_));
    assert_eq!((db.users().count().await?, db.profiles().count().await?), (1, 1));
    Ok(())
}

async fn hooks_hear_each_row_of_batches_and_cascades(case: Case) -> Outcome {
    let log = Arc::new(Mutex::new(Vec::new()));
    let note = |what: &'static str| {
        let log = log.clone();
        move |_, category: Category| {
            log.lock().unwrap().push(format!("{what} {}", category.name));
            std::future::ready(Ok(()))
        }
    };
    let mut registry = registry()?;
    let hooks =
        registry.hooks::<Category>().after_create(note("created")).after_update(note("updated"));
    hooks.before_delete(note("deleting")).after_delete(note("deleted"));
    let categories = case.db_with(registry).await?.categories();

    let root = Id::new("root");
    categories.upsert(&root, NewCategory::new("first")).await?;
    categories.upsert(&root, NewCategory::new("root")).await?;
    categories.create_many(["a", "b"].map(|name| NewCategory::new(name).parent_id(&root))).await?;
    categories.delete(&root).await?;
    let expected = "created first, updated root, created a, created b, \
        deleting root, deleting a, deleting b, deleted a, deleted b, deleted root";
    assert_eq!(log.lock().unwrap().join(", "), expected);
    Ok(())
}

async fn hooks_that_set_each_other_off_stop(case: Case) -> Outcome {
    let mut registry = registry()?;
    registry
        .hooks::<Ticket>()
        .after_create(|db, _| async move { db.tickets().create(NewTicket::new()).await.map(drop) });
    let tickets = case.db_with(registry).await?.tickets();
    assert_fails!(tickets.create(NewTicket::new()).await, Error::Other(why) if why.to_string().contains("16 deep"));
    assert_eq!(tickets.count().await?, 0);
    Ok(())
}
