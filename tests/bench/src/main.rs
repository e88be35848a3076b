//! Measures entigen against its peers, interleaved in one run, and prints Markdown tables.
//!
//! Name `sqlite`, `postgres`, `bags`, `rest` or `compile` to run only those parts.

mod bags;
mod compile;
mod queries;
mod rest;
mod stats;

mod entities {
    include!(concat!(env!("OUT_DIR"), "/entities.rs"));
}

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;
type Part = fn() -> Result;

const PARTS: [(&str, Part); 5] = [
    ("sqlite", queries::sqlite),
    ("postgres", queries::postgres),
    ("bags", bags::run),
    ("rest", rest::run),
    ("compile", compile::run),
];

fn main() -> Result {
    let chosen: Vec<String> = std::env::args().skip(1).collect();
    if let [first, name, url] = chosen.as_slice()
        && first == "serve"
    {
        return rest::serve(name, url);
    }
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
