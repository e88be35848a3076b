//! What the runtime knows of each entity, and the blueprint's seeds.

#![cfg_attr(rustfmt, rustfmt::skip)]

use entigen::decl::{
    AppDecl, AutoGenerate, EntityDecl, FieldDecl, IndexDecl, OnDelete, RelationDecl,
};
use entigen::scope::{ByOwner, ByTenant, ByTenantAndOwner, Unscoped};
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
    registry.register::<Profile>()?;
    registry.register::<Image>()?;
    registry.register::<Post>()?;
    registry.register::<Comment>()?;
    registry.register::<Tag>()?;
    registry.register::<Message>()?;
    registry.register::<Category>()?;
    registry.register::<Project>()?;
    registry.register::<Member>()?;
    registry.register::<Assignment>()?;
    registry.register::<Note>()?;
    registry.register::<Ticket>()?;
    registry.register::<Invoice>()?;
    registry.register::<Sample>()?;
    registry.register::<Rule>()?;
    registry.register::<Keyword>()?;
    registry.register::<Wallet>()?;
    registry.register::<Ledger>()?;
    registry.register::<Product>()?;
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
            .fields([
                FieldDecl::string("name").required(),
                FieldDecl::string("email").unique(),
                FieldDecl::string("password_hash").hidden(),
                FieldDecl::int("karma").required().default(0).read_only(),
                FieldDecl::string("motto").no_query(),
                FieldDecl::relation("avatar_id", "images"),
            ])
            .relations([
                RelationDecl::has_many("posts", "posts").foreign_key("author_id"),
                RelationDecl::has_one("profile", "profiles"),
            ])
            .crud(false)
    }
}

v1::scope!(User);

impl Entity for Profile {
    const ENTITY: &str = "profiles";
    type Key = String;
    type Scope = Unscoped;
    type New = NewProfile;
    type Patch = ProfilePatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("profiles")
            .fields([
                FieldDecl::relation("user_id", "users")
                    .required()
                    .unique()
                    .on_delete(OnDelete::Cascade),
                FieldDecl::text("bio"),
            ])
    }
}

v1::scope!(Profile);

impl Entity for Image {
    const ENTITY: &str = "images";
    type Key = String;
    type Scope = Unscoped;
    type New = NewImage;
    type Patch = ImagePatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("images").fields([FieldDecl::relation("user_id", "users")])
    }
}

v1::scope!(Image);

impl Entity for Post {
    const ENTITY: &str = "posts";
    type Key = String;
    type Scope = ByOwner;
    type New = NewPost;
    type Patch = PostPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("posts")
            .table("articles")
            .owner_field("user_id")
            .soft_delete()
            .fields([
                FieldDecl::string("title").required().max(200),
                FieldDecl::string("slug").unique(),
                FieldDecl::text("body"),
                FieldDecl::enumeration("status", ["draft", "published"])
                    .default("draft"),
                FieldDecl::date("due_on"),
                FieldDecl::relation("author_id", "users"),
            ])
            .relations([
                RelationDecl::has_many("comments", "comments"),
                RelationDecl::many_to_many("tags", "tags")
                    .through("post_tags")
                    .local_key("post_id")
                    .foreign_key_target("tag_id"),
            ])
            .cursor_fields(["title"])
    }
}

v1::scope!(Post, owner = "`Post` is scoped by owner: call `.owner(..)` first");

impl Entity for Comment {
    const ENTITY: &str = "comments";
    type Key = String;
    type Scope = ByOwner;
    type New = NewComment;
    type Patch = CommentPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("comments")
            .owner_field("user_id")
            .fields([
                FieldDecl::text("body").required(),
                FieldDecl::relation("post_id", "posts")
                    .required()
                    .on_delete(OnDelete::Cascade),
                FieldDecl::relation("author_id", "users").on_delete(OnDelete::SetNull),
            ])
    }
}

v1::scope!(Comment, owner = "`Comment` is scoped by owner: call `.owner(..)` first");

impl Entity for Tag {
    const ENTITY: &str = "tags";
    type Key = String;
    type Scope = Unscoped;
    type New = NewTag;
    type Patch = TagPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("tags")
            .fields([FieldDecl::string("name").required().unique()])
            .relations([
                RelationDecl::many_to_many("posts", "posts")
                    .through("post_tags")
                    .local_key("tag_id")
                    .foreign_key_target("post_id"),
            ])
    }
}

