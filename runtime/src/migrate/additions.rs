//! Adds what tables lack. Auto-migration and dynamic entities both come here.

use super::drift::{self, Drift, Gap};
use super::fill::Rows;
use super::layout::{ColumnDefault, ColumnLayout, ForeignKey, TableLayout};
use super::live::LiveTables;
use super::{alterations, failure};
use crate::engine::Session;
use crate::sql::{Effect, Sql, bag, ddl, policy, quote};
use crate::{Backend, Error, Result};

/// Returns the statements that ran, and the differences that remain. `session` is in a transaction.
pub(super) async fn apply(
    session: &Session,
    tables: &[TableLayout],
    live: &LiveTables,
) -> Result<(Vec<String>, Vec<Drift>)> {
    let backend = session.backend();
    let gaps = drift::compare(backend, tables, live);
    let mut work =
        Work { session, live, applied: Vec::new(), keys: Vec::new(), unprotected: Vec::new() };
    for table in tables {
        work.refuse_renames(table).await?;
    }
    for gap in &gaps {
        match *gap {
            Gap::Table(table) => work.create(table).await?,
            Gap::Column(table, column) => work.add_column(table, column).await?,
            Gap::Index(table, index) => {
                work.run([ddl::create_index(backend, table, index)]).await?
            }
            Gap::Policy(table) => work.lift(table).await?,
            Gap::Shadow(table, column) => work.add_shadow(table, column).await?,
            Gap::Other(_) => {}
        }
    }
    let applied = work.finish(tables).await?;
    let left = if applied.is_empty() {
        gaps.iter().map(Gap::describe).collect()
    } else {
        drift::find(session, tables).await?
    };
    Ok((applied, left))
}

/// Whether a statement failed only for want of a lock, so that it is worth trying again.
pub(crate) fn is_contended(error: &Error) -> bool {
    const LOCK_NOT_AVAILABLE: &str = "55P03";
    error.is_retryable()
        || matches!(error, Error::Database(sqlx::Error::Database(error)) if error.code().as_deref() == Some(LOCK_NOT_AVAILABLE))
}

/// Runs a statement, and names it if the database refuses it.
pub(super) async fn run(session: &Session, statement: &str) -> Result<()> {
    tracing::info!(target: "entigen::migrate", %statement, "migrating");
    session.script(statement).await.map_err(|error| match error {
        Error::Database(sqlx::Error::Database(_)) if !is_contended(&error) => {
            Error::Migration(failure::describe(&error, statement))
        }
        other => other,
    })
}

struct Work<'a> {
    session: &'a Session,
    live: &'a LiveTables,
    applied: Vec<String>,
    /// On PostgreSQL these go last, when all that they point at exists.
    keys: Vec<(&'a TableLayout, &'a ForeignKey)>,
    /// The tables that have no policy at present.
    unprotected: Vec<&'a TableLayout>,
}

impl<'a> Work<'a> {
    async fn run(
        &mut self,
        statements: impl IntoIterator<Item = String, IntoIter: Send> + Send,
    ) -> Result<()> {
        for statement in statements {
            run(self.session, &statement).await?;
            self.applied.push(statement);
        }
        Ok(())
    }

    async fn create(&mut self, table: &'a TableLayout) -> Result<()> {
        let backend = self.session.backend();
        self.run([ddl::create_table(backend, table)]).await?;
        for index in &table.indexes {
            self.run([ddl::create_index(backend, table, index)]).await?;
        }
        for column in &table.columns {
            self.add_shadow(table, column).await?;
        }
        self.keys.extend(table.foreign_keys.iter().map(|key| (table, key)));
        self.unprotected.push(table);
        Ok(())
    }

    async fn lift(&mut self, table: &'a TableLayout) -> Result<()> {
        let is_protected =
            table.tenant.is_some() && self.unprotected.iter().all(|known| known.name != table.name);
        if self.session.backend() == Backend::Postgres && is_protected {
            self.run(policy::lift(&table.name)).await?;
            self.unprotected.push(table);
        }
        Ok(())
    }

    async fn has_rows(&mut self, table: &'a TableLayout) -> Result<bool> {
        self.lift(table).await?;
        let mut any_row = Sql::new(self.session.backend(), Effect::ReadOne);
        any_row.push("SELECT 1 FROM ").ident(&table.name).push(" LIMIT 1");
        Ok(self.session.execute(&any_row).await? > 0)
    }

    /// Without the rename, a field would show other values than the entity says.
    async fn refuse_renames(&mut self, table: &'a TableLayout) -> Result<()> {
        let Some(live) = self.live.get(&table.name) else {
            return Ok(());
        };
        for column in &table.columns {
            let new = &column.name;
            let Some(old) = column.renamed_from.as_ref().filter(|old| live.column(old).is_some())
            else {
                continue;
            };
            if live.column(new).is_none() || table.column(old).is_none() {
                return Err(Error::Migration(format!(
                    "`{}.{old}` is to be renamed to `{new}`, which takes an explicit migration",
                    table.name
                )));
            }
            // Names do not show whether a swap has been made. Where there are scripts, it is theirs.
            let sources = std::iter::successors(table.column(old), |source| {
                table.column(source.renamed_from.as_ref()?)
            });
            let is_swap = sources.take(table.columns.len()).any(|source| source.name == *new);
            if is_swap
                && !self.live.contains_key("_sqlx_migrations")
                && self.has_rows(table).await?
            {
                return Err(Error::Migration(format!(
                    "`{}.{old}` and `{new}` are to swap names, which takes an explicit migration; if they \
                     have, remove them from `renames`",
                    table.name
                )));
            }
        }
        Ok(())
    }

