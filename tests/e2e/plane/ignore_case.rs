//! Matching and uniqueness that ignore case.

use entigen::sqlx;
use entigen_schema::blueprint::{Blueprint, Source};
use entigen_schema::descriptor;

use super::prelude::*;
use super::renames::History;

pub fn add(suite: &mut Suite) {
    tests!(on_both:
        every_spelling_matches_every_other,
        an_accent_belongs_to_its_letter,
        no_two_spellings_are_stored,
        updates_and_restores_are_held_to_it,
        an_upsert_finds_another_spelling,
        an_index_ignores_the_case_of_its_text_alone,
        racing_writers_store_one_spelling,
        rows_that_clash_stop_a_migration,
        it_can_be_declared_in_every_way,
    );
    add(suite);
    suite
        .on_sqlite("plane::ignore_case::an_apps_own_pool_matches".into(), an_apps_own_pool_matches);
}

/// Each list is one word.
const SPELLINGS: [&[&str]; 10] = [
    &["Ann", "ANN", "ann"],
    &["İzmir", "izmir", "IZMIR", "I\u{307}zmir", "i\u{307}zmir", "İZMİR"],
    &["Diyarbakır", "DIYARBAKIR"],
    &["café", "cafe\u{301}", "CAFÉ", "CAFE\u{301}"],
    &["Việt", "vie\u{323}\u{302}t", "VIÊ\u{323}T"],
    &["Straße", "STRASSE", "STRAẞE"],
    &["Οδός", "ΟΔΌΣ", "οδόσ"],
    &["Пётр", "ПЕ\u{308}ТР"],
    &["한글", "\u{1112}\u{1161}\u{11ab}\u{1100}\u{1173}\u{11af}"],
    &["ǅep", "ǆep", "ǄEP"],
];

fn people(name: FieldDecl) -> EntityDecl {
    EntityDecl::new("people").multi_tenant().soft_delete().fields([name])
}

fn unique_name() -> FieldDecl {
    FieldDecl::string("name").unique_ignore_case()
}

async fn open(case: &Case, entity: EntityDecl) -> Result<Db, libtest_mimic::Failed> {
    case.db_with(Registry::new().with_declared(entity)).await
}

async fn every_spelling_matches_every_other(case: Case) -> Outcome {
    let entity = people(FieldDecl::string("name")).fields([FieldDecl::json("bag").extensible()]);
    let people = open(&case, entity).await?.tenant("acme").entity("people")?;
    people.extensible_fields().store(json!({"bag": [{"key": "name", "type": "text"}]})).await?;
    for name in SPELLINGS.concat() {
        let name = format!("[{name}]");
        people.create(json!({"name": name, "bag": {"name": name}})).await?;
    }
    for word in SPELLINGS {
        for spelling in word {
            for field in ["name", "bag.name"] {
                let filter = Filter::rsql(&format!("{field}=ilike=\"%[{spelling}%\""))?;
                let count = people.query().filter(filter).count().await?;
                assert_eq!(count, word.len() as u64, "{field} like {spelling:?}");
            }
        }
    }
    Ok(())
}

async fn an_accent_belongs_to_its_letter(case: Case) -> Outcome {
    let db = open(&case, people(FieldDecl::string("name"))).await?;
    let people = db.tenant("acme").entity("people")?;
    let names = ["café", "cafe\u{301}", "cafe", "Straße"];
    people.create_many(names.map(|name| json!({"name": name}))).await?;
    for (pattern, count) in [("%CAFE%", 1), ("CAF_", 3), ("caf__", 0), ("STRA_E", 1), ("%É", 2)] {
        let filter = Filter::rsql(&format!("name=ilike=\"{pattern}\""))?;
        assert_eq!(people.query().filter(filter).all().await?.len(), count, "{pattern}");
    }
    Ok(())
}

