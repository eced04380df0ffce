//! Reading lists into arrays.

use std::ops::Range;

use huffstore::Store;
use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::arrays::{Input, Output, into_array, resolve, resolve_all};
use crate::arrow;
use crate::call::{STEP_VALUES, Signals, detached};
use crate::csr::{Csr, Scanner, append_list, append_with};
use crate::errors::Result;
use crate::value::{Value, with_type};

/// An iteration reads about a block ahead.
const BATCH_ITEMS: usize = 1 << 16;
/// A set operation looks for signals after so many values.
const CHECKED_VALUES: usize = 1 << 10;

type Array<'py> = Bound<'py, PyAny>;
type OffsetsAndValues<'py> = (Array<'py>, Array<'py>);

#[pyclass(frozen, module = "huffstore._native")]
pub struct Lists(Box<dyn AnyLists>);

impl Lists {
    pub fn open(store: &Store, name: &str) -> Result<Self> {
        let integer_type = store.entry(name)?.integer_type();
        Ok(Self(
            with_type!(integer_type, T => Box::new(store.lists::<T>(name)?)),
        ))
    }
}

#[pymethods]
impl Lists {
    fn value_count(&self) -> u64 {
        self.0.total_len()
    }

    fn is_sorted(&self) -> bool {
        self.0.all_increase()
    }

    fn get<'py>(&self, py: Python<'py>, index: i64) -> PyResult<Array<'py>> {
        self.0.whole(py, index)
    }

    fn part<'py>(
        &self,
        py: Python<'py>,
        index: i64,
        offset: i64,
        length: Option<i64>,
    ) -> PyResult<Array<'py>> {
        self.0.part(py, index, offset, length)
    }

    fn take<'py>(&self, indices: &Array<'py>) -> PyResult<OffsetsAndValues<'py>> {
        self.0.take(indices.py(), Input::new(indices)?.as_slice()?)
    }

    fn take_range<'py>(
        &self,
        py: Python<'py>,
        start: u64,
        stop: u64,
    ) -> PyResult<OffsetsAndValues<'py>> {
        self.0.take_range(py, start..stop)
    }

    fn lengths(&self, out: &Array<'_>) -> PyResult<()> {
        let mut output = Output::new(out)?;
        let lens = output.as_slice()?;
        detached(out.py(), |signals| self.0.lens(lens, signals))
    }

    fn intersect<'py>(&self, indices: &Array<'py>) -> PyResult<Array<'py>> {
        self.0
            .in_all(indices.py(), Input::new(indices)?.as_slice()?)
    }

    fn union<'py>(&self, indices: &Array<'py>) -> PyResult<Array<'py>> {
        self.0
            .in_any(indices.py(), Input::new(indices)?.as_slice()?)
    }

    fn batches(&self, py: Python<'_>, start: u64, stop: u64) -> PyResult<Batches> {
        detached(py, |_| self.0.batches(start..stop))
    }

    fn split(&self, py: Python<'_>, count: usize) -> PyResult<Vec<u64>> {
        detached(py, |_| self.0.bounds(count))
    }

    fn arrow_stream<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyCapsule>> {
        detached(py, |_| self.0.export(name))?.into_capsule(py)
    }
}

/// Lists of any of the eight types.
trait AnyLists: Send + Sync {
    fn total_len(&self) -> u64;
    fn all_increase(&self) -> bool;
    fn whole<'py>(&self, py: Python<'py>, index: i64) -> PyResult<Array<'py>>;
    fn part<'py>(
        &self,
        py: Python<'py>,
        index: i64,
        offset: i64,
        len: Option<i64>,
    ) -> PyResult<Array<'py>>;
    fn take<'py>(&self, py: Python<'py>, indices: &[i64]) -> PyResult<OffsetsAndValues<'py>>;
    fn take_range<'py>(&self, py: Python<'py>, ids: Range<u64>) -> PyResult<OffsetsAndValues<'py>>;
    fn lens(&self, lens: &mut [u64], signals: &Signals) -> Result<()>;
    fn in_all<'py>(&self, py: Python<'py>, indices: &[i64]) -> PyResult<Array<'py>>;
    fn in_any<'py>(&self, py: Python<'py>, indices: &[i64]) -> PyResult<Array<'py>>;
    fn batches(&self, ids: Range<u64>) -> Result<Batches>;
    fn bounds(&self, count: usize) -> Result<Vec<u64>>;
    fn export(&self, name: &str) -> Result<arrow::Export>;
}

impl<T: Value> AnyLists for huffstore::Lists<T> {
    fn total_len(&self) -> u64 {
        self.value_count()
    }

    fn all_increase(&self) -> bool {
        self.is_sorted()
    }

