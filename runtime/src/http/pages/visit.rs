//! One request for a page: who sent it, and what they may see and do.

use std::sync::Arc;

use axum::body::Body;
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::Response;
use entigen_schema::Entity;
use entigen_schema::site::{Block, Screen};

use super::links::{self, Routes};
use super::posted::Posted;
use super::{Pages, back_office, blocks, words};
use crate::Value;
use crate::engine::{Owner, Selection};
use crate::filter::expr::Expr;
use crate::http::auth::{SignedIn, csrf};
use crate::http::gate::Operation;
use crate::http::operations::Permit;
use crate::http::params::{self, Pairs};
use crate::http::server::Server;
use crate::http::{ApiError, Caller, Reply};
use crate::model::Row;

pub(super) struct Visit {
    pub server: Arc<Server>,
    pub pages: Arc<Pages>,
    pub request: Parts,
    pub query: Pairs,
    pub caller: Arc<Caller>,
    pub signed_in: Option<SignedIn>,
    /// The route's last parameter, and its value.
    pub key: Option<(String, String)>,
    /// The entity of the row that the screen is about.
    pub subject_entity: Option<String>,
    /// Set once the caller has shown the admin role. It lifts owner scope.
    pub is_back_office: bool,
}

/// A form that came back, to be shown again with what is wrong.
pub(super) struct Refusal {
    pub block: usize,
    pub posted: Posted,
    pub error: ApiError,
}

impl Visit {
    pub async fn begin(server: Arc<Server>, pages: Arc<Pages>, request: Parts) -> Reply<Self> {
        let signed_in = server.signed_in(&request).await?;
        let caller = server.caller(signed_in.as_ref(), &request).await?;
        let query = params::pairs(request.uri.query());
        Ok(Self {
            server,
            pages,
            request,
            query,
            caller,
            signed_in,
            key: None,
            subject_entity: None,
            is_back_office: false,
        })
    }

    pub fn admit(&self, screen: &Screen) -> Reply<()> {
        self.caller.require(screen.needs_auth || screen.role.is_some(), false)?;
        match &screen.role {
            Some(role) if !self.caller.has_role(role) => {
                Err(ApiError::forbidden("your account does not have access to this page"))
            }
            _ => Ok(()),
        }
    }

    /// Shows the screen or, for a POST, does what one of its blocks offers.
    pub async fn answer(&self, screen: &Screen, body: Body) -> Reply<Response> {
        if self.request.method.is_safe() {
            if let Some(response) = blocks::download(self, screen).await? {
                return Ok(response);
            }
            return self.page(screen, StatusCode::OK, blocks::render(self, screen, None).await?);
        }
        csrf::check_origin(&self.request, &self.server.origins)?;
        let mut posted = Posted::read(&self.request, body, &self.server.limits).await?;
        if let Some(expected) = self.csrf_token() {
            csrf::check_token(expected, posted.get("_csrf"))?;
        }
        let number = posted.get("_block").and_then(|number| number.parse::<usize>().ok());
        let found = number.and_then(|number| Some((number, *screen.blocks().get(number)?)));
        let (number, block) = found.ok_or_else(blocks::no_such_form)?;
        match blocks::act(self, block, &mut posted).await {
            Err(error)
                if error.status().is_client_error() && error.status() != StatusCode::NOT_FOUND =>
            {
                let (status, refusal) = (error.status(), Refusal { block: number, posted, error });
                let mut response =
                    self.page(screen, status, blocks::render(self, screen, Some(&refusal)).await?)?;
                refusal.error.add_headers(response.headers_mut());
                Ok(response)
            }
            done => done,
        }
    }

    pub fn path(&self) -> &str {
        self.request.uri.path()
    }

    pub fn parameter(&self, name: &str) -> Option<&str> {
        params::last(&self.query, name).filter(|value| !value.trim().is_empty())
    }

    /// This page with some parameters changed. An empty value removes one.
    pub fn with_parameters(&self, changes: &[(&str, &str)]) -> String {
        let is_kept =
            |name: &str| name != "done" && changes.iter().all(|(changed, _)| *changed != name);
        let kept = self
            .query
            .iter()
            .map(|(name, value)| (name.as_str(), value.as_str()))
            .filter(|(name, _)| is_kept(name));
        with_query(
            self.path(),
            kept.chain(changes.iter().copied()).filter(|(_, value)| !value.is_empty()),
        )
    }

