//! REST, the client, OpenAPI and MCP, over real sockets on loopback.

#[path = "entities/client/mod.rs"]
mod client;
mod entities;

mod addresses;
mod dynamic;
mod emails;
mod endpoints;
pub mod events;
mod extensible;
mod file_moves;
mod files;
mod gate;
mod lists;
mod matrix;
mod nats;
mod outside;
mod running;
pub mod site;
mod standalone;
mod tools;
mod typed;
mod writes;

pub fn add(suite: &mut crate::harness::Suite) {
    addresses::add(suite);
    emails::add(suite);
    file_moves::add(suite);
    dynamic::add(suite);
    endpoints::add(suite);
    events::add(suite);
    extensible::add(suite);
    files::add(suite);
    gate::add(suite);
    lists::add(suite);
    matrix::add(suite);
    running::add(suite);
    standalone::add(suite);
    tools::add(suite);
    typed::add(suite);
    writes::add(suite);
    suite.needing(entigen_tests::Program::Nats.find().is_some(), nats::add);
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
