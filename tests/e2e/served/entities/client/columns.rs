//! Typed columns and relations, for filtering, sorting and including.

#![cfg_attr(rustfmt, rustfmt::skip)]

use entigen::{Column, Date, Decimal, Id, Json, Many, One, Relation, Timestamp, Uuid};

use super::models::*;

impl Doc {
    /// The `id` column.
    pub const ID: Column<Self, Id<Doc>> = Column::new("id");
    /// The `title` column.
    pub const TITLE: Column<Self, String> = Column::new("title");
    /// The `slug` column.
    pub const SLUG: Column<Self, String> = Column::new("slug");
    /// The `body` column.
    pub const BODY: Column<Self, String> = Column::new("body");
    /// The `status` column.
    pub const STATUS: Column<Self, DocStatus> = Column::new("status");
    /// The `due_on` column.
    pub const DUE_ON: Column<Self, Date> = Column::new("due_on");
    /// The `page_count` column.
    pub const PAGE_COUNT: Column<Self, i64> = Column::new("page_count");
    /// The `cover` column.
    pub const COVER: Column<Self, String> = Column::new("cover");
    /// The `attachment` column.
    pub const ATTACHMENT: Column<Self, String> = Column::new("attachment");
    /// The `author_id` column.
    pub const AUTHOR_ID: Column<Self, Id<Author>> = Column::new("author_id");
    /// The `folder_id` column.
    pub const FOLDER_ID: Column<Self, Id<Folder>> = Column::new("folder_id");
    /// The `created_at` column.
    pub const CREATED_AT: Column<Self, Timestamp> = Column::new("created_at");
    /// The `updated_at` column.
    pub const UPDATED_AT: Column<Self, Timestamp> = Column::new("updated_at");
    /// The `tags` relation, to load with `with`.
    pub const TAGS: Relation<Self, Many, Tag> = Relation::new("tags");
    /// The `author` relation, to load with `with`.
    pub const AUTHOR: Relation<Self, One, Author> = Relation::new("author");
    /// The `folder` relation, to load with `with`.
    pub const FOLDER: Relation<Self, One, Folder> = Relation::new("folder");
}

impl Folder {
    /// The `id` column.
    pub const ID: Column<Self, Id<Folder>> = Column::new("id");
    /// The `name` column.
    pub const NAME: Column<Self, String> = Column::new("name");
    /// The `parent_id` column.
    pub const PARENT_ID: Column<Self, Id<Folder>> = Column::new("parent_id");
    /// The `created_at` column.
    pub const CREATED_AT: Column<Self, Timestamp> = Column::new("created_at");
    /// The `updated_at` column.
    pub const UPDATED_AT: Column<Self, Timestamp> = Column::new("updated_at");
    /// The `docs` relation, to load with `with`.
    pub const DOCS: Relation<Self, Many, Doc> = Relation::new("docs");
    /// The `children` relation, to load with `with`.
    pub const CHILDREN: Relation<Self, Many, Folder> = Relation::new("children");
    /// The `parent` relation, to load with `with`.
    pub const PARENT: Relation<Self, One, Folder> = Relation::new("parent");
}

impl Author {
    /// The `id` column.
    pub const ID: Column<Self, Id<Author>> = Column::new("id");
    /// The `name` column.
    pub const NAME: Column<Self, String> = Column::new("name");
    /// The `karma` column.
    pub const KARMA: Column<Self, i64> = Column::new("karma");
    /// The `vault_id` column.
    pub const VAULT_ID: Column<Self, String> = Column::new("vault_id");
    /// The `created_at` column.
    pub const CREATED_AT: Column<Self, Timestamp> = Column::new("created_at");
    /// The `updated_at` column.
    pub const UPDATED_AT: Column<Self, Timestamp> = Column::new("updated_at");
    /// The `docs` relation, to load with `with`.
    pub const DOCS: Relation<Self, Many, Doc> = Relation::new("docs");
}

impl Tag {
    /// The `id` column.
    pub const ID: Column<Self, Id<Tag>> = Column::new("id");
    /// The `name` column.
    pub const NAME: Column<Self, String> = Column::new("name");
    /// The `created_at` column.
    pub const CREATED_AT: Column<Self, Timestamp> = Column::new("created_at");
    /// The `updated_at` column.
    pub const UPDATED_AT: Column<Self, Timestamp> = Column::new("updated_at");
    /// The `docs` relation, to load with `with`.
    pub const DOCS: Relation<Self, Many, Doc> = Relation::new("docs");
}

impl Sample {
    /// The `id` column.
    pub const ID: Column<Self, Id<Sample>> = Column::new("id");
    /// The `string` column.
    pub const STRING: Column<Self, String> = Column::new("string");
    /// The `int` column.
    pub const INT: Column<Self, i64> = Column::new("int");
    /// The `float` column.
    pub const FLOAT: Column<Self, f64> = Column::new("float");
    /// The `decimal` column.
    pub const DECIMAL: Column<Self, Decimal> = Column::new("decimal");
    /// The `bool` column.
    pub const BOOL: Column<Self, bool> = Column::new("bool");
    /// The `enum` column.
    pub const ENUM: Column<Self, SampleEnum> = Column::new("enum");
    /// The `uuid` column.
    pub const UUID: Column<Self, Uuid> = Column::new("uuid");
    /// The `timestamp` column.
    pub const TIMESTAMP: Column<Self, Timestamp> = Column::new("timestamp");
    /// The `date` column.
    pub const DATE: Column<Self, Date> = Column::new("date");
    /// The `json` column.
    pub const JSON: Column<Self, Json> = Column::new("json");
    /// The `page` column.
    pub const PAGE: Column<Self, i64> = Column::new("page");
    /// The `created_at` column.
    pub const CREATED_AT: Column<Self, Timestamp> = Column::new("created_at");
    /// The `updated_at` column.
    pub const UPDATED_AT: Column<Self, Timestamp> = Column::new("updated_at");
}

impl Counter {
    /// The `id` column.
    pub const ID: Column<Self, Id<Counter>> = Column::new("id");
    /// The `hit_count` column.
    pub const HIT_COUNT: Column<Self, i64> = Column::new("hit_count");
    /// The `created_at` column.
    pub const CREATED_AT: Column<Self, Timestamp> = Column::new("created_at");
    /// The `updated_at` column.
    pub const UPDATED_AT: Column<Self, Timestamp> = Column::new("updated_at");
    /// The `version` column.
    pub const VERSION: Column<Self, i64> = Column::new("version");
}

impl Product {
    /// The `id` column.
    pub const ID: Column<Self, Id<Product>> = Column::new("id");
    /// The `name` column.
    pub const NAME: Column<Self, String> = Column::new("name");
    /// The `attributes` column.
    pub const ATTRIBUTES: Column<Self, Json> = Column::new("attributes");
    /// The `more_specs` column.
    pub const MORE_SPECS: Column<Self, Json> = Column::new("more_specs");
    /// The `created_at` column.
    pub const CREATED_AT: Column<Self, Timestamp> = Column::new("created_at");
    /// The `updated_at` column.
    pub const UPDATED_AT: Column<Self, Timestamp> = Column::new("updated_at");
}
