//! What one migration changed in the snapshot, so that it can be taken back and written again.
//!
//! Two branches that each write a migration start from the same tables. Once they are merged, the
//! second script is for tables that no longer look that way.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::files::{self, Name};
use super::io_error;
use crate::migrate::layout::TableLayout;
use crate::{Error, Result};

const DIRECTORY: &str = "changes";
const VERSION: u64 = 1;
/// The lists of a table, whose items have names.
const LISTS: [&str; 3] = ["columns", "foreign_keys", "indexes"];

/// Tables and their items, by paths such as `posts` and `posts/columns/title`.
type Parts = BTreeMap<String, Value>;

#[derive(Serialize, Deserialize)]
pub(super) struct Record {
    version: u64,
    /// The number that the migration was written with. Its files may have been renumbered since.
    migration: i64,
    /// Of its scripts as they were written.
    checksum: String,
    changes: BTreeMap<String, Change>,
}

#[derive(Serialize, Deserialize)]
struct Change {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    before: Option<Value>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    after: Option<Value>,
}

/// Migrations that are to be replaced.
#[derive(Debug, Clone, Default)]
pub(super) struct Withdrawal {
    pub names: Vec<Name>,
    /// Their scripts and records.
    pub files: Vec<PathBuf>,
    /// The scripts that someone has changed.
    pub edited: Vec<PathBuf>,
}

pub(super) fn path(directory: &Path, name: &Name) -> PathBuf {
    directory.join(DIRECTORY).join(format!("{name}.json"))
}

fn checksum(scripts: &[String]) -> String {
    BASE64_STANDARD.encode(Sha256::digest(scripts.concat().replace("\r\n", "\n")))
}

impl Record {
    pub fn new(
        migration: i64,
        scripts: &[String],
        old: &[TableLayout],
        new: &[TableLayout],
    ) -> Result<Self> {
        let before = take_apart(old)?;
        let after = take_apart(new)?;
        let change = |path: &String| {
            (
                path.clone(),
                Change { before: before.get(path).cloned(), after: after.get(path).cloned() },
            )
        };
        let changes = before.keys().chain(after.keys()).map(change);
        let changes = changes.filter(|(_, change)| change.before != change.after).collect();
        Ok(Self { version: VERSION, migration, checksum: checksum(scripts), changes })
    }

    /// The record of the migration `name`, which is one of `all`, and its path.
    fn find(directory: &Path, name: &Name, all: &[Name]) -> Result<Option<(Self, PathBuf)>> {
        let recorded = files::names_in(&directory.join(DIRECTORY), "json")?;
        let was_renumbered = |old: &&Name| old.words == name.words && !all.contains(old);
        let found =
            recorded.iter().find(|own| *own == name).or(recorded.iter().rfind(was_renumbered));
        let Some(path) = found.map(|name| path(directory, name)) else {
            return Ok(None);
        };
        let text = fs::read_to_string(&path).map_err(|error| io_error("read", &path, error))?;
        let record: Self =
            serde_json::from_str(&text).map_err(|error| io_error("read", &path, error))?;
        if record.version != VERSION {
            return Err(io_error(
                "read",
                &path,
                format!("it has format {}; upgrade entigen", record.version),
            ));
        }
        Ok(Some((record, path)))
    }

    fn set(&self, parts: &mut Parts, side: fn(&Change) -> &Option<Value>) {
        for (path, change) in &self.changes {
            match side(change) {
                Some(value) => parts.insert(path.clone(), value.clone()),
                None => parts.remove(path),
            };
        }
    }
}

/// Takes the migrations that `wanted` names out of `tables`.
pub(super) fn withdraw(
    directory: &Path,
    wanted: &[&str],
    tables: &mut Vec<TableLayout>,
) -> Result<Withdrawal> {
    let all = files::migrations(directory)?;
    let names = wanted.iter().map(|text| files::pick(&all, text)).collect::<Result<Vec<_>>>()?;
    let mut withdrawal = Withdrawal { names, ..Withdrawal::default() };
    let mut parts = take_apart(tables)?;
    let mut first = i64::MAX;
    for name in all.iter().rev().filter(|name| withdrawal.names.contains(name)) {
        let (record, path) = Record::find(directory, name, &all)?.ok_or_else(|| {
            Error::Migration(format!(
                "`{name}` has no file in `{DIRECTORY}`, so it is hand-written or from an earlier release; delete \
                 its scripts, restore the other branch's snapshot, and run `migrate diff`"
            ))
        })?;
        record.set(&mut parts, |change| &change.before);
        first = first.min(record.migration);
        let paths: Vec<_> =
            files::scripts(directory, name).into_iter().filter(|path| path.exists()).collect();
        let read = |path: &PathBuf| {
            fs::read_to_string(path).map_err(|error| io_error("read", path, error))
        };
        if checksum(&paths.iter().map(read).collect::<Result<Vec<_>>>()?) != record.checksum {
            withdrawal.edited.extend(paths.clone());
        }
        withdrawal.files.extend(paths.into_iter().chain([path]));
    }
    // The merged snapshot may have lost what the other branch did, or that was just undone with it.
    for name in all.iter().filter(|name| !withdrawal.names.contains(name)) {
        if let Some((record, _)) = Record::find(directory, name, &all)?
            && record.migration >= first
        {
            record.set(&mut parts, |change| &change.after);
        }
    }
    *tables = put_together(parts)?;
    Ok(withdrawal)
}

fn take_apart(tables: &[TableLayout]) -> Result<Parts> {
    let mut parts = Parts::new();
    for table in tables {
        let mut json = serde_json::to_value(table).map_err(Error::other)?;
        for list in LISTS {
            for item in json[list].as_array_mut().map(std::mem::take).unwrap_or_default() {
                let name = item["name"].as_str().unwrap_or_default();
                parts.insert(format!("{}/{list}/{name}", table.name), item);
            }
        }
        parts.insert(table.name.clone(), json);
    }
    Ok(parts)
}

fn put_together(parts: Parts) -> Result<Vec<TableLayout>> {
    let (items, mut tables): (Parts, Parts) =
        parts.into_iter().partition(|(path, _)| path.contains('/'));
    for (path, item) in items {
        if let [table, list, _] = path.splitn(3, '/').collect::<Vec<_>>()[..]
            && let Some(Value::Array(list)) =
                tables.get_mut(table).and_then(|table| table.get_mut(list))
        {
            list.push(item);
        }
    }
    let damaged = |error| Error::Migration(format!("a file in `{DIRECTORY}` is damaged: {error}"));
    tables.into_values().map(|table| serde_json::from_value(table).map_err(damaged)).collect()
}
