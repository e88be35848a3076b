//! Writes a versioned entity's events to the outbox, in the transaction of the write.

use std::collections::HashMap;

use entigen_schema::Entity;
use serde::Serializer;

use super::validate::now;
use super::{EventKind, Key, Table};
use crate::model::Row;
use crate::sql::outbox;
use crate::{Error, Result, Timestamp, Uuid, Value};

impl Table<'_> {
    /// One event for each of `rows`. `before` has them as they were, in any order.
    pub(super) async fn record(&self, kind: EventKind, rows: &[Row], before: &[Row]) -> Result<()> {
        if self.entity.version.is_some() {
            self.insert_all(&outbox::INSERT, &self.events(kind, rows, before)?).await?;
        }
        Ok(())
    }

    /// Rows for [`outbox::INSERT`].
    pub(super) fn events(&self, kind: EventKind, rows: &[Row], before: &[Row]) -> Result<Vec<Row>> {
        let before: HashMap<Option<Key>, &Row> =
            before.iter().map(|row| (Key::of(&row[Entity::ID]), row)).collect();
        let at = now();
        let old = |row: &Row| before.get(&Key::of(&row[Entity::ID])).copied();
        rows.iter().map(|row| self.event(kind, row, old(row), at)).collect()
    }

    pub(super) fn event(
        &self,
        kind: EventKind,
        row: &Row,
        old: Option<&Row>,
        at: Timestamp,
    ) -> Result<Row> {
        let previous = match old {
            Some(old) => self.as_json(old, |position| old[position] != row[position])?,
            None => "{}".into(),
        };
        Ok(vec![
            Uuid::now_v7().into(),
            self.tenant_text().into(),
            self.entity.name.as_str().into(),
            row[Entity::ID].to_string().into(),
            self.version_of(row).into(),
            kind.as_str().into(),
            at.into(),
            self.as_json(row, |_| true)?,
            previous,
        ])
    }

    fn as_json(&self, row: &[Value], keeps: impl Fn(usize) -> bool) -> Result<Value> {
        let mut text = Vec::with_capacity(256);
        let cells = self
            .entity
            .column_names()
            .zip(row)
            .enumerate()
            .filter(|(position, _)| keeps(*position));
        serde_json::Serializer::new(&mut text)
            .collect_map(cells.map(|(_, cell)| cell))
            .map_err(Error::other)?;
        Ok(String::from_utf8(text).map_err(Error::other)?.into())
    }
}
