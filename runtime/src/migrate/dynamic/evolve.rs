//! Takes from a changed descriptor all that adds, and holds back the rest.
//!
//! A change that is held back is taken once the table shows that someone has made it by hand.

use std::collections::BTreeMap;

use entigen_schema::{Column, Entity};

use crate::Backend;
use crate::decl::{EntityDecl, FieldDecl, FieldType, IndexDecl};
use crate::migrate::live::LiveTable;
use crate::migrate::renames::Rename;
use crate::sql::{bag, ddl, quote};

/// The descriptor to store, and what was left out of it.
pub(super) fn merge(
    backend: Backend,
    stored: &Entity,
    wanted: &Entity,
    live: &LiveTable,
) -> (EntityDecl, Vec<String>) {
    let mut merge =
        Merge { backend, stored, wanted, live, decl: wanted.decl.clone(), held_back: Vec::new() };
    merge.columns();
    merge.settings();
    merge.indexes();
    (merge.decl, merge.held_back)
}

/// The declared renames that someone has made in the table since `stored` was.
pub(super) fn shown_rename(stored: &Entity, wanted: &Entity, live: &LiveTable) -> Option<Rename> {
    let is_shown = |(old, new): &&(String, String)| {
        column(stored, old).is_some() && live.column(old).is_none() && live.column(new).is_some()
    };
    let fields: BTreeMap<_, _> = wanted.decl.renames.iter().filter(is_shown).cloned().collect();
    (!fields.is_empty()).then(|| Rename::of_fields(stored, fields))
}

/// Drops what is named after a renamed column, and so is made again under its new name.
pub(super) fn drop_outdated(
    backend: Backend,
    stored: &Entity,
    new: &Entity,
    rename: &Rename,
) -> Vec<String> {
    let mut statements = Vec::new();
    for index in &stored.indexes {
        let names = index.columns.iter().map(|at| rename.field(&stored.columns[*at].name));
        let columns: Option<Vec<usize>> = names.map(|name| new.position(name)).collect();
        let is_made_again =
            new.indexes.iter().any(|other| Some(&other.columns) == columns.as_ref());
        if is_made_again && new.indexes.iter().all(|other| other.name != index.name) {
            statements.push(format!("DROP INDEX IF EXISTS {}", quote(&index.name)));
        }
    }
    if backend == Backend::Postgres {
        let renamed = stored.bags().filter(|old| rename.field(&old.name) != old.name);
        statements.extend(renamed.map(|old| bag::drop_shadow(&stored.table, &old.name)));
    }
    statements
}

struct Merge<'a> {
    backend: Backend,
    stored: &'a Entity,
    wanted: &'a Entity,
    live: &'a LiveTable,
    decl: EntityDecl,
    held_back: Vec<String>,
}

fn column<'a>(entity: &'a Entity, name: &str) -> Option<&'a Column> {
    entity.position(name).map(|position| &entity.columns[position])
}

/// Whether all that `old` could hold is what `new` describes.
fn is_same_type(old: &FieldDecl, new: &FieldDecl) -> bool {
    let family = |field: &FieldDecl| {
        if field.kind == FieldType::Text { FieldType::String } else { field.kind }
    };
    (family(old), &old.to, old.many, old.on_delete)
        == (family(new), &new.to, new.many, new.on_delete)
        && old.values.iter().all(|member| new.values.contains(member))
}

fn is_same_index(old: &IndexDecl, new: &IndexDecl) -> bool {
    old.columns == new.columns && old.unique == new.unique && old.ignore_case == new.ignore_case
}

fn describe(field: &FieldDecl, column: &Column) -> String {
    let detail = match &field.to {
        Some(target) => format!(" to `{target}`"),
        None if column.values.is_empty() => String::new(),
        None => format!(" [{}]", column.values.join(" ")),
    };
    let action =
        field.on_delete.map(|action| format!(" on delete {}", action.as_str())).unwrap_or_default();
    format!(
        "{}{detail}{action}{}",
        field.kind.as_str(),
        if column.nullable { "" } else { " not null" }
    )
}

