//! Clients that others wrote, from `tests/requirements.txt`.

use std::process::Command;

use libtest_mimic::Failed;

use super::prelude::*;
use super::site::{BLUEPRINT, entigen_command};
use crate::capabilities;
use crate::generated::scratch::{fixture, python_tool, succeeded};

tests!(on_both:
    the_official_mcp_client_lists_and_calls_tools,
    schemathesis_finds_no_error_or_mismatch,
    schemathesis_finds_none_in_capabilities_or_definitions,
);

pub fn has_tools() -> bool {
    python_tool("schemathesis").exists()
}

async fn the_official_mcp_client_lists_and_calls_tools(case: Case) -> Outcome {
    let site = Site::with(&case, super::endpoints::with_publish).await?;
    let run = |arguments: &[&str]| {
        let printed = succeeded(
            Command::new(python_tool("python"))
                .arg(fixture("mcp_client.py"))
                .args(arguments)
                .env("NO_PROXY", "*")
                .output()?,
        )?;
        Ok::<Json, Failed>(serde_json::from_str(&printed)?)
    };
    let expected = |tools| json!({"tools": tools, "title": "Changed", "listed": 1, "refusal": {"title": ["is required"]}, "left": 0});
    assert_eq!(
        run(&["http", &format!("{}/mcp", site.url), &site.editor("alice").token.unwrap()])?,
        expected(26)
    );

    let command = entigen_command()?.get_program().to_str().unwrap().to_owned();
    let as_bob = ["--owner", "bob", "--tenant", "acme", "--role", "editor"];
    assert_eq!(
        run(&[
            &["stdio", &command, "mcp", "--quiet", "--from", BLUEPRINT, "--db", &case.url][..],
            &as_bob
        ]
        .concat())?,
        expected(25)
    );
    assert_eq!(
        case.sql_across_tenants("SELECT user_id FROM documents ORDER BY 1").await?,
        ["alice", "bob"]
    );
    Ok(())
}

async fn schemathesis_finds_no_error_or_mismatch(case: Case) -> Outcome {
    let site = Site::with(&case, super::endpoints::with_publish).await?;
    let alice = super::extensible::stocked(&site).await;
    let report = schemathesis(&site, &alice, "--exclude-path-regex=_events$")?;
    assert!(site.db.samples().count().await? > 0, "it got no write through: {report}");
    Ok(())
}

async fn schemathesis_finds_none_in_capabilities_or_definitions(case: Case) -> Outcome {
    let site = capabilities::prelude::serve(&case).await?;
    let permissions = ["schema:admin", "reviews:read", "reviews:write"];
    let admin =
        site.claiming(json!({"sub": "alice", "tenant": "acme", "permissions": permissions}));
    let ann = admin.create("people", json!({"name": "Ann"})).await;
    admin.create("articles", json!({"title": "Otters", "authorId": ann})).await;
    let paths = "--include-path-regex=/(_search|_graph|_document|_entities.*|people|pads|reviews)$";
    let report = schemathesis(&site, &admin, paths)?;
    assert!(admin.get("pads").await.is(200)["total"] != 0, "it got no write through: {report}");
    Ok(())
}

/// `paths` must leave out event streams, which have no end.
///
/// Two checks are off, since they fault what is meant: the schema cannot say that a relation must
/// exist or how `q` is written, and unknown keys in a body and unusable page numbers are ignored.
fn schemathesis(site: &Site, caller: &Visitor, paths: &str) -> Result<String, Failed> {
    succeeded(
        Command::new(python_tool("schemathesis"))
            .args(["run", &format!("{}/openapi.json", site.url), "--no-color"])
            .args(["--seed=1", "--max-examples=10", "--generation-database=none", "--checks=all"])
            .arg("--exclude-checks=positive_data_acceptance,negative_data_rejection")
            .arg(paths)
            .arg(format!("--header=Authorization: Bearer {}", caller.token.as_ref().unwrap()))
            .current_dir(site.files.path())
            .env("NO_PROXY", "*")
            .output()?,
    )
}
