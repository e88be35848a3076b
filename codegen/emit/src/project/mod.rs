//! A whole Cargo app around the entities. Its files are written once, and are then the user's.

mod stubs;

use std::path::{Path, PathBuf};

use entigen_schema::blueprint::Blueprint;
use entigen_schema::names;
use minijinja::value::Serde;
use minijinja::{Value, context};

use crate::Error;
use crate::render::{Files, Templates, parse};

/// The file that describes the screens to the runtime, beside `main.rs`.
pub const SITE: &str = "site.json";

/// Where a new project finds the runtime crate.
#[derive(Debug, Clone, PartialEq)]
pub struct Runtime {
    /// The keys of its line under `[dependencies]`.
    pub keys: Vec<(&'static str, String)>,
    /// The crates that it needs in turn, where it cannot find them itself.
    pub patches: Vec<(&'static str, String)>,
    /// The lock file that it was tested with.
    pub lock: Option<PathBuf>,
}

/// What a project is made from.
#[derive(Debug)]
pub struct Project<'a> {
    /// Its secrets go to `.env` alone.
    pub blueprint: &'a Blueprint,
    /// Where the blueprint is, as seen from the project.
    pub blueprint_path: &'a Path,
    /// For the package, if the blueprint names none.
    pub directory_name: &'a str,
    /// See [`Runtime`].
    pub runtime: &'a Runtime,
}

/// The text of [`SITE`].
pub fn site_json(blueprint: &Blueprint) -> Result<String, Error> {
    serde_json::to_string_pretty(&blueprint.site)
        .map(|json| json + "\n")
        .map_err(|error| Error::new(error.to_string(), ""))
}

/// A small blueprint to start from.
pub fn starter(directory_name: &str) -> Result<String, Error> {
    let name = heck::ToTitleCase::to_title_case(directory_name);
    Templates::for_project()?.render(
        "starter.yml",
        &context! { name => if name.is_empty() { "App".to_owned() } else { name } },
    )
}

impl Project<'_> {
    /// The directory of `main.rs` and the entities.
    pub fn source(&self) -> String {
        let directory = self.blueprint.app.output_dir.as_deref().unwrap_or("src");
        let parts: Vec<&str> =
            directory.split('/').filter(|part| !matches!(*part, "" | ".")).collect();
        if parts.is_empty() { ".".to_owned() } else { parts.join("/") }
    }

    /// Every file but the entities and [`SITE`].
    pub fn files(&self) -> Result<Files, Error> {
        let (templates, source, stubs) =
            (Templates::for_project()?, self.source(), stubs::Stubs::of(self.blueprint));
        let context = context! {
            package => self.package(),
            name => self.blueprint.site.name.clone(),
            source => source.clone(),
            blueprint => self.blueprint_path.display().to_string(),
            runtime => Serde(&self.runtime.keys),
            features => Serde(self.features()),
            patches => Serde(&self.runtime.patches),
            variables => Serde(self.variables()?),
            admin_email => self.blueprint.site.sign_in.as_ref().and_then(|sign_in| sign_in.admin_email.clone()),
            ..Value::from(Serde(&stubs))
        };
        let mut files = Files::new();
        for (path, template) in [
            ("Cargo.toml", "Cargo.toml"),
            ("README.md", "README.md"),
            (".env", "env"),
            (".gitignore", "gitignore"),
        ] {
            files.insert(path.to_owned(), templates.render(template, &context)?);
        }
        for module in stubs.modules.iter().chain(&["main"]) {
            let (name, text) =
                (format!("{module}.rs"), templates.render(&format!("{module}.rs"), &context)?);
            parse(&name, &text)?;
            files.insert(if source == "." { name } else { format!("{source}/{name}") }, text);
        }
        files.extend(
            entigen_templates::PAGES
                .iter()
                .map(|(name, text)| (format!("templates/{name}"), (*text).to_owned())),
        );
        for screen in &self.blueprint.site.screens {
            let context = context! { screen => Serde(screen), plain_screen => files["templates/screen.html"].clone() };
            files.insert(
                format!("templates/{}", screen.template_name()),
                templates.render("screen.html", &context)?,
            );
        }
        let lock = self.runtime.lock.as_ref().and_then(|path| std::fs::read_to_string(path).ok());
        files.extend(lock.map(|lock| ("Cargo.lock".to_owned(), lock)));
        Ok(files)
    }

    /// The last word of `app.module`, kept clear of the names that cargo or the dependencies have.
    fn package(&self) -> String {
        const TAKEN: [&str; 14] = [
            "alloc",
            "anyhow",
            "build",
            "core",
            "deps",
            "dotenvy",
            "entigen",
            "examples",
            "incremental",
            "proc_macro",
            "std",
            "test",
            "tokio",
            "tracing_subscriber",
        ];
        let module = self
            .blueprint
            .app
            .module
            .as_deref()
            .and_then(|module| module.rsplit('/').find(|part| !part.is_empty()));
        let name = names::function(module.unwrap_or(self.directory_name));
        let bare = name.trim_start_matches("r#").trim_matches('_').replace('_', "-");
        if name.starts_with(['_'])
            || name.starts_with("r#")
            || name.ends_with('_')
            || TAKEN.contains(&name.as_str())
        {
            format!("app-{bare}")
        } else {
            bare
        }
    }

    fn features(&self) -> std::collections::BTreeSet<&'static str> {
        self.blueprint
            .schema
            .entities
            .iter()
            .flat_map(|entity| entity.decl.features())
            .chain(["mcp", "pages", "postgres"])
            .collect()
    }

    fn variables(&self) -> Result<Vec<(&'static str, String)>, Error> {
        let app = &self.blueprint.app;
        let url = match (&app.db_url, app.db_driver.as_deref()) {
            (Some(url), _) => url.clone(),
            (None, Some("postgres" | "postgresql")) => {
                format!("postgres://localhost/{}", self.package())
            }
            (None, _) => format!("sqlite://{}.db", self.package()),
        };
        let given_or_random =
            |given: &Option<String>, bytes| given.clone().map_or_else(|| random(bytes), Ok);
        let mut variables = vec![
            ("DATABASE_URL", url),
            ("ENTIGEN_JWT_SECRET", given_or_random(&app.auth.jwt_secret, 32)?),
        ];
        if app.admin.seed_email.is_some() && app.auth.enabled {
            variables.push(("ADMIN_SEED_PASSWORD", given_or_random(&app.admin.seed_password, 12)?));
        }
        Ok(variables)
    }
}

fn random(length: usize) -> Result<String, Error> {
    let mut bytes = vec![0; length];
    getrandom::fill(&mut bytes)
        .map_err(|error| Error::new(format!("cannot make a secret: {error}"), ""))?;
    Ok(bytes.iter().map(|byte| format!("{byte:02x}")).collect())
}
