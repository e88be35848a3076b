//! Generates entigen's Rust code from a blueprint.
//!
//! In a build script:
//!
//! ```no_run
//! fn main() -> Result<(), entigen_codegen::Error> {
//!     entigen_codegen::Builder::new("entigen.yml").build()
//! }
//! ```
//!
//! And in the crate: `mod entities { include!(concat!(env!("OUT_DIR"), "/entities.rs")); }`.

#![allow(clippy::needless_doctest_main)]

mod builder;
mod constructors;
mod error;
mod extensions;
mod items;
mod output;
mod project;
mod render;

pub use builder::Builder;
pub use error::Error;

/// For the `entigen` command and the macros, which are released with this crate. Not stable.
#[doc(hidden)]
pub mod internal {
    pub use crate::extensions::{Cleaning, plan_generators};
    pub use crate::items::{EntityItems, Paths, Target, enumeration, repositories, subscriptions};
    pub use crate::output::{Action, Edits, FileChange, Plan, remedy};
    pub use crate::project::{Project, Runtime, SITE, site_json, starter};
    pub use crate::render::{Files, inline_module, render};
}
