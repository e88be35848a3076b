//! What a migration loses, and what to look at before applying it.

use entigen_schema::Storage::{Date, Json, Text, Timestamp};

use super::changes::{Changes, Kept, target};
use crate::migrate::layout::{ColumnLayout, Purpose};
use crate::sql::convert;

pub(super) fn losses(changes: &Changes<'_>) -> Vec<String> {
    let replaced_by = |other: Option<&String>| {
        other.map(|name| format!(", and `{name}` takes its name")).unwrap_or_default()
    };
    let mut losses = Vec::new();
    for table in &changes.dropped {
        let successor = changes.kept.iter().find(|kept| kept.new.name == table.name);
        let successor = replaced_by(successor.map(|kept| &kept.old.name));
        losses.push(format!("the table `{}` is dropped{successor}", table.name));
    }
    for kept @ Kept { new: table, dropped, .. } in &changes.kept {
        for column in dropped {
            let successor = kept.pairs().find(|(_, new)| new.name == column.name);
            let successor = replaced_by(successor.map(|(old, _)| &old.name));
            losses.push(match column.name.as_str() {
                "deleted_at" => {
                    format!(
                        "`{}.deleted_at` is dropped, so soft-deleted rows come back",
                        table.name
                    )
                }
                name => format!("the column `{}.{name}` is dropped{successor}", table.name),
            });
        }
        for (old, new) in kept.pairs() {
            if let Some(loss) = convert::loss(old.storage, new.storage) {
                losses.push(format!(
                    "`{}.{}` changes from {:?} to {:?}, and {loss}",
                    table.name, new.name, old.storage, new.storage
                ));
            }
        }
    }
    losses
}

/// `knows_purposes` is false for a snapshot that did not record them.
pub(super) fn cautions(changes: &Changes<'_>, knows_purposes: bool) -> Vec<String> {
    let mut cautions = Vec::new();
    for table in &changes.kept {
        let name = &table.new.name;
        let held_others = |other: &Kept<'_>| other.old.name == *name;
        if table.old.name != *name && changes.kept.iter().any(held_others) {
            cautions.push(format!(
                "the table `{name}` takes the rows of `{}`, in place of those that it had",
                table.old.name
            ));
        }
        for &(old, new) in &table.columns {
            let is_filled = new.default.is_some()
                || new.generated.is_some()
                || changes.inherited_tenant(table, new).is_some();
            let mut found = Vec::new();
            if !new.nullable && !is_filled && old.is_none_or(|old| old.nullable) {
                found.push(
                    "becomes required with no default, which fails for rows without a value"
                        .to_owned(),
                );
            }
            if let Some(old) = old {
                found.extend(narrower_values(old, new).map(str::to_owned));
                found.extend(other_source(changes, table, old, new));
                found.extend(other_type(old, new).map(str::to_owned));
                found.extend(other_purpose(table, old, new, knows_purposes).map(str::to_owned));
            }
            cautions.extend(found.iter().map(|caution| format!("`{name}.{}` {caution}", new.name)));
        }
    }
    cautions
}

fn narrower_values(old: &ColumnLayout, new: &ColumnLayout) -> Option<&'static str> {
    let keeps_members =
        !old.values.is_empty() && old.values.iter().all(|value| new.values.contains(value));
    if new.is_uuid && !old.is_uuid {
        Some("becomes a UUID, and a row that keeps other text cannot be read; add an UPDATE")
    } else if !new.values.is_empty() && !keeps_members {
        Some("allows fewer values, and a row that keeps another cannot be read; add an UPDATE")
    } else {
        None
    }
}

/// The name stands for other values than it did, or the ids for rows of another table.
fn other_source(
    changes: &Changes<'_>,
    table: &Kept<'_>,
    old: &ColumnLayout,
    new: &ColumnLayout,
) -> Vec<String> {
    let mut found = Vec::new();
    if old.name != new.name && table.pairs().any(|(other, _)| other.name == new.name) {
        found.push(format!("takes the values of `{}`, in place of those that it had", old.name));
    }
    let is_same_table = |before: &str, after: &str| {
        changes.kept.iter().any(|kept| kept.old.name == before && kept.new.name == after)
    };
    match (target(table.old, old), target(table.new, new)) {
        (Some(before), Some(after)) if !is_same_table(before, after) => found.push(format!(
            "refers to `{after}` instead of `{before}`, so its ids will name other rows; add an UPDATE"
        )),
        (None, Some(after)) => found.push(format!("becomes a reference, so its values are taken for ids of `{after}`")),
        _ => {}
    }
    found
}

fn other_type(old: &ColumnLayout, new: &ColumnLayout) -> Option<&'static str> {
    match (old.storage, new.storage) {
        (Text, Json) => Some(
            "becomes json: text that is JSON, even `42`, is parsed, and other text stays a string",
        ),
        (Json, Text) => Some("becomes the text of its JSON, so a string keeps its quotes"),
        (Date, Timestamp) => {
            Some("becomes a timestamp, and each date is taken for midnight in UTC")
        }
        (Text, Timestamp) => {
            Some("becomes a timestamp, and a time without an offset is taken for UTC")
        }
        (Timestamp, Date) => Some("becomes a date, which is the day in UTC"),
        _ => None,
    }
}

fn other_purpose(
    table: &Kept<'_>,
    old: &ColumnLayout,
    new: &ColumnLayout,
    knows_purposes: bool,
) -> Option<&'static str> {
    let was_tenant = table.old.tenant.as_ref() == Some(&old.name);
    let is_tenant = table.new.tenant.as_ref() == Some(&new.name);
    match (was_tenant, is_tenant) {
        (false, true) => {
            return Some("becomes the tenant, so its values decide who can reach each row");
        }
        (true, false) => return Some("is no longer the tenant, so it keeps nobody from a row"),
        _ => {}
    }
    // An owner column is required, and has an index.
    let was_no_owner =
        old.nullable || table.old.indexes.iter().all(|index| !index.columns.contains(&old.name));
    let is_known = knows_purposes || (new.purpose == Some(Purpose::Owner) && was_no_owner);
    if old.purpose == new.purpose || !is_known {
        return None;
    }
    Some(match (old.purpose, new.purpose) {
        (_, Some(Purpose::Owner)) => {
            "becomes the owner, so its values decide who can reach each row"
        }
        (Some(Purpose::Owner), _) => "is no longer the owner, so it keeps nobody from a row",
        (_, Some(Purpose::DeletedAt)) => {
            "marks soft deletion, so each row with a value counts as deleted"
        }
        (Some(Purpose::DeletedAt), _) => {
            "no longer marks soft deletion, so soft-deleted rows come back"
        }
        (_, Some(Purpose::Version)) => "becomes the row's version, which each write raises",
        (Some(Purpose::Version), _) => "is no longer the row's version",
        (_, Some(Purpose::Upload)) => {
            "becomes a file, so its text is taken for the path of an upload"
        }
        _ => "is no longer a file, so its uploads cannot be downloaded",
    })
}
