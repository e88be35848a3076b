//! The Rust items of an entity, as tokens. Generated files and the macros both get them here.

mod client;
mod columns;
mod declaration;
mod docs;
mod handles;
mod inputs;
mod model;
mod paths;

pub(crate) use client::{RemoteEntity, resources};
pub(crate) use declaration::{app, seeds};
use entigen_schema::decl::FieldType;
use entigen_schema::names::{ColumnNames, EntityNames, RustNames};
use entigen_schema::{Column, Entity, Role, Schema};
pub use handles::{repositories, subscriptions};
pub use model::enumeration;
pub use paths::Paths;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};

/// One entity with all that its items need: nothing here looks at any other entity.
pub struct EntityItems<'a> {
    /// The entity.
    pub entity: &'a Entity,
    /// Its names.
    pub names: &'a EntityNames,
    /// The visibility of its types.
    pub visibility: TokenStream,
    /// For each column, the type of its values, or `None` to leave the column out.
    pub value_types: Vec<Option<TokenStream>>,
    /// Its relations.
    pub relations: Vec<Target>,
    /// Whether these are the client's types, which cannot write or query all that they read.
    pub is_remote: bool,
}

/// A relation, as its constant needs it.
#[derive(Clone)]
pub struct Target {
    /// The declared name.
    pub name: String,
    /// The name of the constant.
    pub constant: String,
    /// Whether it loads a list.
    pub is_many: bool,
    /// The type of the related rows.
    pub model: TokenStream,
}

impl<'a> EntityItems<'a> {
    /// The entity at `position` of a blueprint.
    pub fn of(schema: &'a Schema, names: &'a RustNames, position: usize, paths: &Paths) -> Self {
        let (entity, own) = (&schema.entities[position], &names.entities[position]);
        let model = |position: usize| {
            let model = ident(&names.entities[position].model);
            quote!(#model)
        };
        let value_type = |(column, names): (&Column, &ColumnNames)| {
            let id_of = (column.role == Role::Id)
                .then_some(position)
                .or(column.reference.map(|r| r.entity));
            Some(match (id_of, &names.enum_type) {
                (Some(entity), _) => {
                    let (id, model) = (paths.get("Id"), model(entity));
                    quote!(#id<#model>)
                }
                (None, Some(name)) => ident(name).into_token_stream(),
                (None, None) => paths.plain_type(column.kind),
            })
        };
        let target = |(relation, constant): (&entigen_schema::Relation, &String)| Target {
            name: relation.name.clone(),
            constant: constant.clone(),
            is_many: relation.is_many(),
            model: model(relation.target),
        };
        Self {
            entity,
            names: own,
            visibility: quote!(pub),
            is_remote: false,
            value_types: entity.columns.iter().zip(&own.columns).map(value_type).collect(),
            relations: entity.relations.iter().zip(&own.relations).map(target).collect(),
        }
    }

    /// `Debug` for the struct `name`, with the values of hidden fields left out.
    fn debug_binding<'m>(
        name: &Ident,
        members: impl Iterator<Item = Member<'m>>,
        paths: &Paths,
    ) -> TokenStream {
        let v1 = paths.get("v1");
        let fields = members.map(|member| {
            let field = member.field();
            if member.is_secret() { quote!(hidden(#field)) } else { quote!(#field) }
        });
        quote!(#v1::debug!(#name, [#(#fields),*]);)
    }

    /// What gives the struct `name` its `Debug`: a derive, or else a binding that follows it.
    fn debug(
        name: &Ident,
        members: &[Member<'_>],
        paths: &Paths,
    ) -> (Option<TokenStream>, Option<TokenStream>) {
        if members.iter().any(|member| member.is_secret()) {
            (None, Some(Self::debug_binding(name, members.iter().copied(), paths)))
        } else {
            (Some(quote!(Debug,)), None)
        }
    }

    fn writable_members(&self) -> impl Iterator<Item = Member<'_>> {
        self.members().filter(|member| !(self.is_remote && member.column.read_only))
    }

    fn members(&self) -> impl Iterator<Item = Member<'_>> {
        let columns = self.entity.columns.iter().zip(&self.names.columns).zip(&self.value_types);
        columns.filter_map(|((column, names), value_type)| {
            Some(Member { column, names, value_type: value_type.as_ref()? })
        })
    }
}

/// A column that has a place in the entity's structs.
#[derive(Clone, Copy)]
struct Member<'a> {
    column: &'a Column,
    names: &'a ColumnNames,
    value_type: &'a TokenStream,
}

impl Member<'_> {
    fn field(self) -> Ident {
        ident(&self.names.field)
    }

    /// Whether it was declared as hidden. The owner and the time of deletion are hidden from JSON
    /// by default, and are no secrets.
    fn is_secret(self) -> bool {
        self.column.hidden && self.column.field.is_some()
    }

    /// The field as the runtime's macros list it.
    fn binding(self, paths: &Paths) -> TokenStream {
        let (field, column) = (self.field(), &self.column.name);
        let column = (self.names.field != *column).then(|| quote!(as #column));
        // A derive cannot be sure that what it takes for an enum is one.
        let unsure =
            (paths.is_absolute() && self.column.kind == FieldType::Enum).then(|| quote!(: unsure));
        quote!(#field #column #unsure)
    }

    /// The type of a parameter that takes a value, and the expression that converts it.
    fn parameter(self, paths: &Paths) -> (TokenStream, TokenStream) {
        use FieldType::{File, Image, Relation, String, Text};
        let (field, value_type) = (self.field(), self.value_type);
        let is_owned_text = matches!(self.column.kind, String | Text | Image | File | Relation);
        if is_owned_text || self.column.reference.is_some() || self.column.role == Role::Id {
            let into = paths.get("Into");
            (quote!(impl #into<#value_type>), quote!(#field.into()))
        } else {
            (quote!(#value_type), quote!(#field))
        }
    }
}

/// `name` has passed the naming checks, so it is an identifier.
fn ident(name: &str) -> Ident {
    match name.strip_prefix("r#") {
        Some(keyword) => Ident::new_raw(keyword, Span::call_site()),
        None => Ident::new(name, Span::call_site()),
    }
}
