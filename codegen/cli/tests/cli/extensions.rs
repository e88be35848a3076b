//! Further generators, played by a shell script.
#![cfg(unix)]

use serde_json::{Value, json};

use super::{BLOG, Project, Run};

/// Logs each request and its environment, and answers with the file named after the phase.
const SCRIPT: &str = r#"
request=$(cat)
printf '%s\n' "$request" >> requests.log
env > environment.log
phase=$(printf '%s' "$request" | sed 's/.*"phase":"\([a-z]*\)".*/\1/')
if [ -f "$phase.sh" ]; then . "./$phase.sh"; elif [ -f "$phase.json" ]; then cat "$phase.json"; fi
"#;

const CONFIG: &str = "\
version: 1
codegen:
  generators:
    - { name: docs, output: pages, source: { type: json_dir, path: data }, config: { tone: dry } }
  extensions:
    - { name: docs, command: [sh, extension.sh] }
";

const GEN: &str = "gen --config entigen.codegen.yml";

fn project() -> Project {
    let project = Project::new(BLOG);
    for (name, content) in [
        ("entigen.codegen.yml", CONFIG),
        ("extension.sh", SCRIPT),
        ("data/b.json", "2"),
        ("data/a.json", "1"),
    ] {
        project.write(name, content);
    }
    renders(&project, &["one.md"]);
    project
}

fn renders(project: &Project, paths: &[&str]) {
    let files: Vec<Value> =
        paths.iter().map(|path| json!({ "path": path, "content": "text" })).collect();
    project.write("render.json", &json!({ "protocol_version": 1, "files": files }).to_string());
}

