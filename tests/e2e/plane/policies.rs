//! Row-level security, and the roles that it rests on.

use std::time::Duration;

use entigen::migrate::Migrations;
use entigen::sqlx::{self, AssertSqlSafe};
use libtest_mimic::Failed;

use super::prelude::*;
use crate::harness::logged;

tests!(on_postgres:
    every_tenant_table_is_forced,
    raw_sql_sees_only_the_stamped_tenant,
    a_cancelled_request_leaves_no_stamp,
    the_stamp_follows_the_handle_through_a_transaction,
    any_tenant_id_can_be_stamped,
    a_lifted_policy_is_drift_and_is_put_back,
    a_migration_sees_every_row_or_fails,
    tables_can_belong_to_another_role,
    start_up_warns_a_role_that_bypasses_it,
);

async fn raw<S>(db: &Db<S>, sql: &str) -> Result<Vec<String>, Failed> {
    let tx = db.begin().await?;
    let query = sqlx::query_scalar(AssertSqlSafe(sql)).persistent(false);
    let found = query.fetch_all(&mut *tx.raw_postgres().await?).await?;
    tx.commit().await?;
    Ok(found)
}

/// A row in each of two tenants, on a pool of one that the test holds too.
async fn on_one_connection(case: &Case) -> Result<(Db, sqlx::PgPool), Failed> {
    with_orders(case).await?;
    let pool = sqlx::postgres::PgPoolOptions::new().max_connections(1).connect(&case.url).await?;
    let db = Db::connect(pool.clone(), registry()?).await?;
    for tenant in ["acme", "globex"] {
        db.tenant(tenant).projects().create(NewProject::new(tenant)).await?;
        db.tenant(tenant).entity("orders")?.create(json!({"sku": tenant})).await?;
    }
    Ok((db, pool))
}

const EVERYTHING: &str = "SELECT name FROM projects UNION ALL SELECT sku FROM ds_orders";

async fn every_tenant_table_is_forced(case: Case) -> Outcome {
    with_orders(&case).await?;
    let with_tenants = "SELECT table_name::text FROM information_schema.columns WHERE column_name IN ('tenant_id', 'org') ORDER BY 1";
    let forced = "SELECT relname::text FROM pg_class JOIN pg_policy ON polrelid = pg_class.oid WHERE relrowsecurity AND relforcerowsecurity ORDER BY 1";
    let tables = case.sql(forced).await?;
    assert!(
        ["ds_orders", "notes", "project_tags", "_entigen_outbox"]
            .iter()
            .all(|name| tables.contains(&name.to_string()))
    );
    assert_eq!(case.sql(with_tenants).await?, tables);
    Ok(())
}

async fn raw_sql_sees_only_the_stamped_tenant(case: Case) -> Outcome {
    let (db, _) = on_one_connection(&case).await?;
    let acme = db.tenant("acme");
    assert_eq!(raw(&acme, EVERYTHING).await?, ["acme"; 2]);
    assert_eq!(raw(&acme, "SELECT tenant_id FROM _entigen_outbox").await?, ["acme"]);
    assert!(raw(&db, EVERYTHING).await?.is_empty());
    assert_eq!(raw(&acme, "DELETE FROM ds_orders RETURNING sku").await?, ["acme"]);
    assert!(raw(&acme, "UPDATE projects SET tenant_id = 'globex'").await.is_err());
    for db in [&db.tenant(""), &acme] {
        for tenant in ["", "globex"] {
            assert!(
                raw(
                    db,
                    &format!(
                        "INSERT INTO ds_orders (id, tenant_id, sku) VALUES ('x', '{tenant}', 'x')"
                    )
                )
                .await
                .is_err()
            );
        }
    }
    assert_eq!(raw(&db.tenant("globex"), EVERYTHING).await?, ["globex"; 2]);
    Ok(())
}

async fn a_cancelled_request_leaves_no_stamp(case: Case) -> Outcome {
    let (db, pool) = on_one_connection(&case).await?;
    let acme = db.tenant("acme");
    for polls in 1..40 {
        for kind in 0..4 {
            let mut request = Box::pin(async {
                match kind {
                    0 => drop(acme.projects().query().all().await),
                    1 => drop(acme.members().create(NewMember::new(polls.to_string())).await),
                    2 => drop(acme.projects().query().stream().next().await),
                    _ => drop(raw(&acme, "SELECT pg_sleep(0.002)::text").await),
                }
            });
            // Dropped at each point in turn at which it waits.
            for _ in 0..polls {
                if futures_util::FutureExt::now_or_never(request.as_mut()).is_some() {
                    break;
                }
                std::thread::sleep(Duration::from_micros(50));
            }
            drop(request);
            assert!(sqlx::raw_sql(EVERYTHING).fetch_all(&pool).await?.is_empty());
            assert_eq!(raw(&db.tenant("globex"), EVERYTHING).await?, ["globex"; 2]);
        }
    }
    Ok(())
}

