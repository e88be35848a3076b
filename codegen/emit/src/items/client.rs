//! Entities as a remote caller sees them. The client's types come from the same emitters.

use entigen_schema::blueprint::Blueprint;
use entigen_schema::decl::{EntityDecl, FieldDecl, FieldType};
use entigen_schema::names::EntityNames;
use entigen_schema::{Column, Entity, Storage};
use proc_macro2::TokenStream;
use quote::quote;

use super::docs::doc;
use super::{EntityItems, Paths, Target, ident};

/// An entity without its hidden fields, its scope, and its relations to entities that are not served.
pub(crate) struct RemoteEntity {
    entity: Entity,
    names: EntityNames,
    value_types: Vec<Option<TokenStream>>,
    relations: Vec<Target>,
}

impl RemoteEntity {
    pub fn all(blueprint: &Blueprint, paths: &Paths) -> Vec<Self> {
        let served = (0..blueprint.schema.entities.len())
            .filter(|at| blueprint.schema.entities[*at].decl.crud);
        served.map(|position| Self::new(blueprint, position, paths)).collect()
    }

    fn new(blueprint: &Blueprint, position: usize, paths: &Paths) -> Self {
        let whole = EntityItems::of(&blueprint.schema, &blueprint.names, position, paths);
        let is_served = |entity: usize| blueprint.schema.entities[entity].decl.crud;
        let mut decl = EntityDecl::new(&whole.entity.name).timestamps(false);
        decl.table = whole.entity.decl.table.clone();
        let mut remote = Self {
            entity: Entity {
                columns: Vec::new(),
                owner: None,
                tenant: None,
                decl,
                ..whole.entity.clone()
            },
            names: EntityNames { columns: Vec::new(), ..whole.names.clone() },
            value_types: Vec::new(),
            relations: Vec::new(),
        };
        for member in whole.members().filter(|member| !member.column.hidden) {
            let mut column =
                Column { field: Some(remote.entity.columns.len()), ..member.column.clone() };
            let mut value_type = member.value_type.clone();
            // Only the kind of value matters on this side: the server holds the rules.
            let key_kind =
                if column.storage == Storage::Int { FieldType::Int } else { FieldType::String };
            let mut field = FieldDecl::new(
                &column.name,
                if column.kind == FieldType::Relation { key_kind } else { column.kind },
            );
            field.required = !column.nullable;
            field.values = whole
                .entity
                .decl
                .fields
                .get(member.column.field.unwrap_or(usize::MAX))
                .map(|f| f.values.clone())
                .unwrap_or_default();
            if column.reference.is_some_and(|reference| !is_served(reference.entity)) {
                (column.kind, column.reference, value_type) =
                    (key_kind, None, paths.plain_type(key_kind));
            }
            remote.entity.decl.fields.push(field);
            remote.entity.columns.push(column);
            remote.names.columns.push(member.names.clone());
            remote.value_types.push(Some(value_type));
        }
        for (relation, target) in whole.entity.relations.iter().zip(whole.relations) {
            let hides_key =
                blueprint.schema.keys_of(whole.entity, relation).iter().any(|key| key.hidden);
            remote.relations.extend((is_served(relation.target) && !hides_key).then_some(target));
        }
        remote
    }

    pub fn items(&self) -> EntityItems<'_> {
        EntityItems {
            entity: &self.entity,
            names: &self.names,
            visibility: quote!(pub),
            value_types: self.value_types.clone(),
            relations: self.relations.clone(),
            is_remote: true,
        }
    }
}

/// A trait called `name` with an accessor for each entity, on the runtime's client.
pub(crate) fn resources(name: &str, entities: &[EntityItems<'_>]) -> TokenStream {
    let name = ident(name);
    let methods = entities.iter().map(|items| {
        let (accessor, model) = (ident(&items.names.accessor), ident(&items.names.model));
        let docs = doc([format!("The rows of `{}` that the caller may reach.", items.entity.name)]);
        quote! {
            #docs
            fn #accessor(&self) -> entigen::client::Repo<#model> {
                self.as_ref().repo()
            }
        }
    });
    quote! {
        #[doc = " The server's entities."]
        pub trait #name: std::convert::AsRef<entigen::client::Client> { #(#methods)* }

        impl #name for entigen::client::Client {}
    }
}
