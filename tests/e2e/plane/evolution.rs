//! Changing a dynamic entity.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::prelude::*;

pub fn add(suite: &mut Suite) {
    tests!(on_both:
        columns_and_indexes_are_added_once,
        a_refused_change_applies_no_part_of_itself,
        drops_renames_and_new_types_are_reported_and_held_back,
        a_change_made_by_hand_is_then_taken,
        an_owner_that_may_be_null_is_held_back,
        a_reference_added_later_holds_its_row,
        replicas_evolve_it_at_once_under_traffic,
    );
    add(suite);
    suite.on_postgres(
        "plane::evolution::a_long_transaction_holds_up_the_change_alone".into(),
        a_long_transaction_holds_up_the_change_alone,
    );
}

fn orders_with(fields: impl IntoIterator<Item = FieldDecl>) -> EntityDecl {
    EntityDecl::dynamic("orders").table("ds_orders").fields(fields)
}

async fn columns_and_indexes_are_added_once(case: Case) -> Outcome {
    let db = with_orders(&case).await?;
    let rows = db.tenant("acme").entity("orders")?;
    rows.upsert("a", json!({"sku": "A"})).await?;
    let more = [
        FieldDecl::text("note"),
        FieldDecl::text("status").required().default("pending"),
        FieldDecl::timestamp("seen").default("now()"),
    ];
    let grown = orders().fields(more).indices([IndexDecl::new(["sku", "status"]).unique()]);
    let report = db.ensure_dynamic(grown.clone()).await?;
    assert_eq!((report.applied.len(), report.drift), (4, vec![]));
    assert_eq!(db.ensure_dynamic(grown).await?, Default::default());

    let row = rows.get("a").await?;
    assert_eq!(
        json!([row["note"], row["status"], row["seen"].is_string(), row["version"]]),
        json!([null, "pending", true, 1])
    );
    assert_fails!(rows.create(json!({"sku": "A"})).await, Error::Conflict { .. });
    Ok(())
}

async fn a_refused_change_applies_no_part_of_itself(case: Case) -> Outcome {
    let db = with_orders(&case).await?;
    db.tenant("acme")
        .entity("orders")?
        .create_many([json!({"sku": "A"}), json!({"sku": "A"})])
        .await?;
    let grown = || orders().fields([FieldDecl::text("note")]);
    assert_fails!(
        db.ensure_dynamic(grown().fields([FieldDecl::int("weight").required()])).await,
        Error::Migration(why) if why.contains("`ds_orders.weight` is required and has no default, and the table has rows")
    );
    assert_fails!(
        db.ensure_dynamic(grown().indices([IndexDecl::new(["sku"]).unique()])).await,
        Error::Migration(_)
    );
    assert!(case.sql("SELECT ds_orders.note FROM ds_orders").await.is_err());
    assert_eq!(
        (db.dynamic_entities().await?, db.ensure_dynamic(orders()).await?),
        (vec![orders()], Default::default())
    );

    db.tenant("acme").entity("orders")?.query().purge_all().await?;
    assert_eq!(
        db.ensure_dynamic(orders().fields([FieldDecl::int("weight").required()])).await?.drift,
        []
    );
    Ok(())
}

async fn drops_renames_and_new_types_are_reported_and_held_back(case: Case) -> Outcome {
    let db = case.db().await?;
    db.ensure_dynamic(
        orders().owner_field("buyer").fields([FieldDecl::enumeration("size", ["S", "M"])]),
    )
    .await?;
    let rows = db.tenant("acme").owner("alice").entity("orders")?;
    let before =
        rows.upsert("a", json!({"sku": "A", "qty": 3, "meta": {"a": 1}, "size": "M"})).await?;

    let fields = [
        FieldDecl::text("code").required(),
        FieldDecl::text("qty"),
        FieldDecl::enumeration("size", ["S"]),
        FieldDecl::text("note"),
    ];
    let report = db.ensure_dynamic(orders_with(fields).rename("sku", "code")).await?;
    let changes: Vec<_> =
        report.drift.iter().map(|drift| drift.message.split(", which").next().unwrap()).collect();
    assert_eq!(
        changes,
        [
            "column `sku` would be renamed to `code`",
            "column `qty` would change from int to text",
            "column `meta` would be dropped",
            "column `size` would change from enum [S M] to enum [S]",
            "rows would no longer be scoped by `buyer`",
            "index `ds_orders_sku_idx` would be dropped",
        ]
    );
    let mut after = rows.get("a").await?;
    assert_eq!((report.applied.len(), after.remove("note"), after), (1, Some(json!(null)), before));
    assert_eq!(db.tenant("acme").owner("bob").entity("orders")?.count().await?, 0);
    Ok(())
}

