//! What `_shards.py` needs to pack one entry in many processes.

use std::path::PathBuf;

use huffstore::{ValueType, with_type};
use pyo3::prelude::*;

use crate::arrays::Input;
use crate::call::{detached, holding_gil};

#[pyfunction]
pub fn is_text(values: &Bound<'_, PyAny>, value_type: &str) -> PyResult<bool> {
    let py = values.py();
    let value_type: ValueType = holding_gil(py, || Ok(value_type.parse()?))?;
    with_type!(value_type.integer_type(), T => {
        let input = Input::<T>::new(values)?;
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
