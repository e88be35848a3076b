//! From a blueprint to files in memory. Nothing here writes to disk.

mod context;
mod inline;
mod print;
mod templates;

use std::collections::BTreeMap;
use std::path::Path;

use entigen_schema::blueprint::Blueprint;
pub use inline::inline_module;
pub(crate) use print::{parse_printable, print};
pub(crate) use templates::Templates;

use crate::Error;

/// Content by path, with `/` between the parts of a path.
pub type Files = BTreeMap<String, String>;

/// The files of the `entities` module. `user_templates` may replace some and add others.
pub fn render(blueprint: &Blueprint, user_templates: Option<&Path>) -> Result<Files, Error> {
    let templates = Templates::load(user_templates)?;
    let context = context::of(blueprint, templates.outputs());
    let render = |name: &str| {
        let text = templates.render(name, &context)?;
        let content = if name.ends_with(".rs") { print(&parse(name, &text)?) } else { text };
        Ok((name.to_owned(), content))
    };
    templates.outputs().map(render).collect()
}

/// What templates see of a blueprint, without the code.
pub(crate) fn describe(blueprint: &Blueprint) -> serde_json::Value {
    let mut json = serde_json::json!(context::of(blueprint, std::iter::empty()));
    let mut entities = json["entities"].take();
    for entity in entities.as_array_mut().into_iter().flatten().filter_map(|e| e.as_object_mut()) {
        entity.remove("code");
    }
    serde_json::json!({ "app": json["app"].take(), "entities": entities })
}

pub(crate) fn parse(name: &str, text: &str) -> Result<syn::File, Error> {
    parse_printable(text).map_err(|error| {
        Error::new(
            format!("the template for {name} does not give valid Rust: {error}"),
            "check the template",
        )
    })
}
