//! The templates that entigen's generator renders, embedded so that packages carry them.

macro_rules! embed {
    ($directory:literal: $($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../", $directory, "/", $name, ".jinja")))),*]
    };
}

/// The files of the `entities` module, each with its minijinja source.
pub const ENTITIES: &[(&str, &str)] = embed!("entities":
    "columns.rs", "events.rs", "mod.rs", "models.rs", "register.rs", "repo.rs",
);
