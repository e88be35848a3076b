//! Whole blueprints generate, compile, migrate and seed.
//!
//! `ENTIGEN_BLUEPRINTS` may name a directory with more of them to try.

use std::path::PathBuf;
use std::sync::LazyLock;

use entigen_schema::blueprint::Blueprint;
use libtest_mimic::Failed;

use super::scratch::{Scratch, fixture, more_blueprints, workspace};
use crate::harness::{Case, Outcome};

tests!(on_both: each_migrates_and_seeds_once, the_readme_example_runs);

struct App {
    scratch: Scratch,
    blueprints: Vec<Blueprint>,
}

static APP: LazyLock<Result<App, Failed>> = LazyLock::new(|| {
    let mut paths: Vec<PathBuf> = vec![fixture("every_key.yml"), fixture("awkward.yml")];
    paths.extend(more_blueprints()?);
    let blueprints =
        paths.iter().map(|path| Blueprint::load(path)).collect::<Result<Vec<_>, _>>()?;

    // A binary that uses next to nothing of the output, which must still give no warning.
    let scratch = Scratch::new("blueprints", 2021, "")?;
    let (mut modules, mut registries) = (String::new(), String::new());
    for (nth, blueprint) in blueprints.iter().enumerate() {
        scratch.generate(blueprint, &format!("src/app{nth}"))?;
        modules += &format!("#[path = \"app{nth}/entities/mod.rs\"]\nmod app{nth};\n");
        registries += &format!("        \"{nth}\" => app{nth}::registry()?,\n");
    }
    let main = std::fs::read_to_string(fixture("migrate_and_seed.rs"))?;
    scratch.write(
        "src/main.rs",
        &(modules + "\n" + &main.replace("        // registries\n", &registries)),
    )?;
    scratch.build_cleanly()?;
    scratch.check_format()?;
    Ok(App { scratch, blueprints })
});

async fn each_migrates_and_seeds_once(case: Case) -> Outcome {
    let app = APP.as_ref().map_err(Clone::clone)?;
    for (nth, blueprint) in app.blueprints.iter().enumerate() {
        let case = case.sibling(nth).await?;
        let seeds = blueprint.seeds.len();
        assert_eq!(
            app.scratch.run(&[&nth.to_string(), &case.url])?,
            format!("changed: true, seeds run: {seeds}\n")
        );
        assert_eq!(
            app.scratch.run(&[&nth.to_string(), &case.url])?,
            "changed: false, seeds run: 0\n"
        );
        for (position, entity) in blueprint.schema.entities.iter().enumerate() {
            let seeds = blueprint.seeds.iter().filter(|seed| seed.entity == position);
            let expected: usize =
                seeds.map(|seed| seed.rows.len() + seed.decl.count as usize).sum();
            assert_eq!(
                case.sql_across_tenants(&format!("SELECT 'row' FROM \"{}\"", entity.table))
                    .await?
                    .len(),
                expected,
                "{}",
                entity.name
            );
        }
    }
    Ok(())
}

static EXAMPLE: LazyLock<Result<Scratch, Failed>> = LazyLock::new(|| {
    let (scratch, example) =
        (Scratch::new("example", 2024, "")?, workspace().join("examples/blog"));
    scratch.generate(&Blueprint::load(&example.join("entigen.yml"))?, "src")?;
    scratch.write("src/main.rs", &std::fs::read_to_string(example.join("src/main.rs"))?)?;
    scratch.build_cleanly().map(|()| scratch)
});

async fn the_readme_example_runs(case: Case) -> Outcome {
    let printed = EXAMPLE.as_ref().map_err(Clone::clone)?.run(&[&case.url])?;
    let expected = "alice sees \"Hello\" by Ann\nbob sees 0 posts\nas a map, its status is \"published\"\n\
        after deleting it, alice sees 0 posts\n";
    assert_eq!(printed, expected);
    Ok(())
}
