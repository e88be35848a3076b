//! Throwaway servers for the end-to-end suite and the benchmarks.

mod pgbouncer;
mod postgres;
mod server;

use std::path::{Path, PathBuf};

pub use pgbouncer::PgBouncer;
pub use postgres::Postgres;
pub use server::{Program, Server};

/// Whether this is a CI run, where a missing server or tool is a failure and not a skip.
pub fn is_ci() -> bool {
    std::env::var("CI").is_ok_and(|value| !matches!(value.as_str(), "" | "0" | "false"))
}

/// A program on the path or, where Debian puts servers, in `/usr/sbin`.
fn server_program(name: &str) -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let directories = std::env::split_paths(&path).chain(["/usr/sbin".into()]);
    directories.map(|directory| directory.join(name)).find(|program| program.exists())
}

/// A path inside one of the packages that `tests/requirements.txt` installs, if it is there.
pub fn python_package(path: &str) -> Option<PathBuf> {
    let versions = std::fs::read_dir(
        Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("target/python/lib"),
    )
    .ok()?;
    versions
        .flatten()
        .map(|version| version.path().join("site-packages").join(path))
        .find(|path| path.exists())
}
