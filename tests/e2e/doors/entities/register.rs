//! What the runtime knows of each entity, and the blueprint's seeds.

#![cfg_attr(rustfmt, rustfmt::skip)]

use entigen::decl::{
    Access, AppDecl, AutoGenerate, EntityDecl, FieldDecl, IndexDecl, OnDelete,
    RelationDecl,
};
use entigen::scope::{ByTenantAndOwner, Unscoped};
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
    registry.register::<Tag>()?;
    registry.register::<Post>()?;
    Ok(())
}

impl Entity for User {
    const ENTITY: &str = "users";
    type Key = String;
    type Scope = Unscoped;
    type New = NewUser;
    type Patch = UserPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("users")
            .fields([FieldDecl::string("name").required().unique()])
            .relations([
                RelationDecl::has_many("posts", "posts").foreign_key("author_id"),
            ])
            .public()
    }
}

v1::scope!(User);

impl Entity for Tag {
    const ENTITY: &str = "tags";
    type Key = i64;
    type Scope = Unscoped;
    type New = NewTag;
    type Patch = TagPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("tags")
            .timestamps(false)
            .fields([FieldDecl::int("id").auto_generate(AutoGenerate::Increment)])
    }
}

v1::scope!(Tag);

impl Entity for Post {
    const ENTITY: &str = "posts";
    type Key = String;
    type Scope = ByTenantAndOwner;
    type New = NewPost;
    type Patch = PostPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("posts")
            .table("blog_posts")
            .multi_tenant()
            .owner_field("user_id")
            .cross_owner_read("posts:all")
            .soft_delete()
            .fields([
                FieldDecl::string("title").required().min(1).max(200).pattern("\\S"),
                FieldDecl::text("body"),
                FieldDecl::enumeration("status", ["draft", "in-review"])
                    .required()
                    .default("draft"),
                FieldDecl::decimal("price").default("9.90").min("-5").hidden(),
                FieldDecl::string("type").read_only().no_query(),
                FieldDecl::timestamp("seenAt").default("now()"),
                FieldDecl::relation("author_id", "users").on_delete(OnDelete::SetNull),
                FieldDecl::relation("parent_id", "posts"),
            ])
            .relations([
                RelationDecl::belongs_to("reply_to", "posts").foreign_key("parent_id"),
                RelationDecl::many_to_many("tags", "tags").through("post_tags"),
            ])
            .indices([IndexDecl::new(["status", "title"]).unique()])
            .search_fields(["title", "body"])
            .cursor_fields(["created_at"])
            .max_list_limit(50)
            .mcp()
            .access(Access::new().create("posts:write"))
            .rename("headline", "title")
            .property("label", "Posts")
            .property("order", v1::json("2"))
    }
}

v1::scope!(
    Post, tenant = "`Post` is scoped by tenant: call `.tenant(..)` first", owner =
    "`Post` is scoped by owner: call `.owner(..)` first"
);
