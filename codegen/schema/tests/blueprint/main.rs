//! The loader, from bytes to a checked schema or to diagnostics.

mod errors;
mod files;
mod format;
mod lints;
mod screens;

use entigen_schema::blueprint::{Blueprint, Diagnostics, Source};

fn parse(text: &str) -> Result<Blueprint, Diagnostics> {
    Blueprint::parse(&[Source::new("app.yml", text)])
}

/// A blueprint of one entity, `posts`, with these keys in flow style.
fn posts(keys: &str) -> String {
    format!("entities:\n  - {{ name: posts, {keys} }}\n")
}
