//! `gen`.

use std::path::{Path, PathBuf};

use entigen_codegen::internal::{
    Action, Cleaning, Edits, FileChange, Plan, SITE, plan_generators, remedy, render, site_json,
};
use entigen_schema::blueprint::generators::Config;
use entigen_schema::blueprint::{Blueprint, Source};

use crate::args::Generate;
use crate::report::{Failure, Outcome, Report};
use crate::{database, new};

pub fn config(options: &Generate) -> Outcome<Option<Config>> {
    Ok(match &options.config {
        Some(path) => Some(Config::load(path)?),
        None => Config::discover(&std::env::current_dir().map_err(entigen::Error::other)?)?,
    })
}

pub fn templates(options: &Generate, config: Option<&Config>) -> Option<PathBuf> {
    let configured =
        || config.and_then(|config| Some(config.directory.join(config.templates.as_ref()?)));
    options.templates.clone().or_else(configured)
}

pub fn run(options: &Generate, report: &mut Report) -> Outcome {
    let plans = plan(options, report)?;
    if options.check {
        report.set("files", changes(&plans).iter().map(|(_, change)| change).collect::<Vec<_>>());
        return check(&changes(&plans), report);
    }
    let is_new_app = plans
        .iter()
        .any(|(_, plan)| plan.changes().iter().any(|change| change.path == "Cargo.toml"));
    carry_out(&plans, is_new_app.then_some(Path::new(".")), options.dry_run, report)
}

fn changes(plans: &[(PathBuf, Plan)]) -> Vec<(&Path, &FileChange)> {
    plans
        .iter()
        .flat_map(|(root, plan)| plan.changes().iter().map(move |change| (root.as_path(), change)))
        .collect()
}

/// Applies the plans and says what they did. In JSON, paths start at `project` if there is one.
pub fn carry_out(
    plans: &[(PathBuf, Plan)],
    project: Option<&Path>,
    is_dry_run: bool,
    report: &mut Report,
) -> Outcome {
    if !is_dry_run {
        plans.iter().try_for_each(|(_, plan)| plan.apply())?;
    }
    let changes = changes(plans);
    let describe = |(root, change): &(&Path, &FileChange)| {
        let directory =
            project.and_then(|project| root.strip_prefix(project).ok()).unwrap_or(Path::new(""));
        serde_json::json!({ "path": directory.join(&change.path), "size": change.size, "action": change.action })
    };
    report.set("files", changes.iter().map(describe).collect::<Vec<_>>());
    for (root, change) in
        changes.iter().filter(|(_, change)| is_dry_run || change.action != Action::Unchanged)
    {
        let action = format!("{:?}", change.action).to_lowercase();
        report.say(format!("{action:>11} {}", root.join(&change.path).display()));
    }
    for (_, change) in &changes {
        match (change.note(), change.action) {
            (Some(note), Action::Conflict) => report.add(&Failure::new(note, "").0),
            (Some(note), _) => report.warn(note),
            (None, _) => {}
        }
    }
    if is_dry_run {
        report.say("This was a dry run: nothing was written.");
    }
    Ok(())
}

fn has_blueprint(options: &Generate) -> bool {
    let from = &options.connection.from;
    from.from.is_some() || from.path().exists()
}

/// With the dynamic entities that were asked for, which need no blueprint beside them.
fn blueprint(options: &Generate) -> Outcome<Blueprint> {
    let path = options.connection.from.path();
    if options.dynamic.is_empty() {
        return Ok(Blueprint::load(&path)?);
    }
    let sources = if has_blueprint(options) { Source::read_all(&path)? } else { Vec::new() };
    let stored =
        database::descriptors(&options.connection, &Blueprint::parse(&sources)?, &options.dynamic)?;
    Ok(Blueprint::parse_with(&sources, stored)?)
}

/// Every plan with its directory. All are made before any is applied.
fn plan(options: &Generate, report: &mut Report) -> Outcome<Vec<(PathBuf, Plan)>> {
    let config = config(options)?;
    let edits = match (options.force, options.merge) {
        (true, _) => Edits::Overwrite,
        (_, true) => Edits::Merge,
        _ => Edits::Keep,
    };
    let mut plans = Vec::new();
    let has_generators = config.as_ref().is_some_and(|config| !config.generators.is_empty());
    if !has_generators || has_blueprint(options) || !options.dynamic.is_empty() {
        let blueprint = blueprint(options)?;
        report.add(&blueprint.warnings());
        let files = render(&blueprint, templates(options, config.as_ref()).as_deref())?;
        let (out, app) = match &options.out {
            None if blueprint.app.module.is_some()
                && !options.check
                && !Path::new("Cargo.toml").exists() =>
            {
                let (from, root) = (options.connection.from.path(), Path::new("."));
                let (source, files) =
                    new::project_files(root, &blueprint, &from, options.runtime_path.as_deref())?;
                if new::has_secrets(&blueprint) {
                    report.warn("the blueprint's secrets go to .env; take them out of it before you commit it");
                }
                (source, Some((root.to_owned(), Plan::adding(root, files)?)))
            }
            out => (
                out.clone()
                    .unwrap_or_else(|| blueprint.app.output_dir.as_deref().unwrap_or("src").into()),
                None,
            ),
        };
        let entities = Plan::for_entities(&out, files, edits)?;
        for warning in entities.constructor_warnings(&blueprint) {
            report.warn(warning);
        }
        plans.push((out.clone(), entities));
        let has_site = std::fs::read_to_string(out.join(SITE))
            .is_ok_and(|text| text.contains("\"entigen_site\""));
        if has_site || options.site || app.is_some() {
            plans.push((out.clone(), Plan::replacing(&out, SITE, site_json(&blueprint)?)?));
        }
        plans.extend(app);
    }
    if let Some(config) = config.filter(|_| has_generators) {
        if options.config.is_none() && !options.allow_commands {
            let commands: Vec<String> = config
                .generators
                .iter()
                .map(|generator| format!("{:?}", generator.command))
                .collect();
            return Err(Failure::new(
                format!(
                    "{} was found, and would run {}",
                    config.path.display(),
                    commands.join(" and ")
                ),
                "if you trust it, name it with `--config`, or pass `--allow-commands`",
            ));
        }
        let cleaning = match (options.clean, options.no_clean) {
            (true, _) => Cleaning::On,
            (_, true) => Cleaning::Off,
            _ => Cleaning::Configured,
        };
        let (plan, warnings) = plan_generators(&config, cleaning, edits)?;
        warnings.into_iter().for_each(|warning| report.warn(warning));
        plans.push((config.directory, plan));
    }
    Ok(plans)
}

fn check(changes: &[(&Path, &FileChange)], report: &mut Report) -> Outcome {
    let stale =
        changes.iter().filter_map(|(_, change)| Some((change.path.as_str(), change.stale_diff()?)));
    let (paths, diff): (Vec<&str>, String) = stale.unzip();
    if paths.is_empty() {
        return Ok(());
    }
    report.print(&diff);
    report.set("diff", diff);
    let help = remedy(changes.iter().map(|(_, change)| *change));
    Err(Failure::new(format!("out of date: {}", paths.join(", ")), help))
}
