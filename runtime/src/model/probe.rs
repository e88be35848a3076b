//! Keeps one mistake in a derived struct to one error.
//!
//! A derive takes any type that it does not know for an enum, and names that type once in a place
//! that fails to compile if it is not. Reading and writing the field would each fail again, in
//! three structs. Through a probe they compile either way: its inherent methods apply where the
//! type fits, and the trait's where it does not.

use std::marker::PhantomData;

use super::fields::Slot;
use super::{Reader, Writer};
use crate::v1::private::never;

/// Stands for the type of one field.
pub struct Probe<T>(PhantomData<T>);

impl<T> Probe<T> {
    /// For the field that a closure picks.
    pub fn of<S>(_: fn(&S) -> &T) -> Self {
        Self(PhantomData)
    }

    /// For a field at hand.
    pub fn like(_: &T) -> Self {
        Self(PhantomData)
    }
}

impl<T: Slot> Probe<T> {
    /// As [`Reader::take`].
    pub fn take(self, reader: &mut Reader<'_>) -> T {
        reader.take()
    }

    /// As [`Writer::put`].
    pub fn put(self, writer: &mut Writer<'_>, field: &T) {
        writer.put(field);
    }
}

/// The methods for a type that does not fit.
pub trait Unfit<T>: Sized {
    /// Never runs.
    fn take(self, _: &mut Reader<'_>) -> T {
        never()
    }

    /// Never runs.
    fn put(self, _: &mut Writer<'_>, _: &T) {}
}

impl<T> Unfit<T> for Probe<T> {}
