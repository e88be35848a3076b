//! Scripts that meet another table than they were written for.

use std::fs;

use entigen::decl::*;
use entigen::{Backend, Db, Error, json};
use libtest_mimic::Failed;

use super::own_objects::counting_trigger;
use super::{History, items, registry};
use crate::harness::{Case, Outcome, Suite};

pub fn add(suite: &mut Suite) {
    tests!(on_both: a_migration_is_written_again_after_a_merge, a_merged_on_delete_is_not_undone);
    add(suite);
    {
        tests!(on_sqlite:
            a_column_added_by_hand_stops_a_rebuild,
            a_constraint_written_into_the_table_stops_a_rebuild,
            a_released_script_loses_no_column,
            a_released_script_keeps_triggers_and_indexes,
            released_scripts_that_mend_their_own_losses_still_apply,
        );
        add(suite);
    }
}

/// Writes `0002_theirs` and `0003_ours`, both from the tables that `history` has, as a merge and a
/// renumbering would. The snapshot is left with a conflict.
fn merge(history: &History, theirs: &[EntityDecl], ours: &[EntityDecl]) -> Outcome {
    let directory = history.directory.path();
    let snapshot = directory.join("entigen.snapshot.json");
    let base = fs::read_to_string(&snapshot)?;
    let rename = |from: &str, to: &str| {
        ["sqlite", "postgres"].into_iter().try_for_each(|backend| {
            fs::rename(directory.join(backend).join(from), directory.join(backend).join(to))
        })
    };
    history.migrations().diff(&registry(ours))?.write("ours")?;
    let our_snapshot = fs::read_to_string(&snapshot)?;
    rename("0002_ours.sql", "aside")?;
    fs::write(&snapshot, base)?;
    history.migrations().diff(&registry(theirs))?.write("theirs")?;
    rename("aside", "0003_ours.sql")?;
    let their_snapshot = fs::read_to_string(&snapshot)?;
    Ok(fs::write(
        snapshot,
        format!("<<<<<<< HEAD\n{our_snapshot}=======\n{their_snapshot}>>>>>>> main\n"),
    )?)
}

async fn a_migration_is_written_again_after_a_merge(case: Case) -> Outcome {
    let history = History::new(case)?;
    let people = |default: &str, has_phone: bool| {
        let phone = has_phone.then(|| FieldDecl::string("phone"));
        [items([FieldDecl::string("role").default(default)].into_iter().chain(phone))]
    };
    history.step(&people("guest", false)).await?;
    merge(&history, &people("guest", true), &people("member", false))?;
    let merged = registry(&people("member", true));
    let db = Db::connect(&history.case.url, merged.clone()).await?;

    // The database has had their migration for a while.
    let ours = history.last_script();
    let aside = history.directory.path().join("aside");
    fs::rename(&ours, &aside)?;
    history.migrations().up(&db).await?;
    db.entity("items")?.upsert("a", json!({"phone": "555"})).await?;
    fs::write(&ours, fs::read_to_string(aside)? + "-- A note of mine.\n")?;
    if history.case.backend == Backend::Sqlite {
        assert_fails!(history.migrations().up(&db).await, Error::Migration(why) if why.contains("`items.phone`") && why.contains("--replace"));
        assert!(
            history
                .run_with_sqlx()
                .await
                .unwrap_err()
                .message()
                .unwrap()
                .contains("only the columns")
        );
    }

    assert_fails!(history.migrations().diff(&merged), Error::Migration(why) if why.contains("merge conflict"));
    let again = history.migrations().diff_replacing(&merged, &["ours"])?;
    assert_eq!(again.losses(), [""; 0]);
    again.write("again")?;
    assert!(
        !ours.exists()
            && fs::read_to_string(ours.with_added_extension("orig"))?.contains("A note of mine")
    );
    assert!(history.migrations().diff(&merged)?.is_empty());
    assert_eq!(history.migrations().up(&db).await?, [3]);
    assert_eq!(db.entity("items")?.get("a").await?["phone"], "555");
    assert_eq!(
        history.case.sql("INSERT INTO items (id) VALUES ('b') RETURNING role").await?,
        ["member"]
    );
    Ok(())
}

async fn a_merged_on_delete_is_not_undone(case: Case) -> Outcome {
    let history = History::new(case)?;
    let tree = |action, default: &str| {
        [items([
            FieldDecl::relation("up_id", "items").on_delete(action),
            FieldDecl::string("role").default(default),
        ])]
    };
    history.step(&tree(OnDelete::Cascade, "guest")).await?;
    merge(&history, &tree(OnDelete::Restrict, "guest"), &tree(OnDelete::Cascade, "member"))?;
    let db = Db::connect(&history.case.url, registry(&tree(OnDelete::Restrict, "member"))).await?;
    let outcome = history.migrations().up(&db).await;
    if history.case.backend == Backend::Sqlite {
        assert_fails!(outcome, Error::Migration(why) if why.contains("the foreign key on `items.up_id`"));
    }
    assert_eq!(db.schema_drift().await?, []);
    Ok(())
}

async fn a_column_added_by_hand_stops_a_rebuild(case: Case) -> Outcome {
    let history = History::new(case)?;
    history.step(&[items([FieldDecl::bool("n")])]).await?;
    history
        .case
        .sql("ALTER TABLE items ADD COLUMN note TEXT; INSERT INTO items VALUES ('a', TRUE, 'mine')")
        .await?;
    // To the script this column is new, so it would not copy it.
    let db = history.write(&[items([FieldDecl::int("n"), FieldDecl::string("note")])]).await?;
    assert_fails!(history.migrations().up(&db).await, Error::Migration(why) if why.contains("`items.note`"));
    assert_eq!(history.case.sql("SELECT note FROM items").await?, ["mine"]);
    Ok(())
}

