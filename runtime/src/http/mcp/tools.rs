//! MCP tools. Each call takes a permit, as a REST request does.

use std::collections::BTreeMap;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use axum::http::request::Parts;
use entigen_schema::{Column, Entity, ROUNDED_NUMBER, Storage};
use futures_util::FutureExt;
use rmcp::model::{
    CallToolRequestParams, CallToolResponse, CallToolResult, Implementation, ListToolsResult,
    PaginatedRequestParams, ServerCapabilities, ServerConfig, Tool, ToolAnnotations,
};
use rmcp::service::RequestContext;
use rmcp::{ErrorData, RoleServer, ServerHandler};
use serde_json::json;

use super::messages;
use crate::http::body;
use crate::http::gate::Operation;
use crate::http::operations::Permit;
use crate::http::params::{Pairs, RESERVED};
use crate::http::rest::Action;
use crate::http::server::{Server, identifier};
use crate::http::tenant_fields::{Shape, TenantFields};
use crate::http::{ApiError, Caller, Reply, schemas};
use crate::{Error, Json, Record, Result};

const EXPECTED: &str = "expected_version";
const VERBS: [(&str, Action); 5] = [
    ("list", Action::List),
    ("get", Action::Get),
    ("create", Action::Create),
    ("update", Action::Update),
    ("delete", Action::Delete),
];

#[derive(Clone)]
pub(in crate::http) struct Tools {
    pub server: Arc<Server>,
    /// Over HTTP it comes with each request instead.
    pub caller: Option<Arc<Caller>>,
}

#[derive(Clone, Copy)]
enum Kind {
    Entity(usize, Action),
    Endpoint(usize),
}

fn declared(column: &Column) -> &str {
    &column.name
}

/// For a fault outside any tool. What goes wrong in a tool is a result, which a model gets to see.
fn failure(error: &ApiError) -> ErrorData {
    ErrorData::internal_error(
        format!("{}: {}", error.status().as_u16(), error.body()),
        Some(error.body()),
    )
}

fn refusal(error: &ApiError) -> CallToolResponse {
    CallToolResult::structured_error(error.body()).into()
}

/// Whether a tool takes the version that the row must have, as REST takes `If-Match`.
fn takes_version(entity: &Entity, action: Action) -> bool {
    matches!(action, Action::Update | Action::Delete)
        && entity.version.is_some()
        && entity.position_by_any_spelling(EXPECTED).is_none()
}

fn text(json: &Json) -> String {
    json.as_str().map_or_else(|| json.to_string(), str::to_owned)
}

/// Arguments as the query string that says the same.
fn query(arguments: BTreeMap<String, Json>) -> Reply<Pairs> {
    let mut pairs = Pairs::new();
    for (key, value) in arguments {
        let is_setting = RESERVED.contains(&key.as_str());
        match (&value, key.strip_suffix("_in")) {
            (Json::Null, _) if is_setting => {}
            (Json::Array(values), Some(field)) => {
                pairs.push((
                    "where".to_owned(),
                    json!({ "field": field, "op": "in", "values": values }).to_string(),
                ));
            }
            (Json::Null | Json::Array(_) | Json::Object(_), _)
                if key != "where" && key != "include" =>
            {
                return Err(ApiError::bad_request(format!(
                    "`{key}` takes a string, a number or a boolean"
                )));
            }
            _ => pairs.push((key, text(&value))),
        }
    }
    Ok(pairs)
}

impl Tools {
    fn caller(&self, context: &RequestContext<RoleServer>) -> Arc<Caller> {
        let from_request =
            || context.extensions.get::<Parts>()?.extensions.get::<Arc<Caller>>().cloned();
        self.caller.clone().or_else(from_request).unwrap_or_default()
    }

    /// The same tools, and those of dynamic entities as the database has them now.
    async fn reloaded(&self) -> Result<Self, ErrorData> {
        let server = self.server.reloaded().await.map_err(|error| failure(&error.into()))?;
        Ok(Self { server, caller: self.caller.clone() })
    }

