//! `_entities`: reading and defining dynamic entities.

use std::sync::Arc;

use axum::extract::Request;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use entigen_schema::{check, descriptor};
use serde_json::json;

use super::gate::Rule;
use super::server::Server;
use super::{ApiError, Caller, Reply, body, rest};
use crate::decl::EntityDecl;
use crate::{Error, Json};

pub(super) const PATH: &str = "_entities";
/// Routes of the API's own that a table would meet if there is no prefix.
const AT_THE_ROOT: [&str; 2] = ["healthz", "mcp"];

pub(super) fn admit(caller: &Caller) -> Reply<()> {
    caller.require(true, false)?;
    caller.obey(&Rule::Permission("schema:admin"))
}

fn refusal(message: impl Into<String>) -> ApiError {
    ApiError::new(StatusCode::UNPROCESSABLE_ENTITY, message)
}

async fn stored(server: &Server, name: &str) -> Reply<Option<EntityDecl>> {
    Ok(server.db.dynamic_entities().await?.into_iter().find(|decl| decl.name == name))
}

pub(super) async fn list(server: Arc<Server>, request: Request) -> Reply<Response> {
    admit(&*server.identify(&request.into_parts().0).await?)?;
    let all: Json = server.db.dynamic_entities().await?.iter().map(descriptor::write).collect();
    Ok(axum::Json(json!({ "data": all })).into_response())
}

pub(super) async fn get(server: Arc<Server>, request: Request) -> Reply<Response> {
    let mut request = request.into_parts().0;
    admit(&*server.identify(&request).await?)?;
    let decl = stored(&server, &rest::path_values(&mut request).await?.concat()).await?;
    Ok(axum::Json(json!({ "data": descriptor::write(&decl.ok_or_else(ApiError::not_found)?) }))
        .into_response())
}

pub(super) async fn put(server: Arc<Server>, request: Request) -> Reply<Response> {
    let (mut request, body) = request.into_parts();
    body::media(&request, false)?;
    admit(&*server.identify(&request).await?)?;
    let name = rest::path_values(&mut request).await?.concat();
    let json: Json = body::parse(&body::bytes(body, server.limits.json_bytes).await?)?;
    let decl = descriptor::read(&name, &json)
        .map_err(|cause| refusal(format!("invalid descriptor: {cause}")))?;
    check_sql(&decl, stored(&server, &name).await?.as_ref())?;
    check_path(&server, &decl)?;

    let report = server.db.ensure_dynamic(decl).await.map_err(|error| match error {
        Error::Schema(_) | Error::Migration(_) => refusal(error.to_string()),
        other => other.into(),
    })?;
    let drift: Vec<&str> = report.drift.iter().map(|drift| drift.message.as_str()).collect();
    let data = stored(&server, &name).await?.as_ref().map(descriptor::write);
    Ok(axum::Json(json!({ "data": data, "applied": report.applied, "drift": drift }))
        .into_response())
}

/// SQL that Rust code stored may be sent back as it is. No other is taken.
fn check_sql(decl: &EntityDecl, stored: Option<&EntityDecl>) -> Reply<()> {
    for field in decl.fields.iter().filter(|field| field.trusted_sql_default.is_some()) {
        let mut known = stored.iter().flat_map(|stored| &stored.fields);
        if !known.any(|known| {
            (&known.name, &known.trusted_sql_default) == (&field.name, &field.trusted_sql_default)
        }) {
            return Err(refusal(format!(
                "column `{}` has a default in SQL; over HTTP, give a literal or `now()`",
                field.name
            )));
        }
    }
    Ok(())
}

fn check_path(server: &Server, decl: &EntityDecl) -> Reply<()> {
    let table = check::entity(decl.clone(), &mut Default::default()).table;
    let base = format!("{}/{table}", server.prefix);
    let is_under = |path: &str| {
        path.strip_prefix(&base).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    };
    let is_reserved =
        table == PATH || (server.prefix.is_empty() && AT_THE_ROOT.contains(&table.as_str()));
    let is_static =
        server.schema().entities.iter().any(|entity| entity.table == table && !entity.decl.dynamic);
    if is_reserved
        || (!is_static && server.endpoints.iter().any(|endpoint| is_under(&endpoint.path)))
    {
        return Err(refusal(format!("the path {base} is taken; choose another `table`")));
    }
    Ok(())
}
