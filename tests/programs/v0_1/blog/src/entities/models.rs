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

use entigen::{Change, Id, Timestamp, v1};

/// A row of the `users` table.
#[derive(Debug, Clone, PartialEq)]
pub struct User {
    /// Identifies the row.
    pub id: Id<User>,
    /// The `name` column.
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
    /// The `name` column.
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
    /// The `name` column.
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

/// A row of the `posts` table. Each row belongs to one owner.
#[derive(Debug, Clone, PartialEq)]
pub struct Post {
    /// Identifies the row.
    pub id: Id<Post>,
    /// The `title` column. At most 200 characters.
    pub title: String,
    /// The `body` column.
    pub body: Option<String>,
    /// The `status` column. Defaults to `draft`.
    pub status: Option<PostStatus>,
    /// The `author_id` column.
    pub author_id: Option<Id<User>>,
    /// The owner, taken from the handle that created the row. Left out of JSON.
    pub user_id: String,
    /// When the row was created.
    pub created_at: Timestamp,
    /// When the row last changed.
    pub updated_at: Timestamp,
    /// When the row was soft-deleted. Left out of JSON.
    pub deleted_at: Option<Timestamp>,
}

v1::model!(
    Post, [id, title, body, status, author_id, user_id, created_at, updated_at,
    deleted_at]
);

/// The values of `posts.status`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum PostStatus {
    /// Stored as `draft`.
    Draft,
    /// Stored as `published`.
    Published,
}

v1::enumeration!(PostStatus, [Draft = "draft", Published = "published"]);

/// The values for a new `Post`.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct NewPost {
    /// The `title` column. At most 200 characters.
    pub title: String,
    /// The `body` column.
    pub body: Option<String>,
    /// The `status` column. Defaults to `draft`.
    pub status: Change<PostStatus>,
    /// The `author_id` column.
    pub author_id: Option<Id<User>>,
}

impl NewPost {
    /// Takes the required fields, and leaves the others to their defaults.
    pub fn new(title: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            body: None,
            status: Change::Keep,
            author_id: None,
        }
    }

    /// Sets `body`.
    pub fn body(mut self, body: impl Into<String>) -> Self {
        self.body = Some(body.into());
        self
    }

    /// Sets `status`.
    pub fn status(mut self, status: PostStatus) -> Self {
        self.status = Change::Set(status);
        self
    }

    /// Makes `status` null.
    pub fn clear_status(mut self) -> Self {
        self.status = Change::Clear;
        self
    }

    /// Sets `author_id`.
    pub fn author_id(mut self, author_id: impl Into<Id<User>>) -> Self {
        self.author_id = Some(author_id.into());
        self
    }
}

v1::new!(NewPost for Post, [title, body, status, author_id]);

/// Changes to one `Post`. What is neither set nor cleared is kept.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct PostPatch {
    /// The `title` column. At most 200 characters.
    pub title: Option<String>,
    /// The `body` column.
    pub body: Change<String>,
    /// The `status` column. Defaults to `draft`.
    pub status: Change<PostStatus>,
    /// The `author_id` column.
    pub author_id: Change<Id<User>>,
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
        self.status = Change::Set(status);
        self
    }

    /// Makes `status` null.
    pub fn clear_status(mut self) -> Self {
        self.status = Change::Clear;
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
}

v1::patch!(PostPatch for Post, [title, body, status, author_id]);
