//! Loads rows that something else has chosen and ordered.

use std::collections::{HashMap, HashSet};

use entigen_schema::Entity;

use super::{Key, Selection, Sink, Table};
use crate::filter::expr::Expr;
use crate::sql::{Sql, Trashed};
use crate::{Error, Result, Value};

impl Table<'_> {
    /// Those of `ids` whose rows are live and in scope.
    pub async fn visible(&self, ids: Vec<Value>) -> Result<Vec<Value>> {
        self.ids(&Expr::among(
            Entity::ID,
            ids.into_iter().filter_map(|id| self.stored_id(id)).collect(),
        ))
        .await
    }

    /// Writes a test that the text in `id` is the id of a live row in scope.
    pub fn write_has_row<'s>(&'s self, sql: &mut Sql<'s>, id: &'static str) {
        sql.has_row(self.source(Trashed::Without), id);
    }

    /// Those of `ranked` that match, in that order unless the selection has its own. Returns their
    /// number on all pages, and the place in `ranked` of each row that went to `sink`.
    pub async fn fetch_ranked(
        &self,
        selection: Selection,
        ranked: Vec<Value>,
        sink: &mut dyn Sink,
    ) -> Result<(u64, Vec<usize>)> {
        if selection.trashed != Trashed::Without {
            return Err(Error::InvalidQuery("a projection holds no trashed rows".to_owned()));
        }
        let (is_by_rank, mut plan) = (selection.order.is_empty(), self.plan(selection).await?);
        let mut ranked: Vec<(usize, Value)> = ranked
            .into_iter()
            .enumerate()
            .filter_map(|(place, id)| Some((place, self.stored_id(id)?)))
            .collect();
        let among = |ranked: &[(usize, Value)]| {
            Expr::among(Entity::ID, ranked.iter().map(|(_, id)| id.clone()).collect())
        };
        let kept: HashSet<_> =
            self.ids(&among(&ranked).and(plan.filter.clone())).await?.iter().map(Key::of).collect();
        ranked.retain(|(_, id)| kept.contains(&Key::of(id)));

        let total = ranked.len() as u64;
        if is_by_rank {
            ranked.drain(..std::mem::take(&mut plan.offset).min(total) as usize);
            ranked.truncate(plan.limit.take().unwrap_or(total).min(total) as usize);
        }
        plan.filter = among(&ranked).and(plan.filter);
        let places: HashMap<_, usize> =
            ranked.iter().map(|(place, id)| (Key::of(id), *place)).collect();
        let place =
            |row: &Vec<Value>| places.get(&Key::of(&row[Entity::ID])).copied().unwrap_or_default();
        let mut rows = self.rows(self.select(&plan)).await?;
        if is_by_rank {
            rows.sort_by_key(place);
        }
        let shown = rows.iter().map(place).collect();
        self.with_related(rows, &plan).await?.drain_into(sink).map(|()| (total, shown))
    }
}
