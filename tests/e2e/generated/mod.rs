//! Generated code, compiled and run in crates of its own.

mod blueprints;
mod macros;
mod misuse;
mod names;
pub mod scratch;

pub fn add(suite: &mut crate::harness::Suite) {
    blueprints::add(suite);
    macros::add(suite);
    misuse::add(suite);
    names::add(suite);
}
