//! One task for each process follows the log, so that its readers need not all ask the database.

use std::collections::VecDeque;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use tokio::sync::{Notify, watch};

use super::Event;
use super::log::{self, Stored, Topic};
use crate::Result;
use crate::engine::{Engine, Session, Started, Trouble};

/// Readers that are no further behind than this are served from memory.
const RECENT: usize = 2 * log::PAGE;
const RECENT_BYTES: usize = 4 << 20;
/// Under a stream of writes, each pass then numbers many events.
const BREATH: Duration = Duration::from_millis(2);
const PRUNE_EVERY: Duration = Duration::from_secs(60);

#[derive(Default)]
pub(crate) struct Feed {
    started: Started,
    wake: Arc<Notify>,
    tail: watch::Sender<Tail>,
}

/// The end of the log.
#[derive(Default)]
struct Tail {
    head: i64,
    /// The events that lead up to `head`, with no gap.
    recent: VecDeque<Stored>,
    is_closed: bool,
}

impl Tail {
    /// Whether it holds every event after `position`.
    fn covers(&self, position: i64) -> bool {
        self.head <= position
            || self.recent.front().is_some_and(|oldest| oldest.event.position <= position + 1)
    }

    /// As [`log::first_page`], for a position that it covers.
    fn first_page(&self, after: i64, topic: Option<&Topic>) -> (Vec<Arc<Event>>, i64) {
        let is_wanted = |stored: &&Stored| {
            stored.event.position > after && topic.is_none_or(|topic| topic.has(&stored.event))
        };
        let wanted: Vec<&Stored> = self.recent.iter().filter(is_wanted).collect();
        let count = log::fitting(wanted.iter().map(|stored| stored.bytes), log::PAGE_BYTES);
        let end = wanted.get(count).map_or(self.head.max(after), |next| next.event.position - 1);
        (wanted[..count].iter().map(|stored| stored.event.clone()).collect(), end)
    }

    fn has_news_after(&self, position: i64) -> bool {
        self.head > position || self.is_closed
    }
}

impl Feed {
    /// Makes every reader fail, since none would hear anything again.
    pub fn close(&self) {
        self.tail.send_modify(|tail| tail.is_closed = true);
    }
}

impl Engine {
    /// Says that there may be new events. With no reader in this process, they can wait for the poll.
    pub fn stir_outbox(self: &Arc<Self>) {
        if let Some(runtime) = self.feed.started.claim() {
            self.tasks.spawn(&runtime, follow(Arc::downgrade(self), self.feed.wake.clone()));
        }
        if self.feed.tail.receiver_count() > 0 {
            self.feed.wake.notify_one();
        }
    }
}

async fn follow(engine: Weak<Engine>, wake: Arc<Notify>) {
    let (mut following, mut pruning, mut pruned_at) =
        (Trouble::default(), Trouble::default(), Instant::now());
    while let Some(session) = Session::of_running(&engine) {
        let settings = session.engine.settings;
        following.note("follow the outbox", advance(&session).await);
        if pruned_at.elapsed() >= PRUNE_EVERY.min(settings.event_retention) {
            pruning.note("prune the outbox", log::prune(&session, settings.event_retention).await);
            pruned_at = Instant::now();
        }
        drop(session);
        tokio::time::sleep(BREATH).await;
        let _ = tokio::time::timeout(settings.poll_interval, wake.notified()).await;
    }
}

async fn advance(session: &Session) -> Result<()> {
    let (tail, head) = (&session.engine.feed.tail, log::number_all(session).await?);
    let known = tail.borrow().head;
    if head == known {
        return Ok(());
    }
    let events = if tail.receiver_count() > 0 {
        log::last_events(session, known, head, RECENT_BYTES).await?
    } else {
        Vec::new()
    };
    tail.send_modify(|tail| {
        if events.first().is_none_or(|first| first.event.position != known + 1) {
            tail.recent.clear();
        }
        tail.recent.extend(events);
        let newest_first = tail.recent.iter().rev().take(RECENT);
        let kept = log::fitting(newest_first.map(|stored| stored.bytes), RECENT_BYTES);
        tail.recent.drain(..tail.recent.len() - kept);
        tail.head = head;
    });
    Ok(())
}

/// Moves through the log.
pub(crate) struct Reader {
    /// That of the last event that was read or passed over.
    pub position: i64,
    topic: Option<Topic>,
    tail: watch::Receiver<Tail>,
}

pub(crate) enum Read {
    /// The next page of events. It may be empty even if more follow.
    Events(Vec<Arc<Event>>),
    /// This many, of any topic, were pruned before they were read.
    Missed(u64),
}

impl Reader {
    pub fn new(engine: &Arc<Engine>, position: i64, topic: Option<Topic>) -> Self {
        let reader = Self { position, topic, tail: engine.feed.tail.subscribe() };
        engine.stir_outbox();
        reader
    }

    /// Waits until the log is longer than what has been read.
    pub async fn more(&mut self) {
        let position = self.position;
        if self.tail.wait_for(|tail| tail.has_news_after(position)).await.is_err() {
            std::future::pending::<()>().await;
        }
    }

    pub fn is_behind(&self) -> bool {
        self.tail.borrow().has_news_after(self.position)
    }

    /// Jumps to the end if reading on would have to ask the database, and says whether it did.
    pub fn skip_unless_recent(&mut self) -> bool {
        let tail = self.tail.borrow();
        let must_skip = !tail.is_closed && !tail.covers(self.position);
        if must_skip {
            self.position = tail.head;
        }
        must_skip
    }

    /// `session` has no tenant and no transaction.
    pub async fn read(&mut self, session: &Session) -> Result<Read> {
        let after = self.position;
        let head = {
            let tail = self.tail.borrow();
            if tail.is_closed {
                return Err(sqlx::Error::PoolClosed.into());
            }
            if tail.covers(after) {
                let (events, end) = tail.first_page(after, self.topic.as_ref());
                self.position = end;
                return Ok(Read::Events(events));
            }
            tail.head
        };
        let (events, end) = log::first_page(session, after, head, self.topic.as_ref()).await?;
        // Asked afterwards, so that it covers what was pruned during the read.
        let pruned = log::pruned(session).await?;
        if pruned > after {
            self.position = pruned;
            return Ok(Read::Missed((pruned - after).unsigned_abs()));
        }
        self.position = end;
        Ok(Read::Events(events))
    }
}
