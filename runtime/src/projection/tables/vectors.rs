//! Vectors by sqlite-vec on SQLite, and by pgvector on PostgreSQL. The search is exact: an
//! approximate index would pick its candidates among every tenant's rows, and then lose most of them.

use std::collections::HashMap;

use entigen_schema::Storage::{Float, Text};

use super::{Content, either, list, over_list, scope};
use crate::engine::Session;
use crate::model::Row;
use crate::projection::embedder::as_value;
use crate::projection::store::{Batch, Entry, Probe};
use crate::sql::{Effect, Sql};
use crate::{Error, Result, Value, json};

/// Gives sqlite-vec to each SQLite connection that this process opens from now on.
///
/// [`Db::connect`](crate::Db::connect) calls it. Call it yourself before you open a pool of your own.
#[cfg(feature = "sqlite")]
pub fn load_sqlite_vec() {
    use libsqlite3_sys::{sqlite3, sqlite3_api_routines, sqlite3_auto_extension};
    type Init = unsafe extern "C" fn(
        *mut sqlite3,
        *mut *mut std::ffi::c_char,
        *const sqlite3_api_routines,
    ) -> std::ffi::c_int;
    // SAFETY: the C function has the signature `Init`, though its crate declares it with no
    // parameters. SQLite locks its list of extensions, and ignores one that is there already.
    #[allow(unsafe_code, reason = "SQLite has no other way to take an extension that is linked in")]
    unsafe {
        sqlite3_auto_extension(Some(std::mem::transmute::<unsafe extern "C" fn(), Init>(
            sqlite_vec::sqlite3_vec_init,
        )));
    }
}

pub(super) fn content(session: &Session) -> Content {
    Content {
        table: "_entigen_vectors",
        create: either(
            session,
            "CREATE TABLE _entigen_vectors (entry INTEGER PRIMARY KEY, digest TEXT NOT NULL, embedding BLOB NOT NULL)",
            "CREATE EXTENSION IF NOT EXISTS vector;
             DO $$ BEGIN EXECUTE format(
                 'CREATE TABLE _entigen_vectors (entry BIGINT PRIMARY KEY, digest TEXT NOT NULL, embedding %s.vector NOT NULL)',
                 (SELECT extnamespace::regnamespace FROM pg_extension WHERE extname = 'vector')
             ); END $$",
        ),
        remove: over_list!(session, "DELETE FROM _entigen_vectors WHERE entry IN (SELECT CAST(value ->> 0 AS BIGINT) FROM", ")"),
    }
}

/// `text` with each `?` bound to the next of `values`, and each `@` replaced by pgvector's schema,
/// which need not be on the search path.
async fn statement(
    session: &Session,
    effect: Effect,
    text: &'static str,
    values: Vec<Value>,
) -> Result<Sql<'static>> {
    const SCHEMA: &str = "
        SELECT n.nspname::text FROM pg_extension e JOIN pg_namespace n ON n.oid = e.extnamespace
        WHERE e.extname = 'vector'";
    let mut schema = String::new();
    if text.contains('@') {
        let found = session.read(SCHEMA, [], &[Text]).await?.concat();
        let missing = || Error::unavailable("the extension pgvector is no longer installed");
        schema = found.first().ok_or_else(missing)?.to_string();
    }
    let mut sql = Sql::new(session.backend(), effect);
    let mut values = values.into_iter();
    for (nth, part) in text.split('@').enumerate() {
        if nth > 0 {
            sql.ident(&schema);
        }
        sql.fill(part, Vec::from_iter(values.by_ref().take(part.matches('?').count())));
    }
    Ok(sql)
}

