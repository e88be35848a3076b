//! Naming a bag's keys in a query.

use super::prelude::*;

tests!(on_both:
    keys_are_named_by_type_and_in_rsql,
    keys_work_through_relations_and_in_bulk_writes,
    a_key_is_refused_where_it_does_not_fit,
    what_raw_sql_put_in_a_bag_fails_no_query,
    a_versioned_migration_keeps_a_bag_working,
);

fn definitions() -> Json {
    json!([
        {"key": "warrantyMonths", "type": "int"},
        {"key": "voltage", "type": "decimal"},
        {"key": "colour", "type": "text", "sortable": false},
        {"key": "note", "type": "text", "filterable": false},
        {"key": "extra", "type": "json"},
    ])
}

async fn stocked(case: &Case) -> Result<(Db, Products), libtest_mimic::Failed> {
    let (db, products) = defined(case, definitions()).await?;
    let product = |(name, months, volts, colour)| {
        with(json!({"warrantyMonths": months, "voltage": volts, "colour": colour})).name(name)
    };
    products
        .create_many(
            [("a", 6, "230", "Red"), ("b", 12, "9.5", "100% wool"), ("c", 24, "12", "it's")]
                .map(product),
        )
        .await?;
    products.create(with(json!({"extra": [1]})).name("d")).await?;
    Ok((db, products))
}

async fn names(query: entigen::Query<Product, ByTenant>) -> entigen::Result<String> {
    Ok(query.all().await?.into_iter().filter_map(|product| product.name).collect())
}

async fn keys_are_named_by_type_and_in_rsql(case: Case) -> Outcome {
    let (_, products) = stocked(&case).await?;
    let (months, voltage) = (
        Product::ATTRIBUTES.key::<i64>("warrantyMonths"),
        Product::ATTRIBUTES.key::<Decimal>("voltage"),
    );
    assert_eq!(
        names(products.query().filter(months.gte(12)).order_by(voltage.desc())).await?,
        "cb"
    );
    for (rsql, sort, expected) in [
        ("attributes.warrantyMonths=ge=12", "-attributes.voltage", "cb"),
        (
            "attributes.voltage >= 9.50 and (name==a or attributes.warrantyMonths<24)",
            "attributes.voltage",
            "ba",
        ),
        ("attributes.voltage=between=(10,230)", "", "ac"),
        ("attributes.warrantyMonths=out=(6,24)", "", "b"),
        ("attributes.colour=contains='%'", "", "b"),
        ("attributes.colour=starts=rE,attributes.colour=='it\\'s'", "-name", "ca"),
        ("attributes.colour=like=r%", "", ""),
        ("attributes.extra=null=false", "", "d"),
        ("name!=x", "-attributes.warrantyMonths", "dcba"),
    ] {
        assert_eq!(
            names(products.query().filter(Filter::rsql(rsql)?).sort(sort)).await?,
            expected,
            "{rsql}"
        );
    }
    Ok(())
}

async fn keys_work_through_relations_and_in_bulk_writes(case: Case) -> Outcome {
    let (_, products) = stocked(&case).await?;
    let (all, months) =
        (products.query().all().await?, Product::ATTRIBUTES.key::<i64>("warrantyMonths"));
    products.update(&all[0].id, ProductPatch::new().successor_id(&all[2].id)).await?;
    let lasting = Product::SUCCESSOR.filter(months.gt(12));
    assert_eq!(names(products.query().has(lasting.clone())).await?, "a");
    assert_eq!(
        names(products.query().filter(Filter::rsql("successor.attributes.voltage==12")?)).await?,
        "a"
    );
    assert!(products.query().with(lasting).all().await?[0].1.is_some());

    assert_eq!(
        products
            .query()
            .filter(months.lt(24))
            .update_all(ProductPatch::new().attributes(json!({"note": "n"})))
            .await?,
        2
    );
    assert_eq!(
        products.query().filter(months.eq(12)).stream().next().await.unwrap()?.attributes.unwrap()
            ["voltage"],
        "9.5"
    );
    assert_eq!(products.query().filter(months.is_null()).delete_all().await?, 1);
    Ok(())
}