async fn an_apps_own_pool_matches(case: Case) -> Outcome {
    let pool = sqlx::SqlitePool::connect(&format!("{}?mode=rwc", case.url)).await?;
    let db = Db::connect(pool, Registry::new().with_declared(people(unique_name()))).await?;
    db.migrate().await?;
    let people = db.tenant("acme").entity("people")?;
    people.create(json!({"name": "İzmir"})).await?;
    assert_eq!(people.query().filter(Filter::rsql("name=ilike=iz%")?).all().await?.len(), 1);
    assert_fails!(people.create(json!({"name": "izmir"})).await, Error::Conflict { .. });
    Ok(())
}

async fn no_two_spellings_are_stored(case: Case) -> Outcome {
    let db = open(&case, people(unique_name())).await?;
    assert_eq!(db.schema_drift().await?, []);
    // Each tenant starts from another spelling, among neighbours that are other words.
    for nth in 0..6 {
        let people = db.tenant(format!("t{nth}")).entity("people")?;
        let others = ["an", "anna", "cafe", "cafè", "Izmit", "strasser", "Петр", "한"];
        people.create_many(others.map(|name| json!({"name": name}))).await?;
        people.create_many([json!({}), json!({})]).await?;
        for word in SPELLINGS {
            let first = word[nth % word.len()];
            assert_eq!(people.create(json!({"name": first})).await?["name"], first);
            for name in word {
                assert_fails!(people.create(json!({"name": name})).await, Error::Conflict { fields, .. } if fields == ["name"]);
            }
        }
        let twins = [json!({"name": "Émile"}), json!({"name": "émile"})];
        assert_fails!(people.create_many(twins).await, Error::Conflict { .. });
        assert_eq!(people.count().await?, 20);
    }
    // Another program can still write to the table.
    let rename = |name| format!("UPDATE people SET name = '{name}' WHERE name = 'anna'");
    assert!(case.sql_across_tenants(&rename("AN")).await.is_err());
    case.sql_across_tenants(&rename("Berta")).await?;
    Ok(())
}

async fn updates_and_restores_are_held_to_it(case: Case) -> Outcome {
    let entity =
        people(unique_name()).owner_field("user_id").fields([FieldDecl::string("id").required()]);
    let db = open(&case, entity).await?.tenant("acme");
    let anns = db.owner("ann").entity("people")?;
    let bobs = db.owner("bob").entity("people")?;
    anns.create(json!({"id": "a", "name": "Émile"})).await?;
    bobs.create(json!({"id": "b", "name": "Zoë"})).await?;

    anns.update("a", json!({"name": "ÉMILE"})).await?;
    assert_fails!(bobs.update("b", json!({"name": "émile"})).await, Error::Conflict { .. });
    assert_fails!(bobs.query().update_all(json!({"name": "émile"})).await, Error::Conflict { .. });
    assert_eq!(bobs.get("b").await?["name"], "Zoë");

    anns.delete("a").await?;
    bobs.update("b", json!({"name": "émile"})).await?;
    assert_fails!(anns.restore("a").await, Error::Conflict { .. });
    Ok(())
}

async fn an_upsert_finds_another_spelling(case: Case) -> Outcome {
    let people = open(&case, people(unique_name())).await?.tenant("acme").entity("people")?;
    let first = people.upsert_by(&["name"], json!({"name": "Émile"})).await?;
    let second = people.upsert_by(&["name"], json!({"name": "émile"})).await?;
    assert_eq!(second["id"], first["id"]);
    assert_eq!(second["name"], "émile");
    if case.backend == Backend::Sqlite {
        let plan = people.query().filter(Filter::rsql("name=ilike=ÉMILE")?).explain().await?;
        assert!(
            format!("{plan:?}").contains("ikey (tenant_id=? AND <expr>>? AND <expr><?)"),
            "{plan:?}"
        );
    }
    Ok(())
}

