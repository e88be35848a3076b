//! Ways through the graph.

use entigen_schema::{Edge, closest};

use super::Capability;
use super::find::{Asker, MAX_HITS};
use super::store::{self, Hit, Question};
use crate::engine::{Session, Table};
use crate::{Entity, Error, Id, Result, Value};

const MAX_STEPS: usize = 8;
const MAX_HOPS: u32 = 16;

/// A way through the graph from one row. It passes only through rows that the handle can see.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Walk {
    entity: String,
    id: Value,
    steps: Vec<Step>,
}

#[derive(Debug, Clone, PartialEq)]
struct Step {
    edge: String,
    is_backward: bool,
    hops: u32,
}

fn invalid(message: String) -> Error {
    Error::InvalidQuery(message)
}

impl Walk {
    /// Starts at a row.
    pub fn from<E: Entity>(id: &Id<E>) -> Self {
        Self::from_named(E::ENTITY, id)
    }

    /// Starts at a row of the entity with this name.
    pub fn from_named(entity: &str, id: impl Into<Value>) -> Self {
        Self { entity: entity.to_owned(), id: id.into(), steps: Vec::new() }
    }

    /// Follows the edges with this name.
    pub fn along(self, edge: &str) -> Self {
        self.step(edge, false)
    }

    /// Follows them from their ends to their starts.
    pub fn against(self, edge: &str) -> Self {
        self.step(edge, true)
    }

    /// Takes the last step from once to this many times, at most 16. The nearest rows come first.
    pub fn up_to(mut self, hops: u32) -> Self {
        self.steps.last_mut().into_iter().for_each(|step| step.hops = hops);
        self
    }

    fn step(mut self, edge: &str, is_backward: bool) -> Self {
        self.steps.push(Step { edge: edge.to_owned(), is_backward, hops: 1 });
        self
    }

    /// Adds the steps in text such as `FOLLOWS*3,-WRITTEN_BY`.
    pub(crate) fn by_path(self, path: &str) -> Result<Self> {
        path.split(',').map(str::trim).try_fold(self, |walk, step| {
            let (edge, hops) = step.split_once('*').unwrap_or((step, "1"));
            let hops = hops.parse().map_err(|_| {
                invalid(format!("`{step}` is not a step such as `EDGE`, `-EDGE` or `EDGE*3`"))
            })?;
            Ok(walk.step(edge.strip_prefix('-').unwrap_or(edge), edge.starts_with('-')).up_to(hops))
        })
    }

    /// Each step's edge, with the entity that it leads to.
    fn route<'a>(&self, session: &'a Session) -> Result<Vec<(Edge<'a>, usize)>> {
        let (schema, mut at) =
            (&session.catalog().schema, session.catalog().by_name(&self.entity)?);
        if !(1..=MAX_STEPS).contains(&self.steps.len()) {
            return Err(invalid(format!("a walk takes 1 to {MAX_STEPS} steps")));
        }
        let resolve = |step: &Step| {
            let (near, far) = if step.is_backward { (1, 0) } else { (0, 1) };
            let edges: Vec<Edge<'a>> = schema
                .edges()
                .filter(|edge| {
                    edge.ends[near].0 == at
                        && session.exposes(edge.holder)
                        && session.exposes(edge.ends[far].0)
                })
                .collect();
            let Some(edge) = edges.iter().find(|edge| edge.name == step.edge) else {
                let (way, help) = (
                    if step.is_backward { "to" } else { "from" },
                    closest(&step.edge, edges.iter().map(|edge| edge.name)),
                );
                return Err(invalid(format!(
                    "no edge `{}` leads {way} `{}`; {help}",
                    step.edge, schema.entities[at].name
                )));
            };
            if !(1..=MAX_HOPS).contains(&step.hops) || (step.hops > 1 && edge.ends[far].0 != at) {
                return Err(invalid(format!(
                    "only an edge within one entity can be repeated, from 1 to {MAX_HOPS} times"
                )));
            }
            at = edge.ends[far].0;
            Ok((*edge, at))
        };
        self.steps.iter().map(resolve).collect()
    }

    /// The entity at which it ends.
    pub(crate) fn destination(&self, session: &Session) -> Result<usize> {
        Ok(self.route(session)?.last().map_or(0, |(_, position)| *position))
    }

    pub(super) async fn follow(&self, goal: &Table<'_>) -> Result<Vec<Hit>> {
        let (session, route) = (goal.session, self.route(goal.session)?);
        if self.destination(session)? != goal.position {
            return Err(invalid(format!("the walk does not end at `{}`", goal.entity.name)));
        }
        // Every scope and permission on the way is settled before any row is read.
        let open = |position| session.table_to_read(position, goal.view);
        let legs: Vec<_> = route
            .iter()
            .map(|(edge, end)| Ok((open(edge.holder)?, open(*end)?)))
            .collect::<Result<_>>()?;
        let first = open(session.catalog().by_name(&self.entity)?)?;
        let asker = Asker::new(
            session,
            Capability::Graph,
            &legs.iter().map(|(holder, _)| holder.position).collect::<Vec<_>>(),
        )
        .await?;
        let row = first.find(self.id.clone()).await?.ok_or_else(|| first.not_found(&self.id))?;

        let (mut start, mut ids) = (&first, vec![row[entigen_schema::Entity::ID].to_string()]);
        for (Step { edge, is_backward, hops }, (holder, end)) in self.steps.iter().zip(&legs) {
            let step =
                store::Step { edge, is_backward: *is_backward, hops: *hops, start, ids: &ids, end };
            let hits = asker.ask(holder, Question::Step(step), MAX_HITS + 1).await?;
            if hits.len() > MAX_HITS {
                return Err(invalid(format!(
                    "the walk is over the limit of {MAX_HITS} rows for a step"
                )));
            }
            (start, ids) = (end, hits.into_iter().map(|hit| hit.id).collect());
        }
        Ok(ids.into_iter().map(|id| Hit { id, score: 0.0 }).collect())
    }
}
