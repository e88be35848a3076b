//! What the parts run on: databases, a server in a process of its own, and the table's rows.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use entigen::http::{Accounts, Api, Caller};
use entigen::{Db, Registry};
use entigen_schema::blueprint::Blueprint;
use entigen_tests::Postgres;
use tempfile::TempDir;
use tokio::runtime::Runtime;

use crate::Result;

/// The flag that makes this program a [`Server`].
pub const SERVE: &str = "--serve";

pub fn runtime() -> Result<Runtime> {
    Ok(tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build()?)
}

/// An empty database, which goes when this is dropped.
pub struct Store {
    pub name: &'static str,
    pub url: String,
    _directory: Option<TempDir>,
    _server: Option<Postgres>,
}

impl Store {
    /// One way to make each kind.
    pub const KINDS: [fn() -> Result<Self>; 2] = [Self::sqlite, Self::postgres];

    pub fn sqlite() -> Result<Self> {
        let directory = TempDir::new()?;
        let url = format!("sqlite://{}", directory.path().join("growth.db").display());
        Ok(Self { name: "SQLite", url, _directory: Some(directory), _server: None })
    }

    pub fn postgres() -> Result<Self> {
        let server = Postgres::start(&Postgres::find().ok_or("PostgreSQL is not installed")?)?;
        let url = server.create_database()?;
        Ok(Self { name: "PostgreSQL", url, _directory: None, _server: Some(server) })
    }

    /// Connects with the entities of `blueprint`, which is YAML, and migrates.
    pub async fn open(&self, blueprint: &str) -> Result<Db> {
        open(blueprint, &self.url).await
    }
}

async fn open(blueprint: &str, url: &str) -> Result<Db> {
    let file = tempfile::Builder::new().suffix(".yml").tempfile()?;
    std::fs::write(&file, blueprint)?;
    let blueprint = Blueprint::load(file.path()).map_err(|problems| problems.to_string())?;
    let mut registry = Registry::new();
    for entity in &blueprint.schema.entities {
        registry.declare(entity.decl.clone())?;
    }
    registry.app(blueprint.app.decl());
    let db = Db::connect(url, registry).await?;
    db.migrate().await?;
    Ok(db)
}

/// A blueprint's REST API with the default limits, in a process whose memory can be measured.
///
/// The header `x-user` names the caller, and `x-tenant` their tenant.
pub struct Server {
    pub url: String,
    process: Child,
    _files: TempDir,
}

impl Server {
    pub fn start(blueprint: &str, store: &Store) -> Result<Self> {
        let files = TempDir::new()?;
        let mut process = Command::new(std::env::current_exe()?)
            .args([SERVE, blueprint, &store.url])
            .current_dir(&files)
            .stdout(Stdio::piped())
            .spawn()?;
        let mut url = String::new();
        BufReader::new(process.stdout.take().ok_or("no output")?).read_line(&mut url)?;
        Ok(Self { url: url.trim().to_owned(), process, _files: files })
    }

    /// In MiB. Only Linux tells it this way.
    pub fn peak_memory(&self) -> Result<f64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.process.id()))?;
        let (_, rest) = status.split_once("VmHWM:").ok_or("no peak memory")?;
        let kibibytes: f64 = rest.split_whitespace().next().ok_or("no peak memory")?.parse()?;
        Ok(kibibytes / 1024.0)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

/// What the process of a [`Server`] does.
pub fn serve(blueprint: &str, url: &str) -> Result {
    runtime()?.block_on(async {
        let db = open(blueprint, url).await?;
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
        println!("http://{}", listener.local_addr()?);
        let identify = |request: &entigen::http::axum::http::request::Parts| {
            let header = |name| request.headers.get(name).and_then(|value| value.to_str().ok());
            let user = Caller::user(header("x-user").unwrap_or("ann"));
            Ok(user.tenant(header("x-tenant").unwrap_or("acme")))
        };
        Ok(Api::new(db.clone())
            .accounts(Accounts::new(db))
            .auth(identify)
            .files_in("files")
            .serve(listener)
            .await?)
    })
}

pub fn print_times(work: &str, database: &str, once: Duration, ten_times: Duration) {
    let ratio = ten_times.as_secs_f64() / once.as_secs_f64();
    println!("| {work} | {database} | {once:.1?} | {ten_times:.1?} | {ratio:.1} |");
}

/// Takes MiB.
pub fn print_memory(work: &str, database: &str, once: f64, ten_times: f64) {
    let ratio = ten_times / once;
    println!("| {work} | {database} | {once:.0} MiB | {ten_times:.0} MiB | {ratio:.1} |");
}
