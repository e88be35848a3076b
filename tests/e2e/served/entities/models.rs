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

/// A row of the `documents` table. Each row belongs to one owner within one tenant.
#[derive(Clone, PartialEq)]
pub struct Doc {
    /// Identifies the row.
    pub id: Id<Doc>,
    /// The `title` column. At most 40 characters.
    pub title: String,
    /// The `slug` column. Unique.
    pub slug: Option<String>,
    /// The `body` column.
    pub body: Option<String>,
    /// The `status` column. Defaults to `draft`.
    pub status: Option<DocStatus>,
    /// The `due_on` column.
    pub due_on: Option<Date>,
    /// The `page_count` column. At least 0.
    pub page_count: Option<i64>,
    /// The `review_note` column. Left out of JSON.
    pub review_note: Option<String>,
    /// The `cover` column.
    pub cover: Option<String>,
    /// The `attachment` column.
    pub attachment: Option<String>,
    /// The `author_id` column.
    pub author_id: Option<Id<Author>>,
    /// The `folder_id` column.
    pub folder_id: Option<Id<Folder>>,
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
    Doc, [id, title, slug, body, status, due_on, page_count, review_note, cover,
    attachment, author_id, folder_id, user_id, tenant_id, created_at, updated_at,
    deleted_at]
);

v1::debug!(
    Doc, [id, title, slug, body, status, due_on, page_count, hidden(review_note), cover,
    attachment, author_id, folder_id, user_id, tenant_id, created_at, updated_at,
    deleted_at]
);

/// The values of `docs.status`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum DocStatus {
    /// Stored as `draft`.
    Draft,
    /// Stored as `published`.
    Published,
}

v1::enumeration!(DocStatus, [Draft = "draft", Published = "published"]);

/// The values for a new `Doc`.
#[derive(Clone, PartialEq)]
#[must_use]
pub struct NewDoc {
    /// The `title` column. At most 40 characters.
    pub title: String,
    /// The `slug` column. Unique.
    pub slug: Option<String>,
    /// The `body` column.
    pub body: Option<String>,
    /// The `status` column. Defaults to `draft`.
    pub status: Change<DocStatus>,
    /// The `due_on` column.
    pub due_on: Option<Date>,
    /// The `page_count` column. At least 0.
    pub page_count: Option<i64>,
    /// The `review_note` column. Left out of JSON.
    pub review_note: Option<String>,
    /// The `cover` column.
    pub cover: Option<String>,
    /// The `attachment` column.
    pub attachment: Option<String>,
    /// The `author_id` column.
    pub author_id: Option<Id<Author>>,
    /// The `folder_id` column.
    pub folder_id: Option<Id<Folder>>,
}

