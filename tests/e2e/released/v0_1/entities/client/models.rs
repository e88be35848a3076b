//! For each entity that is served: its rows, the values for a new row, and changes to a row.

#![cfg_attr(rustfmt, rustfmt::skip)]
#![allow(
    clippy::disallowed_names,
    clippy::enum_variant_names,
    clippy::self_named_constructors,
    clippy::should_implement_trait,
    clippy::too_many_arguments,
    clippy::upper_case_acronyms,
    clippy::wrong_self_convention,
    reason = "names and required fields come from the blueprint"
)]

use entigen::decl::{EntityDecl, FieldDecl};
use entigen::scope::Unscoped;
use entigen::{Change, Date, Decimal, Entity, Id, Json, Timestamp, v1};

/// A row of the `makers` table.
#[derive(Debug, Clone, PartialEq)]
pub struct Maker {
    /// Identifies the row.
    pub id: Id<Maker>,
    /// The `name` column. Unique.
    pub name: String,
    /// The `active` column. Defaults to `true`.
    pub active: Option<bool>,
    /// When the row was created.
    pub created_at: Timestamp,
    /// When the row last changed.
    pub updated_at: Timestamp,
}

v1::model!(Maker, [id, name, active, created_at, updated_at]);

/// The values for a new `Maker`.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct NewMaker {
    /// The `name` column. Unique.
    pub name: String,
    /// The `active` column. Defaults to `true`.
    pub active: Change<bool>,
}

impl NewMaker {
    /// Takes the required fields, and leaves the others to their defaults.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            active: Change::Keep,
        }
    }

    /// Sets `active`.
    pub fn active(mut self, active: bool) -> Self {
        self.active = Change::Set(active);
        self
    }

    /// Makes `active` null.
    pub fn clear_active(mut self) -> Self {
        self.active = Change::Clear;
        self
    }
}

v1::new!(NewMaker for Maker, [name, active]);

/// Changes to one `Maker`. What is neither set nor cleared is kept.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct MakerPatch {
    /// The `name` column. Unique.
    pub name: Option<String>,
    /// The `active` column. Defaults to `true`.
    pub active: Change<bool>,
}

impl MakerPatch {
    /// Changes nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `name`.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Sets `active`.
    pub fn active(mut self, active: bool) -> Self {
        self.active = Change::Set(active);
        self
    }

    /// Makes `active` null.
    pub fn clear_active(mut self) -> Self {
        self.active = Change::Clear;
        self
    }
}

v1::patch!(MakerPatch for Maker, [name, active]);

impl Entity for Maker {
    const ENTITY: &str = "makers";
    type Key = i64;
    type Scope = Unscoped;
    type New = NewMaker;
    type Patch = MakerPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("makers")
            .timestamps(false)
            .fields([
                FieldDecl::int("id").required(),
                FieldDecl::string("name").required(),
                FieldDecl::bool("active"),
                FieldDecl::timestamp("created_at").required(),
                FieldDecl::timestamp("updated_at").required(),
            ])
    }
}

v1::scope!(Maker);

/// A row of the `products` table.
#[derive(Debug, Clone, PartialEq)]
pub struct Product {
    /// Identifies the row.
    pub id: Id<Product>,
    /// The `name` column. At most 40 characters.
    pub name: String,
    /// The `price` column.
    pub price: Option<Decimal>,
    /// The `weight` column.
    pub weight: Option<f64>,
    /// The `status` column. Defaults to `new`.
    pub status: Option<ProductStatus>,
    /// The `made_on` column.
    pub made_on: Option<Date>,
    /// The `sold_at` column.
    pub sold_at: Option<Timestamp>,
    /// Its keys are those that the tenant has defined. A patch merges them.
    pub attributes: Option<Json>,
    /// The `maker_id` column.
    pub maker_id: Option<Id<Maker>>,
    /// The `part_of_id` column.
    pub part_of_id: Option<Id<Product>>,
    /// When the row was created.
    pub created_at: Timestamp,
    /// When the row last changed.
    pub updated_at: Timestamp,
    /// Starts at 1, and rises with each write.
    pub version: i64,
}

v1::model!(
    Product, [id, name, price, weight, status, made_on, sold_at, attributes, maker_id,
    part_of_id, created_at, updated_at, version]
);

/// The values of `products.status`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum ProductStatus {
    /// Stored as `new`.
    New,
    /// Stored as `sold`.
    Sold,
}

v1::enumeration!(ProductStatus, [New = "new", Sold = "sold"]);

