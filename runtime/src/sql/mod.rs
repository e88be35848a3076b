//! SQL text for both databases. Values are bound and identifiers are quoted here and nowhere else.

pub(crate) mod bag;
mod condition;
pub(crate) mod convert;
pub(crate) mod ddl;
mod decimal;
pub(crate) mod fold;
pub(crate) mod outbox;
mod pattern;
pub(crate) mod pivot;
pub(crate) mod policy;
pub(crate) mod select;
pub(crate) mod tombstones;
pub(crate) mod write;

use std::borrow::Cow;
use std::fmt::Write;
use std::sync::Arc;

use entigen_schema::{Column, Entity, Schema, Storage};

use crate::extensible::BagKey;
use crate::filter::expr::Expr;
use crate::{Backend, Value};

/// PostgreSQL's expression for the schema that has, or will get, entigen's own tables. Those that the
/// search path finds and this role may not read are another app's.
macro_rules! home_schema {
    () => {
        "coalesce(
            (SELECT relnamespace FROM pg_class
             WHERE oid = to_regclass('_entigen_format') AND has_table_privilege(oid, 'SELECT')),
            to_regnamespace(quote_ident(current_schema()))::oid)"
    };
}
pub(crate) use home_schema;

/// A condition whose columns and values have been checked.
pub(crate) type Predicate = Expr<Field, usize>;

/// A column by its position or, if that is a bag, one of its keys.
#[derive(Debug, Clone)]
pub(crate) struct Field {
    pub position: usize,
    pub key: Option<Arc<BagKey>>,
}

impl From<usize> for Field {
    fn from(position: usize) -> Self {
        Self { position, key: None }
    }
}

impl PartialEq for Field {
    fn eq(&self, other: &Self) -> bool {
        self.position == other.position && self.key_name() == other.key_name()
    }
}

impl Field {
    pub fn key_name(&self) -> Option<&str> {
        self.key.as_ref().map(|key| key.definition.key.as_str())
    }

    /// Its name, which for a key is like `attributes.voltage`.
    pub fn name(&self, entity: &Entity) -> String {
        let column = &entity.columns[self.position].name;
        self.key_name().map_or_else(|| column.clone(), |key| format!("{column}.{key}"))
    }

    /// What describes its values.
    pub fn column<'a>(&'a self, entity: &'a Entity) -> &'a Column {
        self.key.as_ref().map_or(&entity.columns[self.position], |key| &key.column)
    }

    /// Whatever its definition says, a row may lack a key.
    pub fn is_nullable(&self, entity: &Entity) -> bool {
        self.key.is_some() || entity.columns[self.position].nullable
    }

    pub fn value_in(&self, row: &[Value]) -> Value {
        self.key
            .as_ref()
            .map_or_else(|| row[self.position].clone(), |key| key.value_in(&row[self.position]))
    }
}

#[derive(Debug)]
pub(crate) enum Param<'a> {
    One(Storage, Cow<'a, Value>),
    /// An array on PostgreSQL, and JSON text on SQLite.
    List(Storage, Vec<&'a Value>),
    /// A list that was made for this statement. On PostgreSQL it is of text.
    Made(Vec<Value>),
}

/// What running a statement can do, which decides how it is sent and whether it may be retried.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Effect {
    Read,
    ReadOne,
    Write,
    /// Several on SQLite, in a savepoint of their own.
    Writes,
    /// Runs once, unprepared, and has no parameters.
    Script,
}

/// A statement and its parameters.
#[derive(Debug)]
pub(crate) struct Sql<'a> {
    pub backend: Backend,
    pub effect: Effect,
    pub text: String,
    pub params: Vec<Param<'a>>,
    /// What each column of the result holds.
    pub output: Vec<Storage>,
    /// On PostgreSQL, the tenant that its transaction must be stamped with for it to see any rows.
    pub tenant: Option<String>,
}

/// Which soft-deleted rows a statement sees.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) enum Trashed {
    #[default]
    Without,
    With,
    Only,
}

/// The rows of one entity that a caller may touch. Every statement on an entity starts from one.
#[derive(Clone, Copy)]
pub(crate) struct Source<'a> {
    pub schema: &'a Schema,
    pub entity: &'a Entity,
    /// The tenant and owner columns, with the values that they must have.
    pub scope: &'a [(usize, Value)],
    pub trashed: Trashed,
}

impl<'a> Sql<'a> {
    pub fn new(backend: Backend, effect: Effect) -> Self {
        Self {
            backend,
            effect,
            text: String::with_capacity(512),
            params: Vec::new(),
            output: Vec::new(),
            tenant: None,
        }
    }

    /// `text` with each `?` bound to the next of `values`.
    pub fn template(
        backend: Backend,
        effect: Effect,
        text: &'static str,
        values: impl Into<Vec<Value>>,
    ) -> Self {
        let mut sql = Self::new(backend, effect);
        sql.fill(text, values);
        sql
    }

