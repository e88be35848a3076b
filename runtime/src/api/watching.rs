//! Live queries, subscriptions and documents, from the typed and the by-name handles.

use futures_util::TryStreamExt;

use super::target::Target;
use super::{DynamicQuery, DynamicRepo, Query, Record, Repo};
use crate::live::Feed;
use crate::model::{Row, decode};
use crate::{Entity, Result};

fn model<E: Entity>(_: &Target, mut row: Row) -> Result<E> {
    decode(&mut row)
}

#[cfg(feature = "live")]
mod windows {
    use super::*;
    use crate::engine::Selection;
    use crate::live::{Update, window};

    async fn open<R: Send + 'static>(
        target: Target,
        selection: Selection,
        read: fn(&Target, Row) -> Result<R>,
    ) -> Result<Feed<Update<R>>> {
        let updates = window::open(target, selection).await?;
        Ok(Feed::new(updates.and_then(move |(target, update)| {
            std::future::ready(update.try_map(|row| read(&target, row.values.clone())))
        })))
    }

    impl<E: Entity, S> Query<E, S> {
        /// The query's rows, and then each change to them. It needs a [`limit`](Self::limit).
        pub async fn live(self) -> Result<Feed<Update<E>>> {
            open(self.target, self.selection, model).await
        }
    }

    impl DynamicQuery {
        /// The query's rows, and then each change to them. It needs a [`limit`](Self::limit).
        pub async fn live(self) -> Result<Feed<Update<Record>>> {
            open(self.target, self.selection, Target::record).await
        }
    }
}

#[cfg(feature = "subscribe")]
mod subscriptions {
    use super::*;
    use crate::live::{Channel, Delta, deltas};

    async fn open<R: Send + 'static>(
        target: Target,
        channel: Channel,
        read: fn(&Target, Row) -> Result<R>,
    ) -> Result<Feed<Delta<R>>> {
        let (_, deltas) = deltas::open(target, channel).await?;
        Ok(Feed::new(deltas.and_then(move |(target, delta)| {
            std::future::ready(delta.try_map(|row| read(&target, row)))
        })))
    }

    impl<E: Entity, S> Repo<E, S> {
        /// The changes to the rows of a channel, with each burst cut down to its outcome.
        pub async fn deltas(&self, channel: Channel) -> Result<Feed<Delta<E>>> {
            open(self.target.clone(), channel, model).await
        }
    }

    impl DynamicRepo {
        /// The changes to the rows of a channel, with each burst cut down to its outcome.
        pub async fn deltas(&self, channel: Channel) -> Result<Feed<Delta<Record>>> {
            open(self.target.clone(), channel, Target::record).await
        }
    }
}

#[cfg(feature = "documents")]
mod documents {
    use super::*;
    use crate::document::Document;

    impl<E: Entity, S> Repo<E, S> {
        /// The shared document of the row with this id.
        pub fn document(&self, id: &crate::Id<E>) -> Document {
            Document::new(self.target.clone(), id.into())
        }
    }

    impl DynamicRepo {
        /// The shared document of the row with this id.
        pub fn document(&self, id: impl Into<crate::Value>) -> Document {
            Document::new(self.target.clone(), id.into())
        }
    }
}
