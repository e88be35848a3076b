//! The graph in FalkorDB: one graph for each generation and tenant.

mod node;
mod wire;

use std::collections::{BTreeSet, HashSet};
use std::sync::atomic::{AtomicBool, Ordering};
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

/// After this, a silent server counts as an outage.
const PATIENCE: Duration = Duration::from_secs(20);

/// A server to keep the graph in, for [`Database::falkordb`](crate::Database::falkordb).
#[must_use]
pub struct FalkorDb {
    client: redis::Client,
    connection: OnceCell<ConnectionManager>,
    prefix: String,
    /// The graphs that are known to have their index.
    indexed: Mutex<HashSet<String>>,
    /// Set once the server has refused our time limit for being over its own, which then applies.
    has_lower_timeout: AtomicBool,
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
            has_lower_timeout: false.into(),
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
        let statement = wire::statement(query, parameters)?;
        loop {
            let sets_timeout = !self.has_lower_timeout.load(Ordering::Relaxed);
            let mut arguments = vec![graph, &statement, "--compact"];
            if sets_timeout {
                arguments.extend(["TIMEOUT", "15000"]);
            }
            match self.send("GRAPH.RO_QUERY", &arguments).await {
                Err(Error::InvalidQuery(message)) if message.contains("empty key") => {
                    return Ok(Vec::new());
                }
                Err(Error::InvalidQuery(message))
                    if sets_timeout && message.contains("exceed the TIMEOUT_MAX") =>
                {
                    self.has_lower_timeout.store(true, Ordering::Relaxed);
                }
                reply => return wire::rows(reply?),
            }
        }
    }

    /// Whether a result of `count` rows may have been cut, which the server does without a word at its
    /// `RESULTSET_SIZE`. It is asked for one row more, since not every user may read its settings.
    async fn may_be_cut(&self, graph: &str, count: usize) -> Result<bool> {
        if count == 0 {
            return Ok(false);
        }
        let parameters = json!({ "count": count });
        let rows = self.read(graph, "UNWIND range(0, $count) AS n RETURN n", &parameters).await?;
        Ok(rows.len() <= count)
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

    /// The ids of the visible rows at the far ends of one hop. Rows that the caller cannot see do not
    /// count towards the limit.
    async fn hop(
        &self,
        generation: i64,
        probe: &Probe<'_>,
        step: &Step<'_>,
        ids: &[String],
    ) -> Result<BTreeSet<String>> {
        const PAGE: usize = 5000;
        let (edge, far) =
            (wire::name(step.edge), if step.is_backward { "_entigen_from" } else { "_entigen_to" });
        let arrow =
            if step.is_backward { format!("<-[e:{edge}]-") } else { format!("-[e:{edge}]->") };
        let query = format!(
            "UNWIND $keys AS key MATCH (:_entigen_row {{_entigen_key: key}}){arrow}() \
             WHERE e._entigen_source = $source AND ($owner IS NULL OR e._entigen_owner = $owner) \
             AND ($after IS NULL OR e.{far} > $after) RETURN DISTINCT e.{far} ORDER BY e.{far} LIMIT {PAGE}"
        );
        let place = &probe.place;
        let graph = self.graph(generation, &place.tenant);
        let keys: Vec<String> =
            ids.iter().map(|id| node::key(&step.start.entity.name, id)).collect();
        let mut parameters =
            json!({ "keys": keys, "source": place.source, "owner": place.owner, "after": null });
        let mut found = BTreeSet::new();
        while found.len() < probe.limit {
            let page = self.read(&graph, &query, &parameters).await?.concat();
            let reached = page.iter().filter_map(Json::as_str).map(Into::into).collect();
            found.extend(step.end.visible(reached).await?.iter().map(ToString::to_string));
            if page.len() < PAGE && !self.may_be_cut(&graph, page.len()).await? {
                break;
            }
            parameters["after"] = json!(page.last());
        }
        Ok(found)
    }
}

impl Store for FalkorDb {
    fn engine(&self) -> &'static str {
        "FalkorDB"
    }

    fn holds_fields(&self) -> bool {
        true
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
            RETURN n._entigen_source, n._entigen_tenant, n._entigen_id, n._entigen_version, n._entigen_live, n._entigen_digest, id(n) ORDER BY id(n) LIMIT 1000";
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
                let reached = self.hop(generation, probe, step, &frontier).await?;
                frontier = reached.into_iter().filter(|id| !seen.contains(id)).collect();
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
        digest: text(5).unwrap_or_default(),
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
            let graph = server.graph(generation, tenant.unwrap_or_default());
            let rows = server.read(&graph, query, parameters).await?;
            if server.may_be_cut(&graph, rows.len()).await? {
                return Err(Error::InvalidQuery(format!(
                    "the result has reached FalkorDB's `RESULTSET_SIZE` of {} rows, where it is cut; raise that, or ask for fewer",
                    rows.len()
                )));
            }
            Ok(rows)
        })
        .await
}

impl std::fmt::Debug for FalkorDb {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("FalkorDb").field("prefix", &self.prefix).finish_non_exhaustive()
    }
}
