//! `gen --watch`.

use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::time::Duration;

use notify::{RecursiveMode, Watcher};

use crate::args::Generate;
use crate::generate;
use crate::report::{Failure, Outcome, Report};

/// An editor's save is several events. This much quiet means that it is over.
const SETTLE: Duration = Duration::from_millis(80);

pub fn run(options: &Generate, settings: &Report) -> Outcome {
    let failure =
        |error: notify::Error| Failure::new(format!("cannot watch for changes: {error}"), "");
    let (sender, events) = mpsc::channel::<notify::Result<notify::Event>>();
    let mut watcher = notify::recommended_watcher(sender).map_err(failure)?;
    let mut inputs = Vec::new();
    loop {
        // Watching starts before generating, so that no change falls between them.
        for input in current_inputs(options) {
            // An editor may replace a file, which only its directory notices.
            if let Some(parent) = input.parent().filter(|_| !inputs.contains(&input)) {
                watcher.watch(parent, RecursiveMode::NonRecursive).map_err(failure)?;
                inputs.push(input.clone());
            }
            if input.is_dir() {
                watcher.watch(&input, RecursiveMode::Recursive).map_err(failure)?;
            }
        }
        let mut report = settings.fresh();
        let outcome = generate::run(options, &mut report);
        report.finish(outcome);
        settings.say("Watching for changes.");

        let is_input = |path: &PathBuf| {
            inputs.iter().any(|input| path == input || (path.starts_with(input) && is_source(path)))
        };
        let matters =
            |event: notify::Event| !event.kind.is_access() && event.paths.iter().any(is_input);
        if !events.iter().any(|event| event.is_ok_and(matters)) {
            return Ok(());
        }
        while events.recv_timeout(SETTLE).is_ok() {}
    }
}

/// Keeps output that lands inside a watched directory from setting off another run.
fn is_source(path: &Path) -> bool {
    path.extension().is_some_and(|extension| {
        ["yml", "yaml", "json", "jinja"].iter().any(|known| extension.eq_ignore_ascii_case(known))
    })
}

/// Each input as the watcher will report it, whether or not it exists yet.
fn current_inputs(options: &Generate) -> Vec<PathBuf> {
    let config = generate::config(options).ok().flatten();
    let mut inputs = vec![
        options.connection.from.path(),
        options.config.clone().unwrap_or("entigen.codegen.yml".into()),
    ];
    inputs.extend(generate::templates(options, config.as_ref()));
    if let Some(config) = config {
        let sources = config.generators.iter().filter_map(|generator| generator.source.as_ref());
        inputs.extend(
            sources.map(|(_, path)| config.directory.join(path)).chain([config.path.clone()]),
        );
    }
    let real = |path: PathBuf| {
        let absolute = std::path::absolute(&path).ok()?;
        path.canonicalize()
            .ok()
            .or_else(|| Some(absolute.parent()?.canonicalize().ok()?.join(absolute.file_name()?)))
    };
    inputs.into_iter().filter_map(real).collect()
}
