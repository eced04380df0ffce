//! URLs, and the objects below one.

use std::path::PathBuf;

use huffstore::binding;
use pyo3::prelude::*;

use crate::call::detached;
use crate::options::WriterOptions;

#[pyfunction]
pub fn is_url(place: PathBuf) -> bool {
    binding::is_url(&place)
}

#[pyfunction]
pub fn without_secrets(text: &str) -> String {
    binding::without_secrets(text)
}

#[pyfunction]
pub fn credentials(
    py: Python<'_>,
    url: &str,
    options: &WriterOptions,
) -> PyResult<Vec<(String, String)>> {
    detached(py, |_| Ok(binding::credentials(url, &options.0)?))
}

#[pyfunction]
pub fn list_folder(py: Python<'_>, url: &str, options: &WriterOptions) -> PyResult<Vec<String>> {
    detached(py, |_| Ok(binding::list_folder(url, &options.0)?))
}

#[pyfunction]
pub fn delete_folder(py: Python<'_>, url: &str, options: &WriterOptions) -> PyResult<()> {
    detached(py, |_| Ok(binding::delete_folder(url, &options.0)?))
}
