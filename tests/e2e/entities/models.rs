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

use entigen::{Change, Date, Decimal, Id, Json, Timestamp, Uuid, v1};

/// A row of the `users` table.
#[derive(Clone, PartialEq)]
pub struct User {
    /// Identifies the row.
    pub id: Id<User>,
    /// The `name` column.
    pub name: String,
    /// The `email` column. Unique.
    pub email: Option<String>,
    /// The `password_hash` column. Left out of JSON.
    pub password_hash: Option<String>,
    /// The `karma` column. Defaults to `0`. JSON input cannot set it.
    pub karma: i64,
    /// The `motto` column.
    pub motto: Option<String>,
    /// The `avatar_id` column.
    pub avatar_id: Option<Id<Image>>,
    /// When the row was created.
    pub created_at: Timestamp,
    /// When the row last changed.
    pub updated_at: Timestamp,
}

v1::model!(
    User, [id, name, email, password_hash, karma, motto, avatar_id, created_at,
    updated_at]
);

v1::debug!(
    User, [id, name, email, hidden(password_hash), karma, motto, avatar_id, created_at,
    updated_at]
);

/// The values for a new `User`.
#[derive(Clone, PartialEq)]
#[must_use]
pub struct NewUser {
    /// The `name` column.
    pub name: String,
    /// The `email` column. Unique.
    pub email: Option<String>,
    /// The `password_hash` column. Left out of JSON.
    pub password_hash: Option<String>,
    /// The `karma` column. Defaults to `0`. JSON input cannot set it.
    pub karma: Option<i64>,
    /// The `motto` column.
    pub motto: Option<String>,
    /// The `avatar_id` column.
    pub avatar_id: Option<Id<Image>>,
}

impl NewUser {
    /// Takes the required fields, and leaves the others to their defaults.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            email: None,
            password_hash: None,
            karma: None,
            motto: None,
            avatar_id: None,
        }
    }

    /// Sets `email`.
    pub fn email(mut self, email: impl Into<String>) -> Self {
        self.email = Some(email.into());
        self
    }

    /// Sets `password_hash`.
    pub fn password_hash(mut self, password_hash: impl Into<String>) -> Self {
        self.password_hash = Some(password_hash.into());
        self
    }

    /// Sets `karma`.
    pub fn karma(mut self, karma: i64) -> Self {
        self.karma = Some(karma);
        self
    }

    /// Sets `motto`.
    pub fn motto(mut self, motto: impl Into<String>) -> Self {
        self.motto = Some(motto.into());
        self
    }

    /// Sets `avatar_id`.
    pub fn avatar_id(mut self, avatar_id: impl Into<Id<Image>>) -> Self {
        self.avatar_id = Some(avatar_id.into());
        self
    }
}

v1::new!(NewUser for User, [name, email, password_hash, karma, motto, avatar_id]);

v1::debug!(NewUser, [name, email, hidden(password_hash), karma, motto, avatar_id]);

/// Changes to one `User`. What is neither set nor cleared is kept.
#[derive(Clone, Default, PartialEq)]
#[must_use]
pub struct UserPatch {
    /// The `name` column.
    pub name: Option<String>,
    /// The `email` column. Unique.
    pub email: Change<String>,
    /// The `password_hash` column. Left out of JSON.
    pub password_hash: Change<String>,
    /// The `karma` column. Defaults to `0`. JSON input cannot set it.
    pub karma: Option<i64>,
    /// The `motto` column.
    pub motto: Change<String>,
    /// The `avatar_id` column.
    pub avatar_id: Change<Id<Image>>,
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

    /// Sets `email`.
    pub fn email(mut self, email: impl Into<String>) -> Self {
        self.email = Change::Set(email.into());
        self
    }

    /// Makes `email` null.
    pub fn clear_email(mut self) -> Self {
        self.email = Change::Clear;
        self
    }

    /// Sets `password_hash`.
    pub fn password_hash(mut self, password_hash: impl Into<String>) -> Self {
        self.password_hash = Change::Set(password_hash.into());
        self
    }

    /// Makes `password_hash` null.
    pub fn clear_password_hash(mut self) -> Self {
        self.password_hash = Change::Clear;
        self
    }

    /// Sets `karma`.
    pub fn karma(mut self, karma: i64) -> Self {
        self.karma = Some(karma);
        self
    }

    /// Sets `motto`.
    pub fn motto(mut self, motto: impl Into<String>) -> Self {
        self.motto = Change::Set(motto.into());
        self
    }

    /// Makes `motto` null.
    pub fn clear_motto(mut self) -> Self {
        self.motto = Change::Clear;
        self
    }

    /// Sets `avatar_id`.
    pub fn avatar_id(mut self, avatar_id: impl Into<Id<Image>>) -> Self {
        self.avatar_id = Change::Set(avatar_id.into());
        self
    }

    /// Makes `avatar_id` null.
    pub fn clear_avatar_id(mut self) -> Self {
        self.avatar_id = Change::Clear;
        self
    }
}

v1::patch!(UserPatch for User, [name, email, password_hash, karma, motto, avatar_id]);

v1::debug!(UserPatch, [name, email, hidden(password_hash), karma, motto, avatar_id]);

/// A row of the `profiles` table.
#[derive(Debug, Clone, PartialEq)]
pub struct Profile {
    /// Identifies the row.
    pub id: Id<Profile>,
    /// The `user_id` column. Unique.
    pub user_id: Id<User>,
    /// The `bio` column.
    pub bio: Option<String>,
    /// When the row was created.
    pub created_at: Timestamp,
    /// When the row last changed.
    pub updated_at: Timestamp,
}

v1::model!(Profile, [id, user_id, bio, created_at, updated_at]);

/// The values for a new `Profile`.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct NewProfile {
    /// The `user_id` column. Unique.
    pub user_id: Id<User>,
    /// The `bio` column.
    pub bio: Option<String>,
}

impl NewProfile {
    /// Takes the required fields, and leaves the others to their defaults.
    pub fn new(user_id: impl Into<Id<User>>) -> Self {
        Self {
            user_id: user_id.into(),
            bio: None,
        }
    }

    /// Sets `bio`.
    pub fn bio(mut self, bio: impl Into<String>) -> Self {
        self.bio = Some(bio.into());
        self
    }
}

v1::new!(NewProfile for Profile, [user_id, bio]);

/// Changes to one `Profile`. What is neither set nor cleared is kept.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct ProfilePatch {
    /// The `user_id` column. Unique.
    pub user_id: Option<Id<User>>,
    /// The `bio` column.
    pub bio: Change<String>,
}

impl ProfilePatch {
    /// Changes nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `user_id`.
    pub fn user_id(mut self, user_id: impl Into<Id<User>>) -> Self {
        self.user_id = Some(user_id.into());
        self
    }

    /// Sets `bio`.
    pub fn bio(mut self, bio: impl Into<String>) -> Self {
        self.bio = Change::Set(bio.into());
        self
    }

    /// Makes `bio` null.
    pub fn clear_bio(mut self) -> Self {
        self.bio = Change::Clear;
        self
    }
}

v1::patch!(ProfilePatch for Profile, [user_id, bio]);

/// A row of the `images` table.
#[derive(Debug, Clone, PartialEq)]
pub struct Image {
    /// Identifies the row.
    pub id: Id<Image>,
    /// The `user_id` column.
    pub user_id: Option<Id<User>>,
    /// When the row was created.
    pub created_at: Timestamp,
    /// When the row last changed.
    pub updated_at: Timestamp,
}

