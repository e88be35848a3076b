//! What the parts run on: a runtime, databases and processes.

use std::path::Path;
use std::process::Command;

use entigen::Db;
use entigen_tests::Postgres;
use tempfile::TempDir;
use tokio::runtime::Runtime;

use crate::Result;

pub fn runtime() -> Result<Runtime> {
    Ok(tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build()?)
}

/// An empty database, which goes when this is dropped.
pub struct Store {
    pub name: &'static str,
    pub url: String,
    _keeper: (Option<TempDir>, Option<Postgres>),
}

impl Store {
    /// In memory where that has a file system, so that the disk's syncs do not drown the rest.
    pub fn sqlite() -> Result<Self> {
        let directory = if Path::new("/dev/shm").is_dir() {
            TempDir::new_in("/dev/shm")?
        } else {
            TempDir::new()?
        };
        Ok(Self::sqlite_in(directory))
    }

    pub fn sqlite_in(directory: TempDir) -> Self {
        let url = format!("sqlite://{}", directory.path().join("bench.db").display());
        Self { name: "SQLite", url, _keeper: (Some(directory), None) }
    }

    pub fn postgres() -> Result<Self> {
        let server = Postgres::start(&Postgres::find().ok_or("PostgreSQL is not installed")?)?;
        Ok(Self {
            name: "PostgreSQL",
            url: server.create_database()?,
            _keeper: (None, Some(server)),
        })
    }

    pub async fn open(&self) -> Result<Db> {
        let db = Db::connect(&self.url, crate::entities::registry()?).await?;
        db.migrate().await?;
        Ok(db)
    }
}

pub async fn execute(db: &Db, statement: &'static str) -> Result {
    let tx = db.begin().await?;
    if db.backend() == entigen::Backend::Sqlite {
        sqlx::raw_sql(statement).execute(&mut *tx.raw_sqlite().await?).await?;
    } else {
        sqlx::raw_sql(statement).execute(&mut *tx.raw_postgres().await?).await?;
    }
    Ok(tx.commit().await?)
}

/// In MiB. Only Linux tells it this way.
pub fn peak_memory(process: u32) -> Result<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status"))?;
    let kibibytes =
        status.split_once("VmHWM:").and_then(|(_, rest)| rest.split_whitespace().next());
    Ok(kibibytes.ok_or("no peak memory")?.parse::<f64>()? / 1024.0)
}

/// Runs this program with `arguments`, and returns the peak memory that it prints.
pub fn peak_memory_of(arguments: &[&str]) -> Result<f64> {
    let output = Command::new(std::env::current_exe()?).args(arguments).output()?;
    if !output.status.success() {
        return Err(String::from_utf8(output.stderr)?.into());
    }
    Ok(String::from_utf8(output.stdout)?.trim().parse()?)
}

pub fn print_peak_memory() -> Result {
    println!("{}", peak_memory(std::process::id())?);
    Ok(())
}
