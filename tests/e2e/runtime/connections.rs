use std::time::Duration;

use entigen::sqlx;

use super::prelude::*;

pub fn add(suite: &mut Suite) {
    tests!(on_both: an_existing_pool_is_used, cancelled_calls_leave_the_pool_sound);
    add(suite);
    let name = |test: &str| format!("runtime::connections::{test}");
    suite.on_sqlite(name("urls_name_files_or_memory"), urls_name_files_or_memory);
    suite.on_sqlite(
        name("a_write_beside_ones_own_transaction_times_out"),
        a_write_beside_ones_own_transaction_times_out,
    );
    suite.on_sqlite(
        name("long_reads_can_be_dropped_left_or_fail_half_way"),
        long_reads_can_be_dropped_left_or_fail_half_way,
    );
    // Through a pooler, the statement that kills may itself get the session that it is to kill.
    suite.direct_only(|suite| {
        tests!(on_postgres: killed_connections_are_replaced_unnoticed);
        add(suite);
    });
}

async fn an_existing_pool_is_used(case: Case) -> Outcome {
    case.db().await?;
    let db = match case.backend {
        Backend::Sqlite => {
            Db::connect(sqlx::SqlitePool::connect(&case.url).await?, registry()?).await?
        }
        _ => Db::connect(sqlx::PgPool::connect(&case.url).await?, registry()?).await?,
    };
    db.tags().create(NewTag::new("x")).await?;
    assert_eq!(
        (db.backend(), case.sql("SELECT name FROM tags").await?),
        (case.backend, vec!["x".to_owned()])
    );
    Ok(())
}

async fn cancelled_calls_leave_the_pool_sound(case: Case) -> Outcome {
    case.db().await?;
    let db = Db::connect(Database::url(&case.url).max_connections(1), registry()?).await?;
    for polls in 1..40 {
        let mut pair = Box::pin(async {
            let tx = db.begin().await?;
            tx.tickets().create(NewTicket::new()).await?;
            tx.tickets().create(NewTicket::new()).await?;
            tx.commit().await
        });
        let mut left = polls;
        std::future::poll_fn(|context| {
            left -= 1;
            let poll = pair.as_mut().poll(context).map(|outcome| outcome.unwrap());
            if left == 0 { std::task::Poll::Ready(()) } else { poll }
        })
        .await;
        drop(pair);
        db.tags().create(NewTag::new(polls.to_string())).await?;
        assert_eq!(
            case.sql("SELECT name FROM tags").await?.len(),
            polls,
            "a later write commits by itself"
        );
        assert_eq!(db.tickets().count().await? % 2, 0);
    }
    Ok(())
}

async fn urls_name_files_or_memory(case: Case) -> Outcome {
    for url in [case.url.replace("sqlite://", "file:"), "sqlite::memory:".to_owned()] {
        let db = Db::connect(url, registry()?).await?;
        db.migrate().await?;
        race(8, |nth| {
            let tags = db.tags();
            async move { tags.create(NewTag::new(nth.to_string())).await }
        })
        .await?;
        assert_eq!(db.tags().count().await?, 8);
    }
    assert_eq!(case.sql("PRAGMA journal_mode").await?, ["wal"]);

    let refusal =
        Db::connect("mysql://user:hunter2@host/db", Registry::new()).await.unwrap_err().to_string();
    assert!(refusal.contains("must start with") && !refusal.contains("hunter2"), "{refusal}");
    let lax = sqlx::SqlitePool::connect_with(
        parse::<sqlx::sqlite::SqliteConnectOptions>(&case.url).foreign_keys(false),
    )
    .await?;
    assert!(
        Db::connect(lax, Registry::new()).await.unwrap_err().to_string().contains("foreign_keys")
    );
    Ok(())
}

async fn a_write_beside_ones_own_transaction_times_out(case: Case) -> Outcome {
    case.db().await?;
    let db =
        Db::connect(Database::url(&case.url).timeout(Duration::from_secs(2)), registry()?).await?;
    let _tx = db.begin().await?;
    assert_fails!(db.tags().create(NewTag::new("x")).await, Error::Transaction(why) if why.contains("its own handle"));
    Ok(())
}

async fn killed_connections_are_replaced_unnoticed(case: Case) -> Outcome {
    let db = case.db().await?;
    let kill = "SELECT pg_terminate_backend(pid, 5000)::text FROM pg_stat_activity \
        WHERE datname = current_database() AND pid <> pg_backend_pid() AND usename = 'app'";
    for round in 0..3 {
        db.tags().count().await?;
        assert!(!case.sql(kill).await?.is_empty());
        match round {
            0 => assert_eq!(db.tags().count().await?, 0),
            1 => drop(db.tags().create(NewTag::new("once")).await?),
            _ => db.begin().await?.commit().await?,
        }
    }
    assert_eq!(case.sql("SELECT name FROM tags").await?, ["once"]);
    Ok(())
}

async fn long_reads_can_be_dropped_left_or_fail_half_way(case: Case) -> Outcome {
    let db = case.db().await?;
    db.tags().create_many((0..5000).map(|nth| NewTag::new(format!("{nth:04}")))).await?;
    let all = || db.tags().query().order_by(Tag::NAME.asc()).all();
    let mut parked: Vec<_> = (0..3).map(|_| Box::pin(all())).collect();
    for read in &mut parked {
        let _ = futures_util::FutureExt::now_or_never(read);
    }
    assert_eq!(all().await?.len(), 5000);
    drop(parked);

    case.sql("UPDATE tags SET name = CAST(x'34ff' AS TEXT) WHERE name = '4000'").await?;
    assert_fails!(all().await, Error::Decode { field, .. } if field == "name");
    db.close().await;
    assert_fails!(all().await, Error::Database(sqlx::Error::PoolClosed));
    Ok(())
}
