use super::prelude::*;

tests!(on_both:
    every_failing_field_is_reported,
    bounds_are_inclusive_and_count_characters,
    every_type_refuses_the_wrong_kind_of_value,
    a_dangling_reference_names_its_field,
    a_default_stays_text_in_sql,
);

async fn every_failing_field_is_reported(case: Case) -> Outcome {
    let rules = case.db().await?.rules();
    let broken = NewRule::new("x")
        .count(6)
        .ratio(f64::NAN)
        .price(Decimal::ZERO)
        .picture("javascript:alert(1)")
        .quote("\0");
    assert_eq!(
        failures(rules.create(broken).await),
        [
            "code: must be at least 2 characters",
            "count: must be at most 5",
            "ratio: must be a number",
            "price: must be at least 0.01",
            "picture: unsafe URL or path",
            "quote: must not contain a NUL character",
        ]
    );
    assert_eq!(rules.count().await?, 0);

    let rule = rules.create(NewRule::new("ok")).await?;
    let patch = RulePatch::new().code("xx").count(0);
    assert_eq!(
        failures(rules.update(&rule.id, patch).await),
        ["code: must match pattern \"^[^x]+$\"", "count: must be at least 1"]
    );
    assert_eq!(rules.get(&rule.id).await?, rule);
    Ok(())
}

async fn bounds_are_inclusive_and_count_characters(case: Case) -> Outcome {
    let rules = case.db().await?.rules();
    rules.create(NewRule::new("😀😀😀😀").count(5).ratio(1.0).price(parse("0.01"))).await?;
    assert_eq!(
        failures(rules.create(NewRule::new("😀😀😀😀😀")).await),
        ["code: must be at most 4 characters"]
    );
    assert_eq!(failures(rules.create(NewRule::new("")).await), ["code: is required"]);
    Ok(())
}

async fn every_type_refuses_the_wrong_kind_of_value(case: Case) -> Outcome {
    let samples = case.db().await?.entity("samples")?;
    let wrong = json!({
        "string": 1, "int": 1.5, "float": "x", "decimal": true, "bool": "yes", "enum": "no", "uuid": "1234",
        "timestamp": "2026-01-01", "date": "2026-02-30", "json": "\0", "relation": 7, "file": "../x",
    });
    assert_eq!(
        failures(samples.create(wrong).await),
        [
            "string: must be a string",
            "int: must be an integer",
            "float: must be a number",
            "decimal: must be a decimal string",
            "bool: must be a boolean",
            "enum: must be one of [NO on A+ A- ]",
            "uuid: must be a valid UUID",
            "timestamp: must be a valid RFC 3339 timestamp",
            "date: must be a valid date (YYYY-MM-DD)",
            "json: must not contain a NUL character",
            "relation: must be a string",
            "file: unsafe URL or path",
        ]
    );
    let row = samples
        .create(json!({"int": "9007199254740993", "decimal": 79.99, "bool": 1, "json": "[1]"}))
        .await?;
    assert_eq!(
        json!([row["int"], row["decimal"], row["bool"], row["json"]]),
        json!([9007199254740993_i64, "79.99", true, "[1]"])
    );
    Ok(())
}

async fn a_dangling_reference_names_its_field(case: Case) -> Outcome {
    let db = case.db().await?;
    let ann = db.users().create(NewUser::new("Ann")).await?;
    let (dangling, expected) =
        (NewMessage::new(&ann.id, Id::new("nobody")), [format!("recipient_id: {NO_SUCH_ROW}")]);
    assert_eq!(failures(db.messages().create(dangling.clone()).await), expected);
    let message = db.messages().create(NewMessage::new(&ann.id, &ann.id)).await?;
    let patch = MessagePatch::new().sender_id(&ann.id).recipient_id(Id::new("nobody"));
    assert_eq!(failures(db.messages().update(&message.id, patch).await), expected);

    let tx = db.begin().await?;
    assert_eq!(failures(tx.messages().create(dangling).await), expected);
    Ok(tx.commit().await?)
}

async fn a_default_stays_text_in_sql(case: Case) -> Outcome {
    let rules = case.db().await?.rules();
    rules.create(NewRule::new("ok")).await?;
    case.sql("INSERT INTO rules (id, code) VALUES ('raw', 'ok')").await?;
    assert_eq!(case.sql("SELECT DISTINCT quote FROM rules").await?, [r#"it's a \ "default"); --"#]);
    Ok(())
}
