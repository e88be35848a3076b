//! An entity that its struct declares.
//!
//! The attributes are arranged as a blueprint would have them, and go through the same reader and
//! checks. Other entities are types that a macro cannot look into, so here they are stand-ins, and
//! the emitted declaration asks each type for its name.

use entigen_codegen::internal::{EntityItems, Paths, Target};
use entigen_schema::blueprint::attributes::{Scalar, read_entity};
use entigen_schema::decl::{EntityDecl, FieldType, Keyword, RelationKind};
use entigen_schema::names::{self, EntityNames, RustNames};
use entigen_schema::{Entity, Link, Problems, Relation, Severity, check};
use heck::ToSnakeCase;
use proc_macro2::{Span, TokenStream};
use quote::quote;

use super::attributes::{Key, Spans, Value, find, take};
use super::fields::{Field, without_self};
use super::{Input, Resolved, assert_among, entity_name, enum_values};
use crate::errors::Errors;

/// The types that the entity refers to. A stand-in's name holds its position here.
#[derive(Default)]
struct Targets(Vec<TokenStream>);

impl Targets {
    fn name(&mut self, model: &TokenStream) -> String {
        let known = self.0.iter().position(|known| known.to_string() == model.to_string());
        let position = known.unwrap_or_else(|| {
            self.0.push(model.clone());
            self.0.len() - 1
        });
        Self::name_at(position)
    }

    fn name_at(position: usize) -> String {
        format!("entigen_target_{position}")
    }

    fn model(&self, name: &str) -> Option<&TokenStream> {
        self.0.get(name.strip_prefix("entigen_target_")?.parse::<usize>().ok()?)
    }

    /// `message` with the types in place of their stand-ins.
    fn unmask(&self, message: String) -> String {
        let replace = |message: String, (at, model): (usize, &TokenStream)| {
            message.replace(&Self::name_at(at), &model.to_string())
        };
        self.0.iter().enumerate().rev().fold(message, replace)
    }
}

/// The parts of a declaration that only the compiler can fill in.
pub struct Arguments {
    fields: Vec<TokenStream>,
    relation_targets: Vec<TokenStream>,
}

impl Arguments {
    pub fn entity_impl(&self, items: &EntityItems<'_>, paths: &Paths) -> TokenStream {
        let fields = self
            .fields
            .iter()
            .enumerate()
            .map(|(at, arguments)| items.field_decl(at, arguments, paths));
        let relations = items.entity.decl.relations.iter().zip(&self.relation_targets);
        let relations =
            relations.map(|(relation, target)| EntityItems::relation_decl(relation, target, paths));
        items.entity_impl(fields.collect(), relations.collect(), paths)
    }
}

