//! Resolves the references and relations between entities.

use std::collections::HashMap;

use super::entity::named_column;
use super::{check_identifier, pivot};
use crate::decl::{FieldType, OnDelete, RelationDecl, RelationKind};
use crate::ident;
use crate::model::{Column, DefaultValue, Entity, Link, Reference, Relation, Role, Schema};
use crate::problem::{Problems, Site, closest};

pub(super) fn resolve(schema: &mut Schema, problems: &mut Problems) {
    let count = schema.entities.len();
    for near in 0..count {
        resolve_fields(schema, near, problems);
    }
    // Belongs-to goes first: the other kinds find their keys among the references that it makes.
    for is_first_pass in [true, false] {
        for near in 0..count {
            for decl in schema.entities[near].decl.relations.clone() {
                if (decl.kind == RelationKind::BelongsTo) == is_first_pass
                    && let Some(relation) = declared(schema, near, &decl, problems)
                {
                    schema.entities[near].relations.push(relation);
                }
            }
        }
    }
    for entity in &mut schema.entities {
        add_implied(entity);
        check_names(entity, problems);
        check_on_delete(entity, problems);
    }
    check_tenant_keys(schema, problems);
    check_required_cycles(schema, problems);
    check_unheard_actions(schema, problems);
}

/// A key to a multi-tenant entity starts with the tenant, which leaves no column for the id.
fn check_tenant_keys(schema: &Schema, problems: &mut Problems) {
    for entity in &schema.entities {
        if let Some(column) = entity.tenant.map(|position| &entity.columns[position])
            && let Some(target) = column.foreign_key().map(|key| &schema.entities[key.entity])
            && target.is_scoped()
        {
            problems.error(
                column.origin.key("on_delete"),
                format!(
                    "the tenant `{}.{}` cannot have a foreign key to `{}`, which is scoped itself",
                    entity.name, column.name, target.name
                ),
                "remove `on_delete`, or keep the tenants in a shared entity",
            );
        }
    }
}

/// Where a shared row goes, the database itself acts on other tenants' rows, and writes no event.
fn check_unheard_actions(schema: &Schema, problems: &mut Problems) {
    for entity in
        schema.entities.iter().filter(|entity| entity.version.is_some() && entity.tenant.is_some())
    {
        for column in &entity.columns {
            if let Some(key) =
                column.foreign_key().filter(|key| key.on_delete != OnDelete::Restrict)
                && is_removed_across_tenants(schema, key.entity, &mut Vec::new())
            {
                problems.error(
                    column.origin.key("on_delete"),
                    format!("`on_delete` of `{}.{}` would change many tenants' versioned rows with no events", entity.name, column.name),
                    format!("use `restrict`, since removing a shared row can remove one of `{}`", schema.entities[key.entity].name),
                );
            }
        }
    }
}

fn is_removed_across_tenants(schema: &Schema, position: usize, seen: &mut Vec<usize>) -> bool {
    let entity = &schema.entities[position];
    seen.push(position);
    let mut cascades = entity
        .columns
        .iter()
        .filter_map(Column::foreign_key)
        .filter(|key| key.on_delete == OnDelete::Cascade);
    entity.tenant.is_none()
        || cascades.any(|key| {
            !seen.contains(&key.entity) && is_removed_across_tenants(schema, key.entity, seen)
        })
}

fn named_entity(schema: &Schema, name: &str, site: Site, problems: &mut Problems) -> Option<usize> {
    let position = schema.position(name);
    if position.is_none() {
        problems.error(site, format!("there is no entity `{name}`"), closest(name, schema.names()));
    }
    position
}

fn resolve_fields(schema: &mut Schema, near: usize, problems: &mut Problems) {
    for position in 0..schema.entities[near].columns.len() {
        let entity = &schema.entities[near];
        let Some(field) = entity.columns[position].field.map(|f| &entity.decl.fields[f]) else {
            continue;
        };
        let site = field.origin.key("to");
        if let (FieldType::Relation, Some(to)) = (field.kind, &field.to)
            && let Some(target) = named_entity(schema, to, site.clone(), problems)
            && !field.many
        {
            refer(schema, near, position, target, site, problems);
        }
    }
}

