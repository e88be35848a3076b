//! Any names either compile or are refused at a line of the blueprint.

use entigen_schema::Severity;
use entigen_schema::blueprint::{Blueprint, Source};
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;

use super::scratch::{Scratch, fixture};
use crate::harness::Outcome;

tests!(once: awkward_names_are_usable, random_names_compile_or_are_refused);

fn awkward_names_are_usable() -> Outcome {
    let scratch = Scratch::new("awkward", 2024, "serde_json = \"1\"")?;
    scratch.generate(&Blueprint::load(&fixture("awkward.yml"))?, "src")?;
    scratch.write("src/lib.rs", "//! A library.\n#![deny(missing_docs)]\npub mod entities;\n")?;
    scratch.copy("awkward.rs", "src/main.rs")?;
    scratch.build_cleanly()?;
    assert_eq!(scratch.run(&[])?, "done\n");
    Ok(())
}

const WORDS: &str = "type self Self crate super gen async fn match new default clone into from len is_empty \
    is_new to_json as_ref into_inner from_parts add next eq fmt drop foo _x x_ a_1 a1 aB a__b X ID id_ clear_x x \
    results options strings boxes vecs ids columns relations repos dbs entities changes values jsons dates uuids \
    decimals timestamps ones manies subscriptions reaches sends syncs fns intos oks somes nones errs s v1 std \
    entigen models accesses posts post new_posts post_patches post_x owner tenant seed begin order user ALL all";

fn random_names_compile_or_are_refused() -> Outcome {
    let words: Vec<&str> = WORDS.split(' ').collect();
    let kinds = select(vec![
        "string", "int", "bool", "decimal", "json", "date", "uuid", "enum", "relation",
    ]);
    let field = (select(words.clone()), kinds, any::<bool>(), subsequence(words.clone(), 1..5));
    let entity = (select(words), prop::collection::vec(field, 0..9), any::<[bool; 3]>());
    let (blueprints, mut runner) =
        (prop::collection::vec(entity, 1..5), TestRunner::deterministic());

    let (scratch, mut modules, mut refused) = (Scratch::new("names", 2024, "")?, String::new(), 0);
    let clients = Scratch::for_client("client-names")?;
    for nth in 0..70 {
        let entities = blueprints.new_tree(&mut runner)?.current();
        let mut yaml = String::from("entities:\n");
        for (name, fields, [is_owned, is_soft, has_times]) in &entities {
            yaml +=
                &format!("- name: {name}\n  soft_delete: {is_soft}\n  timestamps: {has_times}\n");
            yaml += if *is_owned { "  owner_field: user_id\n  fields:\n" } else { "  fields:\n" };
            for (name, kind, is_required, values) in fields {
                let extra = match *kind {
                    "enum" => format!(", values: [{}]", values.join(", ")),
                    "relation" => format!(", to: {}", entities[0].0),
                    _ => String::new(),
                };
                yaml += &format!(
                    "  - {{ name: {name}, type: {kind}, required: {is_required}{extra} }}\n"
                );
            }
        }
        match Blueprint::parse(&[Source::new("random.yml", &yaml)]) {
            Ok(blueprint) => {
                scratch.generate(&blueprint, &format!("src/app{nth}"))?;
                clients.generate(&blueprint, &format!("src/app{nth}"))?;
                modules += &format!("#[path = \"app{nth}/entities/mod.rs\"]\nmod app{nth};\n");
            }
            Err(errors) => {
                assert!(
                    errors.of(Severity::Error).all(|error| error.location.is_some()),
                    "{errors}"
                );
                refused += 1;
            }
        }
    }
    assert!(
        (5..45).contains(&refused),
        "{refused} of 70 were refused, so one outcome is hardly tested"
    );
    modules += "fn main() {}\n";
    scratch.write("src/main.rs", &modules)?;
    clients.write("src/main.rs", &modules.replace("/mod.rs", "/client/mod.rs"))?;
    scratch.build_cleanly().and_then(|()| clients.build_cleanly())
}
