//! The `app` map.

use std::collections::BTreeMap;
use std::path::{Component, Path};

use super::reader::{Map, Reader};
use super::{keys, screens};
use crate::decl::{AppDecl, JsonCase};
use crate::problem::closest;
use crate::site::{self, BackOffice, SignIn, Site, Theme, safety};

const DRIVERS: [&str; 4] = ["sqlite", "sqlite3", "postgres", "postgresql"];

/// The settings of the whole app. `None` and `false` stand for keys that were left out.
#[derive(Debug, Clone, Default)]
#[allow(missing_docs)]
pub struct App {
    pub name: Option<String>,
    pub description: Option<String>,
    pub base_url: Option<String>,
    pub module: Option<String>,
    pub db_driver: Option<String>,
    pub db_url: Option<String>,
    /// Set by `db.auto_migrate: false`.
    pub migrates_explicitly: bool,
    /// Without outer slashes. Empty means the root.
    pub api_prefix: Option<String>,
    pub output_dir: Option<String>,
    pub static_dir: Option<String>,
    pub public_openapi: bool,
    pub json_case: Option<JsonCase>,
    /// The permissions of each role.
    pub roles: BTreeMap<String, Vec<String>>,
    pub auth: Auth,
    pub admin: Admin,
    pub theme: Theme,
}

impl App {
    /// The settings that the runtime acts on. None of them is a secret.
    pub fn decl(&self) -> AppDecl {
        AppDecl {
            name: self.name.clone(),
            description: self.description.clone(),
            api_prefix: Some(self.api_prefix.as_deref().unwrap_or("api").to_owned()),
            json_case: self.json_case,
            roles: self.roles.clone(),
            admin_role: self.admin.role.clone(),
            public_openapi: self.public_openapi,
        }
    }

    /// Fills in what `site` takes from these settings.
    pub(super) fn describe(&self, site: &mut Site) {
        site.entigen_site = site::FORMAT;
        site.name = self.name.clone().unwrap_or("App".to_owned());
        (site.description, site.base_url) = (self.description.clone(), self.base_url.clone());
        (site.static_dir, site.theme) = (self.static_dir.clone(), self.theme.clone());
        site.sign_in = self.auth.enabled.then(|| SignIn {
            base_path: self.auth.base_path.clone().unwrap_or("/auth".to_owned()),
            dev_mode: self.auth.dev_mode,
            admin_email: self.admin.seed_email.clone(),
        });
        site.back_office = self.admin.enabled.then(|| BackOffice {
            path: self.admin.path.clone().unwrap_or("/admin".to_owned()),
            login_path: self.admin.login_path.clone(),
        });
    }
}

/// `app.auth`
#[derive(Debug, Clone, Default)]
#[allow(missing_docs)]
pub struct Auth {
    pub enabled: bool,
    pub dev_mode: bool,
    pub base_path: Option<String>,
    pub jwt_secret: Option<String>,
}

/// `app.admin`
#[derive(Debug, Clone, Default)]
#[allow(missing_docs)]
pub struct Admin {
    pub enabled: bool,
    pub path: Option<String>,
    pub role: Option<String>,
    pub login_path: Option<String>,
    pub seed_email: Option<String>,
    pub seed_password: Option<String>,
}

pub(super) fn read<'a>(reader: &mut Reader<'a>, map: Map<'a>) -> App {
    let db = reader.child(map, "db", &keys::DB);
    let theme = reader.child(map, "theme", &keys::THEME);
    let dark = theme.and_then(|theme| reader.child(theme, "dark", &keys::THEME));
    let pwa = reader.child(map, "pwa", &keys::PWA);
    let unsupported = [
        ("llm_md", reader.flag(map, "llm_md", false)),
        ("pwa", pwa.is_some_and(|pwa| reader.flag(pwa, "enabled", false))),
    ];
    for (key, _) in unsupported.into_iter().filter(|(_, is_on)| *is_on) {
        reader.problems.warning(
            map.origin.key(key),
            format!("`{key}` is not supported"),
            "remove it",
        );
    }
    App {
        name: reader.filled_text(map, "name"),
        description: reader.filled_text(map, "description"),
        base_url: reader.filled_text(map, "base_url"),
        module: reader.filled_text(map, "module"),
        db_driver: db.and_then(|db| driver(reader, db)),
        db_url: db.and_then(|db| reader.filled_text(db, "url")),
        migrates_explicitly: db.is_some_and(|db| !reader.flag(db, "auto_migrate", true)),
        api_prefix: reader
            .text(map, "api_prefix")
            .map(|prefix| prefix.trim_matches('/').to_owned()),
        output_dir: inner_path(reader, map, "output_dir"),
        static_dir: inner_path(reader, map, "static_dir"),
        public_openapi: reader.flag(map, "public_openapi", false),
        json_case: reader.keyword(map, "json_case"),
        roles: roles(reader, map).unwrap_or_default(),
        auth: auth(reader, map).unwrap_or_default(),
        admin: admin(reader, map).unwrap_or_default(),
        theme: Theme {
            light: theme.map(|theme| tokens(reader, theme)).unwrap_or_default(),
            dark: dark.map(|dark| tokens(reader, dark)).unwrap_or_default(),
        },
    }
}

