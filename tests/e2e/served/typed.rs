//! The generated client, against compiled entities and against `entigen serve`.

use std::time::Duration;

use entigen::client::{Error, Notice, Upload};
use entigen::{Id, json};

use super::client::*;
use super::site::{PNG, Site};
use crate::harness::{Case, Outcome};

tests!(on_both: works_with_compiled_entities, works_with_the_serve_command, reports_timeouts_and_dead_servers);

async fn works_with_compiled_entities(case: Case) -> Outcome {
    exercise(Site::start(&case).await?).await
}

async fn works_with_the_serve_command(case: Case) -> Outcome {
    exercise(Site::uncompiled(&case).await?).await
}

async fn exercise(mut site: Site) -> Outcome {
    rows_and_events(&site).await?;
    every_type(&site).await?;
    queries(&site).await?;
    batches(&site).await?;
    uploads(&site).await?;
    errors(&site).await?;
    let mut events = site.editor("alice").client().docs().events().await?;
    site.stop().await?;
    assert!(events.next().await.is_none());
    Ok(())
}

async fn rows_and_events(site: &Site) -> Outcome {
    let docs = site.editor("alice").client().docs();
    let mut events = docs.events().await?;
    let created = docs.create(NewDoc::new("First").body("text")).await?;
    assert_eq!(
        (created.status, docs.get(&created.id).await?),
        (Some(DocStatus::Draft), created.clone())
    );
    let id = &created.id;

    let kept = docs.update(id, DocPatch::new().title("Second")).await?;
    let cleared = docs.update(id, DocPatch::new().clear_body()).await?;
    assert_eq!(
        (kept.body.as_deref(), cleared.body.as_deref(), cleared.title.as_str()),
        (Some("text"), None, "Second")
    );

    docs.delete(id).await?;
    assert_eq!(
        (docs.find(id).await?, docs.count().await?, docs.query().only_trashed().count().await?),
        (None, 0, 1)
    );
    let restored = docs.restore(id).await?;
    for expected in [
        Notice::Created(created.clone()),
        Notice::Updated(kept),
        Notice::Updated(cleared),
        Notice::Deleted(id.clone()),
        Notice::Updated(restored),
    ] {
        assert_eq!(events.next().await.transpose()?, Some(expected));
    }
    assert_eq!(docs.create(NewDoc::new("No default").clear_status()).await?.status, None);
    Ok(())
}

async fn every_type(site: &Site) -> Outcome {
    let samples = site.anonymous().client().samples();
    let new = NewSample::new()
        .string("a&b=c, \"d\" 100%_\\ é\n")
        .int(i64::MAX)
        .float(0.1 + 0.2)
        .decimal("12345678901234567.89".parse::<entigen::Decimal>()?)
        .bool(false)
        .r#enum(SampleEnum::No)
        .uuid(entigen::Uuid::new_v4())
        .timestamp("2026-01-02T03:04:05.678901Z".parse::<entigen::Timestamp>()?)
        .date("2026-02-28".parse::<entigen::Date>()?)
        .page(7);
    for value in [json!({"a_b": [1, null]}), json!("123"), json!("hi"), json!(false)] {
        let created = samples.create(new.clone().json(value.clone())).await?;
        assert_eq!(
            (&created.json, samples.get(&created.id).await?),
            (&Some(value), created.clone())
        );
    }
    samples.create(NewSample::new()).await?;
    let filters = [
        Sample::STRING.eq(new.string.clone().unwrap()),
        Sample::STRING.contains("100%_\\"),
        Sample::INT.eq(i64::MAX),
        Sample::FLOAT.eq(0.1 + 0.2),
        Sample::DECIMAL.eq(new.decimal.unwrap()),
        Sample::BOOL.eq(false),
        Sample::ENUM.eq(SampleEnum::No),
        Sample::UUID.eq(new.uuid.unwrap()),
        Sample::TIMESTAMP.eq(new.timestamp.unwrap()),
        Sample::DATE.eq(new.date.unwrap()),
        Sample::PAGE.is_in([7, 8]),
    ];
    for filter in filters {
        assert_eq!(samples.query().filter(filter.clone()).count().await?, 4, "{filter:?}");
        assert_eq!(samples.query().filter(!filter).count().await?, 0);
    }
    Ok(())
}

