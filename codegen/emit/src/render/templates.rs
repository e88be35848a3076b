//! The built-in templates, and a user's on top of them.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use entigen_schema::names::is_identifier;
use minijinja::value::ValueKind;
use minijinja::{AutoEscape, Environment, UndefinedBehavior, Value};

use crate::Error;

const EXTENSION: &str = ".jinja";

pub(crate) struct Templates {
    environment: Environment<'static>,
    outputs: BTreeSet<String>,
}

impl Templates {
    pub fn load(directory: Option<&Path>) -> Result<Self, Error> {
        let mut templates = Self { environment: environment()?, outputs: BTreeSet::new() };
        for (name, source) in entigen_templates::ENTITIES {
            // Under a second name, so that a replacement can extend it.
            templates
                .environment
                .add_template_owned(format!("entigen/{name}{EXTENSION}"), *source)
                .map_err(failure)?;
            templates.add(name, (*source).to_owned())?;
        }
        if let Some(directory) = directory {
            templates.add_directory(directory, "")?;
        }
        Ok(templates)
    }

    pub fn for_project() -> Result<Self, Error> {
        let mut templates = Self { environment: environment()?, outputs: BTreeSet::new() };
        // A JSON string is one in TOML and in YAML too.
        templates
            .environment
            .add_filter("toml_string", |text: &str| serde_json::Value::from(text).to_string());
        templates.environment.add_filter("env_string", env_string);
        for (name, source) in entigen_templates::PROJECT {
            templates.add(name, (*source).to_owned())?;
        }
        Ok(templates)
    }

    fn add(&mut self, output: &str, source: String) -> Result<(), Error> {
        self.environment
            .add_template_owned(format!("{output}{EXTENSION}"), source)
            .map_err(failure)?;
        // One that starts with `_` is only for other templates to include.
        if !output.split('/').any(|part| part.starts_with('_')) {
            self.outputs.insert(output.to_owned());
        }
        Ok(())
    }

    fn add_directory(&mut self, directory: &Path, prefix: &str) -> Result<(), Error> {
        let unreadable = |error| Error::io("read templates from", directory, &error);
        for entry in fs::read_dir(directory).map_err(unreadable)? {
            let entry = entry.map_err(unreadable)?;
            let (path, name) =
                (entry.path(), format!("{prefix}{}", entry.file_name().to_string_lossy()));
            if entry.file_type().map_err(unreadable)?.is_dir() {
                self.add_directory(&path, &format!("{name}/"))?;
            } else if let Some(output) = name.strip_suffix(EXTENSION) {
                if output
                    .strip_suffix(".rs")
                    .is_some_and(|stem| prefix.is_empty() && !is_identifier(stem))
                {
                    let message =
                        format!("the template {} cannot become a Rust module", path.display());
                    return Err(Error::new(message, "name it with letters, digits and `_`"));
                }
                let source =
                    fs::read_to_string(&path).map_err(|error| Error::io("read", &path, &error))?;
                self.add(output, source.trim_start_matches('\u{feff}').replace("\r\n", "\n"))?;
            }
        }
        Ok(())
    }

    pub fn outputs(&self) -> impl Iterator<Item = &str> {
        self.outputs.iter().map(String::as_str)
    }

    pub fn render(&self, output: &str, context: &Value) -> Result<String, Error> {
        let template =
            self.environment.get_template(&format!("{output}{EXTENSION}")).map_err(failure)?;
        template.render(context.clone()).map_err(failure)
    }
}

fn environment() -> Result<Environment<'static>, Error> {
    let mut environment = Environment::new();
    let mut syntax = environment.syntax().to_builder();
    syntax.trim_blocks(true).lstrip_blocks(true).keep_trailing_newline(true);
    environment.set_syntax(syntax.build().map_err(failure)?);
    environment.set_undefined_behavior(UndefinedBehavior::Strict);
    environment.set_auto_escape_callback(|_| AutoEscape::None);
    environment
        .add_filter("rust_string", |text: &str| proc_macro2::Literal::string(text).to_string());
    // minijinja would print Python's `True`.
    environment.set_formatter(|out, state, value| match value.kind() {
        ValueKind::Bool => Ok(out.write_str(if value.is_true() { "true" } else { "false" })?),
        _ => minijinja::escape_formatter(out, state, value),
    });
    Ok(environment)
}

/// A value of a `.env` file, in which `$` would name a variable.
fn env_string(text: &str) -> String {
    if text.chars().all(|c| c.is_ascii_alphanumeric() || "-_.:/@".contains(c)) {
        return text.to_owned();
    }
    format!(
        "\"{}\"",
        text.replace('\\', "\\\\").replace('"', "\\\"").replace('$', "\\$").replace('\n', "\\n")
    )
}

fn failure(error: minijinja::Error) -> Error {
    Error::new(
        format!("a template failed: {error}"),
        "docs/extending.md lists what templates can use",
    )
}
