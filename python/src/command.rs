//! The `huffstore` command.

use std::ffi::OsString;
use std::io::{self, Write};
use std::panic;

use pyo3::prelude::*;

/// What a Rust program exits with after a panic.
const PANICKED: u8 = 101;

#[pyfunction]
pub fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| {
        let status = panic::catch_unwind(|| huffstore_cli::run(arguments));
        // Rust's runtime does this when `main` returns, and ignores a failure too.
        let _ = io::stdout().flush();
        status.unwrap_or(PANICKED)
    })
}
