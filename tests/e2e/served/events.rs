//! Server-sent events.

use std::time::{Duration, SystemTime};

use entigen::client::{Notice, reqwest};
use entigen::http::axum::http::request::Parts;
use libtest_mimic::Failed;

use super::prelude::*;

tests!(on_both:
    only_committed_changes_are_sent_between_heartbeats,
    a_reader_that_falls_behind_is_told_how_far,
    a_stream_ends_when_its_credentials_do,
);

/// The text of an event stream.
pub struct Reader {
    response: reqwest::Response,
    unread: String,
}

impl Reader {
    pub async fn open(caller: &Visitor, table: &str) -> Result<Self, Failed> {
        Self::resume(caller, table, "").await
    }

    pub async fn resume(caller: &Visitor, table: &str, last_id: &str) -> Result<Self, Failed> {
        Self::at(caller, &format!("{table}/_events"), last_id).await
    }

    pub async fn at(caller: &Visitor, path: &str, last_id: &str) -> Result<Self, Failed> {
        let response = caller
            .request(Method::GET, path)
            .header("last-event-id", last_id)
            .send()
            .await?
            .error_for_status()?;
        assert_eq!(response.headers()["content-type"], "text/event-stream");
        Ok(Self { response, unread: String::new() })
    }

    /// The data of the next event.
    pub async fn next(&mut self) -> Result<Json, Failed> {
        if !self.unread.contains("data: ") {
            self.unread = self.until("data: ").await?;
        }
        let (data, rest) = self.unread.split_once("data: ").unwrap().1.split_once('\n').unwrap();
        let data = serde_json::from_str(data)?;
        self.unread = rest.to_owned();
        Ok(data)
    }

    pub async fn until(&mut self, words: &str) -> Result<String, Failed> {
        let mut text = String::new();
        while !(text.contains(words) && text.ends_with("\n\n")) {
            text += std::str::from_utf8(&self.response.chunk().await?.ok_or("the stream ended")?)?;
        }
        Ok(text)
    }
}

async fn only_committed_changes_are_sent_between_heartbeats(case: Case) -> Outcome {
    let site = Site::limited(&case, |limits| limits.heartbeat = Duration::from_millis(20)).await?;
    let visitor = site.anonymous();
    let mut reader = Reader::open(&visitor, "tags").await?;
    reader.until(": heartbeat").await?;
    visitor.post("tags/_batch", json!({"items": [{"name": "undone"}, {}]})).await.is(422);
    let name = "from Rust\n\nevent: forged";
    site.db.tags().create(NewTag::new(name)).await?;

    let text = reader.until("from Rust").await?;
    let lines: Vec<&str> =
        text.lines().filter(|line| !line.is_empty() && !line.starts_with(':')).collect();
    assert_eq!((lines.len(), lines[0]), (2, "event: entity.created"));
    let event: Json = serde_json::from_str(&lines[1]["data: ".len()..])?;
    assert_eq!(
        (&event["type"], &event["data"]["entity"], &event["data"]["record"]["name"]),
        (&json!("entity.created"), &json!("tags"), &json!(name))
    );
    Ok(())
}

async fn a_reader_that_falls_behind_is_told_how_far(case: Case) -> Outcome {
    let site = Site::limited(&case, |limits| limits.event_backlog = 2).await?;
    let mut events =
        super::client::Repositories::samples(&site.anonymous().client()).events().await?;
    // More than the socket's buffers hold, while nobody reads.
    site.db.samples().create_many(vec![NewSample::new().string("x".repeat(100_000)); 200]).await?;
    let (mut position, mut gaps) = (0, 0);
    while position < 200 {
        match events.next().await.unwrap()? {
            Notice::Created(sample) => {
                position += 1;
                assert_eq!(sample.id.to_string(), position.to_string());
            }
            Notice::Lagged(missed) => (position, gaps) = (position + missed, gaps + 1),
            other => panic!("{other:?}"),
        }
    }
    assert!(position == 200 && gaps > 0);
    site.db.samples().create(NewSample::new()).await?;
    assert!(matches!(events.next().await, Some(Ok(Notice::Created(_)))));
    Ok(())
}

async fn a_stream_ends_when_its_credentials_do(case: Case) -> Outcome {
    let briefly =
        |_: &Parts| Ok(Caller::user("a").until(SystemTime::now() + Duration::from_millis(50)));
    let site = Site::with(&case, |api| api.auth(briefly)).await?;
    assert_eq!(site.anonymous().get("authors/_events").await.text, ": subscribed authors\n\n");
    Ok(())
}
