//! URLs, and the objects below one.

use std::path::PathBuf;

use huffstore::os;
use pyo3::prelude::*;

use crate::call::detached;
use crate::options::WriterOptions;

#[pyfunction]
pub fn is_url(place: PathBuf) -> bool {
    os::as_url(&place).is_some()
}

#[pyfunction]
pub fn without_secrets(text: &str) -> String {
    os::without_secrets(text)
}

#[pyfunction]
pub fn credentials(
    py: Python<'_>,
    url: &str,
    options: &WriterOptions,
) -> PyResult<Vec<(String, String)>> {
    detached(py, |_| {
        Ok(huffstore_remote::credentials(url, &options.remote)?)
    })
}

#[pyfunction]
pub fn list_folder(py: Python<'_>, url: &str, options: &WriterOptions) -> PyResult<Vec<String>> {
    detached(py, |_| {
        Ok(huffstore_remote::list_folder(url, &options.remote)?)
    })
}

#[pyfunction]
pub fn delete_folder(py: Python<'_>, url: &str, options: &WriterOptions) -> PyResult<()> {
    detached(py, |_| {
        Ok(huffstore_remote::delete_folder(url, &options.remote)?)
    })
}
