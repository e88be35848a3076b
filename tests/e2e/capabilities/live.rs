use entigen::live::{Feed, Update};
use entigen::{Filter, Query};

use super::prelude::*;

tests!(on_both:
    a_window_always_equals_a_fresh_query,
    a_window_keeps_to_its_declaration,
    streams_end_when_the_database_is_closed,
    each_change_is_an_event_of_its_own_kind,
    the_generated_client_keeps_a_window,
    a_window_starts_again_when_its_entity_changes,
);

type Articles = Query<Article, ByTenantAndOwner>;

fn random_query(db: &Db<ByTenantAndOwner>, dice: &mut Dice) -> Articles {
    let filters: [Filter<Article>; 4] = [
        Article::RANK.gte(2),
        Article::TOPIC.eq("a").or(Article::RANK.is_null()),
        !Article::TOPIC.eq("b"),
        Article::TITLE.ne(""),
    ];
    let orders =
        [Article::RANK.asc(), Article::RANK.desc(), Article::TITLE.asc(), Article::TITLE.desc()];
    db.articles()
        .query()
        .filter(dice.pick(&filters))
        .order_by(dice.pick(&orders))
        .limit(1 + dice.below(6) as u64)
}

async fn random_write(db: &Db<ByTenantAndOwner>, dice: &mut Dice) -> Outcome {
    let (articles, title, topic, rank) = (
        db.articles(),
        dice.pick(&["a", "B", "é", "z"]),
        dice.pick(&["a", "b"]),
        dice.below(5) as i64,
    );
    let rows = articles.query().with_trashed().all().await?;
    let Some(row) = rows.get(dice.below(14)) else {
        return Ok(articles
            .create(NewArticle::new(title).topic(topic).rank(rank))
            .await
            .map(drop)?);
    };
    let patch = match dice.below(8) {
        _ if row.deleted_at.is_some() => return Ok(articles.restore(&row.id).await.map(drop)?),
        0 => return Ok(articles.delete(&row.id).await?),
        1 => return Ok(articles.purge(&row.id).await?),
        2 => {
            return Ok(articles
                .query()
                .filter(Article::TOPIC.eq(topic))
                .update_all(ArticlePatch::new().title(title))
                .await
                .map(drop)?);
        }
        3 => ArticlePatch::new().clear_rank(),
        4 => ArticlePatch::new().body(title),
        5 => ArticlePatch::new().topic(topic),
        _ => ArticlePatch::new().rank(rank),
    };
    Ok(articles.update(&row.id, patch).await.map(drop)?)
}

async fn a_window_always_equals_a_fresh_query(case: Case) -> Outcome {
    let (db, mut dice) = (open(&case.url).await?, Dice::new(2026));
    let ([bob, abroad], own) = (strangers(&db), alice(&db));
    let mut windows: Vec<(Articles, Feed<Update<Article>>, Vec<Article>)> = Vec::new();
    for round in 0..50 {
        if round % 6 == 0 {
            let query = random_query(&own, &mut dice);
            windows.push((query.clone(), query.live().await?, Vec::new()));
        }
        for _ in 0..=dice.below(5) {
            random_write(dice.pick(&[&own, &own, &own, &bob, &abroad]), &mut dice).await?;
        }
        for (query, feed, window) in &mut windows {
            let fresh = query.clone().all().await?;
            while *window != fresh {
                let update = feed.next().await.unwrap()?;
                assert_ne!(update, Update::Reset);
                update.apply(window);
                assert!(window.iter().all(|row| row.user_id == "alice" && row.tenant_id == "acme"));
            }
        }
    }
    Ok(())
}

async fn a_window_keeps_to_its_declaration(case: Case) -> Outcome {
    let own = alice(&open(&case.url).await?);
    let query = || own.articles().query().limit(5);
    for (query, words) in [
        (own.articles().query(), "1 to 50"),
        (query().limit(51), "1 to 50"),
        (query().order_by(Article::TOPIC.asc()), "cannot sort by `topic`"),
        (query().filter(Article::BODY.eq("a")), "cannot filter by `body`"),
        (query().offset(1), "no offset"),
    ] {
        assert_fails!(query.live().await, Error::InvalidQuery(why) if why.contains(words));
    }
    assert_fails!(own.people().query().limit(1).live().await, Error::InvalidQuery(why) if why.contains("declare `live`"));
    Ok(())
}

