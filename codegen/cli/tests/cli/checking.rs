use super::{BLOG, Project};

const PII: &str = "entities:\n  - name: people\n    fields:\n      - name: email\n";

#[test]
fn a_bad_blueprint_is_reported_whole_and_writes_nothing() {
    let project = Project::new(&BLOG.replace("required: true", "required: yes"));
    for command in ["validate", "validate entigen.yml", "gen", "migrate --db file:app.db"] {
        let run = project.run(command).fails("entigen.yml:4:33").says("entigen.yml:8:34");
        assert_eq!(run.stdout, "");
        assert_eq!(project.files("").len(), 1);
    }
    let report = project.run("gen --json").fails("errors").json();
    let error = &report["errors"][1];
    assert_eq!(
        serde_json::json!([report["files"], error["file"], error["line"], error["column"]]),
        serde_json::json!([[], "entigen.yml", 8, 34])
    );
    assert_eq!(error["help"], "write `required: true`");
}

#[test]
fn unscoped_personal_data_fails_checks_and_warns_gen() {
    let project = Project::new(PII);
    project.run("validate").fails("error[unscoped-pii]").says("entigen.yml:4:15");
    assert_eq!(
        project.run("audit lint entigen.yml --json").fails("people").json()["errors"][0]["rule"],
        "unscoped-pii"
    );
    project.run("gen").succeeds().says("warning[unscoped-pii]");
    project.write("entigen.yml", &format!("{PII}    owner_field: user_id\n"));
    project.run("audit lint").succeeds().says("no findings");
    project.run("validate").succeeds().says("is valid: 1 entity");
}

#[test]
fn wrong_usage_exits_with_two() {
    let project = Project::new(BLOG);
    for arguments in ["", "gen --frmo x", "gen --force --merge", "frobnicate"] {
        assert_eq!(project.run(arguments).status, 2, "{arguments}");
    }
    let run = project.run("gen --json --nope");
    assert!(
        run.status == 2 && run.json()["errors"][0]["message"].as_str().unwrap().contains("--nope")
    );
    project.run("gen --from missing.yml").fails("cannot read missing.yml");
}

#[test]
fn the_published_json_schema_is_current() {
    let published = include_str!("../../../../docs/entigen.schema.json").replace("\r\n", "\n");
    assert!(
        Project::new("").run("schema").succeeds().stdout == published,
        "run `entigen schema > docs/entigen.schema.json`"
    );
}

#[test]
fn each_command_has_an_example_and_is_completed() {
    let printed = |arguments: &[&str]| {
        let output = std::process::Command::new(env!("CARGO_BIN_EXE_entigen"))
            .args(arguments)
            .output()
            .unwrap();
        String::from_utf8(output.stdout).unwrap()
    };
    let (help, script) = (printed(&["--help"]), printed(&["completions", "bash"]));
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let commands: Vec<&str> = listed
        .filter_map(|line| line.split_whitespace().next())
        .filter(|name| *name != "help")
        .collect();
    assert!(commands.contains(&"serve"));
    for command in commands {
        assert!(
            printed(&[command, "--help"]).contains(&format!("Example: entigen {command}"))
                || command == "completions",
            "{command}"
        );
        assert!(script.contains(&format!("entigen,{command})")), "{command}");
    }
}

#[test]
fn a_screen_that_clashes_with_the_api_is_reported() {
    let with_screen = |app: &str, route: &str| {
        Project::new(&format!(
            "app: {{ {app} }}\nscreens: [{{ name: a, route: '{route}' }}]\n{BLOG}"
        ))
    };
    for (app, route) in [
        ("", "/api/posts"),
        ("", "/api/posts/{slug}"),
        ("", "/healthz"),
        ("api_prefix: /", "/users"),
        ("auth: { enabled: true }", "/auth/login"),
    ] {
        with_screen(app, route).run("validate").fails(route).says("change the screen's route");
    }
    with_screen("", "/posts").run("validate").succeeds();
}
