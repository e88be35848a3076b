use std::fmt::{self, Debug, Display};
use std::hash::{Hash, Hasher};
use std::str::FromStr;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Entity, FieldValue};
use crate::Value;

/// What ids are made of: `String` or `i64`.
pub trait Key:
    FieldValue + Clone + Ord + Hash + Debug + Display + FromStr + Serialize + DeserializeOwned + Sealed
{
}

pub trait Sealed {
    const IS_INTEGER: bool;
}

impl Key for String {}
impl Sealed for String {
    const IS_INTEGER: bool = false;
}

impl Key for i64 {}
impl Sealed for i64 {
    const IS_INTEGER: bool = true;
}

/// The id of a row of `E`. The id of one entity is not accepted for another.
pub struct Id<E: Entity>(E::Key);

impl<E: Entity> Id<E> {
    /// Takes `key` to be an id of `E`. Whether such a row exists shows when the id is used.
    pub fn new(key: impl Into<E::Key>) -> Self {
        Self(key.into())
    }

    /// The text or number.
    pub fn key(&self) -> &E::Key {
        &self.0
    }

    /// The text or number.
    pub fn into_key(self) -> E::Key {
        self.0
    }
}

impl<E: Entity<Key = String>> Id<E> {
    /// The id as text.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl<E: Entity> FieldValue for Id<E> {
    fn from_value(value: Value) -> Option<Self> {
        E::Key::from_value(value).map(Self)
    }

    fn to_value(&self) -> Value {
        self.0.to_value()
    }

    fn placeholder() -> Self {
        Self(E::Key::placeholder())
    }
}

impl<E: Entity> Clone for Id<E> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<E: Entity> Copy for Id<E> where E::Key: Copy {}

impl<E: Entity> From<&Self> for Id<E> {
    fn from(id: &Self) -> Self {
        id.clone()
    }
}

impl<E: Entity> From<Id<E>> for Value {
    fn from(id: Id<E>) -> Self {
        id.to_value()
    }
}

impl<E: Entity> From<&Id<E>> for Value {
    fn from(id: &Id<E>) -> Self {
        id.to_value()
    }
}

impl<E: Entity> PartialEq for Id<E> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<E: Entity> Eq for Id<E> {}

impl<E: Entity> PartialOrd for Id<E> {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl<E: Entity> Ord for Id<E> {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.0.cmp(&other.0)
    }
}

impl<E: Entity> Hash for Id<E> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

impl<E: Entity> Debug for Id<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Debug::fmt(&self.0, f)
    }
}

impl<E: Entity> Display for Id<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(&self.0, f)
    }
}

impl<E: Entity> FromStr for Id<E> {
    type Err = <E::Key as FromStr>::Err;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.parse().map(Self)
    }
}

impl<E: Entity> Serialize for Id<E> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

impl<'de, E: Entity> Deserialize<'de> for Id<E> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        E::Key::deserialize(deserializer).map(Self)
    }
}
