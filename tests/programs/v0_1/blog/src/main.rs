//! Two people share a table of posts, and neither can see the other's.
//!
//! It runs in memory, or on the database whose URL is its argument.

mod entities;

use entigen::prelude::*;
use entities::*;

#[tokio::main(flavor = "current_thread")]
async fn main() -> entigen::Result<()> {
    let url = std::env::args().nth(1).unwrap_or_else(|| "sqlite::memory:".to_owned());
    let db = Db::connect(url, entities::registry()?).await?;
    db.migrate().await?;
    db.seed().await?;

    let ann = db.users().create(NewUser::new("Ann")).await?;
    let alice = db.owner("alice");
    let post = alice.posts().create(NewPost::new("Hello").author_id(ann.id)).await?;
    alice.posts().update(&post.id, PostPatch::new().status(PostStatus::Published)).await?;

    let rows: Vec<(Post, Option<User>)> = alice
        .posts()
        .query()
        .filter(Post::STATUS.eq(PostStatus::Published))
        .order_by(Post::CREATED_AT.desc())
        .with(Post::AUTHOR)
        .limit(20)
        .all()
        .await?;
    for (post, author) in rows {
        let author = author.map_or("nobody".to_owned(), |author| author.name);
        println!("alice sees {:?} by {author}", post.title);
    }

    // `db.posts()` would not compile: posts need an owner.
    println!("bob sees {} posts", db.owner("bob").posts().count().await?);

    let record = alice.entity("posts")?.get(&post.id).await?;
    println!("as a map, its status is {}", record["status"]);

    let tx = alice.begin().await?;
    tx.posts().delete(&post.id).await?;
    tx.commit().await?;
    println!("after deleting it, alice sees {} posts", alice.posts().count().await?);
    Ok(())
}
