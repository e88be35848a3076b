//! Asks a projection for ids, and the engine for their rows.

use std::time::Duration;

use entigen_schema::Entity;

use super::Capability;
use super::pipeline::Pipeline;
use super::store::{Hit, Place, Probe, Question};
use super::worker::{self, Waiting};
use crate::engine::{Selection, Session, Sink, Table};
use crate::{Error, Result};

/// A query's own filters apply to no more than this many.
pub(super) const MAX_HITS: usize = 10_000;
/// A query gives the relay this long to catch up, so that a caller mostly finds what they have just written.
const GRACE: Duration = Duration::from_millis(500);

/// What orders the rows of a query, and leaves out the rest.
pub(crate) enum Ranking {
    #[cfg(feature = "search")]
    Words(String),
    #[cfg(feature = "vector")]
    NearText(String),
    #[cfg(feature = "vector")]
    NearVector(Vec<f32>),
    #[cfg(feature = "graph")]
    Walk(super::Walk),
}

pub(crate) struct Ranked {
    pub total: u64,
    /// One for each row that went to the sink.
    pub scores: Vec<f32>,
}

impl Ranking {
    pub fn capability(&self) -> Capability {
        match self {
            #[cfg(feature = "search")]
            Self::Words(_) => Capability::Search,
            #[cfg(feature = "vector")]
            Self::NearText(_) | Self::NearVector(_) => Capability::Vector,
            #[cfg(feature = "graph")]
            Self::Walk(_) => Capability::Graph,
        }
    }
}

pub(super) fn no_embedder(entity: &Entity) -> Error {
    Error::InvalidQuery(format!(
        "the vectors of `{}` need an embedder, and none was given",
        entity.name
    ))
}

/// A projection that is ready for questions.
pub(super) struct Asker(pub Pipeline);

impl Asker {
    pub async fn new(
        session: &Session,
        capability: Capability,
        positions: &[usize],
    ) -> Result<Self> {
        if session.is_in_transaction() {
            return Err(Error::Transaction(
                "a projection knows only committed rows, so ask it outside a transaction"
                    .to_owned(),
            ));
        }
        let pipeline = Pipeline::new(session.bare(), capability);
        for &position in positions {
            let entity = &session.catalog().schema.entities[position];
            match (capability.signature(entity), pipeline.signature(position)) {
                (None, _) => {
                    return Err(Error::InvalidQuery(format!(
                        "`{}` does not declare `{}`",
                        entity.name,
                        capability.as_str()
                    )));
                }
                (_, None) => return Err(no_embedder(entity)),
                _ => {}
            }
        }
        worker::running(&pipeline).await?;
        // First, since it may be the relay that finds an entity to be stale.
        tokio::time::timeout(GRACE, pipeline.catch_up()).await.unwrap_or(Ok(()))?;
        for &position in positions {
            worker::ready(&pipeline, position, Waiting::Briefly).await?;
        }
        Ok(Self(pipeline))
    }

    /// A rebuild may drop the generation under `ask`, which is then asked again.
    pub async fn consistently<T, F: Future<Output = Result<T>>>(
        &self,
        ask: impl Fn(i64) -> F,
    ) -> Result<T> {
        let mut generation = self.0.live().await?;
        loop {
            let answer = ask(generation).await;
            let now = self.0.live().await?;
            if std::mem::replace(&mut generation, now) == now {
                return answer;
            }
        }
    }

    pub async fn ask(
        &self,
        table: &Table<'_>,
        question: Question<'_>,
        limit: usize,
    ) -> Result<Vec<Hit>> {
        let probe = Probe { place: Place::of(table), question, limit };
        self.consistently(|generation| self.0.store.find(&self.0.session, generation, &probe)).await
    }
}

pub(crate) async fn fetch(
    table: &Table<'_>,
    selection: Selection,
    ranking: &Ranking,
    sink: &mut dyn Sink,
) -> Result<Ranked> {
    let asker =
        || Asker::new(table.session, ranking.capability(), std::slice::from_ref(&table.position));
    let hits = match ranking {
        #[cfg(feature = "search")]
        Ranking::Words(text) => {
            let asker = asker().await?;
            let terms = super::terms::of_query(text)?;
            if terms.is_empty() {
                Vec::new()
            } else {
                asker.ask(table, Question::Words(&terms), MAX_HITS).await?
            }
        }
        #[cfg(feature = "vector")]
        Ranking::NearText(_) | Ranking::NearVector(_) => {
            // Some of the nearest may have been deleted a moment ago.
            const SPARE: u64 = 32;
            let (asker, vector) =
                (asker().await?, super::embedder::question(table, ranking).await?);
            let wanted = selection
                .limit
                .filter(|_| selection.filter == crate::filter::expr::Expr::EVERYTHING);
            let wanted = wanted.map_or(u64::MAX, |limit| {
                limit.saturating_add(selection.offset).saturating_add(SPARE)
            });
            asker.ask(table, Question::Near(&vector), wanted.min(MAX_HITS as u64) as usize).await?
        }
        #[cfg(feature = "graph")]
        Ranking::Walk(walk) => {
            let _ = asker;
            walk.follow(table).await?
        }
    };
    let (total, places) = table
        .fetch_ranked(selection, hits.iter().map(|hit| hit.id.as_str().into()).collect(), sink)
        .await?;
    Ok(Ranked { total, scores: places.into_iter().map(|place| hits[place].score).collect() })
}
