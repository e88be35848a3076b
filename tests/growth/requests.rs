//! A server's peak memory under large rows, uploads and registrations.

use std::collections::BTreeMap;

use entigen::client::reqwest::multipart::{Form, Part};
use entigen::client::reqwest::{Body, Client, RequestBuilder};
use entigen::{Json, json};
use futures_util::future::try_join_all;
use futures_util::stream;

use crate::Result;
use crate::setting::{Server, Store, print_memory, runtime};

const BLUEPRINT: &str = "
entities:
  - name: nodes
    public: true
    fields:
      - { name: body, type: text }
      - { name: data, type: json }
      - { name: scan, type: file }
      - { name: parent_id, type: relation, to: nodes }
    relations: [{ type: has_many, name: kids, entity: nodes }]
";

#[derive(Clone, Copy)]
enum Work {
    Include,
    List(&'static str),
    Readers,
    Writers,
    Uploads,
    Registrations,
}

/// What is done, how often at the smaller size, and the statuses that the answers may have.
const CASES: [(Work, usize, &str, &[u16]); 7] = [
    (Work::Include, 300, "children each include one parent of 1 MB", &[400]),
    (Work::List(""), 6, "rows of 0.96 MB of small JSON objects in a list", &[200]),
    (Work::List("&cursor="), 6, "such rows in a cursor's page", &[200]),
    (Work::Readers, 4, "lists of 60 MB at once", &[200, 408, 503]),
    (Work::Writers, 4, "writes of 0.96 MB of small JSON objects at once", &[201, 408, 503]),
    (Work::Uploads, 4, "uploads of 30 MB at once", &[201]),
    (Work::Registrations, 20, "registrations at once", &[201]),
];

pub fn run() -> Result {
    #[allow(deprecated, reason = "it is the provider that is built")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    let runtime = runtime()?;
    for make in Store::KINDS {
        for (work, size, description, allowed) in CASES {
            let store = make()?;
            let (once, _) = runtime.block_on(measure(&store, work, size, allowed))?;
            let (ten_times, statuses) =
                runtime.block_on(measure(&make()?, work, size * 10, allowed))?;
            let mut title = format!("{size} {description}");
            for (status, count) in statuses.iter().filter(|(status, _)| **status > 400) {
                title += &format!("; {count} of {} got {status}", size * 10);
            }
            print_memory(&title, store.name, once, ten_times);
        }
    }
    Ok(())
}

/// The server's peak memory, and how many answers had each status.
async fn measure(
    store: &Store,
    work: Work,
    size: usize,
    allowed: &[u16],
) -> Result<(f64, BTreeMap<u16, usize>)> {
    fill(store, work, size).await?;
    let server = Server::start(BLUEPRINT, store)?;
    let mut statuses = BTreeMap::new();
    for status in try_join_all(requests(&server, work, size)?.into_iter().map(send)).await? {
        if !allowed.contains(&status) {
            return Err(format!("a request was answered with {status}").into());
        }
        *statuses.entry(status).or_default() += 1;
    }
    Ok((server.peak_memory()?, statuses))
}

fn small_objects() -> Json {
    json!({"data": vec![json!({"a": 1}); 120_000]})
}

async fn fill(store: &Store, work: Work, size: usize) -> Result {
    let db = store.open(BLUEPRINT).await?;
    let nodes = db.entity("nodes")?;
    let large_text = json!({"body": "x".repeat(1_000_000)});
    match work {
        Work::Include => {
            let parent = nodes.create(large_text).await?;
            nodes.create_many(vec![json!({"parent_id": parent["id"]}); size]).await?;
        }
        Work::List(_) => {
            for _ in 0..size {
                nodes.create(small_objects()).await?;
            }
        }
        Work::Readers => drop(nodes.create_many(vec![large_text; 60]).await?),
        Work::Writers | Work::Uploads | Work::Registrations => {}
    }
    db.close().await;
    Ok(())
}

fn requests(server: &Server, work: Work, size: usize) -> Result<Vec<RequestBuilder>> {
    let client = Client::builder().no_proxy().build()?;
    let nodes = format!("{}/api/nodes", server.url);
    let list = |query: &str| client.get(format!("{nodes}?limit=100{query}"));
    let upload = || {
        let pieces = (0..600).map(|_| std::io::Result::Ok(&[b'x'; 50_000][..]));
        let file = Part::stream(Body::wrap_stream(stream::iter(pieces))).file_name("a.txt");
        client.post(&nodes).multipart(Form::new().part("scan", file))
    };
    let register = |nth| {
        let account = json!({"email": format!("{nth}@example.com"), "password": "long enough"});
        client.post(format!("{}/auth/register", server.url)).json(&account)
    };
    Ok(match work {
        Work::Include => vec![list("&parentId_null=true&include=kids.parent")],
        Work::List(query) => vec![list(query)],
        Work::Readers => (0..size).map(|_| list("")).collect(),
        Work::Writers => {
            let row = small_objects();
            (0..size).map(|_| client.post(&nodes).json(&row)).collect()
        }
        Work::Uploads => (0..size).map(|_| upload()).collect(),
        Work::Registrations => (0..size).map(register).collect(),
    })
}

/// Reads the whole answer, and returns its status.
async fn send(request: RequestBuilder) -> Result<u16> {
    let mut response = request.send().await?;
    while response.chunk().await?.is_some() {}
    Ok(response.status().as_u16())
}
