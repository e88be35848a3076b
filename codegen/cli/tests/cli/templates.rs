use super::{BLOG, MODELS, Project};

#[test]
fn a_template_adds_a_module_or_any_other_file() {
    let project =
        Project::new(&BLOG.replace(
            "    owner_field",
            "    properties: { label: 'My \"posts\"' }\n    owner_field",
        ));
    let labels = "{% for entity in entities if entity.properties.label is defined %}\n\
        pub const {{ entity.name | upper }}: (&str, bool) = ({{ entity.properties.label | rust_string }}, {{ entity.soft_delete }});\n\
        {% endfor %}";
    project.write("templates/labels.rs.jinja", labels);
    project.write(
        "templates/docs/tables.md.jinja",
        "{% for entity in entities %}{% include '_row.jinja' %}{% endfor %}",
    );
    project
        .write("templates/_row.jinja", "- {{ entity.table }}: {{ entity.fields[0].rust_type }}\n");
    project.write("entigen.codegen.yml", "codegen: { templates: templates }");
    project.run("gen").succeeds();
    assert_eq!(
        project.read("src/entities/labels.rs"),
        "pub const POSTS: (&str, bool) = (\"My \\\"posts\\\"\", false);\n"
    );
    assert_eq!(
        project.read("src/entities/docs/tables.md"),
        "- users: Id<User>\n- posts: Id<Post>\n"
    );
    assert!(
        project.read("src/entities/mod.rs").contains("pub mod labels;")
            && !project.path("src/entities/_row").exists()
    );
}

#[test]
fn a_template_can_extend_the_one_that_it_replaces() {
    let project = Project::generated();
    let plain = project.read(MODELS);
    let extended = "{% extends 'entigen/models.rs.jinja' %}\n{% block extra %}impl {{ entities[0].model }} { fn f() {} }{% endblock %}";
    project.write("mine/models.rs.jinja", extended);
    project.run("gen --templates mine").succeeds();
    assert_eq!(project.read(MODELS), plain + "\nimpl User {\n    fn f() {}\n}\n");
}

#[test]
fn a_faulty_template_is_named_and_nothing_is_written() {
    for (template, words) in [
        ("\n{{ entites }}", "repo.rs.jinja:2"),
        ("{% if %}", "repo.rs.jinja:1"),
        ("struct {", "repo.rs does not give valid Rust"),
        ("const X: u8;", "repo.rs does not give valid Rust"),
        ("{% include 'repo.rs.jinja' %}", "a template failed"),
    ] {
        let project = Project::new(BLOG);
        project.write("templates/repo.rs.jinja", template);
        project.run("gen --templates templates").fails(words);
        assert!(!project.path("src").exists());
    }
}

#[test]
fn the_generated_code_reads_as_reviewed() {
    let files = Project::generated().files("src");
    let code = files
        .iter()
        .filter(|(name, _)| name.ends_with(".rs"))
        .map(|(name, code)| format!("// {name}\n{code}"));
    insta::assert_snapshot!(code.collect::<Vec<_>>().join("\n"));
}
