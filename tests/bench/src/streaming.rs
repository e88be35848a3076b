//! The peak memory of a process that streams many rows, and ten times as many.

use entigen::Db;

use crate::Result;
use crate::entities::{self, Repositories};
use crate::queries::new_post;
use crate::setting::{Store, peak_memory_of, print_peak_memory, runtime};
use crate::stats::{print_header, quantile};

const FEW: usize = 100_000;
const MANY: usize = 1_000_000;
const ROUNDS: usize = 3;

pub fn run() -> Result {
    print_header(["100,000 rows", "1,000,000 rows"].into_iter());
    for store in [Store::sqlite_in(tempfile::tempdir()?), Store::postgres()?] {
        runtime()?.block_on(async {
            let db = store.open().await?;
            for _ in 0..MANY / 10_000 {
                db.owner("reader").posts().create_many((0..10_000).map(new_post)).await?;
            }
            db.close().await;
            Result::Ok(())
        })?;
        let peak = |rows: usize| {
            let peaks =
                (0..ROUNDS).map(|_| peak_memory_of(&["--stream", &store.url, &rows.to_string()]));
            Result::Ok(quantile(peaks.collect::<Result<_>>()?, 0.5))
        };
        let (few, many) = (peak(FEW)?, peak(MANY)?);
        println!("| {} | {few:.1} MiB | {many:.1} MiB, **{:.2}×** |", store.name, many / few);
    }
    Ok(())
}

pub fn stream(url: &str, rows: u64) -> Result {
    runtime()?.block_on(async {
        let db = Db::connect(url, entities::registry()?).await?;
        let (mut posts, mut count) = (db.owner("reader").posts().query().limit(rows).stream(), 0);
        while posts.next().await.transpose()?.is_some() {
            count += 1;
        }
        assert_eq!(count, rows);
        print_peak_memory()
    })
}
