//! Typed columns and relations, for filtering, sorting and loading.

#![cfg_attr(rustfmt, rustfmt::skip)]
use entigen::{Column, Id, One, Relation, Timestamp};

use super::models::*;

impl User {
    /// The `id` column.
    pub const ID: Column<Self, Id<User>> = Column::new("id");
    /// The `name` column.
    pub const NAME: Column<Self, String> = Column::new("name");
    /// The `created_at` column.
    pub const CREATED_AT: Column<Self, Timestamp> = Column::new("created_at");
    /// The `updated_at` column.
    pub const UPDATED_AT: Column<Self, Timestamp> = Column::new("updated_at");
}

impl Post {
    /// The `id` column.
    pub const ID: Column<Self, Id<Post>> = Column::new("id");
    /// The `title` column.
    pub const TITLE: Column<Self, String> = Column::new("title");
    /// The `body` column.
    pub const BODY: Column<Self, String> = Column::new("body");
    /// The `status` column.
    pub const STATUS: Column<Self, PostStatus> = Column::new("status");
    /// The `author_id` column.
    pub const AUTHOR_ID: Column<Self, Id<User>> = Column::new("author_id");
    /// The `user_id` column.
    pub const USER_ID: Column<Self, String> = Column::new("user_id");
    /// The `created_at` column.
    pub const CREATED_AT: Column<Self, Timestamp> = Column::new("created_at");
    /// The `updated_at` column.
    pub const UPDATED_AT: Column<Self, Timestamp> = Column::new("updated_at");
    /// The `deleted_at` column.
    pub const DELETED_AT: Column<Self, Timestamp> = Column::new("deleted_at");
    /// The `author` relation, to load with `with`.
    pub const AUTHOR: Relation<Self, One, User> = Relation::new("author");
}
