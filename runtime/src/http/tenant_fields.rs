//! What the schemas of OpenAPI and MCP show of a tenant's extensible fields.

use std::collections::BTreeMap;
use std::sync::Arc;

use entigen_schema::{Column, Entity};
use serde_json::json;

use super::server::Server;
use super::{Caller, schemas};
use crate::engine::{Owner, View};
use crate::extensible::{BagKey, Definitions};
use crate::{Json, Result};

/// What a schema describes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shape {
    Row,
    New,
    Patch,
}

/// One caller's registries, by the name of their entity.
#[derive(Default)]
pub(super) struct TenantFields(BTreeMap<String, Arc<Definitions>>);

impl TenantFields {
    pub async fn load(server: &Server, caller: &Caller) -> Result<Self> {
        let (session, mut fields) =
            (caller.session(&server.db).with_owner(Owner::Any), Self::default());
        for (position, entity) in
            server.schema().entities.iter().enumerate().filter(|(_, entity)| entity.has_bags())
        {
            if let Ok(table) = session.table(position, View::Public) {
                fields.0.insert(entity.name.clone(), table.definitions().await?);
            }
        }
        Ok(fields)
    }

    /// Gives the bags in `schema`, an object of the entity's columns, their keys.
    pub fn add_to<'a>(
        &self,
        schema: &mut Json,
        entity: &'a Entity,
        shape: Shape,
        name: impl Fn(&'a Column) -> &'a str,
    ) {
        let Some(definitions) = self.0.get(&entity.name) else {
            return;
        };
        for bag in entity.bags() {
            let keys = definitions.of(bag);
            let is_required = |key: &BagKey| shape == Shape::New && key.definition.required;
            let mut own = schemas::object(keys.iter().map(|key| {
                (key.definition.key.as_str(), key_schema(key, shape), is_required(key))
            }));
            let Some(place) = schema["properties"].get_mut(name(bag)) else {
                continue;
            };
            for part in ["properties", "required"] {
                place[part] = own[part].take();
            }
            // A stored row may have keys that are no longer defined, and a patch may remove them.
            if shape == Shape::New {
                place["additionalProperties"] = false.into();
            }
            // Null would clear the required keys too.
            if shape != Shape::Row && keys.iter().any(|key| key.definition.required) {
                place["type"] = "object".into();
            }
            if let Json::Array(required) = &mut schema["required"]
                && keys.iter().any(|key| is_required(key))
                && !required.contains(&name(bag).into())
            {
                required.push(name(bag).into());
            }
        }
    }
}

fn key_schema(key: &BagKey, shape: Shape) -> Json {
    let mut schema = if shape == Shape::Row {
        schemas::output(&key.column)
    } else {
        schemas::input(&key.column, false)
    };
    if let Json::Object(schema) = &mut schema {
        schema.remove("description");
        schema.extend(key.definition.label.iter().map(|label| ("title".to_owned(), json!(label))));
        if !key.allowed.is_empty() && shape != Shape::Row {
            let allowed = key
                .allowed
                .iter()
                .map(|value| json!(value))
                .chain(key.column.nullable.then_some(Json::Null));
            schema.insert("enum".to_owned(), allowed.collect());
        }
    }
    schema
}
