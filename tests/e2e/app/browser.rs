//! The starter app in headless Chromium.

use std::process::Command;

use super::prelude::*;
use super::scaffold::{STARTER, run};
use crate::generated::scratch::{fixture, python_tool, succeeded};

tests!(on_both: two_users_keep_their_records_apart);

pub fn has_tools() -> bool {
    python_tool("playwright").exists() && Command::new("chromium").arg("--version").output().is_ok()
}

async fn two_users_keep_their_records_apart(case: Case) -> Outcome {
    let process = run(STARTER.as_ref().map_err(Clone::clone)?, &case)?;
    succeeded(
        Command::new(python_tool("python"))
            .arg(fixture("browser.py"))
            .arg(&process.url)
            .output()?,
    )?;
    let own = "SELECT title || ' ' || status FROM tasks WHERE user_id <> 'admin@example.com' AND deleted_at IS NULL";
    assert_eq!(case.sql(own).await?, ["Bob's errand done"]);
    Ok(())
}
