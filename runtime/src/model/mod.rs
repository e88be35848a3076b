//! What generated types are made of. None of it needs a database.

mod descriptor;
mod field;
mod fields;
mod id;
pub(crate) mod json;
pub(crate) mod probe;

pub use descriptor::{Descriptor, Model, Part};
pub use field::{Change, FieldValue, UnknownVariant};
pub(crate) use fields::{Draft, Row, Writable, decode, from_draft, overlay, to_draft};
pub use fields::{Fields, Reader, Writer};
pub use id::{Id, Key};

use crate::decl::EntityDecl;
use crate::scope::Scope;

/// A struct that holds one row of a declared entity.
///
/// Generated code and the derive implement it.
pub trait Entity: Model {
    /// The declared name.
    const ENTITY: &str;

    /// What its ids are made of.
    type Key: Key;
    /// What a handle must name to reach it.
    type Scope: Scope;
    /// The values for a new row.
    type New: Fields;
    /// Changes to a row.
    type Patch: Fields;

    /// The entity's fields, relations and settings.
    fn declaration() -> EntityDecl;
}
