//! What happens to one file.

use serde::Serialize;

use super::Edits;
use super::merge::merge;
use super::same::{is_same, plain};

/// What happens to one file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Action {
    /// It is written for the first time.
    Created,
    /// It was not edited, and follows the blueprint.
    Updated,
    /// It is current.
    Unchanged,
    /// It was not edited, and is no longer generated.
    Removed,
    /// It has edits, and the blueprint asks for no change to it.
    Edited,
    /// It has edits, and so does not get the blueprint's changes.
    Skipped,
    /// It has edits and is no longer generated, so it is now the user's alone.
    Released,
    /// Its edits are lost.
    Overwritten,
    /// It has both its edits and the blueprint's changes.
    Merged,
    /// It holds conflict markers.
    Conflict,
}

/// One file of a plan.
#[derive(Debug, Serialize)]
pub struct FileChange {
    /// The path from the output directory.
    pub path: String,
    /// The size in bytes once the plan is applied.
    pub size: usize,
    /// What happens to it.
    pub action: Action,
    #[serde(skip)]
    content: Option<String>,
    /// What the generator gave last time and gives now, where they differ.
    #[serde(skip)]
    stale: Option<(String, String)>,
}

fn has_markers(text: &str) -> bool {
    text.lines().any(|line| line.starts_with("<<<<<<< "))
}

impl FileChange {
    /// `None` for a file that is neither there nor wanted.
    pub(super) fn decide(
        path: String,
        found: Option<Vec<u8>>,
        base: Option<&str>,
        new: Option<&str>,
        edits: Edits,
    ) -> Option<Self> {
        let Some(found) = found else {
            let created = Self::writing(path, Action::Created, new?.to_owned());
            return Some(created.stale_from(base.unwrap_or_default(), new?));
        };
        let text = std::str::from_utf8(&found).ok();
        let current = plain(&String::from_utf8_lossy(&found));
        let is = |other: Option<&str>| {
            text.is_some() && other.is_some_and(|other| is_same(&path, &current, other))
        };
        let (is_current, is_unedited) = (is(new), is(base));
        let leaving = |action| Self {
            path: path.clone(),
            size: found.len(),
            action,
            content: None,
            stale: None,
        };
        let writing = |action, content: &str| {
            let has_crlf = text.is_some_and(|text| text.contains("\r\n"));
            Self::writing(
                path.clone(),
                action,
                if has_crlf { content.replace('\n', "\r\n") } else { content.to_owned() },
            )
        };

        let Some(new) = new else {
            let action = if is_unedited { Action::Removed } else { Action::Released };
            return Some(if is_unedited {
                Self { size: 0, ..leaving(action) }.stale_from(&current, "")
            } else {
                leaving(action)
            });
        };
        let change = match edits {
            _ if is_current => return Some(leaving(Action::Unchanged)),
            _ if is_unedited => writing(Action::Updated, new),
            Edits::Overwrite => writing(Action::Overwritten, new),
            _ if has_markers(&current) => {
                return Some(leaving(Action::Conflict).held_back(base, new));
            }
            _ if base == Some(new) => return Some(leaving(Action::Edited)),
            Edits::Merge if text.is_some() => {
                match merge(&path, base.unwrap_or_default(), &current, new) {
                    Ok(merged) => writing(Action::Merged, &merged),
                    Err(marked) => writing(Action::Conflict, &marked),
                }
            }
            Edits::Keep | Edits::Merge => leaving(Action::Skipped),
        };
        Some(change.stale_from(base.unwrap_or(&current), new))
    }

    /// A file of entigen's own, which is written if there is `new` content.
    pub(super) fn bookkeeping(path: String, found: Option<Vec<u8>>, new: Option<String>) -> Self {
        match (found, new) {
            (found, Some(new)) => Self::writing(
                path,
                if found.is_some() { Action::Updated } else { Action::Created },
                new,
            ),
            (found, None) => Self {
                path,
                size: found.map_or(0, |found| found.len()),
                action: Action::Unchanged,
                content: None,
                stale: None,
            },
        }
    }

    fn writing(path: String, action: Action, content: String) -> Self {
        Self { path, size: content.len(), action, content: Some(content), stale: None }
    }

    fn stale_from(self, old: &str, new: &str) -> Self {
        Self { stale: Some((old.to_owned(), new.to_owned())), ..self }
    }

    /// Markers from an earlier merge stop any further one.
    fn held_back(self, base: Option<&str>, new: &str) -> Self {
        if base == Some(new) {
            self
        } else {
            Self { action: Action::Skipped, ..self }.stale_from(base.unwrap_or_default(), new)
        }
    }

    /// The path, with its new content or `None` to remove it.
    pub(super) fn effect(&self) -> Option<(&str, Option<&str>)> {
        (self.content.is_some() || self.action == Action::Removed)
            .then_some((self.path.as_str(), self.content.as_deref()))
    }

    /// What the generator gave last time and gives now, if the file is written.
    pub(super) fn regenerated(&self) -> Option<&(String, String)> {
        self.stale.as_ref().filter(|_| self.content.is_some())
    }

    /// What the user must be told about this file, if anything.
    pub fn note(&self) -> Option<String> {
        let note = match self.action {
            Action::Skipped => {
                "has edits, so it was left behind the blueprint; `--merge` keeps both, `--force` drops the edits"
            }
            Action::Released => {
                "has edits and is no longer generated; remove it if you do not need it"
            }
            Action::Overwritten => "had edits, which `--force` overwrites",
            Action::Conflict => "has a merge conflict; choose between the marked lines",
            _ => return None,
        };
        Some(format!("{} {note}", self.path))
    }

    /// How the blueprint has moved on from this file, if it has.
    pub fn stale_diff(&self) -> Option<String> {
        if self.action == Action::Conflict && self.stale.is_none() {
            return self.note().map(|note| note + "\n");
        }
        let (old, new) = self.stale.as_ref()?;
        let old = if self.action == Action::Created { "" } else { old };
        let mut options = diffy::DiffOptions::new();
        options
            .set_original_filename(format!("a/{}", self.path))
            .set_modified_filename(format!("b/{}", self.path));
        Some(options.create_patch(old, new).to_string())
    }
}

/// What brings stale files up to date.
pub fn remedy<'a>(changes: impl IntoIterator<Item = &'a FileChange>) -> &'static str {
    let special = changes.into_iter().find_map(|change| match change.action {
        Action::Conflict => Some("resolve the conflict markers"),
        Action::Skipped => Some("run `entigen gen --merge`, which keeps your edits"),
        _ => None,
    });
    special.unwrap_or("run `entigen gen`")
}
