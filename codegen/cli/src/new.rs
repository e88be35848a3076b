//! `new`, and the app that `gen` adds around a blueprint that has `app.module`.

use std::path::{Path, PathBuf};

use entigen_codegen::internal::{Edits, Files, Plan, Project, SITE, render, site_json, starter};
use entigen_schema::blueprint::{Blueprint, Source, has_password};

use crate::args::New;
use crate::report::{Failure, Outcome, Report};
use crate::{generate, runtime_source};

const BLUEPRINT: &str = "entigen.yml";

fn directory_name(directory: &Path) -> String {
    let whole = std::path::absolute(directory).unwrap_or_default();
    whole.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

pub fn run(options: &New, report: &mut Report) -> Outcome {
    let (root, from) = (&options.directory, options.from.path());
    if root.join("Cargo.toml").exists() {
        return Err(Failure::new(
            format!("{} is a Cargo project already", root.display()),
            "run `entigen gen` there, or choose another directory",
        ));
    }
    let sources = if options.from.from.is_some() || from.exists() {
        Source::read_all(&from)?
    } else {
        vec![Source::new(BLUEPRINT, &starter(&directory_name(root))?)]
    };
    let blueprint = Blueprint::parse(&sources)?;
    report.add(&blueprint.warnings());

    let (copy, mut files) = copy_of(&sources)?;
    let is_same = |inside: &Path| {
        from.canonicalize()
            .is_ok_and(|from| inside.canonicalize().is_ok_and(|inside| inside == from))
    };
    if root.join(&copy).exists() && !is_same(&root.join(&copy)) {
        let message = format!("{} has a blueprint already", root.display());
        return Err(Failure::new(
            message,
            format!("to use it, pass `--from {}`", root.join(copy).display()),
        ));
    }
    let (source, project) =
        project_files(root, &blueprint, &copy, options.runtime_path.as_deref())?;
    files.extend(project);
    let entities = Plan::for_entities(&source, render(&blueprint, None)?, Edits::Keep)?;
    let site = Plan::replacing(&source, SITE, site_json(&blueprint)?)?;
    let plans =
        [(source.clone(), entities), (source, site), (root.clone(), Plan::adding(root, files)?)];
    generate::carry_out(&plans, Some(root), options.dry_run, report)?;
    report.say(format!("\nNext: cd {} && cargo run", root.display()));
    Ok(())
}

/// Where the project's own copy of the blueprint goes, and its files.
fn copy_of(sources: &[Source]) -> Outcome<(PathBuf, Files)> {
    let mut files = Files::new();
    for source in sources {
        let (path, text) = source.without_secrets()?;
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        files.insert(
            if sources.len() == 1 { BLUEPRINT.to_owned() } else { format!("blueprint/{name}") },
            text,
        );
    }
    Ok((if sources.len() == 1 { BLUEPRINT } else { "blueprint" }.into(), files))
}

/// The directory of its Rust sources, and the files that are written once.
pub fn project_files(
    root: &Path,
    blueprint: &Blueprint,
    blueprint_path: &Path,
    runtime_path: Option<&Path>,
) -> Outcome<(PathBuf, Files)> {
    let (runtime, directory_name) = (&runtime_source::find(runtime_path)?, &directory_name(root));
    let project = Project { blueprint, blueprint_path, directory_name, runtime };
    Ok((root.join(project.source()), project.files()?))
}

pub fn has_secrets(blueprint: &Blueprint) -> bool {
    let app = &blueprint.app;
    app.auth.jwt_secret.is_some()
        || app.admin.seed_password.is_some()
        || app.db_url.as_deref().is_some_and(has_password)
}
