//! Runs the app's own code inside a write's transaction.

use std::sync::Arc;

use super::{BoxFuture, Session, Table};
use crate::model::{Draft, Row};
use crate::{Error, Result};

/// Hooks that write can set each other off for ever.
const MAX_DEPTH: u8 = 16;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Moment {
    BeforeCreate,
    AfterCreate,
    BeforeUpdate,
    AfterUpdate,
    BeforeDelete,
    AfterDelete,
}

/// Takes the stored row and the draft, either empty where there is none, and returns the draft.
pub(crate) type HookFn =
    Arc<dyn Fn(Session, Row, Draft) -> BoxFuture<'static, Draft> + Send + Sync>;

impl Table<'_> {
    pub(super) fn has_hooks(&self, moments: &[Moment]) -> bool {
        self.entry().hooks.iter().any(|(moment, _)| moments.contains(moment))
    }

    pub(super) async fn run_hooks(
        &self,
        moment: Moment,
        row: &[crate::Value],
        mut draft: Draft,
    ) -> Result<Draft> {
        for (_, hook) in self.entry().hooks.iter().filter(|(at, _)| *at == moment) {
            let hook_depth = self.session.hook_depth + 1;
            if hook_depth > MAX_DEPTH {
                let name = &self.entity.name;
                return Err(Error::other(format!(
                    "hooks on `{name}` set each other off more than {MAX_DEPTH} deep"
                )));
            }
            draft = hook(
                Session { hook_depth, gate: None, ..self.session.clone() },
                row.to_vec(),
                draft,
            )
            .await?;
        }
        Ok(draft)
    }

    pub(super) async fn run_hooks_on(&self, moment: Moment, rows: &[Row]) -> Result<()> {
        if self.has_hooks(&[moment]) {
            for row in rows {
                self.run_hooks(moment, row, Draft::new()).await?;
            }
        }
        Ok(())
    }
}
