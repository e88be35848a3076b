//! REST, OpenAPI and MCP over the same engine, behind one gate.
//!
//! ```no_run
//! # async fn example(db: entigen::Db) -> Result<(), Box<dyn std::error::Error>> {
//! use entigen::http::{Api, Jwt};
//!
//! let router = Api::new(db).auth(Jwt::from_env()?).router()?;
//! # Ok(())
//! # }
//! ```

mod admission;
mod api;
#[cfg(feature = "auth")]
mod auth;
mod batch;
mod body;
mod caller;
mod capabilities;
mod connections;
mod descriptors;
mod dynamic;
mod endpoint;
mod error;
mod etag;
mod events;
mod extensible;
mod files;
mod gate;
mod jwt;
mod limits;
#[cfg(feature = "mcp")]
mod mcp;
mod memory;
mod meter;
mod multipart;
mod openapi;
mod operations;
#[cfg(feature = "pages")]
mod pages;
mod params;
mod render;
mod rest;
mod routes;
mod schemas;
mod server;
mod slashes;
mod tenant_fields;

pub use api::{Api, Group};
#[cfg(feature = "auth")]
pub use auth::{Account, Accounts};
pub use axum;
pub use caller::{Authenticator, Caller};
pub use endpoint::{Call, Endpoint};
pub use error::ApiError;
pub use jwt::Jwt;
pub use limits::Limits;
pub use object_store;
#[cfg(feature = "pages")]
pub use pages::Site;

type Reply<T> = Result<T, ApiError>;
