//! Tables in a schema other than `public`.

use entigen::migrate::Migrations;

use super::prelude::*;

tests!(on_postgres:
    the_urls_schema_is_made_and_used,
    versioned_migrations_use_the_urls_schema,
    a_schema_that_comes_earlier_on_the_path_hides_nothing,
    tables_made_while_the_schema_was_ignored_are_not_hidden,
    the_owner_makes_the_schema_for_the_apps_role,
    another_roles_app_keeps_to_its_own_schema,
);

const SCHEMAS: &str =
    "SELECT DISTINCT schemaname::text FROM pg_tables WHERE tableowner = 'app' ORDER BY 1";

async fn the_urls_schema_is_made_and_used(case: Case) -> Outcome {
    let in_public = case.db().await?;
    in_public.tags().create(NewTag::new("public")).await?;
    for _ in 0..2 {
        let db = Db::connect(format!("{}&schema=My%20%22shop", case.url), registry()?).await?;
        assert_eq!(db.migrate().await?.drift, []);
        db.ensure_dynamic(orders()).await?;
        db.tags().upsert(&Id::new("a"), NewTag::new("shop")).await?;
        db.tenant("acme").entity("orders")?.create(json!({"sku": "A"})).await?;
        assert_eq!((db.tags().count().await?, new_events(&db).await?.len()), (1, 1));
    }
    assert_eq!(case.sql(r#"SELECT name FROM "My ""shop".tags"#).await?, ["shop"]);
    assert_eq!(case.sql("SELECT name FROM public.tags").await?, ["public"]);
    assert!(in_public.dynamic_entities().await?.is_empty());
    Ok(())
}

async fn versioned_migrations_use_the_urls_schema(case: Case) -> Outcome {
    let directory = tempfile::tempdir()?;
    let migrations = Migrations::new(directory.path());
    migrations.diff(&registry()?)?.write("first")?;
    let db = Db::connect(format!("{}&schema=shop", case.url), registry()?).await?;
    assert_eq!(migrations.up(&db).await?, [1]);
    assert!(migrations.up(&db).await?.is_empty());
    assert_eq!(
        (db.schema_drift().await?, case.sql(SCHEMAS).await?),
        (vec![], vec!["shop".to_owned()])
    );
    Ok(())
}

async fn a_schema_that_comes_earlier_on_the_path_hides_nothing(case: Case) -> Outcome {
    let before = case.db().await?;
    before.tags().create(NewTag::new("kept")).await?;
    before.ensure_dynamic(orders()).await?;
    case.sql("CREATE SCHEMA app").await?;

    let db = Db::connect(&case.url, registry()?.with_declared(EntityDecl::new("extras"))).await?;
    assert_eq!(db.dynamic_entities().await?.len(), 1);
    assert_eq!(db.migrate().await?.drift, []);
    db.ensure_dynamic(orders()).await?;
    assert_eq!((db.tags().count().await?, db.schema_drift().await?), (1, vec![]));
    assert_eq!(case.sql(SCHEMAS).await?, ["public"]);
    Ok(())
}

async fn tables_made_while_the_schema_was_ignored_are_not_hidden(case: Case) -> Outcome {
    case.db().await?.close().await;
    turn_into_format_1(&case).await?;
    let refusal = Db::connect(format!("{}&schema=shop", case.url), registry()?).await.unwrap_err();
    assert!(refusal.to_string().contains("tables in `public`"), "{refusal}");

    case.sql("CREATE SCHEMA shop").await?;
    let db = Db::connect(format!("{}&options[search_path]=shop", case.url), registry()?).await?;
    db.migrate().await?;
    assert_eq!(case.sql(SCHEMAS).await?, ["public", "shop"]);
    Ok(())
}

async fn the_owner_makes_the_schema_for_the_apps_role(case: Case) -> Outcome {
    let url = format!("{}&schema=shop", case.url_as("visitor"));
    let db = Db::connect(Database::url(url).schema_owner(&case.url), registry()?).await?;
    db.migrate().await?;
    db.tenant("acme").invoices().create(NewInvoice::new()).await?;
    assert_eq!(case.sql(SCHEMAS).await?, ["shop"]);
    Ok(())
}

async fn another_roles_app_keeps_to_its_own_schema(case: Case) -> Outcome {
    case.db().await?.ensure_dynamic(orders()).await?;
    case.sql_across_tenants("CREATE SCHEMA visitor AUTHORIZATION visitor").await?;
    let second = Case { url: case.url_as("visitor"), backend: case.backend };
    let entities = || Registry::new().with_declared(EntityDecl::new("extras").versioned());
    let db = second.db_with(entities()).await?;
    assert!(db.dynamic_entities().await?.is_empty());
    db.close().await;

    turn_into_format_1(&second).await?;
    let db = second.db_with(entities()).await?;
    db.entity("extras")?.upsert("a", json!({})).await?;
    assert_eq!(brief(&new_events(&db).await?), ["extras.created a v1"]);
    assert_eq!(second.sql("SELECT version::text FROM visitor._entigen_format").await?, ["2"]);
    Ok(())
}
