//! `#[derive(Entity)]`.

mod attributes;
mod checked;
mod declared;
mod fields;

use attributes::Key;
use entigen_codegen::internal::{EntityItems, Paths, Target, repositories, subscriptions};
use entigen_schema::names::EntityNames;
use entigen_schema::{Entity, Role};
use fields::Field;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Data, DeriveInput, Fields};

use crate::errors::Errors;

/// The struct, with its attributes parsed.
struct Input<'a> {
    name: &'a Ident,
    keys: Vec<Key>,
    fields: Vec<Field>,
}

/// An entity, from either source, and what remains to be emitted for it.
struct Resolved {
    entity: Entity,
    names: EntityNames,
    relations: Vec<Target>,
    /// For each declared field, the arguments of its constructor; `None` to take the declaration
    /// as it stands.
    arguments: Option<declared::Arguments>,
    /// Checks that only the compiler can make.
    assertions: TokenStream,
}

pub fn expand(derive: &DeriveInput) -> TokenStream {
    let mut errors = Errors::default();
    let named = match &derive.data {
        Data::Struct(syn::DataStruct { fields: Fields::Named(named), .. })
            if derive.generics.params.is_empty() =>
        {
            named
        }
        _ => {
            errors.at(
                derive.ident.span(),
                "`Entity` needs a struct with named fields and no generics",
            );
            return errors.before(TokenStream::new());
        }
    };
    let mut input = Input {
        name: &derive.ident,
        keys: attributes::parse(&derive.attrs, &mut errors),
        fields: named
            .named
            .iter()
            .filter_map(|field| Field::new(field, &derive.ident, &mut errors))
            .collect(),
    };
    let with_serde = attributes::take(&mut input.keys, "serde").is_some();
    let with_debug = attributes::take(&mut input.keys, "debug").is_some();
    let resolved = match attributes::take(&mut input.keys, "blueprint") {
        Some(path) => checked::resolve(&mut input, &path, &mut errors),
        None => declared::resolve(&mut input, &mut errors),
    };
    let Some(mut resolved) = resolved.or_else(|| declared::stand_in(&mut input)) else {
        return errors.before(TokenStream::new());
    };
    if errors.is_empty() {
        check_fields(&input, &resolved.entity, &mut errors);
    }
    let option =
        if errors.is_empty() { (!with_serde).then_some("without_serde") } else { Some("broken") };
    let code = emit(&input, &mut resolved, derive.vis.to_token_stream(), option, with_debug);
    errors.before(code)
}

/// What must hold of the struct, wherever its declaration came from.
fn check_fields(input: &Input<'_>, entity: &Entity, errors: &mut Errors) {
    if !input.fields.iter().any(|field| field.column == "id") {
        errors.at(input.name.span(), format!("an entity needs the field `id: Id<{}>`", input.name));
    }
    for field in &input.fields {
        let Some(column) = entity.position(&field.column).map(|position| &entity.columns[position])
        else {
            continue;
        };
        let name = &column.name;
        if column.role == Role::Id && (field.is_optional || !field.refers_to(input.name)) {
            errors.at(field.type_span, format!("the id must be of type `Id<{}>`", input.name));
        } else if column.nullable && !field.is_optional {
            errors.at(
                field.type_span,
                format!("`{name}` may be null, so its type must be an `Option`"),
            );
        } else if !column.nullable && field.is_optional {
            errors.at(
                field.type_span,
                format!("`{name}` is never null, so its type must not be an `Option`"),
            );
        }
    }
}

fn emit(
    input: &Input<'_>,
    resolved: &mut Resolved,
    visibility: TokenStream,
    option: Option<&str>,
    with_debug: bool,
) -> TokenStream {
    let (paths, model) = (&Paths::absolute(), input.name);
    let Resolved { entity, names, relations, arguments, assertions } = resolved;
    let field_of = |name: &str| input.fields.iter().find(|field| field.column == name);
    let mut value_types = Vec::new();
    for (column, names) in entity.columns.iter().zip(&mut names.columns) {
        let field = field_of(&column.name);
        if let Some(field) = field {
            names.field = field.ident.to_string();
        }
        // Implicit columns get their constants even where the struct leaves them out.
        value_types.push(match field {
            _ if column.role == Role::Id => Some(quote!(::entigen::Id<#model>)),
            Some(field) => Some(field.value_type.clone()),
            None => column.field.is_none().then(|| paths.plain_type(column.kind)),
        });
    }
    let items = EntityItems {
        entity,
        names,
        visibility,
        value_types,
        relations: std::mem::take(relations),
        is_remote: false,
    };
    let declaration = match arguments {
        Some(arguments) => arguments.entity_impl(&items, paths),
        None => items.declaration(paths),
    };
    let binding = items.model_binding(|column| field_of(&column.name).is_some(), option, paths);
    let debug =
        with_debug.then(|| items.model_debug(|column| field_of(&column.name).is_some(), paths));
    let (inputs, columns) = (items.inputs(paths), items.columns(paths));
    let items = std::slice::from_ref(&items);
    let repository = repositories(&format!("{model}RepoExt"), items, paths);
    let events = subscriptions(&format!("{model}EventsExt"), items, paths);
    quote!(#declaration #binding #debug #inputs #columns #repository #events #assertions)
}

/// Fails to compile at `span`, with `message`, unless each of `wanted` is among `values`.
fn assert_among(
    wanted: TokenStream,
    values: TokenStream,
    span: Span,
    message: &str,
) -> TokenStream {
    quote_spanned! {span=>
        const _: () = ::core::assert!(::entigen::v1::private::all_among(#wanted, #values), "{}", #message);
    }
}

fn enum_values(field: &Field) -> TokenStream {
    let value_type = &field.value_type;
    quote_spanned!(field.type_span=> <#value_type as ::entigen::v1::private::FieldValue>::VALUES)
}

fn entity_name(model: &TokenStream) -> TokenStream {
    quote_spanned!(model.span()=> <#model as ::entigen::Entity>::ENTITY)
}
