//! Finds the differences between a table and its entity that can be removed without loss.

use entigen_schema::Storage::{self, Bool, Date, Decimal, Float, Int, Json, Text, Timestamp};
use entigen_schema::ident;

use crate::engine::Session;
use crate::migrate::drift;
use crate::migrate::layout::{ColumnLayout, ForeignKey, IndexLayout, TableLayout};
use crate::migrate::live::{LiveKey, LiveTable, LiveTables};
use crate::sql::{convert, ddl, quote};
use crate::{Backend, Result, Value};

const STORAGES: [Storage; 8] = [Bool, Int, Float, Decimal, Text, Date, Timestamp, Json];

pub(super) struct Plan<'a> {
    pub table: &'a TableLayout,
    /// On SQLite, the statement that made the table.
    pub definition: String,
    /// The columns that are to allow null.
    pub relaxed: Vec<&'a str>,
    /// Each column as it is, and as it is to be.
    pub retyped: Vec<(ColumnLayout, ColumnLayout)>,
    pub keys: Vec<KeyChange<'a>>,
    /// Whether `id` is to become the primary key.
    pub takes_id: bool,
    /// Unique indexes that no field calls for any more.
    pub stale_indexes: Vec<&'a str>,
    pub changed_indexes: Vec<&'a IndexLayout>,
}

/// A foreign key to drop, to add, or both.
pub(super) struct KeyChange<'a> {
    /// With its name.
    pub old: Option<(&'a String, &'a LiveKey)>,
    pub new: Option<&'a ForeignKey>,
}

impl KeyChange<'_> {
    /// Whether the stored references may not fit the new key.
    pub fn needs_check(&self) -> bool {
        self.new.is_some_and(|new| {
            self.old.is_none_or(|(_, old)| old.columns != new.columns || old.target != new.target)
        })
    }
}

/// Whether `live` is a pivot that entigen made, and `table` the entity that now declares it.
pub(in crate::migrate) fn is_declared_pivot(table: &TableLayout, live: &LiveTable) -> bool {
    let is_end =
        |name: &String| live.foreign_keys.values().any(|key| key.columns.last() == Some(name));
    let (ends, others): (Vec<_>, Vec<_>) = live.primary_key.iter().partition(|name| is_end(name));
    table.entity.is_some()
        && ends.len() == 2
        && ends.iter().all(|name| *name != "id" && table.column(name).is_some())
        && others.into_iter().eq(&table.tenant)
}

impl<'a> Plan<'a> {
    /// For each table that differs from its entity.
    pub async fn all(
        session: &Session,
        tables: &'a [TableLayout],
        live: &'a LiveTables,
    ) -> Result<Vec<Self>> {
        let backend = session.backend();
        let mut plans = Vec::new();
        for table in tables {
            let differs = || !drift::compare(backend, std::slice::from_ref(table), live).is_empty();
            if let Some(found) =
                live.get(&table.name).filter(|found| is_same_table(table, found) && differs())
            {
                let definition = definition(session, &table.name).await?;
                let defaulted = columns_with_defaults(session, &table.name).await?;
                plans.push(
                    Comparison {
                        backend,
                        tables,
                        all: live,
                        table,
                        live: found,
                        definition,
                        defaulted,
                    }
                    .plan(),
                );
            }
        }
        Ok(plans)
    }
}

/// A table whose rows have another key or another tenant takes a versioned migration.
fn is_same_table(table: &TableLayout, live: &LiveTable) -> bool {
    let had_tenant = live.is_protected
        || live.indexes.contains_key(&ident::fit(format!("{}__tenant_pkey", table.name)));
    (live.primary_key == table.primary_key || is_declared_pivot(table, live))
        && (table.tenant.is_some() || !had_tenant)
}

async fn definition(session: &Session, table: &str) -> Result<String> {
    const SQLITE: &str = "SELECT sql FROM sqlite_master WHERE type = 'table' AND name = ?";
    let rows = match session.backend() {
        Backend::Sqlite => session.read(SQLITE, [table.into()], &[Text]).await?,
        Backend::Postgres => Vec::new(),
    };
    Ok(rows.concat().iter().map(Value::to_string).collect())
}

/// Those that get a value when an insert leaves them out.
async fn columns_with_defaults(session: &Session, table: &str) -> Result<Vec<String>> {
    let query = match session.backend() {
        Backend::Sqlite => "SELECT name FROM pragma_table_info(?) WHERE dflt_value NOTNULL",
        Backend::Postgres => {
            "SELECT attname::text FROM pg_attribute
            WHERE attrelid = to_regclass(quote_ident(?)) AND (atthasdef OR attidentity <> '')"
        }
    };
    let rows = session.read(query, [table.into()], &[Text]).await?;
    Ok(rows.concat().iter().map(Value::to_string).collect())
}

