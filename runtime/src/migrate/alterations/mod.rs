//! Changes what tables have to what the entities say, where that loses no value.
//!
//! It touches no key or index that somebody else made. A change that the rows do not allow is left
//! out, and stays a difference to report.

mod plan;
mod postgres;
#[cfg(feature = "sqlite")]
mod sqlite;

use plan::Plan;
pub(super) use plan::is_declared_pivot;

use super::layout::TableLayout;
use super::{additions, live};
use crate::engine::Session;
use crate::sql::{ddl, quote};
use crate::{Backend, Error, Result};

/// Makes the changes that the transaction of `session` can hold, and returns the statements.
pub(super) async fn in_transaction(
    session: &Session,
    tables: &[TableLayout],
) -> Result<Vec<String>> {
    let backend = session.backend();
    let live = live::read(session).await?;
    let mut applied = Vec::new();
    for plan in Plan::all(session, tables, &live).await? {
        let drop = |name: &str| format!("DROP INDEX {}", quote(name));
        let mut steps = match backend {
            Backend::Postgres => postgres::steps(&plan, tables),
            Backend::Sqlite => Vec::new(),
        };
        steps.extend(plan.stale_indexes.iter().map(|name| Step::if_possible(vec![drop(name)])));
        steps.extend(plan.changed_indexes.iter().map(|index| {
            Step::if_possible(vec![
                drop(&index.name),
                ddl::create_index(backend, plan.table, index),
            ])
        }));
        for step in steps {
            applied.extend(step.run(session).await?);
        }
    }
    Ok(applied)
}

/// Makes the changes that need a transaction of their own, and returns the statements.
pub(super) async fn afterwards(session: &Session, tables: &[TableLayout]) -> Result<Vec<String>> {
    match session.pool() {
        #[cfg(feature = "sqlite")]
        crate::driver::Pool::Sqlite(pool) if !session.is_in_transaction() => {
            sqlite::rebuild_tables(session, pool, tables).await
        }
        _ => {
            let _ = tables;
            Ok(Vec::new())
        }
    }
}

/// Statements that take effect together.
struct Step {
    statements: Vec<String>,
    /// Whether rows, or a user's view, may stand in its way.
    may_fail: bool,
}

impl Step {
    fn required(statements: Vec<String>) -> Self {
        Self { statements, may_fail: false }
    }

    fn if_possible(statements: Vec<String>) -> Self {
        Self { statements, may_fail: true }
    }

    async fn run(self, session: &Session) -> Result<Vec<String>> {
        let savepoint = session.begin().await?;
        for statement in &self.statements {
            match additions::run(&savepoint.session, statement).await {
                Err(Error::Migration(cause)) if self.may_fail => {
                    tracing::warn!(target: "entigen::migrate", %cause, "a change could not be made");
                    return savepoint.rollback().await.map(|()| Vec::new());
                }
                outcome => outcome?,
            }
        }
        savepoint.commit().await.map(|()| self.statements)
    }
}
