//! JSON Schemas of fields, for OpenAPI and for MCP tools alike.

use entigen_schema::{Bound, Column, DefaultValue, Entity, Storage};
use serde_json::json;

use super::body::is_writable;
use super::params::RESERVED;
use super::server::Server;
use crate::Json;
use crate::decl::FieldType;

/// The column's type alone, as a filter or a path takes it.
pub(super) fn kind(column: &Column) -> Json {
    match (column.kind, column.storage) {
        (FieldType::Enum, _) => json!({ "type": "string", "enum": column.values }),
        (FieldType::Uuid, _) => json!({ "type": "string", "format": "uuid" }),
        (_, Storage::Text) => json!({ "type": "string" }),
        (_, Storage::Int) => json!({ "type": "integer", "format": "int64" }),
        (_, Storage::Float) => json!({ "type": "number", "format": "double" }),
        (_, Storage::Decimal) => json!({ "type": "string", "pattern": "^-?[0-9]+(\\.[0-9]+)?$" }),
        (_, Storage::Bool) => json!({ "type": "boolean" }),
        (_, Storage::Timestamp) => json!({ "type": "string", "format": "date-time" }),
        (_, Storage::Date) => json!({ "type": "string", "format": "date" }),
        (_, Storage::Json) if column.extensible => json!({ "type": "object" }),
        (_, Storage::Json) => json!({}),
    }
}

fn allow(schema: &mut Json, other: &str) {
    match schema.get_mut("type") {
        Some(Json::Array(types)) => types.push(other.into()),
        Some(one) => *one = json!([one, other]),
        None => {}
    }
}

/// A value in a response. Rules are left out, since stored rows may be older than they are.
pub(super) fn output(column: &Column) -> Json {
    let mut schema = kind(column);
    if column.nullable {
        allow(&mut schema, "null");
        if let Some(Json::Array(values)) = schema.get_mut("enum") {
            values.push(Json::Null);
        }
    }
    schema
}

pub(super) fn input(column: &Column, is_new: bool) -> Json {
    let mut schema = output(column);
    match column.storage {
        Storage::Decimal => allow(&mut schema, "number"),
        Storage::Json if column.extensible => {
            schema["description"] = "Its keys can be named like `field.key` in `q` and `sort`. An update merges them, and null removes one.".into();
        }
        Storage::Json => schema["description"] = "Any JSON.".into(),
        Storage::Text if !column.nullable && column.kind != FieldType::Enum => {
            schema["minLength"] = 1.into()
        }
        _ => {}
    }
    for (bound, length_key, number_key) in
        [(&column.min, "minLength", "minimum"), (&column.max, "maxLength", "maximum")]
    {
        match bound {
            Some(Bound::Length(length)) => schema[length_key] = (*length).into(),
            Some(Bound::Number(number)) => {
                schema[number_key] = serde_json::from_str(&number.to_string()).unwrap_or_default()
            }
            None => {}
        }
    }
    if let Some(pattern) = &column.pattern {
        schema["pattern"] = pattern.as_str().into();
    }
    if let (Some(DefaultValue::Literal(value)), true) = (&column.default, is_new) {
        schema["default"] = json!(value);
    }
    schema
}

/// An object of these properties, each with whether it is required.
pub(super) fn object<'a>(properties: impl IntoIterator<Item = (&'a str, Json, bool)>) -> Json {
    let (mut schemas, mut required) = (serde_json::Map::new(), Vec::new());
    for (name, schema, is_required) in properties {
        schemas.insert(name.to_owned(), schema);
        required.extend(is_required.then_some(name));
    }
    json!({ "type": "object", "properties": schemas, "required": required })
}

/// The columns of a create or update, each under the name that `key` gives it.
pub(super) fn writable<'a>(
    columns: &'a [Column],
    is_new: bool,
    key: impl Fn(&'a Column) -> &'a str,
) -> impl Iterator<Item = (&'a str, Json, bool)> {
    let columns = columns.iter().filter(move |column| is_writable(column, is_new));
    columns.map(move |column| (key(column), input(column, is_new), is_new && column.is_mandatory()))
}

pub(super) fn declared_output(server: &Server, columns: &[Column]) -> Json {
    object(columns.iter().map(|column| (server.key(column), output(column), !column.nullable)))
}

/// The parameters that a get takes, with their descriptions.
pub(super) fn get_params(entity: &Entity) -> Vec<(String, Json)> {
    let mut params = vec![
        text_param("fields", "A comma list of the fields to return."),
        text_param(
            "include",
            "A comma list of relations to load. Dots nest, and `relation(field=value)` filters.",
        ),
    ];
    let trashed = json!({ "type": "string", "enum": ["true", "false", "only"], "description": "Whether to return soft-deleted rows." });
    params.extend(entity.deleted_at.map(|_| ("trashed".to_owned(), trashed)));
    params
}

pub(super) fn text_param(name: &str, description: &str) -> (String, Json) {
    (name.to_owned(), json!({ "type": "string", "description": description }))
}

/// The parameters that a list takes, with one for each column under the name that `key` gives it.
pub(super) fn list_params<'a>(
    server: &Server,
    entity: &'a Entity,
    key: impl Fn(&'a Column) -> &'a str,
) -> Vec<(String, Json)> {
    let count =
        |name: &str, least: u8| (name.to_owned(), json!({ "type": "integer", "minimum": least }));
    let mut params = vec![
        count("page", 1),
        (
            "limit".to_owned(),
            json!({ "type": "integer", "minimum": 1, "maximum": server.page_ceiling(entity) }),
        ),
        count("offset", 0),
        text_param(
            "cursor",
            "Selects keyset paging: empty for the first page, then the cursor of the last.",
        ),
        ("direction".to_owned(), json!({ "type": "string", "enum": ["forward", "backward"] })),
        text_param("sort", "A comma list of fields, each with `-` for descending."),
        text_param("q", "An RSQL filter, such as `a==1;b=gt=2`."),
        text_param("where", "A filter as JSON: {and}, {or}, {not} or {field, op, value}."),
    ];
    params.extend(
        (!entity.decl.search_fields.is_empty())
            .then(|| text_param("search", "Words that must all occur.")),
    );
    params.extend(get_params(entity));
    for column in entity
        .columns
        .iter()
        .filter(|column| !column.hidden && !column.no_query && column.storage != Storage::Json)
    {
        let name = key(column);
        let mut schema = kind(column);
        schema["description"] =
            "Equal to this. The name also takes _ne, _gt, _gte, _lt, _lte, _like, _in and _null."
                .into();
        params.push((
            if RESERVED.contains(&name) { format!("{name}_eq") } else { name.to_owned() },
            schema,
        ));
    }
    params
}
