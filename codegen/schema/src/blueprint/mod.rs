//! Reads blueprint files and checks everything in them.

mod app;
pub mod attributes;
mod blocks;
mod capabilities;
mod diagnostic;
mod endpoints;
mod entity;
pub mod generators;
pub mod keys;
mod reader;
mod screens;
mod secrets;
mod seed;
mod source;
mod tree;
mod yaml;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

pub use app::{Admin, App, Auth};
pub use diagnostic::{Diagnostic, Diagnostics, Location};
pub use endpoints::{Endpoint, Stub};
pub use secrets::has_password;
pub use source::{Source, default_path};

use crate::decl::{EntityDecl, SeedDecl};
use crate::model::Schema;
use crate::names::RustNames;
use crate::problem::{Origin, Problems, Severity};
use crate::seed::Seed;
use crate::site::{self, Site};
use crate::{check, lint};
use reader::Reader;
use tree::Node;

/// A blueprint with no errors.
#[derive(Debug, Clone, Default)]
#[allow(missing_docs)]
pub struct Blueprint {
    pub app: App,
    pub schema: Schema,
    /// What the entities are called in Rust.
    pub names: RustNames,
    pub seeds: Vec<Seed>,
    pub site: Site,
    pub endpoints: Vec<Endpoint>,
    pub middleware: Vec<Stub>,
    pub plugins: Vec<Stub>,
    pub helpers: Vec<Stub>,
    /// The files that were read.
    pub files: Vec<PathBuf>,
    /// Warnings and lint findings. A finding may be an error, which only `validate` enforces.
    pub findings: Diagnostics,
}

impl Blueprint {
    /// Reads a `.yml`, `.yaml` or `.json` file, or a directory of them.
    pub fn load(path: &Path) -> Result<Self, Diagnostics> {
        Self::parse(&Source::read_all(path)?)
    }

    /// Reads sources that are already in memory. Their lists are joined in order.
    pub fn parse(sources: &[Source]) -> Result<Self, Diagnostics> {
        Self::parse_with(sources, Vec::new())
    }

    /// As [`parse`](Self::parse), with more entities after those of the sources.
    pub fn parse_with(sources: &[Source], more: Vec<EntityDecl>) -> Result<Self, Diagnostics> {
        match Self::assemble(sources, more)? {
            (blueprint, true) => Ok(blueprint),
            (blueprint, false) => Err(blueprint.findings),
        }
    }

    /// Returns what could be made of well-formed YAML, and whether it is sound. If it is not, its
    /// findings hold the errors.
    pub fn parse_leniently(sources: &[Source]) -> Result<(Self, bool), Diagnostics> {
        Self::assemble(sources, Vec::new())
    }

    fn assemble(sources: &[Source], more: Vec<EntityDecl>) -> Result<(Self, bool), Diagnostics> {
        let documents = tree::parse_all(sources)?;
        if let (true, Some(source)) = (documents.is_empty(), sources.first()) {
            // More likely a failed save than a wish to have every entity removed.
            let help = "write `entities: []` if there are to be none";
            return Err(
                Diagnostic::at(source, Default::default(), "the blueprint is empty", help).into()
            );
        }
        let mut reader = Reader::default();
        let mut parts = Parts::default();
        for document in &documents {
            parts.read(&mut reader, document);
        }
        let Parts { mut blueprint, mut entities, seeds } = parts;
        entities.extend(more);

        let problems = &mut reader.problems;
        let schema = check::schema(entities, problems);
        let has_owner = blueprint.app.admin.seed_email.is_some();
        blueprint.seeds = crate::seed::check(&schema, seeds, has_owner, problems);
        blueprint.names = RustNames::choose(&schema, problems);
        blueprint.app.describe(&mut blueprint.site);
        let singular =
            |entity: &crate::Entity| (entity.name.clone(), crate::names::singular(&entity.name));
        blueprint.site.singulars = schema.entities.iter().map(singular).collect();
        blueprint.check_distinct(problems);
        site::check(&blueprint.site, &schema, problems);
        blueprint.endpoints.iter().for_each(|endpoint| endpoint.check(&schema, problems));
        let is_sound = problems.errors().next().is_none();
        lint::lint(&schema, blueprint.app.auth.enabled, problems);

        blueprint.findings = reader.into_diagnostics(sources);
        blueprint.schema = schema;
        blueprint.files = sources.iter().map(|source| source.path.clone()).collect();
        Ok((blueprint, is_sound))
    }

    fn check_distinct(&self, problems: &mut Problems) {
        let mut taken: HashMap<(&str, &str, String), Origin> = HashMap::new();
        let mut claim = |what, key, value: String, origin: Origin| {
            if let Some(first) = taken.insert((what, key, value.clone()), origin) {
                let message = format!("two {what} have the {key} `{value}`");
                problems.error(origin.key(key), message, "change one").clashes_with(first.key(key));
            }
        };
        for screen in &self.site.screens {
            claim("screens", "name", screen.name.clone(), screen.origin);
            claim("screens", "route", screen.route.clone(), screen.origin);
        }
        for endpoint in &self.endpoints {
            claim("endpoints", "name", endpoint.name.clone(), endpoint.origin);
            claim("endpoints", "handler", endpoint.handler.clone(), endpoint.origin);
            claim("endpoints", "path", endpoint.route(), endpoint.origin);
        }
    }

    /// The findings, all as warnings: lints do not stop generating or running.
    pub fn warnings(&self) -> Diagnostics {
        let soften =
            |finding: &Diagnostic| Diagnostic { severity: Severity::Warning, ..finding.clone() };
        self.findings.iter().map(soften).collect()
    }
}

/// A blueprint while its files are being read.
#[derive(Default)]
struct Parts {
    blueprint: Blueprint,
    entities: Vec<EntityDecl>,
    seeds: Vec<SeedDecl>,
}

impl Parts {
    fn read<'a>(&mut self, reader: &mut Reader<'a>, document: &'a Node) {
        let Some(root) = reader.map(document, &keys::ROOT) else {
            return;
        };
        let blueprint = &mut self.blueprint;
        if let Some(app) = reader.child(root, "app", &keys::APP).filter(|app| !app.is_empty()) {
            blueprint.app = app::read(reader, app);
        }
        for map in reader.maps(root, "entities", &keys::ENTITY) {
            let Some(decl) = entity::read(reader, map) else {
                continue;
            };
            blueprint.endpoints.extend(endpoints::endpoints(reader, map, Some(&decl.name)));
            self.entities.push(decl);
        }
        self.seeds.extend(reader.each(root, "seed", &keys::SEED, seed::read));
        blueprint.site.screens.extend(reader.each(root, "screens", &keys::SCREEN, screens::screen));
        blueprint.site.nav.extend(reader.each(root, "nav", &keys::NAV, screens::nav_item));
        blueprint.endpoints.extend(endpoints::endpoints(reader, root, None));
        blueprint.middleware.extend(endpoints::stubs(reader, root, "middleware"));
        blueprint.plugins.extend(endpoints::stubs(reader, root, "plugins"));
        blueprint.helpers.extend(endpoints::stubs(reader, root, "helpers"));
    }
}
