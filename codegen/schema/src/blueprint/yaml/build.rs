//! The second pass: the tree itself, with positions, merge keys and no key given twice.

use std::collections::HashSet;
use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::shape::Shape;
use crate::blueprint::tree::{Content, Node, Scalar, Span};

const MERGE_KEY: &str = "<<";

#[derive(Clone, Copy)]
pub(super) struct Build<'a> {
    pub shape: &'a Shape,
    pub text: &'a str,
    /// The enclosing key, which stands in for a node whose own place is unknown.
    pub near: Span,
}

impl Build<'_> {
    fn scalar(self, text: &str, kind: Scalar) -> Node {
        let start = text.as_ptr().addr().wrapping_sub(self.text.as_ptr().addr());
        let span = if start < self.text.len() && !text.is_empty() {
            Span { start, end: start + text.len(), ..self.near }
        } else {
            self.near
        };
        Node { span, content: Content::Scalar(text.to_owned(), kind) }
    }

    fn children(&self) -> &[Shape] {
        match self.shape {
            Shape::List(children) | Shape::Map(children) => children,
            Shape::Scalar(_) => &[],
        }
    }
}

impl<'de> DeserializeSeed<'de> for Build<'_> {
    type Value = Node;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Node, D::Error> {
        match *self.shape {
            // An empty document has no scalar to ask for.
            Shape::Scalar(Scalar::Null) if self.near.end == 0 => {
                deserializer.deserialize_ignored_any(IgnoredAny)?;
                Ok(self.scalar("", Scalar::Null))
            }
            Shape::Scalar(kind) => {
                deserializer.deserialize_str(Text(|text: &str| Ok(self.scalar(text, kind))))
            }
            Shape::List(_) => deserializer.deserialize_seq(self),
            Shape::Map(_) => deserializer.deserialize_map(self),
        }
    }
}

impl<'de> Visitor<'de> for Build<'_> {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("what the first reading found")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Node, A::Error> {
        let mut items = Vec::new();
        for shape in self.children() {
            items.extend(list.next_element_seed(Build { shape, ..self })?);
        }
        Ok(Node {
            span: items.first().map_or(self.near, |first: &Node| first.span),
            content: Content::List(items),
        })
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Node, A::Error> {
        let mut keys = HashSet::new();
        let (mut entries, mut merged) = (Vec::new(), Vec::new());
        for shape in self.children() {
            // Failing inside the visitor puts the error at the key.
            let read_key = Text(|key: &str| {
                if key != MERGE_KEY && !keys.insert(key.to_owned()) {
                    return Err(format!("the key `{key}` is given twice"));
                }
                Ok(self.scalar(key, Scalar::Text))
            });
            let Some(key) = map.next_key_seed(read_key)? else {
                break;
            };
            let near = key.span;
            let value = map.next_value_seed(Build { shape, near, ..self })?;
            if key.text() == Some(MERGE_KEY) {
                merged.extend(merged_entries(value).map_err(de::Error::custom)?);
            } else {
                entries.push((key, value));
            }
        }
        let is_new =
            |(key, _): &(Node, Node)| key.text().is_some_and(|k| keys.insert(k.to_owned()));
        entries.extend(merged.into_iter().filter(is_new));
        Ok(Node {
            span: entries.first().map_or(self.near, |(key, _)| key.span),
            content: Content::Map(entries),
        })
    }
}

fn merged_entries(node: Node) -> Result<Vec<(Node, Node)>, &'static str> {
    match node.content {
        Content::Map(entries) => Ok(entries),
        Content::List(maps) => {
            let lists: Result<Vec<_>, _> = maps.into_iter().map(merged_entries).collect();
            Ok(lists?.into_iter().flatten().collect())
        }
        Content::Scalar(..) => Err("`<<` takes a map or a list of maps"),
    }
}

/// Hands a scalar's text to a closure.
struct Text<F>(F);

impl<'de, F: FnOnce(&str) -> Result<Node, String>> DeserializeSeed<'de> for Text<F> {
    type Value = Node;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Node, D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl<F: FnOnce(&str) -> Result<Node, String>> Visitor<'_> for Text<F> {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a scalar")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Node, E> {
        self.0(text).map_err(E::custom)
    }
}
