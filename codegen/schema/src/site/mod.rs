//! The app around the entities: sign-in, screens, nav, theme and back office.
//!
//! Projects commit these types as `site.json`, so their fields are a stored format.

#![allow(missing_docs)]

mod block;
mod check;
pub mod safety;

use std::collections::BTreeMap;

pub use block::{Aggregate, Block, DataSource, Transition};
pub use check::check;
use serde::{Deserialize, Serialize};

use crate::problem::Origin;

/// The version of `site.json`.
pub const FORMAT: u32 = 1;

pub const LAYOUTS: [&str; 2] = ["app", "marketing"];
pub const SCREEN_TYPES: [&str; 5] = ["page", "drawer", "sheet", "dialog", "modal"];
/// Each has a drawing in the `icons.html` template.
pub const ICONS: [&str; 24] = [
    "bell",
    "book",
    "calendar",
    "chart",
    "check-square",
    "credit-card",
    "file",
    "folder",
    "grid",
    "heart",
    "home",
    "inbox",
    "list",
    "mail",
    "message",
    "package",
    "pen-tool",
    "search",
    "settings",
    "shopping-cart",
    "star",
    "tag",
    "user",
    "users",
];

/// Defines a struct whose JSON leaves out what has its default value.
macro_rules! sparse {
    ($(#[$meta:meta])* pub struct $name:ident { $($(#[$field_meta:meta])* pub $field:ident: $type:ty,)* }) => {
        $(#[$meta])*
        #[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
        #[serde(default)]
        pub struct $name {
            $($(#[$field_meta])* #[serde(skip_serializing_if = "crate::is_default")] pub $field: $type,)*
        }
    };
}
use sparse;

sparse! {
    /// It holds no secret.
    pub struct Site {
        pub entigen_site: u32,
        pub name: String,
        pub description: Option<String>,
        pub base_url: Option<String>,
        pub static_dir: Option<String>,
        pub sign_in: Option<SignIn>,
        pub back_office: Option<BackOffice>,
        pub theme: Theme,
        /// What one row of each entity is called.
        pub singulars: BTreeMap<String, String>,
        pub nav: Vec<NavItem>,
        pub screens: Vec<Screen>,
    }
}

sparse! {
    pub struct SignIn {
        pub base_path: String,
        pub dev_mode: bool,
        pub admin_email: Option<String>,
    }
}

sparse! {
    pub struct BackOffice {
        pub path: String,
        pub login_path: Option<String>,
    }
}

sparse! {
    /// Colours and fonts by token.
    pub struct Theme {
        pub light: BTreeMap<String, String>,
        pub dark: BTreeMap<String, String>,
    }
}

sparse! {
    pub struct NavItem {
        pub label: String,
        pub href: Option<String>,
        pub icon: Option<String>,
        pub role: Option<String>,
        pub items: Vec<NavItem>,
    }
}

sparse! {
    pub struct Screen {
        pub name: String,
        /// With `{name}` for a parameter.
        pub route: String,
        pub title: Option<String>,
        pub description: Option<String>,
        /// One of [`SCREEN_TYPES`].
        pub kind: Option<String>,
        pub layout: Option<String>,
        pub needs_auth: bool,
        pub role: Option<String>,
        pub body: Vec<Block>,
        #[serde(skip)]
        pub origin: Origin,
    }
}

impl Screen {
    /// The names of the route's parameters.
    pub fn parameters(&self) -> impl Iterator<Item = &str> {
        self.route.split('/').filter_map(|segment| segment.strip_prefix('{')?.strip_suffix('}'))
    }

    /// Every block, each before its children.
    pub fn blocks(&self) -> Vec<&Block> {
        let (mut found, mut waiting) = (Vec::new(), Vec::from_iter(self.body.iter().rev()));
        while let Some(block) = waiting.pop() {
            found.push(block);
            waiting.extend(block.children.iter().rev());
        }
        found
    }

    /// The template that replaces the plain one for this screen, if a project has it.
    pub fn template_name(&self) -> String {
        format!(
            "screens/{}.html",
            self.name.replace(|c: char| !c.is_ascii_alphanumeric() && c != '-', "_")
        )
    }
}
