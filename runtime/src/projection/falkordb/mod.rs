//! The graph in FalkorDB: one graph for each generation and tenant.

mod node;
mod wire;

use std::collections::{BTreeSet, HashSet};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use redis::aio::{ConnectionManager, ConnectionManagerConfig};
use tokio::sync::OnceCell;

use super::Capability;
use super::find::Asker;
use super::store::{Batch, Held, Hit, Place, Probe, Question, Step, Store};
use crate::driver::BoxStream;
use crate::engine::{BoxFuture, Session};
use crate::{Error, Json, Result, json};

/// Within the relay's own limit, so that a silent server counts as an outage.
const PATIENCE: Duration = Duration::from_secs(20);

/// A server to keep the graph in, for [`Database::falkordb`](crate::Database::falkordb).
#[must_use]
pub struct FalkorDb {
    client: redis::Client,
    connection: OnceCell<ConnectionManager>,
    prefix: String,
    /// The graphs that are known to have their index.
    indexed: Mutex<HashSet<String>>,
}

impl FalkorDb {
    /// `url` is like `redis://user:password@host:6379`. It connects when first needed.
    pub fn new(url: &str) -> Result<Self> {
        let client = redis::Client::open(url)
            .map_err(|_| Error::other("the URL of FalkorDB must be like `redis://host:6379`"))?;
        Ok(Self {
            client,
            connection: OnceCell::new(),
            prefix: "entigen".to_owned(),
            indexed: Mutex::default(),
        })
    }

    /// Starts the name of each graph. The default is `entigen`.
    pub fn prefix(mut self, prefix: impl Into<String>) -> Self {
        self.prefix = prefix.into();
        self
    }

    /// The tenant is in hex, so that no two share a name.
    fn graph(&self, generation: i64, tenant: &str) -> String {
        format!("{}_{generation}_{}", self.prefix, crate::hex(tenant.as_bytes()))
    }

    async fn connection(&self) -> Result<ConnectionManager> {
        let config = ConnectionManagerConfig::new()
            .set_response_timeout(Some(PATIENCE))
            .set_connection_timeout(Some(PATIENCE / 4))
            .set_number_of_retries(1);
        self.connection
            .get_or_try_init(|| self.client.get_connection_manager_with_config(config))
            .await
            .cloned()
            .map_err(wire::failure)
    }

    async fn send<T: redis::FromRedisValue>(&self, command: &str, arguments: &[&str]) -> Result<T> {
        redis::cmd(command)
            .arg(arguments)
            .query_async(&mut self.connection().await?)
            .await
            .map_err(wire::failure)
    }

    /// A graph that nothing has been written to does not exist, and has no rows.
    async fn read(&self, graph: &str, query: &str, parameters: &Json) -> Result<Vec<Vec<Json>>> {
        match self
            .send(
                "GRAPH.RO_QUERY",
                &[graph, &wire::statement(query, parameters)?, "--compact", "TIMEOUT", "15000"],
            )
            .await
        {
            Err(Error::InvalidQuery(message)) if message.contains("empty key") => Ok(Vec::new()),
            reply => wire::rows(reply?),
        }
    }

    async fn graphs(&self, generation: i64) -> Result<Vec<String>> {
        let (names, start): (Vec<String>, _) =
            (self.send("GRAPH.LIST", &[]).await?, self.graph(generation, ""));
        Ok(names.into_iter().filter(|name| name.starts_with(&start)).collect())
    }

    async fn ensure_index(&self, graph: &str) -> Result<()> {
        let indexed = || self.indexed.lock().unwrap_or_else(PoisonError::into_inner);
        if !indexed().contains(graph) {
            match self
                .send::<redis::Value>(
                    "GRAPH.QUERY",
                    &[graph, "CREATE INDEX FOR (n:_entigen_row) ON (n._entigen_key)"],
                )
                .await
            {
                Err(Error::InvalidQuery(message)) if message.contains("already indexed") => {}
                outcome => drop(outcome?),
            }
            indexed().insert(graph.to_owned());
        }
        Ok(())
    }

    /// The ids at the far ends of one hop.
    async fn hop(
        &self,
        generation: i64,
        place: &Place,
        step: &Step<'_>,
        ids: &[String],
    ) -> Result<BTreeSet<String>> {
        let (edge, far) =
            (wire::name(step.edge), if step.is_backward { "_entigen_from" } else { "_entigen_to" });
        let arrow =
            if step.is_backward { format!("<-[e:{edge}]-") } else { format!("-[e:{edge}]->") };
        let query = format!(
            "UNWIND $keys AS key MATCH (:_entigen_row {{_entigen_key: key}}){arrow}() \
             WHERE e._entigen_source = $source AND ($owner IS NULL OR e._entigen_owner = $owner) RETURN DISTINCT e.{far}"
        );
        let mut found = BTreeSet::new();
        // The server cuts a longer result without a word.
        const PAGE: usize = 5000;
        let keys: Vec<String> =
            ids.iter().map(|id| node::key(&step.start.entity.name, id)).collect();
        let parameters = json!({ "keys": keys, "source": place.source, "owner": place.owner });
        for skip in (0..=super::find::MAX_HITS).step_by(PAGE) {
            let rows = self
                .read(
                    &self.graph(generation, &place.tenant),
                    &format!("{query} ORDER BY e.{far} SKIP {skip} LIMIT {PAGE}"),
                    &parameters,
                )
                .await?;
            found.extend(rows.iter().flatten().filter_map(|id| id.as_str().map(str::to_owned)));
            if rows.len() < PAGE {
                break;
            }
        }
        Ok(found)
    }
}

