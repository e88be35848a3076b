//! What many readers, and readers who stall, may cost.

use entigen::live::{Channel, Update};

use super::documents::Replica;
use super::prelude::*;

tests!(on_both:
    equal_windows_hold_their_rows_once,
    a_shared_window_keeps_to_each_readers_scope,
    a_reader_who_stalls_holds_up_no_other,
    a_large_snapshot_arrives_whole,
    large_deltas_all_arrive_in_order,
    readers_of_a_document_share_one_copy,
);

async fn open_within(case: &Case, bytes: usize) -> Result<Db, Failed> {
    open(Database::url(&case.url).max_reader_bytes(bytes)).await
}

fn large(title: &str) -> NewArticle {
    NewArticle::new(title).topic("x".repeat(200)).body("x".repeat(100_000))
}

async fn equal_windows_hold_their_rows_once(case: Case) -> Outcome {
    let db = open_within(&case, 500_000).await?;
    let articles = alice(&db).articles();
    let rows = articles.create_many(["a", "b", "c"].map(large)).await?;
    let query = || articles.query().order_by(Article::TITLE.asc());
    let mut feeds = Vec::new();
    for _ in 0..50 {
        feeds.push(query().limit(5).live().await?);
    }
    assert_fails!(query().limit(6).live().await, Error::Unavailable(why) if why.contains("500000 bytes"));

    let changed = articles.update(&rows[1].id, ArticlePatch::new().rank(1)).await?;
    for feed in &mut feeds {
        let mut window = Vec::new();
        feed.next().await.unwrap()?.apply(&mut window);
        feed.next().await.unwrap()?.apply(&mut window);
        assert!(window == [rows[0].clone(), changed.clone(), rows[2].clone()]);
    }
    drop(feeds);
    assert!(query().limit(6).live().await.is_ok());
    Ok(())
}

async fn a_shared_window_keeps_to_each_readers_scope(case: Case) -> Outcome {
    let db = open(&case.url).await?;
    let [bob, abroad] = strangers(&db);
    let mut feeds = Vec::new();
    for reader in [alice(&db), bob, abroad, alice(&db)] {
        reader.articles().create(NewArticle::new("own")).await?;
        let query = reader.articles().query().limit(5);
        let mut feed = query.clone().live().await?;
        assert_eq!(feed.next().await.unwrap()?, Update::Snapshot(query.all().await?));
        feeds.push(feed);
    }
    Ok(())
}

async fn a_reader_who_stalls_holds_up_no_other(case: Case) -> Outcome {
    let db = open(Database::url(&case.url).max_connections(2)).await?;
    let articles = alice(&db).articles();
    let mut stalled = articles.query().limit(5).live().await?;
    let mut reading = articles.query().limit(5).live().await?;
    stalled.next().await.unwrap()?;
    let mut window = Vec::new();
    for count in 1..=5 {
        articles.create(NewArticle::new("any")).await?;
        // It is left at another point of its work each time.
        let _ =
            tokio::time::timeout(std::time::Duration::from_millis(count * 2), stalled.next()).await;
        while window.len() < count as usize {
            reading.next().await.unwrap()?.apply(&mut window);
        }
    }
    assert_eq!(window, articles.query().all().await?);
    Ok(())
}

async fn a_large_snapshot_arrives_whole(case: Case) -> Outcome {
    let site = serve(&case).await?;
    alice(&site.db).articles().create_many(["a", "b", "c"].map(large)).await?;
    let viewer = site.editor("alice");
    let snapshot = Reader::at(&viewer, "articles/_live", "").await?.next().await?;
    assert!(snapshot["data"] == viewer.get("articles").await.is(200)["data"]);
    Ok(())
}

async fn large_deltas_all_arrive_in_order(case: Case) -> Outcome {
    let db = open(&case.url).await?;
    let articles = alice(&db).articles();
    let mut deltas = articles.deltas(Channel::tenant()).await?;
    let rows = articles.create_many(vec![large("any"); 30]).await?;
    for row in rows {
        assert!(deltas.next().await.unwrap()?.row == Some(row));
    }
    Ok(())
}

async fn readers_of_a_document_share_one_copy(case: Case) -> Outcome {
    let db = open_within(&case, 300_000).await?;
    let pads = alice(&db).pads();
    let text = "x".repeat(200_000);
    let rows = pads.create_many(vec![NewPad::new("Long").body(&text); 2]).await?;
    let document = pads.document(&rows[0].id);
    let writer = Replica::of(document.clone()).await?;
    let mut feeds = Vec::new();
    for _ in 0..10 {
        feeds.push(document.updates(&[]).await?);
    }
    assert_fails!(pads.document(&rows[1].id).sync(&[]).await, Error::Unavailable(why) if why.contains("300000 bytes"));
    let [bob, _] = strangers(&db);
    assert_fails!(bob.pads().document(&rows[0].id).sync(&[]).await, Error::NotFound { .. });

    let edit = writer.set("likes", 3);
    document.append(&edit).await?;
    for feed in &mut feeds {
        assert!(feed.next().await.unwrap()?.len() > text.len());
        assert_eq!(feed.next().await.unwrap()?, edit);
    }

    let site = serve(&case).await?;
    let path = format!("pads/{}/_document", rows[0].id);
    let synced = site.editor("alice").get(&path).await.is(200);
    let streamed =
        Reader::at(&site.editor("alice"), &format!("{path}/_events"), "").await?.next().await?;
    assert!(synced["data"]["update"] == streamed["update"]);
    // Only a whole and sound update is taken, and in the other row it doubles the text.
    let other = format!("pads/{}/_document", rows[1].id);
    site.editor("alice").post(&other, json!({"update": streamed["update"]})).await.is(200);
    let values = alice(&site.db).pads().document(&rows[1].id).values().await?;
    assert!(values["body"] == text.repeat(2));
    pads.delete(&rows[0].id).await?;
    assert_fails!(feeds[0].next().await.unwrap(), Error::NotFound { .. });
    Ok(())
}
