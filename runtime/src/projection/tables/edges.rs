//! The graph as a table of edges, walked by a recursive query.

use entigen_schema::Storage;

use super::{Content, list, over_list};
use crate::engine::Session;
use crate::model::Row;
use crate::projection::store::{Batch, Entry, Probe, Step};
use crate::sql::{Effect, Sql};
use crate::{Result, json};

pub(super) fn content(session: &Session) -> Content {
    Content {
        table: "_entigen_edges",
        create: "CREATE TABLE _entigen_edges (entry BIGINT NOT NULL, name TEXT NOT NULL, from_id TEXT NOT NULL, to_id TEXT NOT NULL, PRIMARY KEY (entry, name));
            CREATE INDEX _entigen_edges__from_id__idx ON _entigen_edges (from_id, name);
            CREATE INDEX _entigen_edges__to_id__idx ON _entigen_edges (to_id, name)",
        remove: over_list!(session, "DELETE FROM _entigen_edges WHERE entry IN (SELECT CAST(value ->> 0 AS BIGINT) FROM", ")"),
    }
}

pub(super) async fn add(
    session: &Session,
    batch: &Batch<'_>,
    entries: &[(i64, &Entry)],
) -> Result<u64> {
    let add = over_list!(
        session,
        "INSERT INTO _entigen_edges SELECT CAST(value ->> 0 AS BIGINT), value ->> 1, value ->> 2, value ->> 3 FROM",
        ""
    );
    let (edges, mut items) = (batch.schema.edges_of(batch.position), Vec::new());
    for (serial, row) in
        entries.iter().filter_map(|(serial, entry)| Some((serial, entry.row.as_ref()?)))
    {
        let whole =
            edges.iter().filter(|edge| edge.ends.iter().all(|(_, column)| !row[*column].is_null()));
        items.extend(whole.map(|edge| {
            json!([
                serial,
                edge.name,
                row[edge.ends[0].1].to_string(),
                row[edge.ends[1].1].to_string()
            ])
        }));
    }
    session.write(add, [list(items)]).await
}

/// Each row that is reached is looked up in its own table, under the caller's scope.
pub(super) async fn find(generation: i64, probe: &Probe<'_>, step: &Step<'_>) -> Result<Vec<Row>> {
    let session = step.end.session;
    let (near, far) =
        if step.is_backward { ("e.to_id", "e.from_id") } else { ("e.from_id", "e.to_id") };
    let starts = super::either(
        session,
        "SELECT value, 0 FROM json_each(?)",
        "SELECT value, 0 FROM jsonb_array_elements_text(?::jsonb)",
    );
    let mut sql = Sql::new(session.backend(), Effect::Read);
    sql.push("WITH RECURSIVE _entigen_walk(id, depth) AS (")
        .fill(starts, [list(step.ids.iter().map(|id| json!(id)))]);
    sql.push(" UNION SELECT ").push(far).push(", w.depth + 1 FROM _entigen_walk w CROSS JOIN _entigen_edges e CROSS JOIN _entigen_entries h WHERE w.id = ").push(near);
    let values =
        [vec![step.hops.into(), step.edge.into()], super::scope(generation, probe)].concat();
    sql.fill(" AND w.depth < ? AND e.name = ? AND h.serial = e.entry AND h.generation = ? AND h.source = ? AND h.tenant_id = ? AND (? OR h.owner = ?) AND ", values);
    step.end.write_has_row(&mut sql, far);
    sql.fill(") SELECT id FROM _entigen_walk WHERE depth > 0 GROUP BY id ORDER BY min(depth), id LIMIT ?", [(probe.limit as i64).into()]);
    sql.output.push(Storage::Text);
    session.rows(&sql).await
}
