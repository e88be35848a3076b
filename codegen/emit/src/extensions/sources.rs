//! Loads what a generator works from.

use std::fs;
use std::path::Path;

use entigen_schema::blueprint::Blueprint;
use entigen_schema::blueprint::generators::{Config, Generator, SourceKind};
use serde_json::{Value, json};

use crate::Error;
use crate::render::describe;

pub(super) fn load(config: &Config, generator: &Generator) -> Result<Option<Value>, Error> {
    let Some((kind, relative)) = &generator.source else {
        return Ok(None);
    };
    let path = config.directory.join(relative);
    let real = |path: &Path| path.canonicalize().map_err(|error| Error::io("read", path, &error));
    if !real(&path)?.starts_with(real(&config.directory)?) {
        let message = format!("the source {} leads outside the project", path.display());
        return Err(Error::new(message, "replace the symbolic link with the real thing"));
    }
    Ok(Some(match kind {
        SourceKind::JsonFile => document(&path)?,
        SourceKind::JsonDir => {
            let mut documents = Vec::new();
            collect(&path, "", &mut documents)?;
            documents.sort_by(|a, b| a.0.cmp(&b.0));
            documents
                .into_iter()
                .map(|(path, data)| json!({ "path": path, "data": data }))
                .collect()
        }
        _ => describe(&Blueprint::load(&path)?),
    }))
}

fn document(path: &Path) -> Result<Value, Error> {
    let text = fs::read_to_string(path).map_err(|error| Error::io("read", path, &error))?;
    serde_json::from_str(text.trim_start_matches('\u{feff}'))
        .map_err(|error| Error::new(format!("{} is not valid JSON: {error}", path.display()), ""))
}

/// Symbolic links are passed over.
fn collect(
    directory: &Path,
    prefix: &str,
    documents: &mut Vec<(String, Value)>,
) -> Result<(), Error> {
    let unreadable = |error| Error::io("read", directory, &error);
    for entry in fs::read_dir(directory).map_err(unreadable)? {
        let entry = entry.map_err(unreadable)?;
        let (kind, name) = (
            entry.file_type().map_err(unreadable)?,
            format!("{prefix}{}", entry.file_name().to_string_lossy()),
        );
        if kind.is_dir() {
            collect(&entry.path(), &format!("{name}/"), documents)?;
        } else if kind.is_file() && name.ends_with(".json") {
            documents.push((name, document(&entry.path())?));
        }
    }
    Ok(())
}
