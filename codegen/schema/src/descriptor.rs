//! A dynamic entity as JSON: the form in which it is sent over HTTP, and stored.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value as Json};

use crate::Value;
use crate::decl::{
    Access, DocumentDecl, EntityDecl, EnumValue, FieldDecl, FieldType, GraphDecl, IGNORE_CASE,
    IndexDecl, Keyword, LiveDecl, SearchDecl, VectorDecl,
};
use crate::problem::closest;

/// What a descriptor calls a timestamp. It takes the blueprint's words too.
const TIME: &str = "time";

/// Defines a struct whose keys are all optional, and left out where they have their default.
macro_rules! sparse {
    ($name:ident { $($kept:ident: $kept_type:ty,)* ; $($field:ident: $type:ty,)* }) => {
        #[derive(Default, PartialEq, Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        struct $name {
            $($kept: $kept_type,)*
            $(#[serde(skip_serializing_if = "crate::is_default")] $field: $type,)*
        }
    };
}

/// `true`, `false` or `"ignore_case"`.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Json", into = "Json")]
struct Unique {
    is_on: bool,
    ignore_case: bool,
}

impl TryFrom<Json> for Unique {
    type Error = &'static str;

    fn try_from(json: Json) -> Result<Self, Self::Error> {
        match json {
            Json::Bool(is_on) => Ok(Self { is_on, ignore_case: false }),
            word if word == IGNORE_CASE => Ok(Self { is_on: true, ignore_case: true }),
            _ => Err("`unique` must be true, false or \"ignore_case\""),
        }
    }
}

impl From<Unique> for Json {
    fn from(unique: Unique) -> Self {
        if unique.is_on && unique.ignore_case { IGNORE_CASE.into() } else { unique.is_on.into() }
    }
}

sparse!(Descriptor {
    name: Option<String>,
    table: Option<String>,
    columns: Vec<ColumnPart>,
    indexes: Vec<IndexPart>,
    ;
    timestamps: bool,
    soft_delete: bool,
    owner_field: Option<String>,
    cross_owner_read: Option<String>,
    search_fields: Vec<String>,
    cursor_fields: Vec<String>,
    max_list_limit: Option<u32>,
    crud: Option<bool>,
    mcp: Option<bool>,
    public: bool,
    access: Option<AccessPart>,
    properties: Map<String, Json>,
    renames: BTreeMap<String, String>,
    search: Option<SearchDecl>,
    graph: Option<GraphDecl>,
    vector: Option<VectorDecl>,
    subscribe: Vec<String>,
    live: Json,
    kind: Option<String>,
    document: Option<DocumentDecl>,
});

sparse!(ColumnPart {
    name: String,
    r#type: String,
    not_null: bool,
    ;
    default: Json,
    trusted_sql_default: Option<String>,
    unique: Unique,
    min: Json,
    max: Json,
    pattern: Option<String>,
    values: Vec<String>,
    auto_generate: Option<String>,
    read_only: bool,
    hidden: bool,
    no_query: bool,
    extensible: bool,
    to: Option<String>,
    many: bool,
    on_delete: Option<String>,
});

sparse!(IndexPart {
    columns: Vec<String>,
    unique: Unique,
    ;
    name: Option<String>,
});

sparse!(AccessPart {
    ;
    read: Option<String>,
    create: Option<String>,
    update: Option<String>,
    delete: Option<String>,
});

/// The descriptor of a dynamic entity.
pub fn write(decl: &EntityDecl) -> Json {
    let decl = decl.clone();
    let index = |IndexDecl { name, columns, unique, ignore_case, .. }| IndexPart {
        name,
        columns,
        unique: Unique { is_on: unique, ignore_case },
    };
    let access =
        |Access { read, create, update, delete }| AccessPart { read, create, update, delete };
    serde_json::json!(Descriptor {
        name: Some(decl.name),
        table: decl.table,
        columns: decl.fields.into_iter().map(write_column).collect(),
        indexes: decl.indices.into_iter().map(index).collect(),
        timestamps: decl.timestamps,
        soft_delete: decl.soft_delete,
        owner_field: decl.owner_field,
        cross_owner_read: decl.cross_owner_read,
        search_fields: decl.search_fields,
        cursor_fields: decl.cursor_fields,
        max_list_limit: decl.max_list_limit,
        crud: (!decl.crud).then_some(false),
        mcp: (!decl.mcp).then_some(false),
        public: decl.public,
        access: decl.access.map(access),
        properties: decl.properties,
        renames: decl.renames.into_iter().collect(),
        search: decl.search,
        graph: decl.graph,
        vector: decl.vector,
        subscribe: decl.subscribe,
        live: serde_json::json!(decl.live),
        kind: decl.document.as_ref().map(|_| "document".to_owned()),
        document: decl.document,
    })
}

