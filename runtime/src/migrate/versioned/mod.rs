//! Versioned SQL files, and a snapshot of the tables that they lead to.

mod apply;
mod changes;
mod checks;
mod postgres;
mod sqlite;

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use changes::Changes;
use serde::{Deserialize, Serialize};
use sqlx::migrate::Migrator;

use super::layout::{self, TableLayout};
use crate::{Backend, Db, Error, Registry, Result};

const SNAPSHOT: &str = "entigen.snapshot.json";
const SNAPSHOT_VERSION: u64 = 1;
const BACKENDS: [Backend; 2] = [Backend::Sqlite, Backend::Postgres];

#[derive(Serialize, Deserialize)]
struct Snapshot<T> {
    version: u64,
    /// The migration that the tables are the result of.
    migration: i64,
    tables: T,
}

/// A directory of SQL migrations: `sqlite/`, `postgres/` and a snapshot, all to be committed.
///
/// The files and the history table are sqlx's own, so `sqlx migrate run` works on them too.
#[derive(Debug, Clone)]
pub struct Migrations {
    directory: PathBuf,
}

/// A migration that is not yet written.
#[derive(Debug, Clone)]
#[must_use]
pub struct Diff {
    directory: PathBuf,
    version: i64,
    /// In the order of [`BACKENDS`].
    scripts: [String; 2],
    snapshot: String,
    losses: Vec<String>,
    cautions: Vec<String>,
    is_empty: bool,
    allows_loss: bool,
}

fn io_error(doing: &str, path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::Migration(format!("cannot {doing} {}: {cause}", path.display()))
}

fn subdirectory(directory: &Path, backend: Backend) -> PathBuf {
    directory.join(match backend {
        Backend::Sqlite => "sqlite",
        Backend::Postgres => "postgres",
    })
}

impl Migrations {
    /// The migrations in `directory`, which need not exist yet.
    pub fn new(directory: impl Into<PathBuf>) -> Self {
        Self { directory: directory.into() }
    }

    /// What leads from the last written migration to the entities of `registry`. It needs no
    /// database.
    pub fn diff(&self, registry: &Registry) -> Result<Diff> {
        let new = layout::tables(registry.clone().build()?.0.registered());
        let (old, version) = (self.snapshot()?, self.last_version()?.saturating_add(1));
        let changes = Changes::between(&old, &new);
        let (losses, cautions) = (changes.losses(), changes.cautions());
        let notes = losses
            .iter()
            .map(|loss| ("Loses data", loss))
            .chain(cautions.iter().map(|caution| ("Caution", caution)));
        let notes: String = notes
            .map(|(kind, note)| format!("-- {kind}: {}\n", note.replace(char::is_control, " ")))
            .collect();
        let scripts =
            [sqlite::script(&changes, &notes), script(&notes, &postgres::statements(&changes))];
        let snapshot = Snapshot { version: SNAPSHOT_VERSION, migration: version, tables: &new };
        Ok(Diff {
            directory: self.directory.clone(),
            version,
            is_empty: scripts.iter().all(String::is_empty) && changes.keeps_snapshot(),
            scripts,
            snapshot: serde_json::to_string_pretty(&snapshot).map_err(Error::other)? + "\n",
            losses,
            cautions,
            allows_loss: false,
        })
    }

    fn snapshot(&self) -> Result<Vec<TableLayout>> {
        let path = self.directory.join(SNAPSHOT);
        let text = match fs::read_to_string(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            text => text.map_err(|error| io_error("read", &path, error))?,
        };
        let damaged = |error: serde_json::Error| {
            io_error("read", &path, format!("{error}; restore it from version control"))
        };
        let snapshot: Snapshot<serde_json::Value> =
            serde_json::from_str(text.trim_start_matches('\u{feff}')).map_err(damaged)?;
        if snapshot.version != SNAPSHOT_VERSION {
            return Err(io_error(
                "read",
                &path,
                format!("it has format {}; upgrade entigen", snapshot.version),
            ));
        }
        if snapshot.migration > self.last_version()? {
            let cause = format!(
                "it follows migration {}, which is gone; restore one or the other",
                snapshot.migration
            );
            return Err(io_error("use", &path, cause));
        }
        serde_json::from_value(snapshot.tables).map_err(damaged)
    }

    fn last_version(&self) -> Result<i64> {
        let mut last = 0;
        for directory in BACKENDS
            .map(|backend| subdirectory(&self.directory, backend))
            .iter()
            .filter(|path| path.exists())
        {
            for entry in fs::read_dir(directory)
                .map_err(|error| io_error("read", directory, error))?
                .flatten()
            {
                let name = entry.file_name().to_string_lossy().into_owned();
                last = last.max(
                    name.split_once('_').and_then(|(version, _)| version.parse().ok()).unwrap_or(0),
                );
            }
        }
        Ok(last)
    }

