//! The runtime behind entigen's generated code.
//!
//! Declare entities in a blueprint, generate their types, and reach rows through a `Db`. An entity
//! that is scoped by owner or tenant can only be reached through a handle that names one, so a
//! forgotten `WHERE` is a compile error.
//!
//! # Features
//!
//! | Feature | Default | Adds |
//! |---|---|---|
//! | `sqlite` | yes | SQLite, bundled |
//! | `macros` | yes | `#[derive(Entity)]`, `#[derive(Enum)]` and `blueprint!` |
//! | `postgres` | no | PostgreSQL, with rustls |
//! | `http` | no | REST and OpenAPI as an axum router |
//! | `mcp` | no | MCP tools beside them |
//! | `auth` | no | Accounts, passwords and sessions |
//! | `pages` | no | A blueprint's screens and back office |
//! | `nats` | no | Relaying events to NATS JetStream |
//! | `search`, `graph`, `vector` | no | Those projections, kept in the database |
//! | `elasticsearch`, `falkordb` | no | Search and the graph in those servers |
//! | `remote-embedder` | no | An embedder that calls an embeddings API |
//! | `live`, `subscribe` | no | Live queries, and subscriptions to deltas |
//! | `documents` | no | Rows as shared Yjs documents |
//! | `client` | no | What the generated HTTP client runs on. It needs no database |

// The shared parts serve every feature, so only a build with all of them can tell what is unused.
#![cfg_attr(
    not(all(
        feature = "mcp",
        feature = "pages",
        feature = "client",
        feature = "postgres",
        feature = "sqlite",
        feature = "elasticsearch",
        feature = "falkordb",
        feature = "remote-embedder",
        feature = "live",
        feature = "subscribe",
        feature = "documents"
    )),
    allow(dead_code, unused_imports)
)]

#[cfg(all(feature = "_engine", not(any(feature = "sqlite", feature = "postgres"))))]
compile_error!("entigen's server features need `sqlite` or `postgres`");

#[cfg(feature = "_engine")]
mod api;
#[cfg(feature = "client")]
pub mod client;
#[cfg(feature = "documents")]
pub mod document;
#[cfg(feature = "_engine")]
mod driver;
#[cfg(feature = "_engine")]
mod engine;
#[cfg(feature = "http")]
pub mod env;
mod error;
#[cfg(feature = "_engine")]
pub mod extensible;
mod filter;
#[cfg(feature = "http")]
pub mod http;
#[cfg(feature = "_https")]
mod https;
pub mod live;
#[cfg(feature = "_engine")]
pub mod migrate;
mod model;
#[cfg(feature = "_engine")]
pub mod outbox;
#[cfg(feature = "_projections")]
pub mod projection;
#[cfg(feature = "_engine")]
mod registry;
pub mod scope;
mod sealed;
#[cfg(feature = "_engine")]
mod seed;
#[cfg(feature = "_engine")]
mod sql;
#[doc(hidden)]
pub mod v1;

pub use chrono::{self, NaiveDate as Date};
#[cfg(feature = "macros")]
pub use entigen_macros::{Entity, Enum, blueprint, blueprint_client};
pub use entigen_schema::Value;
pub use error::{Error, FieldError, Result, ValidationErrors};
pub use filter::{
    Column, Cursor, Dynamic, Filter, Many, One, Order, Page, Relation, RsqlError, column,
};
pub use model::{Change, Entity, Id, UnknownVariant};
pub use rust_decimal::Decimal;
pub use serde_json::{Value as Json, json};
pub use uuid::Uuid;
#[cfg(feature = "_engine")]
pub use {
    api::{
        Db, DynamicQuery, DynamicRepo, Event, FromRecord, Hooks, Query, Record, Repo, Rows,
        Subscription, Tx,
    },
    driver::{Backend, Database, Isolation},
    engine::{EventKind, RawConnection},
    registry::Registry,
    seed::{Seed, SeedReport},
    sqlx,
};

/// The type of a `timestamp` field.
pub type Timestamp = chrono::DateTime<chrono::Utc>;

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Entities and seeds declared in Rust. Generated code uses the same builders.
pub mod decl {
    pub use entigen_schema::decl::{
        Access, AppDecl, AutoGenerate, DocumentDecl, EntityDecl, FieldDecl, FieldType, GraphDecl,
        IndexDecl, JsonCase, LiveDecl, OnDelete, RelationDecl, RelationKind, SearchDecl, SeedDecl,
        SeedRow, VectorDecl,
    };
}

/// The traits that bound entigen's signatures. None is for implementing.
pub mod bounds {
    #[cfg(feature = "_engine")]
    pub use crate::api::Columns;
    pub use crate::filter::{Cardinality, Comparable, Join, Operand, Shape, Textual};
    pub use crate::model::{FieldValue, Key};
}

/// The names that most code needs.
///
/// It leaves out `Error`, `Event`, `Order`, `Page` and the like, which your entities may be called.
pub mod prelude {
    #[cfg(feature = "macros")]
    pub use crate::Enum;
    pub use crate::scope::{ByOwner, ByTenant, ByTenantAndOwner, Unscoped};
    #[cfg(feature = "_engine")]
    pub use crate::{Db, Registry, Tx};
    pub use crate::{Decimal, Entity, Id};
}
