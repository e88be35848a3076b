//! Callers who hang up, or stop reading.

use std::time::Duration;

use tokio::io::AsyncReadExt;
use tokio::net::TcpStream;

use super::prelude::*;
use crate::served::events::Reader;

tests!(on_both: cancelled_requests_are_whole_or_undone, cancelled_writes_leave_no_transaction_open, stalled_readers_hold_up_nobody);

async fn send(caller: &Visitor, line: &str, body: &str) -> std::io::Result<TcpStream> {
    let (token, length) = (caller.token.as_ref().unwrap(), body.len());
    let head = format!(
        "{line} HTTP/1.1\r\nhost: a\r\nauthorization: Bearer {token}\r\ncontent-type: application/json\r\ncontent-length: {length}\r\n\r\n"
    );
    caller.connect(&(head + body)).await
}

async fn cancelled_requests_are_whole_or_undone(case: Case) -> Outcome {
    let site = Site::serving(&case, BLUEPRINT, &[]).await?;
    let (quitter, other) =
        (site.editor("alice"), site.claiming(json!({"sub": "alice", "tenant": "globex"})));
    let mut acknowledged = Vec::new();
    for nth in 0..30 {
        let batch = json!({"items": vec![json!({"title": "quitter", "rank": nth}); 10]});
        let stream = send(&quitter, "POST /api/articles/_batch", &batch.to_string()).await?;
        tokio::time::sleep(Duration::from_millis(nth)).await;
        drop(stream);
        acknowledged.push(other.create("articles", json!({"title": "other"})).await);
        assert_eq!(other.get("articles").await.is(200)["total"], nth + 1);
    }
    drop(site);
    let sizes = "SELECT CAST(count(*) AS TEXT) FROM articles WHERE title = 'quitter' GROUP BY rank";
    assert!(case.sql_across_tenants(sizes).await?.iter().all(|size| size == "10"));
    assert_kept(&case, &acknowledged).await
}

/// Drops `write` once it has been polled so often.
async fn abandon<T>(write: impl Future<Output = entigen::Result<T>>, mut polls: usize) {
    let mut write = Box::pin(write);
    std::future::poll_fn(|context| {
        polls -= 1;
        let poll = write.as_mut().poll(context).map(|outcome| drop(outcome.unwrap()));
        if polls == 0 { std::task::Poll::Ready(()) } else { poll }
    })
    .await;
}

async fn cancelled_writes_leave_no_transaction_open(case: Case) -> Outcome {
    let db = open(Database::url(&case.url).max_connections(1)).await?;
    let (articles, mut acknowledged) = (alice(&db).articles(), Vec::new());
    for polls in (1..6).cycle().take(100) {
        abandon(articles.create(NewArticle::new("dropped")), polls).await;
        let kept = articles.create(NewArticle::new("kept")).await?.id;
        abandon(articles.update(&kept, ArticlePatch::new().rank(1)), polls).await;
        acknowledged.push(kept.to_string());
    }
    assert_kept(&case, &acknowledged).await
}

async fn stalled_readers_hold_up_nobody(case: Case) -> Outcome {
    const ROWS: usize = 48;
    let site = Site::serving(&case, BLUEPRINT, &[]).await?;
    let (ann, mut stalled) = (site.editor("ann"), Vec::new());
    // More readers than the pool has connections, and for each more than its socket holds.
    for path in ["_events", "_subscribe", "_live?limit=50"].repeat(4) {
        let mut stream = send(&ann, &format!("GET /api/articles/{path}"), "").await?;
        stream.read_exact(&mut [0; 12]).await?;
        stalled.push(stream);
    }
    let mut reader = Reader::at(&ann, "articles/_subscribe?by=topic&value=last", "").await?;
    let article = json!({"title": "long", "body": "x".repeat(150_000)});
    for _ in 0..ROWS {
        ann.create("articles", article.clone()).await;
    }
    ann.create("articles", json!({"title": "last", "topic": "last"})).await;
    assert_eq!(reader.next().await?["row"]["title"], "last");
    assert_eq!(site.editor("bob").get("articles").await.is(200)["total"], 0);

    let (mut text, mut chunk) = (Vec::new(), vec![0; 1 << 20]);
    while !String::from_utf8_lossy(&text[text.len().saturating_sub(2000)..])
        .contains(r#""title":"last""#)
    {
        let length = stalled[0].read(&mut chunk).await?;
        assert!(length > 0);
        text.extend(&chunk[..length]);
    }
    assert_eq!(String::from_utf8(text)?.matches("event: entity.created").count(), ROWS + 1);
    Ok(())
}
