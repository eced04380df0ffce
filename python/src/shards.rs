//! What `_shards.py` needs to pack one entry in many processes.

use std::path::PathBuf;

use huffstore::with_type;
use numpy::{PyUntypedArray, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::arrays::Input;
use crate::call::detached;
use crate::value::type_of;

#[pyfunction]
pub fn is_text(values: &Bound<'_, PyUntypedArray>) -> PyResult<bool> {
    with_type!(type_of(&values.dtype())?, T => {
        let (py, input) = (values.py(), Input::<T>::new(values)?);
        let values = input.as_slice()?;
        detached(py, |_| Ok(huffstore::is_text(values)))
    })
}

#[pyfunction]
pub fn create_placeholder(py: Python<'_>, path: PathBuf, model: PathBuf) -> PyResult<()> {
    detached(py, |_| {
        Ok(huffstore::os::create_placeholder(&path, &model)?)
    })
}
