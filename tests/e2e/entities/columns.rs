//! Typed columns and relations, for filtering, sorting and loading.

#![cfg_attr(rustfmt, rustfmt::skip)]

use entigen::{Column, Date, Decimal, Id, Json, Many, One, Relation, Timestamp, Uuid};

use super::models::*;

impl User {
    /// The `id` column.
    pub const ID: Column<Self, Id<User>> = Column::new("id");
    /// The `name` column.
    pub const NAME: Column<Self, String> = Column::new("name");
    /// The `email` column.
    pub const EMAIL: Column<Self, String> = Column::new("email");
    /// The `password_hash` column.
    pub const PASSWORD_HASH: Column<Self, String> = Column::new("password_hash");
    /// The `karma` column.
    pub const KARMA: Column<Self, i64> = Column::new("karma");
    /// The `motto` column.
    pub const MOTTO: Column<Self, String> = Column::new("motto");
    /// The `avatar_id` column.
    pub const AVATAR_ID: Column<Self, Id<Image>> = Column::new("avatar_id");
    /// The `created_at` column.
    pub const CREATED_AT: Column<Self, Timestamp> = Column::new("created_at");
    /// The `updated_at` column.
    pub const UPDATED_AT: Column<Self, Timestamp> = Column::new("updated_at");
    /// The `posts` relation, to load with `with`.
    pub const POSTS: Relation<Self, Many, Post> = Relation::new("posts");
    /// The `profile` relation, to load with `with`.
    pub const PROFILE: Relation<Self, One, Profile> = Relation::new("profile");
    /// The `avatar` relation, to load with `with`.
    pub const AVATAR: Relation<Self, One, Image> = Relation::new("avatar");
}

impl Profile {
    /// The `id` column.
    pub const ID: Column<Self, Id<Profile>> = Column::new("id");
    /// The `user_id` column.
    pub const USER_ID: Column<Self, Id<User>> = Column::new("user_id");
    /// The `bio` column.
    pub const BIO: Column<Self, String> = Column::new("bio");
    /// The `created_at` column.
    pub const CREATED_AT: Column<Self, Timestamp> = Column::new("created_at");
    /// The `updated_at` column.
    pub const UPDATED_AT: Column<Self, Timestamp> = Column::new("updated_at");
    /// The `user` relation, to load with `with`.
    pub const USER: Relation<Self, One, User> = Relation::new("user");
}

impl Image {
    /// The `id` column.
    pub const ID: Column<Self, Id<Image>> = Column::new("id");
    /// The `user_id` column.
    pub const USER_ID: Column<Self, Id<User>> = Column::new("user_id");
    /// The `created_at` column.
    pub const CREATED_AT: Column<Self, Timestamp> = Column::new("created_at");
    /// The `updated_at` column.
    pub const UPDATED_AT: Column<Self, Timestamp> = Column::new("updated_at");
    /// The `user` relation, to load with `with`.
    pub const USER: Relation<Self, One, User> = Relation::new("user");
}

impl Post {
    /// The `id` column.
    pub const ID: Column<Self, Id<Post>> = Column::new("id");
    /// The `title` column.
    pub const TITLE: Column<Self, String> = Column::new("title");
    /// The `slug` column.
    pub const SLUG: Column<Self, String> = Column::new("slug");
    /// The `body` column.
    pub const BODY: Column<Self, String> = Column::new("body");
    /// The `status` column.
    pub const STATUS: Column<Self, PostStatus> = Column::new("status");
    /// The `due_on` column.
    pub const DUE_ON: Column<Self, Date> = Column::new("due_on");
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
    /// The `comments` relation, to load with `with`.
    pub const COMMENTS: Relation<Self, Many, Comment> = Relation::new("comments");
    /// The `tags` relation, to load with `with`.
    pub const TAGS: Relation<Self, Many, Tag> = Relation::new("tags");
    /// The `author` relation, to load with `with`.
    pub const AUTHOR: Relation<Self, One, User> = Relation::new("author");
}

