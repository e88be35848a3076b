//! `WHERE` clauses: the scope, then the caller's filter.

use entigen_schema::{Column, Entity, Link, Storage};

use super::{Field, Predicate, Source, Sql, Trashed, quote};
use crate::filter::expr::{Expr, Has, Op, Test};
use crate::{Backend, Value};

/// Up to this many, SQLite plans better with one parameter for each value.
pub(super) const SHORT_LIST: usize = 8;

impl Op {
    pub(super) fn sql(self) -> &'static str {
        match self {
            Self::Eq => " = ",
            Self::Ne => " <> ",
            Self::Gt => " > ",
            Self::Ge => " >= ",
            Self::Lt => " < ",
            Self::Le => " <= ",
        }
    }
}

fn qualified(table: &str, column: &Column) -> String {
    format!("{}.{}", quote(table), quote(&column.name))
}

impl<'a> Sql<'a> {
    /// The only way to write a `WHERE` on an entity, so none is written without its scope.
    pub(super) fn where_clause(&mut self, source: Source<'a>, filter: &'a Predicate) -> &mut Self {
        self.push(" WHERE ").scope(source).condition(source, filter)
    }

    /// Tests that the text in `id` is the id of one of the rows of `source`.
    pub fn has_row(&mut self, source: Source<'a>, id: &'static str) -> &mut Self {
        let (entity, is_number) = (source.entity, source.entity.id().storage == Storage::Int);
        self.push("EXISTS (SELECT 1 FROM ")
            .ident(&entity.table)
            .push(" WHERE ")
            .scope(source)
            .column(&entity.table, &entity.id().name);
        // PostgreSQL may try the cast on other entities' ids before it has ruled those out.
        match (is_number, self.backend) {
            (false, _) => self.push(" = ").push(id),
            (true, Backend::Sqlite) => self.push(" = CAST(").push(id).push(" AS INTEGER)"),
            (true, Backend::Postgres) => self
                .push(" = CASE WHEN ")
                .push(id)
                .push(" ~ '^-?[0-9]{1,18}$' THEN ")
                .push(id)
                .push("::int8 END"),
        }
        .push(")")
    }

    /// Writes each term of the scope, followed by `AND`.
    pub(super) fn scope(&mut self, source: Source<'a>) -> &mut Self {
        let entity = source.entity;
        for (position, value) in source.scope {
            let column = &entity.columns[*position];
            if entity.tenant == Some(*position) {
                self.needs_stamp(value);
            }
            self.column(&entity.table, &column.name)
                .push(" = ")
                .bind(column.storage, value)
                .push(" AND ");
        }
        let test = match (entity.deleted_at, source.trashed) {
            (_, Trashed::With) | (None, Trashed::Without) => return self,
            (None, Trashed::Only) => return self.push("1 = 0 AND "),
            (Some(position), Trashed::Without) => (position, " IS NULL AND "),
            (Some(position), Trashed::Only) => (position, " IS NOT NULL AND "),
        };
        self.column(&entity.table, &entity.columns[test.0].name).push(test.1)
    }

    /// Whatever this writes binds at least as tightly as `AND`, so it cannot undo the scope.
    fn condition(&mut self, source: Source<'a>, filter: &'a Predicate) -> &mut Self {
        let entity = source.entity;
        let (terms, separator) = match filter {
            Expr::All(terms) if terms.is_empty() => return self.push("1 = 1"),
            Expr::Any(terms) if terms.is_empty() => return self.push("1 = 0"),
            Expr::All(terms) => (terms, " AND "),
            Expr::Any(terms) => (terms, " OR "),
            Expr::Has(has) => return self.has(source, has),
            Expr::Not(inner) => return self.push("NOT (").condition(source, inner).push(")"),
            Expr::Public(inner) => return self.condition(source, inner),
            Expr::Test(Field { position, key }, test) => {
                let (table, column) = (&entity.table, &entity.columns[*position]);
                return match key {
                    Some(key) => self.bag_test(table, column, &key.definition, test),
                    None => self.column_test(source, *position, test),
                };
            }
        };
        self.group(source, terms, separator)
    }

    /// Uses an index that ignores case, where the test is for a whole value of its first column.
    fn column_test(&mut self, source: Source<'a>, position: usize, test: &'a Test) -> &mut Self {
        let entity = source.entity;
        let column = &entity.columns[position];
        if let Test::Matches { pattern, ignore_case: true } = test
            && source.trashed == Trashed::Without
            && entity.indexes.iter().any(|index| index.folded > 0 && index.columns[0] == position)
            && let Some(text) = super::pattern::literal(pattern)
        {
            return self.folds_to(source, &qualified(&entity.table, column), &text);
        }
        self.test(&entity.table, column, test)
    }