    /// The tools that `caller` may use. For them there are no others.
    fn available(&self, caller: &Caller) -> Vec<(String, Kind)> {
        let (server, mut tools) = (&*self.server, Vec::new());
        for (position, entity) in
            server.schema().entities.iter().enumerate().filter(|(_, entity)| entity.decl.mcp)
        {
            let allowed =
                VERBS.iter().filter(|(_, action)| caller.may(action.operation(), entity).is_ok());
            tools.extend(allowed.map(|(verb, action)| {
                (format!("{}_{verb}", identifier(&entity.name)), Kind::Entity(position, *action))
            }));
        }
        let endpoints =
            server.endpoints.iter().enumerate().filter(|(_, endpoint)| {
                endpoint.is_tool && endpoint.admits(server, caller).is_ok()
            });
        tools.extend(endpoints.map(|(nth, endpoint)| (endpoint.name.clone(), Kind::Endpoint(nth))));
        tools
    }

    fn describe(&self, name: String, kind: Kind, fields: &TenantFields) -> Tool {
        let server = &*self.server;
        let as_map = |schema: Json| {
            Arc::new(if let Json::Object(map) = schema { map } else { Record::new() })
        };
        let (position, action) = match kind {
            Kind::Entity(position, action) => (position, action),
            Kind::Endpoint(nth) => {
                let endpoint = &server.endpoints[nth];
                let params = endpoint
                    .params
                    .iter()
                    .map(|name| (name.as_str(), json!({ "type": "string" }), true));
                let input = schemas::object(params.chain(schemas::writable(
                    endpoint.input.as_deref().unwrap_or_default(),
                    true,
                    declared,
                )));
                let description = endpoint
                    .description
                    .clone()
                    .unwrap_or_else(|| format!("{} {}", endpoint.method, endpoint.path));
                let mut tool = Tool::new(name, description, as_map(input));
                tool.output_schema = endpoint
                    .output
                    .as_ref()
                    .map(|columns| as_map(schemas::declared_output(server, columns)));
                return tool.with_annotations(ToolAnnotations::new().read_only(endpoint.reads));
            }
        };
        let entity = server.entity(position);
        let (summary, params) = match action {
            Action::List => ("Lists rows of", schemas::list_params(server, entity, declared)),
            Action::Get => ("Gets one row of", schemas::get_params(entity)),
            Action::Create => ("Creates a row of", Vec::new()),
            Action::Update => ("Changes the given fields in one row of", Vec::new()),
            _ => ("Deletes one row of", Vec::new()),
        };
        let id = (!matches!(action, Action::List | Action::Create))
            .then(|| ("id", schemas::kind(entity.id()), true));
        let written = if matches!(action, Action::Create | Action::Update) {
            entity.columns.as_slice()
        } else {
            &[]
        };
        let properties = params.iter().map(|(name, schema)| (name.as_str(), schema.clone(), false));
        let version =
            json!({ "type": "integer", "description": "Fails unless the row has this version." });
        let version = takes_version(entity, action).then_some((EXPECTED, version, false));
        let mut input =
            schemas::object(properties.chain(id).chain(version).chain(schemas::writable(
                written,
                action == Action::Create,
                declared,
            )));
        if !written.is_empty() {
            fields.add_to(
                &mut input,
                entity,
                if action == Action::Create { Shape::New } else { Shape::Patch },
                declared,
            );
        }
        let annotations = ToolAnnotations::new()
            .read_only(action.operation() == Operation::Read)
            .destructive(matches!(action, Action::Update | Action::Delete));
        Tool::new(name, format!("{summary} `{}`.", entity.name), as_map(input))
            .with_annotations(annotations)
    }

