//! Apps in headless Chromium.

use std::process::Command;

use super::prelude::*;
use super::scaffold::{STARTER, run};
use crate::generated::scratch::{fixture, python_tool, succeeded};
use crate::served::site::Site;

tests!(on_both: two_users_keep_their_records_apart, no_long_word_widens_a_page);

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

async fn no_long_word_widens_a_page(case: Case) -> Outcome {
    let word = "W".repeat(200);
    // Each text that the blueprint shows, and one value of an enum, becomes the word.
    let mut blueprint = std::fs::read_to_string(BLUEPRINT)?.replace("large", &word);
    for key in [" title: ", " text: ", " label: ", " heading: ", "cta_text: ", "features: ["] {
        blueprint = blueprint
            .replace(key, &format!("{key}{word}"))
            .replace(&format!("{word}\""), &format!("\"{word}"));
    }
    let file = tempfile::Builder::new().suffix(".yml").tempfile()?;
    std::fs::write(&file, blueprint.replace("Studio <1>", &word).replace(", max: 40", ""))?;
    let site = Site::serving(&case, file.path().to_str().unwrap(), &[]).await?;
    let admin =
        Surfer::at(&site.url).enter("login", "admin@example.com", "the admin's $ecret").await;
    let client = admin.api.create("clients", json!({"name": word})).await;
    let job = json!({
        "title": word, "clientId": client, "size": word, "notes": word, "extra": [word],
        "fee": "9".repeat(28), "hours": i64::MAX, "startsAt": "2026-01-01T00:00:00Z",
    });
    let job = admin.api.create("jobs", job).await;

    let paths = format!(
        "/ /figures /clients /clients/{client} /jobs /jobs?search={word} /jobs/{job} /jobs/{job}/edit /admin /admin/jobs"
    );
    let urls = paths.split(' ').map(|path| format!("{}{path}", site.url));
    let mut browser = Command::new(python_tool("python"));
    succeeded(browser.arg(fixture("page_widths.py")).arg(&admin.cookie).args(urls).output()?)
        .map(drop)
}
