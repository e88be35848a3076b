//! Many at once.

use super::prelude::*;

pub fn add(suite: &mut Suite) {
    tests!(on_postgres: five_replicas_start_on_one_empty_database);
    add(suite);
    suite.on_sqlite(
        "faults::crowds::sixty_four_writers_meet_no_lock".to_owned(),
        sixty_four_writers_meet_no_lock,
    );
}

async fn five_replicas_start_on_one_empty_database(case: Case) -> Outcome {
    const MORE: &str =
        "seed: [{ entity: articles, rows: [{ title: seeded, user_id: ann, tenant_id: acme }] }]\n";
    let blueprint = tempfile::Builder::new().suffix(".yml").tempfile()?;
    let accounts = "api_prefix: /api, auth: { enabled: true }, admin: { seed_email: root@example.com, seed_password: long enough }";
    std::fs::write(
        &blueprint,
        std::fs::read_to_string(BLUEPRINT)?.replace("api_prefix: /api", accounts) + MORE,
    )?;
    entigen_command()?;

    let runtime = tokio::runtime::Handle::current();
    let start = || runtime.block_on(Site::serving(&case, &blueprint.path().to_string_lossy(), &[]));
    let replicas = std::thread::scope(|scope| {
        [(); 5].map(|()| scope.spawn(start)).map(|replica| replica.join().unwrap())
    });
    for replica in &replicas {
        let ann = replica.as_ref().map_err(Clone::clone)?.editor("ann");
        assert_eq!(
            ann.column("articles/_search?text=seeded&wait=true", "title").await,
            json!(["seeded"])
        );
    }
    assert_eq!(case.sql("SELECT email FROM _entigen_accounts").await?, ["root@example.com"]);
    assert_eq!(
        case.sql("SELECT capability FROM _entigen_generations WHERE capability = 'search'").await?,
        ["search"]
    );
    Ok(())
}

async fn sixty_four_writers_meet_no_lock(case: Case) -> Outcome {
    // Two pools, which do not share a queue, and relays that write too.
    let pools = [open(&case.url).await?, open(&case.url).await?];
    let counter = alice(&pools[0]).articles().create(NewArticle::new("counter").rank(0)).await?.id;
    settle(&pools[0]).await?;
    let write = |nth: usize| {
        let (db, counter) = (alice(&pools[nth % 2]), counter.clone());
        async move {
            for _ in 0..4 {
                db.articles().create(NewArticle::new("single")).await?;
                let tx = db.begin().await?;
                let seen = tx.articles().get(&counter).await?.rank.unwrap();
                tx.articles().update(&counter, ArticlePatch::new().rank(seen + 1)).await?;
                tx.commit().await?;
            }
            Ok(())
        }
    };
    race(64, write).await?;
    let articles = alice(&pools[1]).articles();
    assert_eq!((articles.get(&counter).await?.rank, articles.count().await?), (Some(256), 257));
    Ok(())
}
