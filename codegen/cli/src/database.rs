//! Reaches the database of a blueprint; and `seed`.

use entigen::{Db, Registry};
use entigen_schema::blueprint::Blueprint;
use tokio::runtime::Runtime;

use crate::args::Connection;
use crate::report::{Failure, Outcome, Report};

pub fn registry(blueprint: &Blueprint) -> entigen::Result<Registry> {
    let mut registry = Registry::new();
    for entity in &blueprint.schema.entities {
        registry.declare(entity.decl.clone())?;
    }
    registry.app(blueprint.app.decl()).auto_migrate(!blueprint.app.migrates_explicitly);
    for seed in &blueprint.seeds {
        registry.seed(seed.decl.clone())?;
    }
    if let Some(owner) = &blueprint.app.admin.seed_email {
        registry.seed_owner(owner);
    }
    Ok(registry)
}

pub fn runtime() -> Outcome<Runtime> {
    Ok(Runtime::new().map_err(entigen::Error::other)?)
}

pub async fn open(options: &Connection, blueprint: &Blueprint) -> Outcome<Db> {
    let url = options.db.as_ref().filter(|url| !url.is_empty()).or(blueprint.app.db_url.as_ref());
    let url = url.ok_or_else(|| {
        Failure::new("no database is named", "pass `--db URL`, or set DATABASE_URL or `app.db.url`")
    })?;
    Ok(Db::connect(url, registry(blueprint)?).await?)
}

/// Runs `work` on the database of a blueprint.
pub fn with_database<T>(
    options: &Connection,
    work: impl AsyncFnOnce(&Db) -> entigen::Result<T>,
) -> Outcome<T> {
    let blueprint = Blueprint::load(&options.from.path())?;
    runtime()?.block_on(async {
        let db = open(options, &blueprint).await?;
        let outcome = work(&db).await;
        db.close().await;
        Ok(outcome?)
    })
}

pub fn seed(options: &Connection, report: &mut Report) -> Outcome {
    let seeds = with_database(options, async |db| db.seed().await)?;
    for (what, names) in [("ran", seeds.ran), ("skipped", seeds.skipped)] {
        for name in &names {
            report.say(format!("{what:>7} {name}"));
        }
        report.set(what, names);
    }
    Ok(())
}
