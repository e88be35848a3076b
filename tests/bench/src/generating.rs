//! The time and peak memory of a process that generates code into an empty directory.

use std::fmt::Write;
use std::time::Instant;

use entigen_codegen::internal::{Edits, Plan, render};
use entigen_schema::blueprint::Blueprint;

use crate::Result;
use crate::compile::blueprint_fields;
use crate::setting::{peak_memory_of, print_peak_memory};
use crate::stats::{Samples, print_header};

const SIZES: [usize; 3] = [1000, 100, 8];
const ROUNDS: usize = 5;

/// Each entity refers to the one before it.
fn blueprint(entities: usize) -> Result<String> {
    let (mut text, fields) = ("entities:\n".to_owned(), blueprint_fields());
    for nth in 0..entities {
        let relation =
            format!("{{name: other_id, type: relation, to: item{}}}", nth.saturating_sub(1));
        writeln!(
            text,
            "- {{name: item{nth}, owner_field: owner_id, fields: [{fields} {relation}]}}"
        )?;
    }
    Ok(text)
}

pub fn run() -> Result {
    let mut peaks = [0.0; SIZES.len()];
    print_header(["1,000 entities", "100", "8"].into_iter());
    let samples = Samples::collect(SIZES.len(), ROUNDS, |nth| {
        let directory = tempfile::tempdir()?;
        let path = directory.path().join("entigen.yml");
        std::fs::write(&path, blueprint(SIZES[nth])?)?;
        let start = Instant::now();
        peaks[nth] = peak_memory_of(&[
            "--generate",
            &path.to_string_lossy(),
            &directory.path().to_string_lossy(),
        ])?;
        Ok(start.elapsed().as_secs_f64())
    })?;
    samples.print_row("time");
    let [most, fewer, few] = peaks;
    println!(
        "| peak memory | {most:.0} MiB | {fewer:.0} MiB, **{:.2}×** | {few:.0} MiB |",
        most / fewer
    );
    Ok(())
}

pub fn generate(blueprint: &str, out: &str) -> Result {
    let files = render(&Blueprint::load(blueprint.as_ref())?, None)?;
    Plan::for_entities(out.as_ref(), files, Edits::Keep)?.apply()?;
    print_peak_memory()
}
