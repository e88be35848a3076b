//! Says what happened: as text for a person, or as one JSON document for a program.

use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

use entigen_schema::Severity;
use entigen_schema::blueprint::{Diagnostic, Diagnostics};
use serde::Serialize;
use serde_json::{Map, Value, json};

/// Why a command stopped.
pub struct Failure(pub Diagnostics);

pub type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    pub fn new(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self(Diagnostic::unplaced(message, help).into())
    }
}

impl From<Diagnostics> for Failure {
    fn from(diagnostics: Diagnostics) -> Self {
        Self(diagnostics)
    }
}

impl From<entigen_codegen::Error> for Failure {
    fn from(error: entigen_codegen::Error) -> Self {
        Self(error.into_diagnostics())
    }
}

impl From<entigen::Error> for Failure {
    fn from(error: entigen::Error) -> Self {
        Self::new(error.to_string(), "")
    }
}

pub struct Report {
    is_json: bool,
    is_quiet: bool,
    diagnostics: Vec<Diagnostic>,
    /// The keys of the JSON document, apart from errors and warnings.
    data: Map<String, Value>,
}

impl Report {
    pub fn new(is_json: bool, is_quiet: bool) -> Self {
        Self {
            is_json,
            is_quiet,
            diagnostics: Vec::new(),
            data: Map::from_iter([("files".to_owned(), json!([]))]),
        }
    }

    /// A report for another run, with the same settings.
    pub fn fresh(&self) -> Self {
        Self::new(self.is_json, self.is_quiet)
    }

    pub fn is_quiet(&self) -> bool {
        self.is_quiet
    }

    /// Output that was asked for, which `--quiet` keeps.
    pub fn print(&self, text: &str) {
        if !self.is_json {
            // A reader that has gone, as with `| head`, is no reason to stop half way.
            let _ = io::stdout().write_all(text.as_bytes());
        }
    }

    /// A line about progress.
    pub fn say(&self, line: impl std::fmt::Display) {
        if !self.is_quiet {
            self.print(&format!("{line}\n"));
        }
    }

    pub fn set(&mut self, key: &str, value: impl Serialize) {
        self.data.insert(key.to_owned(), json!(value));
    }

    pub fn warn(&mut self, message: impl Into<String>) {
        self.add(&[Diagnostic {
            severity: Severity::Warning,
            ..Diagnostic::unplaced(message, "")
        }]);
    }

    /// An error among them makes the command fail.
    pub fn add(&mut self, diagnostics: &[Diagnostic]) {
        let colour = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
        for diagnostic in diagnostics.iter().filter(|_| !self.is_json) {
            let gap = if diagnostic.location.is_some() { "\n" } else { "" };
            let _ = writeln!(io::stderr(), "{}{gap}", diagnostic.render(colour));
        }
        self.diagnostics.extend_from_slice(diagnostics);
    }

    fn of(&self, severity: Severity) -> Vec<&Diagnostic> {
        self.diagnostics.iter().filter(|diagnostic| diagnostic.severity == severity).collect()
    }

    pub fn has_errors(&self) -> bool {
        !self.of(Severity::Error).is_empty()
    }

    pub fn finish(mut self, outcome: Outcome) -> ExitCode {
        if let Err(Failure(diagnostics)) = outcome {
            self.add(&diagnostics);
        }
        if self.is_json {
            self.set("errors", json!(self.of(Severity::Error)));
            self.set("warnings", json!(self.of(Severity::Warning)));
            let _ = writeln!(io::stdout(), "{:#}", json!(self.data));
        }
        if self.has_errors() { ExitCode::FAILURE } else { ExitCode::SUCCESS }
    }
}

/// Prints help, the version, or what is wrong with the command line.
pub fn usage(error: &clap::Error) -> ExitCode {
    if error.use_stderr() && std::env::args_os().any(|argument| argument == "--json") {
        let text = error.to_string();
        let message = text.lines().next().unwrap_or_default().trim_start_matches("error: ");
        Report::new(true, false).finish(Err(Failure::new(message, "see `entigen --help`")));
    } else {
        let _ = error.print();
    }
    ExitCode::from(if error.use_stderr() { 2 } else { 0 })
}