    /// A subquery with a scope of its own. Nulls are kept out, so that negating it does what it says.
    fn has(&mut self, source: Source<'a>, has: &'a Has<Field, usize>) -> &mut Self {
        let (schema, entity) = (source.schema, source.entity);
        let relation = &entity.relations[has.relation];
        let [scope, pivot_scope] = &has.scopes;
        let related = |entity: usize, scope| Source {
            schema,
            entity: &schema.entities[entity],
            scope,
            trashed: Trashed::Without,
        };
        let target = related(relation.target, scope);
        let (near, far) = match relation.link {
            Link::Near(column) => (column, Entity::ID),
            Link::Far(column) => (Entity::ID, column),
            Link::Pivot { .. } => (Entity::ID, Entity::ID),
        };
        self.push("coalesce(")
            .column(&entity.table, &entity.columns[near].name)
            .push(" IN (SELECT ");
        if let Link::Pivot { pivot, near } = relation.link {
            let pivot = &schema.pivots[pivot];
            self.column(&pivot.table, &pivot.ends[near].0)
                .push(" FROM ")
                .ident(&pivot.table)
                .push(" WHERE ");
            if let Some(entity) = pivot.entity {
                self.scope(related(entity, pivot_scope));
            } else if let Some(tenant) = &pivot.tenant {
                self.needs_stamp(&pivot_scope[0].1)
                    .column(&pivot.table, &tenant.name)
                    .push(" = ")
                    .bind(tenant.storage, &pivot_scope[0].1)
                    .push(" AND ");
            }
            self.column(&pivot.table, &pivot.ends[1 - near].0).push(" IN (SELECT ");
        }
        let table = &target.entity.table;
        self.column(table, &target.entity.columns[far].name)
            .push(" FROM ")
            .ident(table)
            .where_clause(target, &has.filter);
        self.push(if matches!(relation.link, Link::Pivot { .. }) {
            ")), 1 = 0)"
        } else {
            "), 1 = 0)"
        })
    }

    /// Long lists are halved, because SQLite limits the depth of an expression to 1,000.
    fn group(
        &mut self,
        source: Source<'a>,
        terms: &'a [Predicate],
        separator: &'static str,
    ) -> &mut Self {
        self.push("(");
        if terms.len() > 16 {
            let (left, right) = terms.split_at(terms.len() / 2);
            self.group(source, left, separator).push(separator).group(source, right, separator);
        } else {
            self.each(terms, separator, |sql, term| {
                sql.condition(source, term);
            });
        }
        self.push(")")
    }

    fn test(&mut self, table: &str, column: &Column, test: &'a Test) -> &mut Self {
        let is_text_decimal = self.backend == Backend::Sqlite && column.storage == Storage::Decimal;
        match test {
            Test::In(values) if values.is_empty() => self.push("1 = 0"),
            Test::In(values) if is_text_decimal => self.decimal_among(table, &column.name, values),
            Test::In(values) => self.column(table, &column.name).among(column.storage, values),
            Test::Compare(op, Value::Decimal(value)) if is_text_decimal => {
                self.decimal_compare(table, &column.name, *op, *value)
            }
            Test::Compare(op, value) => {
                self.column(table, &column.name).push(op.sql()).bind(column.storage, value)
            }
            Test::IsNull => self.column(table, &column.name).push(" IS NULL"),
            Test::Matches { pattern, ignore_case } => {
                self.matches(&qualified(table, column), pattern, *ignore_case)
            }
        }
    }

    /// Tests what was just written against a list, which takes one parameter however long it is.
    pub(super) fn among(&mut self, storage: Storage, values: &'a [Value]) -> &mut Self {
        match self.backend {
            // With an array, it would plan the statement again each time.
            Backend::Postgres if values.len() == 1 => self.push(" IN (").bind(storage, &values[0]),
            Backend::Postgres => self.push(" = ANY(").bind_list(storage, values.iter().collect()),
            Backend::Sqlite if values.len() <= SHORT_LIST => {
                self.push(" IN (").each(values, ", ", |sql, value| {
                    sql.bind(storage, value);
                })
            }
            Backend::Sqlite => self
                .push(" IN (SELECT value FROM json_each(")
                .bind_list(storage, values.iter().collect())
                .push(")"),
        }
        .push(")")
    }
}
