//! Typed columns and relations, for filtering, sorting and loading.

#![cfg_attr(rustfmt, rustfmt::skip)]

use entigen::{Column, Date, Decimal, Id, Json, Many, One, Relation, Timestamp};

use super::models::*;

impl Maker {
    /// The `id` column.
    pub const ID: Column<Self, Id<Maker>> = Column::new("id");
    /// The `name` column.
    pub const NAME: Column<Self, String> = Column::new("name");
    /// The `active` column.
    pub const ACTIVE: Column<Self, bool> = Column::new("active");
    /// The `created_at` column.
    pub const CREATED_AT: Column<Self, Timestamp> = Column::new("created_at");
    /// The `updated_at` column.
    pub const UPDATED_AT: Column<Self, Timestamp> = Column::new("updated_at");
}

impl Product {
    /// The `id` column.
    pub const ID: Column<Self, Id<Product>> = Column::new("id");
    /// The `name` column.
    pub const NAME: Column<Self, String> = Column::new("name");
    /// The `price` column.
    pub const PRICE: Column<Self, Decimal> = Column::new("price");
    /// The `weight` column.
    pub const WEIGHT: Column<Self, f64> = Column::new("weight");
    /// The `status` column.
    pub const STATUS: Column<Self, ProductStatus> = Column::new("status");
    /// The `made_on` column.
    pub const MADE_ON: Column<Self, Date> = Column::new("made_on");
    /// The `sold_at` column.
    pub const SOLD_AT: Column<Self, Timestamp> = Column::new("sold_at");
    /// The `attributes` column.
    pub const ATTRIBUTES: Column<Self, Json> = Column::new("attributes");
    /// The `maker_id` column.
    pub const MAKER_ID: Column<Self, Id<Maker>> = Column::new("maker_id");
    /// The `part_of_id` column.
    pub const PART_OF_ID: Column<Self, Id<Product>> = Column::new("part_of_id");
    /// The `user_id` column.
    pub const USER_ID: Column<Self, String> = Column::new("user_id");
    /// The `tenant_id` column.
    pub const TENANT_ID: Column<Self, String> = Column::new("tenant_id");
    /// The `created_at` column.
    pub const CREATED_AT: Column<Self, Timestamp> = Column::new("created_at");
    /// The `updated_at` column.
    pub const UPDATED_AT: Column<Self, Timestamp> = Column::new("updated_at");
    /// The `deleted_at` column.
    pub const DELETED_AT: Column<Self, Timestamp> = Column::new("deleted_at");
    /// The `version` column.
    pub const VERSION: Column<Self, i64> = Column::new("version");
    /// The `suppliers` relation, to load with `with`.
    pub const SUPPLIERS: Relation<Self, Many, Maker> = Relation::new("suppliers");
    /// The `maker` relation, to load with `with`.
    pub const MAKER: Relation<Self, One, Maker> = Relation::new("maker");
    /// The `part_of` relation, to load with `with`.
    pub const PART_OF: Relation<Self, One, Product> = Relation::new("part_of");
}

impl Pad {
    /// The `id` column.
    pub const ID: Column<Self, Id<Pad>> = Column::new("id");
    /// The `body` column.
    pub const BODY: Column<Self, String> = Column::new("body");
    /// The `stars` column.
    pub const STARS: Column<Self, i64> = Column::new("stars");
    /// The `tenant_id` column.
    pub const TENANT_ID: Column<Self, String> = Column::new("tenant_id");
    /// The `created_at` column.
    pub const CREATED_AT: Column<Self, Timestamp> = Column::new("created_at");
    /// The `updated_at` column.
    pub const UPDATED_AT: Column<Self, Timestamp> = Column::new("updated_at");
    /// The `version` column.
    pub const VERSION: Column<Self, i64> = Column::new("version");
}
