//! The routes that an entity gets by declaring a capability.

#[cfg(any(feature = "live", feature = "documents"))]
mod chunked;
#[cfg(feature = "documents")]
mod documents;
#[cfg(feature = "_projections")]
mod ranked;
#[cfg(any(feature = "live", feature = "subscribe"))]
mod watching;

use std::sync::Arc;

use axum::extract::Request;
use axum::http::Method;
use axum::response::Response;
use entigen_schema::Entity;
use serde_json::json;

use super::gate::Operation;
use super::operations::Permit;
use super::server::Server;
use super::{ApiError, Reply, schemas};
use crate::{Json, Value};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Task {
    Search,
    Nearest,
    /// For a vector that is too long for a URL.
    PostNearest,
    Walk,
    Live,
    Subscribe,
    Sync,
    Append,
    Updates,
}

pub(super) const ROUTES: [(Method, &str, &str, Task); 9] = [
    (Method::GET, "/_search", "search", Task::Search),
    (Method::GET, "/_nearest", "nearest", Task::Nearest),
    (Method::POST, "/_nearest", "nearest_by_body", Task::PostNearest),
    (Method::GET, "/{id}/_graph", "walk", Task::Walk),
    (Method::GET, "/_live", "live", Task::Live),
    (Method::GET, "/_subscribe", "subscribe", Task::Subscribe),
    (Method::GET, "/{id}/_document", "sync_document", Task::Sync),
    (Method::POST, "/{id}/_document", "append_document", Task::Append),
    (Method::GET, "/{id}/_document/_events", "follow_document", Task::Updates),
];

impl Task {
    /// Whether the entity declares it, and the feature that it needs with whether that is on.
    fn needs(self, entity: &Entity) -> (bool, &'static str, bool) {
        let decl = &entity.decl;
        match self {
            Self::Search => (decl.search.is_some(), "search", cfg!(feature = "search")),
            Self::Nearest | Self::PostNearest => {
                (decl.vector.is_some(), "vector", cfg!(feature = "vector"))
            }
            Self::Walk => (
                decl.graph.as_ref().is_some_and(|graph| graph.label.is_some()),
                "graph",
                cfg!(feature = "graph"),
            ),
            Self::Live => (decl.live.is_some(), "live", cfg!(feature = "live")),
            Self::Subscribe => {
                (!decl.subscribe.is_empty(), "subscribe", cfg!(feature = "subscribe"))
            }
            Self::Sync | Self::Append | Self::Updates => {
                (decl.document.is_some(), "documents", cfg!(feature = "documents"))
            }
        }
    }

    pub fn is_declared_by(self, entity: &Entity) -> bool {
        self.needs(entity).0
    }

    pub fn operation(self) -> Operation {
        match self {
            Self::Search | Self::Nearest | Self::PostNearest | Self::Walk | Self::Sync => {
                Operation::Read
            }
            Self::Live | Self::Subscribe | Self::Updates => Operation::Watch,
            Self::Append => Operation::Update,
        }
    }

    /// For OpenAPI: its own parameters, and whether it takes those of a list too.
    pub fn parameters(self) -> (Vec<(String, Json)>, bool) {
        let wait = (
            "wait",
            "With `true`, it fails with 503 rather than leave out a write that has committed.",
        );
        let (own, is_list): (&[_], _) = match self {
            Self::Search => (&[("text", "Words that must all occur."), wait], true),
            Self::Nearest => (
                &[
                    ("text", "What to look for."),
                    ("vector", "In place of `text`, a comma list of numbers."),
                    wait,
                ],
                true,
            ),
            Self::PostNearest => (&[wait], true),
            Self::Walk => (
                &[
                    (
                        "path",
                        "Steps such as `FOLLOWS*3,-WRITTEN_BY`. A list's parameters apply to the rows at its end.",
                    ),
                    wait,
                ],
                false,
            ),
            Self::Live => (&[], true),
            Self::Subscribe => (
                &[("by", "`tenant`, `id` or a field."), ("value", "The id, or the field's value.")],
                false,
            ),
            Self::Sync | Self::Updates => {
                (&[("state", "The replica's Yjs state vector, in base64.")], false)
            }
            Self::Append => (&[], false),
        };
        (
            own.iter().map(|(name, description)| schemas::text_param(name, description)).collect(),
            is_list,
        )
    }

    /// For OpenAPI: the body that it takes, if any.
    pub fn body(self) -> Option<Json> {
        match self {
            Self::Append => {
                let update = json!({ "type": "string", "contentEncoding": "base64" });
                Some(schemas::object([("update", update, true)]))
            }
            Self::PostNearest => Some(schemas::object([
                ("text", json!({ "type": "string" }), false),
                ("vector", json!({ "type": "array", "items": { "type": "number" } }), false),
            ])),
            _ => None,
        }
    }

    /// For OpenAPI: what it answers with unless that is an event stream, given a schema for rows.
    pub fn answer(self, rows: Json) -> Option<Json> {
        let (text, number) = (json!({ "type": "string" }), json!({ "type": "integer" }));
        let data = match self {
            Self::Search | Self::Nearest | Self::PostNearest => rows,
            Self::Walk => json!({ "type": "array", "items": { "type": "object" } }),
            Self::Sync => schemas::object([
                ("update", text.clone(), true),
                ("state", text, true),
                ("sequence", number, true),
                ("flaw", json!({ "type": ["string", "null"] }), true),
            ]),
            Self::Append => schemas::object([("sequence", number, true)]),
            Self::Live | Self::Subscribe | Self::Updates => return None,
        };
        Some(schemas::object([("data", data, true)]))
    }
}

/// Starts the work that goes on beside the requests.
#[allow(unused_variables, reason = "it depends on features")]
pub(super) fn start(server: &Server) {
    #[cfg(feature = "_projections")]
    crate::projection::start_all(&server.db.session.engine);
    #[cfg(feature = "documents")]
    crate::document::start(&server.db.session.engine);
}

#[allow(unused_variables, reason = "it depends on features")]
pub(super) async fn handle(
    server: &Arc<Server>,
    permit: &Permit<'_>,
    task: Task,
    id: Value,
    request: Request,
) -> Reply<Response> {
    match task {
        #[cfg(feature = "_projections")]
        Task::Search | Task::Nearest | Task::PostNearest | Task::Walk
            if task.needs(permit.entity).2 =>
        {
            ranked::handle(permit, task, id, request).await
        }
        #[cfg(feature = "live")]
        Task::Live => watching::live(server, permit, request.uri().query()).await,
        #[cfg(feature = "subscribe")]
        Task::Subscribe => watching::subscribe(server, permit, &request.into_parts().0).await,
        #[cfg(feature = "documents")]
        Task::Sync | Task::Append | Task::Updates => {
            documents::handle(permit, task, id, request).await
        }
        #[allow(unreachable_patterns, reason = "it depends on features")]
        _ => {
            let message = format!(
                "this server was built without entigen's `{}` feature",
                task.needs(permit.entity).1
            );
            Err(ApiError::new(axum::http::StatusCode::NOT_IMPLEMENTED, message))
        }
    }
}
