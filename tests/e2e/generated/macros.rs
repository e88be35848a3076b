//! The macros and the build-script API, under a real Cargo.

use super::scratch::{Scratch, succeeded, workspace};
use crate::harness::Outcome;

tests!(once:
    mistakes_in_attributes_are_pointed_at,
    mistakes_that_only_the_compiler_sees_are_pointed_at,
    the_macro_follows_its_file,
    a_build_script_follows_its_directory,
);

const BLUEPRINT: &str = "\
entities:
  - name: users
  - name: posts
    fields:
      - { name: title, required: true }
      - { name: kind, type: enum, values: [long, short] }
      - { name: author_id, type: relation, to: users }
";

fn mistakes_in_attributes_are_pointed_at() -> Outcome {
    let scratch = Scratch::new("attributes", 2024, "")?;
    scratch.write("good.yml", BLUEPRINT)?;
    scratch.write("bad.yml", &BLUEPRINT.replace("required: true", "required: yes"))?;
    scratch.copy("wrong_attributes.rs", "src/lib.rs")?;
    scratch.expect_errors(&["src/lib.rs"])
}

fn mistakes_that_only_the_compiler_sees_are_pointed_at() -> Outcome {
    let scratch = Scratch::new("types", 2021, "")?;
    scratch.write("good.yml", BLUEPRINT)?;
    scratch.copy("wrong_types.rs", "src/lib.rs")?;
    scratch.expect_errors(&["src/lib.rs"])
}

const PRINT_REGISTRY: &str =
    "fn main() {\n    println!(\"{:?}\", entities::registry().unwrap());\n}\n";

fn the_macro_follows_its_file() -> Outcome {
    let scratch = Scratch::new("macro", 2024, "")?;
    scratch.write(
        "src/main.rs",
        &format!(
            "mod entities {{ entigen::blueprint!(\"a.yml\", \"b.json\"); }}\n{PRINT_REGISTRY}"
        ),
    )?;
    scratch.write("a.yml", "entities: [{ name: first }]")?;
    for name in ["second", "edited"] {
        scratch.write("b.json", &format!(r#"{{"entities": [{{"name": "{name}"}}]}}"#))?;
        scratch.build_cleanly()?;
        assert_eq!(scratch.run(&[])?, format!("[\"first\", \"{name}\"]\n"));
    }
    Ok(())
}

fn a_build_script_follows_its_directory() -> Outcome {
    let codegen = workspace().join("codegen/emit");
    let scratch = Scratch::new(
        "script",
        2021,
        &format!("[build-dependencies]\nentigen-codegen = {{ path = {codegen:?} }}"),
    )?;
    let builder = r#"entigen_codegen::Builder::new("blueprint").templates("templates").build()"#;
    scratch.write(
        "build.rs",
        &format!("fn main() -> Result<(), entigen_codegen::Error> {{ {builder} }}"),
    )?;
    scratch.write(
        "templates/count.rs.jinja",
        "pub const ENTITIES: usize = {{ entities | length }};",
    )?;
    let include = r#"mod entities { include!(concat!(env!("OUT_DIR"), "/entities.rs")); }"#;
    scratch.write(
        "src/main.rs",
        &format!("{include}\nconst _: usize = entities::count::ENTITIES;\n{PRINT_REGISTRY}"),
    )?;

    for (file, name, expected) in [
        ("a", "first", r#"["first"]"#),
        ("a", "edited", r#"["edited"]"#),
        ("b", "added", r#"["edited", "added"]"#),
    ] {
        scratch
            .write(&format!("blueprint/{file}.yml"), &format!("entities: [{{ name: {name} }}]"))?;
        scratch.build_cleanly()?;
        assert_eq!(scratch.run(&[])?.trim(), expected);
    }
    let idle = scratch.cargo(&["build", "--verbose"])?;
    assert!(String::from_utf8(idle.stderr)?.contains("Fresh scratch-script"));

    for (order, is_warned) in [(["a", "b"], false), (["b", "a"], true)] {
        let fields = order.map(|name| format!("{{ name: {name}, required: true }}")).join(", ");
        scratch.write(
            "blueprint/b.yml",
            &format!("entities: [{{ name: pairs, fields: [{fields}] }}]"),
        )?;
        let printed = String::from_utf8(scratch.cargo(&["build"])?.stderr)?;
        let warning = "`NewPair::new(a, b)` becomes `NewPair::new(b, a)`";
        assert_eq!(printed.contains(warning), is_warned, "{printed}");
    }

    scratch.write("blueprint/b.yml", "entities:\n  - name: edited\n")?;
    let refusal = succeeded(scratch.cargo(&["build"])?).unwrap_err();
    assert!(refusal.message().unwrap().contains("blueprint/b.yml:2:11"), "{refusal:?}");
    Ok(())
}
