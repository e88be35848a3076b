//! The same entities by derive, by macro and as generated files give one schema and one API.

mod derived;

mod expanded {
    entigen::blueprint!("e2e/doors/entigen.yml");
}

#[path = "entities/mod.rs"]
mod generated;

/// Structs that are only checked against the blueprint.
mod checked {
    use entigen::prelude::*;

    pub use super::derived::Status;

    #[derive(Debug, Entity)]
    #[entity(blueprint = "e2e/doors/entigen.yml", relations(posts = Post))]
    pub struct User {
        pub id: Id<User>,
        pub name: String,
    }

    #[derive(Debug, Entity)]
    #[entity(blueprint = "e2e/doors/entigen.yml", name = "tags")]
    pub struct Tag {
        pub id: Id<Tag>,
    }

    #[derive(Debug, Entity)]
    #[entity(blueprint = "e2e/doors/entigen.yml", relations(tags = Tag))]
    pub struct Post {
        pub id: Id<Post>,
        pub title: String,
        pub body: Option<String>,
        pub status: Status,
        pub price: Option<Decimal>,
        pub r#type: Option<String>,
        pub seen_at: Option<entigen::Timestamp>,
        pub author_id: Option<Id<User>>,
        pub parent_id: Option<Id<Post>>,
    }
}

use entigen::migrate::Migrations;
use entigen::prelude::*;
use entigen::{Backend, Error, json};

use crate::harness::{Case, Outcome, Suite, failures};

pub fn add(suite: &mut Suite) {
    tests!(on_both: every_door_runs_the_same_code_with_the_same_sql, a_derived_struct_may_be_narrow);
    add(suite);
    suite.once("doors::every_door_gives_the_same_schema".into(), every_door_gives_the_same_schema);
}

macro_rules! registry_of {
    ($door:ident) => {
        Registry::new().with::<$door::Post>().with::<$door::Tag>().with::<$door::User>()
    };
}

fn every_door_gives_the_same_schema() -> Outcome {
    entigen_codegen::Builder::new("e2e/doors/entigen.yml").out_dir("e2e/doors").check()?;
    macro_rules! schema_of {
        ($($door:ident),*) => {[$({
            let diff = Migrations::new("nowhere").diff(&registry_of!($door))?;
            let sql = [Backend::Sqlite, Backend::Postgres].map(|backend| diff.sql(backend).to_owned());
            ([$door::User::declaration(), $door::Tag::declaration(), $door::Post::declaration()], sql)
        }),*]};
    }
    let [first, others @ ..] = schema_of!(generated, expanded, derived, checked);
    for other in others {
        assert_eq!(other, first);
    }
    insta::assert_snapshot!("sqlite", first.1[0]);
    insta::assert_snapshot!("postgres", first.1[1]);
    Ok(())
}

/// PostgreSQL shows the statements that a connection has prepared.
async fn statements(db: &Db) -> entigen::Result<Vec<String>> {
    if db.backend() != Backend::Postgres {
        return Ok(Vec::new());
    }
    let tx = db.begin().await?;
    let query =
        entigen::sqlx::query_scalar("SELECT statement FROM pg_prepared_statements ORDER BY 1");
    Ok(query.fetch_all(&mut *tx.raw_postgres().await?).await?)
}

async fn every_door_runs_the_same_code_with_the_same_sql(case: Case) -> Outcome {
    macro_rules! exercise {
        ($($door:ident $status:ident $number:literal),*) => {[$({
            use $door::*;
            let database = entigen::Database::url(case.sibling($number).await?.url).max_connections(1);
            let db = Db::connect(database, registry_of!($door)).await?;
            db.migrate().await?;
            let alice = db.tenant("acme").owner("alice");
            let (sender, heard) = std::sync::mpsc::channel();
            let _subscription = alice.on_post_updated(move |post| sender.send(post.title).unwrap())?;

            let (ann, tag) = (db.users().create(NewUser::new("Ann")).await?, db.tags().create(NewTag::new()).await?);
            let post = alice.posts().create(NewPost::new("Hello").author_id(&ann.id).r#type("t")).await?;
            alice.posts().link(&post.id, Post::TAGS, [tag.id]).await?;
            alice.posts().update(&post.id, PostPatch::new().status($status::InReview).clear_price()).await?;
            assert_eq!(failures(alice.posts().create(NewPost::new("x".repeat(201))).await).len(), 1);
            let query = alice.posts().query().filter(Post::STATUS.eq($status::InReview)).order_by(Post::CREATED_AT.desc());
            let (post, author, tags) = query.with(Post::AUTHOR.with(User::POSTS)).with(Post::TAGS).first().await?.unwrap();
            assert_eq!((post.r#type.as_deref(), post.price, author.unwrap().1.len(), tags.len()), (Some("t"), None, 1, 1));
            assert_eq!(heard.try_recv()?, "Hello");
            statements(&db).await?
        }),*]};
    }
    let [first, others @ ..] = exercise!(generated PostStatus 0, expanded PostStatus 1, derived Status 2, checked Status 3);
    assert!(others.iter().all(|other| *other == first));
    assert_eq!(first.len() > 10, case.backend == Backend::Postgres);
    Ok(())
}

async fn a_derived_struct_may_be_narrow(case: Case) -> Outcome {
    type Money = Decimal;

    #[derive(Entity)]
    #[entity(owner_field = "user_id", serde, debug)]
    struct Person {
        id: Id<Self>,
        age: i32,
        #[entity(type = "decimal", hidden)]
        wage: Option<Money>,
    }

    let db = case.db_with(Registry::new().with::<Person>()).await?;
    let person = db.owner("alice").people().create(NewPerson::new(40).wage(Decimal::TEN)).await?;
    assert_eq!(serde_json::to_value(&person)?, json!({"id": person.id, "age": 40}));
    assert_eq!(
        format!("{person:?}"),
        format!("Person {{ id: {:?}, age: 40, wage: <hidden> }}", person.id)
    );
    assert_eq!(
        db.any_owner()
            .people()
            .query()
            .filter(Person::USER_ID.eq("alice"))
            .first()
            .await?
            .unwrap()
            .wage,
        person.wage
    );
    assert_fails!(db.owner("bob").people().get(&person.id).await, Error::NotFound { .. });
    assert_eq!(
        failures(db.owner("alice").entity("people")?.create(json!({"age": 1_i64 << 31})).await),
        ["age: must be at most 2147483647"]
    );
    Ok(())
}
