//! `validate` and `audit lint`.

use std::path::Path;

use entigen_codegen::internal::render;
use entigen_schema::blueprint::Blueprint;

use crate::report::{Outcome, Report};

pub fn validate(path: &Path, report: &mut Report) -> Outcome {
    let blueprint = Blueprint::load(path)?;
    report.add(&blueprint.findings);
    render(&blueprint, None)?;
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
