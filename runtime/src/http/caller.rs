//! Who is calling.

use std::pin::Pin;
use std::sync::Arc;
use std::time::SystemTime;

use axum::extract::FromRequestParts;
use axum::http::header::AUTHORIZATION;
use axum::http::request::Parts;

use super::server::Server;
use super::{ApiError, Reply};
use crate::decl::AppDecl;
use crate::engine::{Owner, Session};
use crate::scope::Scope;
use crate::{Db, Error};

/// Who is calling: an owner if signed in, perhaps a tenant, and what they may do.
///
/// In routes given to [`Api::routes`](super::Api::routes), it is an axum extractor.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[must_use]
pub struct Caller {
    owner: Option<String>,
    tenant: Option<String>,
    roles: Vec<String>,
    permissions: Vec<String>,
    pub(super) expires_at: Option<SystemTime>,
}

impl Caller {
    /// Someone who is not signed in.
    pub fn anonymous() -> Self {
        Self::default()
    }

    /// A signed-in caller, whose id is the owner of their rows. An empty id is anonymous.
    pub fn user(id: impl std::fmt::Display) -> Self {
        Self { owner: Some(id.to_string()).filter(|id| !id.is_empty()), ..Self::default() }
    }

    /// Places the caller in a tenant.
    pub fn tenant(mut self, id: impl std::fmt::Display) -> Self {
        self.tenant = Some(id.to_string()).filter(|id| !id.is_empty());
        self
    }

    /// Adds roles, which the app's settings turn into permissions.
    pub fn roles(mut self, roles: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.roles.extend(roles.into_iter().map(Into::into));
        self
    }

    /// Adds permissions. `*` is all of them.
    pub fn permissions(mut self, permissions: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.permissions.extend(permissions.into_iter().map(Into::into));
        self
    }

    /// Ends the caller's event streams at this time.
    pub fn until(mut self, time: SystemTime) -> Self {
        self.expires_at = Some(time);
        self
    }

    /// The caller's id, if they are signed in.
    pub fn owner_id(&self) -> Option<&str> {
        self.owner.as_deref()
    }

    /// The caller's tenant.
    pub fn tenant_id(&self) -> Option<&str> {
        self.tenant.as_deref()
    }

    /// Whether the caller has a role.
    pub fn has_role(&self, role: &str) -> bool {
        self.roles.iter().any(|held| held == role)
    }

    /// Whether the caller has a permission.
    pub fn can(&self, permission: &str) -> bool {
        self.permissions.iter().any(|held| held == permission || held == "*")
    }

    /// A handle on `db` for this caller, or a 401 if they lack an owner or tenant that `S` needs.
    /// It is for your own code, so no permission applies to it.
    pub fn scope<S: Scope>(&self, db: &Db) -> Result<Db<S>, ApiError> {
        self.require(S::HAS_OWNER, S::HAS_TENANT)?;
        Ok(Db::new(self.session(db)))
    }

    pub(super) fn require(&self, owner: bool, tenant: bool) -> Reply<()> {
        match (owner && self.owner.is_none(), tenant && self.tenant.is_none()) {
            (true, _) => Err(ApiError::unauthorized("authentication required")),
            (_, true) => Err(ApiError::unauthorized("tenant context required")),
            _ => Ok(()),
        }
    }

    pub(super) fn session(&self, db: &Db) -> Session {
        let session = db.session.with_owner(
            self.owner.as_deref().map_or(Owner::Unknown, |owner| Owner::One(owner.into())),
        );
        self.tenant.as_deref().map(|tenant| session.with_tenant(tenant)).unwrap_or(session)
    }

    pub(super) fn with_roles_of(mut self, app: &AppDecl) -> Self {
        if self.has_role(app.role_of_admins()) {
            self.permissions.push("*".to_owned());
        }
        self.permissions
            .extend(self.roles.iter().filter_map(|role| app.roles.get(role)).flatten().cloned());
        self
    }
}

impl<S: Sync> FromRequestParts<S> for Caller {
    type Rejection = ApiError;

    async fn from_request_parts(request: &mut Parts, _: &S) -> Reply<Self> {
        let server = request.extensions.get::<Arc<Server>>().cloned();
        let server = server.ok_or_else(|| {
            Error::other("`Caller` works only in routes that were given to `Api::routes`")
        })?;
        server.identify(request).await.map(Arc::unwrap_or_clone)
    }
}

/// Tells who sent a request. [`Jwt`](super::Jwt) is one, and so is a closure that need not wait.
///
/// Answer [`Caller::anonymous`] where there are no credentials, and fail where they are wrong.
pub trait Authenticator: Send + Sync + 'static {
    /// Looks at the request's headers and extensions.
    fn authenticate(
        &self,
        request: &Parts,
    ) -> impl Future<Output = Result<Caller, ApiError>> + Send;
}

impl<F: Fn(&Parts) -> Result<Caller, ApiError> + Send + Sync + 'static> Authenticator for F {
    async fn authenticate(&self, request: &Parts) -> Reply<Caller> {
        self(request)
    }
}

type Identifying<'a> = Pin<Box<dyn Future<Output = Reply<Caller>> + Send + 'a>>;

pub(super) trait DynAuthenticator: Send + Sync {
    fn identify<'a>(&'a self, request: &'a Parts) -> Identifying<'a>;
}

impl<A: Authenticator> DynAuthenticator for A {
    fn identify<'a>(&'a self, request: &'a Parts) -> Identifying<'a> {
        Box::pin(self.authenticate(request))
    }
}

/// The token of an `Authorization` header, if that has the `Bearer` scheme.
pub(super) fn bearer(request: &Parts) -> Option<&str> {
    let (scheme, token) = request.headers.get(AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then_some(token.trim())
}
