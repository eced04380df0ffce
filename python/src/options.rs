//! The options of everything that writes.

use std::collections::BTreeMap;

use huffstore::Preset;
use huffstore_remote::RemoteOptions;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::call::signals_as_progress;

#[pyclass(frozen, module = "huffstore._native")]
pub struct WriterOptions {
    pub writer: huffstore::WriterOptions,
    pub remote: RemoteOptions,
}

impl WriterOptions {
    /// For a long call, which Ctrl-C should stop.
    pub fn interruptible(&self) -> huffstore::WriterOptions {
        self.writer.clone().progress(signals_as_progress())
    }
}

#[pymethods]
impl WriterOptions {
    #[new]
    #[pyo3(signature = (
        *, preset = None, block_len = None, threads = None, overwrite = false, metadata = None, storage_options = None
    ))]
    fn new(
        preset: Option<&str>,
        block_len: Option<i64>,
        threads: Option<i64>,
        overwrite: bool,
        metadata: Option<BTreeMap<String, String>>,
        storage_options: Option<BTreeMap<String, String>>,
    ) -> PyResult<Self> {
        let mut options = huffstore::WriterOptions::new().overwrite(overwrite);
        if let Some(name) = preset {
            options = options.preset(preset_named(name)?);
        }
        if let Some(values) = block_len {
            // The library refuses 0, and says what the range is.
            options = options.block_len(values.try_into().unwrap_or(0));
        }
        if let Some(threads) = threads {
            let threads = usize::try_from(threads).ok().filter(|&threads| threads > 0);
            options = options.threads(
                threads.ok_or_else(|| PyValueError::new_err("threads must be at least 1"))?,
            );
        }
        for (key, value) in metadata.unwrap_or_default() {
            options = options.metadata(&key, &value);
        }
        Ok(Self {
            writer: options,
            remote: storage_options.into_iter().flatten().collect(),
        })
    }
}

fn preset_named(name: &str) -> PyResult<Preset> {
    match name {
        "fast" => Ok(Preset::Fast),
        "default" => Ok(Preset::Default),
        "small" => Ok(Preset::Small),
        _ => Err(PyValueError::new_err(format!(
            "the preset must be \"fast\", \"default\" or \"small\", not {name:?}"
        ))),
    }
}
