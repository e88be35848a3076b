//! `register`, `login`, `logout` and `me`.

use axum::extract::Request;
use axum::http::{Method, StatusCode, header};
use axum::response::{IntoResponse, Redirect, Response};
use entigen_schema::site::safety;
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde::Deserialize;
use serde_json::json;

use super::{Accounts, csrf};
use crate::Result;
use crate::http::routes::Table;
use crate::http::server::Server;
use crate::http::{ApiError, Caller, Reply, admission, body, params};

const ESCAPED: &AsciiSet = &CONTROLS.add(b' ');

#[derive(Clone, Copy, PartialEq)]
enum Action {
    Register,
    Login,
    Logout,
    Me,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Credentials {
    email: String,
    password: String,
    /// Set for a form, which is sent on to this path.
    #[serde(skip)]
    next: Option<String>,
}

pub(in crate::http) fn add(table: &mut Table, auth: &Accounts) -> Result<()> {
    for (method, name, action) in [
        (Method::POST, "register", Action::Register),
        (Method::POST, "login", Action::Login),
        (Method::POST, "logout", Action::Logout),
        (Method::GET, "me", Action::Me),
    ] {
        let (path, auth) = (auth.path(name)?, auth.clone());
        table.add(None, &method, &path, move |server, request| {
            let auth = auth.clone();
            async move {
                let response = handle(&server, &auth, action, request).await?;
                Ok(([(header::CACHE_CONTROL, "no-store")], response).into_response())
            }
        })?;
    }
    Ok(())
}

async fn handle(
    server: &Server,
    auth: &Accounts,
    action: Action,
    request: Request,
) -> Reply<Response> {
    let (request, body) = request.into_parts();
    if action == Action::Me {
        let signed_in = server
            .signed_in(&request)
            .await?
            .ok_or_else(|| ApiError::unauthorized("authentication required"))?;
        return Ok(axum::Json(
            json!({ "user": signed_in.account, server.cased("csrf_token"): signed_in.csrf_token }),
        )
        .into_response());
    }
    admission::count_for(&Caller::anonymous(), &request)?;
    csrf::check_origin(&request, &server.origins)?;
    let (bytes, is_form) = (
        body::bytes(body, server.limits.json_bytes).await?,
        body::media_type(&request) == body::FORM,
    );
    let Credentials { email, password, next } = match action {
        _ if is_form => from_form(&bytes),
        Action::Logout => Credentials::default(),
        _ => body::media(&request, false).and_then(|_| body::parse(&bytes))?,
    };
    let (cookie, answer) = if action == Action::Logout {
        (auth.logout(&request).await?, StatusCode::NO_CONTENT.into_response())
    } else {
        let (status, begun) = match action {
            Action::Register => {
                (StatusCode::CREATED, auth.register(&request, &email, &password).await?)
            }
            _ => (StatusCode::OK, auth.login(&request, &email, &password).await?),
        };
        let answer = json!({ "user": begun.account, "token": begun.token, server.cased("expires_at"): begun.expires_at });
        (begun.cookie, (status, axum::Json(answer)).into_response())
    };
    Ok((
        [(header::SET_COOKIE, cookie)],
        next.map_or(answer, |next| Redirect::to(&next).into_response()),
    )
        .into_response())
}

fn from_form(bytes: &[u8]) -> Credentials {
    let pairs = params::pairs(Some(&String::from_utf8_lossy(bytes)));
    let field = |name: &str| params::last(&pairs, name).unwrap_or_default().to_owned();
    let next = Some(field("next")).filter(|next| safety::is_local(next)).unwrap_or("/".to_owned());
    // A header is ASCII. What is escaped already stays as it is.
    let next = utf8_percent_encode(&next, ESCAPED).to_string();
    Credentials { email: field("email"), password: field("password"), next: Some(next) }
}
