use entigen::Seed;

use super::prelude::*;

pub fn add(suite: &mut Suite) {
    tests!(on_both:
        each_kind_of_seed_runs_once,
        a_failing_seed_leaves_nothing_and_runs_again,
        rows_may_come_before_those_they_refer_to,
        a_reference_that_matches_nothing_stops_the_seed,
        scoped_rows_go_to_the_owner_and_tenant_they_name,
        made_up_rows_follow_rules_and_weights,
        made_up_values_stay_unique_across_seeds,
        tracing_tells_each_step,
    );
    add(suite);
    suite.once(
        "runtime::seeds::a_misconfigured_seed_is_refused".into(),
        a_misconfigured_seed_is_refused,
    );
}

fn rows(entity: &str, rows: &[&[(&str, &str)]]) -> Seed {
    let row = |cells: &&[(&str, &str)]| {
        cells.iter().fold(SeedRow::new(), |row, (name, value)| row.set(name, *value))
    };
    SeedDecl::new(entity).rows(rows.iter().map(row)).into()
}

fn seeded(seeds: impl IntoIterator<Item = Seed>) -> entigen::Result<Registry> {
    let mut registry = registry()?;
    for seed in seeds {
        registry.seed(seed)?;
    }
    Ok(registry)
}

async fn each_kind_of_seed_runs_once(case: Case) -> Outcome {
    let db = case
        .db_with(seeded([
            rows("tags", &[&[("id", "given"), ("name", "first")]]),
            Seed::function("more tags", |db| async move {
                db.tags().create(NewTag::new("second")).await.map(drop)
            }),
            rows("tags", &[&[("name", "third")]]),
            Seed::file(
                "samples",
                "samples.json",
                "\u{feff}[{\"decimal\": 12345678901234567.89, \"relation\": \"@tags.name=first\"}]",
            ),
            rows("tickets", &[&[("id", "41")], &[]]),
        ])?)
        .await?;
    let names = ["tags", "more tags", "tags#2", "samples.json", "tickets"];
    assert_eq!(db.seed().await?.ran, names);
    let sample = db.samples().query().first().await?.unwrap();
    assert_eq!(
        (sample.decimal, sample.relation),
        (Some(parse("12345678901234567.89")), Some(Id::new("given")))
    );
    assert!(db.tickets().exists(&Id::new(42)).await?);

    db.samples().query().purge_all().await?;
    assert_eq!(db.seed().await?.skipped, names);
    assert_eq!((db.tags().count().await?, db.samples().count().await?), (3, 0));
    Ok(())
}

async fn a_failing_seed_leaves_nothing_and_runs_again(case: Case) -> Outcome {
    let seeds = |second| {
        seeded([
            rows("users", &[&[("name", "Ann")]]),
            rows("tags", &[&[("name", "a")], &[("name", second)]]),
            rows("tickets", &[&[]]),
        ])
    };
    let error = case.db_with(seeds("a")?).await?.seed().await.unwrap_err();
    assert_eq!(
        error.to_string(),
        "seed `tags` failed at row 2: another row of `tags` has the same `name`"
    );
    assert_eq!(
        case.sql("SELECT name FROM _entigen_seeds UNION ALL SELECT name FROM tags").await?,
        ["users"]
    );
    assert_eq!(case.db_with(seeds("b")?).await?.seed().await?.ran, ["tags", "tickets"]);

    let failing = Seed::function("half", |db| async move {
        db.tags().create(NewTag::new("half")).await?;
        Err(Error::other("out of ideas"))
    });
    let db = case.db_with(seeded([failing])?).await?;
    assert_fails!(db.seed().await, Error::Seed { name, cause, .. } if name == "half" && cause.to_string() == "out of ideas");
    assert_eq!(db.tags().count().await?, 2);
    Ok(())
}

async fn rows_may_come_before_those_they_refer_to(case: Case) -> Outcome {
    let db = case
        .db_with(seeded([
            rows(
                "categories",
                &[
                    &[("name", "leaf"), ("parent_id", "@categories.name=branch")],
                    &[("name", "branch"), ("parent_id", "root")],
                    &[("name", "root"), ("id", "root"), ("parent_id", "root")],
                ],
            ),
            rows("profiles", &[&[("user_id", "@users.name=a=b.c"), ("bio", "@someone.else=text")]]),
            rows("users", &[&[("id", "ann"), ("name", "a=b.c"), ("avatar_id", "face")]]),
            rows("images", &[&[("id", "face"), ("user_id", "ann")]]),
        ])?)
        .await?;
    db.seed().await?;
    let family = "SELECT c.name || '<' || p.name FROM categories c JOIN categories p ON p.id = c.parent_id ORDER BY 1";
    assert_eq!(case.sql(family).await?, ["branch<root", "leaf<branch", "root<root"]);
    let circle = "SELECT bio || avatar_id || i.user_id FROM profiles p JOIN users u ON u.id = p.user_id JOIN images i ON i.id = avatar_id";
    assert_eq!(case.sql(circle).await?, ["@someone.else=textfaceann"]);
    Ok(())
}

async fn a_reference_that_matches_nothing_stops_the_seed(case: Case) -> Outcome {
    let db = case
        .db_with(seeded([rows("images", &[&[], &[("user_id", "@users.name=Nobody")]])])?)
        .await?;
    let error = db.seed().await.unwrap_err().to_string();
    assert!(
        error.starts_with("seed `images` failed at row 2")
            && error.contains("`@users.name=Nobody`"),
        "{error}"
    );
    assert_eq!(db.images().count().await?, 0);
    Ok(())
}

