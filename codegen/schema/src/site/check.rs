//! Checks that screens fit the entities.

use super::{Aggregate, BackOffice, Block, DataSource, Screen, Site};
use crate::decl::FieldType;
use crate::problem::{Problems, Site as Place, closest};
use crate::{Column, Entity, Schema, Storage, Value};

pub fn check(site: &Site, schema: &Schema, problems: &mut Problems) {
    if let Some(office) = &site.back_office {
        back_office(office, site, schema, problems);
    }
    for screen in &site.screens {
        for block in screen.blocks() {
            let mut checker = Checker { schema, problems };
            if let Some(source) = &block.source {
                checker.source(block, source);
            }
            if let Some(entity) = block
                .entity
                .as_deref()
                .and_then(|name| checker.entity(name, block.origin.key("entity")))
            {
                checker.entity_block(screen, block, entity);
            }
            if ["login_form", "signup_form"].contains(&block.kind.as_str())
                && site.sign_in.is_none()
            {
                let message = format!("a `{}` has no accounts to work with", block.kind);
                problems.warning(block.origin, message, "set `app.auth.enabled: true`");
            }
        }
    }
}

fn back_office(office: &BackOffice, site: &Site, schema: &Schema, problems: &mut Problems) {
    let is_taken = |route: &str| {
        route
            .strip_prefix(&office.path)
            .is_some_and(|rest| rest.is_empty() || rest.starts_with("/{"))
    };
    for screen in site.screens.iter().filter(|screen| is_taken(&screen.route)) {
        problems.error(
            screen.origin.key("route"),
            format!("the back office is at `{}`", office.path),
            "change this route, or `app.admin.path`",
        );
    }
    let has_tenants = schema.entities.iter().any(|entity| entity.tenant.is_some());
    for entity in schema
        .entities
        .iter()
        .filter(|entity| has_tenants && entity.owner.is_some() && entity.tenant.is_none())
    {
        let message = format!(
            "`{}` has no tenant, so the back office shows all of its rows to every tenant's admin",
            entity.name
        );
        problems.warning(
            entity.decl.origin.key("owner_field"),
            message,
            "add `multi_tenant: true`",
        );
    }
}

struct Checker<'a> {
    schema: &'a Schema,
    problems: &'a mut Problems,
}

