//! What each entity, column, relation and enum value is called in Rust.
//!
//! Users' code spells these names, so the rules here never change.

mod words;

use std::collections::HashMap;

use heck::{ToShoutySnakeCase, ToSnakeCase, ToUpperCamelCase};
pub(crate) use words::singular;
pub use words::{escape, function, is_identifier, plural};

use crate::decl::FieldType;
use crate::model::{Column, Entity, Schema};
use crate::problem::{Problems, Site};

/// The trait that holds the repository accessors.
pub const REPOSITORIES: &str = "Repositories";
/// The trait that holds the subscription methods.
pub const SUBSCRIPTIONS: &str = "Subscriptions";

/// Methods that a database handle has, or may gain. They would hide an accessor of the same name.
const HANDLE_METHODS: &[&str] = &[
    "any_owner",
    "as_ref",
    "backend",
    "owner_id",
    "tenant_id",
    "begin",
    "begin_with",
    "borrow",
    "clone",
    "clone_into",
    "close",
    "commit",
    "connect",
    "cypher",
    "deref",
    "drop",
    "dynamic_entities",
    "ensure_dynamic",
    "entity",
    "into",
    "is_closed",
    "migrate",
    "outbox",
    "owner",
    "projection",
    "raw_mysql",
    "raw_postgres",
    "raw_sqlite",
    "registry",
    "repo",
    "rollback",
    "schema_drift",
    "seed",
    "tenant",
    "to_owned",
    "try_into",
    "type_id",
    "with_http",
    "with_prefix",
    "with_timeout",
    "with_token",
];
/// Methods of `New…` and `…Patch` that a setter must not hide.
const INPUT_METHODS: &[&str] = &["clone", "default", "into", "new"];

/// The Rust names of a schema, by the positions of its entities.
#[derive(Debug, Clone, Default)]
pub struct RustNames {
    /// One for each entity.
    pub entities: Vec<EntityNames>,
}

/// The Rust names of one entity. Keywords are already escaped.
#[derive(Debug, Clone)]
pub struct EntityNames {
    /// `Post`
    pub model: String,
    /// `NewPost`
    pub new: String,
    /// `PostPatch`
    pub patch: String,
    /// `posts`
    pub accessor: String,
    /// The `post` of `on_post_created`.
    pub event_stem: String,
    /// One for each column.
    pub columns: Vec<ColumnNames>,
    /// The constant of each relation.
    pub relations: Vec<String>,
}

/// The Rust names of one column.
#[derive(Debug, Clone)]
pub struct ColumnNames {
    /// `body`, the struct field.
    pub field: String,
    /// `body`, the builder method.
    pub setter: String,
    /// `clear_body`
    pub clearer: String,
    /// `BODY`
    pub constant: String,
    /// `PostStatus`, for an enum.
    pub enum_type: Option<String>,
    /// The variant of each enum value.
    pub variants: Vec<String>,
}