v1::model!(Image, [id, user_id, created_at, updated_at]);

/// The values for a new `Image`.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct NewImage {
    /// The `user_id` column.
    pub user_id: Option<Id<User>>,
}

impl NewImage {
    /// Leaves every field to its default.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `user_id`.
    pub fn user_id(mut self, user_id: impl Into<Id<User>>) -> Self {
        self.user_id = Some(user_id.into());
        self
    }
}

v1::new!(NewImage for Image, [user_id]);

/// Changes to one `Image`. What is neither set nor cleared is kept.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct ImagePatch {
    /// The `user_id` column.
    pub user_id: Change<Id<User>>,
}

impl ImagePatch {
    /// Changes nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `user_id`.
    pub fn user_id(mut self, user_id: impl Into<Id<User>>) -> Self {
        self.user_id = Change::Set(user_id.into());
        self
    }

    /// Makes `user_id` null.
    pub fn clear_user_id(mut self) -> Self {
        self.user_id = Change::Clear;
        self
    }
}

v1::patch!(ImagePatch for Image, [user_id]);

/// A row of the `articles` table. Each row belongs to one owner.
#[derive(Debug, Clone, PartialEq)]
pub struct Post {
    /// Identifies the row.
    pub id: Id<Post>,
    /// The `title` column. At most 200 characters.
    pub title: String,
    /// The `slug` column. Unique.
    pub slug: Option<String>,
    /// The `body` column.
    pub body: Option<String>,
    /// The `status` column. Defaults to `draft`.
    pub status: Option<PostStatus>,
    /// The `due_on` column.
    pub due_on: Option<Date>,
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
    Post, [id, title, slug, body, status, due_on, author_id, user_id, created_at,
    updated_at, deleted_at]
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
    /// The `slug` column. Unique.
    pub slug: Option<String>,
    /// The `body` column.
    pub body: Option<String>,
    /// The `status` column. Defaults to `draft`.
    pub status: Change<PostStatus>,
    /// The `due_on` column.
    pub due_on: Option<Date>,
    /// The `author_id` column.
    pub author_id: Option<Id<User>>,
}

impl NewPost {
    /// Takes the required fields, and leaves the others to their defaults.
    pub fn new(title: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            slug: None,
            body: None,
            status: Change::Keep,
            due_on: None,
            author_id: None,
        }
    }

    /// Sets `slug`.
    pub fn slug(mut self, slug: impl Into<String>) -> Self {
        self.slug = Some(slug.into());
        self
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

    /// Sets `due_on`.
    pub fn due_on(mut self, due_on: Date) -> Self {
        self.due_on = Some(due_on);
        self
    }

    /// Sets `author_id`.
    pub fn author_id(mut self, author_id: impl Into<Id<User>>) -> Self {
        self.author_id = Some(author_id.into());
        self
    }
}

v1::new!(NewPost for Post, [title, slug, body, status, due_on, author_id]);

/// Changes to one `Post`. What is neither set nor cleared is kept.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct PostPatch {
    /// The `title` column. At most 200 characters.
    pub title: Option<String>,
    /// The `slug` column. Unique.
    pub slug: Change<String>,
    /// The `body` column.
    pub body: Change<String>,
    /// The `status` column. Defaults to `draft`.
    pub status: Change<PostStatus>,
    /// The `due_on` column.
    pub due_on: Change<Date>,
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

    /// Sets `slug`.
    pub fn slug(mut self, slug: impl Into<String>) -> Self {
        self.slug = Change::Set(slug.into());
        self
    }

    /// Makes `slug` null.
    pub fn clear_slug(mut self) -> Self {
        self.slug = Change::Clear;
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

    /// Sets `due_on`.
    pub fn due_on(mut self, due_on: Date) -> Self {
        self.due_on = Change::Set(due_on);
        self
    }

    /// Makes `due_on` null.
    pub fn clear_due_on(mut self) -> Self {
        self.due_on = Change::Clear;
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

v1::patch!(PostPatch for Post, [title, slug, body, status, due_on, author_id]);

/// A row of the `comments` table. Each row belongs to one owner.
#[derive(Debug, Clone, PartialEq)]
pub struct Comment {
    /// Identifies the row.
    pub id: Id<Comment>,
    /// The `body` column.
    pub body: String,
    /// The `post_id` column.
    pub post_id: Id<Post>,
    /// The `author_id` column.
    pub author_id: Option<Id<User>>,
    /// The owner, taken from the handle that created the row. Left out of JSON.
    pub user_id: String,
    /// When the row was created.
    pub created_at: Timestamp,
    /// When the row last changed.
    pub updated_at: Timestamp,
}

v1::model!(Comment, [id, body, post_id, author_id, user_id, created_at, updated_at]);

/// The values for a new `Comment`.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct NewComment {
    /// The `body` column.
    pub body: String,
    /// The `post_id` column.
    pub post_id: Id<Post>,
    /// The `author_id` column.
    pub author_id: Option<Id<User>>,
}

impl NewComment {
    /// Takes the required fields, and leaves the others to their defaults.
    pub fn new(body: impl Into<String>, post_id: impl Into<Id<Post>>) -> Self {
        Self {
            body: body.into(),
            post_id: post_id.into(),
            author_id: None,
        }
    }

    /// Sets `author_id`.
    pub fn author_id(mut self, author_id: impl Into<Id<User>>) -> Self {
        self.author_id = Some(author_id.into());
        self
    }
}

v1::new!(NewComment for Comment, [body, post_id, author_id]);

/// Changes to one `Comment`. What is neither set nor cleared is kept.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct CommentPatch {
    /// The `body` column.
    pub body: Option<String>,
    /// The `post_id` column.
    pub post_id: Option<Id<Post>>,
    /// The `author_id` column.
    pub author_id: Change<Id<User>>,
}

impl CommentPatch {
    /// Changes nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `body`.
    pub fn body(mut self, body: impl Into<String>) -> Self {
        self.body = Some(body.into());
        self
    }

    /// Sets `post_id`.
    pub fn post_id(mut self, post_id: impl Into<Id<Post>>) -> Self {
        self.post_id = Some(post_id.into());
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

v1::patch!(CommentPatch for Comment, [body, post_id, author_id]);

/// A row of the `tags` table.
#[derive(Debug, Clone, PartialEq)]
pub struct Tag {
    /// Identifies the row.
    pub id: Id<Tag>,
    /// The `name` column. Unique.
    pub name: String,
    /// When the row was created.
    pub created_at: Timestamp,
    /// When the row last changed.
    pub updated_at: Timestamp,
}

v1::model!(Tag, [id, name, created_at, updated_at]);

/// The values for a new `Tag`.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct NewTag {
    /// The `name` column. Unique.
    pub name: String,
}

impl NewTag {
    /// Takes the required fields, and leaves the others to their defaults.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into() }
    }
}

v1::new!(NewTag for Tag, [name]);

/// Changes to one `Tag`. What is neither set nor cleared is kept.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct TagPatch {
    /// The `name` column. Unique.
    pub name: Option<String>,
}

