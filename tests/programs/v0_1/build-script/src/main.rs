//! Two shops share a table of orders, and each numbers its own.

mod entities {
    include!(concat!(env!("OUT_DIR"), "/entities.rs"));
}

use entigen::prelude::*;
use entities::*;

#[tokio::main(flavor = "current_thread")]
async fn main() -> entigen::Result<()> {
    let db = Db::connect("sqlite::memory:", entities::registry()?).await?;
    db.migrate().await?;
    for (shop, cents) in [("north", 1990), ("south", 500), ("north", 1250)] {
        let order = db.tenant(shop).orders().create(NewOrder::new(Decimal::new(cents, 2))).await?;
        println!("{shop} order {} comes to {}", order.number, order.total);
    }
    Ok(())
}
