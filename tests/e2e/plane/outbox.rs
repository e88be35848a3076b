//! Delivery within the process.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::prelude::*;

pub fn add(suite: &mut Suite) {
    tests!(on_both:
        consumers_keep_their_own_places,
        a_bad_event_is_set_aside_and_the_rest_go_on,
        an_outage_sets_nothing_aside,
        a_handler_can_write_on_a_pool_of_one,
        only_what_every_consumer_has_had_is_pruned,
    );
    add(suite);
    suite.on_postgres(
        "plane::outbox::an_event_that_commits_late_is_not_skipped".into(),
        an_event_that_commits_late_is_not_skipped,
    );
    suite.on_postgres(
        "plane::outbox::replicas_take_turns_and_keep_each_rows_order".into(),
        replicas_take_turns_and_keep_each_rows_order,
    );
}

async fn write(db: &Db, ids: &[&str]) -> Outcome {
    for id in ids {
        db.ledgers().upsert(&Id::new(*id), NewLedger::new()).await?;
    }
    Ok(())
}

async fn consumers_keep_their_own_places(case: Case) -> Outcome {
    let db = case.db().await?;
    write(&db, &["a", "b"]).await?;
    assert_eq!(new_events(&db).await?.len(), 2);
    write(&db, &["a"]).await?;
    db.close().await;

    let db = case.db().await?;
    assert_eq!([db.outbox("test").backlog().await?, db.outbox("other").backlog().await?], [1, 3]);
    assert_eq!(brief(&new_events(&db).await?), ["ledgers.updated a v2"]);
    assert_fails!(db.outbox(".head").remove().await, Error::InvalidQuery(_));
    Ok(())
}

async fn a_bad_event_is_set_aside_and_the_rest_go_on(case: Case) -> Outcome {
    let db = case.db().await?;
    let outbox = db
        .outbox("picky")
        .max_attempts(3)
        .retry_after(Duration::ZERO)
        .timeout(Duration::from_millis(200));
    let (seen, is_mended) = (Arc::new(Mutex::new(Vec::new())), Arc::new(AtomicBool::new(false)));
    let (log, mended) = (seen.clone(), is_mended.clone());
    let _relay = outbox
        .relay(move |event| {
            log.lock().unwrap().push(event.row_id.clone());
            let is_mended = mended.load(Ordering::SeqCst);
            async move {
                match event.row_id.as_str() {
                    "fails" if !is_mended => Err(Error::other("on purpose")),
                    "panics" => panic!("on purpose"),
                    "hangs" => std::future::pending().await,
                    _ => Ok(()),
                }
            }
        })
        .await?;
    write(&db, &["fails", "panics", "hangs", "fine"]).await?;
    eventually(async || Ok(outbox.backlog().await? == 0)).await?;
    assert_eq!(
        *seen.lock().unwrap(),
        [&["fails"; 3][..], &["panics"; 3], &["hangs"; 3], &["fine"]].concat()
    );
    let aside = outbox.set_aside().await?;
    let errors: Vec<_> = aside.iter().map(|entry| entry.error.as_str()).collect();
    assert_eq!(
        errors,
        ["on purpose", "the handler panicked", "the handler took over its limit of 200ms"]
    );

    outbox.discard(&aside[1].event).await?;
    outbox.discard(&aside[2].event).await?;
    is_mended.store(true, Ordering::SeqCst);
    assert_eq!(outbox.retry_set_aside().await?, 1);
    eventually(async || Ok(outbox.set_aside().await?.is_empty())).await?;
    assert_eq!(seen.lock().unwrap()[10..], ["fails"]);
    Ok(())
}

async fn an_outage_sets_nothing_aside(case: Case) -> Outcome {
    let (db, calls) = (case.db().await?, Arc::new(AtomicU32::new(0)));
    let (outbox, counter) =
        (db.outbox("test").max_attempts(1).retry_after(Duration::ZERO), calls.clone());
    let down = move |_| {
        counter.fetch_add(1, Ordering::SeqCst);
        async { Err(Error::unavailable("down")) }
    };
    let relay = outbox.relay(down).await?;
    write(&db, &["a", "b"]).await?;
    eventually(async || Ok(calls.load(Ordering::SeqCst) > 5)).await?;
    relay.stop().await;
    assert_eq!((outbox.set_aside().await?, new_events(&db).await?.len()), (vec![], 2));
    Ok(())
}

async fn a_handler_can_write_on_a_pool_of_one(case: Case) -> Outcome {
    let db = Db::connect(Database::url(&case.url).max_connections(1), registry()?).await?;
    db.migrate().await?;
    let tags = db.tags();
    let tag = move |event: entigen::outbox::Event| {
        let tags = tags.clone();
        async move { tags.create(NewTag::new(event.row_id)).await.map(drop) }
    };
    db.outbox("tagger").relay(tag).await?.detach();
    write(&db, &["a", "b"]).await?;
    eventually(async || Ok(db.tags().count().await? == 2)).await?;
    db.close().await;
    Ok(())
}

async fn only_what_every_consumer_has_had_is_pruned(case: Case) -> Outcome {
    let database = Database::url(&case.url)
        .event_retention(Duration::ZERO)
        .poll_interval(Duration::from_millis(10));
    let db = Db::connect(database, registry()?).await?;
    db.migrate().await?;
    let kept = async || case.sql("SELECT row_id FROM _entigen_outbox ORDER BY serial").await;
    new_events(&db).await?;
    db.outbox("idle").relay(async |_| Ok(())).await?.stop().await;
    write(&db, &["a", "b"]).await?;
    assert_eq!(new_events(&db).await?.len(), 2);
    write(&db, &["c"]).await?;
    assert_eq!(kept().await?, ["a", "b", "c"]);

    db.outbox("idle").remove().await?;
    eventually(async || Ok(kept().await? == ["c"])).await?;
    assert_eq!(new_events(&db).await?[0].position, 3);
    eventually(async || Ok(kept().await?.is_empty())).await?;
    write(&db, &["d"]).await?;
    assert_eq!(new_events(&db).await?[0].position, 4);
    Ok(())
}

async fn an_event_that_commits_late_is_not_skipped(case: Case) -> Outcome {
    let db = case.db().await?;
    let slow = db.begin().await?;
    write(&slow, &["first"]).await?;
    write(&db, &["second"]).await?;
    assert_eq!(brief(&new_events(&db).await?), ["ledgers.created second v1"]);
    slow.commit().await?;
    assert_eq!(brief(&new_events(&db).await?), ["ledgers.created first v1"]);
    Ok(())
}

async fn replicas_take_turns_and_keep_each_rows_order(case: Case) -> Outcome {
    const IDS: [&str; 3] = ["a", "b", "c"];
    let (replicas, seen) = ([case.db().await?, case.db().await?], Arc::new(Mutex::new(Vec::new())));
    for db in &replicas {
        let seen = seen.clone();
        let note = move |event| {
            seen.lock().unwrap().push(event);
            async { Ok(()) }
        };
        db.outbox("shared").relay(note).await?.detach();
    }
    race(6, |nth| {
        let db = replicas[nth % 2].clone();
        async move { write(&db, &IDS.repeat(10)).await.map_err(|_| Error::other("a write failed")) }
    })
    .await?;
    eventually(async || Ok(replicas[0].outbox("shared").backlog().await? == 0)).await?;
    for id in IDS {
        let versions: Vec<_> = seen
            .lock()
            .unwrap()
            .iter()
            .filter(|event| event.row_id == id)
            .map(|event| event.version)
            .collect();
        assert_eq!(versions, Vec::from_iter(1..=60));
    }
    Ok(())
}
