//! Unique indexes that ignore case.
//!
//! PostgreSQL enforces them alone. SQLite's index knows only ASCII, so there the engine looks for
//! other spellings after each write, in the same transaction.

use entigen_schema::Index;

use crate::engine::fault::conflicting_fields;
use crate::engine::{Owner, Table, View};
use crate::filter::expr::{Expr, Test};
use crate::model::{Draft, Row};
use crate::sql::select::Figure;
use crate::sql::{Predicate, Trashed};
use crate::{Backend, Error, Result, Value};

impl Table<'_> {
    fn folding_indexes(&self) -> impl Iterator<Item = &Index> {
        self.entity.indexes.iter().filter(|index| index.folded > 0)
    }

    /// Whether a write needs a transaction, for [`refuse_other_spellings`](Self::refuse_other_spellings).
    pub(in crate::engine) fn checks_spellings(&self) -> bool {
        self.folding_indexes().next().is_some() && self.session.backend() == Backend::Sqlite
    }

    /// Fails if one of `rows`, which were just created or given `changes`, now has a twin.
    pub(in crate::engine) async fn refuse_other_spellings(
        &self,
        rows: &[Row],
        changes: Option<&Draft>,
    ) -> Result<()> {
        if !self.checks_spellings() {
            return Ok(());
        }
        let entity = self.entity;
        let session = self.session.with_owner(Owner::Any);
        let table = session.table(self.position, View::Full)?;
        for index in self.folding_indexes() {
            let mut deciding = index.columns.iter().chain(&entity.deleted_at);
            if changes.is_some_and(|changes| deciding.all(|at| changes[*at].is_none())) {
                continue;
            }
            for row in rows.iter().filter(|row| index.columns.iter().all(|at| !row[*at].is_null()))
            {
                let same = index.columns.iter().map(|at| same_value(index, *at, row[*at].clone()));
                let filter = Expr::All(same.collect());
                if table.figure(&filter, Trashed::Without, Figure::Count).await? > 1 {
                    let fields = conflicting_fields(entity, &index.columns);
                    return Err(Error::Conflict { entity: entity.name.clone(), fields });
                }
            }
        }
        Ok(())
    }

    /// Tests one column of a unique `key` for `value`, in the way that the key's index compares it.
    pub(in crate::engine) fn key_test(&self, key: &[usize], at: usize, value: Value) -> Predicate {
        let is_the_key = |index: &&Index| {
            let is_given = |at: &usize| key.contains(at) || self.entity.columns[*at].is_scope();
            index.columns.iter().all(is_given)
        };
        match self.folding_indexes().find(is_the_key) {
            Some(index) => same_value(index, at, value),
            None => Expr::equals(at, value),
        }
    }
}

fn same_value(index: &Index, position: usize, value: Value) -> Predicate {
    match value.as_str().filter(|_| index.columns[..index.folded].contains(&position)) {
        Some(text) => Expr::Test(position.into(), Test::holds(text, false, false, true)),
        None => Expr::equals(position, value),
    }
}
