//! What is stored under a name follows a rename.

use entigen::migrate::Migrations;
use libtest_mimic::Failed;
use tempfile::TempDir;
use yrs::updates::decoder::Decode;
use yrs::{Map, Text, Transact};

use super::prelude::*;

pub fn add(suite: &mut Suite) {
    tests!(on_both:
        events_and_versions_follow_an_entity,
        auto_migration_follows_an_entity_that_keeps_its_table,
        events_follow_fields_that_swap_chain_and_collide,
        registries_and_their_indexes_follow_a_bag,
        unsaved_edits_follow_their_fields,
        all_follows_a_column_that_becomes_the_tenant,
        a_dynamic_entity_follows_a_rename_made_by_hand,
    );
    add(suite);
    // sqlx's own migrator does not work through a pooler.
    suite.direct_only(|suite| {
        tests!(on_both: several_migrations_are_followed_in_order);
        add(suite);
    });
}

/// A database with versioned migrations.
pub struct History<'a> {
    case: &'a Case,
    directory: TempDir,
}

fn registry(entities: impl IntoIterator<Item = EntityDecl>) -> Registry {
    entities.into_iter().fold(Registry::new(), Registry::with_declared)
}

impl<'a> History<'a> {
    pub fn new(case: &'a Case) -> std::io::Result<Self> {
        Ok(Self { case, directory: TempDir::new()? })
    }

    fn write(&self, registry: &Registry) -> entigen::Result<Migrations> {
        let migrations = Migrations::new(self.directory.path());
        migrations.diff(registry)?.allow_data_loss().write("step")?;
        Ok(migrations)
    }

    pub async fn migrate(
        &self,
        entities: impl IntoIterator<Item = EntityDecl>,
    ) -> entigen::Result<Db> {
        self.migrate_to(registry(entities)).await
    }

    async fn migrate_to(&self, registry: Registry) -> entigen::Result<Db> {
        let migrations = self.write(&registry)?;
        let db = Db::connect(&self.case.url, registry).await?;
        migrations.up(&db).await?;
        assert_eq!(db.schema_drift().await?, []);
        Ok(db)
    }
}

fn notes(name: &str, fields: &[&str]) -> EntityDecl {
    let fields = fields.iter().map(|field| FieldDecl::text(*field));
    let entity = EntityDecl::new(name).table("notes").timestamps(false).versioned();
    entity.fields([FieldDecl::string("id").required()]).fields(fields)
}

fn bag(name: &str) -> [FieldDecl; 1] {
    [FieldDecl::json(name).extensible()]
}

fn size_key() -> entigen::Json {
    json!([{"key": "size", "type": "int", "filterable": true}])
}

/// Has the consumer `failing` set every event aside.
async fn set_all_aside(db: &Db) -> Outcome {
    let outbox = db.outbox("failing").max_attempts(1);
    let relay = outbox.relay(|_| async { Err(Error::rejected("no")) }).await?;
    eventually(async || Ok(outbox.backlog().await? == 0)).await?;
    relay.stop().await;
    Ok(())
}

async fn events_set_aside(db: &Db) -> Result<Vec<entigen::outbox::Event>, Failed> {
    Ok(db.outbox("failing").set_aside().await?.into_iter().map(|aside| aside.event).collect())
}

/// Renames `notes` to `memos`, with `migrate` to bring the database in line.
async fn rename_entity(migrate: impl AsyncFn(Registry) -> Result<Db, Failed>) -> Outcome {
    let seeded = |name: &str| {
        let mut registry = registry([notes(name, &["body"]).fields(bag("extra"))]);
        for id in ["first", "second"] {
            registry.seed(SeedDecl::new(name).rows([SeedRow::new().set("id", id)]))?;
        }
        Ok::<_, Error>(registry)
    };
    let db = migrate(seeded("notes")?).await?;
    assert_eq!(db.seed().await?.ran, ["notes", "notes#2"]);
    db.entity("notes")?.delete("first").await?;
    db.entity("notes")?.extensible_fields().store(json!({"extra": size_key()})).await?;
    set_all_aside(&db).await?;

    let db = migrate(seeded("memos")?).await?;
    assert_eq!(db.seed().await?.skipped, ["memos", "memos#2"]);
    let events = new_events(&db).await?;
    assert_eq!(
        brief(&events),
        ["memos.created first v1", "memos.created second v1", "memos.deleted first v2"]
    );
    assert_eq!(events_set_aside(&db).await?, events);
    let again = db.entity("memos")?.create(json!({"id": "first", "extra": {"size": 1}})).await?;
    assert_eq!(again["version"], 3);
    Ok(())
}

async fn events_and_versions_follow_an_entity(case: Case) -> Outcome {
    let history = History::new(&case)?;
    rename_entity(async |registry| Ok(history.migrate_to(registry).await?)).await
}

