//! A blueprint with no build step of its own.

mod entities {
    entigen::blueprint!("entigen.yml");
}

use entigen::prelude::*;
use entities::*;

#[tokio::main(flavor = "current_thread")]
async fn main() -> entigen::Result<()> {
    let db = Db::connect("sqlite::memory:", entities::registry()?).await?;
    db.migrate().await?;
    for url in ["https://example.com", "example.com"] {
        match db.owner("alice").bookmarks().create(NewBookmark::new(url)).await {
            Ok(bookmark) => println!("saved {}", bookmark.url),
            Err(error) => println!("{error}"),
        }
    }
    Ok(())
}
