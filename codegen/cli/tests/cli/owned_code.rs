//! Regenerating beside a user's edits.

use std::fs;
use std::process::Command;
use std::time::SystemTime;

use super::{BLOG, MODELS, Project, Run};

const LOCK: &str = "src/entities/entigen.lock";

fn edited() -> Project {
    let project = Project::generated();
    project.replace(MODELS, "pub struct User {", "// Mine.\npub struct User {");
    project
}

#[test]
fn unedited_files_follow_and_unchanged_ones_keep_their_time() {
    let project = Project::generated();
    project.write("src/entities/hooks.rs", "// Mine.\n");
    let file = |name: &str| fs::File::options().write(true).open(project.path(name)).unwrap();
    project
        .files("src")
        .keys()
        .for_each(|name| file(name).set_modified(SystemTime::UNIX_EPOCH).unwrap());
    let touched = || -> Vec<String> {
        let is_touched = |name: &String| {
            file(name).metadata().unwrap().modified().unwrap() != SystemTime::UNIX_EPOCH
        };
        project
            .files("src")
            .into_keys()
            .filter(is_touched)
            .map(|name| name.replace("src/entities/", ""))
            .collect()
    };
    assert_eq!(project.run("gen").succeeds().stdout, "");
    assert_eq!(touched(), [""; 0]);

    project.add_field("body");
    project.run("gen").succeeds();
    assert_eq!(
        touched(),
        [
            "client/columns.rs",
            "client/models.rs",
            "columns.rs",
            "entigen.lock",
            "models.rs",
            "register.rs"
        ]
    );
    project.write("entigen.yml", &BLOG[..BLOG.find("  - name: posts").unwrap()]);
    project.run("gen").succeeds();
    assert!(
        !project.read(MODELS).contains("Post")
            && project.read("src/entities/hooks.rs") == "// Mine.\n"
    );
}

#[test]
fn an_edited_file_is_left_byte_for_byte_and_named() {
    let project = edited();
    let mine = project.read(MODELS);
    project.run("gen").succeeds().says("edited src/entities/models.rs");
    project.add_field("body");
    for _ in 0..2 {
        project.run("gen").succeeds().says("entities/models.rs has edits");
        assert_eq!(project.read(MODELS), mine);
    }
    assert!(project.read("src/entities/columns.rs").contains("BODY"));

    project.run("gen --force").succeeds().says("entities/models.rs had edits");
    assert!(project.read(MODELS).contains("pub body") && !project.read(MODELS).contains("Mine"));
}

#[test]
fn a_file_that_entigen_did_not_write_is_never_taken_over() {
    let project = Project::new(BLOG);
    project.write(MODELS, "pub struct Precious;\n");
    for _ in 0..2 {
        assert_eq!(project.run("gen --json").action("models.rs"), "skipped");
    }
    assert_eq!(project.read(MODELS), "pub struct Precious;\n");
}

#[test]
fn a_crlf_checkout_is_not_an_edit() {
    let project = Project::generated();
    for (name, content) in project.files("src") {
        project.write(&name, &content.replace('\n', "\r\n"));
    }
    project.run("gen --check").succeeds();
    project.add_field("body");
    assert_eq!(project.run("gen --json").action("models.rs"), "updated");
    assert!(project.read(MODELS).contains("pub body: Option<String>,\r\n"));
}

#[test]
fn formatting_with_other_settings_is_not_an_edit() {
    const SKIP: &str = "#![cfg_attr(rustfmt, rustfmt::skip)]";
    let project = Project::new(include_str!("../../../../tests/fixtures/every_key.yml"));
    project.run("gen").succeeds();
    // Stronger than a real run, which leaves most of these files alone.
    project.write("rustfmt.toml", "max_width = 60\nhard_tabs = true\nmatch_block_trailing_comma = true\nfn_params_layout = 'Vertical'\n");
    let before = project.files("src");
    before
        .iter()
        .for_each(|(name, content)| project.write(name, &content.replace(SKIP, "#![marker]")));
    Run::of(
        Command::new("rustfmt")
            .args(["--edition", "2021"])
            .arg(project.path("src/entities/mod.rs")),
    )
    .succeeds();
    before
        .keys()
        .for_each(|name| project.write(name, &project.read(name).replace("#![marker]", SKIP)));
    assert_ne!(project.read(MODELS), before[MODELS]);

    project.run("gen --check").succeeds();
    project.replace(
        "entigen.yml",
        "name: subjects\n    crud",
        "name: subjects\n    type_name: Topic\n    crud",
    );
    let run = project.run("gen --json");
    assert_eq!(
        ["models.rs", "columns.rs", "events.rs", "register.rs", "repo.rs"]
            .map(|name| run.action(name)),
        ["updated"; 5]
    );
}

#[test]
fn a_merge_keeps_both_sides_even_after_skipped_runs() {
    let project = edited();
    project.add_field("body");
    project.run("gen").succeeds();
    project.add_field("slug");
    project.run("gen --check").fails("entigen gen --merge");
    assert_eq!(project.run("gen --merge --json").succeeds().action("models.rs"), "merged");

    let fresh = Project::new(&project.read("entigen.yml"));
    fresh.run("gen").succeeds();
    assert_eq!(project.read(MODELS).replace("// Mine.\n", ""), fresh.read(MODELS));
    assert!(project.read(MODELS).contains("// Mine.\n"));
    project.run("gen --check").succeeds();
}

