use entigen::sqlx;

use super::prelude::*;

tests!(on_both:
    work_shows_only_after_the_commit,
    dropping_or_rolling_back_undoes_it,
    a_failed_statement_aborts_the_commit,
    a_half_done_batch_aborts_the_commit,
    a_nested_transaction_contains_a_failure,
    raw_sqlx_joins_the_transaction,
    concurrent_read_then_write_transactions_queue,
);

async fn names(db: &Db) -> entigen::Result<Vec<String>> {
    Ok(db.tags().query().all().await?.into_iter().map(|tag| tag.name).collect())
}

async fn work_shows_only_after_the_commit(case: Case) -> Outcome {
    let alice = case.db().await?.owner("alice");
    let tx = alice.begin().await?;
    let posts = tx.posts();
    let post = posts.create(NewPost::new("x")).await?;
    assert_eq!(
        (
            tx.posts().count().await?,
            tx.owner("bob").posts().count().await?,
            alice.posts().count().await?
        ),
        (1, 0, 0)
    );
    // These write nothing, so they leave the transaction as it was.
    assert_fails!(
        posts.update(&Id::new("nope"), PostPatch::new().title("x")).await,
        Error::NotFound { .. }
    );
    assert_fails!(posts.create(NewPost::new("")).await, Error::Validation(_));
    tx.commit().await?;
    assert_eq!(alice.posts().get(&post.id).await?.user_id, "alice");
    assert_fails!(posts.count().await, Error::Transaction(why) if why.contains("has ended"));
    Ok(())
}

async fn dropping_or_rolling_back_undoes_it(case: Case) -> Outcome {
    let db = case.db().await?;
    let tx = db.begin().await?;
    let outlives = tx.tags();
    outlives.create(NewTag::new("dropped")).await?;
    drop(tx);
    let tx = db.begin().await?;
    tx.tags().create(NewTag::new("dropped")).await?;
    tx.rollback().await?;
    assert_fails!(outlives.create(NewTag::new("late")).await, Error::Transaction(_));
    assert_eq!(names(&db).await?, [""; 0]);
    Ok(())
}

async fn a_failed_statement_aborts_the_commit(case: Case) -> Outcome {
    let db = case.db().await?;
    let tx = db.begin().await?;
    tx.tags().create(NewTag::new("a")).await?;
    assert_fails!(tx.tags().create(NewTag::new("a")).await, Error::Conflict { .. });
    assert_fails!(tx.tags().count().await, Error::Transaction(why) if why.contains("aborted"));
    assert_fails!(tx.commit().await, Error::Transaction(_));
    assert_eq!(names(&db).await?, [""; 0]);
    Ok(())
}

async fn a_half_done_batch_aborts_the_commit(case: Case) -> Outcome {
    let db = case.db().await?;
    let tag = db.tags().create(NewTag::new("a")).await?;
    let tx = db.begin().await?;
    let patches = [(tag.id, TagPatch::new().name("b")), (Id::new("nope"), TagPatch::new())];
    assert_fails!(tx.tags().update_many(patches).await, Error::NotFound { .. });
    assert_fails!(tx.commit().await, Error::Transaction(_));
    assert_eq!(names(&db).await?, ["a"]);
    Ok(())
}

async fn a_nested_transaction_contains_a_failure(case: Case) -> Outcome {
    let db = case.db().await?;
    let tx = db.begin().await?;
    tx.tags().create(NewTag::new("outer")).await?;
    {
        let attempt = tx.begin().await?;
        attempt.tags().create(NewTag::new("undone")).await?;
        assert_fails!(attempt.tags().create(NewTag::new("outer")).await, Error::Conflict { .. });
    }
    let inner = tx.begin().await?;
    inner.tags().create(NewTag::new("inner")).await?;
    inner.commit().await?;
    tx.commit().await?;
    assert_eq!(names(&db).await?, ["outer", "inner"]);

    let tx = db.begin().await?;
    let unfinished = tx.begin().await?;
    unfinished.tags().create(NewTag::new("unfinished")).await?;
    assert_fails!(tx.commit().await, Error::Transaction(why) if why.contains("inside out"));
    assert_eq!(db.tags().count().await?, 2);
    Ok(())
}

async fn raw_sqlx_joins_the_transaction(case: Case) -> Outcome {
    let raw = async |tx: &Db, sql: &'static str| -> entigen::Result<u64> {
        Ok(match case.backend {
            Backend::Sqlite => {
                sqlx::query(sql).execute(&mut *tx.raw_sqlite().await?).await?.rows_affected()
            }
            _ => sqlx::query(sql).execute(&mut *tx.raw_postgres().await?).await?.rows_affected(),
        })
    };
    let db = case.db().await?;
    assert_fails!(raw(&db, "SELECT 1").await, Error::Transaction(why) if why.contains("begin()"));
    let tx = db.begin().await?;
    tx.tags().create(NewTag::new("a")).await?;
    assert_eq!(raw(&tx, "UPDATE tags SET name = upper(name)").await?, 1);
    assert_eq!(names(&tx).await?, ["A"]);
    let held = (tx.raw_sqlite().await.ok(), tx.raw_postgres().await.ok());
    assert_fails!(tx.tags().count().await, Error::Transaction(why) if why.contains("drop the raw connection"));
    drop(held);

    // PostgreSQL has now aborted the transaction, and the commit must not pass that over.
    assert_fails!(raw(&tx, "SELECT * FROM nowhere").await, Error::Database(_));
    let has_committed = tx.commit().await.is_ok();
    assert_eq!(
        (has_committed, db.tags().count().await?),
        if case.backend == Backend::Sqlite { (true, 1) } else { (false, 0) }
    );
    Ok(())
}

async fn concurrent_read_then_write_transactions_queue(case: Case) -> Outcome {
    // Two pools stand for two processes, which do not share a queue.
    let pools = [case.db().await?, case.db().await?];
    let ann = pools[0].users().create(NewUser::new("Ann")).await?;
    race(64, |nth| {
        let (db, id) = (pools[nth % 2].clone(), ann.id.clone());
        async move {
            let tx = db.begin().await?;
            let karma = tx.users().get(&id).await?.karma;
            tx.users().update(&id, UserPatch::new().karma(karma + 1)).await?;
            tx.tags().create(NewTag::new(nth.to_string())).await?;
            tx.commit().await
        }
    })
    .await?;
    assert_eq!(pools[0].tags().count().await?, 64);
    if case.backend == Backend::Sqlite {
        assert_eq!(pools[0].users().get(&ann.id).await?.karma, 64);
    }
    Ok(())
}