impl NewDoc {
    /// Takes the required fields, and leaves the others to their defaults.
    pub fn new(title: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            slug: None,
            body: None,
            status: Change::Keep,
            due_on: None,
            page_count: None,
            review_note: None,
            cover: None,
            attachment: None,
            author_id: None,
            folder_id: None,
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
    pub fn status(mut self, status: DocStatus) -> Self {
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

    /// Sets `page_count`.
    pub fn page_count(mut self, page_count: i64) -> Self {
        self.page_count = Some(page_count);
        self
    }

    /// Sets `review_note`.
    pub fn review_note(mut self, review_note: impl Into<String>) -> Self {
        self.review_note = Some(review_note.into());
        self
    }

    /// Sets `cover`.
    pub fn cover(mut self, cover: impl Into<String>) -> Self {
        self.cover = Some(cover.into());
        self
    }

    /// Sets `attachment`.
    pub fn attachment(mut self, attachment: impl Into<String>) -> Self {
        self.attachment = Some(attachment.into());
        self
    }

    /// Sets `author_id`.
    pub fn author_id(mut self, author_id: impl Into<Id<Author>>) -> Self {
        self.author_id = Some(author_id.into());
        self
    }

    /// Sets `folder_id`.
    pub fn folder_id(mut self, folder_id: impl Into<Id<Folder>>) -> Self {
        self.folder_id = Some(folder_id.into());
        self
    }
}

v1::new!(
    NewDoc for Doc, [title, slug, body, status, due_on, page_count, review_note, cover,
    attachment, author_id, folder_id]
);

v1::debug!(
    NewDoc, [title, slug, body, status, due_on, page_count, hidden(review_note), cover,
    attachment, author_id, folder_id]
);

/// Changes to one `Doc`. What is neither set nor cleared is kept.
#[derive(Clone, Default, PartialEq)]
#[must_use]
pub struct DocPatch {
    /// The `title` column. At most 40 characters.
    pub title: Option<String>,
    /// The `slug` column. Unique.
    pub slug: Change<String>,
    /// The `body` column.
    pub body: Change<String>,
    /// The `status` column. Defaults to `draft`.
    pub status: Change<DocStatus>,
    /// The `due_on` column.
    pub due_on: Change<Date>,
    /// The `page_count` column. At least 0.
    pub page_count: Change<i64>,
    /// The `review_note` column. Left out of JSON.
    pub review_note: Change<String>,
    /// The `cover` column.
    pub cover: Change<String>,
    /// The `attachment` column.
    pub attachment: Change<String>,
    /// The `author_id` column.
    pub author_id: Change<Id<Author>>,
    /// The `folder_id` column.
    pub folder_id: Change<Id<Folder>>,
}

impl DocPatch {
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
    pub fn status(mut self, status: DocStatus) -> Self {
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

    /// Sets `page_count`.
    pub fn page_count(mut self, page_count: i64) -> Self {
        self.page_count = Change::Set(page_count);
        self
    }

    /// Makes `page_count` null.
    pub fn clear_page_count(mut self) -> Self {
        self.page_count = Change::Clear;
        self
    }

    /// Sets `review_note`.
    pub fn review_note(mut self, review_note: impl Into<String>) -> Self {
        self.review_note = Change::Set(review_note.into());
        self
    }

    /// Makes `review_note` null.
    pub fn clear_review_note(mut self) -> Self {
        self.review_note = Change::Clear;
        self
    }

    /// Sets `cover`.
    pub fn cover(mut self, cover: impl Into<String>) -> Self {
        self.cover = Change::Set(cover.into());
        self
    }

    /// Makes `cover` null.
    pub fn clear_cover(mut self) -> Self {
        self.cover = Change::Clear;
        self
    }

    /// Sets `attachment`.
    pub fn attachment(mut self, attachment: impl Into<String>) -> Self {
        self.attachment = Change::Set(attachment.into());
        self
    }

    /// Makes `attachment` null.
    pub fn clear_attachment(mut self) -> Self {
        self.attachment = Change::Clear;
        self
    }

    /// Sets `author_id`.
    pub fn author_id(mut self, author_id: impl Into<Id<Author>>) -> Self {
        self.author_id = Change::Set(author_id.into());
        self
    }

    /// Makes `author_id` null.
    pub fn clear_author_id(mut self) -> Self {
        self.author_id = Change::Clear;
        self
    }

    /// Sets `folder_id`.
    pub fn folder_id(mut self, folder_id: impl Into<Id<Folder>>) -> Self {
        self.folder_id = Change::Set(folder_id.into());
        self
    }

    /// Makes `folder_id` null.
    pub fn clear_folder_id(mut self) -> Self {
        self.folder_id = Change::Clear;
        self
    }
}

v1::patch!(
    DocPatch for Doc, [title, slug, body, status, due_on, page_count, review_note, cover,
    attachment, author_id, folder_id]
);

v1::debug!(
    DocPatch, [title, slug, body, status, due_on, page_count, hidden(review_note), cover,
    attachment, author_id, folder_id]
);

/// A row of the `folders` table. Each row belongs to one tenant.
#[derive(Debug, Clone, PartialEq)]
pub struct Folder {
    /// Identifies the row.
    pub id: Id<Folder>,
    /// The `name` column.
    pub name: String,
    /// The `parent_id` column.
    pub parent_id: Option<Id<Folder>>,
    /// The tenant, taken from the handle that created the row. Left out of JSON.
    pub tenant_id: String,
    /// When the row was created.
    pub created_at: Timestamp,
    /// When the row last changed.
    pub updated_at: Timestamp,
}

v1::model!(Folder, [id, name, parent_id, tenant_id, created_at, updated_at]);

/// The values for a new `Folder`.
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct NewFolder {
    /// The `name` column.
    pub name: String,
    /// The `parent_id` column.
    pub parent_id: Option<Id<Folder>>,
}

impl NewFolder {
    /// Takes the required fields, and leaves the others to their defaults.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            parent_id: None,
        }
    }

    /// Sets `parent_id`.
    pub fn parent_id(mut self, parent_id: impl Into<Id<Folder>>) -> Self {
        self.parent_id = Some(parent_id.into());
        self
    }
}

v1::new!(NewFolder for Folder, [name, parent_id]);

/// Changes to one `Folder`. What is neither set nor cleared is kept.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct FolderPatch {
    /// The `name` column.
    pub name: Option<String>,
    /// The `parent_id` column.
    pub parent_id: Change<Id<Folder>>,
}

