//! Defining dynamic entities, and importing rows into tables that have no statistics yet.

use std::time::{Duration, Instant};

use entigen::decl::{EntityDecl, FieldDecl, IndexDecl};
use entigen::json;

use crate::Result;
use crate::setting::{Store, print_times, runtime};

const BLUEPRINT: &str = "
entities:
  - name: nodes
    multi_tenant: true
    fields:
      - { name: id, required: true }
      - { name: name }
      - { name: body, type: text }
      - { name: note, type: text }
      - { name: parent_id, type: relation, to: nodes }
  - name: people
    multi_tenant: true
    fields: [{ name: id, required: true }, { name: name, unique: ignore_case }]
";

pub fn run() -> Result {
    let runtime = runtime()?;
    for make in Store::KINDS {
        let store = make()?;
        let once = runtime.block_on(define(&store, 30))?;
        let ten_times = runtime.block_on(define(&make()?, 300))?;
        print_times("Define 30 dynamic entities", store.name, once, ten_times);

        for (work, entity, batch) in [
            ("Import 2,000 rows that refer to each other, one by one", "nodes", 1),
            ("The same, 100 at a time", "nodes", 100),
            ("The same, all at once", "nodes", usize::MAX),
            ("Import 2,000 names with `unique: ignore_case`, 100 at a time", "people", 100),
        ] {
            let once = runtime.block_on(import(&make()?, entity, 2_000, batch))?;
            let ten_times = runtime.block_on(import(&make()?, entity, 20_000, batch))?;
            print_times(work, store.name, once, ten_times);
        }
    }
    Ok(())
}

async fn define(store: &Store, count: usize) -> Result<Duration> {
    let db = store.open(BLUEPRINT).await?;
    let start = Instant::now();
    for nth in 0..count {
        let fields =
            [FieldDecl::text("sku").required(), FieldDecl::int("qty"), FieldDecl::json("meta")];
        let entity = EntityDecl::dynamic(format!("kind_{nth}")).fields(fields);
        db.ensure_dynamic(entity.indices([IndexDecl::new(["sku"])])).await?;
    }
    let elapsed = start.elapsed();
    db.close().await;
    Ok(elapsed)
}

/// The first rows go in one by one, so that statements are planned while the table is small.
async fn import(store: &Store, entity: &str, count: usize, batch: usize) -> Result<Duration> {
    const FIRST_ROWS: usize = 100;
    let db = store.open(BLUEPRINT).await?;
    let table = db.tenant("acme").entity(entity)?;
    let row = |nth: usize| {
        let parent = (nth > 0).then(|| (nth / 2 % FIRST_ROWS).to_string());
        json!({"id": nth.to_string(), "name": format!("Имя {nth}"), "parent_id": parent})
    };
    let rows: Vec<_> = (0..count).map(row).collect();
    let (first, rest) = rows.split_at(FIRST_ROWS);

    let start = Instant::now();
    for rows in first.chunks(1).chain(rest.chunks(batch)) {
        table.create_many(rows).await?;
    }
    let elapsed = start.elapsed();
    db.close().await;
    Ok(elapsed)
}
