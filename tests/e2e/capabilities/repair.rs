//! Reconciling and rebuilding, from Rust and from the command.

use std::sync::mpsc;

use entigen::projection::DriftKind;

use super::prelude::*;
use crate::served::site::entigen_command;

tests!(on_both: each_kind_of_drift_is_found_and_mended, the_command_reconciles_and_rebuilds);

/// Changes rows with no events, so that one is missing, one stale and one a zombie.
async fn spoil(case: &Case) -> Result<Db, Failed> {
    let db = open(&case.url).await?;
    let articles = alice(&db)
        .articles()
        .create_many(["sound", "missing", "stale", "zombie"].map(NewArticle::new))
        .await?;
    settle(&db).await?;
    let statements = format!(
        "DELETE FROM _entigen_entries WHERE row_id = '{}';
         UPDATE articles SET title = 'fresh', version = 2 WHERE title = 'stale';
         DELETE FROM articles WHERE title = 'zombie'",
        articles[1].id
    );
    case.sql_across_tenants(&statements).await?;
    Ok(db)
}

async fn each_kind_of_drift_is_found_and_mended(case: Case) -> Outcome {
    let (db, (sender, progress)) = (spoil(&case).await?, mpsc::channel());
    let search = db
        .projection(Capability::Search)
        .on_progress(move |at| sender.send((at.entity.to_owned(), at.done, at.total)).unwrap());
    for repaired in [0, 3] {
        assert_eq!(
            [found(&alice(&db), "missing").await?, found(&alice(&db), "zombie").await?],
            ["", ""]
        );
        let report =
            if repaired == 0 { search.reconcile().await? } else { search.repair().await? };
        let kinds: Vec<_> = report.drift.iter().map(|drift| drift.kind).collect();
        assert_eq!(
            (report.rows, report.repaired, kinds),
            (3, repaired, vec![DriftKind::Stale, DriftKind::Zombie, DriftKind::Missing])
        );
    }
    assert_eq!(
        [found(&alice(&db), "missing").await?, found(&alice(&db), "fresh").await?],
        ["missing", "fresh"]
    );
    assert_eq!(search.reconcile().await?.drifted, 0);
    assert!(progress.try_iter().any(|at| at == ("articles".to_owned(), 3, 3)));

    // As after a restore from a backup. The gate keeps the earlier version out.
    case.sql_across_tenants(
        "UPDATE articles SET title = 'older', version = 0 WHERE title = 'fresh'",
    )
    .await?;
    alice(&db)
        .articles()
        .query()
        .filter(Article::TITLE.eq("older"))
        .update_all(ArticlePatch::new().rank(1))
        .await?;
    let report = search.repair().await?;
    assert_eq!(
        (report.drift[0].kind, report.repaired, found(&alice(&db), "older").await?.as_str()),
        (DriftKind::Ahead, 0, "")
    );
    search.rebuild().await?;
    assert_eq!(found(&alice(&db), "older").await?, "older");
    Ok(())
}

async fn the_command_reconciles_and_rebuilds(case: Case) -> Outcome {
    spoil(&case).await?.close().await;
    let run = |arguments: &[&str]| {
        let output = entigen_command()?
            .args(arguments)
            .args(["--from", BLUEPRINT, "--db", &case.url, "--json"])
            .output()?;
        Ok::<(_, Json), Failed>((
            output.status.code().unwrap(),
            serde_json::from_slice(&output.stdout)?,
        ))
    };
    let (status, report) = run(&["reconcile"])?;
    assert_eq!(
        json!([status, report["search"]["drifted"], report["graph"]["drifted"]]),
        json!([1, 3, 3])
    );
    assert_eq!(run(&["reconcile", "search", "--repair"])?.0, 0);
    assert_eq!(run(&["reconcile"])?.0, 1);
    assert_eq!(run(&["rebuild", "graph"])?.1["graph"]["rows"], 3);
    assert_eq!(run(&["reconcile"])?.0, 0);
    Ok(())
}