impl Comment {
    /// The `id` column.
    pub const ID: Column<Self, Id<Comment>> = Column::new("id");
    /// The `body` column.
    pub const BODY: Column<Self, String> = Column::new("body");
    /// The `post_id` column.
    pub const POST_ID: Column<Self, Id<Post>> = Column::new("post_id");
    /// The `author_id` column.
    pub const AUTHOR_ID: Column<Self, Id<User>> = Column::new("author_id");
    /// The `user_id` column.
    pub const USER_ID: Column<Self, String> = Column::new("user_id");
    /// The `created_at` column.
    pub const CREATED_AT: Column<Self, Timestamp> = Column::new("created_at");
    /// The `updated_at` column.
    pub const UPDATED_AT: Column<Self, Timestamp> = Column::new("updated_at");
    /// The `post` relation, to load with `with`.
    pub const POST: Relation<Self, One, Post> = Relation::new("post");
    /// The `author` relation, to load with `with`.
    pub const AUTHOR: Relation<Self, One, User> = Relation::new("author");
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
    /// The `posts` relation, to load with `with`.
    pub const POSTS: Relation<Self, Many, Post> = Relation::new("posts");
}

impl Message {
    /// The `id` column.
    pub const ID: Column<Self, Id<Message>> = Column::new("id");
    /// The `sender_id` column.
    pub const SENDER_ID: Column<Self, Id<User>> = Column::new("sender_id");
    /// The `recipient_id` column.
    pub const RECIPIENT_ID: Column<Self, Id<User>> = Column::new("recipient_id");
    /// The `created_at` column.
    pub const CREATED_AT: Column<Self, Timestamp> = Column::new("created_at");
    /// The `updated_at` column.
    pub const UPDATED_AT: Column<Self, Timestamp> = Column::new("updated_at");
    /// The `sender` relation, to load with `with`.
    pub const SENDER: Relation<Self, One, User> = Relation::new("sender");
    /// The `recipient` relation, to load with `with`.
    pub const RECIPIENT: Relation<Self, One, User> = Relation::new("recipient");
}

impl Category {
    /// The `id` column.
    pub const ID: Column<Self, Id<Category>> = Column::new("id");
    /// The `name` column.
    pub const NAME: Column<Self, String> = Column::new("name");
    /// The `parent_id` column.
    pub const PARENT_ID: Column<Self, Id<Category>> = Column::new("parent_id");
    /// The `created_at` column.
    pub const CREATED_AT: Column<Self, Timestamp> = Column::new("created_at");
    /// The `updated_at` column.
    pub const UPDATED_AT: Column<Self, Timestamp> = Column::new("updated_at");
    /// The `children` relation, to load with `with`.
    pub const CHILDREN: Relation<Self, Many, Category> = Relation::new("children");
    /// The `parent` relation, to load with `with`.
    pub const PARENT: Relation<Self, One, Category> = Relation::new("parent");
}

impl Project {
    /// The `id` column.
    pub const ID: Column<Self, Id<Project>> = Column::new("id");
    /// The `name` column.
    pub const NAME: Column<Self, String> = Column::new("name");
    /// The `tenant_id` column.
    pub const TENANT_ID: Column<Self, String> = Column::new("tenant_id");
    /// The `created_at` column.
    pub const CREATED_AT: Column<Self, Timestamp> = Column::new("created_at");
    /// The `updated_at` column.
    pub const UPDATED_AT: Column<Self, Timestamp> = Column::new("updated_at");
    /// The `notes` relation, to load with `with`.
    pub const NOTES: Relation<Self, Many, Note> = Relation::new("notes");
    /// The `tags` relation, to load with `with`.
    pub const TAGS: Relation<Self, Many, Tag> = Relation::new("tags");
    /// The `members` relation, to load with `with`.
    pub const MEMBERS: Relation<Self, Many, Member> = Relation::new("members");
}

impl Member {
    /// The `id` column.
    pub const ID: Column<Self, Id<Member>> = Column::new("id");
    /// The `email` column.
    pub const EMAIL: Column<Self, String> = Column::new("email");
    /// The `name` column.
    pub const NAME: Column<Self, String> = Column::new("name");
    /// The `project_id` column.
    pub const PROJECT_ID: Column<Self, Id<Project>> = Column::new("project_id");
    /// The `tenant_id` column.
    pub const TENANT_ID: Column<Self, String> = Column::new("tenant_id");
    /// The `created_at` column.
    pub const CREATED_AT: Column<Self, Timestamp> = Column::new("created_at");
    /// The `updated_at` column.
    pub const UPDATED_AT: Column<Self, Timestamp> = Column::new("updated_at");
    /// The `deleted_at` column.
    pub const DELETED_AT: Column<Self, Timestamp> = Column::new("deleted_at");
    /// The `project` relation, to load with `with`.
    pub const PROJECT: Relation<Self, One, Project> = Relation::new("project");
}

