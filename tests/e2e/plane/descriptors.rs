//! Defining a dynamic entity, and its rows.

use entigen::Json;

use super::prelude::*;

tests!(on_both:
    every_type_round_trips_under_awkward_names,
    a_bad_descriptor_is_refused_and_leaves_nothing,
    only_its_own_table_is_managed,
    rows_are_written_and_read_as_maps,
    tenants_share_ids_and_unique_values_but_no_rows,
    a_default_in_sql_takes_the_trusted_constructor,
    it_can_refer_to_other_entities,
    restarts_and_replicas_pick_it_up,
    an_unreadable_descriptor_stops_nothing_else,
);

async fn every_type_round_trips_under_awkward_names(case: Case) -> Outcome {
    let db = case.db_with(Registry::new()).await?;
    let fields = [
        FieldDecl::text("Order"),
        FieldDecl::int("group"),
        FieldDecl::float("select"),
        FieldDecl::bool("user"),
        FieldDecl::timestamp("when"),
        FieldDecl::json("table"),
        FieldDecl::decimal("price"),
        FieldDecl::date("day"),
        FieldDecl::uuid("token"),
        FieldDecl::enumeration("size", ["S", "NO"]),
        FieldDecl::image("picture"),
    ];
    let entity = EntityDecl::dynamic("Where")
        .table("Where")
        .fields(fields)
        .indices([IndexDecl::new(["Order"]).name("Index")]);
    db.ensure_dynamic(entity.clone()).await?;
    let row = json!({
        "id": "1", "tenant_id": "acme", "version": 1, "Order": "'; --", "group": i64::MAX, "select": 0.1, "user": true,
        "when": "2026-01-02T03:04:05.000006Z", "table": {"a": [1, null]}, "price": "12345678901234567.80", "day": "2026-01-02",
        "token": "0190b6c2-8a3e-7000-8000-000000000000", "size": "NO", "picture": "a.png",
    });
    let rows = db.tenant("acme").entity("Where")?;
    assert_eq!(
        json!([rows.create(&row).await?, rows.get("1").await?, new_events(&db).await?[0].row]),
        json!([row, row, row])
    );
    assert_eq!(db.dynamic_entities().await?, [entity]);
    Ok(())
}

async fn a_bad_descriptor_is_refused_and_leaves_nothing(case: Case) -> Outcome {
    let db = case.db().await?;
    let with = |name: &str| orders().fields([FieldDecl::text(name)]);
    for (entity, words) in [
        (orders().table("ds orders"), "table name `ds orders` may hold only"),
        (orders().table("x\"; DROP TABLE users; --"), "may hold only"),
        (orders().table("t".repeat(64)), "longer than 63 bytes"),
        (orders().table("_entigen_outbox"), "reserved prefix"),
        (EntityDecl::dynamic("my-orders"), "entity name `my-orders` may hold only"),
        (with("1st"), "starts with a digit"),
        (with("id"), "`orders.id` is a structural column"),
        (with("tenant_id"), "structural"),
        (with("Version"), "structural"),
        (with("tenantId"), "both `tenantId` in JSON"),
        (with("sku"), "declared twice"),
        (with("SKU"), "differ only in case"),
        (orders().indices([IndexDecl::new(["colour"])]), "has no field `colour`"),
        (orders().indices([IndexDecl::new(["qty"]).name("a b")]), "index name"),
        (orders().indices([IndexDecl::new(["qty"]).name("ds_orders_sku_idx")]), "both called"),
        (orders().fields([FieldDecl::int("n").default("1; --")]), "must be an integer"),
        (orders().fields([FieldDecl::relation("x_id", "nothing")]), "no entity `nothing`"),
        (orders().tenant_field("org"), "scoped by `tenant_id`"),
        (EntityDecl::new("orders"), "not declared as dynamic"),
    ] {
        assert_fails!(db.ensure_dynamic(entity).await, error @ Error::Schema(_) if error.to_string().contains(words));
    }
    assert_fails!(db.begin().await?.ensure_dynamic(orders()).await, Error::Transaction(_));
    assert!(
        db.dynamic_entities().await?.is_empty()
            && case.sql("SELECT 'x' FROM ds_orders").await.is_err()
    );
    Ok(())
}