impl Merge<'_> {
    fn hold_back(&mut self, change: String) {
        self.held_back
            .push(format!("{change}, which takes an explicit migration and was not applied"));
    }

    fn columns(&mut self) {
        let renames = std::mem::take(&mut self.decl.renames);
        for (place, old) in self.stored.decl.fields.iter().enumerate() {
            let name = &old.name;
            let Some((before, found)) = column(self.stored, name).zip(self.live.column(name))
            else {
                continue;
            };
            let kept = self
                .decl
                .fields
                .iter()
                .position(|new| new.name == *name)
                .zip(column(self.wanted, name));
            if let Some((at, after)) = kept {
                let new = &self.decl.fields[at];
                let is_migrated = before.storage != after.storage
                    && found.type_name == ddl::type_name(self.backend, after.storage);
                let keeps_nulls =
                    before.nullable == after.nullable || found.nullable == after.nullable;
                if !(keeps_nulls && (is_migrated || is_same_type(old, new))) {
                    self.hold_back(format!(
                        "column `{name}` would change from {} to {}",
                        describe(old, before),
                        describe(new, after)
                    ));
                    // Who may see it is no matter of type, and must not wait.
                    let new = &mut self.decl.fields[at];
                    let guards = (new.hidden, new.read_only, new.no_query);
                    *new = old.clone();
                    (new.hidden, new.read_only, new.no_query) = guards;
                }
            } else if let Some((_, new)) =
                renames.iter().find(|(from, to)| from == name && self.live.column(to).is_none())
            {
                self.hold_back(format!("column `{name}` would be renamed to `{new}`"));
                self.undo_rename(old, new);
            } else {
                self.hold_back(format!("column `{name}` would be dropped"));
                self.decl.fields.insert(place.min(self.decl.fields.len()), old.clone());
            }
        }
    }

    fn undo_rename(&mut self, old: &FieldDecl, new: &str) {
        let EntityDecl { fields, indices, search_fields, cursor_fields, .. } = &mut self.decl;
        fields.iter_mut().filter(|field| field.name == new).for_each(|field| field.clone_from(old));
        let mentions = indices
            .iter_mut()
            .flat_map(|index| &mut index.columns)
            .chain(search_fields)
            .chain(cursor_fields);
        mentions.filter(|name| *name == new).for_each(|name| name.clone_from(&old.name));
    }

    fn settings(&mut self) {
        let (old, live) = (&self.stored.decl, self.live);
        if old.timestamps && !self.decl.timestamps && live.column("created_at").is_some() {
            self.decl.timestamps = true;
            self.hold_back("the timestamps would be dropped".to_owned());
        }
        if old.soft_delete && !self.decl.soft_delete && live.column("deleted_at").is_some() {
            self.decl.soft_delete = true;
            self.hold_back("column `deleted_at` would be dropped".to_owned());
        }
        if let Some(owner) = &old.owner_field
            && self.decl.owner_field != old.owner_field
            && live.column(owner).is_some()
        {
            self.decl.owner_field = Some(owner.clone());
            self.hold_back(format!("rows would no longer be scoped by `{owner}`"));
        }
        if let Some(owner) = self.decl.owner_field.take_if(|owner| {
            old.owner_field.is_none() && live.column(owner).is_some_and(|found| found.nullable)
        }) {
            self.hold_back(format!(
                "rows would be scoped by `{owner}`, where some may have no owner"
            ));
        }
    }

    fn indexes(&mut self) {
        // An entity's declared indexes come first, in order.
        for (old, index) in self.stored.decl.indices.iter().zip(&self.stored.indexes) {
            let name = &index.name;
            let is_whole = old.columns.iter().all(|column| self.live.column(column).is_some());
            if !is_whole || !self.live.indexes.contains_key(name) {
                continue;
            }
            match self
                .wanted
                .indexes
                .iter()
                .take(self.wanted.decl.indices.len())
                .position(|new| new.name == *name)
            {
                Some(at) if is_same_index(old, &self.decl.indices[at]) => {}
                Some(at) => {
                    self.decl.indices[at] = old.clone();
                    self.hold_back(format!("index `{name}` would change"));
                }
                None if self.decl.indices.contains(old) => {}
                None => {
                    self.decl.indices.push(old.clone());
                    self.hold_back(format!("index `{name}` would be dropped"));
                }
            }
        }
    }
}
