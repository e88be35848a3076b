//! Maps as drafts.

use std::borrow::Cow;

use serde::Serialize;

use super::Record;
use crate::api::target::Target;
use crate::engine::View;
use crate::model::{Draft, json};
use crate::{Error, Json, Result};

impl Target {
    pub(crate) fn map(&self, values: &impl Serialize) -> Result<Record> {
        match serde_json::to_value(values).map_err(Error::other)? {
            Json::Object(map) => Ok(map),
            _ => Err(Error::InvalidQuery(format!(
                "values for `{}` must be a map",
                self.table()?.entity.name
            ))),
        }
    }

    /// The draft, and the entity as it was defined when that was made.
    pub(super) async fn draft(&self, map: Record, is_new: bool) -> Result<(Cow<'_, Self>, Draft)> {
        let target = self.knowing(std::slice::from_ref(&map)).await?;
        let draft = target.cells(map, is_new)?;
        Ok((target, draft))
    }

    pub(super) async fn drafts(
        &self,
        maps: Vec<Record>,
        is_new: bool,
    ) -> Result<(Cow<'_, Self>, Vec<Draft>)> {
        let target = self.knowing(&maps).await?;
        let drafts =
            maps.into_iter().map(|map| target.cells(map, is_new)).collect::<Result<_>>()?;
        Ok((target, drafts))
    }

    /// Before a key is dropped as unknown, the database is asked whether another replica has just
    /// added that column.
    async fn knowing(&self, maps: &[Record]) -> Result<Cow<'_, Self>> {
        let target = self.current()?;
        let entity = target.table()?.entity;
        let is_unknown = |key: &String| entity.position_by_any_spelling(key).is_none();
        if entity.decl.dynamic && maps.iter().flat_map(Record::keys).any(is_unknown) {
            self.session.reloaded().await?;
            return self.current();
        }
        Ok(target)
    }

    fn cells(&self, map: Record, is_new: bool) -> Result<Draft> {
        let table = self.table()?;
        Ok(json::draft(table.entity, map, |position| {
            let column = &table.entity.columns[position];
            let is_writable =
                column.takes_value(is_new) && (table.view == View::Full || !column.is_privileged());
            // The engine never writes the tenant that is given. It refuses a foreign one.
            is_writable || table.entity.tenant == Some(position)
        }))
    }
}
