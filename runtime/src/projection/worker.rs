//! The task that keeps one projection current: it runs the relay, and starts the upkeep of each entity
//! that needs it. Queries wait here until their entity can be asked.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use entigen_schema::Entity;
use tokio::sync::{Notify, watch};

use super::pipeline::Pipeline;
use super::signature::State;
use super::{Capability, generations, tables, upkeep};
use crate::engine::{Engine, Session, Started, Trouble};
use crate::migrate::system;
use crate::outbox::Relay;
use crate::{Error, Result};

/// How long a query waits for its entity to be filled in or compared with its rows.
const PATIENCE: Duration = Duration::from_secs(10);
const LOOK_EVERY: Duration = Duration::from_millis(20);

#[derive(Default)]
pub(crate) struct Workers([Worker; 3]);

#[derive(Default)]
struct Worker {
    started: Started,
    wake: Arc<Notify>,
    status: watch::Sender<Status>,
    /// By source, when a query first found it stale.
    stale_since: Mutex<HashMap<String, Instant>>,
}

#[derive(Default)]
struct Status {
    has_relay: bool,
    /// Each source that has been current, with its signature. If it has another one later, a replica
    /// with newer entities has been at it, and the two must not undo each other's work.
    seen_current: HashSet<(String, String)>,
    failure: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Waiting {
    /// For a query, which takes a stale projection rather than none.
    Briefly,
    /// Until it is current, or the worker fails.
    AsLongAsItTakes,
}

impl Worker {
    fn of(pipeline: &Pipeline) -> &Self {
        &pipeline.session.engine.workers.0[pipeline.capability as usize]
    }

    fn stale_since(&self) -> MutexGuard<'_, HashMap<String, Instant>> {
        self.stale_since.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn state(&self, key: &(String, String), recorded: Option<&str>) -> State {
        let Some(recorded) = recorded else {
            return State::Incomplete;
        };
        let is_superseded = || {
            !recorded.is_empty()
                && !recorded.contains('\n')
                && self.status.borrow().seen_current.contains(key)
        };
        match State::of(recorded, &key.1) {
            state if state == State::Current || !is_superseded() => state,
            _ => State::Current,
        }
    }

