//! Constraints that a user has added by hand, and foreign keys on owners and tenants.

use super::prelude::*;

tests!(on_both:
    an_index_of_your_own_is_named_and_is_no_drift,
    checks_triggers_and_keys_of_your_own_are_named,
    an_owner_has_a_foreign_key_only_with_on_delete,
    a_tenant_can_have_a_foreign_key,
);

fn users() -> EntityDecl {
    EntityDecl::new("users").fields([FieldDecl::string("id").required()])
}

async fn an_index_of_your_own_is_named_and_is_no_drift(case: Case) -> Outcome {
    let fields = [FieldDecl::string("handle"), FieldDecl::int("seat")];
    let db = case.connect([users().multi_tenant().fields(fields)]).await?;
    db.migrate().await?;
    case.sql(
        "CREATE UNIQUE INDEX idx_users_handle ON users (lower(handle));
         CREATE UNIQUE INDEX one_in_front ON users (seat) WHERE seat < 3",
    )
    .await?;
    assert_eq!(db.schema_drift().await?, []);

    let users = db.tenant("acme").entity("users")?;
    users.create(json!({"id": "a", "handle": "Ann", "seat": 1})).await?;
    let twin = users.create(json!({"id": "b", "handle": "ANN"})).await;
    assert_fails!(twin, Error::Conflict { fields, .. } if fields == ["idx_users_handle"]);
    // SQLite tells only the columns of an index that has no expression.
    let expected = if case.backend == Backend::Sqlite { "seat" } else { "one_in_front" };
    assert_fails!(users.create(json!({"id": "b", "seat": 1})).await, Error::Conflict { fields, .. } if fields == [expected]);
    assert_fails!(users.create(json!({"id": "a"})).await, Error::Conflict { fields, .. } if fields == ["id"]);
    Ok(())
}

async fn checks_triggers_and_keys_of_your_own_are_named(case: Case) -> Outcome {
    let fields = [
        FieldDecl::int("age"),
        FieldDecl::string("country"),
        FieldDecl::relation("boss_id", "users"),
    ];
    case.sql(
        "CREATE TABLE countries (code TEXT PRIMARY KEY);
         CREATE TABLE audit (id TEXT CONSTRAINT audit_pkey PRIMARY KEY); INSERT INTO audit VALUES ('audited');
         CREATE TABLE users (
             id TEXT PRIMARY KEY, age BIGINT CONSTRAINT adult CHECK (age >= 18),
             country TEXT CONSTRAINT known_country REFERENCES countries (code))",
    )
    .await?;
    case.sql(match case.backend {
        Backend::Sqlite => {
            "CREATE TRIGGER guard BEFORE INSERT ON users BEGIN
                 SELECT RAISE(ABORT, 'root is reserved') WHERE NEW.id = 'root'; INSERT INTO audit VALUES (NEW.id);
             END"
        }
        _ => {
            "CREATE FUNCTION guard() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
                 IF NEW.id = 'root' THEN RAISE 'root is reserved'; END IF; INSERT INTO audit VALUES (NEW.id); RETURN NEW;
             END $$;
             CREATE TRIGGER guard BEFORE INSERT ON users FOR EACH ROW EXECUTE FUNCTION guard()"
        }
    })
    .await?;
    let db = case.connect([users().timestamps(false).fields(fields)]).await?;
    db.migrate().await?;
    let users = db.entity("users")?;
    users.create(json!({"id": "boss"})).await?;

    assert_fails!(users.update("boss", json!({"age": 3})).await, Error::Rejected(why) if why.contains("constraint `adult`"));
    assert_fails!(users.create(json!({"id": "root"})).await, Error::Rejected(why) if why.contains("root is reserved"));
    assert_fails!(users.create(json!({"id": "audited"})).await, Error::Conflict { fields, .. } if fields[0].starts_with("audit"));
    let abroad = json!({"id": "a", "boss_id": "boss", "country": "xx"});
    assert_fails!(users.create(abroad).await, Error::Rejected(why) if why.contains("foreign key") && why.contains("country"));
    let unled = users.create(json!({"id": "a", "boss_id": "nobody"})).await;
    assert_eq!(failures(unled), [format!("boss_id: {NO_SUCH_ROW}")]);
    Ok(())
}

async fn an_owner_has_a_foreign_key_only_with_on_delete(case: Case) -> Outcome {
    let author = || FieldDecl::relation("author_id", "users");
    let owned =
        |name: &str, author| EntityDecl::new(name).owner_field("author_id").fields([author]);
    let entities = [
        users(),
        owned("posts", author().on_delete(OnDelete::Cascade)).versioned(),
        owned("bills", author().on_delete(OnDelete::Restrict)),
        owned("visits", author()),
    ];
    let db = case.connect(entities).await?;
    assert_eq!(db.migrate().await?.drift, []);
    db.entity("users")?.create(json!({"id": "ann"})).await?;

    let stranger = db.owner("nobody").entity("posts")?.create(json!({})).await;
    assert_eq!(failures(stranger), [format!("author_id: {NO_SUCH_ROW}")]);
    db.owner("nobody").entity("visits")?.create(json!({})).await?;
    let anns = |entity| db.owner("ann").entity(entity);
    for entity in ["posts", "bills", "visits"] {
        anns(entity)?.create(json!({})).await?;
    }
    assert_fails!(db.entity("users")?.delete("ann").await, Error::Referenced { .. });
    anns("bills")?.query().purge_all().await?;
    db.entity("users")?.delete("ann").await?;
    assert_eq!([anns("posts")?.count().await?, anns("visits")?.count().await?], [0, 1]);
    assert_eq!(new_events(&db).await?[1].name(), "posts.deleted");

    let cleared =
        case.connect([users(), owned("posts", author().on_delete(OnDelete::SetNull))]).await;
    assert_fails!(cleared, Error::Schema(why) if why[0].contains("cannot clear a required field"));
    Ok(())
}

async fn a_tenant_can_have_a_foreign_key(case: Case) -> Outcome {
    let orgs = || EntityDecl::new("orgs").fields([FieldDecl::string("id").required()]);
    let org = FieldDecl::relation("org_id", "orgs").on_delete(OnDelete::Cascade);
    let posts = EntityDecl::new("posts").multi_tenant().tenant_field("org_id").fields([org]);
    let db = case.connect([orgs(), posts.clone()]).await?;
    assert_eq!(db.migrate().await?.drift, []);
    for org in ["acme", "globex"] {
        db.entity("orgs")?.create(json!({"id": org})).await?;
        db.tenant(org).entity("posts")?.create(json!({})).await?;
    }
    let stranger = db.tenant("nobody").entity("posts")?.create(json!({})).await;
    assert_eq!(failures(stranger), [format!("org_id: {NO_SUCH_ROW}")]);
    db.entity("orgs")?.delete("acme").await?;
    assert_eq!(case.sql_across_tenants("SELECT org_id FROM posts").await?, ["globex"]);

    let scoped = case.connect([orgs().multi_tenant(), posts]).await;
    assert_fails!(scoped, Error::Schema(why) if why[0].contains("is scoped itself"));
    Ok(())
}
