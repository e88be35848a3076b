//! What templates see. Users' templates rely on these names.

use entigen_schema::blueprint::Blueprint;
use entigen_schema::names::{REPOSITORIES, SUBSCRIPTIONS};
use entigen_schema::{Column, DefaultValue, Relation};
use minijinja::value::Serde;
use minijinja::{Value, context};
use proc_macro2::TokenStream;

use crate::items::{self, EntityItems, Paths, RemoteEntity};

pub(super) fn of<'a>(blueprint: &Blueprint, outputs: impl Iterator<Item = &'a str>) -> Value {
    let (schema, paths) = (&blueprint.schema, &Paths::beside(&blueprint.names));
    let items: Vec<EntityItems<'_>> = (0..schema.entities.len())
        .map(|position| EntityItems::of(schema, &blueprint.names, position, paths))
        .collect();
    let models: Vec<TokenStream> = items.iter().map(|items| items.models(paths)).collect();
    let columns: Vec<TokenStream> = items.iter().map(|items| items.columns(paths)).collect();
    let declarations: Vec<TokenStream> =
        items.iter().map(|items| items.declaration(paths)).collect();
    let repositories = items::repositories(REPOSITORIES, &items, paths);
    let subscriptions = items::subscriptions(SUBSCRIPTIONS, &items, paths);
    let seeds = items::seeds(schema, &blueprint.seeds, paths);

    let settings = blueprint.app.decl();
    let app = items::app(&settings, paths);

    let entities = items.iter().enumerate().map(|(position, items)| {
        let code = context! {
            models => models[position].to_string(),
            columns => columns[position].to_string(),
            declaration => declarations[position].to_string(),
        };
        entity(blueprint, items, code)
    });
    let modules = outputs.filter_map(|name| {
        name.strip_suffix(".rs").filter(|stem| *stem != "mod" && !stem.contains('/'))
    });
    let needs_owner =
        blueprint.seeds.iter().any(|seed| schema.entities[seed.entity].owner.is_some());
    context! {
        app => context! { api_prefix => settings.api_prefix, name => settings.name, description => settings.description },
        auto_migrate => !blueprint.app.migrates_explicitly,
        seed_owner => blueprint.app.admin.seed_email.clone().filter(|_| needs_owner),
        modules => modules.map(entigen_schema::names::escape).collect::<Value>(),
        entities => entities.collect::<Value>(),
        code => context! {
            repositories => repositories.to_string(),
            subscriptions => subscriptions.to_string(),
            seeds => seeds.to_string(),
            app => app.to_string(),
            client => client(blueprint, paths),
            imports => context! {
                models => paths.imports(&models).to_string(),
                columns => paths.imports(&columns).to_string(),
                repo => paths.imports([&repositories]).to_string(),
                events => paths.imports([&subscriptions]).to_string(),
                register => paths.imports(declarations.iter().chain([&seeds, &app])).to_string(),
            },
        },
    }
}

fn client(blueprint: &Blueprint, paths: &Paths) -> Value {
    let remote = RemoteEntity::all(blueprint, paths);
    let items: Vec<EntityItems<'_>> = remote.iter().map(RemoteEntity::items).collect();
    let models: TokenStream =
        items.iter().flat_map(|items| [items.models(paths), items.declaration(paths)]).collect();
    let columns: TokenStream = items.iter().map(|items| items.columns(paths)).collect();
    let with_imports = |code: &TokenStream| context! { imports => paths.imports([code]).to_string(), items => code.to_string() };
    context! {
        models => with_imports(&models),
        columns => with_imports(&columns),
        repositories => items::resources(REPOSITORIES, &items).to_string(),
    }
}

fn entity(blueprint: &Blueprint, items: &EntityItems<'_>, code: Value) -> Value {
    let (entity, names) = (items.entity, items.names);
    let column_name =
        |position: Option<usize>| position.map(|position| entity.columns[position].name.clone());
    let field = |(position, column): (usize, &Column)| {
        let default = column.default.as_ref().map(|default| match default {
            DefaultValue::Literal(value) => value.clone().into_json(),
            DefaultValue::Now => "now()".into(),
            DefaultValue::Id | DefaultValue::Sql(_) => serde_json::Value::Null,
        });
        context! {
            name => column.name.clone(),
            type => column.kind.as_str(),
            rust_name => names.columns[position].field.clone(),
            rust_type => items.value_types[position].as_ref().map(|tokens| tokens.to_string().replace(' ', "")),
            constant => names.columns[position].constant.clone(),
            required => !column.nullable,
            unique => column.unique,
            hidden => column.hidden,
            read_only => column.read_only || !column.is_insertable(),
            default => Value::from(Serde(&default)),
            values => column.values.clone(),
        }
    };
    let relation = |(relation, constant): (&Relation, &String)| {
        context! {
            name => relation.name.clone(),
            type => relation.kind.as_str(),
            entity => blueprint.schema.entities[relation.target].name.clone(),
            constant => constant.clone(),
        }
    };
    context! {
        name => entity.name.clone(),
        table => entity.table.clone(),
        model => names.model.clone(),
        new => names.new.clone(),
        patch => names.patch.clone(),
        accessor => names.accessor.clone(),
        owner_field => column_name(entity.owner),
        tenant_field => column_name(entity.tenant),
        soft_delete => entity.deleted_at.is_some(),
        properties => Value::from(Serde(&entity.decl.properties)),
        fields => entity.columns.iter().enumerate().map(field).collect::<Value>(),
        relations => entity.relations.iter().zip(&names.relations).map(relation).collect::<Value>(),
        code,
    }
}