    /// Has it look at the entities, and fails if it reports a failure in the next moment.
    async fn prompt(&self, status: &mut watch::Receiver<Status>) -> Result<()> {
        self.wake.notify_one();
        tokio::time::sleep(LOOK_EVERY).await;
        let status = status.borrow_and_update();
        match &status.failure {
            Some(cause) if status.has_changed() => Err(Error::unavailable(cause)),
            _ => Ok(()),
        }
    }
}

/// An entity as [`Status::seen_current`] has it.
fn key(pipeline: &Pipeline, position: usize) -> (String, String) {
    (pipeline.source(position), pipeline.signature(position).unwrap_or_default())
}

pub(super) fn start(engine: &Arc<Engine>, capability: Capability) {
    let worker = &engine.workers.0[capability as usize];
    if let Some(runtime) = worker.started.claim() {
        engine.tasks.spawn(&runtime, run(Arc::downgrade(engine), capability, worker.wake.clone()));
        engine.watch();
    }
}

/// Each does nothing until some entity declares its capability.
pub(crate) fn start_all(engine: &Arc<Engine>) {
    Capability::ALL.iter().for_each(|capability| start(engine, *capability));
}

/// Makes the tables that the entities will need, while the role that may do so is at hand.
pub(crate) async fn prepare(session: &Session) -> Result<()> {
    let entities = &session.catalog().schema.entities;
    for &capability in Capability::ALL {
        let declaring = entities.iter().filter(|entity| capability.signature(entity).is_some());
        let Some(entity) = declaring.min_by_key(|entity| entity.decl.dynamic) else { continue };
        match make_tables(session, capability).await {
            // Only a running server could be sent another descriptor.
            Err(Error::Migration(cause)) if entity.decl.dynamic => {
                tracing::warn!(entity = entity.name, cause, "a projection cannot be kept");
            }
            outcome => outcome?,
        }
    }
    Ok(())
}

/// Makes the tables that one entity will need, and so shows whether the database can have them.
pub(crate) async fn prepare_for(session: &Session, entity: &Entity) -> Result<()> {
    for &capability in Capability::ALL {
        if capability.signature(entity).is_some() {
            make_tables(session, capability).await?;
        }
    }
    Ok(())
}

async fn make_tables(session: &Session, capability: Capability) -> Result<()> {
    system::prepare_with(session, &generations::tables()).await?;
    tables::Tables(capability).prepare(session).await
}

fn still_building(pipeline: &Pipeline) -> Error {
    let name = pipeline.capability.as_str();
    Error::unavailable(format!("the {name} projection is still being built"))
}

/// Starts the worker, and waits until it has made its tables and runs the relay.
pub(super) async fn running(pipeline: &Pipeline) -> Result<()> {
    let worker = Worker::of(pipeline);
    let mut status = worker.status.subscribe();
    let since = Instant::now();
    start(&pipeline.session.engine, pipeline.capability);
    while !status.borrow().has_relay {
        if pipeline.session.engine.pool.is_closed() {
            return Err(Error::unavailable("the database is closed"));
        }
        if since.elapsed() > PATIENCE {
            return Err(still_building(pipeline));
        }
        if let Err(error) = worker.prompt(&mut status).await
            && !status.borrow().has_relay
        {
            return Err(error);
        }
    }
    Ok(())
}

/// Waits until the entity can be asked. The worker must be [`running`].
pub(super) async fn ready(pipeline: &Pipeline, position: usize, waiting: Waiting) -> Result<()> {
    let worker = Worker::of(pipeline);
    let key = key(pipeline, position);
    let mut status = worker.status.subscribe();
    let since = Instant::now();
    let mut outcome = Ok(());
    loop {
        match worker.state(&key, pipeline.recorded(position).await?.as_deref()) {
            State::Current => return Ok(()),
            _ if waiting == Waiting::AsLongAsItTakes => outcome?,
            State::Stale => {
                let since = *worker.stale_since().entry(key.0.clone()).or_insert(since);
                if outcome.is_err() || since.elapsed() > PATIENCE {
                    return Ok(());
                }
            }
            _ if since.elapsed() > PATIENCE => return outcome.and(Err(still_building(pipeline))),
            _ => outcome?,
        }
        outcome = worker.prompt(&mut status).await;
    }
}

async fn run(engine: Weak<Engine>, capability: Capability, wake: Arc<Notify>) {
    let mut relay = None;
    let mut trouble = Trouble::default();
    let mut must_look = false;
    while let Some(session) = Session::of_running(&engine) {
        let interval = session.engine.settings.poll_interval;
        let pipeline = Pipeline::new(session, capability);
        let outcome = pass(&pipeline, &mut relay, must_look).await;
        let failure = outcome.as_ref().err().map(ToString::to_string);
        Worker::of(&pipeline).status.send_modify(|status| status.failure = failure);
        must_look = trouble.note("keep a projection", outcome) != Some(true);
        drop(pipeline);
        must_look |= tokio::time::timeout(interval, wake.notified()).await.is_ok();
    }
}

/// Returns whether it found nothing to do.
async fn pass(pipeline: &Pipeline, relay: &mut Option<Relay>, must_look: bool) -> Result<bool> {
    let worker = Worker::of(pipeline);
    let keys: HashMap<_, usize> =
        pipeline.entities().map(|position| (key(pipeline, position), position)).collect();
    let is_unchanged = {
        let seen = &worker.status.borrow().seen_current;
        seen.len() == keys.len() && seen.iter().all(|key| keys.contains_key(key))
    };
    if is_unchanged && (!must_look || keys.is_empty()) {
        return Ok(true);
    }
    if relay.is_none() {
        *relay = Some(start_relay(pipeline).await?);
    }
    let records = pipeline.records(pipeline.live().await?).await?;
    let recorded: HashMap<&str, &str> =
        records.iter().map(|record| (record.source.as_str(), record.signature.as_str())).collect();
    let mut current = Vec::new();
    let mut due = Vec::new();
    for (key, position) in &keys {
        match worker.state(key, recorded.get(key.0.as_str()).copied()) {
            State::Current => current.push(key.clone()),
            _ => due.push(*position),
        }
    }
    due.sort_unstable();
    worker.stale_since().retain(|source, _| current.iter().all(|key| key.0 != *source));
    worker.status.send_modify(|status| {
        status.seen_current.retain(|key| keys.contains_key(key));
        status.seen_current.extend(current);
        status.failure = None;
    });
    if due.is_empty() && !upkeep::shows_leftovers(pipeline, &records).await? {
        return Ok(true);
    }
    let job = format!("fill:{}", pipeline.capability.as_str());
    if let Some(_lead) = pipeline.session.pool().try_lead(&job).await? {
        Box::pin(upkeep::run(pipeline, &due)).await?;
        worker.stale_since().clear();
    }
    Ok(false)
}

async fn start_relay(pipeline: &Pipeline) -> Result<Relay> {
    pipeline.prepare().await?;
    pipeline.register().await?;
    let engine = Arc::downgrade(&pipeline.session.engine);
    let capability = pipeline.capability;
    let handler = move |events: Vec<_>| {
        let session = Session::of_running(&engine)
            .ok_or_else(|| Error::unavailable("the database is closed"));
        async move { Pipeline::new(session?.reloaded().await?, capability).apply(&events).await }
    };
    let relay = pipeline.outbox().relay_pages(handler).await?;
    Worker::of(pipeline).status.send_modify(|status| status.has_relay = true);
    Ok(relay)
}
