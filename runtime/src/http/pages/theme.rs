//! The style sheet, and the choice between its light and dark schemes.

use std::collections::BTreeMap;

use axum::body::Bytes;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use entigen_schema::site::{Theme, safety};
use sha2::{Digest, Sha256};

use super::links::redirect;
use super::templates::Templates;
use crate::http::params;

pub(super) const STYLE_PATH: &str = "/_entigen/site.css";
pub(super) const SCHEME_PATH: &str = "/_entigen/scheme";
pub(super) const SCHEME_COOKIE: &str = "entigen_scheme";
pub(super) const SCHEMES: [&str; 2] = ["light", "dark"];

/// Without a dark value of its own, each of these is its light one made bright enough.
const HUES: [&str; 7] = ["primary", "secondary", "accent", "success", "warning", "danger", "info"];

#[derive(Clone)]
pub(super) struct Style {
    css: Bytes,
    /// It changes with the content, so browsers may keep it for good.
    pub href: String,
}

impl Style {
    pub fn new(theme: &Theme, templates: &Templates) -> Self {
        let mut css = format!(":root {{\n{}", declarations("light", &theme.light));
        for hue in HUES
            .into_iter()
            .filter(|hue| theme.light.contains_key(*hue) && !theme.dark.contains_key(*hue))
        {
            css += &format!("  --dark-{hue}: oklch(from var(--light-{hue}) max(l, 0.76) c h);\n");
        }
        css += &format!("{}}}\n\n{}", declarations("dark", &theme.dark), templates.style_sheets);
        let mark = crate::hex(&Sha256::digest(&css)[..6]);
        Self { css: css.into(), href: format!("{STYLE_PATH}?v={mark}") }
    }

    pub fn response(&self) -> Response {
        let headers = [
            (header::CONTENT_TYPE, "text/css; charset=utf-8"),
            (header::CACHE_CONTROL, "public, max-age=31536000, immutable"),
        ];
        (headers, self.css.clone()).into_response()
    }
}

fn declarations(scheme: &str, tokens: &BTreeMap<String, String>) -> String {
    let declare = |(token, value): (&String, &String)| match token.strip_prefix("font_") {
        Some(font) => format!("  --font-{font}: \"{value}\";\n"),
        None => format!("  --{scheme}-{token}: {value};\n"),
    };
    tokens.iter().filter(|(token, value)| safety::fits_token(token, value)).map(declare).collect()
}

pub(super) fn choose_scheme(query: Option<&str>) -> Response {
    let pairs = params::pairs(query);
    let scheme =
        params::last(&pairs, "to").filter(|scheme| SCHEMES.contains(scheme)).unwrap_or_default();
    let next = params::last(&pairs, "next").filter(|next| safety::is_local(next)).unwrap_or("/");
    let cookie =
        format!("{SCHEME_COOKIE}={scheme}; Path=/; Max-Age=31536000; SameSite=Lax; HttpOnly");
    ([(header::SET_COOKIE, cookie)], redirect(next)).into_response()
}
