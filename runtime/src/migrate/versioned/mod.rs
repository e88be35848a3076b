//! Versioned SQL files, and a snapshot of the tables that they lead to.

mod apply;
mod changes;
mod checks;
mod files;
mod notes;
mod postgres;
mod record;
mod snapshot;
mod sqlite;

use std::fs;
use std::path::{Path, PathBuf};

use changes::Changes;
use files::Name;
use record::{Record, Withdrawal};
use snapshot::Snapshot;
use sqlx::migrate::Migrator;

use super::layout;
use crate::{Backend, Db, Error, Registry, Result};

const BACKENDS: [Backend; 2] = [Backend::Sqlite, Backend::Postgres];

/// A directory of SQL migrations: `sqlite/`, `postgres/`, `changes/` and a snapshot, all to be committed.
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
    /// `None` if the file is to stay as it is.
    snapshot: Option<String>,
    record: String,
    withdrawal: Withdrawal,
    losses: Vec<String>,
    cautions: Vec<String>,
    is_empty: bool,
    allows_loss: bool,
}

fn io_error(doing: &str, path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::Migration(format!("cannot {doing} {}: {cause}", path.display()))
}

impl Migrations {
    /// The migrations in `directory`, which need not exist yet.
    pub fn new(directory: impl Into<PathBuf>) -> Self {
        Self { directory: directory.into() }
    }

    /// What leads from the last written migration to the entities of `registry`. It needs no
    /// database.
    pub fn diff(&self, registry: &Registry) -> Result<Diff> {
        self.diff_replacing(registry, &[])
    }

    /// As [`diff`](Self::diff), as if the migrations in `replaced` had never been written. Writing
    /// the result removes their files. Each is given by its name, such as `0002_add_tags`.
    ///
    /// After a merge, this gives a branch's migration that fits what the other branch has done. No
    /// database that you want to keep may have had the replaced ones.
    pub fn diff_replacing(&self, registry: &Registry, replaced: &[&str]) -> Result<Diff> {
        let tables = layout::tables(registry.clone().build()?.0.registered());
        let is_replacing = !replaced.is_empty();
        let mut old = Snapshot::read(&self.directory, is_replacing)?;
        let withdrawal = if is_replacing {
            record::withdraw(&self.directory, replaced, &mut old.tables)?
        } else {
            Withdrawal::default()
        };
        let written = files::migrations(&self.directory)?;
        let last = written.iter().rfind(|name| !withdrawal.names.contains(name));
        let last = last.map_or(0, |name| name.version);
        if old.migration > last && !is_replacing {
            let cause = format!(
                "it follows migration {}, which is gone; restore one or the other",
                old.migration
            );
            return Err(io_error("use", &self.directory.join(snapshot::FILE), cause));
        }

        let changes = Changes::between(&old.tables, &tables)?;
        let losses = notes::losses(&changes);
        let mut cautions = notes::cautions(&changes, old.knows_purposes());
        let comments = comments("Loses data", &losses) + &comments("Caution", &cautions);
        let scripts = [
            sqlite::script(&changes, &comments),
            script(&comments, &postgres::statements(&changes)),
        ];
        cautions.extend(withdrawal.edited.iter().map(|path| {
            format!(
                "{0} may have edits of yours to make again; it is kept as {0}.orig",
                path.display()
            )
        }));

        let is_empty = scripts.iter().all(String::is_empty) && changes.keeps_snapshot();
        let version = if is_empty { last } else { last.saturating_add(1) };
        let new = Snapshot::new(version, tables.clone());
        let is_current = is_empty && !is_replacing && new.renames() == old.renames();
        let record = Record::new(version, &as_files(&scripts), &old.tables, &new.tables)?;
        Ok(Diff {
            directory: self.directory.clone(),
            version,
            is_empty,
            scripts,
            snapshot: if is_current { None } else { Some(to_json(&new)?) },
            record: to_json(&record)?,
            withdrawal,
            losses,
            cautions,
            allows_loss: false,
        })
    }

    async fn load(&self, db: &Db) -> Result<Migrator> {
        let directory = files::subdirectory(&self.directory, db.backend());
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
                // PostgreSQL says the same of a duplicate row, and adopting would skip that script.
                if why.contains("already exists")
                    && !why.contains(") already exists")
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

fn comments(kind: &str, notes: &[String]) -> String {
    notes
        .iter()
        .map(|note| format!("-- {kind}: {}\n", note.replace(char::is_control, " ")))
        .collect()
}

fn as_files(scripts: &[String; 2]) -> [String; 2] {
    scripts
        .each_ref()
        .map(|sql| if sql.is_empty() { "-- No table changes.\n" } else { sql }.to_owned())
}

fn to_json(content: &impl serde::Serialize) -> Result<String> {
    Ok(serde_json::to_string_pretty(content).map_err(Error::other)? + "\n")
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

    /// Whether [`write`](Self::write) would change any file. It can for an empty diff too.
    pub fn has_files(&self) -> bool {
        self.snapshot.is_some()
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
    /// returns the paths. One that loses data needs consent.
    ///
    /// An empty diff writes no migration. It writes the snapshot only to drop replaced migrations
    /// from it, or a swap that `renames` no longer lists.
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
        let Some(snapshot) = &self.snapshot else {
            return Ok(Vec::new());
        };
        let name = Name::new(self.version, words.join("_"));
        let scripts = as_files(&self.scripts);
        let mut files: Vec<(PathBuf, &str)> = Vec::new();
        if !self.is_empty {
            let paths = files::scripts(&self.directory, &name);
            files.extend(paths.into_iter().zip(scripts.iter().map(String::as_str)));
            files.push((record::path(&self.directory, &name), &self.record));
        }
        // sqlx's own migrator takes other line ends for a changed file.
        files.extend(
            Some((self.directory.join(".gitattributes"), "* text eol=lf\n"))
                .filter(|(path, _)| !path.exists()),
        );
        files.push((self.directory.join(snapshot::FILE), snapshot));

        for path in &self.withdrawal.edited {
            let copied = fs::copy(path, path.with_added_extension("orig"));
            copied.map_err(|error| io_error("copy", path, error))?;
        }
        files::write_all(&files)?;
        let written: Vec<PathBuf> = files.into_iter().map(|(path, _)| path).collect();
        for path in self.withdrawal.files.iter().filter(|path| !written.contains(path)) {
            fs::remove_file(path).map_err(|error| io_error("remove", path, error))?;
        }
        Ok(written)
    }
}
