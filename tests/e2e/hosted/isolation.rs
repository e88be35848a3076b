//! A server's default isolation changes nothing, and a stricter level that is asked for is safe.

use entigen::Isolation;

use super::prelude::*;

pub fn add(suite: &mut Suite) {
    tests!(on_postgres:
        a_strict_default_changes_no_answer,
        a_lost_race_is_a_typed_error,
        a_deadlock_is_a_typed_error,
        a_stale_snapshot_never_reuses_a_number_or_version,
    );
    add(suite);
    suite.on_both(
        "hosted::isolation::retrying_loses_no_update".to_owned(),
        retrying_loses_no_update,
    );
}

fn numbered() -> Registry {
    let number = FieldDecl::int("number").auto_generate(AutoGenerate::Increment);
    let entity = EntityDecl::new("slips").versioned().fields([number, FieldDecl::int("count")]);
    let plain = EntityDecl::new("plain").fields([FieldDecl::int("count")]);
    Registry::new().with_declared(entity).with_declared(plain)
}

async fn a_strict_default_changes_no_answer(case: Case) -> Outcome {
    for level in ["repeatable read", "serializable"] {
        case.sql("DROP SCHEMA public CASCADE; CREATE SCHEMA public").await?;
        set_default(&case, &format!("default_transaction_isolation = '{level}'")).await?;
        let replicas = race(6, |nth| {
            let url = case.url.clone();
            async move {
                let database = match nth % 2 {
                    0 => Database::url(url),
                    _ => sqlx::PgPool::connect(&url).await?.into(),
                };
                let db = Db::connect(database, numbered()).await?;
                db.migrate().await?;
                Ok(db)
            }
        })
        .await?;
        replicas[0].entity("plain")?.upsert("shared", json!({})).await?;
        race(6, |nth| {
            let db = replicas[nth].clone();
            async move {
                for count in 0..15 {
                    db.entity("slips")?.create(json!({})).await?;
                    db.entity("plain")?.update("shared", json!({"count": count})).await?;
                }
                Ok(())
            }
        })
        .await?;
        let numbers = "SELECT concat_ws(' ', count(DISTINCT number), max(number)) FROM slips";
        assert_eq!(case.sql(numbers).await?, ["90 90"]);
        for db in replicas {
            db.close().await;
        }
    }
    Ok(())
}

async fn a_lost_race_is_a_typed_error(case: Case) -> Outcome {
    let db = case.db().await?;
    let tag = db.tags().create(NewTag::new("first")).await?;
    let tx = db.begin_with(Isolation::RepeatableRead).await?;
    assert_eq!(tx.tags().count().await?, 1);
    db.tags().update(&tag.id, TagPatch::new().name("second")).await?;
    assert_eq!(tx.tags().get(&tag.id).await?.name, "first");
    assert_fails!(tx.begin_with(Isolation::Serializable).await, Error::Transaction(why) if why.contains("stricter"));
    let lost = tx.tags().update(&tag.id, TagPatch::new().name("third")).await;
    assert_fails!(lost, ref error @ Error::SerializationFailure { .. } if error.is_retryable());
    drop(tx);

    // Each reads what the other then changes, which shows only at the commit.
    let one = db.begin_with(Isolation::Serializable).await?;
    let other = db.begin_with(Isolation::Serializable).await?;
    for (tx, name) in [(&one, "one"), (&other, "other")] {
        assert_eq!(tx.tags().count().await?, 1);
        tx.tags().create(NewTag::new(name)).await?;
    }
    one.commit().await?;
    assert_fails!(other.commit().await, Error::SerializationFailure { .. });
    assert_eq!(db.tags().count().await?, 2);
    Ok(())
}

async fn a_deadlock_is_a_typed_error(case: Case) -> Outcome {
    let db = case.db().await?;
    let tags = db.tags().create_many([NewTag::new("a"), NewTag::new("b")]).await?;
    let both_hold_one = tokio::sync::Barrier::new(2);
    let delete_in_order = async |first: &Tag, second: &Tag| {
        let tx = db.begin().await?;
        tx.tags().delete(&first.id).await?;
        both_hold_one.wait().await;
        tx.tags().delete(&second.id).await?;
        tx.commit().await
    };
    let outcomes =
        tokio::join!(delete_in_order(&tags[0], &tags[1]), delete_in_order(&tags[1], &tags[0]));
    assert_fails!(outcomes.0.and(outcomes.1), Error::SerializationFailure { reason, .. } if reason.contains("deadlock"));
    assert_eq!(db.tags().count().await?, 0);
    Ok(())
}

async fn a_stale_snapshot_never_reuses_a_number_or_version(case: Case) -> Outcome {
    let db = case.db_with(numbered()).await?;
    for level in [Isolation::RepeatableRead, Isolation::Serializable] {
        let tx = db.begin_with(level).await?;
        tx.entity("slips")?.count().await?;
        db.entity("slips")?.create(json!({})).await?;
        assert_fails!(
            tx.entity("slips")?.create(json!({})).await,
            Error::SerializationFailure { .. }
        );
    }

    db.ensure_dynamic(orders()).await?;
    let acme = db.tenant("acme");
    let order = json!({"id": "again", "sku": "A"});
    let tx = acme.begin_with(Isolation::RepeatableRead).await?;
    tx.entity("orders")?.count().await?;
    acme.entity("orders")?.create(&order).await?;
    acme.entity("orders")?.delete("again").await?;
    assert_fails!(tx.entity("orders")?.create(&order).await, Error::SerializationFailure { .. });
    drop(tx);
    let tx = acme.begin_with(Isolation::RepeatableRead).await?;
    assert_eq!(tx.entity("orders")?.create(&order).await?["version"], 3);
    assert_eq!(tx.entity("orders")?.create(json!({"id": "new", "sku": "B"})).await?["version"], 1);
    Ok(())
}

async fn retrying_loses_no_update(case: Case) -> Outcome {
    async fn count_up(db: &Db) -> entigen::Result<()> {
        let tx = db.begin_with(Isolation::Serializable).await?;
        let slips = tx.entity("slips")?;
        let count = slips.get("total").await?["count"].as_i64().unwrap();
        slips.update("total", json!({"count": count + 1})).await?;
        slips.create(json!({})).await?;
        tx.commit().await
    }

    let db = case.db_with(numbered()).await?;
    db.entity("slips")?.upsert("total", json!({"count": 0})).await?;
    race(12, |_| {
        let db = db.clone();
        async move {
            loop {
                match count_up(&db).await {
                    Err(error) if error.is_retryable() => {}
                    outcome => return outcome,
                }
            }
        }
    })
    .await?;
    assert_eq!(db.entity("slips")?.get("total").await?["count"], 12);
    let numbers = "SELECT CAST(count(DISTINCT number) AS text) FROM slips";
    assert_eq!(case.sql(numbers).await?, ["13"]);
    Ok(())
}
