//! The events of versioned entities, and their delivery.
//!
//! Each write adds its event to a table, in its own transaction. Once committed, events are numbered
//! in one sequence, through which each named consumer moves at its own pace.
//!
//! ```no_run
//! # async fn example(db: entigen::Db) -> entigen::Result<()> {
//! let relay = db.outbox("audit").relay(async |event| {
//!     println!("{} {} is at version {}", event.name(), event.row_id, event.version);
//!     Ok(())
//! }).await?;
//! # Ok(())
//! # }
//! ```

mod event;
pub(crate) mod feed;
pub(crate) mod log;
#[cfg(feature = "nats")]
mod nats;
mod progress;
mod relay;

use std::sync::Arc;
use std::time::Duration;

#[cfg(feature = "nats")]
pub use async_nats;
pub use event::{Event, SetAside};
#[cfg(feature = "nats")]
pub use nats::Nats;
use progress::Progress;
pub use relay::Relay;
use relay::{Handler, Patience};

use crate::Result;
use crate::engine::Session;

/// The outbox as one named consumer sees it. It spans all tenants.
///
/// The database keeps each consumer's place, so replicas that use one name share the work, and a
/// restart goes on where the last run stopped.
#[derive(Clone)]
#[must_use]
pub struct Outbox {
    session: Session,
    consumer: Arc<str>,
    patience: Patience,
}

impl Outbox {
    pub(crate) fn new(session: &Session, consumer: &str) -> Self {
        let patience = Patience {
            attempts: 8,
            first_pause: Duration::from_millis(100),
            timeout: Duration::from_secs(30),
            takes_pages: false,
        };
        Self { session: Session::new(session.engine.clone()), consumer: consumer.into(), patience }
    }

    /// How often to try an event before it is set aside. The default is 8.
    pub fn max_attempts(mut self, attempts: u32) -> Self {
        self.patience.attempts = attempts.max(1);
        self
    }

    /// The pause after the first failure, which then doubles, up to 5 s. The default is 100 ms.
    pub fn retry_after(mut self, pause: Duration) -> Self {
        self.patience.first_pause = pause;
        self
    }

    /// How long one attempt may take before it counts as failed. The default is 30 s.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.patience.timeout = timeout;
        self
    }

    fn progress(&self) -> Result<Progress<'_>> {
        Progress::new(&self.session, &self.consumer)
    }

    /// Starts calling `handler` for each event: at least once, one at a time, and in order for each
    /// row. A new consumer starts at the oldest event that is still kept.
    ///
    /// An event for which the handler keeps failing is set aside, at once for
    /// [`Error::Rejected`](crate::Error::Rejected), and the rest go on. If it fails
    /// with [`Error::Unavailable`](crate::Error::Unavailable), or cannot reach the database, the
    /// relay waits for as long as it takes.
    pub async fn relay<F, Fut>(&self, handler: F) -> Result<Relay>
    where
        F: Fn(Event) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<()>> + Send + 'static,
    {
        self.start(Box::new(move |events| Box::pin(handler(Event::clone(&events[0]))))).await
    }

    /// As [`relay`](Self::relay), with as many events at a time as there are.
    pub(crate) async fn relay_pages<Fut>(
        mut self,
        handler: impl Fn(Vec<Arc<Event>>) -> Fut + Send + Sync + 'static,
    ) -> Result<Relay>
    where
        Fut: Future<Output = Result<()>> + Send + 'static,
    {
        self.patience.takes_pages = true;
        self.start(Box::new(move |events| Box::pin(handler(events.to_vec())))).await
    }

    pub(crate) async fn register(&self) -> Result<()> {
        self.progress()?.register().await
    }

    pub(crate) async fn position(&self) -> Result<Option<i64>> {
        self.progress()?.position().await
    }

    /// Waits until the consumer has had every event that has committed so far.
    pub(crate) async fn caught_up(&self) -> Result<()> {
        let (head, mut pause) = (log::number_all(&self.session).await?, Duration::from_millis(2));
        while self.position().await? < Some(head) {
            self.session.engine.stir_outbox();
            tokio::time::sleep(pause).await;
            pause = (pause * 2).min(Duration::from_millis(25));
        }
        Ok(())
    }

    /// Starts publishing each event to NATS JetStream. What other replicas publish there wakes this
    /// one's relays and event streams.
    #[cfg(feature = "nats")]
    pub async fn relay_to_nats(&self, nats: Nats) -> Result<Relay> {
        nats::start(self, nats).await
    }

    async fn start(&self, handler: Handler) -> Result<Relay> {
        self.register().await?;
        Ok(Relay::start(&self.session.engine, self.consumer.clone(), self.patience, handler))
    }

    /// The number of committed events that the consumer has yet to get.
    pub async fn backlog(&self) -> Result<u64> {
        let head = log::number_all(&self.session).await?;
        let position = match self.position().await? {
            Some(position) => position,
            None => log::pruned(&self.session).await?,
        };
        Ok((head - position).max(0).unsigned_abs())
    }

    /// The events that were set aside, oldest first, up to 1,000 of them.
    pub async fn set_aside(&self) -> Result<Vec<SetAside>> {
        self.progress()?.set_aside(false).await
    }

    /// Has the relay try the events that were set aside again, and returns their number. They then
    /// come after later events of their rows.
    pub async fn retry_set_aside(&self) -> Result<u64> {
        self.progress()?.make_due().await
    }

    /// Gives up an event that was set aside.
    pub async fn discard(&self, event: &Event) -> Result<()> {
        self.progress()?.discard(event.position).await
    }

    /// Forgets the consumer. Until then, no event that it has yet to get is pruned.
    pub async fn remove(&self) -> Result<()> {
        self.progress()?.remove().await
    }
}

impl std::fmt::Debug for Outbox {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Outbox").field(&self.consumer).finish()
    }
}
