//! The tables that the migrations lead to, as a file beside them.

use std::collections::BTreeSet;
use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::io_error;
use crate::Result;
use crate::migrate::layout::TableLayout;

pub(super) const FILE: &str = "entigen.snapshot.json";
/// Format 1 has no column's purpose, and no renames.
const VERSION: u64 = 2;

#[derive(Serialize, Deserialize)]
pub(super) struct Snapshot<T = Vec<TableLayout>> {
    version: u64,
    /// The migration that the tables are the result of.
    pub migration: i64,
    pub tables: T,
}

impl Snapshot {
    /// A rename is recorded only while its old name is still a column. Without the record, such an
    /// entry of `renames` could not be told from a new one, and would be applied again.
    pub fn new(migration: i64, mut tables: Vec<TableLayout>) -> Self {
        for table in &mut tables {
            let names: Vec<String> =
                table.columns.iter().map(|column| column.name.clone()).collect();
            for column in &mut table.columns {
                column.renamed_from.take_if(|old| !names.contains(old));
            }
        }
        Self { version: VERSION, migration, tables }
    }

    /// An empty one if there is no file. Of a merge conflict it takes one side, if `may_conflict`.
    pub fn read(directory: &Path, may_conflict: bool) -> Result<Self> {
        let path = directory.join(FILE);
        let text = match fs::read_to_string(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                return Ok(Self::new(0, Vec::new()));
            }
            text => text.map_err(|error| io_error("read", &path, error))?,
        };
        if !may_conflict && text.lines().any(|line| line.starts_with("<<<<<<<")) {
            let cause = "it has a merge conflict; write your migration again, with `migrate diff NAME --replace MIGRATION`";
            return Err(io_error("read", &path, cause));
        }
        let damaged = |error: serde_json::Error| {
            io_error("read", &path, format!("{error}; restore it from version control"))
        };
        let Snapshot::<serde_json::Value> { version, migration, tables } =
            serde_json::from_str(&our_side(text.trim_start_matches('\u{feff}')))
                .map_err(damaged)?;
        if !(1..=VERSION).contains(&version) {
            return Err(io_error(
                "read",
                &path,
                format!("it has format {version}; upgrade entigen"),
            ));
        }
        Ok(Self { version, migration, tables: serde_json::from_value(tables).map_err(damaged)? })
    }

    pub fn knows_purposes(&self) -> bool {
        self.version >= 2
    }

    /// Each recorded rename: its table, its old name and its new one.
    pub fn renames(&self) -> BTreeSet<[&String; 3]> {
        let columns = self
            .tables
            .iter()
            .flat_map(|table| table.columns.iter().map(move |column| (table, column)));
        columns
            .filter_map(|(table, column)| {
                Some([&table.name, column.renamed_from.as_ref()?, &column.name])
            })
            .collect()
    }
}

/// The text without git's conflict markers, and with only the first side of each conflict.
fn our_side(text: &str) -> String {
    let mut is_theirs = false;
    let is_kept = |line: &&str| {
        let is_start = line.starts_with("<<<<<<<");
        let is_end = line.starts_with(">>>>>>>");
        is_theirs =
            !is_end && (is_theirs || line.starts_with("=======") || line.starts_with("|||||||"));
        !(is_start || is_end || is_theirs)
    };
    text.split_inclusive('\n').filter(is_kept).collect()
}