async fn auto_migration_follows_an_entity_that_keeps_its_table(case: Case) -> Outcome {
    rename_entity(async |registry| case.db_with(registry).await).await
}

async fn events_follow_fields_that_swap_chain_and_collide(case: Case) -> Outcome {
    let history = History::new(&case)?;
    let db = history.migrate([notes("notes", &["a", "b", "c", "d", "price", "price_v2"])]).await?;
    let row = json!({"id": "n", "a": "A", "b": "B", "c": "C", "d": "D", "price": "old", "price_v2": "new"});
    db.entity("notes")?.create(row).await?;
    db.entity("notes")?.update("n", json!({"a": "A2", "price": "older"})).await?;
    set_all_aside(&db).await?;

    let renames = [("a", "b"), ("b", "a"), ("c", "d"), ("d", "e"), ("price_v2", "price")];
    let renamed = renames
        .into_iter()
        .fold(notes("notes", &["a", "b", "d", "e", "price"]), |entity, (old, new)| {
            entity.rename(old, new)
        });
    let db = history.migrate([renamed]).await?;
    let events = new_events(&db).await?;
    let expected =
        json!({"id": "n", "a": "B", "b": "A2", "d": "C", "e": "D", "price": "new", "version": 2});
    assert_eq!(json!(db.entity("notes")?.get("n").await?), expected);
    assert_eq!(json!(events[1].row), expected);
    assert_eq!(json!(events[1].previous), json!({"b": "A", "version": 1}));
    assert_eq!(events_set_aside(&db).await?, events);
    Ok(())
}

async fn several_migrations_are_followed_in_order(case: Case) -> Outcome {
    let history = History::new(&case)?;
    let db = history.migrate([notes("notes", &["a"])]).await?;
    db.entity("notes")?.create(json!({"id": "n", "a": "A"})).await?;
    history.write(&registry([notes("memos", &["b"]).rename("a", "b")]))?;
    let last = notes("slips", &["c"]).rename("b", "c");
    history.write(&registry([last.clone()]))?;

    // By sqlx, which knows nothing of entigen's tables.
    let folder = format!("{:?}", case.backend).to_lowercase();
    let migrator =
        entigen::sqlx::migrate::Migrator::new(history.directory.path().join(folder)).await?;
    match case.backend {
        Backend::Sqlite => {
            migrator.run(&entigen::sqlx::SqlitePool::connect(&case.url).await?).await?
        }
        _ => migrator.run(&entigen::sqlx::PgPool::connect(&case.url).await?).await?,
    }
    let db = case.db_with(registry([last])).await?;
    db.migrate().await?;
    let events = new_events(&db).await?;
    assert_eq!(brief(&events), ["slips.created n v1"]);
    assert_eq!(json!(events[0].row), json!({"id": "n", "c": "A", "version": 1}));
    Ok(())
}

async fn bag_indexes(case: &Case) -> Result<usize, Failed> {
    let listing = match case.backend {
        Backend::Sqlite => "SELECT name FROM sqlite_master WHERE type = 'index'",
        _ => "SELECT indexname::text FROM pg_indexes",
    };
    Ok(case.sql(listing).await?.iter().filter(|name| name.starts_with("_entigen_key_")).count())
}

async fn registries_and_their_indexes_follow_a_bag(case: Case) -> Outcome {
    let history = History::new(&case)?;
    let db = history.migrate([notes("notes", &[]).multi_tenant().fields(bag("old_keys"))]).await?;
    let colour = json!([{"key": "colour", "type": "text", "filterable": true}]);
    for (tenant, document) in
        [("acme", json!({"old_keys": size_key()})), ("globex", json!({"oldKeys": colour}))]
    {
        let fields = db.tenant(tenant).entity("notes")?.extensible_fields();
        fields.store(document).await?;
        assert_eq!(fields.apply_indexes().await?.errors, []);
    }
    db.tenant("acme").entity("notes")?.create(json!({"id": "n", "old_keys": {"size": 3}})).await?;

    let renamed = notes("notes", &[]).table("slips").multi_tenant().fields(bag("new_keys"));
    let db = history.migrate([renamed.rename("old_keys", "new_keys")]).await?;
    let rows = db.tenant("acme").entity("notes")?;
    assert_eq!(rows.query().filter(Filter::rsql("new_keys.size==3")?).count().await?, 1);
    let theirs = db.tenant("globex").entity("notes")?.extensible_fields();
    assert_eq!(theirs.load_raw().await?, Some(json!({"newKeys": colour})));
    assert_eq!(bag_indexes(&case).await?, 2);
    // None is stale, so this one's is all that there is to run.
    assert_eq!(theirs.index_statements().await?.len(), 1);
    Ok(())
}