async fn each_change_is_an_event_of_its_own_kind(case: Case) -> Outcome {
    let site = serve(&case).await?;
    let (articles, viewer) = (alice(&site.db).articles(), site.editor("alice"));
    let rows = articles
        .create_many(
            [("a", 1), ("b", 2), ("c", 3)]
                .map(|(title, rank)| NewArticle::new(title).rank(rank).note("secret")),
        )
        .await?;
    let mut reader = Reader::at(&viewer, "articles/_live?sort=rank&limit=2", "").await?;
    assert_eq!(reader.next().await?["data"][1]["title"], "b");
    let mut expect = async |expected: Json| -> Outcome {
        let event = reader.next().await?;
        assert_eq!(
            json!([event["type"], event["oldIndex"], event["newIndex"], event["row"]["title"]]),
            expected
        );
        assert!(!event.to_string().contains("secret"));
        Ok(())
    };
    for stranger in strangers(&site.db) {
        stranger.articles().create(NewArticle::new("theirs").rank(0)).await?;
    }
    articles.update(&rows[1].id, ArticlePatch::new().title("B")).await?;
    expect(json!(["update", 1, 1, "B"])).await?;
    articles.update(&rows[1].id, ArticlePatch::new().rank(0)).await?;
    expect(json!(["move", 1, 0, "B"])).await?;
    articles.delete(&rows[0].id).await?;
    expect(json!(["leave", 1, -1, null])).await?;
    expect(json!(["enter", -1, 1, "c"])).await?;

    viewer.get("articles/_live?sort=topic").await.refuses(400, "cannot sort");
    viewer.get("reviews/_live").await.is(403);
    site.anonymous().get("articles/_live").await.is(401);
    Ok(())
}

async fn the_generated_client_keeps_a_window(case: Case) -> Outcome {
    use super::client::{self, Repositories};
    let site = Site::serving(&case, BLUEPRINT, &[]).await?;
    let articles = Repositories::articles(&site.editor("alice").client());
    let query = articles
        .query()
        .filter(client::Article::RANK.gt(0))
        .order_by(client::Article::RANK.desc())
        .limit(2);
    let (mut updates, mut window) = (query.live().await?, Vec::new());
    for (rank, expected) in [(1, &[1][..]), (3, &[3, 1]), (0, &[3, 1]), (2, &[3, 2])] {
        articles.create(client::NewArticle::new("any").rank(rank)).await?;
        while !window
            .iter()
            .map(|row: &client::Article| row.rank.unwrap())
            .eq(expected.iter().copied())
        {
            updates.next().await.unwrap()?.apply(&mut window);
        }
    }
    Ok(())
}

async fn a_window_starts_again_when_its_entity_changes(case: Case) -> Outcome {
    let db = open(&case.url).await?;
    let tasks = |fields: &[&str]| {
        EntityDecl::dynamic("tasks")
            .fields(fields.iter().map(|name| FieldDecl::int(*name)))
            .live(LiveDecl::new())
    };
    db.ensure_dynamic(tasks(&["a"])).await?;
    let repo = db.tenant("acme").entity("tasks")?;
    let mut feed = repo.query().limit(5).live().await?;
    assert_eq!(feed.next().await.unwrap()?, Update::Snapshot(vec![]));
    db.ensure_dynamic(tasks(&["a", "b"])).await?;
    let row = repo.create(json!({"b": 2})).await?;
    assert_eq!(
        [feed.next().await.unwrap()?, feed.next().await.unwrap()?],
        [Update::Reset, Update::Snapshot(vec![row])]
    );
    Ok(())
}

async fn streams_end_when_the_database_is_closed(case: Case) -> Outcome {
    let db = open(&case.url).await?;
    let articles = alice(&db).articles();
    let mut window = articles.query().limit(5).live().await?;
    let mut deltas = articles.deltas(entigen::live::Channel::tenant()).await?;
    window.next().await.unwrap()?;
    let (update, delta, ()) = tokio::join!(window.next(), deltas.next(), db.close());
    assert!(update.unwrap().is_err() && delta.unwrap().is_err());
    assert!(window.next().await.is_none());
    Ok(())
}
