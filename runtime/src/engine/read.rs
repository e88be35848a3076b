//! Reading rows: by id, by query, a page at a time, or as a stream.

use std::collections::HashMap;

use entigen_schema::Entity;
use futures_util::{TryFutureExt, TryStreamExt};

use super::check::with_tie_break;
use super::include::{Budget, Load, load_all};
use super::{Key, Table, cursor, distinct_keys};
use crate::driver::{BoxStream, RowSink};
use crate::filter::expr::Expr;
use crate::filter::{Found, Include, Name, Related, Sort};
use crate::model::Row;
use crate::sql::select::{self, Figure, Select};
use crate::sql::{Field, Predicate, Sql, Trashed};
use crate::{Cursor, Error, Page, Result, Value};

/// How many rows of a stream are in memory at once.
const STREAM_BATCH: usize = 500;

/// What a query asks for, not yet checked.
#[derive(Debug, Clone)]
pub(crate) struct Selection {
    pub filter: Expr<Name>,
    pub order: Vec<Sort<Name>>,
    pub includes: Vec<Include>,
    pub limit: Option<u64>,
    pub offset: u64,
    pub trashed: Trashed,
    /// An empty cursor, going backward, stands for the end.
    pub cursor: Option<(Direction, Cursor)>,
    pub max_related: u64,
}

