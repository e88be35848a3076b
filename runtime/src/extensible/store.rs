//! Reads and writes a tenant's registry for one entity.
//!
//! Queries may go by a cached one, since no definition can make a query fail. A write of rows takes
//! a shared lock and the stored one, and a change takes that lock alone, so no row slips between.

use std::sync::Arc;
use std::time::Instant;

use entigen_schema::Storage::{Int, Text};
use futures_util::TryStreamExt;

use super::Definitions;
use super::cache::Cached;
use super::definition::BagKey;
use crate::engine::{BoxFuture, Notice, Owner, Selection, Table, View};
use crate::sql::{Effect, Sql, Trashed};
use crate::{Error, Json, Result, Uuid, ValidationErrors, Value};

impl Table<'_> {
    fn registry_lock(&self) -> String {
        format!("fields:{}:{}", self.entity.name, self.tenant_text())
    }

    fn on_registry(
        &self,
        effect: Effect,
        text: &'static str,
        mut values: Vec<Value>,
    ) -> Sql<'static> {
        let tenant = Value::from(self.tenant_text());
        values.extend([tenant.clone(), self.entity.name.as_str().into()]);
        let mut sql = Sql::template(self.session.backend(), effect, text, values);
        if self.entity.tenant.is_some() {
            sql.needs_stamp(&tenant);
        }
        sql
    }

    /// The registry from the cache, unless that is stale or `suffices` finds it wanting.
    pub(crate) async fn cached_definitions(
        &self,
        suffices: impl Fn(&Definitions) -> bool,
    ) -> Result<Arc<Definitions>> {
        let engine = &self.session.engine;
        engine.watch();
        let (known, _) = engine.registries.get(&(self.entity.name.clone(), self.tenant_text()));
        // A transaction may have changed it.
        match known.filter(|known| {
            known.is_fresh(engine.settings.registry_ttl) && !self.session.is_in_transaction()
        }) {
            Some(known) if suffices(&known.definitions) => Ok(known.definitions),
            _ => self.definitions().await,
        }
    }

    /// The registry as the database has it. Its text comes only if it is not the cached one.
    pub(crate) fn definitions(&self) -> BoxFuture<'_, Arc<Definitions>> {
        const READ: &str = "
            SELECT stamp, version, CASE WHEN stamp = ? THEN '' ELSE document END
            FROM _entigen_fields WHERE tenant_id = ? AND entity = ?";
        Box::pin(async move {
            let (cache, place) =
                (&self.session.engine.registries, (self.entity.name.clone(), self.tenant_text()));
            let ((known, ticket), now) = (cache.get(&place), Instant::now());
            let mut sql = self.on_registry(
                Effect::ReadOne,
                READ,
                vec![known.as_ref().map_or("", |known| &known.stamp).into()],
            );
            sql.output = vec![Text, Int, Text];
            let row = self.session.rows(&sql).await?.concat();
            let stamp = row.first().map(ToString::to_string).unwrap_or_default();
            let mut entry = match (known.filter(|known| known.stamp == stamp), row.as_slice()) {
                (Some(known), _) => known,
                (None, [_, Value::Int(version), Value::Text(text)]) => Cached {
                    definitions: self.read_stored(text)?.at_version(*version).into(),
                    stamp,
                    verified_at: None,
                },
                (None, _) => Cached { definitions: Arc::default(), stamp, verified_at: None },
            };
            if !self.session.is_in_transaction() {
                entry.verified_at = Some(now);
            }
            cache.put(place, entry.clone(), ticket);
            Ok(entry.definitions)
        })
    }

    /// A definition that this version cannot read is left out, so its key is refused.
    fn read_stored(&self, text: &str) -> Result<Definitions> {
        let Some(document) = serde_json::from_str(text).map_err(Error::other)? else {
            return Ok(Definitions::default());
        };
        let mut errors = ValidationErrors::default();
        let definitions = Definitions::read(document, &mut errors);
        if !errors.is_empty() {
            tracing::error!(entity = self.entity.name, %errors, "part of a stored registry cannot be read");
        }
        Ok(definitions)
    }

    /// The registry that a write must keep to, held until its transaction ends. `None` for an entity
    /// with no bag.
    pub(crate) async fn binding_definitions(&self) -> Result<Option<Arc<Definitions>>> {
        if !self.entity.has_bags() {
            return Ok(None);
        }
        self.lock_registry().await?;
        self.definitions().await.map(Some)
    }

    /// It comes before the lock on any row.
    pub(crate) async fn lock_registry(&self) -> Result<()> {
        if self.entity.has_bags() {
            self.session.lock_shared(&self.registry_lock()).await
        } else {
            Ok(())
        }
    }

    /// Replaces the registry or, with no `document`, deletes it. Returns it as it was and as it is.
    pub(crate) fn store_definitions(
        &self,
        document: Option<Json>,
        expected: Option<Vec<i64>>,
    ) -> BoxFuture<'_, (Arc<Definitions>, Definitions)> {
        const WRITE: &str = "
            INSERT INTO _entigen_fields (version, stamp, document, tenant_id, entity) VALUES (?, ?, ?, ?, ?)
            ON CONFLICT (tenant_id, entity)
            DO UPDATE SET version = excluded.version, stamp = excluded.stamp, document = excluded.document";
        Box::pin(async move {
            let text = serde_json::json!(document).to_string();
            let new = document
                .map(|document| Definitions::check(self.entity, document))
                .transpose()?
                .unwrap_or_default();
            let unit = self.session.unit(true).await?;
            let table = self.through(unit.session());
            table.session.lock(&table.registry_lock()).await?;
            let old = table.definitions().await?;
            if let Some(expected) = expected.filter(|expected| !expected.contains(&old.version())) {
                return Err(self.stale(&"extensible-fields".into(), &expected, old.version()));
            }
            let is_idle = old.document().is_none() && new.document().is_none();
            let new = new.at_version(old.version() + i64::from(!is_idle));
            if !is_idle {
                table.check_stored_rows(&old, &new).await?;
                let values = vec![new.version().into(), Uuid::new_v4().into(), text.into()];
                table.session.execute(&table.on_registry(Effect::Write, WRITE, values)).await?;
                table
                    .session
                    .notify(Notice::Fields {
                        entity: self.entity.name.clone(),
                        tenant: self.tenant_text(),
                    })
                    .await?;
            }
            unit.finish().await.map(|()| (old, new))
        })
    }

    /// Holds every row of the tenant, trashed ones too, to each definition that is new or changed.
    pub(super) async fn check_stored_rows(
        &self,
        old: &Definitions,
        new: &Definitions,
    ) -> Result<()> {
        let mut tallies = Vec::new();
        for (position, bag) in
            self.entity.columns.iter().enumerate().filter(|(_, column)| column.extensible)
        {
            let is_changed = |key: &&Arc<BagKey>| {
                old.key(bag, &key.definition.key).is_none_or(|old| old.definition != key.definition)
            };
            tallies.extend(new.of(bag).iter().filter(is_changed).map(|key| Tally {
                position,
                key,
                rows: 0,
                first_rule: String::new(),
            }));
        }
        if tallies.is_empty() {
            return Ok(());
        }
        let session = self.session.with_owner(Owner::Any);
        let table = session.table(self.position, View::Full)?;
        let mut batches =
            table.batches(Selection { trashed: Trashed::With, ..Selection::default() });
        while let Some(mut batch) = batches.try_next().await? {
            while let Some(found) = batch.next() {
                tallies.iter_mut().for_each(|tally| tally.count(found.row));
            }
        }
        let mut errors = ValidationErrors::default();
        for Tally { position, key, rows, first_rule } in
            tallies.into_iter().filter(|tally| tally.rows > 0)
        {
            let (name, noun) = (
                format!("{}.{}", self.entity.columns[position].name, key.definition.key),
                if rows == 1 { "row" } else { "rows" },
            );
            errors.push(
                None,
                name,
                format!("would be broken by {rows} stored {noun}, where it {first_rule}"),
            );
        }
        errors.into_result()
    }
}

/// The stored rows that break one definition.
struct Tally<'a> {
    position: usize,
    key: &'a BagKey,
    rows: u64,
    first_rule: String,
}

impl Tally<'_> {
    fn count(&mut self, row: &[Value]) {
        let definition = &self.key.definition;
        let stored = if let Value::Json(bag) = &row[self.position] {
            bag.get(&definition.key)
        } else {
            None
        };
        let outcome = match stored.filter(|stored| !stored.is_null()) {
            Some(stored) => self.key.check_stored(stored),
            None if definition.required => Err("is required".to_owned()),
            None => Ok(()),
        };
        if let Err(rule) = outcome {
            self.rows += 1;
            if self.first_rule.is_empty() {
                self.first_rule = rule;
            }
        }
    }
}