impl RustNames {
    /// Whether code with these names would compile, as it may even where the schema has errors.
    pub fn are_usable(&self) -> bool {
        fn distinct<'a>(names: impl IntoIterator<Item = &'a String>) -> bool {
            let mut seen = std::collections::HashSet::new();
            names
                .into_iter()
                .all(|name| is_identifier(name.trim_start_matches("r#")) && seen.insert(name))
        }
        let members_are_distinct = |entity: &EntityNames| {
            let columns = || entity.columns.iter();
            distinct(columns().map(|column| &column.field))
                && distinct(columns().map(|column| &column.constant).chain(&entity.relations))
                && distinct(columns().flat_map(|column| [&column.setter, &column.clearer]))
                && columns().all(|c| {
                    c.enum_type.is_none() || (!c.variants.is_empty() && distinct(&c.variants))
                })
        };
        distinct(self.types())
            && distinct(self.entities.iter().map(|entity| &entity.accessor))
            && self.entities.iter().all(members_are_distinct)
    }

    /// Every type that is generated.
    pub fn types(&self) -> impl Iterator<Item = &String> {
        self.entities.iter().flat_map(|entity| {
            let enums = entity.columns.iter().filter_map(|column| column.enum_type.as_ref());
            [&entity.model, &entity.new, &entity.patch].into_iter().chain(enums)
        })
    }

    /// Names everything, and reports what would not compile.
    pub fn choose(schema: &Schema, problems: &mut Problems) -> Self {
        let mut types = Namespace::new("type");
        let mut accessors = Namespace::new("method");
        for generated in [REPOSITORIES, SUBSCRIPTIONS] {
            types.claim(generated, "a generated trait".to_owned(), Site::default(), "", problems);
        }
        let name = |entity: &Entity| {
            let names = entity_names(entity, problems);
            let (owner, site) = (format!("`{}`", entity.name), entity.decl.origin.key("type_name"));
            let help = "give one of them a `type_name`";
            let claimed = [&names.model, &names.new, &names.patch]
                .into_iter()
                .all(|name| types.claim(name, owner.clone(), site.clone(), help, problems));
            if claimed {
                claim_enums(entity, &names, &mut types, problems);
                let event = format!("on_{}_created", names.event_stem);
                accessors.claim(&event, owner.clone(), site.clone(), help, problems);
                accessors.claim(&names.accessor, owner, site, "rename one entity", problems);
            }
            names
        };
        Self { entities: schema.entities.iter().map(name).collect() }
    }
}

fn claim_enums(
    entity: &Entity,
    names: &EntityNames,
    types: &mut Namespace,
    problems: &mut Problems,
) {
    for (column, names) in entity.columns.iter().zip(&names.columns) {
        if let Some(name) = &names.enum_type {
            let owner = format!("`{}.{}`", entity.name, column.name);
            let help = "give the entity a `type_name`, or the enum field a `rust_name`";
            types.claim(name, owner, column.origin.key("name"), help, problems);
        }
    }
}

/// Names one entity, and reports the clashes within it.
pub fn entity_names(entity: &Entity, problems: &mut Problems) -> EntityNames {
    let stem = match &entity.decl.type_name {
        Some(name) => {
            let site = entity.decl.origin.key("type_name");
            check_override("type_name", name, Case::Type, site, problems);
            name.clone()
        }
        None => words::singular(&entity.name).to_upper_camel_case(),
    };
    let columns: Vec<ColumnNames> =
        entity.columns.iter().map(|column| column_names(entity, &stem, column, problems)).collect();
    let constant = |name: &str| escape(&name.to_shouty_snake_case());
    let names = EntityNames {
        model: escape(&stem),
        new: format!("New{stem}"),
        patch: escape(&format!("{stem}Patch")),
        accessor: escape_method(&entity.name.to_snake_case(), HANDLE_METHODS),
        event_stem: stem.to_snake_case(),
        relations: entity.relations.iter().map(|relation| constant(&relation.name)).collect(),
        columns,
    };
    check_members(entity, &names, problems);
    names
}

fn column_names(
    entity: &Entity,
    stem: &str,
    column: &Column,
    problems: &mut Problems,
) -> ColumnNames {
    let field = column.field.map(|field| &entity.decl.fields[field]);
    let snake = match field.and_then(|field| field.rust_name.as_ref()) {
        Some(name) => {
            check_override(
                "rust_name",
                name,
                Case::Field,
                column.origin.key("rust_name"),
                problems,
            );
            name.clone()
        }
        None => column.name.to_snake_case(),
    };
    let is_enum = column.kind == FieldType::Enum;
    let mut variants = Vec::new();
    let mut taken = Namespace::new("variant");
    for (position, member) in field.filter(|_| is_enum).iter().flat_map(|f| &f.values).enumerate() {
        let site = column.origin.item("values", position);
        if let Some(name) = &member.rust_name {
            check_override("rust_name", name, Case::Type, site.clone(), problems);
        }
        let name =
            escape(&member.rust_name.clone().unwrap_or_else(|| words::variant(&member.value)));
        let help =
            format!("name one yourself: `{{ value: {:?}, rust_name: Other }}`", member.value);
        taken.claim(&name, format!("`{}`", member.value), site, &help, problems);
        variants.push(name);
    }
    ColumnNames {
        field: escape(&snake),
        setter: escape_method(&snake, INPUT_METHODS),
        clearer: format!("clear_{}", snake.trim_start_matches('_')),
        constant: escape(&snake.to_ascii_uppercase()),
        enum_type: is_enum.then(|| escape(&format!("{stem}{}", snake.to_upper_camel_case()))),
        variants,
    }
}

