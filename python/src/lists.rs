//! Reading lists into arrays.

use std::ops::Range;

use huffstore::{IntegerType, Sample, ValueType, with_type};
use pyo3::exceptions::{PyIndexError, PyTypeError};
use pyo3::prelude::*;

use crate::arrays::{Input, filling, into_array, resolve, resolve_all};
use crate::call::{STEP_VALUES, Signals, detached};
use crate::csr::{Csr, Scanner, append_list, append_with};
use crate::errors::Result;
use crate::value::{Typed, Value, typed};

/// An iteration reads about a block ahead.
const BATCH_ITEMS: usize = 1 << 16;
/// A set operation looks for signals after so many values.
const CHECKED_VALUES: usize = 1 << 10;

type Array<'py> = Bound<'py, PyAny>;
type OffsetsAndValues<'py> = (Array<'py>, Array<'py>);

#[pyclass(frozen, module = "huffstore._native")]
pub struct Lists(pub Typed);

#[pymethods]
impl Lists {
    fn value_count(&self) -> u64 {
        typed!(self.0, lists: Lists => lists.value_count())
    }

    fn is_sorted(&self) -> bool {
        typed!(self.0, lists: Lists => lists.is_sorted())
    }

    fn get<'py>(&self, py: Python<'py>, index: i64) -> PyResult<Array<'py>> {
        typed!(self.0, lists: Lists => collecting(py, |values, signals| {
            append_list(lists, resolve(index, lists.len())?, values, signals)
        }))
    }

    fn part<'py>(
        &self,
        py: Python<'py>,
        index: i64,
        offset: i64,
        length: Option<i64>,
    ) -> PyResult<Array<'py>> {
        typed!(self.0, lists: Lists => collecting(py, |values, signals| {
            let id = resolve(index, lists.len())?;
            let (start, len) = match (u64::try_from(offset), length.map(usize::try_from)) {
                // One read checks its own bounds, which spares the common call a look-up.
                (Ok(start), Some(Ok(len @ 1..=STEP_VALUES))) => (start, len as u64),
                _ => part_within(lists.list_len(id)?, offset, length)?,
            };
            append_with(values, len, signals, |done, part| {
                lists.read_slice_into(id, start + done, part)
            })
        }))
    }

    fn take<'py>(&self, indices: &Array<'py>) -> PyResult<OffsetsAndValues<'py>> {
        let (py, input) = (indices.py(), Input::new(indices)?);
        let indices = input.as_slice()?;
        typed!(self.0, lists: Lists => Ok(into_arrays(py, detached(py, |signals| {
            Csr::of_ids(lists, &resolve_all(indices, lists.len())?, signals)
        })?)))
    }

    fn take_range<'py>(
        &self,
        py: Python<'py>,
        start: u64,
        stop: u64,
    ) -> PyResult<OffsetsAndValues<'py>> {
        typed!(self.0, lists: Lists => {
            let csr = detached(py, |signals| Csr::of_range(lists, start..stop, signals))?;
            Ok(into_arrays(py, csr))
        })
    }

    fn lengths(&self, out: &Array<'_>) -> PyResult<()> {
        filling(out, |lens, signals| {
            signals.over_reads(lens.len(), STEP_VALUES, |step| {
                let (first, lens) = (step.start as u64, &mut lens[step]);
                Ok(typed!(self.0, lists: Lists => lists.read_lens_into(first, lens))?)
            })
        })
    }

    fn lengths_of(&self, indices: &Array<'_>, out: &Array<'_>) -> PyResult<()> {
        typed!(self.0, lists: Lists => for_each_id(lists.len(), indices, out, |ids, _, lens| {
            lists.gather_lens(ids, lens)
        }))
    }

    fn gather(&self, indices: &Array<'_>, positions: &Array<'_>, out: &Array<'_>) -> PyResult<()> {
        let input = Input::new(positions)?;
        let positions = input.as_slice()?;
        typed!(self.0, lists: Lists => for_each_id(lists.len(), indices, out, |ids, step, values| {
            lists.gather(ids, &positions[step], values)
        }))
    }

    fn contains(&self, indices: &Array<'_>, values: &Array<'_>, out: &Array<'_>) -> PyResult<()> {
        with_type!(self.type_of_sets()?, T => {
            let (lists, input) = (self.0.get::<huffstore::Lists<T>>(), Input::new(values)?);
            let values = input.as_slice()?;
            for_each_id(lists.len(), indices, out, |ids, step, found| {
                lists.contains_many(ids, &values[step], found)
            })
        })
    }

    fn sample<'py>(
        &self,
        indices: &Array<'py>,
        count: u64,
        seed: u64,
    ) -> PyResult<[Array<'py>; 3]> {
        let (py, input) = (indices.py(), Input::new(indices)?);
        let indices = input.as_slice()?;
        typed!(self.0, lists: Lists => {
            let mut sample = Sample::new(seed);
            detached(py, |signals| {
                let ids = resolve_all(indices, lists.len())?;
                signals.over_reads(ids.len(), STEP_VALUES, |step| {
                    Ok(lists.sample(&ids[step], count, &mut sample)?)
                })
            })?;
            let Sample { offsets, values, positions, .. } = sample;
            Ok([into_array(py, offsets), into_array(py, values), into_array(py, positions)])
        })
    }

    fn intersect<'py>(&self, indices: &Array<'py>) -> PyResult<Array<'py>> {
        let (py, input) = (indices.py(), Input::new(indices)?);
        let indices = input.as_slice()?;
        with_type!(self.type_of_sets()?, T => collecting(py, |values, signals| {
            let lists: &huffstore::Lists<T> = self.0.get();
            append_all(lists.intersection(&distinct(indices, lists.len())?)?, values, signals)
        }))
    }

    fn union<'py>(&self, indices: &Array<'py>) -> PyResult<Array<'py>> {
        let (py, input) = (indices.py(), Input::new(indices)?);
        let indices = input.as_slice()?;
        with_type!(self.type_of_sets()?, T => collecting(py, |values, signals| {
            let lists: &huffstore::Lists<T> = self.0.get();
            append_all(lists.union(&distinct(indices, lists.len())?)?, values, signals)
        }))
    }

    fn batches(&self, py: Python<'_>, start: u64, stop: u64) -> PyResult<Batches> {
        typed!(self.0, lists: Lists => {
            let mut scanner = detached(py, |_| Scanner::new(lists.clone(), start..stop))?;
            Ok(Batches(Box::new(move |py| {
                let batch = detached(py, |signals| scanner.next_batch(BATCH_ITEMS, signals))?;
                Ok(batch.map(|csr| into_arrays(py, csr)))
            })))
        })
    }

    fn split(&self, py: Python<'_>, count: usize) -> PyResult<Vec<u64>> {
        let ranges = detached(py, |_| {
            Ok(typed!(self.0, lists: Lists => lists.split(count))?)
        })?;
        Ok(ranges.into_iter().map(|ids| ids.end).collect())
    }
}

