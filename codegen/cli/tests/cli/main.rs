//! The `entigen` command, run as a user runs it.

mod checking;
mod constructors;
mod database;
mod env_file;
mod extensions;
mod generate;
mod new;
mod owned_code;
mod templates;
mod watch;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

const BLOG: &str = "\
entities:
  - name: users
    fields:
      - { name: name, required: true }
  - name: posts
    owner_field: user_id
    fields:
      - { name: title, required: true }
";

const MODELS: &str = "src/entities/models.rs";

/// A directory to work in.
struct Project(TempDir);

#[derive(Debug)]
struct Run {
    status: i32,
    stdout: String,
    stderr: String,
}

impl Project {
    fn new(blueprint: &str) -> Self {
        let project = Self(TempDir::new().unwrap());
        project.write("entigen.yml", blueprint);
        project
    }

    fn generated() -> Self {
        let project = Self::new(BLOG);
        project.run("gen").succeeds();
        project
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    #[track_caller]
    fn replace(&self, name: &str, from: &str, to: &str) {
        assert!(self.read(name).contains(from));
        self.write(name, &self.read(name).replacen(from, to, 1));
    }

    /// Gives posts one more field.
    fn add_field(&self, name: &str) {
        self.write(
            "entigen.yml",
            &format!("{}      - {{ name: {name} }}\n", self.read("entigen.yml")),
        );
    }

    /// Every file under a directory, with its content.
    fn files(&self, directory: &str) -> BTreeMap<String, String> {
        let mut files = BTreeMap::new();
        for entry in fs::read_dir(self.path(directory)).into_iter().flatten().flatten() {
            let name = Path::new(directory).join(entry.file_name()).to_str().unwrap().to_owned();
            if entry.path().is_dir() {
                files.extend(self.files(&name))
            } else {
                files.extend([(name.clone(), self.read(&name))])
            }
        }
        files
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_entigen"));
        command
            .args(arguments.split_whitespace())
            .current_dir(self.0.path())
            .env_remove("DATABASE_URL");
        command
    }

    fn run(&self, arguments: &str) -> Run {
        Run::of(&mut self.command(arguments))
    }
}

impl Run {
    fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { status: output.status.code().unwrap(), stdout, stderr }
    }

    #[track_caller]
    fn succeeds(self) -> Self {
        assert_eq!(self.status, 0, "{self:?}");
        self
    }

    #[track_caller]
    fn fails(self, words: &str) -> Self {
        assert_eq!(self.status, 1, "{self:?}");
        self.says(words)
    }

    #[track_caller]
    fn says(self, words: &str) -> Self {
        assert!(self.stderr.contains(words) || self.stdout.contains(words), "{self:?}");
        self
    }

    fn json(&self) -> Value {
        assert_eq!(self.stderr, "");
        serde_json::from_str(&self.stdout).unwrap()
    }

    /// What happened to a file, by the JSON report.
    fn action(&self, name: &str) -> String {
        let report = self.json();
        let file =
            report["files"].as_array().unwrap().iter().find(|file| {
                file["path"].as_str().unwrap().trim_start_matches("entities/") == name
            });
        file.map_or("absent", |file| file["action"].as_str().unwrap()).to_owned()
    }
}
