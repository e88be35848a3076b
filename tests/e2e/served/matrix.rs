//! Every surface and operation, by every kind of caller, against one row of Alice's.

use entigen::client::reqwest::multipart::{Form, Part};

use super::events::Reader;
use super::prelude::*;
use super::site::{Answer, PNG};

tests!(on_both: no_surface_leaks_with_compiled_entities, no_surface_leaks_with_the_serve_command);

/// Is in each value of the row.
const MARK: &str = "classified";

async fn no_surface_leaks_with_compiled_entities(case: Case) -> Outcome {
    check(Site::start(&case).await?).await
}

async fn no_surface_leaks_with_the_serve_command(case: Case) -> Outcome {
    check(Site::uncompiled(&case).await?).await
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Expect {
    /// Refused at the gate with this status.
    Refusal(u16),
    /// Let in, to find nothing.
    Nothing,
    /// May read the row, and no more.
    Reading,
    Everything,
}

async fn check(site: Site) -> Outcome {
    let alice = site.editor("alice");
    let author = alice.create("authors", json!({"name": "Ann"})).await;
    let tag = alice.create("tags", json!({"name": "shared"})).await;
    let trashed = alice.create("documents", json!({"title": MARK, "authorId": author})).await;
    alice.delete(&format!("documents/{trashed}")).await.is(204);
    let id = alice.create("documents", json!({"title": MARK, "authorId": author})).await;
    let file = Form::new().part("attachment", Part::text(MARK).file_name("a.txt"));
    Answer::to(alice.request(Method::PATCH, &format!("documents/{id}")).multipart(file))
        .await
        .is(200);
    let docs = site.db.tenant("acme").owner("alice").docs();
    docs.link(&entigen::Id::new(&id), Doc::TAGS, [entigen::Id::new(tag)]).await?;

    let callers = [
        (site.anonymous(), Expect::Refusal(401)),
        (site.claiming(json!({"sub": "alice", "roles": ["admin"]})), Expect::Refusal(401)),
        (site.claiming(json!({"sub": "alice", "tenant": "acme"})), Expect::Refusal(403)),
        (site.editor("bob"), Expect::Nothing),
        (
            site.claiming(json!({"sub": "alice", "tenant": "rival", "roles": ["admin"]})),
            Expect::Nothing,
        ),
        (
            site.claiming(json!({"sub": "audrey", "tenant": "acme", "roles": ["auditor"]})),
            Expect::Reading,
        ),
        (alice, Expect::Everything),
    ];
    for (caller, expect) in &callers {
        reads(caller, *expect, &id, &trashed).await;
        events(&site, caller, *expect, &id).await?;
        let before = docs.query().with_trashed().all().await?;
        writes(caller, *expect, &id, &trashed).await;
        assert_eq!(
            docs.query().with_trashed().all().await? == before,
            *expect != Expect::Everything
        );
    }
    Ok(())
}

async fn reads(caller: &Visitor, expect: Expect, id: &str, trashed: &str) {
    let may_read = matches!(expect, Expect::Reading | Expect::Everything);
    let has = json!({"has": "docs", "where": {"field": "title", "value": MARK}});
    // Each with the status for a caller who finds nothing, and what only a reader may see.
    let paths = [
        ("documents".to_owned(), 200, MARK),
        ("documents?limit=1&page=9".to_owned(), 200, "\"total\":1"),
        ("documents?cursor=".to_owned(), 200, MARK),
        ("documents?stream=true".to_owned(), 200, MARK),
        ("documents?trashed=only".to_owned(), 200, MARK),
        (format!("documents?search={MARK}"), 200, MARK),
        (format!("documents?q=title=={MARK},id=={id}"), 200, MARK),
        (format!("documents/{id}"), 404, MARK),
        (format!("documents/{id}?include=author&fields=title"), 404, MARK),
        (format!("documents/{trashed}?trashed=true"), 404, MARK),
        (format!("documents/{id}/files/attachment"), 404, MARK),
        ("authors?include=docs".to_owned(), 200, MARK),
        ("tags?include=docs".to_owned(), 200, MARK),
        ("tags?include=docs.author.docs".to_owned(), 200, "Ann"),
        (format!("authors?docs.title={MARK}"), 200, "Ann"),
        (format!("tags?q=docs.title=={MARK}"), 200, "shared"),
        (format!("tags?where={has}"), 200, "shared"),
    ];
    for (path, empty, secret) in paths {
        let answer = caller.get(&path).await;
        let status = if let Expect::Refusal(status) = expect {
            status
        } else if may_read {
            200
        } else {
            empty
        };
        assert_eq!(
            (answer.status, answer.text.contains(secret)),
            (status, may_read),
            "{expect:?} {path}: {}",
            answer.text
        );
    }
    let tools = [
        ("docs_list", json!({}), MARK),
        ("docs_get", json!({"id": id}), MARK),
        ("tags_list", json!({"include": "docs"}), MARK),
        ("tags_list", json!({"docs.title": MARK}), "shared"),
    ];
    for (name, arguments, secret) in tools {
        assert_eq!(
            caller.tool(name, arguments).await.text.contains(secret),
            may_read,
            "{expect:?} {name}"
        );
    }
    let is_admitted = !matches!(expect, Expect::Refusal(_));
    assert_eq!(caller.tool_names().await.iter().any(|name| name.starts_with("docs_")), is_admitted);
    assert_eq!(
        caller.get("/openapi.json").await.text.contains("pageCount"),
        is_admitted,
        "{expect:?}"
    );
}

async fn events(site: &Site, caller: &Visitor, expect: Expect, id: &str) -> Outcome {
    if let Expect::Refusal(status) = expect {
        caller.get("documents/_events").await.is(status);
        return Ok(());
    }
    let mut reader = Reader::open(caller, "documents").await?;
    site.editor("alice").patch(&format!("documents/{id}"), json!({"body": MARK})).await.is(200);
    // The caller's own write marks the point by which a leak would have come.
    let own = caller.create("documents", json!({"title": "own"})).await;
    assert_eq!(reader.until(&own).await?.contains(MARK), expect != Expect::Nothing);
    caller.delete(&format!("documents/{own}")).await.is(204);
    Ok(())
}

async fn writes(caller: &Visitor, expect: Expect, id: &str, trashed: &str) {
    let (path, change) = (format!("documents/{id}"), json!({"id": id, "title": "changed"}));
    let restore = async |id: &str| {
        Answer::to(caller.request(Method::POST, &format!("documents/{id}/restore"))).await
    };
    let picture = Form::new().part("cover", Part::bytes(PNG).file_name("a.png"));
    let rest = [
        caller.patch(&path, change.clone()).await,
        caller.patch(&path, json!({})).await,
        caller.send(Method::PUT, &path, change.clone()).await,
        Answer::to(caller.request(Method::PATCH, &path).multipart(picture)).await,
        caller.patch("documents/_batch", json!({"items": [change]})).await,
        caller.delete(&path).await,
        restore(id).await,
        caller.send(Method::DELETE, "documents/_batch", json!({"ids": [id]})).await,
        restore(trashed).await,
    ];
    let tools = [
        caller.tool("docs_update", json!({"id": trashed, "title": "changed"})).await,
        caller.tool("docs_delete", json!({"id": trashed})).await,
    ];
    let (by_rest, by_tool) = match expect {
        Expect::Refusal(status) => (status..=status, 0..=0),
        Expect::Nothing | Expect::Reading => (404..=404, 404..=404),
        Expect::Everything => (200..=204, 200..=200),
    };
    assert!(rest.iter().all(|answer| by_rest.contains(&answer.status)), "{expect:?}: {rest:#?}");
    assert!(tools.iter().all(|answer| by_tool.contains(&answer.status)), "{expect:?}: {tools:#?}");
    if let Expect::Refusal(status) = expect {
        caller.post("documents", change.clone()).await.is(status);
        caller.post("documents/_batch", json!({"items": [change]})).await.is(status);
        caller.tool("docs_create", change).await.is(0);
    }
}
