//! One entity on its own: its columns, implicit ones included, and the settings that name them.

use std::collections::HashMap;

use heck::ToSnakeCase;

use super::column::column;
use super::{check_identifier, check_table_name, dynamic, index};
use crate::decl::{AutoGenerate, EntityDecl, FieldDecl, FieldType};
use crate::ident;
use crate::model::{Column, DefaultValue, Entity, Role};
use crate::problem::{Origin, Problems, Site, closest};

/// PostgreSQL's limit is 1,600, and a query selects a few more than the table has.
const MAX_COLUMNS: usize = 1000;
const MAX_LIST_LIMIT: u32 = 1000;

/// Checks what can be checked without the other entities. Relations stay unresolved.
pub fn entity(mut decl: EntityDecl, problems: &mut Problems) -> Entity {
    if decl.dynamic {
        dynamic::check(&mut decl, problems);
    }
    decl.versioned |= decl.features().next().is_some();
    let mut entity = Entity {
        name: decl.name.clone(),
        table: table_name(&decl, problems),
        columns: declared_columns(&decl, problems),
        owner: None,
        tenant: None,
        deleted_at: None,
        version: None,
        relations: Vec::new(),
        indexes: Vec::new(),
        cursor: Vec::new(),
        decl,
    };
    add_id(&mut entity, problems);
    add_scope_columns(&mut entity, problems);
    add_time_columns(&mut entity, problems);
    add_version(&mut entity, problems);
    check_distinct_columns(&entity, problems);
    entity.indexes = index::declared(&entity, problems);
    entity.cursor =
        queryable_columns(&entity, "cursor_fields", &entity.decl.cursor_fields, problems);
    check_settings(&entity, problems);
    super::capabilities::check(&entity, problems);
    entity
}

fn table_name(decl: &EntityDecl, problems: &mut Problems) -> String {
    let underscored = |name: &str| name.replace(['-', ' '], "_");
    let flaw = ident::flaw(&underscored(&decl.name));
    if let Some(flaw) = flaw {
        let message = format!("entity name `{}` {flaw}", decl.name);
        problems.error(decl.origin.key("name"), message, ident::mend(&decl.name));
    }
    let table = match &decl.table {
        Some(table) => underscored(table),
        None => decl.name.to_snake_case(),
    };
    if flaw.is_none() || decl.table.is_some() {
        check_table_name("table name", &table, decl.origin.key("table"), problems);
    }
    table
}

fn declared_columns(decl: &EntityDecl, problems: &mut Problems) -> Vec<Column> {
    if decl.fields.len() > MAX_COLUMNS {
        let message = format!("`{}` has more than {MAX_COLUMNS} fields", decl.name);
        problems.error(decl.origin.key("name"), message, "split it into several entities");
    }
    let checked =
        |(position, field)| Column { field: Some(position), ..column(&decl.name, field, problems) };
    decl.fields.iter().enumerate().map(checked).collect()
}

/// The position of the column named like `implicit`, which is added unless it was declared.
fn declared_or(entity: &mut Entity, mut implicit: FieldDecl) -> usize {
    entity.position(&implicit.name).unwrap_or_else(|| {
        implicit.origin = entity.decl.origin;
        implicit.read_only = true;
        // The caller checks the name where it was written.
        let column = column(&entity.name, &implicit, &mut Problems::default());
        entity.columns.push(column);
        entity.columns.len() - 1
    })
}

fn add_id(entity: &mut Entity, problems: &mut Problems) {
    let position = declared_or(entity, FieldDecl::string("id").auto_generate(AutoGenerate::Uuid));
    entity.columns[..=position].rotate_right(1);
    let id = &mut entity.columns[Entity::ID];
    if id.nullable && (id.kind.is_text() || id.kind == FieldType::Uuid) {
        id.generate = Some(AutoGenerate::Uuid);
    }
    (id.role, id.nullable, id.unique) = (Role::Id, false, false);
    if entity.decl.dynamic {
        (id.generate, id.default, id.read_only) = (None, Some(DefaultValue::Id), false);
        return;
    }
    let mut refuse = |key: &str, complaint: &str, help: &str| {
        let message = format!("the id of `{}` {complaint}", entity.name);
        problems.error(id.origin.key(key), message, help);
    };
    if !id.kind.can_be_key() || id.kind == FieldType::Relation {
        let complaint = format!("cannot be of type {}", id.kind.as_str());
        refuse("type", &complaint, "use string, uuid or int");
    }
    if id.default.is_some() {
        refuse("default", "cannot have a default", "remove it");
    }
    if id.no_query {
        refuse("no_query", "must be queryable", "remove it");
    }
    if id.hidden {
        refuse("hidden", "cannot be hidden", "remove it");
    }
}

