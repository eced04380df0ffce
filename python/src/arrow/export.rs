//! An entry, or a table of entries, as a stream of Arrow arrays.
//!
//! Making an array never takes the GIL: a consumer may hold it while it waits for one on another thread.

use std::io;
use std::sync::Arc;

use arrow_array::{ArrayIterator, ArrayRef, StructArray, new_empty_array};
use arrow_schema::{ArrowError, Field, Fields};
use huffstore::Store;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use super::column::{self, Next};
use crate::call::without_panic;
use crate::errors::{Failure, Result};

/// An entry's array has about so many values and lists.
const BATCH_ITEMS: usize = 1 << 20;
/// The columns of a table share so many, but each has at least `LEAST_COLUMN_ITEMS`.
const TABLE_ITEMS: usize = 1 << 22;
const LEAST_COLUMN_ITEMS: usize = 1 << 12;

pub struct Export {
    field: Field,
    /// A stream lets go of the store when it ends, since its consumer may keep it for long.
    next: Option<Next>,
    /// A stream that has failed goes on failing, so that it cannot be taken to have ended.
    failure: Option<Failure>,
}

impl Export {
    pub fn of_entry(store: &Store, name: &str) -> Result<Self> {
        let (field, next) = column::open(store, name, BATCH_ITEMS)?;
        Ok(Self::new(field, next))
    }

    /// The entries must be of one length.
    pub fn of_table(store: &Store, names: &[String]) -> Result<Self> {
        let share = TABLE_ITEMS / names.len().next_power_of_two();
        let items = share.clamp(LEAST_COLUMN_ITEMS, BATCH_ITEMS);
        let (mut fields, mut columns) = (Vec::new(), Vec::new());
        for name in names {
            let (field, next) = column::open(store, name, items)?;
            columns.push((new_empty_array(field.data_type()), next));
            fields.push(field);
        }
        let fields = Fields::from(fields);
        let field = Field::new_struct("", fields.clone(), false);
        Ok(Self::new(
            field,
            Box::new(move || next_rows(&fields, &mut columns)),
        ))
    }

    fn new(field: Field, next: Next) -> Self {
        Self {
            field,
            next: Some(next),
            failure: None,
        }
    }

    pub fn into_capsule(self, py: Python<'_>) -> PyResult<Bound<'_, PyCapsule>> {
        let field = Arc::new(self.field.clone());
        let reader = Box::new(ArrayIterator::new(self, field));
        Ok(pyo3_arrow::ffi::to_stream_pycapsule(py, reader, None)?)
    }
}

impl Iterator for Export {
    type Item = std::result::Result<ArrayRef, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        huffstore::reinstall_sigbus_handler();
        let outcome = match self.failure.take() {
            Some(failure) => Err(failure),
            None => without_panic(self.next.as_mut()?),
        };
        if !matches!(outcome, Ok(Some(_))) {
            self.next = None;
        }
        let to_arrow = |failure: Failure| {
            // The message becomes a C string, and a zero in that would abort the process.
            let message = failure.to_string().replace('\0', " ");
            match self.failure.insert(failure) {
                Failure::OutOfMemory => ArrowError::MemoryError(message),
                _ => io::Error::other(message).into(),
            }
        };
        outcome.map_err(to_arrow).transpose()
    }
}

/// As many rows as all columns have at hand. Each column has the rest of its last array, since
/// arrays of lists end at different rows.
fn next_rows(fields: &Fields, columns: &mut [(ArrayRef, Next)]) -> Result<Option<ArrayRef>> {
    for (rest, next) in columns.iter_mut().filter(|(rest, _)| rest.is_empty()) {
        let Some(array) = next()? else {
            return Ok(None);
        };
        *rest = array;
    }
    let Some(rows) = columns.iter().map(|(rest, _)| rest.len()).min() else {
        return Ok(None);
    };
    let arrays = columns.iter_mut().map(|(rest, _)| {
        let array = rest.slice(0, rows);
        *rest = rest.slice(rows, rest.len() - rows);
        array
    });
    Ok(Some(Arc::new(StructArray::try_new(
        fields.clone(),
        arrays.collect(),
        None,
    )?)))
}
