//! What surrounds the blocks: the layout, the nav and the response's headers.

use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse, Response};
use entigen_schema::site::{NavItem, Screen};
use minijinja::value::Serde;
use minijinja::{Value, context};
use serde::Serialize;

use super::blocks::Rendered;
use super::visit::{Visit, with_query};
use super::{back_office, theme, words};
use crate::http::auth::cookie_value;
use crate::http::{ApiError, Reply};

const POLICY: &str = "default-src 'self'; img-src 'self' data:; object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'";

/// What a redirect may say has happened. The words are ours, so a link cannot put its own on a page.
const NEWS: [(&str, &str); 4] = [
    ("created", "Created."),
    ("saved", "Saved."),
    ("deleted", "Deleted."),
    ("restored", "Restored."),
];

#[derive(Serialize)]
struct Link {
    label: String,
    href: Option<String>,
    icon: Option<String>,
    is_current: bool,
    items: Vec<Link>,
}

fn hrefs(items: &[NavItem]) -> Vec<&str> {
    items
        .iter()
        .flat_map(|item| item.href.as_deref().into_iter().chain(hrefs(&item.items)))
        .collect()
}

impl Visit {
    pub fn page(&self, screen: &Screen, status: StatusCode, rendered: Rendered) -> Reply<Response> {
        let title = screen.title.clone().or(rendered.title);
        let page = context! { title, description => screen.description.clone(), kind => screen.kind.clone(), name => screen.name.clone() };
        let blocks: Value = rendered.blocks.into_iter().map(Value::from_safe_string).collect();
        let layout = screen.layout.as_deref().unwrap_or("app");
        self.respond(
            status,
            &screen.template_name(),
            "screen.html",
            context! { page, blocks, ..self.frame(layout) },
        )
    }

    pub fn error_page(&self, error: &ApiError) -> Reply<Response> {
        let (title, text) = match error.status() {
            StatusCode::NOT_FOUND => {
                ("Not found", "There is nothing here, or it is not yours to see.".to_owned())
            }
            StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN => ("No access", sentence(error)),
            _ => ("That did not work", sentence(error)),
        };
        let has_app = self.is_back_office
            || (self.caller.owner_id().is_some() && !self.pages.site.nav.is_empty());
        let frame = self.frame(if has_app { "app" } else { "marketing" });
        let context = context! { page => context! { title }, status => error.status().as_u16(), text, ..frame };
        self.respond(error.status(), "error.html", "error.html", context)
    }

    fn respond(
        &self,
        status: StatusCode,
        preferred: &str,
        fallback: &str,
        context: Value,
    ) -> Reply<Response> {
        let headers = [
            (header::CONTENT_SECURITY_POLICY, POLICY),
            (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
            (header::REFERRER_POLICY, "same-origin"),
            (header::CACHE_CONTROL, "no-store"),
        ];
        Ok((status, headers, Html(self.pages.templates.render(preferred, fallback, context)?))
            .into_response())
    }

    /// Where someone goes once they have signed in.
    pub fn home(&self) -> String {
        let site = &self.pages.site;
        let own = site.screens.iter().find(|screen| {
            screen.needs_auth && !screen.route.contains('{') && screen.role.is_none()
        });
        own.map_or("/", |screen| &screen.route).to_owned()
    }

    fn frame(&self, layout: &str) -> Value {
        let (site, links) = (&self.pages.site, &self.pages.links);
        let scheme_link = |scheme| {
            with_query(
                theme::SCHEME_PATH,
                [("to", scheme), ("next", self.with_parameters(&[]).as_str())],
            )
        };
        let nav = back_office::nav(self);
        context! {
            layout => format!("layouts/{layout}.html"),
            site => context! {
                name => site.name.clone(),
                description => site.description.clone(),
                canonical => site.base_url.as_ref().map(|base| format!("{}{}", base.trim_end_matches('/'), self.path())),
                style => self.pages.style.href.clone(),
                home => self.home(),
                login => links.login.clone(),
                signup => links.signup.clone(),
                logout => self.server.accounts.as_ref().and_then(|auth| auth.path("logout").ok()),
                is_back_office => self.is_back_office,
            },
            viewer => self.viewer(),
            scheme => context! {
                chosen => cookie_value(&self.request, theme::SCHEME_COOKIE).filter(|scheme| theme::SCHEMES.contains(&scheme.as_str())),
                light => scheme_link("light"),
                dark => scheme_link("dark"),
            },
            nav => Serde(self.links(&nav, self.current(&nav))),
            header_links => Serde(self.marketing_links(false)),
            footer_links => Serde(self.marketing_links(true)),
            news => NEWS.iter().find(|(key, _)| Some(*key) == self.parameter("done") && self.request.method.is_safe()).map(|(_, text)| *text),
        }
    }

    pub fn viewer(&self) -> Option<Value> {
        let account = self.signed_in.as_ref().map(|signed_in| &signed_in.account);
        let id = self.caller.owner_id()?;
        Some(
            context! { id, email => account.map(|account| account.email.clone()), roles => account.map(|account| account.roles.clone()) },
        )
    }

    /// The longest link that this page is at or below.
    fn current<'a>(&self, items: &'a [NavItem]) -> Option<&'a str> {
        let holds = |href: &&str| {
            self.path()
                .strip_prefix(href)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
        };
        hrefs(items).into_iter().filter(holds).max_by_key(|href| href.len())
    }

    fn links(&self, items: &[NavItem], current: Option<&str>) -> Vec<Link> {
        let link = |item: &NavItem| Link {
            label: item.label.clone(),
            href: item.href.clone(),
            icon: item.icon.clone(),
            is_current: current.is_some() && item.href.as_deref() == current,
            items: self.links(&item.items, current),
        };
        items
            .iter()
            .filter(|item| item.role.as_ref().is_none_or(|role| self.caller.has_role(role)))
            .map(link)
            .collect()
    }

    /// The open marketing screens. One that is only markdown is taken for small print.
    fn marketing_links(&self, is_footer: bool) -> Vec<Link> {
        let is_listed = |screen: &&Screen| {
            let is_small_print = screen.body.iter().all(|block| block.kind == "markdown");
            let is_sign_in = screen
                .blocks()
                .iter()
                .any(|block| ["login_form", "signup_form"].contains(&block.kind.as_str()));
            let is_reachable = !screen.name.is_empty()
                && screen.route != "/"
                && !screen.route.contains('{')
                && self.admit(screen).is_ok();
            screen.layout.as_deref() == Some("marketing")
                && is_reachable
                && !is_sign_in
                && (is_footer || !is_small_print)
        };
        let item = |screen: &Screen| NavItem {
            label: words::label(&screen.name),
            href: Some(screen.route.clone()),
            ..NavItem::default()
        };
        self.links(
            &self.pages.site.screens.iter().filter(is_listed).map(item).collect::<Vec<_>>(),
            Some(self.path()),
        )
    }
}

pub(super) fn sentence(error: &ApiError) -> String {
    match error.status() {
        StatusCode::PRECONDITION_FAILED => "Someone else has changed this since you opened it. Load the page again to see their change.".to_owned(),
        _ => format!("{}.", words::capitalised(error.to_string().trim_end_matches('.'))),
    }
}

/// A sentence for each field, with a space in front.
pub(super) fn broken_rules<'a>(
    fields: impl Iterator<Item = (&'a String, &'a Vec<String>)>,
) -> String {
    fields.map(|(name, rules)| format!(" “{name}” {}.", rules.join(", "))).collect()
}