fn add_scope_columns(entity: &mut Entity, problems: &mut Problems) {
    if let Some(name) = entity.decl.owner_field.clone() {
        entity.owner = scope_column(entity, &name, Role::Owner, "owner_field", problems);
    }
    if entity.decl.multi_tenant {
        let name = entity.decl.tenant_field.as_deref().unwrap_or("tenant_id").to_owned();
        entity.tenant = scope_column(entity, &name, Role::Tenant, "tenant_field", problems);
        if let Some(position) = entity.tenant.filter(|_| entity.decl.dynamic) {
            entity.columns[position].hidden = false;
        }
    }
}

fn scope_column(
    entity: &mut Entity,
    name: &str,
    role: Role,
    key: &str,
    problems: &mut Problems,
) -> Option<usize> {
    let site = entity.decl.origin.key(key);
    if !check_identifier("column name", name, site.clone(), problems) {
        return None;
    }
    let position = declared_or(entity, FieldDecl::string(name).hidden());
    let column = &mut entity.columns[position];
    let complaint = if column.role != Role::Data {
        "already has another job"
    } else if !column.kind.can_be_key() {
        "is not a string, uuid, int or relation"
    } else if column.generate.is_some() || column.default.is_some() {
        "has a value of its own"
    } else {
        (column.role, column.nullable) = (role, false);
        return Some(position);
    };
    problems.error(
        site,
        format!("`{key}` of `{}` names `{name}`, which {complaint}", entity.name),
        "name a column that is not declared, and entigen adds it",
    );
    None
}

fn add_time_columns(entity: &mut Entity, problems: &mut Problems) {
    if entity.decl.timestamps {
        for (name, role) in [("created_at", Role::CreatedAt), ("updated_at", Role::UpdatedAt)] {
            let implicit = FieldDecl::timestamp(name).auto_generate(AutoGenerate::Timestamp);
            let position = declared_or(entity, implicit);
            let column = &mut entity.columns[position];
            // A declared field of another type replaces the implicit one outright.
            if column.kind == FieldType::Timestamp {
                (column.role, column.nullable) = (role, false);
                if column.generate.is_none() {
                    column.default.get_or_insert(DefaultValue::Now);
                }
            }
        }
    }
    if entity.decl.soft_delete {
        let position = declared_or(entity, FieldDecl::timestamp("deleted_at").hidden());
        let column = &mut entity.columns[position];
        if column.kind != FieldType::Timestamp || !column.nullable || column.default.is_some() {
            problems.error(
                column.origin.key("name"),
                format!(
                    "`{}.deleted_at` must be an optional timestamp with no default",
                    entity.name
                ),
                "remove the field: `soft_delete` adds it",
            );
        }
        column.role = Role::DeletedAt;
        entity.deleted_at = Some(position);
    }
}

fn add_version(entity: &mut Entity, problems: &mut Problems) {
    if !entity.decl.versioned {
        return;
    }
    let position = declared_or(entity, FieldDecl::int("version"));
    let column = &mut entity.columns[position];
    let has_rules = column.unique || column.hidden || column.min.is_some() || column.max.is_some();
    let has_value = column.default.is_some() || column.generate.is_some();
    if column.kind != FieldType::Int || column.role != Role::Data || has_rules || has_value {
        problems.error(
            column.origin.key("name"),
            format!("`{}.version` must be a plain int, since the entity is versioned", entity.name),
            "rename the field, or remove it: `versioned` adds it",
        );
    }
    (column.role, column.nullable, column.read_only) = (Role::Version, false, true);
    column.default = Some(DefaultValue::Literal(1.into()));
    entity.version = Some(position);
}