impl Default for Selection {
    fn default() -> Self {
        Self {
            filter: Expr::EVERYTHING,
            order: Vec::new(),
            includes: Vec::new(),
            limit: None,
            offset: 0,
            trashed: Trashed::Without,
            cursor: None,
            max_related: u64::MAX,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Direction {
    After,
    Before,
}

/// Takes each row of a result.
pub(crate) trait Sink: Send {
    fn push(&mut self, found: Found<'_>) -> Result<()>;
}

/// Rows with their related rows.
#[derive(Default)]
pub(crate) struct Batch {
    rows: Vec<Row>,
    related: Vec<Related>,
    taken: usize,
}

impl Batch {
    pub fn next(&mut self) -> Option<Found<'_>> {
        let index = self.taken;
        let row = self.rows.get_mut(index)?;
        self.taken += 1;
        Some(Found { row, related: &self.related, index })
    }

    pub(super) fn drain_into(mut self, sink: &mut dyn Sink) -> Result<()> {
        while let Some(found) = self.next() {
            sink.push(found)?;
        }
        Ok(())
    }
}

/// A checked selection.
pub(super) struct Plan<'a> {
    pub filter: Predicate,
    order: Vec<Sort<Field>>,
    loads: Vec<Load<'a>>,
    pub limit: Option<u64>,
    pub offset: u64,
    trashed: Trashed,
    max_related: u64,
}

impl<'a> Table<'a> {
    pub(super) async fn plan(&self, selection: Selection) -> Result<Plan<'a>> {
        if selection.cursor.is_some() {
            return Err(Error::InvalidQuery("a cursor goes with `page`".to_owned()));
        }
        let table = self.ready_for(&selection).await?;
        Ok(Plan {
            filter: table.predicate(selection.filter)?,
            order: table.total_order(&selection.order)?,
            loads: table.plan_loads(selection.includes)?,
            limit: selection.limit,
            offset: selection.offset,
            trashed: selection.trashed,
            max_related: selection.max_related,
        })
    }

    pub(super) fn select<'s>(&'s self, plan: &'s Plan<'_>) -> Select<'s> {
        Select {
            order: &plan.order,
            limit: plan.limit,
            offset: plan.offset,
            ..Select::new(self.source(plan.trashed), &plan.filter)
        }
    }

    pub(super) async fn run(&self, sql: &Sql<'_>, sink: &mut RowSink<'_>) -> Result<u64> {
        self.session.run(sql, sink).await.map_err(|error| self.explain(error))
    }

    pub(super) async fn rows_of(&self, sql: &Sql<'_>) -> Result<Vec<Row>> {
        self.session.rows(sql).await.map_err(|error| self.explain(error))
    }

    pub(super) async fn rows(&self, select: Select<'_>) -> Result<Vec<Row>> {
        self.rows_of(&select.build(self.session.backend())).await
    }

    /// The matching rows, held against other writers. Ordered, so that two callers cannot deadlock.
    pub(super) async fn locked_rows(
        &self,
        filter: &Predicate,
        trashed: Trashed,
    ) -> Result<Vec<Row>> {
        let order = with_tie_break([]);
        self.rows(Select { order: &order, lock: true, ..Select::new(self.source(trashed), filter) })
            .await
    }

    /// As [`locked_rows`](Self::locked_rows), keeping only the ids, since the rows may be large.
    pub(super) async fn locked_ids(
        &self,
        filter: &Predicate,
        trashed: Trashed,
    ) -> Result<Vec<Value>> {
        let order = with_tie_break([]);
        let select =
            Select { order: &order, lock: true, ..Select::new(self.source(trashed), filter) };
        let mut ids = Vec::new();
        let mut keep_id = |row: &mut [Value]| {
            ids.push(std::mem::take(&mut row[Entity::ID]));
            Ok(())
        };
        self.run(&select.build(self.session.backend()), &mut keep_id).await?;
        Ok(ids)
    }

    /// The live row with this id, held against other writers.
    pub async fn lock_row(&self, id: &Value) -> Result<Row> {
        self.locked_rows(&self.by_id(id)?, Trashed::Without)
            .await?
            .pop()
            .ok_or_else(|| self.not_found(id))
    }

    pub(super) async fn figure(
        &self,
        filter: &Predicate,
        trashed: Trashed,
        figure: Figure,
    ) -> Result<i64> {
        let sql = select::figure(self.session.backend(), self.source(trashed), filter, figure);
        Ok(match self.rows_of(&sql).await?.first().and_then(|row| row.first()) {
            Some(Value::Int(figure)) => *figure,
            _ => 0,
        })
    }

    /// The ids of the live rows that match.
    pub(super) async fn ids(&self, filter: &Predicate) -> Result<Vec<Value>> {
        let sql = select::ids(self.session.backend(), self.source(Trashed::Without), filter);
        Ok(self.rows_of(&sql).await?.into_iter().flatten().collect())
    }

    /// The id of the `nth` live row that matches, counting round and round in the order of ids.
    pub async fn nth_id(&self, filter: &Predicate, nth: u32) -> Result<Option<Value>> {
        let count =
            if nth == 0 { 1 } else { self.figure(filter, Trashed::Without, Figure::Count).await? };
        let order = with_tie_break([]);
        let select = Select {
            order: &order,
            limit: Some(1),
            offset: u64::from(nth) % count.unsigned_abs().max(1),
            ..Select::new(self.source(Trashed::Without), filter)
        };
        Ok(self.rows(select).await?.pop().map(|mut row| row.swap_remove(Entity::ID)))
    }

    pub async fn find(&self, id: Value) -> Result<Option<Row>> {
        let Some(id) = self.stored_id(id) else {
            return Ok(None);
        };
        let filter = Expr::equals(Entity::ID, id);
        let select =
            Select { is_unique: true, ..Select::new(self.source(Trashed::Without), &filter) };
        Ok(self.rows(select).await?.pop())
    }

    /// The rows with these ids, in the order asked. Ids with no row in scope are passed over.
    pub async fn find_many(&self, ids: Vec<Value>) -> Result<Vec<Row>> {
        let ids: Vec<Value> = ids.into_iter().filter_map(|id| self.stored_id(id)).collect();
        if ids.is_empty() {
            return Ok(Vec::new());
        }
        let filter = Expr::among(Entity::ID, distinct_keys(&ids));
        let rows = self.rows(Select::new(self.source(Trashed::Without), &filter)).await?;
        let by_id: HashMap<Option<Key>, Row> =
            rows.into_iter().map(|row| (Key::of(&row[Entity::ID]), row)).collect();
        Ok(ids.iter().filter_map(|id| by_id.get(&Key::of(id)).cloned()).collect())
    }

    /// Counts the matching rows, or tells whether there are any. Paging plays no part.
    pub async fn measure(&self, selection: Selection, figure: Figure) -> Result<u64> {
        let filter = self.ready_for(&selection).await?.predicate(selection.filter)?;
        Ok(self.figure(&filter, selection.trashed, figure).await?.unsigned_abs())
    }

    pub async fn fetch(&self, selection: Selection, sink: &mut dyn Sink) -> Result<()> {
        let plan = self.plan(selection).await?;
        if plan.loads.is_empty() {
            let sql = self.select(&plan).build(self.session.backend());
            self.run(&sql, &mut |row| sink.push(Found { row, related: &[], index: 0 })).await?;
            return Ok(());
        }
        let rows = self.rows(self.select(&plan)).await?;
        self.with_related(rows, &plan).await?.drain_into(sink)
    }

    /// The matching rows as they are stored, with no related rows.
    pub async fn collect(&self, selection: Selection) -> Result<Vec<Row>> {
        self.rows(self.select(&self.plan(selection).await?)).await
    }

    /// How the database would find the rows, in its own words.
    pub async fn explain_plan(&self, selection: Selection) -> Result<String> {
        let plan = self.plan(selection).await?;
        let steps = self
            .session
            .rows(&select::explain(self.select(&plan).build(self.session.backend())))
            .await?;
        Ok(steps.iter().filter_map(|step| step.last()).map(|step| format!("{step}\n")).collect())
    }

    pub(super) async fn with_related(&self, rows: Vec<Row>, plan: &Plan<'_>) -> Result<Batch> {
        let mut budget = Budget { limit: plan.max_related, spent: 0 };
        let related = load_all(&rows, &vec![1; rows.len()], &plan.loads, &mut budget).await?;
        Ok(Batch { rows, related, taken: 0 })
    }

    /// Reads one page into `sink`, and returns its cursors.
    pub async fn page(
        &self,
        mut selection: Selection,
        size: u64,
        sink: &mut dyn Sink,
    ) -> Result<Page<()>> {
        if size == 0 || selection.limit.is_some() || selection.offset > 0 {
            return Err(Error::InvalidQuery(
                "a page needs a size above zero, and no limit or offset".to_owned(),
            ));
        }
        let (from, is_unordered) = (selection.cursor.take(), selection.order.is_empty());
        let mut plan = self.plan(selection).await?;
        if is_unordered {
            plan.order =
                with_tie_break(self.entity.cursor.iter().map(|&column| Sort::new(column, false)));
        }
        let order = plan.order.clone();
        let is_backward = matches!(from, Some((Direction::Before, _)));
        plan.order.iter_mut().for_each(|sort| sort.descending ^= is_backward);
        let from = from.map(|(_, from)| from).filter(|from| !(is_backward && from.0.is_empty()));
        if let Some(from) = &from {
            let place = cursor::decode(self.entity, &order, from)?;
            plan.filter = plan.filter.and(cursor::after(self.entity, &plan.order, &place));
        }
        plan.limit = Some(size.saturating_add(1));

        let mut rows = self.rows(self.select(&plan)).await?;
        let has_more = rows.len() as u64 > size;
        rows.truncate(rows.len() - usize::from(has_more));
        if is_backward {
            rows.reverse();
        }
        let (has_previous, has_next) =
            if is_backward { (has_more, from.is_some()) } else { (from.is_some(), has_more) };
        let cursor =
            |row: Option<&Row>| row.map(|row| cursor::encode(self.entity, &order, row)).transpose();
        let page = Page {
            items: Vec::new(),
            next: cursor(rows.last().filter(|_| has_next))?,
            previous: cursor(rows.first().filter(|_| has_previous))?,
        };
        self.with_related(rows, &plan).await?.drain_into(sink)?;
        Ok(page)
    }

    /// The result in batches, of which one is in memory at a time.
    pub fn batches(&self, selection: Selection) -> BoxStream<'_, Batch> {
        let start = async move {
            let (plan, session) = (self.plan(selection).await?, self.session);
            // One long statement keeps its connection busy. Where others may need that connection, or
            // the stream needs a second one, short statements take its place.
            let can_hold_connection = session.transaction.is_none()
                && plan.loads.is_empty()
                && session.engine.pool.max_connections() > 1;
            Result::<_>::Ok(if can_hold_connection {
                self.batches_of_one_statement(plan)
            } else {
                self.batches_by_keyset(plan)
            })
        };
        Box::pin(start.try_flatten_stream())
    }

    fn batches_of_one_statement(&self, plan: Plan<'a>) -> BoxStream<'_, Batch> {
        Box::pin(async_stream::try_stream! {
            let sql = self.select(&plan).build(self.session.backend());
            let mut stream = self.session.engine.pool.stream(&sql);
            let mut rows = Vec::new();
            while let Some(row) = stream.try_next().await.map_err(|error| self.explain(error))? {
                rows.push(row);
                if rows.len() == STREAM_BATCH {
                    yield Batch { rows: std::mem::take(&mut rows), ..Batch::default() };
                }
            }
            drop(stream);
            yield Batch { rows, ..Batch::default() };
        })
    }

    fn batches_by_keyset(&self, mut plan: Plan<'a>) -> BoxStream<'_, Batch> {
        Box::pin(async_stream::try_stream! {
            let filter = plan.filter.clone();
            let mut remaining = plan.limit.unwrap_or(u64::MAX);
            while remaining > 0 {
                let wanted = remaining.min(STREAM_BATCH as u64);
                plan.limit = Some(wanted);
                let rows = self.rows(self.select(&plan)).await?;
                remaining = if (rows.len() as u64) < wanted { 0 } else { remaining - wanted };
                if let Some(last) = rows.last() {
                    let place = cursor::place(&plan.order, last);
                    plan.filter = filter.clone().and(cursor::after(self.entity, &plan.order, &place));
                    plan.offset = 0;
                }
                yield self.with_related(rows, &plan).await?;
            }
        })
    }
}