    /// Of the arguments whose numbers were rounded on their way here, only floats may be used.
    fn refuse_rounded<'a>(
        &self,
        kind: Kind,
        mut names: impl Iterator<Item = &'a str>,
    ) -> Reply<()> {
        let (columns, vector) = match kind {
            Kind::Entity(position, _) => {
                let entity = self.server.entity(position);
                (entity.columns.as_slice(), entity.vector_column())
            }
            Kind::Endpoint(nth) => {
                (self.server.endpoints[nth].input.as_deref().unwrap_or_default(), None)
            }
        };
        let takes_floats = |name: &str| {
            columns.iter().enumerate().any(|(position, column)| {
                (column.name == name || column.wire_name == name)
                    && !column.hidden
                    && (column.storage == Storage::Float || vector == Some(position))
            })
        };
        match names.find(|name| !takes_floats(name)) {
            Some(name) => Err(Error::invalid(name, ROUNDED_NUMBER).into()),
            None => Ok(()),
        }
    }

    async fn run(&self, caller: Arc<Caller>, kind: Kind, arguments: Record) -> Reply<Json> {
        let server = &*self.server;
        let mut object: BTreeMap<String, Json> = arguments.into_iter().collect();
        let (position, action) = match kind {
            Kind::Entity(position, action) => (position, action),
            Kind::Endpoint(nth) => {
                let endpoint = &server.endpoints[nth];
                let given = object.iter().filter(|(_, value)| !value.is_null());
                let params: BTreeMap<_, _> =
                    given.map(|(key, value)| (key.clone(), text(value))).collect();
                if let Some(missing) =
                    endpoint.params.iter().find(|name| !params.contains_key(*name))
                {
                    return Err(ApiError::bad_request(format!(
                        "the parameter `{missing}` is missing"
                    )));
                }
                return endpoint.call(server, caller, params, &object).await;
            }
        };
        let mut permit = Permit::new(server, caller, position, action.operation())?;
        if takes_version(permit.entity, action) {
            let given = object.remove(EXPECTED).filter(|given| !given.is_null());
            permit.expected = given.map(|given| Vec::from_iter(text(&given).parse().ok()));
        }
        let answer = match action {
            Action::List => permit.list(&query(object)?).await?,
            Action::Create => permit.create(body::draft(permit.entity, &object, true)?).await?.json,
            _ => {
                let id = body::id(object.remove("id"))?;
                match action {
                    Action::Get => permit.get(id, &query(object)?).await?.json,
                    Action::Update => {
                        permit.update(&id, body::draft(permit.entity, &object, false)?).await?.json
                    }
                    _ => return Ok(json!({ "deleted": true, "id": permit.delete(id).await? })),
                }
            }
        };
        permit.parse(&answer)
    }
}

impl ServerHandler for Tools {
    fn get_info(&self) -> ServerConfig {
        let name = self.server.app.name.as_deref().unwrap_or("entigen");
        ServerConfig::new(ServerCapabilities::builder().enable_tools().build())
            .with_server_info(Implementation::new(name, env!("CARGO_PKG_VERSION")))
    }

    async fn list_tools(
        &self,
        _: Option<PaginatedRequestParams>,
        context: RequestContext<RoleServer>,
    ) -> Result<ListToolsResult, ErrorData> {
        let (caller, now) = (self.caller(&context), self.reloaded().await?);
        let fields = TenantFields::load(&now.server, &caller)
            .await
            .map_err(|error| failure(&error.into()))?;
        let tools = now
            .available(&caller)
            .into_iter()
            .map(|(name, kind)| now.describe(name, kind, &fields));
        // The list depends on who asks, so no cache may share it.
        Ok(ListToolsResult::with_all_items(tools.collect())
            .with_ttl_ms(0)
            .with_cache_scope(rmcp::model::CacheScope::Private))
    }

    async fn call_tool(
        &self,
        request: CallToolRequestParams,
        context: RequestContext<RoleServer>,
    ) -> Result<CallToolResponse, ErrorData> {
        let (caller, now) = (self.caller(&context), self.reloaded().await?);
        let tool = now.available(&caller).into_iter().find(|(name, _)| *name == request.name);
        let unknown = || {
            ErrorData::invalid_params(
                "unknown tool; `tools/list` gives those that you may call",
                None,
            )
        };
        let (_, kind) = tool.ok_or_else(unknown)?;
        if let Err(error) = now.refuse_rounded(kind, messages::rounded_arguments(&context.meta)) {
            return Ok(refusal(&error));
        }
        // A call runs in a task of its own, out of reach of the router's guards.
        let call = AssertUnwindSafe(now.run(caller, kind, request.arguments.unwrap_or_default()))
            .catch_unwind();
        let call = call.map(|outcome| outcome.unwrap_or_else(|_| Err(ApiError::internal())));
        match crate::http::routes::within(self.server.limits.timeout, call).await.flatten() {
            Ok(answer @ Json::Object(_)) => Ok(CallToolResult::structured(answer).into()),
            Ok(answer) => Ok(CallToolResult::success(vec![rmcp::model::ContentBlock::text(
                answer.to_string(),
            )])
            .into()),
            Err(error) => Ok(refusal(&error)),
        }
    }
}
