//! The checked schema, with what was registered beside each entity.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use entigen_schema::Schema;

use super::descriptors::Descriptors;
use super::hooks::{HookFn, Moment};
use crate::decl::OnDelete;
use crate::model::Descriptor;
use crate::{Error, Result};

pub(crate) struct Catalog {
    pub schema: Schema,
    /// One for each entity of the schema.
    pub entries: Vec<Entry>,
    /// Whether any entity has an extensible field.
    pub(super) has_bags: bool,
    /// Those from which its dynamic entities came, and those that were left out.
    pub(super) descriptors: Descriptors,
    /// For each pivot, how many rows this process has added.
    pub(super) added_links: Vec<AtomicU64>,
    /// Higher in each catalog that replaces another.
    pub(super) generation: u64,
}

#[derive(Clone, Default)]
pub(crate) struct Entry {
    /// The Rust type that was registered, if one was.
    pub descriptor: Option<&'static Descriptor>,
    pub hooks: Vec<(Moment, HookFn)>,
    /// The columns whose rows must go, let go or be gone when a row of this entity is removed.
    pub dependents: Vec<Dependent>,
    /// The place in the outbox at which a dynamic entity was defined. Earlier events under its name
    /// are those of one that has been removed, whose rules may have been stricter.
    pub since: i64,
    /// How many rows this process has added.
    pub added_rows: Arc<AtomicU64>,
}

#[derive(Clone, Copy)]
pub(crate) struct Dependent {
    pub entity: usize,
    pub column: usize,
    pub on_delete: OnDelete,
}

impl Catalog {
    pub fn new(schema: Schema, mut entries: Vec<Entry>) -> Self {
        entries.iter_mut().for_each(|entry| entry.dependents.clear());
        for (entity, referring) in schema.entities.iter().enumerate() {
            for (column, key) in
                referring.columns.iter().map(|column| column.foreign_key()).enumerate()
            {
                // SQLite cannot give a dynamic table's new column its foreign key, so the engine stands in.
                if let Some(key) =
                    key.filter(|key| key.on_delete != OnDelete::Restrict || referring.decl.dynamic)
                {
                    entries[key.entity].dependents.push(Dependent {
                        entity,
                        column,
                        on_delete: key.on_delete,
                    });
                }
            }
        }
        Self {
            has_bags: schema.entities.iter().any(|entity| entity.has_bags()),
            added_links: schema.pivots.iter().map(|_| AtomicU64::default()).collect(),
            schema,
            entries,
            descriptors: Descriptors::default(),
            generation: 0,
        }
    }

    pub fn by_name(&self, name: &str) -> Result<usize> {
        (self.schema.position(name))
            .ok_or_else(|| Error::InvalidQuery(format!("there is no entity `{name}`")))
    }

    pub fn by_type(&self, descriptor: &'static Descriptor) -> Result<usize> {
        let name = &descriptor.entity()?.name;
        let is_this_type = |position: &usize| {
            self.entries[*position].descriptor.is_some_and(|known| std::ptr::eq(known, descriptor))
        };
        self.schema.position(name).filter(is_this_type).ok_or_else(|| {
            Error::Schema(vec![format!("this Rust type for `{name}` is not in the registry")])
        })
    }
}
