//! The record of which entities each projection holds, and whether it can still be trusted.
//!
//! Rows change with no event while their entity does not declare the projection, and in migrations.
//! The process that does so may have been built without projections, so every build marks the record.

use entigen_schema::Entity;
use entigen_schema::Storage::{Int, Text};

use super::Session;
use crate::sql::select::table_exists;
use crate::{Json, Result};

/// Ends the signature of an entity whose rows may have changed with no event.
pub(crate) const STALE: &str = "\nstale";
/// No generation has this number. Its one row sums up the migrations that were last seen.
const MIGRATIONS: i64 = 0;

/// One entity in one generation of a projection.
pub(crate) struct Projected {
    pub generation: i64,
    pub capability: String,
    pub source: String,
    /// JSON, and then perhaps a line with its state.
    pub signature: String,
}

impl Projected {
    pub fn entity_name(&self) -> &str {
        self.source.split('@').next().unwrap_or_default()
    }

    /// The signature without its state.
    pub fn declaration(&self) -> &str {
        self.signature.lines().next().unwrap_or_default()
    }

    /// The first format did not record it.
    pub fn table(&self) -> Option<String> {
        let declaration: Json = serde_json::from_str(self.declaration()).ok()?;
        declaration[3]["table"].as_str().map(str::to_owned)
    }

    /// Whether `entity` has these rows, and writes them without keeping this projection.
    pub fn is_left_behind_by(&self, entity: &Entity) -> bool {
        if entity.name != self.entity_name() {
            return self.table().as_ref() == Some(&entity.table);
        }
        match self.capability.as_str() {
            "search" => entity.decl.search.is_none(),
            "graph" => entity.decl.graph.is_none(),
            _ => entity.decl.vector.is_none(),
        }
    }
}

pub(crate) async fn list(session: &Session) -> Result<Vec<Projected>> {
    const LIST: &str = "
        SELECT p.generation, g.capability, p.source, p.signature
        FROM _entigen_projected p JOIN _entigen_generations g ON g.generation = p.generation";
    let rows = session.read(LIST, [], &[Int, Text, Text, Text]).await?;
    let projected = rows.iter().map(|row| Projected {
        generation: row[0].as_i64().unwrap_or_default(),
        capability: row[1].to_string(),
        source: row[2].to_string(),
        signature: row[3].to_string(),
    });
    Ok(projected.collect())
}

pub(crate) async fn sign(
    session: &Session,
    generation: i64,
    source: &str,
    signature: &str,
) -> Result<()> {
    const SIGN: &str = "
        INSERT INTO _entigen_projected VALUES (?, ?, ?)
        ON CONFLICT (generation, source) DO UPDATE SET signature = excluded.signature";
    session.write(SIGN, [generation.into(), source.into(), signature.into()]).await.map(drop)
}

/// Has the chosen entities compared with their rows before a projection is next asked about them.
pub(crate) async fn mark_stale(
    session: &Session,
    is_chosen: impl Fn(&Projected) -> bool,
) -> Result<()> {
    for projected in list(session).await? {
        if !projected.signature.ends_with(STALE) && is_chosen(&projected) {
            let signature = format!("{}{STALE}", projected.declaration());
            sign(session, projected.generation, &projected.source, &signature).await?;
        }
    }
    Ok(())
}

/// Marks what this session's entities no longer keep and, after new migrations, everything.
///
/// A failure is only logged, since the database may be read-only or the role may have no rights yet.
pub(crate) async fn review(session: &Session) {
    if let Err(error) = try_review(&session.as_schema_owner()).await {
        tracing::warn!(%error, "cannot check whether the projections are still current");
    }
}

async fn try_review(session: &Session) -> Result<()> {
    if !has_table(session, "_entigen_projected").await? {
        return Ok(());
    }
    let new_history = new_history(session).await?;
    let entities = &session.catalog().schema.entities;
    mark_stale(session, |projected| {
        new_history.is_some() || entities.iter().any(|entity| projected.is_left_behind_by(entity))
    })
    .await?;
    match new_history {
        Some(history) => sign(session, MIGRATIONS, "migrations", &history).await,
        None => Ok(()),
    }
}

pub(crate) async fn has_table(session: &Session, name: &str) -> Result<bool> {
    Ok(session.execute(&table_exists(session.backend(), name)).await? > 0)
}

/// A summary of the applied migrations, if it is not the recorded one. It comes from sqlx's own
/// table, so that it also shows those that `sqlx migrate run` applied.
async fn new_history(session: &Session) -> Result<Option<String>> {
    const HISTORY: &str =
        "SELECT count(*) || ' ' || coalesce(sum(execution_time), 0) FROM _sqlx_migrations";
    const RECORDED: &str = "SELECT signature FROM _entigen_projected WHERE generation = ?";
    const NO_PRIVILEGE: &str = "42501";
    if !has_table(session, "_sqlx_migrations").await? {
        return Ok(None);
    }
    let history = match session.read(HISTORY, [], &[Text]).await {
        // The role that applies them has recorded them.
        Err(crate::Error::Database(sqlx::Error::Database(error)))
            if error.code().as_deref() == Some(NO_PRIVILEGE) =>
        {
            return Ok(None);
        }
        history => history?.concat(),
    };
    let recorded = session.read(RECORDED, [MIGRATIONS.into()], &[Text]).await?.concat();
    Ok(history.first().filter(|_| history != recorded).map(ToString::to_string))
}
