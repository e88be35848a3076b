//! The client in a crate that has no database or server.

use std::path::Path;

use entigen_schema::blueprint::Blueprint;

use super::prelude::*;
use super::site::BLUEPRINT;
use crate::generated::scratch::{Scratch, fixture, succeeded};

tests!(on_sqlite: the_client_needs_no_sqlx_or_axum);

async fn the_client_needs_no_sqlx_or_axum(case: Case) -> Outcome {
    let scratch = Scratch::for_client("client")?;
    scratch.generate(&Blueprint::load(Path::new(BLUEPRINT))?, "src")?;
    scratch.copy("client.rs", "src/main.rs")?;
    let by_macro = |name: &str| {
        format!(
            "/// By macro.\npub mod {name} {{\n    entigen::blueprint_client!({:?});\n}}\n",
            fixture(&format!("{name}.yml"))
        )
    };
    scratch.write(
        "src/lib.rs",
        &format!(
            "//! A library.\n#![deny(missing_docs)]\n{}{}",
            by_macro("awkward"),
            by_macro("every_key")
        ),
    )?;
    scratch.build_cleanly()?;
    let tree = succeeded(scratch.cargo(&["tree", "--prefix=none"])?)?;
    assert!(tree.contains("reqwest") && !tree.contains("sqlx") && !tree.contains("axum"), "{tree}");

    let site = Site::start(&case).await?;
    assert_eq!(scratch.run(&[&site.url, &site.editor("alice").token.unwrap()])?, "Hello by Ann\n");
    Ok(())
}
