//! Warnings of constructors whose callers would still compile, with another meaning.

use super::{MODELS, Project};

fn blueprint(fields: &[&str], more: &str) -> String {
    let field = |field: &&str| format!("      - {{ required: true, name: {field} }}\n");
    format!(
        "entities:\n  - name: users\n{more}    fields:\n{}",
        fields.iter().map(field).collect::<String>()
    )
}

/// What `command` warns of, once the fields `name` and `password_hash` have become `fields`.
fn warnings(command: &str, fields: &[&str], more: &str) -> Vec<String> {
    let project = Project::new(&blueprint(&["name", "password_hash"], ""));
    project.run("gen").succeeds();
    project.write("entigen.yml", &blueprint(fields, more));
    let report = project.run(&format!("{command} --json")).json();
    let messages =
        report["warnings"].as_array().unwrap().iter().map(|it| it["message"].as_str().unwrap());
    messages.filter(|message| message.contains("::new(")).map(str::to_owned).collect()
}

#[test]
fn fields_that_change_places_are_named_with_their_constructor() {
    for command in ["gen", "gen --dry-run", "gen --check", "gen --merge", "gen --force"] {
        let found = warnings(command, &["password_hash", "name"], "");
        let change =
            "`NewUser::new(name, password_hash)` becomes `NewUser::new(password_hash, name)`";
        assert_eq!(found.len(), 2, "{command}: {found:?}");
        assert!(found[0].starts_with(&format!("{change} in entities/client/models.rs")));
        assert!(found[1].starts_with(&format!("{change} in entities/models.rs")));
    }
}

#[test]
fn a_field_that_takes_the_place_of_another_is_named_unless_it_is_a_rename() {
    let fields = ["handle", "password_hash"];
    assert!(
        warnings("gen", &fields, "")[0].contains("becomes `NewUser::new(handle, password_hash)`")
    );
    assert_eq!(warnings("gen", &fields, "    renames: { name: handle }\n"), [""; 0]);
}

#[test]
fn a_change_that_the_compiler_catches_needs_no_warning() {
    for fields in
        [&["password_hash", "name", "motto"][..], &["password_hash"], &["age, type: int", "name"]]
    {
        assert_eq!(warnings("gen", fields, ""), [""; 0]);
    }
}

#[test]
fn the_code_and_the_lock_of_the_first_release_are_compared_too() {
    let released =
        std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/e2e/released/v0_1");
    let read = |name: &str| std::fs::read_to_string(released.join(name)).unwrap();
    let project = Project::new(
        &read("entigen.yml")
            .replacen("name: name", "name: brand", 1)
            .replace("{ name: Mäker", "{ brand: Mäker"),
    );
    project.write("src/entities/entigen.lock", &read("entities/entigen.lock"));
    project.write(MODELS, &(read("entities/models.rs") + "\nimpl Maker {}\n"));
    project
        .run("gen --merge")
        .succeeds()
        .says("`NewMaker::new(name)` becomes `NewMaker::new(brand)` in entities/models.rs");
    assert!(
        project.read(MODELS).contains("pub brand")
            && project.read(MODELS).ends_with("impl Maker {}\n")
    );
}