/// Makes a column of `from` hold ids of `target`.
pub(super) fn refer(
    schema: &mut Schema,
    from: usize,
    position: usize,
    target: usize,
    site: Site,
    problems: &mut Problems,
) -> Option<()> {
    check_key(schema, from, position, target, site, problems)?;
    let storage = schema.entities[target].id().storage;
    let Entity { columns, decl, name, .. } = &mut schema.entities[from];
    let column = &mut columns[position];
    let on_delete = column.field.and_then(|field| decl.fields[field].on_delete);
    column.storage = storage;
    column.reference = Some(Reference {
        entity: target,
        on_delete: on_delete.unwrap_or(OnDelete::Restrict),
        is_enforced: !column.is_scope() || on_delete.is_some(),
    });
    if let Some(DefaultValue::Literal(value)) = &mut column.default {
        match storage.coerce(value.clone()) {
            Ok(key) => *value = key,
            Err(rule) => {
                let message = format!("`default` of `{name}.{}` {rule}", column.name);
                problems.error(column.origin.key("default"), message, "give an id of the target");
            }
        }
    }
    Some(())
}

/// Checks that a column of `from` can hold ids of `target`.
fn check_key(
    schema: &Schema,
    from: usize,
    position: usize,
    target: usize,
    site: Site,
    problems: &mut Problems,
) -> Option<()> {
    let (holder, far) = (&schema.entities[from], &schema.entities[target]);
    let column = &holder.columns[position];
    let takes_any_key = column.kind == FieldType::Relation && column.reference.is_none();
    let fits = column.kind.can_be_key() && (takes_any_key || column.storage == far.id().storage);
    let (cause, help) = if let Some(other) = column.reference.filter(|r| r.entity != target) {
        let other = &schema.entities[other.entity].name;
        (format!("it refers to `{other}`"), "name another column".to_owned())
    } else if !fits || column.role == Role::Id {
        let cause = if fits { "it is an id itself" } else { "their types differ" };
        (cause.to_owned(), format!("use a field with `type: relation` and `to: {}`", far.name))
    } else if far.tenant.is_some() && holder.tenant.is_none() {
        (
            "an id names a row only within one tenant".to_owned(),
            format!("add `multi_tenant: true` to `{}`", holder.name),
        )
    } else {
        return Some(());
    };
    let path = format!("{}.{}", holder.name, column.name);
    problems.error(site, format!("`{path}` cannot hold ids of `{}`: {cause}", far.name), help);
    None
}

fn declared(
    schema: &mut Schema,
    near: usize,
    decl: &RelationDecl,
    problems: &mut Problems,
) -> Option<Relation> {
    check_identifier("relation name", &decl.name, decl.origin.key("name"), problems);
    let target = named_entity(schema, &decl.entity, decl.origin.key("entity"), problems)?;
    let site = decl.origin.key("foreign_key");
    let mut name = decl.name.clone();
    let link = match decl.kind {
        RelationKind::BelongsTo => {
            let position = key_column(schema, near, target, decl, problems)?;
            refer(schema, near, position, target, site, problems)?;
            let entity = &schema.entities[near];
            if name == entity.columns[position].name {
                name = implied_name(entity, &entity.columns[position]);
            }
            Link::Near(position)
        }
        RelationKind::HasOne | RelationKind::HasMany => {
            let position = key_column(schema, target, near, decl, problems)?;
            check_key(schema, target, position, near, site, problems)?;
            Link::Far(position)
        }
        RelationKind::ManyToMany => pivot::link(schema, near, target, decl, problems)?,
    };
    Some(Relation { name, kind: decl.kind, target, link, origin: decl.origin })
}

/// The column of `holder` with ids of `target`: the one named, else the only one it can be.
fn key_column(
    schema: &Schema,
    holder: usize,
    target: usize,
    decl: &RelationDecl,
    problems: &mut Problems,
) -> Option<usize> {
    let entity = &schema.entities[holder];
    if let Some(name) = &decl.foreign_key {
        return named_column(entity, name, decl.origin.key("foreign_key"), problems);
    }
    let by_name = entity
        .position(&format!("{}_id", decl.name))
        .filter(|_| decl.kind == RelationKind::BelongsTo);
    let position = by_name.or_else(|| only_reference(entity, target));
    if position.is_none() {
        let target = &schema.entities[target].name;
        problems.error(
            decl.origin.key("name"),
            format!("relation `{}` needs a `foreign_key`", decl.name),
            format!("name the column of `{}` that holds ids of `{target}`", entity.name),
        );
    }
    position
}