async fn a_constraint_written_into_the_table_stops_a_rebuild(case: Case) -> Outcome {
    let history = History::new(case)?;
    let add_check = |sql: String| sql.replace("\"n\" INTEGER", "\"n\" INTEGER CHECK (n > 0)");
    let db = history.write(&[items([FieldDecl::int("n")])]).await?;
    history.edit_last_script(add_check)?;
    history.migrations().up(&db).await?;

    let db = history.write(&[items([FieldDecl::int("n").default(1)])]).await?;
    assert_fails!(history.migrations().up(&db).await, Error::Migration(why) if why.contains("has a CHECK"));
    history.edit_last_script(add_check)?;
    history.migrations().up(&db).await?;
    assert!(history.case.sql("INSERT INTO items VALUES ('a', 0)").await.is_err());

    let db = history.write(&[items([FieldDecl::int("n")])]).await?;
    history.edit_last_script(|sql| sql + "-- Drops constraints of items.\n")?;
    assert_eq!(history.migrations().up(&db).await?, [3]);
    Ok(())
}

/// With the two scripts in `first_release`, which that release wrote, as migrations 1 and 3. The
/// second renames `name` to `title`, drops `gone`, empties `day` and withdraws a unique index.
async fn released(case: Case) -> Result<(History, Db), Failed> {
    let history = History::new(case)?;
    fs::create_dir(history.own_files())?;
    fs::write(
        history.own_files().join("0001_first.sql"),
        include_str!("first_release/0001_first.sql"),
    )?;
    let fields = [FieldDecl::string("title"), FieldDecl::string("code"), FieldDecl::bool("flag")];
    let db = history.case.connect([items(fields)]).await?;
    history.migrations().up(&db).await?;
    history.case.sql("INSERT INTO items (id, name, code, gone, day) VALUES ('a', 'Ann', 'x', 'y', '2026-01-01')").await?;
    fs::write(
        history.own_files().join("0003_rebuild.sql"),
        include_str!("first_release/0002_rebuild.sql"),
    )?;
    Ok((history, db))
}

async fn a_released_script_loses_no_column(case: Case) -> Outcome {
    let (history, db) = released(case).await?;
    let theirs = "ALTER TABLE items ADD COLUMN phone TEXT; UPDATE items SET phone = '555';";
    fs::write(history.own_files().join("0002_theirs.sql"), theirs)?;
    assert_fails!(history.migrations().up(&db).await, Error::Migration(why) if why.contains("`items.phone`"));
    assert_eq!(history.case.sql("SELECT name || phone FROM items").await?, ["Ann555"]);

    history.edit_last_script(|sql| {
        sql.replace("\"code\" TEXT,", "\"code\" TEXT, phone TEXT,")
            .replace("(\"id\", \"title\"", "(phone, \"id\", \"title\"")
            .replace("SELECT \"items\".\"id\"", "SELECT phone, \"items\".\"id\"")
    })?;
    assert_eq!(history.migrations().up(&db).await?, [3]);
    assert_eq!(history.case.sql("SELECT title || phone FROM items").await?, ["Ann555"]);
    Ok(())
}

async fn a_released_script_keeps_triggers_and_indexes(case: Case) -> Outcome {
    let (history, db) = released(case).await?;
    let trigger = counting_trigger(Backend::Sqlite, "seen", "items", "INSERT", "NEW.name");
    let own =
        "CREATE TABLE inserts (name TEXT); CREATE VIEW names AS SELECT name AS line FROM items;
        CREATE UNIQUE INDEX mine ON items (lower(name))";
    history.case.sql(&format!("{own}; {trigger}")).await?;
    assert_eq!(history.migrations().up(&db).await?, [3]);
    assert_eq!(history.case.sql("SELECT line FROM names").await?, ["Ann"]);
    db.entity("items")?.create(json!({"title": "Bob", "code": "x"})).await?;
    assert_eq!(history.case.sql("SELECT name FROM inserts").await?, ["Bob"]);
    assert!(history.case.sql("INSERT INTO items (id, title) VALUES ('c', 'ANN')").await.is_err());
    Ok(())
}

/// Such a history is in production, and must still bring up a new database.
async fn released_scripts_that_mend_their_own_losses_still_apply(case: Case) -> Outcome {
    let (history, db) = released(case).await?;
    let own = |column: &str| {
        let trigger = counting_trigger(Backend::Sqlite, "seen", "items", "INSERT", column);
        format!(
            "ALTER TABLE items ADD COLUMN phone TEXT; CREATE INDEX mine ON items (code); {trigger};"
        )
    };
    fs::write(
        history.own_files().join("0002_own.sql"),
        format!("CREATE TABLE inserts (name TEXT); {}", own("NEW.name")),
    )?;
    fs::write(history.own_files().join("0004_own_again.sql"), own("NEW.title"))?;
    assert_eq!(history.migrations().up(&db).await?, [2, 3, 4]);
    db.entity("items")?.create(json!({"title": "Bob"})).await?;
    assert_eq!(history.case.sql("SELECT name FROM inserts").await?, ["Bob"]);
    Ok(())
}
