use entigen::live::DeltaKind::{self, *};
use entigen::live::{Channel, Delta, Feed};

use super::prelude::*;

tests!(on_both:
    a_channel_hears_rows_come_change_and_go,
    a_burst_is_conflated_and_a_subscription_resumes,
    subscriptions_are_served_as_events,
);

async fn next(feed: &mut Feed<Delta<Article>>) -> Result<(DeltaKind, i64, String), Failed> {
    let delta = feed.next().await.unwrap()?;
    Ok((delta.kind, delta.version, delta.row.map(|row| row.title).unwrap_or_default()))
}

async fn a_channel_hears_rows_come_change_and_go(case: Case) -> Outcome {
    let db = open(&case.url).await?;
    let articles = alice(&db).articles();
    let mut news = articles.deltas(Channel::column("topic", "news")).await?;
    for stranger in strangers(&db) {
        stranger.articles().create(NewArticle::new("theirs").topic("news")).await?;
    }
    let other = articles.create(NewArticle::new("other").topic("sport")).await?.id;
    let id = articles.create(NewArticle::new("own").topic("news")).await?.id;
    assert_eq!(next(&mut news).await?, (Created, 1, "own".into()));
    let mut single = articles.deltas(Channel::id(&id)).await?;
    articles.update(&id, ArticlePatch::new().topic("sport")).await?;
    assert_eq!(next(&mut news).await?, (Left, 2, String::new()));
    articles.update(&other, ArticlePatch::new().topic("news")).await?;
    assert_eq!(next(&mut news).await?, (Updated, 2, "other".into()));
    articles.delete_many([&other, &id]).await?;
    assert_eq!(next(&mut news).await?, (Deleted, 3, String::new()));
    assert_eq!(next(&mut single).await?, (Deleted, 3, String::new()));
    assert_fails!(articles.deltas(Channel::column("title", "a")).await, Error::InvalidQuery(why) if why.contains("no subscription by `title`"));
    Ok(())
}

async fn a_burst_is_conflated_and_a_subscription_resumes(case: Case) -> Outcome {
    let articles = alice(&open(&case.url).await?).articles();
    let mut all = articles.deltas(Channel::tenant()).await?;
    let id = articles.create(NewArticle::new("0")).await?.id;
    for nth in 1..=20 {
        articles.update(&id, ArticlePatch::new().title(nth.to_string())).await?;
    }
    let last = all.next().await.unwrap()?;
    assert_eq!((last.version, last.row.unwrap().title.as_str()), (21, "20"));
    drop(all);

    articles.create(NewArticle::new("meanwhile")).await?;
    assert_eq!(
        next(&mut articles.deltas(Channel::tenant().after(last.position)).await?).await?,
        (Created, 1, "meanwhile".into())
    );
    assert_eq!(
        next(&mut articles.deltas(Channel::tenant().after(1_000_000)).await?).await?.0,
        Missed
    );
    Ok(())
}

async fn subscriptions_are_served_as_events(case: Case) -> Outcome {
    let site = serve(&case).await?;
    let (articles, viewer) = (alice(&site.db).articles(), site.editor("alice"));
    let id = articles.create(NewArticle::new("first").topic("news").note("secret")).await?.id;
    for stranger in strangers(&site.db) {
        stranger.articles().create(NewArticle::new("theirs").topic("news")).await?;
    }
    let mut reader = Reader::at(&viewer, "articles/_subscribe?by=topic&value=news", "0").await?;
    let event = reader.next().await?;
    assert_eq!(
        json!([event["type"], event["row"]["title"], event["row"]["note"]]),
        json!(["created", "first", null])
    );
    articles.update(&id, ArticlePatch::new().clear_topic()).await?;
    let event = reader.next().await?;
    assert_eq!(json!([event["type"], event["id"], event["row"]]), json!(["left", id, null]));

    let mut spy = Reader::at(&site.editor("bob"), "articles/_subscribe", "0").await?;
    assert_eq!(spy.next().await?["row"]["title"], "theirs");
    viewer.get("articles/_subscribe?by=note&value=secret").await.is(400);
    viewer.get("articles/_subscribe?by=id").await.is(400);
    viewer.get("reviews/_subscribe").await.is(403);
    Ok(())
}
