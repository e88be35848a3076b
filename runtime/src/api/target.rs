//! The bridge from generic handles to the engine.
//!
//! Each operation returns a boxed future, so that an app's crate compiles, and checks for `Send`,
//! one pointer instead of the engine's state machines.

use std::borrow::Cow;
use std::sync::Arc;

use futures_util::TryStreamExt;

use crate::driver::BoxStream;
use crate::engine::{Batch, BoxFuture, Selection, Session, Sink, Table, View, Write};
use crate::filter::Name;
use crate::filter::expr::Expr;
use crate::model::{Descriptor, Draft, Part, Row};
use crate::sql::select::Figure;
use crate::{Page, Result, Value};

/// An entity as one handle reaches it.
#[derive(Clone)]
pub(crate) struct Target {
    pub session: Arc<Session>,
    pub entity: EntityRef,
}

#[derive(Clone, Copy)]
pub(crate) enum EntityRef {
    Typed(&'static Descriptor),
    Named(usize, View),
}

macro_rules! operations {
    ($($name:ident($($argument:ident: $type:ty),*) -> $output:ty;)*) => {$(
        pub fn $name<'a>(&'a self, $($argument: $type),*) -> BoxFuture<'a, $output> {
            Box::pin(async move { self.table()?.$name($($argument),*).await })
        }
    )*};
}

/// `session`, or else one like it that has the newest catalog.
pub(super) fn current(session: &Arc<Session>) -> Arc<Session> {
    if session.is_current() { session.clone() } else { Arc::new(session.current().into_owned()) }
}

impl Target {
    pub fn named(session: &Arc<Session>, name: &str, view: View) -> Result<Self> {
        let session = current(session);
        // Another replica may be about to define it.
        let position = session.catalog().by_name(name).inspect_err(|_| session.engine.watch())?;
        Ok(Self { session, entity: EntityRef::Named(position, view) })
    }

    /// The same entity as it is defined now.
    pub fn current(&self) -> Result<Cow<'_, Self>> {
        match self.entity {
            EntityRef::Named(position, view) if !self.session.is_current() => Self::named(
                &self.session,
                &self.session.catalog().schema.entities[position].name,
                view,
            )
            .map(Cow::Owned),
            _ => Ok(Cow::Borrowed(self)),
        }
    }

    fn place(&self) -> Result<(usize, View)> {
        match self.entity {
            EntityRef::Typed(descriptor) => {
                Ok((self.session.catalog().by_type(descriptor)?, View::Full))
            }
            EntityRef::Named(position, view) => Ok((position, view)),
        }
    }

    pub fn table(&self) -> Result<Table<'_>> {
        self.place().and_then(|(position, view)| self.session.table(position, view))
    }

    /// Through a remote caller's gate, if there is one.
    pub fn table_to_read(&self) -> Result<Table<'_>> {
        self.place().and_then(|(position, view)| self.session.table_to_read(position, view))
    }

    operations! {
        find(id: Value) -> Option<Row>;
        find_many(ids: Vec<Value>) -> Vec<Row>;
        fetch(selection: Selection, sink: &'a mut dyn Sink) -> ();
        page(selection: Selection, size: u64, sink: &'a mut dyn Sink) -> Page<()>;
        explain_plan(selection: Selection) -> String;
        measure(selection: Selection, figure: Figure) -> u64;
        create(draft: Draft) -> Row;
        create_many(drafts: Vec<Draft>) -> Vec<Row>;
        first_or_create(filter: Expr<Name>, draft: Draft) -> Row;
        update(id: &'a Value, draft: Draft) -> Row;
        update_many(items: Vec<(Value, Draft)>) -> Vec<Row>;
        update_all(selection: Selection, draft: Draft) -> u64;
        perform_at(id: &'a Value, expected: &'a [i64], write: Write) -> Row;
        restore(id: &'a Value) -> Row;
        delete(id: &'a Value) -> ();
        delete_many(ids: Vec<Value>) -> ();
        delete_all(selection: Selection) -> u64;
        purge(id: &'a Value) -> ();
        purge_all(selection: Selection) -> u64;
        link(id: Value, relation: &'a str, targets: Vec<Value>) -> ();
        unlink(id: Value, relation: &'a str, targets: Vec<Value>) -> ();
    }

    pub fn get(&self, id: Value) -> BoxFuture<'_, Row> {
        Box::pin(async move {
            let table = self.table()?;
            table.find(id.clone()).await?.ok_or_else(|| table.not_found(&id))
        })
    }

    /// A struct stands for a whole row, so it replaces one. A map changes only what it gives.
    fn changes(&self, table: &mut Table<'_>, draft: &Draft) -> Result<Draft> {
        table.replaces_bags = matches!(self.entity, EntityRef::Typed(_));
        Ok(match self.entity {
            EntityRef::Typed(descriptor) => {
                table.replacement(draft, descriptor.positions(Part::New)?)
            }
            EntityRef::Named(..) => draft.clone(),
        })
    }

    pub fn upsert(&self, key: Vec<Name>, draft: Draft) -> BoxFuture<'_, Row> {
        Box::pin(async move {
            let mut table = self.table()?;
            let changes = self.changes(&mut table, &draft)?;
            table.upsert(&table.unique_key(&key)?, draft, changes).await
        })
    }

    pub fn upsert_at(&self, id: Value, expected: i64, mut draft: Draft) -> BoxFuture<'_, Row> {
        Box::pin(async move {
            let mut table = self.table()?;
            let changes = self.changes(&mut table, &draft)?;
            draft[entigen_schema::Entity::ID] = Some(id.clone());
            table.perform_at(&id, &[expected], Write::Upsert(draft, changes)).await
        })
    }

    pub fn upsert_id(&self, id: Value, mut draft: Draft) -> BoxFuture<'_, Row> {
        draft[entigen_schema::Entity::ID] = Some(id);
        self.upsert(vec!["id".into()], draft)
    }

    pub fn batches(self, selection: Selection) -> BoxStream<'static, Batch> {
        Box::pin(async_stream::try_stream! {
            let table = self.table()?;
            let mut batches = table.batches(selection);
            while let Some(batch) = batches.try_next().await? {
                yield batch;
            }
        })
    }
}
