//! The `entities` list.

use super::keys;
use super::reader::{Map, Reader};
use super::tree::Node;
use crate::decl::{
    Access, EntityDecl, EnumValue, FieldDecl, FieldType, IGNORE_CASE, IndexDecl, RelationDecl,
    RelationKind,
};

pub(super) fn read<'a>(reader: &mut Reader<'a>, map: Map<'a>) -> Option<EntityDecl> {
    let name = reader.required_text(map, "name");
    let mut cursor_fields = reader.texts(map, "cursor_fields");
    let cursor_field = reader.filled_text(map, "cursor_field");
    if cursor_fields.is_empty() {
        cursor_fields.extend(cursor_field);
    }
    let mut decl = EntityDecl {
        table: reader.filled_text(map, "table"),
        type_name: reader.filled_text(map, "type_name"),
        fields: reader.each(map, "fields", &keys::FIELD, field),
        relations: reader.each(map, "relations", &keys::RELATION, relation),
        indices: reader.each(map, "indices", &keys::INDEX, index),
        timestamps: reader.flag(map, "timestamps", true),
        soft_delete: reader.flag(map, "soft_delete", false),
        multi_tenant: reader.flag(map, "multi_tenant", false),
        versioned: reader.flag(map, "versioned", false),
        tenant_field: reader.filled_text(map, "tenant_field"),
        // A blank one must not pass for an entity without owners.
        owner_field: map.raw("owner_field").and_then(|_| owner_field(reader, map)),
        cross_owner_read: reader.filled_text(map, "cross_owner_read"),
        search_fields: reader.texts(map, "search_fields"),
        cursor_fields,
        max_list_limit: reader.count_of(map, "max_list_limit"),
        crud: reader.flag(map, "crud", true),
        mcp: reader.flag(map, "mcp", false),
        public: reader.flag(map, "public", false),
        access: reader.child(map, "access", &keys::ACCESS).map(|map| access(reader, map)),
        properties: (map.get("properties"))
            .filter(|node| reader.entries(node, "`properties`").is_some())
            .map(Node::to_json_map)
            .unwrap_or_default(),
        renames: renames(reader, map).unwrap_or_default(),
        origin: map.origin,
        ..EntityDecl::new("")
    };
    super::capabilities::read(reader, map, &mut decl);
    Some(EntityDecl { name: name?, ..decl })
}

fn owner_field<'a>(reader: &mut Reader<'a>, map: Map<'a>) -> Option<String> {
    let is_word = |node: &&Node| !node.to_json().is_boolean() && node.text() != Some("");
    if map.get("owner_field").filter(is_word).is_none() {
        reader.problems.error(
            map.origin.key("owner_field"),
            "`owner_field` names no column",
            "write `owner_field: user_id`, or remove the key if rows have no owner",
        );
        return None;
    }
    reader.text(map, "owner_field")
}

fn access<'a>(reader: &mut Reader<'a>, map: Map<'a>) -> Access {
    let mut permission = |key: &str| {
        if map.get(key).is_some_and(|node| node.to_json().is_boolean()) {
            reader.problems.error(
                map.origin.key(key),
                format!("`access.{key}` must name a permission"),
                "write one such as `posts:write`, or `authenticated`, or leave it blank",
            );
        }
        reader.filled_text(map, key)
    };
    Access {
        read: permission("read"),
        create: permission("create"),
        update: permission("update"),
        delete: permission("delete"),
    }
}

fn renames<'a>(reader: &mut Reader<'a>, map: Map<'a>) -> Option<Vec<(String, String)>> {
    let entries = reader.entries(map.get("renames")?, "`renames`")?;
    let pair = |(old, new): &'a (Node, Node)| {
        Some((old.text()?.to_owned(), reader.scalar(new, "renames")?))
    };
    entries.iter().map(pair).collect()
}