    /// Adds `text`, with each `?` bound to the next of `values`.
    pub fn fill(&mut self, text: &'static str, values: impl Into<Vec<Value>>) -> &mut Self {
        let mut values = values.into().into_iter();
        for part in text.split('?') {
            self.push(part);
            if let Some(value) = values.next() {
                let storage = match value {
                    Value::Bool(_) => Storage::Bool,
                    Value::Int(_) => Storage::Int,
                    Value::Timestamp(_) => Storage::Timestamp,
                    _ => Storage::Text,
                };
                self.bind_owned(storage, value);
            }
        }
        self
    }

    pub fn needs_stamp(&mut self, tenant: &Value) -> &mut Self {
        if self.backend == Backend::Postgres && self.tenant.is_none() {
            self.tenant = Some(tenant.to_string());
        }
        self
    }

    pub fn script(backend: Backend, text: impl Into<String>) -> Self {
        Self { text: fold::uncomment_checks(text.into()), ..Self::new(backend, Effect::Script) }
    }

    pub fn push(&mut self, text: &'static str) -> &mut Self {
        self.text.push_str(text);
        self
    }

    /// Adds text that this module has put together from its own words and quoted parts.
    fn expression(&mut self, text: &str) -> &mut Self {
        self.text.push_str(text);
        self
    }

    pub fn number(&mut self, number: u64) -> &mut Self {
        // Writing to a string cannot fail.
        let _ = write!(self.text, "{number}");
        self
    }

    pub fn ident(&mut self, name: &str) -> &mut Self {
        quote_into(&mut self.text, name);
        self
    }

    /// Always with its table, since SQLite takes a lone quoted name that it does not know for text.
    pub fn column(&mut self, table: &str, column: &str) -> &mut Self {
        self.ident(table).push(".").ident(column)
    }

    /// Writes each item, with `separator` between them.
    pub fn each<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        separator: &'static str,
        mut write: impl FnMut(&mut Self, T),
    ) -> &mut Self {
        for (nth, item) in items.into_iter().enumerate() {
            if nth > 0 {
                self.push(separator);
            }
            write(self, item);
        }
        self
    }

    pub fn bind(&mut self, storage: Storage, value: &'a Value) -> &mut Self {
        self.placeholder(Param::One(storage, Cow::Borrowed(value)), storage, "")
    }

    pub fn bind_owned(&mut self, storage: Storage, value: impl Into<Value>) -> &mut Self {
        self.placeholder(Param::One(storage, Cow::Owned(value.into())), storage, "")
    }

    pub fn bind_list(&mut self, storage: Storage, values: Vec<&'a Value>) -> &mut Self {
        self.placeholder(Param::List(storage, values), storage, "[]")
    }

    fn placeholder(
        &mut self,
        param: Param<'a>,
        storage: Storage,
        suffix: &'static str,
    ) -> &mut Self {
        self.params.push(param);
        let number = self.params.len() as u64;
        // A prepared statement is found by its text and keeps its first types. With them in the
        // text, a column whose type has changed gets a new one.
        let cast = match (self.backend, storage) {
            (Backend::Sqlite, _) => return self.push("?"),
            (_, Storage::Text) => return self.push("$").number(number),
            (_, Storage::Bool) => "::bool",
            (_, Storage::Int) => "::int8",
            (_, Storage::Float) => "::float8",
            (_, Storage::Decimal) => "::numeric",
            (_, Storage::Timestamp) => "::timestamptz",
            (_, Storage::Date) => "::date",
            (_, Storage::Json) => "::jsonb",
        };
        self.push("$").number(number).push(cast).push(suffix)
    }

    /// Adds a column to the result.
    pub fn output(&mut self, table: &str, column: &Column) -> &mut Self {
        self.output.push(column.storage);
        self.column(table, &column.name);
        // As text, a decimal keeps its scale: sqlx's binary codec drops that of zero.
        if self.backend == Backend::Postgres
            && matches!(column.storage, Storage::Decimal | Storage::Json)
        {
            self.push("::text");
        }
        self
    }

    /// Adds every column of `entity` to the result.
    pub fn output_row(&mut self, entity: &Entity) -> &mut Self {
        self.output.reserve(entity.columns.len() + 1);
        self.each(&entity.columns, ", ", |sql, column| {
            sql.output(&entity.table, column);
        })
    }
}

/// `name` as a quoted identifier.
pub(crate) fn quote(name: &str) -> String {
    let mut quoted = String::new();
    quote_into(&mut quoted, name);
    quoted
}

/// Checked names hold no quotes, but those found in a database may.
fn quote_into(text: &mut String, name: &str) {
    text.push('"');
    if name.contains('"') {
        text.push_str(&name.replace('"', "\"\""));
    } else {
        text.push_str(name);
    }
    text.push('"');
}
