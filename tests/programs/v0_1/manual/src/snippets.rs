snippet!(repositories_1, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
let db = Db::connect("sqlite://app.db", entities::registry()?).await?;
});
snippet!(repositories_2, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
let rows: Vec<(Post, Option<User>, Vec<(Comment, Option<User>)>)> = alice.posts().query()
    .filter(Post::TITLE.icontains("rust").or(Post::BODY.is_null()))
    .order_by(Post::CREATED_AT.desc())
    .with(Post::AUTHOR)
    .with(Post::COMMENTS.order_by(Comment::CREATED_AT.asc()).with(Comment::AUTHOR))
    .limit(20)
    .all().await?;
});
snippet!(repositories_3, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
let page = alice.posts().query().order_by(Post::DUE_ON.asc()).after(cursor).page(50).await?;
});
snippet!(repositories_4, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
let tx = alice.begin().await?;
tx.posts().delete(&id).await?;
tx.commit().await?;
});
snippet!(repositories_5, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
entigen::sqlx::query("UPDATE posts SET views = views + 1").execute(&mut *tx.raw_postgres().await?).await?;
});
snippet!(repositories_6, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
let mut registry = entities::registry()?;
registry.hooks::<Post>()
    .before_create(|_db, new| async move { Ok(NewPost { title: new.title.trim().into(), ..new }) })
    .after_delete(|db, post| async move { db.audits().create(NewAudit::new(post.title)).await.map(drop) });
});
snippet!(repositories_7, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
let subscription = alice.on_post_created(|post| println!("{}", post.title))?;
});
snippet!(repositories_8, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
let posts = alice.entity("posts")?;
posts.create(json!({ "title": "Hello" })).await?;
posts.query().filter(column("title").starts_with("H")).with("comments.author").all().await?;
});
snippet!(search_1, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
let hits = alice.articles().query().limit(20).full_text("river otter").await?;
println!("{} of {}", hits.items.len(), hits.total);
});
snippet!(migrations_1, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
let migrations = entigen::migrate::Migrations::new("migrations");
migrations.diff(&registry)?.write("add_tags")?;
migrations.up(&db).await?;
assert_eq!(db.schema_drift().await?, []);
});
snippet!(http_1, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
use entigen::http::{Api, Jwt};

let app = Router::new().route("/", get(home)).merge(Api::new(db).auth(Jwt::from_env()?).router()?);
});
snippet!(vectors_1, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
let database = Database::url("sqlite://app.db").embedder(async |texts: Vec<String>| {
    Ok(texts.iter().map(|text| my_model(text)).collect())
});
});
snippet!(vectors_2, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
for (article, similarity) in alice.articles().query().nearest("animals in rivers", 5).await? {
    println!("{similarity:.2} {}", article.title);
}
});
snippet!(extensible_fields_1, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
let products = db.tenant("acme").products();
products.extensible_fields().store(json!({ "attributes": [
    { "key": "warrantyMonths", "type": "int", "min": 0 },
    { "key": "voltage", "type": "decimal" },
] })).await?;

products.create(NewProduct::new().attributes(json!({ "warrantyMonths": 24, "voltage": "12.5" }))).await?;
products.query().filter(Product::ATTRIBUTES.key::<i64>("warrantyMonths").gte(12)).all().await?;
products.query().filter(Filter::rsql("attributes.warrantyMonths=ge=12")?).sort("-attributes.voltage").all().await?;
});
snippet!(derive_1, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
use entigen::prelude::*;

#[derive(Debug, Entity)]
#[entity(table = "posts", owner_field = "user_id", soft_delete)]
#[entity(has_many(name = "replies", entity = Self), index(columns = ["status"]))]
pub struct Post {
    pub id: Id<Post>,
    #[entity(max = 200)]
    pub title: String,
    #[entity(default = "draft")]
    pub status: Status,
    pub parent_id: Option<Id<Post>>,
    pub created_at: entigen::Timestamp,
}

#[derive(Debug, Clone, Copy, PartialEq, Enum)]
pub enum Status {
    Draft,
    #[entity(value = "in-review")]
    InReview,
}
});
snippet!(derive_2, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
#[derive(Entity)]
#[entity(blueprint = "entigen.yml", name = "folders", relations(notes = Note))]
pub struct Folder {
    pub id: Id<Folder>,
    pub name: String,
}
});
snippet!(derive_3, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
mod entities {
    entigen::blueprint!("entigen.yml");
}
});
snippet!(events_1, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
let relay = db.outbox("mailer").relay(async |event| {
    println!("{} {} v{}", event.name(), event.row_id, event.version); // orders.updated order-123 v2
    Ok(())
}).await?;
});
snippet!(events_2, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
let nats = entigen::outbox::Nats::connect("nats://127.0.0.1:4222").await?;
db.outbox("nats").relay_to_nats(nats).await?.detach();
});
snippet!(endpoints_1, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
async fn publish(call: Call) -> Result<Post, ApiError> {
    let patch = PostPatch::new().status(PostStatus::Published);
    Ok(call.db::<ByOwner>()?.posts().update(&call.param("id")?, patch).await?)
}

let api = api.endpoint(Endpoint::new(Method::POST, "{id}/publish", publish).entity("posts").mcp());
});
snippet!(dynamic_1, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
use entigen::decl::{EntityDecl, FieldDecl, IndexDecl};
use entigen::{column, json};

let entity = EntityDecl::dynamic("orders")
    .table("ds_orders")
    .fields([FieldDecl::text("sku").required(), FieldDecl::int("qty").default(1)])
    .indices([IndexDecl::new(["sku"])]);
db.ensure_dynamic(entity).await?;

let orders = db.tenant("acme").entity("orders")?;
orders.upsert("order-123", json!({ "sku": "A1" })).await?;
orders.update_if_version("order-123", 1, json!({ "qty": 3 })).await?;
orders.query().filter(column("qty").gt(2)).all().await?;
});
snippet!(client_1, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
use client::*;

let api = connect("https://example.com")?.with_token(token);
let post = api.posts().create(NewPost::new("Hello")).await?;
api.posts().update(&post.id, PostPatch::new().clear_body()).await?;

let mut drafts = api.posts().query().filter(Post::STATUS.eq(PostStatus::Draft)).with(Post::AUTHOR).stream();
while let Some(row) = drafts.next().await {
    let (post, author) = row?;
}
});
snippet!(access_1, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
Api::new(db).auth(|request: &Parts| match request.extensions.get::<Session>() {
    Some(session) => Ok(Caller::user(&session.user).tenant(&session.org).roles(&session.roles)),
    None => Ok(Caller::anonymous()),
})
});
snippet!(projections_1, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
use entigen::projection::Capability;

db.projection(Capability::Search).wait(Duration::from_secs(5)).await?;
});
snippet!(seeds_1, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
registry.seed(Seed::file("foods", "foods.json", include_bytes!("../foods.json")))?;
registry.seed(Seed::function("demo account", |db| async move {
    db.owner("demo").posts().create(NewPost::new("Welcome")).await.map(drop)
}))?;
});
snippet!(graph_1, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
use entigen::projection::Walk;

let walk = Walk::from(&person.id).along("FOLLOWS").up_to(3).against("REPORTS_TO");
let staff: Vec<Person> = acme.people().query().limit(50).reached_by(walk).await?;
});
snippet!(graph_2, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
let query = "MATCH (p:Person)<-[:FOLLOWS]-(:Person) WHERE p.name = $name RETURN count(*)";
let rows = acme.any_owner().cypher(query, json!({ "name": "Ann" })).await?;
});
snippet!(generating_1, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
fn main() -> Result<(), entigen_codegen::Error> {
    entigen_codegen::Builder::new("entigen.yml").build()
}
});
snippet!(generating_2, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
mod entities {
    include!(concat!(env!("OUT_DIR"), "/entities.rs"));
}
});
snippet!(generating_3, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
entigen_codegen::Builder::new("entigen.yml").out_dir("src").check().unwrap();
});
snippet!(live_1, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
let top = alice.articles().query().order_by(Article::RANK.desc()).limit(10);
let (mut updates, mut window) = (top.live().await?, Vec::new());
while let Some(update) = updates.next().await {
    update?.apply(&mut window);
}
});
snippet!(live_2, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
use entigen::live::Channel;

let mut deltas = alice.articles().deltas(Channel::column("topic", "news")).await?;
while let Some(delta) = deltas.next().await {
    let delta = delta?;
    println!("{:?} {} v{}", delta.kind, delta.row_id, delta.version);
}
});
snippet!(tutorial_1, [db, alice, acme, tx, api, registry, id, cursor, person, token], {

use entigen::prelude::*;
use entities::*;

#[tokio::main]
async fn main() -> entigen::Result<()> {
    let db = Db::connect("sqlite://notes.db", entities::registry()?).await?;
    db.migrate().await?;

    let alice = db.owner("alice");
    let ideas = alice.folders().first_or_create(Folder::NAME.eq("Ideas"), NewFolder::new("Ideas")).await?;
    alice.notes().create(NewNote::new("Learn Rust").folder_id(&ideas.id)).await?;

    for (folder, notes) in alice.folders().query().with(Folder::NOTES).all().await? {
        println!("{} has {} notes", folder.name, notes.len());
    }

    // Bob cannot see the folder, so he cannot put a note in it either.
    let intruder = NewNote::new("Hello").folder_id(&ideas.id);
    println!("{}", db.owner("bob").notes().create(intruder).await.unwrap_err());
    Ok(())
}
});
snippet!(readme_1, [db, alice, acme, tx, api, registry, id, cursor, person, token], {
let alice = db.owner("alice");
alice.posts().create(NewPost::new("Hello")).await?;
alice.posts().query().filter(Post::STATUS.eq(PostStatus::Draft)).limit(20).all().await?;
});
