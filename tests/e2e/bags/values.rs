//! What goes into a bag.

use super::prelude::*;

tests!(on_both:
    values_are_normalised,
    every_broken_rule_is_reported_at_once,
    a_patch_merges_and_checks_only_what_it_sends,
    racing_writers_of_different_keys_all_win,
    every_way_of_writing_is_checked,
    a_dynamic_entity_has_bags_too,
);

async fn values_are_normalised(case: Case) -> Outcome {
    let cases = [
        ("int", json!(3.0), json!(3)),
        ("float", json!(2), json!(2.0)),
        ("decimal", json!(12.5), json!("12.5")),
        ("numeric", json!("1.50e1"), json!("15.0")),
        (
            "uuid",
            json!("0190B6C2-8A3E-7000-8000-00000000000A"),
            json!("0190b6c2-8a3e-7000-8000-00000000000a"),
        ),
        ("timestamptz", json!("2026-03-01T01:00:00+02:00"), json!("2026-02-28T23:00:00.000000Z")),
        ("time", json!("09:05"), json!("09:05:00.000000")),
        ("json", json!({"a": [null, "1"]}), json!({"a": [null, "1"]})),
        ("JSONB", json!("1"), json!("1")),
        ("text", json!(""), json!("")),
    ];
    let name = |kind: &str| format!("Größe_{kind}-2");
    let (_, products) = defined(
        &case,
        cases.iter().map(|(kind, ..)| json!({"key": name(kind), "type": kind})).collect(),
    )
    .await?;
    let made = products
        .create(
            with(cases.iter().map(|(kind, given, _)| (name(kind), given.clone())).collect())
                .plain(json!({"any": 3.0})),
        )
        .await?;
    assert_eq!(
        made.attributes,
        Some(cases.iter().map(|(kind, _, stored)| (name(kind), stored.clone())).collect())
    );
    assert_eq!((&made.plain, &products.get(&made.id).await?), (&Some(json!({"any": 3.0})), &made));
    assert_eq!(
        products.query().filter(Product::ATTRIBUTES.key::<i64>(&name("int")).eq(3)).count().await?,
        1
    );
    Ok(())
}

async fn every_broken_rule_is_reported_at_once(case: Case) -> Outcome {
    let cases = [
        (json!({"type": "text", "required": true}), json!(null), "is required"),
        (json!({"type": "int"}), json!("12"), "must be an integer"),
        (json!({"type": "int"}), json!(1.5), "must be an integer"),
        (json!({"type": "bigint"}), json!(u64::MAX), "must be an integer"),
        (json!({"type": "float"}), json!("1"), "must be a number"),
        (json!({"type": "bool"}), json!(1), "must be a boolean"),
        (json!({"type": "text"}), json!(1), "must be a string"),
        (json!({"type": "date"}), json!("2026-02-30"), "must be a valid date (YYYY-MM-DD)"),
        (json!({"type": "time"}), json!("25:00"), "must be a time of day (HH:MM:SS)"),
        (json!({"type": "uuid"}), json!("x"), "must be a valid UUID"),
        (json!({"type": "int", "min": 1}), json!(0), "must be at least 1"),
        (json!({"type": "decimal", "max": 9.5}), json!("10"), "must be at most 9.5"),
        (json!({"type": "text", "minLength": 2}), json!("é"), "must be at least 2 characters"),
        (json!({"type": "text", "maxLength": 1}), json!("ab"), "must be at most 1 characters"),
        (json!({"type": "text", "pattern": "^a"}), json!("ba"), "must match pattern \"^a\""),
        (
            json!({"type": "decimal", "allowed": [1, "2.0"]}),
            json!(3),
            "must be one of [\"1\",\"2.0\"]",
        ),
        (json!({"type": "text"}), json!("x".repeat(65_537)), "is over the limit of 64 KiB"),
    ];
    let (mut definitions, mut bag, mut expected) = (Vec::new(), json!({"unknown": 1}), Vec::new());
    for (nth, (mut definition, value, rule)) in cases.into_iter().enumerate() {
        let key = format!("k{nth:02}");
        (definition["key"], bag[&key]) = (json!(key), value);
        definitions.push(definition);
        expected.push(format!("attributes.{key}: {rule}"));
    }
    expected.extend([
        "attributes.unknown: is not a defined field".to_owned(),
        format!("successor_id: {NO_SUCH_ROW}"),
    ]);
    let (db, products) = defined(&case, definitions.into()).await?;
    assert_eq!(failures(products.create(with(bag).successor_id(Id::new("none"))).await), expected);

    assert_eq!(failures(products.create(NewProduct::new()).await), ["attributes.k00: is required"]);
    assert_eq!(
        failures(products.create(with(json!([1]))).await),
        ["attributes: must be an object"]
    );
    let crowded = (0..501).map(|nth| (nth.to_string(), 1)).collect();
    assert_eq!(
        failures(products.create(with(crowded)).await),
        ["attributes: is over the limit of 500 keys"]
    );
    let globex = db.tenant("globex").products();
    assert_eq!(
        failures(globex.create(with(json!({"k00": "x"}))).await),
        ["attributes.k00: is not a defined field"]
    );
    assert_eq!(
        (globex.create(NewProduct::new()).await?.attributes, products.count().await?),
        (None, 0)
    );
    Ok(())
}