pub(super) fn resolve(input: &mut Input<'_>, errors: &mut Errors) -> Option<Resolved> {
    let (mut targets, mut spans) = (Targets::default(), Spans::default());
    let tree = Value::Map(entity_keys(input, &mut targets, errors));
    let tree = spans.node(&tree, input.name.span(), errors);
    let (checked, problems) =
        read_entity(&tree, |decl, problems| check_alone(decl, &targets, problems));
    // A macro has no way to warn, and a key that does nothing is a mistake.
    for (problem, span) in problems
        .into_iter()
        .filter(|(problem, _)| problem.severity == Severity::Error || problem.rule.is_none())
    {
        let message = targets.unmask(format!("{}; {}", problem.message, problem.help));
        errors.at(span.map_or(input.name.span(), |span| spans.get(span)), message);
    }
    let (entity, names) = checked?;
    let all_names = RustNames { entities: vec![names] };
    let names = all_names.are_usable().then(|| all_names.entities.into_iter().next())??;

    let mut assertions = TokenStream::new();
    let field_arguments = |decl: &entigen_schema::decl::FieldDecl| {
        let (name, field) =
            (&decl.name, input.fields.iter().find(|field| field.column == decl.name)?);
        Some(match decl.kind {
            FieldType::Relation => {
                let target = entity_name(targets.model(decl.to.as_ref()?)?);
                quote!(#name, #target)
            }
            FieldType::Enum => {
                let values = enum_values(field);
                if let Some((default, span)) = find(&field.keys, "default").and_then(Key::scalar) {
                    let message =
                        format!("`{default}` is not a stored value of `{}`", field.value_type);
                    assertions.extend(assert_among(
                        quote!(&[#default]),
                        values.clone(),
                        span,
                        &message,
                    ));
                }
                quote!(#name, #values.iter().copied())
            }
            _ => quote!(#name),
        })
    };
    let arguments = Arguments {
        fields: entity.decl.fields.iter().map(field_arguments).collect::<Option<_>>()?,
        relation_targets: (entity.decl.relations.iter())
            .map(|relation| targets.model(&relation.entity).map(entity_name))
            .collect::<Option<_>>()?,
    };
    let target = |(relation, constant): (&Relation, &String)| {
        let model = targets.0.get(relation.target.checked_sub(1)?)?.clone();
        Some(Target {
            name: relation.name.clone(),
            constant: constant.clone(),
            is_many: relation.is_many(),
            model,
        })
    };
    let relations = entity.relations.iter().zip(&names.relations).filter_map(target).collect();
    Some(Resolved { entity, names, relations, arguments: Some(arguments), assertions })
}

/// What the struct gives with no attributes at all, for when those leave nothing usable.
pub(super) fn stand_in(input: &mut Input<'_>) -> Option<Resolved> {
    input.keys.clear();
    for field in &mut input.fields {
        field.keys.clear();
        field.column = field.ident.to_string().trim_start_matches("r#").to_owned();
    }
    resolve(input, &mut Errors::default())
}

/// Relations whose keys lie in the target are left for the registry to check.
fn check_alone(
    decl: EntityDecl,
    targets: &Targets,
    problems: &mut Problems,
) -> (Entity, EntityNames) {
    let mut own = decl.clone();
    let far: Vec<_> =
        own.relations.extract_if(.., |relation| relation.kind != RelationKind::BelongsTo).collect();
    let stand_ins =
        (0..targets.0.len()).map(|position| EntityDecl::new(Targets::name_at(position)));
    let mut schema = check::schema([own].into_iter().chain(stand_ins).collect(), problems);
    let relations: Vec<_> = far
        .iter()
        .filter_map(|relation| Some((relation, schema.position(&relation.entity)?)))
        .collect();
    let mut entity = schema.entities.swap_remove(0);
    for (relation, target) in relations {
        let (name, origin) = (relation.name.clone(), relation.origin);
        if let Some(flaw) = entigen_schema::ident::flaw(&name) {
            problems.error(
                origin.key("name"),
                format!("relation name `{name}` {flaw}"),
                entigen_schema::ident::mend(&name),
            );
        } else if entity.position(&name).is_some()
            || entity.relations.iter().any(|known| known.name == name)
        {
            problems.error(
                origin.key("name"),
                format!("there is a field or relation called `{name}`"),
                "rename one",
            );
        } else if relation.kind == RelationKind::ManyToMany && relation.through.is_none() {
            problems.error(
                origin.key("name"),
                format!("relation `{name}` needs `through`"),
                "name its pivot table",
            );
        } else {
            entity.relations.push(Relation {
                name,
                kind: relation.kind,
                target,
                link: Link::Far(Entity::ID),
                origin,
            });
        }
    }
    entity.decl = decl;
    let names = names::entity_names(&entity, problems);
    (entity, names)
}

fn entity_keys(input: &Input<'_>, targets: &mut Targets, errors: &mut Errors) -> Vec<Key> {
    let (span, model) = (input.name.span(), input.name.to_string());
    let (mut keys, mut indices, mut relations) = (Vec::new(), Vec::new(), Vec::new());
    for key in &input.keys {
        match (key.name.as_str(), &key.value) {
            ("index", value) => indices.push(value.clone()),
            (kind, Value::Map(own)) if RelationKind::WORDS.contains(&kind) => {
                relations.extend(
                    relation_keys(input, key, own.clone(), targets, errors).map(Value::Map),
                );
            }
            ("fields" | "relations" | "indices" | "type_name" | "endpoints", _) => {
                let help = "use fields of the struct, `index(…)`, `belongs_to(…)`, `has_one(…)`, `has_many(…)` or `many_to_many(…)`";
                errors.at(key.span, format!("`{}` is a key of blueprints only; {help}", key.name));
            }
            _ => keys.push(key.clone()),
        }
    }
    if find(&keys, "name").is_none() {
        // `table = "posts"` names the entity too, as a blueprint's name gives its table.
        let name = match find(&keys, "table").and_then(Key::scalar) {
            Some((table, span)) if table == table.to_snake_case() => {
                take(&mut keys, "table");
                Key::text("name", table, span)
            }
            _ => Key::text("name", names::plural(&model), span),
        };
        keys.push(name);
    }
    let implicit = implicit_columns(&keys);
    let is_declared = |field: &&Field| {
        let is_implicit =
            |(name, kind): &(String, FieldType)| *name == field.column && *kind == field.kind;
        !field.keys.is_empty() || !implicit.iter().any(is_implicit)
    };
    let fields = input
        .fields
        .iter()
        .filter(is_declared)
        .map(|field| Value::Map(field_keys(field, &implicit, targets, errors)));
    let lists = [("fields", fields.collect()), ("relations", relations), ("indices", indices)];
    keys.extend(lists.map(|(name, items)| Key::new(name, span, Value::List(items))));
    keys.push(Key::text("type_name", model, span));
    keys
}

/// The columns that entigen adds. A field with such a name and type, and no attribute, only reads one.
fn implicit_columns(keys: &[Key]) -> Vec<(String, FieldType)> {
    let grouped = find(keys, "scope")
        .and_then(|scope| if let Value::Map(keys) = &scope.value { Some(keys) } else { None });
    let text = |name: &str| {
        find(keys, name)
            .or_else(|| find(grouped?, name))
            .and_then(Key::scalar)
            .map(|(text, _)| text)
    };
    let is = |name: &str, word: &str| text(name).as_deref() == Some(word);
    let has_timestamps = !is("timestamps", "false");
    let has = |name: &str| find(keys, name).is_some() && !is(name, "false");
    let is_versioned = is("kind", "document")
        || ["versioned", "search", "graph", "vector", "subscribe", "live"].into_iter().any(has);
    let columns = [
        (Some("id".to_owned()), FieldType::Relation),
        (text("owner_field"), FieldType::String),
        (
            is("multi_tenant", "true")
                .then(|| text("tenant_field").unwrap_or("tenant_id".to_owned())),
            FieldType::String,
        ),
        (has_timestamps.then(|| "created_at".to_owned()), FieldType::Timestamp),
        (has_timestamps.then(|| "updated_at".to_owned()), FieldType::Timestamp),
        (is("soft_delete", "true").then(|| "deleted_at".to_owned()), FieldType::Timestamp),
        (is_versioned.then(|| "version".to_owned()), FieldType::Int),
    ];
    columns.into_iter().filter_map(|(name, kind)| Some((name?, kind))).collect()
}

fn relation_keys(
    input: &Input<'_>,
    key: &Key,
    mut keys: Vec<Key>,
    targets: &mut Targets,
    errors: &mut Errors,
) -> Option<Vec<Key>> {
    let Some(Key { value: Value::Path(model), span, .. }) = take(&mut keys, "entity") else {
        errors.at(key.span, "a relation needs the type of its target, as in `entity = Comment`");
        return None;
    };
    keys.push(Key::text("entity", targets.name(&without_self(model, input.name)), span));
    keys.push(Key::text("type", &key.name, key.span));
    Some(keys)
}

fn field_keys(
    field: &Field,
    implicit: &[(String, FieldType)],
    targets: &mut Targets,
    errors: &mut Errors,
) -> Vec<Key> {
    let (span, mut keys) = (field.ident.span(), field.keys.clone());
    for name in ["to", "values", "rust_name", "many"] {
        if let Some(key) = take(&mut keys, name) {
            errors.at(
                key.span,
                format!("`{name}` follows from the field's Rust name or type; remove it"),
            );
        }
    }
    if find(&keys, "name").is_none() {
        keys.insert(0, Key::text("name", &field.column, span));
    } else if field.ident != names::escape(&field.column.to_snake_case()) {
        keys.push(Key::text("rust_name", field.ident.to_string().trim_start_matches("r#"), span));
    }

    let is_id = field.column == "id";
    let counts = find(&keys, "auto_generate")
        .and_then(Key::scalar)
        .is_some_and(|(how, _)| how.ends_with("increment"));
    let kind = match field.declared_kind() {
        // A name that we do not know may be an alias.
        Some(kind) if is_id || field.can_hold(kind) || field.kind == FieldType::Enum => kind,
        Some(kind) => {
            let key = take(&mut keys, "type");
            let message =
                format!("a field of type `{}` cannot hold {}", field.value_type, kind.as_str());
            errors.at(key.and_then(|key| key.scalar()).map_or(span, |(_, span)| span), message);
            field.kind
        }
        None if is_id => {
            if counts {
                FieldType::Int
            } else {
                FieldType::String
            }
        }
        None => field.kind,
    };
    if find(&keys, "type").is_none() {
        keys.push(Key::text("type", kind.as_str(), field.type_span));
    }
    match (kind, &field.target) {
        (FieldType::Relation, Some(target)) => {
            keys.push(Key::text("to", targets.name(target), field.type_span))
        }
        // The real values come from the type, and the compiler checks the default against them.
        (FieldType::Enum, _) => {
            let (value, span) =
                find(&keys, "default").and_then(Key::scalar).unwrap_or(("value".to_owned(), span));
            keys.push(Key::new(
                "values",
                span,
                Value::List(vec![Value::Scalar(value, Scalar::Text, span)]),
            ));
        }
        _ => {}
    }
    let is_filled = find(&keys, "auto_generate").is_some()
        || implicit.iter().any(|(name, kind)| {
            *name == field.column && (*kind != FieldType::Timestamp || field.kind == *kind)
        });
    if !field.is_optional && !is_filled && find(&keys, "required").is_none() {
        keys.push(Key::flag("required", field.type_span));
    }
    if field.is_i32 {
        keep_within_i32(&mut keys, span, errors);
    }
    keys
}

/// A map could otherwise store a number that the struct cannot read.
fn keep_within_i32(keys: &mut Vec<Key>, span: Span, errors: &mut Errors) {
    for (name, limit) in [("min", i32::MIN), ("max", i32::MAX)] {
        match find(keys, name).and_then(Key::scalar) {
            Some((text, span)) if text.parse::<i64>().is_ok() && text.parse::<i32>().is_err() => {
                errors.at(span, format!("`{name}` is beyond what an `i32` holds; use `i64`"));
            }
            Some(_) => {}
            None => keys.push(Key::text(name, limit.to_string(), span)),
        }
    }
}