impl TagPatch {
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

v1::patch!(TagPatch for Tag, [name]);

/// A row of the `messages` table.
#[derive(Debug, Clone, PartialEq)]
pub struct Message {
    /// Identifies the row.
    pub id: Id<Message>,
    /// The `sender_id` column.
    pub sender_id: Id<User>,
    /// The `recipient_id` column.
    pub recipient_id: Id<User>,
    /// When the row was created.
    pub created_at: Timestamp,
    /// When the row last changed.
    pub updated_at: Timestamp,
}

v1::model!(Message, [id, sender_id, recipient_id, created_at, updated_at]);

/// The values for a new `Message`.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct NewMessage {
    /// The `sender_id` column.
    pub sender_id: Id<User>,
    /// The `recipient_id` column.
    pub recipient_id: Id<User>,
}

impl NewMessage {
    /// Takes the required fields, and leaves the others to their defaults.
    pub fn new(
        sender_id: impl Into<Id<User>>,
        recipient_id: impl Into<Id<User>>,
    ) -> Self {
        Self {
            sender_id: sender_id.into(),
            recipient_id: recipient_id.into(),
        }
    }
}

v1::new!(NewMessage for Message, [sender_id, recipient_id]);

/// Changes to one `Message`. What is neither set nor cleared is kept.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct MessagePatch {
    /// The `sender_id` column.
    pub sender_id: Option<Id<User>>,
    /// The `recipient_id` column.
    pub recipient_id: Option<Id<User>>,
}

impl MessagePatch {
    /// Changes nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `sender_id`.
    pub fn sender_id(mut self, sender_id: impl Into<Id<User>>) -> Self {
        self.sender_id = Some(sender_id.into());
        self
    }

    /// Sets `recipient_id`.
    pub fn recipient_id(mut self, recipient_id: impl Into<Id<User>>) -> Self {
        self.recipient_id = Some(recipient_id.into());
        self
    }
}

v1::patch!(MessagePatch for Message, [sender_id, recipient_id]);

/// A row of the `categories` table.
#[derive(Debug, Clone, PartialEq)]
pub struct Category {
    /// Identifies the row.
    pub id: Id<Category>,
    /// The `name` column.
    pub name: String,
    /// The `parent_id` column.
    pub parent_id: Option<Id<Category>>,
    /// When the row was created.
    pub created_at: Timestamp,
    /// When the row last changed.
    pub updated_at: Timestamp,
}

v1::model!(Category, [id, name, parent_id, created_at, updated_at]);

/// The values for a new `Category`.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct NewCategory {
    /// The `name` column.
    pub name: String,
    /// The `parent_id` column.
    pub parent_id: Option<Id<Category>>,
}

impl NewCategory {
    /// Takes the required fields, and leaves the others to their defaults.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            parent_id: None,
        }
    }

    /// Sets `parent_id`.
    pub fn parent_id(mut self, parent_id: impl Into<Id<Category>>) -> Self {
        self.parent_id = Some(parent_id.into());
        self
    }
}

v1::new!(NewCategory for Category, [name, parent_id]);

/// Changes to one `Category`. What is neither set nor cleared is kept.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct CategoryPatch {
    /// The `name` column.
    pub name: Option<String>,
    /// The `parent_id` column.
    pub parent_id: Change<Id<Category>>,
}

impl CategoryPatch {
    /// Changes nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `name`.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Sets `parent_id`.
    pub fn parent_id(mut self, parent_id: impl Into<Id<Category>>) -> Self {
        self.parent_id = Change::Set(parent_id.into());
        self
    }

    /// Makes `parent_id` null.
    pub fn clear_parent_id(mut self) -> Self {
        self.parent_id = Change::Clear;
        self
    }
}

v1::patch!(CategoryPatch for Category, [name, parent_id]);

/// A row of the `projects` table. Each row belongs to one tenant.
#[derive(Debug, Clone, PartialEq)]
pub struct Project {
    /// Identifies the row.
    pub id: Id<Project>,
    /// The `name` column.
    pub name: String,
    /// The tenant, taken from the handle that created the row. Left out of JSON.
    pub tenant_id: String,
    /// When the row was created.
    pub created_at: Timestamp,
    /// When the row last changed.
    pub updated_at: Timestamp,
}

v1::model!(Project, [id, name, tenant_id, created_at, updated_at]);

/// The values for a new `Project`.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct NewProject {
    /// The `name` column.
    pub name: String,
}

impl NewProject {
    /// Takes the required fields, and leaves the others to their defaults.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into() }
    }
}

v1::new!(NewProject for Project, [name]);

/// Changes to one `Project`. What is neither set nor cleared is kept.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct ProjectPatch {
    /// The `name` column.
    pub name: Option<String>,
}

impl ProjectPatch {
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

v1::patch!(ProjectPatch for Project, [name]);

/// A row of the `members` table. Each row belongs to one tenant.
#[derive(Debug, Clone, PartialEq)]
pub struct Member {
    /// Identifies the row.
    pub id: Id<Member>,
    /// The `email` column. Unique.
    pub email: String,
    /// The `name` column.
    pub name: Option<String>,
    /// The `project_id` column.
    pub project_id: Option<Id<Project>>,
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
    Member, [id, email, name, project_id, tenant_id, created_at, updated_at, deleted_at]
);

/// The values for a new `Member`.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct NewMember {
    /// The `email` column. Unique.
    pub email: String,
    /// The `name` column.
    pub name: Option<String>,
    /// The `project_id` column.
    pub project_id: Option<Id<Project>>,
}

impl NewMember {
    /// Takes the required fields, and leaves the others to their defaults.
    pub fn new(email: impl Into<String>) -> Self {
        Self {
            email: email.into(),
            name: None,
            project_id: None,
        }
    }

    /// Sets `name`.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Sets `project_id`.
    pub fn project_id(mut self, project_id: impl Into<Id<Project>>) -> Self {
        self.project_id = Some(project_id.into());
        self
    }
}

v1::new!(NewMember for Member, [email, name, project_id]);

/// Changes to one `Member`. What is neither set nor cleared is kept.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct MemberPatch {
    /// The `email` column. Unique.
    pub email: Option<String>,
    /// The `name` column.
    pub name: Change<String>,
    /// The `project_id` column.
    pub project_id: Change<Id<Project>>,
}

impl MemberPatch {
    /// Changes nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `email`.
    pub fn email(mut self, email: impl Into<String>) -> Self {
        self.email = Some(email.into());
        self
    }

    /// Sets `name`.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.name = Change::Set(name.into());
        self
    }

    /// Makes `name` null.
    pub fn clear_name(mut self) -> Self {
        self.name = Change::Clear;
        self
    }

    /// Sets `project_id`.
    pub fn project_id(mut self, project_id: impl Into<Id<Project>>) -> Self {
        self.project_id = Change::Set(project_id.into());
        self
    }

    /// Makes `project_id` null.
    pub fn clear_project_id(mut self) -> Self {
        self.project_id = Change::Clear;
        self
    }
}

v1::patch!(MemberPatch for Member, [email, name, project_id]);

/// A row of the `assignments` table. Each row belongs to one tenant.
#[derive(Debug, Clone, PartialEq)]
pub struct Assignment {
    /// Identifies the row.
    pub id: Id<Assignment>,
    /// The `project_id` column.
    pub project_id: Id<Project>,
    /// The `member_id` column.
    pub member_id: Id<Member>,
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
    Assignment, [id, project_id, member_id, tenant_id, created_at, updated_at,
    deleted_at]
);

