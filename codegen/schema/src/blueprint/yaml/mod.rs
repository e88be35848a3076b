//! Builds the tree with `serde_yaml`, which offers neither positions nor a scalar's own text.
//!
//! Both can be had by reading twice. The first pass learns the document's shape. The second then
//! knows where the scalars are and asks for them as strings, which come back as written and, where
//! nothing was escaped, as slices of the source.

mod build;
mod guard;
mod shape;

use serde::de::DeserializeSeed;
pub(super) use shape::Budget;

use super::diagnostic::Diagnostic;
use super::source::Source;
use super::tree::{Node, Span};

pub(super) fn parse(
    file: usize,
    source: &Source,
    budget: &mut Budget,
) -> Result<Vec<Node>, Box<Diagnostic>> {
    guard::check(source)?;
    let text = source.text.as_str();
    let passes =
        serde_yaml::Deserializer::from_str(text).zip(serde_yaml::Deserializer::from_str(text));
    let read = |(first, second)| {
        let shape = shape::Measure { budget, depth: 0 }.deserialize(first)?;
        let build = build::Build { shape: &shape, text, near: Span::point(file, 0) };
        build.deserialize(second)
    };
    let documents: serde_yaml::Result<Vec<Node>> = passes.map(read).collect();
    documents.map_err(|error| Box::new(syntax_error(source, &error)))
}

fn syntax_error(source: &Source, error: &serde_yaml::Error) -> Diagnostic {
    let offset = error.location().map_or(0, |location| location.index());
    let (_, line) = source.line(offset.min(source.text.len()));
    let line = &source.text[line];
    let indent = &line[..line.len() - line.trim_start().len()];
    let cause = error.to_string();
    let starts_a_line =
        |mark: &str| source.text.lines().any(|line| line.trim_start().starts_with(mark));
    let help = if line.starts_with("```") {
        "remove the Markdown fence around the blueprint"
    } else if indent.contains(|c| c != ' ') {
        "this line is indented with a tab or a special space; YAML takes plain spaces only"
    } else if source.text.contains(":\u{a0}") {
        "a colon in this file is followed by a no-break space; YAML takes plain spaces only"
    } else if starts_a_line("//") {
        "`//` does not start a comment here; YAML uses `#`, and JSON has none"
    } else if cause.contains("limit") {
        "write the blueprint with less nesting and fewer aliases"
    } else if cause.contains("escape") {
        "inside double quotes write `\\\\` for a backslash, or use single quotes"
    } else if cause.contains("anchor") {
        "define `&name` before `*name`, or quote text that starts with `*`"
    } else {
        "check the indentation, and quote text that holds `: ` or starts with a symbol such as `@`"
    };
    Diagnostic::at(source, Span::point(0, offset), format!("cannot read the YAML: {cause}"), help)
}
