//! A database that cannot grow.

use entigen::sqlx::sqlite::{SqliteConnectOptions, SqlitePoolOptions};
use entigen::{Error, Uuid};

use super::prelude::*;

pub fn add(suite: &mut Suite) {
    tests!(on_sqlite: a_full_file_refuses_writes_until_there_is_room, a_server_that_cannot_write_goes_on_reading);
    add(suite);
    suite.on_postgres(
        "faults::full::a_table_that_cannot_grow_loses_nothing".to_owned(),
        a_table_that_cannot_grow_loses_nothing,
    );
}

/// Text that no database can compress.
fn noise(bytes: usize) -> String {
    (0..bytes / 36).map(|_| Uuid::new_v4().to_string()).collect()
}

/// Writes, singly and in transactions, until several have failed. Returns the ids and the errors.
async fn fill(db: &Db, bytes: usize) -> (Vec<String>, Vec<Error>) {
    let (own, mut ids, mut errors) = (alice(db), Vec::new(), Vec::new());
    let before = own.articles().count().await.unwrap();
    while errors.len() < 6 {
        let (article, is_single) =
            (NewArticle::new("filler").note(noise(bytes)), (ids.len() + errors.len()) % 2 == 0);
        let write = async {
            if is_single {
                return own.articles().create(article).await;
            }
            let tx = own.begin().await?;
            let row = tx.articles().create(article).await?;
            tx.commit().await.map(|()| row)
        };
        match write.await {
            Ok(row) => ids.push(row.id.to_string()),
            Err(error) => errors.push(error),
        }
    }
    assert_eq!(own.articles().count().await.unwrap(), before + ids.len() as u64);
    (ids, errors)
}

async fn a_full_file_refuses_writes_until_there_is_room(case: Case) -> Outcome {
    open(&case.url).await?.close().await;
    let options = case.url.parse::<SqliteConnectOptions>()?.pragma("max_page_count", "400");
    let db = open(SqlitePoolOptions::new().max_connections(1).connect_with(options).await?).await?;
    let mut ids = Vec::new();
    for _ in 0..2 {
        let (written, errors) = fill(&db, 50_000).await;
        assert!(
            written.len() > 3
                && errors
                    .iter()
                    .all(|error| error.is_unavailable() && error.to_string().contains("full")),
            "{errors:?}"
        );
        ids.extend(written);
        case.sql("UPDATE articles SET note = NULL").await?;
    }
    assert_eq!(case.sql("PRAGMA integrity_check").await?, ["ok"]);
    assert_kept(&case, &ids).await
}

async fn a_server_that_cannot_write_goes_on_reading(case: Case) -> Outcome {
    let site = Site::serving_within(&case, BLUEPRINT, "trap '' XFSZ; ulimit -f 4000", &[]).await?;
    let (ann, mut ids) = (site.editor("ann"), Vec::new());
    let refusal = loop {
        let answer = ann.post("articles", json!({"title": "filler", "topic": noise(50_000)})).await;
        let Some(id) = answer.json["data"]["id"].as_str() else { break answer };
        ids.push(id.to_owned());
    };
    refusal.refuses(503, "the database is unavailable");
    assert_eq!(ann.get("articles?limit=1").await.is(200)["total"], ids.len());
    drop(site);

    let site = Site::serving(&case, BLUEPRINT, &[]).await?;
    assert_eq!(
        site.editor("ann").get("articles/_search?text=filler&wait=true&limit=1").await.is(200)["total"],
        ids.len()
    );
    assert_eq!(case.sql("PRAGMA integrity_check").await?, ["ok"]);
    assert_kept(&case, &ids).await
}

async fn a_table_that_cannot_grow_loses_nothing(_: Case) -> Outcome {
    let (mut server, case) = own_postgres()?;
    let db = open(&case.url).await?;
    // A little more than one file of its write-ahead log.
    server.restart_with_file_limit(17 << 20)?;
    let (mut ids, errors) = fill(&db, 1_000_000).await;
    assert!(
        errors.iter().all(|error| error.to_string().contains("could not extend")),
        "{errors:?}"
    );

    server.restart("fast")?;
    db.begin().await?.rollback().await?;
    ids.push(
        alice(&db)
            .articles()
            .create(NewArticle::new("room").note(noise(1_000_000)))
            .await?
            .id
            .to_string(),
    );
    assert_kept(&case, &ids).await
}
