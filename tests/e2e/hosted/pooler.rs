//! What is special to PgBouncer. The rest of the suite runs through it too.

use std::time::Duration;

use entigen_tests::PgBouncer;

use super::prelude::*;
use crate::harness::TRANSACTION_MODE;

tests!(on_postgres:
    a_mixed_load_gets_right_answers_in_transaction_mode,
    a_mixed_load_gets_right_answers_with_stock_settings,
    a_mixed_load_gets_right_answers_on_the_apps_own_pool,
    only_a_direct_connection_keeps_statements,
    nothing_is_left_on_the_poolers_sessions,
    settings_in_the_url_hold_behind_a_pooler,
    other_replicas_changes_arrive_by_polling,
    a_migration_cannot_leave_a_setting_on_the_poolers_sessions,
    recovery_gets_past_more_stale_sessions_than_the_pool_has,
);

/// Seven clients get real rows, list two tables and delete ids that never existed, while tenants write.
async fn mixed_load(db: Db) -> Outcome {
    db.migrate().await?;
    let tags = db.tags().create_many((0..50).map(|nth| NewTag::new(format!("tag {nth}")))).await?;
    db.tickets().create_many(vec![NewTicket::new().subject("ticket"); 7]).await?;
    race(7, |client| {
        let db = db.clone();
        let tags = tags.clone();
        async move {
            let tenant = db.tenant(client);
            for (round, tag) in tags.iter().enumerate() {
                assert_eq!(&db.tags().get(&tag.id).await?, tag);
                assert_fails!(db.tags().delete(&Id::new("never")).await, Error::NotFound { .. });
                let tickets = db.tickets().query().all().await?;
                assert!(tickets.iter().all(|ticket| ticket.subject.as_deref() == Some("ticket")));
                assert_eq!((tickets.len(), db.tags().query().all().await?.len()), (7, 50));
                tenant.projects().create(NewProject::new(client.to_string())).await?;
                let projects = tenant.projects().query().all().await?;
                assert!(projects.iter().all(|project| project.name == client.to_string()));
                assert_eq!(projects.len(), round + 1);
            }
            Ok(())
        }
    })
    .await?;
    assert_eq!(db.tags().count().await?, 50);
    db.close().await;
    Ok(())
}

async fn a_mixed_load_gets_right_answers_in_transaction_mode(case: Case) -> Outcome {
    let pooler =
        PgBouncer::start(&case.url, &format!("{TRANSACTION_MODE}\ndefault_pool_size = 2"))?;
    let url = pooler.url_for(&case.url);
    for url in [format!("{url}&statement-cache-capacity=0"), url] {
        mixed_load(Db::connect(url, registry()?).await?).await?;
        case.sql("TRUNCATE tags, tickets, projects CASCADE").await?;
    }
    Ok(())
}

async fn a_mixed_load_gets_right_answers_with_stock_settings(case: Case) -> Outcome {
    for (mode, parameter) in [("session", ""), ("session", "&pooler=false"), ("transaction", "")] {
        let pooler = PgBouncer::start(&case.url, &format!("pool_mode = {mode}"))?;
        mixed_load(Db::connect(pooler.url_for(&case.url) + parameter, registry()?).await?).await?;
        case.sql("TRUNCATE tags, tickets, projects CASCADE").await?;
    }
    Ok(())
}

async fn a_mixed_load_gets_right_answers_on_the_apps_own_pool(case: Case) -> Outcome {
    let pooler =
        PgBouncer::start(&case.url, &format!("{TRANSACTION_MODE}\ndefault_pool_size = 2"))?;
    for capacity in [0, 100] {
        let url = format!("{}&statement-cache-capacity={capacity}", pooler.url_for(&case.url));
        mixed_load(Db::connect(sqlx::PgPool::connect(&url).await?, registry()?).await?).await?;
        case.sql("TRUNCATE tags, tickets, projects CASCADE").await?;
    }
    Ok(())
}

async fn shown(db: &Db, query: &'static str) -> Result<String, Failed> {
    let tx = db.begin().await?;
    let text = sqlx::query_scalar(query).fetch_one(&mut *tx.raw_postgres().await?).await?;
    Ok(text)
}

async fn only_a_direct_connection_keeps_statements(case: Case) -> Outcome {
    const KEPT: &str =
        "SELECT count(*)::text FROM pg_prepared_statements WHERE statement LIKE '%\"tag' || 's\"%'";
    case.db().await?;
    let pooler = PgBouncer::start(&case.url, "pool_mode = session")?;
    let pooled = pooler.url_for(&case.url);
    let own_pool =
        sqlx::postgres::PgPoolOptions::new().max_connections(1).connect(&case.url).await?;
    for (database, kept) in [
        (Database::url(&case.url), "1"),
        (Database::from(own_pool), "1"),
        (Database::url(&case.url).pooler(true), "0"),
        (Database::url(&pooled), "0"),
        (Database::url(&pooled).pooler(false), "1"),
    ] {
        let db = Db::connect(database.max_connections(1), registry()?).await?;
        db.tags().count().await?;
        assert_eq!(shown(&db, KEPT).await?, kept);
        db.close().await;
    }
    Ok(())
}

