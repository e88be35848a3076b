//! The pivot table of a many-to-many relation.

use super::entity::named_column;
use super::relation::{only_reference, refer};
use super::{check_identifier, check_table_name};
use crate::decl::RelationDecl;
use crate::ident;
use crate::model::{Link, Pivot, Schema};
use crate::problem::Problems;

pub(super) fn link(
    schema: &mut Schema,
    near: usize,
    target: usize,
    decl: &RelationDecl,
    problems: &mut Problems,
) -> Option<Link> {
    let site = decl.origin.key("through");
    let Some(through) = &decl.through else {
        let message = format!("many-to-many relation `{}` needs `through`", decl.name);
        problems.error(site, message, "name its pivot table, like `through: post_tags`");
        return None;
    };
    let entity = schema
        .position(through)
        .or_else(|| schema.entities.iter().position(|entity| entity.table == *through));
    if entity == Some(near) || entity == Some(target) {
        let message = format!("relation `{}` goes through one of its own ends", decl.name);
        problems.error(site, message, "name a third table in `through`");
        return None;
    }

    let mut end = |key: &str, name: Option<&String>, side: usize| {
        end_column(schema, entity, side, name, key, decl, problems).map(|name| (name, side))
    };
    let local = end("local_key", decl.local_key.as_ref(), near);
    let far = end("foreign_key_target", decl.foreign_key_target.as_ref(), target);
    let mut ends = [local?, far?];
    if ends[0].0.eq_ignore_ascii_case(&ends[1].0) {
        problems.error(
            decl.origin.key("foreign_key_target"),
            format!("both ends of relation `{}` use the column `{}`", decl.name, ends[0].0),
            "give `local_key` and `foreign_key_target` different names",
        );
        return None;
    }
    let near_end = usize::from(ends[0].0 > ends[1].0);
    ends.sort();

    let tenant = ends.iter().filter(|_| entity.is_none()).find_map(|(_, side)| {
        let side = &schema.entities[*side];
        side.tenant.map(|position| side.columns[position].clone())
    });
    let pivot = Pivot {
        table: entity.map_or(through, |entity| &schema.entities[entity].table).clone(),
        ends,
        entity,
        tenant,
        origin: decl.origin,
    };
    Some(Link::Pivot { pivot: intern(schema, pivot, problems)?, near: near_end })
}

/// The name of the pivot column that holds ids of `side`.
fn end_column(
    schema: &mut Schema,
    pivot_entity: Option<usize>,
    side: usize,
    name: Option<&String>,
    key: &str,
    decl: &RelationDecl,
    problems: &mut Problems,
) -> Option<String> {
    let site = decl.origin.key(key);
    let Some(pivot) = pivot_entity else {
        let default = || ident::fit(format!("{}_id", schema.entities[side].table));
        let name = name.cloned().unwrap_or_else(default);
        return check_identifier("column name", &name, site, problems).then_some(name);
    };
    let entity = &schema.entities[pivot];
    let position = match (name, only_reference(entity, side)) {
        (Some(name), _) => named_column(entity, name, site.clone(), problems)?,
        (None, Some(position)) => position,
        (None, None) => {
            let side = &schema.entities[side].name;
            let help = format!("name the column of `{}` that holds ids of `{side}`", entity.name);
            problems.error(site, format!("relation `{}` needs `{key}`", decl.name), help);
            return None;
        }
    };
    refer(schema, pivot, position, side, site, problems)?;
    Some(schema.entities[pivot].columns[position].name.clone())
}

/// The two directions of a relation share one pivot.
fn intern(schema: &mut Schema, pivot: Pivot, problems: &mut Problems) -> Option<usize> {
    if let Some(position) = schema.pivots.iter().position(|known| *known == pivot) {
        return Some(position);
    }
    let site = pivot.origin.key("through");
    if pivot.entity.is_none() {
        check_table_name("table name", &pivot.table, site.clone(), problems);
        if let Some(first) = schema.pivots.iter().find(|known| known.table == pivot.table) {
            problems
                .error(
                    site,
                    format!("two relations disagree about the columns of `{}`", pivot.table),
                    "the way back swaps `local_key` and `foreign_key_target`",
                )
                .clashes_with(first.origin.key("through"));
            return None;
        }
        if let Some(tenant) = &pivot.tenant
            && pivot.ends.iter().any(|(name, _)| name.eq_ignore_ascii_case(&tenant.name))
        {
            let message = format!("`{}` needs `{}` for the tenant", pivot.table, tenant.name);
            problems.error(site, message, "give that end of the relation another column name");
        }
    }
    schema.pivots.push(pivot);
    Some(schema.pivots.len() - 1)
}
