//! Scripts that their authors have edited or written.

use std::fs;

use entigen::decl::*;
use entigen::{Database, Db, Error};

use super::{History, items, registry};
use crate::harness::{Case, Outcome, Suite, race};

pub fn add(suite: &mut Suite) {
    tests!(on_both: a_typo_in_an_added_statement_applies_nothing, a_scripts_own_commit_keeps_nothing_early, a_comment_hides_no_statement);
    add(suite);
    {
        tests!(on_sqlite: added_statements_must_leave_foreign_keys_whole);
        add(suite);
    }
    {
        tests!(on_postgres:
            a_failure_gives_the_servers_detail_and_the_statement,
            replicas_build_an_index_concurrently,
            settings_do_not_outlive_their_migration,
            the_history_is_found_behind_a_new_schema,
        );
        add(suite);
    }
}

async fn with_rows(case: Case) -> Result<(History, Db), libtest_mimic::Failed> {
    let history = History::new(case)?;
    let db = history.step(&[items([FieldDecl::bool("n")])]).await?;
    history.case.sql("INSERT INTO items VALUES ('a', TRUE), ('b', TRUE)").await?;
    Ok((history, db))
}

async fn a_typo_in_an_added_statement_applies_nothing(case: Case) -> Outcome {
    let (history, before) = with_rows(case).await?;
    let db = history.write(&[items([FieldDecl::int("n")])]).await?;
    history.edit_last_script(|sql| {
        sql + "\nUPDATE items SET n = n + 1;\nUPDTE items SET n = n * 10;\n-- The end."
    })?;
    let line = fs::read_to_string(history.last_script())?.lines().count() - 1;
    assert_fails!(
        history.migrations().up(&db).await,
        Error::Migration(why) if why.contains(&format!("migration 2 (step) failed at line {line}:")) && why.ends_with("in: UPDTE items SET n = n * 10")
    );
    assert_eq!(before.schema_drift().await?, []);

    history.edit_last_script(|sql| sql.replace("UPDTE", "UPDATE"))?;
    assert_eq!(history.migrations().up(&db).await?, [2]);
    assert_eq!(db.entity("items")?.get("a").await?["n"], 20);
    Ok(())
}

async fn a_scripts_own_commit_keeps_nothing_early(case: Case) -> Outcome {
    let (history, db) = with_rows(case).await?;
    for sql in ["BEGIN; DELETE FROM items; COMMIT; SELEC 1;", "ROLLBACK; DELETE FROM items;"] {
        fs::write(history.own_files().join("0002_own.sql"), sql)?;
        assert_fails!(history.migrations().up(&db).await, Error::Migration(_));
        assert_eq!(db.entity("items")?.count().await?, 2);
    }
    Ok(())
}

async fn added_statements_must_leave_foreign_keys_whole(case: Case) -> Outcome {
    let (history, _) = with_rows(case).await?;
    let db = history
        .write(&[items([FieldDecl::int("n"), FieldDecl::relation("up_id", "items")])])
        .await?;
    history.edit_last_script(|sql| sql + "UPDATE items SET up_id = 'nobody'; VACUUM;")?;
    assert_fails!(history.migrations().up(&db).await, Error::Migration(why) if why.contains("a row of `items` refers to no row"));
    history.edit_last_script(|sql| sql.replace("nobody", "a"))?;
    assert_eq!(history.migrations().up(&db).await?, [2]);
    Ok(())
}

async fn a_failure_gives_the_servers_detail_and_the_statement(case: Case) -> Outcome {
    let (history, _) = with_rows(case).await?;
    let db = history.write(&[items([FieldDecl::bool("n").unique()])]).await?;
    for outcome in [history.migrations().up(&db).await.map(drop), db.migrate().await.map(drop)] {
        assert_fails!(
            outcome,
            Error::Migration(why) if why.contains("\"items__n__key\" (Key (n)=(t) is duplicated.), in: CREATE UNIQUE INDEX")
        );
    }
    Ok(())
}

async fn replicas_build_an_index_concurrently(case: Case) -> Outcome {
    let (history, _) = with_rows(case).await?;
    let sql = "-- no-transaction\nCREATE INDEX CONCURRENTLY mine ON items (n);";
    fs::write(history.own_files().join("0002_index.sql"), sql)?;
    let applied = race(3, |_| {
        let database = Database::url(&history.case.url).max_connections(1);
        let migrations = history.migrations();
        async move { migrations.up(&Db::connect(database, registry(&[])).await?).await }
    })
    .await?;
    assert_eq!(applied.concat(), [2]);
    history.case.sql("DROP INDEX mine").await?;
    Ok(())
}

async fn settings_do_not_outlive_their_migration(case: Case) -> Outcome {
    let (history, _) = with_rows(case).await?;
    let sql = "SET search_path = nowhere; SELECT pg_catalog.set_config('search_path', '', false);
        CREATE TEMP TABLE items (id TEXT, n BOOLEAN);";
    fs::write(history.own_files().join("0002_own.sql"), sql)?;
    let database = Database::url(&history.case.url).max_connections(1);
    let db = Db::connect(database, registry(&[items([FieldDecl::bool("n")])])).await?;
    assert_eq!(history.migrations().up(&db).await?, [2]);
    assert_eq!(db.entity("items")?.count().await?, 2);
    Ok(())
}

async fn the_history_is_found_behind_a_new_schema(case: Case) -> Outcome {
    let (history, _) = with_rows(case).await?;
    history.case.sql("CREATE SCHEMA AUTHORIZATION CURRENT_USER").await?;
    let db = history.step(&[items([FieldDecl::int("n")]), EntityDecl::new("added")]).await?;
    assert_eq!(db.entity("items")?.count().await?, 2);
    let strays = "SELECT tablename::text FROM pg_tables WHERE schemaname = current_user";
    assert_eq!(history.case.sql(strays).await?, [""; 0]);
    Ok(())
}

async fn a_comment_hides_no_statement(case: Case) -> Outcome {
    let (history, _) = with_rows(case).await?;
    let db = history.write(&[items([FieldDecl::bool("n"), FieldDecl::int("m")])]).await?;
    for (start, cause) in [("-- Fills m.\r", "carriage return"), ("/* Fills m.\n", "never closed")]
    {
        history.edit_last_script(|_| format!("{start}UPDATE items SET m = 1;\r"))?;
        assert_fails!(history.migrations().up(&db).await, Error::Migration(why) if why.contains(cause));
    }
    Ok(())
}
