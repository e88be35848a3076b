//! A user's crate. All of them share the workspace's target directory and lock file.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use entigen_codegen::internal::{Edits, Plan, render};
use entigen_schema::blueprint::Blueprint;
use libtest_mimic::Failed;
use serde_json::Value;

use crate::harness::Outcome;

pub fn workspace() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

pub fn fixture(name: &str) -> PathBuf {
    workspace().join("tests/fixtures").join(name)
}

/// One of those that `tests/requirements.txt` installs.
pub fn python_tool(name: &str) -> PathBuf {
    workspace().join("target/python/bin").join(name)
}

/// The blueprints in the directory that `ENTIGEN_BLUEPRINTS` names.
pub fn more_blueprints() -> std::io::Result<Vec<PathBuf>> {
    let listed = std::env::var_os("ENTIGEN_BLUEPRINTS").map(fs::read_dir).transpose()?;
    let paths = listed.into_iter().flatten().flatten().map(|entry| entry.path());
    Ok(paths.filter(|path| path.extension().is_some_and(|extension| extension == "yml")).collect())
}

fn target() -> &'static Path {
    Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap()
}

pub fn cargo(directory: &Path) -> Command {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(directory).env("CARGO_TARGET_DIR", target()).env("CARGO_NET_OFFLINE", "true");
    // Some build scripts watch these, and would run again each time that they differ.
    for (name, _) in std::env::vars_os() {
        if ["CARGO_PKG_", "CARGO_MANIFEST_"]
            .iter()
            .any(|prefix| name.to_string_lossy().starts_with(prefix))
        {
            cargo.env_remove(name);
        }
    }
    cargo
}

pub struct Scratch {
    pub root: PathBuf,
    pub name: String,
    /// Lints while it builds, so that the dependencies need no second pass.
    uses_clippy: bool,
}

/// One message of the compiler.
#[derive(Debug)]
pub struct Message {
    pub file: String,
    pub line: usize,
    pub text: String,
    /// Its headline and the label of its place, without the source that it quotes.
    pub words: String,
}

