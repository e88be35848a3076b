//! Custom endpoints. One handler serves both HTTP and MCP.

use std::collections::BTreeMap;
use std::pin::Pin;
use std::sync::Arc;

use axum::extract::Request;
use axum::http::Method;
use axum::response::{IntoResponse, Response};
use entigen_schema::site::safety::is_plain_segment;
use entigen_schema::{Column, Problems, Schema, Storage, check};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::body::{self, Given, Object};
use super::gate::{Operation, Rule};
use super::server::{Server, find_entity, identifier, misconfigured};
use super::{ApiError, Caller, Reply, params, rest};
use crate::decl::{EntityDecl, FieldDecl};
use crate::scope::Scope;
use crate::{Db, Error, Json, Record, Result, ValidationErrors};

type Handler = Box<dyn Fn(Call) -> Pin<Box<dyn Future<Output = Reply<Json>> + Send>> + Send + Sync>;

/// A route of your own that OpenAPI describes, and that can be an MCP tool.
///
/// Callers must be signed in. On an entity they must also be allowed to read it, for GET and HEAD,
/// or else to update it. [`permission`](Self::permission) and [`public`](Self::public) replace that.
#[must_use]
pub struct Endpoint {
    method: Method,
    path: String,
    handler: Handler,
    entity: Option<String>,
    name: Option<String>,
    description: Option<String>,
    input: Option<Vec<FieldDecl>>,
    output: Option<Vec<FieldDecl>>,
    rule: Option<Rule<String>>,
    is_tool: bool,
}

/// One call of an [`Endpoint`].
#[derive(Debug)]
pub struct Call {
    db: Db,
    caller: Arc<Caller>,
    params: BTreeMap<String, String>,
    input: Record,
}

impl Call {
    /// Who is calling.
    pub fn caller(&self) -> &Caller {
        &self.caller
    }

    /// The database under the caller's scope, or a 401 if they lack what `S` needs.
    pub fn db<S: Scope>(&self) -> Result<Db<S>, ApiError> {
        self.caller.scope(&self.db)
    }

    /// A parameter of the path or, failing that, of the query string, parsed as `T`.
    pub fn param<T: std::str::FromStr>(&self, name: &str) -> Result<T, ApiError> {
        let value = self.params.get(name).and_then(|value| value.parse().ok());
        value.ok_or_else(|| {
            ApiError::bad_request(format!("the parameter `{name}` is missing or invalid"))
        })
    }

    /// The body as a `T`. With an input schema it has been validated, has its defaults, and is
    /// keyed by the declared names.
    pub fn input<T: DeserializeOwned>(&self) -> Result<T, ApiError> {
        T::deserialize(&self.input)
            .map_err(|error| ApiError::bad_request(format!("invalid JSON: {error}")))
    }
}

impl Endpoint {
    /// `path` is absolute, or else follows the entity's path or, with none, the API's prefix. Write
    /// a parameter as `{id}` or `:id`. What `handler` returns is the response's JSON.
    pub fn new<F, Fut, T>(method: Method, path: impl Into<String>, handler: F) -> Self
    where
        F: Fn(Call) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<T, ApiError>> + Send + 'static,
        T: Serialize,
    {
        let handler: Handler = Box::new(move |call| {
            let answer = handler(call);
            Box::pin(async move { Ok(serde_json::to_value(answer.await?).map_err(Error::other)?) })
        });
        Self {
            method,
            path: path.into(),
            handler,
            entity: None,
            name: None,
            description: None,
            input: None,
            output: None,
            rule: None,
            is_tool: false,
        }
    }

    /// Attaches it to an entity, whose path, route group and access rules it then follows.
    pub fn entity(mut self, name: impl Into<String>) -> Self {
        self.entity = Some(name.into());
        self
    }

    /// Names the operation and the tool. The default is like `posts_post_id_publish`.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Describes it in OpenAPI and to MCP clients.
    pub fn description(mut self, description: impl Into<String>) -> Self {
        self.description = Some(description.into());
        self
    }

    /// Declares the body, which is then validated. GET and HEAD have none.
    pub fn input(mut self, fields: impl IntoIterator<Item = FieldDecl>) -> Self {
        self.input = Some(fields.into_iter().collect());
        self
    }

    /// Declares the response. Keys that the handler spells as declared get the API's casing.
    pub fn output(mut self, fields: impl IntoIterator<Item = FieldDecl>) -> Self {
        self.output = Some(fields.into_iter().collect());
        self
    }

    /// Asks for this permission.
    pub fn permission(mut self, permission: impl Into<String>) -> Self {
        self.rule = Some(Rule::Permission(permission.into()));
        self
    }

    /// Lets anyone call it.
    pub fn public(mut self) -> Self {
        self.rule = Some(Rule::Open);
        self
    }

    /// Offers it as an MCP tool too, whose arguments are the path's parameters and the input.
    pub fn mcp(mut self) -> Self {
        self.is_tool = true;
        self
    }