/// The values for a new `Assignment`.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct NewAssignment {
    /// The `project_id` column.
    pub project_id: Id<Project>,
    /// The `member_id` column.
    pub member_id: Id<Member>,
}

impl NewAssignment {
    /// Takes the required fields, and leaves the others to their defaults.
    pub fn new(
        project_id: impl Into<Id<Project>>,
        member_id: impl Into<Id<Member>>,
    ) -> Self {
        Self {
            project_id: project_id.into(),
            member_id: member_id.into(),
        }
    }
}

v1::new!(NewAssignment for Assignment, [project_id, member_id]);

/// Changes to one `Assignment`. What is neither set nor cleared is kept.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct AssignmentPatch {
    /// The `project_id` column.
    pub project_id: Option<Id<Project>>,
    /// The `member_id` column.
    pub member_id: Option<Id<Member>>,
}

impl AssignmentPatch {
    /// Changes nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `project_id`.
    pub fn project_id(mut self, project_id: impl Into<Id<Project>>) -> Self {
        self.project_id = Some(project_id.into());
        self
    }

    /// Sets `member_id`.
    pub fn member_id(mut self, member_id: impl Into<Id<Member>>) -> Self {
        self.member_id = Some(member_id.into());
        self
    }
}

v1::patch!(AssignmentPatch for Assignment, [project_id, member_id]);

/// A row of the `notes` table. Each row belongs to one owner within one tenant.
#[derive(Debug, Clone, PartialEq)]
pub struct Note {
    /// Identifies the row.
    pub id: Id<Note>,
    /// The `text` column.
    pub text: String,
    /// The `project_id` column.
    pub project_id: Option<Id<Project>>,
    /// The `day` column.
    pub day: Option<Date>,
    /// The owner, taken from the handle that created the row. Left out of JSON.
    pub written_by: String,
    /// The tenant, taken from the handle that created the row. Left out of JSON.
    pub org: String,
    /// When the row was created.
    pub created_at: Timestamp,
    /// When the row last changed.
    pub updated_at: Timestamp,
}

v1::model!(Note, [id, text, project_id, day, written_by, org, created_at, updated_at]);

/// The values for a new `Note`.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct NewNote {
    /// The `text` column.
    pub text: String,
    /// The `project_id` column.
    pub project_id: Option<Id<Project>>,
    /// The `day` column.
    pub day: Option<Date>,
}

impl NewNote {
    /// Takes the required fields, and leaves the others to their defaults.
    pub fn new(text: impl Into<String>) -> Self {
        Self {
            text: text.into(),
            project_id: None,
            day: None,
        }
    }

    /// Sets `project_id`.
    pub fn project_id(mut self, project_id: impl Into<Id<Project>>) -> Self {
        self.project_id = Some(project_id.into());
        self
    }

    /// Sets `day`.
    pub fn day(mut self, day: Date) -> Self {
        self.day = Some(day);
        self
    }
}

v1::new!(NewNote for Note, [text, project_id, day]);

/// Changes to one `Note`. What is neither set nor cleared is kept.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct NotePatch {
    /// The `text` column.
    pub text: Option<String>,
    /// The `project_id` column.
    pub project_id: Change<Id<Project>>,
    /// The `day` column.
    pub day: Change<Date>,
}

impl NotePatch {
    /// Changes nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `text`.
    pub fn text(mut self, text: impl Into<String>) -> Self {
        self.text = Some(text.into());
        self
    }

    /// Sets `project_id`.
    pub fn project_id(mut self, project_id: impl Into<Id<Project>>) -> Self {
        self.project_id = Change::Set(project_id.into());
        self
    }

    /// Makes `project_id` null.
    pub fn clear_project_id(mut self) -> Self {
        self.project_id = Change::Clear;
        self
    }

    /// Sets `day`.
    pub fn day(mut self, day: Date) -> Self {
        self.day = Change::Set(day);
        self
    }

    /// Makes `day` null.
    pub fn clear_day(mut self) -> Self {
        self.day = Change::Clear;
        self
    }
}

v1::patch!(NotePatch for Note, [text, project_id, day]);

/// A row of the `tickets` table.
#[derive(Debug, Clone, PartialEq)]
pub struct Ticket {
    /// Identifies the row.
    pub id: Id<Ticket>,
    /// The `subject` column.
    pub subject: Option<String>,
    /// The `follows_id` column.
    pub follows_id: Option<Id<Ticket>>,
}

v1::model!(Ticket, [id, subject, follows_id]);

/// The values for a new `Ticket`.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct NewTicket {
    /// The `subject` column.
    pub subject: Option<String>,
    /// The `follows_id` column.
    pub follows_id: Option<Id<Ticket>>,
}

impl NewTicket {
    /// Leaves every field to its default.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `subject`.
    pub fn subject(mut self, subject: impl Into<String>) -> Self {
        self.subject = Some(subject.into());
        self
    }

    /// Sets `follows_id`.
    pub fn follows_id(mut self, follows_id: impl Into<Id<Ticket>>) -> Self {
        self.follows_id = Some(follows_id.into());
        self
    }
}

v1::new!(NewTicket for Ticket, [subject, follows_id]);

/// Changes to one `Ticket`. What is neither set nor cleared is kept.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct TicketPatch {
    /// The `subject` column.
    pub subject: Change<String>,
    /// The `follows_id` column.
    pub follows_id: Change<Id<Ticket>>,
}

impl TicketPatch {
    /// Changes nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `subject`.
    pub fn subject(mut self, subject: impl Into<String>) -> Self {
        self.subject = Change::Set(subject.into());
        self
    }

    /// Makes `subject` null.
    pub fn clear_subject(mut self) -> Self {
        self.subject = Change::Clear;
        self
    }

    /// Sets `follows_id`.
    pub fn follows_id(mut self, follows_id: impl Into<Id<Ticket>>) -> Self {
        self.follows_id = Change::Set(follows_id.into());
        self
    }

    /// Makes `follows_id` null.
    pub fn clear_follows_id(mut self) -> Self {
        self.follows_id = Change::Clear;
        self
    }
}

v1::patch!(TicketPatch for Ticket, [subject, follows_id]);

/// A row of the `invoices` table. Each row belongs to one tenant.
#[derive(Debug, Clone, PartialEq)]
pub struct Invoice {
    /// Identifies the row.
    pub id: Id<Invoice>,
    /// Counts up from row to row. Unique.
    pub number: i64,
    /// A random UUID, made with the row.
    pub receipt: Uuid,
    /// The tenant, taken from the handle that created the row. Left out of JSON.
    pub tenant_id: String,
    /// When the row was created.
    pub created_at: Timestamp,
    /// When the row last changed.
    pub updated_at: Timestamp,
}

v1::model!(Invoice, [id, number, receipt, tenant_id, created_at, updated_at]);

/// The values for a new `Invoice`.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct NewInvoice {}

impl NewInvoice {
    /// Leaves every field to its default.
    pub fn new() -> Self {
        Self::default()
    }
}

v1::new!(NewInvoice for Invoice, []);

/// Changes to one `Invoice`. What is neither set nor cleared is kept.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct InvoicePatch {}

impl InvoicePatch {
    /// Changes nothing yet.
    pub fn new() -> Self {
        Self::default()
    }
}

v1::patch!(InvoicePatch for Invoice, []);

