//! Migrations as SQL files.

mod conversions;
mod generated_values;
mod merges;
mod own_objects;
mod random;
mod renames;
mod scripts;

use std::fs;
use std::path::Path;

use entigen::decl::*;
use entigen::migrate::Migrations;
use entigen::sqlx::{self, Connection};
use entigen::{Backend, Db, Error, Registry, json};
use libtest_mimic::Failed;
use tempfile::TempDir;

use crate::harness::{Case, Outcome, Suite, race};

pub fn add(suite: &mut Suite) {
    tests!(on_both:
        the_first_migration_makes_what_auto_migration_does,
        a_rename_keeps_data_and_a_drop_needs_consent,
        a_failed_migration_changes_nothing,
        values_are_converted_alike,
        tables_can_be_renamed_and_swapped,
        links_survive_the_renaming_of_either_end,
        text_that_becomes_a_uuid_gets_a_caution,
        an_auto_migrated_database_is_told_to_adopt,
        replicas_apply_each_migration_once,
        auto_migration_can_be_switched_off,
    );
    add(suite);
    conversions::add(suite);
    generated_values::add(suite);
    merges::add(suite);
    own_objects::add(suite);
    renames::add(suite);
    scripts::add(suite);
    // These also use sqlx's own migrator, which does not work through a pooler.
    suite.direct_only(random::add);
    suite.direct_only(|suite| {
        tests!(on_both:
            changing_a_parent_keeps_its_children,
            line_ends_do_not_change_a_checksum_but_edits_do,
        );
        add(suite);
    });
}

fn registry(entities: &[EntityDecl]) -> Registry {
    entities.iter().cloned().fold(Registry::new(), Registry::with_declared)
}

fn items(fields: impl IntoIterator<Item = FieldDecl>) -> EntityDecl {
    EntityDecl::new("items").timestamps(false).fields(fields)
}

/// A database and its directory of migrations.
struct History {
    case: Case,
    directory: TempDir,
}

impl History {
    fn new(case: Case) -> Result<Self, Failed> {
        Ok(Self { case, directory: TempDir::new()? })
    }

    fn migrations(&self) -> Migrations {
        Migrations::new(self.directory.path())
    }

    fn own_files(&self) -> std::path::PathBuf {
        self.directory.path().join(if self.case.backend == Backend::Sqlite {
            "sqlite"
        } else {
            "postgres"
        })
    }

    /// Writes the next migration, and connects with the new entities.
    async fn write(&self, entities: &[EntityDecl]) -> entigen::Result<Db> {
        self.migrations().diff(&registry(entities))?.allow_data_loss().write("step")?;
        assert!(self.migrations().diff(&registry(entities))?.is_empty());
        Db::connect(&self.case.url, registry(entities)).await
    }

    async fn step(&self, entities: &[EntityDecl]) -> entigen::Result<Db> {
        let db = self.write(entities).await?;
        self.migrations().up(&db).await?;
        assert_eq!(db.schema_drift().await?, []);
        Ok(db)
    }

    /// The path of the newest script.
    fn last_script(&self) -> std::path::PathBuf {
        let entries = fs::read_dir(self.own_files()).unwrap();
        entries.map(|entry| entry.unwrap().path()).max().unwrap()
    }

    fn edit_last_script(&self, change: impl FnOnce(String) -> String) -> Outcome {
        let path = self.last_script();
        Ok(fs::write(&path, change(fs::read_to_string(&path)?))?)
    }

    /// Applies the files as `sqlx migrate run` would.
    async fn run_with_sqlx(&self) -> Outcome {
        let (migrator, url) =
            (sqlx::migrate::Migrator::new(self.own_files()).await?, &self.case.url);
        match self.case.backend {
            Backend::Sqlite => {
                migrator.run(&mut sqlx::SqliteConnection::connect(url).await?).await?
            }
            _ => migrator.run(&mut sqlx::PgConnection::connect(url).await?).await?,
        }
        Ok(())
    }
}

