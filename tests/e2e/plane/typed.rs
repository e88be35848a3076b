//! From a stored descriptor to typed code.

use super::prelude::*;
use crate::generated::scratch::{Scratch, succeeded};
use crate::served::site::entigen_command;

tests!(on_both: generated_code_uses_the_same_table);

async fn generated_code_uses_the_same_table(case: Case) -> Outcome {
    let db = case.db_with(Registry::new()).await?;
    db.ensure_dynamic(
        orders()
            .fields([FieldDecl::enumeration("state", ["open", "paid"]).required().default("open")]),
    )
    .await?;
    let orders = db.tenant("acme").entity("orders")?;
    orders.upsert("a", json!({"sku": "A1", "qty": 3})).await?;

    let scratch = Scratch::new(&format!("descriptor-{:?}", case.backend).to_lowercase(), 2024, "")?;
    let generate = |name: &str| {
        succeeded(
            entigen_command()?
                .args(["gen", "--dynamic", name, "--db", &case.url])
                .current_dir(&scratch.root)
                .output()?,
        )
    };
    assert!(generate("order").unwrap_err().message().unwrap().contains("did you mean `orders`"));
    generate("orders")?;
    scratch.copy("descriptor.rs", "src/main.rs")?;
    scratch.build_cleanly()?;
    assert_eq!(scratch.run(&[&case.url])?, "0 changes; A1 of acme is at version 2\n");

    assert_eq!([&orders.get("a").await?["state"], &orders.get("b").await?["sku"]], ["paid", "B2"]);
    assert_eq!(new_events(&db).await?.len(), 3);
    Ok(())
}