/// A row of the `samples` table.
#[derive(Debug, Clone, PartialEq)]
pub struct Sample {
    /// Identifies the row.
    pub id: Id<Sample>,
    /// The `string` column.
    pub string: Option<String>,
    /// The `text` column.
    pub text: Option<String>,
    /// The `int` column.
    pub int: Option<i64>,
    /// The `float` column.
    pub float: Option<f64>,
    /// The `decimal` column.
    pub decimal: Option<Decimal>,
    /// The `bool` column.
    pub bool: Option<bool>,
    /// The `enum` column.
    pub r#enum: Option<SampleEnum>,
    /// The `uuid` column.
    pub uuid: Option<Uuid>,
    /// The `timestamp` column. Defaults to now.
    pub timestamp: Option<Timestamp>,
    /// The `date` column.
    pub date: Option<Date>,
    /// The `json` column.
    pub json: Option<Json>,
    /// The `relation` column.
    pub relation: Option<Id<Tag>>,
    /// The `image` column.
    pub image: Option<String>,
    /// The `file` column.
    pub file: Option<String>,
    /// When the row was created.
    pub created_at: Timestamp,
    /// When the row last changed.
    pub updated_at: Timestamp,
}

v1::model!(
    Sample, [id, string, text, int, float, decimal, bool, r#enum as "enum", uuid,
    timestamp, date, json, relation, image, file, created_at, updated_at]
);

/// The values of `samples.enum`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum SampleEnum {
    /// Stored as `NO`.
    No,
    /// Stored as `on`.
    On,
    /// Stored as `A+`.
    APlus,
    /// Stored as `A-`.
    AMinus,
    /// Stored as `""`.
    Empty,
}

v1::enumeration!(
    SampleEnum, [No = "NO", On = "on", APlus = "A+", AMinus = "A-", Empty = ""]
);

/// The values for a new `Sample`.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct NewSample {
    /// The `string` column.
    pub string: Option<String>,
    /// The `text` column.
    pub text: Option<String>,
    /// The `int` column.
    pub int: Option<i64>,
    /// The `float` column.
    pub float: Option<f64>,
    /// The `decimal` column.
    pub decimal: Option<Decimal>,
    /// The `bool` column.
    pub bool: Option<bool>,
    /// The `enum` column.
    pub r#enum: Option<SampleEnum>,
    /// The `uuid` column.
    pub uuid: Option<Uuid>,
    /// The `timestamp` column. Defaults to now.
    pub timestamp: Change<Timestamp>,
    /// The `date` column.
    pub date: Option<Date>,
    /// The `json` column.
    pub json: Option<Json>,
    /// The `relation` column.
    pub relation: Option<Id<Tag>>,
    /// The `image` column.
    pub image: Option<String>,
    /// The `file` column.
    pub file: Option<String>,
}

impl NewSample {
    /// Leaves every field to its default.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `string`.
    pub fn string(mut self, string: impl Into<String>) -> Self {
        self.string = Some(string.into());
        self
    }

    /// Sets `text`.
    pub fn text(mut self, text: impl Into<String>) -> Self {
        self.text = Some(text.into());
        self
    }

    /// Sets `int`.
    pub fn int(mut self, int: i64) -> Self {
        self.int = Some(int);
        self
    }

    /// Sets `float`.
    pub fn float(mut self, float: f64) -> Self {
        self.float = Some(float);
        self
    }

    /// Sets `decimal`.
    pub fn decimal(mut self, decimal: Decimal) -> Self {
        self.decimal = Some(decimal);
        self
    }

    /// Sets `bool`.
    pub fn bool(mut self, bool: bool) -> Self {
        self.bool = Some(bool);
        self
    }

    /// Sets `enum`.
    pub fn r#enum(mut self, r#enum: SampleEnum) -> Self {
        self.r#enum = Some(r#enum);
        self
    }

    /// Sets `uuid`.
    pub fn uuid(mut self, uuid: Uuid) -> Self {
        self.uuid = Some(uuid);
        self
    }

    /// Sets `timestamp`.
    pub fn timestamp(mut self, timestamp: Timestamp) -> Self {
        self.timestamp = Change::Set(timestamp);
        self
    }

    /// Makes `timestamp` null.
    pub fn clear_timestamp(mut self) -> Self {
        self.timestamp = Change::Clear;
        self
    }

    /// Sets `date`.
    pub fn date(mut self, date: Date) -> Self {
        self.date = Some(date);
        self
    }

    /// Sets `json`.
    pub fn json(mut self, json: Json) -> Self {
        self.json = Some(json);
        self
    }

    /// Sets `relation`.
    pub fn relation(mut self, relation: impl Into<Id<Tag>>) -> Self {
        self.relation = Some(relation.into());
        self
    }

    /// Sets `image`.
    pub fn image(mut self, image: impl Into<String>) -> Self {
        self.image = Some(image.into());
        self
    }

    /// Sets `file`.
    pub fn file(mut self, file: impl Into<String>) -> Self {
        self.file = Some(file.into());
        self
    }
}

v1::new!(
    NewSample for Sample, [string, text, int, float, decimal, bool, r#enum as "enum",
    uuid, timestamp, date, json, relation, image, file]
);

/// Changes to one `Sample`. What is neither set nor cleared is kept.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct SamplePatch {
    /// The `string` column.
    pub string: Change<String>,
    /// The `text` column.
    pub text: Change<String>,
    /// The `int` column.
    pub int: Change<i64>,
    /// The `float` column.
    pub float: Change<f64>,
    /// The `decimal` column.
    pub decimal: Change<Decimal>,
    /// The `bool` column.
    pub bool: Change<bool>,
    /// The `enum` column.
    pub r#enum: Change<SampleEnum>,
    /// The `uuid` column.
    pub uuid: Change<Uuid>,
    /// The `timestamp` column. Defaults to now.
    pub timestamp: Change<Timestamp>,
    /// The `date` column.
    pub date: Change<Date>,
    /// The `json` column.
    pub json: Change<Json>,
    /// The `relation` column.
    pub relation: Change<Id<Tag>>,
    /// The `image` column.
    pub image: Change<String>,
    /// The `file` column.
    pub file: Change<String>,
}

impl SamplePatch {
    /// Changes nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `string`.
    pub fn string(mut self, string: impl Into<String>) -> Self {
        self.string = Change::Set(string.into());
        self
    }

    /// Makes `string` null.
    pub fn clear_string(mut self) -> Self {
        self.string = Change::Clear;
        self
    }

    /// Sets `text`.
    pub fn text(mut self, text: impl Into<String>) -> Self {
        self.text = Change::Set(text.into());
        self
    }

    /// Makes `text` null.
    pub fn clear_text(mut self) -> Self {
        self.text = Change::Clear;
        self
    }

    /// Sets `int`.
    pub fn int(mut self, int: i64) -> Self {
        self.int = Change::Set(int);
        self
    }

    /// Makes `int` null.
    pub fn clear_int(mut self) -> Self {
        self.int = Change::Clear;
        self
    }

    /// Sets `float`.
    pub fn float(mut self, float: f64) -> Self {
        self.float = Change::Set(float);
        self
    }

    /// Makes `float` null.
    pub fn clear_float(mut self) -> Self {
        self.float = Change::Clear;
        self
    }

    /// Sets `decimal`.
    pub fn decimal(mut self, decimal: Decimal) -> Self {
        self.decimal = Change::Set(decimal);
        self
    }

    /// Makes `decimal` null.
    pub fn clear_decimal(mut self) -> Self {
        self.decimal = Change::Clear;
        self
    }

