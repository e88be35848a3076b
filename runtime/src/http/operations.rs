//! What a caller can do to an entity, whether by REST or by MCP. Results are JSON text.

use std::sync::Arc;

use axum::http::StatusCode;
use entigen_schema::{Column, Entity, Storage};
use serde_json::json;

use super::gate::{MeteredGate, Operation};
use super::memory::{self, Reservation};
use super::meter::Meter;
use super::params::{Paging, Pairs, Params};
use super::render::{Renderer, Shown, array};
use super::server::Server;
use super::{ApiError, Caller, Reply, files};
use crate::api::Target;
use crate::engine::{Direction, Selection, Session, Table, View, Write};
use crate::filter::expr::Expr;
use crate::filter::wire::UNREACHABLE_IDS;
use crate::model::{Draft, Row};
use crate::sql::Trashed;
use crate::sql::select::Figure;
use crate::{Error, Value};

/// A caller who has passed the gate for one operation on one entity. There is no other way to get
/// one, and without one a request has no session.
pub(super) struct Permit<'a> {
    pub server: &'a Server,
    pub caller: Arc<Caller>,
    pub entity: &'a Entity,
    pub session: Session,
    pub position: usize,
    /// The versions at which the row may be written, if not any.
    pub expected: Option<Vec<i64>>,
    pub view: View,
    pub meter: Arc<Meter>,
    operation: Operation,
}

impl<'a> Permit<'a> {
    pub fn new(
        server: &'a Server,
        caller: Arc<Caller>,
        position: usize,
        operation: Operation,
    ) -> Reply<Self> {
        let entity = server.entity(position);
        caller.may(operation, entity)?;
        let mut session = caller.session(&server.db);
        let meter = Arc::new(Meter::new(server));
        session.gate = Some(match operation {
            Operation::Read => {
                Arc::new(MeteredGate { caller: caller.clone(), meter: meter.clone() })
            }
            _ => caller.clone(),
        });
        Ok(Self {
            server,
            caller,
            entity,
            session,
            position,
            expected: None,
            view: View::Public,
            meter,
            operation,
        })
    }

