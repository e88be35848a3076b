//! Which screen lists, shows, creates and edits each entity, and the screens that are only implied.

use std::collections::BTreeMap;

use axum::response::Redirect;
use entigen_schema::site::{Block, Screen, Site};
use entigen_schema::{Entity, Schema};
use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, utf8_percent_encode};

use crate::Value;
use crate::http::Accounts;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.');
/// With all that is not ASCII, what cannot stand in a URL. A `%` stays, as it starts an escape.
const NOT_IN_URLS: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'`');

/// A 303 to `url`, which may hold any text.
pub(super) fn redirect(url: &str) -> Redirect {
    Redirect::to(&utf8_percent_encode(url, NOT_IN_URLS).to_string())
}

/// The routes of one entity. Those of a row have one parameter.
#[derive(Clone, Default)]
pub(super) struct Routes {
    pub list: Option<String>,
    pub create: Option<String>,
    pub detail: Option<String>,
    pub edit: Option<String>,
}

#[derive(Default)]
pub(super) struct Links {
    pub by_entity: BTreeMap<String, Routes>,
    pub login: Option<String>,
    pub signup: Option<String>,
}

pub(super) fn below(route: &str, more: &str) -> String {
    format!("{}/{more}", route.trim_end_matches('/'))
}

/// The column that a route's parameter names, or else the id.
pub(super) fn key_position(entity: &Entity, parameter: &str) -> usize {
    entity
        .position(parameter)
        .filter(|at| !entity.columns[*at].hidden && !entity.columns[*at].no_query)
        .unwrap_or(Entity::ID)
}

/// `route` with its parameter filled in from `row`.
pub(super) fn to_row(route: &str, entity: &Entity, row: &[Value]) -> Option<String> {
    let (before, (parameter, after)) =
        route.split_once('{').and_then(|(before, rest)| Some((before, rest.split_once('}')?)))?;
    let key = Some(&row[key_position(entity, parameter)]).filter(|key| !key.is_null())?.to_string();
    // A browser would take these for steps along the path, even when escaped.
    if ["", ".", ".."].contains(&key.as_str()) {
        return None;
    }
    // The router takes the plain word for the form's route.
    let segment = if key == "new" {
        "%6Eew".to_owned()
    } else {
        utf8_percent_encode(&key, ESCAPED).to_string()
    };
    Some(format!("{before}{segment}{after}"))
}

pub(super) fn entity_block(kind: &str, entity: &str, mode: Option<&str>) -> Block {
    Block { entity: Some(entity.to_owned()), mode: mode.map(str::to_owned), ..Block::new(kind) }
}

/// Adds a screen of one block with the layout and access of `parent`, if its route is free.
fn imply(site: &mut Site, parent: &Screen, route: String, block: Block) -> Option<String> {
    let shape = |route: &str| {
        route
            .split('/')
            .map(|part| if part.starts_with('{') { "{}" } else { part })
            .collect::<Vec<_>>()
            .join("/")
    };
    if site.screens.iter().any(|screen| shape(&screen.route) == shape(&route)) {
        return None;
    }
    let Screen { layout, needs_auth, role, .. } = parent.clone();
    site.screens.push(Screen {
        route: route.clone(),
        layout,
        needs_auth,
        role,
        body: vec![block],
        ..Screen::default()
    });
    Some(route)
}

impl Links {
    pub fn complete(site: &mut Site, schema: &Schema, auth: Option<&Accounts>) -> Self {
        let mut links = Self::default();
        let mut declared = site.screens.clone();
        // A screen that is about a list comes before one that has it among other things.
        declared.sort_by_key(|screen| screen.blocks().len());
        declared.iter().for_each(|screen| links.note(screen));
        for screen in &declared {
            for block in screen
                .blocks()
                .into_iter()
                .filter(|block| block.create && screen.parameters().count() == 0)
            {
                links.imply_for_list(site, screen, block.entity.as_deref().unwrap_or_default());
            }
        }
        for (name, routes) in &mut links.by_entity {
            let parent = site
                .screens
                .iter()
                .find(|screen| Some(&screen.route) == routes.detail.as_ref())
                .cloned();
            // Without `crud`, nothing may be written that the blueprint does not spell out.
            if let Some(parent) = parent.filter(|_| {
                routes.edit.is_none() && schema.entity(name).is_some_and(|entity| entity.decl.crud)
            }) {
                routes.edit = imply(
                    site,
                    &parent,
                    below(&parent.route, "edit"),
                    entity_block("entity_form", name, Some("edit")),
                );
            }
        }
        links.imply_sign_in(site, auth);
        links
    }

    fn note(&mut self, screen: &Screen) {
        for block in screen.blocks() {
            if screen.parameters().count() != usize::from(block.needs_row()) {
                continue;
            }
            let routes = block.entity.clone().map(|name| self.by_entity.entry(name).or_default());
            let place = match (block.kind.as_str(), routes) {
                ("login_form", _) => &mut self.login,
                ("signup_form", _) => &mut self.signup,
                ("entity_list", Some(routes)) => &mut routes.list,
                ("entity_detail", Some(routes)) => &mut routes.detail,
                (_, Some(routes)) if block.is_edit_form() => &mut routes.edit,
                (_, Some(routes)) => &mut routes.create,
                (_, None) => continue,
            };
            place.get_or_insert_with(|| screen.route.clone());
        }
    }

    fn imply_for_list(&mut self, site: &mut Site, screen: &Screen, name: &str) {
        let routes = self.by_entity.entry(name.to_owned()).or_default();
        let is_shared = screen.blocks().iter().filter(|block| block.create).count() > 1;
        let base = if is_shared || screen.route == "/" {
            below(&screen.route, &crate::http::server::identifier(name))
        } else {
            screen.route.clone()
        };
        if routes.create.is_none() {
            routes.create =
                imply(site, screen, below(&base, "new"), entity_block("entity_form", name, None));
        }
        if routes.detail.is_none() {
            routes.detail = imply(
                site,
                screen,
                below(&base, "{id}"),
                entity_block("entity_detail", name, None),
            );
        }
    }

    fn imply_sign_in(&mut self, site: &mut Site, auth: Option<&Accounts>) {
        let chosen = site.back_office.as_ref().and_then(|office| office.login_path.clone());
        let Some(auth) = auth.filter(|_| !site.screens.is_empty() || site.back_office.is_some())
        else {
            self.login = self.login.take().or(chosen);
            return;
        };
        let parent = Screen { layout: Some("marketing".to_owned()), ..Screen::default() };
        if self.login.is_none() {
            self.login = imply(
                site,
                &parent,
                chosen.clone().unwrap_or("/login".to_owned()),
                Block::new("login_form"),
            )
            .or(chosen);
        }
        if !auth.takes_registrations() {
            self.signup = None;
        } else if self.signup.is_none() {
            self.signup = imply(site, &parent, "/signup".to_owned(), Block::new("signup_form"));
        }
    }
}
