//! The templates that entigen's generator renders, embedded so that packages carry them.

macro_rules! embed {
    ($directory:literal: $($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../", $directory, "/", $name, ".jinja")))),*]
    };
}

/// The files of the `entities` module, each with its minijinja source. Those that start with `_`
/// are only included by the others.
pub const ENTITIES: &[(&str, &str)] = embed!("entities":
    "_model_lints", "_repo_lints", "columns.rs", "events.rs", "mod.rs", "models.rs", "register.rs", "repo.rs",
    "client/columns.rs", "client/mod.rs", "client/models.rs", "client/repo.rs",
);
