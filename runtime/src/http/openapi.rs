//! The OpenAPI 3.1 document, made from the same lists as the routes.

use entigen_schema::Entity;
use serde_json::{Map, json};

use super::endpoint::Mounted;
use super::extensible;
use super::gate::Operation;
use super::rest::{self, Action};
use super::server::{Server, identifier};
use super::tenant_fields::{Shape, TenantFields};
use super::{Caller, descriptors, files, schemas};
use crate::Json;

/// The whole document or, for a caller, the part that they may use.
pub(super) fn document(server: &Server, caller: Option<&Caller>, fields: &TenantFields) -> Json {
    let spec = Spec { server, caller, fields };
    let (mut paths, mut components) = (json!({}), shared_schemas());
    for (position, entity) in server.schema().entities.iter().enumerate() {
        let routes: Vec<_> = rest::routes(entity)
            .filter(|route| spec.allows(route.action.operation(), entity))
            .collect();
        if !routes.is_empty() {
            components.extend(spec.entity_schemas(entity, &routes));
        }
        for route in routes {
            let path = format!("{}{}", server.path(position), route.suffix);
            paths[path][route.method.as_str().to_lowercase()] = spec.operation(entity, &route);
        }
    }
    for endpoint in server
        .endpoints
        .iter()
        .filter(|endpoint| caller.is_none_or(|caller| endpoint.admits(server, caller).is_ok()))
    {
        paths[&endpoint.path][endpoint.method.as_str().to_lowercase()] = spec.endpoint(endpoint);
    }
    if caller.is_none_or(|caller| descriptors::admit(caller).is_ok()) {
        describe_descriptors(&mut paths, &format!("{}/{}", server.prefix, descriptors::PATH));
    }
    let mut info = json!({ "title": server.app.name.as_deref().unwrap_or("API"), "version": "1" });
    if let Some(description) = &server.app.description {
        info["description"] = description.as_str().into();
    }
    json!({
        "openapi": "3.1.0",
        "info": info,
        "servers": [{ "url": "/" }],
        "paths": paths,
        "components": { "schemas": components, "securitySchemes": { "bearer": { "type": "http", "scheme": "bearer" } } },
    })
}

fn describe_descriptors(paths: &mut Json, base: &str) {
    let (text, flag) = (json!({ "type": "string" }), json!({ "type": "boolean" }));
    let list = |items: Json| json!({ "type": "array", "items": items });
    let column = [
        ("name", text.clone(), true),
        ("type", text.clone(), true),
        ("not_null", flag, false),
        ("default", json!({}), false),
    ];
    let index = [
        ("name", text.clone(), false),
        ("columns", list(text.clone()), true),
        ("unique", json!({ "enum": [true, false, "ignore_case"] }), false),
    ];
    let descriptor = schemas::object([
        ("table", text.clone(), false),
        ("columns", list(schemas::object(column)), false),
        ("indexes", list(schemas::object(index)), false),
    ]);
    let answer = |data: Json, notes: &[&'static str]| {
        let notes = notes.iter().map(|name| (*name, list(text.clone()), true));
        (200, json_content(schemas::object([("data", data, true)].into_iter().chain(notes))))
    };
    let (one, name) = (format!("{base}/{{name}}"), vec![parameter("name", "path", text.clone())]);
    paths[base]["get"] =
        describe("entities.list", false, Vec::new(), answer(list(descriptor.clone()), &[]), &[]);
    paths[&one]["get"] =
        describe("entities.get", false, name.clone(), answer(descriptor.clone(), &[]), &[404]);
    let mut define = describe(
        "entities.define",
        false,
        name,
        answer(descriptor.clone(), &["applied", "drift"]),
        &[404, 413, 415, 422],
    );
    define["requestBody"] = json!({ "required": true, "content": json_content(descriptor) });
    paths[&one]["put"] = define;
}