    async fn load(&self, db: &Db) -> Result<Migrator> {
        let directory = subdirectory(&self.directory, db.backend());
        Migrator::new(directory.as_path())
            .await
            .map_err(|error| io_error("read", &directory, error))
    }

    /// Applies the migrations that `db` has not had, and returns their versions.
    ///
    /// Each is applied whole or not at all, under a lock, so replicas may call it at the same time.
    pub async fn up(&self, db: &Db) -> Result<Vec<i64>> {
        Self::up_embedded(db, &self.load(db).await?).await
    }

    /// As [`up`](Self::up), for migrations that `sqlx::migrate!` has put into the program.
    pub async fn up_embedded(db: &Db, migrations: &Migrator) -> Result<Vec<i64>> {
        match apply::run(&db.session, migrations, apply::Mode::Apply).await {
            Err(Error::Migration(why))
                if why.contains("already exists")
                    && db.schema_drift().await.is_ok_and(|drift| drift.is_empty()) =>
            {
                Err(Error::Migration(format!(
                    "{why}; if auto-migration made this database, adopt it with `migrate up --adopt`"
                )))
            }
            outcome => outcome,
        }
    }

    /// Records the migrations as applied without running them, for a database that auto-migration
    /// has made. It is refused unless the database matches the entities.
    pub async fn adopt(&self, db: &Db) -> Result<Vec<i64>> {
        if let Some(drift) = db.schema_drift().await?.first() {
            return Err(Error::Migration(format!(
                "only a database that matches the entities can be adopted ({drift})"
            )));
        }
        apply::run(&db.session, &self.load(db).await?, apply::Mode::Record).await
    }
}

fn script(notes: &str, statements: &[String]) -> String {
    let statements = statements.iter().map(|statement| format!("{statement};\n"));
    Some(notes.to_owned())
        .filter(|notes| !notes.is_empty())
        .into_iter()
        .chain(statements)
        .collect::<Vec<_>>()
        .join("\n")
}

impl Diff {
    /// Whether the last migration already leads to the entities.
    pub fn is_empty(&self) -> bool {
        self.is_empty
    }

    /// The SQL for one kind of database.
    pub fn sql(&self, backend: Backend) -> &str {
        &self.scripts[usize::from(backend == Backend::Postgres)]
    }

    /// Each way in which applying it loses data.
    pub fn losses(&self) -> &[String] {
        &self.losses
    }

    /// What to look at before applying it to a database that has rows.
    pub fn cautions(&self) -> &[String] {
        &self.cautions
    }

    /// Accepts the [`losses`](Self::losses).
    pub fn allow_data_loss(mut self) -> Self {
        self.allows_loss = true;
        self
    }

    /// Writes the migration as `NNNN_name.sql` for each database, moves the snapshot on, and
    /// returns the paths. An empty diff writes nothing, and one that loses data needs consent.
    pub fn write(&self, name: &str) -> Result<Vec<PathBuf>> {
        let words: Vec<&str> =
            name.split([' ', '-', '_']).filter(|word| !word.is_empty()).collect();
        if words.is_empty() || !words.concat().chars().all(char::is_alphanumeric) {
            return Err(Error::Migration(
                "a migration's name takes letters, digits, spaces, `-` and `_`".to_owned(),
            ));
        }
        if !self.losses.is_empty() && !self.allows_loss {
            return Err(Error::Migration(format!(
                "this would lose data: {}",
                self.losses.join("; ")
            )));
        }
        if self.is_empty {
            return Ok(Vec::new());
        }
        let file = format!("{:04}_{}.sql", self.version, words.join("_"));
        let script = |backend| {
            let sql = Some(self.sql(backend)).filter(|sql| !sql.is_empty());
            (
                subdirectory(&self.directory, backend).join(&file),
                sql.unwrap_or("-- No table changes.\n"),
            )
        };
        let mut files = Vec::from(BACKENDS.map(script));
        // sqlx's own migrator takes other line ends for a changed file.
        files.extend(
            Some((self.directory.join(".gitattributes"), "* text eol=lf\n"))
                .filter(|(path, _)| !path.exists()),
        );
        files.push((self.directory.join(SNAPSHOT), &self.snapshot));
        write_all(&files)?;
        Ok(files.into_iter().map(|(path, _)| path).collect())
    }
}

/// Writes each file in full before putting any in place.
fn write_all(files: &[(PathBuf, &str)]) -> Result<()> {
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
