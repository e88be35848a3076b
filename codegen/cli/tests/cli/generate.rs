use super::{BLOG, MODELS, Project};

#[test]
fn a_dry_run_lists_what_a_real_one_writes() {
    let project = Project::new(BLOG);
    let planned = project.run("gen --dry-run --json").succeeds().json();
    assert!(!project.path("src").exists());
    assert_eq!(project.run("generate --json").succeeds().json(), planned);

    let files = planned["files"].as_array().unwrap();
    let names: Vec<&str> = files
        .iter()
        .map(|file| file["path"].as_str().unwrap().strip_prefix("entities/").unwrap())
        .collect();
    assert_eq!(
        names,
        [
            "client/columns.rs",
            "client/mod.rs",
            "client/models.rs",
            "client/repo.rs",
            "columns.rs",
            "events.rs",
            "mod.rs",
            "models.rs",
            "register.rs",
            "repo.rs",
            "entigen.lock"
        ]
    );
    for (file, name) in files.iter().zip(names) {
        let content = project.read(&format!("src/entities/{name}"));
        assert!(
            file["size"] == content.len()
                && file["action"] == "created"
                && !content.contains("DO NOT EDIT")
        );
    }
}

#[test]
fn input_and_output_have_defaults_and_overrides() {
    let project = Project::new(&format!("app: {{ output_dir: app }}\n{BLOG}"));
    std::fs::rename(project.path("entigen.yml"), project.path("gofastr.yml")).unwrap();
    let quiet = project.run("gen --quiet").succeeds();
    assert_eq!(quiet.stdout + &quiet.stderr, "");
    project.run("gen --from=gofastr.yml --out=other/place").succeeds();
    assert!(
        project.path("app/entities/mod.rs").exists()
            && project.path("other/place/entities/mod.rs").exists()
    );
}

#[test]
fn output_depends_on_the_blueprint_alone() {
    let (users, posts) = BLOG.split_at(BLOG.find("  - name: posts").unwrap());
    let parts = [("parts/a.yml", users.to_owned()), ("parts/b.yml", format!("entities:\n{posts}"))];
    let expected = Project::generated().files("src");
    for order in [[0, 1], [1, 0]] {
        let project = Project::new("");
        order.iter().for_each(|nth| project.write(parts[*nth].0, &parts[*nth].1));
        let mut command = project
            .command(&format!("gen --from {} --out ../src", project.path("parts").display()));
        super::Run::of(command.current_dir(project.path("parts")).env("PATH", "")).succeeds();
        assert_eq!(project.files("src"), expected);
    }
}

#[test]
fn secrets_stay_out_of_the_output() {
    let app = "app:\n  auth: { jwt_secret: hunter2 }\n  admin: { seed_email: a@b.example, seed_password: hunter2 }\n  \
        db: { url: 'postgres://u:hunter2@h/d' }\nseed: [{ entity: posts, count: 1 }]\n";
    let project = Project::new(&format!("{BLOG}{app}"));
    project.run("gen").succeeds();
    assert!(project.read("src/entities/register.rs").contains("a@b.example"));
    assert!(project.files("src").values().all(|content| !content.contains("hunter2")));
}

#[test]
fn a_large_blueprint_gives_few_lines_for_each_entity() {
    let fields: String =
        (0..15).map(|nth| format!("{{ name: f{nth}, required: {} }},", nth % 3 == 0)).collect();
    let entities: String =
        (0..100).map(|nth| format!("- {{ name: e{nth}, fields: [{fields}] }}\n")).collect();
    let project = Project::new(&format!("entities:\n{entities}"));
    project.run("gen").succeeds();
    let [all, client] = ["src", "src/entities/client"].map(|directory| {
        project.files(directory).values().map(|content| content.lines().count()).sum::<usize>()
    });
    assert!(project.read(MODELS).contains("pub struct E99 "));
    assert!((all - client).max(client) < 100 * 500, "{all} lines, {client} of them in the client");
}
