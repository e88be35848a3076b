//! Counts the requests under way and the open streams, and refuses those past a limit.

use std::collections::hash_map::{Entry, HashMap, RandomState};
use std::hash::{BuildHasher, Hash};
use std::net::{IpAddr, SocketAddr};
use std::pin::Pin;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::task::{Context, Poll, ready};

use axum::body::{Body, Bytes, HttpBody};
use axum::extract::{ConnectInfo, Request};
use axum::http::request::Parts;
use axum::http::{Extensions, header};
use axum::middleware::Next;
use axum::response::Response;
use hyper::body::{Frame, SizeHint};

use super::memory::{Reservation, SMALL};
use super::routes::{HEALTH_PATH, within};
use super::server::Server;
use super::{ApiError, Caller, Reply};

/// The most that is reserved for a body before it has arrived.
const LARGEST_ESTIMATE: usize = 16 << 20;

/// How many there are of one thing, in all and for each caller.
pub(super) struct Counter {
    what: &'static str,
    limit: usize,
    limit_per_caller: usize,
    total: AtomicUsize,
    by_caller: Mutex<HashMap<u64, usize>>,
}

impl Counter {
    pub fn new(what: &'static str, limit: usize, limit_per_caller: usize) -> Arc<Self> {
        Arc::new(Self {
            what,
            limit,
            limit_per_caller,
            total: AtomicUsize::new(0),
            by_caller: Mutex::default(),
        })
    }

    fn by_caller(&self) -> MutexGuard<'_, HashMap<u64, usize>> {
        self.by_caller.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take(self: &Arc<Self>) -> Reply<Slot> {
        let others = self.total.fetch_add(1, Relaxed);
        let slot = Slot { counter: self.clone(), caller: OnceLock::new() };
        if others < self.limit {
            return Ok(slot);
        }
        let Self { limit, what, .. } = &**self;
        Err(ApiError::busy(format!("the server is at its limit of {limit} {what}; try again")))
    }
}

/// Counts as one until it is dropped.
struct Slot {
    counter: Arc<Counter>,
    caller: OnceLock<u64>,
}

impl Slot {
    /// Counts it for a caller too, unless it has one already.
    fn assign(&self, caller: Option<u64>) -> Reply<()> {
        let Some(caller) = caller.filter(|caller| self.caller.set(*caller).is_ok()) else {
            return Ok(());
        };
        let Counter { limit_per_caller: limit, what, .. } = &*self.counter;
        if *self.counter.by_caller().entry(caller).and_modify(|count| *count += 1).or_insert(1)
            <= *limit
        {
            return Ok(());
        }
        Err(ApiError::too_many(&format!("one caller may have at most {limit} {what}"), 1))
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        self.counter.total.fetch_sub(1, Relaxed);
        if let Some(caller) = self.caller.get()
            && let Entry::Occupied(mut count) = self.counter.by_caller().entry(*caller)
        {
            *count.get_mut() -= 1;
            if *count.get() == 0 {
                count.remove();
            }
        }
    }
}

/// Among the extensions of a request that was let in.
pub(super) struct Admitted {
    slot: Slot,
    /// For the request's body.
    pub memory: Reservation,
    /// How much of that was reserved before the body arrived.
    estimate: AtomicUsize,
}

impl Admitted {
    /// For a reader that counts the body as it arrives.
    pub fn drop_estimate(&self) {
        self.memory.shrink(self.estimate.swap(0, Relaxed));
    }
}

fn key(caller: impl Hash) -> u64 {
    static KEYS: OnceLock<RandomState> = OnceLock::new();
    KEYS.get_or_init(RandomState::new).hash_one(caller)
}

pub(super) fn address(extensions: &Extensions) -> Option<IpAddr> {
    extensions.get::<ConnectInfo<SocketAddr>>().map(|info| info.ip())
}

/// Counts a request for its caller, once that is known. Those who are not signed in go by address.
pub(super) fn count_for(caller: &Caller, request: &Parts) -> Reply<()> {
    let Some(admitted) = request.extensions.get::<Arc<Admitted>>() else {
        return Ok(());
    };
    admitted.slot.assign(match caller.owner_id() {
        Some(owner) => Some(key((owner, caller.tenant_id()))),
        None => address(&request.extensions).map(key),
    })
}

pub(super) fn is_event_stream(response: &Response) -> bool {
    let media = response.headers().get(header::CONTENT_TYPE);
    media.is_some_and(|media| media.as_bytes().starts_with(b"text/event-stream"))
}

/// The middleware around every route.
pub(super) async fn admit(
    server: Arc<Server>,
    mut request: Request,
    next: Next,
) -> Reply<Response> {
    // A busy server is not a dead one.
    if request.uri().path() == HEALTH_PATH {
        return within(server.limits.timeout, next.run(request)).await;
    }
    let slot = server.requests.take()?;
    // A body of unknown length is taken to be as long as JSON may be.
    let declared = request.body().size_hint().upper().and_then(|bytes| bytes.try_into().ok());
    let estimate =
        declared.unwrap_or(usize::MAX).min(server.limits.json_bytes).min(LARGEST_ESTIMATE);
    let memory = server.memory.reserve(estimate)?;
    let admitted = Arc::new(Admitted { slot, memory, estimate: estimate.into() });
    let address = address(request.extensions());
    request.extensions_mut().insert(admitted.clone());

    let response = within(server.limits.timeout, next.run(request)).await?;

    if is_event_stream(&response) {
        let slot = server.streams.take()?;
        slot.assign(admitted.slot.caller.get().copied().or(address.map(key)))?;
        return Ok(response.map(|body| Sending::body(body, slot)));
    }
    match response.body().size_hint().exact().and_then(|bytes| usize::try_from(bytes).ok()) {
        Some(..=SMALL) => Ok(response),
        length => {
            admitted.memory.add(length.unwrap_or_default());
            Ok(response.map(|body| Sending::body(body, admitted)))
        }
    }
}

/// A response's body, which keeps `T` until it has been sent.
///
/// It gives out small pieces. The connection would take one large piece at once, and drop the body
/// long before the caller has read it.
struct Sending<T> {
    body: Body,
    unsent: Bytes,
    _held: T,
}

impl<T: Send + Unpin + 'static> Sending<T> {
    fn body(body: Body, held: T) -> Body {
        Body::new(Self { body, unsent: Bytes::new(), _held: held })
    }
}

impl<T: Unpin> HttpBody for Sending<T> {
    type Data = Bytes;
    type Error = axum::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, axum::Error>>> {
        if self.unsent.is_empty() {
            match ready!(Pin::new(&mut self.body).poll_frame(context)) {
                Some(Ok(frame)) if frame.is_data() => {
                    self.unsent = frame.into_data().unwrap_or_default()
                }
                other => return Poll::Ready(other),
            }
        }
        let length = self.unsent.len().min(SMALL);
        Poll::Ready(Some(Ok(Frame::data(self.unsent.split_to(length)))))
    }

    fn is_end_stream(&self) -> bool {
        self.unsent.is_empty() && self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        match self.body.size_hint().exact() {
            Some(rest) => SizeHint::with_exact(rest + self.unsent.len() as u64),
            None => SizeHint::new(),
        }
    }
}