async fn the_first_migration_makes_what_auto_migration_does(case: Case) -> Outcome {
    let (history, registry) = (History::new(case)?, crate::entities::registry()?);
    let paths = history.migrations().diff(&registry)?.write("first tables")?;
    assert!(
        paths[0].ends_with("sqlite/0001_first_tables.sql")
            && paths[1].ends_with("postgres/0001_first_tables.sql")
    );
    let db = Db::connect(&history.case.url, registry).await?;
    assert_fails!(history.migrations().adopt(&db).await, Error::Migration(why) if why.contains("matches the entities"));
    assert_eq!(history.migrations().up(&db).await?, [1]);
    assert_eq!(db.migrate().await?, Default::default());

    let automatic = history.case.sibling(0).await?.db().await?;
    assert_eq!(history.migrations().adopt(&automatic).await?, [1]);
    assert_eq!(history.migrations().up(&automatic).await?, [0; 0]);
    Ok(())
}

async fn a_rename_keeps_data_and_a_drop_needs_consent(case: Case) -> Outcome {
    let history = History::new(case)?;
    history
        .step(&[items([FieldDecl::string("name").unique()])])
        .await?
        .entity("items")?
        .upsert("a", json!({"name": "Ann"}))
        .await?;

    let renamed = items([FieldDecl::string("full_name").unique()]);
    let careless = history.migrations().diff(&registry(std::slice::from_ref(&renamed)))?;
    assert_fails!(careless.write("oops"), Error::Migration(why) if why.contains("the column `items.name` is dropped"));
    assert_eq!(fs::read_dir(history.own_files())?.count(), 1);

    let renamed = [renamed.rename("name", "full_name")];
    assert_eq!(history.migrations().diff(&registry(&renamed))?.losses(), [""; 0]);
    assert_eq!(history.step(&renamed).await?.entity("items")?.get("a").await?["full_name"], "Ann");
    assert_eq!(
        history.migrations().diff(&Registry::new())?.losses(),
        ["the table `items` is dropped"]
    );
    Ok(())
}

async fn changing_a_parent_keeps_its_children(case: Case) -> Outcome {
    let history = History::new(case)?;
    let family = |name: FieldDecl| {
        let parent = items([FieldDecl::int("id").auto_generate(AutoGenerate::Increment), name]);
        [
            parent,
            EntityDecl::new("parts")
                .fields([FieldDecl::relation("item_id", "items").on_delete(OnDelete::Cascade)]),
        ]
    };
    let db = history.step(&family(FieldDecl::string("name"))).await?;
    db.entity("items")?.create_many([json!({}), json!({})]).await?;
    db.entity("items")?.delete(2).await?;
    db.entity("parts")?.create(json!({"item_id": 1})).await?;

    let db = history.step(&family(FieldDecl::string("name").required().default("unnamed"))).await?;
    assert_eq!(db.entity("parts")?.query().with("item").all().await?[0]["item"]["name"], "unnamed");
    let db = history.write(&family(FieldDecl::string("name"))).await?;
    history.run_with_sqlx().await?;
    assert_eq!(db.entity("parts")?.count().await?, 1);

    assert_eq!(
        db.entity("items")?.create(json!({})).await?["id"],
        3,
        "a deleted id is not given out again"
    );
    history.case.sql("DELETE FROM items").await?;
    assert_eq!(db.entity("parts")?.count().await?, 0, "the foreign key still works");
    Ok(())
}

async fn a_failed_migration_changes_nothing(case: Case) -> Outcome {
    let history = History::new(case)?;
    let db = history.step(&[items([FieldDecl::string("up_id")])]).await?;
    db.entity("items")?.upsert("a", json!({"up_id": "dangling"})).await?;
    let linked = history
        .write(&[items([FieldDecl::relation("up_id", "items")]), EntityDecl::new("added")])
        .await?;
    assert_fails!(history.migrations().up(&linked).await, Error::Migration(why) if why.contains("foreign key"));
    assert_eq!(db.schema_drift().await?, []);
    assert!(history.case.sql("SELECT id FROM added").await.is_err());

    db.entity("items")?.update("a", json!({"up_id": "a"})).await?;
    assert_eq!(history.migrations().up(&linked).await?, [2]);
    Ok(())
}

