//! An entry as a stream of Arrow arrays.
//!
//! The Arrow crates export only streams of tables, so the callbacks of the C stream interface are
//! ours. They never take the GIL: a consumer may hold it while it waits for them on another thread.
#![allow(unsafe_code)]

use std::ffi::{CString, c_char, c_int};
use std::sync::Arc;

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema};
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{ArrayRef, ArrowPrimitiveType, LargeListArray, PrimitiveArray};
use arrow_buffer::OffsetBuffer;
use arrow_schema::{DataType, Field};
use huffstore::Sequence;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use super::STREAM_CAPSULE;
use crate::call::{Signals, without_panic};
use crate::csr::Scanner;
use crate::errors::{Failure, Result};
use crate::value::Value;

/// An array has about so many values and lists.
const BATCH_ITEMS: usize = 1 << 20;

/// The interface reports errors by their `errno`. These two are the same on every system.
const EIO: c_int = 5;
const ENOMEM: c_int = 12;

pub struct Export {
    field: Field,
    next: Box<dyn FnMut() -> Result<Option<ArrayRef>> + Send>,
    /// A stream that has failed goes on failing, so that it cannot be taken to have ended.
    failure: Option<(c_int, CString)>,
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
        // SAFETY: the callbacks keep to the interface, and take the private data for the box that it is.
        let stream = unsafe {
            FFI_ArrowArrayStream::new_unchecked(
                Some(get_schema),
                Some(get_next),
                Some(get_last_error),
                Some(release),
                Box::into_raw(Box::new(self)).cast(),
            )
        };
        // Dropping the capsule releases the stream, unless a consumer has moved it out.
        PyCapsule::new_with_value(py, stream, STREAM_CAPSULE)
    }

    /// Answers a callback: writes what `make` gives to `out`, and returns 0 or an error's number.
    ///
    /// # Safety
    ///
    /// `out` must be valid for writing.
    unsafe fn answer<R>(
        &mut self,
        out: *mut R,
        make: impl FnOnce(&mut Self) -> Result<R>,
    ) -> c_int {
        huffstore::reinstall_sigbus_handler();
        if self.failure.is_none() {
            match without_panic(|| make(self)) {
                // SAFETY: as the caller promises. What is there may be uninitialized, and is not dropped.
                Ok(made) => unsafe { out.write(made) },
                Err(failure) => {
                    let is_memory = matches!(failure, Failure::OutOfMemory);
                    let message = CString::new(failure.message()).unwrap_or_default();
                    self.failure = Some((if is_memory { ENOMEM } else { EIO }, message));
                }
            }
        }
        self.failure.as_ref().map_or(0, |(number, _)| *number)
    }
}

fn integers<T: Value>(values: Vec<T>) -> ArrayRef {
    Arc::new(PrimitiveArray::<T::Arrow>::new(values.into(), None))
}

/// # Safety
///
/// `stream` must come from [`Export::into_capsule`], and be neither released nor in another call. The
/// interface demands that of whoever calls a callback, and that an `out` is valid for writing.
unsafe fn export_of<'a>(stream: *mut FFI_ArrowArrayStream) -> &'a mut Export {
    // SAFETY: the private data of such a stream is an `Export` that nothing else refers to.
    unsafe { &mut *(*stream).private_data().cast() }
}

unsafe extern "C" fn get_schema(
    stream: *mut FFI_ArrowArrayStream,
    out: *mut FFI_ArrowSchema,
) -> c_int {
    let schema = |export: &mut Export| {
        Ok(FFI_ArrowSchema::try_from(&export.field).expect("integers and lists have a C format"))
    };
    // SAFETY: see `export_of`.
    unsafe { export_of(stream).answer(out, schema) }
}

unsafe extern "C" fn get_next(
    stream: *mut FFI_ArrowArrayStream,
    out: *mut FFI_ArrowArray,
) -> c_int {
    let next = |export: &mut Export| {
        Ok(match (export.next)()? {
            Some(array) => FFI_ArrowArray::new(&array.to_data()),
            None => FFI_ArrowArray::empty(),
        })
    };
    // SAFETY: see `export_of`.
    unsafe { export_of(stream).answer(out, next) }
}

unsafe extern "C" fn get_last_error(stream: *mut FFI_ArrowArrayStream) -> *const c_char {
    // SAFETY: see `export_of`.
    let failure = unsafe { &export_of(stream).failure };
    (failure.as_ref()).map_or(std::ptr::null(), |(_, message)| message.as_ptr())
}

unsafe extern "C" fn release(stream: *mut FFI_ArrowArrayStream) {
    // SAFETY: see `export_of`. Clearing this callback marks the stream as released, so the box is freed once.
    unsafe {
        drop(Box::from_raw((*stream).private_data().cast::<Export>()));
        (*stream).set_release(None);
    }
}
