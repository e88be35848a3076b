//! Copies a blueprint without its secrets.

use std::path::PathBuf;

use super::diagnostic::Diagnostics;
use super::source::Source;
use super::tree::{self, Node};

const PLACES: [[&str; 2]; 3] = [["auth", "jwt_secret"], ["admin", "seed_password"], ["db", "url"]];

/// Whether a database's URL holds a password.
pub fn has_password(url: &str) -> bool {
    let authority = url.split_once("://").and_then(|(_, rest)| rest.rsplit_once('@'));
    authority.is_some_and(|(user, _)| user.contains(':')) || url.contains("password=")
}

fn secrets(document: &Node) -> impl Iterator<Item = ([&'static str; 2], &Node)> {
    PLACES.into_iter().filter_map(|place @ [group, key]| {
        let value = &document.entry("app")?.1.entry(group)?.1.entry(key)?.1;
        let text = value.text().filter(|text| !value.is_null() && !text.is_empty())?;
        (group != "db" || has_password(text)).then_some((place, value))
    })
}

impl Source {
    /// Its path, and its text with each secret blank.
    pub fn without_secrets(&self) -> Result<(PathBuf, String), Diagnostics> {
        let documents = tree::parse_all(std::slice::from_ref(self))?;
        let mut spans: Vec<_> =
            documents.iter().flat_map(secrets).map(|(_, value)| value.span).collect();
        spans.sort_by_key(|span| std::cmp::Reverse(span.start));
        let mut text = self.text.clone();
        for span in spans {
            let quotes = |before: &str, after: &str| {
                ['"', '\'']
                    .iter()
                    .any(|quote| before.ends_with(*quote) && after.starts_with(*quote))
            };
            if let Some((before, after)) = text.get(..span.start).zip(text.get(span.end..)) {
                text = [before, if quotes(before, after) { "" } else { "\"\"" }, after].concat();
            }
        }
        let wanted: Vec<_> = documents.iter().map(blanked).collect();
        let edited = tree::parse_all(&[Self::new(&self.path, &text)]).unwrap_or_default();
        // An alias or a block scalar cannot be blanked in place. JSON is YAML too, but has no comments.
        if edited.iter().map(Node::to_json).ne(wanted.iter().cloned()) {
            text = wanted
                .iter()
                .map(|document| format!("{document:#}\n"))
                .collect::<Vec<_>>()
                .join("---\n");
        }
        Ok((self.path.clone(), text))
    }
}

fn blanked(document: &Node) -> serde_json::Value {
    let mut json = document.to_json();
    for ([group, key], value) in secrets(document) {
        json["app"][group][key] = "".into();
        // Where anchors are kept.
        for (_, extension) in json
            .as_object_mut()
            .into_iter()
            .flatten()
            .filter(|(name, _)| super::keys::is_extension(name))
        {
            blank_everywhere(extension, &value.to_json());
        }
    }
    json
}

fn blank_everywhere(json: &mut serde_json::Value, secret: &serde_json::Value) {
    match json {
        _ if json == secret => *json = "".into(),
        serde_json::Value::Array(items) => {
            items.iter_mut().for_each(|item| blank_everywhere(item, secret))
        }
        serde_json::Value::Object(map) => {
            map.values_mut().for_each(|item| blank_everywhere(item, secret))
        }
        _ => {}
    }
}
