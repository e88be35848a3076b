//! The handlers of an entity's routes.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::{FromRequestParts, RawPathParams, Request};
use axum::http::request::Parts;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};

use super::body::{self, Media};
use super::extensible::{self, Task};
use super::files::{self, Uploads};
use super::gate::Operation;
use super::operations::Permit;
use super::render::Shown;
use super::server::Server;
use super::{ApiError, Reply, batch, capabilities, etag, events, params};
use crate::Value;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Action {
    List,
    Get,
    Create,
    Update,
    Delete,
    Restore,
    Batch(Operation),
    Events,
    Download,
    Extend(Task),
    Capability(capabilities::Task),
}

/// One route of an entity. The router and the OpenAPI document are both made from these.
pub(super) struct Route {
    pub method: Method,
    /// What follows the entity's own path.
    pub suffix: &'static str,
    pub verb: &'static str,
    pub action: Action,
}

pub(super) fn routes(entity: &entigen_schema::Entity) -> impl Iterator<Item = Route> + use<'_> {
    let routes = [
        (Method::GET, "", "list", Action::List),
        (Method::POST, "", "create", Action::Create),
        (Method::GET, "/{id}", "get", Action::Get),
        (Method::PUT, "/{id}", "update", Action::Update),
        (Method::PATCH, "/{id}", "patch", Action::Update),
        (Method::DELETE, "/{id}", "delete", Action::Delete),
        (Method::POST, "/{id}/restore", "restore", Action::Restore),
        (Method::GET, "/{id}/files/{field}", "download", Action::Download),
        (Method::POST, "/_batch", "batch_create", Action::Batch(Operation::Create)),
        (Method::PATCH, "/_batch", "batch_update", Action::Batch(Operation::Update)),
        (Method::DELETE, "/_batch", "batch_delete", Action::Batch(Operation::Delete)),
        (Method::GET, "/_events", "events", Action::Events),
        (Method::GET, "/extensible-fields", "get_fields", Action::Extend(Task::Get)),
        (Method::PUT, "/extensible-fields", "put_fields", Action::Extend(Task::Put)),
        (Method::DELETE, "/extensible-fields", "delete_fields", Action::Extend(Task::Delete)),
        (
            Method::GET,
            "/extensible-fields/indexes",
            "list_field_indexes",
            Action::Extend(Task::ListIndexes),
        ),
        (
            Method::POST,
            "/extensible-fields/indexes",
            "apply_field_indexes",
            Action::Extend(Task::ApplyIndexes),
        ),
    ];
    let applies = |action: &Action| match action {
        _ if !entity.decl.crud => false,
        Action::Restore => entity.deleted_at.is_some(),
        Action::Download => entity.columns.iter().any(files::holds_file),
        Action::Extend(_) => entity.has_bags(),
        Action::Capability(task) => task.is_declared_by(entity),
        _ => true,
    };
    routes
        .into_iter()
        .chain(
            capabilities::ROUTES.map(|(method, suffix, verb, task)| {
                (method, suffix, verb, Action::Capability(task))
            }),
        )
        .filter(move |route| applies(&route.3))
        .map(|(method, suffix, verb, action)| Route { method, suffix, verb, action })
}

impl Action {
    pub fn operation(self) -> Operation {
        match self {
            Self::List | Self::Get | Self::Download => Operation::Read,
            Self::Create => Operation::Create,
            Self::Update => Operation::Update,
            Self::Delete => Operation::Delete,
            Self::Restore => Operation::Restore,
            Self::Batch(operation) => operation,
            Self::Events => Operation::Watch,
            Self::Extend(_) => Operation::Extend,
            Self::Capability(task) => task.operation(),
        }
    }
}

pub(super) fn json_response(status: StatusCode, body: Vec<u8>) -> Response {
    (
        status,
        [(header::CONTENT_TYPE, HeaderValue::from_static("application/json"))],
        Body::from(body),
    )
        .into_response()
}

fn data(status: StatusCode, row: &Shown) -> Response {
    etag::tagged(
        json_response(status, [b"{\"data\":", row.json.as_slice(), b"}"].concat()),
        row.version,
    )
}

