//! Storing definitions.

use std::time::Duration;

use entigen::extensible::KeyType;

use super::prelude::*;

pub fn add(suite: &mut Suite) {
    tests!(on_both:
        it_is_stored_versioned_and_deleted_for_one_tenant,
        every_unsound_definition_is_reported,
        a_change_that_rows_would_break_is_refused_with_their_count,
        values_outlive_their_definition,
        no_row_slips_in_beside_a_change,
        the_cache_is_evicted_by_a_commit_and_by_time,
    );
    add(suite);
    // Notifications do not come through a pooler.
    suite.direct_only(|suite| {
        tests!(on_postgres: other_replicas_evict_at_once);
        add(suite);
    });
}

fn one(kind: &str) -> Json {
    json!([{"key": "n", "type": kind}])
}

async fn it_is_stored_versioned_and_deleted_for_one_tenant(case: Case) -> Outcome {
    let written = json!([{"key": "warrantyMonths", "type": "INTEGER", "sortable": false}]);
    let (db, products) = defined(&case, written.clone()).await?;
    let (fields, others) =
        (products.extensible_fields(), db.tenant("globex").products().extensible_fields());
    let loaded = fields.load().await?;
    let parsed: Vec<_> = loaded
        .keys("attributes")
        .map(|key| (key.key.as_str(), key.kind, key.filterable, key.sortable))
        .collect();
    assert_eq!(
        (parsed, loaded.version()),
        (vec![("warrantyMonths", KeyType::Int, true, false)], 1)
    );
    assert_eq!(
        (fields.load_raw().await?, others.load_raw().await?, others.delete().await?),
        (Some(keys(written)), None, false)
    );

    assert_fails!(
        fields.store_if_version(0, json!({})).await,
        Error::VersionConflict { actual: 1, .. }
    );
    fields.validate(keys(one("int"))).await?;
    assert_eq!(fields.store_if_version(1, json!({})).await?.version(), 2);
    assert_eq!(
        (fields.delete().await?, fields.delete().await?, fields.load_raw().await?),
        (true, false, None)
    );
    assert_eq!(
        [
            fields.store(json!({})).await?.version(),
            others.store_if_version(0, json!({})).await?.version()
        ],
        [4, 1]
    );
    Ok(())
}

async fn every_unsound_definition_is_reported(case: Case) -> Outcome {
    let fields = defined(&case, one("int")).await?.1.extensible_fields();
    let cases = [
        (
            json!({"key": "a", "type": "itn"}),
            "attributes.a: is not a definition: unknown type `itn` (did you mean `int`?)",
        ),
        (json!({"key": "b", "type": "x.y); --"}), "unknown type"),
        (json!({"key": "c'\"", "type": "int"}), "must be a key of"),
        (json!({"key": "d.e", "type": "int"}), "must be a key of"),
        (json!({"key": "", "type": "int"}), "must be a key of"),
        (json!({"type": "int"}), "attributes[5]: is not a definition: missing field `key`"),
        (json!({"key": "f", "type": "int", "requried": true}), "unknown field `requried`"),
        (json!({"key": "g", "type": "int", "min": 2, "max": 1}), "`min` is above its `max`"),
        (json!({"key": "h", "type": "text", "pattern": "("}), "not a regular expression"),
        (json!({"key": "i", "type": "text", "min": 1}), "are for numbers"),
        (json!({"key": "j", "type": "int", "maxLength": 1}), "are for text"),
        (
            json!({"key": "k", "type": "int", "allowed": ["x"]}),
            "allows \"x\", which must be an integer",
        ),
    ];
    let found = failures(
        fields.store(keys(cases.iter().map(|(definition, _)| definition.clone()).collect())).await,
    );
    assert!(
        found.len() == cases.len()
            && found.iter().zip(&cases).all(|(found, (_, words))| found.contains(words)),
        "{found:#?}"
    );
    for (document, words) in [
        (json!([]), "must be an object"),
        (json!({"plain": []}), "plain: is not an extensible field"),
        (keys(json!({})), "must be a list"),
        (keys(json!([one("int")[0], one("text")[0]])), "attributes.n: is defined twice"),
        (keys(vec![one("int")[0].clone(); 501].into()), "limit of 500"),
    ] {
        assert!(failures(fields.store(document).await)[0].contains(words), "{words}");
    }
    assert_eq!(fields.load().await?.version(), 1);
    Ok(())
}

