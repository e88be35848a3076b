//! Signing in and out. A session has a cookie and a bearer token, and only their digests are stored.

use axum::http::request::Parts;
use axum::http::{HeaderValue, header};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use cookie::{Cookie, SameSite};
use entigen_schema::Storage;
use sha2::{Digest, Sha256};

use super::{Account, Accounts, accounts, password, throttle};
use crate::engine::now;
use crate::http::caller::bearer;
use crate::http::{ApiError, Caller, Reply};
use crate::{Error, Result, Timestamp, Value};

/// Tells a session's token from those that another authenticator takes.
const TOKEN_PREFIX: &str = "ent_";

/// A session that has just begun.
pub(in crate::http) struct Begun {
    pub account: Account,
    pub token: String,
    pub cookie: HeaderValue,
    pub expires_at: Timestamp,
}

/// The session that a request came with.
pub(in crate::http) struct SignedIn {
    pub account: Account,
    /// Set if it came by cookie, which a browser sends whoever asks it to.
    pub csrf_token: Option<String>,
    expires_at: Timestamp,
}

impl SignedIn {
    pub fn caller(&self) -> Caller {
        let Account { id, roles, tenant, .. } = &self.account;
        Caller::user(id).tenant(tenant).roles(roles).until(self.expires_at.into())
    }
}

pub(super) fn digest(text: &str) -> String {
    BASE64.encode(Sha256::digest(text))
}

fn secret() -> Result<String> {
    let mut bytes = [0; 32];
    getrandom::fill(&mut bytes).map_err(|error| Error::other(error.to_string()))?;
    Ok(BASE64.encode(bytes))
}

pub(in crate::http) fn cookie_value(request: &Parts, name: &str) -> Option<String> {
    let lines = request
        .headers
        .get_all(header::COOKIE)
        .iter()
        .map(|line| String::from_utf8_lossy(line.as_bytes()));
    let mut cookies = lines.flat_map(Cookie::split_parse).flatten();
    cookies.find(|cookie| cookie.name() == name).map(|cookie| cookie.value().to_owned())
}

impl Accounts {
    /// The prefix keeps a sibling domain from planting a session.
    fn cookie_name(&self) -> &'static str {
        if self.allows_http { "entigen_session" } else { "__Host-entigen_session" }
    }

    fn cookie(&self, request: &Parts, value: String, seconds: i64) -> Result<HeaderValue> {
        let is_https = request
            .headers
            .get(header::ORIGIN)
            .is_some_and(|origin| origin.as_bytes().starts_with(b"https:"));
        let cookie = Cookie::build((self.cookie_name(), value))
            .path("/")
            .http_only(true)
            .same_site(SameSite::Lax);
        let cookie = cookie
            .secure(is_https || !self.allows_http)
            .max_age(cookie::time::Duration::seconds(seconds));
        HeaderValue::try_from(cookie.to_string()).map_err(Error::other)
    }

    pub(in crate::http) async fn register(
        &self,
        request: &Parts,
        email: &str,
        password: &str,
    ) -> Reply<Begun> {
        if !self.takes_registrations {
            return Err(ApiError::forbidden("registration is closed"));
        }
        self.create_account(email, password).await?;
        let found = accounts::by_email(self.ready().await?, email).await?;
        self.begin(request, found.ok_or_else(wrong_credentials)?).await
    }

    pub(in crate::http) async fn login(
        &self,
        request: &Parts,
        email: &str,
        password: &str,
    ) -> Reply<Begun> {
        let session = self.ready().await?;
        let attempt =
            throttle::Attempt::count(session, request, &super::email::normal(email)).await?;
        let found = accounts::by_email(session, email).await?;
        let is_right =
            password::matches(password, found.as_ref().map(|(_, hash)| hash.clone())).await?;
        let found = found.filter(|_| is_right).ok_or_else(wrong_credentials)?;
        attempt.forgive(session).await?;
        self.begin(request, found).await
    }

    /// It fails if the password has changed since `hash` was read.
    async fn begin(&self, request: &Parts, (account, hash): (Account, String)) -> Reply<Begun> {
        const INSERT: &str = "INSERT INTO _entigen_sessions SELECT ?, ?, id, ? FROM _entigen_accounts WHERE id = ? AND password = ?";
        const TEN_YEARS: std::time::Duration =
            std::time::Duration::from_secs(10 * 365 * 24 * 60 * 60);
        let (session, cookie, token) =
            (self.ready().await?, secret()?, format!("{TOKEN_PREFIX}{}", secret()?));
        let expires_at = now() + self.lifetime.min(TEN_YEARS);
        session
            .write("DELETE FROM _entigen_sessions WHERE expires_at <= ?", [now().into()])
            .await?;
        let values = [
            digest(&cookie).into(),
            digest(&token).into(),
            expires_at.into(),
            Value::from(&account.id),
            hash.into(),
        ];
        if session.write(INSERT, values).await? == 0 {
            return Err(wrong_credentials());
        }
        let cookie = self.cookie(request, cookie, (expires_at - now()).num_seconds())?;
        Ok(Begun { account, token, cookie, expires_at })
    }

    /// Ends the request's session, and returns the header that removes its cookie.
    pub(in crate::http) async fn logout(&self, request: &Parts) -> Result<HeaderValue> {
        let secrets = [
            cookie_value(request, self.cookie_name()).unwrap_or_default(),
            bearer(request).unwrap_or_default().to_owned(),
        ];
        let digests = secrets.map(|secret| digest(&secret).into());
        self.ready()
            .await?
            .write("DELETE FROM _entigen_sessions WHERE cookie = ? OR token = ?", digests)
            .await?;
        self.cookie(request, String::new(), 0)
    }

    /// A stale cookie is no session. A stale token is an error, since its sender means to be known.
    pub(in crate::http) async fn signed_in(
        &self,
        request: &Parts,
        has_other_tokens: bool,
    ) -> Reply<Option<SignedIn>> {
        const FIND: &str = "
            SELECT a.id, a.email, a.roles, a.tenant, s.expires_at FROM _entigen_sessions s JOIN _entigen_accounts a ON a.id = s.account
            WHERE (s.cookie = ? OR s.token = ?) AND s.expires_at > ?";
        let (cookie, token) = match (bearer(request), cookie_value(request, self.cookie_name())) {
            (Some(token), _) if token.starts_with(TOKEN_PREFIX) || !has_other_tokens => {
                (None, Some(token))
            }
            (None, Some(cookie)) => (Some(cookie), None),
            _ => return Ok(None),
        };
        let values = [cookie.as_deref().map(digest).into(), token.map(digest).into(), now().into()];
        let rows =
            self.ready().await?.read(FIND, values, &Account::columns(Storage::Timestamp)).await?;
        match rows.first().map(Vec::as_slice) {
            Some(row @ [.., Value::Timestamp(expires_at)]) => Ok(Some(SignedIn {
                account: Account::from_row(row)?,
                csrf_token: cookie.map(|cookie| digest(&format!("csrf {cookie}"))),
                expires_at: *expires_at,
            })),
            _ if token.is_some() => Err(ApiError::unauthorized("invalid or expired token")),
            _ => Ok(None),
        }
    }
}

fn wrong_credentials() -> ApiError {
    ApiError::unauthorized("the email or the password is wrong")
}
