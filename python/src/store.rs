//! Opening a store, and finding its entries.

use std::collections::BTreeMap;
use std::path::PathBuf;

use huffstore::{Loss, SharedCache, StoreOptions};
use huffstore_remote::RemoteOptions;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::arrow::Export;
use crate::call::{detached, holding_gil};
use crate::description::{self, InWords};
use crate::lists::Lists;
use crate::sequence::Sequence;
use crate::value::{Typed, read_as};

#[pyclass(frozen, module = "huffstore._native")]
pub struct Cache(SharedCache);

#[pymethods]
impl Cache {
    #[new]
    fn new(size: usize) -> Self {
        Self(SharedCache::new(size))
    }
}

/// An entry's name, and the start and the end of a range.
pub type LostRange = (String, u64, u64);

pub fn lost_range(loss: Loss) -> LostRange {
    (loss.entry, loss.range.start, loss.range.end)
}

#[pyclass(frozen, weakref, module = "huffstore._native")]
pub struct Store(pub huffstore::Store);

#[pymethods]
impl Store {
    #[new]
    fn new(
        py: Python<'_>,
        place: PathBuf,
        commit: Option<&str>,
        cache: &Cache,
        mapped: bool,
        placeholders: bool,
        storage_options: BTreeMap<String, String>,
    ) -> PyResult<Self> {
        detached(py, |_| {
            let mut options = StoreOptions::new()
                .cache(&cache.0)
                .mapped(mapped)
                .placeholders(placeholders);
            if let Some(commit) = commit {
                options = options.commit_id(commit.parse()?);
            }
            let location = RemoteOptions::from_iter(storage_options).locate(place);
            Ok(Self(options.open(location)?))
        })
    }

    fn commit_id(&self) -> String {
        self.0.commit_id().to_string()
    }

    fn metadata(&self, py: Python<'_>) -> PyResult<BTreeMap<String, String>> {
        detached(py, |_| Ok(self.0.metadata()?))
    }

    fn losses(&self) -> Vec<LostRange> {
        self.0.losses().map(lost_range).collect()
    }

    fn may_lack_commits(&self) -> bool {
        self.0.may_lack_commits()
    }

    fn has_lost_metadata(&self) -> bool {
        self.0.has_lost_metadata()
    }

    fn names(&self) -> Vec<&str> {
        self.0.entries().map(|entry| entry.name()).collect()
    }

    fn entry_count(&self) -> usize {
        self.0.entries().len()
    }

    fn entry(&self, name: &str) -> Option<(bool, InWords, u64)> {
        let entry = self.0.entry(name).ok()?;
        let (is_lists, description) = description::of_entry(entry);
        let len = if is_lists {
            entry.list_count()
        } else {
            entry.value_count()
        };
        Some((is_lists, description, len))
    }

    fn arrow_column<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyCapsule>> {
        detached(py, |_| Export::of_entry(&self.0, name))?.into_capsule(py)
    }

    fn arrow_table<'py>(
        &self,
        py: Python<'py>,
        names: Vec<String>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        detached(py, |_| Export::of_table(&self.0, &names))?.into_capsule(py)
    }

    fn sequence(&self, py: Python<'_>, name: &str) -> PyResult<Sequence> {
        holding_gil(py, || {
            let of = self.0.entry(name)?.value_type();
            Ok(read_as!(of, T => Sequence(Typed(of, Box::new(self.0.sequence::<T>(name)?)))))
        })
    }

    fn lists(&self, py: Python<'_>, name: &str) -> PyResult<Lists> {
        holding_gil(py, || {
            let of = self.0.entry(name)?.value_type();
            Ok(read_as!(of, T => Lists(Typed(of, Box::new(self.0.lists::<T>(name)?)))))
        })
    }
}
