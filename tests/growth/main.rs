//! Measures how time and memory grow from one to ten times the work, and prints Markdown tables.
//!
//! Name some of the parts to run only those.

mod entities;
mod events;
mod live;
mod requests;
mod setting;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;
type Part = fn() -> Result;

const PARTS: &[(&str, Part)] = &[
    ("events", events::run),
    ("requests", requests::run),
    ("entities", entities::run),
    ("live", live::run),
];

fn main() -> Result {
    // Cargo adds `--bench`.
    let arguments: Vec<String> =
        std::env::args().skip(1).filter(|word| word != "--bench").collect();
    if let [flag, blueprint, url] = arguments.as_slice()
        && flag == setting::SERVE
    {
        return setting::serve(blueprint, url);
    }
    if let Some(unknown) = arguments.iter().find(|name| PARTS.iter().all(|(part, _)| part != name))
    {
        return Err(format!("there is no part `{unknown}`").into());
    }
    for (name, run) in PARTS {
        if arguments.is_empty() || arguments.iter().any(|chosen| chosen == name) {
            println!("\n## {name}\n");
            println!("| Work | Database | Once | Ten times | Ratio |\n|---|---|---|---|---|");
            run()?;
        }
    }
    Ok(())
}
