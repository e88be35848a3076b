//! Rows as JSON text. Every surface writes them here, so that none can show a hidden field.

use std::sync::Arc;

use entigen_schema::{Entity, Storage};
use serde::Serialize;

use super::meter::Meter;
use super::server::Server;
use crate::engine::Sink;
use crate::filter::Found;
use crate::{Error, Result, Value};

pub(super) struct Renderer<'a> {
    server: &'a Server,
    entity: &'a Entity,
    /// The columns to show beside the id, if not all.
    pub fields: Option<Vec<usize>>,
    /// Set where trashed rows were asked for, which could not be told from live ones otherwise.
    pub marks_trashed: bool,
    /// Set where there may be many rows.
    pub meter: Option<Arc<Meter>>,
    /// One JSON object for each row.
    pub rows: Vec<Vec<u8>>,
    /// That of the last row.
    version: Option<i64>,
}

/// One row as a caller sees it.
pub(super) struct Shown {
    pub json: Vec<u8>,
    pub version: Option<i64>,
}

fn write(out: &mut Vec<u8>, value: &(impl Serialize + ?Sized)) -> Result<()> {
    serde_json::to_writer(out, value).map_err(Error::other)
}

/// A JSON array of items that are JSON already.
pub(super) fn array<'a>(items: impl IntoIterator<Item = &'a Vec<u8>>, out: &mut Vec<u8>) {
    out.push(b'[');
    for (nth, item) in items.into_iter().enumerate() {
        out.extend(&b","[..usize::from(nth > 0)]);
        out.extend(item);
    }
    out.push(b']');
}

impl<'a> Renderer<'a> {
    pub fn new(server: &'a Server, entity: &'a Entity) -> Self {
        Self {
            server,
            entity,
            fields: None,
            marks_trashed: false,
            meter: None,
            rows: Vec::new(),
            version: None,
        }
    }

    pub fn row(&self, row: &mut [Value]) -> Result<Shown> {
        Ok(Shown {
            version: self.version_of(row),
            json: self.root(Found { row, related: &[], index: 0 })?,
        })
    }

    /// Takes the last row that was pushed.
    pub fn pop(&mut self) -> Option<Shown> {
        Some(Shown { json: self.rows.pop()?, version: self.version })
    }

    fn version_of(&self, row: &[Value]) -> Option<i64> {
        row[self.entity.version?].as_i64()
    }

    fn root(&self, found: Found<'_>) -> Result<Vec<u8>> {
        let mut out = Vec::with_capacity(self.rows.last().map_or(256, |last| last.len() + 32));
        let shows = |position: usize| match &self.fields {
            _ if self.marks_trashed && Some(position) == self.entity.deleted_at => true,
            Some(fields) => position == Entity::ID || fields.contains(&position),
            None => !self.entity.columns[position].hidden,
        };
        self.object(self.entity, found, &shows, &mut out).map(|()| out)
    }

    fn object(
        &self,
        entity: &Entity,
        found: Found<'_>,
        shows: &dyn Fn(usize) -> bool,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let mut separator = b'{';
        let mut key = |out: &mut Vec<u8>, name: &str| {
            out.push(std::mem::replace(&mut separator, b','));
            write(out, name).map(|()| out.push(b':'))
        };
        for (position, column) in
            entity.columns.iter().enumerate().filter(|(position, _)| shows(*position))
        {
            key(out, self.server.key(column))?;
            match &found.row[position] {
                Value::Text(json)
                    if column.storage == Storage::Json && self.gets_json_as_text() =>
                {
                    out.extend(json.as_bytes())
                }
                value => write(out, value)?,
            }
        }
        for (nth, related) in found.related.iter().enumerate() {
            let relation = &entity.relations[related.relation];
            let target = self.server.entity(relation.target);
            key(out, &self.server.cased(&relation.name))?;
            out.extend(relation.is_many().then_some(b'['));
            let start = out.len();
            found.each_related(nth, &mut |row| {
                out.extend((out.len() > start).then_some(b','));
                self.object(target, row, &|position| !target.columns[position].hidden, out)?;
                self.meter.iter().try_for_each(|meter| meter.check_room(out.len()))
            })?;
            if relation.is_many() {
                out.push(b']');
            } else if out.len() == start {
                out.extend(b"null");
            }
        }
        out.push(b'}');
        Ok(())
    }

    fn gets_json_as_text(&self) -> bool {
        self.meter.as_ref().is_some_and(|meter| meter.keeps_json_as_text())
    }
}

impl Sink for Renderer<'_> {
    fn push(&mut self, found: Found<'_>) -> Result<()> {
        self.version = self.version_of(found.row);
        let Found { row: values, related, index } = found;
        let row = self.root(Found { row: &mut *values, related, index })?;
        // The driver would keep a parsed document while it waits for the next row.
        for value in values.iter_mut().filter(|value| matches!(value, Value::Json(_))) {
            *value = Value::Null;
        }
        self.meter.iter().try_for_each(|meter| meter.add_rendered(row.len()))?;
        self.rows.push(row);
        Ok(())
    }
}