v1::scope!(Tag);

impl Entity for Message {
    const ENTITY: &str = "messages";
    type Key = String;
    type Scope = Unscoped;
    type New = NewMessage;
    type Patch = MessagePatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("messages")
            .fields([
                FieldDecl::relation("sender_id", "users").required(),
                FieldDecl::relation("recipient_id", "users").required(),
            ])
    }
}

v1::scope!(Message);

impl Entity for Category {
    const ENTITY: &str = "categories";
    type Key = String;
    type Scope = Unscoped;
    type New = NewCategory;
    type Patch = CategoryPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("categories")
            .fields([
                FieldDecl::string("name").required(),
                FieldDecl::relation("parent_id", "categories")
                    .on_delete(OnDelete::Cascade),
            ])
            .relations([RelationDecl::has_many("children", "categories")])
    }
}

v1::scope!(Category);

impl Entity for Project {
    const ENTITY: &str = "projects";
    type Key = String;
    type Scope = ByTenant;
    type New = NewProject;
    type Patch = ProjectPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("projects")
            .multi_tenant()
            .fields([FieldDecl::string("name").required()])
            .relations([
                RelationDecl::has_many("notes", "notes"),
                RelationDecl::many_to_many("tags", "tags").through("project_tags"),
                RelationDecl::many_to_many("members", "members").through("assignments"),
            ])
    }
}

v1::scope!(Project, tenant = "`Project` is scoped by tenant: call `.tenant(..)` first");

impl Entity for Member {
    const ENTITY: &str = "members";
    type Key = String;
    type Scope = ByTenant;
    type New = NewMember;
    type Patch = MemberPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("members")
            .multi_tenant()
            .soft_delete()
            .fields([
                FieldDecl::string("email").required().unique(),
                FieldDecl::string("name"),
                FieldDecl::relation("project_id", "projects")
                    .on_delete(OnDelete::SetNull),
            ])
    }
}

v1::scope!(Member, tenant = "`Member` is scoped by tenant: call `.tenant(..)` first");

impl Entity for Assignment {
    const ENTITY: &str = "assignments";
    type Key = String;
    type Scope = ByTenant;
    type New = NewAssignment;
    type Patch = AssignmentPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("assignments")
            .multi_tenant()
            .soft_delete()
            .fields([
                FieldDecl::relation("project_id", "projects")
                    .required()
                    .on_delete(OnDelete::Cascade),
                FieldDecl::relation("member_id", "members").required(),
            ])
    }
}

v1::scope!(
    Assignment, tenant = "`Assignment` is scoped by tenant: call `.tenant(..)` first"
);

impl Entity for Note {
    const ENTITY: &str = "notes";
    type Key = String;
    type Scope = ByTenantAndOwner;
    type New = NewNote;
    type Patch = NotePatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("notes")
            .multi_tenant()
            .tenant_field("org")
            .owner_field("written_by")
            .fields([
                FieldDecl::string("text").required(),
                FieldDecl::relation("project_id", "projects"),
                FieldDecl::date("day"),
            ])
            .indices([IndexDecl::new(["written_by", "day"]).unique()])
    }
}

v1::scope!(
    Note, tenant = "`Note` is scoped by tenant: call `.tenant(..)` first", owner =
    "`Note` is scoped by owner: call `.owner(..)` first"
);

impl Entity for Ticket {
    const ENTITY: &str = "tickets";
    type Key = i64;
    type Scope = Unscoped;
    type New = NewTicket;
    type Patch = TicketPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("tickets")
            .timestamps(false)
            .fields([
                FieldDecl::int("id").auto_generate(AutoGenerate::Increment),
                FieldDecl::string("subject"),
                FieldDecl::relation("follows_id", "tickets"),
            ])
    }
}

v1::scope!(Ticket);

