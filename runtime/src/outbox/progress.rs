//! What the database keeps for one consumer: its place, and the events that it set aside.

use entigen_schema::Storage::{Bool, Int, Text};
use entigen_schema::ident;

use super::{Event, SetAside, log};
use crate::engine::Session;
use crate::model::Row;
use crate::{Error, Result, Value};

pub(super) struct Progress<'a> {
    session: &'a Session,
    consumer: &'a str,
}

impl<'a> Progress<'a> {
    pub fn new(session: &'a Session, consumer: &'a str) -> Result<Self> {
        match ident::flaw(&consumer.replace('-', "_")) {
            Some(flaw) => {
                Err(Error::InvalidQuery(format!("the consumer's name `{consumer}` {flaw}")))
            }
            None => Ok(Self { session, consumer }),
        }
    }

    fn name(&self) -> Value {
        self.consumer.into()
    }

    pub async fn register(&self) -> Result<()> {
        const ADD: &str = "
            INSERT INTO _entigen_cursors SELECT ?, position FROM _entigen_cursors WHERE name = '.pruned'
            ON CONFLICT DO NOTHING";
        let (transaction, _) = log::begin_locked(self.session).await?;
        transaction.session.write(ADD, [self.name()]).await?;
        transaction.commit().await
    }

    /// `None` for a consumer that is not registered.
    pub async fn position(&self) -> Result<Option<i64>> {
        Ok(self.state().await?.map(|(position, _)| position))
    }

    /// The position, and whether an event that was set aside is due again.
    pub async fn state(&self) -> Result<Option<(i64, bool)>> {
        const STATE: &str = "
            SELECT position, EXISTS (SELECT 1 FROM _entigen_set_aside WHERE consumer = name AND is_due)
            FROM _entigen_cursors WHERE name = ?";
        Ok(match self.session.read(STATE, [self.name()], &[Int, Bool]).await?.concat()[..] {
            [Value::Int(position), Value::Bool(has_due)] => Some((position, has_due)),
            _ => None,
        })
    }

    /// It never moves back, so a relay that has lost its lock can only cause duplicates.
    pub async fn advance(&self, position: i64) -> Result<()> {
        const ADVANCE: &str =
            "UPDATE _entigen_cursors SET position = ? WHERE name = ? AND position < ?";
        self.session.write(ADVANCE, [position.into(), self.name(), position.into()]).await.map(drop)
    }

    pub async fn put_aside(&self, event: &Event, error: &Error) -> Result<()> {
        const PUT: &str = "
            INSERT INTO _entigen_set_aside VALUES (?, ?, ?, ?, ?, false)
            ON CONFLICT (consumer, position) DO UPDATE SET error = excluded.error, is_due = false";
        tracing::error!(consumer = self.consumer, event = event.name(), position = event.position, %error, "an event is set aside");
        let (tenant, error) =
            (event.tenant_id.clone().unwrap_or_default(), error.to_string().replace('\0', " "));
        let values = [
            self.name(),
            event.position.into(),
            tenant.into(),
            event.to_json()?.into(),
            error.into(),
        ];
        self.session.write(PUT, values).await.map(drop)
    }

    pub async fn set_aside(&self, only_due: bool) -> Result<Vec<SetAside>> {
        const LIST: &str = "
            SELECT event, error FROM _entigen_set_aside WHERE consumer = ? AND (is_due OR NOT ?)
            ORDER BY position LIMIT 1000";
        let entry = |row: Row| {
            let event =
                serde_json::from_str(row[0].as_str().unwrap_or_default()).map_err(Error::other)?;
            Ok(SetAside { event, error: row[1].to_string() })
        };
        self.session
            .read(LIST, [self.name(), only_due.into()], &[Text, Text])
            .await?
            .into_iter()
            .map(entry)
            .collect()
    }

    pub async fn make_due(&self) -> Result<u64> {
        self.session
            .write("UPDATE _entigen_set_aside SET is_due = true WHERE consumer = ?", [self.name()])
            .await
    }

    pub async fn discard(&self, position: i64) -> Result<()> {
        const DISCARD: &str = "DELETE FROM _entigen_set_aside WHERE consumer = ? AND position = ?";
        self.session.write(DISCARD, [self.name(), position.into()]).await.map(drop)
    }

    pub async fn remove(&self) -> Result<()> {
        self.session.write("DELETE FROM _entigen_cursors WHERE name = ?", [self.name()]).await?;
        self.session
            .write("DELETE FROM _entigen_set_aside WHERE consumer = ?", [self.name()])
            .await
            .map(drop)
    }
}