/// Puts `not ` before the text `body`, and sets `rank` to 2.
async fn edit(document: entigen::document::Document) -> Outcome {
    let replica = yrs::Doc::new();
    let state = yrs::Update::decode_v1(&document.sync(&[]).await?.update)?;
    replica.transact_mut().apply_update(state)?;
    let body = replica.get_or_insert_text("body");
    let fields = replica.get_or_insert_map("$fields");
    let update = {
        let mut edit = replica.transact_mut();
        body.insert(&mut edit, 0, "not ");
        fields.insert(&mut edit, "rank", 2);
        edit.encode_update_v1()
    };
    document.append(&update).await?;
    Ok(())
}

async fn unsaved_edits_follow_their_fields(case: Case) -> Outcome {
    let pads = |name: &str, text: &str, number: &str| {
        let fields = [FieldDecl::int(number)];
        notes(name, &[text]).fields(fields).document(DocumentDecl::new().quiet_ms(600_000_u32))
    };
    let history = History::new(&case)?;
    let db = history.migrate([pads("notes", "body", "rank")]).await?;
    db.entity("notes")?.create(json!({"id": "n", "body": "saved", "rank": 1})).await?;
    edit(db.entity("notes")?.document("n")).await?;
    db.close().await;

    let renamed = pads("memos", "text", "place").rename("body", "text").rename("rank", "place");
    let rows = history.migrate([renamed]).await?.entity("memos")?;
    rows.document("n").materialize().await?;
    assert_eq!(
        json!(rows.get("n").await?),
        json!({"id": "n", "text": "not saved", "place": 2, "version": 2})
    );
    Ok(())
}

async fn all_follows_a_column_that_becomes_the_tenant(case: Case) -> Outcome {
    let shared = notes("notes", &["body"])
        .fields([FieldDecl::string("org").required().read_only()])
        .fields(bag("extra"))
        .document(DocumentDecl::new().quiet_ms(600_000_u32));
    let history = History::new(&case)?;
    let db = history.migrate([shared.clone()]).await?;
    let rows = db.entity("notes")?.privileged();
    rows.extensible_fields().store(json!({"extra": size_key()})).await?;
    for (id, org) in [("a", "acme"), ("g", "globex"), ("gone", "globex")] {
        rows.create(json!({"id": id, "org": org, "body": "saved"})).await?;
    }
    rows.delete("gone").await?;
    edit(rows.document("a")).await?;
    db.close().await;

    let db = history.migrate([shared.clone().multi_tenant().tenant_field("org")]).await?;
    let tenants: Vec<_> = new_events(&db).await?.into_iter().map(|event| event.tenant_id).collect();
    assert_eq!(json!(tenants), json!(["acme", "globex", "globex", "globex"]));
    let acme = db.tenant("acme").entity("notes")?;
    acme.document("a").materialize().await?;
    assert_eq!(acme.get("a").await?["body"], "not saved");
    let again = json!({"id": "gone", "extra": {"size": 1}});
    assert_eq!(db.tenant("globex").entity("notes")?.create(again).await?["version"], 3);

    let colour = json!({"extra": [{"key": "colour", "type": "text"}]});
    acme.extensible_fields().store(colour).await?;
    db.close().await;
    let rows = history.migrate([shared]).await?.entity("notes")?;
    rows.update("g", json!({"extra": {"size": 2, "colour": "red"}})).await?;
    assert_eq!(case.sql("SELECT DISTINCT tenant_id FROM _entigen_outbox").await?, [""]);
    Ok(())
}

async fn a_dynamic_entity_follows_a_rename_made_by_hand(case: Case) -> Outcome {
    let orders = |code: &str, keys: &str| {
        EntityDecl::dynamic("orders").fields([FieldDecl::text(code).unique()]).fields(bag(keys))
    };
    let db = case.db_with(Registry::new()).await?;
    db.ensure_dynamic(orders("sku", "extra")).await?;
    let rows = db.tenant("acme").entity("orders")?;
    rows.extensible_fields().store(json!({"extra": size_key()})).await?;
    rows.extensible_fields().apply_indexes().await?;
    rows.create(json!({"sku": "A", "extra": {"size": 3}})).await?;

    case.sql("ALTER TABLE orders RENAME COLUMN sku TO code; ALTER TABLE orders RENAME COLUMN extra TO more").await?;
    let renamed = orders("code", "more").rename("sku", "code").rename("extra", "more");
    assert_eq!(db.ensure_dynamic(renamed.clone()).await?.drift, []);
    assert_eq!(db.ensure_dynamic(renamed).await?, Default::default());

    assert_eq!(new_events(&db).await?[0].row["code"], "A");
    assert_eq!(rows.query().filter(Filter::rsql("more.size==3")?).count().await?, 1);
    assert_eq!(bag_indexes(&case).await?, 1);
    assert_fails!(rows.create(json!({"code": "A"})).await, Error::Conflict { fields, .. } if fields == ["code"]);
    Ok(())
}
