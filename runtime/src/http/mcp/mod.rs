//! MCP's two transports.

mod tools;

use std::sync::Arc;

use axum::body::Body;
use axum::extract::Request;
use axum::response::Response;
use rmcp::ServiceExt;
use rmcp::transport::streamable_http_server::session::never::NeverSessionManager;
use rmcp::transport::streamable_http_server::{StreamableHttpServerConfig, StreamableHttpService};

use self::tools::Tools;
use super::server::Server;
use super::{ApiError, Caller, Reply, body};
use crate::{Error, Result};

type Service = Arc<StreamableHttpService<Tools, NeverSessionManager>>;

/// Where callers can sign in, a dynamic entity may bring tools at any time.
pub(super) fn has_tools(server: &Server) -> bool {
    server.knows_callers()
        || server.schema().entities.iter().any(|entity| entity.decl.mcp)
        || server.endpoints.iter().any(|endpoint| endpoint.is_tool)
}

/// It keeps no sessions, so each request is judged by its own credentials, on any replica.
pub(super) fn service(server: &Arc<Server>) -> Service {
    let config = StreamableHttpServerConfig::default()
        .with_legacy_session_mode(false)
        .with_json_response(true)
        .with_max_request_body_bytes(server.limits.json_bytes)
        // An app answers to any host name. `handle` keeps other sites' pages out by their origin.
        .disable_allowed_hosts();
    let tools = Tools { server: server.clone(), caller: None };
    Arc::new(StreamableHttpService::new(move || Ok(tools.clone()), Arc::default(), config))
}

pub(super) async fn handle(
    server: Arc<Server>,
    service: Service,
    request: Request,
) -> Reply<Response> {
    let (mut request, body) = request.into_parts();
    let is_allowed = |origin: &axum::http::HeaderValue| {
        server.origins.iter().any(|allowed| allowed == "*" || allowed == origin)
    };
    if !request.headers.get(axum::http::header::ORIGIN).is_none_or(is_allowed) {
        return Err(ApiError::forbidden("this origin may not use MCP"));
    }
    body::media(&request, false)?;
    let caller = server.identify(&request).await?;
    request.extensions.insert(caller);
    let json = body::bytes(body, server.limits.json_bytes).await?;
    let _parsed = server.memory.reserve(super::memory::parsed_size(&json))?;
    let body = Body::from(json);
    let response = service.handle(Request::from_parts(request, body)).await.map(Body::new);

    // The transport refuses some requests in plain text.
    let media =
        response.headers().get(axum::http::header::CONTENT_TYPE).map(|value| value.as_bytes());
    if response.status().is_client_error()
        && !media.is_some_and(|media| media.starts_with(b"application/json"))
    {
        let (head, body) = response.into_parts();
        return Err(ApiError::new(
            head.status,
            String::from_utf8_lossy(&body::bytes(body, usize::MAX).await?),
        ));
    }
    Ok(response)
}

pub(super) async fn serve_stdio(server: Arc<Server>, caller: Caller) -> Result<()> {
    let tools = Tools { caller: Some(Arc::new(caller.with_roles_of(&server.app))), server };
    tools
        .serve(rmcp::transport::stdio())
        .await
        .map_err(Error::other)?
        .waiting()
        .await
        .map(drop)
        .map_err(Error::other)
}