impl Entity for Invoice {
    const ENTITY: &str = "invoices";
    type Key = i64;
    type Scope = ByTenant;
    type New = NewInvoice;
    type Patch = InvoicePatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("invoices")
            .multi_tenant()
            .fields([
                FieldDecl::int("id").auto_generate(AutoGenerate::Increment),
                FieldDecl::int("number").unique().auto_generate(AutoGenerate::Increment),
                FieldDecl::uuid("receipt").auto_generate(AutoGenerate::Uuid),
            ])
    }
}

v1::scope!(Invoice, tenant = "`Invoice` is scoped by tenant: call `.tenant(..)` first");

impl Entity for Sample {
    const ENTITY: &str = "samples";
    type Key = String;
    type Scope = Unscoped;
    type New = NewSample;
    type Patch = SamplePatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("samples")
            .fields([
                FieldDecl::string("string"),
                FieldDecl::text("text"),
                FieldDecl::int("int"),
                FieldDecl::float("float"),
                FieldDecl::decimal("decimal"),
                FieldDecl::bool("bool"),
                FieldDecl::enumeration("enum", ["NO", "on", "A+", "A-", ""]),
                FieldDecl::uuid("uuid"),
                FieldDecl::timestamp("timestamp").default("now()"),
                FieldDecl::date("date"),
                FieldDecl::json("json"),
                FieldDecl::relation("relation", "tags"),
                FieldDecl::image("image"),
                FieldDecl::file("file"),
            ])
            .indices([IndexDecl::new(["decimal"])])
    }
}

v1::scope!(Sample);

impl Entity for Rule {
    const ENTITY: &str = "rules";
    type Key = String;
    type Scope = Unscoped;
    type New = NewRule;
    type Patch = RulePatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("rules")
            .fields([
                FieldDecl::string("code").required().min(2).max(4).pattern("^[^x]+$"),
                FieldDecl::int("count").min(1).max(5),
                FieldDecl::float("ratio").min("0.0").max("1.0"),
                FieldDecl::decimal("price").unique().min("0.01"),
                FieldDecl::image("picture"),
                FieldDecl::string("quote").default("it's a \\ \"default\"); --"),
            ])
    }
}

v1::scope!(Rule);

impl Entity for Keyword {
    const ENTITY: &str = "keywords";
    type Key = String;
    type Scope = Unscoped;
    type New = NewKeyword;
    type Patch = KeywordPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("keywords")
            .table("user")
            .fields([
                FieldDecl::string("group").unique(),
                FieldDecl::int("order"),
                FieldDecl::string("type"),
                FieldDecl::string("self"),
                FieldDecl::string("camelCase"),
            ])
            .indices([IndexDecl::new(["order", "type"])])
    }
}

v1::scope!(Keyword);

impl Entity for Wallet {
    const ENTITY: &str = "wallets";
    type Key = String;
    type Scope = ByTenant;
    type New = NewWallet;
    type Patch = WalletPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("wallets")
            .multi_tenant()
            .versioned()
            .soft_delete()
            .fields([
                FieldDecl::int("balance").required().default(0),
                FieldDecl::string("pin").hidden(),
            ])
    }
}

v1::scope!(Wallet, tenant = "`Wallet` is scoped by tenant: call `.tenant(..)` first");

impl Entity for Ledger {
    const ENTITY: &str = "ledgers";
    type Key = String;
    type Scope = Unscoped;
    type New = NewLedger;
    type Patch = LedgerPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("ledgers")
            .versioned()
            .fields([
                FieldDecl::string("label").unique(),
                FieldDecl::relation("parent_id", "ledgers").on_delete(OnDelete::Cascade),
                FieldDecl::relation("twin_id", "ledgers").on_delete(OnDelete::SetNull),
            ])
    }
}

v1::scope!(Ledger);

impl Entity for Product {
    const ENTITY: &str = "products";
    type Key = String;
    type Scope = ByTenant;
    type New = NewProduct;
    type Patch = ProductPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("products")
            .multi_tenant()
            .soft_delete()
            .fields([
                FieldDecl::string("name"),
                FieldDecl::int("stock"),
                FieldDecl::string("cost_code").hidden(),
                FieldDecl::json("attributes").extensible(),
                FieldDecl::json("plain"),
                FieldDecl::relation("successor_id", "products"),
            ])
    }
}

v1::scope!(Product, tenant = "`Product` is scoped by tenant: call `.tenant(..)` first");