fn driver<'a>(reader: &mut Reader<'a>, db: Map<'a>) -> Option<String> {
    let driver = reader.filled_text(db, "driver")?.to_ascii_lowercase();
    if !DRIVERS.contains(&driver.as_str()) {
        let message = format!("unknown database driver `{driver}`");
        reader.problems.error(db.origin.key("driver"), message, closest(&driver, DRIVERS));
    }
    Some(driver)
}

/// A blueprint may come from anywhere, so it cannot point outside the project.
pub(super) fn inner_path<'a>(reader: &mut Reader<'a>, map: Map<'a>, key: &str) -> Option<String> {
    let directory = reader.filled_text(map, key)?;
    let is_inner = |part| matches!(part, Component::Normal(_) | Component::CurDir);
    if !Path::new(&directory).components().all(is_inner) {
        let message = format!("`{key}` leads outside the project");
        reader.problems.error(map.origin.key(key), message, "give a relative path with no `..`");
    }
    Some(directory)
}

fn roles<'a>(reader: &mut Reader<'a>, app: Map<'a>) -> Option<BTreeMap<String, Vec<String>>> {
    let node = app.get("roles")?;
    let mut roles = BTreeMap::new();
    for (role, _) in reader.entries(node, "`roles`")? {
        let role = role.text()?;
        roles.insert(role.to_owned(), reader.texts(app.nested(node), role));
    }
    Some(roles)
}

fn auth<'a>(reader: &mut Reader<'a>, app: Map<'a>) -> Option<Auth> {
    let map = reader.child(app, "auth", &keys::AUTH)?;
    Some(Auth {
        enabled: reader.flag(map, "enabled", false),
        dev_mode: reader.flag(map, "dev_mode", true),
        base_path: url_path(reader, map, "base_path"),
        jwt_secret: reader.filled_text(map, "jwt_secret"),
    })
}

fn admin<'a>(reader: &mut Reader<'a>, app: Map<'a>) -> Option<Admin> {
    let map = reader.child(app, "admin", &keys::ADMIN)?;
    Some(Admin {
        enabled: reader.flag(map, "enabled", false),
        path: url_path(reader, map, "path"),
        role: reader.filled_text(map, "role"),
        login_path: url_path(reader, map, "login_path"),
        seed_email: reader.filled_text(map, "seed_email"),
        seed_password: reader.filled_text(map, "seed_password"),
    })
}

fn url_path<'a>(reader: &mut Reader<'a>, map: Map<'a>, key: &str) -> Option<String> {
    reader.filled_text(map, key).map(|written| screens::route(reader, map, key, &written))
}

fn tokens<'a>(reader: &mut Reader<'a>, theme: Map<'a>) -> BTreeMap<String, String> {
    let names = keys::THEME.all().map(|(name, _)| name).filter(|name| *name != "dark");
    names
        .filter_map(|name| {
            if theme.raw(name).is_some_and(|node| node.is_null()) {
                let help = "put a colour in quotes: a bare `#` starts a comment";
                reader.problems.warning(theme.origin.key(name), format!("`{name}` is blank"), help);
            }
            let value = reader.filled_text(theme, name)?.trim().to_owned();
            if !safety::fits_token(name, &value) {
                let help = if name.starts_with("font_") {
                    "give the name of one font"
                } else {
                    "give a colour such as \"#4338CA\""
                };
                reader.problems.warning(
                    theme.origin.key(name),
                    format!("this `{name}` is left out"),
                    help,
                );
                return None;
            }
            Some((name.to_owned(), value))
        })
        .collect()
}
