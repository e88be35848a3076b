//! Places generated files beside the user's edits.
//!
//! The lock holds what was last generated. Comparing that with the disk shows what the user has
//! edited; comparing it with the new output shows what the blueprint has changed.

mod change;
mod disk;
mod lock;
mod manifest;
mod merge;
mod same;
mod split;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

pub use change::{Action, FileChange, remedy};
use disk::Directory;
use entigen_schema::blueprint::Blueprint;

use crate::render::Files;
use crate::{Error, constructors};

const MODULE: &str = "entities";
/// Only its owner may read it.
const SECRETS: &str = ".env";
const LOCK: &str = "entigen.lock";

/// What to do with a file that the user has edited.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Edits {
    /// Leave it byte for byte.
    Keep,
    /// Merge the new output into it.
    Merge,
    /// Replace it.
    Overwrite,
}

/// What writing would do. Making one changes nothing.
#[derive(Debug)]
pub struct Plan {
    directory: Directory,
    changes: Vec<FileChange>,
}

impl Plan {
    /// Plans `out/entities/`.
    pub fn for_entities(out: &Path, files: Files, edits: Edits) -> Result<Self, Error> {
        let directory = Directory::new(PathBuf::from(out));
        let path = |name: &str| format!("{MODULE}/{name}");
        if files.contains_key(LOCK) {
            return Err(Error::new(
                format!("a template cannot write {LOCK}"),
                "rename the template",
            ));
        }
        let old_lock = directory.read(&path(LOCK))?;
        let old_bases = old_lock.as_deref().map(lock::parse).transpose()?.flatten();
        let bases = old_bases.clone().unwrap_or_default();

        let (mut changes, mut new_bases) = (Vec::new(), Files::new());
        for name in files.keys().chain(bases.keys()).collect::<BTreeSet<_>>() {
            let (base, new) =
                (bases.get(name).map(String::as_str), files.get(name).map(String::as_str));
            let change =
                FileChange::decide(path(name), directory.read(&path(name))?, base, new, edits);
            // A file that is behind keeps its old base, so that it can still be merged.
            let is_behind = change.as_ref().is_some_and(|change| change.action == Action::Skipped);
            new_bases.extend(
                if is_behind { base } else { new }.map(|text| (name.clone(), text.to_owned())),
            );
            changes.extend(change);
        }
        let new_lock = (old_bases.as_ref() != Some(&new_bases)).then(|| lock::print(&new_bases));
        // Last, so that a run which is cut short leaves files that the next one recognises.
        changes.push(FileChange::bookkeeping(path(LOCK), old_lock, new_lock));
        Ok(Self { directory, changes })
    }

    /// Plans those of `files` that are not there yet. A `.gitignore` that is there is only made to
    /// hide the secrets.
    pub fn adding(root: &Path, files: Files) -> Result<Self, Error> {
        let (directory, mut changes) = (Directory::new(root.to_owned()), Vec::new());
        for (path, content) in files {
            let found = directory.read(&path)?;
            let new = match found.as_deref().map(std::str::from_utf8) {
                None => Some(content),
                Some(Ok(rules))
                    if path == ".gitignore"
                        && !rules
                            .lines()
                            .any(|rule| rule.trim().trim_start_matches('/') == SECRETS) =>
                {
                    Some(format!("{}\n/{SECRETS}\n", rules.trim_end()))
                }
                Some(_) => None,
            };
            changes.push(FileChange::bookkeeping(path, found, new));
        }
        // Last, since a project that has it is taken to be whole.
        changes.sort_by_key(|change| change.path == "Cargo.toml");
        Ok(Self { directory, changes })
    }

    /// Plans one file that always follows the blueprint, whatever it holds now.
    pub fn replacing(root: &Path, path: &str, content: String) -> Result<Self, Error> {
        let directory = Directory::new(root.to_owned());
        let found = directory.read(path)?;
        let base = found.as_deref().map(|found| same::plain(&String::from_utf8_lossy(found)));
        let changes = Vec::from_iter(FileChange::decide(
            path.to_owned(),
            found,
            base.as_deref(),
            Some(&content),
            Edits::Overwrite,
        ));
        Ok(Self { directory, changes })
    }

    /// Each file, with what happens to it.
    pub fn changes(&self) -> &[FileChange] {
        &self.changes
    }

    /// A warning for each constructor whose arguments change their meaning when the plan is applied.
    pub fn constructor_warnings(&self, blueprint: &Blueprint) -> Vec<String> {
        let warnings = |change: &FileChange| {
            let (old, new) = change.regenerated()?;
            Some(constructors::warnings(&change.path, old, new, blueprint))
        };
        self.changes.iter().filter_map(warnings).flatten().collect()
    }

    /// Writes and removes the files.
    pub fn apply(&self) -> Result<(), Error> {
        self.directory.commit(self.changes.iter().filter_map(FileChange::effect))
    }
}
