//! The limits that a server holds its callers to.

use std::time::Duration;

/// What one request may ask for, and how many there may be. Change the fields of the default.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Limits {
    /// Bytes of a JSON body: 1 MiB.
    pub json_bytes: usize,
    /// Bytes of one uploaded file: 32 MiB. A multipart body may have twice this.
    pub file_bytes: usize,
    /// Items of a batch: 100.
    pub batch_items: usize,
    /// Rows of a page, for an entity with no `max_list_limit`: 100.
    pub page_rows: u64,
    /// Values of one list in a filter: 1,000.
    pub list_values: usize,
    /// Depth of an include: 4.
    pub include_hops: usize,
    /// Related rows in one response: 20,000.
    pub include_rows: u64,
    /// Bytes of the rows in one response: 128 MiB. A single row is sent whatever its size.
    pub response_bytes: usize,
    /// Bytes of bodies and rows that all requests together may hold: 512 MiB. A request that needs
    /// more gets 503, unless it is a small one.
    pub memory_bytes: usize,
    /// Requests under way: 2,048. One more gets 503.
    pub requests: usize,
    /// Requests under way for one user, or one address that is not signed in: 512. One more gets 429.
    pub requests_per_caller: usize,
    /// Open event streams of every kind: 4,096. One more gets 503.
    pub streams: usize,
    /// Open event streams of one user, or one address that is not signed in: 1,024. One more gets 429.
    pub streams_per_caller: usize,
    /// Connections that [`Api::serve`](super::Api::serve) keeps open: 10,000. One more has to wait.
    pub connections: usize,
    /// Bytes that may wait for the reader of one event stream: 1 MiB. A single event is sent
    /// whatever its size.
    pub stream_bytes: usize,
    /// Events that may wait for one reader before it is told that it has missed some: 256.
    pub event_backlog: usize,
    /// Time until a response starts: 30 s.
    pub timeout: Duration,
    /// Time between heartbeats on an event stream: 15 s.
    pub heartbeat: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            json_bytes: 1 << 20,
            file_bytes: 32 << 20,
            batch_items: 100,
            page_rows: 100,
            list_values: 1000,
            include_hops: 4,
            include_rows: 20_000,
            response_bytes: 128 << 20,
            memory_bytes: 512 << 20,
            requests: 2048,
            requests_per_caller: 512,
            streams: 4096,
            streams_per_caller: 1024,
            connections: 10_000,
            stream_bytes: 1 << 20,
            event_backlog: 256,
            timeout: Duration::from_secs(30),
            heartbeat: Duration::from_secs(15),
        }
    }
}
