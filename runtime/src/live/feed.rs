use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use futures_util::{Stream, StreamExt};

use crate::api::Target;
use crate::driver::BoxStream;
use crate::engine::{Session, Table};
use crate::outbox::Event;
use crate::outbox::feed::{Read, Reader};
use crate::outbox::log::{self, Topic};
use crate::{Error, Result, Value};

/// A [`Stream`] that goes on until it fails or is dropped. It does its work only while it is read.
#[must_use = "a stream does nothing until it is read"]
pub struct Feed<T>(BoxStream<'static, T>);

impl<T> Feed<T> {
    pub(crate) fn new(stream: impl Stream<Item = Result<T>> + Send + 'static) -> Self {
        Self(Box::pin(stream))
    }

    /// The next item. This saves importing `StreamExt`.
    #[allow(clippy::should_implement_trait, reason = "it is async")]
    pub async fn next(&mut self) -> Option<Result<T>> {
        self.0.next().await
    }
}

impl<T> Stream for Feed<T> {
    type Item = Result<T>;

    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Result<T>>> {
        self.0.as_mut().poll_next(context)
    }
}

impl<T> std::fmt::Debug for Feed<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Feed").finish_non_exhaustive()
    }
}

/// Reads the events of one entity that one caller may know of.
pub(crate) struct Follower {
    /// The entity as it was defined at the last read.
    pub target: Target,
    pub reader: Reader,
    /// It has no scope.
    session: Session,
    /// By how much the position that was asked for lay beyond the log, as after a restore from a backup.
    ahead: Option<u64>,
}

impl Follower {
    /// Starts after the position `asked` or, with none, at the present.
    pub async fn start(target: &Target, asked: Option<i64>) -> Result<Self> {
        let (target, session) = (target.current()?.into_owned(), target.session.bare());
        if target.session.is_in_transaction() {
            return Err(Error::Transaction(
                "changes can be followed only outside a transaction".to_owned(),
            ));
        }
        let (table, head) = (target.table_to_read()?, log::number_all(&session).await?);
        let start = asked
            .unwrap_or(head)
            .max(target.session.catalog().entries[table.position].since)
            .min(head);
        let reader = Reader::new(
            &session.engine,
            start,
            Some(Topic { entity: table.entity.name.clone(), tenant: table.tenant_text() }),
        );
        Ok(Self {
            ahead: asked.filter(|asked| *asked > head).map(|asked| asked.abs_diff(head)),
            target,
            reader,
            session,
        })
    }

    pub async fn more(&mut self) {
        if self.ahead.is_none() {
            self.reader.more().await;
        }
    }

    /// The gate is asked each time, since a dynamic entity's rules may change while a stream is open.
    pub async fn read(&mut self) -> Result<Read> {
        if let Some(ahead) = self.ahead.take() {
            return Ok(Read::Missed(ahead));
        }
        let mut read = self.reader.read(&self.session).await?;
        self.target = self.target.current()?.into_owned();
        let table = self.target.table_to_read()?;
        if let Read::Events(events) = &mut read {
            events.retain(|event| is_of_owner(&table, event));
        }
        Ok(read)
    }
}

fn is_of_owner(table: &Table<'_>, event: &Arc<Event>) -> bool {
    let Some((position, owner)) =
        table.entity.owner.and_then(|position| Some((position, table.scope_value(position)?)))
    else {
        return true;
    };
    event.row.get(&table.entity.columns[position].name).cloned().map(Value::from_json).as_ref()
        == Some(owner)
}