impl Store for FalkorDb {
    fn engine(&self) -> &'static str {
        "FalkorDB"
    }

    fn create<'a>(&'a self, _: &'a Session, generation: i64) -> BoxFuture<'a, ()> {
        Box::pin(async move { self.graphs(generation).await.map(drop) })
    }

    fn put<'a>(
        &'a self,
        _: &'a Session,
        generation: i64,
        batch: &'a Batch<'a>,
    ) -> BoxFuture<'a, ()> {
        Box::pin(async move {
            let graph = self.graph(generation, &batch.place.tenant);
            self.ensure_index(&graph).await?;
            for entry in &batch.entries {
                let written = self
                    .send::<redis::Value>("GRAPH.QUERY", &[&graph, &node::write(batch, entry)?])
                    .await;
                // A server may come back without its data.
                written.inspect_err(|_| {
                    self.indexed.lock().unwrap_or_else(PoisonError::into_inner).clear()
                })?;
            }
            Ok(())
        })
    }

    fn scan<'a>(&'a self, _: &'a Session, generation: i64) -> BoxStream<'a, Vec<Held>> {
        const PAGE: &str = "MATCH (n:_entigen_row) WHERE id(n) > $after AND n._entigen_version IS NOT NULL \
            RETURN n._entigen_source, n._entigen_tenant, n._entigen_id, n._entigen_version, n._entigen_live, id(n) ORDER BY id(n) LIMIT 1000";
        Box::pin(async_stream::try_stream! {
            for graph in self.graphs(generation).await? {
                let mut after = json!(-1);
                loop {
                    let rows = self.read(&graph, PAGE, &json!({ "after": after })).await?;
                    let Some(last) = rows.last().and_then(|row| row.last()) else { break };
                    after = last.clone();
                    yield rows.iter().filter_map(|row| held(row)).collect();
                }
            }
        })
    }

    /// Hop by hop, since a pattern of variable length would try every path through a cycle.
    fn find<'a>(
        &'a self,
        _: &'a Session,
        generation: i64,
        probe: &'a Probe<'a>,
    ) -> BoxFuture<'a, Vec<Hit>> {
        Box::pin(async move {
            let Question::Step(step) = &probe.question else {
                return Ok(Vec::new());
            };
            let (mut frontier, mut seen, mut hits) =
                (step.ids.to_vec(), HashSet::new(), Vec::new());
            for _ in 0..step.hops {
                let reached = self.hop(generation, &probe.place, step, &frontier).await?;
                let visible = step
                    .end
                    .visible(
                        reached.iter().filter(|id| !seen.contains(*id)).map(Into::into).collect(),
                    )
                    .await?;
                frontier = visible
                    .iter()
                    .map(ToString::to_string)
                    .collect::<BTreeSet<_>>()
                    .into_iter()
                    .collect();
                seen.extend(frontier.iter().cloned());
                hits.extend(frontier.iter().map(|id| Hit { id: id.clone(), score: 0.0 }));
                if frontier.is_empty() || hits.len() >= probe.limit {
                    break;
                }
            }
            Ok(hits)
        })
    }

    fn discard<'a>(&'a self, _: &'a Session, generation: i64) -> BoxFuture<'a, ()> {
        Box::pin(async move {
            for graph in self.graphs(generation).await? {
                self.send::<redis::Value>("GRAPH.DELETE", &[&graph]).await?;
            }
            Ok(())
        })
    }
}

fn held(row: &[Json]) -> Option<Held> {
    let text = |at: usize| row.get(at)?.as_str().map(str::to_owned);
    Some(Held {
        source: text(0)?,
        tenant: text(1)?,
        id: text(2)?,
        version: row.get(3)?.as_i64()?,
        is_live: row.get(4)?.as_bool()?,
    })
}

/// Runs a read-only query on the graph of the session's tenant.
pub(crate) async fn cypher(
    session: &Session,
    query: &str,
    parameters: &Json,
) -> Result<Vec<Vec<Json>>> {
    let server = session
        .engine
        .engines
        .graph
        .as_ref()
        .ok_or_else(|| Error::InvalidQuery("Cypher needs `Database::falkordb`".to_owned()))?;
    let (session, tenant) = (session.current(), session.tenant_id());
    let entities = session.catalog().schema.entities.iter().enumerate();
    let in_graph = entities.filter(|(_, entity)| {
        entity.decl.graph.is_some() && entity.tenant.is_some() == tenant.is_some()
    });
    let mut positions = Vec::new();
    for (position, entity) in in_graph {
        if session
            .table(position, crate::engine::View::Full)
            .map(|table| Place::of(&table).owner.is_some())?
        {
            let reason = "is scoped by owner, which Cypher cannot keep to: call `.any_owner()` first, or use a `Walk`".to_owned();
            return Err(Error::Scope {
                entity: entity.name.clone(),
                reason,
                is_about_tenant: false,
            });
        }
        positions.push(position);
    }
    if positions.is_empty() {
        return Ok(Vec::new());
    }
    let asker = Asker::new(&session, Capability::Graph, &positions).await?;
    asker
        .consistently(|generation| async move {
            server
                .read(&server.graph(generation, tenant.unwrap_or_default()), query, parameters)
                .await
        })
        .await
}

impl std::fmt::Debug for FalkorDb {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("FalkorDb").field("prefix", &self.prefix).finish_non_exhaustive()
    }
}
