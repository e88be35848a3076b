//! Moves values between a generated struct and a row, by position.

use super::descriptor::{Descriptor, Part};
use super::{Change, Entity, FieldValue};
use crate::{Error, Result, Value};

/// A stored row: one value for each column of its entity.
pub(crate) type Row = Vec<Value>;

/// Values to write: one cell for each column of the entity, `None` where nothing was given.
pub(crate) type Draft = Vec<Option<Value>>;

/// A model, `New…` or `…Patch` struct.
pub trait Fields: Sized + Send + Sync + 'static {
    /// The column of each field, in order.
    const COLUMNS: &'static [&'static str];

    /// Takes each field from `reader`.
    fn read(reader: &mut Reader<'_>) -> Self;

    /// Gives each field to `writer`.
    fn write(&self, writer: &mut Writer<'_>);
}

/// The type of a struct's field: a value, or a wrapper that can also be absent or null.
pub trait Slot: Sized {
    fn from_cell(cell: Option<Value>) -> Option<Self>;
    fn to_cell(&self) -> Option<Value>;
    fn placeholder() -> Self;
}

impl<T: FieldValue> Slot for T {
    #[inline]
    fn from_cell(cell: Option<Value>) -> Option<Self> {
        T::from_value(cell?)
    }

    fn to_cell(&self) -> Option<Value> {
        Some(self.to_value())
    }

    fn placeholder() -> Self {
        T::placeholder()
    }
}

impl<T: FieldValue> Slot for Option<T> {
    #[inline]
    fn from_cell(cell: Option<Value>) -> Option<Self> {
        match cell {
            None | Some(Value::Null) => Some(None),
            Some(value) => T::from_value(value).map(Some),
        }
    }

    fn to_cell(&self) -> Option<Value> {
        self.as_ref().map(T::to_value)
    }

    fn placeholder() -> Self {
        None
    }
}

impl<T: FieldValue> Slot for Change<T> {
    fn from_cell(cell: Option<Value>) -> Option<Self> {
        match cell {
            None => Some(Self::Keep),
            Some(Value::Null) => Some(Self::Clear),
            Some(value) => T::from_value(value).map(Self::Set),
        }
    }

    fn to_cell(&self) -> Option<Value> {
        match self {
            Self::Keep => None,
            Self::Clear => Some(Value::Null),
            Self::Set(value) => Some(value.to_value()),
        }
    }

    fn placeholder() -> Self {
        Self::Keep
    }
}

enum Cells<'a> {
    Row(&'a mut [Value]),
    Draft(&'a mut [Option<Value>]),
}

/// Hands out one field after another.
pub struct Reader<'a> {
    cells: Cells<'a>,
    positions: std::slice::Iter<'a, usize>,
    position: usize,
    /// The columns whose values did not fit.
    misfits: Vec<usize>,
}

impl<'a> Reader<'a> {
    fn new(cells: Cells<'a>, positions: &'a [usize]) -> Self {
        Self { cells, positions: positions.iter(), position: 0, misfits: Vec::new() }
    }

    pub(super) fn of_draft(draft: &'a mut [Option<Value>], positions: &'a [usize]) -> Self {
        Self::new(Cells::Draft(draft), positions)
    }

    /// The next field.
    #[inline]
    pub fn take<T: Slot>(&mut self) -> T {
        match T::from_cell(self.next_cell()) {
            Some(value) => value,
            None => {
                self.misfits.push(self.position);
                T::placeholder()
            }
        }
    }

    #[inline]
    fn next_cell(&mut self) -> Option<Value> {
        self.position = *self.positions.next()?;
        match &mut self.cells {
            Cells::Row(row) => Some(std::mem::take(&mut row[self.position])),
            Cells::Draft(draft) => draft[self.position].take(),
        }
    }

    pub(super) fn into_misfits(self) -> Vec<usize> {
        self.misfits
    }

    fn finish(self, descriptor: &Descriptor) -> Result<()> {
        let Some(&position) = self.misfits.first() else {
            return Ok(());
        };
        let entity = descriptor.entity()?;
        let column = &entity.columns[position];
        let reason = match column.values.as_slice() {
            [] => "it is null, or not of the Rust field's type".to_owned(),
            values => format!("it is not one of [{}]", values.join(" ")),
        };
        Err(Error::Decode { entity: entity.name.clone(), field: column.name.clone(), reason })
    }
}

/// Takes one field after another.
pub struct Writer<'a> {
    draft: &'a mut Draft,
    positions: std::slice::Iter<'a, usize>,
}

impl Writer<'_> {
    /// Stores the next field.
    pub fn put<T: Slot>(&mut self, field: &T) {
        self.put_cell(field.to_cell());
    }

    fn put_cell(&mut self, cell: Option<Value>) {
        if let Some(&position) = self.positions.next() {
            self.draft[position] = cell;
        }
    }
}

/// Moves a stored row into its model.
pub(crate) fn decode<E: Entity>(row: &mut [Value]) -> Result<E> {
    read(E::descriptor(), Part::Model, Cells::Row(row))
}

/// Moves the cells of `part` out of `draft` and into its struct.
pub(crate) fn from_draft<T: Fields>(
    descriptor: &Descriptor,
    part: Part,
    draft: &mut Draft,
) -> Result<T> {
    read(descriptor, part, Cells::Draft(draft))
}

fn read<T: Fields>(descriptor: &Descriptor, part: Part, cells: Cells<'_>) -> Result<T> {
    let mut reader = Reader::new(cells, descriptor.positions(part)?);
    let fields = T::read(&mut reader);
    reader.finish(descriptor).map(|()| fields)
}

/// [`Fields::write`] as a trait object, so that its callers need not be generic.
pub(crate) trait Writable: Sync {
    fn write_to(&self, writer: &mut Writer<'_>);
}

impl<T: Fields> Writable for T {
    fn write_to(&self, writer: &mut Writer<'_>) {
        self.write(writer);
    }
}

/// A draft that holds `fields` and nothing else.
pub(crate) fn to_draft(
    descriptor: &Descriptor,
    part: Part,
    fields: &dyn Writable,
) -> Result<Draft> {
    let mut draft = vec![None; descriptor.entity()?.columns.len()];
    overlay(descriptor, part, fields, &mut draft)?;
    Ok(draft)
}

/// Writes `fields` over their cells of `draft`.
pub(crate) fn overlay(
    descriptor: &Descriptor,
    part: Part,
    fields: &dyn Writable,
    draft: &mut Draft,
) -> Result<()> {
    let positions = descriptor.positions(part)?.iter();
    fields.write_to(&mut Writer { draft, positions });
    Ok(())
}
