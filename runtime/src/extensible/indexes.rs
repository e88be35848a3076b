//! The indexes behind filters and sorts on a bag's keys.
//!
//! An index leads with the tenant, and serves every tenant whose key has that name and is stored that
//! way. One for each tenant would grow without end, and no prepared statement could use it.

use std::collections::{BTreeMap, HashSet};
use std::time::{Duration, Instant};

use entigen_schema::Entity;
use entigen_schema::Storage::{Bool, Text};
use serde::{Deserialize, Serialize};

use super::Definition;
use crate::engine::{Session, Table};
use crate::sql::bag::{self, INDEX_PREFIX, Index};
use crate::{Backend, Error, Json, Result};

/// Each index slows down every tenant's writes to the table.
const MAX_INDEXES: usize = 256;
/// So that one tenant cannot use them all up.
const MAX_FOR_TENANT: usize = 64;

/// What applying the indexes did.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct IndexReport {
    /// The statements that succeeded.
    pub applied: Vec<String>,
    /// Those that failed.
    pub errors: Vec<IndexError>,
}

/// A statement that failed.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct IndexError {
    /// The statement.
    pub statement: String,
    /// Why it failed.
    pub error: String,
    /// Whether `error` is in the database's own words, which are not for end users.
    #[serde(skip)]
    pub(crate) is_internal: bool,
}

struct Plan {
    drops: Vec<String>,
    /// The tenant's indexes, each with whether it is there already.
    wanted: Vec<(Index, bool)>,
    /// How many the table has once the drops are done.
    kept: usize,
}

/// Plans and builds one tenant's indexes on one entity.
pub(crate) struct Indexer {
    /// It has no tenant, since an index is stale only if no tenant wants it.
    session: Session,
    entity: Entity,
    /// `None` for all of them.
    tenant: Option<String>,
}

impl Indexer {
    pub fn new(table: &Table<'_>) -> Result<Self> {
        if table.session.is_in_transaction() {
            return Err(Error::Transaction(
                "indexes are built beside other work, so ask for them outside a transaction"
                    .to_owned(),
            ));
        }
        Ok(Self {
            session: Session::new(table.session.engine.clone()),
            entity: table.entity.clone(),
            tenant: Some(table.tenant_text()),
        })
    }

    pub fn for_every_tenant(session: &Session, entity: &Entity) -> Self {
        Self { session: Session::new(session.engine.clone()), entity: entity.clone(), tenant: None }
    }

    fn indexes_of(&self, document: &str) -> Vec<Index> {
        let (document, mut indexes) =
            (serde_json::from_str::<Json>(document).unwrap_or_default(), Vec::new());
        for column in self.entity.bags() {
            let list = document
                .get(&column.name)
                .or(document.get(&column.wire_name))
                .and_then(Json::as_array);
            let definitions =
                list.into_iter().flatten().filter_map(|given| Definition::deserialize(given).ok());
            indexes.extend(
                definitions
                    .filter(Definition::wants_index)
                    .map(|key| bag::index(self.session.backend(), &self.entity, column, &key)),
            );
        }
        indexes
    }

    /// Each index of ours on the table, with whether it is usable.
    async fn existing(&self) -> Result<BTreeMap<String, bool>> {
        let listing = match self.session.backend() {
            Backend::Sqlite => {
                "SELECT name, true FROM sqlite_master WHERE type = 'index' AND tbl_name = ?"
            }
            Backend::Postgres => {
                "SELECT c.relname::text, i.indisvalid FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid \
                 WHERE i.indrelid = to_regclass(quote_ident(?))"
            }
        };
        let rows =
            self.session.read(listing, [self.entity.table.as_str().into()], &[Text, Bool]).await?;
        Ok(rows
            .into_iter()
            .map(|row| (row[0].to_string(), row[1] == true.into()))
            .filter(|(name, _)| name.starts_with(INDEX_PREFIX))
            .collect())
    }

