//! Turns rows and questions into vectors.

use entigen_schema::Entity;

use super::find::{Ranking, no_embedder};
use super::store::{self, Batch};
use super::tables::vectors;
use crate::engine::{BoxFuture, Session, Table};
use crate::{Error, Result, Value};

/// Turns texts into vectors. A closure that takes a `Vec<String>` and returns a future is one.
///
/// Fail with [`Error::unavailable`] for an outage, which is waited out, and with [`Error::rejected`]
/// for a text that can have no vector, whose row is then left out.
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

/// Gives each live entry its vector. Text that has not changed is not embedded again.
pub(super) async fn embed_all<'a>(
    session: &Session,
    generations: &[i64],
    mut batch: Batch<'a>,
) -> Result<Batch<'a>> {
    let entity = &batch.schema.entities[batch.position];
    let as_json = |vector: &[f32]| {
        entity.vector_flaw(vector).is_none().then(|| crate::json!(vector).to_string())
    };
    if let Some(column) = entity.vector_column() {
        for entry in &mut batch.entries {
            let vector = entry.row.as_ref().and_then(|row| entigen_schema::vector_of(&row[column]));
            entry.embedding = vector.and_then(|vector| Some((String::new(), as_json(&vector)?)));
        }
        return Ok(batch);
    }
    // A rebuild is how a new model gets in, so it must not copy the old one's vectors.
    let known = match generations {
        [only] => vectors::stored(session, *only, &batch).await?,
        _ => Default::default(),
    };
    let (declared, mut waiting, mut texts) =
        (entity.decl.vector.clone().unwrap_or_default(), Vec::new(), Vec::new());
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
    for ((entry, digest), vector) in waiting.into_iter().zip(embed(session, entity, texts).await?) {
        entry.embedding = as_json(&vector).map(|json| (digest, json));
    }
    Ok(batch)
}

/// The vector that a query asks about.
pub(super) async fn question(table: &Table<'_>, ranking: &Ranking) -> Result<Vec<f32>> {
    let vector = match ranking {
        Ranking::NearText(text) => {
            embed(table.session, table.entity, vec![text.clone()]).await?.concat()
        }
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
