//! Publishing to NATS JetStream.

use std::ops::RangeInclusive;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak};
use std::time::Duration;

use async_nats::jetstream::context::{CreateStreamErrorKind, PublishErrorKind};
use async_nats::jetstream::message::PublishMessage;
use async_nats::jetstream::{self, ErrorCode};
use async_nats::{Client, ConnectOptions, ServerAddr};
use futures_util::StreamExt;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use tokio::runtime::Handle;
use tokio::task::AbortHandle;

use super::{Event, Outbox, Relay};
use crate::engine::Engine;
use crate::{Error, Result};

const KEPT_FOR: Duration = Duration::from_secs(7 * 24 * 3600);
/// The sizes that are tried for a stream, largest first, where the account requires one.
const SIZES: RangeInclusive<i64> = 1 << 20..=1 << 30;
/// A subject gives dots, wildcards and spaces a meaning.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_');
/// Stands for the tenant of a shared entity. No escaped name is spelled so.
const NO_TENANT: &str = "~";
/// Well within the relay's own limit, so that a silent server counts as an outage.
const PATIENCE: Duration = Duration::from_secs(5);

/// A JetStream stream to publish events to, under `<name>.<tenant>.<entity>.<kind>`.
#[derive(Debug, Clone)]
#[must_use]
pub struct Nats {
    client: Client,
    name: String,
    max_bytes: Option<i64>,
}

impl Nats {
    /// Connects to `url`, such as `nats://user:password@host:4222`, or to any of a comma list. A
    /// server that is down is no error: events wait in the outbox until it is back.
    pub async fn connect(url: &str) -> Result<Self> {
        // The URL is not repeated, because it may hold a password.
        let servers: Vec<ServerAddr> =
            (url.split(',').map(str::parse).collect::<Result<_, _>>())
                .map_err(|_| Error::other("a NATS URL must be like `nats://host:4222`"))?;
        let decoded = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let options = match servers.first().map(|server| (server.username(), server.password())) {
            Some((Some(user), Some(password))) => {
                ConnectOptions::with_user_and_password(decoded(user), decoded(password))
            }
            Some((Some(token), None)) => ConnectOptions::with_token(decoded(token)),
            _ => ConnectOptions::new(),
        };
        options
            .retry_on_initial_connect()
            .connect(servers)
            .await
            .map(Self::new)
            .map_err(Error::other)
    }

    /// Uses a client of your own.
    pub fn new(client: Client) -> Self {
        Self { client, name: "entigen".to_owned(), max_bytes: None }
    }

    /// Names the stream, and starts its subjects. The default is `entigen`. If there is no such
    /// stream, one is made that keeps events on disk for seven days.
    pub fn stream(mut self, name: &str) -> Self {
        self.name = token(name);
        self
    }

    /// Limits the size of the stream that is made, past which it drops its oldest events. By default
    /// it has no limit or, if the account requires one, as much of 1 GiB as that allows.
    pub fn max_bytes(mut self, bytes: u64) -> Self {
        self.max_bytes = Some(bytes.try_into().unwrap_or(i64::MAX));
        self
    }

    fn subjects(&self) -> String {
        format!("{}.>", self.name)
    }
}

fn token(text: &str) -> String {
    utf8_percent_encode(text, ESCAPED).to_string()
}

struct Publisher {
    nats: Nats,
    context: jetstream::Context,
    /// Cleared by any failure, since a server may come back without its streams.
    has_stream: AtomicBool,
    listener: AbortHandle,
}

pub(super) async fn start(outbox: &Outbox, nats: Nats) -> Result<Relay> {
    let engine = &outbox.session.engine;
    let listener = engine
        .tasks
        .spawn(&Handle::current(), listen(Arc::downgrade(engine), nats.clone()))
        .abort_handle();
    let mut context = jetstream::new(nats.client.clone());
    context.set_timeout(PATIENCE);
    let publisher = Arc::new(Publisher { context, nats, has_stream: false.into(), listener });
    // Those who consume from the stream should find it there before the first event.
    if let Err(error) = publisher.find_stream().await {
        tracing::warn!(%error, "events will wait in the outbox");
    }
    outbox
        .start(Box::new(move |events| {
            let (publisher, event) = (publisher.clone(), events[0].clone());
            Box::pin(async move { publisher.publish(&event).await })
        }))
        .await
}