async fn a_change_made_by_hand_is_then_taken(case: Case) -> Outcome {
    let db = Db::connect(Database::url(&case.url).max_connections(1), Registry::new()).await?;
    db.ensure_dynamic(orders()).await?;
    let rows = db.tenant("acme").entity("orders")?;
    let exercise = async |qty: entigen::Json| {
        rows.create(json!({"sku": "A", "qty": qty})).await?;
        let found = rows
            .query()
            .filter(column("qty").eq(entigen::Value::from_json(qty.clone())))
            .all()
            .await?;
        assert_eq!(found[0]["qty"], qty);
        Outcome::Ok(())
    };
    exercise(json!(5)).await?;

    // The statements that the pool's one connection has prepared are now of the wrong types.
    case.sql(match case.backend {
        Backend::Sqlite => {
            "ALTER TABLE ds_orders DROP COLUMN qty; ALTER TABLE ds_orders ADD COLUMN qty TEXT"
        }
        _ => "ALTER TABLE ds_orders ALTER COLUMN qty TYPE TEXT",
    })
    .await?;
    let mut retyped = orders();
    retyped.fields[1] = FieldDecl::text("qty");
    assert_eq!(db.ensure_dynamic(retyped).await?, Default::default());
    exercise(json!("8 bytes!")).await?;

    case.sql("DROP INDEX ds_orders_sku_idx; ALTER TABLE ds_orders DROP COLUMN meta; ALTER TABLE ds_orders RENAME COLUMN sku TO code").await?;
    let changed = orders_with([FieldDecl::text("code").required(), FieldDecl::text("qty")]);
    assert_eq!(db.ensure_dynamic(changed.clone()).await?, Default::default());
    assert_eq!(
        (db.dynamic_entities().await?, &rows.query().all().await?[0]["code"]),
        (vec![changed], &json!("A"))
    );
    Ok(())
}

async fn replicas_evolve_it_at_once_under_traffic(case: Case) -> Outcome {
    let url = case.url.clone();
    let replicas = race(4, move |_| {
        let url = url.clone();
        async move {
            let db = Db::connect(url, Registry::new()).await?;
            db.ensure_dynamic(orders()).await.map(|report| (db, report.applied.is_empty()))
        }
    })
    .await?;
    assert_eq!(replicas.iter().filter(|(_, found_it)| *found_it).count(), 3);

    let (rows, is_done) =
        (replicas[0].0.tenant("acme").entity("orders")?, Arc::new(AtomicBool::new(false)));
    let traffic = race(3, |_| {
        let (rows, is_done) = (rows.clone(), is_done.clone());
        async move {
            let mut written = 0;
            while written == 0 || !is_done.load(Ordering::SeqCst) {
                let id = rows.create(json!({"sku": "A"})).await?["id"].as_str().unwrap().to_owned();
                rows.update(&id, json!({"qty": 1})).await?;
                written += rows.query().filter(column("id").eq(id)).all().await?.len() as u64;
            }
            Ok(written)
        }
    });
    let changes = async {
        let added = race(8, |nth| {
            let db = replicas[nth % 4].0.clone();
            async move {
                db.ensure_dynamic(
                    orders().fields([FieldDecl::int(format!("n{nth}")).default(nth as i64)]),
                )
                .await
            }
        })
        .await;
        is_done.store(true, Ordering::SeqCst);
        added
    };
    let (written, added) = tokio::join!(traffic, changes);
    assert_eq!((rows.count().await?, added?.len()), (written?.iter().sum(), 8));
    assert_eq!(replicas[1].0.dynamic_entities().await?[0].fields.len(), 11);
    Ok(())
}

async fn a_long_transaction_holds_up_the_change_alone(case: Case) -> Outcome {
    const WAITING: &str =
        "SELECT 'x' FROM pg_locks WHERE NOT granted AND relation = 'ds_orders'::regclass";
    let db = with_orders(&case).await?;
    let (tx, grown) =
        (db.tenant("acme").begin().await?, orders().fields([FieldDecl::text("note")]));
    tx.entity("orders")?.create(json!({"sku": "A"})).await?;

    let hasty =
        Db::connect(Database::url(&case.url).timeout(Duration::from_secs(2)), Registry::new())
            .await?;
    assert_fails!(hasty.ensure_dynamic(grown.clone()).await, Error::Unavailable(why) if why.contains("stayed locked"));
    let (report, meanwhile) = tokio::join!(db.ensure_dynamic(grown), async {
        eventually(async || Ok(!case.sql(WAITING).await?.is_empty())).await?;
        assert_eq!(db.tenant("acme").entity("orders")?.count().await?, 0);
        Outcome::Ok(tx.commit().await?)
    });
    assert_eq!(report?.applied.len(), 1);
    meanwhile
}

async fn an_owner_that_may_be_null_is_held_back(case: Case) -> Outcome {
    let (db, shared) = (case.db().await?, orders_with([FieldDecl::text("by")]));
    db.ensure_dynamic(shared.clone()).await?;
    db.tenant("acme").entity("orders")?.create(json!({})).await?;
    let report = db.ensure_dynamic(shared.owner_field("by")).await?;
    assert!(
        report.drift.iter().any(|drift| drift.message.contains("may have no owner")),
        "{report:?}"
    );
    assert_eq!(db.tenant("acme").owner("ann").entity("orders")?.query().count().await?, 1);
    Ok(())
}

async fn a_reference_added_later_holds_its_row(case: Case) -> Outcome {
    let db = with_orders(&case).await?;
    db.ensure_dynamic(EntityDecl::dynamic("lines")).await?;
    db.ensure_dynamic(
        EntityDecl::dynamic("lines").fields([FieldDecl::relation("order_id", "orders")]),
    )
    .await?;
    let (orders, lines) = (db.tenant("acme").entity("orders")?, db.tenant("acme").entity("lines")?);
    orders.upsert("a", json!({"sku": "A"})).await?;
    lines.upsert("b", json!({"order_id": "a"})).await?;
    assert_fails!(orders.delete("a").await, Error::Referenced { .. });
    lines.delete("b").await?;
    Ok(orders.delete("a").await?)
}
