//! The `app` map.

use std::collections::BTreeMap;
use std::path::{Component, Path};

use super::keys;
use super::reader::{Map, Reader};
use crate::decl::{AppDecl, JsonCase};
use crate::problem::closest;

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
    pub llm_md: bool,
    pub json_case: Option<JsonCase>,
    /// The permissions of each role.
    pub roles: BTreeMap<String, Vec<String>>,
    pub auth: Auth,
    pub admin: Admin,
    pub pwa: serde_json::Map<String, serde_json::Value>,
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

/// `app.theme`: colours and fonts by token.
#[derive(Debug, Clone, Default)]
#[allow(missing_docs)]
pub struct Theme {
    pub light: BTreeMap<String, String>,
    pub dark: BTreeMap<String, String>,
}

pub(super) fn read<'a>(reader: &mut Reader<'a>, map: Map<'a>) -> App {
    let db = reader.child(map, "db", &keys::DB);
    let theme = reader.child(map, "theme", &keys::THEME);
    let dark = theme.and_then(|theme| reader.child(theme, "dark", &keys::THEME));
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
        llm_md: reader.flag(map, "llm_md", false),
        json_case: reader.keyword(map, "json_case"),
        roles: roles(reader, map).unwrap_or_default(),
        auth: auth(reader, map).unwrap_or_default(),
        admin: admin(reader, map).unwrap_or_default(),
        pwa: reader
            .child(map, "pwa", &keys::PWA)
            .map(|pwa| pwa.node.to_json_map())
            .unwrap_or_default(),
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
        base_path: reader.filled_text(map, "base_path"),
        jwt_secret: reader.filled_text(map, "jwt_secret"),
    })
}

fn admin<'a>(reader: &mut Reader<'a>, app: Map<'a>) -> Option<Admin> {
    let map = reader.child(app, "admin", &keys::ADMIN)?;
    Some(Admin {
        enabled: reader.flag(map, "enabled", false),
        path: reader.filled_text(map, "path"),
        role: reader.filled_text(map, "role"),
        login_path: reader.filled_text(map, "login_path"),
        seed_email: reader.filled_text(map, "seed_email"),
        seed_password: reader.filled_text(map, "seed_password"),
    })
}

fn tokens<'a>(reader: &mut Reader<'a>, theme: Map<'a>) -> BTreeMap<String, String> {
    let names = keys::THEME.all().map(|(name, _)| name).filter(|name| *name != "dark");
    names
        .filter_map(|name| {
            if theme.raw(name).is_some_and(|node| node.is_null()) {
                let help = "put a colour in quotes: a bare `#` starts a comment";
                reader.problems.warning(theme.origin.key(name), format!("`{name}` is blank"), help);
            }
            Some((name.to_owned(), reader.filled_text(theme, name)?))
        })
        .collect()
}