    pub fn table(&self) -> Reply<Table<'_>> {
        Ok(match self.operation {
            Operation::Read | Operation::Watch => {
                self.session.table_to_read(self.position, self.view)?
            }
            _ => self.session.table(self.position, self.view)?,
        })
    }

    pub fn explain(&self, error: Error) -> ApiError {
        ApiError::from(error).about(&self.entity.columns, self.server)
    }

    /// The entity for work that outlives the request. It still passes the caller's gate to read.
    pub fn target(&self) -> Reply<Target> {
        let mut session = self.session.clone();
        session.gate = Some(self.caller.clone());
        Ok(Target::named(&session.into(), &self.entity.name, self.view)?)
    }

    /// For the rows that are read next.
    pub fn renderer(&self, params: &Params) -> Renderer<'a> {
        // A cursor may be made from a key inside a bag.
        if !(self.entity.has_bags() && matches!(params.paging, Paging::Keyset(_))) {
            self.meter.keep_json_as_text();
        }
        let mut renderer = Renderer::new(self.server, self.entity);
        renderer.meter = Some(self.meter.clone());
        (renderer.fields, renderer.marks_trashed) =
            (params.fields.clone(), params.selection.trashed != Trashed::Without);
        renderer
    }

    /// The whole envelope.
    pub async fn list(&self, pairs: &Pairs) -> Reply<Vec<u8>> {
        let table = self.table()?;
        let params = Params::read(self.server, &table, &self.caller, pairs)?;
        let (mut renderer, Params { selection, size, paging, .. }) =
            (self.renderer(&params), params);
        let summary = match paging {
            Paging::Offset(offset) => {
                table
                    .fetch(
                        Selection { limit: Some(size), offset, ..selection.clone() },
                        &mut renderer,
                    )
                    .await?;
                let found = renderer.rows.len() as u64;
                // A page that is not full is the last, and so gives the total away.
                let is_last = found < size && (found > 0 || offset == 0);
                let total = if is_last {
                    offset + found
                } else {
                    table.measure(selection, Figure::Count).await?
                };
                offset_summary(total, offset, size)
            }
            Paging::Keyset(direction) => {
                let page = table.page(selection, size, &mut renderer).await?;
                let (onward, back) = if direction == Direction::After {
                    (page.next, page.previous)
                } else {
                    (page.previous, page.next)
                };
                if direction == Direction::Before {
                    renderer.rows.reverse();
                }
                let text = |cursor: &Option<crate::Cursor>| {
                    cursor.as_ref().map(ToString::to_string).unwrap_or_default()
                };
                json!({ "cursor": text(&onward), "hasMore": onward.is_some(), "reverseCursor": text(&back) })
            }
        };
        Ok(envelope(&renderer.rows, &summary))
    }

    pub async fn get(&self, id: Value, pairs: &Pairs) -> Reply<Shown> {
        if let Some((key, _)) =
            pairs.iter().find(|(key, _)| !["include", "fields", "trashed"].contains(&key.as_str()))
        {
            return Err(ApiError::bad_request(format!("unknown parameter `{key}`")));
        }
        let table = self.table()?;
        let params = Params::read(self.server, &table, &self.caller, pairs)?;
        let mut renderer = self.renderer(&params);
        if params.selection.includes.is_empty() && params.selection.trashed == Trashed::Without {
            return Ok(renderer.row(&mut table.find(id).await?.ok_or_else(ApiError::not_found)?)?);
        }
        let filter = Expr::among("id", Vec::from_iter(table.stored_id(id)));
        table.fetch(Selection { filter, ..params.selection }, &mut renderer).await?;
        renderer.pop().ok_or_else(ApiError::not_found)
    }

    pub async fn create(&self, draft: Draft) -> Reply<Shown> {
        Ok(Renderer::new(self.server, self.entity).row(&mut self.insert(draft).await?)?)
    }

    pub async fn insert(&self, draft: Draft) -> Reply<Row> {
        let id = draft[Entity::ID].as_ref().and_then(Value::as_str);
        if id.is_some_and(|id| UNREACHABLE_IDS.contains(&id)) {
            return Err(self.explain(Error::invalid("id", "could not be told from another path")));
        }
        let _reservation = self.admit(None, &draft).await?;
        let table = self.table()?;
        let row = table.create(draft).await.map_err(|error| self.explain(error))?;
        self.count_event(&table, row)
    }

    /// Checks the uploads that a draft names, and counts it as in memory until it has been written.
    async fn admit(&self, id: Option<&Value>, draft: &Draft) -> Reply<Reservation> {
        let size = |(value, column): (&Option<Value>, &Column)| match value {
            Some(Value::Text(text)) if column.storage == Storage::Json => {
                memory::parsed_size(text.as_bytes())
            }
            value => value.as_ref().map_or(0, memory::value_size),
        };
        let bytes = draft.iter().zip(&self.entity.columns).map(size).sum();
        let reservation = self.server.memory.reserve(bytes)?;
        if files::names_upload(self.entity, draft) {
            Box::pin(files::check_paths(self, id, draft)).await?;
        }
        Ok(reservation)
    }

    /// In a batch, a copy of each row waits for the commit if anyone listens to the entity.
    fn count_event(&self, table: &Table<'_>, mut row: Row) -> Reply<Row> {
        if self.session.is_in_transaction() && table.has_listeners() {
            self.meter.hold(&mut row)?;
        }
        Ok(row)
    }

    pub async fn update(&self, id: &Value, draft: Draft) -> Reply<Shown> {
        self.changed(self.write(id, Write::Update(draft)).await?)
    }

    pub async fn restore(&self, id: &Value) -> Reply<Shown> {
        self.changed(self.write(id, Write::Restore).await?)
    }

    /// Returns the id in its stored form.
    pub async fn delete(&self, id: Value) -> Reply<Value> {
        self.write(&id, Write::Delete).await?;
        Ok(self.table()?.stored_id(id).unwrap_or_default())
    }

    pub async fn write(&self, id: &Value, write: Write) -> Reply<Row> {
        let _reservation = match &write {
            Write::Update(draft) => Some(self.admit(Some(id), draft).await?),
            _ => None,
        };
        let table = self.table()?;
        let written = match &self.expected {
            Some(_) if self.entity.version.is_none() => {
                let message =
                    format!("precondition failed: `{}` has no versions", self.entity.name);
                return Err(ApiError::new(StatusCode::PRECONDITION_FAILED, message));
            }
            Some(expected) => table.perform_at(id, expected, write).await,
            None => table.perform(id, write).await,
        };
        self.count_event(&table, written.map_err(|error| self.explain(error))?)
    }

    /// Parses what one of these methods returned. What was written is never refused for its size.
    #[cfg(feature = "mcp")]
    pub fn parse(&self, json: &[u8]) -> Reply<crate::Json> {
        if self.operation == Operation::Read {
            self.meter.add_parsed(json)?;
        }
        Ok(serde_json::from_slice(json).map_err(Error::other)?)
    }

    /// The right to change a row is no right to read it, so without that only its id comes back.
    fn changed(&self, mut row: Row) -> Reply<Shown> {
        let mut renderer = Renderer::new(self.server, self.entity);
        renderer.fields = self.caller.may(Operation::Read, self.entity).err().map(|_| Vec::new());
        Ok(renderer.row(&mut row)?)
    }
}

pub(super) fn offset_summary(total: u64, offset: u64, size: u64) -> crate::Json {
    json!({ "total": total, "page": (offset / size).saturating_add(1), "perPage": size, "totalPages": total.div_ceil(size) })
}

/// `rows` as `data`, and then the keys of `summary`.
pub(super) fn envelope(rows: &[Vec<u8>], summary: &crate::Json) -> Vec<u8> {
    let mut out = Vec::with_capacity(rows.iter().map(|row| row.len() + 1).sum::<usize>() + 256);
    out.extend(b"{\"data\":");
    array(rows, &mut out);
    out.push(b',');
    out.extend(&summary.to_string().as_bytes()[1..]);
    out
}
