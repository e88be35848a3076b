//! Projections in the database itself. One table holds the gate, and each capability's content
//! hangs on its entries.

#[cfg(feature = "graph")]
mod edges;
#[cfg(feature = "vector")]
pub(super) mod vectors;
#[cfg(feature = "search")]
mod words;

use std::collections::HashMap;

use entigen_schema::Storage::{Bool, Int, Text};

use super::Capability;
use super::store::{Batch, Entry, Held, Hit, Probe, Question, Store};
use crate::driver::BoxStream;
use crate::engine::{BoxFuture, Session};
use crate::migrate::system::{self, table};
use crate::model::Row;
use crate::{Backend, Error, Json, Result, Value, json};

pub(super) struct Tables(pub Capability);

/// A statement over `items`, the elements of a JSON list that is its last parameter.
macro_rules! over_list {
    ($session:expr, $before:literal, $after:literal) => {
        match $session.backend() {
            crate::Backend::Sqlite => concat!($before, " json_each(?) AS items ", $after),
            crate::Backend::Postgres => {
                concat!($before, " jsonb_array_elements(?::jsonb) AS items(value) ", $after)
            }
        }
    };
}
use over_list;

/// A table that hangs on the entries, and the statement that takes entries out of it.
struct Content {
    table: &'static str,
    create: &'static str,
    remove: &'static str,
}

fn list(items: impl IntoIterator<Item = Json>) -> Value {
    items.into_iter().collect::<Json>().to_string().into()
}

fn hits(rows: Vec<Row>) -> Vec<Hit> {
    let score =
        |row: &Row| if let Some(Value::Float(score)) = row.get(1) { *score as f32 } else { 0.0 };
    rows.iter().map(|row| Hit { id: row[0].to_string(), score: score(row) }).collect()
}

impl Tables {
    fn contents(&self, session: &Session) -> Vec<Content> {
        let mut contents = match self.0 {
            #[cfg(feature = "search")]
            Capability::Search => words::contents(session),
            #[cfg(feature = "graph")]
            Capability::Graph => vec![edges::content(session)],
            #[cfg(feature = "vector")]
            Capability::Vector => vec![vectors::content(session)],
        };
        contents.push(Content {
            table: "_entigen_digests",
            create: either(
                session,
                "CREATE TABLE _entigen_digests (entry INTEGER PRIMARY KEY, digest TEXT NOT NULL)",
                "CREATE TABLE _entigen_digests (entry BIGINT PRIMARY KEY, digest TEXT NOT NULL)",
            ),
            remove: over_list!(
                session,
                "DELETE FROM _entigen_digests WHERE entry IN (SELECT CAST(value ->> 0 AS BIGINT) FROM",
                ")"
            ),
        });
        contents
    }

    /// Takes out all that hangs on the entries with these serials, each in a list of its own.
    async fn clear(&self, session: &Session, serials: Value) -> Result<()> {
        for content in self.contents(session) {
            session.write(content.remove, [serials.clone()]).await?;
        }
        Ok(())
    }

    pub async fn prepare(&self, session: &Session) -> Result<()> {
        let columns = [
            ("serial", Int),
            ("generation", Int),
            ("source", Text),
            ("tenant_id", Text),
            ("row_id", Text),
            ("version", Int),
            ("owner", Text),
            ("is_live", Bool),
        ];
        let mut entries = table("_entigen_entries", 1, &columns)
            .indexed(&["generation", "source", "tenant_id", "row_id"], true);
        entries.columns[0].is_identity = true;
        system::prepare_with(session, &[entries]).await?;
        for Content { table, create, .. } in self.contents(session) {
            match system::prepare_by_script(session, table, create).await {
                Err(Error::Migration(cause)) if create.contains("EXTENSION") => {
                    return Err(Error::Migration(format!(
                        "`vector` needs the extension pgvector, in a schema that this role may use: {cause}"
                    )));
                }
                outcome => outcome?,
            }
        }
        Ok(())
    }

    /// The entries that are at least as new as those held, each with its serial.
    async fn pass_gate<'a>(
        session: &Session,
        generation: i64,
        batch: &'a Batch<'a>,
    ) -> Result<Vec<(i64, &'a Entry)>> {
        let gate = over_list!(
            session,
            "INSERT INTO _entigen_entries (generation, source, tenant_id, row_id, version, owner, is_live)
             SELECT ?, ?, ?, value ->> 0, CAST(value ->> 1 AS BIGINT), value ->> 2, value ->> 3 = 'live' FROM",
            "WHERE true ORDER BY 4 ON CONFLICT (generation, source, tenant_id, row_id)
             DO UPDATE SET version = excluded.version, owner = excluded.owner, is_live = excluded.is_live
             WHERE _entigen_entries.version <= excluded.version RETURNING serial, row_id"
        );
        let items = batch.entries.iter().map(|entry| {
            json!([
                entry.id,
                entry.version,
                entry.owner,
                if entry.row.is_some() { "live" } else { "" }
            ])
        });
        let values = [
            generation.into(),
            (&batch.place.source).into(),
            (&batch.place.tenant).into(),
            list(items),
        ];
        let by_id: HashMap<&str, &Entry> =
            batch.entries.iter().map(|entry| (entry.id.as_str(), entry)).collect();
        let passed = session.write_returning(gate, values, &[Int, Text]).await?;
        Ok(passed
            .iter()
            .filter_map(|row| Some((row[0].as_i64()?, *by_id.get(row[1].as_str()?)?)))
            .collect())
    }
}