async fn values_are_converted_alike(case: Case) -> Outcome {
    use FieldType::{Bool, Date, Decimal, Float, Int, Json, String, Timestamp};
    let instant = "2026-03-01T23:30:00.250000Z";
    let conversions = [
        (Int, json!(-7), Decimal, json!("-7"), false),
        (Int, json!(7), String, json!("7"), false),
        (Float, json!(0.1 + 0.2), String, json!("0.30000000000000004"), false),
        (Decimal, json!("1.50"), String, json!("1.50"), false),
        (Bool, json!(true), String, json!("true"), false),
        (Bool, json!(true), Int, json!(1), false),
        (Date, json!("2026-03-01"), String, json!("2026-03-01"), false),
        (Date, json!("2026-03-01"), Timestamp, json!("2026-03-01T00:00:00.000000Z"), false),
        (Timestamp, json!(instant), String, json!(instant), false),
        (Json, json!([1]), String, json!("[1]"), false),
        (String, json!("a\"b"), Json, json!("a\"b"), false),
        (Timestamp, json!(instant), Date, json!("2026-03-01"), true),
        (Int, json!(2), Bool, json!(true), true),
        (Int, json!(2), Float, json!(2.0), true),
        (Float, json!(-2.75), Int, json!(-2), true),
        (Float, json!(100.25), Decimal, json!("100.25"), true),
        (Decimal, json!("2.75"), Int, json!(2), true),
        (Decimal, json!("2.75"), Float, json!(2.75), true),
        (String, json!("-12"), Int, json!(-12), true),
        (String, json!("12 apples"), Int, json!(null), true),
        (String, json!("1.50"), Decimal, json!("1.50"), true),
        (String, json!("1.5"), Float, json!(1.5), true),
        (String, json!("false"), Bool, json!(false), true),
        (String, json!("2026-03-01"), Date, json!("2026-03-01"), true),
        (String, json!("2026-03-02T01:30:00.25+02:00"), Timestamp, json!(instant), true),
        (String, json!("now"), Timestamp, json!(null), true),
        (Date, json!("2026-03-01"), Bool, json!(null), true),
    ];
    let name = |nth: usize| format!("c{nth}");
    let numbered = || conversions.iter().enumerate();
    let before = [items(numbered().map(|(nth, (from, ..))| FieldDecl::new(name(nth), *from)))];
    let after = [items(numbered().map(|(nth, (_, _, to, ..))| FieldDecl::new(name(nth), *to)))];

    let history = History::new(case)?;
    let rows = history.step(&before).await?.entity("items")?;
    rows.upsert(
        "full",
        numbered()
            .map(|(nth, (_, value, ..))| (name(nth), value.clone()))
            .collect::<entigen::Record>(),
    )
    .await?;
    rows.upsert("empty", json!({})).await?;
    let losses = history.migrations().diff(&registry(&after))?.losses().concat();
    let rows = history.step(&after).await?.entity("items")?;
    let (full, empty) = (rows.get("full").await?, rows.get("empty").await?);
    for (nth, conversion @ (.., expected, is_lossy)) in numbered() {
        assert_eq!(
            (&full[&name(nth)], &empty[&name(nth)]),
            (expected, &json!(null)),
            "{conversion:?}"
        );
        assert_eq!(losses.contains(&format!("items.c{nth}`")), *is_lossy, "{conversion:?}");
    }
    Ok(())
}

async fn tables_can_be_renamed_and_swapped(case: Case) -> Outcome {
    let history = History::new(case)?;
    let pair = |first: &str, second: &str| {
        [
            items([FieldDecl::string("name").unique()]).table(first),
            EntityDecl::new("parts")
                .table(second)
                .fields([FieldDecl::relation("item_id", "items")]),
        ]
    };
    let db = history.step(&pair("one", "two")).await?;
    db.entity("items")?.upsert("a", json!({"name": "kept"})).await?;
    db.entity("parts")?.create(json!({"item_id": "a"})).await?;
    for entities in [pair("two", "one"), pair("three", "one")] {
        assert_eq!(history.migrations().diff(&registry(&entities))?.losses(), [""; 0]);
        assert_eq!(
            history.step(&entities).await?.entity("parts")?.query().with("item").all().await?[0]["item"]
                ["name"],
            "kept"
        );
    }
    Ok(())
}

