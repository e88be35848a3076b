//! A filter on an indexed key of an extensible field, against the same filter on a real column.

use entigen::decl::{EntityDecl, FieldDecl, IndexDecl};
use entigen::{Db, Filter, Registry, json};

use crate::Result;
use crate::setting::{Store, runtime};
use crate::stats::{Samples, median_time, print_header};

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
    print_header(["key in a bag", "real column"].into_iter());
    [Store::sqlite()?, Store::postgres()?].iter().try_for_each(compare)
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

fn compare(store: &Store) -> Result {
    let runtime = runtime()?;
    let db = runtime.block_on(fill(&store.url))?;
    for (label, field, test, rows) in QUESTIONS {
        let samples = Samples::collect(2, ROUNDS, |contender| {
            let (products, bag) =
                (db.tenant("acme").entity("products")?, ["attributes.", ""][contender]);
            median_time(
                &runtime,
                BLOCK,
                rows,
                (products, format!("{bag}{field}"), test),
                |(products, name, test), nth| {
                    let text = format!("{name}{}", test(nth * 37));
                    Box::pin(async move {
                        Ok(products.query().filter(Filter::rsql(&text)?).all().await?.len())
                    })
                },
            )
        })?;
        samples.print_row(&format!("{}, {label}, {rows} rows", store.name));
    }
    runtime.block_on(db.close());
    Ok(())
}
