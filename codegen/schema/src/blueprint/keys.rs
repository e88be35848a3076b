//! The keys of the blueprint format. The loader and the JSON Schema both come from these tables.

use serde_json::{Value, json};

use super::generators::SourceKind;
use crate::decl::{
    AutoGenerate, FieldType, IGNORE_CASE, JsonCase, Keyword, OnDelete, RelationKind,
};
use Kind::{Any, Count, Flag, FlagOr, FlagOrMap, Map, Maps, Text, TextOrMaps, Texts, Word};

/// The keys that one kind of map may hold.
#[derive(Debug)]
pub struct Keys {
    /// What the map describes, for messages.
    pub(super) what: &'static str,
    /// Whether other keys get a warning instead of an error.
    pub(super) is_lenient: bool,
    pub(super) own: &'static [(&'static str, Kind)],
    /// Groups, whose keys may stand under the group's name or beside the others.
    pub(super) groups: &'static [&'static Keys],
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Kind {
    Text,
    Texts,
    Flag,
    /// A flag, or this word.
    FlagOr(&'static str),
    Count,
    Word(&'static [&'static str]),
    Map(&'static Keys),
    FlagOrMap(&'static Keys),
    Maps(&'static Keys),
    TextOrMaps(&'static Keys),
    Any,
}

impl Keys {
    const fn strict(what: &'static str, own: &'static [(&'static str, Kind)]) -> Self {
        Self { what, is_lenient: false, own, groups: &[] }
    }

    const fn lenient(what: &'static str, own: &'static [(&'static str, Kind)]) -> Self {
        Self { is_lenient: true, ..Self::strict(what, own) }
    }

    pub(super) fn all(&self) -> impl Iterator<Item = (&'static str, Kind)> {
        let grouped = self
            .groups
            .iter()
            .flat_map(|group| group.own.iter().copied().chain([(group.what, Map(group))]));
        self.own.iter().copied().chain(grouped)
    }
}

macro_rules! keys {
    ($($name:ident = $strictness:ident $what:literal { $($key:literal: $kind:expr),* $(,)? })*) => {$(
        pub(super) static $name: Keys = Keys::$strictness($what, &[$(($key, $kind)),*]);
    )*};
}

keys! {
    ROOT = strict "blueprint" {
        "app": Map(&APP), "entities": Maps(&ENTITY), "seed": Maps(&SEED),
        "screens": Maps(&SCREEN), "nav": Maps(&NAV), "endpoints": Maps(&ENDPOINT),
        "middleware": TextOrMaps(&STUB), "plugins": TextOrMaps(&STUB), "helpers": TextOrMaps(&STUB),
        "isolation": Any, "codegen": Map(&CODEGEN), "version": Any, "$schema": Text,
    }
    APP = strict "app" {
        "name": Text, "description": Text, "base_url": Text, "module": Text, "db": Map(&DB),
        "api_prefix": Text, "output_dir": Text, "static_dir": Text, "public_openapi": Flag,
        "llm_md": Flag, "auth": Map(&AUTH), "admin": Map(&ADMIN), "pwa": Map(&PWA),
        "theme": Map(&THEME), "roles": Any, "json_case": Word(JsonCase::WORDS),
    }
    DB = strict "db" { "driver": Text, "url": Text, "auto_migrate": Flag }
    AUTH = strict "auth" { "enabled": Flag, "dev_mode": Flag, "base_path": Text, "jwt_secret": Text }
    ADMIN = strict "admin" {
        "enabled": Flag, "path": Text, "role": Text, "login_path": Text, "seed_email": Text,
        "seed_password": Text,
    }
    PWA = strict "pwa" {
        "enabled": Flag, "name": Text, "short_name": Text, "description": Text, "start_url": Text,
        "scope": Text, "display": Text, "theme_color": Text, "background_color": Text,
    }
    THEME = lenient "theme" {
        "primary": Text, "primary-fg": Text, "secondary": Text, "background": Text, "surface": Text,
        "surface-soft": Text, "text": Text, "text-muted": Text, "text-subtle": Text, "border": Text,
        "border-strong": Text, "accent": Text, "success": Text, "warning": Text, "danger": Text,
        "info": Text, "font_heading": Text, "font_body": Text, "font_display": Text,
        "dark": Map(&THEME),
    }
    SCOPE = strict "scope" {
        "soft_delete": Flag, "multi_tenant": Flag, "tenant_field": Text, "owner_field": Text,
        "cross_owner_read": Text,
    }
    PAGINATION = strict "pagination" {
        "cursor_field": Text, "cursor_fields": Texts, "max_list_limit": Count,
    }
    EXPOSURE = strict "exposure" { "crud": Flag, "mcp": Flag, "public": Flag, "access": Map(&ACCESS) }
    ACCESS = strict "access" { "read": Text, "create": Text, "update": Text, "delete": Text }
    FIELD = strict "field" {
        "name": Text, "type": Word(FieldType::WORDS), "required": Flag, "unique": FlagOr(IGNORE_CASE),
        "default": Any, "min": Any, "max": Any, "pattern": Text, "values": TextOrMaps(&ENUM_VALUE),
        "auto_generate": Word(AutoGenerate::WORDS), "read_only": Flag, "hidden": Flag,
        "no_query": Flag, "to": Text, "many": Flag, "on_delete": Word(OnDelete::WORDS),
        "rust_name": Text, "extensible": Flag,
    }
    ENUM_VALUE = strict "enum value" { "value": Text, "rust_name": Text }
    RELATION = strict "relation" {
        "name": Text, "type": Word(RelationKind::WORDS), "entity": Text, "foreign_key": Text,
        "through": Text, "local_key": Text, "foreign_key_target": Text,
    }
    SEARCH = strict "search" { "fields": Texts }
    GRAPH = strict "graph" { "label": Text, "edges": Any, "edge": Text, "from": Text, "to": Text }
    VECTOR = strict "vector" { "fields": Texts, "width": Count }
    LIVE = strict "live" { "sortable": Texts, "filterable": Texts, "max_window": Count }
    DOCUMENT = strict "document" { "compact_after": Count, "quiet_ms": Count }
    INDEX = strict "index" { "name": Text, "columns": Texts, "unique": FlagOr(IGNORE_CASE) }
    SEED = strict "seed" { "entity": Text, "name": Text, "rows": Any, "count": Count, "weights": Any }
    ENDPOINT = strict "endpoint" {
        "name": Text, "method": Text, "path": Text, "handler": Text, "description": Text,
        "mcp": Flag, "entity": Text,
    }
    CONFIG = strict "config" { "version": Count, "codegen": Map(&CODEGEN) }
    CODEGEN = strict "codegen" {
        "output": Text, "clean": Flag, "templates": Text, "generators": Maps(&GENERATOR),
        "extensions": Maps(&EXTENSION),
    }
    GENERATOR = strict "generator" {
        "name": Text, "id": Text, "extension": Text, "source": Map(&SOURCE), "output": Text,
        "config": Any,
    }
    SOURCE = strict "source" { "type": Word(SourceKind::WORDS), "path": Text, "config": Any }
    EXTENSION = strict "extension" { "name": Text, "command": Texts, "config": Any }
    STUB = strict "stub" { "name": Text, "description": Text }
    NAV = lenient "nav item" {
        "label": Text, "href": Text, "icon": Text, "role": Text, "items": Maps(&NAV),
    }
    SCREEN = strict "screen" {
        "name": Text, "route": Text, "title": Text, "description": Text, "type": Text,
        "layout": Text, "access": Map(&SCREEN_ACCESS), "body": Maps(&BLOCK),
    }
    SCREEN_ACCESS = strict "screen access" { "auth": Flag, "role": Text }
    BLOCK = lenient "block" {
        "kind": Text, "type": Text, "text": Text, "level": Count, "class": Text, "href": Text,
        "props": Any, "children": Maps(&BLOCK), "entity": Text, "fields": Texts, "limit": Count,
        "empty_text": Text, "mode": Text, "search": Text, "filters": Texts, "create": Flag,
        "island": Any, "widget": Any, "actions": Any, "transitions": Maps(&TRANSITION),
    }
    TRANSITION = lenient "transition" { "label": Text, "status": Text, "variant": Word(VARIANTS), "stamp": Text }
    DATA_SOURCE = lenient "data source" {
        "entity": Text, "agg": Word(&["count", "sum", "avg", "min", "max"]), "field": Text, "group_by": Text,
        "filter": Text,
    }
    PLAN = lenient "plan" {
        "name": Text, "price": Text, "period": Text, "description": Text, "features": Texts, "featured": Flag,
        "cta_text": Text, "cta_href": Text,
    }
}

/// The looks of a button.
pub(super) const VARIANTS: &[&str] = &["primary", "secondary", "danger", "ghost"];

/// Whether a key is the user's own, to be passed over.
pub(super) fn is_extension(key: &str) -> bool {
    key.starts_with("x_") || key.starts_with("x-")
}

pub(super) static ENTITY: Keys = Keys {
    groups: &[&SCOPE, &PAGINATION, &EXPOSURE],
    ..Keys::strict(
        "entity",
        &[
            ("name", Text),
            ("table", Text),
            ("type_name", Text),
            ("fields", Maps(&FIELD)),
            ("relations", Maps(&RELATION)),
            ("indices", Maps(&INDEX)),
            ("endpoints", Maps(&ENDPOINT)),
            ("timestamps", Flag),
            ("search_fields", Texts),
            ("properties", Any),
            ("renames", Any),
            ("versioned", Flag),
            ("search", Map(&SEARCH)),
            ("graph", Map(&GRAPH)),
            ("vector", Map(&VECTOR)),
            ("subscribe", Texts),
            ("live", FlagOrMap(&LIVE)),
            ("document", Map(&DOCUMENT)),
            ("kind", Text),
        ],
    )
};

/// The format as a JSON Schema, which gives editors completion and spelling checks.
pub fn json_schema() -> Value {
    let mut definitions = serde_json::Map::new();
    let root = define(&ROOT, &mut definitions);
    json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "entigen blueprint",
        "allOf": [root],
        "definitions": definitions,
    })
}

fn define(keys: &Keys, definitions: &mut serde_json::Map<String, Value>) -> Value {
    let name = keys.what.replace(' ', "_");
    if !definitions.contains_key(&name) {
        // Claimed first, because some maps hold more of their own kind.
        definitions.insert(name.clone(), Value::Null);
        let property = |(key, kind): (&str, Kind)| (key.to_owned(), describe(kind, definitions));
        let properties: serde_json::Map<String, Value> = keys.all().map(property).collect();
        definitions[&name] = json!({
            "type": ["object", "null"],
            "properties": properties,
            "patternProperties": { "^x[-_]": {} },
            "additionalProperties": keys.is_lenient,
        });
    }
    json!({ "$ref": format!("#/definitions/{name}") })
}

fn describe(kind: Kind, definitions: &mut serde_json::Map<String, Value>) -> Value {
    let text = json!({ "type": ["string", "number", "boolean", "null"] });
    let list = |items: Value| json!({ "type": ["array", "null"], "items": items });
    match kind {
        Text => text,
        Texts => list(text),
        Flag => json!({ "type": "boolean" }),
        FlagOr(word) => json!({ "enum": [true, false, word] }),
        Count => json!({ "type": "integer", "minimum": 0 }),
        // Aliases and other cases are valid too, so the words only feed completion.
        Word(words) => json!({ "anyOf": [{ "enum": words }, { "type": "string" }] }),
        Map(keys) => define(keys, definitions),
        FlagOrMap(keys) => json!({ "anyOf": [{ "type": "boolean" }, define(keys, definitions)] }),
        Maps(keys) => list(define(keys, definitions)),
        TextOrMaps(keys) => list(json!({ "anyOf": [text, define(keys, definitions)] })),
        Any => json!({}),
    }
}
