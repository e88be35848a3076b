//! Soft-deleting and removing rows.

use std::collections::HashSet;

use entigen_schema::Entity;

use super::fault::is_foreign_key_violation;
use super::update::{Aim, Touched};
use super::validate::now;
use super::{EventKind, Key, Moment, Owner, Selection, Table, View, distinct_keys, ids};
use crate::decl::OnDelete;
use crate::filter::expr::Expr;
use crate::model::Row;
use crate::sql::select::Figure;
use crate::sql::{Predicate, Trashed, write};
use crate::{Error, Result, Value};

const DELETE_HOOKS: [Moment; 2] = [Moment::BeforeDelete, Moment::AfterDelete];

impl Table<'_> {
    pub async fn delete(&self, id: &Value) -> Result<()> {
        let count = self.delete_where(self.by_id(id)?).await?;
        if count == 0 { Err(self.not_found(id)) } else { Ok(()) }
    }

    /// Deletes every row or, if one is not found, none.
    pub async fn delete_many(&self, given: Vec<Value>) -> Result<()> {
        let stored =
            given.iter().map(|id| self.stored_id(id.clone()).ok_or_else(|| self.not_found(id)));
        let wanted = distinct_keys(&stored.collect::<Result<Vec<_>>>()?);
        if wanted.is_empty() {
            return Ok(());
        }
        let unit = self.session.unit(true).await?;
        let table = self.through(unit.session());
        let filter = Expr::among(Entity::ID, wanted.clone());
        let found = table.locked_ids(&filter, Trashed::Without).await?;
        let found: HashSet<Option<Key>> = found.iter().map(Key::of).collect();
        if let Some(missing) = wanted.iter().find(|id| !found.contains(&Key::of(id))) {
            return Err(self.not_found(missing));
        }
        table.delete_where(filter).await?;
        unit.finish().await
    }

    pub async fn delete_all(&self, selection: Selection) -> Result<u64> {
        let aim = self.aim(selection).await?;
        if aim.trashed == Trashed::Only {
            return Ok(0);
        }
        self.delete_where(aim.filter).await
    }

    pub async fn purge(&self, id: &Value) -> Result<()> {
        let aim = Aim { filter: self.by_id(id)?, trashed: Trashed::With, is_one_row: false };
        if self.discard(aim, None).await? == 0 { Err(self.not_found(id)) } else { Ok(()) }
    }

    pub async fn purge_all(&self, selection: Selection) -> Result<u64> {
        self.discard(self.aim(selection).await?, None).await
    }

    /// Soft-deletes the matching live rows where the entity has soft delete, and else removes them.
    pub(super) async fn delete_where(&self, filter: Predicate) -> Result<u64> {
        self.discard(Aim { is_one_row: false, ..Aim::live_rows(filter) }, self.entity.deleted_at)
            .await
    }

    /// Marks the rows in the column `mark` or, with none, removes them.
    async fn discard(&self, mut aim: Aim, mark: Option<usize>) -> Result<u64> {
        let has_dependents = mark.is_none() && !self.entry().dependents.is_empty();
        let unit = self
            .session
            .unit(has_dependents || self.entity.version.is_some() || self.has_hooks(&DELETE_HOOKS))
            .await?;
        let table = self.through(unit.session());
        let count = if has_dependents {
            table.remove_with_dependents(&aim).await?
        } else {
            if table.has_hooks(&[Moment::BeforeDelete]) {
                let rows = table.locked_rows(&aim.filter, aim.trashed).await?;
                table.run_hooks_on(Moment::BeforeDelete, &rows).await?;
                aim.filter = Expr::among(Entity::ID, ids(&rows));
            }
            table.mark_or_remove(&aim, mark).await?.count
        };
        unit.finish().await?;
        Ok(count)
    }

    async fn mark_or_remove(&self, aim: &Aim, mark: Option<usize>) -> Result<Touched> {
        let (backend, source) = (self.session.backend(), self.source(aim.trashed));
        let mut draft = vec![None; self.entity.columns.len()];
        let sql = match mark {
            Some(deleted_at) => {
                draft[deleted_at] = Some(now().into());
                self.stamp_update(&mut draft);
                write::update(backend, source, &aim.filter, &draft)
            }
            None => write::delete(backend, source, &aim.filter),
        };
        let mut touched =
            self.write(sql, aim).await.map_err(|error| self.explain_removal(error))?;
        if mark.is_none() {
            self.bury(&mut touched.rows).await?;
        }
        self.record(EventKind::Deleted, &touched.rows, &[]).await?;
        self.changed(EventKind::Deleted, &touched.rows).await?;
        Ok(touched)
    }

    fn explain_removal(&self, error: Error) -> Error {
        if is_foreign_key_violation(&error) {
            Error::Referenced { entity: self.entity.name.clone() }
        } else {
            error
        }
    }

    /// Carries out `on_delete` here, so that hooks and subscribers hear of each row. As with the
    /// database's own cascade, it reaches every owner's rows, but only this tenant's.
    async fn remove_with_dependents(&self, aim: &Aim) -> Result<u64> {
        let session = self.session.with_owner(Owner::Any);
        let roots = self.rows_to_remove(&aim.filter, aim.trashed).await?;
        let count = roots.len() as u64;
        let key = |entity: usize, row: &Row| (entity, Key::of(&row[Entity::ID]));
        let mut seen: HashSet<_> = roots.iter().map(|row| key(self.position, row)).collect();
        let mut doomed: Vec<(Table<'_>, Vec<Row>)> = vec![(self.clone(), roots)];

        let (mut visited, mut holders) = (0, Vec::new());
        while let Some((table, rows)) = doomed.get(visited).filter(|(_, rows)| !rows.is_empty()) {
            visited += 1;
            table.run_hooks_on(Moment::BeforeDelete, rows).await?;
            let (table, parents) = (table.clone(), ids(rows));
            for dependent in &table.entry().dependents {
                let Some(child) = table.dependent_table(&session, dependent.entity)? else {
                    continue;
                };
                let filter = Expr::among(dependent.column, parents.clone());
                if dependent.on_delete == OnDelete::Restrict {
                    holders.push((table.entity, child, filter));
                } else if dependent.on_delete == OnDelete::SetNull {
                    let mut draft = vec![None; child.entity.columns.len()];
                    draft[dependent.column] = Some(Value::Null);
                    child
                        .update_where(
                            Aim { filter, trashed: Trashed::With, is_one_row: false },
                            draft,
                        )
                        .await?;
                } else {
                    let mut rows = child.rows_to_remove(&filter, Trashed::With).await?;
                    rows.retain(|row| seen.insert(key(dependent.entity, row)));
                    doomed.extend((!rows.is_empty()).then_some((child, rows)));
                }
            }
        }

        for (table, rows) in doomed.iter_mut().rev() {
            // Clearing a reference may have changed a row since it was read.
            if table.entity.version.is_some() {
                *rows =
                    table.locked_rows(&Expr::among(Entity::ID, ids(rows)), Trashed::With).await?;
            }
        }
        for (table, rows) in doomed.iter_mut().rev() {
            let filter = Expr::among(Entity::ID, ids(rows));
            let sql = write::delete(session.backend(), table.source(Trashed::With), &filter);
            table.run(&sql, &mut |_| Ok(())).await.map_err(|error| table.explain_removal(error))?;
            table.bury(rows).await?;
            table.record(EventKind::Deleted, rows, &[]).await?;
        }
        for (held, holder, filter) in holders {
            if holder.figure(&filter, Trashed::With, Figure::Exists).await? > 0 {
                return Err(Error::Referenced { entity: held.name.clone() });
            }
        }
        for (table, rows) in doomed.iter().rev() {
            // A listener may have come since the rows were cut down to their ids.
            if rows.iter().all(|row| row.len() == table.entity.columns.len()) {
                table.changed(EventKind::Deleted, rows).await?;
            }
        }
        Ok(count)
    }

    /// Locks the matching rows. Each holds only its id, unless someone will look at it.
    async fn rows_to_remove(&self, filter: &Predicate, trashed: Trashed) -> Result<Vec<Row>> {
        if self.reports_rows() {
            return self.locked_rows(filter, trashed).await;
        }
        Ok(self.locked_ids(filter, trashed).await?.into_iter().map(|id| vec![id]).collect())
    }

    /// `None` where a shared row has dependents in every tenant and the session names none; the
    /// foreign key's own action deals with those, as it does with the other tenants' rows.
    fn dependent_table<'s>(
        &self,
        session: &'s super::Session,
        entity: usize,
    ) -> Result<Option<Table<'s>>> {
        let needs_tenant = session.catalog().schema.entities[entity].tenant.is_some();
        if needs_tenant && self.entity.tenant.is_none() && session.tenant_id().is_none() {
            return Ok(None);
        }
        session.table(entity, View::Full).map(Some)
    }
}
