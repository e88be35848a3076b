//! `_live` and `_subscribe`.

use std::sync::Arc;

use axum::response::Response;
use futures_util::TryStreamExt;
use serde_json::json;
use serde_json::value::RawValue;

use crate::api::Target;
use crate::http::operations::Permit;
use crate::http::render::Renderer;
use crate::http::server::Server;
use crate::http::{Reply, params};
use crate::model::Row;
use crate::{Error, Json, Result};

/// As text, since a JSON value would round a long number in a `json` field. `fields` are names,
/// since a dynamic entity's columns may move.
fn render(
    server: &Server,
    target: &Target,
    fields: Option<&[String]>,
    mut row: Row,
) -> Result<Box<RawValue>> {
    let entity = target.table_to_read()?.entity;
    let mut renderer = Renderer::new(server, entity);
    renderer.fields = fields.map(|names| {
        names
            .iter()
            .filter_map(|name| entity.position(name))
            .filter(|at| !entity.columns[*at].hidden)
            .collect()
    });
    serde_json::from_slice(&renderer.row(&mut row)?.json).map_err(Error::other)
}

/// The data of an event that is about one row, or none.
fn data(name: &str, about: Json, row: Option<Box<RawValue>>) -> Result<String> {
    #[derive(serde::Serialize)]
    struct Data<'a> {
        r#type: &'a str,
        #[serde(flatten)]
        about: Json,
        #[serde(skip_serializing_if = "Option::is_none")]
        row: Option<Box<RawValue>>,
    }
    serde_json::to_string(&Data { r#type: name, about, row }).map_err(Error::other)
}

/// A snapshot's rows are rendered one by one, as the reader takes them.
#[cfg(feature = "live")]
fn show_update(
    update: crate::live::Update<crate::live::shared::SharedRow>,
    render: impl Fn(Row) -> Result<Box<RawValue>> + Send + 'static,
) -> Result<super::chunked::Pieces> {
    use super::chunked;
    use crate::live::Update;
    use crate::live::shared::SharedRow;

    let whole = |name, data: String| chunked::event(name, Box::new([Ok(data.into())].into_iter()));
    let id = |row: &SharedRow| row.values[entigen_schema::Entity::ID].clone();
    let (name, id, from, to, row) = match update {
        Update::Snapshot(rows) => {
            let rows = rows.into_iter().enumerate().map(move |(nth, row)| {
                let separator = if nth == 0 { "" } else { "," };
                Ok([separator, render(row.values.clone())?.get()].concat().into_bytes())
            });
            let data = chunked::between(r#"{"type":"snapshot","data":["#, Box::new(rows), "]}");
            return Ok(chunked::event("snapshot", data));
        }
        Update::Reset => return Ok(whole("reset", data("reset", json!({}), None)?)),
        Update::Enter { index, row } => ("enter", id(&row), None, Some(index), Some(row)),
        Update::Leave { index, id } => ("leave", id, Some(index), None, None),
        Update::Move { from, to, row } => ("move", id(&row), Some(from), Some(to), Some(row)),
        Update::Change { index, row } => ("update", id(&row), Some(index), Some(index), Some(row)),
    };
    let [from, to] = [from, to].map(|index| index.map_or(-1, |index| index as i64));
    let row = row.map(|row| render(row.values.clone())).transpose()?;
    Ok(whole(name, data(name, json!({ "id": id, "oldIndex": from, "newIndex": to }), row)?))
}

#[cfg(feature = "live")]
pub(super) async fn live(
    server: &Arc<Server>,
    permit: &Permit<'_>,
    query: Option<&str>,
) -> Reply<Response> {
    use crate::engine::Selection;
    use crate::http::params::{Paging, Params};
    use crate::live::window;

    let pairs = params::pairs(query);
    let Params { selection, size, paging, fields } =
        Params::read(server, &permit.table()?, &permit.caller, &pairs)?;
    let offset = if let Paging::Offset(offset) = paging { offset } else { 0 };
    let most =
        permit.entity.decl.live.as_ref().and_then(|live| live.max_window).map_or(size, u64::from);
    let updates = window::open(
        permit.target()?,
        Selection { limit: Some(size.min(most)), offset, ..selection },
    )
    .await?;
    let fields = fields.map(|fields| {
        fields
            .iter()
            .map(|position| permit.entity.columns[*position].name.clone())
            .collect::<Arc<[_]>>()
    });
    let server = server.clone();
    let events = updates.and_then(move |(target, update)| {
        let server = server.clone();
        let fields = fields.clone();
        let render = move |row| render(&server, &target, fields.as_deref(), row);
        std::future::ready(show_update(update, render))
    });
    Ok(super::chunked::respond(permit, Box::pin(events)))
}

#[cfg(feature = "subscribe")]
pub(super) async fn subscribe(
    server: &Arc<Server>,
    permit: &Permit<'_>,
    request: &axum::http::request::Parts,
) -> Reply<Response> {
    use axum::response::sse::Event;

    use crate::http::{ApiError, events};
    use crate::live::{Channel, Delta, DeltaKind, deltas};

    let mut pairs = params::pairs(request.uri.query());
    let (scope, value) = (
        params::take(&mut pairs, "by").unwrap_or("tenant".to_owned()),
        params::take(&mut pairs, "value"),
    );
    if !pairs.is_empty() || (value.is_none() && scope != "tenant") {
        return Err(ApiError::bad_request(
            "a subscription takes `by` and, unless that is `tenant`, `value`",
        ));
    }
    let channel = Channel::column(scope, value).after(events::last_event_id(&request.headers)?);
    let ((start, deltas), owned) = (deltas::open(permit.target()?, channel).await?, server.clone());
    let show = move |(target, delta): (Target, Delta<Row>)| {
        let name = match delta.kind {
            DeltaKind::Created => "created",
            DeltaKind::Updated => "updated",
            DeltaKind::Deleted => "deleted",
            DeltaKind::Left => "left",
            DeltaKind::Missed => "missed",
        };
        let row = delta.row.map(|row| render(&owned, &target, None, row)).transpose()?;
        let about = json!({ "id": delta.row_id, "version": delta.version, "at": crate::Value::from(delta.at) });
        Ok(Event::default()
            .event(name)
            .data(data(name, about, row)?)
            .id(delta.position.to_string()))
    };
    Ok(events::respond(
        permit,
        Some(start),
        Box::pin(deltas.and_then(move |item| std::future::ready(show(item)))),
    ))
}
