//! PostgreSQL's statistics keep up with a table that is being filled.

use super::prelude::*;

tests!(on_postgres: a_table_is_analysed_as_it_grows);

async fn a_table_is_analysed_as_it_grows(case: Case) -> Outcome {
    let fields = [FieldDecl::string("id").required(), FieldDecl::relation("parent_id", "nodes")];
    let db = case.connect([EntityDecl::new("nodes").multi_tenant().fields(fields)]).await?;
    db.migrate().await?;
    case.sql("ALTER TABLE nodes SET (autovacuum_enabled = false)").await?;
    let nodes = db.tenant("acme").entity("nodes")?;
    nodes.create(json!({"id": "0"})).await?;
    let batch =
        |from: usize| (from..from + 1500).map(|id| json!({"id": id.to_string(), "parent_id": "0"}));
    nodes.create_many(batch(1)).await?;
    let transaction = db.tenant("acme").begin().await?;
    transaction.entity("nodes")?.create_many(batch(2000)).await?;
    transaction.commit().await?;

    assert_eq!(
        case.sql("SELECT reltuples::text FROM pg_class WHERE relname = 'nodes'").await?,
        ["3001"]
    );
    let some = column("id").is_in((0..20).map(|id| id.to_string()));
    let plan = nodes.query().filter(some).explain().await?;
    assert!(!format!("{plan:?}").contains("parent_id"), "{plan:?}");
    Ok(())
}