fn write_column(field: FieldDecl) -> ColumnPart {
    let json = |value: Option<Value>| match value.unwrap_or_default() {
        // A string given for a document is read as JSON text.
        Value::Json(document) if document.is_string() => document.to_string().into(),
        other => other.into_json(),
    };
    ColumnPart {
        name: field.name,
        r#type: if field.kind == FieldType::Timestamp { TIME } else { field.kind.as_str() }
            .to_owned(),
        not_null: field.required,
        default: json(field.default),
        trusted_sql_default: field.trusted_sql_default,
        unique: Unique { is_on: field.unique, ignore_case: field.ignore_case },
        min: json(field.min),
        max: json(field.max),
        pattern: field.pattern,
        values: field.values.into_iter().map(|member| member.value).collect(),
        auto_generate: field.auto_generate.map(|how| how.as_str().to_owned()),
        read_only: field.read_only,
        hidden: field.hidden,
        no_query: field.no_query,
        extensible: field.extensible,
        to: field.to,
        many: field.many,
        on_delete: field.on_delete.map(|action| action.as_str().to_owned()),
    }
}

/// The entity called `name` that `json` describes. It is not yet checked.
pub fn read(name: &str, json: &Json) -> Result<EntityDecl, String> {
    if !json.is_object() {
        return Err("a descriptor must be an object".to_owned());
    }
    let given = Descriptor::deserialize(json).map_err(|error| error.to_string())?;
    if let Some(other) = given.name.filter(|other| other != name) {
        return Err(format!("the descriptor of `{name}` has the name `{other}`"));
    }
    let index = |IndexPart { name, columns, unique }| IndexDecl {
        name,
        columns,
        unique: unique.is_on,
        ignore_case: unique.ignore_case,
        ..IndexDecl::default()
    };
    let access =
        |AccessPart { read, create, update, delete }| Access { read, create, update, delete };
    let live = match given.live {
        Json::Bool(is_on) => is_on.then(LiveDecl::new),
        settings => Option::deserialize(settings).map_err(|error| format!("`live`: {error}"))?,
    };
    let document = match (given.kind.as_deref(), given.document) {
        (Some("document"), settings) => Some(settings.unwrap_or_default()),
        (None | Some("aggregate"), None) => None,
        _ => {
            return Err(
                "`kind` must be `aggregate`, or else `document`, which alone takes `document`"
                    .to_owned(),
            );
        }
    };
    Ok(EntityDecl {
        search: given.search,
        graph: given.graph,
        vector: given.vector,
        subscribe: given.subscribe,
        live,
        document,
        table: given.table,
        fields: given.columns.into_iter().map(read_column).collect::<Result<_, _>>()?,
        indices: given.indexes.into_iter().map(index).collect(),
        timestamps: given.timestamps,
        soft_delete: given.soft_delete,
        owner_field: given.owner_field,
        cross_owner_read: given.cross_owner_read,
        search_fields: given.search_fields,
        cursor_fields: given.cursor_fields,
        max_list_limit: given.max_list_limit,
        crud: given.crud.unwrap_or(true),
        mcp: given.mcp.unwrap_or(true),
        public: given.public,
        access: given.access.map(access),
        properties: given.properties,
        renames: given.renames.into_iter().collect(),
        ..EntityDecl::dynamic(name)
    })
}

fn keyword<K: Keyword>(column: &str, key: &str, word: &str) -> Result<K, String> {
    K::from_word(word).ok_or_else(|| {
        format!(
            "column `{column}` has the unknown {key} `{word}` ({})",
            closest(word, K::WORDS.iter().copied())
        )
    })
}

fn read_column(given: ColumnPart) -> Result<FieldDecl, String> {
    let name = &given.name;
    let kind = match given.r#type.as_str() {
        "" => return Err(format!("column `{name}` has no `type`")),
        word if word.eq_ignore_ascii_case(TIME) => FieldType::Timestamp,
        word => keyword(name, "type", word)?,
    };
    let value = |json: Json| Some(Value::from_json(json)).filter(|value| !value.is_null());
    Ok(FieldDecl {
        required: given.not_null,
        default: value(given.default),
        trusted_sql_default: given.trusted_sql_default,
        unique: given.unique.is_on,
        ignore_case: given.unique.ignore_case,
        min: value(given.min),
        max: value(given.max),
        pattern: given.pattern,
        values: given
            .values
            .into_iter()
            .map(|value| EnumValue { value, rust_name: None })
            .collect(),
        auto_generate: given
            .auto_generate
            .map(|how| keyword(name, "auto_generate", &how))
            .transpose()?,
        read_only: given.read_only,
        hidden: given.hidden,
        no_query: given.no_query,
        extensible: given.extensible,
        to: given.to,
        many: given.many,
        on_delete: given.on_delete.map(|action| keyword(name, "on_delete", &action)).transpose()?,
        ..FieldDecl::new(name, kind)
    })
}
