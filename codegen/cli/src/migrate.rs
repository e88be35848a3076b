//! `migrate`, and its `diff`, `up` and `check`.

use entigen::Backend;
use entigen::migrate::Migrations;
use entigen_schema::blueprint::Blueprint;
use serde_json::json;

use crate::args::{Migrate, MigrateCommand};
use crate::database::{registry, with_database, with_existing_database};
use crate::report::{Failure, Outcome, Report};

pub fn run(options: &Migrate, report: &mut Report) -> Outcome {
    match &options.command {
        None => auto(options, report),
        Some(MigrateCommand::Diff { name, allow_data_loss, dry_run, replace }) => {
            diff(options, name, replace, *allow_data_loss, *dry_run, report)
        }
        Some(MigrateCommand::Up { adopt }) => up(options, *adopt, report),
        Some(MigrateCommand::Check) => check(options, report),
    }
}

fn auto(options: &Migrate, report: &mut Report) -> Outcome {
    let migration = with_database(&options.connection, async |db| db.migrate().await)?;
    for statement in &migration.applied {
        report.say(format!("{statement};"));
    }
    if migration.applied.is_empty() {
        report.say("There is nothing to add.");
    }
    for drift in &migration.drift {
        report.warn(drift.to_string());
    }
    report.set("applied", migration.applied);
    Ok(())
}

fn diff(
    options: &Migrate,
    name: &str,
    replaced: &[String],
    allows_loss: bool,
    is_dry_run: bool,
    report: &mut Report,
) -> Outcome {
    let blueprint = Blueprint::load(&options.connection.from.path())?;
    let replaced: Vec<&str> = replaced.iter().map(String::as_str).collect();
    let diff = Migrations::new(&options.dir).diff_replacing(&registry(&blueprint)?, &replaced)?;
    let (sqlite, postgres) = (diff.sql(Backend::Sqlite), diff.sql(Backend::Postgres));
    report.set("sql", json!({ "sqlite": sqlite, "postgres": postgres }));
    if diff.is_empty() {
        report.say("The migrations already lead to the blueprint.");
        if !diff.has_files() || is_dry_run {
            return Ok(());
        }
    }
    if !diff.losses().is_empty() && !allows_loss && !is_dry_run {
        return Err(Failure::new(
            format!("this migration would lose data: {}", diff.losses().join("; ")),
            "for a renamed column add `renames: { old: new }` to its entity; otherwise pass `--allow-data-loss`",
        ));
    }
    diff.losses().iter().chain(diff.cautions()).for_each(|note| report.warn(note));
    if is_dry_run {
        report.print(&format!("-- SQLite\n\n{sqlite}\n-- PostgreSQL\n\n{postgres}"));
        return Ok(());
    }
    let mut files = Vec::new();
    for path in diff.allow_data_loss().write(name)? {
        report.say(format!("written {}", path.display()));
        let size = path.metadata().map_or(0, |metadata| metadata.len());
        files.push(json!({ "path": path.to_string_lossy(), "size": size, "action": "written" }));
    }
    report.set("files", files);
    Ok(())
}

fn up(options: &Migrate, adopts: bool, report: &mut Report) -> Outcome {
    let migrations = Migrations::new(&options.dir);
    let versions = if adopts {
        with_existing_database(&options.connection, async |db| migrations.adopt(db).await)?
    } else {
        with_database(&options.connection, async |db| migrations.up(db).await)?
    };
    for version in &versions {
        report.say(format!("{} migration {version}", if adopts { "recorded" } else { "applied" }));
    }
    if versions.is_empty() {
        report.say("No migration is pending.");
    }
    report.set("applied", versions);
    Ok(())
}

fn check(options: &Migrate, report: &mut Report) -> Outcome {
    let drift = with_existing_database(&options.connection, async |db| db.schema_drift().await)?;
    for difference in &drift {
        report.add(&Failure::new(difference.to_string(), "").0);
    }
    if drift.is_empty() {
        report.say("The database matches the blueprint.");
    }
    Ok(())
}