    pub(super) fn mount(
        self,
        schema: &Schema,
        mounts: &[(String, Option<usize>)],
        prefix: &str,
    ) -> Result<Mounted> {
        let entity = self.entity.as_deref().map(|name| find_entity(schema, name)).transpose()?;
        let (mut path, mut params) = (String::new(), Vec::new());
        if !self.path.starts_with('/') {
            path.push_str(entity.map_or(prefix, |position| &mounts[position].0));
        }
        for segment in self.path.split('/').filter(|segment| !segment.is_empty()) {
            let param =
                segment.strip_prefix(':').or_else(|| segment.strip_prefix('{')?.strip_suffix('}'));
            if !is_plain_segment(param.unwrap_or(segment))
                || params.iter().any(|known| Some(known) == param.as_ref())
            {
                return Err(misconfigured(format!(
                    "the path `{}` has the invalid or repeated part `{segment}`",
                    self.path
                )));
            }
            path.push_str(
                &param.map_or_else(|| format!("/{segment}"), |name| format!("/{{{name}}}")),
            );
            params.extend(param);
        }
        let default_name = || {
            let words = format!(
                "{} {} {}",
                self.entity.as_deref().unwrap_or_default(),
                self.method,
                self.path
            )
            .to_lowercase();
            identifier(&words)
                .split('_')
                .filter(|word| !word.is_empty())
                .collect::<Vec<_>>()
                .join("_")
        };
        let reads = matches!(self.method, Method::GET | Method::HEAD);
        Ok(Mounted {
            name: self.name.as_deref().map_or_else(default_name, identifier),
            path: if path.is_empty() { "/".to_owned() } else { path },
            params: params.into_iter().map(str::to_owned).collect(),
            input: self.input.filter(|_| !reads).map(columns).transpose()?,
            output: self.output.map(columns).transpose()?,
            method: self.method,
            description: self.description,
            rule: self.rule,
            is_tool: self.is_tool,
            handler: self.handler,
            entity,
            reads,
        })
    }
}

/// Checks fields by the rules for an entity's.
fn columns(fields: Vec<FieldDecl>) -> Result<Vec<Column>> {
    let mut problems = Problems::default();
    let columns =
        fields.iter().map(|field| check::column("endpoint", field, &mut problems)).collect();
    let others = fields
        .into_iter()
        .filter(|field| field.name != "id")
        .map(|field| FieldDecl::string(field.name));
    check::entity(EntityDecl::new("endpoint").timestamps(false).fields(others), &mut problems);
    Error::check(&problems).map(|()| columns)
}

/// A checked endpoint.
pub(super) struct Mounted {
    pub method: Method,
    /// In full, with `{name}` for each parameter.
    pub path: String,
    pub params: Vec<String>,
    pub name: String,
    pub description: Option<String>,
    pub entity: Option<usize>,
    pub input: Option<Vec<Column>>,
    pub output: Option<Vec<Column>>,
    pub reads: bool,
    pub is_tool: bool,
    rule: Option<Rule<String>>,
    handler: Handler,
}

impl Mounted {
    pub fn admits(&self, server: &Server, caller: &Caller) -> Reply<()> {
        caller.obey(self.rule.as_ref().unwrap_or(&Rule::SignedIn))?;
        match self.entity.filter(|_| self.rule.is_none()) {
            Some(entity) => caller.may(
                if self.reads { Operation::Read } else { Operation::Update },
                server.entity(entity),
            ),
            None => Ok(()),
        }
    }

    pub async fn handle(&self, server: &Server, request: Request) -> Reply<Response> {
        let (mut request, body) = request.into_parts();
        let caller = server.identify(&request).await?;
        self.admits(server, &caller)?;
        let json = body::bytes(body, server.limits.json_bytes).await?;
        let _parsed = server.memory.reserve(super::memory::parsed_size(&json))?;
        let has_body = !self.reads && !json.is_empty();
        let input = if has_body {
            body::media(&request, false).and_then(|_| body::parse(&json))?
        } else {
            Object::new()
        };
        let in_path = self.params.iter().cloned().zip(rest::path_values(&mut request).await?);
        let params = params::pairs(request.uri.query()).into_iter().chain(in_path).collect();
        Ok(axum::Json(self.call(server, caller, params, &input).await?).into_response())
    }

    pub async fn call(
        &self,
        server: &Server,
        caller: Arc<Caller>,
        params: BTreeMap<String, String>,
        input: &BTreeMap<String, impl Given>,
    ) -> Reply<Json> {
        self.admits(server, &caller)?;
        let input = match &self.input {
            Some(columns) => {
                validate(columns, input).map_err(|error| error.about(columns, server))?
            }
            None => input
                .iter()
                .map(|(key, given)| Ok((key.clone(), given.value(Storage::Json)?.into_json())))
                .collect::<Reply<_>>()?,
        };
        let answer = (self.handler)(Call { db: server.db.clone(), caller, params, input }).await;
        let mut answer = answer.map_err(|error| {
            error.about(self.entity.map_or(&[], |at| &server.entity(at).columns), server)
        })?;
        if let Some((object, columns)) = answer.as_object_mut().zip(self.output.as_ref()) {
            for column in columns {
                let respelled =
                    object.remove(&column.name).map(|value| (server.key(column).to_owned(), value));
                object.extend(respelled);
            }
        }
        Ok(answer)
    }
}

fn validate(columns: &[Column], input: &BTreeMap<String, impl Given>) -> Reply<Record> {
    let (mut record, mut errors, now) =
        (Record::new(), ValidationErrors::default(), crate::engine::now());
    for column in columns {
        let given = input.get(&column.name).or(input.get(&column.wire_name));
        let value = given.map_or_else(
            || Ok(crate::engine::fallback(column, now)),
            |given| given.for_column(column),
        )?;
        match column.accept(value) {
            Ok(value) => drop(record.insert(column.name.clone(), value.into_json())),
            Err(rule) => errors.push(None, &column.name, rule),
        }
    }
    Ok(errors.into_result().map(|()| record)?)
}

impl std::fmt::Debug for Endpoint {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Endpoint({} {})", self.method, self.path)
    }
}