    async fn plan(&self) -> Result<Plan> {
        const PAGE: &str = "SELECT tenant_id, document FROM _entigen_fields WHERE entity = ? AND (? OR tenant_id > ?) ORDER BY tenant_id LIMIT 200";
        let existing = self.existing().await?;
        let mut in_use = HashSet::new();
        let mut own = Vec::new();
        let mut last: Option<String> = None;
        loop {
            let values = [
                self.entity.name.as_str().into(),
                last.is_none().into(),
                last.unwrap_or_default().into(),
            ];
            let page = self.session.read(PAGE, values, &[Text, Text]).await?;
            for row in &page {
                let indexes = self.indexes_of(row[1].as_str().unwrap_or_default());
                for (nth, index) in indexes.into_iter().enumerate() {
                    let is_new = in_use.insert(index.name.clone());
                    let is_own = match &self.tenant {
                        Some(tenant) => row[0].as_str() == Some(tenant),
                        None => is_new && nth < MAX_FOR_TENANT,
                    };
                    own.extend(is_own.then_some(index));
                }
            }
            last = page.last().map(|row| row[0].to_string());
            if last.is_none() {
                break;
            }
        }
        // A concurrent build that fails leaves an unusable index behind.
        let is_kept = |name: &String| existing.get(name) == Some(&true) && in_use.contains(name);
        let drops: Vec<String> = existing
            .keys()
            .filter(|name| !is_kept(name))
            .map(|name| bag::drop_index(self.session.backend(), name))
            .collect();
        let wanted = own
            .into_iter()
            .map(|index| (is_kept(&index.name), index))
            .map(|(exists, index)| (index, exists))
            .collect();
        Ok(Plan { kept: existing.len() - drops.len(), drops, wanted })
    }

    /// What goes before a name to say which schema it is in. These statements run outside a
    /// transaction, where a pooler does not keep the search path.
    async fn qualifier(&self) -> Result<String> {
        const SCHEMA: &str = "SELECT relnamespace::regnamespace || '.' FROM pg_class WHERE oid = to_regclass(quote_ident(?))";
        if self.session.backend() == Backend::Sqlite {
            return Ok(String::new());
        }
        let rows = self.session.read(SCHEMA, [(&self.entity.table).into()], &[Text]).await?;
        Ok(rows.concat().first().map(ToString::to_string).unwrap_or_default())
    }

    pub async fn statements(&self) -> Result<Vec<String>> {
        let Plan { drops, wanted, .. } = self.plan().await?;
        Ok(drops.into_iter().chain(wanted.into_iter().map(|(index, _)| index.create)).collect())
    }

    /// In a task of its own, so that a caller who stops waiting does not leave an index half built.
    pub async fn apply(self) -> Result<IndexReport> {
        tokio::spawn(async move { self.apply_in_turn().await }).await.map_err(Error::other)?
    }

    async fn apply_in_turn(&self) -> Result<IndexReport> {
        let (job, deadline) = (
            format!("indexes:{}", self.entity.table),
            Instant::now() + self.session.engine.settings.timeout,
        );
        // By polling: on PostgreSQL a build waits for all statements under way, even one that waits for it.
        let _lead = loop {
            match self.session.pool().try_lead(&job).await? {
                Some(lead) => break lead,
                None if Instant::now() < deadline => {
                    tokio::time::sleep(Duration::from_millis(50)).await
                }
                None => {
                    return Err(Error::unavailable(format!(
                        "other indexes of `{}` are still being built",
                        self.entity.name
                    )));
                }
            }
        };
        let plan = self.plan().await?;
        let schema = self.qualifier().await?;
        let owner = self.session.as_schema_owner();
        let mut report = IndexReport::default();
        for statement in plan.drops {
            let qualified = statement.replacen(" EXISTS ", &format!(" EXISTS {schema}"), 1);
            report.note(statement, owner.script(qualified).await);
        }
        let mut count = plan.kept;
        // Counted alike whoever built them, so that a tenant cannot tell which keys others have.
        let mut own = 0;
        for (index, exists) in plan.wanted {
            let is_over_quota = self.tenant.is_some() && own >= MAX_FOR_TENANT;
            if is_over_quota || (!exists && count >= MAX_INDEXES) {
                let error = format!(
                    "the limit of {MAX_FOR_TENANT} indexes for a tenant, or of {MAX_INDEXES} for the table, is reached"
                );
                report.errors.push(IndexError {
                    statement: index.create,
                    error,
                    is_internal: false,
                });
            } else if exists {
                report.applied.push(index.create);
                own += 1;
            } else {
                // Something else of that name is then a failure, and not passed over.
                let strict = index.create.replacen(" IF NOT EXISTS", "", 1);
                let qualified = strict.replacen(" ON ", &format!(" ON {schema}"), 1);
                let made = usize::from(report.note(index.create, owner.script(qualified).await));
                count += made;
                own += made;
            }
        }
        if count > plan.kept {
            // Without statistics on the new expressions, a planner may pass their indexes over.
            owner
                .script(format!("ANALYZE {schema}{}", crate::sql::quote(&self.entity.table)))
                .await?;
        }
        Ok(report)
    }
}

impl IndexReport {
    /// Returns whether it succeeded.
    fn note(&mut self, statement: String, outcome: Result<()>) -> bool {
        match outcome {
            Ok(()) => {
                self.applied.push(statement);
                true
            }
            Err(error) => {
                tracing::error!(%error, statement, "an index on an extensible field failed");
                self.errors.push(IndexError {
                    statement,
                    error: error.to_string(),
                    is_internal: true,
                });
                false
            }
        }
    }
}