/// The values of the path's parameters, in order.
pub(super) async fn path_values(request: &mut Parts) -> Reply<Vec<String>> {
    let params =
        RawPathParams::from_request_parts(request, &()).await.map_err(|_| ApiError::not_found())?;
    // An app may have nested the API under parameters of its own, and a path that ended in a slash
    // was routed twice.
    let mut own = Vec::new();
    for param in params.iter().filter(|(name, _)| name.starts_with(super::routes::PARAMETER)) {
        if !own.contains(&param) {
            own.push(param);
        }
    }
    Ok(own.into_iter().map(|(_, value)| value.to_owned()).collect())
}

pub(super) async fn handle(
    server: Arc<Server>,
    position: usize,
    action: Action,
    path: Vec<String>,
    request: Request,
) -> Reply<Response> {
    let uri = request.uri().clone();
    let answer = perform(server, position, action, path, request).await;
    answer.map_err(|error| params::hint_at_plus(error, uri.query().unwrap_or_default()))
}

async fn perform(
    server: Arc<Server>,
    position: usize,
    action: Action,
    path: Vec<String>,
    request: Request,
) -> Reply<Response> {
    let (request, body) = request.into_parts();
    let media = match action {
        Action::Create | Action::Update => body::media(&request, true)?,
        Action::Batch(_) | Action::Extend(Task::Put) => body::media(&request, false)?,
        _ => Media::Json,
    };
    let mut permit =
        Permit::new(&server, server.identify(&request).await?, position, action.operation())?;
    if matches!(action, Action::Update | Action::Delete | Action::Restore) {
        permit.expected = etag::expected(&request.headers);
    }
    let mut path = path.into_iter();
    let id = Value::from(path.next());
    Ok(match action {
        Action::List => {
            json_response(StatusCode::OK, permit.list(&params::pairs(request.uri.query())).await?)
        }
        Action::Get => {
            let row = permit.get(id, &params::pairs(request.uri.query())).await?;
            // A version says nothing of included rows.
            if request.uri.query().is_none()
                && row.version.is_some_and(|version| etag::is_held(&request.headers, version))
            {
                return Ok(etag::tagged(StatusCode::NOT_MODIFIED.into_response(), row.version));
            }
            data(StatusCode::OK, &row)
        }
        Action::Create | Action::Update => {
            let id = (action == Action::Update).then_some(&id);
            let row = write(&permit, id, media, Request::from_parts(request, body)).await?;
            data(if id.is_some() { StatusCode::OK } else { StatusCode::CREATED }, &row)
        }
        Action::Delete => {
            permit.delete(id).await.map(|_| StatusCode::NO_CONTENT.into_response())?
        }
        Action::Restore => data(StatusCode::OK, &permit.restore(&id).await?),
        Action::Batch(operation) => {
            batch::run(permit, operation, &body::bytes(body, server.limits.json_bytes).await?)
                .await?
        }
        Action::Events => events::stream(&server, &permit, &request.headers).await?,
        Action::Extend(task) => {
            extensible::handle(&permit, task, Request::from_parts(request, body)).await?
        }
        Action::Capability(task) => {
            Box::pin(capabilities::handle(
                &server,
                &permit,
                task,
                id,
                Request::from_parts(request, body),
            ))
            .await?
        }
        Action::Download => files::download(&permit, id, &path.next().unwrap_or_default()).await?,
    })
}

/// Creates a row or, with an id, updates one.
async fn write(
    permit: &Permit<'_>,
    id: Option<&Value>,
    media: Media,
    request: Request,
) -> Reply<Shown> {
    let (draft, uploads) = match media {
        Media::Multipart => Box::pin(files::receive(permit, request, id.is_none())).await?,
        Media::Json => {
            let json = body::bytes(request.into_body(), permit.server.limits.json_bytes).await?;
            (
                body::draft(permit.entity, &body::parse::<body::Object<'_>>(&json)?, id.is_none())?,
                Uploads::default(),
            )
        }
    };
    let written = match id {
        Some(id) => permit.update(id, draft).await,
        None => permit.create(draft).await,
    };
    uploads.settle(permit.server, written).await
}
