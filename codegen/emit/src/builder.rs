use std::fs;
use std::path::{Path, PathBuf};

use entigen_schema::blueprint::Blueprint;

use crate::output::{Action, Edits, Plan};
use crate::render::{Files, inline_module, print, render};
use crate::{Error, constructors};

/// Generates code from a build script, or checks committed code from a test.
///
/// Relative paths start at the package's root, where Cargo runs both.
#[derive(Debug, Clone)]
#[must_use]
pub struct Builder {
    blueprint: PathBuf,
    source_dir: Option<PathBuf>,
    templates: Option<PathBuf>,
}

impl Builder {
    /// Reads a blueprint file, or a directory of them.
    pub fn new(blueprint: impl Into<PathBuf>) -> Self {
        Self { blueprint: blueprint.into(), source_dir: None, templates: None }
    }

    /// Writes `directory/entities/`, as `entigen gen --out` does, to be committed. Without this,
    /// the output is the files `entities.rs` and `client.rs` in Cargo's `OUT_DIR`.
    pub fn out_dir(mut self, directory: impl Into<PathBuf>) -> Self {
        self.source_dir = Some(directory.into());
        self
    }

    /// Takes `.jinja` templates from a directory, to replace the built-in ones or add files.
    pub fn templates(mut self, directory: impl Into<PathBuf>) -> Self {
        self.templates = Some(directory.into());
        self
    }

    /// Generates the code, and tells Cargo what to watch and what to warn about.
    ///
    /// Once any build script line names a file to watch, Cargo stops watching the rest of the
    /// package: name your script's other inputs yourself.
    pub fn build(self) -> Result<(), Error> {
        // Cargo scans a directory as a whole, so this also catches files that are added to it.
        for input in [&self.blueprint].into_iter().chain(&self.templates) {
            println!("cargo::rerun-if-changed={}", input.display());
        }
        let blueprint = Blueprint::load(&self.blueprint)?;
        for warning in blueprint.warnings().iter() {
            let place = warning.location.as_ref().map(|at| format!("{at}: ")).unwrap_or_default();
            warn(&format!("{place}{} ({})", warning.message, warning.help));
        }
        let files = render(&blueprint, self.templates.as_deref())?;
        let Some(directory) = &self.source_dir else {
            return write_to_out_dir(&files, &blueprint);
        };
        let plan = Plan::for_entities(directory, files, Edits::Keep)?;
        plan.apply()?;
        plan.constructor_warnings(&blueprint).iter().for_each(|warning| warn(warning));
        for change in plan.changes().iter().filter(|change| change.action != Action::Unchanged) {
            if let Some(note) = change.note() {
                warn(&note);
            }
        }
        Ok(())
    }

    /// Fails, with a diff, unless the code in [`out_dir`](Self::out_dir) is what the blueprint
    /// gives. Your own edits do not count against it. Nothing is written.
    pub fn check(self) -> Result<(), Error> {
        let blueprint = Blueprint::load(&self.blueprint)?;
        let directory = self.source_dir.or(blueprint.app.output_dir.as_ref().map(PathBuf::from));
        let files = render(&blueprint, self.templates.as_deref())?;
        let plan = Plan::for_entities(
            directory.as_deref().unwrap_or(Path::new("src")),
            files,
            Edits::Keep,
        )?;
        let diffs: String =
            plan.changes().iter().filter_map(|change| change.stale_diff()).collect();
        if diffs.is_empty() {
            return Ok(());
        }
        let help = crate::output::remedy(plan.changes());
        Err(Error::new("the generated code is out of date", format!("{help}\n{diffs}")))
    }
}

/// A line break would let the rest of the text pass for another instruction to Cargo.
fn warn(message: &str) {
    println!("cargo::warning={}", message.replace(['\n', '\r'], " "));
}

fn write_to_out_dir(files: &Files, blueprint: &Blueprint) -> Result<(), Error> {
    let directory = std::env::var_os("OUT_DIR").ok_or_else(|| {
        Error::new(
            "OUT_DIR is not set",
            "call this from a build script, or name a directory with `out_dir`",
        )
    })?;
    let modules = [("entities.rs", ""), ("client.rs", "client/")]
        .map(|(name, directory)| Ok((name.to_owned(), print(&inline_module(files, directory)?))));
    let modules = modules.into_iter().collect::<Result<Files, Error>>()?;
    let others = files.iter().filter(|(name, _)| !name.ends_with(".rs"));
    for (name, content) in others.chain(&modules) {
        let path = Path::new(&directory).join(name);
        let old = fs::read_to_string(&path).ok();
        if old.as_ref() != Some(content) {
            for warning in
                constructors::warnings(name, &old.unwrap_or_default(), content, blueprint)
            {
                warn(&warning);
            }
            (path.parent().map_or(Ok(()), fs::create_dir_all))
                .and_then(|()| fs::write(&path, content))
                .map_err(|error| Error::io("write", &path, &error))?;
        }
    }
    Ok(())
}
