//! The handles that apps hold. Their generic methods only convert: the work is in the engine.

mod db;
mod dynamic;
mod events;
mod hooks;
mod query;
#[cfg(feature = "_projections")]
mod ranked;
mod repo;
mod target;
#[cfg(any(feature = "live", feature = "subscribe", feature = "documents"))]
mod watching;

pub use db::{Db, Tx};
use dynamic::Recorder;
pub use dynamic::{DynamicQuery, DynamicRepo, FromRecord, Record};
pub use events::{Event, Subscription};
pub use hooks::Hooks;
pub use query::{Query, Rows};
pub use repo::{Columns, Repo};
pub(crate) use target::Target;
