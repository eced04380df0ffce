//! Work on whole stores.

use std::path::PathBuf;

use huffstore::Damage;
use pyo3::prelude::*;

use crate::call::detached;
use crate::options::WriterOptions;
use crate::store::{LostRange, Store, lost_range};

#[pyfunction]
pub fn verify(py: Python<'_>, store: &Store) -> PyResult<Vec<String>> {
    detached(py, |signals| {
        Ok(in_words(
            &store.0.verify_with(signals.as_progress())?.damage,
        ))
    })
}

#[pyfunction]
pub fn merge(
    py: Python<'_>,
    stores: Vec<Bound<'_, Store>>,
    output: PathBuf,
    options: &WriterOptions,
) -> PyResult<()> {
    let stores = Vec::from_iter(stores.iter().map(|store| store.get().0.clone()));
    detached(py, |signals| {
        Ok(huffstore::merge_with(
            &stores,
            output,
            &options.0,
            signals.as_progress(),
        )?)
    })
}

#[pyfunction]
pub fn compact(py: Python<'_>, path: PathBuf, options: &WriterOptions) -> PyResult<()> {
    detached(py, |signals| {
        Ok(huffstore::compact_with(
            path,
            &options.0,
            signals.as_progress(),
        )?)
    })
}

#[derive(IntoPyObject)]
pub struct Recovery {
    damage: Vec<String>,
    losses: Vec<LostRange>,
    cut_entries: Vec<String>,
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
    detached(py, |signals| {
        let found = huffstore::recover_with(source, output, &options.0, signals.as_progress())?;
        Ok(Recovery {
            damage: in_words(&found.damage),
            losses: found.losses.into_iter().map(lost_range).collect(),
            cut_entries: found.cut_entries,
            is_last_commit: found.is_last_commit,
            has_lost_metadata: found.has_lost_metadata,
        })
    })
}

fn in_words(damage: &[Damage]) -> Vec<String> {
    damage.iter().map(Damage::to_string).collect()
}
