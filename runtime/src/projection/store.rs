//! The one trait behind every projection, and what passes through it.

use std::sync::Arc;

use entigen_schema::{Entity, Schema};

use super::{Capability, tables};
use crate::driver::BoxStream;
use crate::engine::{BoxFuture, Session, Table};
use crate::model::Row;

/// Where one kind of projection is kept. A generation is one whole copy of it.
pub(crate) trait Store: Send + Sync {
    /// It is recorded with each generation.
    fn engine(&self) -> &'static str;

    /// Whether it keeps each row's fields, where a user's own queries can see them.
    fn holds_fields(&self) -> bool {
        false
    }

    fn create<'a>(&'a self, session: &'a Session, generation: i64) -> BoxFuture<'a, ()>;

    /// Takes each entry unless it holds a later version of that row. It must remember the version
    /// of a deleted row too, or a late write would bring the row back.
    fn put<'a>(
        &'a self,
        session: &'a Session,
        generation: i64,
        batch: &'a Batch<'a>,
    ) -> BoxFuture<'a, ()>;

    /// All that it holds, a page at a time.
    fn scan<'a>(&'a self, session: &'a Session, generation: i64) -> BoxStream<'a, Vec<Held>>;

    /// The best first.
    fn find<'a>(
        &'a self,
        session: &'a Session,
        generation: i64,
        probe: &'a Probe<'a>,
    ) -> BoxFuture<'a, Vec<Hit>>;

    /// Tells the engine's other readers that this generation is now the live one.
    fn activate(&self, _generation: i64) -> BoxFuture<'_, ()> {
        Box::pin(async { Ok(()) })
    }

    fn discard<'a>(&'a self, session: &'a Session, generation: i64) -> BoxFuture<'a, ()>;
}

/// What an app has chosen in place of the database.
#[derive(Clone, Default)]
pub(crate) struct Engines {
    #[cfg(feature = "elasticsearch")]
    pub search: Option<Arc<super::Elasticsearch>>,
    #[cfg(feature = "falkordb")]
    pub graph: Option<Arc<super::FalkorDb>>,
    #[cfg(feature = "vector")]
    pub embedder: Option<Arc<dyn super::embedder::DynEmbedder>>,
    #[cfg(feature = "vector")]
    pub pace: Arc<super::embedder::Pace>,
}

impl Engines {
    pub(super) fn store(&self, capability: Capability) -> Arc<dyn Store> {
        #[cfg(feature = "elasticsearch")]
        if let Some(search) = self.search.clone().filter(|_| capability == Capability::Search) {
            return search;
        }
        #[cfg(feature = "falkordb")]
        if let Some(graph) = self.graph.clone().filter(|_| capability == Capability::Graph) {
            return graph;
        }
        Arc::new(tables::Tables(capability))
    }
}

/// Rows of one entity and tenant, each once.
pub(crate) struct Batch<'a> {
    pub schema: &'a Schema,
    pub position: usize,
    pub place: Place,
    pub entries: Vec<Entry>,
}

impl Batch<'_> {
    pub fn entity(&self) -> &Entity {
        &self.schema.entities[self.position]
    }
}

#[derive(Clone)]
pub(crate) struct Entry {
    pub id: String,
    pub version: i64,
    /// Empty for an entity without owners.
    pub owner: String,
    /// `None` if it is deleted.
    pub row: Option<Row>,
    /// Its vector as JSON, after the digest of the text that it came from.
    pub embedding: Option<(String, String)>,
    /// That of all in the row that the store is given.
    pub digest: String,
}

/// Whose entries are meant.
#[derive(Clone)]
pub(crate) struct Place {
    /// The entity. One that was removed and defined again is another source.
    pub source: String,
    pub tenant: String,
    /// `None` for every owner.
    pub owner: Option<String>,
}

pub(super) fn source(session: &Session, position: usize) -> String {
    let catalog = session.catalog();
    match (&catalog.schema.entities[position].name, catalog.entries[position].since) {
        (name, 0) => name.clone(),
        (name, since) => format!("{name}@{since}"),
    }
}

impl Place {
    pub fn of(table: &Table<'_>) -> Self {
        let owner = table
            .entity
            .owner
            .and_then(|position| table.scope_value(position))
            .map(ToString::to_string);
        Self { source: source(table.session, table.position), tenant: table.tenant_text(), owner }
    }
}

/// What a store remembers of one row.
pub(crate) struct Held {
    pub source: String,
    pub tenant: String,
    pub id: String,
    pub version: i64,
    pub is_live: bool,
    /// Empty if it was written in the first format.
    pub digest: String,
}

pub(crate) struct Probe<'a> {
    pub place: Place,
    pub question: Question<'a>,
    pub limit: usize,
}

pub(crate) enum Question<'a> {
    /// Which rows have all of these?
    Words(&'a [String]),
    /// Which are closest to this?
    Near(&'a [f32]),
    Step(Step<'a>),
}

/// Where do the edges called `edge` lead from these rows? The probe's place is that of their holder.
pub(crate) struct Step<'a> {
    pub edge: &'a str,
    pub is_backward: bool,
    pub hops: u32,
    pub start: &'a Table<'a>,
    pub ids: &'a [String],
    /// A walk goes only through rows that this can see.
    pub end: &'a Table<'a>,
}

pub(crate) struct Hit {
    pub id: String,
    pub score: f32,
}

/// A short name for a list of texts, of letters and digits alone.
pub(super) fn digest(parts: &[&str]) -> String {
    use sha2::Digest;
    crate::hex(&sha2::Sha256::digest(crate::json!(parts).to_string())[..16])
}

/// The fields of `row` that are called `names`, as one text.
pub(super) fn text_of(entity: &Entity, names: &[String], row: &Row) -> String {
    names
        .iter()
        .filter_map(|name| row[entity.position(name)?].as_str())
        .collect::<Vec<_>>()
        .join("\n")
}
