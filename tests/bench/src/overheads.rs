//! What a dynamic entity, row-level security and the outbox each add to the same work without them.

use entigen::decl::{AutoGenerate, EntityDecl, FieldDecl};
use entigen::{Backend, Db, Id, column, json};
use tokio::runtime::Runtime;

use crate::Result;
use crate::entities::*;
use crate::queries::{content, new_post};
use crate::setting::{Store, execute, runtime};
use crate::stats::{Pending, Samples, median_time, print_header};

const ROWS: usize = 1_000;
/// Short blocks, since where the scheduler puts the threads can halve or double a small query's time.
const BLOCK: usize = 15;
const ROUNDS: usize = 301;
const READER: &str = "reader";
const WRITER: &str = "writer";

/// Works on the row with this id, if it needs one, and returns the number of rows that it holds.
type Job = for<'a> fn(&'a Db, &'a str) -> Pending<'a>;

macro_rules! job {
    (|$db:ident, $id:pat_param| $rows:expr) => {
        (|$db, $id| Box::pin(async move { Ok($rows.len()) })) as Job
    };
}

macro_rules! new {
    ($type:ident, $nth:expr) => {{
        let (title, body, views, published) = content($nth);
        $type::new(title, body, views, published)
    }};
}

fn new_map(nth: usize) -> entigen::Json {
    let (title, body, views, published) = content(nth);
    json!({ "title": title, "body": body, "views": views, "published": published })
}

fn id(nth: usize) -> String {
    uuid::Uuid::from_u128(nth as u128).to_string()
}

pub fn run() -> Result {
    print_header(["With", "Without"].into_iter());
    for store in [Store::sqlite()?, Store::postgres()?] {
        compare(&runtime()?, &store)?;
    }
    Ok(())
}

async fn fill(db: &Db) -> Result {
    let fields = [
        FieldDecl::string("title").required().max(200),
        FieldDecl::text("body").required(),
        FieldDecl::int("views").required(),
        FieldDecl::bool("published").required(),
        FieldDecl::timestamp("created_at").auto_generate(AutoGenerate::Timestamp),
    ];
    db.ensure_dynamic(EntityDecl::dynamic("dynamic_posts").fields(fields)).await?;
    let tx = db.tenant(READER).owner(READER).begin().await?;
    for name in ["posts", "guarded_posts", "logged_posts", "typed_posts", "dynamic_posts"] {
        for nth in 0..ROWS {
            tx.entity(name)?.upsert(id(nth), new_map(nth)).await?;
        }
    }
    tx.commit().await?;
    execute(db, "ANALYZE posts; ANALYZE guarded_posts; ANALYZE logged_posts; ANALYZE typed_posts; ANALYZE dynamic_posts").await
}

/// A label, the rows that each must give, the job with the feature, and the job without.
fn pairs() -> [(&'static str, usize, [Job; 2]); 6] {
    [
        (
            "dynamic, get",
            1,
            [
                job!(|db, id| [db.tenant(READER).entity("dynamic_posts")?.get(id).await?]),
                job!(|db, id| [db.tenant(READER).typed_posts().get(&id.parse()?).await?]),
            ],
        ),
        (
            "dynamic, page of 50",
            50,
            [
                job!(|db, _| db
                    .tenant(READER)
                    .entity("dynamic_posts")?
                    .query()
                    .filter(column("published").eq(true))
                    .limit(50)
                    .all()
                    .await?),
                job!(|db, _| db
                    .tenant(READER)
                    .typed_posts()
                    .query()
                    .filter(TypedPost::PUBLISHED.eq(true))
                    .limit(50)
                    .all()
                    .await?),
            ],
        ),
        (
            "dynamic, insert",
            1,
            [
                job!(|db, _| [db
                    .tenant(WRITER)
                    .entity("dynamic_posts")?
                    .create(new_map(1))
                    .await?]),
                job!(|db, _| [db
                    .tenant(WRITER)
                    .typed_posts()
                    .create(new!(NewTypedPost, 1))
                    .await?]),
            ],
        ),
        (
            "row-level security, get",
            1,
            [
                job!(|db, id| [db.tenant(READER).guarded_posts().get(&Id::new(id)).await?]),
                job!(|db, id| [db.owner(READER).posts().get(&Id::new(id)).await?]),
            ],
        ),
        (
            "outbox, insert",
            1,
            [
                job!(|db, _| [db
                    .owner(WRITER)
                    .logged_posts()
                    .create(new!(NewLoggedPost, 1))
                    .await?]),
                job!(|db, _| [db.owner(WRITER).posts().create(new_post(1)).await?]),
            ],
        ),
        (
            "outbox, update",
            1,
            [
                job!(|db, id| [db
                    .owner(READER)
                    .logged_posts()
                    .update(&Id::new(id), LoggedPostPatch::new().title(entigen::Uuid::new_v4()))
                    .await?]),
                job!(|db, id| [db
                    .owner(READER)
                    .posts()
                    .update(&Id::new(id), PostPatch::new().title(entigen::Uuid::new_v4()))
                    .await?]),
            ],
        ),
    ]
}

fn compare(runtime: &Runtime, store: &Store) -> Result {
    let db = runtime.block_on(store.open())?;
    runtime.block_on(fill(&db))?;
    for (label, rows, jobs) in pairs() {
        if label.starts_with("row-level") && db.backend() == Backend::Sqlite {
            continue;
        }
        let samples = Samples::collect(jobs.len(), ROUNDS, |contender| {
            let context = (db.clone(), jobs[contender], (0..ROWS).map(id).collect::<Vec<_>>());
            median_time(runtime, BLOCK, rows, context, |(db, job, ids), nth| {
                job(db, &ids[nth * 37 % ROWS])
            })
        })?;
        samples.print_row(&format!("{}, {label}", store.name));
    }
    runtime.block_on(db.close());
    Ok(())
}
