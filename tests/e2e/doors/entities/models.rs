//! For each entity: its rows, the values for a new row, and changes to a row.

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

use entigen::{Change, Decimal, Id, Timestamp, v1};

/// A row of the `users` table.
#[derive(Debug, Clone, PartialEq)]
pub struct User {
    /// Identifies the row.
    pub id: Id<User>,
    /// The `name` column. Unique.
    pub name: String,
    /// When the row was created.
    pub created_at: Timestamp,
    /// When the row last changed.
    pub updated_at: Timestamp,
}

v1::model!(User, [id, name, created_at, updated_at]);

/// The values for a new `User`.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct NewUser {
    /// The `name` column. Unique.
    pub name: String,
}

impl NewUser {
    /// Takes the required fields, and leaves the others to their defaults.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into() }
    }
}

v1::new!(NewUser for User, [name]);

/// Changes to one `User`. What is neither set nor cleared is kept.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct UserPatch {
    /// The `name` column. Unique.
    pub name: Option<String>,
}

impl UserPatch {
    /// Changes nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `name`.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }
}

v1::patch!(UserPatch for User, [name]);

/// A row of the `tags` table.
#[derive(Debug, Clone, PartialEq)]
pub struct Tag {
    /// Identifies the row.
    pub id: Id<Tag>,
}

v1::model!(Tag, [id]);

/// The values for a new `Tag`.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct NewTag {}

impl NewTag {
    /// Leaves every field to its default.
    pub fn new() -> Self {
        Self::default()
    }
}

v1::new!(NewTag for Tag, []);

/// Changes to one `Tag`. What is neither set nor cleared is kept.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct TagPatch {}

impl TagPatch {
    /// Changes nothing yet.
    pub fn new() -> Self {
        Self::default()
    }
}

v1::patch!(TagPatch for Tag, []);

/// A row of the `blog_posts` table. Each row belongs to one owner within one tenant.
#[derive(Clone, PartialEq)]
pub struct Post {
    /// Identifies the row.
    pub id: Id<Post>,
    /// The `title` column. From 1 to 200 characters. Must match `\S`.
    pub title: String,
    /// The `body` column.
    pub body: Option<String>,
    /// The `status` column. Defaults to `draft`.
    pub status: PostStatus,
    /// The `price` column. At least -5. Defaults to `9.90`. Left out of JSON.
    pub price: Option<Decimal>,
    /// The `type` column. JSON input cannot set it.
    pub r#type: Option<String>,
    /// The `seenAt` column. Defaults to now.
    pub seen_at: Option<Timestamp>,
    /// The `author_id` column.
    pub author_id: Option<Id<User>>,
    /// The `parent_id` column.
    pub parent_id: Option<Id<Post>>,
    /// The owner, taken from the handle that created the row. Left out of JSON.
    pub user_id: String,
    /// The tenant, taken from the handle that created the row. Left out of JSON.
    pub tenant_id: String,
    /// When the row was created.
    pub created_at: Timestamp,
    /// When the row last changed.
    pub updated_at: Timestamp,
    /// When the row was soft-deleted. Left out of JSON.
    pub deleted_at: Option<Timestamp>,
}

v1::model!(
    Post, [id, title, body, status, price, r#type as "type", seen_at as "seenAt",
    author_id, parent_id, user_id, tenant_id, created_at, updated_at, deleted_at]
);

v1::debug!(
    Post, [id, title, body, status, hidden(price), r#type, seen_at, author_id, parent_id,
    user_id, tenant_id, created_at, updated_at, deleted_at]
);

/// The values of `posts.status`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum PostStatus {
    /// Stored as `draft`.
    Draft,
    /// Stored as `in-review`.
    InReview,
}

v1::enumeration!(PostStatus, [Draft = "draft", InReview = "in-review"]);

/// The values for a new `Post`.
#[derive(Clone, PartialEq)]
#[must_use]
pub struct NewPost {
    /// The `title` column. From 1 to 200 characters. Must match `\S`.
    pub title: String,
    /// The `body` column.
    pub body: Option<String>,
    /// The `status` column. Defaults to `draft`.
    pub status: Option<PostStatus>,
    /// The `price` column. At least -5. Defaults to `9.90`. Left out of JSON.
    pub price: Change<Decimal>,
    /// The `type` column. JSON input cannot set it.
    pub r#type: Option<String>,
    /// The `seenAt` column. Defaults to now.
    pub seen_at: Change<Timestamp>,
    /// The `author_id` column.
    pub author_id: Option<Id<User>>,
    /// The `parent_id` column.
    pub parent_id: Option<Id<Post>>,
}