/// A message only says that there is something to read: the database stays the one source of events.
async fn listen(engine: Weak<Engine>, nats: Nats) {
    let Ok(mut messages) = nats.client.subscribe(nats.subjects()).await else {
        return;
    };
    while let Some(engine) = messages.next().await.and_then(|_| engine.upgrade()) {
        engine.stir_outbox();
    }
}

fn outage(cause: impl std::fmt::Display) -> Error {
    Error::unavailable(format!("NATS JetStream cannot be reached: {cause}"))
}

/// Events wait as in an outage, since the server's settings can be changed.
fn refused(what: &str, cause: &jetstream::Error) -> Error {
    Error::unavailable(format!("NATS JetStream refuses {what}: {cause}"))
}

impl Publisher {
    async fn find_stream(&self) -> Result<()> {
        let mut max_bytes = self.nats.max_bytes;
        while !self.has_stream.load(Ordering::Relaxed) {
            let Some(refusal) = self.try_stream(max_bytes).await? else {
                self.has_stream.store(true, Ordering::Relaxed);
                break;
            };
            let is_ours_to_shrink = |bytes| self.nats.max_bytes.is_none() && bytes > *SIZES.start();
            max_bytes = match (refusal.error_code(), max_bytes) {
                (ErrorCode::STREAM_MAX_BYTES_REQUIRED, None) => Some(*SIZES.end()),
                (
                    ErrorCode::STREAM_MAX_STREAM_BYTES_EXCEEDED
                    | ErrorCode::STORAGE_RESOURCES_EXCEEDED,
                    Some(bytes),
                ) if is_ours_to_shrink(bytes) => Some(bytes / 2),
                (_, Some(bytes)) => {
                    return Err(refused(
                        &format!("a stream with a `max_bytes` of {bytes}"),
                        &refusal,
                    ));
                }
                (_, None) => return Err(refused("to make the stream", &refusal)),
            };
        }
        Ok(())
    }

    /// Finds or makes the stream, or returns why the server will not.
    async fn try_stream(&self, max_bytes: Option<i64>) -> Result<Option<jetstream::Error>> {
        let config = jetstream::stream::Config {
            name: self.nats.name.clone(),
            subjects: vec![self.nats.subjects()],
            max_age: KEPT_FOR,
            max_bytes: max_bytes.unwrap_or_default(),
            ..Default::default()
        };
        let stream = tokio::time::timeout(PATIENCE, self.context.get_or_create_stream(config));
        let Err(error) = stream.await.map_err(outage)? else {
            return Ok(None);
        };
        match error.kind() {
            CreateStreamErrorKind::JetStream(refusal) => Ok(Some(refusal)),
            _ => Err(outage(error)),
        }
    }

    /// Waits for the server to have stored the event, so that the next cannot overtake it.
    async fn publish(&self, event: &Event) -> Result<()> {
        self.find_stream().await?;
        let tenant = event.tenant_id.as_deref().map_or_else(|| NO_TENANT.to_owned(), token);
        let subject =
            format!("{}.{tenant}.{}.{}", self.nats.name, token(&event.entity), event.kind.as_str());
        let message =
            PublishMessage::build().message_id(&event.id).payload(event.to_json()?.into());
        let Err(error) = async { self.context.send_publish(subject, message).await?.await }.await
        else {
            return Ok(());
        };
        let refusal = std::error::Error::source(&error)
            .and_then(|cause| cause.downcast_ref::<jetstream::Error>());
        if error.kind() == PublishErrorKind::MaxPayloadExceeded
            || refusal.is_some_and(|refusal| {
                refusal.error_code() == ErrorCode::STREAM_MESSAGE_EXCEEDS_MAXIMUM
            })
        {
            return Err(Error::rejected(error.to_string()));
        }
        self.has_stream.store(false, Ordering::Relaxed);
        Err(refusal.map_or_else(|| outage(&error), |refusal| refused("an event", refusal)))
    }
}

impl Drop for Publisher {
    fn drop(&mut self) {
        self.listener.abort();
    }
}
