//! The handles that apps hold. Their generic methods only convert: the work is in the engine.

mod db;
mod dynamic;
mod events;
mod hooks;
mod query;
mod repo;
mod target;

pub use db::{Db, Tx};
pub use dynamic::{DynamicQuery, DynamicRepo, FromRecord, Record};
pub use events::{Event, Subscription};
pub use hooks::Hooks;
pub use query::{Query, Rows};
pub use repo::{Columns, Repo};
pub(crate) use target::Target;
