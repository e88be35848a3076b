//! Five operations on one table, which every contender shares.

mod by_hand;
mod ours;

use std::pin::Pin;
use std::sync::Arc;
use std::time::Instant;

use entigen::{Database, Db};
use entigen_tests::Postgres;
use sqlx::pool::PoolOptions;
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqliteSynchronous};
use tokio::runtime::Runtime;

use crate::Result;
use crate::entities::{self, NewPost, Repositories};
use crate::stats::{Samples, print_header, quantile};

const ROWS: usize = 10_000;
const OWNERS: usize = 100;
const PAGE: usize = 50;
const BATCH: usize = 1_000;
const ROUNDS: usize = 21;
/// The owner of rows that a block inserts, which are removed after it.
const WRITER: &str = "writer";

#[derive(Clone, Copy, PartialEq)]
enum Work {
    Get,
    Page,
    All,
    Insert,
    Batch,
}

/// Each operation's label, how many make a block, and how many rows it must give back.
const WORK: [(Work, &str, usize, usize); 5] = [
    (Work::Get, "get by id", 400, 1),
    (Work::Page, "page of 50", 100, PAGE),
    (Work::All, "10,000 rows", 5, ROWS),
    (Work::Insert, "one insert", 300, 1),
    (Work::Batch, "batch of 1,000", 5, BATCH),
];

/// A stored row's owner and id.
type Key = (String, String);
type Pending<'a> = Pin<Box<dyn Future<Output = Result<usize>> + Send + 'a>>;

trait Contender: Send + Sync {
    /// Does the work, and returns the number of whole rows that the caller now holds.
    fn run<'a>(&'a self, work: Work, key: &'a Key) -> Pending<'a>;
}

/// Title, body, views and whether it is published.
fn content(nth: usize) -> (String, String, i64, bool) {
    (format!("Post number {nth}"), "b".repeat(200), nth as i64, !nth.is_multiple_of(4))
}

fn new_post(nth: usize) -> NewPost {
    let (title, body, views, published) = content(nth);
    NewPost::new(title, body, views, published)
}

pub fn runtime() -> Result<Runtime> {
    Ok(tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build()?)
}

pub fn sqlite() -> Result {
    let (runtime, directory) = (runtime()?, tempfile::tempdir()?);
    let options = SqliteConnectOptions::new()
        .filename(directory.path().join("bench.db"))
        .create_if_missing(true)
        .journal_mode(SqliteJournalMode::Wal)
        .synchronous(SqliteSynchronous::Off);
    let pool = |pings| {
        runtime
            .block_on(PoolOptions::new().test_before_acquire(pings).connect_with(options.clone()))
    };
    // A pool like the one that entigen opens for a URL, which cannot say `synchronous`.
    compare(&runtime, pool(false)?.into(), |is_tuned| {
        Ok(Arc::new(by_hand::OnSqlite { pool: pool(!is_tuned)?, is_tuned }))
    })
}

pub fn postgres() -> Result {
    let (runtime, server) =
        (runtime()?, Postgres::start(&Postgres::find().ok_or("PostgreSQL is not installed")?)?);
    let url = server.create_database()?;
    compare(&runtime, (&url).into(), |is_tuned| {
        let pool =
            runtime.block_on(PoolOptions::new().test_before_acquire(!is_tuned).connect(&url))?;
        Ok(Arc::new(by_hand::OnPostgres { pool, is_tuned }))
    })
}

fn compare(
    runtime: &Runtime,
    database: Database,
    by_hand: impl Fn(bool) -> Result<Arc<dyn Contender>>,
) -> Result {
    let db = runtime.block_on(Db::connect(database, entities::registry()?))?;
    let keys = Arc::new(runtime.block_on(fill(&db))?);
    let contenders: [(&str, Arc<dyn Contender>); 3] = [
        ("entigen", Arc::new(db.clone())),
        ("tuned sqlx", by_hand(true)?),
        ("plain sqlx", by_hand(false)?),
    ];

    print_header(contenders.iter().map(|(name, _)| *name));
    for (work, label, block, rows) in WORK {
        let samples = Samples::collect(contenders.len(), ROUNDS, |contender| {
            let (contender, keys) = (contenders[contender].1.clone(), keys.clone());
            let seconds = runtime.block_on(runtime.spawn(async move {
                let mut times = Vec::new();
                for nth in 0..block {
                    let start = Instant::now();
                    let found = contender.run(work, &keys[nth * 37 % ROWS]).await?;
                    times.push(start.elapsed().as_secs_f64());
                    assert_eq!(found, rows);
                }
                Result::Ok(quantile(times, 0.5))
            }))??;
            runtime.block_on(db.owner(WRITER).posts().query().purge_all())?;
            Ok(seconds)
        })?;
        samples.print_row(label);
    }
    runtime.block_on(db.close());
    Ok(())
}

async fn fill(db: &Db) -> Result<Vec<Key>> {
    db.migrate().await?;
    let mut keys = Vec::new();
    for owner in 0..OWNERS {
        let posts = db
            .owner(format!("owner-{owner}"))
            .posts()
            .create_many((0..ROWS / OWNERS).map(new_post))
            .await?;
        keys.extend(posts.into_iter().map(|post| (post.owner_id, post.id.into_key())));
    }
    let tx = db.begin().await?;
    if db.backend() == entigen::Backend::Sqlite {
        sqlx::query("ANALYZE").execute(&mut *tx.raw_sqlite().await?).await?;
    } else {
        sqlx::query("ANALYZE posts").execute(&mut *tx.raw_postgres().await?).await?;
    }
    tx.commit().await?;
    Ok(keys)
}
