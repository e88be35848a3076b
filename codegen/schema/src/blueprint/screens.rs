//! The parts that describe an app around the entities: screens, nav, endpoints and stubs.

use std::collections::HashMap;

use super::reader::{Map, Reader};
use super::tree::Node;
use super::{Blueprint, keys};
use crate::model::Schema;
use crate::problem::{Origin, Problems, closest};

const METHODS: [&str; 7] = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];

/// One item of `screens`.
#[derive(Debug, Clone)]
#[allow(missing_docs)]
pub struct Screen {
    pub name: String,
    pub route: String,
    pub title: Option<String>,
    pub description: Option<String>,
    pub kind: Option<String>,
    pub layout: Option<String>,
    pub needs_auth: bool,
    pub role: Option<String>,
    pub body: Vec<Block>,
    pub origin: Origin,
}

/// One block of a screen.
#[derive(Debug, Clone)]
#[allow(missing_docs)]
pub struct Block {
    pub kind: Option<String>,
    pub entity: Option<String>,
    pub fields: Vec<String>,
    pub children: Vec<Block>,
    /// Every key but `children`, as written.
    pub settings: serde_json::Map<String, serde_json::Value>,
    pub origin: Origin,
}

/// One item of `nav`.
#[derive(Debug, Clone)]
#[allow(missing_docs)]
pub struct NavItem {
    pub label: String,
    pub href: Option<String>,
    pub icon: Option<String>,
    pub role: Option<String>,
    pub items: Vec<NavItem>,
}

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

pub(super) fn screen<'a>(reader: &mut Reader<'a>, map: Map<'a>) -> Option<Screen> {
    let (name, route) = (reader.required_text(map, "name"), reader.required_text(map, "route"));
    let access = reader.child(map, "access", &keys::SCREEN_ACCESS);
    let role = access.and_then(|access| reader.filled_text(access, "role"));
    Some(Screen {
        title: reader.text(map, "title"),
        description: reader.text(map, "description"),
        kind: reader.filled_text(map, "type"),
        layout: reader.filled_text(map, "layout"),
        needs_auth: access.is_some_and(|access| reader.flag(access, "auth", false))
            || role.is_some(),
        role,
        body: reader.each(map, "body", &keys::BLOCK, block),
        origin: map.origin,
        name: name?,
        route: route?,
    })
}

fn block<'a>(reader: &mut Reader<'a>, map: Map<'a>) -> Option<Block> {
    let mut settings = map.node.to_json_map();
    settings.remove("children");
    Some(Block {
        kind: reader.filled_text(map, "kind").or_else(|| reader.filled_text(map, "type")),
        entity: reader.filled_text(map, "entity"),
        fields: reader.texts(map, "fields"),
        children: reader.each(map, "children", &keys::BLOCK, block),
        settings,
        origin: map.origin,
    })
}

pub(super) fn nav_item<'a>(reader: &mut Reader<'a>, map: Map<'a>) -> Option<NavItem> {
    Some(NavItem {
        href: reader.filled_text(map, "href"),
        icon: reader.filled_text(map, "icon"),
        role: reader.filled_text(map, "role"),
        items: reader.each(map, "items", &keys::NAV, nav_item),
        label: reader.required_text(map, "label")?,
    })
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

/// Checks that names and routes are distinct, and that the entities named exist.
pub(super) fn check(blueprint: &Blueprint, schema: &Schema, problems: &mut Problems) {
    let mut taken: HashMap<(&str, &str, String), Origin> = HashMap::new();
    let mut claim = |problems: &mut Problems, what, key, value: String, origin: Origin| {
        if let Some(first) = taken.insert((what, key, value.clone()), origin) {
            let message = format!("two {what} have the {key} `{value}`");
            problems.error(origin.key(key), message, "change one").clashes_with(first.key(key));
        }
    };
    for screen in &blueprint.screens {
        claim(problems, "screens", "name", screen.name.clone(), screen.origin);
        claim(problems, "screens", "route", screen.route.clone(), screen.origin);
        check_blocks(&screen.body, schema, problems);
    }
    for endpoint in &blueprint.endpoints {
        let Endpoint { method, path, origin, .. } = endpoint;
        let route = match &endpoint.entity {
            Some(entity) if !path.starts_with('/') => format!("{method} /{entity}/{path}"),
            _ => format!("{method} {path}"),
        };
        claim(problems, "endpoints", "name", endpoint.name.clone(), *origin);
        claim(problems, "endpoints", "handler", endpoint.handler.clone(), *origin);
        claim(problems, "endpoints", "path", route, *origin);
        check_entity(endpoint.entity.as_deref(), *origin, schema, problems);
        if !METHODS.contains(&method.as_str()) {
            let message = format!("unknown HTTP method `{method}`");
            problems.error(origin.key("method"), message, closest(method, METHODS));
        }
    }
}

fn check_entity(name: Option<&str>, origin: Origin, schema: &Schema, problems: &mut Problems) {
    if let Some(name) = name.filter(|name| schema.entity(name).is_none()) {
        let message = format!("there is no entity `{name}`");
        problems.error(origin.key("entity"), message, closest(name, schema.names()));
    }
}

fn check_blocks(blocks: &[Block], schema: &Schema, problems: &mut Problems) {
    for block in blocks {
        check_entity(block.entity.as_deref(), block.origin, schema, problems);
        if let Some(entity) = block.entity.as_deref().and_then(|name| schema.entity(name)) {
            for (item, field) in block.fields.iter().enumerate() {
                if entity.position_by_any_spelling(field).is_none() {
                    let message = format!("`{}` has no field `{field}`", entity.name);
                    let help = closest(field, entity.column_names());
                    problems.error(block.origin.item("fields", item), message, help);
                }
            }
        }
        check_blocks(&block.children, schema, problems);
    }
}
