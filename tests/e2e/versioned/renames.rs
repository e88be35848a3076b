//! Renames that collide, swap or chain, and other changes that give stored values another meaning.

use entigen::decl::*;
use entigen::{Error, Json, json};

use super::{History, items, registry};
use crate::harness::{Case, Outcome};

tests!(on_both:
    renamed_values_survive_collisions_swaps_and_chains,
    a_swap_is_applied_once_and_can_be_made_again,
    entities_can_take_each_others_names,
    auto_migration_refuses_a_collision_and_a_swap,
    a_new_meaning_gets_a_caution,
);

fn entity(fields: &[&str], renames: &[(&str, &str)]) -> [EntityDecl; 1] {
    let entity = items(fields.iter().map(|name| FieldDecl::string(*name).unique()));
    [renames.iter().fold(entity, |entity, (old, new)| entity.rename(*old, *new))]
}

async fn with_row(case: Case) -> Result<History, libtest_mimic::Failed> {
    let history = History::new(case)?;
    let db = history.step(&entity(&["a", "b", "c"], &[])).await?;
    db.entity("items")?.upsert("row", json!({"a": "A", "b": "B", "c": "C"})).await?;
    Ok(history)
}

async fn row_after(history: &History, entities: &[EntityDecl]) -> entigen::Result<Json> {
    let mut row = history.step(entities).await?.entity("items")?.get("row").await?;
    row.remove("id");
    Ok(row.into())
}

async fn renamed_values_survive_collisions_swaps_and_chains(case: Case) -> Outcome {
    let dropped = |name: &str, by: &str| {
        vec![format!("the column `items.{name}` is dropped, and `{by}` takes its name")]
    };
    type Renames = &'static [(&'static str, &'static str)];
    let cases: [(Renames, Json, Vec<String>); 6] = [
        (&[("b", "a")], json!({"a": "B", "c": "C"}), dropped("a", "b")),
        (&[("a", "b"), ("b", "a")], json!({"a": "B", "b": "A", "c": "C"}), vec![]),
        (&[("a", "b"), ("b", "c"), ("c", "a")], json!({"a": "C", "b": "A", "c": "B"}), vec![]),
        (&[("a", "b"), ("b", "d")], json!({"b": "A", "c": "C", "d": "B"}), vec![]),
        (&[("a", "b"), ("b", "c")], json!({"b": "A", "c": "B"}), dropped("c", "b")),
        (&[("a", "d")], json!({"a": null, "b": "B", "c": "C", "d": "A"}), vec![]),
    ];
    for (nth, (renames, row, losses)) in cases.into_iter().enumerate() {
        let history = with_row(case.sibling(nth).await?).await?;
        let mut fields: Vec<&str> = row.as_object().unwrap().keys().map(String::as_str).collect();
        assert_eq!(
            history.migrations().diff(&registry(&entity(&fields, renames)))?.losses(),
            losses
        );
        assert_eq!(row_after(&history, &entity(&fields, renames)).await?, row);

        // The entries may stay where they are.
        fields.push("later");
        let mut row = row.clone();
        row["later"] = Json::Null;
        assert_eq!(row_after(&history, &entity(&fields, renames)).await?, row);
    }
    Ok(())
}

async fn a_swap_is_applied_once_and_can_be_made_again(case: Case) -> Outcome {
    let history = with_row(case).await?;
    let swapped = entity(&["a", "b", "c"], &[("a", "b"), ("b", "a")]);
    assert_eq!(row_after(&history, &swapped).await?["a"], "B");
    let unclear = history.migrations().diff(&registry(&entity(&["b", "c"], &[("a", "b")])));
    assert_fails!(unclear, Error::Migration(why) if why.contains("has applied the rename `a: b`"));

    let plain = entity(&["a", "b", "c"], &[]);
    assert!(history.migrations().diff(&registry(&plain))?.is_empty());
    assert_eq!(row_after(&history, &plain).await?["a"], "B");
    assert_eq!(row_after(&history, &swapped).await?["a"], "A");
    Ok(())
}

async fn entities_can_take_each_others_names(case: Case) -> Outcome {
    let history = History::new(case)?;
    let named = |name: &str, table: &str| EntityDecl::new(name).table(table).timestamps(false);
    history.step(&[named("drafts", "one"), named("posts", "two")]).await?;
    history.case.sql("INSERT INTO one VALUES ('1'); INSERT INTO two VALUES ('2')").await?;
    // First the entities move along, and then the tables.
    for [first, second] in [["one", "two"], ["two", "three"]] {
        let entities = [named("posts", first), named("archives", second)];
        assert_eq!(history.migrations().diff(&registry(&entities))?.losses(), [""; 0]);
        let db = history.step(&entities).await?;
        db.entity("posts")?.get("1").await?;
        db.entity("archives")?.get("2").await?;
    }
    let collided = [named("archives", "two")];
    let diff = history.migrations().diff(&registry(&collided))?;
    assert_eq!(diff.losses(), ["the table `two` is dropped, and `three` takes its name"]);
    history.step(&collided).await?.entity("archives")?.get("2").await?;
    Ok(())
}

async fn auto_migration_refuses_a_collision_and_a_swap(case: Case) -> Outcome {
    let db = case.connect(entity(&["a", "b"], &[])).await?;
    db.migrate().await?;
    db.entity("items")?.create(json!({"a": "A", "b": "B"})).await?;
    for entities in [entity(&["a"], &[("b", "a")]), entity(&["a", "b"], &[("a", "b"), ("b", "a")])]
    {
        let outcome = case.connect(entities).await?.migrate().await;
        assert_fails!(outcome, Error::Migration(why) if why.contains("takes an explicit migration"));
    }
    Ok(())
}

async fn a_new_meaning_gets_a_caution(case: Case) -> Outcome {
    let text = || FieldDecl::string("x").required();
    let link = |target: &str| items([FieldDecl::relation("x", target)]);
    let removed_at = || items([FieldDecl::timestamp("deleted_at")]);
    let cases = [
        (link("items"), link("others"), "`items.x` refers to `others` instead of `items`"),
        (items([text()]), link("others"), "`items.x` becomes a reference"),
        (items([text()]), items([text()]).owner_field("x"), "`items.x` becomes the owner"),
        (items([text()]).owner_field("x"), items([text()]), "`items.x` is no longer the owner"),
        (
            items([text()]),
            items([text()]).multi_tenant().tenant_field("x"),
            "`items.x` becomes the tenant",
        ),
        (removed_at(), removed_at().soft_delete(), "counts as deleted"),
        (removed_at().soft_delete(), removed_at(), "soft-deleted rows come back"),
        (items([FieldDecl::int("version")]), items([]).versioned(), "becomes the row's version"),
        (items([text()]), items([FieldDecl::new("x", FieldType::File)]), "becomes a file"),
        (items([text()]), items([FieldDecl::json("x")]), "text that is JSON"),
    ];
    for (nth, (before, after, caution)) in cases.into_iter().enumerate() {
        let history = History::new(case.sibling(nth).await?)?;
        history.step(&[before, EntityDecl::new("others")]).await?;
        let after = [after, EntityDecl::new("others")];
        let cautions = history.migrations().diff(&registry(&after))?.cautions().join("\n");
        assert!(cautions.contains(caution), "{caution} is not in: {cautions}");
        history.step(&after).await?;
    }
    Ok(())
}
