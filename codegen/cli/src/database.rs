//! Reaches the database of a blueprint; and `seed`.

use entigen::decl::EntityDecl;
use entigen::projection::{Elasticsearch, FalkorDb, RemoteEmbedder};
use entigen::sqlx::sqlite::SqliteConnectOptions;
use entigen::{Database, Db, Registry};
use entigen_schema::blueprint::Blueprint;
use entigen_schema::closest;
use tokio::runtime::Runtime;
use tracing_subscriber::filter::{LevelFilter, filter_fn};
use tracing_subscriber::prelude::*;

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

fn url<'a>(options: &'a Connection, blueprint: &'a Blueprint) -> Outcome<&'a String> {
    let url = options.db.as_ref().filter(|url| !url.is_empty()).or(blueprint.app.db_url.as_ref());
    url.ok_or_else(|| {
        Failure::new("no database is named", "pass `--db URL`, or set DATABASE_URL or `app.db.url`")
    })
}

/// Opening a SQLite file that is not there would create it.
fn require_file(url: &str) -> Outcome {
    let Some(("sqlite" | "file", location)) = url.split_once(':') else {
        return Ok(());
    };
    let is_in_memory = location.contains(":memory:") || location.contains("mode=memory");
    // Connecting says what is wrong with a URL that does not parse.
    match format!("sqlite:{location}").parse::<SqliteConnectOptions>() {
        Ok(options)
            if !is_in_memory && matches!(options.get_filename().try_exists(), Ok(false)) =>
        {
            Err(Failure::new(
                format!(
                    "cannot open the database {}: no such file",
                    options.get_filename().display()
                ),
                "check the path in the database's URL; `entigen migrate` creates a new database",
            ))
        }
        _ => Ok(()),
    }
}

/// Shows the runtime's warnings on standard error, but for differences, which commands report.
fn show_warnings() {
    let is_shown = filter_fn(|event| {
        *event.level() <= LevelFilter::WARN
            && event.target().starts_with("entigen")
            && event.fields().field("drift").is_none()
    });
    let output = tracing_subscriber::fmt::layer()
        .without_time()
        .with_ansi(false)
        .with_writer(std::io::stderr);
    // It fails only if the command has a log already.
    let _ = tracing_subscriber::registry().with(output).with(is_shown).try_init();
}

pub async fn open(options: &Connection, engines: &Engines, blueprint: &Blueprint) -> Outcome<Db> {
    let url = url(options, blueprint)?;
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
    require_file(url(options, blueprint)?)?;
    let stored =
        run(options, &Engines::default(), blueprint, async |db| db.dynamic_entities().await)?;
    if let Some(name) = names.iter().find(|name| stored.iter().all(|decl| decl.name != **name)) {
        let help = closest(name, stored.iter().map(|decl| decl.name.as_str()));
        return Err(Failure::new(format!("the database has no dynamic entity `{name}`"), help));
    }
    Ok(stored.into_iter().filter(|decl| names.contains(&decl.name)).collect())
}

/// Runs `work` on the database of a blueprint, and creates a SQLite file that is missing.
pub fn with_database<T>(
    options: &Connection,
    work: impl AsyncFnOnce(&Db) -> entigen::Result<T>,
) -> Outcome<T> {
    run(options, &Engines::default(), &Blueprint::load(&options.from.path())?, work)
}

/// As [`with_database`], for work that makes no sense on a new database.
pub fn with_existing_database<T>(
    options: &Connection,
    work: impl AsyncFnOnce(&Db) -> entigen::Result<T>,
) -> Outcome<T> {
    with_engines(options, &Engines::default(), work)
}

/// As [`with_existing_database`], with the servers that keep its projections.
pub fn with_engines<T>(
    options: &Connection,
    engines: &Engines,
    work: impl AsyncFnOnce(&Db) -> entigen::Result<T>,
) -> Outcome<T> {
    let blueprint = Blueprint::load(&options.from.path())?;
    require_file(url(options, &blueprint)?)?;
    run(options, engines, &blueprint, work)
}

fn run<T>(
    options: &Connection,
    engines: &Engines,
    blueprint: &Blueprint,
    work: impl AsyncFnOnce(&Db) -> entigen::Result<T>,
) -> Outcome<T> {
    show_warnings();
    runtime()?.block_on(async {
        let db = open(options, engines, blueprint).await?;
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
