//! Clients that others wrote, from `tests/requirements.txt`.

use std::process::Command;

use super::prelude::*;
use super::site::{BLUEPRINT, entigen_command};
use crate::generated::scratch::{fixture, python_tool, succeeded};

tests!(on_both: the_official_mcp_client_lists_and_calls_tools, schemathesis_finds_no_error_or_mismatch);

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
        Ok::<Json, libtest_mimic::Failed>(serde_json::from_str(&printed)?)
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

/// Two checks are off, since they fault what is meant: the schema cannot say that a relation must
/// exist or how `q` is written, and unknown keys in a body and unusable page numbers are ignored.
async fn schemathesis_finds_no_error_or_mismatch(case: Case) -> Outcome {
    let site = Site::with(&case, super::endpoints::with_publish).await?;
    let report = succeeded(
        Command::new(python_tool("schemathesis"))
            .args([
                "run",
                &format!("{}/openapi.json", site.url),
                "--no-color",
                "--seed=1",
                "--max-examples=10",
            ])
            .args([
                "--checks=all",
                "--exclude-checks=positive_data_acceptance,negative_data_rejection",
            ])
            // An event stream has no end.
            .args(["--exclude-path-regex=_events$", "--generation-database=none"])
            .args([
                "--header",
                &format!("Authorization: Bearer {}", site.editor("alice").token.unwrap()),
            ])
            .current_dir(site.files.path())
            .env("NO_PROXY", "*")
            .output()?,
    )?;
    assert!(site.db.samples().count().await? > 0, "it got no write through: {report}");
    Ok(())
}