impl Assignment {
    /// The `id` column.
    pub const ID: Column<Self, Id<Assignment>> = Column::new("id");
    /// The `project_id` column.
    pub const PROJECT_ID: Column<Self, Id<Project>> = Column::new("project_id");
    /// The `member_id` column.
    pub const MEMBER_ID: Column<Self, Id<Member>> = Column::new("member_id");
    /// The `tenant_id` column.
    pub const TENANT_ID: Column<Self, String> = Column::new("tenant_id");
    /// The `created_at` column.
    pub const CREATED_AT: Column<Self, Timestamp> = Column::new("created_at");
    /// The `updated_at` column.
    pub const UPDATED_AT: Column<Self, Timestamp> = Column::new("updated_at");
    /// The `deleted_at` column.
    pub const DELETED_AT: Column<Self, Timestamp> = Column::new("deleted_at");
    /// The `project` relation, to load with `with`.
    pub const PROJECT: Relation<Self, One, Project> = Relation::new("project");
    /// The `member` relation, to load with `with`.
    pub const MEMBER: Relation<Self, One, Member> = Relation::new("member");
}

impl Note {
    /// The `id` column.
    pub const ID: Column<Self, Id<Note>> = Column::new("id");
    /// The `text` column.
    pub const TEXT: Column<Self, String> = Column::new("text");
    /// The `project_id` column.
    pub const PROJECT_ID: Column<Self, Id<Project>> = Column::new("project_id");
    /// The `day` column.
    pub const DAY: Column<Self, Date> = Column::new("day");
    /// The `written_by` column.
    pub const WRITTEN_BY: Column<Self, String> = Column::new("written_by");
    /// The `org` column.
    pub const ORG: Column<Self, String> = Column::new("org");
    /// The `created_at` column.
    pub const CREATED_AT: Column<Self, Timestamp> = Column::new("created_at");
    /// The `updated_at` column.
    pub const UPDATED_AT: Column<Self, Timestamp> = Column::new("updated_at");
    /// The `project` relation, to load with `with`.
    pub const PROJECT: Relation<Self, One, Project> = Relation::new("project");
}

impl Ticket {
    /// The `id` column.
    pub const ID: Column<Self, Id<Ticket>> = Column::new("id");
    /// The `subject` column.
    pub const SUBJECT: Column<Self, String> = Column::new("subject");
    /// The `follows_id` column.
    pub const FOLLOWS_ID: Column<Self, Id<Ticket>> = Column::new("follows_id");
    /// The `follows` relation, to load with `with`.
    pub const FOLLOWS: Relation<Self, One, Ticket> = Relation::new("follows");
}

impl Invoice {
    /// The `id` column.
    pub const ID: Column<Self, Id<Invoice>> = Column::new("id");
    /// The `number` column.
    pub const NUMBER: Column<Self, i64> = Column::new("number");
    /// The `receipt` column.
    pub const RECEIPT: Column<Self, Uuid> = Column::new("receipt");
    /// The `tenant_id` column.
    pub const TENANT_ID: Column<Self, String> = Column::new("tenant_id");
    /// The `created_at` column.
    pub const CREATED_AT: Column<Self, Timestamp> = Column::new("created_at");
    /// The `updated_at` column.
    pub const UPDATED_AT: Column<Self, Timestamp> = Column::new("updated_at");
}

impl Sample {
    /// The `id` column.
    pub const ID: Column<Self, Id<Sample>> = Column::new("id");
    /// The `string` column.
    pub const STRING: Column<Self, String> = Column::new("string");
    /// The `text` column.
    pub const TEXT: Column<Self, String> = Column::new("text");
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
    /// The `relation` column.
    pub const RELATION: Column<Self, Id<Tag>> = Column::new("relation");
    /// The `image` column.
    pub const IMAGE: Column<Self, String> = Column::new("image");
    /// The `file` column.
    pub const FILE: Column<Self, String> = Column::new("file");
    /// The `created_at` column.
    pub const CREATED_AT: Column<Self, Timestamp> = Column::new("created_at");
    /// The `updated_at` column.
    pub const UPDATED_AT: Column<Self, Timestamp> = Column::new("updated_at");
    /// The `relation_ref` relation, to load with `with`.
    pub const RELATION_REF: Relation<Self, One, Tag> = Relation::new("relation_ref");
}

