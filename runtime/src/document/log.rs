//! One document's updates, as stored.
//!
//! Compacting replaces them with one that has the number of the last. Applying an update twice does
//! nothing, so a reader who is anywhere behind that can simply take it.

use base64::Engine;
use base64::prelude::BASE64_STANDARD as BASE64;
use entigen_schema::Storage::{Int, Text};
use sha2::{Digest, Sha256};

use super::basis::Basis;
use super::crdt;
use crate::decl::DocumentDecl;
use crate::engine::{Session, Table, now};
use crate::{Error, Result, Timestamp, Value, json};

const COMPACT_AFTER: u32 = 200;
const QUIET_MS: u32 = 2000;
const MAX_BYTES: usize = 16 << 20;

#[derive(Default)]
pub(super) struct Stored {
    pub updates: Vec<Vec<u8>>,
    /// The number of the last update.
    pub sequence: i64,
    pub flaw: Option<String>,
    /// The row's version when the document began, which tells it from that of a later row with its id.
    pub first_version: i64,
    pub basis: Basis,
}

/// What can be known of a document without reading it.
pub(super) struct Outline {
    /// As stored.
    pub bytes: usize,
    pub sequence: i64,
    pub first_version: i64,
}

pub(super) struct Log<'a> {
    pub table: &'a Table<'a>,
    settings: &'a DocumentDecl,
    /// Its tenant, entity and id.
    pub key: [Value; 3],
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
        Sha256::digest(json!(self.key).to_string())
            .iter()
            .take(6)
            .fold(0, |mark, byte| mark << 8 | u64::from(*byte))
    }

    /// `values`, and then the key.
    fn keyed<const N: usize>(&self, values: [Value; N]) -> Vec<Value> {
        [&values[..], &self.key].concat()
    }

    /// Begins the document from `row`, or brings in what has happened to the row behind its back.
    pub async fn align(&self, row: &[Value]) -> Result<()> {
        const BEGIN: &str = "
            INSERT INTO _entigen_documents (sequence, flaw, basis, first_version, tenant_id, entity, row_id)
            VALUES (0, '', '{}', ?, ?, ?, ?) ON CONFLICT DO NOTHING";
        const ALIGN: &str = "UPDATE _entigen_documents SET sequence = ?, basis = ? WHERE tenant_id = ? AND entity = ? AND row_id = ?";
        let basis = Basis::of(self.table.entity, row);
        match self.read(i64::MAX).await? {
            Some(stored) if stored.basis == basis => return Ok(()),
            Some(_) => {}
            None => drop(
                self.session()
                    .write(BEGIN, self.keyed([self.table.version_of(row).into()]))
                    .await?,
            ),
        }
        let stored = self.whole().await?;
        let merged = crdt::with_fields_of(
            stored.updates,
            stored.basis.differences(&basis),
            self.table.entity,
            row,
        )
        .await?;
        self.replace(stored.sequence + 1, &merged).await?;
        self.session()
            .write(
                ALIGN,
                self.keyed([(stored.sequence + 1).into(), json!(basis).to_string().into()]),
            )
            .await
            .map(drop)
    }

    async fn add(&self, sequence: i64, update: &[u8]) -> Result<u64> {
        const ADD: &str = "INSERT INTO _entigen_updates (sequence, content, tenant_id, entity, row_id) VALUES (?, ?, ?, ?, ?)";
        self.session().write(ADD, self.keyed([sequence.into(), BASE64.encode(update).into()])).await
    }

    /// In one statement, so that it never sees half of a compaction. `None` before it has begun.
    pub async fn read(&self, after: i64) -> Result<Option<Stored>> {
        const READ: &str = "
            SELECT u.content, d.sequence, d.flaw, d.first_version, d.basis FROM _entigen_documents d LEFT JOIN _entigen_updates u
            ON u.tenant_id = d.tenant_id AND u.entity = d.entity AND u.row_id = d.row_id AND u.sequence > ?
            WHERE d.tenant_id = ? AND d.entity = ? AND d.row_id = ? ORDER BY u.sequence";
        let rows = self
            .session()
            .read(READ, self.keyed([after.into()]), &[Text, Int, Text, Int, Text])
            .await?;
        let Some([_, sequence, flaw, first_version, basis]) = rows.first().map(Vec::as_slice)
        else {
            return Ok(None);
        };
        let contents = rows.iter().filter_map(|row| row[0].as_str());
        Ok(Some(Stored {
            updates: contents
                .map(|content| BASE64.decode(content).map_err(Error::other))
                .collect::<Result<_>>()?,
            sequence: sequence.as_i64().unwrap_or_default(),
            flaw: Some(flaw.to_string()).filter(|flaw| !flaw.is_empty()),
            first_version: first_version.as_i64().unwrap_or_default(),
            basis: serde_json::from_str(&basis.to_string()).map_err(Error::other)?,
        }))
    }

    /// `None` before it has begun.
    pub async fn outline(&self) -> Result<Option<Outline>> {
        const OUTLINE: &str = "
            SELECT (
                SELECT sum(octet_length(u.content)) FROM _entigen_updates u
                WHERE u.tenant_id = d.tenant_id AND u.entity = d.entity AND u.row_id = d.row_id
            ), d.sequence, d.first_version FROM _entigen_documents d
            WHERE d.tenant_id = ? AND d.entity = ? AND d.row_id = ?";
        let rows = self.session().read(OUTLINE, self.keyed([]), &[Int; 3]).await?;
        Ok(rows.first().map(|row| Outline {
            bytes: row[0].as_i64().unwrap_or_default() as usize,
            sequence: row[1].as_i64().unwrap_or_default(),
            first_version: row[2].as_i64().unwrap_or_default(),
        }))
    }

    pub async fn whole(&self) -> Result<Stored> {
        Ok(self.read(0).await?.unwrap_or_default())
    }

    /// The update is tried first, since one that cannot be applied would spoil the document for good.
    pub async fn append(&self, update: &[u8]) -> Result<i64> {
        const ADVANCE: &str = "UPDATE _entigen_documents SET sequence = ?, due_at = ? WHERE tenant_id = ? AND entity = ? AND row_id = ?";
        let Stored { mut updates, sequence: last, .. } = self.whole().await?;
        updates.push(update.to_vec());
        let is_long = updates.len() > self.settings.compact_after.unwrap_or(COMPACT_AFTER) as usize
            || updates.iter().map(Vec::len).sum::<usize>() > MAX_BYTES;
        let merged = crdt::merge_checked(updates).await?;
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
        let Stored { updates, sequence, .. } = self.whole().await?;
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

    /// Records that it has been saved as `row` or, with a flaw, that it cannot be as it stands.
    pub async fn settle(&self, row: &[Value], flaw: &str) -> Result<()> {
        const SETTLE: &str = "UPDATE _entigen_documents SET due_at = NULL, basis = ?, flaw = ? WHERE tenant_id = ? AND entity = ? AND row_id = ?";
        let basis = json!(Basis::of(self.table.entity, row)).to_string();
        self.session()
            .write(SETTLE, self.keyed([basis.into(), flaw.replace('\0', " ").into()]))
            .await
            .map(drop)
    }
}