fn reference(name: &str) -> Json {
    json!({ "$ref": format!("#/components/schemas/{name}") })
}

/// Entities' names have no dot, so these cannot meet. Nor can they meet the shared ones.
fn schema_name(entity: &Entity, suffix: &str) -> String {
    let name = entity.name.replace(' ', "_");
    let is_shared = ["Error", "ListResponse", "CursorPage", "BatchResponse", "BatchResult"]
        .contains(&name.as_str());
    format!("{name}{}", if is_shared && suffix.is_empty() { ".row" } else { suffix })
}

fn shared_schemas() -> Map<String, Json> {
    let of = |kind: &str| json!({ "type": kind });
    let fields = json!({ "type": "object", "additionalProperties": { "type": "array", "items": of("string") } });
    let results = json!({ "type": "array", "items": reference("BatchResult") });
    let shared = [
        (
            "Error",
            vec![
                ("error", of("string"), true),
                ("success", json!({ "const": false }), true),
                ("code", of("integer"), true),
                ("fields", fields.clone(), false),
            ],
        ),
        (
            "ListResponse",
            ["total", "page", "perPage", "totalPages"]
                .map(|name| (name, of("integer"), true))
                .into(),
        ),
        (
            "CursorPage",
            vec![
                ("cursor", of("string"), true),
                ("hasMore", of("boolean"), true),
                ("reverseCursor", of("string"), true),
            ],
        ),
        ("BatchResponse", vec![("committed", of("boolean"), true), ("results", results, true)]),
        (
            "BatchResult",
            vec![
                ("index", of("integer"), true),
                ("data", of("object"), false),
                ("error", of("string"), false),
                ("fields", fields, false),
                ("skipped", of("boolean"), false),
            ],
        ),
    ];
    shared
        .into_iter()
        .map(|(name, properties)| (name.to_owned(), schemas::object(properties)))
        .collect()
}

fn json_content(schema: Json) -> Json {
    json!({ "application/json": { "schema": schema } })
}

fn parameter(name: &str, place: &str, mut schema: Json) -> Json {
    let description = schema.as_object_mut().and_then(|schema| schema.remove("description"));
    let mut parameter =
        json!({ "name": name, "in": place, "required": place == "path", "schema": schema });
    if let Some(description) = description {
        parameter["description"] = description;
    }
    parameter
}

/// What every operation has. `errors` are those beyond what any request can get.
fn describe(
    id: &str,
    is_open: bool,
    parameters: Vec<Json>,
    success: (u16, Json),
    errors: &[u16],
) -> Json {
    let mut responses = json!({});
    for &status in [400, 401, 403, 408, 503].iter().chain(errors).chain([&success.0]) {
        let description = axum::http::StatusCode::from_u16(status)
            .ok()
            .and_then(|status| status.canonical_reason());
        let content =
            if status == success.0 { success.1.clone() } else { json_content(reference("Error")) };
        responses[status.to_string()] = json!({ "description": description, "content": content });
    }
    let security = if is_open { json!([{}, { "bearer": [] }]) } else { json!([{ "bearer": [] }]) };
    json!({ "operationId": id, "parameters": parameters, "responses": responses, "security": security })
}

struct Spec<'a> {
    server: &'a Server,
    caller: Option<&'a Caller>,
    fields: &'a TenantFields,
}

