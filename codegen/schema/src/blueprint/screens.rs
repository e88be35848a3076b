//! `screens` and `nav`.

use super::reader::{Map, Reader};
use super::{blocks, keys};
use crate::site::{ICONS, LAYOUTS, NavItem, SCREEN_TYPES, Screen, safety};

pub(super) fn screen<'a>(reader: &mut Reader<'a>, map: Map<'a>) -> Option<Screen> {
    let (name, written) = (reader.required_text(map, "name"), reader.required_text(map, "route"));
    let access = reader.child(map, "access", &keys::SCREEN_ACCESS);
    let role = access.and_then(|access| reader.filled_text(access, "role"));
    Some(Screen {
        title: reader.text(map, "title"),
        description: reader.text(map, "description"),
        kind: reader.word(map, "type", &SCREEN_TYPES),
        layout: reader.word(map, "layout", &LAYOUTS),
        needs_auth: access.is_some_and(|access| reader.flag(access, "auth", false))
            || role.is_some(),
        role,
        body: blocks::read_all(reader, map, "body"),
        origin: map.origin,
        route: route(reader, map, "route", &written?),
        name: name?,
    })
}

/// `written` with one slash before each part, and `{name}` for each parameter.
pub(super) fn route<'a>(reader: &mut Reader<'a>, map: Map<'a>, key: &str, written: &str) -> String {
    let mut route = String::new();
    for segment in written.split('/').filter(|segment| !segment.is_empty()) {
        let parameter =
            segment.strip_prefix(':').or_else(|| segment.strip_prefix('{')?.strip_suffix('}'));
        if !safety::is_plain_segment(parameter.unwrap_or(segment))
            || (parameter.is_some() && key != "route")
        {
            let help = "use letters, digits, `-`, `_` and `.`; a screen's route may have parameters such as `{id}`";
            reader.problems.error(
                map.origin.key(key),
                format!("`{segment}` cannot be part of this path"),
                help,
            );
        }
        route += &parameter.map_or_else(|| format!("/{segment}"), |name| format!("/{{{name}}}"));
    }
    if route.is_empty() { "/".to_owned() } else { route }
}

pub(super) fn nav_item<'a>(reader: &mut Reader<'a>, map: Map<'a>) -> Option<NavItem> {
    Some(NavItem {
        href: blocks::link(reader, map, "href"),
        icon: reader.word(map, "icon", &ICONS),
        role: reader.filled_text(map, "role"),
        items: reader.each(map, "items", &keys::NAV, nav_item),
        label: reader.required_text(map, "label")?,
    })
}
