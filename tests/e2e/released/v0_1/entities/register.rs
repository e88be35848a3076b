//! What the runtime knows of each entity, and the blueprint's seeds.

#![cfg_attr(rustfmt, rustfmt::skip)]

use entigen::decl::{
    AppDecl, AutoGenerate, DocumentDecl, EntityDecl, FieldDecl, GraphDecl, LiveDecl,
    RelationDecl, SearchDecl, SeedDecl, SeedRow, VectorDecl,
};
use entigen::scope::{ByTenant, ByTenantAndOwner, Unscoped};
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
    registry.app(AppDecl::new().name("Released").api_prefix("api"));
    registry.register::<Maker>()?;
    registry.register::<Product>()?;
    registry.register::<Pad>()?;
    for seed in seeds() {
        registry.seed(seed)?;
    }
    Ok(())
}

impl Entity for Maker {
    const ENTITY: &str = "makers";
    type Key = i64;
    type Scope = Unscoped;
    type New = NewMaker;
    type Patch = MakerPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("makers")
            .fields([
                FieldDecl::int("id").auto_generate(AutoGenerate::Increment),
                FieldDecl::string("name").required().unique(),
                FieldDecl::bool("active").default(true),
            ])
    }
}

v1::scope!(Maker);

impl Entity for Product {
    const ENTITY: &str = "products";
    type Key = String;
    type Scope = ByTenantAndOwner;
    type New = NewProduct;
    type Patch = ProductPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("products")
            .multi_tenant()
            .versioned()
            .owner_field("user_id")
            .soft_delete()
            .fields([
                FieldDecl::string("name").required().max(40),
                FieldDecl::decimal("price"),
                FieldDecl::float("weight"),
                FieldDecl::enumeration("status", ["new", "sold"]).default("new"),
                FieldDecl::date("made_on"),
                FieldDecl::timestamp("sold_at"),
                FieldDecl::json("attributes").extensible(),
                FieldDecl::relation("maker_id", "makers"),
                FieldDecl::relation("part_of_id", "products"),
            ])
            .relations([
                RelationDecl::many_to_many("suppliers", "makers").through("supplies"),
            ])
            .search(SearchDecl::new(["name"]))
            .graph(GraphDecl::node("Product").edge("PART_OF", "part_of_id"))
            .vector(VectorDecl::new(["name"], 3))
            .subscribe(["id"])
            .live(LiveDecl::new())
    }
}

v1::scope!(
    Product, tenant = "`Product` is scoped by tenant: call `.tenant(..)` first", owner =
    "`Product` is scoped by owner: call `.owner(..)` first"
);

impl Entity for Pad {
    const ENTITY: &str = "pads";
    type Key = String;
    type Scope = ByTenant;
    type New = NewPad;
    type Patch = PadPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("pads")
            .multi_tenant()
            .versioned()
            .fields([FieldDecl::text("body"), FieldDecl::int("stars")])
            .document(DocumentDecl::new())
    }
}

v1::scope!(Pad, tenant = "`Pad` is scoped by tenant: call `.tenant(..)` first");

fn seeds() -> [SeedDecl; 1] {
    [SeedDecl::new("makers").rows([SeedRow::new().set("name", "Mäker")])]
}
