use super::prelude::*;

tests!(on_both:
    a_second_migration_finds_nothing_to_do,
    tables_may_refer_to_each_other,
    new_columns_and_indexes_keep_the_rows,
    what_would_lose_values_is_reported_and_left,
    no_value_is_rounded_to_an_old_type,
    a_new_table_name_hides_no_rows,
    dropping_soft_delete_says_that_the_trash_returns,
    a_changed_on_delete_holds,
    a_key_is_added_once_the_rows_fit_it,
    optional_and_removed_fields_let_inserts_through,
    a_type_that_holds_every_value_is_taken,
    a_changed_table_keeps_what_the_user_added,
    replicas_change_one_table_together,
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

async fn what_would_lose_values_is_reported_and_left(case: Case) -> Outcome {
    let before = items([
        FieldDecl::string("name"),
        FieldDecl::string("code").unique(),
        FieldDecl::string("size"),
    ]);
    case.connect([before]).await?.migrate().await?;
    let after = items([FieldDecl::string("code").required(), FieldDecl::date("size")]);
    let report = case.connect([after]).await?.migrate().await?;
    assert_eq!(report.applied, ["DROP INDEX \"items__code__key\""]);
    assert_eq!(
        report.drift.iter().map(|drift| drift.message.as_str()).collect::<Vec<_>>(),
        [
            "column `code` allows null, but is required",
            "column `size` is TEXT, not DATE",
            "column `name` is not declared",
        ]
    );
    Ok(())
}

async fn no_value_is_rounded_to_an_old_type(case: Case) -> Outcome {
    migrated(&case, [items([FieldDecl::int("size")])]).await?;
    for migrates in [true, false] {
        let mut registry = Registry::new().with_declared(items([FieldDecl::float("size")]));
        registry.auto_migrate(migrates);
        let db = Db::connect(&case.url, registry).await?;
        let outcome = db.migrate().await;
        if case.backend == Backend::Postgres {
            assert_fails!(outcome, Error::Migration(why) if why.contains("would be rounded"));
        } else {
            outcome?;
            db.entity("items")?.upsert("a", json!({"size": 1.5})).await?;
            assert_eq!(case.sql("SELECT CAST(size AS text) FROM items").await?, ["1.5"]);
        }
    }
    Ok(())
}

async fn a_new_table_name_hides_no_rows(case: Case) -> Outcome {
    with_one_item(&case).await?;
    let db = case.connect([items([FieldDecl::string("name")]).table("things")]).await?;
    assert_fails!(db.migrate().await, Error::Migration(why) if why.contains("are in the table `items`"));
    case.sql("ALTER TABLE items RENAME TO things").await?;
    db.migrate().await?;
    assert_eq!(db.entity("items")?.get("old").await?["name"], "kept");
    Ok(())
}

async fn dropping_soft_delete_says_that_the_trash_returns(case: Case) -> Outcome {
    migrated(&case, [items([]).soft_delete()]).await?;
    let report = case.connect([items([])]).await?.migrate().await?;
    assert!(report.drift[0].message.contains("in the trash are live again"));
    Ok(())
}

/// Migrates, and checks that a second start has nothing to do.
async fn migrated<const N: usize>(case: &Case, entities: [EntityDecl; N]) -> entigen::Result<Db> {
    let db = case.connect(entities).await?;
    db.migrate().await?;
    assert_eq!(db.migrate().await?.applied, [""; 0]);
    Ok(db)
}

async fn a_changed_on_delete_holds(case: Case) -> Outcome {
    for (nth, is_multi_tenant) in [false, true].into_iter().enumerate() {
        let case = case.sibling(nth).await?;
        let family = |link: FieldDecl| {
            let parts = EntityDecl::new("parts").fields([link]);
            [items([]), parts]
                .map(|entity| if is_multi_tenant { entity.multi_tenant() } else { entity })
        };
        let link = |action| FieldDecl::relation("item_id", "items").on_delete(action);
        // The column comes later than its table, which SQLite records in another form.
        migrated(&case, family(FieldDecl::string("name"))).await?;
        for (id, field, outcome) in [
            ("a", link(OnDelete::Cascade), None),
            ("b", link(OnDelete::Restrict), Some(json!("b"))),
            ("c", link(OnDelete::SetNull), Some(json!(null))),
            ("d", link(OnDelete::Cascade), None),
            ("e", FieldDecl::string("item_id"), Some(json!("e"))),
        ] {
            let db = migrated(&case, family(field)).await?;
            assert_eq!(db.schema_drift().await?.len(), 1, "only `name` is left");
            let [items, parts] =
                ["items", "parts"].map(|name| db.tenant("t").entity(name).unwrap());
            items.upsert(id, json!({})).await?;
            parts.upsert(id, json!({"item_id": id})).await?;
            let deletion = items.delete(id).await;
            assert_eq!(matches!(deletion, Err(Error::Referenced { .. })), id == "b");
            assert_eq!(
                parts.get(id).await.ok().map(|part| part["item_id"].clone()),
                outcome,
                "{id}"
            );
        }
    }
    Ok(())
}

async fn a_key_is_added_once_the_rows_fit_it(case: Case) -> Outcome {
    let rows = migrated(&case, [items([FieldDecl::string("up_id")])]).await?.entity("items")?;
    rows.upsert("a", json!({"up_id": "dangling"})).await?;
    let db = migrated(&case, [items([FieldDecl::relation("up_id", "items")])]).await?;
    assert!(db.schema_drift().await?[0].message.contains("foreign key"));
    assert_eq!(rows.get("a").await?["up_id"], "dangling");

    rows.update("a", json!({"up_id": "a"})).await?;
    assert_eq!(db.migrate().await?.drift, []);
    assert!(case.sql("UPDATE items SET up_id = 'dangling'").await.is_err());
    Ok(())
}

async fn optional_and_removed_fields_let_inserts_through(case: Case) -> Outcome {
    let shelves = || EntityDecl::new("shelves");
    let before = items([
        FieldDecl::string("name").required().unique(),
        FieldDecl::int("gone").required(),
        FieldDecl::string("code").required().default("x").unique(),
        FieldDecl::relation("shelf_id", "shelves").required().on_delete(OnDelete::Cascade),
    ]);
    let db = migrated(&case, [before, shelves()]).await?;
    db.entity("shelves")?.upsert("s", json!({})).await?;
    db.entity("items")?.upsert("old", json!({"name": "kept", "gone": 7, "shelf_id": "s"})).await?;

    let db = migrated(&case, [items([FieldDecl::string("name")]), shelves()]).await?;
    db.entity("items")?.create_many([json!({}), json!({"name": "kept"})]).await?;
    db.entity("shelves")?.delete("s").await?;
    let old = "SELECT name || gone || code || shelf_id FROM items WHERE id = 'old'";
    assert_eq!(case.sql(old).await?, ["kept7xs"]);
    Ok(())
}

async fn a_type_that_holds_every_value_is_taken(case: Case) -> Outcome {
    let before = [
        FieldDecl::int("code").unique(),
        FieldDecl::int("price").unique(),
        FieldDecl::string("prefs"),
    ];
    let rows = migrated(&case, [items(before)]).await?.entity("items")?;
    rows.upsert("old", json!({"code": 7, "price": 3, "prefs": "{\"dark\":true}"})).await?;
    let after = [
        FieldDecl::string("code").unique(),
        FieldDecl::decimal("price").unique(),
        FieldDecl::json("prefs"),
    ];
    let db = migrated(&case, [items(after)]).await?;
    assert_eq!(db.schema_drift().await?, []);
    let rows = db.entity("items")?;
    assert_eq!(
        json!(rows.get("old").await?),
        json!({"id": "old", "code": "7", "price": "3", "prefs": {"dark": true}})
    );
    assert_eq!(rows.create(json!({"code": "007"})).await?["code"], "007");
    assert_fails!(rows.create(json!({"price": "3.0"})).await, Error::Conflict { .. });
    Ok(())
}

async fn a_changed_table_keeps_what_the_user_added(case: Case) -> Outcome {
    let family = |name: FieldDecl| {
        let link = FieldDecl::relation("item_id", "items").on_delete(OnDelete::Cascade);
        [
            items([FieldDecl::int("id").auto_generate(AutoGenerate::Increment), name]),
            EntityDecl::new("parts").fields([link]),
        ]
    };
    let db = migrated(&case, family(FieldDecl::string("name").required())).await?;
    db.entity("items")?.create_many([json!({"name": "a"}), json!({"name": "b"})]).await?;
    db.entity("items")?.delete(2).await?;
    db.entity("parts")?.create(json!({"item_id": 1})).await?;
    case.sql(
        "ALTER TABLE items ADD COLUMN note TEXT NOT NULL DEFAULT 'a, b)' CHECK (note NOT IN ('bad', 'worse'));
         CREATE UNIQUE INDEX mine ON items (lower(name));
         CREATE VIEW notes AS SELECT name || note AS line FROM items",
    )
    .await?;

    let db = migrated(&case, family(FieldDecl::string("name"))).await?;
    assert_eq!(case.sql("SELECT line FROM notes").await?, ["aa, b)"]);
    assert_eq!(db.entity("parts")?.count().await?, 1);
    assert_eq!(db.entity("items")?.create(json!({})).await?["id"], 3);
    for refused in ["note = 'bad'", "note = NULL", "name = 'A' WHERE id = 3"] {
        assert!(case.sql(&format!("UPDATE items SET {refused}")).await.is_err(), "{refused}");
    }
    Ok(())
}

async fn replicas_change_one_table_together(case: Case) -> Outcome {
    let db = migrated(&case, [items([FieldDecl::string("name").required()])]).await?;
    db.entity("items")?.create(json!({"name": "kept"})).await?;
    let reports = race(5, |_| {
        let url = case.url.clone();
        let registry = Registry::new().with_declared(items([FieldDecl::string("name")]));
        async move { Db::connect(url, registry).await?.migrate().await }
    })
    .await?;
    assert_eq!(reports.iter().filter(|report| !report.applied.is_empty()).count(), 1);
    assert_eq!(case.sql("SELECT name FROM items").await?, ["kept"]);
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
    case.sql("UPDATE _entigen_format SET version = 99").await?;
    assert_fails!(db.migrate().await, Error::Migration(why) if why.contains("storage format 99"));
    Ok(())
}

async fn an_unmigrated_column_is_an_error_and_not_its_own_name(case: Case) -> Outcome {
    with_one_item(&case).await?;
    let ahead = case.connect([items([FieldDecl::string("title")]).owner_field("owner")]).await?;
    assert_fails!(ahead.owner("owner").entity("items")?.count().await, Error::Database(_));
    assert_fails!(ahead.any_owner().entity("items")?.get("old").await, Error::Database(_));
    Ok(())
}
