//! One document's updates, as stored.
//!
//! Compacting replaces them with one that has the number of the last. Applying an update twice does
//! nothing, so a reader who is anywhere behind that can simply take it.

use base64::Engine;
use base64::prelude::BASE64_STANDARD as BASE64;
use entigen_schema::Storage::{Int, Text};
use sha2::{Digest, Sha256};

use super::crdt;
use crate::decl::DocumentDecl;
use crate::engine::{Session, Table, now};
use crate::model::Row;
use crate::{Error, Result, Timestamp, Value};

const COMPACT_AFTER: u32 = 200;
const QUIET_MS: u32 = 2000;
const MAX_BYTES: usize = 16 << 20;

pub(super) struct Log<'a> {
    pub table: &'a Table<'a>,
    settings: &'a DocumentDecl,
    /// Its tenant, entity and id.
    key: [Value; 3],
}

impl<'a> Log<'a> {
    pub fn of(table: &'a Table<'a>, id: &Value) -> Result<Self> {
        let name = &table.entity.name;
        let settings = table.entity.decl.document.as_ref().ok_or_else(|| {
            Error::InvalidQuery(format!("`{name}` does not have `kind: document`"))
        })?;
        let stored = table.stored_id(id.clone()).ok_or_else(|| table.not_found(id))?;
        Ok(Self {
            table,
            settings,
            key: [table.tenant_text().into(), name.into(), stored.to_string().into()],
        })
    }

    pub fn session(&self) -> &Session {
        self.table.session
    }

    /// Tells it from nearly all others.
    pub fn mark(&self) -> u64 {
        Sha256::digest(crate::json!(self.key).to_string())
            .iter()
            .take(6)
            .fold(0, |mark, byte| mark << 8 | u64::from(*byte))
    }

    /// `values`, and then the key.
    fn keyed<const N: usize>(&self, values: [Value; N]) -> Vec<Value> {
        [&values[..], &self.key].concat()
    }

    /// Gives a document that has no updates yet its row's values as the first.
    pub async fn begin(&self, row: Row) -> Result<()> {
        const BEGIN: &str = "INSERT INTO _entigen_documents (sequence, flaw, tenant_id, entity, row_id) VALUES (1, '', ?, ?, ?) ON CONFLICT DO NOTHING";
        if self.session().write(BEGIN, self.keyed([])).await? == 1 {
            self.add(1, &crdt::first_update(self.table.entity, &row)?).await?;
        }
        Ok(())
    }

    async fn add(&self, sequence: i64, update: &[u8]) -> Result<u64> {
        const ADD: &str = "INSERT INTO _entigen_updates (sequence, content, tenant_id, entity, row_id) VALUES (?, ?, ?, ?, ?)";
        self.session().write(ADD, self.keyed([sequence.into(), BASE64.encode(update).into()])).await
    }

    /// In one statement, so that it never sees half of a compaction. `None` before it has begun.
    pub async fn read(&self, after: i64) -> Result<Option<(Vec<Vec<u8>>, i64, Option<String>)>> {
        const READ: &str = "
            SELECT d.sequence, d.flaw, u.content FROM _entigen_documents d LEFT JOIN _entigen_updates u
            ON u.tenant_id = d.tenant_id AND u.entity = d.entity AND u.row_id = d.row_id AND u.sequence > ?
            WHERE d.tenant_id = ? AND d.entity = ? AND d.row_id = ? ORDER BY u.sequence";
        let rows =
            self.session().read(READ, self.keyed([after.into()]), &[Int, Text, Text]).await?;
        let updates = rows
            .iter()
            .filter_map(|row| row[2].as_str())
            .map(|content| BASE64.decode(content).map_err(Error::other))
            .collect::<Result<_>>()?;
        Ok(rows.first().map(|row| {
            (
                updates,
                row[0].as_i64().unwrap_or_default(),
                Some(row[1].to_string()).filter(|flaw| !flaw.is_empty()),
            )
        }))
    }

    pub async fn whole(&self) -> Result<(Vec<Vec<u8>>, i64)> {
        Ok(self
            .read(0)
            .await?
            .map(|(updates, sequence, _)| (updates, sequence))
            .unwrap_or_default())
    }

    /// The update is tried first, since one that cannot be applied would spoil the document for good.
    pub async fn append(&self, update: &[u8]) -> Result<i64> {
        const ADVANCE: &str = "UPDATE _entigen_documents SET sequence = ?, due_at = ? WHERE tenant_id = ? AND entity = ? AND row_id = ?";
        let (mut updates, last) = self.whole().await?;
        updates.push(update.to_vec());
        let is_long = updates.len() > self.settings.compact_after.unwrap_or(COMPACT_AFTER) as usize
            || updates.iter().map(Vec::len).sum::<usize>() > MAX_BYTES;
        let (merged, _) = crdt::difference(updates, Vec::new()).await?;
        if merged.len() > MAX_BYTES {
            return Err(Error::InvalidQuery("the document is over the limit of 16 MiB".to_owned()));
        }
        if is_long {
            self.replace(last + 1, &merged).await?
        } else {
            self.add(last + 1, update).await?
        };
        self.session()
            .write(ADVANCE, self.keyed([(last + 1).into(), self.after_quiet().into()]))
            .await
            .map(|_| last + 1)
    }

    fn after_quiet(&self) -> Timestamp {
        now() + std::time::Duration::from_millis(self.settings.quiet_ms.unwrap_or(QUIET_MS).into())
    }

    pub async fn compact(&self) -> Result<()> {
        let (updates, sequence) = self.whole().await?;
        self.replace(sequence, &crdt::difference(updates, Vec::new()).await?.0).await.map(drop)
    }

    async fn replace(&self, sequence: i64, merged: &[u8]) -> Result<u64> {
        self.session()
            .write(
                "DELETE FROM _entigen_updates WHERE tenant_id = ? AND entity = ? AND row_id = ?",
                self.keyed([]),
            )
            .await?;
        self.add(sequence, merged).await
    }

    /// Records that it has been saved or, with a flaw, that it cannot be as it stands.
    pub async fn settle(&self, flaw: &str) -> Result<()> {
        const SETTLE: &str = "UPDATE _entigen_documents SET due_at = NULL, flaw = ? WHERE tenant_id = ? AND entity = ? AND row_id = ?";
        self.session().write(SETTLE, self.keyed([flaw.replace('\0', " ").into()])).await.map(drop)
    }
}