async fn a_patch_merges_and_checks_only_what_it_sends(case: Case) -> Outcome {
    let definitions = json!([{"key": "a", "type": "int", "required": true}, {"key": "b", "type": "int"}, {"key": "c", "type": "json"}]);
    let (_, products) = defined(&case, definitions).await?;
    let id = products.create(with(json!({"a": 1, "b": 2, "c": {"x": 1}}))).await?.id;
    let patch = async |bag: Json| {
        products
            .update(&id, ProductPatch::new().attributes(bag))
            .await
            .map(|product| product.attributes.unwrap())
    };
    assert_eq!(
        patch(json!({"b": null, "c": {"y": null}})).await?,
        json!({"a": 1, "c": {"y": null}})
    );
    assert_eq!(patch(json!({})).await?, json!({"a": 1, "c": {"y": null}}));
    assert_eq!(
        failures(patch(json!({"a": null, "b": "x"})).await),
        ["attributes.a: is required", "attributes.b: must be an integer"]
    );
    assert_eq!(
        failures(products.update(&id, ProductPatch::new().clear_attributes()).await),
        ["attributes.a: is required"]
    );
    assert_eq!(
        products.update_many([(&id, ProductPatch::new().name("n"))]).await?[0]
            .attributes
            .as_ref()
            .unwrap()["a"],
        1
    );

    // A struct stands for the whole row.
    assert_eq!(
        products.upsert(&id, with(json!({"a": 5}))).await?.attributes,
        Some(json!({"a": 5}))
    );
    assert_eq!(
        failures(products.upsert(&id, with(json!({"b": 5}))).await),
        ["attributes.a: is required"]
    );
    Ok(())
}

async fn racing_writers_of_different_keys_all_win(case: Case) -> Outcome {
    let (_, products) = defined(
        &case,
        (0..12).map(|nth| json!({"key": format!("k{nth}"), "type": "int"})).collect(),
    )
    .await?;
    let id = products.create(NewProduct::new()).await?.id;
    race(12, |nth| {
        let (products, id) = (products.clone(), id.clone());
        async move {
            products
                .update(&id, ProductPatch::new().attributes(json!({format!("k{nth}"): nth})))
                .await
        }
    })
    .await?;
    assert_eq!(
        products.get(&id).await?.attributes,
        Some((0..12).map(|nth| (format!("k{nth}"), nth)).collect())
    );
    Ok(())
}

async fn every_way_of_writing_is_checked(case: Case) -> Outcome {
    let mut registry = registry()?;
    let define = async |db: Db| {
        db.tenant("acme")
            .products()
            .extensible_fields()
            .store(keys(json!([{"key": "n", "type": "int"}])))
            .await
            .map(drop)
    };
    let seed = |name: &str, bag: Json| {
        SeedDecl::new("products")
            .name(name)
            .rows([SeedRow::new().set("tenant_id", "acme").set("attributes", bag)])
    };
    registry
        .seed(entigen::Seed::function("fields", define))?
        .seed(seed("good", json!({"n": 1.0})))?
        .seed(seed("bad", json!({"n": "x"})))?;
    registry.hooks::<Product>().before_update(async |_, _, patch| {
        Ok(if patch.name == Change::Keep { patch } else { patch.attributes(json!({"n": "x"})) })
    });
    let db = case.db_with(registry).await?;
    assert_fails!(db.seed().await, error if error.to_string().contains("`bad` failed at row 1: validation failed: `attributes.n`"));

    let (products, by_name, bad) =
        (db.tenant("acme").products(), db.tenant("acme").entity("products")?, json!({"n": "x"}));
    let (seeded, rule) =
        (products.query().all().await?.remove(0), "attributes.n: must be an integer");
    assert_eq!(seeded.attributes, Some(json!({"n": 1})));
    assert_eq!(
        failures(products.create_many([with(json!({})), with(bad.clone())]).await),
        [format!("1.{rule}")]
    );
    assert_eq!(
        failures(products.query().update_all(ProductPatch::new().attributes(bad.clone())).await),
        [rule]
    );
    assert_eq!(
        failures(products.update(&seeded.id, ProductPatch::new().name("through the hook")).await),
        [rule]
    );
    for id in [seeded.id.as_str(), "new"] {
        assert_eq!(
            failures(by_name.clone().privileged().upsert(id, keys(bad.clone())).await),
            [rule]
        );
    }
    let fields = products.extensible_fields();
    assert_eq!(
        [
            failures(fields.validate_new(keys(bad.clone())).await),
            failures(fields.validate_changes(keys(bad)).await)
        ],
        [[rule]; 2]
    );
    Ok(fields.validate_changes(keys(json!({"n": null}))).await?)
}

async fn a_dynamic_entity_has_bags_too(case: Case) -> Outcome {
    let db = case.db_with(Registry::new()).await?;
    db.ensure_dynamic(EntityDecl::dynamic("parts").fields([FieldDecl::json("specs")])).await?;
    let parts = db.tenant("acme").entity("parts")?;
    parts
        .create_many([
            json!({"id": "a", "specs": {"volts": 5}}),
            json!({"id": "list", "specs": [1]}),
        ])
        .await?;
    assert_fails!(parts.extensible_fields().load().await, Error::InvalidQuery(why) if why.contains("no extensible field"));

    assert_eq!(
        db.ensure_dynamic(
            EntityDecl::dynamic("parts").fields([FieldDecl::json("specs").extensible()])
        )
        .await?
        .drift,
        []
    );
    parts
        .extensible_fields()
        .store(json!({"specs": [{"key": "volts", "type": "int"}, {"key": "amps", "type": "int"}]}))
        .await?;
    let row = parts.upsert("a", json!({"specs": {"amps": 2}})).await?;
    assert_eq!(json!([row["specs"], row["version"]]), json!([{"amps": 2, "volts": 5}, 2]));
    assert_eq!(parts.query().filter(column("specs.volts").gt(4)).all().await?, [row]);
    assert!(
        failures(parts.update("list", json!({"specs": {"amps": 1}})).await)[0]
            .ends_with("clear it first")
    );
    Ok(())
}
