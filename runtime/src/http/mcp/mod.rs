//! MCP's two transports.

mod messages;
mod tools;

use std::sync::Arc;

use axum::body::Body;
use axum::extract::Request;
use axum::response::Response;
use rmcp::ServiceExt;
use rmcp::transport::streamable_http_server::session::never::NeverSessionManager;
use rmcp::transport::streamable_http_server::{StreamableHttpServerConfig, StreamableHttpService};
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncWrite, AsyncWriteExt, BufReader};

use self::tools::Tools;
use super::server::Server;
use super::{ApiError, Caller, Reply, body};
use crate::{Error, Result};

const PIPE_BYTES: usize = 64 << 10;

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
        // `handle` has applied the limit, and may have made the message longer since.
        .with_max_request_body_bytes(usize::MAX)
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
    let sent = body::bytes(body, server.limits.json_bytes).await?;
    let _parsed = server.memory.reserve(super::memory::parsed_size(&sent))?;
    let prepared = messages::incoming(&sent);
    let is_rewritten = prepared.is_some();
    if is_rewritten {
        request.headers.remove(axum::http::header::CONTENT_LENGTH);
    }
    let body = prepared.map_or_else(|| Body::from(sent), Body::from);
    let response = service.handle(Request::from_parts(request, body)).await.map(Body::new);

    // The transport refuses some requests in plain text.
    let media =
        response.headers().get(axum::http::header::CONTENT_TYPE).map(|value| value.as_bytes());
    let is_json = media.is_some_and(|media| media.starts_with(b"application/json"));
    if response.status().is_client_error() && !is_json {
        let (head, body) = response.into_parts();
        return Err(ApiError::new(
            head.status,
            String::from_utf8_lossy(&body::bytes(body, usize::MAX).await?),
        ));
    }
    if is_rewritten && is_json {
        let (mut head, body) = response.into_parts();
        head.headers.remove(axum::http::header::CONTENT_LENGTH);
        let answer = body::bytes(body, usize::MAX).await?;
        let body = messages::outgoing(&answer).map_or_else(|| Body::from(answer), Body::from);
        return Ok(Response::from_parts(head, body));
    }
    Ok(response)
}

pub(super) async fn serve_stdio(server: Arc<Server>, caller: Caller) -> Result<()> {
    let tools = Tools { caller: Some(Arc::new(caller.with_roles_of(&server.app))), server };
    let (input, output) = rmcp::transport::stdio();
    let (requests, inner_input) = tokio::io::duplex(PIPE_BYTES);
    let (inner_output, answers) = tokio::io::duplex(PIPE_BYTES);
    let serving = async {
        let service = tools.serve((inner_input, inner_output)).await.map_err(Error::other)?;
        service.waiting().await.map_err(Error::other)
    };
    let reading = async {
        relay(input, requests, messages::incoming).await?;
        // The answers that are under way still have to go out.
        std::future::pending().await
    };
    let writing = relay(answers, output, messages::outgoing);
    tokio::select! {
        failed = reading => failed,
        served = async { tokio::try_join!(serving, writing) } => served.map(drop),
    }
}

/// Copies one message a line until `from` ends, each as `rewrite` gives it if that changes it.
async fn relay(
    from: impl AsyncRead + Unpin,
    mut to: impl AsyncWrite + Unpin,
    rewrite: fn(&[u8]) -> Option<Vec<u8>>,
) -> Result<()> {
    let mut lines = BufReader::new(from).split(b'\n');
    while let Some(line) = lines.next_segment().await.map_err(Error::other)? {
        let mut line = rewrite(&line).unwrap_or(line);
        line.push(b'\n');
        to.write_all(&line).await.map_err(Error::other)?;
        to.flush().await.map_err(Error::other)?;
    }
    Ok(())
}