    /// Sets `bool`.
    pub fn bool(mut self, bool: bool) -> Self {
        self.bool = Change::Set(bool);
        self
    }

    /// Makes `bool` null.
    pub fn clear_bool(mut self) -> Self {
        self.bool = Change::Clear;
        self
    }

    /// Sets `enum`.
    pub fn r#enum(mut self, r#enum: SampleEnum) -> Self {
        self.r#enum = Change::Set(r#enum);
        self
    }

    /// Makes `enum` null.
    pub fn clear_enum(mut self) -> Self {
        self.r#enum = Change::Clear;
        self
    }

    /// Sets `uuid`.
    pub fn uuid(mut self, uuid: Uuid) -> Self {
        self.uuid = Change::Set(uuid);
        self
    }

    /// Makes `uuid` null.
    pub fn clear_uuid(mut self) -> Self {
        self.uuid = Change::Clear;
        self
    }

    /// Sets `timestamp`.
    pub fn timestamp(mut self, timestamp: Timestamp) -> Self {
        self.timestamp = Change::Set(timestamp);
        self
    }

    /// Makes `timestamp` null.
    pub fn clear_timestamp(mut self) -> Self {
        self.timestamp = Change::Clear;
        self
    }

    /// Sets `date`.
    pub fn date(mut self, date: Date) -> Self {
        self.date = Change::Set(date);
        self
    }

    /// Makes `date` null.
    pub fn clear_date(mut self) -> Self {
        self.date = Change::Clear;
        self
    }

    /// Sets `json`.
    pub fn json(mut self, json: Json) -> Self {
        self.json = Change::Set(json);
        self
    }

    /// Makes `json` null.
    pub fn clear_json(mut self) -> Self {
        self.json = Change::Clear;
        self
    }

    /// Sets `relation`.
    pub fn relation(mut self, relation: impl Into<Id<Tag>>) -> Self {
        self.relation = Change::Set(relation.into());
        self
    }

    /// Makes `relation` null.
    pub fn clear_relation(mut self) -> Self {
        self.relation = Change::Clear;
        self
    }

    /// Sets `image`.
    pub fn image(mut self, image: impl Into<String>) -> Self {
        self.image = Change::Set(image.into());
        self
    }

    /// Makes `image` null.
    pub fn clear_image(mut self) -> Self {
        self.image = Change::Clear;
        self
    }

    /// Sets `file`.
    pub fn file(mut self, file: impl Into<String>) -> Self {
        self.file = Change::Set(file.into());
        self
    }

    /// Makes `file` null.
    pub fn clear_file(mut self) -> Self {
        self.file = Change::Clear;
        self
    }
}

v1::patch!(
    SamplePatch for Sample, [string, text, int, float, decimal, bool, r#enum as "enum",
    uuid, timestamp, date, json, relation, image, file]
);

/// A row of the `rules` table.
#[derive(Debug, Clone, PartialEq)]
pub struct Rule {
    /// Identifies the row.
    pub id: Id<Rule>,
    /// The `code` column. From 2 to 4 characters. Must match `^[^x]+$`.
    pub code: String,
    /// The `count` column. From 1 to 5.
    pub count: Option<i64>,
    /// The `ratio` column. From 0 to 1.
    pub ratio: Option<f64>,
    /// The `price` column. Unique. At least 0.01.
    pub price: Option<Decimal>,
    /// The `picture` column.
    pub picture: Option<String>,
    /// The `quote` column. Defaults to `it's a \ "default"); --`.
    pub quote: Option<String>,
    /// When the row was created.
    pub created_at: Timestamp,
    /// When the row last changed.
    pub updated_at: Timestamp,
}

v1::model!(
    Rule, [id, code, count, ratio, price, picture, quote, created_at, updated_at]
);

/// The values for a new `Rule`.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct NewRule {
    /// The `code` column. From 2 to 4 characters. Must match `^[^x]+$`.
    pub code: String,
    /// The `count` column. From 1 to 5.
    pub count: Option<i64>,
    /// The `ratio` column. From 0 to 1.
    pub ratio: Option<f64>,
    /// The `price` column. Unique. At least 0.01.
    pub price: Option<Decimal>,
    /// The `picture` column.
    pub picture: Option<String>,
    /// The `quote` column. Defaults to `it's a \ "default"); --`.
    pub quote: Change<String>,
}

impl NewRule {
    /// Takes the required fields, and leaves the others to their defaults.
    pub fn new(code: impl Into<String>) -> Self {
        Self {
            code: code.into(),
            count: None,
            ratio: None,
            price: None,
            picture: None,
            quote: Change::Keep,
        }
    }

    /// Sets `count`.
    pub fn count(mut self, count: i64) -> Self {
        self.count = Some(count);
        self
    }

    /// Sets `ratio`.
    pub fn ratio(mut self, ratio: f64) -> Self {
        self.ratio = Some(ratio);
        self
    }

    /// Sets `price`.
    pub fn price(mut self, price: Decimal) -> Self {
        self.price = Some(price);
        self
    }

    /// Sets `picture`.
    pub fn picture(mut self, picture: impl Into<String>) -> Self {
        self.picture = Some(picture.into());
        self
    }

    /// Sets `quote`.
    pub fn quote(mut self, quote: impl Into<String>) -> Self {
        self.quote = Change::Set(quote.into());
        self
    }

    /// Makes `quote` null.
    pub fn clear_quote(mut self) -> Self {
        self.quote = Change::Clear;
        self
    }
}

v1::new!(NewRule for Rule, [code, count, ratio, price, picture, quote]);

/// Changes to one `Rule`. What is neither set nor cleared is kept.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct RulePatch {
    /// The `code` column. From 2 to 4 characters. Must match `^[^x]+$`.
    pub code: Option<String>,
    /// The `count` column. From 1 to 5.
    pub count: Change<i64>,
    /// The `ratio` column. From 0 to 1.
    pub ratio: Change<f64>,
    /// The `price` column. Unique. At least 0.01.
    pub price: Change<Decimal>,
    /// The `picture` column.
    pub picture: Change<String>,
    /// The `quote` column. Defaults to `it's a \ "default"); --`.
    pub quote: Change<String>,
}

impl RulePatch {
    /// Changes nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `code`.
    pub fn code(mut self, code: impl Into<String>) -> Self {
        self.code = Some(code.into());
        self
    }

    /// Sets `count`.
    pub fn count(mut self, count: i64) -> Self {
        self.count = Change::Set(count);
        self
    }

    /// Makes `count` null.
    pub fn clear_count(mut self) -> Self {
        self.count = Change::Clear;
        self
    }

    /// Sets `ratio`.
    pub fn ratio(mut self, ratio: f64) -> Self {
        self.ratio = Change::Set(ratio);
        self
    }

