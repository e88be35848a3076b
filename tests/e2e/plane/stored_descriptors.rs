//! Descriptors that a program cannot use, or that may not mean what they say.

use entigen::http::axum::http::request::Parts;
use entigen::http::{Api, Caller};

use super::prelude::*;
use crate::harness::logged;

pub fn add(suite: &mut Suite) {
    tests!(on_both:
        none_keeps_a_server_from_starting,
        a_replica_keeps_up_with_additions_and_removals,
        a_default_written_as_sql_gets_a_warning,
    );
    add(suite);
    suite.on_postgres(
        "plane::stored_descriptors::vectors_are_refused_without_pgvector".into(),
        vectors_are_refused_without_pgvector,
    );
}

async fn names(db: &Db) -> entigen::Result<Vec<String>> {
    Ok(db.dynamic_entities().await?.into_iter().map(|entity| entity.name).collect())
}

async fn none_keeps_a_server_from_starting(case: Case) -> Outcome {
    let db = case.db_with(Registry::new()).await?;
    for name in ["kept", "taken_name", "taken_table"] {
        db.ensure_dynamic(EntityDecl::dynamic(name)).await?;
    }
    let column = |keys: &str| format!(r#"{{"columns": [{{"name": "a", {keys}}}]}}"#);
    let stored = [
        ("cut_off", "{".to_owned()),
        ("newer", column(r#""type": "hologram""#)),
        ("orphan", column(r#""type": "relation", "to": "gone""#)),
        ("orphans_child", column(r#""type": "relation", "to": "orphan""#)),
        ("vectors", r#"{"columns": [{"name": "a", "type": "json"}], "vector": {"fields": ["a"], "width": 2}}"#.to_owned()),
    ];
    for (name, descriptor) in stored {
        case.sql(&format!("INSERT INTO _entigen_entities VALUES ('{name}', 1, '{descriptor}', 0)"))
            .await?;
    }
    // With no `auth`, although dynamic entities are scoped.
    let db = case.db_with(Registry::new()).await?;
    let _ = Api::new(db).router()?;

    let later = [
        EntityDecl::new("taken_name").multi_tenant(),
        EntityDecl::new("other").table("taken_table").multi_tenant(),
    ];
    let db = case.connect(later).await?;
    db.migrate().await?;
    let _ = Api::new(db.clone()).auth(|_: &Parts| Ok(Caller::user("ann"))).router()?;
    assert_eq!(names(&db).await?, ["kept", "vectors"]);

    // One that is left out can be mended.
    db.ensure_dynamic(EntityDecl::dynamic("gone")).await?;
    assert_eq!(names(&db).await?.len(), 5);
    Ok(())
}

async fn a_replica_keeps_up_with_additions_and_removals(case: Case) -> Outcome {
    let db = case.db_with(Registry::new()).await?;
    let replica = case.connect([]).await?;
    for name in ["b", "a"] {
        db.ensure_dynamic(EntityDecl::dynamic(name)).await?;
    }
    assert_eq!(names(&replica).await?, ["a", "b"]);
    case.sql("DROP TABLE b; DELETE FROM _entigen_entities WHERE name = 'b'").await?;
    db.ensure_dynamic(EntityDecl::dynamic("c")).await?;
    assert_eq!(names(&replica).await?, ["a", "c"]);

    let clashing = EntityDecl::dynamic("d").indices([IndexDecl::new(["version"]).name("C")]);
    assert_fails!(replica.ensure_dynamic(clashing).await, Error::Schema(why) if why[0].contains("both called"));
    Ok(())
}

async fn a_default_written_as_sql_gets_a_warning(case: Case) -> Outcome {
    let db = case.db_with(Registry::new()).await?;
    let with = |field| EntityDecl::dynamic("orders").fields([field]);
    for (default, cause) in [
        ("'pending'", "its single quotes are stored too (write `pending`)"),
        ("'it''s'::text", "(write `it's`)"),
        ("gen_random_uuid()", "that very text is stored"),
    ] {
        let (report, log) =
            logged(db.ensure_dynamic(with(FieldDecl::text("status").default(default)))).await;
        assert!(report?.drift[0].message.contains(cause) && log.contains(cause), "{log}");
    }
    assert_eq!(db.ensure_dynamic(with(FieldDecl::text("status").default("it's"))).await?.drift, []);
    let member = FieldDecl::enumeration("status", ["open"]).default("'open'");
    assert_fails!(db.ensure_dynamic(with(member)).await, Error::Schema(why) if why[0].contains("single quotes"));
    Ok(())
}

async fn vectors_are_refused_without_pgvector(case: Case) -> Outcome {
    // Where it is installed, this role may still not create it.
    case.sql_across_tenants("DROP EXTENSION IF EXISTS vector").await?;
    let db = case.db_with(Registry::new()).await?;
    let entity =
        EntityDecl::dynamic("x").fields([FieldDecl::json("at")]).vector(VectorDecl::new(["at"], 2));
    assert_fails!(db.ensure_dynamic(entity).await, Error::Migration(why) if why.contains("vector"));
    assert_eq!(db.dynamic_entities().await?, []);
    Ok(())
}
