//! Yjs itself, from `tests/package.json`.

use std::path::PathBuf;
use std::process::Command;

use super::prelude::*;
use crate::generated::scratch::{fixture, succeeded, workspace};

tests!(on_both: two_yjs_clients_converge_through_the_server);

fn modules() -> PathBuf {
    workspace().join("tests/node_modules")
}

pub fn is_installed() -> bool {
    modules().join("yjs").exists()
}

async fn two_yjs_clients_converge_through_the_server(case: Case) -> Outcome {
    let site = Site::serving(&case, BLUEPRINT, &[]).await?;
    let alice = site.editor("alice");
    let row = format!(
        "pads/{}",
        alice.create("pads", json!({"title": "Plan", "body": "Begin 🦦"})).await
    );
    let (url, token) = (format!("{}/api/{row}/_document", site.url), alice.token.clone().unwrap());
    let printed = succeeded(
        Command::new("node").arg(fixture("yjs_clients.mjs")).args([url, token]).output()?,
    )?;
    let [one, two]: [Json; 2] = serde_json::from_str(&printed)?;
    assert_eq!(one, two);
    assert!(
        ["é", "ж", "🦦"].iter().all(|mark| one["body"].as_str().unwrap().contains(mark)),
        "{one}"
    );
    eventually(async || {
        let stored = &alice.get(&row).await.is(200)["data"];
        Ok(stored["body"] == one["body"] && stored["title"] == one["title"])
    })
    .await
}