async fn the_stamp_follows_the_handle_through_a_transaction(case: Case) -> Outcome {
    let (db, _) = on_one_connection(&case).await?;
    let tx = db.begin().await?;
    let (acme, globex) = (tx.tenant("acme"), tx.tenant("globex"));
    assert_eq!([acme.projects().count().await?, globex.projects().count().await?], [1, 1]);
    assert!(raw(&tx, EVERYTHING).await?.is_empty());

    let nested = acme.begin().await?;
    nested.projects().create(NewProject::new("undone")).await?;
    drop(nested);
    assert_eq!(acme.projects().count().await?, 1);
    raw(&acme, "SELECT set_config('app.tenant_id', 'globex', true)").await?;
    assert_eq!(raw(&acme, EVERYTHING).await?, ["acme"; 2]);
    Ok(())
}

async fn any_tenant_id_can_be_stamped(case: Case) -> Outcome {
    let entity =
        |name: &str, field: FieldDecl| EntityDecl::new(name).multi_tenant().fields([field]);
    let db = case
        .connect([
            entity("texts", FieldDecl::string("tenant_id")),
            entity("ints", FieldDecl::int("tenant_id")),
            entity("uuids", FieldDecl::uuid("tenant_id")),
        ])
        .await?;
    db.migrate().await?;
    for (table, tenant) in [
        ("texts", "a'; SET app.tenant_id = 'b"),
        ("texts", "\\' é $$ ?"),
        ("ints", "007"),
        ("uuids", "0190B6C2-8A3E-7000-8000-00000000000A"),
    ] {
        let (scoped, listing) = (db.tenant(tenant), format!("SELECT id FROM {table}"));
        scoped.entity(table)?.create(json!({})).await?;
        assert_eq!(
            (scoped.entity(table)?.count().await?, raw(&scoped, &listing).await?.len()),
            (1, 1)
        );
        assert!(
            raw(&db, &listing).await?.is_empty()
                && raw(&db.tenant("a\0b"), &listing).await?.is_empty()
        );
    }
    Ok(())
}

async fn a_lifted_policy_is_drift_and_is_put_back(case: Case) -> Outcome {
    let (db, _) = on_one_connection(&case).await?;
    case.sql("ALTER TABLE projects NO FORCE ROW LEVEL SECURITY; ALTER TABLE ds_orders DISABLE ROW LEVEL SECURITY").await?;
    assert_eq!(
        db.schema_drift().await?[0].to_string(),
        "projects: row-level security is not forced, or has no policy"
    );
    assert_eq!(
        (db.migrate().await?.drift, db.ensure_dynamic(orders()).await?.drift),
        (vec![], vec![])
    );
    assert!(case.sql(EVERYTHING).await?.is_empty());
    Ok(())
}

async fn a_migration_sees_every_row_or_fails(case: Case) -> Outcome {
    let directory = tempfile::tempdir()?;
    let migrations = Migrations::new(directory.path());
    let migrate = async |name: &str, field: FieldDecl| {
        let registry =
            Registry::new().with_declared(EntityDecl::new("notes").multi_tenant().fields([field]));
        migrations.diff(&registry)?.write(name)?;
        let db = Db::connect(&case.url, registry).await?;
        migrations.up(&db).await.map(|_| db)
    };
    migrate("first", FieldDecl::text("body"))
        .await?
        .tenant("acme")
        .entity("notes")?
        .upsert("a", json!({}))
        .await?;
    let db = migrate("second", FieldDecl::text("body").required().default("filled")).await?;
    assert_eq!(
        (&db.tenant("acme").entity("notes")?.get("a").await?["body"], db.schema_drift().await?),
        (&json!("filled"), vec![])
    );

    std::fs::write(
        directory.path().join("postgres/0003_mine.sql"),
        "UPDATE notes SET body = 'mine';",
    )?;
    assert_fails!(migrations.up(&db).await, Error::Migration(why) if why.contains("row-level security"));
    Ok(())
}

async fn tables_can_belong_to_another_role(case: Case) -> Outcome {
    let visitor = case.url_as("visitor");
    assert!(Db::connect(&visitor, Registry::new()).await?.ensure_dynamic(orders()).await.is_err());
    let db = Db::connect(Database::url(&visitor).schema_owner(&case.url), registry()?).await?;
    db.migrate().await?;
    db.ensure_dynamic(orders()).await?;

    let db = Db::connect(&visitor, registry()?).await?;
    db.tenant("acme").entity("orders")?.upsert("a", json!({"sku": "A"})).await?;
    db.tickets().upsert(&Id::new(5), NewTicket::new()).await?;
    assert_eq!(brief(&new_events(&db).await?), ["orders.created a v1"]);
    for forbidden in [
        "ALTER TABLE ds_orders NO FORCE ROW LEVEL SECURITY",
        "TRUNCATE ds_orders",
        "DELETE FROM _entigen_entities",
    ] {
        assert!(raw(&db, forbidden).await.is_err(), "{forbidden}");
    }
    Ok(())
}

async fn start_up_warns_a_role_that_bypasses_it(case: Case) -> Outcome {
    for (role, registry, warns) in [
        ("app", registry()?, false),
        ("postgres", registry()?, true),
        ("postgres", Registry::new(), false),
    ] {
        let (db, log) = logged(Db::connect(case.url_as(role), registry)).await;
        assert_eq!(log.contains("bypasses row-level security"), warns, "{log}");
        db?.close().await;
    }
    Ok(())
}
