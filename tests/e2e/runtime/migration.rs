use super::prelude::*;

tests!(on_both:
    a_second_migration_finds_nothing_to_do,
    tables_may_refer_to_each_other,
    new_columns_and_indexes_keep_the_rows,
    what_adding_cannot_mend_is_reported_and_left,
    a_refused_migration_changes_nothing,
    long_names_stay_apart,
    replicas_migrate_and_seed_one_empty_database,
    warm_statements_survive_a_changed_table,
    a_newer_storage_format_is_refused,
    an_unmigrated_column_is_an_error_and_not_its_own_name,
);

fn items(fields: impl IntoIterator<Item = FieldDecl>) -> EntityDecl {
    EntityDecl::new("items").timestamps(false).fields(fields)
}

async fn with_one_item(case: &Case) -> entigen::Result<Db> {
    let db = case.connect([items([FieldDecl::string("name")])]).await?;
    db.migrate().await?;
    db.entity("items")?.upsert("old", json!({"name": "kept"})).await?;
    Ok(db)
}

async fn a_second_migration_finds_nothing_to_do(case: Case) -> Outcome {
    let db = Db::connect(&case.url, registry()?).await?;
    assert!(
        db.schema_drift()
            .await?
            .iter()
            .any(|drift| drift.to_string() == "articles: the table is missing")
    );
    let first = db.migrate().await?;
    let created = |table: &str| {
        first
            .applied
            .iter()
            .position(|sql| sql.starts_with(&format!("CREATE TABLE \"{table}\"")))
            .unwrap()
    };
    assert!(created("users") < created("articles") && created("articles") < created("comments"));
    assert_eq!(first.drift, []);
    assert_eq!(db.migrate().await?, Default::default());
    Ok(())
}

async fn tables_may_refer_to_each_other(case: Case) -> Outcome {
    let db = case.db().await?;
    let ann = db.users().create(NewUser::new("Ann")).await?;
    let image = db.images().create(NewImage::new().user_id(&ann.id)).await?;
    db.users().update(&ann.id, UserPatch::new().avatar_id(image.id)).await?;
    for sql in ["UPDATE users SET avatar_id = 'nope'", "UPDATE images SET user_id = 'nope'"] {
        assert!(
            case.sql(sql)
                .await
                .unwrap_err()
                .as_database_error()
                .unwrap()
                .is_foreign_key_violation()
        );
    }
    Ok(())
}

async fn new_columns_and_indexes_keep_the_rows(case: Case) -> Outcome {
    with_one_item(&case).await?;
    let grown = items([
        FieldDecl::string("name").unique(),
        FieldDecl::decimal("price").required().default("9.90"),
        FieldDecl::bool("active").default(true),
        FieldDecl::json("extra").default(json!({"a": 1})),
        FieldDecl::relation("shelf_id", "shelves"),
    ]);
    let db =
        case.connect([grown.timestamps(true).soft_delete(), EntityDecl::new("shelves")]).await?;
    assert_eq!(db.migrate().await?.drift, []);
    let items = db.entity("items")?;
    let old = items.get("old").await?;
    assert_eq!(
        json!([old["name"], old["price"], old["active"], old["extra"], old["shelf_id"]]),
        json!(["kept", "9.90", true, {"a": 1}, null])
    );
    assert!(old["created_at"].is_string());
    assert_fails!(items.create(json!({"name": "kept"})).await, Error::Conflict { .. });
    assert_eq!(
        failures(items.create(json!({"shelf_id": "nope"})).await),
        [format!("shelf_id: {NO_SUCH_ROW}")]
    );
    Ok(())
}

async fn what_adding_cannot_mend_is_reported_and_left(case: Case) -> Outcome {
    let before = items([
        FieldDecl::string("name"),
        FieldDecl::string("code").unique(),
        FieldDecl::string("size"),
    ]);
    case.connect([before]).await?.migrate().await?;
    let after = items([FieldDecl::string("code").required(), FieldDecl::date("size")]);
    let report = case.connect([after]).await?.migrate().await?;
    assert_eq!(report.applied, [""; 0]);
    assert_eq!(
        report.drift.iter().map(|drift| drift.message.as_str()).collect::<Vec<_>>(),
        [
            "column `code` allows null, but is required",
            "column `size` is TEXT, not DATE",
            "column `name` is not declared",
            "unique index `items__code__key` is not declared",
        ]
    );
    Ok(())
}

