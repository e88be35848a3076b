//! The files of a directory of migrations.

use std::fmt;
use std::fs;
use std::path::{Path, PathBuf};

use super::{BACKENDS, io_error};
use crate::{Backend, Error, Result};

/// A file's name without its extension, such as `0002_add_tags`.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Name {
    pub version: i64,
    /// The version as it is written.
    digits: String,
    pub words: String,
}

impl Name {
    pub fn new(version: i64, words: String) -> Self {
        Self { version, digits: format!("{version:04}"), words }
    }

    fn parse(stem: &str) -> Option<Self> {
        let (digits, words) = stem.split_once('_')?;
        Some(Self {
            version: digits.parse().ok()?,
            digits: digits.to_owned(),
            words: words.to_owned(),
        })
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}_{}", self.digits, self.words)
    }
}

pub(super) fn subdirectory(directory: &Path, backend: Backend) -> PathBuf {
    directory.join(match backend {
        Backend::Sqlite => "sqlite",
        Backend::Postgres => "postgres",
    })
}

/// The paths of a migration's scripts, in the order of [`BACKENDS`].
pub(super) fn scripts(directory: &Path, name: &Name) -> [PathBuf; 2] {
    BACKENDS.map(|backend| subdirectory(directory, backend).join(format!("{name}.sql")))
}

/// In order. A directory that does not exist has none.
pub(super) fn names_in(directory: &Path, extension: &str) -> Result<Vec<Name>> {
    if !directory.exists() {
        return Ok(Vec::new());
    }
    let entries = fs::read_dir(directory).map_err(|error| io_error("read", directory, error))?;
    let paths = entries.flatten().map(|entry| entry.path());
    let mut names: Vec<Name> = paths
        .filter(|path| path.extension().is_some_and(|own| own == extension))
        .filter_map(|path| Name::parse(&path.file_stem()?.to_string_lossy()))
        .collect();
    names.sort();
    Ok(names)
}

/// The migrations of either database, in order.
pub(super) fn migrations(directory: &Path) -> Result<Vec<Name>> {
    let mut names = Vec::new();
    for backend in BACKENDS {
        names.extend(names_in(&subdirectory(directory, backend), "sql")?);
    }
    names.sort();
    names.dedup();
    Ok(names)
}

/// The one of `names` that `text` means: by its path, its whole name, its words or its number.
pub(super) fn pick(names: &[Name], text: &str) -> Result<Name> {
    let stem = text.rsplit(['/', '\\']).next().unwrap_or(text).trim_end_matches(".sql");
    let fits = |name: &&Name| {
        name.to_string() == stem || name.words == stem || stem.parse() == Ok(name.version)
    };
    match names.iter().filter(fits).collect::<Vec<_>>().as_slice() {
        [only] => Ok((*only).clone()),
        [] => Err(Error::Migration(format!("there is no migration `{text}`"))),
        [first, second, ..] => Err(Error::Migration(format!(
            "`{text}` could be `{first}` or `{second}`; give the whole name"
        ))),
    }
}

/// Writes each file in full before putting any in place.
pub(super) fn write_all(files: &[(PathBuf, &str)]) -> Result<()> {
    let staged = |path: &Path| path.with_added_extension("tmp");
    let stage = |(path, content): &(PathBuf, &str)| {
        let written = path
            .parent()
            .map_or(Ok(()), fs::create_dir_all)
            .and_then(|()| fs::write(staged(path), content));
        written.map_err(|error| io_error("write", path, error))
    };
    let place = |(path, _): &(PathBuf, &str)| {
        fs::rename(staged(path), path).map_err(|error| io_error("write", path, error))
    };
    files.iter().try_for_each(stage).and_then(|()| files.iter().try_for_each(place)).inspect_err(
        |_| {
            files.iter().for_each(|(path, _)| drop(fs::remove_file(staged(path))));
        },
    )
}
