use std::sync::Arc;

use crate::api::target::Target;
use crate::engine::{Session, Sink, View};
use crate::filter::Found;
use crate::{Error, Json, Result, Value};

/// A row as a map from declared names to JSON. Decimals, timestamps and dates are strings, and a
/// loaded relation sits under its own name.
pub type Record = serde_json::Map<String, Json>;

/// Reads a [`Record`] into a struct of your own. It is there for every type that deserializes.
pub trait FromRecord: Sized {
    /// Keys are the declared names. Those that the struct lacks are passed over, as serde does.
    fn from_record(record: Record) -> Result<Self>;
}

impl<T: serde::de::DeserializeOwned> FromRecord for T {
    fn from_record(record: Record) -> Result<Self> {
        T::deserialize(record).map_err(|cause| {
            Error::InvalidQuery(format!(
                "the row does not fit `{}`: {cause}",
                std::any::type_name::<T>()
            ))
        })
    }
}

/// Turns rows into records, and collects them when used as a sink.
pub(crate) struct Recorder {
    session: Arc<Session>,
    entity: usize,
    view: View,
    pub records: Vec<Record>,
}

impl Recorder {
    pub fn new(target: &Target) -> Result<Self> {
        let table = target.table()?;
        Ok(Self {
            session: target.session.clone(),
            entity: table.position,
            view: table.view,
            records: Vec::new(),
        })
    }

    pub fn of_row(&self, row: &mut [Value]) -> Record {
        self.columns(self.entity, row)
    }

    pub fn of_found(&self, found: Found<'_>) -> Result<Record> {
        self.with_relations(self.entity, found)
    }

    fn columns(&self, entity: usize, row: &mut [Value]) -> Record {
        let columns = self.session.catalog().schema.entities[entity].columns.iter().zip(row);
        // Collecting would sort them in a vector of its own first.
        let mut record = Record::new();
        for (column, value) in
            columns.filter(|(column, _)| self.view == View::Full || !column.hidden)
        {
            record.insert(column.name.clone(), std::mem::take(value).into_json());
        }
        record
    }

    fn with_relations(&self, entity: usize, found: Found<'_>) -> Result<Record> {
        let mut record = self.columns(entity, found.row);
        for (nth, related) in found.related.iter().enumerate() {
            let relation =
                &self.session.catalog().schema.entities[entity].relations[related.relation];
            let mut rows: Vec<Json> = Vec::new();
            found.each_related(nth, &mut |row| {
                self.with_relations(relation.target, row).map(|record| rows.push(record.into()))
            })?;
            let value =
                if relation.is_many() { rows.into() } else { rows.pop().unwrap_or_default() };
            record.insert(relation.name.clone(), value);
        }
        Ok(record)
    }
}

impl Sink for Recorder {
    fn push(&mut self, found: Found<'_>) -> Result<()> {
        let record = self.of_found(found)?;
        self.records.push(record);
        Ok(())
    }
}
