//! Versions: writes that expect one, and ids that are used again after a delete.

use std::collections::HashMap;

use entigen_schema::Entity;

use super::Table;
use super::create::Creation;
use crate::filter::expr::Expr;
use crate::model::{Draft, Row};
use crate::sql::{Trashed, tombstones, write};
use crate::{Error, Result, Value};

/// A write to one row.
pub(crate) enum Write {
    Update(Draft),
    /// The values for a new row, and the changes to one that exists.
    Upsert(Draft, Draft),
    Restore,
    Delete,
}

impl Table<'_> {
    /// The version of `row`, if the entity has versions.
    pub fn version_of(&self, row: &[Value]) -> Option<i64> {
        row.get(self.entity.version?)?.as_i64()
    }

    /// Returns the row as the write left it, which for a delete is empty.
    pub async fn perform(&self, id: &Value, write: Write) -> Result<Row> {
        match write {
            Write::Update(changes) | Write::Upsert(_, changes) => self.update(id, changes).await,
            Write::Restore => self.restore(id).await,
            Write::Delete => self.delete(id).await.map(|()| Row::new()),
        }
    }

    /// As [`perform`](Self::perform), if the row has one of the `expected` versions. A row that is
    /// not there has version 0.
    pub async fn perform_at(&self, id: &Value, expected: &[i64], write: Write) -> Result<Row> {
        if self.entity.version.is_none() {
            return Err(Error::InvalidQuery(format!("`{}` is not versioned", self.entity.name)));
        }
        let unit = self.session.unit(true).await?;
        let table = self.through(unit.session());
        table.lock_registry().await?;
        let trashed =
            if matches!(write, Write::Restore) { Trashed::Only } else { Trashed::Without };
        let row = match (table.locked_version(id, trashed).await?, write) {
            (Some(actual), write) if expected.contains(&actual) => table.perform(id, write).await?,
            (Some(actual), _) => return Err(self.stale(id, expected, actual)),
            (None, Write::Upsert(draft, _)) if expected.contains(&0) => {
                table.create_if_new(id, draft).await?
            }
            (None, Write::Upsert(..)) => return Err(self.stale(id, expected, 0)),
            (None, _) => return Err(self.not_found(id)),
        };
        unit.finish().await?;
        Ok(row)
    }

    async fn locked_version(&self, id: &Value, trashed: Trashed) -> Result<Option<i64>> {
        let filter = Expr::among(Entity::ID, Vec::from_iter(self.stored_id(id.clone())));
        Ok(self.locked_rows(&filter, trashed).await?.first().and_then(|row| self.version_of(row)))
    }

    async fn create_if_new(&self, id: &Value, draft: Draft) -> Result<Row> {
        if self.shares_counter() {
            return Err(self.not_found(id));
        }
        if let Some(row) =
            self.create_rows(vec![draft.clone()], Creation::OneUnlessTaken).await?.pop()
        {
            return Ok(row);
        }
        match self.locked_version(id, Trashed::Without).await? {
            Some(actual) => Err(self.stale(id, &[0], actual)),
            // Something other than the id is taken, and this says what.
            None => self.create(draft).await,
        }
    }

    pub fn stale(&self, id: &Value, expected: &[i64], actual: i64) -> Error {
        let expected = expected.first().copied().unwrap_or_default();
        Error::VersionConflict {
            entity: self.entity.name.clone(),
            id: id.to_string(),
            expected,
            actual,
        }
    }

    /// Gives rows that were just removed the version of their removal, and remembers it.
    pub(super) async fn bury(&self, rows: &mut [Row]) -> Result<()> {
        let Some(version) = self.entity.version else {
            return Ok(());
        };
        for row in rows.iter_mut() {
            row[version] = row[version].as_i64().unwrap_or_default().saturating_add(1).into();
        }
        let (tenant, entity) = (Value::from(self.tenant_text()), Value::from(&self.entity.name));
        for row in rows.iter().filter(|_| self.entity.decl.document.is_some()) {
            let key = [tenant.clone(), entity.clone(), row[Entity::ID].to_string().into()];
            self.session.write("DELETE FROM _entigen_documents WHERE tenant_id = ? AND entity = ? AND row_id = ?", key.clone()).await?;
            self.session.write("DELETE FROM _entigen_updates WHERE tenant_id = ? AND entity = ? AND row_id = ?", key).await?;
        }
        let tombstone = |row: &Row| {
            vec![
                tenant.clone(),
                entity.clone(),
                row[Entity::ID].to_string().into(),
                row[version].clone(),
            ]
        };
        self.insert_all(&tombstones::INSERT, &rows.iter().map(tombstone).collect::<Vec<_>>())
            .await
            .map(drop)
    }

    /// Makes rows that were just created go on from the version at which their ids were removed.
    ///
    /// It follows the insert, because only that waits for a delete which has yet to commit.
    pub(super) async fn resume_versions(&self, rows: &mut [Row]) -> Result<()> {
        let (backend, Some(version)) = (self.session.backend(), self.entity.version) else {
            return Ok(());
        };
        let ids: Vec<Value> = rows.iter().map(|row| row[Entity::ID].to_string().into()).collect();
        if self.session.has_fixed_snapshot() {
            let tenant = self.tenant_text();
            let never_removed = |id: &Value| {
                vec![(&tenant).into(), (&self.entity.name).into(), id.clone(), 0.into()]
            };
            let tombstones: Vec<Row> = ids.iter().map(never_removed).collect();
            self.insert_all(&tombstones::INSERT_IF_NEW, &tombstones).await?;
        }
        let taken = self
            .rows_of(&tombstones::take(backend, &self.tenant_text(), &self.entity.name, &ids))
            .await?;
        let last: HashMap<String, i64> =
            taken.iter().filter_map(|row| Some((row[0].to_string(), row[1].as_i64()?))).collect();
        for (row, id) in rows.iter_mut().zip(&ids) {
            if let Some(last) = id.as_str().and_then(|id| last.get(id)) {
                row[version] = last.saturating_add(1).into();
                let filter = Expr::equals(Entity::ID, row[Entity::ID].clone());
                let sql =
                    write::set_version(backend, self.source(Trashed::With), &filter, &row[version]);
                self.run(&sql, &mut |_| Ok(())).await?;
            }
        }
        Ok(())
    }
}