async fn a_key_is_refused_where_it_does_not_fit(case: Case) -> Outcome {
    let (db, products) = stocked(&case).await?;
    for (rsql, sort, words) in [
        ("attributes.warrantymonths==1", "", "did you mean `warrantyMonths`"),
        ("attributes.warrantyMonths==x", "", "must be an integer"),
        ("attributes.voltage=like=1", "", "is not text"),
        ("attributes.colour=gt=a", "", "has no ranges"),
        ("attributes.note==x", "", "is not filterable"),
        ("attributes.extra==1", "", "only be tested for null"),
        ("plain.any==1", "", "no relation `plain`"),
        ("name==a", "attributes.colour", "is not sortable"),
        ("name==a", "attributes.extra", "has no order"),
        // Text may come from outside, even to a typed repository.
        ("cost_code==1", "", "has no field `cost_code`"),
        ("successor.cost_code==1", "", "has no field `cost_code`"),
        ("name==a", "cost_code", "has no field `cost_code`"),
    ] {
        assert_fails!(products.query().filter(Filter::rsql(rsql)?).sort(sort).all().await, Error::InvalidQuery(why) if why.contains(words));
    }
    let theirs = db.tenant("globex").products().query().sort("attributes.voltage").all().await;
    assert_fails!(theirs, Error::InvalidQuery(why) if why.ends_with("none is declared"));
    assert_eq!(Filter::<Product>::rsql("name==a;(stock").unwrap_err().position, 15);
    Ok(())
}

async fn what_raw_sql_put_in_a_bag_fails_no_query(case: Case) -> Outcome {
    let (_, products) = stocked(&case).await?;
    products.extensible_fields().apply_indexes().await?;
    for junk in [r#"{"warrantyMonths": "x", "voltage": [], "colour": 1e400}"#, "[1]", "7"] {
        case.sql_across_tenants(&format!(
            "UPDATE products SET attributes = '{junk}' WHERE name = 'a'"
        ))
        .await?;
        let any = Filter::rsql(
            "attributes.warrantyMonths>0,attributes.voltage>0,attributes.colour=contains=1",
        )?;
        assert_eq!(names(products.query().filter(any).sort("attributes.voltage")).await?, "bc");
    }
    Ok(())
}

async fn a_versioned_migration_keeps_a_bag_working(case: Case) -> Outcome {
    let directory = tempfile::tempdir()?;
    let migrations = entigen::migrate::Migrations::new(directory.path());
    let parts = |field: FieldDecl| EntityDecl::new("parts").fields([field]);
    for (nth, entity) in [
        parts(FieldDecl::json("old").extensible()),
        parts(FieldDecl::json("new").extensible()).rename("old", "new"),
        parts(FieldDecl::json("new")),
        parts(FieldDecl::json("new").extensible()).table("pieces"),
        parts(FieldDecl::text("new")).table("pieces"),
    ]
    .into_iter()
    .enumerate()
    {
        let (bag, registry) = (entity.fields[0].clone(), Registry::new().with_declared(entity));
        migrations.diff(&registry)?.write(&format!("step {nth}"))?;
        let db = Db::connect(&case.url, registry).await?;
        migrations.up(&db).await?;
        assert_eq!(db.schema_drift().await?, []);
        if bag.extensible {
            let (parts, name) = (db.entity("parts")?, &bag.name);
            parts.extensible_fields().store(json!({name: [{"key": "n", "type": "int"}]})).await?;
            parts.first_or_create(Filter::all([]), json!({name: {"n": 1}})).await?;
            assert_eq!(parts.extensible_fields().apply_indexes().await?.errors, []);
            assert_eq!(parts.query().filter(column(format!("{name}.n")).eq(1)).count().await?, 1);
        }
    }
    Ok(())
}
