use entigen::Timestamp;
use entigen::prelude::*;

#[derive(Debug, Entity)]
#[entity(table = "users", public)]
#[entity(has_many(name = "posts", entity = Post, foreign_key = "author_id"))]
pub struct User {
    pub id: Id<User>,
    #[entity(unique)]
    pub name: String,
}

#[derive(Debug, Entity)]
#[entity(timestamps = false)]
pub struct Tag {
    #[entity(auto_generate = "increment")]
    pub id: Id<Tag>,
}

#[derive(Debug, Entity)]
#[entity(name = "posts", table = "blog_posts", multi_tenant, owner_field = "user_id", soft_delete)]
#[entity(cross_owner_read = "posts:all", mcp, access(create = "posts:write"))]
#[entity(search_fields = ["title", "body"], cursor_fields = [created_at], max_list_limit = 50)]
#[entity(properties(label = "Posts", order = 2), renames(headline = "title"))]
#[entity(belongs_to(name = "reply_to", entity = Self, foreign_key = "parent_id"))]
#[entity(many_to_many(name = "tags", entity = Tag, through = "post_tags"))]
#[entity(index(columns = ["status", "title"], unique))]
pub struct Post {
    pub id: Id<Post>,
    #[entity(min = 1, max = 200, pattern = r"\S")]
    pub title: String,
    #[entity(type = "text")]
    pub body: Option<String>,
    #[entity(default = "draft")]
    pub status: Status,
    #[entity(default = 9.90, min = -5, hidden)]
    pub price: Option<Decimal>,
    #[entity(read_only, no_query)]
    pub r#type: Option<String>,
    #[entity(name = "seenAt", default = "now()")]
    pub seen_at: Option<Timestamp>,
    #[entity(on_delete = "set_null")]
    pub author_id: Option<Id<User>>,
    pub parent_id: Option<Id<Self>>,
    pub user_id: String,
    pub created_at: Timestamp,
    pub deleted_at: Option<Timestamp>,
}

#[derive(Debug, Clone, Copy, PartialEq, Enum)]
pub enum Status {
    Draft,
    #[entity(value = "in-review")]
    InReview,
}
