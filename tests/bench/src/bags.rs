//! A filter on an indexed key of an extensible field, against the same filter on a real column.

use std::time::Instant;

use entigen::decl::{EntityDecl, FieldDecl, IndexDecl};
use entigen::{Db, Filter, Registry, json};
use entigen_tests::Postgres;

use crate::Result;
use crate::queries::runtime;
use crate::stats::{Samples, print_header, quantile};

const ROWS: usize = 100_000;
/// Each value is in 20 rows.
const VALUES: usize = 5_000;
const ROUNDS: usize = 21;
const BLOCK: usize = 100;

/// A label, the field, the RSQL after its name for a value, and the rows that it finds.
type Question = (&'static str, &'static str, fn(usize) -> String, usize);

const QUESTIONS: [Question; 3] = [
    ("int equal", "months", |value| format!("=={value}"), 20),
    ("int range", "months", |value| format!("=between=({value},{})", value + 4), 100),
    ("text equal", "colour", |value| format!("==colour-{value}"), 20),
];

pub fn run() -> Result {
    let directory = tempfile::tempdir()?;
    let server = Postgres::start(&Postgres::find().ok_or("PostgreSQL is not installed")?)?;
    print_header(["key in a bag", "real column"].into_iter());
    compare("SQLite", &format!("sqlite://{}", directory.path().join("bags.db").display()))?;
    compare("PostgreSQL", &server.create_database()?)
}

/// Both are in one table with the same values, so that either filter returns the same rows.
async fn fill(url: &str) -> Result<Db> {
    let fields = [
        FieldDecl::int("months"),
        FieldDecl::string("colour"),
        FieldDecl::json("attributes").extensible(),
    ];
    let indexes = ["months", "colour"].map(|name| IndexDecl::new([name, "id"]));
    let entity = EntityDecl::new("products").multi_tenant().fields(fields).indices(indexes);
    let db = Db::connect(url, Registry::new().with_declared(entity)).await?;
    db.migrate().await?;
    let products = db.tenant("acme").entity("products")?;
    let keys = json!([{"key": "months", "type": "int"}, {"key": "colour", "type": "text"}]);
    products.extensible_fields().store(json!({"attributes": keys})).await?;
    let row = |nth: usize| {
        let (months, colour) = (nth % VALUES, format!("colour-{}", nth % VALUES));
        json!({"months": months, "colour": colour, "attributes": {"months": months, "colour": colour}})
    };
    products.create_many((0..ROWS).map(row)).await?;
    assert_eq!(products.extensible_fields().apply_indexes().await?.errors, []);
    Ok(db)
}

fn compare(database: &str, url: &str) -> Result {
    let runtime = runtime()?;
    let db = runtime.block_on(fill(url))?;
    for (label, field, test, rows) in QUESTIONS {
        let samples = Samples::collect(2, ROUNDS, |contender| {
            let (products, bag) =
                (db.tenant("acme").entity("products")?, ["attributes.", ""][contender]);
            runtime.block_on(runtime.spawn(async move {
                let mut times = Vec::new();
                for nth in 0..BLOCK {
                    let (text, start) = (format!("{bag}{field}{}", test(nth * 37)), Instant::now());
                    let found = products.query().filter(Filter::rsql(&text)?).all().await?.len();
                    times.push(start.elapsed().as_secs_f64());
                    assert_eq!(found, rows);
                }
                Ok(quantile(times, 0.5))
            }))?
        })?;
        samples.print_row(&format!("{database}, {label}, {rows} rows"));
    }
    runtime.block_on(db.close());
    Ok(())
}
