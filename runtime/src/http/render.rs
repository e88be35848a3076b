//! Rows as JSON text. Every surface writes them here, so that none can show a hidden field.

use entigen_schema::Entity;
use serde::Serialize;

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
        Self { server, entity, fields: None, marks_trashed: false, rows: Vec::new(), version: None }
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
            write(out, &found.row[position])?;
        }
        for (nth, related) in found.related.iter().enumerate() {
            let relation = &entity.relations[related.relation];
            let (target, mut rows) = (self.server.entity(relation.target), Vec::new());
            found.each_related(nth, &mut |row| {
                let mut text = Vec::new();
                self.object(target, row, &|position| !target.columns[position].hidden, &mut text)
                    .map(|()| rows.push(text))
            })?;
            key(out, &self.server.cased(&relation.name))?;
            match rows.first() {
                _ if relation.is_many() => array(&rows, out),
                Some(row) => out.extend(row),
                None => out.extend(b"null"),
            }
        }
        out.push(b'}');
        Ok(())
    }
}

impl Sink for Renderer<'_> {
    fn push(&mut self, found: Found<'_>) -> Result<()> {
        self.version = self.version_of(found.row);
        let row = self.root(found)?;
        self.rows.push(row);
        Ok(())
    }
}
