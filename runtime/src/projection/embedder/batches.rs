//! Sends many texts to the embedder, in batches of the size that it has shown it can take.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use entigen_schema::Entity;

use super::embed;
use crate::engine::Session;
use crate::{Error, Result};

const FIRST_SIZE: usize = 8;
const MAX_SIZE: usize = 256;
const MAX_BYTES: usize = 256 << 10;
/// A batch that takes longer is followed by a smaller one, well before a request would time out.
const SLOW: Duration = Duration::from_secs(5);
/// Longer than any wait for a `Retry-After`. It is there for an embedder that hangs.
const TIMEOUT: Duration = Duration::from_secs(15 * 60);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
/// An embedder that refuses even this is at fault itself.
const HARMLESS_TEXT: &str = "A short and plain sentence.";

tokio::task_local! {
    /// How long the batch under way has waited because the embedder asked for that.
    static PAUSED: Cell<Duration>;
}

/// A pause is not slowness: under a limit on requests, smaller batches would only need more of them.
#[cfg(feature = "remote-embedder")]
pub(crate) fn note_pause(pause: Duration) {
    let _ = PAUSED.try_with(|paused| paused.set(paused.get() + pause));
}

/// What one engine has learnt about its embedder.
pub(crate) struct Pace {
    size: AtomicUsize,
    is_failing: AtomicBool,
    /// Each call of [`embed_many`] holds a clone.
    callers: Arc<()>,
}

impl Default for Pace {
    fn default() -> Self {
        Self { size: FIRST_SIZE.into(), is_failing: false.into(), callers: Arc::default() }
    }
}

impl Pace {
    /// Whether texts are being embedded, however slowly.
    pub fn is_at_work(&self) -> bool {
        Arc::strong_count(&self.callers) > 1 && !self.is_failing.load(Relaxed)
    }

    fn next_batch<'a>(&self, texts: &'a [String]) -> &'a [String] {
        let mut bytes = 0;
        let fits = |text: &&String| {
            bytes += text.len();
            bytes <= MAX_BYTES
        };
        &texts[..texts.iter().take(self.size.load(Relaxed)).take_while(fits).count().max(1)]
    }

    fn note(&self, count: usize, went_well: bool) {
        if !went_well {
            self.size.store((count / 2).max(1), Relaxed);
        } else if count >= self.size.load(Relaxed) {
            self.size.store((count + count / 4 + 1).min(MAX_SIZE), Relaxed);
        }
    }
}

async fn call(session: &Session, entity: &Entity, texts: &[String]) -> Result<Vec<Vec<f32>>> {
    let answer = tokio::time::timeout(TIMEOUT, embed(session, entity, texts.to_vec())).await;
    answer.map_err(|_| Error::unavailable("the embedder has not answered"))?
}

/// For each text, its vector or why it was refused. It gives up on an outage once there has been no
/// progress for the database's timeout.
pub(super) async fn embed_many(
    session: &Session,
    entity: &Entity,
    texts: &[String],
) -> Result<Vec<Result<Vec<f32>, String>>> {
    let pace = &session.engine.engines.pace;
    let _caller = pace.callers.clone();
    let mut answers = Vec::with_capacity(texts.len());
    let mut failing_since = None;
    while answers.len() < texts.len() {
        let batch = pace.next_batch(&texts[answers.len()..]);
        let started = Instant::now();
        let timed = async { (call(session, entity, batch).await, PAUSED.with(Cell::get)) };
        let (answer, paused) = PAUSED.scope(Cell::default(), timed).await;
        pace.note(batch.len(), answer.is_ok() && started.elapsed() < SLOW + paused);
        pace.is_failing.store(answer.is_err(), Relaxed);
        match answer {
            Ok(vectors) => answers.extend(vectors.into_iter().map(Ok)),
            // It may be the batch that is too large. If not, smaller ones will find the text.
            Err(Error::Rejected(_)) if batch.len() > 1 => {}
            Err(Error::Rejected(cause)) => {
                let accepted = answers.iter().position(Result::is_ok).map(|at| texts[at].as_str());
                require_working(session, entity, accepted.unwrap_or(HARMLESS_TEXT)).await?;
                answers.push(Err(cause));
            }
            Err(error) if error.is_unavailable() => {
                let failing_for = failing_since.get_or_insert_with(Instant::now).elapsed();
                if failing_for <= session.engine.settings.timeout {
                    let pause = failing_for.clamp(Duration::from_millis(50), LONGEST_PAUSE);
                    tokio::time::sleep(pause).await;
                    continue;
                }
                // One text that it fails on, while it takes others, must not hold up every row.
                let harmless = [HARMLESS_TEXT.to_owned()];
                if batch.len() > 1 || call(session, entity, &harmless).await.is_err() {
                    return Err(error);
                }
                match call(session, entity, batch).await {
                    Ok(vectors) => answers.extend(vectors.into_iter().map(Ok)),
                    Err(error) => {
                        call(session, entity, &harmless).await?;
                        answers.push(Err(error.to_string()));
                    }
                }
                pace.is_failing.store(false, Relaxed);
            }
            Err(error) => return Err(error),
        }
        failing_since = None;
    }
    Ok(answers)
}

/// An embedder that refuses everything, as when it is asked for no model, counts as being down.
/// Otherwise each row in turn would lose its vector.
async fn require_working(session: &Session, entity: &Entity, text: &str) -> Result<()> {
    match call(session, entity, &[text.to_owned()]).await {
        Err(Error::Rejected(cause)) => Err(Error::unavailable(format!(
            "the embedder refuses every text, so check its address and its model (`--embedder-model`): {cause}"
        ))),
        outcome => outcome.map(drop),
    }
}
