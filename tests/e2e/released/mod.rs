//! What each release wrote must open in this one. Nothing under `v0_1` is ever changed.
//!
//! To record another release, run `written_now` with `ENTIGEN_RECORD` naming its directory.

#[path = "v0_1/entities/client/mod.rs"]
mod client;
#[path = "v0_1/entities/mod.rs"]
mod entities;

mod contents;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use entigen::Backend;
use entigen::migrate::Migrations;
use entigen_tests::Postgres;

use crate::generated::scratch::succeeded;
use crate::harness::{Case, Outcome, Suite};
use crate::served::site::entigen_command;

pub fn add(suite: &mut Suite) {
    tests!(on_both_with_pgvector: a_released_database_opens_whole, written_now, released_migrations_still_apply);
    add(suite);
    suite.once(
        "released::a_released_tree_is_taken_as_unedited".to_owned(),
        a_released_tree_is_taken_as_unedited,
    );
}

fn released(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("e2e/released/v0_1").join(path)
}

fn sqlite_file(case: &Case) -> &str {
    case.url.trim_start_matches("sqlite://")
}

async fn a_released_database_opens_whole(case: Case) -> Outcome {
    if case.backend == Backend::Sqlite {
        fs::copy(released("database.sqlite"), sqlite_file(&case))?;
    } else {
        let dump = fs::read_to_string(released("database.sql"))?;
        case.sql_across_tenants(&format!("{dump}; RESET ALL")).await?;
        case.sql("GRANT ALL ON ALL TABLES IN SCHEMA public TO visitor").await?;
    }
    contents::check(&case).await?;
    assert_eq!(case.sql("SELECT CAST(version AS text) FROM _entigen_format").await?, ["2"]);
    if case.backend == Backend::Postgres {
        assert_eq!(crate::hosted::grants::open_to_visitor(&case).await?, [""; 0]);
    }
    Ok(())
}

async fn written_now(case: Case) -> Outcome {
    contents::write(&case).await?;
    match std::env::var_os("ENTIGEN_RECORD").map(PathBuf::from) {
        Some(directory) if case.backend == Backend::Sqlite => {
            case.sql("VACUUM; PRAGMA wal_checkpoint(TRUNCATE)").await?;
            fs::copy(sqlite_file(&case), directory.join("database.sqlite"))?;
        }
        Some(directory) => {
            let mut dump = Command::new(Postgres::find_with_pgvector().unwrap().join("pg_dump"));
            let script = succeeded(
                dump.args(["--inserts", "--no-comments", &case.url_as("postgres")]).output()?,
            )?;
            let statements =
                script.lines().filter(|line| !line.is_empty() && !line.starts_with(['\\', '-']));
            fs::write(
                directory.join("database.sql"),
                statements.map(|line| format!("{line}\n")).collect::<String>(),
            )?;
        }
        None => {}
    }
    contents::check(&case).await
}

async fn released_migrations_still_apply(case: Case) -> Outcome {
    let db = entigen::Db::connect(&case.url, entities::registry()?).await?;
    let migrations = Migrations::new(released("migrations"));
    migrations.up(&db).await?;
    assert_eq!(db.schema_drift().await?, []);
    assert!(migrations.diff(&entities::registry()?)?.is_empty());
    Ok(())
}

/// The lock must still tell this version that the files are its own to replace.
fn a_released_tree_is_taken_as_unedited() -> Outcome {
    let copy = tempfile::tempdir()?;
    succeeded(Command::new("cp").arg("-R").arg(released(".")).arg(copy.path()).output()?)?;
    let blueprint = fs::read_to_string(released("entigen.yml"))?;
    fs::write(
        copy.path().join("entigen.yml"),
        blueprint
            .replace("entities:\n", "entities:\n  - { name: extras, fields: [{ name: text }] }\n"),
    )?;
    let printed = succeeded(
        entigen_command()?.args(["gen", "--out", ".", "--json"]).current_dir(&copy).output()?,
    )?;
    let report: entigen::Json = serde_json::from_str(&printed)?;
    let actions: Vec<_> = report["files"]
        .as_array()
        .unwrap()
        .iter()
        .map(|file| file["action"].as_str().unwrap())
        .collect();
    assert!(
        actions.contains(&"updated")
            && actions.iter().all(|action| ["updated", "unchanged"].contains(action)),
        "{printed}"
    );
    Ok(())
}
