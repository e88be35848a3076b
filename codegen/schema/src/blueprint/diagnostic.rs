//! Problems with their place in a file, ready to show.

use std::fmt;
use std::ops::{Deref, Range};

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use serde::Serialize;
use serde::ser::SerializeMap;

use super::source::Source;
use super::tree::Span;
use crate::problem::{Problem, Severity};

/// How many bytes of a long line are kept on each side of the problem.
const EXCERPT_REACH: usize = 200;

/// A place in a blueprint file.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Location {
    /// The file, as it was named.
    pub file: String,
    /// The line, from 1.
    pub line: usize,
    /// The character on that line, from 1.
    pub column: usize,
    /// The line's text.
    pub excerpt: String,
    #[serde(skip)]
    marked: Range<usize>,
}

impl Location {
    pub(super) fn new(source: &Source, span: Span) -> Self {
        let text = &source.text;
        let start = text.floor_char_boundary(span.start);
        let (line, extent) = source.line(start);
        let from = text.floor_char_boundary(start.saturating_sub(EXCERPT_REACH)).max(extent.start);
        let to = text.floor_char_boundary(start + EXCERPT_REACH).min(extent.end);
        let end = text.ceil_char_boundary(span.end.max(start + 1)).min(to);
        Self {
            file: source.path.display().to_string(),
            line,
            column: text[extent.start..start].chars().count() + 1,
            excerpt: text[from..to].to_owned(),
            marked: start - from..end - from,
        }
    }

    /// The excerpt, with blanks for any part of the line that was cut, so that columns stay true.
    fn padded(&self) -> (String, Range<usize>) {
        let cut = self.column - 1 - self.excerpt[..self.marked.start].chars().count();
        (" ".repeat(cut) + &self.excerpt, self.marked.start + cut..self.marked.end + cut)
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

/// An error or warning about a blueprint.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Diagnostic {
    /// Whether it stops the work.
    pub severity: Severity,
    /// The lint that found it, if one did.
    pub rule: Option<&'static str>,
    /// What is wrong.
    pub message: String,
    /// How to mend it.
    pub help: String,
    /// Where it is, unless it is about a whole file.
    pub location: Option<Location>,
    /// The other half of a clash.
    pub other: Option<Location>,
}

impl Diagnostic {
    pub(super) fn new(
        problem: Problem,
        location: Option<Location>,
        other: Option<Location>,
    ) -> Self {
        Self {
            severity: problem.severity,
            rule: problem.rule,
            message: problem.message,
            help: problem.help,
            other: other.filter(|other| Some(other) != location.as_ref()),
            location,
        }
    }

    /// An error that has no place in a file.
    pub fn unplaced(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self {
            severity: Severity::Error,
            rule: None,
            message: message.into(),
            help: help.into(),
            location: None,
            other: None,
        }
    }

    pub(super) fn at(source: &Source, span: Span, message: impl Into<String>, help: &str) -> Self {
        Self { location: Some(Location::new(source, span)), ..Self::unplaced(message, help) }
    }

    /// Draws the diagnostic with its excerpts, in colour if asked.
    pub fn render(&self, colour: bool) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let mut title = level.primary_title(&self.message);
        if let Some(rule) = self.rule {
            title = title.id(rule);
        }
        let places = [
            (&self.location, AnnotationKind::Primary, None),
            (&self.other, AnnotationKind::Context, Some("the other is here")),
        ];
        let snippets = places.into_iter().filter_map(|(location, kind, label)| {
            let location = location.as_ref()?;
            let (line, marked) = location.padded();
            let snippet = Snippet::source(line).line_start(location.line).path(&location.file);
            Some(snippet.annotation(kind.span(marked).label(label)))
        });
        let help = Some(&self.help).filter(|help| !help.is_empty());
        let group = title.elements(snippets).elements(help.map(|help| Level::HELP.message(help)));
        let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
        renderer.render(&[group])
    }
}

impl Serialize for Diagnostic {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("message", &self.message)?;
        map.serialize_entry("help", &self.help)?;
        if let Some(rule) = self.rule {
            map.serialize_entry("rule", rule)?;
        }
        if let Some(location) = &self.location {
            map.serialize_entry("file", &location.file)?;
            map.serialize_entry("line", &location.line)?;
            map.serialize_entry("column", &location.column)?;
            map.serialize_entry("excerpt", &location.excerpt)?;
        }
        if let Some(other) = &self.other {
            map.serialize_entry("other", other)?;
        }
        map.end()
    }
}

/// Diagnostics in the order of their places.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Diagnostics(Vec<Diagnostic>);

impl Diagnostics {
    /// Those of one severity.
    pub fn of(&self, severity: Severity) -> impl Iterator<Item = &Diagnostic> {
        self.iter().filter(move |diagnostic| diagnostic.severity == severity)
    }
}

impl Deref for Diagnostics {
    type Target = [Diagnostic];

    fn deref(&self) -> &[Diagnostic] {
        &self.0
    }
}

impl From<Diagnostic> for Diagnostics {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(vec![diagnostic])
    }
}

impl FromIterator<Diagnostic> for Diagnostics {
    fn from_iter<I: IntoIterator<Item = Diagnostic>>(diagnostics: I) -> Self {
        let mut diagnostics: Vec<Diagnostic> = diagnostics.into_iter().collect();
        diagnostics.sort_by_cached_key(|diagnostic| {
            diagnostic.location.as_ref().map(|at| (at.file.clone(), at.line, at.column))
        });
        // A fault inside an anchor is found once for each alias.
        diagnostics.dedup();
        Self(diagnostics)
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rendered: Vec<String> =
            self.iter().map(|diagnostic| diagnostic.render(false)).collect();
        f.write_str(&rendered.join("\n\n"))
    }
}

impl std::error::Error for Diagnostics {}
