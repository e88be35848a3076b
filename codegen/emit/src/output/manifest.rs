//! Places the files of configured generators, which a manifest keeps track of.

use std::collections::BTreeSet;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::disk::Directory;
use super::{Action, Edits, FileChange, Plan, same};
use crate::Error;
use crate::render::Files;

const MANIFEST: &str = ".codegen-manifest.json";
const VERSION: u64 = 1;

#[derive(Default, Serialize, Deserialize)]
struct Manifest {
    version: u64,
    files: BTreeSet<String>,
}

impl Plan {
    /// Plans `root/output/`. Files that the manifest lists are the generators' to replace, and to
    /// remove if `should_clean`. Any other file is the user's.
    pub(crate) fn for_generators(
        root: &Path,
        output: &str,
        files: Files,
        should_clean: bool,
        edits: Edits,
    ) -> Result<Self, Error> {
        let directory = Directory::new(root.to_owned());
        let path = |name: &str| format!("{output}/{name}");
        let found = directory.read(&path(MANIFEST))?;
        let old = match found.as_deref().map(serde_json::from_slice::<Manifest>) {
            None => Manifest::default(),
            Some(Ok(manifest)) if manifest.version == VERSION => manifest,
            Some(_) => {
                let message = format!("{} is not a manifest of version {VERSION}", path(MANIFEST));
                return Err(Error::new(
                    message,
                    "restore it, or remove it together with the generated files",
                ));
            }
        };
        if files.contains_key(MANIFEST) {
            return Err(Error::new(
                format!("a generator cannot write {MANIFEST}"),
                "give the file another name",
            ));
        }

        let mut new = Manifest { version: VERSION, files: BTreeSet::new() };
        let mut changes = Vec::new();
        for name in files.keys().chain(&old.files).collect::<BTreeSet<_>>() {
            let wanted = files.get(name).map(|content| same::plain(content));
            if wanted.is_some() || should_clean {
                let found = directory.read(&path(name))?;
                let base = found.as_deref().filter(|_| old.files.contains(name));
                let base = base.map(|bytes| same::plain(&String::from_utf8_lossy(bytes)));
                let edits = if edits == Edits::Overwrite { edits } else { Edits::Keep };
                let change = FileChange::decide(
                    path(name),
                    found,
                    base.as_deref(),
                    wanted.as_deref(),
                    edits,
                );
                if change.as_ref().is_some_and(|change| change.action == Action::Skipped) {
                    let message = format!("{} exists, and no generator wrote it", path(name));
                    return Err(Error::new(
                        message,
                        "move it away, or overwrite it with `--force`",
                    ));
                }
                changes.extend(change);
            }
            new.files.extend((wanted.is_some() || !should_clean).then(|| name.clone()));
        }
        let text = (found.is_none() || new.files != old.files)
            .then(|| format!("{:#}\n", serde_json::json!(new)));
        changes.push(FileChange::bookkeeping(path(MANIFEST), found, text));
        Ok(Self { directory, changes })
    }
}