impl Rule {
    /// The `id` column.
    pub const ID: Column<Self, Id<Rule>> = Column::new("id");
    /// The `code` column.
    pub const CODE: Column<Self, String> = Column::new("code");
    /// The `count` column.
    pub const COUNT: Column<Self, i64> = Column::new("count");
    /// The `ratio` column.
    pub const RATIO: Column<Self, f64> = Column::new("ratio");
    /// The `price` column.
    pub const PRICE: Column<Self, Decimal> = Column::new("price");
    /// The `picture` column.
    pub const PICTURE: Column<Self, String> = Column::new("picture");
    /// The `quote` column.
    pub const QUOTE: Column<Self, String> = Column::new("quote");
    /// The `created_at` column.
    pub const CREATED_AT: Column<Self, Timestamp> = Column::new("created_at");
    /// The `updated_at` column.
    pub const UPDATED_AT: Column<Self, Timestamp> = Column::new("updated_at");
}

impl Keyword {
    /// The `id` column.
    pub const ID: Column<Self, Id<Keyword>> = Column::new("id");
    /// The `group` column.
    pub const GROUP: Column<Self, String> = Column::new("group");
    /// The `order` column.
    pub const ORDER: Column<Self, i64> = Column::new("order");
    /// The `type` column.
    pub const TYPE: Column<Self, String> = Column::new("type");
    /// The `self` column.
    pub const SELF: Column<Self, String> = Column::new("self");
    /// The `camelCase` column.
    pub const CAMEL_CASE: Column<Self, String> = Column::new("camelCase");
    /// The `created_at` column.
    pub const CREATED_AT: Column<Self, Timestamp> = Column::new("created_at");
    /// The `updated_at` column.
    pub const UPDATED_AT: Column<Self, Timestamp> = Column::new("updated_at");
}

impl Wallet {
    /// The `id` column.
    pub const ID: Column<Self, Id<Wallet>> = Column::new("id");
    /// The `balance` column.
    pub const BALANCE: Column<Self, i64> = Column::new("balance");
    /// The `pin` column.
    pub const PIN: Column<Self, String> = Column::new("pin");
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
}

impl Ledger {
    /// The `id` column.
    pub const ID: Column<Self, Id<Ledger>> = Column::new("id");
    /// The `label` column.
    pub const LABEL: Column<Self, String> = Column::new("label");
    /// The `parent_id` column.
    pub const PARENT_ID: Column<Self, Id<Ledger>> = Column::new("parent_id");
    /// The `twin_id` column.
    pub const TWIN_ID: Column<Self, Id<Ledger>> = Column::new("twin_id");
    /// The `created_at` column.
    pub const CREATED_AT: Column<Self, Timestamp> = Column::new("created_at");
    /// The `updated_at` column.
    pub const UPDATED_AT: Column<Self, Timestamp> = Column::new("updated_at");
    /// The `version` column.
    pub const VERSION: Column<Self, i64> = Column::new("version");
    /// The `parent` relation, to load with `with`.
    pub const PARENT: Relation<Self, One, Ledger> = Relation::new("parent");
    /// The `twin` relation, to load with `with`.
    pub const TWIN: Relation<Self, One, Ledger> = Relation::new("twin");
}

impl Product {
    /// The `id` column.
    pub const ID: Column<Self, Id<Product>> = Column::new("id");
    /// The `name` column.
    pub const NAME: Column<Self, String> = Column::new("name");
    /// The `stock` column.
    pub const STOCK: Column<Self, i64> = Column::new("stock");
    /// The `cost_code` column.
    pub const COST_CODE: Column<Self, String> = Column::new("cost_code");
    /// The `attributes` column.
    pub const ATTRIBUTES: Column<Self, Json> = Column::new("attributes");
    /// The `plain` column.
    pub const PLAIN: Column<Self, Json> = Column::new("plain");
    /// The `successor_id` column.
    pub const SUCCESSOR_ID: Column<Self, Id<Product>> = Column::new("successor_id");
    /// The `tenant_id` column.
    pub const TENANT_ID: Column<Self, String> = Column::new("tenant_id");
    /// The `created_at` column.
    pub const CREATED_AT: Column<Self, Timestamp> = Column::new("created_at");
    /// The `updated_at` column.
    pub const UPDATED_AT: Column<Self, Timestamp> = Column::new("updated_at");
    /// The `deleted_at` column.
    pub const DELETED_AT: Column<Self, Timestamp> = Column::new("deleted_at");
    /// The `successor` relation, to load with `with`.
    pub const SUCCESSOR: Relation<Self, One, Product> = Relation::new("successor");
}
