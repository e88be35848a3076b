//! Declared indexes, and those that uniqueness, scope and relations call for.

use super::check_table_name;
use super::entity::named_column;
use crate::decl::{AutoGenerate, FieldType, IndexDecl, RelationDecl, RelationKind};
use crate::ident;
use crate::model::{Column, Entity, Index};
use crate::problem::Problems;

/// PostgreSQL takes 32, and the tenant may be one of them.
const MAX_COLUMNS: usize = 31;

pub(super) fn declared(entity: &Entity, problems: &mut Problems) -> Vec<Index> {
    let checked = |decl| index(entity, decl, problems);
    entity.decl.indices.iter().filter_map(checked).collect()
}

fn index(entity: &Entity, decl: &IndexDecl, problems: &mut Problems) -> Option<Index> {
    if !(1..=MAX_COLUMNS).contains(&decl.columns.len()) {
        problems.error(
            decl.origin.key("columns"),
            format!("an index of `{}` must have 1 to {MAX_COLUMNS} columns", entity.name),
            "list them, like `columns: [status]`",
        );
        return None;
    }
    let mut columns = Vec::new();
    for (item, name) in decl.columns.iter().enumerate() {
        let site = decl.origin.item("columns", item);
        let Some(position) = named_column(entity, name, site.clone(), problems) else {
            continue;
        };
        if columns.contains(&position) {
            problems.error(site, format!("the index lists `{name}` twice"), "remove one");
        } else if entity.columns[position].kind == FieldType::Json {
            let message = format!("`{}.{name}` is json, which cannot be indexed", entity.name);
            problems.error(site, message, "move the part that you look up to its own field");
        }
        columns.push(position);
    }
    let name = match &decl.name {
        Some(name) => {
            check_table_name("index name", name, decl.origin.key("name"), problems);
            name.clone()
        }
        None => ident::fit(format!("idx_{}_{}", entity.table, decl.columns.join("_"))),
    };
    if columns.len() != decl.columns.len() {
        return None;
    }
    let mut folded = 0;
    if decl.unique && decl.ignore_case {
        // Text goes first, where a lookup that ignores case can use it.
        columns.sort_by_key(|position| !has_case(entity, &entity.columns[*position]));
        folded = columns.iter().filter(|at| has_case(entity, &entity.columns[**at])).count();
        if folded == 0 {
            problems.error(
                decl.origin.key("unique"),
                format!("an index of `{}` has no text whose case to ignore", entity.name),
                "write `unique: true`",
            );
        }
    }
    Some(Index { name, columns, unique: decl.unique, folded, origin: decl.origin })
}

/// Owners, tenants and references name something else, so they are always compared exactly.
fn has_case(entity: &Entity, column: &Column) -> bool {
    let is_key = |relation: &RelationDecl| {
        relation.kind == RelationKind::BelongsTo
            && column.name
                == relation.foreign_key.clone().unwrap_or(format!("{}_id", relation.name))
    };
    column.kind.is_text() && !column.is_scope() && !entity.decl.relations.iter().any(is_key)
}

/// Adds the indexes that nobody declared. Runs after relations, which decide the foreign keys.
pub(super) fn derive(entity: &mut Entity) {
    for position in 0..entity.columns.len() {
        let column = &entity.columns[position];
        let is_counter = position != Entity::ID && column.generate == Some(AutoGenerate::Increment);
        // Every index starts with the tenant already.
        let is_looked_up =
            (column.foreign_key().is_some() && entity.tenant != Some(position)) || is_counter;
        let field = column.field.map(|field| &entity.decl.fields[field]);
        if field.is_some_and(|field| field.unique && field.ignore_case) && has_case(entity, column)
        {
            add(entity, vec![position], Kind::UniqueIgnoringCase);
            if position != Entity::ID {
                // That one cannot find a row by its exact value.
                add(entity, vec![position], Kind::Plain);
            }
        } else if column.unique {
            add(entity, vec![position], Kind::Unique);
        }
        if entity.owner == Some(position) {
            // With the id, one owner's rows come back in the default order without a sort.
            add(entity, vec![position, Entity::ID], Kind::Plain);
        } else if is_looked_up {
            add(entity, vec![position], Kind::Plain);
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Plain,
    Unique,
    UniqueIgnoringCase,
}

fn add(entity: &mut Entity, columns: Vec<usize>, kind: Kind) {
    let unique = kind != Kind::Plain;
    let folded = usize::from(kind == Kind::UniqueIgnoringCase);
    let serves = |index: &Index| {
        if unique {
            index.unique && index.columns == columns
        } else {
            let is_partial = index.unique && entity.deleted_at.is_some();
            !is_partial && index.columns.starts_with(&columns)
        }
    };
    if entity.indexes.iter().any(|index| index.folded == folded && serves(index)) {
        return;
    }
    let column = &entity.columns[columns[0]];
    let suffix = match kind {
        Kind::Plain => "idx",
        Kind::Unique => "key",
        Kind::UniqueIgnoringCase => "ikey",
    };
    entity.indexes.push(Index {
        name: ident::fit(format!("{}__{}__{suffix}", entity.table, column.name)),
        origin: column.origin,
        columns,
        unique,
        folded,
    });
}
