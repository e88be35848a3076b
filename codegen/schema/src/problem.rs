//! Errors and warnings about declarations, before anything knows which file they came from.

use std::fmt;

/// A ticket that whoever made a declaration can trade for its place in the source.
///
/// All origins are equal, so that declarations compare by what they say.
#[derive(Debug, Clone, Copy, Default)]
pub struct Origin(pub Option<usize>);

impl PartialEq for Origin {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Origin {
    /// One key of the declaration.
    pub fn key(self, key: &str) -> Site {
        Site { key: Some(key.to_owned()), ..self.into() }
    }

    /// One item of the list under `key`.
    pub fn item(self, key: &str, index: usize) -> Site {
        Site { item: Some(index), ..self.key(key) }
    }
}

/// The part of a declaration that a problem is about.
#[derive(Debug, Clone, Default)]
pub struct Site {
    /// The declaration.
    pub origin: Origin,
    /// The key within it, as a blueprint spells it.
    pub key: Option<String>,
    /// The position within that key's list.
    pub item: Option<usize>,
}

impl From<Origin> for Site {
    fn from(origin: Origin) -> Self {
        Self { origin, key: None, item: None }
    }
}

/// Whether a problem stops the work.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Severity {
    /// It does.
    Error,
    /// It does not.
    Warning,
}

/// One thing wrong with a declaration.
#[derive(Debug, Clone)]
pub struct Problem {
    /// Whether it stops the work.
    pub severity: Severity,
    /// The lint that found it, if one did.
    pub rule: Option<&'static str>,
    /// What is wrong.
    pub message: String,
    /// How to mend it.
    pub help: String,
    /// Where it is.
    pub site: Site,
    /// The other half of a clash.
    pub other: Option<Site>,
}

impl Problem {
    /// Names the other half of a clash.
    pub fn clashes_with(&mut self, site: impl Into<Site>) -> &mut Self {
        self.other = Some(site.into());
        self
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", self.message, self.help)
    }
}

/// Collects problems, so that one run reports them all.
#[derive(Debug, Default)]
pub struct Problems(Vec<Problem>);

impl Problems {
    /// Records an error.
    pub fn error(
        &mut self,
        site: impl Into<Site>,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> &mut Problem {
        let index = self.0.len();
        self.0.push(Problem {
            severity: Severity::Error,
            rule: None,
            message: message.into(),
            help: help.into(),
            site: site.into(),
            other: None,
        });
        &mut self.0[index]
    }

    /// Records a warning.
    pub fn warning(
        &mut self,
        site: impl Into<Site>,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> &mut Problem {
        let problem = self.error(site, message, help);
        problem.severity = Severity::Warning;
        problem
    }

    /// The errors so far.
    pub fn errors(&self) -> impl Iterator<Item = &Problem> {
        self.0.iter().filter(|p| p.severity == Severity::Error)
    }
}

impl IntoIterator for Problems {
    type Item = Problem;
    type IntoIter = std::vec::IntoIter<Problem>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

/// A help line for a name that is not among `known`: the likely one, else the choices.
pub fn closest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    const LISTED: usize = 16;
    let known: Vec<&str> = known.into_iter().collect();
    let name: String = name.to_lowercase().chars().take(64).collect();
    let nearest = known
        .iter()
        .map(|candidate| (strsim::osa_distance(&name, &candidate.to_lowercase()), candidate))
        .min_by_key(|(distance, _)| *distance)
        .filter(|(distance, _)| *distance <= (name.len() / 3).max(1));
    match nearest {
        Some((_, candidate)) => format!("did you mean `{candidate}`?"),
        None if known.is_empty() => "none is declared".to_owned(),
        None => {
            let more = if known.len() > LISTED { ", …" } else { "" };
            let listed = known[..known.len().min(LISTED)].join("`, `");
            format!("expected one of `{listed}`{more}")
        }
    }
}