impl Lists {
    fn type_of_sets(&self) -> PyResult<IntegerType> {
        match self.0.0 {
            value_type @ (ValueType::F32 | ValueType::F64 | ValueType::Bool) => {
                Err(PyTypeError::new_err(format!(
                    "only lists of integers or times are sets, and these hold {value_type}"
                )))
            }
            value_type => Ok(value_type.integer_type()),
        }
    }
}

type NextBatch = dyn FnMut(Python<'_>) -> PyResult<Option<OffsetsAndValues<'_>>> + Send + Sync;

/// An iterator over lists in batches. Only one generator ever holds it, so it need not be frozen.
#[pyclass(module = "huffstore._native")]
pub struct Batches(Box<NextBatch>);

#[pymethods]
impl Batches {
    fn __iter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<OffsetsAndValues<'py>>> {
        self.0(py)
    }
}

fn into_arrays<T: Value>(py: Python<'_>, csr: Csr<T>) -> OffsetsAndValues<'_> {
    (into_array(py, csr.offsets), into_array(py, csr.values))
}

/// Fills `out` with a result for each of the lists at `indices`, in steps and without the GIL.
fn for_each_id<R: numpy::Element>(
    list_count: u64,
    indices: &Array<'_>,
    out: &Array<'_>,
    read: impl Fn(&[u64], Range<usize>, &mut [R]) -> huffstore::Result<()> + Sync,
) -> PyResult<()> {
    let input = Input::new(indices)?;
    let indices = input.as_slice()?;
    filling(out, |results, signals| {
        let ids = resolve_all(indices, list_count)?;
        signals.over_reads(ids.len(), STEP_VALUES, |step| {
            Ok(read(&ids[step.clone()], step.clone(), &mut results[step])?)
        })
    })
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
