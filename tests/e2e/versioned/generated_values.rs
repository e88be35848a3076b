//! Rows that were there before a column whose values entigen provides.

use std::collections::BTreeSet;

use entigen::decl::*;
use entigen::{Db, Uuid, json};
use libtest_mimic::Failed;

use super::{History, items, registry};
use crate::harness::{Case, Outcome, Suite};

pub fn add(suite: &mut Suite) {
    tests!(on_both:
        old_rows_get_uuids_and_numbers,
        nulls_are_numbered_after_the_highest_number,
        a_pivot_takes_the_tenant_that_its_end_gains,
    );
    add(suite);
    // Its raw SQL needs a search path, which a pooler does not pass on.
    suite.direct_only(|suite| {
        tests!(on_both: a_pivot_becomes_an_entity);
        add(suite);
    });
}

/// By a versioned migration, or else by auto-migration.
async fn migrate(
    history: &History,
    is_versioned: bool,
    entities: &[EntityDecl],
) -> Result<Db, Failed> {
    if is_versioned {
        assert_eq!(history.migrations().diff(&registry(entities))?.cautions(), [""; 0]);
        return Ok(history.step(entities).await?);
    }
    let db = history.case.db_with(registry(entities)).await?;
    assert_eq!(db.schema_drift().await?, []);
    Ok(db)
}

fn counter(name: &str) -> FieldDecl {
    FieldDecl::int(name).auto_generate(AutoGenerate::Increment)
}

async fn old_rows_get_uuids_and_numbers(case: Case) -> Outcome {
    for (nth, is_versioned) in [true, false].into_iter().enumerate() {
        let history = History::new(case.sibling(nth).await?)?;
        let entity = |fields: Vec<FieldDecl>| [items(fields).timestamps(true).multi_tenant()];
        let db = migrate(&history, is_versioned, &entity(vec![])).await?;
        let rows = [("north", "z", 1), ("south", "y", 1), ("north", "x", 2)];
        for (tenant, id, _) in rows {
            db.tenant(tenant).entity("items")?.upsert(id, json!({})).await?;
        }

        let token = FieldDecl::uuid("token").auto_generate(AutoGenerate::Uuid).unique();
        let db = migrate(&history, is_versioned, &entity(vec![token, counter("number")])).await?;
        let mut tokens = BTreeSet::new();
        for (tenant, id, number) in rows {
            let row = db.tenant(tenant).entity("items")?.get(id).await?;
            assert_eq!(row["number"], number, "each tenant counts from its oldest row");
            let token: Uuid = row["token"].as_str().unwrap().parse()?;
            assert!(
                token.get_version_num() == 4
                    && row["token"] == token.to_string()
                    && tokens.insert(token)
            );
        }
        assert_eq!(db.tenant("north").entity("items")?.create(json!({})).await?["number"], 3);
    }
    Ok(())
}

async fn nulls_are_numbered_after_the_highest_number(case: Case) -> Outcome {
    let history = History::new(case)?;
    history.step(&[items([FieldDecl::int("n")])]).await?;
    history.case.sql("INSERT INTO items VALUES ('a', NULL), ('b', 7), ('c', NULL)").await?;
    migrate(&history, true, &[items([counter("n")])]).await?;
    assert_eq!(
        history.case.sql("SELECT id || n FROM items ORDER BY id").await?,
        ["a8", "b7", "c9"]
    );
    Ok(())
}

fn linked(fields: Vec<FieldDecl>) -> EntityDecl {
    items(fields).relations([RelationDecl::many_to_many("tags", "tags").through("links")])
}

fn tags() -> EntityDecl {
    EntityDecl::new("tags").timestamps(false)
}

async fn a_pivot_becomes_an_entity(case: Case) -> Outcome {
    for nth in 0..4 {
        let is_versioned = nth % 2 == 0;
        let id = (nth >= 2).then(|| counter("id"));
        let history = History::new(case.sibling(nth).await?)?;
        migrate(&history, is_versioned, &[linked(vec![]), tags()]).await?;
        let rows = "INSERT INTO items VALUES ('i'); INSERT INTO tags VALUES ('a'), ('b'), ('c');
            INSERT INTO links (items_id, tags_id) VALUES ('i', 'a'), ('i', 'b')";
        history.case.sql(rows).await?;

        let ends =
            ["items", "tags"].map(|end| FieldDecl::relation(format!("{end}_id"), end).required());
        let links = EntityDecl::new("links")
            .fields(id.into_iter().chain(ends).chain([FieldDecl::string("note")]));
        let db = migrate(&history, is_versioned, &[linked(vec![]), tags(), links]).await?;
        db.entity("links")?.create(json!({"items_id": "i", "tags_id": "c"})).await?;
        let links = db.entity("links")?.query().all().await?;
        assert_eq!(
            links.iter().map(|link| link["id"].to_string()).collect::<BTreeSet<_>>().len(),
            3
        );
        assert_eq!(
            db.entity("items")?.query().with("tags").all().await?[0]["tags"]
                .as_array()
                .unwrap()
                .len(),
            3
        );
    }
    Ok(())
}

async fn a_pivot_takes_the_tenant_that_its_end_gains(case: Case) -> Outcome {
    let history = History::new(case)?;
    let entity = || linked(vec![FieldDecl::string("shop").required()]);
    history.step(&[entity(), tags()]).await?;
    let rows = "INSERT INTO items VALUES ('i', 'north'); INSERT INTO tags VALUES ('t');
        INSERT INTO links (items_id, tags_id) VALUES ('i', 't')";
    history.case.sql(rows).await?;
    let db = history.step(&[entity().multi_tenant().tenant_field("shop"), tags()]).await?;
    assert_eq!(
        db.tenant("north").entity("items")?.query().with("tags").all().await?[0]["tags"][0]["id"],
        "t"
    );
    Ok(())
}