fn field<'a>(reader: &mut Reader<'a>, map: Map<'a>) -> Option<FieldDecl> {
    let name = reader.required_text(map, "name");
    let kind = match map.get("type") {
        Some(_) => reader.keyword(map, "type"),
        None => Some(FieldType::String),
    };
    let value = |key: &str| map.get(key).map(Node::to_value);
    let generates = map.get("auto_generate").is_some_and(|node| {
        !node.text().is_some_and(|word| word.is_empty() || word.eq_ignore_ascii_case("none"))
    });
    let decl = FieldDecl {
        name: String::new(),
        kind: FieldType::String,
        required: reader.flag(map, "required", false),
        unique: unique(reader, map),
        ignore_case: ignores_case(map),
        default: value("default"),
        trusted_sql_default: None,
        min: value("min"),
        max: value("max"),
        pattern: reader.text(map, "pattern"),
        values: reader.list(map, "values").iter().filter_map(|n| enum_value(reader, n)).collect(),
        auto_generate: generates.then(|| reader.keyword(map, "auto_generate")).flatten(),
        read_only: reader.flag(map, "read_only", false),
        hidden: reader.flag(map, "hidden", false),
        no_query: reader.flag(map, "no_query", false),
        extensible: reader.flag(map, "extensible", false),
        to: reader.filled_text(map, "to"),
        many: reader.flag(map, "many", false),
        on_delete: reader.keyword(map, "on_delete"),
        rust_name: reader.filled_text(map, "rust_name"),
        origin: map.origin,
    };
    let name = name?;
    Some(match kind {
        Some(kind) => FieldDecl { name, kind, ..decl },
        // Its other keys would only give errors that follow from the unknown type.
        None => FieldDecl { origin: map.origin, ..FieldDecl::string(name) },
    })
}

fn ignores_case(map: Map<'_>) -> bool {
    map.get("unique").and_then(Node::text) == Some(IGNORE_CASE)
}

fn unique<'a>(reader: &mut Reader<'a>, map: Map<'a>) -> bool {
    let word = map.get("unique").and_then(Node::text).unwrap_or_default();
    if !word.to_ascii_lowercase().contains("case") {
        return reader.flag(map, "unique", false);
    }
    if word != IGNORE_CASE {
        reader.problems.error(
            map.origin.key("unique"),
            "`unique` must be true, false or `ignore_case`",
            "write `unique: ignore_case`",
        );
    }
    true
}

fn enum_value<'a>(reader: &mut Reader<'a>, node: &'a Node) -> Option<EnumValue> {
    if let Some(value) = node.text() {
        return Some(EnumValue { value: value.to_owned(), rust_name: None });
    }
    let map = reader.map(node, &keys::ENUM_VALUE)?;
    let is_empty_string = map.get("value").and_then(Node::text) == Some("");
    Some(EnumValue {
        rust_name: reader.filled_text(map, "rust_name"),
        value: if is_empty_string { String::new() } else { reader.required_text(map, "value")? },
    })
}

fn relation<'a>(reader: &mut Reader<'a>, map: Map<'a>) -> Option<RelationDecl> {
    let name = reader.required_text(map, "name");
    let entity = reader.required_text(map, "entity");
    let kind = match map.get("type") {
        Some(_) => reader.keyword(map, "type"),
        None => Some(RelationKind::BelongsTo),
    };
    Some(RelationDecl {
        foreign_key: reader.filled_text(map, "foreign_key"),
        through: reader.filled_text(map, "through"),
        local_key: reader.filled_text(map, "local_key"),
        foreign_key_target: reader.filled_text(map, "foreign_key_target"),
        origin: map.origin,
        ..RelationDecl::new(kind?, name?, entity?)
    })
}

fn index<'a>(reader: &mut Reader<'a>, map: Map<'a>) -> Option<IndexDecl> {
    let index = IndexDecl {
        name: reader.filled_text(map, "name"),
        columns: reader.texts(map, "columns"),
        unique: unique(reader, map),
        ignore_case: ignores_case(map),
        origin: map.origin,
    };
    // A scalar in place of the list has been reported already.
    map.get("columns").and_then(Node::text).is_none().then_some(index)
}
