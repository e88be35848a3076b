//! `gen`.

use std::path::PathBuf;

use entigen_codegen::internal::{Action, Edits, Plan, render};
use entigen_schema::blueprint::Blueprint;

use crate::args::Generate;
use crate::report::{Failure, Outcome, Report};

pub fn run(options: &Generate, report: &mut Report) -> Outcome {
    let blueprint = Blueprint::load(&options.from.path())?;
    report.add(&blueprint.warnings());
    let out = (options.out.clone())
        .unwrap_or_else(|| PathBuf::from(blueprint.app.output_dir.as_deref().unwrap_or("src")));
    let edits = match (options.force, options.merge) {
        (true, _) => Edits::Overwrite,
        (_, true) => Edits::Merge,
        _ => Edits::Keep,
    };
    let plan = Plan::for_entities(&out, render(&blueprint, options.templates.as_deref())?, edits)?;
    if options.check {
        return check(&plan, report);
    }
    if !options.dry_run {
        plan.apply()?;
    }

    report.set("files", plan.changes());
    for change in
        plan.changes().iter().filter(|change| options.dry_run || change.action != Action::Unchanged)
    {
        let action = format!("{:?}", change.action).to_lowercase();
        report.say(format!("{action:>11} {}", out.join(&change.path).display()));
    }
    for change in plan.changes() {
        match (change.note(), change.action) {
            (Some(note), Action::Conflict) => report.add(&Failure::new(note, "").0),
            (Some(note), _) => report.warn(note),
            (None, _) => {}
        }
    }
    if options.dry_run {
        report.say("This was a dry run: nothing was written.");
    }
    Ok(())
}

fn check(plan: &Plan, report: &mut Report) -> Outcome {
    report.set("files", plan.changes());
    let stale: Vec<_> = plan
        .changes()
        .iter()
        .filter_map(|change| Some((change.path.as_str(), change.stale_diff()?)))
        .collect();
    if stale.is_empty() {
        return Ok(());
    }
    let (paths, diff): (Vec<&str>, String) = stale.into_iter().unzip();
    report.print(&diff);
    report.set("diff", diff);
    Err(Failure::new(format!("out of date: {}", paths.join(", ")), "run `entigen gen`"))
}
