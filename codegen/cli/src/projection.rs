//! `reconcile` and `rebuild`.

use entigen::projection::{Capability, Progress, Projection};
use indicatif::{ProgressBar, ProgressStyle};

use crate::args::{Projections, Reconcile};
use crate::database::with_engines;
use crate::report::{Failure, Outcome, Report};

/// Runs `work` on each projection that was asked for, under a progress bar.
fn each<T>(
    options: &Projections,
    report: &Report,
    work: impl AsyncFn(Projection) -> entigen::Result<T>,
) -> Outcome<Vec<(&'static str, T)>> {
    let chosen = Capability::ALL.iter().filter(|capability| {
        options.only.is_empty() || options.only.iter().any(|name| name == capability.as_str())
    });
    let style = ProgressStyle::with_template("{prefix:>6} {msg:20} {wide_bar} {pos}/{len}")
        .map_err(entigen::Error::other)?;
    with_engines(&options.connection, &options.engines, async |db| {
        let mut outcomes = Vec::new();
        for &capability in chosen {
            let bar = if report.is_quiet() { ProgressBar::hidden() } else { ProgressBar::new(0) };
            let (bar, shown) =
                (bar.clone().with_style(style.clone()).with_prefix(capability.as_str()), bar);
            let show = move |progress: Progress<'_>| {
                shown.set_message(progress.entity.to_owned());
                shown.set_length(progress.total);
                shown.set_position(progress.done);
            };
            let outcome = work(db.projection(capability).on_progress(show)).await;
            bar.finish_and_clear();
            outcomes.push((capability.as_str(), outcome?));
        }
        Ok(outcomes)
    })
}

pub fn rebuild(options: &Projections, report: &mut Report) -> Outcome {
    let rebuild = async |projection: Projection| projection.rebuild_with_report().await;
    for (name, rebuilt) in each(options, report, rebuild)? {
        let refused = match rebuilt.refused {
            0 => String::new(),
            count => format!("; {count} more are left out, as the embedder refused their text"),
        };
        report.say(format!("{name:>6}: rebuilt from {} rows{refused}", rebuilt.rows));
        report.set(name, rebuilt);
    }
    Ok(())
}

pub fn reconcile(options: &Reconcile, report: &mut Report) -> Outcome {
    let compare = async |projection: Projection| {
        if options.repair { projection.repair().await } else { projection.reconcile().await }
    };
    let mut left = 0;
    for (name, found) in each(&options.projections, report, compare)? {
        for drift in &found.drift {
            let (kind, tenant) = (
                format!("{:?}", drift.kind).to_lowercase(),
                drift.tenant_id.as_ref().map(|tenant| format!(" of {tenant:?}")),
            );
            report.say(format!(
                "{name:>6}: {kind} {} {:?}{}",
                drift.entity,
                drift.row_id,
                tenant.unwrap_or_default()
            ));
        }
        report.say(format!(
            "{name:>6}: {} rows, {} drifted, {} repaired",
            found.rows, found.drifted, found.repaired
        ));
        left += found.drifted - found.repaired;
        report.set(name, found);
    }
    let help =
        if options.repair { "run `entigen rebuild`" } else { "run it again with `--repair`" };
    if left == 0 {
        Ok(())
    } else {
        Err(Failure::new(format!("the projections are wrong on {left} rows"), help))
    }
}
