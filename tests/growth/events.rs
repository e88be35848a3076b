//! Replaying the outbox, and the memory that readers of event streams take.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use entigen::{Db, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::Result;
use crate::setting::{Server, Store, print_memory, print_times, runtime};

const BLUEPRINT: &str = "
entities:
  - { name: logged, versioned: true, public: true, fields: [{ name: body, type: text }] }
  - { name: plain, public: true, fields: [{ name: body, type: text }] }
";
const LARGE_ROW_BYTES: usize = 500_000;
const LARGE_ROWS: usize = 100;

pub fn run() -> Result {
    let runtime = runtime()?;
    for make in Store::KINDS {
        let store = make()?;
        let once = runtime.block_on(replay(&store, 5_000))?;
        let ten_times = runtime.block_on(replay(&make()?, 50_000))?;
        print_times("Replay 5,000 events", store.name, once, ten_times);

        for entity in ["logged", "plain"] {
            let once = runtime.block_on(stall(&make()?, entity, 20))?;
            let ten_times = runtime.block_on(stall(&make()?, entity, 200))?;
            let kind = if entity == "logged" { "versioned" } else { "unversioned" };
            let work = format!("20 stalled readers, 100 {kind} rows of 500 KB");
            print_memory(&work, store.name, once, ten_times);
        }

        let once = runtime.block_on(resume(&make()?, 2))?;
        let ten_times = runtime.block_on(resume(&make()?, 20))?;
        print_memory("2 readers resume over 100 rows of 500 KB", store.name, once, ten_times);
    }
    Ok(())
}

/// How long a new consumer takes to get `count` events that nobody has read yet.
async fn replay(store: &Store, count: usize) -> Result<Duration> {
    let db = store.open(BLUEPRINT).await?;
    db.entity("logged")?.create_many((0..count).map(|_| json!({"body": "text"}))).await?;

    let start = Instant::now();
    let delivered = Arc::new(AtomicUsize::new(0));
    let counter = delivered.clone();
    let relay = db
        .outbox("replay")
        .relay(move |_| {
            counter.fetch_add(1, Ordering::Relaxed);
            async { Ok(()) }
        })
        .await?;
    while delivered.load(Ordering::Relaxed) < count {
        tokio::time::sleep(Duration::from_millis(1)).await;
    }
    let elapsed = start.elapsed();
    relay.stop().await;
    db.close().await;
    Ok(elapsed)
}

/// Opens an event stream as the `nth` user, and reads only the start of the answer.
async fn subscribe(server: &Server, entity: &str, nth: usize, headers: &str) -> Result<TcpStream> {
    let mut socket = TcpStream::connect(server.url.trim_start_matches("http://")).await?;
    let request =
        format!("GET /api/{entity}/_events HTTP/1.1\r\nHost: x\r\nx-user: {nth}\r\n{headers}\r\n");
    socket.write_all(request.as_bytes()).await?;
    let mut status = [0; 12];
    socket.read_exact(&mut status).await?;
    if &status != b"HTTP/1.1 200" {
        return Err(String::from_utf8_lossy(&status).into());
    }
    Ok(socket)
}

/// The server's peak memory when `readers` stop reading, and large rows are then written.
async fn stall(store: &Store, entity: &str, readers: usize) -> Result<f64> {
    let server = Server::start(BLUEPRINT, store)?;
    let mut sockets = Vec::new();
    for nth in 0..readers {
        sockets.push(subscribe(&server, entity, nth, "").await?);
    }
    #[allow(deprecated, reason = "it is the provider that is built")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    let client = entigen::client::reqwest::Client::builder().no_proxy().build()?;
    let row = json!({"body": "x".repeat(LARGE_ROW_BYTES)});
    for _ in 0..LARGE_ROWS {
        client
            .post(format!("{}/api/{entity}", server.url))
            .json(&row)
            .send()
            .await?
            .error_for_status()?;
    }
    tokio::time::sleep(Duration::from_secs(1)).await;
    server.peak_memory()
}

async fn write_large_rows(db: &Db) -> Result {
    for _ in 0..LARGE_ROWS {
        db.entity("logged")?.create(json!({"body": "x".repeat(LARGE_ROW_BYTES)})).await?;
    }
    Ok(())
}

/// The server's peak memory while `readers` each read all the large rows' events.
async fn resume(store: &Store, readers: usize) -> Result<f64> {
    let db = store.open(BLUEPRINT).await?;
    write_large_rows(&db).await?;
    db.close().await;

    let server = Server::start(BLUEPRINT, store)?;
    let read_all = async |nth| {
        let socket = subscribe(&server, "logged", nth, "Last-Event-ID: 0\r\n").await?;
        let mut events = socket.take((LARGE_ROWS * LARGE_ROW_BYTES) as u64);
        Result::Ok(tokio::io::copy(&mut events, &mut tokio::io::sink()).await?)
    };
    futures_util::future::try_join_all((0..readers).map(read_all)).await?;
    server.peak_memory()
}
