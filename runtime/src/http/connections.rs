//! Accepts connections, and closes those that stall.

use std::io::{self, IoSlice};
use std::net::SocketAddr;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use axum::Router;
use axum::extract::ConnectInfo;
use axum::http::{Request, StatusCode};
use axum::serve::Listener;
use futures_util::TryFutureExt;
use hyper::body::Incoming;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use hyper_util::server::conn::auto::Builder;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::time::Sleep;
use tower::Service;

use super::admission::is_event_stream;
use super::server::Server;

/// Of a request's line and headers together. The longest URL is half of this.
const HEAD_BYTES: usize = 128 << 10;
/// The time-out for a connection is kept in this range: a network needs some time, and a timer an end.
const SHORTEST_WAIT: Duration = Duration::from_secs(1);
const LONGEST_WAIT: Duration = Duration::from_secs(365 * 24 * 3600);

/// Serves until `stop` completes, and then gives open connections until the time-out to finish.
pub(super) async fn serve(
    mut listener: TcpListener,
    router: Router,
    server: Arc<Server>,
    stop: impl Future<Output = ()>,
) {
    // This builds each route's service once, and not for each request.
    let router = router.with_state(());
    let limit = server.limits.connections.clamp(1, 1 << 24);
    let slots = Arc::new(Semaphore::new(limit));
    let accept = async {
        while let Ok(slot) = slots.clone().acquire_owned().await {
            let (stream, address) = Listener::accept(&mut listener).await;
            let connection = serve_one(stream, address, router.clone(), server.clone());
            tokio::spawn(async move {
                connection.await;
                drop(slot);
            });
        }
    };
    tokio::select! {
        () = accept => {}
        () = stop => {}
    }
    drop(listener);
    server.stopping.send_replace(true);
    let _ = tokio::time::timeout(server.limits.timeout, slots.acquire_many(limit as u32)).await;
}

#[derive(Default)]
struct State {
    has_had_request: AtomicBool,
    /// The reader of an event stream may pause, since little waits for it.
    may_stall: AtomicBool,
}

async fn serve_one(stream: TcpStream, address: SocketAddr, router: Router, server: Arc<Server>) {
    // Small events and responses should not wait to fill a packet.
    let _ = stream.set_nodelay(true);
    let timeout = server.limits.timeout.clamp(SHORTEST_WAIT, LONGEST_WAIT);
    let state = Arc::new(State::default());
    let socket = Socket { stream, timeout, deadline: None, state: state.clone() };
    let shared = state.clone();
    let service = hyper::service::service_fn(move |mut request: Request<Incoming>| {
        let state = shared.clone();
        state.has_had_request.store(true, Relaxed);
        request.extensions_mut().insert(ConnectInfo(address));
        router.clone().call(request).inspect_ok(move |response| {
            let is_upgrade = response.status() == StatusCode::SWITCHING_PROTOCOLS;
            state.may_stall.store(is_upgrade || is_event_stream(response), Relaxed);
        })
    });
    let mut builder = Builder::new(TokioExecutor::new());
    builder.http1().timer(TokioTimer::new()).header_read_timeout(timeout).max_buf_size(HEAD_BYTES);
    let mut connection =
        pin!(builder.serve_connection_with_upgrades(TokioIo::new(socket), service));

    // hyper's own timer starts only when it has read enough to tell the protocol's version.
    let silent = async {
        tokio::time::sleep(timeout).await;
        if state.has_had_request.load(Relaxed) {
            std::future::pending().await
        }
    };
    let mut stopping = server.stopping.subscribe();
    tokio::select! {
        _ = connection.as_mut() => return,
        () = silent => return,
        _ = stopping.wait_for(|is_stopping| *is_stopping) => {}
    }
    connection.as_mut().graceful_shutdown();
    let _ = connection.await;
}

/// A socket whose writes fail when the other side has read nothing for `timeout`.
struct Socket {
    stream: TcpStream,
    timeout: Duration,
    deadline: Option<Pin<Box<Sleep>>>,
    state: Arc<State>,
}

impl AsyncRead for Socket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(context, buffer)
    }
}

impl AsyncWrite for Socket {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let written = Pin::new(&mut self.stream).poll_write_vectored(context, slices);
        if written.is_ready() || self.state.may_stall.load(Relaxed) {
            self.deadline = None;
            return written;
        }
        let timeout = self.timeout;
        let deadline = self.deadline.get_or_insert_with(|| Box::pin(tokio::time::sleep(timeout)));
        ready!(deadline.as_mut().poll(context));
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}
