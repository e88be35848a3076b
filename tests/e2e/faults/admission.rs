//! More callers than the limits allow.

use std::sync::Arc;

use entigen::http::{Endpoint, Limits};
use tokio::sync::Semaphore;

use super::prelude::*;
use crate::served::events::Reader;
use crate::served::site::Answer;

tests!(on_both: requests_past_a_limit_are_told_to_retry, streams_of_every_kind_are_counted_until_they_close);

pub async fn assert_told_to_retry(
    caller: &Visitor,
    path: &str,
    status: u16,
    words: &str,
) -> Outcome {
    let response = caller.request(Method::GET, path).send().await?;
    assert_eq!(response.status(), status);
    assert_eq!(response.headers()["retry-after"], "1");
    let text = response.text().await?;
    assert!(text.contains(words), "{text}");
    Ok(())
}

async fn requests_past_a_limit_are_told_to_retry(case: Case) -> Outcome {
    let arrived = Arc::new(Semaphore::new(0));
    let released = Arc::new(Semaphore::new(0));
    let signals = (arrived.clone(), released.clone());
    let wait = Endpoint::new(Method::GET, "wait", move |_| {
        let (arrived, released) = signals.clone();
        async move {
            arrived.add_permits(1);
            Ok(released.acquire().await.is_ok())
        }
    });
    let mut limits = Limits::default();
    limits.requests = 5;
    limits.requests_per_caller = 2;
    let site = Site::with(&case, |api| api.limits(limits).endpoint(wait.public())).await?;
    let mut waiting = Vec::new();
    let mut start = async |caller: &Visitor| {
        waiting.push(tokio::spawn(Answer::to(caller.request(Method::GET, "wait"))));
        arrived.acquire().await.map(|permit| permit.forget())
    };
    for caller in [site.editor("ann"), site.anonymous()] {
        start(&caller).await?;
        start(&caller).await?;
        assert_told_to_retry(&caller, "tags", 429, "at most 2 requests").await?;
    }
    site.editor("bob").get("tags").await.is(200);
    start(&site.editor("bob")).await?;
    assert_told_to_retry(&site.editor("cy"), "tags", 503, "limit of 5 requests").await?;
    site.anonymous().get("/healthz").await.is(200);

    released.add_permits(1);
    for request in waiting {
        request.await?.is(200);
    }
    site.editor("ann").get("tags").await.is(200);
    Ok(())
}

async fn streams_of_every_kind_are_counted_until_they_close(case: Case) -> Outcome {
    let mut limits = Limits::default();
    limits.requests_per_caller = 1;
    limits.streams = 5;
    limits.streams_per_caller = 4;
    let site = Site::of(&case, registry()?, |api| api.limits(limits)).await?;
    let ann = site.editor("ann");
    let pad = ann.create("pads", json!({"title": "t"})).await;
    let document = format!("pads/{pad}/_document/_events");
    let paths = ["articles/_events", "articles/_subscribe", "articles/_live", &document];
    let mut open = Vec::new();
    for path in paths {
        open.push(Reader::at(&ann, path, "").await?);
    }
    for path in paths {
        assert_told_to_retry(&ann, path, 429, "at most 4 open streams").await?;
    }
    let _bobs = Reader::open(&site.editor("bob"), "articles").await?;
    assert_told_to_retry(&site.editor("cy"), paths[0], 503, "limit of 5 open streams").await?;
    ann.get("articles").await.is(200);

    open.pop();
    eventually(async || Ok(Reader::open(&ann, "articles").await.is_ok())).await
}