async fn only_its_own_table_is_managed(case: Case) -> Outcome {
    let db = with_orders(&case).await?;
    case.sql("CREATE TABLE legacy (id TEXT)").await?;
    for (entity, words) in [
        (EntityDecl::dynamic("posts").table("fresh"), "`posts` is a static entity"),
        (EntityDecl::dynamic("other").table("articles"), "both called `articles`"),
        (EntityDecl::dynamic("other").table("ds_orders"), "both called `ds_orders`"),
        (
            EntityDecl::dynamic("other").table("Legacy"),
            "the table `legacy` exists, and does not belong",
        ),
        (orders().table("legacy"), "cannot move to `legacy`"),
    ] {
        assert_fails!(db.ensure_dynamic(entity).await, error @ Error::Schema(_) if error.to_string().contains(words));
    }
    // The static lane neither makes nor minds dynamic tables.
    case.sql("ALTER TABLE ds_orders ADD COLUMN stray TEXT").await?;
    assert_eq!(db.migrate().await?, Default::default());
    Ok(())
}

async fn rows_are_written_and_read_as_maps(case: Case) -> Outcome {
    #[derive(Debug, PartialEq, serde::Deserialize)]
    struct Order {
        sku: String,
        qty: i64,
        version: i64,
    }
    let orders = with_orders(&case).await?.tenant("acme").entity("orders")?;
    let made = orders.create(json!({"sku": "A1", "version": 9, "colour": "red"})).await?;
    assert_eq!(
        (made["version"].clone(), made["id"].as_str().unwrap().len(), made.get("colour")),
        (json!(1), 36, None)
    );
    orders.create(json!({"id": "b", "sku": "B2", "qty": 3.0, "tenant_id": "acme"})).await?;
    orders.upsert("c", json!({"sku": "C3", "qty": 1})).await?;
    assert_eq!(orders.upsert("c", json!({"qty": 7})).await?["sku"], "C3");

    assert_eq!(
        failures(orders.create(json!({"sku": "", "qty": "x"})).await),
        ["sku: is required", "qty: must be an integer"]
    );
    let forged = json!({"sku": "X", "tenant_id": "globex"});
    for outcome in [
        orders.create(&forged).await,
        orders.update("b", &forged).await,
        orders.upsert("new", &forged).await,
    ] {
        assert_eq!(failures(outcome), ["tenant_id: names another tenant"]);
    }
    if case.backend == Backend::Postgres {
        let long: String = (0..200).map(|_| entigen::Uuid::new_v4().to_string()).collect();
        assert!(
            failures(orders.create(json!({"sku": long})).await)[0]
                .starts_with("sku: may be too long for its index")
        );
    }
    assert_fails!(orders.create(json!({"id": "b", "sku": "X"})).await, Error::Conflict { fields, .. } if fields == ["id"]);

    let skus = |rows: Vec<entigen::Record>| {
        rows.into_iter().map(|row| row["sku"].clone()).collect::<Json>()
    };
    assert_eq!(skus(orders.get_many(["c", "none", "b"]).await?), json!(["C3", "B2"]));
    let some =
        column("qty").is_in([3, 7]).and(column("sku").ilike("b%").or(column("version").gt(1)));
    assert_eq!(
        skus(orders.query().filter(some.clone()).order_by(column("qty").desc()).all().await?),
        json!(["C3", "B2"])
    );
    assert_fails!(
        orders.query().filter(column("qty\" OR 1=1").eq(1)).all().await,
        Error::InvalidQuery(_)
    );
    assert_fails!(
        orders.query().order_by(column("colour").asc()).all().await,
        Error::InvalidQuery(_)
    );

    assert_eq!(orders.get_as::<Order>("c").await?, Order { sku: "C3".into(), qty: 7, version: 2 });
    assert_eq!(orders.query().filter(some).all_as::<Order>().await?.len(), 2);
    assert_fails!(orders.query().all_as::<Order>().await, Error::InvalidQuery(why) if why.contains("does not fit"));
    Ok(())
}

