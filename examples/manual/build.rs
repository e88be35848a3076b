//! Makes a function of each Rust snippet.

use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};

/// The library has these modules already.
const MODULE_LINES: [&str; 3] =
    ["mod entities;", "#[path = \"entities/client/mod.rs\"]", "mod client;"];

/// There are none in a package of this crate.
fn pages() -> std::io::Result<Vec<PathBuf>> {
    if Path::new("Cargo.toml.orig").exists() {
        return Ok(Vec::new());
    }
    fs::read_dir("../../docs")?
        .map(|entry| Ok(entry?.path()))
        .chain([Ok("../../README.md".into())])
        .collect()
}

fn main() -> Result<(), Box<dyn Error>> {
    entigen_codegen::Builder::new("entigen.yml").build()?;
    println!("cargo::rerun-if-changed=../../README.md\ncargo::rerun-if-changed=../../docs");
    let mut source = String::new();
    for page in
        pages()?.iter().filter(|page| page.extension().is_some_and(|extension| extension == "md"))
    {
        let name =
            page.file_stem().unwrap_or_default().to_string_lossy().to_lowercase().replace('-', "_");
        for (nth, rest) in fs::read_to_string(page)?.split("```rust\n").enumerate().skip(1) {
            let lines = rest
                .lines()
                .take_while(|line| *line != "```")
                .filter(|line| !MODULE_LINES.contains(line));
            source += &format!(
                "snippet!({name}_{nth}, [db, alice, acme, tx, api, registry, id, cursor, person, token], {{\n{}\n}});\n",
                lines.collect::<Vec<_>>().join("\n")
            );
        }
    }
    let out = Path::new(&std::env::var("OUT_DIR")?).to_owned();
    fs::create_dir_all(out.join("src"))?;
    fs::write(out.join("foods.json"), "[]")?;
    Ok(fs::write(out.join("src/snippets.rs"), source)?)
}
