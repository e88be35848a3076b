//! Keeps a database's tables in line with the entities.
//!
//! There are two ways. [`Db::migrate`](crate::Db::migrate) makes the changes that lose no value.
//! [`Migrations`] are versioned SQL files that you review, and that can also rename, convert and
//! drop.

pub(crate) mod additions;
mod alter;
mod alterations;
mod auto;
mod drift;
pub(crate) mod dynamic;
pub(crate) mod failure;
mod fill;
mod hazards;
pub(crate) mod layout;
mod lexer;
mod live;
#[cfg(feature = "sqlite")]
mod rebuild;
pub(crate) mod renames;
pub(crate) mod roles;
pub(crate) mod system;
mod versioned;

pub use auto::MigrationReport;
pub(crate) use auto::{drift, run};
pub use drift::Drift;
pub use versioned::{Diff, Migrations};
