//! The app is killed, or the database is.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use super::prelude::*;

pub fn add(suite: &mut Suite) {
    tests!(on_both: a_kill_during_writes_loses_none_that_was_acknowledged, a_kill_leaves_a_migration_and_each_seed_whole_or_undone);
    add(suite);
    suite.on_postgres(
        format!("faults::crashes::{}", "the_pool_recovers_from_restarts_under_load"),
        the_pool_recovers_from_restarts_under_load,
    );
}

async fn a_kill_during_writes_loses_none_that_was_acknowledged(case: Case) -> Outcome {
    let mut acknowledged = Vec::new();
    for _ in 0..3 {
        let (site, count) = (Site::serving(&case, BLUEPRINT, &[]).await?, AtomicUsize::new(0));
        let writers = ["ann", "bob", "cy", "di"].map(|name| site.editor(name));
        let write = async |writer: &Visitor| {
            let (mut ids, batch) =
                (Vec::new(), json!({"items": [{"title": "first"}, {"title": "second"}]}));
            let send = async || {
                writer
                    .request(Method::POST, "articles/_batch")
                    .json(&batch)
                    .send()
                    .await?
                    .json::<Json>()
                    .await
            };
            while let Ok(answer) = send().await {
                ids.extend([0, 1].map(|nth| {
                    answer["results"][nth]["data"]["id"].as_str().expect("an id").to_owned()
                }));
                count.fetch_add(1, SeqCst);
            }
            ids
        };
        let kill =
            async { eventually(async || Ok(count.load(SeqCst) > 12)).await.map(|()| drop(site)) };
        let (ids, killed) =
            tokio::join!(futures_util::future::join_all(writers.iter().map(write)), kill);
        killed?;
        acknowledged.extend(ids.concat());
    }
    // Starting again waits out any commit that was under way.
    open(&case.url).await?.close().await;
    let titles = case.sql_across_tenants("SELECT title FROM articles").await?;
    assert_eq!(titles.iter().filter(|title| *title == "first").count() * 2, titles.len());
    assert_kept(&case, &acknowledged).await
}

async fn a_kill_leaves_a_migration_and_each_seed_whole_or_undone(case: Case) -> Outcome {
    const TABLES: usize = 150;
    let for_each =
        |line: &str| (0..TABLES).map(|nth| line.replace('#', &nth.to_string())).collect::<String>();
    let (directory, entities) = (
        tempfile::tempdir()?,
        for_each("- { name: t#, fields: [{ name: text, unique: true }] }\n"),
    );
    let seeds = for_each("- { entity: t#, rows: [{ text: a }, { text: b }], count: 3 }\n");
    std::fs::write(
        directory.path().join("entigen.yml"),
        format!("entities:\n{entities}seed:\n{seeds}"),
    )?;
    // The log of statements fills its pipe, so the server cannot get far past the one that is awaited.
    let kill_at = |words: &str| -> Outcome {
        let mut command = entigen_command()?;
        command
            .args(["serve", "--db", &case.url, "--listen", "127.0.0.1:0"])
            .env("RUST_LOG", "sqlx=debug");
        let mut server =
            command.current_dir(&directory).stdout(Stdio::null()).stderr(Stdio::piped()).spawn()?;
        let mut lines = BufReader::new(server.stderr.take().unwrap()).lines();
        assert!(lines.any(|line| line.unwrap().replace(['\\', '"'], "").contains(words)));
        Ok(server.kill().and_then(|()| server.wait()).map(drop)?)
    };
    let sizes = async || {
        case.sql(&format!(
            "{} SELECT '0' WHERE false",
            for_each("SELECT CAST(count(*) AS TEXT) FROM t# UNION ALL ")
        ))
        .await
    };

    kill_at("CREATE TABLE t3 ")?;
    assert!(case.sql("SELECT text FROM t0").await.is_err());
    for table in ["t3", "t20"] {
        kill_at(&format!("INSERT INTO {table} "))?;
        assert_eq!(BTreeSet::from_iter(sizes().await?), ["0", "5"].map(str::to_owned).into());
    }
    Site::serving(&case, &directory.path().join("entigen.yml").to_string_lossy(), &[]).await?;
    assert_eq!(sizes().await?, ["5"; TABLES]);
    Ok(())
}

async fn the_pool_recovers_from_restarts_under_load(_: Case) -> Outcome {
    let (mut server, case) = own_postgres()?;
    let (db, count, is_done) =
        (open(&case.url).await?, AtomicUsize::new(0), AtomicBool::new(false));
    settle(&db).await?;
    let work = async |tenant: usize| {
        let (articles, mut ids) = (db.tenant(tenant).owner("alice").articles(), Vec::new());
        while !is_done.load(SeqCst) {
            let turn = async {
                ids.push(articles.create(NewArticle::new("word")).await?.id.to_string());
                articles.query().limit(5).all().await
            };
            match turn.await {
                Ok(rows) => assert!(
                    !rows.is_empty() && rows.iter().all(|row| row.tenant_id == tenant.to_string())
                ),
                Err(error) => assert!(error.is_unavailable(), "{error:?}"),
            }
            count.fetch_add(1, SeqCst);
        }
        ids
    };
    let restart = async {
        for mode in ["fast", "immediate", ""] {
            let before = count.load(SeqCst);
            eventually(async || Ok(count.load(SeqCst) > before + 60)).await?;
            if !mode.is_empty() {
                server = tokio::task::spawn_blocking(move || server.restart(mode).map(|()| server))
                    .await??;
            }
        }
        is_done.store(true, SeqCst);
        Ok::<_, Failed>(server)
    };
    let (ids, server) = tokio::join!(futures_util::future::join_all((0..6).map(work)), restart);
    let _server = server?;
    assert_kept(&case, &ids.concat()).await?;
    settle(&db).await?;
    let articles = db.tenant(0).owner("alice").articles();
    assert_eq!(articles.query().limit(1).full_text("word").await?.total, articles.count().await?);
    Ok(())
}