    /// `path`, told to return here.
    pub fn coming_back(&self, path: &str) -> String {
        with_query(path, [("next", self.with_parameters(&[]).as_str())])
    }

    pub fn csrf_token(&self) -> Option<&str> {
        self.signed_in.as_ref()?.csrf_token.as_deref()
    }

    pub fn position(&self, name: &str) -> Reply<usize> {
        self.server.schema().position(name).ok_or_else(ApiError::not_found)
    }

    pub fn position_of(&self, block: &Block) -> Reply<usize> {
        self.position(block.entity.as_deref().unwrap_or_default())
    }

    pub fn routes(&self, entity: &Entity) -> Routes {
        match &self.pages.site.back_office {
            Some(office) if self.is_back_office => back_office::routes(office, entity),
            _ => self.pages.links.by_entity.get(&entity.name).cloned().unwrap_or_default(),
        }
    }

    pub fn detail_link(&self, entity: &Entity, row: &[Value]) -> Option<String> {
        links::to_row(&self.routes(entity).detail?, entity, row)
    }

    /// What one row is called, in lower case.
    pub fn singular(&self, entity: &Entity) -> String {
        words::spaced(self.pages.site.singulars.get(&entity.name).unwrap_or(&entity.name))
    }

    pub fn permit(&self, position: usize, operation: Operation) -> Reply<Permit<'_>> {
        let mut permit = Permit::new(&self.server, self.caller.clone(), position, operation)?;
        if self.is_back_office && operation != Operation::Create {
            permit.session = permit.session.with_owner(Owner::Any);
        }
        Ok(permit)
    }

    /// The owner in whose name `row`, or a new row, is written. In the back office that is the
    /// row's own, so that it can only come to refer to what its owner can see.
    pub fn writing_owner(&self, entity: &Entity, row: Option<&Row>) -> Option<String> {
        let of_row = entity
            .owner
            .zip(row)
            .filter(|_| self.is_back_office)
            .map(|(owner, row)| row[owner].to_string());
        of_row.or(self.caller.owner_id().map(str::to_owned))
    }

    pub fn permit_as(
        &self,
        owner: Option<&str>,
        position: usize,
        operation: Operation,
    ) -> Reply<Permit<'_>> {
        let mut permit = Permit::new(&self.server, self.caller.clone(), position, operation)?;
        if let Some(owner) = owner {
            permit.session = permit.session.with_owner(Owner::One(owner.into()));
        }
        Ok(permit)
    }

    /// Fails for a row that the viewer may only read.
    pub fn permit_on(&self, position: usize, row: &Row, operation: Operation) -> Reply<Permit<'_>> {
        let entity = self.server.entity(position);
        let permit =
            self.permit_as(self.writing_owner(entity, Some(row)).as_deref(), position, operation)?;
        match entity.owner {
            Some(owner) if permit.table()?.scope_value(owner) != Some(&row[owner]) => {
                Err(ApiError::forbidden("only its owner can change this"))
            }
            _ => Ok(permit),
        }
    }

    /// The row that the route names.
    pub async fn subject(&self, position: usize) -> Reply<Row> {
        let (permit, (parameter, text)) = (
            self.permit(position, Operation::Read)?,
            self.key.as_ref().ok_or_else(ApiError::not_found)?,
        );
        let column = &permit.entity.columns[links::key_position(permit.entity, parameter)];
        let filter = Expr::equals(
            column.name.clone(),
            column.coerce(text.into()).map_err(|_| ApiError::not_found())?,
        );
        match &mut permit
            .table()?
            .collect(Selection { filter, limit: Some(2), ..Selection::default() })
            .await?[..]
        {
            [] => Err(ApiError::not_found()),
            [row] => Ok(std::mem::take(row)),
            _ => Err(ApiError::new(
                StatusCode::CONFLICT,
                format!("several records have this {}", words::spaced(&column.name)),
            )),
        }
    }
}

pub(super) fn with_query<'a>(
    path: &str,
    pairs: impl IntoIterator<Item = (&'a str, &'a str)>,
) -> String {
    let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish();
    if query.is_empty() {
        path.to_owned()
    } else {
        format!("{path}{}{query}", if path.contains('?') { '&' } else { '?' })
    }
}