async fn tenants_share_ids_and_unique_values_but_no_rows(case: Case) -> Outcome {
    let db = case.db().await?;
    db.ensure_dynamic(orders().indices([IndexDecl::new(["qty"]).unique()])).await?;
    let [acme, globex] =
        ["acme", "globex"].map(|tenant| db.tenant(tenant).entity("orders").unwrap());
    acme.upsert("order-123", json!({"sku": "A", "qty": 1})).await?;
    assert_fails!(globex.update("order-123", json!({"sku": "G"})).await, Error::NotFound { .. });
    globex.create(json!({"id": "order-123", "sku": "G", "qty": 1})).await?;
    assert_fails!(acme.create(json!({"sku": "A", "qty": 1})).await, Error::Conflict { fields, .. } if fields == ["qty"]);
    globex.delete("order-123").await?;
    assert_eq!(
        json!([acme.get("order-123").await?["sku"], globex.count().await?]),
        json!(["A", 0])
    );
    assert_fails!(db.entity("orders"), Error::Scope { is_about_tenant: true, .. });
    Ok(())
}

async fn a_default_in_sql_takes_the_trusted_constructor(case: Case) -> Outcome {
    let db = with_orders(&case).await?;
    let rows = db.tenant("acme").entity("orders")?;
    rows.upsert("old", json!({"sku": "A"})).await?;
    let more = [
        FieldDecl::text("code").required().trusted_sql_default("upper('a' || 'b')"),
        FieldDecl::text("note").default("upper('a')"),
    ];
    db.ensure_dynamic(orders().fields(more)).await?;
    for row in [rows.get("old").await?, rows.create(json!({"sku": "B"})).await?] {
        assert_eq!([&row["code"], &row["note"]], ["AB", "upper('a')"]);
    }
    Ok(())
}

async fn it_can_refer_to_other_entities(case: Case) -> Outcome {
    let db = case.db().await?;
    let acme = db.tenant("acme");
    let project = acme.projects().create(NewProject::new("p")).await?;
    db.ensure_dynamic(
        orders()
            .fields([FieldDecl::relation("project_id", "projects").on_delete(OnDelete::Cascade)]),
    )
    .await?;
    let values = json!({"sku": "A", "project_id": project.id});
    assert_eq!(
        failures(db.tenant("globex").entity("orders")?.create(&values).await),
        [format!("project_id: {NO_SUCH_ROW}")]
    );
    acme.entity("orders")?.upsert("a", &values).await?;
    assert_eq!(
        acme.entity("orders")?.query().with("project").all().await?[0]["project"]["name"],
        "p"
    );
    acme.projects().delete(&project.id).await?;
    assert_eq!(brief(&new_events(&db).await?), ["orders.created a v1", "orders.deleted a v2"]);

    let unheard =
        orders().fields([FieldDecl::relation("tag_id", "tags").on_delete(OnDelete::Cascade)]);
    assert_fails!(db.ensure_dynamic(unheard).await, error if error.to_string().contains("with no events"));
    Ok(())
}

async fn restarts_and_replicas_pick_it_up(case: Case) -> Outcome {
    let replica = case.db().await?.tenant("acme");
    let db = with_orders(&case).await?;
    db.tenant("acme").entity("orders")?.upsert("a", json!({"sku": "A"})).await?;
    assert_eq!(case.connect([]).await?.tenant("acme").entity("orders")?.count().await?, 1);
    eventually(async || Ok(replica.entity("orders").is_ok())).await?;

    // One that hears nothing still loses no value for a column that is new to it.
    let deaf = Database::url(&case.url).poll_interval(std::time::Duration::MAX);
    let kept = Db::connect(deaf, Registry::new()).await?.tenant("acme").entity("orders")?;
    db.ensure_dynamic(orders().fields([FieldDecl::text("colour")])).await?;
    assert_eq!(kept.update("a", json!({"colour": "red"})).await?["colour"], "red");
    Ok(())
}

async fn an_unreadable_descriptor_stops_nothing_else(case: Case) -> Outcome {
    let db = with_orders(&case).await?;
    db.ensure_dynamic(
        EntityDecl::dynamic("lines").fields([FieldDecl::relation("order_id", "orders")]),
    )
    .await?;
    case.sql(r#"INSERT INTO _entigen_entities VALUES ('newer', 1, '{"warp": 9}', 0), ('clash', 2, '{"table": "tags"}', 0)"#).await?;
    let names: Vec<_> =
        case.db().await?.dynamic_entities().await?.into_iter().map(|entity| entity.name).collect();
    assert_eq!(names, ["lines", "orders"]);
    assert_fails!(db.ensure_dynamic(EntityDecl::dynamic("newer")).await, error if error.to_string().contains("`warp`"));
    Ok(())
}
