//! Search by FTS5 on SQLite, and by tsvector on PostgreSQL.

use entigen_schema::Storage::Text;

use super::{Content, either, list, over_list, scope};
use crate::engine::Session;
use crate::model::Row;
use crate::projection::store::{self, Batch, Entry, Place, Probe};
use crate::{Backend, Result, json};

pub(super) fn content(session: &Session) -> Content {
    Content {
        table: "_entigen_words",
        create: either(
            session,
            "CREATE VIRTUAL TABLE _entigen_words USING fts5(place, words, content = '', contentless_delete = 1, tokenize = 'ascii')",
            "CREATE TABLE _entigen_words (rowid BIGINT PRIMARY KEY, words tsvector NOT NULL);
             CREATE INDEX _entigen_words__words__idx ON _entigen_words USING gin (words)",
        ),
        remove: over_list!(
            session,
            "DELETE FROM _entigen_words WHERE rowid IN (SELECT CAST(value ->> 0 AS BIGINT) FROM",
            ")"
        ),
    }
}

/// A word that only the rows of one tenant, or of one of its owners, have. With it FTS5 need not
/// rank everyone else's.
fn mark(generation: i64, place: &Place, owner: Option<&str>) -> String {
    store::digest(&[
        &generation.to_string(),
        &place.source,
        &place.tenant,
        owner.unwrap_or_default(),
    ])
}

pub(super) async fn add(
    session: &Session,
    generation: i64,
    batch: &Batch<'_>,
    entries: &[(i64, &Entry)],
) -> Result<u64> {
    let add = either(
        session,
        "INSERT INTO _entigen_words (rowid, words, place) SELECT value ->> 0, value ->> 1, value ->> 2 FROM json_each(?)",
        "INSERT INTO _entigen_words SELECT (value ->> 0)::int8, to_tsvector('simple', value ->> 1) FROM jsonb_array_elements(?::jsonb)",
    );
    let item = |(serial, entry): &(i64, &Entry)| {
        let marks =
            [None, Some(entry.owner.as_str())].map(|owner| mark(generation, &batch.place, owner));
        Some(json!([
            serial,
            store::searchable(batch.entity(), entry.row.as_ref()?),
            marks.join(" ")
        ]))
    };
    session.write(add, [list(entries.iter().filter_map(item))]).await
}

pub(super) async fn find(
    session: &Session,
    generation: i64,
    probe: &Probe<'_>,
    words: &[String],
) -> Result<Vec<Row>> {
    let find = either(
        session,
        "SELECT e.row_id FROM _entigen_words CROSS JOIN _entigen_entries e ON e.serial = _entigen_words.rowid WHERE _entigen_words MATCH ?
         AND e.generation = ? AND e.source = ? AND e.tenant_id = ? AND (? OR e.owner = ?)
         ORDER BY bm25(_entigen_words, 0, 1), e.row_id LIMIT ?",
        "SELECT e.row_id FROM plainto_tsquery('simple', ?) AS q, _entigen_words w JOIN _entigen_entries e ON e.serial = w.rowid WHERE w.words @@ q
         AND e.generation = ? AND e.source = ? AND e.tenant_id = ? AND (? OR e.owner = ?)
         ORDER BY ts_rank(w.words, q, 1) DESC, e.row_id LIMIT ?",
    );
    // Words are letters and digits alone, so none can end its quotes.
    let query = match session.backend() {
        Backend::Sqlite => format!(
            "place:\"{}\" AND words:(\"{}\")",
            mark(generation, &probe.place, probe.place.owner.as_deref()),
            words.join("\" \"")
        ),
        Backend::Postgres => words.join(" "),
    };
    session
        .read(
            find,
            [vec![query.into()], scope(generation, probe), vec![(probe.limit as i64).into()]]
                .concat(),
            &[Text],
        )
        .await
}
