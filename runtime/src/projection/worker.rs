//! The task that keeps one projection current: it runs the relay, and fills in each entity that is
//! new to the projection or whose declaration has changed.

use std::collections::HashSet;
use std::sync::{Arc, Weak};
use std::time::Duration;

use entigen_schema::Entity;
use tokio::sync::{Notify, watch};

use super::pipeline::Pipeline;
use super::{Capability, Observer, generations, rows, store, tables};
use crate::engine::{Engine, Session, Started, Trouble};
use crate::migrate::system;
use crate::outbox::Relay;
use crate::{Error, Result};

/// How long a query waits for its entity to be filled in.
const PATIENCE: Duration = Duration::from_secs(10);

#[derive(Default)]
pub(crate) struct Workers([Worker; 3]);

#[derive(Default)]
struct Worker {
    started: Started,
    wake: Arc<Notify>,
    status: watch::Sender<Status>,
}

#[derive(Default)]
struct Status {
    /// Each source that can be asked, with its signature.
    ready: HashSet<(String, String)>,
    failure: Option<String>,
}

fn worker(engine: &Engine, capability: Capability) -> &Worker {
    &engine.workers.0[capability as usize]
}

/// An entity as [`Status::ready`] has it.
fn key(pipeline: &Pipeline, position: usize) -> (String, String) {
    (store::source(&pipeline.session, position), pipeline.signature(position).unwrap_or_default())
}

pub(super) fn start(engine: &Arc<Engine>, capability: Capability) {
    let worker = worker(engine, capability);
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

/// Waits until the entity's rows have been filled in.
pub(super) async fn ready(pipeline: &Pipeline, position: usize) -> Result<()> {
    let (engine, name) = (&pipeline.session.engine, pipeline.capability.as_str());
    let (worker, wanted) = (worker(engine, pipeline.capability), key(pipeline, position));
    let mut status = worker.status.subscribe();
    if status.borrow().ready.contains(&wanted) {
        return Ok(());
    }
    start(engine, pipeline.capability);
    worker.wake.notify_one();
    let settled = async {
        while status.changed().await.is_ok() {
            match &*status.borrow() {
                Status { ready, .. } if ready.contains(&wanted) => return Ok(()),
                Status { failure: Some(cause), .. } => return Err(Error::unavailable(cause)),
                _ => {}
            }
        }
        Err(Error::unavailable("the database is closed"))
    };
    tokio::time::timeout(PATIENCE, settled)
        .await
        .map_err(|_| Error::unavailable(format!("the {name} projection is still being built")))?
}

async fn run(engine: Weak<Engine>, capability: Capability, wake: Arc<Notify>) {
    let (mut relay, mut trouble) = (None, Trouble::default());
    while let Some(session) = Session::of_running(&engine) {
        let (interval, pipeline) =
            (session.engine.settings.poll_interval, Pipeline::new(session, capability));
        let outcome = pass(&pipeline, &mut relay).await;
        let failure = outcome.as_ref().err().map(ToString::to_string);
        worker(&pipeline.session.engine, capability)
            .status
            .send_modify(|status| status.failure = failure);
        trouble.note("keep a projection", outcome);
        drop(pipeline);
        let _ = tokio::time::timeout(interval, wake.notified()).await;
    }
}

async fn pass(pipeline: &Pipeline, relay: &mut Option<Relay>) -> Result<()> {
    let (session, status) =
        (&pipeline.session, &worker(&pipeline.session.engine, pipeline.capability).status);
    let wanted: HashSet<_> = pipeline.entities().map(|position| key(pipeline, position)).collect();
    if status.borrow().ready == wanted {
        return Ok(());
    }
    if relay.is_none() {
        pipeline.prepare().await?;
        let (engine, capability) = (Arc::downgrade(&session.engine), pipeline.capability);
        let handler = move |events: Vec<_>| {
            let session = Session::of_running(&engine)
                .ok_or_else(|| Error::unavailable("the database is closed"));
            async move { Pipeline::new(session?.reloaded().await?, capability).apply(&events).await }
        };
        *relay = Some(pipeline.outbox().relay_pages(handler).await?);
    }
    status.send_modify(|status| status.ready.retain(|key| wanted.contains(key)));
    let (generation, silent): (i64, Observer) = (pipeline.live().await?, Arc::new(|_| ()));
    let (signed, mut outcome) = (pipeline.signatures(generation).await?, Ok(()));
    for (position, entity) in session.catalog().schema.entities.iter().enumerate() {
        let own = key(pipeline, position);
        let (source, signature) = &own;
        let is_done = signed.get(source).map_or("", String::as_str) == signature
            || status.borrow().ready.contains(&own);
        if !is_done && pipeline.capability.signature(entity).is_none() {
            pipeline.sign(generation, source, "").await?;
        } else if !is_done && !signature.is_empty() {
            let Some(_lead) = session
                .pool()
                .try_lead(&format!("fill:{}:{source}", pipeline.capability.as_str()))
                .await?
            else {
                continue;
            };
            let filled = async {
                pipeline
                    .fill(
                        generation,
                        position,
                        rows::known_tenants(session, position).await?,
                        &silent,
                    )
                    .await
            };
            if let Err(error) = filled.await {
                outcome = Err(error);
                continue;
            }
        }
        if !signature.is_empty() {
            status.send_modify(|status| (status.failure, _) = (None, status.ready.insert(own)));
        }
    }
    outcome
}
