//! Bearer tokens.

use std::time::{Duration, UNIX_EPOCH};

use axum::http::header::AUTHORIZATION;
use axum::http::request::Parts;
use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use serde::Deserialize;

use super::caller::bearer;
use super::{ApiError, Authenticator, Caller, Reply};
use crate::{Error, Json, Result};

const SECRET_VARIABLE: &str = "ENTIGEN_JWT_SECRET";
const AUDIENCE_VARIABLE: &str = "ENTIGEN_JWT_AUDIENCE";
/// What RFC 7518 asks of an HS256 key.
const ADVISED_BYTES: usize = 32;

/// Accepts HS256 bearer tokens with the claims `sub` and `exp`, and optionally `tenant`, `roles`
/// and `permissions`. A request with no token is anonymous; one with a bad token gets 401.
#[derive(Clone)]
pub struct Jwt {
    key: DecodingKey,
    validation: Validation,
}

#[derive(Deserialize)]
struct Claims {
    sub: String,
    exp: f64,
    tenant: Option<Json>,
    roles: Option<Vec<String>>,
    permissions: Option<Vec<String>>,
}

impl Jwt {
    /// Verifies tokens with `secret`, which should be at least 32 random bytes.
    pub fn new(secret: impl AsRef<[u8]>) -> Result<Self> {
        let secret = secret.as_ref();
        let key = DecodingKey::from_secret(secret)
            .map_err(|_| Error::other("the JWT secret is empty"))?;
        if secret.len() < ADVISED_BYTES {
            tracing::warn!(
                "the JWT secret is shorter than {ADVISED_BYTES} bytes, and so may be guessed"
            );
        }
        let mut validation = Validation::new(Algorithm::HS256);
        validation.set_required_spec_claims(&["sub", "exp"]);
        (validation.leeway, validation.validate_nbf) = (0, true);
        Ok(Self { key, validation })
    }

    /// Takes the secret from `ENTIGEN_JWT_SECRET`. There is no default. `ENTIGEN_JWT_AUDIENCE` may give the
    /// [`audience`](Self::audience).
    pub fn from_env() -> Result<Self> {
        let secret = std::env::var(SECRET_VARIABLE)
            .map_err(|_| Error::other(format!("{SECRET_VARIABLE} is not set")))?;
        Ok(std::env::var(AUDIENCE_VARIABLE).into_iter().fold(Self::new(secret)?, Self::audience))
    }

    /// Accepts only tokens whose `aud` has this. Without it, a token with any `aud` is refused, as
    /// meant for some other service.
    #[must_use]
    pub fn audience(mut self, audience: impl Into<String>) -> Self {
        self.validation.set_audience(&[audience.into()]);
        self.validation.required_spec_claims.insert("aud".to_owned());
        self
    }

    /// The caller that a token stands for.
    pub fn verify(&self, token: &str) -> Result<Caller, ApiError> {
        let invalid = || ApiError::unauthorized("invalid or expired token");
        let claims: Claims = jsonwebtoken::decode(token, &self.key, &self.validation)
            .map_err(|error| match error.kind() {
                ErrorKind::InvalidAudience => {
                    ApiError::unauthorized("the token is for another audience")
                }
                _ => invalid(),
            })?
            .claims;
        let tenant = match claims.tenant {
            None => String::new(),
            Some(Json::String(tenant)) => tenant,
            Some(Json::Number(tenant)) => tenant.to_string(),
            Some(_) => return Err(invalid()),
        };
        let mut caller =
            Caller::user(claims.sub).tenant(tenant).roles(claims.roles.unwrap_or_default());
        caller.expires_at = Duration::try_from_secs_f64(claims.exp)
            .ok()
            .and_then(|since| UNIX_EPOCH.checked_add(since));
        caller.require(true, false).map_err(|_| invalid())?;
        Ok(caller.permissions(claims.permissions.unwrap_or_default()))
    }
}

impl Authenticator for Jwt {
    async fn authenticate(&self, request: &Parts) -> Reply<Caller> {
        if !request.headers.contains_key(AUTHORIZATION) {
            return Ok(Caller::anonymous());
        }
        self.verify(
            bearer(request).ok_or_else(|| ApiError::unauthorized("expected a bearer token"))?,
        )
    }
}

impl std::fmt::Debug for Jwt {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Jwt").finish_non_exhaustive()
    }
}