    async fn add_column(&mut self, table: &'a TableLayout, column: &ColumnLayout) -> Result<()> {
        let backend = self.session.backend();
        let path = format!("{}.{}", table.name, column.name);
        let is_pivot = alterations::is_declared_pivot(table, &self.live[&table.name]);
        if table.primary_key.contains(&column.name) && !is_pivot {
            return Err(Error::Migration(format!(
                "`{path}` changes the primary key, which takes an explicit migration"
            )));
        }
        if column.generated.is_some() && column.default.is_none() {
            return self.add_generated(table, column).await;
        }
        if !column.nullable && column.default.is_none() && self.has_rows(table).await? {
            return Err(Error::Migration(format!(
                "`{path}` is required and has no default, and the table has rows; give it a default, \
                 make it optional, or fill it in an explicit migration"
            )));
        }
        if backend == Backend::Sqlite {
            return self.add_sqlite_column(table, column).await;
        }
        let own = table.foreign_keys.iter().filter(|key| key.columns.last() == Some(&column.name));
        self.keys.extend(own.map(|key| (table, key)));
        self.run([ddl::add_column(backend, &table.name, column, None)]).await?;
        self.add_shadow(table, column).await
    }

    async fn add_generated(&mut self, table: &'a TableLayout, column: &ColumnLayout) -> Result<()> {
        let backend = self.session.backend();
        let live = &self.live[&table.name];
        let rows = Rows::of(table, &table.name, |name| live.column(name).map(|_| name));
        let has_rows = self.has_rows(table).await?;
        let statements = match backend {
            Backend::Postgres => rows.add_on_postgres(column),
            Backend::Sqlite => {
                // With rows in the table, SQLite adds a required column only with a default.
                let default =
                    (has_rows && !column.nullable).then(|| ColumnDefault::Literal("0".to_owned()));
                let addable = ColumnLayout { default, is_identity: false, ..column.clone() };
                let addition = ddl::add_column(backend, &table.name, &addable, None);
                [addition].into_iter().chain(rows.update(backend, column, true)).collect()
            }
        };
        self.run(statements).await
    }

    async fn add_shadow(&mut self, table: &TableLayout, column: &ColumnLayout) -> Result<()> {
        if !column.is_bag || self.session.backend() != Backend::Postgres {
            return Ok(());
        }
        if !self.applied.iter().any(|statement| statement == bag::POSTGRES_SETUP[0]) {
            self.run(bag::POSTGRES_SETUP.map(str::to_owned)).await?;
        }
        self.run([bag::add_shadow(&table.name, &column.name)]).await
    }

    /// With rows in the table, SQLite takes only a constant default, and then no foreign key.
    async fn add_sqlite_column(
        &mut self,
        table: &'a TableLayout,
        column: &ColumnLayout,
    ) -> Result<()> {
        let (backend, has_rows, mut column) =
            (Backend::Sqlite, self.has_rows(table).await?, column.clone());
        let mut fill = None;
        if let Some(default @ (ColumnDefault::Now | ColumnDefault::Sql(_))) =
            column.default.clone().filter(|_| has_rows)
        {
            let expression = ddl::default_expression(backend, column.storage, &default);
            let sample = self
                .session
                .rows(&ddl::evaluate(backend, column.storage, &expression))
                .await?
                .concat();
            column.default = sample
                .first()
                .filter(|value| !value.is_null())
                .map(|value| ColumnDefault::Literal(value.to_string()));
            let each_row =
                format!("UPDATE {} SET {} = {expression}", quote(&table.name), quote(&column.name));
            fill = (default != ColumnDefault::Now).then_some(each_row);
        }
        let can_have_key = !has_rows || column.default.is_none();
        let key = table
            .foreign_keys
            .iter()
            .find(|key| can_have_key && key.columns == [column.name.as_str()]);
        self.run([ddl::add_column(backend, &table.name, &column, key)].into_iter().chain(fill))
            .await
    }

    async fn finish(mut self, tables: &'a [TableLayout]) -> Result<Vec<String>> {
        if self.session.backend() == Backend::Postgres {
            for (table, key) in std::mem::take(&mut self.keys) {
                // A default gives existing rows a reference, which is checked by reading both tables.
                let has_default = key
                    .columns
                    .last()
                    .and_then(|name| table.column(name))
                    .is_some_and(|column| column.default.is_some());
                if has_default
                    && let Some(target) = tables.iter().find(|target| target.name == key.target)
                {
                    self.lift(table).await?;
                    self.lift(target).await?;
                }
                self.run([ddl::add_foreign_key(&table.name, key)]).await?;
            }
            for table in std::mem::take(&mut self.unprotected) {
                self.run(policy::protect(table)).await?;
            }
        }
        Ok(self.applied)
    }
}
