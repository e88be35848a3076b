//! REST, the client, OpenAPI and MCP, over real sockets on loopback.

#[path = "entities/client/mod.rs"]
mod client;
mod entities;

mod endpoints;
mod events;
mod files;
mod gate;
mod lists;
mod matrix;
mod outside;
mod running;
mod site;
mod standalone;
mod tools;
mod typed;
mod writes;

pub fn add(suite: &mut crate::harness::Suite) {
    endpoints::add(suite);
    events::add(suite);
    files::add(suite);
    gate::add(suite);
    lists::add(suite);
    matrix::add(suite);
    running::add(suite);
    standalone::add(suite);
    tools::add(suite);
    typed::add(suite);
    writes::add(suite);
    suite.needing(outside::has_tools(), outside::add);
}

mod prelude {
    pub use entigen::client::reqwest::Method;
    pub use entigen::http::{Api, ApiError, Caller, Limits};
    pub use entigen::{Json, json};

    pub use super::entities::*;
    pub use super::site::{Site, Visitor};
    pub use crate::harness::{Case, Outcome};
}
