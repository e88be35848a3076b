//! The first pass: what kind each node is, within the size limits.

use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use crate::blueprint::tree::Scalar;

const MAX_DEPTH: usize = 64;
const MAX_NODES: usize = 2_000_000;
const MAX_TEXT_BYTES: usize = 64 << 20;

pub(super) enum Shape {
    Scalar(Scalar),
    List(Vec<Shape>),
    /// The shapes of the values.
    Map(Vec<Shape>),
}

/// What has been read so far, counting an aliased node each time that it is used.
#[derive(Default)]
pub(in crate::blueprint) struct Budget {
    nodes: usize,
    text_bytes: usize,
}

pub(super) struct Measure<'a> {
    pub budget: &'a mut Budget,
    pub depth: usize,
}

impl Measure<'_> {
    fn child(&mut self) -> Measure<'_> {
        Measure { budget: self.budget, depth: self.depth + 1 }
    }
}

impl<'de> DeserializeSeed<'de> for Measure<'_> {
    type Value = Shape;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Shape, D::Error> {
        self.budget.nodes += 1;
        let excess = if self.depth > MAX_DEPTH {
            "nesting is over the limit of 64 levels"
        } else if self.budget.nodes > MAX_NODES {
            "with its aliases expanded, the blueprint is over the limit of 2 million nodes"
        } else if self.budget.text_bytes > MAX_TEXT_BYTES {
            "with its aliases expanded, the blueprint is over the limit of 64 MiB of text"
        } else {
            return deserializer.deserialize_any(self);
        };
        Err(de::Error::custom(excess))
    }
}

macro_rules! visit_numbers {
    ($($method:ident: $type:ty),*) => {$(
        fn $method<E>(self, _: $type) -> Result<Shape, E> {
            Ok(Shape::Scalar(Scalar::Number))
        }
    )*};
}

impl<'de> Visitor<'de> for Measure<'_> {
    type Value = Shape;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a scalar, a list or a map")
    }

    visit_numbers!(visit_i64: i64, visit_u64: u64, visit_i128: i128, visit_u128: u128, visit_f64: f64);

    fn visit_bool<E>(self, flag: bool) -> Result<Shape, E> {
        Ok(Shape::Scalar(Scalar::Bool(flag)))
    }

    fn visit_str<E>(self, text: &str) -> Result<Shape, E> {
        self.budget.text_bytes += text.len();
        Ok(Shape::Scalar(Scalar::Text))
    }

    fn visit_unit<E>(self) -> Result<Shape, E> {
        Ok(Shape::Scalar(Scalar::Null))
    }

    fn visit_none<E>(self) -> Result<Shape, E> {
        Ok(Shape::Scalar(Scalar::Null))
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<Shape, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = list.next_element_seed(self.child())? {
            items.push(item);
        }
        Ok(Shape::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Shape, A::Error> {
        let mut values = Vec::new();
        while let Some(key) = map.next_key_seed(self.child())? {
            if !matches!(key, Shape::Scalar(_)) {
                return Err(de::Error::custom("a key must be plain text, not a list or map"));
            }
            values.push(map.next_value_seed(self.child())?);
        }
        Ok(Shape::Map(values))
    }

    fn visit_enum<A: de::EnumAccess<'de>>(self, _: A) -> Result<Shape, A::Error> {
        Err(de::Error::custom("a blueprint has no `!tags`"))
    }
}
