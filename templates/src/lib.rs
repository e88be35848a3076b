//! entigen's templates, embedded so that packages carry them.

macro_rules! embed {
    ($directory:literal, $suffix:literal: $($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../", $directory, "/", $name, $suffix)))),*]
    };
}

/// The files of the `entities` module, each with its minijinja source. Those that start with `_`
/// are only included by the others.
pub const ENTITIES: &[(&str, &str)] = embed!("entities", ".jinja":
    "_model_lints", "_repo_lints", "columns.rs", "events.rs", "mod.rs", "models.rs", "register.rs", "repo.rs",
    "client/columns.rs", "client/mod.rs", "client/models.rs", "client/repo.rs",
);

/// The sources of a new project's files.
pub const PROJECT: &[(&str, &str)] = embed!("project", ".jinja":
    "Cargo.toml", "README.md", "env", "gitignore", "screen.html", "starter.yml",
    "endpoints.rs", "helpers.rs", "main.rs", "middleware.rs", "plugins.rs",
);

/// What the runtime renders pages with. A new project gets a copy.
pub const PAGES: &[(&str, &str)] = embed!("pages", "":
    "error.html", "icons.html", "parts.html", "screen.html",
    "layouts/app.html", "layouts/base.html", "layouts/marketing.html",
    "blocks/account_form.html", "blocks/chart.html", "blocks/content.html", "blocks/entity_detail.html",
    "blocks/entity_form.html", "blocks/entity_list.html", "blocks/field_registry.html", "blocks/notice.html",
    "blocks/stat_card.html",
    "styles/1-base.css", "styles/2-layouts.css", "styles/3-controls.css", "styles/4-blocks.css",
);
