//! The checks that turn declarations into a [`Schema`].
//!
//! Each pass reports what it finds and carries on with the rest, so that one run shows every
//! error. The result is sound only when no error was reported.

mod capabilities;
mod column;
mod dynamic;
mod entity;
mod index;
mod pivot;
mod relation;

use std::collections::HashMap;

pub use column::column;
pub use entity::entity;

use crate::decl::EntityDecl;
use crate::ident;
use crate::model::{Entity, Schema};
use crate::problem::{Problems, Site};

/// Checks each declaration, and then all of them against each other.
pub fn schema(decls: Vec<EntityDecl>, problems: &mut Problems) -> Schema {
    let entities = decls.into_iter().map(|decl| entity(decl, problems)).collect();
    link(entities, problems)
}

/// Checks entities against each other and resolves their relations.
pub fn link(entities: Vec<Entity>, problems: &mut Problems) -> Schema {
    let mut schema = Schema::default();
    for entity in entities {
        if let Some(first) = schema.entity(&entity.name) {
            problems
                .error(
                    entity.decl.origin.key("name"),
                    format!("entity `{}` is declared twice", entity.name),
                    "rename one, or merge their fields",
                )
                .clashes_with(first.decl.origin.key("name"));
            continue;
        }
        schema.positions.insert(entity.name.clone(), schema.entities.len());
        schema.entities.push(entity);
    }
    relation::resolve(&mut schema, problems);
    schema.entities.iter_mut().for_each(index::derive);
    capabilities::check_graph(&schema, problems);
    check_sql_names(&schema, problems);
    schema
}

/// Tables and indexes share one namespace, in which SQLite ignores case.
fn check_sql_names(schema: &Schema, problems: &mut Problems) {
    let mut taken: HashMap<String, (String, Site)> = HashMap::new();
    let mut claim = |name: &str, owner: String, site: Site, help: &str| {
        if let Some((first, first_site)) = taken.get(&name.to_ascii_lowercase()) {
            problems
                .error(site, format!("{owner} and {first} are both called `{name}` in SQL"), help)
                .clashes_with(first_site.clone());
            return false;
        }
        taken.insert(name.to_ascii_lowercase(), (owner, site));
        true
    };
    for entity in &schema.entities {
        let owner = format!("the table of `{}`", entity.name);
        let site = entity.decl.origin.key("table");
        if claim(&entity.table, owner, site, "give one of them another `table`") {
            for index in &entity.indexes {
                let owner = format!("an index of `{}`", entity.name);
                let site = index.origin.key("name");
                claim(&index.name, owner, site, "give the index another `name`");
            }
        }
    }
    for pivot in schema.pivots.iter().filter(|pivot| pivot.entity.is_none()) {
        let site = pivot.origin.key("through");
        claim(&pivot.table, "a pivot table".to_owned(), site, "choose another name for `through`");
    }
}

/// Reports a name that SQL cannot take, and returns whether it can.
fn check_identifier(what: &str, name: &str, site: Site, problems: &mut Problems) -> bool {
    let flaw = ident::flaw(name);
    if let Some(flaw) = flaw {
        problems.error(site, format!("{what} `{name}` {flaw}"), ident::mend(name));
    }
    flaw.is_none()
}

/// As [`check_identifier`], for a name in the namespace of tables.
fn check_table_name(what: &str, name: &str, site: Site, problems: &mut Problems) {
    let lower = name.to_ascii_lowercase();
    let reserved =
        ["sqlite_", "pg_", "_entigen", "_sqlx_"].into_iter().find(|p| lower.starts_with(p));
    if check_identifier(what, name, site.clone(), problems)
        && let Some(prefix) = reserved
    {
        problems.error(
            site,
            format!("{what} `{name}` starts with the reserved prefix `{prefix}`"),
            "choose a name without it",
        );
    }
}