impl Spec<'_> {
    fn allows(&self, operation: Operation, entity: &Entity) -> bool {
        self.caller.is_none_or(|caller| caller.may(operation, entity).is_ok())
    }

    fn entity_schemas(&self, entity: &Entity, routes: &[rest::Route]) -> Vec<(String, Json)> {
        let server = self.server;
        // With `fields` any of them may be missing, so only the id is required.
        let shown = entity
            .columns
            .iter()
            .enumerate()
            .filter(|(at, column)| !column.hidden || Some(*at) == entity.deleted_at);
        let mut row =
            schemas::object(shown.map(|(at, column)| {
                (server.key(column), schemas::output(column), at == Entity::ID)
            }));
        self.fields.add_to(&mut row, entity, Shape::Row, |column| server.key(column));
        for relation in &entity.relations {
            let target = server.entity(relation.target);
            let hides_key = server.schema().keys_of(entity, relation).iter().any(|key| key.hidden);
            if target.decl.crud && !hides_key && self.allows(Operation::Read, target) {
                let one = reference(&schema_name(target, ""));
                let schema = if relation.is_many() {
                    json!({ "type": "array", "items": one })
                } else {
                    json!({ "anyOf": [one, { "type": "null" }] })
                };
                row["properties"][server.cased(&relation.name)] = schema;
            }
        }
        let inputs = [(Action::Create, ".new"), (Action::Update, ".patch")];
        let inputs = inputs
            .into_iter()
            .filter(|(action, _)| routes.iter().any(|route| route.action == *action))
            .map(|(action, suffix)| {
                let properties =
                    schemas::writable(&entity.columns, action == Action::Create, |column| {
                        server.key(column)
                    });
                let (mut input, shape) = (
                    schemas::object(properties),
                    if action == Action::Create { Shape::New } else { Shape::Patch },
                );
                self.fields.add_to(&mut input, entity, shape, |column| server.key(column));
                (schema_name(entity, suffix), input)
            });
        inputs.chain([(schema_name(entity, ""), row)]).collect()
    }

    fn operation(&self, entity: &Entity, route: &rest::Route) -> Json {
        let server = self.server;
        let named = |suffix: &str| reference(&schema_name(entity, suffix));
        let one = json_content(schemas::object([("data", named(""), true)]));
        let many =
            schemas::object([("data", json!({ "type": "array", "items": named("") }), true)]);
        let stream = json!({ "text/event-stream": { "schema": { "type": "string" } } });
        let (success, errors): ((u16, Json), &[u16]) = match route.action {
            Action::List => (
                (
                    200,
                    json_content(
                        json!({ "allOf": [many, { "anyOf": [reference("ListResponse"), reference("CursorPage")] }] }),
                    ),
                ),
                &[],
            ),
            Action::Get => ((200, one), &[404]),
            Action::Create => ((201, one), &[409, 413, 415, 422]),
            Action::Update => ((200, one), &[404, 409, 413, 415, 422]),
            Action::Delete => ((204, json!({})), &[404, 409]),
            Action::Restore => ((200, one), &[404, 409]),
            Action::Batch(_) => {
                ((200, json_content(reference("BatchResponse"))), &[404, 409, 413, 415, 422])
            }
            Action::Events => ((200, stream), &[]),
            Action::Capability(task) => (
                (200, task.answer(many["properties"]["data"].clone()).map_or(stream, json_content)),
                &[404, 413, 415, 501],
            ),
            Action::Extend(task) => {
                let (status, answer) = extensible::describe(task).0;
                ((status, answer.map_or(json!({}), json_content)), &[404, 412, 413, 415, 422])
            }
            Action::Download => {
                ((200, json!({ "application/octet-stream": {}, "image/*": {} })), &[404])
            }
        };
        let file_fields = || entity.columns.iter().filter(|column| files::holds_file(column));
        let in_query = match route.action {
            Action::List => schemas::list_params(server, entity, |column| server.key(column)),
            Action::Get => schemas::get_params(entity),
            Action::Capability(task) => {
                let (mut own, is_list) = task.parameters();
                let mut listed = schemas::list_params(server, entity, |column| server.key(column));
                listed.retain(|(name, _)| is_list && own.iter().all(|(taken, _)| taken != name));
                own.extend(listed);
                own
            }
            _ => Vec::new(),
        };
        let mut parameters = Vec::from_iter(
            route
                .suffix
                .contains("{id}")
                .then(|| parameter("id", "path", schemas::kind(entity.id()))),
        );
        if route.action == Action::Download {
            let names: Vec<&str> = file_fields().map(|column| server.key(column)).collect();
            parameters.push(parameter("field", "path", json!({ "type": "string", "enum": names })));
        }
        parameters
            .extend(in_query.into_iter().map(|(name, schema)| parameter(&name, "query", schema)));

        let mut errors = errors.to_vec();
        let mut header = |name: &str, description: &str| {
            parameters.push(parameter(
                name,
                "header",
                json!({ "type": "string", "description": description }),
            ));
        };
        match route.action {
            _ if entity.version.is_none() => {}
            Action::Update | Action::Delete | Action::Restore => {
                header(
                    "If-Match",
                    "The ETag that the row must have, which is its version in quotes.",
                );
                errors.push(412);
            }
            Action::Events => header("Last-Event-ID", "Resumes after the event with this id."),
            _ => {}
        }

        let is_open = Caller::anonymous().may(route.action.operation(), entity).is_ok();
        let mut operation = describe(
            &format!("{}_{}", route.verb, identifier(&entity.name)),
            is_open,
            parameters,
            success,
            &errors,
        );
        operation["tags"] = json!([entity.name]);
        let batch = |key: &str, item: Json| {
            let list = json!({ "type": "array", "items": item, "minItems": 1, "maxItems": server.limits.batch_items });
            schemas::object([(key, list, true)])
        };
        let with_id = schemas::object([("id", schemas::kind(entity.id()), true)]);
        let mut content = json_content(match route.action {
            Action::Create => named(".new"),
            Action::Update => named(".patch"),
            Action::Batch(Operation::Create) => batch("items", named(".new")),
            Action::Batch(Operation::Update) => {
                batch("items", json!({ "allOf": [with_id, named(".patch")] }))
            }
            Action::Batch(_) => batch("ids", schemas::kind(entity.id())),
            Action::Capability(task) => match task.body() {
                Some(body) => body,
                None => return operation,
            },
            Action::Extend(task) => match extensible::describe(task).1 {
                Some(body) => body,
                None => return operation,
            },
            _ => return operation,
        });
        if matches!(route.action, Action::Create | Action::Update) && file_fields().next().is_some()
        {
            let mut form = schemas::object(schemas::writable(
                &entity.columns,
                route.action == Action::Create,
                |column| server.key(column),
            ));
            for column in file_fields().filter(|column| !column.read_only) {
                form["properties"][server.key(column)] =
                    json!({ "type": "string", "format": "binary" });
            }
            content["multipart/form-data"] = json!({ "schema": form });
        }
        operation["requestBody"] = json!({ "required": true, "content": content });
        operation
    }

    fn endpoint(&self, endpoint: &Mounted) -> Json {
        let server = self.server;
        let parameters = endpoint
            .params
            .iter()
            .map(|name| parameter(name, "path", json!({ "type": "string" })))
            .collect();
        let output = endpoint
            .output
            .as_ref()
            .map_or(json!({}), |columns| schemas::declared_output(server, columns));
        let is_open = endpoint.admits(server, &Caller::anonymous()).is_ok();
        let mut operation = describe(
            &endpoint.name,
            is_open,
            parameters,
            (200, json_content(output)),
            &[404, 409, 413, 415, 422],
        );
        operation["responses"]["default"] =
            json!({ "description": "Another error", "content": json_content(reference("Error")) });
        if let Some(description) = &endpoint.description {
            operation["description"] = description.as_str().into();
        }
        if let Some(entity) = endpoint.entity {
            operation["tags"] = json!([server.entity(entity).name]);
        }
        if !endpoint.reads {
            let columns = endpoint.input.as_deref().unwrap_or_default();
            let schema =
                schemas::object(schemas::writable(columns, true, |column| server.key(column)));
            operation["requestBody"] = json!({ "required": columns.iter().any(|column| column.is_mandatory()), "content": json_content(schema) });
        }
        operation
    }
}