impl Store for Tables {
    fn engine(&self) -> &'static str {
        "the database"
    }

    fn create<'a>(&'a self, session: &'a Session, _: i64) -> BoxFuture<'a, ()> {
        Box::pin(self.prepare(session))
    }

    fn put<'a>(
        &'a self,
        session: &'a Session,
        generation: i64,
        batch: &'a Batch<'a>,
    ) -> BoxFuture<'a, ()> {
        Box::pin(async move {
            let transaction = session.begin().await?;
            let session = &transaction.session;
            let passed = Self::pass_gate(session, generation, batch).await?;
            self.clear(session, list(passed.iter().map(|(serial, _)| json!([serial])))).await?;
            let add_digests = over_list!(
                session,
                "INSERT INTO _entigen_digests SELECT CAST(value ->> 0 AS BIGINT), value ->> 1 FROM",
                ""
            );
            let live = passed.iter().filter(|(_, entry)| entry.row.is_some());
            let digests = list(live.map(|(serial, entry)| json!([serial, entry.digest])));
            session.write(add_digests, [digests]).await?;
            match self.0 {
                #[cfg(feature = "search")]
                Capability::Search => words::add(session, generation, batch, &passed).await?,
                #[cfg(feature = "graph")]
                Capability::Graph => edges::add(session, batch, &passed).await?,
                #[cfg(feature = "vector")]
                Capability::Vector => vectors::add(session, &passed).await?,
            };
            transaction.commit().await
        })
    }

    fn scan<'a>(&'a self, session: &'a Session, generation: i64) -> BoxStream<'a, Vec<Held>> {
        const PAGE: &str = "
            SELECT source, tenant_id, row_id, version, is_live,
                coalesce((SELECT digest FROM _entigen_digests WHERE entry = serial), '') FROM _entigen_entries
            WHERE generation = ? AND (source, tenant_id, row_id) > (?, ?, ?) ORDER BY source, tenant_id, row_id LIMIT 1000";
        let held = |row: &Row| Held {
            source: row[0].to_string(),
            tenant: row[1].to_string(),
            id: row[2].to_string(),
            version: row[3].as_i64().unwrap_or_default(),
            is_live: row[4] == true.into(),
            digest: row[5].to_string(),
        };
        Box::pin(async_stream::try_stream! {
            let mut values = vec![generation.into(), "".into(), "".into(), "".into()];
            loop {
                let rows = session.read(PAGE, values.clone(), &[Text, Text, Text, Int, Bool, Text]).await?;
                let Some(last) = rows.last() else { break };
                values[1..].clone_from_slice(&last[..3]);
                yield rows.iter().map(held).collect();
            }
        })
    }

    #[allow(unused_variables, reason = "it depends on features")]
    fn find<'a>(
        &'a self,
        session: &'a Session,
        generation: i64,
        probe: &'a Probe<'a>,
    ) -> BoxFuture<'a, Vec<Hit>> {
        Box::pin(async move {
            Ok(hits(match &probe.question {
                #[cfg(feature = "search")]
                Question::Words(wanted) => words::find(session, generation, probe, wanted).await?,
                #[cfg(feature = "graph")]
                Question::Step(step) => edges::find(generation, probe, step).await?,
                #[cfg(feature = "vector")]
                Question::Near(vector) => vectors::find(session, generation, probe, vector).await?,
                #[allow(unreachable_patterns, reason = "the others depend on features")]
                _ => Vec::new(),
            }))
        })
    }

    /// A page at a time, so that writers are not kept waiting.
    fn discard<'a>(&'a self, session: &'a Session, generation: i64) -> BoxFuture<'a, ()> {
        const PAGE: &str = "DELETE FROM _entigen_entries WHERE serial IN (SELECT serial FROM _entigen_entries WHERE generation = ? LIMIT 1000) RETURNING serial";
        Box::pin(async move {
            self.prepare(session).await?;
            loop {
                let transaction = session.begin().await?;
                let serials =
                    transaction.session.write_returning(PAGE, [generation.into()], &[Int]).await?;
                self.clear(&transaction.session, list(serials.iter().map(|row| json!(row))))
                    .await?;
                transaction.commit().await?;
                if serials.is_empty() {
                    return Ok(());
                }
            }
        })
    }
}

/// The values for `generation`, `source`, `tenant_id` and, twice, `owner`.
fn scope(generation: i64, probe: &Probe<'_>) -> Vec<Value> {
    let place = &probe.place;
    vec![
        generation.into(),
        (&place.source).into(),
        (&place.tenant).into(),
        place.owner.is_none().into(),
        place.owner.clone().into(),
    ]
}

fn either(session: &Session, sqlite: &'static str, postgres: &'static str) -> &'static str {
    if session.backend() == Backend::Sqlite { sqlite } else { postgres }
}
