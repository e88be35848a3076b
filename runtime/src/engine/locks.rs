//! Named locks that last until the transaction ends. On SQLite the transaction is the lock.

use std::sync::atomic::Ordering;

use entigen_schema::Storage::Bool;

use super::Session;
use crate::sql::select::advisory_lock;
use crate::{Backend, Error, Result};

impl Session {
    /// Shuts out others who ask for the lock called `name`. Statements after it see all that
    /// earlier holders wrote.
    ///
    /// A transaction with a fixed snapshot cannot see that. So each holder also writes a row for
    /// the lock, which makes PostgreSQL fail such a transaction with a serialization failure.
    pub async fn lock(&self, name: &str) -> Result<()> {
        const LOCK_AND_WRITE: &str = "
            INSERT INTO _entigen_locks
            SELECT key FROM hashtextextended(?, 0) AS key, pg_advisory_xact_lock(key)
            ON CONFLICT (key) DO UPDATE SET key = excluded.key";
        if self.backend() == Backend::Postgres && self.has_lock_table().await? {
            // Not a `write`, which would count as half of the caller's own.
            self.read(LOCK_AND_WRITE, [full_name(name).into()], &[]).await?;
            return Ok(());
        }
        if self.has_fixed_snapshot() {
            return Err(Error::Transaction(
                "at this isolation level the write needs the table `_entigen_locks`; migrate the \
                 database first"
                    .to_owned(),
            ));
        }
        self.lock_without_writing(name).await
    }

    /// As [`lock`](Self::lock), for a transaction at read committed that may be read-only.
    pub async fn lock_without_writing(&self, name: &str) -> Result<()> {
        self.take_advisory_lock(name, false).await
    }

    /// Shuts out those who [`lock`](Self::lock), and not others who do this.
    pub async fn lock_shared(&self, name: &str) -> Result<()> {
        // Inserting is the only way to meet a row that the snapshot does not show.
        const FAIL_IF_STALE: &str =
            "INSERT INTO _entigen_locks VALUES (hashtextextended(?, 0)) ON CONFLICT DO NOTHING";
        self.take_advisory_lock(name, true).await?;
        if self.has_fixed_snapshot() && self.has_lock_table().await? {
            self.read(FAIL_IF_STALE, [full_name(name).into()], &[]).await?;
        }
        Ok(())
    }

    async fn take_advisory_lock(&self, name: &str, is_shared: bool) -> Result<()> {
        if self.backend() == Backend::Postgres {
            self.execute(&advisory_lock(full_name(name), is_shared)).await?;
        }
        Ok(())
    }

    /// A database that was last migrated with storage format 1 has none.
    async fn has_lock_table(&self) -> Result<bool> {
        const USABLE: &str =
            "SELECT coalesce(has_table_privilege(to_regclass('_entigen_locks'), 'UPDATE'), false)";
        let known = &self.engine.has_lock_table;
        if known.load(Ordering::Relaxed) {
            return Ok(true);
        }
        let is_usable = self.read(USABLE, [], &[Bool]).await?.concat() == [true.into()];
        // The schema's owner may have rights that the app's role has yet to get.
        if is_usable && !self.is_schema_owner {
            known.store(true, Ordering::Relaxed);
        }
        Ok(is_usable)
    }
}

fn full_name(name: &str) -> String {
    format!("entigen:{name}")
}
