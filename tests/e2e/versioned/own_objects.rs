//! The user's own views, triggers and indexes on a table that a migration changes.

use entigen::decl::*;
use entigen::{Backend, Error, json};

use super::{History, items};
use crate::harness::{Case, Outcome, Suite};

pub fn add(suite: &mut Suite) {
    tests!(on_both: views_triggers_and_indexes_are_kept, a_view_of_what_is_dropped_stops_the_migration);
    add(suite);
    {
        tests!(on_sqlite: other_tools_refuse_to_lose_a_trigger, a_trigger_that_uses_a_dropped_column_stops_the_migration);
        add(suite);
    }
}

/// A trigger that adds `value` to the table `inserts` after each `event` on `table`.
pub fn counting_trigger(
    backend: Backend,
    name: &str,
    table: &str,
    event: &str,
    value: &str,
) -> String {
    let start = format!("CREATE TRIGGER {name} AFTER {event} ON {table} FOR EACH ROW");
    let action = format!("INSERT INTO inserts VALUES ({value});");
    match backend {
        Backend::Sqlite => format!("{start} BEGIN {action} END"),
        _ => format!(
            "CREATE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN {action} RETURN NULL; END $$;
             {start} EXECUTE FUNCTION {name}()"
        ),
    }
}

fn strings<const N: usize>(names: [&str; N]) -> EntityDecl {
    items(names.map(FieldDecl::string))
}

async fn views_triggers_and_indexes_are_kept(case: Case) -> Outcome {
    let history = History::new(case)?;
    let case = &history.case;
    let db = history.step(&[strings(["a", "b", "gone"])]).await?;
    db.entity("items")?.upsert("old", json!({"a": "A", "b": "B"})).await?;
    let on_items = counting_trigger(case.backend, "on_items", "items", "INSERT", "NEW.id");
    let on_other = counting_trigger(
        case.backend,
        "on_other",
        "other",
        "INSERT",
        "(SELECT min(line) FROM lines)",
    );
    case.sql(&format!(
        "CREATE TABLE inserts (name TEXT); CREATE TABLE other (name TEXT);
         CREATE VIEW lines AS SELECT a || b AS line FROM items; CREATE VIEW loud AS SELECT line || '!' AS line FROM lines;
         CREATE UNIQUE INDEX mine ON items (lower(a)) WHERE a <> ''; CREATE INDEX goes_too ON items (\"gone\");
         {on_items}; {on_other}"
    ))
    .await?;

    let swapped = strings(["a", "b"]).rename("a", "b").rename("b", "a").table("things");
    let db = history.write(&[swapped]).await?;
    history.migrations().up(&db).await?;
    assert_eq!(case.sql("SELECT line FROM loud").await?, ["AB!"]);
    assert_eq!(case.sql("SELECT name FROM inserts").await?, [""; 0], "copying sets off no trigger");
    case.sql("INSERT INTO things (id, a) VALUES ('new', 'a'); INSERT INTO other VALUES ('')")
        .await?;
    assert_eq!(case.sql("SELECT name FROM inserts ORDER BY length(name)").await?, ["AB", "new"]);
    assert!(case.sql("INSERT INTO things (id, b) VALUES ('twin', 'a')").await.is_err());
    assert!(case.sql("DROP INDEX goes_too").await.is_err());
    Ok(())
}

async fn a_view_of_what_is_dropped_stops_the_migration(case: Case) -> Outcome {
    let history = History::new(case)?;
    history.step(&[strings(["gone"])]).await?;
    for (column, after) in [("gone", strings([])), ("id", EntityDecl::new("others"))] {
        history.case.sql(&format!("CREATE VIEW report AS SELECT \"{column}\" FROM items")).await?;
        let db = history.write(&[after]).await?;
        assert_fails!(history.migrations().up(&db).await, Error::Migration(why) if why.contains("report"));
        history.case.sql("SELECT * FROM report").await?;

        history.edit_last_script(|sql| format!("DROP VIEW report;\n{sql}"))?;
        assert_eq!(history.migrations().up(&db).await?.len(), 1);
    }
    Ok(())
}

async fn with_trigger(case: Case) -> Result<History, libtest_mimic::Failed> {
    let history = History::new(case)?;
    history.step(&[strings(["name", "other"])]).await?;
    let trigger = counting_trigger(Backend::Sqlite, "mine", "items", "INSERT", "NEW.name");
    history.case.sql(&format!("CREATE TABLE inserts (name TEXT); {trigger}")).await?;
    Ok(history)
}

async fn other_tools_refuse_to_lose_a_trigger(case: Case) -> Outcome {
    let history = with_trigger(case).await?;
    let db = history.write(&[strings(["name"])]).await?;
    let refusal = history.run_with_sqlx().await.unwrap_err();
    assert!(refusal.message().unwrap().contains("only `entigen migrate up` keeps"));
    history.migrations().up(&db).await?;
    db.entity("items")?.create(json!({"name": "seen"})).await?;
    assert_eq!(history.case.sql("SELECT name FROM inserts").await?, ["seen"]);
    Ok(())
}

async fn a_trigger_that_uses_a_dropped_column_stops_the_migration(case: Case) -> Outcome {
    let history = with_trigger(case).await?;
    let db = history.write(&[strings(["other"])]).await?;
    assert_fails!(history.migrations().up(&db).await, Error::Migration(why) if why.contains("the trigger `mine` uses `name`"));

    let rewritten = counting_trigger(Backend::Sqlite, "mine", "items", "INSERT", "NEW.other");
    history.edit_last_script(|sql| format!("{sql}{rewritten};"))?;
    history.migrations().up(&db).await?;
    db.entity("items")?.create(json!({"other": "seen"})).await?;
    assert_eq!(history.case.sql("SELECT name FROM inserts").await?, ["seen"]);
    Ok(())
}
