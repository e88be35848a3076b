//! Reads and writes inside one directory, and never outside it.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::Error;

#[derive(Debug)]
pub(super) struct Directory(PathBuf);

impl Directory {
    pub fn new(root: PathBuf) -> Self {
        Self(root)
    }

    /// Refuses a path that could lead out, by its spelling or through a symbolic link.
    pub fn resolve(&self, relative: &str) -> Result<PathBuf, Error> {
        let mut path = self.0.clone();
        for part in relative.split('/') {
            if matches!(part, "" | "." | "..") || part.contains(['\\', ':', '\0']) {
                let message =
                    format!("the path `{relative}` does not stay inside {}", self.0.display());
                return Err(Error::new(
                    message,
                    "paths must be relative, with `/` between parts and no `..`",
                ));
            }
            path.push(part);
            if path.is_symlink() {
                let message = format!(
                    "{} is a symbolic link, and entigen does not write through one",
                    path.display()
                );
                return Err(Error::new(message, "replace it with a real file or directory"));
            }
        }
        Ok(path)
    }

    pub fn read(&self, relative: &str) -> Result<Option<Vec<u8>>, Error> {
        let path = self.resolve(relative)?;
        match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            read => read.map(Some).map_err(|error| Error::io("read", &path, &error)),
        }
    }

    /// Gives each path its content, or removes it. Every file is written in full under another
    /// name before the first is put in place, so a full disk changes nothing.
    pub fn commit<'a>(
        &self,
        effects: impl Iterator<Item = (&'a str, Option<&'a str>)>,
    ) -> Result<(), Error> {
        let mut steps = Vec::new();
        for (relative, content) in effects {
            let path = self.resolve(relative)?;
            let staged = content.map(|content| Staged::write(&path, content)).transpose();
            steps.push((staged.map_err(|error| Error::io("write", &path, &error))?, path));
        }
        for (staged, path) in steps {
            match staged {
                Some(staged) => fs::rename(&staged.0, &path)
                    .map_err(|error| Error::io("write", &path, &error))?,
                None => self.remove(&path).map_err(|error| Error::io("remove", &path, &error))?,
            }
        }
        Ok(())
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        fs::remove_file(path)?;
        // Stops at the first directory that holds something else.
        let parents = path.ancestors().skip(1).take_while(|parent| *parent != self.0);
        parents.map(fs::remove_dir).find(Result::is_err);
        Ok(())
    }
}

/// A temporary file, removed unless it has been renamed.
struct Staged(PathBuf);

impl Staged {
    fn write(target: &Path, content: &str) -> io::Result<Self> {
        let name = target.file_name().unwrap_or_default().to_string_lossy();
        let path = target.with_file_name(format!(".{name}.{}.tmp", std::process::id()));
        target.parent().map_or(Ok(()), fs::create_dir_all)?;
        let _ = fs::remove_file(&path);
        let mut options = fs::File::options();
        #[cfg(unix)]
        if name == super::SECRETS {
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        }
        let mut file = options.write(true).create_new(true).open(&path)?;
        let staged = Self(path);
        file.write_all(content.as_bytes())?;
        if let Ok(existing) = fs::metadata(target) {
            file.set_permissions(existing.permissions())?;
        }
        file.sync_data()?;
        Ok(staged)
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}
