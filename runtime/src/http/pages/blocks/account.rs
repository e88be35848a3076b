//! `login_form` and `signup_form`.

use axum::http::header;
use axum::response::{IntoResponse, Response};
use entigen_schema::site::{Block, safety};
use minijinja::context;

use super::Loaded;
use crate::http::pages::frame::sentence;
use crate::http::pages::links::redirect;
use crate::http::pages::posted::Posted;
use crate::http::pages::visit::{Refusal, Visit, with_query};
use crate::http::{Accounts, ApiError, Reply};

fn accounts(visit: &Visit) -> Reply<&Accounts> {
    visit.server.accounts.as_ref().ok_or_else(|| ApiError::bad_request("this app has no accounts"))
}

pub(super) fn load(visit: &Visit, block: &Block, refusal: Option<&Refusal>) -> Reply<Loaded> {
    let (auth, links, is_login) =
        (accounts(visit)?, &visit.pages.links, block.kind == "login_form");
    if !is_login && !auth.takes_registrations() {
        return Err(ApiError::forbidden("registration is closed"));
    }
    let other = if is_login {
        block
            .text("register_href")
            .or(links.signup.as_deref())
            .filter(|_| auth.takes_registrations())
    } else {
        block.text("login_href").or(links.login.as_deref())
    };
    // The page takes its own form in place of the built-in route, so that it can show what is wrong.
    let built_in = auth.path(if is_login { "login" } else { "register" })?;
    let error_of = |field: &str| {
        refusal.and_then(|refusal| refusal.error.fields().get(field)).map(|rules| rules.join(", "))
    };
    let data = context! {
        is_login,
        action => block.text("action").filter(|action| *action != built_in),
        other => other.map(|href| with_query(href, visit.parameter("next").map(|next| ("next", next)))),
        next => next(visit, block),
        email => refusal.and_then(|refusal| refusal.posted.get("email")),
        email_error => error_of("email"),
        password_error => error_of("password"),
        error => refusal.filter(|refusal| refusal.error.fields().is_empty()).map(|refusal| sentence(&refusal.error)),
    };
    let title =
        block.text("text").unwrap_or(if is_login { "Sign in" } else { "Create your account" });
    Ok(Loaded::new("account_form", title.to_owned(), data))
}

fn next(visit: &Visit, block: &Block) -> String {
    visit
        .parameter("next")
        .into_iter()
        .chain(block.text("next"))
        .find(|next| safety::is_local(next))
        .map_or_else(|| visit.home(), str::to_owned)
}

pub(super) async fn submit(visit: &Visit, block: &Block, posted: &Posted) -> Reply<Response> {
    let (auth, [email, password]) =
        (accounts(visit)?, ["email", "password"].map(|name| posted.get(name).unwrap_or_default()));
    let begun = match block.kind.as_str() {
        "login_form" => auth.login(&visit.request, email, password).await?,
        _ => auth.register(&visit.request, email, password).await?,
    };
    Ok(([(header::SET_COOKIE, begun.cookie)], redirect(&next(visit, block))).into_response())
}