impl FolderPatch {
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
    pub fn parent_id(mut self, parent_id: impl Into<Id<Folder>>) -> Self {
        self.parent_id = Change::Set(parent_id.into());
        self
    }

    /// Makes `parent_id` null.
    pub fn clear_parent_id(mut self) -> Self {
        self.parent_id = Change::Clear;
        self
    }
}

v1::patch!(FolderPatch for Folder, [name, parent_id]);

/// A row of the `authors` table.
#[derive(Clone, PartialEq)]
pub struct Author {
    /// Identifies the row.
    pub id: Id<Author>,
    /// The `name` column.
    pub name: String,
    /// The `passphrase_hash` column. Left out of JSON.
    pub passphrase_hash: Option<String>,
    /// The `karma` column. Defaults to `0`. JSON input cannot set it.
    pub karma: i64,
    /// The `motto` column.
    pub motto: Option<String>,
    /// The `vault_id` column.
    pub vault_id: Option<Id<Vault>>,
    /// When the row was created.
    pub created_at: Timestamp,
    /// When the row last changed.
    pub updated_at: Timestamp,
}

v1::model!(
    Author, [id, name, passphrase_hash, karma, motto, vault_id, created_at, updated_at]
);

v1::debug!(
    Author, [id, name, hidden(passphrase_hash), karma, motto, vault_id, created_at,
    updated_at]
);

/// The values for a new `Author`.
#[derive(Clone, PartialEq)]
#[must_use]
pub struct NewAuthor {
    /// The `name` column.
    pub name: String,
    /// The `passphrase_hash` column. Left out of JSON.
    pub passphrase_hash: Option<String>,
    /// The `karma` column. Defaults to `0`. JSON input cannot set it.
    pub karma: Option<i64>,
    /// The `motto` column.
    pub motto: Option<String>,
    /// The `vault_id` column.
    pub vault_id: Option<Id<Vault>>,
}

impl NewAuthor {
    /// Takes the required fields, and leaves the others to their defaults.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            passphrase_hash: None,
            karma: None,
            motto: None,
            vault_id: None,
        }
    }

    /// Sets `passphrase_hash`.
    pub fn passphrase_hash(mut self, passphrase_hash: impl Into<String>) -> Self {
        self.passphrase_hash = Some(passphrase_hash.into());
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

    /// Sets `vault_id`.
    pub fn vault_id(mut self, vault_id: impl Into<Id<Vault>>) -> Self {
        self.vault_id = Some(vault_id.into());
        self
    }
}

v1::new!(NewAuthor for Author, [name, passphrase_hash, karma, motto, vault_id]);

v1::debug!(NewAuthor, [name, hidden(passphrase_hash), karma, motto, vault_id]);

/// Changes to one `Author`. What is neither set nor cleared is kept.
#[derive(Clone, Default, PartialEq)]
#[must_use]
pub struct AuthorPatch {
    /// The `name` column.
    pub name: Option<String>,
    /// The `passphrase_hash` column. Left out of JSON.
    pub passphrase_hash: Change<String>,
    /// The `karma` column. Defaults to `0`. JSON input cannot set it.
    pub karma: Option<i64>,
    /// The `motto` column.
    pub motto: Change<String>,
    /// The `vault_id` column.
    pub vault_id: Change<Id<Vault>>,
}

impl AuthorPatch {
    /// Changes nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `name`.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Sets `passphrase_hash`.
    pub fn passphrase_hash(mut self, passphrase_hash: impl Into<String>) -> Self {
        self.passphrase_hash = Change::Set(passphrase_hash.into());
        self
    }

    /// Makes `passphrase_hash` null.
    pub fn clear_passphrase_hash(mut self) -> Self {
        self.passphrase_hash = Change::Clear;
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

    /// Sets `vault_id`.
    pub fn vault_id(mut self, vault_id: impl Into<Id<Vault>>) -> Self {
        self.vault_id = Change::Set(vault_id.into());
        self
    }

    /// Makes `vault_id` null.
    pub fn clear_vault_id(mut self) -> Self {
        self.vault_id = Change::Clear;
        self
    }
}

v1::patch!(AuthorPatch for Author, [name, passphrase_hash, karma, motto, vault_id]);

v1::debug!(AuthorPatch, [name, hidden(passphrase_hash), karma, motto, vault_id]);

/// A row of the `vaults` table.
#[derive(Debug, Clone, PartialEq)]
pub struct Vault {
    /// Identifies the row.
    pub id: Id<Vault>,
    /// The `combination` column.
    pub combination: Option<String>,
    /// When the row was created.
    pub created_at: Timestamp,
    /// When the row last changed.
    pub updated_at: Timestamp,
}

v1::model!(Vault, [id, combination, created_at, updated_at]);

/// The values for a new `Vault`.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct NewVault {
    /// The `combination` column.
    pub combination: Option<String>,
}

