//! Compares the tables that the entities call for with those that a database has.

use std::fmt;

use entigen_schema::ident;

use super::layout::{ColumnLayout, ForeignKey, IndexLayout, KeyAction, TableLayout};
use super::live::{self, LiveIndex, LiveKey, LiveTable, LiveTables};
use crate::engine::Session;
use crate::sql::{bag, ddl};
use crate::{Backend, Result};

/// One way in which a database differs from the entities.
///
/// Tables of no entity and column defaults do not count, nor does an index of your own, unless it
/// is a unique one that the entity could declare.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Drift {
    /// The table.
    pub table: String,
    /// The difference, such as ``column `body` is missing``.
    pub message: String,
}

impl fmt::Display for Drift {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.table, self.message)
    }
}

/// A difference: something missing that can be added, or anything else.
pub(super) enum Gap<'a> {
    Table(&'a TableLayout),
    Column(&'a TableLayout, &'a ColumnLayout),
    Index(&'a TableLayout, &'a IndexLayout),
    Policy(&'a TableLayout),
    /// The generated column beside a bag.
    Shadow(&'a TableLayout, &'a ColumnLayout),
    Other(Drift),
}

impl Gap<'_> {
    pub fn describe(&self) -> Drift {
        let (table, message) = match self {
            Self::Table(table) => (table, "the table is missing".to_owned()),
            Self::Column(table, column) => (table, format!("column `{}` is missing", column.name)),
            Self::Index(table, index) => (table, format!("index `{}` is missing", index.name)),
            Self::Policy(table) => {
                (table, "row-level security is not forced, or has no policy".to_owned())
            }
            Self::Shadow(table, bag) => {
                (table, format!("column `{}` is not set up as extensible", bag.name))
            }
            Self::Other(drift) => return drift.clone(),
        };
        Drift { table: table.name.clone(), message }
    }
}

pub(super) async fn find(session: &Session, tables: &[TableLayout]) -> Result<Vec<Drift>> {
    let live = match tables {
        // Defining a dynamic entity must not cost more for each table that there is.
        [only] => live::read_table(session, &only.name).await?,
        _ => live::read(session).await?,
    };
    Ok(compare(session.backend(), tables, &live).iter().map(Gap::describe).collect())
}

pub(super) fn compare<'a>(
    backend: Backend,
    tables: &'a [TableLayout],
    live: &LiveTables,
) -> Vec<Gap<'a>> {
    let mut gaps = Vec::new();
    for table in tables {
        let Some(live) = live.get(&table.name) else {
            gaps.push(Gap::Table(table));
            continue;
        };
        let mut comparison = Comparison { backend, table, live, gaps: &mut gaps };
        comparison.columns();
        comparison.keys();
        comparison.indexes();
        match (table.tenant.is_some(), live.is_protected) {
            (true, false) if backend == Backend::Postgres => gaps.push(Gap::Policy(table)),
            (false, true) => comparison
                .differs("row-level security hides its rows, but it has no tenant".to_owned()),
            _ => {}
        }
    }
    gaps
}

struct Comparison<'a, 'b> {
    backend: Backend,
    table: &'a TableLayout,
    live: &'b LiveTable,
    gaps: &'b mut Vec<Gap<'a>>,
}

impl Comparison<'_, '_> {
    fn differs(&mut self, message: String) {
        self.gaps.push(Gap::Other(Drift { table: self.table.name.clone(), message }));
    }

