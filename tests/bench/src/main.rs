//! Measures entigen against its peers, interleaved in one run, and prints Markdown tables.
//!
//! Name some of the parts to run only those.

mod bags;
mod compile;
mod generating;
mod overheads;
mod queries;
mod rest;
mod setting;
mod stats;
mod streaming;

mod entities {
    include!(concat!(env!("OUT_DIR"), "/entities.rs"));
}

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;
type Part = fn() -> Result;

const PARTS: [(&str, Part); 8] = [
    ("sqlite", queries::sqlite),
    ("postgres", queries::postgres),
    ("overheads", overheads::run),
    ("bags", bags::run),
    ("streaming", streaming::run),
    ("rest", rest::run),
    ("generating", generating::run),
    ("compile", compile::run),
];

fn main() -> Result {
    let chosen: Vec<String> = std::env::args().skip(1).collect();
    // Some parts run this program again, to have a process to measure.
    match chosen.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["--serve", name, url] => return rest::serve(name, url),
        ["--stream", url, rows] => return streaming::stream(url, rows.parse()?),
        ["--generate", blueprint, out] => return generating::generate(blueprint, out),
        _ => {}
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