impl NewVault {
    /// Leaves every field to its default.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `combination`.
    pub fn combination(mut self, combination: impl Into<String>) -> Self {
        self.combination = Some(combination.into());
        self
    }
}

v1::new!(NewVault for Vault, [combination]);

/// Changes to one `Vault`. What is neither set nor cleared is kept.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct VaultPatch {
    /// The `combination` column.
    pub combination: Change<String>,
}

impl VaultPatch {
    /// Changes nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `combination`.
    pub fn combination(mut self, combination: impl Into<String>) -> Self {
        self.combination = Change::Set(combination.into());
        self
    }

    /// Makes `combination` null.
    pub fn clear_combination(mut self) -> Self {
        self.combination = Change::Clear;
        self
    }
}

v1::patch!(VaultPatch for Vault, [combination]);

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

/// A row of the `samples` table.
#[derive(Debug, Clone, PartialEq)]
pub struct Sample {
    /// Identifies the row.
    pub id: Id<Sample>,
    /// The `string` column.
    pub string: Option<String>,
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
    /// The `timestamp` column.
    pub timestamp: Option<Timestamp>,
    /// The `date` column.
    pub date: Option<Date>,
    /// The `json` column.
    pub json: Option<Json>,
    /// The `page` column.
    pub page: Option<i64>,
    /// When the row was created.
    pub created_at: Timestamp,
    /// When the row last changed.
    pub updated_at: Timestamp,
}

v1::model!(
    Sample, [id, string, int, float, decimal, bool, r#enum as "enum", uuid, timestamp,
    date, json, page, created_at, updated_at]
);

/// The values of `samples.enum`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum SampleEnum {
    /// Stored as `NO`.
    No,
    /// Stored as `A+`.
    APlus,
}

v1::enumeration!(SampleEnum, [No = "NO", APlus = "A+"]);

/// The values for a new `Sample`.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct NewSample {
    /// The `string` column.
    pub string: Option<String>,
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
    /// The `timestamp` column.
    pub timestamp: Option<Timestamp>,
    /// The `date` column.
    pub date: Option<Date>,
    /// The `json` column.
    pub json: Option<Json>,
    /// The `page` column.
    pub page: Option<i64>,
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
        self.timestamp = Some(timestamp);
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

    /// Sets `page`.
    pub fn page(mut self, page: i64) -> Self {
        self.page = Some(page);
        self
    }
}

v1::new!(
    NewSample for Sample, [string, int, float, decimal, bool, r#enum as "enum", uuid,
    timestamp, date, json, page]
);

/// Changes to one `Sample`. What is neither set nor cleared is kept.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct SamplePatch {
    /// The `string` column.
    pub string: Change<String>,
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
    /// The `timestamp` column.
    pub timestamp: Change<Timestamp>,
    /// The `date` column.
    pub date: Change<Date>,
    /// The `json` column.
    pub json: Change<Json>,
    /// The `page` column.
    pub page: Change<i64>,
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

    /// Sets `page`.
    pub fn page(mut self, page: i64) -> Self {
        self.page = Change::Set(page);
        self
    }

    /// Makes `page` null.
    pub fn clear_page(mut self) -> Self {
        self.page = Change::Clear;
        self
    }
}

v1::patch!(
    SamplePatch for Sample, [string, int, float, decimal, bool, r#enum as "enum", uuid,
    timestamp, date, json, page]
);

/// A row of the `counters` table. Each row belongs to one owner.
#[derive(Clone, PartialEq)]
pub struct Counter {
    /// Identifies the row.
    pub id: Id<Counter>,
    /// The `hit_count` column. Defaults to `0`.
    pub hit_count: i64,
    /// The `seed_word` column. Defaults to `unspoken`. Left out of JSON.
    pub seed_word: Option<String>,
    /// The owner, taken from the handle that created the row. Left out of JSON.
    pub user_id: String,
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
    Counter, [id, hit_count, seed_word, user_id, created_at, updated_at, deleted_at,
    version]
);

