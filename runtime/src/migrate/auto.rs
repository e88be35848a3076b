//! Brings a database in line with the entities, by adding only.

use entigen_schema::Storage;

use super::drift::{self, Drift, Gap};
use super::layout::{self, ColumnDefault, ColumnLayout, TableLayout};
use super::{live, system};
use crate::engine::{BoxFuture, Session};
use crate::sql::{Effect, Sql, ddl};
use crate::{Backend, Error, Result, Value};

/// What [`Db::migrate`](crate::Db::migrate) did, and what it left alone.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct MigrationReport {
    /// The statements that it ran.
    pub applied: Vec<String>,
    /// The differences that adding cannot mend. Each is also logged as a warning.
    pub drift: Vec<Drift>,
}

pub(crate) fn drift(session: &Session) -> BoxFuture<'_, Vec<Drift>> {
    Box::pin(async move {
        let (tables, live) = (layout::tables(&session.catalog().schema), live::read(session).await?);
        Ok(drift::compare(session.backend(), &tables, &live).iter().map(Gap::describe).collect())
    })
}

pub(crate) fn run(session: &Session) -> BoxFuture<'_, MigrationReport> {
    Box::pin(async move {
        if !session.engine.auto_migrate {
            return verify(session).await;
        }
        let transaction = system::begin_locked(session).await?;
        let session = &transaction.session;
        let (backend, tables) = (session.backend(), layout::tables(&session.catalog().schema));
        let live = live::read(session).await?;
        let gaps = drift::compare(backend, &tables, &live);

        // Foreign keys go last, when all that they point at exists.
        let (mut statements, mut keys) = (Vec::new(), Vec::new());
        for gap in &gaps {
            match *gap {
                Gap::Table(table) => {
                    statements.push(ddl::create_table(backend, table));
                    statements.extend(table.indexes.iter().map(|index| ddl::create_index(backend, table, index)));
                    keys.extend(table.foreign_keys.iter().map(|key| (table, key)));
                }
                Gap::Column(table, column) => {
                    let is_renamed = |old: &String| live[&table.name].column(old).is_some();
                    if let Some(old) = column.renamed_from.as_ref().filter(|old| is_renamed(old)) {
                        return Err(Error::Migration(format!(
                            "`{}.{old}` is to be renamed to `{}`, which takes an explicit migration",
                            table.name, column.name
                        )));
                    }
                    statements.push(add_column(session, table, column).await?);
                    let own = table.foreign_keys.iter().filter(|key| key.columns.last() == Some(&column.name));
                    keys.extend(own.map(|key| (table, key)));
                }
                Gap::Index(table, index) => statements.push(ddl::create_index(backend, table, index)),
                Gap::Other(_) => {}
            }
        }
        if backend == Backend::Postgres {
            statements.extend(keys.into_iter().map(|(table, key)| ddl::add_foreign_key(&table.name, key)));
        }
        for statement in &statements {
            tracing::info!(target: "entigen::migrate", %statement, "migrating");
            let failed = |cause: Error| Error::Migration(format!("{cause}, in: {statement}"));
            session.script(statement).await.map_err(failed)?;
        }

        let left = if statements.is_empty() { gaps.iter().map(Gap::describe).collect() } else { drift(session).await? };
        transaction.commit().await?;
        Ok(report(statements, left))
    })
}

/// With auto-migration off, start-up still stops where queries would fail.
async fn verify(session: &Session) -> Result<MigrationReport> {
    let (tables, live) = (layout::tables(&session.catalog().schema), live::read(session).await?);
    let gaps = drift::compare(session.backend(), &tables, &live);
    match gaps.iter().find(|gap| matches!(gap, Gap::Table(_) | Gap::Column(..))) {
        Some(gap) => Err(Error::Migration(format!(
            "auto-migration is off, and the database is behind ({}); apply the migrations first",
            gap.describe()
        ))),
        None => Ok(report(Vec::new(), gaps.iter().map(Gap::describe).collect())),
    }
}

fn report(applied: Vec<String>, drift: Vec<Drift>) -> MigrationReport {
    for drift in &drift {
        tracing::warn!(target: "entigen::migrate", %drift, "the database differs from the entities");
    }
    MigrationReport { applied, drift }
}

async fn add_column(session: &Session, table: &TableLayout, column: &ColumnLayout) -> Result<String> {
    let backend = session.backend();
    let mut any_row = Sql::new(backend, Effect::ReadOne);
    any_row.push("SELECT 1 FROM ").ident(&table.name).push(" LIMIT 1");
    let has_rows = session.execute(&any_row).await? > 0;
    let path = format!("{}.{}", table.name, column.name);
    if table.primary_key.contains(&column.name) {
        return Err(Error::Migration(format!("`{path}` changes the primary key, which takes an explicit migration")));
    }
    if has_rows && !column.nullable && column.default.is_none() {
        return Err(Error::Migration(format!(
            "`{path}` is required and has no default, and the table has rows; give it a default, \
             make it optional, or fill it in an explicit migration"
        )));
    }
    if backend == Backend::Postgres {
        return Ok(ddl::add_column(backend, &table.name, column, None));
    }

    // With rows in the table, SQLite takes only a constant default, and then no foreign key.
    let mut column = column.clone();
    if has_rows && column.default == Some(ColumnDefault::Now) {
        let now = chrono::Utc::now();
        let value = if column.storage == Storage::Date { Value::from(now.date_naive()) } else { now.into() };
        column.default = Some(ColumnDefault::Literal(value.to_string()));
    }
    let can_have_key = !has_rows || column.default.is_none();
    let key = table.foreign_keys.iter().find(|key| can_have_key && key.columns == [column.name.as_str()]);
    Ok(ddl::add_column(backend, &table.name, &column, key))
}
