//! `endpoints`, and the stubs for middleware, plugins and helpers.

use super::keys;
use super::reader::{Map, Reader};
use super::tree::Node;
use crate::model::Schema;
use crate::problem::{Origin, Problems, closest};

const METHODS: [&str; 7] = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];

/// One item of `endpoints`, at the root or under an entity.
#[derive(Debug, Clone)]
#[allow(missing_docs)]
pub struct Endpoint {
    pub name: String,
    /// In upper case.
    pub method: String,
    pub path: String,
    pub handler: String,
    pub description: Option<String>,
    pub entity: Option<String>,
    pub mcp: bool,
    pub origin: Origin,
}

/// One item of `middleware`, `plugins` or `helpers`.
#[derive(Debug, Clone)]
#[allow(missing_docs)]
pub struct Stub {
    pub name: String,
    pub description: Option<String>,
}

pub(super) fn endpoints<'a>(
    reader: &mut Reader<'a>,
    parent: Map<'a>,
    entity: Option<&str>,
) -> Vec<Endpoint> {
    reader.each(parent, "endpoints", &keys::ENDPOINT, |reader, map| {
        let [name, method, path, handler] =
            ["name", "method", "path", "handler"].map(|key| reader.required_text(map, key));
        Some(Endpoint {
            description: reader.text(map, "description"),
            entity: reader.filled_text(map, "entity").or(entity.map(str::to_owned)),
            mcp: reader.flag(map, "mcp", false),
            origin: map.origin,
            name: name?,
            method: method?.to_ascii_uppercase(),
            path: path?,
            handler: handler?,
        })
    })
}

pub(super) fn stubs<'a>(reader: &mut Reader<'a>, root: Map<'a>, key: &str) -> Vec<Stub> {
    let items = reader.list(root, key);
    let stub = |node: &'a Node| {
        if let Some(name) = node.text() {
            return Some(Stub { name: name.to_owned(), description: None });
        }
        let map = reader.map(node, &keys::STUB)?;
        Some(Stub {
            description: reader.text(map, "description"),
            name: reader.required_text(map, "name")?,
        })
    };
    items.iter().filter_map(stub).collect()
}

impl Endpoint {
    /// Its method and path, which no other may have.
    pub(super) fn route(&self) -> String {
        let Self { method, path, .. } = self;
        match &self.entity {
            Some(entity) if !path.starts_with('/') => format!("{method} /{entity}/{path}"),
            _ => format!("{method} {path}"),
        }
    }

    pub(super) fn check(&self, schema: &Schema, problems: &mut Problems) {
        if let Some(name) = self.entity.as_deref().filter(|name| schema.entity(name).is_none()) {
            let message = format!("there is no entity `{name}`");
            problems.error(self.origin.key("entity"), message, closest(name, schema.names()));
        }
        if !METHODS.contains(&self.method.as_str()) {
            let message = format!("unknown HTTP method `{}`", self.method);
            problems.error(self.origin.key("method"), message, closest(&self.method, METHODS));
        }
    }
}