fn requests(project: &Project) -> Vec<Value> {
    project.read("requests.log").lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn each_phase_gets_a_request_and_no_secret() {
    let project = project();
    renders(&project, &["one.md", "withdrawn.md"]);
    project.write(
        "validate.json",
        r#"{"diagnostics": [{"severity": "warning", "message": "hm\u001b[2J"}]}"#,
    );
    project.write("finalize.json", r#"{"deletes": ["withdrawn.md", "not/mine.md"]}"#);
    let run = Run::of(project.command(GEN).env("SECRET_TOKEN", "hunter2"))
        .succeeds()
        .says("generator `docs`: hm[2J");
    assert!(!run.stderr.contains('\u{1b}') && !project.read("environment.log").contains("hunter2"));
    assert_eq!(
        project.files("gen").into_keys().collect::<Vec<_>>(),
        ["gen/.codegen-manifest.json", "gen/pages/one.md"]
    );
    assert!(project.path("src/entities/mod.rs").exists());

    let requests = requests(&project);
    assert_eq!(
        requests.iter().map(|request| &request["phase"]).collect::<Vec<_>>(),
        ["load", "validate", "render", "finalize"]
    );
    let last = &requests[3];
    assert_eq!(
        last["source"],
        json!([{"path": "a.json", "data": 1}, {"path": "b.json", "data": 2}])
    );
    assert_eq!(
        json!([
            last["protocol_version"],
            last["generator"]["config"]["tone"],
            last["files"][1]["path"]
        ]),
        json!([1, "dry", "withdrawn.md"])
    );
}

#[test]
fn a_generator_can_work_from_the_blueprint() {
    let project = project();
    project.replace(
        "entigen.codegen.yml",
        "type: json_dir, path: data",
        "type: blueprint, path: entigen.yml",
    );
    project.run(GEN).succeeds();
    let posts = &requests(&project)[0]["source"]["entities"][1];
    assert_eq!(
        json!([
            posts["model"],
            posts["owner_field"],
            posts["fields"][1]["required"],
            posts["code"]
        ]),
        json!(["Post", "user_id", true, null])
    );
}

#[test]
fn a_discovered_config_runs_nothing_without_consent() {
    let project = project();
    for arguments in ["gen", "gen --dry-run", "gen --check"] {
        project.run(arguments).fails("--allow-commands").says("extension.sh");
    }
    Run::of(project.command("gen").env("ENTIGEN_CODEGEN_ALLOW_COMMANDS", "0")).fails("was found");
    assert!(!project.path("requests.log").exists() && !project.path("src").exists());
    project.run("gen --allow-commands").succeeds();

    // From below, it is found only within a repository.
    project.write("deep/down/.keep", "");
    let from_below = || {
        Run::of(
            project
                .command("gen")
                .current_dir(project.path("deep/down"))
                .env("ENTIGEN_CODEGEN_ALLOW_COMMANDS", "1"),
        )
    };
    project.write("deep/.git/HEAD", "");
    from_below().fails("cannot read entigen.yml");
    std::fs::rename(project.path("deep/.git"), project.path(".git")).unwrap();
    from_below().succeeds();
}

#[test]
fn cleaning_removes_only_what_the_manifest_lists() {
    let project = project();
    project.run(GEN).succeeds();
    project.write("gen/pages/mine.md", "mine");
    renders(&project, &["two.md"]);
    project.run(&format!("{GEN} --check")).fails("gen/pages/two.md");
    project.run(&format!("{GEN} --no-clean")).succeeds();
    assert!(project.path("gen/pages/one.md").exists());
    project.run(GEN).succeeds();
    assert_eq!(
        project.files("gen/pages").into_keys().collect::<Vec<_>>(),
        ["gen/pages/mine.md", "gen/pages/two.md"]
    );
    assert_eq!(
        serde_json::from_str::<Value>(&project.read("gen/.codegen-manifest.json")).unwrap(),
        json!({"version": 1, "files": ["pages/two.md"]})
    );

    renders(&project, &["mine.md"]);
    project.run(GEN).fails("no generator wrote it");
    project.replace("gen/.codegen-manifest.json", "pages/two.md", "../entigen.yml");
    renders(&project, &[]);
    project.run(GEN).fails("does not stay inside");
}

#[test]
fn a_failing_generator_writes_nothing() {
    let file =
        |path: &str| format!(r#"echo '{{"files": [{{"path": "{path}", "content": "other"}}]}}'"#);
    for (script, words) in [
        ("echo broke >&2; exit 3", "broke"),
        ("echo not json", "response is not valid"),
        (r#"echo '{"filez": []}'"#, "unknown field `filez`"),
        (r#"echo '{"protocol_version": 2}'"#, "protocol 2"),
        (r#"echo '{"diagnostics": [{"severity": "error", "message": "no good"}]}'"#, "no good"),
        (&file("../up.md"), "not inside its output"),
        (&file("/tmp/absolute.md"), "not inside its output"),
        (&file("one.md"), "writes `one.md` twice"),
        (&file("linked/x.md"), "symbolic link"),
        ("exec yes", "limit of 16 MiB"),
    ] {
        let project = project();
        std::fs::create_dir_all(project.path("gen/pages")).unwrap();
        std::os::unix::fs::symlink(project.path("data"), project.path("gen/pages/linked")).unwrap();
        project.write("finalize.sh", script);
        project.run(GEN).fails(words);
        assert!(!project.path("gen/pages/one.md").exists() && !project.path("src").exists());
    }
}

#[test]
fn a_wrong_config_is_refused_at_its_line() {
    for (from, to, words) in [
        ("codegen:\n", "codegen:\n  output: .\n", "entigen.codegen.yml:3:11"),
        ("path: data", "path: ../data", "outside the project"),
        ("{ name: docs, output", "{ name: dcos, output", "did you mean `docs`?"),
        ("version: 1", "version: 2", "unknown config version"),
        (
            "  extensions",
            "    - { name: docs, output: pages }\n  extensions",
            "writes `pages/one.md`, as `docs` does",
        ),
    ] {
        let project = project();
        project.replace("entigen.codegen.yml", from, to);
        project.run(GEN).fails(words);
    }
}
