//! Other roles that get every new table, as `anon` does at Supabase.

use entigen::migrate::Migrations;

use super::prelude::*;

tests!(on_postgres:
    our_tables_are_closed_to_other_roles,
    our_tables_are_closed_after_versioned_migrations,
    start_up_warns_once_of_open_entity_tables,
    a_named_role_keeps_its_rights,
    an_earlier_app_role_keeps_its_rights_through_the_upgrade,
    a_superusers_upgrade_leaves_the_owner_in_charge,
    a_role_that_cannot_upgrade_goes_on_with_the_old_format,
);

const GRANT_NEW_TABLES: &str = "
    ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO visitor;
    ALTER DEFAULT PRIVILEGES GRANT ALL ON SEQUENCES TO visitor";

/// entigen's tables and sequences that `visitor` may do anything with.
pub async fn open_to_visitor(case: &Case) -> Result<Vec<String>, Failed> {
    const OPEN: &str = "
        SELECT relname::text FROM pg_class WHERE relname ~ '^_(entigen|sqlx)_' AND CASE relkind
            WHEN 'r' THEN has_any_column_privilege('visitor', oid, 'SELECT, INSERT, UPDATE')
                OR has_table_privilege('visitor', oid, 'DELETE, TRUNCATE, TRIGGER')
            WHEN 'S' THEN has_sequence_privilege('visitor', oid, 'USAGE, SELECT, UPDATE') END";
    Ok(case.sql(OPEN).await?)
}

async fn our_tables_are_closed_to_other_roles(case: Case) -> Outcome {
    case.sql(GRANT_NEW_TABLES).await?;
    let db = case.db().await?;
    entigen::http::Accounts::new(db.clone())
        .create_account("ann@example.com", "long enough")
        .await?;
    assert_eq!(open_to_visitor(&case).await?, [""; 0]);
    let visitor = Case { url: case.url_as("visitor"), backend: case.backend };
    let refusal = visitor.sql("SELECT email FROM _entigen_accounts").await.unwrap_err();
    assert!(refusal.to_string().contains("permission denied"));
    assert!(visitor.sql("SELECT name FROM tags").await.is_ok());

    for grant in [
        "GRANT SELECT ON ALL TABLES IN SCHEMA public TO PUBLIC",
        "GRANT SELECT (payload) ON _entigen_outbox TO visitor",
        "GRANT ALL ON ALL SEQUENCES IN SCHEMA public TO visitor WITH GRANT OPTION",
    ] {
        case.sql(grant).await?;
        assert!(!open_to_visitor(&case).await?.is_empty());
        let (report, log) = logged(db.migrate()).await;
        report?;
        assert!(log.contains("now closed to this role"), "{log}");
        assert_eq!(open_to_visitor(&case).await?, [""; 0], "{grant}");
    }
    Ok(())
}

async fn our_tables_are_closed_after_versioned_migrations(case: Case) -> Outcome {
    case.sql(GRANT_NEW_TABLES).await?;
    let directory = tempfile::tempdir()?;
    let migrations = Migrations::new(directory.path());
    let mut registry = registry()?;
    migrations.diff(&registry)?.write("first")?;
    registry.auto_migrate(false);
    let db = Db::connect(&case.url, registry).await?;
    migrations.up(&db).await?;
    assert_eq!(open_to_visitor(&case).await?, [""; 0]);

    case.sql("GRANT ALL ON ALL TABLES IN SCHEMA public TO visitor").await?;
    db.migrate().await?;
    assert_eq!(open_to_visitor(&case).await?, [""; 0]);
    Ok(())
}

async fn start_up_warns_once_of_open_entity_tables(case: Case) -> Outcome {
    let warnings = |log: String| -> Vec<String> {
        log.lines().filter(|line| line.contains("are open to")).map(str::to_owned).collect()
    };
    assert_eq!(warnings(logged(case.db()).await.1), [""; 0]);
    case.sql("GRANT SELECT ON tags TO visitor").await?;
    let warned = warnings(logged(case.db()).await.1);
    assert!(
        warned.len() == 1 && warned[0].contains(r#"tables="tags" roles="visitor""#),
        "{warned:?}"
    );

    // A superuser is a member of every role, as a host's main role may be of its anonymous one.
    let (_, log) = logged(Db::connect(case.url_as("postgres"), registry()?)).await;
    assert_eq!(warnings(log).len(), 1);
    Ok(())
}

async fn can_serve_as_visitor(case: &Case) -> Outcome {
    let db = Db::connect(case.url_as("visitor"), registry()?).await?;
    assert!(db.migrate().await?.applied.is_empty());
    let acme = db.tenant("acme");
    acme.invoices().create(NewInvoice::new()).await?;
    acme.entity("orders")?.upsert("a", json!({"sku": "A"})).await?;
    assert_eq!(brief(&new_events(&db).await?), ["orders.created a v1"]);
    Ok(())
}

async fn a_named_role_keeps_its_rights(case: Case) -> Outcome {
    let mistyped = Db::connect(Database::url(&case.url).app_role("vistor"), registry()?).await?;
    assert_fails!(mistyped.migrate().await, Error::Migration(why) if why.contains("`vistor` does not exist"));

    let db = Db::connect(format!("{}&app_role=visitor", case.url), registry()?).await?;
    db.migrate().await?;
    // This one does not name the role.
    let (db, log) = logged(case.db()).await;
    assert!(!log.contains("WARN"), "{log}");
    db?.ensure_dynamic(orders()).await?;
    can_serve_as_visitor(&case).await
}

async fn an_earlier_app_role_keeps_its_rights_through_the_upgrade(case: Case) -> Outcome {
    let database = Database::url(case.url_as("visitor")).schema_owner(&case.url);
    let db = Db::connect(database, registry()?).await?;
    db.migrate().await?;
    db.ensure_dynamic(orders()).await?;
    db.close().await;
    turn_into_format_1(&case).await?;

    case.db().await?;
    assert_eq!(case.sql("SELECT version::text FROM _entigen_format").await?, ["2"]);
    can_serve_as_visitor(&case).await
}

async fn a_superusers_upgrade_leaves_the_owner_in_charge(case: Case) -> Outcome {
    let db = Db::connect(Database::url(&case.url).app_role("visitor"), registry()?).await?;
    db.migrate().await?;
    db.close().await;
    turn_into_format_1(&case).await?;

    Db::connect(case.url_as("postgres"), registry()?).await?.migrate().await?;
    case.db().await?.ensure_dynamic(orders()).await?;
    can_serve_as_visitor(&case).await
}

async fn a_role_that_cannot_upgrade_goes_on_with_the_old_format(case: Case) -> Outcome {
    let db = case.db().await?;
    db.ensure_dynamic(orders()).await?;
    db.close().await;
    turn_into_format_1(&case).await?;
    case.sql("GRANT ALL ON ALL TABLES IN SCHEMA public TO visitor; GRANT ALL ON ALL SEQUENCES IN SCHEMA public TO visitor").await?;
    can_serve_as_visitor(&case).await?;
    assert_eq!(case.sql("SELECT version::text FROM _entigen_format").await?, ["1"]);
    Ok(())
}
