use std::marker::PhantomData;
use std::sync::Arc;

use crate::engine::{HookFn, Moment};
use crate::model::{Part, decode, from_draft, overlay};
use crate::{Db, Entity, Result};

/// Adds hooks for `E` to a [`Registry`](crate::Registry).
///
/// A hook runs inside the write's transaction, whichever way the write came: typed, by name or
/// from a seed. Its `Db` is on that transaction and has the writer's scope. If it fails, nothing is
/// written. Hooks run in the order in which they were added, and validation follows the before
/// hooks.
pub struct Hooks<'a, E> {
    hooks: &'a mut Vec<(Moment, HookFn)>,
    entity: PhantomData<fn() -> E>,
}

macro_rules! row_hooks {
    ($($(#[$meta:meta])* $method:ident => $moment:ident,)*) => {$(
        $(#[$meta])*
        pub fn $method<F, Fut>(self, hook: F) -> Self
        where
            F: Fn(Db<E::Scope>, E) -> Fut + Send + Sync + 'static,
            Fut: Future<Output = Result<()>> + Send + 'static,
        {
            self.add(Moment::$moment, Arc::new(move |session, mut row, draft| {
                let call = decode(&mut row).map(|row| hook(Db::new(session), row));
                Box::pin(async move { call?.await.map(|()| draft) })
            }))
        }
    )*};
}

impl<'a, E: Entity> Hooks<'a, E> {
    pub(crate) fn new(hooks: &'a mut Vec<(Moment, HookFn)>) -> Self {
        Self { hooks, entity: PhantomData }
    }

    fn add(self, moment: Moment, hook: HookFn) -> Self {
        self.hooks.push((moment, hook));
        self
    }

    /// Gets the values for a new row, and returns those to use.
    pub fn before_create<F, Fut>(self, hook: F) -> Self
    where
        F: Fn(Db<E::Scope>, E::New) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<E::New>> + Send + 'static,
    {
        self.add(
            Moment::BeforeCreate,
            Arc::new(move |session, _, mut draft| {
                let call = from_draft(E::descriptor(), Part::New, &mut draft)
                    .map(|new| hook(Db::new(session), new));
                Box::pin(async move {
                    overlay(E::descriptor(), Part::New, &call?.await?, &mut draft).map(|()| draft)
                })
            }),
        )
    }

    /// Gets the stored row and the patch, and returns the patch to apply. A restore comes with an
    /// empty patch.
    pub fn before_update<F, Fut>(self, hook: F) -> Self
    where
        F: Fn(Db<E::Scope>, E, E::Patch) -> Fut + Send + Sync + 'static,
        Fut: Future<Output = Result<E::Patch>> + Send + 'static,
    {
        self.add(
            Moment::BeforeUpdate,
            Arc::new(move |session, mut row, mut draft| {
                let call = from_draft(E::descriptor(), Part::Patch, &mut draft)
                    .and_then(|patch| Ok(hook(Db::new(session), decode(&mut row)?, patch)));
                Box::pin(async move {
                    overlay(E::descriptor(), Part::Patch, &call?.await?, &mut draft).map(|()| draft)
                })
            }),
        )
    }

    row_hooks! {
        /// Gets each new row.
        after_create => AfterCreate,
        /// Gets each row as it is after a change or a restore.
        after_update => AfterUpdate,
        /// Gets each row that is about to be soft-deleted or removed.
        before_delete => BeforeDelete,
        /// Gets each row that was soft-deleted or removed.
        after_delete => AfterDelete,
    }
}

impl<E> std::fmt::Debug for Hooks<'_, E> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Hooks<{}>", std::any::type_name::<E>())
    }
}
