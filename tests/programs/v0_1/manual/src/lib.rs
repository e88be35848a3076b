//! What the manual's snippets take for granted.

#![allow(unused, reason = "a snippet shows a call, and not what becomes of its result")]
#![allow(clippy::type_complexity, reason = "a snippet may spell out a type to show it")]

mod entities {
    include!(concat!(env!("OUT_DIR"), "/entities.rs"));
}

mod client {
    include!(concat!(env!("OUT_DIR"), "/client.rs"));
}

use std::time::Duration;

use entigen::http::axum::Router;
use entigen::http::axum::http::Method;
use entigen::http::axum::http::request::Parts;
use entigen::http::axum::routing::get;
use entigen::http::{Api, ApiError, Call, Caller, Endpoint};
use entigen::prelude::*;
use entigen::{Cursor, Database, Filter, Seed, column, json};
use entities::*;

struct Session {
    user: String,
    org: String,
    roles: Vec<String>,
}

async fn home() {}

fn my_model(text: &str) -> Vec<f32> {
    vec![text.len() as f32]
}

macro_rules! snippet {
    ($name:ident, [$($given:ident),*], $body:block) => {
        async fn $name(($(mut $given),*): Given) -> anyhow::Result<()> {
            $body;
            Ok(())
        }
    };
}

/// In the order in which the build script names them.
type Given =
    (Db, Db<ByOwner>, Db<ByTenant>, Tx, Api, Registry, Id<Post>, Option<Cursor>, Person, String);

include!("snippets.rs");
