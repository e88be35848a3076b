//! What the runtime does, on real databases.

mod batches;
mod connections;
mod crud;
mod dynamic;
mod events;
mod exact;
mod filters;
mod hooks;
mod migration;
mod oracle;
mod paging;
mod registry;
mod relations;
mod scope;
mod seeds;
mod transactions;
mod types;
mod upsert;
mod validation;

pub fn add(suite: &mut crate::harness::Suite) {
    batches::add(suite);
    connections::add(suite);
    crud::add(suite);
    dynamic::add(suite);
    events::add(suite);
    exact::add(suite);
    filters::add(suite);
    hooks::add(suite);
    migration::add(suite);
    oracle::add(suite);
    paging::add(suite);
    registry::add(suite);
    relations::add(suite);
    scope::add(suite);
    seeds::add(suite);
    transactions::add(suite);
    types::add(suite);
    upsert::add(suite);
    validation::add(suite);
}

/// What every test here imports.
pub mod prelude {
    pub use entigen::decl::*;
    pub use entigen::prelude::*;
    pub use entigen::{Backend, Change, Database, Date, Error, Filter, Timestamp, column, json};

    pub use crate::entities::*;
    pub use crate::harness::{Case, Outcome, Suite, failures, race};

    pub const NO_SUCH_ROW: &str = "refers to a row that does not exist";

    pub fn titles(posts: &[Post]) -> Vec<&str> {
        posts.iter().map(|post| post.title.as_str()).collect()
    }

    pub fn parse<T: std::str::FromStr<Err: std::fmt::Debug>>(text: &str) -> T {
        text.parse().unwrap()
    }
}