async fn scoped_rows_go_to_the_owner_and_tenant_they_name(case: Case) -> Outcome {
    let mut registry = seeded([
        rows("users", &[&[("id", "u1"), ("name", "Admin"), ("email", "admin@example.com")]]),
        rows(
            "posts",
            &[&[("title", "same")], &[("title", "same"), ("user_id", "@users.name=Admin")]],
        ),
        rows("comments", &[&[("body", "x"), ("post_id", "@posts.title=same"), ("user_id", "u1")]]),
        rows("notes", &[&[("text", "x"), ("org", "acme")]]),
        rows("todos", &[&[]]),
    ])?;
    let todos = EntityDecl::new("todos")
        .owner_field("user_id")
        .fields([FieldDecl::relation("user_id", "users")]);
    registry.declare(todos)?.seed_owner("admin@example.com");
    case.db_with(registry).await?.seed().await?;
    assert_eq!(
        case.sql("SELECT user_id FROM articles ORDER BY id").await?,
        ["admin@example.com", "u1"]
    );
    assert_eq!(
        case.sql("SELECT a.user_id FROM comments JOIN articles a ON a.id = post_id").await?,
        ["u1"]
    );
    assert_eq!(
        case.sql_across_tenants("SELECT org || ' ' || written_by FROM notes").await?,
        ["acme admin@example.com"]
    );
    assert_eq!(case.sql("SELECT user_id FROM todos").await?, ["u1"]);
    Ok(())
}

async fn made_up_rows_follow_rules_and_weights(case: Case) -> Outcome {
    let mut registry = seeded(
        [
            SeedDecl::new("messages").count(7),
            SeedDecl::new("users").count(3),
            SeedDecl::new("rules").count(40),
            SeedDecl::new("samples").count(5),
            SeedDecl::new("posts").count(10).weights("status", [("draft", 1), ("published", 2)]),
        ]
        .map(Seed::from),
    )?;
    registry.seed_owner("alice");
    let db = case.db_with(registry).await?;
    db.seed().await?;
    let users = case.sql("SELECT name || ' ' || email FROM users ORDER BY id").await?;
    assert_eq!(
        users,
        [
            "Users 1 users-1@example.com",
            "Users 2 users-2@example.com",
            "Users 3 users-3@example.com"
        ]
    );
    assert_eq!(case.sql("SELECT DISTINCT sender_id FROM messages").await?.len(), 3);
    assert_eq!(
        db.rules()
            .query()
            .filter(Rule::COUNT.between(1, 5).and(Rule::RATIO.between(0, 1)))
            .count()
            .await?,
        40
    );
    assert_eq!(
        db.samples()
            .query()
            .filter(Sample::INT.between(10, 99).and(Sample::DATE.is_null()))
            .count()
            .await?,
        5
    );
    assert_eq!(
        db.owner("alice")
            .posts()
            .query()
            .filter(Post::STATUS.eq(PostStatus::Published))
            .count()
            .await?,
        7
    );
    Ok(())
}

async fn made_up_values_stay_unique_across_seeds(case: Case) -> Outcome {
    let fields =
        [FieldDecl::string("sku").required().unique().max(3), FieldDecl::int("rank").unique()];
    let mut registry = Registry::new().with_declared(EntityDecl::new("parts").fields(fields));
    registry.seed(SeedDecl::new("parts").count(20))?.seed(SeedDecl::new("parts").count(20))?;
    let db = case.db_with(registry).await?;
    db.seed().await?;
    assert_eq!(db.entity("parts")?.count().await?, 40);
    Ok(())
}

async fn tracing_tells_each_step(case: Case) -> Outcome {
    let failing = Seed::function("bad", |_| async { Err(Error::other("no")) });
    let db = case.db_with(seeded([rows("tickets", &[&[]]), failing])?).await?;
    let ((), text) = crate::harness::logged(async {
        assert!(db.seed().await.is_err() && db.seed().await.is_err())
    })
    .await;
    let events = text.lines().filter_map(|line| Some(line.split_once("entigen::seed: seed ")?.1));
    let events: Vec<String> = events
        .map(|event| event.split(' ').take(2).collect::<Vec<_>>().join(" ").replace("seed=", ""))
        .collect();
    let expected = r#"ledger read, start "tickets", done "tickets", start "bad", failed "bad", ledger read, skip "tickets", start "bad", failed "bad""#;
    assert_eq!(events.join(", "), expected);
    assert!(text.contains("elapsed="));
    Ok(())
}

fn a_misconfigured_seed_is_refused() -> Outcome {
    let function = |name| Seed::function(name, |_| async { Ok(()) });
    for (seeds, cause) in [
        (vec![Seed::file("tags", "", r#"[{"name": "a"}]"#)], "needs a path"),
        (vec![Seed::file("tags", "tags.json", "")], "has no rows"),
        (vec![Seed::file("tags", "tags.json", "[]")], "has no rows"),
        (vec![Seed::file("tags", "tags.json", r#"{"name": "a"}"#)], "is not a JSON list of maps"),
        (vec![Seed::file("tags", "tags.json", r#"[{"nmae": "a"}]"#)], "did you mean `name`"),
        (vec![Seed::file("tag", "tags.json", "[{}]")], "no entity `tag`"),
        (vec![rows("posts", &[&[("title", "x")]])], "no value for `user_id`"),
        (vec![rows("projects", &[&[("name", "x")]])], "no value for `tenant_id`"),
        (vec![function(" ")], "needs a name"),
        (vec![function("tickets"), rows("tickets", &[])], "two seeds are called `tickets`"),
    ] {
        let error = seeded(seeds).and_then(|registry| registry.check()).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    Ok(())
}