    /// Makes `ratio` null.
    pub fn clear_ratio(mut self) -> Self {
        self.ratio = Change::Clear;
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

    /// Sets `picture`.
    pub fn picture(mut self, picture: impl Into<String>) -> Self {
        self.picture = Change::Set(picture.into());
        self
    }

    /// Makes `picture` null.
    pub fn clear_picture(mut self) -> Self {
        self.picture = Change::Clear;
        self
    }

    /// Sets `quote`.
    pub fn quote(mut self, quote: impl Into<String>) -> Self {
        self.quote = Change::Set(quote.into());
        self
    }

    /// Makes `quote` null.
    pub fn clear_quote(mut self) -> Self {
        self.quote = Change::Clear;
        self
    }
}

v1::patch!(RulePatch for Rule, [code, count, ratio, price, picture, quote]);

/// A row of the `user` table.
#[derive(Debug, Clone, PartialEq)]
pub struct Keyword {
    /// Identifies the row.
    pub id: Id<Keyword>,
    /// The `group` column. Unique.
    pub group: Option<String>,
    /// The `order` column.
    pub order: Option<i64>,
    /// The `type` column.
    pub r#type: Option<String>,
    /// The `self` column.
    pub self_: Option<String>,
    /// The `camelCase` column.
    pub camel_case: Option<String>,
    /// When the row was created.
    pub created_at: Timestamp,
    /// When the row last changed.
    pub updated_at: Timestamp,
}

v1::model!(
    Keyword, [id, group, order, r#type as "type", self_ as "self", camel_case as
    "camelCase", created_at, updated_at]
);

/// The values for a new `Keyword`.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct NewKeyword {
    /// The `group` column. Unique.
    pub group: Option<String>,
    /// The `order` column.
    pub order: Option<i64>,
    /// The `type` column.
    pub r#type: Option<String>,
    /// The `self` column.
    pub self_: Option<String>,
    /// The `camelCase` column.
    pub camel_case: Option<String>,
}

impl NewKeyword {
    /// Leaves every field to its default.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `group`.
    pub fn group(mut self, group: impl Into<String>) -> Self {
        self.group = Some(group.into());
        self
    }

    /// Sets `order`.
    pub fn order(mut self, order: i64) -> Self {
        self.order = Some(order);
        self
    }

    /// Sets `type`.
    pub fn r#type(mut self, r#type: impl Into<String>) -> Self {
        self.r#type = Some(r#type.into());
        self
    }

    /// Sets `self`.
    pub fn self_(mut self, self_: impl Into<String>) -> Self {
        self.self_ = Some(self_.into());
        self
    }

    /// Sets `camelCase`.
    pub fn camel_case(mut self, camel_case: impl Into<String>) -> Self {
        self.camel_case = Some(camel_case.into());
        self
    }
}

v1::new!(
    NewKeyword for Keyword, [group, order, r#type as "type", self_ as "self", camel_case
    as "camelCase"]
);

/// Changes to one `Keyword`. What is neither set nor cleared is kept.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct KeywordPatch {
    /// The `group` column. Unique.
    pub group: Change<String>,
    /// The `order` column.
    pub order: Change<i64>,
    /// The `type` column.
    pub r#type: Change<String>,
    /// The `self` column.
    pub self_: Change<String>,
    /// The `camelCase` column.
    pub camel_case: Change<String>,
}

impl KeywordPatch {
    /// Changes nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `group`.
    pub fn group(mut self, group: impl Into<String>) -> Self {
        self.group = Change::Set(group.into());
        self
    }

    /// Makes `group` null.
    pub fn clear_group(mut self) -> Self {
        self.group = Change::Clear;
        self
    }

    /// Sets `order`.
    pub fn order(mut self, order: i64) -> Self {
        self.order = Change::Set(order);
        self
    }

    /// Makes `order` null.
    pub fn clear_order(mut self) -> Self {
        self.order = Change::Clear;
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

    /// Sets `self`.
    pub fn self_(mut self, self_: impl Into<String>) -> Self {
        self.self_ = Change::Set(self_.into());
        self
    }

    /// Makes `self` null.
    pub fn clear_self(mut self) -> Self {
        self.self_ = Change::Clear;
        self
    }

    /// Sets `camelCase`.
    pub fn camel_case(mut self, camel_case: impl Into<String>) -> Self {
        self.camel_case = Change::Set(camel_case.into());
        self
    }

    /// Makes `camelCase` null.
    pub fn clear_camel_case(mut self) -> Self {
        self.camel_case = Change::Clear;
        self
    }
}

v1::patch!(
    KeywordPatch for Keyword, [group, order, r#type as "type", self_ as "self",
    camel_case as "camelCase"]
);

/// A row of the `wallets` table. Each row belongs to one tenant.
#[derive(Clone, PartialEq)]
pub struct Wallet {
    /// Identifies the row.
    pub id: Id<Wallet>,
    /// The `balance` column. Defaults to `0`.
    pub balance: i64,
    /// The `pin` column. Left out of JSON.
    pub pin: Option<String>,
    /// The tenant, taken from the handle that created the row. Left out of JSON.
    pub tenant_id: String,
    /// When the row was created.
    pub created_at: Timestamp,
    /// When the row last changed.
    pub updated_at: Timestamp,
    /// When the row was soft-deleted. Left out of JSON.
    pub deleted_at: Option<Timestamp>,
    /// Starts at 1, and rises with each write.
    pub version: i64,
}

v1::model!(
    Wallet, [id, balance, pin, tenant_id, created_at, updated_at, deleted_at, version]
);

v1::debug!(
    Wallet, [id, balance, hidden(pin), tenant_id, created_at, updated_at, deleted_at,
    version]
);

/// The values for a new `Wallet`.
#[derive(Clone, Default, PartialEq)]
#[must_use]
pub struct NewWallet {
    /// The `balance` column. Defaults to `0`.
    pub balance: Option<i64>,
    /// The `pin` column. Left out of JSON.
    pub pin: Option<String>,
}

impl NewWallet {
    /// Leaves every field to its default.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `balance`.
    pub fn balance(mut self, balance: i64) -> Self {
        self.balance = Some(balance);
        self
    }

    /// Sets `pin`.
    pub fn pin(mut self, pin: impl Into<String>) -> Self {
        self.pin = Some(pin.into());
        self
    }
}

v1::new!(NewWallet for Wallet, [balance, pin]);

v1::debug!(NewWallet, [balance, hidden(pin)]);

/// Changes to one `Wallet`. What is neither set nor cleared is kept.
#[derive(Clone, Default, PartialEq)]
#[must_use]
pub struct WalletPatch {
    /// The `balance` column. Defaults to `0`.
    pub balance: Option<i64>,
    /// The `pin` column. Left out of JSON.
    pub pin: Change<String>,
}

impl WalletPatch {
    /// Changes nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `balance`.
    pub fn balance(mut self, balance: i64) -> Self {
        self.balance = Some(balance);
        self
    }

    /// Sets `pin`.
    pub fn pin(mut self, pin: impl Into<String>) -> Self {
        self.pin = Change::Set(pin.into());
        self
    }

    /// Makes `pin` null.
    pub fn clear_pin(mut self) -> Self {
        self.pin = Change::Clear;
        self
    }
}

v1::patch!(WalletPatch for Wallet, [balance, pin]);

v1::debug!(WalletPatch, [balance, hidden(pin)]);

/// A row of the `ledgers` table.
#[derive(Debug, Clone, PartialEq)]
pub struct Ledger {
    /// Identifies the row.
    pub id: Id<Ledger>,
    /// The `label` column. Unique.
    pub label: Option<String>,
    /// The `parent_id` column.
    pub parent_id: Option<Id<Ledger>>,
    /// The `twin_id` column.
    pub twin_id: Option<Id<Ledger>>,
    /// When the row was created.
    pub created_at: Timestamp,
    /// When the row last changed.
    pub updated_at: Timestamp,
    /// Starts at 1, and rises with each write.
    pub version: i64,
}

v1::model!(Ledger, [id, label, parent_id, twin_id, created_at, updated_at, version]);

/// The values for a new `Ledger`.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct NewLedger {
    /// The `label` column. Unique.
    pub label: Option<String>,
    /// The `parent_id` column.
    pub parent_id: Option<Id<Ledger>>,
    /// The `twin_id` column.
    pub twin_id: Option<Id<Ledger>>,
}

