//! Reaches the database of a blueprint; and `seed`.

use entigen::decl::EntityDecl;
use entigen::projection::{Elasticsearch, FalkorDb, RemoteEmbedder};
use entigen::{Database, Db, Registry};
use entigen_schema::blueprint::Blueprint;
use entigen_schema::closest;
use tokio::runtime::Runtime;

use crate::args::{Connection, Engines};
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

pub async fn open(options: &Connection, engines: &Engines, blueprint: &Blueprint) -> Outcome<Db> {
    let url = options.db.as_ref().filter(|url| !url.is_empty()).or(blueprint.app.db_url.as_ref());
    let url = url.ok_or_else(|| {
        Failure::new("no database is named", "pass `--db URL`, or set DATABASE_URL or `app.db.url`")
    })?;
    let owner = options.owner_db.iter().filter(|url| !url.is_empty());
    let mut database = owner.fold(Database::url(url), Database::schema_owner);
    let given = |url: &Option<String>| url.clone().filter(|url| !url.is_empty());
    if let Some(url) = given(&engines.elasticsearch) {
        database = database.elasticsearch(Elasticsearch::new(&url)?);
    }
    if let Some(url) = given(&engines.falkordb) {
        database = database.falkordb(FalkorDb::new(&url)?);
    }
    if let Some(url) = given(&engines.embedder) {
        let embedder =
            RemoteEmbedder::new(&url, engines.embedder_model.clone().unwrap_or_default())?;
        database = database.embedder(
            std::env::var("EMBEDDER_TOKEN").into_iter().fold(embedder, RemoteEmbedder::token),
        );
    }
    Ok(Db::connect(database, registry(blueprint)?).await?)
}

/// The stored descriptors of the dynamic entities called `names`.
pub fn descriptors(
    options: &Connection,
    blueprint: &Blueprint,
    names: &[String],
) -> Outcome<Vec<EntityDecl>> {
    let stored = runtime()?.block_on(async {
        let db = open(options, &Engines::default(), blueprint).await?;
        let stored = db.dynamic_entities().await;
        db.close().await;
        Outcome::Ok(stored?)
    })?;
    if let Some(name) = names.iter().find(|name| stored.iter().all(|decl| decl.name != **name)) {
        let help = closest(name, stored.iter().map(|decl| decl.name.as_str()));
        return Err(Failure::new(format!("the database has no dynamic entity `{name}`"), help));
    }
    Ok(stored.into_iter().filter(|decl| names.contains(&decl.name)).collect())
}

/// Runs `work` on the database of a blueprint.
pub fn with_database<T>(
    options: &Connection,
    work: impl AsyncFnOnce(&Db) -> entigen::Result<T>,
) -> Outcome<T> {
    with_engines(options, &Engines::default(), work)
}

pub fn with_engines<T>(
    options: &Connection,
    engines: &Engines,
    work: impl AsyncFnOnce(&Db) -> entigen::Result<T>,
) -> Outcome<T> {
    let blueprint = Blueprint::load(&options.from.path())?;
    runtime()?.block_on(async {
        let db = open(options, engines, &blueprint).await?;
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
