//! Two REST reads on SQLite, under load. Each server is a process of its own, on loopback.

mod by_hand;
mod load;
mod pocketbase;

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use entigen::Db;
use entigen::decl::{Access, EntityDecl, FieldDecl, IndexDecl};
use entigen::http::Api;
use serde_json::{Value, json};
use tokio::net::TcpListener;

use crate::Result;
use crate::setting::{peak_memory, runtime};
use crate::stats::{Samples, print_header};

const ROWS: usize = 2_000;
const PAGE: usize = 50;
const ROUNDS: usize = 7;
const ROUND: Duration = Duration::from_secs(2);

/// A running server, and how to ask it for each workload.
struct Server {
    name: &'static str,
    process: Child,
    address: String,
    row_paths: Vec<String>,
    page_path: &'static str,
    /// Where a page has its rows and its total.
    page_keys: [&'static str; 2],
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

fn row(nth: usize) -> Value {
    let published = !nth.is_multiple_of(4);
    json!({ "title": format!("Post number {nth}"), "body": "b".repeat(200), "views": nth, "published": published })
}

async fn open(url: &str) -> entigen::Result<Db> {
    let fields = [
        FieldDecl::string("title").required(),
        FieldDecl::text("body").required(),
        FieldDecl::int("views").required(),
        FieldDecl::bool("published").required(),
    ];
    let posts =
        EntityDecl::new("posts").fields(fields).indices([IndexDecl::new(["published", "views"])]);
    Db::connect(
        url,
        entigen::Registry::new().with_declared(posts.access(Access::new().create("write"))),
    )
    .await
}

/// The body of a server's process.
pub fn serve(name: &str, url: &str) -> Result {
    runtime()?.block_on(async {
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        println!("{}", listener.local_addr()?);
        match name {
            "entigen" => Ok(Api::new(open(url).await?).prefix("api").serve(listener).await?),
            _ => by_hand::serve(url, listener).await,
        }
    })
}

fn start(name: &'static str, url: &str, ids: &[String]) -> Result<Server> {
    let mut process = Command::new(std::env::current_exe()?)
        .args(["--serve", name, url])
        .stdout(Stdio::piped())
        .spawn()?;
    let mut address = String::new();
    BufReader::new(process.stdout.as_mut().ok_or("no output")?).read_line(&mut address)?;
    Ok(Server {
        name,
        process,
        address: address.trim().to_owned(),
        row_paths: ids.iter().map(|id| format!("/api/posts/{id}")).collect(),
        page_path: "/api/posts?published=true&sort=-views&limit=50",
        page_keys: ["data", "total"],
    })
}

pub fn run() -> Result {
    let (runtime, directory) = (runtime()?, tempfile::tempdir()?);
    let url = format!("sqlite://{}", directory.path().join("rest.db").display());
    let ids: Vec<String> = runtime.block_on(async {
        let db = open(&url).await?;
        db.migrate().await?;
        let rows = db.entity("posts")?.create_many((0..ROWS).map(row)).await?;
        db.close().await;
        Result::Ok(rows.iter().filter_map(|row| Some(row["id"].as_str()?.to_owned())).collect())
    })?;
    let mut servers = vec![start("entigen", &url, &ids)?, start("axum and sqlx", &url, &ids)?];
    match std::env::var_os("POCKETBASE") {
        Some(program) => servers.push(pocketbase::start(Path::new(&program), directory.path())?),
        None => println!("Set POCKETBASE to its program to measure that too.\n"),
    }
    servers.iter().try_for_each(check_page)?;

    print_header(servers.iter().map(|server| server.name));
    for (label, is_page) in [("get by id", false), ("filtered page of 50, with total", true)] {
        let samples = Samples::collect(servers.len(), ROUNDS, |nth| {
            let server = &servers[nth];
            let page = [server.page_path.to_owned()];
            load::seconds_per_request(
                &server.address,
                if is_page { &page } else { &server.row_paths },
                ROUND,
            )
        })?;
        samples.print_row(label);
    }
    let peaks =
        servers.iter().map(|server| Ok(format!("{:.0} MiB", peak_memory(server.process.id())?)));
    let peaks: Vec<String> = peaks.collect::<Result<_>>()?;
    println!("| peak memory | {} |", peaks.join(" | "));
    Ok(())
}

/// All must give the same rows, or the race is not fair.
fn check_page(server: &Server) -> Result {
    let page: Value = serde_json::from_slice(&load::fetch(&server.address, server.page_path)?)?;
    let [rows, total] = server.page_keys.map(|key| &page[key]);
    assert_eq!(
        (rows.as_array().map(Vec::len), total),
        (Some(PAGE), &json!(ROWS / 4 * 3)),
        "{}",
        server.name
    );
    assert_eq!(rows[0]["title"], row(ROWS - 1)["title"]);
    Ok(())
}
