//! The blocks of a screen. Each kind takes its own keys, beside `kind` or under `props`.

use serde::Deserialize;
use serde_json::{Map as Object, Value as Json};

use super::keys::Kind::{self, Count, Flag, Map as One, Maps, Text, Texts, Word};
use super::keys::{self, Keys};
use super::reader::{Map, Reader};
use super::tree::Node;
use crate::problem::closest;
use crate::site::{Block, safety};

type Settings = &'static [(&'static str, Kind)];

const TEXT: Settings = &[("text", Text)];
const CHART: Settings = &[
    ("title", Text),
    ("source", One(&keys::DATA_SOURCE)),
    ("format", FORMATS),
    ("currency", Text),
];
const FORMATS: Kind = Word(&["number", "money", "percent"]);
const LINK: Settings =
    &[("text", Text), ("label", Text), ("href", Text), ("variant", Word(keys::VARIANTS))];
const COLUMNS: Settings = &[("columns", Count)];

/// The kinds, each with its keys and whether it shows children.
static KINDS: &[(&str, Settings, bool)] = &[
    (
        "entity_list",
        &[
            ("entity", Text),
            ("text", Text),
            ("fields", Texts),
            ("search", Text),
            ("filters", Texts),
            ("limit", Count),
            ("create", Flag),
            ("empty_text", Text),
        ],
        false,
    ),
    (
        "entity_form",
        &[
            ("entity", Text),
            ("text", Text),
            ("fields", Texts),
            ("mode", Word(&["create", "edit", "update"])),
        ],
        false,
    ),
    (
        "entity_detail",
        &[
            ("entity", Text),
            ("text", Text),
            ("fields", Texts),
            ("transitions", Maps(&keys::TRANSITION)),
        ],
        false,
    ),
    (
        "login_form",
        &[("text", Text), ("action", Text), ("next", Text), ("register_href", Text)],
        false,
    ),
    (
        "signup_form",
        &[("text", Text), ("action", Text), ("next", Text), ("login_href", Text)],
        false,
    ),
    (
        "stat_card",
        &[
            ("label", Text),
            ("value", Text),
            ("source", One(&keys::DATA_SOURCE)),
            ("format", FORMATS),
            ("currency", Text),
        ],
        false,
    ),
    ("stat_row", &[], true),
    ("stat_grid", COLUMNS, true),
    ("bar_chart", CHART, false),
    ("pie_chart", CHART, false),
    ("line_chart", CHART, false),
    (
        "section",
        &[("heading", Text), ("eyebrow", Text), ("text", Text), ("description", Text)],
        true,
    ),
    ("stack", &[], true),
    ("cluster", &[], true),
    ("grid", COLUMNS, true),
    ("card", &[("heading", Text), ("text", Text), ("href", Text)], true),
    ("divider", &[], false),
    ("page_header", &[("title", Text), ("subtitle", Text), ("eyebrow", Text)], true),
    (
        "hero",
        &[
            ("eyebrow", Text),
            ("title", Text),
            ("subtitle", Text),
            ("cta_text", Text),
            ("cta_href", Text),
            ("secondary_text", Text),
            ("secondary_href", Text),
        ],
        true,
    ),
    (
        "callout",
        &[
            ("title", Text),
            ("text", Text),
            ("variant", Word(&["info", "success", "warning", "danger"])),
        ],
        true,
    ),
    ("markdown", TEXT, false),
    ("pricing", &[("plans", Maps(&keys::PLAN))], false),
    ("link_button", LINK, false),
    ("heading", &[("text", Text), ("level", Count)], false),
    ("paragraph", TEXT, true),
    ("text", TEXT, false),
    ("link", LINK, false),
    ("image", &[("src", Text), ("alt", Text)], false),
    ("list", &[("items", Texts), ("ordered", Flag)], true),
    ("raw", TEXT, false),
];

/// HTML tags that are another kind under a shorter name.
const ALIASES: [(&str, &str); 3] = [("a", "link"), ("img", "image"), ("hr", "divider")];
/// HTML tags that hold text and children.
const TAGS: [&str; 28] = [
    "article",
    "aside",
    "blockquote",
    "code",
    "dd",
    "details",
    "div",
    "dl",
    "dt",
    "em",
    "footer",
    "h1",
    "h2",
    "h3",
    "h4",
    "h5",
    "h6",
    "header",
    "li",
    "nav",
    "ol",
    "p",
    "pre",
    "small",
    "span",
    "strong",
    "summary",
    "ul",
];

pub(super) fn read_all<'a>(reader: &mut Reader<'a>, parent: Map<'a>, key: &str) -> Vec<Block> {
    reader.list(parent, key).iter().filter_map(|node| read(reader, node)).collect()
}

