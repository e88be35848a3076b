//! What the runtime knows of each entity, and the blueprint's seeds.

#![cfg_attr(rustfmt, rustfmt::skip)]

use entigen::decl::{Access, AppDecl, AutoGenerate, EntityDecl, FieldDecl, RelationDecl};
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
    registry
        .app(
            AppDecl::new()
                .name("Library")
                .api_prefix("api")
                .role("auditor", ["docs:read", "docs:write", "docs:audit"])
                .role("editor", ["docs:read", "docs:write"]),
        );
    registry.register::<Doc>()?;
    registry.register::<Folder>()?;
    registry.register::<Author>()?;
    registry.register::<Vault>()?;
    registry.register::<Tag>()?;
    registry.register::<Sample>()?;
    registry.register::<Counter>()?;
    registry.register::<Product>()?;
    Ok(())
}

impl Entity for Doc {
    const ENTITY: &str = "docs";
    type Key = String;
    type Scope = ByTenantAndOwner;
    type New = NewDoc;
    type Patch = DocPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("docs")
            .table("documents")
            .multi_tenant()
            .owner_field("user_id")
            .cross_owner_read("docs:audit")
            .soft_delete()
            .fields([
                FieldDecl::string("title").required().max(40),
                FieldDecl::string("slug").unique(),
                FieldDecl::text("body"),
                FieldDecl::enumeration("status", ["draft", "published"])
                    .default("draft"),
                FieldDecl::date("due_on"),
                FieldDecl::int("page_count").min(0),
                FieldDecl::string("review_note").hidden(),
                FieldDecl::image("cover"),
                FieldDecl::file("attachment"),
                FieldDecl::relation("author_id", "authors"),
                FieldDecl::relation("folder_id", "folders"),
            ])
            .relations([RelationDecl::many_to_many("tags", "tags").through("doc_tags")])
            .search_fields(["title", "body"])
            .mcp()
            .access(
                Access::new()
                    .read("docs:read")
                    .create("docs:write")
                    .update("docs:write")
                    .delete("docs:write"),
            )
    }
}

v1::scope!(
    Doc, tenant = "`Doc` is scoped by tenant: call `.tenant(..)` first", owner =
    "`Doc` is scoped by owner: call `.owner(..)` first"
);

impl Entity for Folder {
    const ENTITY: &str = "folders";
    type Key = String;
    type Scope = ByTenant;
    type New = NewFolder;
    type Patch = FolderPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("folders")
            .multi_tenant()
            .fields([
                FieldDecl::string("name").required(),
                FieldDecl::relation("parent_id", "folders"),
            ])
            .relations([
                RelationDecl::has_many("docs", "docs"),
                RelationDecl::has_many("children", "folders"),
            ])
    }
}

v1::scope!(Folder, tenant = "`Folder` is scoped by tenant: call `.tenant(..)` first");

impl Entity for Author {
    const ENTITY: &str = "authors";
    type Key = String;
    type Scope = Unscoped;
    type New = NewAuthor;
    type Patch = AuthorPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("authors")
            .fields([
                FieldDecl::string("name").required(),
                FieldDecl::string("passphrase_hash").hidden(),
                FieldDecl::int("karma").required().default(0).read_only(),
                FieldDecl::string("motto").no_query(),
                FieldDecl::relation("vault_id", "vaults"),
            ])
            .relations([RelationDecl::has_many("docs", "docs")])
            .mcp()
    }
}

v1::scope!(Author);

impl Entity for Vault {
    const ENTITY: &str = "vaults";
    type Key = String;
    type Scope = Unscoped;
    type New = NewVault;
    type Patch = VaultPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("vaults").fields([FieldDecl::string("combination")]).crud(false)
    }
}

v1::scope!(Vault);

impl Entity for Tag {
    const ENTITY: &str = "tags";
    type Key = String;
    type Scope = Unscoped;
    type New = NewTag;
    type Patch = TagPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("tags")
            .fields([FieldDecl::string("name").required().unique()])
            .relations([RelationDecl::many_to_many("docs", "docs").through("doc_tags")])
            .cursor_fields(["name"])
            .max_list_limit(5)
            .mcp()
            .public()
    }
}

v1::scope!(Tag);

impl Entity for Sample {
    const ENTITY: &str = "samples";
    type Key = i64;
    type Scope = Unscoped;
    type New = NewSample;
    type Patch = SamplePatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("samples")
            .fields([
                FieldDecl::int("id").auto_generate(AutoGenerate::Increment),
                FieldDecl::string("string"),
                FieldDecl::int("int"),
                FieldDecl::float("float"),
                FieldDecl::decimal("decimal"),
                FieldDecl::bool("bool"),
                FieldDecl::enumeration("enum", ["NO", "A+"]),
                FieldDecl::uuid("uuid"),
                FieldDecl::timestamp("timestamp"),
                FieldDecl::date("date"),
                FieldDecl::json("json"),
                FieldDecl::int("page"),
            ])
            .mcp()
            .public()
    }
}

v1::scope!(Sample);

impl Entity for Counter {
    const ENTITY: &str = "counters";
    type Key = String;
    type Scope = ByOwner;
    type New = NewCounter;
    type Patch = CounterPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("counters")
            .versioned()
            .owner_field("user_id")
            .soft_delete()
            .fields([
                FieldDecl::int("hit_count").required().default(0),
                FieldDecl::string("seed_word").default("unspoken").hidden(),
            ])
    }
}

v1::scope!(Counter, owner = "`Counter` is scoped by owner: call `.owner(..)` first");

impl Entity for Product {
    const ENTITY: &str = "products";
    type Key = String;
    type Scope = ByTenant;
    type New = NewProduct;
    type Patch = ProductPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("products")
            .table("catalogue")
            .multi_tenant()
            .fields([
                FieldDecl::string("name"),
                FieldDecl::json("attributes").extensible(),
                FieldDecl::json("more_specs").extensible(),
            ])
            .mcp()
    }
}

v1::scope!(Product, tenant = "`Product` is scoped by tenant: call `.tenant(..)` first");