impl NewPost {
    /// Takes the required fields, and leaves the others to their defaults.
    pub fn new(title: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            body: None,
            status: None,
            price: Change::Keep,
            r#type: None,
            seen_at: Change::Keep,
            author_id: None,
            parent_id: None,
        }
    }

    /// Sets `body`.
    pub fn body(mut self, body: impl Into<String>) -> Self {
        self.body = Some(body.into());
        self
    }

    /// Sets `status`.
    pub fn status(mut self, status: PostStatus) -> Self {
        self.status = Some(status);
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

    /// Sets `type`.
    pub fn r#type(mut self, r#type: impl Into<String>) -> Self {
        self.r#type = Some(r#type.into());
        self
    }

    /// Sets `seenAt`.
    pub fn seen_at(mut self, seen_at: Timestamp) -> Self {
        self.seen_at = Change::Set(seen_at);
        self
    }

    /// Makes `seenAt` null.
    pub fn clear_seen_at(mut self) -> Self {
        self.seen_at = Change::Clear;
        self
    }

    /// Sets `author_id`.
    pub fn author_id(mut self, author_id: impl Into<Id<User>>) -> Self {
        self.author_id = Some(author_id.into());
        self
    }

    /// Sets `parent_id`.
    pub fn parent_id(mut self, parent_id: impl Into<Id<Post>>) -> Self {
        self.parent_id = Some(parent_id.into());
        self
    }
}

v1::new!(
    NewPost for Post, [title, body, status, price, r#type as "type", seen_at as "seenAt",
    author_id, parent_id]
);

v1::debug!(
    NewPost, [title, body, status, hidden(price), r#type, seen_at, author_id, parent_id]
);

/// Changes to one `Post`. What is neither set nor cleared is kept.
#[derive(Clone, Default, PartialEq)]
#[must_use]
pub struct PostPatch {
    /// The `title` column. From 1 to 200 characters. Must match `\S`.
    pub title: Option<String>,
    /// The `body` column.
    pub body: Change<String>,
    /// The `status` column. Defaults to `draft`.
    pub status: Option<PostStatus>,
    /// The `price` column. At least -5. Defaults to `9.90`. Left out of JSON.
    pub price: Change<Decimal>,
    /// The `type` column. JSON input cannot set it.
    pub r#type: Change<String>,
    /// The `seenAt` column. Defaults to now.
    pub seen_at: Change<Timestamp>,
    /// The `author_id` column.
    pub author_id: Change<Id<User>>,
    /// The `parent_id` column.
    pub parent_id: Change<Id<Post>>,
}

impl PostPatch {
    /// Changes nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `title`.
    pub fn title(mut self, title: impl Into<String>) -> Self {
        self.title = Some(title.into());
        self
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

    /// Sets `status`.
    pub fn status(mut self, status: PostStatus) -> Self {
        self.status = Some(status);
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

    /// Sets `type`.
    pub fn r#type(mut self, r#type: impl Into<String>) -> Self {
        self.r#type = Change::Set(r#type.into());
        self
    }

    /// Makes `type` null.
    pub fn clear_type(mut self) -> Self {
        self.r#type = Change::Clear;
        self
    }

    /// Sets `seenAt`.
    pub fn seen_at(mut self, seen_at: Timestamp) -> Self {
        self.seen_at = Change::Set(seen_at);
        self
    }

    /// Makes `seenAt` null.
    pub fn clear_seen_at(mut self) -> Self {
        self.seen_at = Change::Clear;
        self
    }

    /// Sets `author_id`.
    pub fn author_id(mut self, author_id: impl Into<Id<User>>) -> Self {
        self.author_id = Change::Set(author_id.into());
        self
    }

    /// Makes `author_id` null.
    pub fn clear_author_id(mut self) -> Self {
        self.author_id = Change::Clear;
        self
    }

    /// Sets `parent_id`.
    pub fn parent_id(mut self, parent_id: impl Into<Id<Post>>) -> Self {
        self.parent_id = Change::Set(parent_id.into());
        self
    }

    /// Makes `parent_id` null.
    pub fn clear_parent_id(mut self) -> Self {
        self.parent_id = Change::Clear;
        self
    }
}

v1::patch!(
    PostPatch for Post, [title, body, status, price, r#type as "type", seen_at as
    "seenAt", author_id, parent_id]
);

v1::debug!(
    PostPatch, [title, body, status, hidden(price), r#type, seen_at, author_id,
    parent_id]
);
