//! JSON for generated structs, driven by their descriptors.
//!
//! Keys are the declared names; the camel-case spelling is read too. Hidden fields are never
//! written or read, and input never sets a read-only one.

use entigen_schema::{self as schema, Storage};
use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serializer, de, ser};

use super::fields::{Writable, to_draft};
use super::{Descriptor, Draft, Fields, Part, Reader};
use crate::decl::FieldType;
use crate::{Entity, Error, Json, Result, ValidationErrors, Value};

pub(crate) type Map = serde_json::Map<String, Json>;

/// The cells that `map` gives, for the columns that `allows`. Other keys are dropped.
pub(crate) fn draft(entity: &schema::Entity, map: Map, allows: impl Fn(usize) -> bool) -> Draft {
    let mut draft = vec![None; entity.columns.len()];
    for (key, json) in map {
        if let Some(position) = entity.position_by_any_spelling(&key).filter(|at| allows(*at)) {
            draft[position] = Some(entity.columns[position].value_from_json(json));
        }
    }
    draft
}

/// Serializes one of an entity's structs.
pub fn serialize<T: Fields, S: Serializer>(
    descriptor: &Descriptor,
    part: Part,
    fields: &T,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    write_map(entries(descriptor, part, fields), serializer)
}

fn write_map<S: Serializer>(
    entries: Result<Vec<(&str, Value)>>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let entries = entries.map_err(ser::Error::custom)?;
    let mut map = serializer.serialize_map(Some(entries.len()))?;
    for (key, value) in &entries {
        map.serialize_entry(key, value)?;
    }
    map.end()
}

pub(crate) fn entries<'a>(
    descriptor: &'a Descriptor,
    part: Part,
    fields: &dyn Writable,
) -> Result<Vec<(&'a str, Value)>> {
    let columns = &descriptor.entity()?.columns;
    let mut draft = to_draft(descriptor, part, fields)?;
    let entry = |&position: &usize| {
        let column = Some(&columns[position]).filter(|column| !column.hidden)?;
        let absent = (part == Part::Model).then_some(Value::Null);
        Some((column.name.as_str(), draft[position].take().or(absent)?))
    };
    Ok(descriptor.positions(part)?.iter().filter_map(entry).collect())
}

/// Deserializes one of an entity's structs.
pub fn deserialize<'de, T: Fields, D: Deserializer<'de>>(
    descriptor: &Descriptor,
    part: Part,
    deserializer: D,
) -> Result<T, D::Error> {
    read(descriptor, part, Map::deserialize(deserializer)?).map_err(de::Error::custom)
}

pub(crate) fn read<T: Fields>(descriptor: &Descriptor, part: Part, map: Map) -> Result<T> {
    let mut fields = None;
    read_map(descriptor, part, map, &mut |reader| fields = Some(T::read(reader)))?;
    fields.ok_or_else(|| Error::other("nothing was read"))
}

/// Reads a whole row that entigen itself wrote, hidden fields included.
pub(crate) fn read_stored<E: Entity>(map: &Map) -> Result<E> {
    super::decode(&mut stored_row(E::descriptor().entity()?, map)?)
}

/// A column that has been added since then has the default that it gave the stored rows.
pub(crate) fn stored_row(entity: &schema::Entity, map: &Map) -> Result<super::Row> {
    let cell = |column: &schema::Column| {
        if let (None, Some(schema::DefaultValue::Literal(value))) =
            (map.get(&column.name), &column.default)
        {
            return Ok(value.clone());
        }
        coerce(
            column,
            Part::Model,
            column.value_from_json(map.get(&column.name).cloned().unwrap_or_default()),
        )
        .map_err(|reason| Error::Decode {
            entity: entity.name.clone(),
            field: column.name.clone(),
            reason,
        })
    };
    entity.columns.iter().map(cell).collect()
}

fn read_map(
    descriptor: &Descriptor,
    part: Part,
    map: Map,
    read: &mut dyn FnMut(&mut Reader<'_>),
) -> Result<()> {
    let (entity, positions) = (descriptor.entity()?, descriptor.positions(part)?);
    let mut draft = draft(entity, map, |position| {
        let column = &entity.columns[position];
        positions.contains(&position)
            && !column.hidden
            && (part == Part::Model || !column.read_only)
    });

    let mut errors = ValidationErrors::default();
    for (column, cell) in entity.columns.iter().zip(&mut draft) {
        match cell.take().map(|value| coerce(column, part, value)) {
            Some(Err(rule)) => errors.push(None, &column.name, rule),
            coerced => *cell = coerced.and_then(Result::ok),
        }
    }
    let given: Vec<bool> = draft.iter().map(Option::is_some).collect();
    let mut reader = Reader::of_draft(&mut draft, positions);
    read(&mut reader);
    for position in reader.into_misfits() {
        let column = &entity.columns[position];
        let is_left_out = column.hidden && part == Part::Model;
        if !is_left_out && errors.get(&column.name).is_none() {
            let rule = if given[position] { "has the wrong type" } else { "is required" };
            errors.push(None, &column.name, rule);
        }
    }
    errors.into_result()
}

fn coerce(column: &schema::Column, part: Part, value: Value) -> Result<Value, String> {
    let is_stored = part == Part::Model;
    match value {
        Value::Null if !column.nullable => Err("is required".to_owned()),
        // The kind of a relation's key is not known here; the Rust type settles it.
        Value::Int(_) if column.kind == FieldType::Relation => Ok(value),
        // A stored row is taken as it is, even where no write could set such a value.
        Value::Json(_) if is_stored && column.storage == Storage::Json => Ok(value),
        Value::Text(_)
            if is_stored && matches!(column.kind, FieldType::String | FieldType::Text) =>
        {
            Ok(value)
        }
        Value::Text(text) if is_stored && column.storage == Storage::Float => {
            text.parse().map(Value::Float).or_else(|_| column.coerce(text.into()))
        }
        value => column.coerce(value),
    }
}
