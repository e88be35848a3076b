//! A projection follows rows that were changed with no event.

use entigen::Registry;
use entigen::migrate::Migrations;
use entigen::projection::DriftKind;

use super::prelude::*;
use super::vectors::with_embedder;

tests!(on_both_with_pgvector:
    switched_off_and_on_again_it_has_the_current_rows,
    versions_that_start_again_are_not_kept_out,
    a_migration_that_changes_values_is_followed,
    renames_and_a_new_owner_field_are_followed,
    a_dynamic_entity_is_followed_through_a_pause,
    reconcile_sees_values_that_changed_under_the_same_version,
    entries_of_the_released_format_are_written_again,
);

pub fn plain(name: &str) -> EntityDecl {
    let fields = [
        FieldDecl::text("text"),
        FieldDecl::string("author"),
        FieldDecl::string("editor"),
        FieldDecl::relation("next_id", name),
    ];
    EntityDecl::new(name).table("notes").fields(fields)
}

pub fn projected(decl: EntityDecl) -> EntityDecl {
    decl.search(SearchDecl::new(["text"]))
        .vector(VectorDecl::new(["text"], 3))
        .graph(GraphDecl::node("Note").edge("NEXT", "next_id"))
}

fn registry_of(decl: EntityDecl) -> Registry {
    Registry::new().with_declared(decl)
}

async fn connect(case: &Case, decl: EntityDecl) -> Result<Db, Failed> {
    let database = with_embedder(Database::url(&case.url), Default::default());
    Ok(Db::connect(database, registry_of(decl)).await?)
}

async fn migrated(case: &Case, decl: EntityDecl) -> Result<Db, Failed> {
    let db = connect(case, decl).await?;
    db.migrate().await?;
    Ok(db)
}

/// By way of a migration from the last entity that `directory` has seen.
async fn stepped(
    case: &Case,
    directory: &tempfile::TempDir,
    decl: EntityDecl,
) -> Result<Db, Failed> {
    let migrations = Migrations::new(directory.path());
    migrations.diff(&registry_of(decl.clone()))?.allow_data_loss().write("step")?;
    let db = connect(case, decl).await?;
    migrations.up(&db).await?;
    Ok(db)
}

async fn fill(notes: &entigen::DynamicRepo) -> Outcome {
    for (id, text) in [("x", "bb"), ("gone", "otter"), ("y", "cc"), ("n", "otter aa")] {
        notes.upsert(id, json!({"text": text, "editor": "bob"})).await?;
    }
    notes.update("n", json!({"next_id": "x"})).await?;
    notes.update("gone", json!({"editor": "eve"})).await?;
    Ok(())
}

async fn change(notes: &entigen::DynamicRepo) -> Outcome {
    notes.update("n", json!({"text": "heron ab", "next_id": "y"})).await?;
    Ok(notes.delete("gone").await?)
}

fn ids(rows: &[entigen::Record]) -> String {
    rows.iter().map(|row| row["id"].as_str().unwrap()).collect()
}

/// What the three projections say of the rows that [`change`] has changed.
async fn assert_changed(notes: &entigen::DynamicRepo, name: &str) -> Outcome {
    assert_eq!(ids(&notes.query().full_text("otter").await?.items), "");
    assert_eq!(ids(&notes.query().full_text("heron").await?.items), "n");
    assert_eq!(
        ids(&notes.query().reached_by(Walk::from_named(name, "n").along("NEXT")).await?),
        "y"
    );
    let nearest = notes.query().nearest("ab", 1).await?;
    assert!(nearest[0].0["id"] == "n" && nearest[0].1 > 0.99, "{nearest:?}");
    Ok(())
}

async fn assert_no_drift(db: &Db) -> Outcome {
    for capability in Capability::ALL {
        assert_eq!(db.projection(*capability).reconcile().await?.drift, []);
    }
    Ok(())
}

async fn filled(db: Db) -> Outcome {
    fill(&db.entity("notes")?).await?;
    settle(&db).await?;
    db.close().await;
    Ok(())
}

async fn switched_off_and_on_again_it_has_the_current_rows(case: Case) -> Outcome {
    filled(migrated(&case, projected(plain("notes"))).await?).await?;
    let off = migrated(&case, plain("notes")).await?;
    change(&off.entity("notes")?).await?;
    off.close().await;

    let db = migrated(&case, projected(plain("notes"))).await?;
    let notes = db.entity("notes")?;
    assert_changed(&notes, "notes").await?;
    // It was deleted at version 2, which the projections remember.
    notes.upsert("gone", json!({"text": "back"})).await?;
    settle(&db).await?;
    assert_eq!(ids(&notes.query().full_text("back").await?.items), "gone");
    assert_no_drift(&db).await
}

async fn versions_that_start_again_are_not_kept_out(case: Case) -> Outcome {
    let directory = tempfile::tempdir()?;
    filled(stepped(&case, &directory, projected(plain("notes"))).await?).await?;
    let off = stepped(&case, &directory, plain("notes")).await?;
    change(&off.entity("notes")?).await?;
    off.close().await;

    let db = stepped(&case, &directory, projected(plain("notes"))).await?;
    assert_eq!(db.entity("notes")?.get("n").await?["version"], 1);
    assert_changed(&db.entity("notes")?, "notes").await?;
    assert_no_drift(&db).await
}

