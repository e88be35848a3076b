//! What the runtime knows of each entity, and the blueprint's seeds.

#![cfg_attr(rustfmt, rustfmt::skip)]

use entigen::decl::{AppDecl, EntityDecl, FieldDecl, SeedDecl, SeedRow};
use entigen::scope::{ByOwner, Unscoped};
use entigen::{Entity, v1};

use super::models::*;

/// A registry of these entities and their seeds, ready for `Db::connect`.
pub fn registry() -> entigen::Result<entigen::Registry> {
    let mut registry = entigen::Registry::new();
    register_all(&mut registry)?;
    Ok(registry)
}

/// Adds these entities and their seeds to a registry that may hold others.
pub fn register_all(registry: &mut entigen::Registry) -> entigen::Result<()> {
    registry.app(AppDecl::new().api_prefix("api"));
    registry.register::<User>()?;
    registry.register::<Post>()?;
    for seed in seeds() {
        registry.seed(seed)?;
    }
    Ok(())
}

impl Entity for User {
    const ENTITY: &str = "users";
    type Key = String;
    type Scope = Unscoped;
    type New = NewUser;
    type Patch = UserPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("users").fields([FieldDecl::string("name").required()])
    }
}

v1::scope!(User);

impl Entity for Post {
    const ENTITY: &str = "posts";
    type Key = String;
    type Scope = ByOwner;
    type New = NewPost;
    type Patch = PostPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("posts")
            .owner_field("user_id")
            .soft_delete()
            .fields([
                FieldDecl::string("title").required().max(200),
                FieldDecl::text("body"),
                FieldDecl::enumeration("status", ["draft", "published"])
                    .default("draft"),
                FieldDecl::relation("author_id", "users"),
            ])
    }
}

v1::scope!(Post, owner = "`Post` is scoped by owner: call `.owner(..)` first");

fn seeds() -> [SeedDecl; 1] {
    [SeedDecl::new("users").rows([SeedRow::new().set("name", "Editor")])]
}