async fn nothing_is_left_on_the_poolers_sessions(case: Case) -> Outcome {
    const STATE: &str = "
        SELECT concat_ws(' ', (SELECT count(*) FROM pg_prepared_statements), (SELECT count(*) FROM pg_listening_channels()),
            (SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()),
            current_setting('search_path'), current_setting('lock_timeout'), nullif(current_setting('app.tenant_id', true), ''))";
    let settings = format!("{TRANSACTION_MODE}\ndefault_pool_size = 1\nmin_pool_size = 0");
    let pooler = PgBouncer::start(&case.url, &settings)?;
    let pooled = Case { url: pooler.url_for(&case.url), backend: case.backend };
    let db = Db::connect(format!("{}&schema=shop", pooled.url), registry()?).await?;
    db.migrate().await?;
    db.ensure_dynamic(orders()).await?;
    db.tenant("acme").entity("orders")?.create(json!({"sku": "A"})).await?;
    db.tenant("acme").invoices().create(NewInvoice::new()).await?;
    assert_eq!(db.tenant("acme").invoices().count().await?, 1);
    assert_eq!(pooled.sql(STATE).await?, ["0 0 0 \"$user\", public 0"]);
    Ok(())
}

async fn settings_in_the_url_hold_behind_a_pooler(case: Case) -> Outcome {
    for settings in [TRANSACTION_MODE, "pool_mode = transaction"] {
        let pooler = PgBouncer::start(&case.url, settings)?;
        let url = pooler.url_for(&case.url) + "&options=-c%20statement_timeout%3D77s";
        let db = Db::connect(url, Registry::new()).await?;
        assert_eq!(shown(&db, "SELECT current_setting('statement_timeout')").await?, "77s");

        let url = pooler.url_for(&case.url) + "&options[default_transaction_read_only]=on";
        let refusal = Db::connect(url, registry()?).await?.migrate().await.unwrap_err();
        assert!(refusal.to_string().contains("read-only transaction"), "{refusal}");
    }
    Ok(())
}

async fn other_replicas_changes_arrive_by_polling(case: Case) -> Outcome {
    let pooler = PgBouncer::start(&case.url, TRANSACTION_MODE)?;
    let things = || {
        let attributes = FieldDecl::json("attributes").extensible();
        Registry::new().with_declared(EntityDecl::new("things").multi_tenant().fields([attributes]))
    };
    let writer = case.db_with(things()).await?;
    let database =
        Database::url(pooler.url_for(&case.url)).registry_ttl(Duration::from_secs(86_400));
    let reader = Db::connect(database, things()).await?;
    let by_volts = async || {
        let query = reader.tenant("acme").entity("things")?.query();
        query.filter(Filter::rsql("attributes.volts==12")?).all().await
    };
    let registry = writer.tenant("acme").entity("things")?.extensible_fields();
    registry.store(json!({"attributes": [{"key": "volts", "type": "int"}]})).await?;
    by_volts().await?;

    registry.store(json!({"attributes": []})).await?;
    eventually(async || Ok(by_volts().await.is_err())).await?;
    writer.ensure_dynamic(orders()).await?;
    eventually(async || Ok(reader.tenant("acme").entity("orders").is_ok())).await
}

async fn a_migration_cannot_leave_a_setting_on_the_poolers_sessions(case: Case) -> Outcome {
    let pooler = PgBouncer::start(&case.url, TRANSACTION_MODE)?;
    let directory = tempfile::tempdir()?;
    std::fs::create_dir(directory.path().join("postgres"))?;
    let script =
        "-- no-transaction\nSET statement_timeout = '9s'; BEGIN; CREATE TABLE mine (); COMMIT;";
    std::fs::write(directory.path().join("postgres/0001_mine.sql"), script)?;
    let migrations = entigen::migrate::Migrations::new(directory.path());

    let db = Db::connect(pooler.url_for(&case.url), Registry::new()).await?;
    assert_fails!(migrations.up(&db).await, Error::Migration(why) if why.contains("connect directly"));
    let in_schema =
        Db::connect(pooler.url_for(&case.url) + "&schema=shop", Registry::new()).await?;
    assert_fails!(migrations.up(&in_schema).await, Error::Migration(why) if why.contains("the URL's schema"));
    assert_eq!(migrations.up(&Db::connect(&case.url, Registry::new()).await?).await?, [1]);
    Ok(())
}

async fn recovery_gets_past_more_stale_sessions_than_the_pool_has(case: Case) -> Outcome {
    case.db().await?.close().await;
    set_default(&case, "default_transaction_read_only = on").await?;
    let pooler = PgBouncer::start(&case.url, "pool_mode = transaction")?;
    let url = pooler.url_for(&case.url);
    let reader = Db::connect(Database::url(&url).max_connections(12), registry()?).await?;
    let open = futures_util::future::try_join_all((0..12).map(|_| reader.begin())).await?;
    for tx in open {
        tx.commit().await?;
    }

    alter_database(&case, "default_transaction_read_only = off").await?;
    let db = Db::connect(Database::url(&url).max_connections(1), registry()?).await?;
    db.tags().create(NewTag::new("first")).await?;
    assert_eq!(db.tags().count().await?, 1);
    Ok(())
}
