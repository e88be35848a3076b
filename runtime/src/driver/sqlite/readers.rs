//! Connections of rusqlite's, for reads of many rows.
//!
//! sqlx copies each value with SQLite's allocator on one thread and frees it on another, both under
//! one global lock, and wakes the caller for each row. That is most of the time of a long read.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use entigen_schema::Storage;
use rusqlite::types::{ToSqlOutput, ValueRef};
use rusqlite::{Connection, OpenFlags};
use sqlx::error::BoxDynError;
use tokio::sync::{Semaphore, mpsc};

use super::codec::{self, Stored};
use crate::driver::{RowSink, parse_text, unreadable};
use crate::sql::Sql;
use crate::{Error, Result, Value};

/// A chunk ends at whichever of these it reaches first.
const CHUNK_ROWS: usize = 256;
const CHUNK_BYTES: usize = 1 << 20;
/// A read waits no longer than this behind slow ones.
const PATIENCE: Duration = Duration::from_millis(20);
/// As many as sqlx keeps.
const PREPARED_STATEMENTS: usize = 100;

pub(super) struct Readers {
    path: PathBuf,
    timeout: Duration,
    turns: Arc<Semaphore>,
    idle: Mutex<Vec<Connection>>,
}

struct Job {
    text: String,
    params: Vec<Stored<'static>>,
    output: Vec<Storage>,
}

/// The values of whole rows, one row after another. JSON is still text, since parsed it can take a
/// hundred times the memory.
struct Chunk {
    values: Vec<Value>,
    is_last: bool,
}

type Sender = mpsc::Sender<Result<Chunk, BoxDynError>>;

impl Readers {
    /// More than there are cores would only add page caches.
    pub fn new(path: PathBuf, at_most: u32, timeout: Duration) -> Arc<Self> {
        let count =
            at_most.min(std::thread::available_parallelism().map_or(1, |cores| cores.get() as u32));
        let turns = Semaphore::new(count as usize).into();
        Arc::new(Self { path, timeout, turns, idle: Mutex::default() })
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Connection>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns the number of rows, or `None` if the statement is for sqlx to run: no reader came free,
    /// or it failed before it gave a row, and errors are to come in sqlx's form.
    pub async fn run(
        self: &Arc<Self>,
        sql: &Sql<'_>,
        sink: &mut RowSink<'_>,
    ) -> Result<Option<u64>> {
        let Ok(Ok(turn)) = tokio::time::timeout(PATIENCE, self.turns.clone().acquire_owned()).await
        else {
            return Ok(None);
        };
        let params = sql.params.iter().map(|param| Ok(codec::stored(param)?.into_owned()));
        let job = Job {
            text: sql.text.clone(),
            params: params.collect::<Result<_>>()?,
            output: sql.output.clone(),
        };
        let (readers, (sender, mut chunks)) = (self.clone(), mpsc::channel(2));
        tokio::task::spawn_blocking(move || {
            let last = readers.read(&job, &sender);
            drop(turn);
            let _ = sender.blocking_send(last.map(|values| Chunk { values, is_last: true }));
        });
        let mut count = 0;
        loop {
            let Chunk { mut values, is_last } =
                match chunks.recv().await.ok_or(sqlx::Error::WorkerCrashed)? {
                    Ok(chunk) => chunk,
                    Err(_) if count == 0 => return Ok(None),
                    Err(cause) => {
                        return Err(cause.downcast().map_or_else(Error::other, |own| *own));
                    }
                };
            for row in values.chunks_mut(sql.output.len()) {
                parse_json(row, &sql.output)?;
                sink(row)?;
                row.fill(Value::Null);
                count += 1;
            }
            if is_last {
                return Ok(Some(count));
            }
        }
    }

    fn open(&self) -> rusqlite::Result<Connection> {
        let connection = Connection::open_with_flags(
            &self.path,
            OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX,
        )?;
        super::functions::register(&connection)?;
        connection.set_prepared_statement_cache_capacity(PREPARED_STATEMENTS);
        connection.busy_timeout(self.timeout).map(|()| connection)
    }

    /// Sends each full chunk, and returns the rest.
    fn read(&self, job: &Job, sender: &Sender) -> Result<Vec<Value>, BoxDynError> {
        let kept = self.idle().pop();
        let connection = kept.map_or_else(|| self.open(), Ok)?;
        let rest = read(&connection, job, sender);
        self.idle().extend(Some(connection).filter(|_| !self.turns.is_closed()));
        rest
    }

    pub fn close(&self) {
        self.turns.close();
        self.idle().clear();
    }
}

fn read(connection: &Connection, job: &Job, sender: &Sender) -> Result<Vec<Value>, BoxDynError> {
    let mut statement = connection.prepare_cached(&job.text)?;
    let mut rows = statement.query(rusqlite::params_from_iter(job.params.iter().map(bound)))?;
    let full = CHUNK_ROWS * job.output.len();
    let mut values = Vec::new();
    let mut bytes = 0;
    while let Some(row) = rows.next()? {
        for (position, storage) in job.output.iter().enumerate() {
            let value = cell(row.get_ref(position)?, *storage)
                .map_err(|cause| unreadable(position, cause))?;
            bytes += value.as_str().map_or(0, str::len);
            values.push(value);
        }
        if values.len() == full || bytes >= CHUNK_BYTES {
            bytes = 0;
            let values = std::mem::replace(&mut values, Vec::with_capacity(full));
            sender
                .blocking_send(Ok(Chunk { values, is_last: false }))
                .map_err(|_| "the caller has gone")?;
        }
    }
    Ok(values)
}

fn bound<'a>(param: &'a Stored<'_>) -> ToSqlOutput<'a> {
    ToSqlOutput::Borrowed(match param {
        Stored::Null => ValueRef::Null,
        Stored::Int(int) => ValueRef::Integer(*int),
        Stored::Float(float) => ValueRef::Real(*float),
        Stored::Text(text) => ValueRef::Text(text.as_bytes()),
    })
}

fn cell(raw: ValueRef<'_>, storage: Storage) -> Result<Value, BoxDynError> {
    let stored = match raw {
        ValueRef::Null => Stored::Null,
        ValueRef::Integer(int) => Stored::Int(int),
        ValueRef::Real(float) => Stored::Float(float),
        ValueRef::Text(bytes) | ValueRef::Blob(bytes) => {
            Stored::Text(str::from_utf8(bytes)?.into())
        }
    };
    stored.read_as(if storage == Storage::Json { Storage::Text } else { storage })
}

fn parse_json(row: &mut [Value], output: &[Storage]) -> Result<()> {
    for (position, (value, storage)) in row.iter_mut().zip(output).enumerate() {
        if let (Value::Text(text), Storage::Json) = (&*value, storage) {
            *value =
                parse_text(Storage::Json, text).map_err(|cause| unreadable(position, cause))?;
        }
    }
    Ok(())
}
