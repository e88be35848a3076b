//! An entity that a blueprint declares, and a struct that must agree with it.

use entigen_codegen::internal::Target;
use entigen_schema::decl::FieldType;
use entigen_schema::{Column, Link, Problems, Role, Schema, closest, names};
use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::LitStr;
use syn::spanned::Spanned;

use super::attributes::{Key, Value, find};
use super::fields::{Field, without_self};
use super::{Input, Resolved, assert_among, entity_name, enum_values};
use crate::blueprint;
use crate::errors::Errors;

pub(super) fn resolve(input: &mut Input<'_>, path: &Key, errors: &mut Errors) -> Option<Resolved> {
    let (file, span) = path.scalar().unwrap_or((String::new(), path.span));
    let (blueprint, mut assertions) = blueprint::load(&[LitStr::new(&file, span)], errors)?;
    let schema = &blueprint.schema;
    refuse_settings(input, errors);

    let model = input.name.to_string();
    let by_type = || blueprint.names.entities.iter().position(|names| names.model == model);
    let named = find(&input.keys, "name").and_then(Key::scalar);
    let Some(position) = named.as_ref().map_or_else(by_type, |(name, _)| schema.position(name))
    else {
        let (name, span) = named.unwrap_or((names::plural(&model), input.name.span()));
        errors
            .at(span, format!("{file} has no entity `{name}`; {}", closest(&name, schema.names())));
        return None;
    };
    let mut entity = schema.entities[position].clone();
    entity.decl.type_name = Some(model);
    let names = names::entity_names(&entity, &mut Problems::default());

    for field in &mut input.fields {
        // A field may go by the name that the generator would give it.
        if let Some(position) = names
            .columns
            .iter()
            .position(|names| field.ident == names.field)
            .filter(|_| field.keys.is_empty())
        {
            field.column = entity.columns[position].name.clone();
        }
        match entity.position(&field.column) {
            Some(position) => {
                assertions.extend(check_field(field, &entity.columns[position], schema, errors))
            }
            None => {
                let help = closest(&field.column, entity.column_names());
                errors.at(
                    field.ident.span(),
                    format!("`{}` has no field `{}` in {file}; {help}", entity.name, field.column),
                );
            }
        }
    }
    let is_missing = |column: &&Column| {
        column.field.is_some() && input.fields.iter().all(|field| field.column != column.name)
    };
    let missing: Vec<&str> =
        entity.columns.iter().filter(is_missing).map(|column| column.name.as_str()).collect();
    // A misspelt field is missing too, and has been reported.
    if !missing.is_empty()
        && input.fields.iter().all(|field| entity.position(&field.column).is_some())
    {
        errors.at(
            input.name.span(),
            format!(
                "the struct lacks `{}`, which `{}` has in {file}",
                missing.join("`, `"),
                entity.name
            ),
        );
    }

    let listed = listed_relations(input, &entity, errors);
    let mut relations = Vec::new();
    for (relation, constant) in entity.relations.iter().zip(&names.relations) {
        let by_key = |column: usize| {
            input
                .fields
                .iter()
                .find(|field| field.column == entity.columns[column].name)?
                .target
                .clone()
        };
        let model = match (listed.iter().find(|(name, _)| *name == relation.name), relation.link) {
            (Some((_, model)), _) => {
                assertions.extend(assert_entity(
                    model,
                    &schema.entities[relation.target].name,
                    model.span(),
                ));
                Some(model.clone())
            }
            (None, Link::Near(column)) => by_key(column),
            (None, _) => None,
        };
        let (name, constant) = (relation.name.clone(), constant.clone());
        relations.extend(model.map(|model| Target {
            name,
            constant,
            is_many: relation.is_many(),
            model,
        }));
    }
    Some(Resolved { entity, names, relations, arguments: None, assertions })
}

fn refuse_settings(input: &Input<'_>, errors: &mut Errors) {
    let on_struct = input.keys.iter().filter(|key| key.name != "relations");
    for key in on_struct
        .chain(input.fields.iter().flat_map(|field| &field.keys))
        .filter(|key| key.name != "name")
    {
        errors.at(
            key.span,
            format!("the blueprint declares this entity, so `{}` belongs there", key.name),
        );
    }
}

/// The types given in `relations(comments = Comment)`.
fn listed_relations(
    input: &Input<'_>,
    entity: &entigen_schema::Entity,
    errors: &mut Errors,
) -> Vec<(String, TokenStream)> {
    const FORM: &str = "give each relation its type, as in `relations(comments = Comment)`";
    let mut listed = Vec::new();
    for list in input.keys.iter().filter(|key| key.name == "relations") {
        let Value::Map(keys) = &list.value else {
            errors.at(list.span, FORM);
            continue;
        };
        for key in keys {
            let known = || entity.relations.iter().map(|relation| relation.name.as_str());
            match &key.value {
                _ if known().all(|name| name != key.name) => {
                    errors.at(
                        key.span,
                        format!(
                            "`{}` has no relation `{}`; {}",
                            entity.name,
                            key.name,
                            closest(&key.name, known())
                        ),
                    );
                }
                Value::Path(model) => {
                    listed.push((key.name.clone(), without_self(model.clone(), input.name)))
                }
                _ => errors.at(key.span, FORM),
            }
        }
    }
    listed
}

fn assert_entity(model: &TokenStream, name: &str, span: Span) -> TokenStream {
    let (actual, message) = (
        entity_name(model),
        format!("in the blueprint this refers to `{name}`, which `{model}` is not"),
    );
    assert_among(quote!(&[#actual]), quote!(&[#name]), span, &message)
}

/// Reports what is wrong with the field's type, and returns the checks that are left to the compiler.
fn check_field(
    field: &Field,
    column: &Column,
    schema: &Schema,
    errors: &mut Errors,
) -> Option<TokenStream> {
    let wanted = match (column.role, column.reference, &field.target) {
        (Role::Id, ..) => return None,
        (_, Some(reference), Some(target)) => {
            return Some(assert_entity(
                target,
                &schema.entities[reference.entity].name,
                field.type_span,
            ));
        }
        (_, Some(reference), None) => {
            format!("an `Id` of `{}`", schema.entities[reference.entity].name)
        }
        _ if column.kind == FieldType::Enum && field.kind == FieldType::Enum => {
            let (values, actual) = (&column.values, enum_values(field));
            let message = format!(
                "in the blueprint `{}` has exactly the values [{}]",
                column.name,
                values.join(", ")
            );
            let both = quote!(if #actual.len() == [#(#values),*].len() { #actual } else { &[] });
            return Some(assert_among(quote!(&[#(#values),*]), both, field.type_span, &message));
        }
        _ if field.is_i32 && column.kind == FieldType::Int => {
            "of type int, which needs `i64`".to_owned()
        }
        _ if column.kind == FieldType::Relation && field.kind == FieldType::String => return None,
        _ if field.can_hold(column.kind) && field.target.is_none() => return None,
        _ => format!("of type {}", column.kind.as_str()),
    };
    errors.at(field.type_span, format!("in the blueprint `{}` is {wanted}", column.name));
    None
}
