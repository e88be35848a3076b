//! Turns rows and questions into vectors.

mod batches;

use std::time::Duration;

pub(crate) use batches::Pace;
#[cfg(feature = "remote-embedder")]
pub(super) use batches::note_pause;
use entigen_schema::Entity;

use super::find::{Ranking, no_embedder};
use super::pipeline::Tally;
use super::store::{self, Batch};
use super::tables::vectors;
use crate::engine::{BoxFuture, Session, Table};
use crate::{Error, Result, Value};

/// Starts the refusal of a remote embedder. What follows is the service's own text.
pub(super) const REFUSED: &str = "the embedder refused the text";
/// How long a query waits for the vector of its text.
const QUESTION_TIMEOUT: Duration = Duration::from_secs(20);

/// Turns texts into vectors. A closure that takes a `Vec<String>` and returns a future is one.
///
/// Fail with [`Error::unavailable`] for an outage, which is waited out, and with [`Error::rejected`]
/// for a text that can have no vector, whose row is then left out. An embedder that refuses every
/// text counts as being down.
pub trait Embedder: Send + Sync + 'static {
    /// One vector for each text, in order.
    fn embed(&self, texts: Vec<String>) -> impl Future<Output = Result<Vec<Vec<f32>>>> + Send;
}

impl<F, Fut> Embedder for F
where
    F: Fn(Vec<String>) -> Fut + Send + Sync + 'static,
    Fut: Future<Output = Result<Vec<Vec<f32>>>> + Send,
{
    fn embed(&self, texts: Vec<String>) -> impl Future<Output = Result<Vec<Vec<f32>>>> + Send {
        self(texts)
    }
}

pub(crate) trait DynEmbedder: Send + Sync {
    fn embed_boxed(&self, texts: Vec<String>) -> BoxFuture<'_, Vec<Vec<f32>>>;
}

impl<E: Embedder> DynEmbedder for E {
    fn embed_boxed(&self, texts: Vec<String>) -> BoxFuture<'_, Vec<Vec<f32>>> {
        Box::pin(self.embed(texts))
    }
}

pub(super) fn is_lacking(session: &Session, entity: &Entity) -> bool {
    entity.vector_column().is_none() && session.engine.engines.embedder.is_none()
}

async fn embed(session: &Session, entity: &Entity, texts: Vec<String>) -> Result<Vec<Vec<f32>>> {
    let (embedder, count) =
        (session.engine.engines.embedder.as_ref().ok_or_else(|| no_embedder(entity))?, texts.len());
    let vectors = if count == 0 { Vec::new() } else { embedder.embed_boxed(texts).await? };
    let width = entity.decl.vector.as_ref().map_or(0, |vector| vector.width as usize);
    if vectors.len() != count || vectors.iter().any(|vector| vector.len() != width) {
        return Err(Error::other(format!(
            "the embedder must give `{}` one vector of {width} numbers for each text",
            entity.name
        )));
    }
    Ok(vectors)
}

/// Gives each live entry its vector, or takes its row away if its text is refused. A text that has
/// a vector in the generation `known` is not embedded again.
pub(super) async fn embed_all(
    session: &Session,
    known: Option<i64>,
    batch: &mut Batch<'_>,
) -> Result<Tally> {
    let entity = &batch.schema.entities[batch.position];
    let as_json = |vector: &[f32]| {
        entity.vector_flaw(vector).is_none().then(|| crate::json!(vector).to_string())
    };
    if let Some(column) = entity.vector_column() {
        for entry in &mut batch.entries {
            let vector = entry.row.as_ref().and_then(|row| entigen_schema::vector_of(&row[column]));
            entry.embedding = vector.and_then(|vector| Some((String::new(), as_json(&vector)?)));
        }
        return Ok(Tally::default());
    }
    let known = match known {
        Some(generation) => vectors::stored(session, generation, batch).await?,
        None => Default::default(),
    };
    let declared = entity.decl.vector.clone().unwrap_or_default();
    let mut waiting = Vec::new();
    let mut texts = Vec::new();
    for entry in &mut batch.entries {
        let Some(text) = entry
            .row
            .as_ref()
            .map(|row| store::text_of(entity, &declared.fields, row))
            .filter(|text| !text.trim().is_empty())
        else {
            continue;
        };
        let digest = store::digest(&[&text, &declared.width.to_string()]);
        entry.embedding = known.get(&entry.id).filter(|(stored, _)| *stored == digest).cloned();
        if entry.embedding.is_none() {
            waiting.push((entry, digest));
            texts.push(text);
        }
    }
    let answers = batches::embed_many(session, entity, &texts).await?;
    let mut tally = Tally { texts: texts.len() as u64, ..Tally::default() };
    for ((entry, digest), answer) in waiting.into_iter().zip(answers) {
        match answer {
            Ok(vector) => entry.embedding = as_json(&vector).map(|json| (digest, json)),
            Err(cause) => {
                let id = &entry.id;
                tracing::error!(
                    entity = entity.name,
                    id,
                    cause,
                    "a row is left out of a projection"
                );
                entry.row = None;
                tally.refused += 1;
            }
        }
        tally.vectors += u64::from(entry.embedding.is_some());
    }
    Ok(tally)
}

async fn embed_question(table: &Table<'_>, text: &str) -> Result<Vec<f32>> {
    let vectors = embed(table.session, table.entity, vec![text.to_owned()]);
    match tokio::time::timeout(QUESTION_TIMEOUT, vectors).await {
        // The service's own words are for whoever runs the app.
        Ok(Err(Error::Rejected(cause))) if cause.starts_with(REFUSED) => {
            tracing::warn!(cause, "a text was refused");
            Err(Error::rejected(REFUSED))
        }
        // The embedder was made for other entities, so the caller has to bring a vector.
        Ok(Err(Error::Other(_))) if table.entity.vector_column().is_some() => {
            Err(Error::InvalidQuery(format!(
                "the embedder gives no vector that fits `{}`; ask with a vector instead of text",
                table.entity.name
            )))
        }
        Ok(vectors) => Ok(vectors?.concat()),
        Err(_) => Err(Error::unavailable("the embedder has not answered in time")),
    }
}

/// The vector that a query asks about.
pub(super) async fn question(table: &Table<'_>, ranking: &Ranking) -> Result<Vec<f32>> {
    let vector = match ranking {
        Ranking::NearText(text) => embed_question(table, text).await?,
        Ranking::NearVector(vector) => vector.clone(),
        #[allow(unreachable_patterns, reason = "the others depend on features")]
        _ => Vec::new(),
    };
    table.entity.vector_flaw(&vector).map_or(Ok(vector), |flaw| {
        Err(Error::InvalidQuery(format!("the vector to look for {flaw}")))
    })
}

pub(super) fn as_value(vector: &[f32]) -> Value {
    crate::json!(vector).to_string().into()
}
