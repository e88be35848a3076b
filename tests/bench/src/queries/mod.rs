//! Five operations on one table, which every contender shares.

mod by_diesel;
mod by_hand;
mod by_seaorm;
mod ours;

use std::sync::Arc;

use entigen::Db;
use sea_orm::{SqlxPostgresConnector, SqlxSqliteConnector};
use sqlx::pool::PoolOptions;
use tokio::runtime::Runtime;

use crate::Result;
use crate::entities::{NewPost, Repositories};
use crate::setting::{Store, execute, runtime};
use crate::stats::{Pending, Samples, median_time, print_header};

const ROWS: usize = 10_000;
const OWNERS: usize = 100;
const PAGE: usize = 50;
const BATCH: usize = 1_000;
const ROUNDS: usize = 31;
/// As entigen and sqlx have by default.
const CONNECTIONS: u32 = 10;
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
    (Work::Get, "get by id", 300, 1),
    (Work::Page, "page of 50", 60, PAGE),
    (Work::All, "10,000 rows", 3, ROWS),
    (Work::Insert, "one insert", 200, 1),
    (Work::Batch, "batch of 1,000", 5, BATCH),
];

/// A stored row's owner and id.
type Key = (String, String);

trait Contender: Send + Sync {
    /// Does the work, and returns the number of whole rows that the caller now holds.
    fn run<'a>(&'a self, work: Work, key: &'a Key) -> Pending<'a>;
}

type Peers = [Arc<dyn Contender>; 4];

/// Title, body, views and whether it is published.
pub fn content(nth: usize) -> (String, String, i64, bool) {
    (format!("Post number {nth}"), "b".repeat(200), nth as i64, !nth.is_multiple_of(4))
}

pub fn new_post(nth: usize) -> NewPost {
    let (title, body, views, published) = content(nth);
    NewPost::new(title, body, views, published)
}

/// A peer's new row. Each makes its ids and timestamps itself, so that none needs `RETURNING`.
macro_rules! new_row {
    ($type:ident, $nth:expr) => {{
        let (title, body, views, published) = crate::queries::content($nth);
        let (id, owner_id) = (uuid::Uuid::now_v7().to_string(), crate::queries::WRITER.to_owned());
        $type { id, title, body, views, published, created_at: chrono::Utc::now(), owner_id }
    }};
}
use new_row;

fn pool<D: sqlx::Database>(url: &str, pings: bool) -> Result<sqlx::Pool<D>> {
    Ok(PoolOptions::new()
        .max_connections(CONNECTIONS)
        .test_before_acquire(pings)
        .connect_lazy(url)?)
}

pub fn sqlite() -> Result {
    compare(&runtime()?, &Store::sqlite()?, |url| {
        Ok([
            Arc::new(by_hand::OnSqlite { pool: pool(url, false)?, is_tuned: true }),
            Arc::new(by_hand::OnSqlite { pool: pool(url, true)?, is_tuned: false }),
            Arc::new(SqlxSqliteConnector::from_sqlx_sqlite_pool(pool(url, false)?)),
            Arc::new(by_diesel::on_sqlite::Pool::open(url.trim_start_matches("sqlite://"))?),
        ])
    })
}

pub fn postgres() -> Result {
    compare(&runtime()?, &Store::postgres()?, |url| {
        Ok([
            Arc::new(by_hand::OnPostgres { pool: pool(url, false)?, is_tuned: true }),
            Arc::new(by_hand::OnPostgres { pool: pool(url, true)?, is_tuned: false }),
            Arc::new(SqlxPostgresConnector::from_sqlx_postgres_pool(pool(url, false)?)),
            Arc::new(by_diesel::on_postgres::Pool::open(url)?),
        ])
    })
}

fn compare(runtime: &Runtime, store: &Store, peers: fn(&str) -> Result<Peers>) -> Result {
    let db = runtime.block_on(store.open())?;
    let keys = Arc::new(runtime.block_on(fill(&db))?);
    let mut contenders = Vec::from(runtime.block_on(async { peers(&store.url) })?);
    contenders.insert(0, Arc::new(db.clone()));

    print_header(["entigen", "tuned sqlx", "plain sqlx", "SeaORM", "Diesel"].into_iter());
    for (work, label, block, rows) in WORK {
        let samples = Samples::collect(contenders.len(), ROUNDS, |contender| {
            let context = (contenders[contender].clone(), keys.clone(), work);
            let seconds =
                median_time(runtime, block, rows, context, |(contender, keys, work), nth| {
                    contender.run(*work, &keys[nth * 37 % ROWS])
                })?;
            runtime.block_on(db.owner(WRITER).posts().query().purge_all())?;
            Ok(seconds)
        })?;
        samples.print_row(label);
    }
    runtime.block_on(db.close());
    Ok(())
}

async fn fill(db: &Db) -> Result<Vec<Key>> {
    let mut keys = Vec::new();
    for owner in 0..OWNERS {
        let posts = db
            .owner(format!("owner-{owner}"))
            .posts()
            .create_many((0..ROWS / OWNERS).map(new_post))
            .await?;
        keys.extend(posts.into_iter().map(|post| (post.owner_id, post.id.into_key())));
    }
    execute(db, "ANALYZE posts").await.map(|()| keys)
}