fn read<'a>(reader: &mut Reader<'a>, node: &'a Node) -> Option<Block> {
    let map = reader.map_of_any_keys(node, &keys::BLOCK)?;
    let kind_key = if map.get("kind").is_some() { "kind" } else { "type" };
    let implied = if map.get("entity").is_some() { "entity_list" } else { "div" };
    let written = reader.filled_text(map, kind_key).unwrap_or(implied.to_owned());
    let kind = ALIASES
        .iter()
        .find(|(alias, _)| *alias == written)
        .map_or(written.as_str(), |(_, kind)| kind);
    let children = read_all(reader, map, "children");
    let known = KINDS
        .iter()
        .find(|(name, ..)| *name == kind)
        .map(|(_, settings, is_parent)| (*settings, *is_parent));
    let Some((settings, is_parent)) = known.or(TAGS.contains(&kind).then_some((TEXT, true))) else {
        let help = closest(kind, KINDS.iter().map(|(name, ..)| *name).chain(TAGS));
        reader.problems.warning(
            map.origin.key(kind_key),
            format!("the block kind `{kind}` is not supported, and is left out"),
            help,
        );
        return Some(Block { children, ..Block::new("stack") })
            .filter(|stack| !stack.children.is_empty());
    };
    if !is_parent && !children.is_empty() {
        reader.problems.warning(
            map.origin.key("children"),
            format!("a `{kind}` shows no children"),
            "put them beside it",
        );
    }

    let props = map.get("props").and_then(|props| reader.map_of_any_keys(props, &keys::BLOCK));
    let mut values = Object::new();
    for holder in [Some(map), props].into_iter().flatten() {
        warn_of_unused(reader, holder, kind, settings);
        values.extend(read_settings(
            reader,
            holder,
            settings.iter().copied().chain([("class", Text)]),
        ));
    }
    let required = match kind {
        "entity_list" | "entity_form" | "entity_detail" => Some("entity"),
        "bar_chart" | "pie_chart" | "line_chart" => Some("source"),
        "image" => Some("src"),
        _ => None,
    };
    if let Some(key) = required.filter(|key| !values.contains_key(*key)) {
        reader.problems.warning(
            map.origin,
            format!("this `{kind}` has no usable `{key}`, and is left out"),
            format!("add `{key}: …`"),
        );
        return None;
    }
    let mut block = Block::deserialize(Json::Object(values)).ok()?;
    (block.kind, block.origin) = (kind.to_owned(), map.origin);
    block.children = if is_parent { children } else { Vec::new() };
    place_parts(reader, &mut block, [Some(map), props]);
    Some(block)
}

/// Lets later checks point at the source and at each transition.
fn place_parts<'a>(reader: &mut Reader<'a>, block: &mut Block, holders: [Option<Map<'a>>; 2]) {
    let find = |key| holders.into_iter().flatten().rev().find_map(|holder| holder.get(key));
    if let Some((source, node)) = block.source.as_mut().zip(find("source")) {
        source.origin = reader.origin(node);
    }
    for (transition, node) in
        block.transitions.iter_mut().zip(find("transitions").map_or(&[][..], Node::items))
    {
        transition.origin = reader.origin(node);
    }
}

fn warn_of_unused<'a>(reader: &mut Reader<'a>, holder: Map<'a>, kind: &str, settings: Settings) {
    for (key, _) in holder.node.entries() {
        let name = key.text().unwrap_or_default();
        let is_general = ["kind", "type", "class", "props", "children"].contains(&name)
            || keys::is_extension(name);
        if !is_general && settings.iter().all(|(known, _)| *known != name) {
            let help = if ["island", "widget", "actions"].contains(&name) {
                "pages run no scripts; remove it".to_owned()
            } else {
                closest(name, settings.iter().map(|(known, _)| *known).chain(["class"]))
            };
            let origin = reader.origin(key);
            reader.problems.warning(origin, format!("a `{kind}` does not support `{name}`"), help);
        }
    }
}

fn read_settings<'a>(
    reader: &mut Reader<'a>,
    map: Map<'a>,
    settings: impl Iterator<Item = (&'static str, Kind)>,
) -> Object<String, Json> {
    let given = settings.filter(|(key, _)| map.get(key).is_some());
    given
        .filter_map(|(key, kind)| Some((key.to_owned(), read_setting(reader, map, key, kind)?)))
        .collect()
}

fn read_setting<'a>(reader: &mut Reader<'a>, map: Map<'a>, key: &str, kind: Kind) -> Option<Json> {
    let nested = |reader: &mut Reader<'a>, map, keys: &'static Keys| {
        Json::Object(read_settings(reader, map, keys.all()))
    };
    Some(match kind {
        Texts => reader.texts(map, key).into(),
        Flag => reader.flag(map, key, false).into(),
        Count => reader.count_of(map, key)?.into(),
        Word(words) => reader.word(map, key, words)?.into(),
        One(keys) => reader.child(map, key, keys).map(|child| nested(reader, child, keys))?,
        Maps(keys) => {
            reader.each(map, key, keys, |reader, item| Some(nested(reader, item, keys))).into()
        }
        _ if key.ends_with("href") || ["src", "next", "action"].contains(&key) => {
            link(reader, map, key)?.into()
        }
        _ => reader.text(map, key)?.into(),
    })
}

/// Reads an address, and leaves out one that a page must not use.
pub(super) fn link<'a>(reader: &mut Reader<'a>, map: Map<'a>, key: &str) -> Option<String> {
    let url = reader.filled_text(map, key)?;
    let (fits, help) = if key.ends_with("href") {
        (safety::is_safe_link(&url), "give a path, or an http, https, mailto or tel address")
    } else {
        (
            safety::is_local(&url),
            "pages reach no other site by themselves; give a path that starts with `/`",
        )
    };
    if !fits {
        reader.problems.warning(map.origin.key(key), format!("this `{key}` is left out"), help);
    }
    fits.then_some(url)
}
