//! Borrowing NumPy's arrays as slices, and giving vectors to NumPy.

use numpy::prelude::*;
use numpy::{Element, PyArray1, PyArrayDyn, PyReadonlyArrayDyn};
use pyo3::exceptions::{PyIndexError, PyValueError};
use pyo3::prelude::*;

use crate::call::{Signals, detached};
use crate::errors::Result;

/// An array of any shape whose values lie in a row.
pub struct Input<'py, T: Element>(PyReadonlyArrayDyn<'py, T>);

impl<'py, T: Element> Input<'py, T> {
    pub fn new(array: &Bound<'py, PyAny>) -> PyResult<Self> {
        let borrowed = in_c_order(array)?.try_readonly();
        Ok(Self(borrowed.map_err(|_| in_use())?))
    }

    pub fn as_slice(&self) -> PyResult<&[T]> {
        Ok(self.0.as_slice()?)
    }
}

/// Calls `fill` with the values of the array `out`, and without the GIL.
pub fn filling<T: Element>(
    out: &Bound<'_, PyAny>,
    fill: impl FnOnce(&mut [T], &Signals) -> Result<()> + Send,
) -> PyResult<()> {
    let mut output = in_c_order(out)?.try_readwrite().map_err(|_| in_use())?;
    let values = output.as_slice_mut()?;
    detached(out.py(), |signals| fill(values, signals))
}

/// The `numpy` crate would also make a slice of an array in Fortran's order.
fn in_c_order<'a, 'py, T: Element>(
    array: &'a Bound<'py, PyAny>,
) -> PyResult<&'a Bound<'py, PyArrayDyn<T>>> {
    let array = array.cast::<PyArrayDyn<T>>()?;
    match array.is_c_contiguous() {
        true => Ok(array),
        false => Err(PyValueError::new_err("the array must be C-contiguous")),
    }
}

fn in_use() -> PyErr {
    PyValueError::new_err("an array that is being filled cannot be used for anything else")
}

/// The array takes over the vector's memory.
pub fn into_array<T: Element>(py: Python<'_>, mut values: Vec<T>) -> Bound<'_, PyAny> {
    values.shrink_to_fit();
    PyArray1::from_vec(py, values).into_any()
}

/// The item among `len` that `index` names. A negative one counts from the end.
pub fn resolve(index: i64, len: u64) -> Result<u64> {
    let item = u64::try_from(index).ok().or(len.checked_add_signed(index));
    item.filter(|&item| item < len).ok_or_else(|| {
        PyIndexError::new_err(format!("index {index} is out of bounds for length {len}")).into()
    })
}

pub fn resolve_all(indices: &[i64], len: u64) -> Result<Vec<u64>> {
    let mut items = Vec::new();
    items.try_reserve_exact(indices.len())?;
    for &index in indices {
        items.push(resolve(index, len)?);
    }
    Ok(items)
}