pub(super) async fn add(session: &Session, entries: &[(i64, &Entry)]) -> Result<u64> {
    let add = either(
        session,
        "INSERT INTO _entigen_vectors SELECT value ->> 0, value ->> 1, vec_f32(value ->> 2) FROM json_each(?)",
        "INSERT INTO _entigen_vectors SELECT (value ->> 0)::int8, value ->> 1, (value ->> 2)::@.vector FROM jsonb_array_elements(?::jsonb)",
    );
    let items = entries.iter().filter_map(|(serial, entry)| {
        entry.embedding.as_ref().map(|(digest, vector)| json!([serial, digest, vector]))
    });
    let values = vec![list(items)];
    session.execute(&statement(session, Effect::Write, add, values).await?).await
}

/// By id, the digest and the vector that are held for the rows of `batch`.
pub(in crate::projection) async fn stored(
    session: &Session,
    generation: i64,
    batch: &Batch<'_>,
) -> Result<HashMap<String, (String, String)>> {
    // sqlite-vec would print a vector with six decimals, so its bytes are read instead.
    let read = either(
        session,
        "SELECT e.row_id, v.digest, hex(v.embedding) FROM _entigen_entries e JOIN _entigen_vectors v ON v.entry = e.serial
         WHERE e.generation = ? AND e.source = ? AND e.tenant_id = ? AND e.row_id IN (SELECT value FROM json_each(?))",
        "SELECT e.row_id, v.digest, v.embedding::text FROM _entigen_entries e JOIN _entigen_vectors v ON v.entry = e.serial
         WHERE e.generation = ? AND e.source = ? AND e.tenant_id = ? AND e.row_id = ANY(ARRAY(SELECT jsonb_array_elements_text(?::jsonb)))",
    );
    let ids = list(batch.entries.iter().map(|entry| json!(entry.id)));
    let rows = session
        .read(
            read,
            [generation.into(), (&batch.place.source).into(), (&batch.place.tenant).into(), ids],
            &[Text; 3],
        )
        .await?;
    let as_json = |text: String| {
        if text.starts_with('[') { text } else { as_value(&from_hex(&text)).to_string() }
    };
    Ok(rows
        .iter()
        .map(|row| (row[0].to_string(), (row[1].to_string(), as_json(row[2].to_string()))))
        .collect())
}

fn from_hex(text: &str) -> Vec<f32> {
    let bits = |digits: &[u8]| u32::from_str_radix(str::from_utf8(digits).ok()?, 16).ok();
    text.as_bytes()
        .chunks(8)
        .filter_map(bits)
        .map(|bits| f32::from_ne_bytes(bits.to_be_bytes()))
        .collect()
}

/// Vectors of another width are left from an earlier declaration.
pub(super) async fn find(
    session: &Session,
    generation: i64,
    probe: &Probe<'_>,
    vector: &[f32],
) -> Result<Vec<Row>> {
    let find = either(
        session,
        "WITH q AS MATERIALIZED (SELECT vec_f32(?) AS vector)
         SELECT e.row_id, 1 - vec_distance_cosine(v.embedding, q.vector) FROM q, _entigen_entries e JOIN _entigen_vectors v ON v.entry = e.serial
         WHERE e.generation = ? AND e.source = ? AND e.tenant_id = ? AND (? OR e.owner = ?) AND length(v.embedding) = length(q.vector)
         ORDER BY 2 DESC, 1 LIMIT ?",
        "WITH q AS MATERIALIZED (SELECT ?::@.vector AS vector)
         SELECT e.row_id, 1 - @.cosine_distance(v.embedding, q.vector) FROM q, _entigen_entries e JOIN _entigen_vectors v ON v.entry = e.serial
         WHERE e.generation = ? AND e.source = ? AND e.tenant_id = ? AND (? OR e.owner = ?) AND @.vector_dims(v.embedding) = @.vector_dims(q.vector)
         ORDER BY 2 DESC, 1 LIMIT ?",
    );
    let values =
        [vec![as_value(vector)], scope(generation, probe), vec![(probe.limit as i64).into()]]
            .concat();
    let mut sql = statement(session, Effect::Read, find, values).await?;
    sql.output = vec![Text, Float];
    session.rows(&sql).await
}
