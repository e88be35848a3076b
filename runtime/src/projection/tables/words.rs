//! Search by FTS5 on SQLite, and by tsvector on PostgreSQL.
//!
//! A row's rank must not depend on rows that the caller may not read. `ts_rank` looks at the one row.
//! FTS5's own `bm25` weighs a word by the whole table, so it is worked out here, within the scope.

use entigen_schema::Storage::Text;

use super::{Content, either, list, over_list, scope};
use crate::engine::Session;
use crate::model::Row;
use crate::projection::store::{self, Batch, Entry, Place, Probe};
use crate::projection::terms;
use crate::{Backend, Result, json};

pub(super) fn contents(session: &Session) -> Vec<Content> {
    let words = Content {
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
    };
    let counts = Content {
        table: "_entigen_word_counts",
        create: "CREATE TABLE _entigen_word_counts (entry INTEGER PRIMARY KEY, length INTEGER NOT NULL, repeats TEXT NOT NULL)",
        remove: "DELETE FROM _entigen_word_counts WHERE entry IN (SELECT value ->> 0 FROM json_each(?))",
    };
    match session.backend() {
        Backend::Sqlite => vec![words, counts],
        Backend::Postgres => vec![words],
    }
}

/// A word that only the rows of one tenant, or of one of its owners, have. With it FTS5 need not
/// look at everyone else's.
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
    const COUNT: &str = "INSERT INTO _entigen_word_counts SELECT value ->> 0, value ->> 1, value ->> 2 FROM json_each(?)";
    let add = either(
        session,
        "INSERT INTO _entigen_words (rowid, words, place) SELECT value ->> 0, value ->> 1, value ->> 2 FROM json_each(?)",
        "INSERT INTO _entigen_words SELECT (value ->> 0)::int8, to_tsvector('simple', value ->> 1) FROM jsonb_array_elements(?::jsonb)",
    );
    let mut words = Vec::new();
    let mut counts = Vec::new();
    for (serial, entry) in entries {
        let Some(row) = &entry.row else { continue };
        let terms = terms::of_row(batch.entity(), row);
        let marks =
            [None, Some(entry.owner.as_str())].map(|owner| mark(generation, &batch.place, owner));
        words.push(json!([serial, terms.join(" "), marks.join(" ")]));
        if session.backend() == Backend::Sqlite {
            counts.push(json!([serial, terms.len(), terms::repeats(&terms)]));
        }
    }
    if !counts.is_empty() {
        session.write(COUNT, [list(counts)]).await?;
    }
    session.write(add, [list(words)]).await
}

pub(super) async fn find(
    session: &Session,
    generation: i64,
    probe: &Probe<'_>,
    terms: &[String],
) -> Result<Vec<Row>> {
    // BM25 with the usual k1 = 1.2 and b = 0.75, for a typical row of 50 terms.
    let find = either(
        session,
        "WITH asked AS MATERIALIZED (SELECT value ->> 0 AS path, value ->> 1 AS weight FROM json_each(?))
         SELECT e.row_id FROM _entigen_words CROSS JOIN _entigen_entries e ON e.serial = _entigen_words.rowid
         LEFT JOIN _entigen_word_counts c ON c.entry = e.serial WHERE _entigen_words MATCH ?
         AND e.generation = ? AND e.source = ? AND e.tenant_id = ? AND (? OR e.owner = ?)
         ORDER BY (
             SELECT sum(weight / (1 + (0.3 + 0.018 * c.length) / coalesce(c.repeats ->> path, 1))) FROM asked
         ) DESC, e.row_id LIMIT ?",
        "SELECT e.row_id FROM plainto_tsquery('simple', ?) AS q, _entigen_words w JOIN _entigen_entries e ON e.serial = w.rowid WHERE w.words @@ q
         AND e.generation = ? AND e.source = ? AND e.tenant_id = ? AND (? OR e.owner = ?)
         ORDER BY ts_rank(w.words, q, 1) DESC, e.row_id LIMIT ?",
    );
    let mut values = match session.backend() {
        Backend::Sqlite => {
            // Terms are letters and digits alone, so none can end its quotes.
            let place = format!(
                "place:\"{}\"",
                mark(generation, &probe.place, probe.place.owner.as_deref())
            );
            let weights = weights(session, &place, terms).await?;
            let asked = terms.iter().zip(weights);
            vec![
                list(asked.map(|(term, weight)| json!([format!("$.\"{term}\""), weight]))),
                format!("{place} AND words:(\"{}\")", terms.join("\" \"")).into(),
            ]
        }
        Backend::Postgres => vec![terms.join(" ").into()],
    };
    values.extend(scope(generation, probe));
    values.push((probe.limit as i64).into());
    session.read(find, values, &[Text]).await
}

/// The inverse document frequency of each term, among the rows that the FTS5 query `place` matches.
async fn weights(session: &Session, place: &str, terms: &[String]) -> Result<Vec<f64>> {
    const COUNT: &str = "SELECT count(*) FROM _entigen_words WHERE _entigen_words MATCH ?";
    if terms.len() == 1 {
        return Ok(vec![1.0]);
    }
    let rows = session.number(COUNT, [place.into()]).await?.unwrap_or_default() as f64;
    let mut weights = Vec::new();
    for term in terms {
        let query = format!("{place} AND words:\"{term}\"");
        let having = session.number(COUNT, [query.into()]).await?.unwrap_or_default() as f64;
        weights.push((((rows - having).max(0.0) + 0.5) / (having + 0.5)).ln_1p());
    }
    Ok(weights)
}
