//! The one place through which every read and write passes.
//!
//! A [`Session`] says who is asking and in which transaction. Opening a [`Table`] on it checks the
//! scope, and only a table can build statements. Nothing here is generic over an entity.

mod catalog;
mod catalogs;
mod check;
mod create;
mod cursor;
mod delete;
pub(crate) mod descriptors;
mod events;
mod fault;
mod hooks;
mod include;
mod link;
mod locks;
mod mentions;
mod open;
pub(crate) mod projected;
#[cfg(feature = "_projections")]
mod ranked;
mod read;
mod record;
mod revise;
mod session;
mod table;
#[cfg(feature = "pages")]
mod tally;
mod tasks;
mod transaction;
mod update;
mod upsert;
mod validate;
mod versions;
mod watch;

use std::pin::Pin;

pub(crate) use catalog::{Catalog, Entry};
pub(crate) use catalogs::Catalogs;
pub use events::EventKind;
pub(crate) use events::{Callback, Listener, Listeners};
pub(crate) use hooks::{HookFn, Moment};
pub(crate) use open::open;
pub(crate) use read::{Batch, Direction, Selection, Sink};
pub(crate) use session::{Owner, ReadGate, Reading, Session};
pub(crate) use table::{Table, View};
#[cfg(feature = "pages")]
pub(crate) use tally::Tally;
pub(crate) use tasks::{Started, Tasks, Trouble};
pub(crate) use transaction::OpenTransaction;
pub use transaction::RawConnection;
pub(crate) use validate::{fallback, now};

pub(crate) use versions::Write;
pub(crate) use watch::Notice;

use crate::driver::{Pool, Settings};
use crate::outbox::feed::Feed;
use crate::seed::Seeds;
use crate::{Result, Value};

pub(crate) type BoxFuture<'a, T> = Pin<Box<dyn Future<Output = Result<T>> + Send + 'a>>;

/// What all handles on one database share.
pub(crate) struct Engine {
    pub pool: Pool,
    /// For changing tables, where another role owns them.
    pub owner_pool: Option<Pool>,
    pub roles: crate::migrate::roles::Roles,
    /// Set once the app's role is known to have the use of `_entigen_locks`.
    has_lock_table: std::sync::atomic::AtomicBool,
    pub catalogs: Catalogs,
    pub seeds: Seeds,
    pub listeners: Listeners,
    pub settings: Settings,
    pub auto_migrate: bool,
    pub app: crate::decl::AppDecl,
    pub tasks: Tasks,
    pub watcher: Started,
    pub feed: Feed,
    pub registries: crate::extensible::Cache,
    #[cfg(feature = "_projections")]
    pub engines: crate::projection::Engines,
    #[cfg(feature = "_projections")]
    pub workers: crate::projection::Workers,
    #[cfg(feature = "documents")]
    pub documents: crate::document::Documents,
    #[cfg(any(feature = "live", feature = "documents"))]
    pub readers: crate::live::readers::Readers,
}

/// An id that can go in a map.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
enum Key {
    Int(i64),
    Text(String),
}

impl Key {
    fn of(value: &Value) -> Option<Self> {
        match value {
            Value::Int(int) => Some(Self::Int(*int)),
            Value::Text(text) => Some(Self::Text(text.clone())),
            _ => None,
        }
    }
}

fn ids(rows: &[crate::model::Row]) -> Vec<Value> {
    rows.iter().map(|row| row[entigen_schema::Entity::ID].clone()).collect()
}

/// The ids among `values`, each once, in the order of first appearance.
fn distinct_keys<'a>(values: impl IntoIterator<Item = &'a Value>) -> Vec<Value> {
    let mut seen = std::collections::HashSet::new();
    let is_new = |value: &&Value| Key::of(value).is_some_and(|key| seen.insert(key));
    values.into_iter().filter(is_new).cloned().collect()
}
