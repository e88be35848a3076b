//! Typed columns and relations, for filtering, sorting and including.

#![cfg_attr(rustfmt, rustfmt::skip)]

use entigen::{Column, Id, Many, One, Relation, Timestamp};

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
    /// The `posts` relation, to load with `with`.
    pub const POSTS: Relation<Self, Many, Post> = Relation::new("posts");
}

impl Tag {
    /// The `id` column.
    pub const ID: Column<Self, Id<Tag>> = Column::new("id");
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
    /// The `seenAt` column.
    pub const SEEN_AT: Column<Self, Timestamp> = Column::new("seenAt");
    /// The `author_id` column.
    pub const AUTHOR_ID: Column<Self, Id<User>> = Column::new("author_id");
    /// The `parent_id` column.
    pub const PARENT_ID: Column<Self, Id<Post>> = Column::new("parent_id");
    /// The `created_at` column.
    pub const CREATED_AT: Column<Self, Timestamp> = Column::new("created_at");
    /// The `updated_at` column.
    pub const UPDATED_AT: Column<Self, Timestamp> = Column::new("updated_at");
    /// The `reply_to` relation, to load with `with`.
    pub const REPLY_TO: Relation<Self, One, Post> = Relation::new("reply_to");
    /// The `tags` relation, to load with `with`.
    pub const TAGS: Relation<Self, Many, Tag> = Relation::new("tags");
    /// The `author` relation, to load with `with`.
    pub const AUTHOR: Relation<Self, One, User> = Relation::new("author");
}