    fn whole<'py>(&self, py: Python<'py>, index: i64) -> PyResult<Array<'py>> {
        collecting(py, |values, signals| {
            append_list(self, resolve(index, self.len())?, values, signals)
        })
    }

    fn part<'py>(
        &self,
        py: Python<'py>,
        index: i64,
        offset: i64,
        len: Option<i64>,
    ) -> PyResult<Array<'py>> {
        collecting(py, |values, signals| {
            let id = resolve(index, self.len())?;
            let (start, len) = match (u64::try_from(offset), len.map(usize::try_from)) {
                // One read checks its own bounds, which spares the common call a look-up.
                (Ok(start), Some(Ok(len @ 1..=STEP_VALUES))) => (start, len as u64),
                _ => part_within(self.list_len(id)?, offset, len)?,
            };
            append_with(values, len, signals, |done, part| {
                self.read_slice_into(id, start + done, part)
            })
        })
    }

    fn take<'py>(&self, py: Python<'py>, indices: &[i64]) -> PyResult<OffsetsAndValues<'py>> {
        let csr = detached(py, |signals| {
            Csr::of_ids(self, &resolve_all(indices, self.len())?, signals)
        })?;
        Ok(into_arrays(py, csr))
    }

    fn take_range<'py>(&self, py: Python<'py>, ids: Range<u64>) -> PyResult<OffsetsAndValues<'py>> {
        let csr = detached(py, |signals| Csr::of_range(self, ids, signals))?;
        Ok(into_arrays(py, csr))
    }

    fn lens(&self, lens: &mut [u64], signals: &Signals) -> Result<()> {
        signals.over_reads(lens.len(), STEP_VALUES, |step| {
            Ok(self.read_lens_into(step.start as u64, &mut lens[step])?)
        })
    }

    fn in_all<'py>(&self, py: Python<'py>, indices: &[i64]) -> PyResult<Array<'py>> {
        collecting(py, |values, signals| {
            let ids = distinct(indices, self.len())?;
            append_all(self.intersection(&ids)?, values, signals)
        })
    }

    fn in_any<'py>(&self, py: Python<'py>, indices: &[i64]) -> PyResult<Array<'py>> {
        collecting(py, |values, signals| {
            let ids = distinct(indices, self.len())?;
            append_all(self.union(&ids)?, values, signals)
        })
    }

    fn batches(&self, ids: Range<u64>) -> Result<Batches> {
        Ok(Batches(Box::new(Scanner::new(self.clone(), ids)?)))
    }

    fn bounds(&self, count: usize) -> Result<Vec<u64>> {
        let ends = self.split(count)?.into_iter().map(|ids| ids.end);
        Ok([0].into_iter().chain(ends).collect())
    }

    fn export(&self, name: &str) -> Result<arrow::Export> {
        let scanner = Scanner::new(self.clone(), 0..self.len())?;
        Ok(arrow::Export::of_lists(name, scanner))
    }
}

/// An iterator over lists in batches. Only one generator ever holds it, so it need not be frozen.
#[pyclass(module = "huffstore._native")]
pub struct Batches(Box<dyn AnyScanner>);

#[pymethods]
impl Batches {
    fn __iter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<OffsetsAndValues<'py>>> {
        self.0.next_arrays(py)
    }
}

trait AnyScanner: Send + Sync {
    fn next_arrays<'py>(&mut self, py: Python<'py>) -> PyResult<Option<OffsetsAndValues<'py>>>;
}

impl<T: Value> AnyScanner for Scanner<T> {
    fn next_arrays<'py>(&mut self, py: Python<'py>) -> PyResult<Option<OffsetsAndValues<'py>>> {
        let batch = detached(py, |signals| self.next_batch(BATCH_ITEMS, signals))?;
        Ok(batch.map(|csr| into_arrays(py, csr)))
    }
}

fn into_arrays<T: Value>(py: Python<'_>, csr: Csr<T>) -> OffsetsAndValues<'_> {
    (into_array(py, csr.offsets), into_array(py, csr.values))
}

/// An array of the values that `collect` appends without the GIL.
fn collecting<T: Value>(
    py: Python<'_>,
    collect: impl FnOnce(&mut Vec<T>, &Signals) -> Result<()> + Send,
) -> PyResult<Array<'_>> {
    let mut values = Vec::new();
    detached(py, |signals| collect(&mut values, signals))?;
    Ok(into_array(py, values))
}

/// The start and the length of a part of a list. Without a length it goes to the list's end.
fn part_within(list_len: u64, offset: i64, len: Option<i64>) -> Result<(u64, u64)> {
    let within = || {
        let start = u64::try_from(offset).ok()?;
        let rest = list_len.checked_sub(start)?;
        let len = len.map_or(Some(rest), |len| u64::try_from(len).ok())?;
        (len <= rest).then_some((start, len))
    };
    within().ok_or_else(|| {
        let message =
            format!("the part at offset {offset} is out of bounds for a list of {list_len}");
        PyIndexError::new_err(message).into()
    })
}

/// A set operation keeps a cursor for each id, and a repeated one adds nothing.
fn distinct(indices: &[i64], len: u64) -> Result<Vec<u64>> {
    let mut ids = resolve_all(indices, len)?;
    ids.sort_unstable();
    ids.dedup();
    Ok(ids)
}

fn append_all<T>(
    found: impl Iterator<Item = huffstore::Result<T>>,
    values: &mut Vec<T>,
    signals: &Signals,
) -> Result<()> {
    for value in found {
        if values.len().is_multiple_of(CHECKED_VALUES) {
            signals.check()?;
            values.try_reserve(CHECKED_VALUES)?;
        }
        values.push(value?);
    }
    Ok(())
}
