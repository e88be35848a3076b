//! From text to declarations to a checked [`Schema`].
//!
//! Blueprints, derives and run-time registration all build [`decl`] values and pass them to
//! [`check`], so one set of rules decides what an entity may be.
//!
//! This crate serves the other entigen crates. Applications depend on `entigen`, which re-exports
//! the parts that are stable.

#[cfg(feature = "blueprint")]
pub mod blueprint;
pub mod check;
mod coerce;
pub mod decl;
pub mod descriptor;
mod graph;
pub mod ident;
pub mod lint;
mod model;
#[cfg(feature = "blueprint")]
pub mod names;
mod numbers;
mod problem;
mod rules;
pub mod seed;
pub mod site;
mod value;

pub use graph::Edge;
pub use model::{
    Column, DefaultValue, Entity, Index, Link, Pivot, Reference, Relation, Role, Schema,
};
pub use numbers::{ROUNDED_NUMBER, has_rounded_number};
pub use problem::{Origin, Problem, Problems, Severity, Site, closest};
pub use rules::{Bound, Pattern};
pub use value::{Storage, Value, timestamp_text, vector_of};

/// For stored formats that leave out what has its default.
fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
