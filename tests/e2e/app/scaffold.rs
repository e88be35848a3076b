//! What `entigen new` writes builds and serves. `ENTIGEN_BLUEPRINTS` may name more to try.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use entigen_schema::blueprint::Blueprint;
use libtest_mimic::Failed;

use super::prelude::*;
use crate::generated::scratch::{Scratch, more_blueprints, succeeded};
use crate::served::site::{Process, entigen_command};

tests!(on_sqlite: a_new_app_builds_and_serves);

/// The app that `new` writes with no blueprint.
pub static STARTER: LazyLock<Result<Scratch, Failed>> = LazyLock::new(|| scaffold("starter", None));

fn scaffold(name: &str, blueprint: Option<&Path>) -> Result<Scratch, Failed> {
    let mut scratch = Scratch::empty(name)?;
    let mut command = entigen_command()?;
    command
        .arg("new")
        .arg(&scratch.root)
        .args(blueprint.iter().flat_map(|path| [Path::new("--from"), path]));
    succeeded(command.current_dir(env!("CARGO_TARGET_TMPDIR")).output()?)?;
    scratch.name = std::fs::read_to_string(scratch.root.join("Cargo.toml"))?
        .split('"')
        .nth(1)
        .unwrap()
        .to_owned();
    scratch.write("rustfmt.toml", "")?;
    scratch.build_cleanly()?;
    scratch.check_format().map(|()| scratch)
}

pub fn run(app: &Scratch, case: &Case) -> Result<Process, Failed> {
    Process::start(
        Command::new(app.program())
            .current_dir(&app.root)
            .env("PORT", "0")
            .env("DATABASE_URL", &case.url),
    )
}

async fn a_new_app_builds_and_serves(case: Case) -> Outcome {
    for (nth, path) in [PathBuf::from(BLUEPRINT)].into_iter().chain(more_blueprints()?).enumerate()
    {
        let (app, blueprint) =
            (scaffold(&format!("app{nth}"), Some(&path))?, Blueprint::load(&path)?);
        let screen = &blueprint.site.screens[0];
        app.write(
            &format!("templates/{}", screen.template_name()),
            "{% extends layout %}{% block content %}Ours {{ blocks | join }}{% endblock %}",
        )?;
        let process = run(&app, &case.sibling(nth).await?)?;
        let visitor = match blueprint
            .app
            .admin
            .seed_email
            .as_ref()
            .zip(blueprint.app.admin.seed_password.as_ref())
        {
            Some((email, password)) => {
                Surfer::at(&process.url).enter("login", email, password).await
            }
            None => Surfer::at(&process.url).enter("register", "ann@example.com", PASSWORD).await,
        };
        visitor.open(&screen.route).await.has("Ours ");
        for screen in blueprint
            .site
            .screens
            .iter()
            .filter(|screen| screen.parameters().count() == 0 && screen.role.is_none())
        {
            visitor.open(&screen.route).await.is(200);
        }
        for endpoint in blueprint.endpoints.iter().filter(|endpoint| endpoint.path.starts_with('/'))
        {
            let request =
                visitor.api.request(endpoint.method.parse()?, &endpoint.path.replace("{id}", "1"));
            Answer::to(request).await.refuses(501, "no handler yet");
        }
    }
    Ok(())
}