async fn a_refused_migration_changes_nothing(case: Case) -> Outcome {
    let db = with_one_item(&case).await?;
    db.entity("items")?.create(json!({"name": "kept"})).await?;
    let name = || FieldDecl::string("name");
    for (changed, cause) in [
        (
            items([name(), FieldDecl::int("count").required()]),
            "`items.count` is required and has no default",
        ),
        (items([name()]).owner_field("user_id"), "`items.user_id` is required"),
        (items([name()]).multi_tenant(), "changes the primary key"),
        (items([FieldDecl::string("title")]).rename("name", "title"), "to be renamed"),
        (items([name().unique(), FieldDecl::int("count")]), "items__name__key"),
    ] {
        let attempt = case.connect([changed, EntityDecl::new("added")]).await?;
        assert_fails!(attempt.migrate().await, Error::Migration(why) if why.contains(cause));
        assert_eq!(db.schema_drift().await?, []);
        assert!(case.sql("SELECT id FROM added").await.is_err());
    }
    Ok(())
}

async fn long_names_stay_apart(case: Case) -> Outcome {
    let fields = [
        FieldDecl::string("first").unique(),
        FieldDecl::string("second").unique(),
        FieldDecl::relation("up_id", "items"),
    ];
    let indices = [IndexDecl::new(["first", "second"]), IndexDecl::new(["first", "up_id"])];
    let db = case.connect([items(fields).table("t".repeat(60)).indices(indices)]).await?;
    assert_eq!(db.migrate().await?.applied.iter().filter(|sql| sql.contains(" INDEX ")).count(), 5);
    assert_eq!(db.migrate().await?, Default::default());
    db.entity("items")?.create(json!({"second": "x"})).await?;
    assert_fails!(db.entity("items")?.create(json!({"second": "x"})).await, Error::Conflict { fields, .. } if fields == ["second"]);
    Ok(())
}

async fn replicas_migrate_and_seed_one_empty_database(case: Case) -> Outcome {
    let reports = race(5, |_| {
        let url = case.url.clone();
        async move {
            let mut registry = registry()?;
            registry.seed(SeedDecl::new("users").count(20))?;
            let db = Db::connect(url, registry).await?;
            Ok((db.migrate().await?.applied.is_empty(), db.seed().await?.ran.is_empty()))
        }
    })
    .await?;
    assert_eq!(reports.iter().filter(|(was_idle, _)| !was_idle).count(), 1);
    assert_eq!(reports.iter().filter(|(_, was_idle)| !was_idle).count(), 1);
    assert_eq!(case.sql("SELECT name FROM users").await?.len(), 20);
    Ok(())
}

async fn warm_statements_survive_a_changed_table(case: Case) -> Outcome {
    with_one_item(&case).await?;
    let registry = Registry::new().with_declared(items([FieldDecl::string("name")]));
    let warm = Db::connect(Database::url(&case.url).max_connections(1), registry)
        .await?
        .entity("items")?;
    let before = warm.query().all().await?;
    case.sql("ALTER TABLE items ADD COLUMN extra TEXT").await?;
    assert_eq!(warm.query().all().await?, before);
    if case.backend == Backend::Postgres {
        case.sql("ALTER TABLE items ALTER COLUMN name TYPE varchar(99)").await?;
        assert_eq!(warm.query().all().await?, before);
    }
    Ok(())
}

async fn a_newer_storage_format_is_refused(case: Case) -> Outcome {
    let db = with_one_item(&case).await?;
    case.sql("UPDATE _entigen_format SET version = 2").await?;
    assert_fails!(db.migrate().await, Error::Migration(why) if why.contains("storage format 2"));
    Ok(())
}

async fn an_unmigrated_column_is_an_error_and_not_its_own_name(case: Case) -> Outcome {
    with_one_item(&case).await?;
    let ahead = case.connect([items([FieldDecl::string("title")]).owner_field("owner")]).await?;
    assert_fails!(ahead.owner("owner").entity("items")?.count().await, Error::Database(_));
    assert_fails!(ahead.any_owner().entity("items")?.get("old").await, Error::Database(_));
    Ok(())
}