impl Scratch {
    /// `more` is appended to the manifest, under `[dependencies]`.
    pub fn new(name: &str, edition: u16, more: &str) -> Result<Self, Failed> {
        Self::with_features(name, edition, r#"features = ["postgres"]"#, more)
    }

    pub fn for_client(name: &str) -> Result<Self, Failed> {
        Self::with_features(
            name,
            2024,
            r#"default-features = false, features = ["client", "macros"]"#,
            "",
        )
    }

    /// With no manifest yet.
    pub fn empty(name: &str) -> Result<Self, Failed> {
        let scratch = Self {
            root: Path::new(env!("CARGO_TARGET_TMPDIR")).join(name),
            name: format!("scratch-{name}"),
            uses_clippy: has_tool("clippy"),
        };
        if scratch.root.exists() {
            fs::remove_dir_all(&scratch.root)?;
        }
        Ok(scratch)
    }

    fn with_features(name: &str, edition: u16, features: &str, more: &str) -> Result<Self, Failed> {
        let scratch = Self::empty(name)?;
        let (name, runtime) = (&scratch.name, workspace().join("runtime"));
        scratch.write("Cargo.toml", &format!(
            "[package]\nname = {name:?}\nedition = \"{edition}\"\n[workspace]\nresolver = \"3\"\n[profile.dev]\ndebug = false\n\
             [dependencies]\nentigen = {{ path = {runtime:?}, {features} }}\n\
             tokio = {{ version = \"1\", features = [\"macros\", \"rt\"] }}\n{more}"
        ))?;
        // Stops rustfmt from finding the workspace's settings further up.
        scratch.write("rustfmt.toml", "")?;
        fs::copy(workspace().join("Cargo.lock"), scratch.root.join("Cargo.lock"))?;
        Ok(scratch)
    }

    pub fn write(&self, path: &str, content: &str) -> Outcome {
        let path = self.root.join(path);
        fs::create_dir_all(path.parent().unwrap())?;
        Ok(fs::write(path, content)?)
    }

    pub fn copy(&self, name: &str, path: &str) -> Outcome {
        self.write(path, &fs::read_to_string(fixture(name))?)
    }

    pub fn generate(&self, blueprint: &Blueprint, out: &str) -> Outcome {
        Ok(Plan::for_entities(&self.root.join(out), render(blueprint, None)?, Edits::Keep)?
            .apply()?)
    }

    pub fn cargo(&self, arguments: &[&str]) -> Result<Output, Failed> {
        let mut cargo = cargo(&self.root);
        cargo.args(arguments);
        if self.uses_clippy {
            cargo.env(
                "RUSTC_WORKSPACE_WRAPPER",
                Path::new(env!("CARGO")).with_file_name("clippy-driver"),
            );
        }
        Ok(cargo.output()?)
    }

    /// Builds, and returns every error, warning and lint.
    pub fn messages(&self) -> Result<Vec<Message>, Failed> {
        let output = self.cargo(&["build", "--keep-going", "--message-format=json"])?;
        let lines = String::from_utf8(output.stdout)?;
        let message = |line: Value| {
            let mut span = line["message"]["spans"]
                .as_array()?
                .iter()
                .find(|span| span["is_primary"] == true)?;
            let words = format!(
                "{}: {} {}",
                line["message"]["level"].as_str()?,
                line["message"]["message"].as_str()?,
                span["label"].as_str().unwrap_or_default()
            );
            while span["expansion"].is_object() {
                span = &span["expansion"]["span"];
            }
            Some(Message {
                file: span["file_name"].as_str()?.to_owned(),
                line: span["line_start"].as_u64()? as usize,
                text: line["message"]["rendered"].as_str()?.to_owned(),
                words,
            })
        };
        let messages: Vec<Message> =
            lines.lines().filter_map(|line| message(serde_json::from_str(line).ok()?)).collect();
        if messages.is_empty() && !output.status.success() {
            return Err(String::from_utf8(output.stderr)?.into());
        }
        Ok(messages)
    }

    pub fn build_cleanly(&self) -> Outcome {
        let messages = self.messages()?;
        let text: String = messages.iter().take(10).map(|message| message.text.as_str()).collect();
        if messages.is_empty() { Ok(()) } else { Err(text.into()) }
    }

    pub fn check_format(&self) -> Outcome {
        if has_tool("fmt") { succeeded(self.cargo(&["fmt", "--check"])?).map(drop) } else { Ok(()) }
    }

    pub fn program(&self) -> PathBuf {
        target().join("debug").join(&self.name)
    }

    /// Runs the built program, and returns what it printed.
    pub fn run(&self, arguments: &[&str]) -> Result<String, Failed> {
        succeeded(Command::new(self.program()).args(arguments).output()?)
    }

    /// Each `//~ words` comment must be followed, before the next, by errors that have those
    /// words. Nothing else may be reported.
    pub fn expect_errors(mut self, files: &[&str]) -> Outcome {
        // Clippy spells out the paths that rustc shortens.
        self.uses_clippy = false;
        let mut messages = self.messages()?;
        for file in files {
            let source = fs::read_to_string(self.root.join(file))?;
            let marks: Vec<(usize, &str)> = (1..)
                .zip(source.lines())
                .filter_map(|(line, text)| Some((line, text.trim().strip_prefix("//~ ")?)))
                .collect();
            assert!(!marks.is_empty());
            for (nth, (line, words)) in marks.iter().enumerate() {
                let lines = *line..marks.get(nth + 1).map_or(usize::MAX, |next| next.0);
                let is_here =
                    |message: &mut Message| message.file == *file && lines.contains(&message.line);
                let found: Vec<Message> = messages.extract_if(.., is_here).collect();
                if found.is_empty()
                    || !found.iter().all(|found| {
                        found.words.starts_with("error") && found.words.contains(words)
                    })
                {
                    return Err(format!(
                        "{file}:{line}: expected errors with \"{words}\", got:\n{}",
                        found.iter().map(|found| found.text.as_str()).collect::<String>()
                    )
                    .into());
                }
            }
        }
        let unexpected: String = messages.into_iter().map(|message| message.text).collect();
        if unexpected.is_empty() { Ok(()) } else { Err(unexpected.into()) }
    }
}

/// Under CI a missing tool must fail, so there the answer is always yes.
fn has_tool(subcommand: &str) -> bool {
    let version = Command::new(env!("CARGO")).args([subcommand, "--version"]).output();
    entigen_tests::is_ci() || version.is_ok_and(|output| output.status.success())
}

pub fn succeeded(output: Output) -> Result<String, Failed> {
    let stdout = String::from_utf8(output.stdout)?;
    if output.status.success() {
        Ok(stdout)
    } else {
        Err(format!("{stdout}{}", String::from_utf8(output.stderr)?).into())
    }
}