/// The values for a new `Product`.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct NewProduct {
    /// The `name` column. At most 40 characters.
    pub name: String,
    /// The `price` column.
    pub price: Option<Decimal>,
    /// The `weight` column.
    pub weight: Option<f64>,
    /// The `status` column. Defaults to `new`.
    pub status: Change<ProductStatus>,
    /// The `made_on` column.
    pub made_on: Option<Date>,
    /// The `sold_at` column.
    pub sold_at: Option<Timestamp>,
    /// Its keys are those that the tenant has defined. A patch merges them.
    pub attributes: Option<Json>,
    /// The `maker_id` column.
    pub maker_id: Option<Id<Maker>>,
    /// The `part_of_id` column.
    pub part_of_id: Option<Id<Product>>,
}

impl NewProduct {
    /// Takes the required fields, and leaves the others to their defaults.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            price: None,
            weight: None,
            status: Change::Keep,
            made_on: None,
            sold_at: None,
            attributes: None,
            maker_id: None,
            part_of_id: None,
        }
    }

    /// Sets `price`.
    pub fn price(mut self, price: Decimal) -> Self {
        self.price = Some(price);
        self
    }

    /// Sets `weight`.
    pub fn weight(mut self, weight: f64) -> Self {
        self.weight = Some(weight);
        self
    }

    /// Sets `status`.
    pub fn status(mut self, status: ProductStatus) -> Self {
        self.status = Change::Set(status);
        self
    }

    /// Makes `status` null.
    pub fn clear_status(mut self) -> Self {
        self.status = Change::Clear;
        self
    }

    /// Sets `made_on`.
    pub fn made_on(mut self, made_on: Date) -> Self {
        self.made_on = Some(made_on);
        self
    }

    /// Sets `sold_at`.
    pub fn sold_at(mut self, sold_at: Timestamp) -> Self {
        self.sold_at = Some(sold_at);
        self
    }

    /// Sets `attributes`.
    pub fn attributes(mut self, attributes: Json) -> Self {
        self.attributes = Some(attributes);
        self
    }

    /// Sets `maker_id`.
    pub fn maker_id(mut self, maker_id: impl Into<Id<Maker>>) -> Self {
        self.maker_id = Some(maker_id.into());
        self
    }

    /// Sets `part_of_id`.
    pub fn part_of_id(mut self, part_of_id: impl Into<Id<Product>>) -> Self {
        self.part_of_id = Some(part_of_id.into());
        self
    }
}

v1::new!(
    NewProduct for Product, [name, price, weight, status, made_on, sold_at, attributes,
    maker_id, part_of_id]
);

/// Changes to one `Product`. What is neither set nor cleared is kept.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct ProductPatch {
    /// The `name` column. At most 40 characters.
    pub name: Option<String>,
    /// The `price` column.
    pub price: Change<Decimal>,
    /// The `weight` column.
    pub weight: Change<f64>,
    /// The `status` column. Defaults to `new`.
    pub status: Change<ProductStatus>,
    /// The `made_on` column.
    pub made_on: Change<Date>,
    /// The `sold_at` column.
    pub sold_at: Change<Timestamp>,
    /// Its keys are those that the tenant has defined. A patch merges them.
    pub attributes: Change<Json>,
    /// The `maker_id` column.
    pub maker_id: Change<Id<Maker>>,
    /// The `part_of_id` column.
    pub part_of_id: Change<Id<Product>>,
}

impl ProductPatch {
    /// Changes nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `name`.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Sets `price`.
    pub fn price(mut self, price: Decimal) -> Self {
        self.price = Change::Set(price);
        self
    }

    /// Makes `price` null.
    pub fn clear_price(mut self) -> Self {
        self.price = Change::Clear;
        self
    }

    /// Sets `weight`.
    pub fn weight(mut self, weight: f64) -> Self {
        self.weight = Change::Set(weight);
        self
    }

    /// Makes `weight` null.
    pub fn clear_weight(mut self) -> Self {
        self.weight = Change::Clear;
        self
    }

    /// Sets `status`.
    pub fn status(mut self, status: ProductStatus) -> Self {
        self.status = Change::Set(status);
        self
    }

    /// Makes `status` null.
    pub fn clear_status(mut self) -> Self {
        self.status = Change::Clear;
        self
    }

    /// Sets `made_on`.
    pub fn made_on(mut self, made_on: Date) -> Self {
        self.made_on = Change::Set(made_on);
        self
    }

    /// Makes `made_on` null.
    pub fn clear_made_on(mut self) -> Self {
        self.made_on = Change::Clear;
        self
    }

    /// Sets `sold_at`.
    pub fn sold_at(mut self, sold_at: Timestamp) -> Self {
        self.sold_at = Change::Set(sold_at);
        self
    }

    /// Makes `sold_at` null.
    pub fn clear_sold_at(mut self) -> Self {
        self.sold_at = Change::Clear;
        self
    }