async fn queries(site: &Site) -> Outcome {
    let api = site.editor("carol").client();
    let (ann, bo) = (
        api.authors().create(NewAuthor::new("Ann")).await?,
        api.authors().create(NewAuthor::new("Bo")).await?,
    );
    let folder = api.folders().create(NewFolder::new("Inbox")).await?;
    let doc = |nth: i64| {
        NewDoc::new(format!("doc {nth:03}"))
            .page_count(nth)
            .author_id(ann.id.clone())
            .folder_id(folder.id.clone())
    };
    for start in [0, 100, 200] {
        api.docs().create_many((start..230.min(start + 100)).map(doc)).await?;
    }
    let counts = |docs: &[Doc]| docs.iter().map(|doc| doc.page_count.unwrap()).collect::<Vec<_>>();
    let falling = api.docs().query().order_by(Doc::PAGE_COUNT.desc());
    assert_eq!(counts(&falling.clone().all().await?), Vec::from_iter((0..230).rev()));
    assert_eq!(
        counts(&falling.clone().offset(10).limit(150).all().await?),
        Vec::from_iter((70..220).rev())
    );

    let list = falling
        .clone()
        .filter(Doc::PAGE_COUNT.lt(5).or(Doc::TITLE.ends_with("229")))
        .limit(2)
        .list()
        .await?;
    assert_eq!((counts(&list.items), list.total), (vec![229, 4], 6));
    assert_eq!(falling.clone().filter(Doc::ID.is_in(Vec::<Id<Doc>>::new())).count().await?, 0);
    assert_eq!(counts(&falling.clone().search("007 DOC").all().await?), [7]);

    let first = falling.clone().page(2).await?;
    let second = falling.clone().after(first.next.clone()).page(2).await?;
    let back = falling.clone().before(second.previous.unwrap()).page(2).await?;
    assert_eq!(
        (counts(&second.items), back.items, back.previous),
        (vec![227, 226], first.items, None)
    );

    let few = Author::DOCS
        .filter(Doc::PAGE_COUNT.lt(2))
        .order_by(Doc::PAGE_COUNT.desc())
        .with(Doc::FOLDER);
    let authors = api.authors().query().order_by(Author::NAME.asc()).with(few).all().await?;
    let loaded: Vec<_> =
        authors[0].1.iter().map(|(doc, folder)| (doc.page_count, folder.clone())).collect();
    assert_eq!(
        (loaded, &authors[1]),
        (vec![(Some(1), Some(folder.clone())), (Some(0), Some(folder))], &(bo.clone(), vec![]))
    );
    assert_eq!(
        api.authors().query().has(Author::DOCS.filter(Doc::PAGE_COUNT.eq(3))).all().await?,
        [ann]
    );
    assert_eq!(api.authors().query().lacks(Author::DOCS).all().await?, [bo]);
    Ok(())
}

async fn batches(site: &Site) -> Outcome {
    let tags = site.anonymous().client().tags();
    let made = tags.create_many(["b", "a"].map(NewTag::new)).await?;
    assert_fails!(tags.create_many(["c", "a"].map(NewTag::new)).await, Error::Conflict { fields, .. } if fields == ["name"]);
    assert_fails!(tags.create_many(["c", ""].map(NewTag::new)).await,
        Error::Validation(errors) if errors.iter().all(|error| error.index == Some(1)));
    let renamed = tags
        .update_many(made.iter().map(|tag| (&tag.id, TagPatch::new().name(tag.name.repeat(2)))))
        .await?;
    assert_eq!(renamed.iter().map(|tag| tag.name.as_str()).collect::<Vec<_>>(), ["bb", "aa"]);
    assert_eq!((tags.create_many([]).await?, tags.query().all().await?), (vec![], renamed));
    tags.delete_many(made.iter().map(|tag| &tag.id)).await?;
    assert_eq!(tags.count().await?, 0);
    Ok(())
}

async fn uploads(site: &Site) -> Outcome {
    let docs = site.editor("dan").client().docs();
    let doc = docs
        .create_with_files(NewDoc::new("Pictured").clear_status(), [Upload::new(Doc::COVER, PNG)])
        .await?;
    let doc = docs.upload(&doc.id, Doc::ATTACHMENT, "some notes").await?;
    assert_eq!((doc.status, docs.download(&doc.id, Doc::COVER).await?), (None, PNG.to_vec()));
    assert_eq!(docs.download(&doc.id, Doc::ATTACHMENT).await?, b"some notes");
    assert_eq!(site.stored_files(), 2);
    Ok(())
}

async fn errors(site: &Site) -> Outcome {
    let docs = site.editor("eve").client().docs();
    assert_fails!(site.anonymous().client().docs().count().await, Error::Unauthorized(_));
    assert_fails!(site.claiming(json!({"sub": "eve", "tenant": "acme"})).client().docs().count().await,
        Error::Forbidden(message) if message.contains("docs:read"));
    assert_fails!(docs.create(NewDoc::new("x").page_count(-1)).await,
        Error::Validation(errors) if errors.iter().map(|error| &error.field).eq(["page_count"]));
    assert_fails!(
        docs.create_many(vec![NewDoc::new("x"); 101]).await,
        Error::Status { status: 400, .. }
    );
    assert_fails!(docs.query().limit(1).page(1).await, Error::Invalid(_));
    let writer = site
        .claiming(json!({"sub": "eve", "tenant": "acme", "permissions": ["docs:write"]}))
        .client()
        .docs();
    let doc = writer.create(NewDoc::new("before")).await?;
    assert_fails!(
        writer.update(&doc.id, DocPatch::new().title("after")).await,
        Error::WrittenUnseen
    );
    assert_eq!(docs.get(&doc.id).await?.title, "after");
    for id in ["nothing", "", "..", "_events", "a/b?c#d", "../tags"] {
        assert_fails!(docs.get(&Id::new(id)).await, Error::NotFound);
    }
    Ok(())
}

async fn reports_timeouts_and_dead_servers(case: Case) -> Outcome {
    let mut registry = super::entities::registry()?;
    registry.hooks::<super::entities::Tag>().before_create(|_, _| std::future::pending());
    let site = Site::of(&case, registry, |api| api).await?;
    let hasty = site.anonymous().client().with_timeout(Duration::from_millis(50));
    assert_fails!(hasty.tags().create(NewTag::new("never")).await, Error::Timeout);

    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    let tags = connect(&format!("http://{}", listener.local_addr()?))?.tags();
    let (answer, ()) = tokio::join!(tags.count(), async { drop(listener.accept().await) });
    assert_fails!(answer, Error::Transport(_));
    assert_fails!(connect("example"), Error::Invalid(_));
    Ok(())
}