struct Comparison<'a> {
    backend: Backend,
    tables: &'a [TableLayout],
    all: &'a LiveTables,
    table: &'a TableLayout,
    live: &'a LiveTable,
    definition: String,
    defaulted: Vec<String>,
}

impl<'a> Comparison<'a> {
    fn plan(self) -> Plan<'a> {
        Plan {
            table: self.table,
            relaxed: self.relaxed(),
            retyped: self.table.columns.iter().filter_map(|column| self.retyped(column)).collect(),
            keys: self.keys(),
            takes_id: self.live.primary_key != self.table.primary_key,
            stale_indexes: self.stale_indexes(),
            changed_indexes: self.changed_indexes(),
            definition: self.definition,
        }
    }

    /// Optional fields, and removed ones for which an insert has no value.
    fn relaxed(&self) -> Vec<&'a str> {
        let required = self
            .live
            .columns
            .iter()
            .filter(|found| !found.nullable && !self.live.primary_key.contains(&found.name));
        let is_optional = |name: &&String| match self.table.column(name) {
            Some(column) => column.nullable,
            None => !self.defaulted.contains(name),
        };
        required.map(|found| &found.name).filter(is_optional).map(String::as_str).collect()
    }

    fn retyped(&self, column: &ColumnLayout) -> Option<(ColumnLayout, ColumnLayout)> {
        let name = &column.name;
        let found = self.live.column(name)?;
        let storage = STORAGES
            .into_iter()
            .find(|storage| ddl::type_name(self.backend, *storage) == found.type_name)?;
        let is_key = self.table.primary_key.contains(name)
            || self.table.tenant.as_ref() == Some(name)
            || self.table.foreign_keys.iter().any(|key| key.columns.contains(name));
        // A script that is still to be applied would convert the values a second time.
        let has_scripts = self.all.contains_key("_sqlx_migrations");
        let is_lossless =
            storage != column.storage && convert::loss(storage, column.storage).is_none();
        (is_lossless && !is_key && !column.is_bag && !has_scripts).then(|| {
            let new =
                ColumnLayout { nullable: column.nullable || found.nullable, ..column.clone() };
            (ColumnLayout::required(name, storage), new)
        })
    }

    fn keys(&self) -> Vec<KeyChange<'a>> {
        let found = || self.live.foreign_keys.iter();
        let mut changes = Vec::new();
        for key in &self.table.foreign_keys {
            if self.can_hold(key) && !found().any(|(_, old)| drift::is_same_key(key, old)) {
                let old = found().find(|(name, old)| {
                    old.columns == key.columns
                        || (old.columns.last() == key.columns.last() && self.is_own_key(name, old))
                });
                changes.push(KeyChange { old, new: Some(key) });
            }
        }
        let is_declared = |old: &LiveKey| {
            self.table.foreign_keys.iter().any(|key| key.columns.last() == old.columns.last())
        };
        let removed = found().filter(|(name, old)| !is_declared(old) && self.is_own_key(name, old));
        changes.extend(removed.map(|old| KeyChange { old: Some(old), new: None }));
        changes
    }

    /// Whether both ends of `key` are as the entities have them.
    fn can_hold(&self, key: &ForeignKey) -> bool {
        let has = |table: &TableLayout, names: &[String]| {
            self.all.get(&table.name).is_some_and(|live| {
                let fits = |name: &String| {
                    table.column(name).zip(live.column(name)).is_some_and(|(column, found)| {
                        found.type_name == ddl::type_name(self.backend, column.storage)
                    })
                };
                is_same_table(table, live) && names.iter().all(fits)
            })
        };
        has(self.table, &key.columns)
            && self
                .tables
                .iter()
                .any(|target| target.name == key.target && has(target, &key.target_columns))
    }

    fn is_own_key(&self, name: &str, key: &LiveKey) -> bool {
        key.columns.last().is_some_and(|column| {
            let own = ident::fit(format!("{}__{column}__fkey", self.table.name));
            name == own || self.definition.contains(&quote(&own))
        })
    }

    /// The index of a removed field stays if new rows get null there. It is in nobody's way, and a
    /// newer replica may rely on it.
    fn stale_indexes(&self) -> Vec<&'a str> {
        let filled = self.table.columns.iter().map(|column| &column.name).chain(&self.defaulted);
        let own: Vec<_> = filled
            .map(|column| ident::fit(format!("{}__{column}__key", self.table.name)))
            .collect();
        let is_stale = |name: &&String| {
            own.contains(name) && self.table.indexes.iter().all(|index| index.name != **name)
        };
        self.live.indexes.keys().filter(is_stale).map(String::as_str).collect()
    }

    fn changed_indexes(&self) -> Vec<&'a IndexLayout> {
        let differs = |index: &&IndexLayout| {
            self.live.indexes.get(&index.name).is_some_and(|found| {
                (index.unique || found.unique)
                    && !drift::is_as_declared(self.backend, self.table, index, found)
            })
        };
        self.table.indexes.iter().filter(differs).collect()
    }
}
