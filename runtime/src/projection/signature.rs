//! What is recorded of how an entity's rows were projected, to tell when that no longer holds.

use entigen_schema::Entity;

use super::Capability;
use super::pipeline::Pipeline;
use crate::engine::projected::{self, Projected, STALE};
use crate::{Json, Result, json};

/// The version of what a row becomes, in any engine. Raising it has every row projected again.
pub(super) const FORMAT: u32 = 2;
/// Ends the signature of an entity while its rows are gone through.
const IN_PROGRESS: &str = "\nin progress";

impl Capability {
    /// All that decides what an entity's rows become, or `None` if it does not declare this.
    pub(super) fn signature(self, entity: &Entity) -> Option<String> {
        let declared = match self {
            #[cfg(feature = "search")]
            Self::Search => json!(entity.decl.search.as_ref()?),
            #[cfg(feature = "graph")]
            Self::Graph => {
                let shown = entity.columns.iter().filter(|column| !column.hidden);
                let names: Vec<_> = shown.map(|column| &column.name).collect();
                json!([entity.decl.graph.as_ref()?, names])
            }
            #[cfg(feature = "vector")]
            Self::Vector => json!(entity.decl.vector.as_ref()?),
        };
        let name_of = |position: Option<usize>| position.map(|at| &entity.columns[at].name);
        let storage = json!({
            "table": entity.table,
            "tenant": name_of(entity.tenant),
            "deleted_at": name_of(entity.deleted_at),
            "renames": entity.decl.renames,
        });
        Some(json!([FORMAT, declared, entity.decl.owner_field, storage]).to_string())
    }
}

/// How a recorded signature compares with the one that this process has.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum State {
    Current,
    /// It answers the same questions, but some of its rows may be out of date.
    Stale,
    /// It is complete, for another declaration.
    Different,
    /// It has not been filled.
    Incomplete,
}

fn parse(signature: &str) -> Json {
    serde_json::from_str(signature.lines().next().unwrap_or_default()).unwrap_or_default()
}

impl State {
    pub fn of(recorded: &str, own: &str) -> Self {
        if recorded == own {
            return Self::Current;
        }
        let theirs = parse(recorded);
        let ours = parse(own);
        if theirs[1] == ours[1] && theirs[2] == ours[2] {
            Self::Stale
        } else if theirs.is_null() || recorded.contains('\n') {
            Self::Incomplete
        } else {
            Self::Different
        }
    }
}

/// Whether the nodes of an entity were written under another label than they have now.
pub(super) fn is_relabelled(recorded: &str, own: &str) -> bool {
    let theirs = parse(recorded);
    !theirs.is_null() && theirs[1][0]["label"] != parse(own)[1][0]["label"]
}

/// A pass over one entity's rows that has been begun.
pub(super) struct Begun {
    generation: i64,
    source: String,
    own: String,
    meanwhile: String,
}

impl Pipeline {
    pub async fn records(&self, generation: i64) -> Result<Vec<Projected>> {
        let mut records = projected::list(&self.session).await?;
        records.retain(|record| record.generation == generation);
        Ok(records)
    }

    /// The signature that the live generation has for an entity.
    pub async fn recorded(&self, position: usize) -> Result<Option<String>> {
        const READ: &str = "
            SELECT p.signature FROM _entigen_generations g JOIN _entigen_projected p ON p.generation = g.generation
            WHERE g.capability = ? AND g.state = 'live' AND g.engine = ? AND p.source = ?";
        let values = [
            self.capability.as_str().into(),
            self.store.engine().into(),
            self.source(position).into(),
        ];
        let rows = self.session.read(READ, values, &[entigen_schema::Storage::Text]).await?;
        Ok(rows.first().map(|row| row[0].to_string()))
    }

    /// `usable` is what the generation can be asked by meanwhile, and is empty if by nothing.
    pub async fn begin_pass(
        &self,
        generation: i64,
        position: usize,
        usable: &str,
    ) -> Result<Begun> {
        let source = self.source(position);
        let meanwhile = format!("{usable}{IN_PROGRESS}");
        projected::sign(&self.session, generation, &source, &meanwhile).await?;
        Ok(Begun {
            generation,
            source,
            own: self.signature(position).unwrap_or_default(),
            meanwhile,
        })
    }

    /// An entity that was marked stale during the pass stays so.
    pub async fn finish_pass(&self, begun: Begun) -> Result<()> {
        const FINISH: &str = "
            UPDATE _entigen_projected SET signature = CASE WHEN signature = ? THEN ? ELSE ? END
            WHERE generation = ? AND source = ?";
        let Begun { generation, source, own, meanwhile } = begun;
        let stale = format!("{own}{STALE}");
        let values = [meanwhile.into(), own.into(), stale.into(), generation.into(), source.into()];
        self.session.write(FINISH, values).await.map(drop)
    }
}
