//! Measures entigen against its peers, interleaved in one run, and prints Markdown tables.
//!
//! Name `sqlite`, `postgres` or `compile` to run only those parts.

mod compile;
mod queries;
mod stats;

mod entities {
    include!(concat!(env!("OUT_DIR"), "/entities.rs"));
}

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;
type Part = fn() -> Result;

const PARTS: [(&str, Part); 3] =
    [("sqlite", queries::sqlite), ("postgres", queries::postgres), ("compile", compile::run)];

fn main() -> Result {
    let chosen: Vec<String> = std::env::args().skip(1).collect();
    if let Some(unknown) = chosen.iter().find(|name| PARTS.iter().all(|(part, _)| part != name)) {
        return Err(format!("there is no part `{unknown}`").into());
    }
    for (name, run) in PARTS {
        if chosen.is_empty() || chosen.iter().any(|chosen| chosen == name) {
            println!("\n## {name}\n");
            run()?;
        }
    }
    Ok(())
}