    /// Sets `attributes`.
    pub fn attributes(mut self, attributes: Json) -> Self {
        self.attributes = Change::Set(attributes);
        self
    }

    /// Makes `attributes` null.
    pub fn clear_attributes(mut self) -> Self {
        self.attributes = Change::Clear;
        self
    }

    /// Sets `maker_id`.
    pub fn maker_id(mut self, maker_id: impl Into<Id<Maker>>) -> Self {
        self.maker_id = Change::Set(maker_id.into());
        self
    }

    /// Makes `maker_id` null.
    pub fn clear_maker_id(mut self) -> Self {
        self.maker_id = Change::Clear;
        self
    }

    /// Sets `part_of_id`.
    pub fn part_of_id(mut self, part_of_id: impl Into<Id<Product>>) -> Self {
        self.part_of_id = Change::Set(part_of_id.into());
        self
    }

    /// Makes `part_of_id` null.
    pub fn clear_part_of_id(mut self) -> Self {
        self.part_of_id = Change::Clear;
        self
    }
}

v1::patch!(
    ProductPatch for Product, [name, price, weight, status, made_on, sold_at, attributes,
    maker_id, part_of_id]
);

impl Entity for Product {
    const ENTITY: &str = "products";
    type Key = String;
    type Scope = Unscoped;
    type New = NewProduct;
    type Patch = ProductPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("products")
            .timestamps(false)
            .fields([
                FieldDecl::string("id").required(),
                FieldDecl::string("name").required(),
                FieldDecl::decimal("price"),
                FieldDecl::float("weight"),
                FieldDecl::enumeration("status", ["new", "sold"]),
                FieldDecl::date("made_on"),
                FieldDecl::timestamp("sold_at"),
                FieldDecl::json("attributes"),
                FieldDecl::int("maker_id"),
                FieldDecl::string("part_of_id"),
                FieldDecl::timestamp("created_at").required(),
                FieldDecl::timestamp("updated_at").required(),
                FieldDecl::int("version").required(),
            ])
    }
}

v1::scope!(Product);

/// A row of the `pads` table.
#[derive(Debug, Clone, PartialEq)]
pub struct Pad {
    /// Identifies the row.
    pub id: Id<Pad>,
    /// The `body` column.
    pub body: Option<String>,
    /// The `stars` column.
    pub stars: Option<i64>,
    /// When the row was created.
    pub created_at: Timestamp,
    /// When the row last changed.
    pub updated_at: Timestamp,
    /// Starts at 1, and rises with each write.
    pub version: i64,
}

v1::model!(Pad, [id, body, stars, created_at, updated_at, version]);

/// The values for a new `Pad`.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct NewPad {
    /// The `body` column.
    pub body: Option<String>,
    /// The `stars` column.
    pub stars: Option<i64>,
}

impl NewPad {
    /// Leaves every field to its default.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `body`.
    pub fn body(mut self, body: impl Into<String>) -> Self {
        self.body = Some(body.into());
        self
    }

    /// Sets `stars`.
    pub fn stars(mut self, stars: i64) -> Self {
        self.stars = Some(stars);
        self
    }
}

v1::new!(NewPad for Pad, [body, stars]);

/// Changes to one `Pad`. What is neither set nor cleared is kept.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct PadPatch {
    /// The `body` column.
    pub body: Change<String>,
    /// The `stars` column.
    pub stars: Change<i64>,
}

impl PadPatch {
    /// Changes nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `body`.
    pub fn body(mut self, body: impl Into<String>) -> Self {
        self.body = Change::Set(body.into());
        self
    }

    /// Makes `body` null.
    pub fn clear_body(mut self) -> Self {
        self.body = Change::Clear;
        self
    }

    /// Sets `stars`.
    pub fn stars(mut self, stars: i64) -> Self {
        self.stars = Change::Set(stars);
        self
    }

    /// Makes `stars` null.
    pub fn clear_stars(mut self) -> Self {
        self.stars = Change::Clear;
        self
    }
}

v1::patch!(PadPatch for Pad, [body, stars]);

impl Entity for Pad {
    const ENTITY: &str = "pads";
    type Key = String;
    type Scope = Unscoped;
    type New = NewPad;
    type Patch = PadPatch;

    fn declaration() -> EntityDecl {
        EntityDecl::new("pads")
            .timestamps(false)
            .fields([
                FieldDecl::string("id").required(),
                FieldDecl::text("body"),
                FieldDecl::int("stars"),
                FieldDecl::timestamp("created_at").required(),
                FieldDecl::timestamp("updated_at").required(),
                FieldDecl::int("version").required(),
            ])
    }
}

v1::scope!(Pad);