async fn a_migration_that_changes_values_is_followed(case: Case) -> Outcome {
    let directory = tempfile::tempdir()?;
    let db = stepped(&case, &directory, projected(plain("notes"))).await?;
    fill(&db.entity("notes")?).await?;
    settle(&db).await?;
    let script = "UPDATE notes SET text = 'heron ab', next_id = 'y' WHERE id = 'n'; DELETE FROM notes WHERE id = 'gone';";
    for backend in ["sqlite", "postgres"] {
        std::fs::write(directory.path().join(backend).join("0002_by_hand.sql"), script)?;
    }
    Migrations::new(directory.path()).up(&db).await?;
    assert_changed(&db.entity("notes")?, "notes").await?;
    assert_no_drift(&db).await
}

async fn renames_and_a_new_owner_field_are_followed(case: Case) -> Outcome {
    let directory = tempfile::tempdir()?;
    filled(stepped(&case, &directory, projected(plain("notes"))).await?).await?;
    let renamed = migrated(&case, projected(plain("memos"))).await?;
    change(&renamed.entity("memos")?).await?;
    settle(&renamed).await?;
    assert_changed(&renamed.entity("memos")?, "memos").await?;
    renamed.close().await;

    let back = migrated(&case, projected(plain("notes"))).await?;
    assert_changed(&back.entity("notes")?, "notes").await?;
    back.close().await;

    let owned = migrated(&case, projected(plain("notes").owner_field("editor"))).await?;
    assert_changed(&owned.owner("bob").entity("notes")?, "notes").await?;
    assert_eq!(owned.owner("eve").entity("notes")?.query().full_text("heron").await?.total, 0);
    owned.close().await;

    // The same field is searched, and it has the values of another.
    let fields = [
        FieldDecl::string("text"),
        FieldDecl::string("author"),
        FieldDecl::relation("next_id", "notes"),
    ];
    let moved = EntityDecl::new("notes").fields(fields).rename("editor", "text");
    let db = stepped(&case, &directory, projected(moved)).await?;
    let notes = db.entity("notes")?;
    for text in ["heron", "bob"] {
        let holding = notes.query().filter(column("text").contains(text)).count().await?;
        assert_eq!(notes.query().full_text(text).await?.total, holding);
    }
    assert_no_drift(&db).await
}

async fn a_dynamic_entity_is_followed_through_a_pause(case: Case) -> Outcome {
    let db = open(with_embedder(Database::url(&case.url), Default::default())).await?;
    let plain = || EntityDecl::dynamic("notes").fields(plain("notes").fields);
    db.ensure_dynamic(projected(plain())).await?;
    let notes = db.tenant("acme").entity("notes")?;
    fill(&notes).await?;
    settle(&db).await?;
    db.ensure_dynamic(plain()).await?;
    change(&notes).await?;
    for capability in Capability::ALL {
        let outbox = db.outbox(&format!("entigen-{}", capability.as_str()));
        eventually(async || Ok(outbox.backlog().await? == 0)).await?;
    }
    db.ensure_dynamic(projected(plain())).await?;
    assert_changed(&db.tenant("acme").entity("notes")?, "notes").await?;
    assert_no_drift(&db).await
}

async fn reconcile_sees_values_that_changed_under_the_same_version(case: Case) -> Outcome {
    let db = migrated(&case, projected(plain("notes"))).await?;
    let notes = db.entity("notes")?;
    fill(&notes).await?;
    notes.delete("gone").await?;
    settle(&db).await?;
    case.sql("UPDATE notes SET author = 'anyone'; UPDATE notes SET text = 'heron ab', next_id = 'y' WHERE id = 'n'")
        .await?;
    for capability in Capability::ALL {
        let report = db.projection(*capability).repair().await?;
        let drift: Vec<_> = report.drift.iter().map(|drift| (drift.kind, &*drift.row_id)).collect();
        assert_eq!((drift, report.repaired), (vec![(DriftKind::Stale, "n")], 1));
    }
    assert_changed(&notes, "notes").await?;
    assert_no_drift(&db).await
}

async fn entries_of_the_released_format_are_written_again(case: Case) -> Outcome {
    let released = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("e2e/released/v0_1");
    if let Some(file) = case.url.strip_prefix("sqlite://") {
        std::fs::copy(released.join("database.sqlite"), file)?;
    } else {
        // A pooler would keep the dump's settings for the next client.
        let dump = std::fs::read_to_string(released.join("database.sql"))?;
        case.sql_across_tenants(&format!("{dump}; RESET ALL")).await?;
    }
    // The released entry of such a row has none of its pairs either.
    case.sql_across_tenants("UPDATE products SET name = '東京都の天気' WHERE id = 'b'").await?;
    let blueprint = entigen_schema::blueprint::Blueprint::load(&released.join("entigen.yml"))?;
    let db = case.connect(blueprint.schema.entities.into_iter().map(|entity| entity.decl)).await?;
    let products = db.tenant("acme").owner("ann").entity("products")?;
    for (text, expected) in [("東京", "b"), ("lamp", "a"), ("cc", "")] {
        assert_eq!(ids(&products.query().full_text(text).await?.items), expected);
    }
    assert_eq!(db.projection(Capability::Search).reconcile().await?.drift, []);
    Ok(())
}
