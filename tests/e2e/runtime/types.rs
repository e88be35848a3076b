use super::prelude::*;

tests!(on_both:
    every_type_round_trips,
    decimals_are_exact_and_compare_as_numbers,
    timestamps_have_one_form_from_every_writer,
    a_stored_value_that_does_not_fit_is_named,
    json_leaves_out_hidden_fields_both_ways,
    debug_leaves_out_hidden_values,
);

async fn every_type_round_trips(case: Case) -> Outcome {
    let db = case.db().await?;
    let tag = db.tags().create(NewTag::new("t")).await?;
    let full = NewSample::new()
        .string("'\"\\ 😀")
        .text("007")
        .int(i64::MIN)
        .float(0.1 + 0.2)
        .decimal(parse("-0.0000000000000000000000000001"))
        .bool(true)
        .r#enum(SampleEnum::AMinus)
        .uuid(entigen::Uuid::max())
        .timestamp(parse("2026-03-01T12:00:00.123456789+05:30"))
        .date(parse("0001-01-01"))
        .json(json!({"snake_key": [1, 2.5, null, {"b": "é"}], "big": u64::MAX}))
        .relation(tag.id)
        .image("https://example.com/a.png")
        .file("uploads/a.pdf");
    let odd = [json!("text"), json!(12), json!(false)]
        .map(|json| NewSample::new().json(json).r#enum(SampleEnum::Empty));
    let mut created = vec![db.samples().create(full.clone()).await?];
    created.extend(
        db.samples()
            .create_many([full, NewSample::new().clear_timestamp()].into_iter().chain(odd))
            .await?,
    );
    assert_eq!(created[0].timestamp, Some(parse("2026-03-01T06:30:00.123456Z")));
    assert_eq!(db.samples().query().all().await?, created);
    assert_eq!(serde_json::from_str::<Vec<Sample>>(&serde_json::to_string(&created)?)?, created);

    // What a map gives out, it takes back.
    let by_name = db.entity("samples")?;
    let copy = by_name.create(by_name.get(&created[0].id).await?).await?;
    let copy = db.samples().get(&Id::new(copy["id"].as_str().unwrap())).await?;
    let Sample { id, created_at, updated_at, .. } = created[0].clone();
    assert_eq!(Sample { id, created_at, updated_at, ..copy }, created[0]);
    assert_eq!(
        SampleEnum::ALL.iter().map(SampleEnum::as_str).collect::<Vec<_>>(),
        ["NO", "on", "A+", "A-", ""]
    );
    Ok(())
}

async fn decimals_are_exact_and_compare_as_numbers(case: Case) -> Outcome {
    let samples = case.db().await?.samples();
    let written =
        ["12345678901234567.89", "9.5", "10", "19.90", "0.00", "-79228162514264337593543950335"];
    samples.create_many(written.map(|text| NewSample::new().decimal(parse(text)))).await?;
    let read = async |filter| {
        let rows =
            samples.query().filter(filter).order_by(Sample::DECIMAL.asc()).all().await.unwrap();
        rows.iter().map(|row| row.decimal.unwrap().to_string()).collect::<Vec<_>>()
    };
    assert_eq!(read(Filter::all([])).await, [written[5], "0.00", "9.5", "10", "19.90", written[0]]);
    assert_eq!(
        read(Sample::DECIMAL.between(9, parse::<Decimal>("19.9"))).await,
        ["9.5", "10", "19.90"]
    );
    assert_eq!(read(Sample::DECIMAL.eq(parse::<Decimal>("12345678901234567.88"))).await, [""; 0]);
    Ok(())
}

async fn timestamps_have_one_form_from_every_writer(case: Case) -> Outcome {
    let db = case.db().await?;
    let by_name = db.entity("samples")?;
    by_name.create(json!({"string": "defaulted"})).await?;
    case.sql("INSERT INTO samples (id, string) VALUES ('raw', 'defaulted in SQL')").await?;
    by_name.create(json!({"string": "fraction", "timestamp": "2020-01-01T00:00:00.5Z"})).await?;
    by_name.create(json!({"string": "offset", "timestamp": "2020-01-01T01:00:00+02:00"})).await?;
    by_name.create(json!({"string": "whole", "timestamp": "2020-01-01T00:00:00Z"})).await?;

    let (mut names, mut cursor) = (Vec::new(), None);
    for _ in 0..5 {
        let page =
            db.samples().query().order_by(Sample::TIMESTAMP.asc()).after(cursor).page(1).await?;
        names.extend(page.items[0].string.clone());
        cursor = page.next;
    }
    // The database's clock is coarser than ours, so the last two may come either way round.
    names[3..].sort();
    assert_eq!(names, ["offset", "whole", "fraction", "defaulted", "defaulted in SQL"]);
    if case.backend == Backend::Sqlite {
        let stored = case
            .sql("SELECT timestamp FROM samples UNION ALL SELECT created_at FROM samples")
            .await?;
        assert!(
            stored
                .iter()
                .all(|text| text.len() == 27 && text.ends_with('Z') && &text[10..11] == "T"),
            "{stored:?}"
        );
    }
    Ok(())
}

async fn a_stored_value_that_does_not_fit_is_named(case: Case) -> Outcome {
    let samples = case.db().await?.samples();
    let misfits = match case.backend {
        Backend::Sqlite => {
            [("int", "ten"), ("timestamp", "soon"), ("date", "31.12."), ("decimal", "1,5")]
        }
        _ => [("uuid", "x"), ("timestamp", "infinity"), ("date", "-infinity"), ("decimal", "NaN")],
    };
    for (name, value) in misfits.into_iter().chain([("enum", "retired")]) {
        case.sql(&format!(r#"INSERT INTO samples (id, "{name}") VALUES ('{name}', '{value}')"#))
            .await?;
        assert_fails!(samples.get(&Id::new(name)).await, Error::Decode { field, .. } if field == name);
    }
    Ok(())
}

async fn json_leaves_out_hidden_fields_both_ways(case: Case) -> Outcome {
    let users = case.db().await?.users();
    let body = json!({"name": "Ann", "passwordHash": "x", "password_hash": "x", "karma": 99, "id": "x", "avatarId": null});
    assert_eq!(serde_json::from_value::<NewUser>(body)?, NewUser::new("Ann"));
    let refusal = serde_json::from_value::<NewUser>(json!({"email": 5})).unwrap_err();
    assert_eq!(
        refusal.to_string(),
        "validation failed: `email` must be a string; `name` is required"
    );

    let ann = users.create(NewUser::new("Ann").password_hash("secret").karma(3)).await?;
    assert_eq!(users.query().filter(User::PASSWORD_HASH.eq("secret")).count().await?, 1);
    let as_json = serde_json::to_value(&ann)?;
    assert_eq!(
        (as_json.get("password_hash"), &as_json["karma"], &as_json["email"]),
        (None, &json!(3), &json!(null))
    );
    let patch = UserPatch { motto: Change::Clear, ..UserPatch::new().name("A") };
    assert_eq!(serde_json::to_value(patch)?, json!({"name": "A", "motto": null}));
    Ok(())
}

async fn debug_leaves_out_hidden_values(case: Case) -> Outcome {
    let users = case.db().await?.users();
    let (events, heard) = std::sync::mpsc::channel();
    let _subscription =
        users.subscribe(move |event| events.send(format!("{event:#?}")).unwrap())?;
    let new = NewUser::new("Ann").password_hash("secret");
    let patch = UserPatch::new().name("Ann").password_hash("secret");
    let ann = users.create(new.clone()).await?;
    for shown in [format!("{new:?}"), format!("{patch:?}"), format!("{ann:?}"), heard.try_recv()?] {
        assert!(shown.contains("\"Ann\"") && shown.contains("password_hash: <hidden>"), "{shown}");
        assert!(!shown.contains("secret"), "{shown}");
    }
    Ok(())
}