#[test]
fn a_real_conflict_leaves_markers_and_fails_until_they_are_gone() {
    let project = Project::generated();
    project.replace(MODELS, "    pub name: String,", "    pub name: String, // Mine.");
    project.replace(
        "entigen.yml",
        "{ name: name, required: true }",
        "{ name: name, type: int, required: true }",
    );
    project.run("gen --merge").fails("entities/models.rs has a merge conflict");
    let marked = "<<<<<<< ours\n    pub name: String, // Mine.\n=======\n    pub name: i64,\n>>>>>>> theirs\n";
    project.run("gen").fails("merge conflict");
    project.run("gen --check").fails("models.rs").says("resolve the conflict markers");
    project.replace(MODELS, marked, "    pub name: i64, // Mine.\n");
    project.run("gen --check").succeeds();
}

#[test]
fn check_shows_a_diff_and_writes_nothing() {
    let project = Project::new(BLOG);
    project.run("gen --check").fails("out of date");
    assert!(!project.path("src").exists());

    let project = edited();
    project.run("gen --check").succeeds();
    project.add_field("body");
    let before = project.files("");
    let run = project
        .run("gen --check")
        .fails("+++ b/entities/models.rs")
        .says("+    pub body: Option<String>,");
    assert!(!run.stdout.contains("Mine"));
    assert_eq!(project.files(""), before);
}

#[test]
fn files_no_longer_generated_go_unless_edited() {
    let project = Project::new(BLOG);
    for name in ["gone.rs", "kept.rs", "deep/gone.txt"] {
        project.write(&format!("templates/{name}.jinja"), "pub struct X;\n");
    }
    project.run("gen --templates templates").succeeds();
    project.write("src/entities/kept.rs", "pub struct Mine;\n");
    let run = project.run("gen --force --json");
    assert_eq!(
        ["gone.rs", "deep/gone.txt", "kept.rs"].map(|name| run.action(name)),
        ["removed", "removed", "released"]
    );
    assert!(
        !project.path("src/entities/deep").exists()
            && !project.path("src/entities/gone.rs").exists()
    );
    assert_eq!(project.read("src/entities/kept.rs"), "pub struct Mine;\n");
    assert_eq!(project.run("gen --json").action("kept.rs"), "absent");
}

#[test]
fn a_damaged_lock_is_rebuilt_and_a_newer_one_refused() {
    let project = Project::generated();
    let lock = project.read(LOCK);
    project.write(LOCK, &format!("<<<<<<< HEAD\n{lock}"));
    project.run("gen").succeeds();
    assert_eq!(project.read(LOCK), lock);
    project.replace(LOCK, "\"version\": 1", "\"version\": 2");
    project.run("gen --force").fails("upgrade entigen");
}

#[test]
fn nothing_is_written_or_removed_outside_the_output_directory() {
    let project = Project::generated();
    project.write("outside.rs", &project.read("src/entities/repo.rs"));
    project.replace(LOCK, "\"repo.rs\"", "\"../../outside.rs\"");
    project.run("gen --force").fails("does not stay inside");
    assert!(project.path("outside.rs").exists());

    #[cfg(unix)]
    {
        let project = Project::new(BLOG);
        project.write("outside.rs", "// Precious.\n");
        fs::create_dir_all(project.path("src/entities")).unwrap();
        std::os::unix::fs::symlink(project.path("outside.rs"), project.path(MODELS)).unwrap();
        project.run("gen --force").fails("symbolic link");
        assert_eq!(
            (project.read("outside.rs").as_str(), project.files("src").len()),
            ("// Precious.\n", 1)
        );
    }
}

#[test]
fn a_write_that_fails_changes_no_file() {
    let project = Project::generated();
    let before = project.files("src");
    project.add_field("body");
    // It sorts after the other files, and its temporary name is too long for any file system.
    project.write(&format!("templates/{}.jinja", "z".repeat(249)), "");
    project.run("gen --templates templates").fails("cannot write");
    assert_eq!(project.files("src"), before);
}

#[test]
fn code_that_is_added_beside_generated_items_merges() {
    const BLOCK: &str = "\nimpl PostPatch {\n    pub fn mine() {}\n}\n";
    const METHOD: &str = "\n    pub fn also_mine() {}\n";
    let project = Project::generated();
    let end_of_impl = "}\n\nv1::patch!(PostPatch";
    project.replace(MODELS, end_of_impl, &format!("{METHOD}{end_of_impl}"));
    project.write(MODELS, &(project.read(MODELS) + BLOCK));
    project.add_field("body");
    assert_eq!(project.run("gen --merge --json").succeeds().action("models.rs"), "merged");
    project.write("entigen.yml", &(project.read("entigen.yml") + "  - name: tags\n"));
    project.replace("entigen.yml", "entities:\n", "entities:\n  - name: areas\n");
    project.run("gen --merge").succeeds();

    let fresh = Project::new(&project.read("entigen.yml"));
    fresh.run("gen").succeeds();
    let merged = project.read(MODELS);
    assert_eq!(merged.replace(BLOCK, "").replace(METHOD, ""), fresh.read(MODELS));
    assert!(merged.contains(BLOCK));
    let before_method = merged.split_once(METHOD).unwrap().0;
    assert!(before_method.rsplit_once("\nimpl ").unwrap().1.starts_with("PostPatch"));
}