pub(super) fn only_reference(entity: &Entity, target: usize) -> Option<usize> {
    let refers =
        |position: &usize| entity.columns[*position].reference.is_some_and(|r| r.entity == target);
    let mut positions = (0..entity.columns.len()).filter(refers);
    positions.next().filter(|_| positions.next().is_none())
}

fn add_implied(entity: &mut Entity) {
    for (position, column) in entity.columns.iter().enumerate() {
        let link = Link::Near(position);
        if let Some(reference) = column.reference
            && entity.relations.iter().all(|relation| relation.link != link)
        {
            entity.relations.push(Relation {
                name: implied_name(entity, column),
                kind: RelationKind::BelongsTo,
                target: reference.entity,
                link,
                origin: column.origin,
            });
        }
    }
}

/// `author_id` gives `author`. Where that name is taken, as by a field called `author`, the
/// relation is `author_ref`, so that a related row never takes the place of a column.
fn implied_name(entity: &Entity, column: &Column) -> String {
    let stem = ["_id", "Id", "ID"]
        .into_iter()
        .find_map(|suffix| column.name.strip_suffix(suffix))
        .filter(|stem| ident::flaw(stem).is_none())
        .unwrap_or(&column.name);
    let is_taken = entity.position_by_any_spelling(stem).is_some()
        || entity.decl.relations.iter().any(|relation| relation.name == stem);
    if is_taken { format!("{stem}_ref") } else { stem.to_owned() }
}

fn check_names(entity: &Entity, problems: &mut Problems) {
    let mut taken: HashMap<String, Site> = HashMap::new();
    for column in &entity.columns {
        taken.insert(column.wire_name.clone(), column.origin.key("name"));
    }
    for relation in &entity.relations {
        let site = relation.origin.key("name");
        if let Some(first) = taken.insert(ident::wire_name(&relation.name), site.clone()) {
            let message = format!(
                "`{}` already has a field or relation called `{}`",
                entity.name, relation.name
            );
            problems.error(site, message, "rename the relation").clashes_with(first);
        }
    }
}

fn check_on_delete(entity: &Entity, problems: &mut Problems) {
    for column in &entity.columns {
        let Some(field) = column.field.map(|field| &entity.decl.fields[field]) else {
            continue;
        };
        let is_unresolved = field.to.is_some() && !field.many && column.reference.is_none();
        let (complaint, help) = match (field.on_delete, column.foreign_key()) {
            (Some(_), None) if !is_unresolved => ("has no foreign key to act on", "remove it"),
            (Some(OnDelete::SetNull), _) if !column.nullable => {
                ("cannot clear a required field", "use `cascade`, or make the field optional")
            }
            _ => continue,
        };
        let message = format!("`on_delete` of `{}.{}` {complaint}", entity.name, column.name);
        problems.error(field.origin.key("on_delete"), message, help);
    }
}

/// No first row can be created where required references lead in a circle.
fn check_required_cycles(schema: &Schema, problems: &mut Problems) {
    let mut is_done = vec![false; schema.entities.len()];
    for start in 0..schema.entities.len() {
        // Each step is an entity and the number of its columns already followed.
        let mut path = vec![(start, 0)];
        while let Some((at, followed)) = path.last_mut() {
            let columns = &schema.entities[*at].columns;
            let Some(column) = columns.get(*followed).filter(|_| !is_done[*at]) else {
                is_done[*at] = true;
                path.pop();
                continue;
            };
            *followed += 1;
            // A row can refer to itself, so a required self-reference is no dead end.
            let Some(next) = column.foreign_key().filter(|r| !column.nullable && r.entity != *at)
            else {
                continue;
            };
            let Some(first) = path.iter().position(|(entity, _)| *entity == next.entity) else {
                path.push((next.entity, 0));
                continue;
            };
            let step = |&(entity, followed): &(usize, usize)| {
                let entity: &Entity = &schema.entities[entity];
                format!("`{}.{}`", entity.name, entity.columns[followed - 1].name)
            };
            let steps: Vec<String> = path[first..].iter().map(step).collect();
            problems.error(
                column.origin.key("required"),
                format!("required references form a cycle: {}", steps.join(" and ")),
                "make one of them optional, or no first row can be created",
            );
        }
    }
}
