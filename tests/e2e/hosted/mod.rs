//! PostgreSQL as people host it gives the same answers as a plain one.

pub mod grants;
mod isolation;
mod pooler;
mod read_only;
mod schemas;

pub fn add(suite: &mut crate::harness::Suite) {
    suite.needing(entigen_tests::PgBouncer::find().is_some(), pooler::add);
    suite.also_pooled(grants::add);
    suite.also_pooled(isolation::add);
    suite.also_pooled(read_only::add);
    suite.also_pooled(schemas::add);
}

mod prelude {
    pub use entigen::sqlx;
    pub use libtest_mimic::Failed;

    pub use crate::harness::{eventually, logged};
    pub use crate::plane::prelude::{brief, new_events, orders};
    pub use crate::runtime::prelude::*;

    /// Changes a default for sessions that start from now on, and ends those that are open.
    pub async fn set_default(case: &Case, assignment: &str) -> Outcome {
        alter_database(case, assignment).await?;
        case.sql_across_tenants(
            "SELECT pg_terminate_backend(pid, 5000)::text FROM pg_stat_activity
             WHERE datname = current_database() AND usename <> 'postgres'",
        )
        .await?;
        Ok(())
    }

    /// Changes a default for sessions that start from now on.
    pub async fn alter_database(case: &Case, assignment: &str) -> Outcome {
        let name = case.sql_across_tenants("SELECT current_database()::text").await?.concat();
        let change = format!("BEGIN READ WRITE; ALTER DATABASE {name} SET {assignment}; COMMIT");
        case.sql_across_tenants(&change).await?;
        Ok(())
    }

    /// The database as 0.1 left it after migrating the suite's entities.
    pub async fn turn_into_format_1(case: &Case) -> Outcome {
        case.sql(
            "DROP TABLE _entigen_roles, _entigen_locks; UPDATE _entigen_format SET version = 1",
        )
        .await?;
        Ok(())
    }
}