impl<'a> Checker<'a> {
    fn entity(&mut self, name: &str, place: Place) -> Option<&'a Entity> {
        let entity = self.schema.entity(name);
        if entity.is_none() {
            self.problems.error(
                place,
                format!("there is no entity `{name}`"),
                closest(name, self.schema.names()),
            );
        }
        entity
    }

    /// `None` for a key of a bag too, which only a tenant's registry can check.
    fn column(&mut self, entity: &'a Entity, name: &str, place: Place) -> Option<&'a Column> {
        if name.split_once('.').is_some_and(|(bag, _)| entity.bag(bag).is_some()) {
            return None;
        }
        let Some(position) = entity.position_by_any_spelling(name) else {
            let message = format!("`{}` has no field `{name}`", entity.name);
            self.problems.error(place, message, closest(name, entity.column_names()));
            return None;
        };
        let column = &entity.columns[position];
        if column.hidden {
            self.problems.warning(
                place,
                format!("`{name}` is hidden, so no page uses it"),
                "remove it here",
            );
        }
        Some(column)
    }

    fn require(
        &mut self,
        entity: &'a Entity,
        name: &str,
        place: Place,
        what: &str,
        fits: impl Fn(&Column) -> bool,
    ) {
        if self.column(entity, name, place.clone()).is_some_and(|column| !fits(column)) {
            self.problems.error(place, format!("`{name}` is not {what}"), "choose another field");
        }
    }

    fn entity_block(&mut self, screen: &Screen, block: &Block, entity: &'a Entity) {
        for (item, name) in block.fields.iter().enumerate() {
            self.column(entity, name, block.origin.item("fields", item));
        }
        for (item, name) in block.filters.iter().enumerate() {
            let can_filter = |column: &Column| !column.no_query && column.storage != Storage::Json;
            self.require(
                entity,
                name,
                block.origin.item("filters", item),
                "a field that a list can be filtered by",
                can_filter,
            );
        }
        if let Some(name) = &block.search {
            let can_search = |column: &Column| !column.no_query && column.storage == Storage::Text;
            self.require(
                entity,
                name,
                block.origin.key("search"),
                "text that can be searched",
                can_search,
            );
        }
        for transition in &block.transitions {
            let place = transition.origin.key("status");
            if let Some(column) = self.column(entity, "status", place.clone())
                && let Err(rule) = column.accept(Value::from(&transition.status))
            {
                self.problems.error(
                    place,
                    format!("the status `{}` {rule}", transition.status),
                    "choose another",
                );
            }
            if let Some(name) = &transition.stamp {
                let is_time =
                    |column: &Column| matches!(column.kind, FieldType::Date | FieldType::Timestamp);
                self.require(
                    entity,
                    name,
                    transition.origin.key("stamp"),
                    "a date or a timestamp",
                    is_time,
                );
            }
        }
        if block.needs_row() && screen.parameters().next().is_none() {
            let message =
                format!("this block shows one row, and the route `{}` names none", screen.route);
            self.problems.warning(block.origin, message, "end the route with `/{id}`");
        }
        let key = screen
            .parameters()
            .last()
            .filter(|_| block.needs_row())
            .and_then(|name| entity.position(name))
            .filter(|key| *key != Entity::ID);
        if let Some(key) = key.filter(|key| {
            !entity.indexes.iter().any(|index| {
                index.unique
                    && index.columns.iter().all(|at| at == key || entity.tenant == Some(*at))
            })
        }) {
            let message = format!(
                "the route names a row by `{}`, which several may have",
                entity.columns[key].name
            );
            self.problems.warning(
                screen.origin.key("route"),
                message,
                "make the field `unique`, or use `{id}`",
            );
        }
        if block.kind == "entity_form" && !block.is_edit_form() && !block.fields.is_empty() {
            let is_listed = |column: &Column| {
                block.fields.iter().any(|name| [&column.name, &column.wire_name].contains(&name))
            };
            for column in
                entity.columns.iter().filter(|column| column.is_mandatory() && !is_listed(column))
            {
                let message = format!("the form leaves out `{}`, which is required", column.name);
                self.problems.warning(
                    block.origin.key("fields"),
                    message,
                    "add it, give it a default, or set it in a hook",
                );
            }
        }
    }

    fn source(&mut self, block: &Block, source: &DataSource) {
        let Some(entity) = self.entity(&source.entity, source.origin.key("entity")) else {
            return;
        };
        let is_number = |column: &Column| {
            !column.no_query
                && matches!(column.storage, Storage::Int | Storage::Float | Storage::Decimal)
        };
        match &source.field {
            _ if source.agg == Aggregate::Count => {}
            Some(name) => self.require(
                entity,
                name,
                source.origin.key("field"),
                "a number that can be queried",
                is_number,
            ),
            None => drop(self.problems.error(
                source.origin.key("agg"),
                "this `agg` needs a field",
                "add `field: …`",
            )),
        }
        let can_group = |column: &Column| !column.no_query && column.storage != Storage::Json;
        match (&source.group_by, block.kind.ends_with("_chart")) {
            (Some(name), true) => self.require(
                entity,
                name,
                source.origin.key("group_by"),
                "a field to group by",
                can_group,
            ),
            (None, true) => drop(self.problems.error(
                source.origin,
                "a chart needs `group_by`",
                "add `group_by: …`",
            )),
            (Some(_), false) => drop(self.problems.warning(
                source.origin.key("group_by"),
                "only a chart uses `group_by`",
                "remove it",
            )),
            (None, false) => {}
        }
        for (name, value) in
            source.parameters().iter().filter(|(name, _)| name != "q" && !name.contains('.'))
        {
            let stem = name
                .rsplit_once('_')
                .map(|(stem, _)| stem)
                .filter(|stem| entity.position_by_any_spelling(stem).is_some());
            if let Some(column) = self
                .column(entity, stem.unwrap_or(name), source.origin.key("filter"))
                .filter(|_| stem.is_none())
                && let Err(rule) = column.coerce(value.into())
            {
                self.problems.error(
                    source.origin.key("filter"),
                    format!("`{name}` is compared with a value that {rule}"),
                    "give another value",
                );
            }
        }
    }
}
