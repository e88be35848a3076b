//! URLs as people mistype them, and callers' text in the log.

use entigen::http::Endpoint;
use entigen::http::axum::extract::Request;
use entigen::http::axum::middleware::{Next, from_fn};
use entigen::http::axum::response::IntoResponse;
use entigen::http::axum::{Router, routing};

use super::dynamic::{admin, descriptor};
use super::prelude::*;
use crate::harness::logged;

tests!(on_both:
    a_trailing_slash_is_as_none,
    middleware_and_an_apps_own_routes_keep_their_meaning_with_a_slash,
    a_raw_plus_in_a_timestamp_gets_a_hint,
    a_callers_newline_starts_no_line_in_the_log,
);

async fn a_trailing_slash_is_as_none(case: Case) -> Outcome {
    let echo = Endpoint::new(Method::GET, "echo/{first}/{second}", async |call| {
        Ok([call.param::<String>("first")?, call.param("second")?])
    });
    let site = Site::with(&case, |api| api.endpoint(echo.public())).await?;
    let alice = site.editor("alice");
    admin(&site).send(Method::PUT, "_entities/orders/", descriptor()).await.json["data"]
        .as_object()
        .ok_or("the entity was not defined")?;
    let doc = alice.create("documents/", json!({"title": "t"})).await;
    let order = alice.create("ds_orders/", json!({"sku": "a"})).await;
    for (path, query) in [
        ("documents", "?title=t&fields=title"),
        (&format!("documents/{doc}"), ""),
        ("ds_orders", "?sku=a"),
        (&format!("ds_orders/{order}"), ""),
        ("echo/a/b", ""),
        ("/healthz", ""),
        ("/openapi.json", ""),
    ] {
        let usual = alice.get(&format!("{path}{query}")).await.is(200);
        assert_eq!(alice.get(&format!("{path}/{query}")).await.is(200), usual);
    }
    alice.post("tags/_batch/", json!({"items": [{"name": "a"}]})).await.is(200);
    alice.delete("documents/").await.is(405);
    alice.delete(&format!("documents/{doc}/")).await.is(204);
    alice.get("documents//").await.is(404);
    alice.get("nothing/").await.is(404);
    Ok(())
}

async fn middleware_and_an_apps_own_routes_keep_their_meaning_with_a_slash(case: Case) -> Outcome {
    let close_samples = async |request: Request, next: Next| match request.uri().path() {
        "/api/samples" => ApiError::forbidden("closed").into_response(),
        _ => next.run(request).await,
    };
    let own = Router::new().route("/api/tags/", routing::get(async || "own"));
    let site = Site::with(&case, |api| {
        api.routes(own).middleware(move |routes| routes.layer(from_fn(close_samples)))
    })
    .await?;
    site.anonymous().get("samples/").await.refuses(403, "closed");
    assert_eq!(site.anonymous().get("tags/").await.text, "own");

    // axum panics if two routers have the same route.
    let api = Api::new(site.db.clone())
        .auth(|_: &entigen::http::axum::http::request::Parts| Ok(Caller::anonymous()));
    let later = Router::new().route("/healthz/", routing::get(async || "own"));
    assert!(api.router()?.merge(later).has_routes());
    Ok(())
}

async fn a_raw_plus_in_a_timestamp_gets_a_hint(case: Case) -> Outcome {
    let site = Site::start(&case).await?;
    let visitor = site.anonymous();
    visitor.create("samples", json!({"timestamp": "2026-03-01T00:00:00Z"})).await;
    for query in [
        "timestamp_gt=2026-03-01T00:30:00+02:00",
        "timestamp_in=2026-03-01T02:00:00.000+02:00",
        "q=timestamp=gt=2026-03-01T00:30:00+02:00",
        r#"where={"field":"timestamp","op":"gt","value":"2026-03-01T00:30:00+02:00"}"#,
    ] {
        visitor.get(&format!("samples?{query}")).await.refuses(400, "`%2B`");
        let escaped = query.replace('+', "%2B");
        assert_eq!(visitor.get(&format!("samples?{escaped}")).await.is(200)["total"], 1);
    }
    let other = visitor.get("samples?timestamp_gt=soon&string=a+b").await;
    assert!(other.status == 400 && !other.text.contains("%2B"), "{other:?}");
    Ok(())
}

async fn a_callers_newline_starts_no_line_in_the_log(case: Case) -> Outcome {
    let failure = entigen::Error::other("no row `a\nforged`");
    let (_, log) = logged(async { ApiError::from(failure) }).await;
    assert!(log.lines().count() == 1 && log.contains(r"a\nforged"), "{log}");

    let mut site = Site::uncompiled(&case).await?;
    let user = site.editor("a\nforged");
    user.get("documents/a%0Aforged").await.is(404);
    user.get("documents/a/files/%0D%0Aforged").await.is(404);
    let ping = json!({"jsonrpc": "2.0", "id": "a\nforged", "method": "none\nforged"});
    let request = user.request(Method::POST, "/mcp").json(&ping);
    request.header("accept", "application/json, text/event-stream").send().await?;
    site.stop().await?;
    let log = site.log()?;
    assert!(log.contains("%0Aforged") && !log.contains("\nforged"), "{log}");
    Ok(())
}
