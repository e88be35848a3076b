use std::sync::mpsc::{Receiver, channel};

use entigen::{EventKind, Repo, Subscription};

use super::prelude::*;

tests!(on_both:
    each_write_gives_one_typed_event,
    events_wait_for_the_commit,
    a_subscriber_hears_only_its_scope,
    a_subscription_ends_when_dropped,
    a_panicking_subscriber_does_not_fail_the_write,
);

fn listen<S>(posts: &Repo<Post, S>) -> entigen::Result<(Subscription, Receiver<String>)> {
    let (sender, receiver) = channel();
    let subscription = posts.subscribe(move |event| {
        sender.send(format!("{:?} {}", event.kind, event.row.title)).unwrap()
    })?;
    Ok((subscription, receiver))
}

fn heard(receiver: &Receiver<String>) -> String {
    receiver.try_iter().collect::<Vec<_>>().join(", ")
}

async fn each_write_gives_one_typed_event(case: Case) -> Outcome {
    let alice = case.db().await?.owner("alice");
    let posts = alice.posts();
    let (_subscription, events) = listen(&posts)?;
    let (sender, deleted) = channel();
    let _typed = alice.on_post_deleted(move |post| sender.send(post).unwrap())?;

    let id = posts.create_many(["a", "b"].map(NewPost::new)).await?.remove(0).id;
    alice.entity("posts")?.update(&id, json!({"title": "A"})).await?;
    posts.update(&id, PostPatch::new()).await?;
    assert!(posts.update(&id, PostPatch::new().title("")).await.is_err());
    posts.delete(&id).await?;
    posts.restore(&id).await?;
    posts.upsert(&id, NewPost::new("AA")).await?;
    posts.purge(&id).await?;
    posts.query().delete_all().await?;
    assert_eq!(
        heard(&events),
        "Created a, Created b, Updated A, Deleted A, Updated A, Updated AA, Deleted AA, Deleted b"
    );
    assert_eq!(titles(&deleted.try_iter().collect::<Vec<_>>()), ["A", "AA", "b"]);
    Ok(())
}

async fn events_wait_for_the_commit(case: Case) -> Outcome {
    let alice = case.db().await?.owner("alice");
    let (_subscription, events) = listen(&alice.posts())?;
    let tx = alice.begin().await?;
    tx.posts().create(NewPost::new("rolled back")).await?;
    tx.rollback().await?;
    assert!(
        alice
            .posts()
            .create_many([NewPost::new("clash").slug("s"), NewPost::new("clash").slug("s")])
            .await
            .is_err()
    );

    let tx = alice.begin().await?;
    tx.posts().create(NewPost::new("kept")).await?;
    tx.begin().await?.posts().create(NewPost::new("savepoint dropped")).await?;
    assert_eq!(heard(&events), "");
    tx.commit().await?;
    assert_eq!(heard(&events), "Created kept");
    Ok(())
}

async fn a_subscriber_hears_only_its_scope(case: Case) -> Outcome {
    let db = case.db().await?;
    let ((_bob, bobs), (_office, everyones)) =
        (listen(&db.owner("bob").posts())?, listen(&db.any_owner().posts())?);
    let (sender, notes) = channel();
    let _acme = db
        .tenant("acme")
        .any_owner()
        .on_note_created(move |note| sender.send(note.text).unwrap())?;
    for name in ["alice", "bob"] {
        db.owner(name).posts().create(NewPost::new(name)).await?;
    }
    for name in ["acme", "other"] {
        db.tenant(name).owner("bob").notes().create(NewNote::new(name)).await?;
    }
    assert_eq!(
        [heard(&bobs), heard(&everyones), heard(&notes)],
        ["Created bob", "Created alice, Created bob", "acme"]
    );
    assert_fails!(listen(&db.owner("").posts()), Error::Scope { .. });
    Ok(())
}

async fn a_subscription_ends_when_dropped(case: Case) -> Outcome {
    let posts = case.db().await?.owner("alice").posts();
    let ((cancelled, silent), (detached, events)) = (listen(&posts)?, listen(&posts)?);
    cancelled.cancel();
    detached.detach();
    posts.create(NewPost::new("x")).await?;
    assert_eq!([heard(&silent), heard(&events)], ["", "Created x"]);
    Ok(())
}

async fn a_panicking_subscriber_does_not_fail_the_write(case: Case) -> Outcome {
    let posts = case.db().await?.owner("alice").posts();
    let _first =
        posts.on(EventKind::Created, |_| std::panic::resume_unwind(Box::new("on purpose")))?;
    let (_second, events) = listen(&posts)?;
    posts.create(NewPost::new("x")).await?;
    assert_eq!(heard(&events), "Created x");
    Ok(())
}
