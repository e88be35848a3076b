//! A YAML document as a tree that remembers where each part was written.

use super::diagnostic::Diagnostics;
use super::source::Source;
use super::yaml;
use crate::value::Value;

/// A range of bytes in one of the sources.
#[derive(Debug, Clone, Copy, Default)]
#[allow(missing_docs)]
pub struct Span {
    pub file: usize,
    pub start: usize,
    pub end: usize,
}

impl Span {
    pub(super) fn point(file: usize, offset: usize) -> Self {
        Self { file, start: offset, end: offset }
    }
}

/// One value.
#[derive(Debug)]
#[allow(missing_docs)]
pub struct Node {
    pub span: Span,
    pub content: Content,
}

/// What a node holds.
#[derive(Debug)]
pub enum Content {
    /// The text as written, and how YAML would read it.
    Scalar(String, Scalar),
    /// Items in order.
    List(Vec<Node>),
    /// Keys, which are scalars, and their values. Merge keys are already applied.
    Map(Vec<(Node, Node)>),
}

/// The kinds of scalar.
#[derive(Debug, Clone, Copy, PartialEq)]
#[allow(missing_docs)]
pub enum Scalar {
    Null,
    Bool(bool),
    Number,
    Text,
}

impl Node {
    /// A scalar as it was written, so that `NO`, `010` and `1.10` are not changed by being read.
    pub(super) fn text(&self) -> Option<&str> {
        match &self.content {
            Content::Scalar(text, _) => Some(text),
            _ => None,
        }
    }

    pub(super) fn is_null(&self) -> bool {
        matches!(self.content, Content::Scalar(_, Scalar::Null))
    }

    pub(super) fn entries(&self) -> &[(Node, Node)] {
        match &self.content {
            Content::Map(entries) => entries,
            _ => &[],
        }
    }

    pub(super) fn items(&self) -> &[Node] {
        match &self.content {
            Content::List(items) => items,
            _ => &[],
        }
    }

    pub(super) fn entry(&self, key: &str) -> Option<&(Node, Node)> {
        self.entries().iter().find(|(name, _)| name.text() == Some(key))
    }

    /// The node as a field's value. The field's type decides what a scalar means.
    pub(super) fn to_value(&self) -> Value {
        match &self.content {
            Content::Scalar(_, Scalar::Null) => Value::Null,
            Content::Scalar(text, _) => text.into(),
            _ => self.to_json().into(),
        }
    }

    pub(super) fn to_json(&self) -> serde_json::Value {
        match &self.content {
            Content::Scalar(_, Scalar::Null) => serde_json::Value::Null,
            Content::Scalar(_, Scalar::Bool(flag)) => (*flag).into(),
            Content::Scalar(text, Scalar::Number) => serde_yaml::from_str(text)
                .ok()
                .map_or_else(|| text.as_str().into(), serde_json::Value::Number),
            Content::Scalar(text, Scalar::Text) => text.as_str().into(),
            Content::List(items) => items.iter().map(Self::to_json).collect(),
            Content::Map(_) => self.to_json_map().into(),
        }
    }

    pub(super) fn to_json_map(&self) -> serde_json::Map<String, serde_json::Value> {
        let entry = |(key, value): &(Node, Node)| Some((key.text()?.to_owned(), value.to_json()));
        self.entries().iter().filter_map(entry).collect()
    }
}

/// Every document of every source, or the first syntax error of each source.
pub(super) fn parse_all(sources: &[Source]) -> Result<Vec<Node>, Diagnostics> {
    let mut budget = yaml::Budget::default();
    let (mut documents, mut errors) = (Vec::new(), Vec::new());
    for (file, source) in sources.iter().enumerate() {
        match yaml::parse(file, source, &mut budget) {
            Ok(parsed) => documents.extend(parsed.into_iter().filter(|node| !node.is_null())),
            Err(error) => errors.push(*error),
        }
    }
    if errors.is_empty() { Ok(documents) } else { Err(errors.into_iter().collect()) }
}