    fn columns(&mut self) {
        let (table, live) = (self.table, self.live);
        for column in &table.columns {
            let Some(found) = live.column(&column.name) else {
                self.gaps.push(Gap::Column(table, column));
                continue;
            };
            let (name, wanted) = (&column.name, ddl::type_name(self.backend, column.storage));
            if found.type_name != wanted {
                self.differs(format!("column `{name}` is {}, not {wanted}", found.type_name));
            }
            if column.is_bag
                && self.backend == Backend::Postgres
                && found.type_name == wanted
                && live.column(&bag::shadow(name)).is_none()
            {
                self.gaps.push(Gap::Shadow(table, column));
            }
            if found.nullable != column.nullable {
                let how = if found.nullable {
                    "allows null, but is required"
                } else {
                    "is NOT NULL, but is optional"
                };
                self.differs(format!("column `{name}` {how}"));
            }
        }
        for extra in live.columns.iter().filter(|found| {
            table.column(&found.name).is_none() && !found.name.starts_with("_entigen")
        }) {
            let effect = match extra.name.as_str() {
                "deleted_at" => ", so any rows that were in the trash are live again",
                _ => "",
            };
            self.differs(format!("column `{}` is not declared{effect}", extra.name));
        }
    }

    fn keys(&mut self) {
        let (table, live) = (self.table, self.live);
        if live.primary_key != table.primary_key {
            let (found, wanted) = (live.primary_key.join(", "), table.primary_key.join(", "));
            self.differs(format!("the primary key is ({found}), not ({wanted})"));
        }
        for key in &table.foreign_keys {
            let has_columns = key.columns.iter().all(|name| live.column(name).is_some());
            if has_columns && !live.foreign_keys.values().any(|found| is_same_key(key, found)) {
                let columns = key.columns.join(", ");
                self.differs(format!(
                    "the foreign key from ({columns}) to `{}` is missing or differs",
                    key.target
                ));
            }
        }
        for found in live.foreign_keys.values() {
            if !table.foreign_keys.iter().any(|key| key.columns == found.columns) {
                let columns = found.columns.join(", ");
                self.differs(format!(
                    "the foreign key from ({columns}) to `{}` is not declared",
                    found.target
                ));
            }
        }
    }

    fn indexes(&mut self) {
        let (backend, table, live) = (self.backend, self.table, self.live);
        for index in &table.indexes {
            match live.indexes.get(&index.name) {
                None => self.gaps.push(Gap::Index(table, index)),
                Some(found) if is_as_declared(backend, table, index, found) => {}
                Some(_) => self.differs(format!("index `{}` is not as declared", index.name)),
            }
        }
        for (name, found) in live.indexes.iter().filter(|(_, found)| found.unique) {
            let is_declared = table
                .indexes
                .iter()
                .any(|index| index.name == *name || is_as_declared(backend, table, index, found));
            let is_declarable = !found.is_partial && found.terms.iter().all(Option::is_some);
            if !is_declared && (is_declarable || has_our_name(&table.name, name, found)) {
                self.differs(format!("unique index `{name}` is not declared"));
            }
        }
    }
}

pub(super) fn is_as_declared(
    backend: Backend,
    table: &TableLayout,
    index: &IndexLayout,
    found: &LiveIndex,
) -> bool {
    let terms = ddl::index_terms(backend, table, index);
    terms.iter().map(|(name, _)| *name).eq(found.terms.iter().map(Option::as_deref))
        && found.unique == index.unique
        && found.is_partial == index.live_rows_only
}

/// Whether an index is named as entigen would, and so is left from an earlier declaration.
fn has_our_name(table: &str, name: &str, index: &LiveIndex) -> bool {
    let columns: Option<Vec<&str>> = index.terms.iter().map(Option::as_deref).collect();
    // The name leaves out a tenant that the index starts with.
    let is_default_name = |columns: Vec<&str>| {
        let mut lists = [Some(&columns[..]), columns.get(1..)].into_iter().flatten();
        lists.any(|list| name == ident::fit(format!("idx_{table}_{}", list.join("_"))))
    };
    name.starts_with(&format!("{table}__")) || columns.is_some_and(is_default_name)
}

pub(super) fn is_same_key(key: &ForeignKey, found: &LiveKey) -> bool {
    let on_delete = match found.on_delete.as_str() {
        "CASCADE" => KeyAction::Cascade,
        "SET NULL" => KeyAction::SetNull,
        _ => KeyAction::Restrict,
    };
    (&key.columns, &key.target, key.on_delete) == (&found.columns, &found.target, on_delete)
}
