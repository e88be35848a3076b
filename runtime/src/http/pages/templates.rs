//! The built-in templates, and a project's on top of them.

use std::collections::BTreeMap;
use std::path::Path;

use minijinja::{AutoEscape, Environment, Value};

use crate::http::server::misconfigured;
use crate::{Error, Result};

pub(super) struct Templates {
    environment: Environment<'static>,
    /// Every `.css` file, in the order of their names.
    pub style_sheets: String,
}

impl Templates {
    pub fn load(directory: Option<&Path>) -> Result<Self> {
        let mut sources: BTreeMap<String, String> = entigen_templates::PAGES
            .iter()
            .map(|(name, source)| ((*name).to_owned(), (*source).to_owned()))
            .collect();
        if let Some(directory) = directory {
            let unreadable = |error| {
                misconfigured(format!(
                    "cannot read the templates in `{}`: {error}",
                    directory.display()
                ))
            };
            read(directory, "", &mut sources).map_err(unreadable)?;
        }
        let mut templates = Self { environment: Environment::new(), style_sheets: String::new() };
        let mut syntax = templates.environment.syntax().to_builder();
        syntax.trim_blocks(true).lstrip_blocks(true);
        templates.environment.set_syntax(syntax.build().map_err(Error::other)?);
        templates.environment.set_auto_escape_callback(|_| AutoEscape::Html);
        templates.environment.set_formatter(|out, state, value| match value.as_str() {
            _ if value.is_none() => Ok(()),
            // minijinja would escape each slash too, which is safe but makes every link unreadable.
            Some(text) if !value.is_safe() => {
                Ok(out.write_str(&minijinja::HtmlEscape(text).to_string().replace("&#x2f;", "/"))?)
            }
            _ => minijinja::escape_formatter(out, state, value),
        });
        templates.environment.add_filter("markdown", |text: &str| {
            Value::from_safe_string(super::words::markdown(text))
        });
        for (name, source) in sources {
            if name.ends_with(".css") {
                templates.style_sheets += &source;
            } else {
                templates
                    .environment
                    .add_template_owned(name, source)
                    .map_err(|error| misconfigured(format!("a template is wrong: {error}")))?;
            }
        }
        Ok(templates)
    }

    /// Renders `preferred` if there is such a template, and otherwise `fallback`.
    pub fn render(&self, preferred: &str, fallback: &str, context: Value) -> Result<String> {
        let template = self
            .environment
            .get_template(preferred)
            .or_else(|_| self.environment.get_template(fallback));
        template.and_then(|template| template.render(context)).map_err(Error::other)
    }
}

fn read(
    directory: &Path,
    prefix: &str,
    sources: &mut BTreeMap<String, String>,
) -> std::io::Result<()> {
    for entry in std::fs::read_dir(directory)? {
        let entry = entry?;
        let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
        if entry.file_type()?.is_dir() {
            read(&entry.path(), &format!("{name}/"), sources)?;
        } else if name.ends_with(".html") || name.ends_with(".css") {
            sources.insert(name, std::fs::read_to_string(entry.path())?);
        }
    }
    Ok(())
}
