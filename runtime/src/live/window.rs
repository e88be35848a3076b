//! Live queries. The database alone decides what is in a window and in which order: after each burst
//! of events that could matter, the query runs again and the difference goes out.

use std::collections::HashSet;
use std::sync::Arc;

use entigen_schema::Entity;

use super::shared::{Rows, SharedRow, SharedWindow};
use super::{Follower, Update};
use crate::api::Target;
use crate::driver::BoxStream;
use crate::engine::{BoxFuture, Selection, Table};
use crate::filter::expr::Expr;
use crate::outbox::Event;
use crate::outbox::feed::Read;
use crate::sql::Trashed;
use crate::{Error, EventKind, Result};

const MAX_WINDOW: u32 = 1000;

pub(crate) fn open(
    target: Target,
    selection: Selection,
) -> BoxFuture<'static, BoxStream<'static, (Target, Update<SharedRow>)>> {
    Box::pin(async move {
        check(&target.current()?.table_to_read()?, &selection)?;
        // The events start before the snapshot, so that nothing falls between them.
        let mut follower = Follower::start(&target, None).await?;
        let mut window = Window::open(&follower, &selection).await?;
        let stream = async_stream::try_stream! {
            yield (window.target.clone(), Update::Snapshot(window.rows.list.clone()));
            loop {
                follower.more().await;
                for update in window.follow(&mut follower, &selection).await? {
                    yield (window.target.clone(), update);
                }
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

/// What one reader has been sent.
struct Window {
    target: Target,
    shared: Arc<SharedWindow>,
    deciding: HashSet<String>,
    rows: Arc<Rows>,
}

impl Window {
    async fn open(follower: &Follower, selection: &Selection) -> Result<Self> {
        let target = follower.target.clone();
        let deciding = check(&target.table_to_read()?, selection)?;
        let shared = SharedWindow::of(&target, selection)?;
        let rows = shared.fresh(follower.reader.position).await?;
        Ok(Self { target, shared, deciding, rows })
    }

    /// Reads the events so far, and returns what they have changed.
    async fn follow(
        &mut self,
        follower: &mut Follower,
        selection: &Selection,
    ) -> Result<Vec<Update<SharedRow>>> {
        let mut is_touched = false;
        while follower.reader.is_behind() {
            // One query costs less than paging through the log, and gives the same answer.
            is_touched |= follower.reader.skip_unless_recent();
            is_touched |= match follower.read().await? {
                Read::Events(events) => events.iter().any(|event| self.may_change_by(event)),
                Read::Missed(_) => true,
            };
        }
        let has_new_catalog = !Arc::ptr_eq(&follower.target.session, &self.target.session);
        let is_redefined = has_new_catalog
            && follower.target.table_to_read()?.entity != self.target.table_to_read()?.entity;
        if !is_touched && !is_redefined {
            return Ok(Vec::new());
        }
        let old = self.rows.clone();
        if has_new_catalog {
            *self = Self::open(follower, selection).await?;
        } else {
            self.rows = self.shared.after(follower.reader.position).await?;
        }
        let updates = if is_redefined { None } else { self.rows.updates_since(&old) };
        Ok(updates.unwrap_or_else(|| vec![Update::Reset, Update::Snapshot(self.rows.list.clone())]))
    }

    fn may_change_by(&self, event: &Event) -> bool {
        self.rows.has(&event.row_id)
            || match event.kind {
                EventKind::Deleted => false,
                EventKind::Updated => {
                    event.previous.keys().any(|column| self.deciding.contains(column))
                }
                EventKind::Created => true,
            }
    }
}
