//! `new`, and `gen` where there is no project yet. The end-to-end suite builds what they write.

use super::{BLOG, Project};

const APP: &str = "app:
  module: example.com/fn # kept
  db: { url: 'postgres://app:first-secret@db/app' }
  auth: { enabled: true, jwt_secret: \"second-secret\" }
  admin:
    seed_email: admin@example.com
    seed_password: third-secret $HOME
";

#[test]
fn secrets_go_to_the_env_file_alone() {
    let aliased = format!(
        "x-shared: &shared third-secret $HOME\n{}",
        APP.replace("third-secret $HOME", "*shared")
    );
    let folded = APP.replace("third-secret $HOME", ">-\n      third-secret\n      $HOME");
    for app in [APP, &aliased, &folded] {
        let project = Project::new(&format!("{app}{BLOG}"));
        project.run("new app").succeeds();
        let files = project.files("app");
        assert_eq!(
            files
                .iter()
                .filter(|(_, text)| text.contains("-secret"))
                .map(|(name, _)| name)
                .collect::<Vec<_>>(),
            ["app/.env"]
        );
        let values: Vec<String> = dotenvy::from_path_iter(project.path("app/.env"))
            .unwrap()
            .map(|pair| pair.unwrap().1)
            .collect();
        assert_eq!(
            values,
            ["postgres://app:first-secret@db/app", "second-secret", "third-secret $HOME"]
        );
        assert!(
            files["app/.gitignore"].contains("/.env\n")
                && files["app/Cargo.toml"].contains("name = \"app-fn\"")
        );
        assert!(app != APP || files["app/entigen.yml"].contains("# kept"));
        project.run("gen --from app/entigen.yml --out app/src --check").succeeds();
        #[cfg(unix)]
        assert_eq!(
            std::os::unix::fs::MetadataExt::mode(&project.path("app/.env").metadata().unwrap())
                & 0o777,
            0o600
        );
    }
}

#[test]
fn gen_adds_an_app_once_and_then_keeps_the_site_current() {
    let project = Project::new(&format!("{APP}{BLOG}"));
    project.run("gen --out elsewhere").succeeds();
    project.run("gen --dry-run").succeeds().says("Cargo.toml");
    assert!(!project.path("Cargo.toml").exists() && !project.path("elsewhere/site.json").exists());

    project.write("src/main.rs", "// mine\n");
    project.write(".gitignore", "/mine");
    project.run("gen").succeeds().says("take them out of it");
    assert_eq!(
        [project.read("src/main.rs"), project.read(".gitignore")],
        ["// mine\n", "/mine\n/.env\n"]
    );
    project.run("new .").fails("is a Cargo project already");

    project.write("templates/screen.html", "mine");
    project.replace(
        "entigen.yml",
        "entities:",
        "screens: [{ name: later, route: /later }]\nentities:",
    );
    project.run("gen --check").fails("site.json");
    project.run("gen").succeeds();
    assert!(
        project.read("src/site.json").contains("/later")
            && project.read("templates/screen.html") == "mine"
    );
}

#[test]
fn nothing_is_written_for_a_wrong_input() {
    let project = Project::new("entities: [{ name: 1 }]");
    project.run("new app").fails("entigen.yml:1");
    project.write("entigen.yml", BLOG);
    project.run("new app --runtime-path nowhere").fails("is not in nowhere");
    assert!(!project.path("app").exists());
    project.write("app/entigen.yml", "entities: []");
    project.run("new app").fails("has a blueprint already");
}

#[test]
fn an_env_file_gives_settings_and_no_leave_to_run_commands() {
    let project = Project::new(BLOG);
    project.write(".env", "DATABASE_URL=sqlite://from-env.db\nENTIGEN_CODEGEN_ALLOW_COMMANDS=1\n");
    project.run("migrate").succeeds();
    assert!(project.path("from-env.db").exists());
    project.write("entigen.codegen.yml", "codegen: { generators: [{ name: a, extension: b }], extensions: [{ name: b, command: ['true'] }] }");
    project.run("gen").fails("if you trust it");
}
