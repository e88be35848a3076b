//! Delivers one consumer's events.

use std::panic::AssertUnwindSafe;
use std::sync::{Arc, Weak};
use std::time::Duration;

use futures_util::FutureExt;
use tokio::runtime::Handle;
use tokio::sync::watch;
use tokio::task::JoinHandle;

use super::Event;
use super::feed::{Read, Reader};
use super::progress::Progress;
use crate::engine::{BoxFuture, Engine, Session, Trouble};
use crate::{Error, Result};

const LONGEST_PAUSE: Duration = Duration::from_secs(5);

pub(super) type Handler = Box<dyn Fn(&[Arc<Event>]) -> BoxFuture<'static, ()> + Send + Sync>;

#[derive(Clone, Copy)]
pub(super) struct Patience {
    pub attempts: u32,
    pub first_pause: Duration,
    pub timeout: Duration,
    /// Whether the handler takes several events at once. They are then tried one by one only if that fails.
    pub takes_pages: bool,
}

/// Keeps a relay running. Dropping it stops the relay after the event in hand.
#[must_use = "dropping a relay stops it; call `detach` to keep it for good"]
#[derive(Debug)]
pub struct Relay {
    stop: Option<watch::Sender<bool>>,
    task: JoinHandle<()>,
}

impl Relay {
    pub(super) fn start(
        engine: &Arc<Engine>,
        consumer: Arc<str>,
        patience: Patience,
        handler: Handler,
    ) -> Self {
        let (stop, stopping) = watch::channel(false);
        let worker = Worker { consumer, patience, handler, stopping };
        let task = worker.run(Arc::downgrade(engine), Reader::new(engine, 0, None));
        Self { stop: Some(stop), task: engine.tasks.spawn(&Handle::current(), task) }
    }

    /// Stops the relay, and waits until it has recorded its place.
    pub async fn stop(mut self) {
        self.ask_to_stop();
        let _ = (&mut self.task).await;
    }

    /// Keeps the relay running until the database is closed.
    pub fn detach(mut self) {
        self.stop = None;
    }

    fn ask_to_stop(&self) {
        if let Some(stop) = &self.stop {
            stop.send_replace(true);
        }
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        self.ask_to_stop();
    }
}

struct Worker {
    consumer: Arc<str>,
    patience: Patience,
    handler: Handler,
    stopping: watch::Receiver<bool>,
}

enum Outcome {
    Delivered,
    Undeliverable(Error),
    Interrupted,
}

impl Worker {
    fn is_stopping(&self) -> bool {
        *self.stopping.borrow()
    }

    /// Waits for `work` for no longer than `limit`, and not at all once asked to stop.
    async fn wait(&self, limit: Duration, work: impl Future<Output = ()>) {
        let mut stopping = self.stopping.clone();
        tokio::select! {
            _ = tokio::time::timeout(limit, work) => {}
            true = stopping.wait_for(|is_stopping| *is_stopping).map(|stopped| stopped.is_ok()) => {}
        }
    }

    async fn run(self, engine: Weak<Engine>, mut reader: Reader) {
        let mut trouble = Trouble::default();
        while let Some(session) = Session::of_running(&engine).filter(|_| !self.is_stopping()) {
            let is_level = trouble.note("relay events", self.catch_up(&session, &mut reader).await);
            let interval = session.engine.settings.poll_interval;
            drop(session);
            match is_level {
                Some(true) => self.wait(interval, reader.more()).await,
                // Another replica has the lock, and may be about to let go.
                Some(false) => self.wait(interval / 10, std::future::pending()).await,
                None => self.wait(interval, std::future::pending()).await,
            }
        }
    }

    /// Returns false if there is work, and another relay of this name is at it.
    async fn catch_up(&self, session: &Session, reader: &mut Reader) -> Result<bool> {
        let progress = Progress::new(session, &self.consumer)?;
        let state = async || {
            progress.state().await?.ok_or_else(|| {
                Error::other(format!("the consumer `{}` was removed", self.consumer))
            })
        };
        let mut has_due;
        (reader.position, has_due) = state().await?;
        if !reader.is_behind() && !has_due {
            return Ok(true);
        }
        let Some(_lead) = session.engine.pool.try_lead(&format!("relay:{}", self.consumer)).await?
        else {
            return Ok(false);
        };
        (reader.position, has_due) = state().await?;
        if has_due {
            self.retry(&progress).await?;
        }
        while reader.is_behind() && !self.is_stopping() {
            match reader.read(session).await? {
                Read::Events(events) => {
                    self.deliver_all(&progress, &events, reader.position).await?
                }
                // Only another relay of this name can have let them go, and so has delivered them.
                Read::Missed(_) => return Ok(false),
            }
        }
        Ok(true)
    }

    async fn deliver_all(
        &self,
        progress: &Progress<'_>,
        events: &[Arc<Event>],
        end: i64,
    ) -> Result<()> {
        if self.patience.takes_pages && self.attempt(events).await.is_ok() {
            return progress.advance(end).await;
        }
        for event in events {
            match self.deliver(event).await {
                Outcome::Delivered => {}
                Outcome::Undeliverable(error) => progress.put_aside(event, &error).await?,
                Outcome::Interrupted => return progress.advance(event.position - 1).await,
            }
        }
        progress.advance(end).await
    }

    async fn retry(&self, progress: &Progress<'_>) -> Result<()> {
        for entry in progress.set_aside(true).await? {
            match self.deliver(&entry.event.clone().into()).await {
                Outcome::Delivered => progress.discard(entry.event.position).await?,
                Outcome::Undeliverable(error) => progress.put_aside(&entry.event, &error).await?,
                Outcome::Interrupted => break,
            }
        }
        Ok(())
    }

    async fn deliver(&self, event: &Arc<Event>) -> Outcome {
        let (mut attempts_left, mut pause, mut outage) =
            (self.patience.attempts, self.patience.first_pause, Trouble::default());
        while !self.is_stopping() {
            match self.attempt(std::slice::from_ref(event)).await {
                Ok(()) => return Outcome::Delivered,
                Err(error) if error.is_unavailable() => {
                    outage.note::<()>("deliver events", Err(error));
                }
                Err(error) if attempts_left == 1 || matches!(error, Error::Rejected(_)) => {
                    return Outcome::Undeliverable(error);
                }
                Err(_) => attempts_left -= 1,
            }
            self.wait(pause, std::future::pending()).await;
            pause = pause.saturating_mul(2).clamp(Duration::from_millis(1), LONGEST_PAUSE);
        }
        Outcome::Interrupted
    }

    async fn attempt(&self, events: &[Arc<Event>]) -> Result<()> {
        let (call, timeout) = (
            AssertUnwindSafe(async { (self.handler)(events).await }).catch_unwind(),
            self.patience.timeout,
        );
        match tokio::time::timeout(timeout, call).await {
            Ok(Ok(outcome)) => outcome,
            Ok(Err(_)) => Err(Error::other("the handler panicked")),
            Err(_) => Err(Error::other(format!("the handler took over its limit of {timeout:?}"))),
        }
    }
}