async fn a_change_that_rows_would_break_is_refused_with_their_count(case: Case) -> Outcome {
    let (db, products) = defined(&case, one("int")).await?;
    let made = products
        .create_many((0..600).map(|n| with(json!({"n": n}))).chain([NewProduct::new()]))
        .await?;
    products.delete(&made[599].id).await?;
    db.tenant("globex").products().create(NewProduct::new()).await?;
    let fields = products.extensible_fields();
    for (definition, expected) in [
        (
            json!({"key": "n", "type": "int", "max": 596}),
            "3 stored rows, where it must be at most 596",
        ),
        (
            json!({"key": "n", "type": "int", "required": true}),
            "1 stored row, where it is required",
        ),
        (
            json!({"key": "n", "type": "date"}),
            "600 stored rows, where it must be a valid date (YYYY-MM-DD)",
        ),
        (
            json!({"key": "n", "type": "decimal"}),
            "600 stored rows, where it is not stored in the form that this type has",
        ),
    ] {
        let (document, expected) =
            (keys(json!([definition])), [format!("attributes.n: would be broken by {expected}")]);
        assert_eq!(
            [failures(fields.validate(&document).await), failures(fields.store(&document).await)],
            [expected.clone(), expected]
        );
    }
    assert_eq!(fields.store(keys(one("float"))).await?.version(), 2);
    assert_eq!(
        products.query().filter(Filter::rsql("attributes.n<1.5,attributes.n==7")?).count().await?,
        3
    );
    Ok(())
}

async fn values_outlive_their_definition(case: Case) -> Outcome {
    let (_, products) = defined(&case, one("int")).await?;
    let (id, fields) =
        (products.create(with(json!({"n": 1}))).await?.id, products.extensible_fields());
    fields.delete().await?;
    let patch = async |n: Json| {
        products
            .update(&id, ProductPatch::new().attributes(json!({"n": n})))
            .await
            .map(|product| product.attributes)
    };
    assert_eq!(patch(json!(1)).await?, Some(json!({"n": 1})));
    assert_eq!(failures(patch(json!(2)).await), ["attributes.n: is not a defined field"]);
    assert!(fields.store(keys(one("text"))).await.is_err());
    assert_eq!(patch(json!(null)).await?, Some(json!({})));
    Ok(fields.store(keys(one("text"))).await.map(drop)?)
}

async fn no_row_slips_in_beside_a_change(case: Case) -> Outcome {
    let (_, products) = defined(&case, one("int")).await?;
    let other_replica = case.db().await?.tenant("acme").products();
    let fields = products.extensible_fields();
    for _ in 0..20 {
        let (written, changed) = tokio::join!(
            other_replica.create(with(json!({"n": 1}))),
            fields.store(keys(one("text")))
        );
        assert!(written.is_ok() != changed.is_ok(), "{written:?} {changed:?}");
        products.query().purge_all().await?;
        fields.store(keys(one("int"))).await?;
    }
    Ok(())
}

async fn the_cache_is_evicted_by_a_commit_and_by_time(case: Case) -> Outcome {
    let (db, products) = defined(&case, one("int")).await?;
    let kind = async |products: &Products| {
        Ok::<_, Error>(
            products.extensible_fields().load().await?.keys("attributes").next().unwrap().kind,
        )
    };
    for (commits, expected) in [(false, KeyType::Int), (true, KeyType::Text)] {
        let tx = db.tenant("acme").begin().await?;
        tx.products().extensible_fields().store(keys(one("text"))).await?;
        assert_eq!(
            [kind(&tx.products()).await?, kind(&products).await?],
            [KeyType::Text, KeyType::Int]
        );
        if commits {
            tx.commit().await?
        } else {
            tx.rollback().await?
        }
        assert_eq!(kind(&products).await?, expected);
    }

    let forgetful =
        Db::connect(Database::url(&case.url).registry_ttl(Duration::from_millis(20)), registry()?)
            .await?
            .tenant("acme")
            .products();
    assert_eq!(kind(&forgetful).await?, KeyType::Text);
    case.sql(&format!(
        "UPDATE _entigen_fields SET stamp = 'by hand', document = '{}'",
        keys(one("bool"))
    ))
    .await?;
    eventually(async || Ok(kind(&forgetful).await? == KeyType::Bool)).await?;
    if case.backend == Backend::Sqlite {
        assert_eq!(kind(&products).await?, KeyType::Text);
    }
    Ok(())
}

async fn other_replicas_evict_at_once(case: Case) -> Outcome {
    let (_, products) = defined(&case, one("int")).await?;
    let never = Database::url(&case.url).registry_ttl(Duration::MAX).poll_interval(Duration::MAX);
    let replica =
        Db::connect(never, registry()?).await?.tenant("acme").products().extensible_fields();
    for version in 1..4 {
        eventually(async || Ok(replica.load().await?.version() == version)).await?;
        products.extensible_fields().store(keys(one("int"))).await?;
    }
    Ok(())
}
