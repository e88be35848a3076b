//! Finds the runtime crate for a new project, since it may not be in a registry.

use std::path::{Path, PathBuf};

use entigen_codegen::internal::Runtime;

use crate::report::{Failure, Outcome};

const VERSION: &str = env!("CARGO_PKG_VERSION");
/// What the runtime depends on among our own crates.
const SIBLINGS: [&str; 4] =
    ["entigen-codegen", "entigen-macros", "entigen-schema", "entigen-templates"];

fn is_runtime(directory: &Path) -> bool {
    std::fs::read_to_string(directory.join("Cargo.toml"))
        .is_ok_and(|manifest| manifest.lines().any(|line| line == "name = \"entigen\""))
}

/// `given` may be the crate, a checkout, or a directory of unpacked packages. Without it, the
/// source is the one that this command was built from.
pub fn find(given: Option<&Path>) -> Outcome<Runtime> {
    let own = Path::new(env!("CARGO_MANIFEST_DIR"));
    let roots: Vec<&Path> =
        given.map_or_else(|| own.ancestors().skip(1).take(2).collect(), |given| vec![given]);
    if given.is_none()
        && own.ancestors().nth(2).is_some_and(|directory| directory.ends_with("registry/src"))
    {
        return Ok(Runtime {
            keys: vec![("version", VERSION.to_owned())],
            patches: Vec::new(),
            lock: None,
        });
    }
    let mut candidates = roots.iter().flat_map(|root| {
        [root.to_path_buf(), root.join("runtime"), root.join(format!("entigen-{VERSION}"))]
    });
    let Some(directory) = candidates
        .find(|directory| is_runtime(directory))
        .and_then(|directory| directory.canonicalize().ok())
    else {
        let message = match given {
            Some(given) => format!("the `entigen` crate is not in {}", given.display()),
            None => format!(
                "the source that this command was built from is gone from {}",
                own.display()
            ),
        };
        return Err(Failure::new(message, "name a checkout of entigen with `--runtime-path`"));
    };
    let parent = directory.parent().unwrap_or(&directory);
    let text = |path: &Path| path.display().to_string();
    let is_package = directory.join("Cargo.toml.orig").exists();
    let unpacked = SIBLINGS.map(|name| (name, parent.join(format!("{name}-{VERSION}"))));
    Ok(Runtime {
        keys: git_source(parent)
            .filter(|_| given.is_none())
            .unwrap_or_else(|| vec![("path", text(&directory))]),
        patches: unpacked
            .iter()
            .filter(|(_, path)| is_package && path.is_dir())
            .map(|(name, path)| (*name, text(path)))
            .collect(),
        lock: Some(if is_package { &directory } else { parent }.join("Cargo.lock")),
    })
}

/// Cargo may clear out its checkouts, so a project is given the repository itself.
fn git_source(checkout: &Path) -> Option<Vec<(&'static str, String)>> {
    let repository = checkout.parent()?;
    let cache: PathBuf = repository
        .parent()
        .filter(|directory| directory.ends_with("git/checkouts"))?
        .with_file_name("db");
    let fetched =
        std::fs::read_to_string(cache.join(repository.file_name()?).join("FETCH_HEAD")).ok()?;
    let url =
        fetched.lines().next()?.rsplit(['\t', ' ']).next().filter(|url| url.contains("://"))?;
    Some(vec![("git", url.to_owned()), ("rev", checkout.file_name()?.to_str()?.to_owned())])
}
