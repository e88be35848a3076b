//! What open live queries cost a write and other callers, and the memory that readers take.

use std::time::{Duration, Instant};

use entigen::client::reqwest::{Client, Response};
use entigen::live::Update;
use entigen::{column, json};
use futures_util::future::try_join_all;
use tokio::sync::mpsc;
use yrs::{Text, Transact};

use crate::Result;
use crate::setting::{Server, Store, print_memory, print_times, runtime};

const BLUEPRINT: &str = "
entities:
  - name: notes
    multi_tenant: true
    live: true
    subscribe: [tenant]
    fields: [{ name: rank, type: int }, { name: body, type: text }]
  - name: pads
    multi_tenant: true
    kind: document
    fields: [{ name: body, type: text }]
";
const WRITES: usize = 15;

pub fn run() -> Result {
    let runtime = runtime()?;
    for make in Store::KINDS {
        let name = make()?.name;
        for (kind, are_equal) in [("equal", true), ("different", false)] {
            let once = runtime.block_on(fan_out(&make()?, 50, are_equal))?;
            let ten_times = runtime.block_on(fan_out(&make()?, 500, are_equal))?;
            let work = format!("A write reaches 50 {kind} live queries");
            print_times(&work, name, once.delivery, ten_times.delivery);
            print_times("Another tenant's read meanwhile", name, once.read, ten_times.read);
        }
        for route in ["_live", "_subscribe"] {
            let once = runtime.block_on(stall(&make()?, route, 20))?;
            let ten_times = runtime.block_on(stall(&make()?, route, 200))?;
            let work = format!("20 stalled readers of `{route}`, 40 rows of 500 KB");
            print_memory(&work, name, once, ten_times);
        }
        let store = make()?;
        runtime.block_on(write_document(&store))?;
        for route in ["_document", "_document/_events"] {
            let once = runtime.block_on(read_document(&store, route, 4))?;
            let ten_times = runtime.block_on(read_document(&store, route, 40))?;
            print_memory(&format!("4 stalled readers of `{route}`, 15 MB"), name, once, ten_times);
        }
    }
    Ok(())
}

/// Medians.
struct FanOut {
    /// From the start of a write until every reader has it.
    delivery: Duration,
    /// The slowest read of another tenant during that time.
    read: Duration,
}

fn median(mut times: Vec<Duration>) -> Duration {
    times.sort();
    times[times.len() / 2]
}

async fn fan_out(store: &Store, readers: usize, are_equal: bool) -> Result<FanOut> {
    let db = store.open(BLUEPRINT).await?;
    let notes = db.tenant("acme").entity("notes")?;
    let rows = notes.create_many((0..1000).map(|rank| json!({"rank": rank}))).await?;
    let top = rows[999]["id"].as_str().ok_or("no id")?;
    let others = db.tenant("globex").entity("notes")?;
    others.upsert("other", json!({})).await?;

    let (sender, mut delivered) = mpsc::unbounded_channel();
    for nth in 0..readers {
        let floor = if are_equal { 0 } else { nth as i64 };
        let query = notes.query().filter(column("rank").gte(floor)).order_by(column("rank").desc());
        let mut feed = query.limit(20).live().await?;
        let sender = sender.clone();
        tokio::spawn(async move {
            while let Some(Ok(update)) = feed.next().await {
                if !matches!(update, Update::Snapshot(_)) {
                    let _ = sender.send(());
                }
            }
        });
    }

    let mut deliveries = Vec::new();
    let mut reads = Vec::new();
    for nth in 0..WRITES {
        tokio::time::sleep(Duration::from_millis(50)).await;
        let start = Instant::now();
        notes.update(top, json!({"body": nth.to_string()})).await?;
        let mut slowest = Duration::ZERO;
        while delivered.len() < readers {
            let asked = Instant::now();
            let others = others.clone();
            // As a task, so that it queues behind the readers as a request would.
            tokio::spawn(async move { others.get("other").await }).await??;
            slowest = slowest.max(asked.elapsed());
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
        deliveries.push(start.elapsed());
        reads.push(slowest);
        delivered.recv_many(&mut Vec::new(), readers).await;
    }
    db.close().await;
    Ok(FanOut { delivery: median(deliveries), read: median(reads) })
}

fn client() -> Result<Client> {
    #[allow(deprecated, reason = "it is the provider that is built")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    Ok(Client::builder().no_proxy().build()?)
}

/// The answers of as many users, whose bodies nobody reads.
async fn open_all(server: &Server, path: &str, readers: usize) -> Result<Vec<Response>> {
    let client = client()?;
    let open = async |nth: usize| {
        let request = client.get(format!("{}/api/{path}", server.url)).header("x-user", nth);
        Result::Ok(request.send().await?.error_for_status()?)
    };
    try_join_all((0..readers).map(open)).await
}

/// The server's peak memory when `readers` stop reading, with half of the rows written before.
async fn stall(store: &Store, route: &str, readers: usize) -> Result<f64> {
    let server = Server::start(BLUEPRINT, store)?;
    let client = client()?;
    let row = json!({"body": "x".repeat(500_000)});
    let mut stalled = Vec::new();
    for nth in 0..40 {
        if nth == 20 {
            stalled = open_all(&server, &format!("notes/{route}"), readers).await?;
        }
        let request = client.post(format!("{}/api/notes", server.url)).json(&row);
        request.send().await?.error_for_status()?;
    }
    tokio::time::sleep(Duration::from_secs(2)).await;
    let peak = server.peak_memory();
    drop(stalled);
    peak
}

async fn write_document(store: &Store) -> Result {
    let db = store.open(BLUEPRINT).await?;
    let pads = db.tenant("acme").entity("pads")?;
    pads.upsert("large", json!({})).await?;
    let replica = yrs::Doc::new();
    let body = replica.get_or_insert_text("body");
    for _ in 0..15 {
        let update = {
            let mut edit = replica.transact_mut();
            body.push(&mut edit, &"x".repeat(1_000_000));
            edit.encode_update_v1()
        };
        pads.document("large").append(&update).await?;
    }
    pads.document("large").materialize().await?;
    db.close().await;
    Ok(())
}

async fn read_document(store: &Store, route: &str, readers: usize) -> Result<f64> {
    let server = Server::start(BLUEPRINT, store)?;
    let _stalled = open_all(&server, &format!("pads/large/{route}"), readers).await?;
    tokio::time::sleep(Duration::from_secs(1)).await;
    server.peak_memory()
}
