//! `validate` and `audit lint`.

use std::path::Path;

use entigen::Db;
use entigen::http::{Jwt, Site};
use entigen_codegen::internal::{render, site_json};
use entigen_schema::blueprint::Blueprint;

use crate::database::{registry, runtime};
use crate::report::{Outcome, Report};
use crate::serve::with_endpoints;

pub fn validate(path: &Path, report: &mut Report) -> Outcome {
    let blueprint = Blueprint::load(path)?;
    report.add(&blueprint.findings);
    render(&blueprint, None)?;
    check_routes(&blueprint)?;
    if !report.has_errors() {
        let count = blueprint.schema.entities.len();
        report.say(format!(
            "{} is valid: {count} {}",
            path.display(),
            if count == 1 { "entity" } else { "entities" }
        ));
    }
    Ok(())
}

/// Lays out the routes as `serve` would, on a database that is never filled.
fn check_routes(blueprint: &Blueprint) -> Outcome {
    runtime()?.block_on(async {
        let db = Db::connect("sqlite::memory:", registry(blueprint)?).await?;
        let mut api = with_endpoints(Site::parse(&site_json(blueprint)?)?.api(db), blueprint)?;
        // The real secret is a setting of the server, and no part of the blueprint.
        if blueprint.schema.entities.iter().any(|entity| entity.is_scoped()) {
            api = api.auth(Jwt::new("no request ever reaches these routes")?);
        }
        Ok(api.router().map(drop)?)
    })
}

pub fn lint(path: &Path, report: &mut Report) -> Outcome {
    let blueprint = Blueprint::load(path)?;
    let findings: Vec<_> =
        blueprint.findings.iter().filter(|finding| finding.rule.is_some()).cloned().collect();
    report.add(&findings);
    if findings.is_empty() {
        report.say(format!("{} has no findings", path.display()));
    }
    Ok(())
}
