//! Work on whole stores.

use std::path::PathBuf;

use huffstore::{ListMerge, MergeOptions, ReorderOptions, VerifyOptions};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::call::{detached, progress_with, signals_as_progress};
use crate::errors::Failure;
use crate::options::WriterOptions;
use crate::store::{LostRange, Store, lost_range};

#[pyfunction]
pub fn verify(py: Python<'_>, store: &Store) -> PyResult<Vec<String>> {
    let options = VerifyOptions::new().progress(signals_as_progress());
    detached(py, |_| Ok(in_words(&options.verify(&store.0)?.damage)))
}

#[pyfunction]
pub fn merge(
    py: Python<'_>,
    stores: Vec<Bound<'_, Store>>,
    output: PathBuf,
    options: &WriterOptions,
    unites_lists: Option<bool>,
    drop: Option<Vec<PyReadonlyArray1<'_, u64>>>,
    memory: Option<u64>,
) -> PyResult<()> {
    let stores = Vec::from_iter(stores.iter().map(|store| store.get().0.clone()));
    let output = options.remote.locate(output);
    let mut options = MergeOptions::from(&options.interruptible());
    match unites_lists {
        Some(true) => options = options.lists(ListMerge::Unite),
        Some(false) => options = options.lists(ListMerge::Join),
        None => {}
    }
    if let Some(drop) = drop {
        options = options.drop(drop.iter().map(|ids| ids.as_array().to_vec()));
    }
    if let Some(bytes) = memory {
        options = options.memory(bytes);
    }
    detached(py, |_| {
        huffstore::merge(&stores, output, options).map_err(Failure::of_renumbering)
    })
}

/// Returns whether the new store has a new order.
#[pyfunction]
pub fn reorder(
    py: Python<'_>,
    store: &Store,
    output: PathBuf,
    name: &str,
    options: &WriterOptions,
    memory: Option<u64>,
    progress: Option<Py<PyAny>>,
) -> PyResult<bool> {
    let output = options.remote.locate(output);
    let total: f64 = store.0.entries().map(|it| it.value_count() as f64).sum();
    let report = progress_with(progress, total);
    let mut options = ReorderOptions::from(&options.writer.clone().progress(report));
    if let Some(bytes) = memory {
        options = options.memory(bytes);
    }
    detached(py, |_| {
        let found = huffstore::reorder(&store.0, output, name, options);
        Ok(found.map_err(Failure::of_renumbering)?.is_reordered())
    })
}

#[pyfunction]
pub fn compact(py: Python<'_>, path: PathBuf, options: &WriterOptions) -> PyResult<()> {
    let location = options.remote.locate(path);
    detached(py, |_| {
        Ok(huffstore::compact(location, &options.interruptible())?)
    })
}

#[derive(IntoPyObject)]
pub struct Recovery {
    damage: Vec<String>,
    losses: Vec<LostRange>,
    cut_entries: Vec<String>,
    mismatches: Vec<String>,
    is_last_commit: bool,
    has_lost_metadata: bool,
}

#[pyfunction]
pub fn recover(
    py: Python<'_>,
    source: PathBuf,
    output: PathBuf,
    options: &WriterOptions,
) -> PyResult<Recovery> {
    let [source, output] = [source, output].map(|place| options.remote.locate(place));
    detached(py, |_| {
        let found = huffstore::recover(source, output, &options.interruptible())?;
        Ok(Recovery {
            damage: in_words(&found.damage),
            losses: found.losses.into_iter().map(lost_range).collect(),
            cut_entries: found.cut_entries,
            mismatches: in_words(&found.mismatches),
            is_last_commit: found.is_last_commit,
            has_lost_metadata: found.has_lost_metadata,
        })
    })
}

fn in_words(findings: &[impl ToString]) -> Vec<String> {
    findings.iter().map(ToString::to_string).collect()
}
