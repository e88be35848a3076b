//! Live queries. The database alone decides what is in a window and in which order: after each burst
//! of events that could matter, the query runs again and the difference goes out.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::time::Duration;

use entigen_schema::Entity;

use super::{Follower, Update};
use crate::api::Target;
use crate::driver::BoxStream;
use crate::engine::{BoxFuture, Selection, Table};
use crate::filter::expr::Expr;
use crate::model::Row;
use crate::outbox::Event;
use crate::outbox::feed::Read;
use crate::sql::Trashed;
use crate::{Error, EventKind, Result};

const MAX_WINDOW: u32 = 1000;
/// Under a stream of writes, one window asks the database no more often than this.
const BREATH: Duration = Duration::from_millis(20);

pub(crate) fn open(
    target: Target,
    selection: Selection,
) -> BoxFuture<'static, BoxStream<'static, (Target, Update<Row>)>> {
    Box::pin(async move {
        check(&target.current()?.table_to_read()?, &selection)?;
        // The events start before the snapshot, so that nothing falls between them.
        let mut follower = Follower::start(&target, None).await?;
        let mut window = Window::load(&follower.target, selection).await?;
        let stream = async_stream::try_stream! {
            yield (window.target.clone(), Update::Snapshot(window.rows.clone()));
            loop {
                follower.more().await;
                let (mut is_touched, mut is_lost) = (false, false);
                while follower.reader.is_behind() && !is_lost {
                    match follower.read().await? {
                        Read::Events(events) => is_touched |= events.iter().any(|event| window.may_change_by(event)),
                        Read::Missed(_) => is_lost = true,
                    }
                }
                is_lost |= follower.target.table_to_read()?.entity != window.target.table_to_read()?.entity;
                if !is_touched && !is_lost {
                    continue;
                }
                let fresh = Window::load(&follower.target, window.selection.clone()).await?;
                let updates = (!is_lost).then(|| difference(&window.rows, &fresh.rows)).flatten();
                window = fresh;
                for update in updates.unwrap_or_else(|| vec![Update::Reset, Update::Snapshot(window.rows.clone())]) {
                    yield (window.target.clone(), update);
                }
                tokio::time::sleep(BREATH).await;
            }
        };
        Ok(Box::pin(stream) as BoxStream<'static, _>)
    })
}

/// The names of the columns that decide which rows are in the window, and where.
fn check(table: &Table<'_>, selection: &Selection) -> Result<HashSet<String>> {
    let entity = table.entity;
    let refuse = |complaint: String| {
        Error::InvalidQuery(format!("a live query on `{}` {complaint}", entity.name))
    };
    let live = entity
        .decl
        .live
        .as_ref()
        .ok_or_else(|| refuse("needs the entity to declare `live`".to_owned()))?;
    let most = live.max_window.unwrap_or(MAX_WINDOW);
    if selection.limit.is_none_or(|limit| limit == 0 || limit > most.into()) {
        return Err(refuse(format!("needs a limit of 1 to {most} rows")));
    }
    if selection.offset > 0
        || !selection.includes.is_empty()
        || selection.trashed != Trashed::Without
    {
        return Err(refuse("takes no offset, relations or trashed rows".to_owned()));
    }
    let (mut named, mut filters) = (
        Vec::from_iter(selection.order.iter().map(|sort| (&sort.column, &live.sortable, "sort"))),
        vec![&selection.filter],
    );
    while let Some(filter) = filters.pop() {
        match filter {
            Expr::All(terms) | Expr::Any(terms) => filters.extend(terms),
            Expr::Not(inner) | Expr::Public(inner) => filters.push(inner),
            Expr::Test(name, _) => named.push((name, &live.filterable, "filter")),
            Expr::Has(_) => return Err(refuse("cannot filter by a relation".to_owned())),
        }
    }
    let mut columns: HashSet<String> = entity
        .deleted_at
        .iter()
        .chain(&entity.cursor)
        .map(|position| entity.columns[*position].name.clone())
        .collect();
    for (name, allowed, verb) in named {
        let own = match name.split_once('.') {
            Some((first, _)) if entity.bag(first).is_none() => {
                return Err(refuse("cannot filter by a relation".to_owned()));
            }
            parts => parts.map_or(&**name, |(bag, _)| bag),
        };
        let position = table.queryable(own)?;
        let column = &entity.columns[position].name;
        if !allowed.is_empty() && !allowed.contains(column) && position != Entity::ID {
            return Err(refuse(format!(
                "cannot {verb} by `{column}`, only by `{}`",
                allowed.join("`, `")
            )));
        }
        columns.insert(column.clone());
    }
    Ok(columns)
}

struct Window {
    target: Target,
    selection: Selection,
    deciding: HashSet<String>,
    rows: Vec<Row>,
    ids: HashSet<String>,
}

impl Window {
    async fn load(target: &Target, selection: Selection) -> Result<Self> {
        let table = target.table_to_read()?;
        let (deciding, mut rows) = (check(&table, &selection)?, RowList(Vec::new()));
        match selection.cursor.as_ref().and(selection.limit) {
            Some(size) => drop(
                table.page(Selection { limit: None, ..selection.clone() }, size, &mut rows).await?,
            ),
            None => table.fetch(selection.clone(), &mut rows).await?,
        }
        Ok(Self {
            target: target.clone(),
            selection,
            deciding,
            ids: rows.0.iter().map(id).collect(),
            rows: rows.0,
        })
    }

    fn may_change_by(&self, event: &Arc<Event>) -> bool {
        self.ids.contains(&event.row_id)
            || match event.kind {
                EventKind::Deleted => false,
                EventKind::Updated => {
                    event.previous.keys().any(|column| self.deciding.contains(column))
                }
                EventKind::Created => true,
            }
    }
}

struct RowList(Vec<Row>);

impl crate::engine::Sink for RowList {
    fn push(&mut self, found: crate::filter::Found<'_>) -> Result<()> {
        self.0.push(found.row.to_vec());
        Ok(())
    }
}

fn id(row: &Row) -> String {
    row[Entity::ID].to_string()
}

/// Rows that have not changed keep their order, so each other row only has to follow the one
/// before it. `None` if that does not give `new`.
fn difference(old: &[Row], new: &[Row]) -> Option<Vec<Update<Row>>> {
    let (before, wanted): (HashMap<String, &Row>, Vec<String>) =
        (old.iter().map(|row| (id(row), row)).collect(), new.iter().map(id).collect());
    let (staying, mut order, mut updates): (HashSet<&String>, Vec<String>, _) =
        (wanted.iter().collect(), old.iter().map(id).collect(), Vec::new());
    for (index, row) in old.iter().enumerate().rev().filter(|(_, row)| !staying.contains(&id(row)))
    {
        order.remove(index);
        updates.push(Update::Leave { index, id: row[Entity::ID].clone() });
    }
    for (nth, row) in
        new.iter().enumerate().filter(|(nth, row)| before.get(&wanted[*nth]) != Some(row))
    {
        let from = order.iter().position(|known| *known == wanted[nth]);
        from.map(|from| order.remove(from));
        let to = nth.checked_sub(1).map_or(Some(0), |previous| {
            Some(order.iter().position(|known| *known == wanted[previous])? + 1)
        })?;
        order.insert(to, wanted[nth].clone());
        updates.push(match (from, row.clone()) {
            (None, row) => Update::Enter { index: to, row },
            (Some(from), row) if from == to => Update::Change { index: to, row },
            (Some(from), row) => Update::Move { from, to, row },
        });
    }
    (order == wanted).then_some(updates)
}
