//! Updates versioned rows. An event says what its update changed, so the rows are read first.

use entigen_schema::Entity;

use super::update::Aim;
use super::{EventKind, Table, ids};
use crate::filter::expr::Expr;
use crate::model::{Draft, Row};
use crate::sql::select::Select;
use crate::sql::{outbox, write};
use crate::{Backend, Result};

impl Table<'_> {
    /// Applies `changes` and adds the events. Returns the rows as they now are.
    pub(super) async fn revise(&self, aim: &Aim, changes: &Draft) -> Result<Vec<Row>> {
        // Under row-level security every statement takes a transaction, so one for both is cheaper.
        let is_stamped =
            self.session.backend() == Backend::Postgres && self.entity.tenant.is_some();
        if aim.is_one_row && !is_stamped && !self.session.is_in_transaction() {
            let select =
                Select { is_unique: true, ..Select::new(self.source(aim.trashed), &aim.filter) };
            let Some(before) = self.rows(select).await?.pop() else {
                return Ok(Vec::new());
            };
            if let Some(row) = self.revise_unless_stale(aim, changes, before).await? {
                return Ok(vec![row]);
            }
        }
        let unit = self.session.unit(true).await?;
        let rows = Box::pin(self.through(unit.session()).revise_under_lock(aim, changes)).await?;
        unit.finish().await?;
        Ok(rows)
    }

    async fn revise_under_lock(&self, aim: &Aim, changes: &Draft) -> Result<Vec<Row>> {
        let mut before = self.locked_rows(&aim.filter, aim.trashed).await?;
        if before.len() <= 1 {
            return Ok(match before.pop() {
                Some(row) => Vec::from_iter(self.revise_unless_stale(aim, changes, row).await?),
                None => Vec::new(),
            });
        }
        let (backend, locked) = (self.session.backend(), Expr::among(Entity::ID, ids(&before)));
        let sql = write::update(backend, self.source(aim.trashed), &locked, changes);
        let rows = self.write(sql, aim).await?.rows;
        self.record(EventKind::Updated, &rows, &before).await?;
        Ok(rows)
    }

    /// Writes the row and its event in one trip, or neither if it is no longer as it was `before`.
    async fn revise_unless_stale(
        &self,
        aim: &Aim,
        changes: &Draft,
        before: Row,
    ) -> Result<Option<Row>> {
        let mut after: Row = (changes.iter().zip(&before))
            .map(|(change, old)| change.as_ref().unwrap_or(old).clone())
            .collect();
        let mut unchanged = Expr::equals(Entity::ID, before[Entity::ID].clone());
        if let Some((position, version)) = self.entity.version.zip(self.version_of(&before)) {
            after[position] = version.saturating_add(1).into();
            unchanged = unchanged.and(Expr::equals(position, version.into()));
        }
        let event = self.event(EventKind::Updated, &after, Some(&before), super::now())?;
        let update =
            write::update(self.session.backend(), self.source(aim.trashed), &unchanged, changes);
        Ok(self.rows_of(&outbox::update_with_event(update, self.entity, &event)).await?.pop())
    }
}
