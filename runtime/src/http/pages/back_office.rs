//! The back office: screens made on request, from the same blocks, for every entity there is.

use entigen_schema::site::{BackOffice, Block, DataSource, ICONS, NavItem, Screen};
use entigen_schema::{Entity, Storage};

use super::links::{Routes, below, entity_block};
use super::visit::Visit;
use super::{cells, words};
use crate::decl::FieldType;
use crate::http::gate::Operation;
use crate::http::{ApiError, Reply};

const MAX_FILTERS: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum View {
    Overview,
    List,
    Create,
    Detail,
    Edit,
    Registry,
}

/// By what follows the back office's path. No table's name starts with `-`.
pub(super) const VIEWS: [(&str, View); 6] = [
    ("", View::Overview),
    ("{table}", View::List),
    ("{table}/new", View::Create),
    ("{table}/{id}", View::Detail),
    ("{table}/{id}/edit", View::Edit),
    ("-fields/{table}", View::Registry),
];

pub(super) fn routes(office: &BackOffice, entity: &Entity) -> Routes {
    let route = |suffix: &str| Some(below(&office.path, &format!("{}{suffix}", entity.table)));
    Routes {
        list: route(""),
        create: route("/new"),
        detail: route("/{id}"),
        edit: route("/{id}/edit"),
    }
}

pub(super) fn registry_link(visit: &Visit, entity: &Entity) -> Option<String> {
    let office = visit
        .pages
        .site
        .back_office
        .as_ref()
        .filter(|_| visit.is_back_office && entity.has_bags())?;
    Some(below(&office.path, &format!("-fields/{}", entity.table)))
}

/// Checks the role, and makes the screen.
pub(super) async fn enter(visit: &mut Visit, view: View, table: Option<&String>) -> Reply<Screen> {
    let mut screen = Screen {
        role: Some(visit.server.app.role_of_admins().to_owned()),
        route: "/{id}".to_owned(),
        ..Screen::default()
    };
    visit.admit(&screen)?;
    (visit.server, visit.is_back_office) = (visit.server.reloaded().await?, true);
    let entities = &visit.server.schema().entities;
    let Some(table) = table else {
        let header = with_props(
            Block::new("page_header"),
            [("title", "Back office"), ("subtitle", "Every record, whoever owns it.")],
        );
        let cards = readable(visit).map(|entity| count_card(visit, entity));
        (screen.title, screen.body) = (
            Some("Back office".to_owned()),
            vec![header, Block { children: cards.collect(), ..Block::new("stat_grid") }],
        );
        return Ok(screen);
    };
    let position = entities
        .iter()
        .position(|entity| entity.table == *table)
        .ok_or_else(ApiError::not_found)?;
    let block = |kind, mode| entity_block(kind, &entities[position].name, mode);
    screen.body.push(match view {
        View::Overview | View::List => Block {
            create: true,
            filters: filters(visit, position).await?,
            ..block("entity_list", None)
        },
        View::Create => block("entity_form", None),
        View::Detail => block("entity_detail", None),
        View::Edit => block("entity_form", Some("edit")),
        View::Registry => block("field_registry", None),
    });
    Ok(screen)
}

fn readable(visit: &Visit) -> impl Iterator<Item = &Entity> {
    visit
        .server
        .schema()
        .entities
        .iter()
        .filter(|entity| visit.caller.may(Operation::Read, entity).is_ok())
}

fn with_props<const N: usize>(mut block: Block, props: [(&str, &str); N]) -> Block {
    block.props.extend(props.map(|(key, text)| (key.to_owned(), text.into())));
    block
}

fn count_card(visit: &Visit, entity: &Entity) -> Block {
    let source = DataSource { entity: entity.name.clone(), ..DataSource::default() };
    let (label, href) =
        (words::entity_label(entity), visit.routes(entity).list.unwrap_or_default());
    with_props(
        Block { source: Some(source), ..Block::new("stat_card") },
        [("label", &label), ("href", &href)],
    )
}

/// The fields that have few values.
async fn filters(visit: &Visit, position: usize) -> Reply<Vec<String>> {
    let permit = visit.permit(position, Operation::Read)?;
    let fields = cells::fields(&permit.table()?, &[]).await?.into_iter().filter(|field| {
        let column = field.column(permit.entity);
        let has_few = column.kind == FieldType::Enum
            || column.storage == Storage::Bool
            || field.key.as_ref().is_some_and(|key| !key.allowed.is_empty());
        has_few
            && !permit.entity.columns[field.position].no_query
            && field.key.as_ref().is_none_or(|key| key.definition.filterable)
    });
    Ok(fields.take(MAX_FILTERS).map(|field| field.name(permit.entity)).collect())
}

/// The back office's own nav, or else the site's with a way to the back office.
pub(super) fn nav(visit: &Visit) -> Vec<NavItem> {
    let item = |label: &str, href: Option<String>, icon: &str| NavItem {
        label: label.to_owned(),
        href,
        icon: Some(icon.to_owned()),
        ..NavItem::default()
    };
    let (site, mut items) = (&visit.pages.site, visit.pages.site.nav.clone());
    let Some(office) = &site.back_office else {
        return items;
    };
    if visit.is_back_office {
        items = vec![item("Overview", Some(office.path.clone()), "grid")];
        items.extend(readable(visit).map(|entity| {
            let icon = entity
                .decl
                .properties
                .get("icon")
                .and_then(|icon| icon.as_str())
                .filter(|icon| ICONS.contains(icon));
            item(&words::entity_label(entity), visit.routes(entity).list, icon.unwrap_or("list"))
        }));
        items.extend(
            site.screens
                .iter()
                .any(|screen| !screen.name.is_empty())
                .then(|| item("Back to the app", Some(visit.home()), "home")),
        );
    } else if items
        .iter()
        .flat_map(|item| [item].into_iter().chain(&item.items))
        .all(|item| item.href.as_ref() != Some(&office.path))
    {
        let role = Some(visit.server.app.role_of_admins().to_owned());
        items.push(NavItem { role, ..item("Back office", Some(office.path.clone()), "settings") });
    }
    items
}
