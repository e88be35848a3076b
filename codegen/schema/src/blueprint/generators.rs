//! `entigen.codegen.yml`: templates, and further generators that run as commands.

use std::collections::HashSet;
use std::path::{Component, Path, PathBuf};

use serde_json::Value as Json;

use super::app::inner_path;
use super::reader::{Map, Reader};
use super::tree::{self, Node};
use super::{Diagnostics, Source, keys};
use crate::decl::keywords;
use crate::problem::closest;

const OWN_FILES: [&str; 4] =
    ["entigen.codegen.yml", "entigen.codegen.yaml", "gofastr.codegen.yml", "gofastr.codegen.yaml"];
/// These count only if they have a `codegen` key.
const BLUEPRINT_FILES: [&str; 4] = ["entigen.yml", "entigen.yaml", "gofastr.yml", "gofastr.yaml"];

keywords! {
    /// What a generator is given to work from.
    SourceKind {
        /// One JSON document.
        JsonFile = "json_file",
        /// The JSON documents of a directory.
        JsonDir = "json_dir",
        /// The checked entities of a blueprint.
        Blueprint = "blueprint",
    }
}

/// A checked config. Its paths are relative to `directory`, and stay inside it.
#[derive(Debug, Clone)]
#[allow(missing_docs)]
pub struct Config {
    pub path: PathBuf,
    pub directory: PathBuf,
    pub output: String,
    pub clean: bool,
    pub templates: Option<String>,
    pub generators: Vec<Generator>,
}

/// One item of `codegen.generators`.
#[derive(Debug, Clone)]
#[allow(missing_docs)]
pub struct Generator {
    /// Its `id`, or else its `name`.
    pub id: String,
    pub source: Option<(SourceKind, String)>,
    pub output: Option<String>,
    pub command: Vec<String>,
    /// Its own keys, as written.
    pub settings: Json,
    /// The keys of its extension, as written.
    pub extension: Json,
}

impl Config {
    /// Looks in `start` and, within a repository, in the directories above it.
    pub fn discover(start: &Path) -> Result<Option<Self>, Diagnostics> {
        let root = start.ancestors().position(|directory| directory.join(".git").exists());
        for directory in start.ancestors().take(root.unwrap_or(0) + 1) {
            if let Some(path) =
                OWN_FILES.iter().map(|name| directory.join(name)).find(|path| path.is_file())
            {
                return Self::load(&path).map(Some);
            }
            let has_key = |path: &PathBuf| {
                let documents =
                    Source::read_all(path).and_then(|sources| tree::parse_all(&sources));
                documents.is_ok_and(|documents| {
                    documents.iter().any(|root| root.entry("codegen").is_some())
                })
            };
            if let Some(path) =
                BLUEPRINT_FILES.iter().map(|name| directory.join(name)).find(has_key)
            {
                return Self::load(&path).map(Some);
            }
        }
        Ok(None)
    }

    /// Reads a config file, or the `codegen` key of a blueprint.
    pub fn load(path: &Path) -> Result<Self, Diagnostics> {
        let sources = Source::read_all(path)?;
        let documents = tree::parse_all(&sources)?;
        let mut config = Self {
            path: path.to_owned(),
            directory: path
                .parent()
                .filter(|parent| *parent != Path::new(""))
                .unwrap_or(Path::new("."))
                .to_owned(),
            output: "gen".to_owned(),
            clean: true,
            templates: None,
            generators: Vec::new(),
        };
        let is_blueprint = BLUEPRINT_FILES.iter().any(|name| path.ends_with(name));
        let mut reader = Reader::default();
        for document in &documents {
            if let Some(root) =
                reader.map(document, if is_blueprint { &keys::ROOT } else { &keys::CONFIG })
            {
                config.read(&mut reader, root);
            }
        }
        if reader.problems.errors().next().is_some() {
            Err(reader.into_diagnostics(&sources))
        } else {
            Ok(config)
        }
    }

    fn read<'a>(&mut self, reader: &mut Reader<'a>, root: Map<'a>) {
        if let Some(version) = root.get("version").filter(|version| version.text() != Some("1")) {
            reader.error(version, "unknown config version".to_owned(), "write `version: 1`");
        }
        let Some(map) = reader.child(root, "codegen", &keys::CODEGEN) else {
            return;
        };
        if let Some(output) = inner_path(reader, map, "output") {
            if Path::new(&output).components().all(|part| part == Component::CurDir) {
                let message = "`output` is the project's own directory";
                reader.problems.error(
                    map.origin.key("output"),
                    message,
                    "name a directory inside it, such as `gen`",
                );
            }
            self.output = output;
        }
        self.clean = reader.flag(map, "clean", true);
        self.templates = inner_path(reader, map, "templates");

        let mut names = HashSet::new();
        let mut extensions: Vec<Extension<'a>> = Vec::new();
        for map in reader.maps(map, "extensions", &keys::EXTENSION) {
            let (name, command) = (
                reader.required_text(map, "name").unwrap_or_default(),
                reader.texts(map, "command"),
            );
            if command.is_empty() && map.get("command").and_then(Node::text).is_none() {
                let help = "list the program and its arguments, like `command: [python3, gen.py]`";
                reader.problems.error(
                    map.origin.key("command"),
                    format!("extension `{name}` has no `command`"),
                    help,
                );
            }
            if !names.insert(name.clone()) {
                reader.problems.error(
                    map.origin.key("name"),
                    format!("two extensions are called `{name}`"),
                    "rename one",
                );
            }
            extensions.push(Extension { name, command, node: map.node });
        }
        let mut ids = HashSet::new();
        for map in reader.maps(map, "generators", &keys::GENERATOR) {
            if let Some(id) = reader.filled_text(map, "id").filter(|id| !ids.insert(id.clone())) {
                reader.problems.error(
                    map.origin.key("id"),
                    format!("two generators have the id `{id}`"),
                    "change one",
                );
            }
            self.generators.extend(generator(reader, map, &extensions));
        }
    }
}

struct Extension<'a> {
    name: String,
    command: Vec<String>,
    node: &'a Node,
}

fn generator<'a>(
    reader: &mut Reader<'a>,
    map: Map<'a>,
    extensions: &[Extension<'a>],
) -> Option<Generator> {
    let name = reader.required_text(map, "name")?;
    let wanted = reader.filled_text(map, "extension").unwrap_or_else(|| name.clone());
    let Some(extension) = extensions.iter().find(|extension| extension.name == wanted) else {
        let help = closest(&wanted, extensions.iter().map(|extension| extension.name.as_str()));
        reader.problems.error(
            map.origin.key("extension"),
            format!("there is no extension `{wanted}`"),
            help,
        );
        return None;
    };
    let source = reader.child(map, "source", &keys::SOURCE).and_then(|source| {
        let given = (reader.required_text(source, "type"), reader.required_text(source, "path"));
        given.0.and(given.1)?;
        reader.keyword(source, "type").zip(inner_path(reader, source, "path"))
    });
    Some(Generator {
        id: reader.filled_text(map, "id").unwrap_or(name),
        source,
        output: inner_path(reader, map, "output"),
        command: extension.command.clone(),
        settings: map.node.to_json(),
        extension: extension.node.to_json(),
    })
}