async fn links_survive_the_renaming_of_either_end(case: Case) -> Outcome {
    let history = History::new(case)?;
    let entities = |[near, far]: [&str; 2]| {
        let linked = items([])
            .table(near)
            .relations([RelationDecl::many_to_many("tags", "tags").through("links")]);
        [linked, EntityDecl::new("tags").timestamps(false).table(far)]
    };
    history.step(&entities(["items", "tags"])).await?;
    let rows = "INSERT INTO items VALUES ('i'); INSERT INTO tags VALUES ('t'); INSERT INTO links (items_id, tags_id) VALUES ('i', 't')";
    history.case.sql(rows).await?;
    for [near, far] in [["items", "labels"], ["things", "marks"], ["marks", "things"]] {
        assert_eq!(history.migrations().diff(&registry(&entities([near, far])))?.losses(), [""; 0]);
        history.step(&entities([near, far])).await?;
        assert_eq!(
            history.case.sql(&format!("SELECT {near}_id || {far}_id FROM links")).await?,
            ["it"]
        );
    }
    Ok(())
}

async fn text_that_becomes_a_uuid_gets_a_caution(case: Case) -> Outcome {
    let history = History::new(case)?;
    history.step(&[items([FieldDecl::uuid("key")])]).await?;
    history.step(&[items([FieldDecl::string("key")])]).await?;
    let diff = history.migrations().diff(&registry(&[items([FieldDecl::uuid("key")])]))?;
    assert!(diff.cautions()[0].contains("`items.key` becomes a UUID"));
    Ok(())
}

async fn an_auto_migrated_database_is_told_to_adopt(case: Case) -> Outcome {
    let history = History::new(case)?;
    let db = history.write(&[items([])]).await?;
    db.migrate().await?;
    assert_fails!(history.migrations().up(&db).await, Error::Migration(why) if why.contains("--adopt"));
    Ok(())
}

async fn replicas_apply_each_migration_once(case: Case) -> Outcome {
    let history = History::new(case)?;
    let last = [items([FieldDecl::int("n")])];
    history.migrations().diff(&registry(&[items([FieldDecl::bool("n")])]))?.write("make")?;
    fs::write(
        history.own_files().join("0002_by_hand.sql"),
        "INSERT INTO items (id, n) VALUES ('a', TRUE);",
    )?;
    history.migrations().diff(&registry(&last))?.write("retype")?;
    let applied = race(5, |_| {
        let (url, registry, migrations) =
            (history.case.url.clone(), registry(&last), history.migrations());
        async move { migrations.up(&Db::connect(url, registry).await?).await }
    })
    .await?;
    let mut applied = applied.concat();
    applied.sort_unstable();
    assert_eq!(applied, [1, 2, 3]);
    assert_eq!(history.case.sql("SELECT id || n FROM items").await?, ["a1"]);
    Ok(())
}

fn rewrite(directory: &Path, change: impl Fn(String) -> String) -> Outcome {
    for entry in fs::read_dir(directory)? {
        let path = entry?.path();
        fs::write(&path, change(fs::read_to_string(&path)?))?;
    }
    Ok(())
}

async fn line_ends_do_not_change_a_checksum_but_edits_do(case: Case) -> Outcome {
    let history = History::new(case)?;
    history.step(&[items([FieldDecl::bool("n")])]).await?;
    let db = history.write(&[items([FieldDecl::int("n")])]).await?;
    rewrite(&history.own_files(), |sql| sql.replace('\n', "\r\n"))?;
    assert_eq!(history.migrations().up(&db).await?, [2]);
    rewrite(&history.own_files(), |sql| sql.replace("\r\n", "\n"))?;
    history.run_with_sqlx().await?;

    rewrite(&history.own_files(), |sql| sql + "-- Edited.\n")?;
    assert_fails!(history.migrations().up(&db).await, Error::Migration(why) if why.contains("has been modified"));
    Ok(())
}

async fn auto_migration_can_be_switched_off(case: Case) -> Outcome {
    let (history, entities) = (History::new(case)?, [items([FieldDecl::string("name")])]);
    let mut explicit = registry(&entities);
    explicit.auto_migrate(false).seed(SeedDecl::new("items").count(2))?;
    let db = Db::connect(&history.case.url, explicit).await?;
    assert_fails!(db.migrate().await, Error::Migration(why) if why.contains("items: the table is missing"));
    history.step(&entities).await?;
    assert_eq!(db.migrate().await?, Default::default());
    assert_eq!(db.seed().await?.ran, ["items"]);
    Ok(())
}