impl NewLedger {
    /// Leaves every field to its default.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `label`.
    pub fn label(mut self, label: impl Into<String>) -> Self {
        self.label = Some(label.into());
        self
    }

    /// Sets `parent_id`.
    pub fn parent_id(mut self, parent_id: impl Into<Id<Ledger>>) -> Self {
        self.parent_id = Some(parent_id.into());
        self
    }

    /// Sets `twin_id`.
    pub fn twin_id(mut self, twin_id: impl Into<Id<Ledger>>) -> Self {
        self.twin_id = Some(twin_id.into());
        self
    }
}

v1::new!(NewLedger for Ledger, [label, parent_id, twin_id]);

/// Changes to one `Ledger`. What is neither set nor cleared is kept.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct LedgerPatch {
    /// The `label` column. Unique.
    pub label: Change<String>,
    /// The `parent_id` column.
    pub parent_id: Change<Id<Ledger>>,
    /// The `twin_id` column.
    pub twin_id: Change<Id<Ledger>>,
}

impl LedgerPatch {
    /// Changes nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `label`.
    pub fn label(mut self, label: impl Into<String>) -> Self {
        self.label = Change::Set(label.into());
        self
    }

    /// Makes `label` null.
    pub fn clear_label(mut self) -> Self {
        self.label = Change::Clear;
        self
    }

    /// Sets `parent_id`.
    pub fn parent_id(mut self, parent_id: impl Into<Id<Ledger>>) -> Self {
        self.parent_id = Change::Set(parent_id.into());
        self
    }

    /// Makes `parent_id` null.
    pub fn clear_parent_id(mut self) -> Self {
        self.parent_id = Change::Clear;
        self
    }

    /// Sets `twin_id`.
    pub fn twin_id(mut self, twin_id: impl Into<Id<Ledger>>) -> Self {
        self.twin_id = Change::Set(twin_id.into());
        self
    }

    /// Makes `twin_id` null.
    pub fn clear_twin_id(mut self) -> Self {
        self.twin_id = Change::Clear;
        self
    }
}

v1::patch!(LedgerPatch for Ledger, [label, parent_id, twin_id]);

/// A row of the `products` table. Each row belongs to one tenant.
#[derive(Clone, PartialEq)]
pub struct Product {
    /// Identifies the row.
    pub id: Id<Product>,
    /// The `name` column.
    pub name: Option<String>,
    /// The `stock` column.
    pub stock: Option<i64>,
    /// The `cost_code` column. Left out of JSON.
    pub cost_code: Option<String>,
    /// Its keys are those that the tenant has defined. A patch merges them.
    pub attributes: Option<Json>,
    /// The `plain` column.
    pub plain: Option<Json>,
    /// The `successor_id` column.
    pub successor_id: Option<Id<Product>>,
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
    Product, [id, name, stock, cost_code, attributes, plain, successor_id, tenant_id,
    created_at, updated_at, deleted_at]
);

v1::debug!(
    Product, [id, name, stock, hidden(cost_code), attributes, plain, successor_id,
    tenant_id, created_at, updated_at, deleted_at]
);

/// The values for a new `Product`.
#[derive(Clone, Default, PartialEq)]
#[must_use]
pub struct NewProduct {
    /// The `name` column.
    pub name: Option<String>,
    /// The `stock` column.
    pub stock: Option<i64>,
    /// The `cost_code` column. Left out of JSON.
    pub cost_code: Option<String>,
    /// Its keys are those that the tenant has defined. A patch merges them.
    pub attributes: Option<Json>,
    /// The `plain` column.
    pub plain: Option<Json>,
    /// The `successor_id` column.
    pub successor_id: Option<Id<Product>>,
}

impl NewProduct {
    /// Leaves every field to its default.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `name`.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Sets `stock`.
    pub fn stock(mut self, stock: i64) -> Self {
        self.stock = Some(stock);
        self
    }

    /// Sets `cost_code`.
    pub fn cost_code(mut self, cost_code: impl Into<String>) -> Self {
        self.cost_code = Some(cost_code.into());
        self
    }

    /// Sets `attributes`.
    pub fn attributes(mut self, attributes: Json) -> Self {
        self.attributes = Some(attributes);
        self
    }

    /// Sets `plain`.
    pub fn plain(mut self, plain: Json) -> Self {
        self.plain = Some(plain);
        self
    }

    /// Sets `successor_id`.
    pub fn successor_id(mut self, successor_id: impl Into<Id<Product>>) -> Self {
        self.successor_id = Some(successor_id.into());
        self
    }
}

v1::new!(
    NewProduct for Product, [name, stock, cost_code, attributes, plain, successor_id]
);

v1::debug!(
    NewProduct, [name, stock, hidden(cost_code), attributes, plain, successor_id]
);

/// Changes to one `Product`. What is neither set nor cleared is kept.
#[derive(Clone, Default, PartialEq)]
#[must_use]
pub struct ProductPatch {
    /// The `name` column.
    pub name: Change<String>,
    /// The `stock` column.
    pub stock: Change<i64>,
    /// The `cost_code` column. Left out of JSON.
    pub cost_code: Change<String>,
    /// Its keys are those that the tenant has defined. A patch merges them.
    pub attributes: Change<Json>,
    /// The `plain` column.
    pub plain: Change<Json>,
    /// The `successor_id` column.
    pub successor_id: Change<Id<Product>>,
}

impl ProductPatch {
    /// Changes nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `name`.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.name = Change::Set(name.into());
        self
    }

    /// Makes `name` null.
    pub fn clear_name(mut self) -> Self {
        self.name = Change::Clear;
        self
    }

    /// Sets `stock`.
    pub fn stock(mut self, stock: i64) -> Self {
        self.stock = Change::Set(stock);
        self
    }

    /// Makes `stock` null.
    pub fn clear_stock(mut self) -> Self {
        self.stock = Change::Clear;
        self
    }

    /// Sets `cost_code`.
    pub fn cost_code(mut self, cost_code: impl Into<String>) -> Self {
        self.cost_code = Change::Set(cost_code.into());
        self
    }

    /// Makes `cost_code` null.
    pub fn clear_cost_code(mut self) -> Self {
        self.cost_code = Change::Clear;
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

    /// Sets `plain`.
    pub fn plain(mut self, plain: Json) -> Self {
        self.plain = Change::Set(plain);
        self
    }

    /// Makes `plain` null.
    pub fn clear_plain(mut self) -> Self {
        self.plain = Change::Clear;
        self
    }

    /// Sets `successor_id`.
    pub fn successor_id(mut self, successor_id: impl Into<Id<Product>>) -> Self {
        self.successor_id = Change::Set(successor_id.into());
        self
    }

    /// Makes `successor_id` null.
    pub fn clear_successor_id(mut self) -> Self {
        self.successor_id = Change::Clear;
        self
    }
}

v1::patch!(
    ProductPatch for Product, [name, stock, cost_code, attributes, plain, successor_id]
);

v1::debug!(
    ProductPatch, [name, stock, hidden(cost_code), attributes, plain, successor_id]
);
