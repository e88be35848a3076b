use super::{BLOG, Project, Run};

#[test]
fn migrate_and_seed_run_once() {
    let project = Project::new(&format!(
        "{BLOG}seed: [{{ entity: users, count: 2 }}]\napp: {{ db: {{ url: 'file:app.db' }} }}"
    ));
    project.run("migrate").succeeds().says("CREATE TABLE \"posts\"");
    project.run("migrate").succeeds().says("nothing to add");
    assert_eq!(project.run("seed --json").json()["ran"][0], "users");
    project.run("seed").succeeds().says("skipped users");
}

#[test]
fn the_flag_wins_over_the_environment_and_that_over_the_blueprint() {
    let project = Project::new(BLOG);
    project.run("migrate").fails("no database is named");
    project.write("entigen.yml", &format!("{BLOG}app: {{ db: {{ url: 'file:blueprint.db' }} }}"));
    let exists =
        || ["flag.db", "environment.db", "blueprint.db"].map(|name| project.path(name).exists());
    Run::of(
        project
            .command("migrate --db sqlite://flag.db")
            .env("DATABASE_URL", "sqlite:environment.db"),
    )
    .succeeds();
    assert_eq!(exists(), [true, false, false]);
    Run::of(project.command("migrate").env("DATABASE_URL", "sqlite:environment.db")).succeeds();
    assert_eq!(exists(), [true, true, false]);
}

#[test]
fn five_processes_start_on_one_empty_database() {
    let project = Project::new(&format!("{BLOG}seed: [{{ entity: users, count: 50 }}]"));
    let ran = std::thread::scope(|scope| {
        let start = || {
            project.run("migrate --db file:app.db").succeeds();
            project.run("seed --db file:app.db --json").succeeds().json()["ran"]
                .as_array()
                .unwrap()
                .len()
        };
        [(); 5].map(|()| scope.spawn(start)).map(|process| process.join().unwrap())
    });
    assert_eq!(ran.iter().sum::<usize>(), 1);
}

#[test]
fn sql_migrations_are_written_applied_and_checked() {
    let project = Project::new(&format!(
        "app: {{ db: {{ url: 'file:app.db', auto_migrate: false }} }}\n{BLOG}"
    ));
    project.run("migrate").fails("auto-migration is off");
    project.run("migrate check").fails("posts: the table is missing");
    project.run("migrate diff first --dry-run").succeeds().says("CREATE TABLE");
    project.run("migrate diff ../first").fails("name takes letters");
    assert!(!project.path("migrations").exists());
    project.run("migrate diff first").succeeds().says("migrations/postgres/0001_first.sql");
    project.run("migrate diff again").succeeds().says("already lead to the blueprint");
    project.run("migrate up").succeeds().says("applied migration 1");
    project.run("migrate check --from entigen.yml --db file:app.db").succeeds();

    project.replace("entigen.yml", "name: title", "name: headline");
    project.run("migrate diff rename").fails("`posts.title` is dropped").says("renames:");
    project
        .run("migrate diff drop --allow-data-loss")
        .succeeds()
        .says("becomes required with no default");
    assert!(project.read("migrations/postgres/0002_drop.sql").starts_with("-- Loses data: "));
    std::fs::remove_file(project.path("migrations/postgres/0002_drop.sql")).unwrap();
    std::fs::remove_file(project.path("migrations/sqlite/0002_drop.sql")).unwrap();
    project.run("migrate diff again").fails("migration 2, which is gone");

    project.run("gen").succeeds();
    assert!(project.read("src/entities/register.rs").contains("registry.auto_migrate(false);"));
}

#[test]
fn a_command_that_only_reads_creates_no_sqlite_file() {
    let project = Project::new(BLOG);
    for command in ["migrate check", "migrate up --adopt", "reconcile", "gen --dynamic things"] {
        for url in ["sqlite://typo.db", "file:typo.db?mode=rwc"] {
            project.run(&format!("{command} --db {url}")).fails("typo.db: no such file");
            assert!(!project.path("typo.db").exists());
        }
    }
    project.run("migrate check --db sqlite::memory:").fails("the table is missing");
}

#[test]
fn a_migration_is_replaced_by_name() {
    let project = Project::new(BLOG);
    project.run("migrate diff first").succeeds();
    project.replace("entigen.yml", "name: title", "name: headline");
    project.run("migrate diff retitle --allow-data-loss").succeeds();
    project.run("migrate diff again --replace nothing").fails("there is no migration `nothing`");

    project.replace("entigen.yml", "name: headline", "name: title");
    project.run("migrate diff again --replace 0002_retitle --dry-run").succeeds();
    assert!(project.path("migrations/sqlite/0002_retitle.sql").exists());
    project.run("migrate diff again --replace 0002_retitle").succeeds().says("already lead");
    assert!(!project.path("migrations/sqlite/0002_retitle.sql").exists());
    project.run("migrate up --db file:app.db").succeeds();
    project.run("migrate check --db file:app.db").succeeds();
    project.run("migrate diff more").succeeds().says("already lead");
}