async fn an_index_ignores_the_case_of_its_text_alone(case: Case) -> Outcome {
    let index = IndexDecl::new(["user_id", "name"]).unique_ignore_case();
    let entity = people(FieldDecl::string("name")).owner_field("user_id").indices([index]);
    let db = open(&case, entity).await?.tenant("acme");
    db.owner("ann").entity("people")?.create(json!({"name": "Émile"})).await?;
    db.owner("ANN").entity("people")?.create(json!({"name": "émile"})).await?;
    let again = db.owner("ann").entity("people")?.create(json!({"name": "ÉMILE"})).await;
    assert_fails!(again, Error::Conflict { fields, .. } if fields == ["name", "user_id"]);
    Ok(())
}

async fn racing_writers_store_one_spelling(case: Case) -> Outcome {
    let people = open(&case, people(unique_name())).await?.tenant("acme").entity("people")?;
    let stored = race(6, |nth| {
        let people = people.clone();
        async move { Ok(people.create(json!({"name": SPELLINGS[1][nth]})).await.is_ok()) }
    });
    assert_eq!(stored.await?.into_iter().filter(|is_stored| *is_stored).count(), 1);
    Ok(())
}

async fn rows_that_clash_stop_a_migration(case: Case) -> Outcome {
    let history = History::new(&case)?;
    let before = history.migrate([people(FieldDecl::string("name").unique())]).await?;
    let rows = before.tenant("acme").entity("people")?;
    rows.create_many([json!({"name": "Émile"}), json!({"name": "émile"})]).await?;

    let after = case.connect([people(unique_name())]).await?;
    assert_fails!(after.migrate().await, Error::Migration(why) if why.contains("people__name__ikey"));
    assert!(history.migrate([people(unique_name())]).await.is_err());
    assert_eq!(before.schema_drift().await?, []);

    rows.query().filter(column("name").eq("émile")).purge_all().await?;
    let rows = history.migrate([people(unique_name())]).await?.tenant("acme").entity("people")?;
    assert_fails!(rows.create(json!({"name": "ÉMILE"})).await, Error::Conflict { .. });

    let renamed = people(FieldDecl::string("handle").unique_ignore_case()).rename("name", "handle");
    let rows = history.migrate([renamed]).await?.tenant("acme").entity("people")?;
    assert_fails!(rows.create(json!({"handle": "ÉMILE"})).await, Error::Conflict { fields, .. } if fields == ["handle"]);
    Ok(())
}

#[derive(Debug, Clone, entigen::Entity)]
#[entity(table = "members", timestamps = false)]
struct Member {
    id: Id<Self>,
    #[entity(unique = "ignore_case")]
    name: String,
}

async fn it_can_be_declared_in_every_way(case: Case) -> Outcome {
    let yaml = "entities: [{name: guests, fields: [{name: name}], indices: [{columns: [name], unique: ignore_case}]}]";
    let blueprint =
        Blueprint::parse(&[Source::new("entigen.yml", yaml)]).map_err(|error| error.to_string())?;
    let guests = blueprint.schema.entities[0].decl.clone();
    let db = case.db_with(Registry::new().with::<Member>().with_declared(guests)).await?;

    let columns =
        json!([{"name": "name", "type": "text", "not_null": false, "unique": "ignore_case"}]);
    db.ensure_dynamic(descriptor::read("visitors", &json!({"columns": columns}))?).await?;
    assert_eq!(descriptor::write(&db.dynamic_entities().await?[0])["columns"], columns);

    for entity in ["members", "guests", "visitors"] {
        let rows = db.tenant("acme").entity(entity)?;
        rows.create(json!({"name": "Émile"})).await?;
        assert_fails!(rows.create(json!({"name": "émile"})).await, Error::Conflict { .. });
    }
    let number = people(FieldDecl::int("age").unique_ignore_case());
    assert_fails!(Registry::new().declare(number), Error::Schema(why) if why[0].contains("only in string or text"));
    Ok(())
}