v1::debug!(
    Counter, [id, hit_count, hidden(seed_word), user_id, created_at, updated_at,
    deleted_at, version]
);

/// The values for a new `Counter`.
#[derive(Clone, Default, PartialEq)]
#[must_use]
pub struct NewCounter {
    /// The `hit_count` column. Defaults to `0`.
    pub hit_count: Option<i64>,
    /// The `seed_word` column. Defaults to `unspoken`. Left out of JSON.
    pub seed_word: Change<String>,
}

impl NewCounter {
    /// Leaves every field to its default.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `hit_count`.
    pub fn hit_count(mut self, hit_count: i64) -> Self {
        self.hit_count = Some(hit_count);
        self
    }

    /// Sets `seed_word`.
    pub fn seed_word(mut self, seed_word: impl Into<String>) -> Self {
        self.seed_word = Change::Set(seed_word.into());
        self
    }

    /// Makes `seed_word` null.
    pub fn clear_seed_word(mut self) -> Self {
        self.seed_word = Change::Clear;
        self
    }
}

v1::new!(NewCounter for Counter, [hit_count, seed_word]);

v1::debug!(NewCounter, [hit_count, hidden(seed_word)]);

/// Changes to one `Counter`. What is neither set nor cleared is kept.
#[derive(Clone, Default, PartialEq)]
#[must_use]
pub struct CounterPatch {
    /// The `hit_count` column. Defaults to `0`.
    pub hit_count: Option<i64>,
    /// The `seed_word` column. Defaults to `unspoken`. Left out of JSON.
    pub seed_word: Change<String>,
}

impl CounterPatch {
    /// Changes nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets `hit_count`.
    pub fn hit_count(mut self, hit_count: i64) -> Self {
        self.hit_count = Some(hit_count);
        self
    }

    /// Sets `seed_word`.
    pub fn seed_word(mut self, seed_word: impl Into<String>) -> Self {
        self.seed_word = Change::Set(seed_word.into());
        self
    }

    /// Makes `seed_word` null.
    pub fn clear_seed_word(mut self) -> Self {
        self.seed_word = Change::Clear;
        self
    }
}

v1::patch!(CounterPatch for Counter, [hit_count, seed_word]);

v1::debug!(CounterPatch, [hit_count, hidden(seed_word)]);

/// A row of the `catalogue` table. Each row belongs to one tenant.
#[derive(Debug, Clone, PartialEq)]
pub struct Product {
    /// Identifies the row.
    pub id: Id<Product>,
    /// The `name` column.
    pub name: Option<String>,
    /// Its keys are those that the tenant has defined. A patch merges them.
    pub attributes: Option<Json>,
    /// Its keys are those that the tenant has defined. A patch merges them.
    pub more_specs: Option<Json>,
    /// The tenant, taken from the handle that created the row. Left out of JSON.
    pub tenant_id: String,
    /// When the row was created.
    pub created_at: Timestamp,
    /// When the row last changed.
    pub updated_at: Timestamp,
}

v1::model!(
    Product, [id, name, attributes, more_specs, tenant_id, created_at, updated_at]
);

/// The values for a new `Product`.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct NewProduct {
    /// The `name` column.
    pub name: Option<String>,
    /// Its keys are those that the tenant has defined. A patch merges them.
    pub attributes: Option<Json>,
    /// Its keys are those that the tenant has defined. A patch merges them.
    pub more_specs: Option<Json>,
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

    /// Sets `attributes`.
    pub fn attributes(mut self, attributes: Json) -> Self {
        self.attributes = Some(attributes);
        self
    }

    /// Sets `more_specs`.
    pub fn more_specs(mut self, more_specs: Json) -> Self {
        self.more_specs = Some(more_specs);
        self
    }
}

v1::new!(NewProduct for Product, [name, attributes, more_specs]);

/// Changes to one `Product`. What is neither set nor cleared is kept.
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct ProductPatch {
    /// The `name` column.
    pub name: Change<String>,
    /// Its keys are those that the tenant has defined. A patch merges them.
    pub attributes: Change<Json>,
    /// Its keys are those that the tenant has defined. A patch merges them.
    pub more_specs: Change<Json>,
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

    /// Sets `more_specs`.
    pub fn more_specs(mut self, more_specs: Json) -> Self {
        self.more_specs = Change::Set(more_specs);
        self
    }

    /// Makes `more_specs` null.
    pub fn clear_more_specs(mut self) -> Self {
        self.more_specs = Change::Clear;
        self
    }
}

v1::patch!(ProductPatch for Product, [name, attributes, more_specs]);