fn check_distinct_columns(entity: &Entity, problems: &mut Problems) {
    let mut in_sql: HashMap<String, &Column> = HashMap::new();
    let mut on_wire: HashMap<&str, &Column> = HashMap::new();
    for column in &entity.columns {
        let sql_twin = in_sql.insert(column.name.to_ascii_lowercase(), column);
        let wire_twin = on_wire.insert(&column.wire_name, column);
        let Some(twin) = sql_twin.or(wire_twin) else {
            continue;
        };
        let (blamed, other) = if column.field.is_some() { (column, twin) } else { (twin, column) };
        let (path, other_name) = (format!("{}.{}", entity.name, blamed.name), &other.name);
        let message = if blamed.name == other.name {
            format!("field `{path}` is declared twice")
        } else if sql_twin.is_some() {
            format!("`{path}` and `{other_name}` differ only in case, which SQLite ignores")
        } else {
            format!("`{path}` and `{other_name}` are both `{}` in JSON", column.wire_name)
        };
        let site = blamed.origin.key("name");
        if other.field.is_some() {
            problems
                .error(site, message, "rename or remove one")
                .clashes_with(other.origin.key("name"));
        } else {
            let help = format!("entigen adds `{other_name}`: use that spelling, or another name");
            problems.error(site, message, help);
        }
    }
}

/// The position of the column that `key` names at `site`.
pub(super) fn named_column(
    entity: &Entity,
    name: &str,
    site: Site,
    problems: &mut Problems,
) -> Option<usize> {
    let position = entity.position(name);
    if position.is_none() {
        let message = format!("`{}` has no field `{name}`", entity.name);
        problems.error(site, message, closest(name, entity.column_names()));
    }
    position
}

fn queryable_columns(
    entity: &Entity,
    key: &str,
    names: &[String],
    problems: &mut Problems,
) -> Vec<usize> {
    let mut positions = Vec::new();
    for (item, name) in names.iter().enumerate() {
        let site = entity.decl.origin.item(key, item);
        let Some(position) = named_column(entity, name, site.clone(), problems) else {
            continue;
        };
        let column = &entity.columns[position];
        let complaint = if column.hidden || column.no_query {
            "is hidden or `no_query`"
        } else if key == "search_fields" && !column.kind.is_text() {
            "is not a string or text"
        } else if column.kind == FieldType::Json {
            "is json, which has no order"
        } else {
            positions.push(position);
            continue;
        };
        let message = format!("`{key}` of `{}` names `{name}`, which {complaint}", entity.name);
        problems.error(site, message, "name another field");
    }
    positions
}

fn check_settings(entity: &Entity, problems: &mut Problems) {
    let decl = &entity.decl;
    queryable_columns(entity, "search_fields", &decl.search_fields, problems);
    let origin: Origin = decl.origin;
    let mut refuse = |key: &str, complaint: &str, help: &str| {
        problems.error(origin.key(key), format!("`{key}` of `{}` {complaint}", decl.name), help);
    };
    if decl.cross_owner_read.is_some() && decl.owner_field.is_none() {
        refuse("cross_owner_read", "has no owner scope to lift", "add `owner_field`");
    }
    if decl.tenant_field.is_some() && !decl.multi_tenant {
        refuse("tenant_field", "scopes nothing by itself", "add `multi_tenant: true`");
    }
    if decl.max_list_limit.is_some_and(|limit| !(1..=MAX_LIST_LIMIT).contains(&limit)) {
        refuse("max_list_limit", "is out of range", "use a number from 1 to 1000");
    }
    for (position, (old, new)) in decl.renames.iter().enumerate() {
        if entity.position(new).is_none() {
            let complaint = format!("leads to `{new}`, which is not a field");
            let is_renamed_again = decl.renames.iter().any(|(old, _)| old == new);
            let help = if is_renamed_again {
                "remove this entry if it has been applied, or else lead it to the latest name"
                    .to_owned()
            } else {
                closest(new, entity.column_names())
            };
            refuse("renames", &complaint, &help);
        } else if old == new || (decl.dynamic && entity.position(old).is_some()) {
            let complaint = format!("starts from `{old}`, which is still a field");
            refuse("renames", &complaint, "write each entry as `old_name: new_name`");
        } else if decl.renames[..position].iter().any(|(_, earlier)| earlier == new) {
            refuse("renames", &format!("leads to `{new}` twice"), "keep the latest old name");
        } else if decl.renames[..position].iter().any(|(earlier, _)| earlier == old) {
            refuse("renames", &format!("starts from `{old}` twice"), "keep one of the entries");
        }
    }
}