fn check_members(entity: &Entity, names: &EntityNames, problems: &mut Problems) {
    const HELP: &str = "give a field a `rust_name`";
    let mut fields = Namespace::new("field");
    let mut methods = Namespace::new("method");
    let mut constants = Namespace::new("constant");
    for (position, (column, names)) in entity.columns.iter().zip(&names.columns).enumerate() {
        // Fields that clash in SQL or JSON have been reported already.
        let is_twin = |other: &Column| {
            other.wire_name == column.wire_name || other.name.eq_ignore_ascii_case(&column.name)
        };
        if entity.columns[..position].iter().any(is_twin) {
            continue;
        }
        let mut claim = |namespace: &mut Namespace, name: &str| {
            let owner = format!("`{}.{}`", entity.name, column.name);
            namespace.claim(name, owner, column.origin.key("name"), HELP, problems)
        };
        if claim(&mut fields, &names.field) && claim(&mut constants, &names.constant) {
            if column.is_insertable() {
                claim(&mut methods, &names.setter);
            }
            if column.is_updatable() && column.nullable {
                claim(&mut methods, &names.clearer);
            }
        }
    }
    for (relation, name) in entity.relations.iter().zip(&names.relations) {
        if entity.position(&relation.name).is_none() {
            let owner = format!("the relation `{}.{}`", entity.name, relation.name);
            constants.claim(
                name,
                owner,
                relation.origin.key("name"),
                "rename the relation",
                problems,
            );
        }
    }
}

fn escape_method(name: &str, taken: &[&str]) -> String {
    if taken.contains(&name) { format!("{name}_") } else { escape(name) }
}

#[derive(Clone, Copy)]
enum Case {
    Type,
    Field,
}

fn check_override(key: &str, name: &str, case: Case, site: Site, problems: &mut Problems) {
    let (fits, example) = match case {
        Case::Type => {
            (name.starts_with(|c: char| c.is_ascii_uppercase()) && !name.contains('_'), "BlogPost")
        }
        Case::Field => (
            !name.contains(|c: char| c.is_ascii_uppercase()) && !name.contains("__"),
            "two_factor_code",
        ),
    };
    if !fits || !is_identifier(name) {
        let message = format!("`{key}` must be a Rust name in the usual case, not `{name}`");
        problems.error(site, message, format!("write it like `{example}`"));
    }
}

/// Names that must differ, each with what claimed it.
struct Namespace {
    what: &'static str,
    owners: HashMap<String, (String, Site)>,
}

impl Namespace {
    fn new(what: &'static str) -> Self {
        Self { what, owners: HashMap::new() }
    }

    /// Returns whether `name` was free.
    fn claim(
        &mut self,
        name: &str,
        owner: String,
        site: Site,
        help: &str,
        problems: &mut Problems,
    ) -> bool {
        match self.owners.get(name) {
            // One thing declared twice is the schema check's to report.
            Some((first, _)) if *first == owner => false,
            Some((first, first_site)) => {
                let message =
                    format!("{first} and {owner} both need the Rust {} `{name}`", self.what);
                problems.error(site, message, help).clashes_with(first_site.clone());
                false
            }
            None => self.owners.insert(name.to_owned(), (owner, site)).is_none(),
        }
    }
}
