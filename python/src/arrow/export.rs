//! An entry as a stream of Arrow arrays.
//!
//! Making an array never takes the GIL: a consumer may hold it while it waits for one on another thread.

use std::io;
use std::sync::Arc;

use arrow_array::{ArrayIterator, ArrayRef, ArrowPrimitiveType, LargeListArray, PrimitiveArray};
use arrow_buffer::OffsetBuffer;
use arrow_schema::{ArrowError, DataType, Field};
use huffstore::Sequence;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::call::{Signals, without_panic};
use crate::csr::Scanner;
use crate::errors::{Failure, Result};
use crate::value::Value;

/// An array has about so many values and lists.
const BATCH_ITEMS: usize = 1 << 20;

pub struct Export {
    field: Field,
    next: Box<dyn FnMut() -> Result<Option<ArrayRef>> + Send>,
    /// A stream that has failed goes on failing, so that it cannot be taken to have ended.
    failure: Option<Failure>,
}

impl Export {
    pub fn of_sequence<T: Value>(name: &str, sequence: Sequence<T>) -> Self {
        let mut position = 0;
        Self::new(name, T::Arrow::DATA_TYPE, move || {
            let len = (sequence.len() - position).min(BATCH_ITEMS as u64);
            let mut values = vec![T::default(); len as usize];
            sequence.read_into(position, &mut values)?;
            position += len;
            Ok((len > 0).then(|| integers(values)))
        })
    }

    pub fn of_lists<T: Value>(name: &str, mut scanner: Scanner<T>) -> Self {
        // A list's type says whether its items may be null, and every library's plain one allows it.
        let item = Arc::new(Field::new_list_field(T::Arrow::DATA_TYPE, true));
        Self::new(name, DataType::LargeList(item.clone()), move || {
            let batch = scanner.next_batch(BATCH_ITEMS, &Signals::ignored())?;
            Ok(batch.map(|csr| {
                let offsets = OffsetBuffer::new(csr.offsets.into());
                Arc::new(LargeListArray::new(
                    item.clone(),
                    offsets,
                    integers(csr.values),
                    None,
                )) as _
            }))
        })
    }

    fn new(
        name: &str,
        data_type: DataType,
        next: impl FnMut() -> Result<Option<ArrayRef>> + Send + 'static,
    ) -> Self {
        Self {
            field: Field::new(name, data_type, false),
            next: Box::new(next),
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
        let outcome = self
            .failure
            .take()
            .map_or_else(|| without_panic(&mut self.next), Err);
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

fn integers<T: Value>(values: Vec<T>) -> ArrayRef {
    Arc::new(PrimitiveArray::<T::Arrow>::new(values.into(), None))
}
