//! Reading a sequence into arrays.

use huffstore::Store;
use pyo3::exceptions::{PyIndexError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::arrays::{Input, Output, resolve};
use crate::arrow;
use crate::call::{STEP_VALUES, Signals, detached};
use crate::errors::Result;
use crate::value::{Value, with_type};

#[pyclass(frozen, module = "huffstore._native")]
pub struct Sequence(Box<dyn AnySequence>);

impl Sequence {
    pub fn open(store: &Store, name: &str) -> Result<Self> {
        let integer_type = store.entry(name)?.integer_type();
        Ok(Self(
            with_type!(integer_type, T => Box::new(store.sequence::<T>(name)?)),
        ))
    }
}

#[pymethods]
impl Sequence {
    fn get(&self, py: Python<'_>, index: i64) -> PyResult<i128> {
        detached(py, |_| self.0.value_at(index))
    }

    fn read(&self, start: u64, step: u64, out: &Bound<'_, PyAny>) -> PyResult<()> {
        self.0.fill_slice(start, step, out)
    }

    fn gather(&self, indices: &Bound<'_, PyAny>, out: &Bound<'_, PyAny>) -> PyResult<()> {
        self.0.fill_from(Input::new(indices)?.as_slice()?, out)
    }

    fn windows(
        &self,
        starts: &Bound<'_, PyAny>,
        length: usize,
        out: &Bound<'_, PyAny>,
    ) -> PyResult<()> {
        self.0
            .fill_windows(Input::new(starts)?.as_slice()?, length, out)
    }

    fn lower_bound(&self, py: Python<'_>, value: i128) -> PyResult<u64> {
        detached(py, |_| self.0.first_at_least(value))
    }

    fn split(&self, py: Python<'_>, count: u64) -> PyResult<Vec<u64>> {
        detached(py, |signals| self.0.bounds(count, signals))
    }

    fn arrow_stream<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyCapsule>> {
        self.0.export(name).into_capsule(py)
    }
}

/// A sequence of any of the eight types.
trait AnySequence: Send + Sync {
    fn value_at(&self, index: i64) -> Result<i128>;
    fn fill_slice(&self, start: u64, step: u64, out: &Bound<'_, PyAny>) -> PyResult<()>;
    fn fill_from(&self, indices: &[i64], out: &Bound<'_, PyAny>) -> PyResult<()>;
    fn fill_windows(&self, starts: &[i64], len: usize, out: &Bound<'_, PyAny>) -> PyResult<()>;
    fn first_at_least(&self, value: i128) -> Result<u64>;
    fn bounds(&self, count: u64, signals: &Signals) -> Result<Vec<u64>>;
    fn export(&self, name: &str) -> arrow::Export;
}

impl<T: Value> AnySequence for huffstore::Sequence<T> {
    fn value_at(&self, index: i64) -> Result<i128> {
        let value = self.get(resolve(index, self.len())?)?;
        Ok(value.expect("the position is within the sequence").into())
    }

    fn fill_slice(&self, start: u64, step: u64, out: &Bound<'_, PyAny>) -> PyResult<()> {
        filling(out, |values, signals| match step {
            1 => read(self, start, values, signals),
            _ => signals.over_reads(values.len(), STEP_VALUES, |slots| {
                let positions = slots.clone().map(|slot| start + slot as u64 * step);
                Ok(self.gather(&Vec::from_iter(positions), &mut values[slots])?)
            }),
        })
    }

    fn fill_from(&self, indices: &[i64], out: &Bound<'_, PyAny>) -> PyResult<()> {
        filling(out, |values, signals| {
            signals.over_values(values.len(), |slots| {
                gather(self, &indices[slots.clone()], &mut values[slots], signals)
            })
        })
    }

    fn fill_windows(&self, starts: &[i64], len: usize, out: &Bound<'_, PyAny>) -> PyResult<()> {
        filling(out, |values, signals| {
            let position = |&start: &i64| window_start(start, len, self.len());
            starts
                .iter()
                .try_for_each(|start| position(start).map(drop))?;
            if len > STEP_VALUES {
                let mut windows = starts.iter().zip(values.chunks_mut(len));
                return windows
                    .try_for_each(|(start, row)| read(self, position(start)?, row, signals));
            }
            signals.over_reads(starts.len(), STEP_VALUES / len.max(1), |rows| {
                let values = &mut values[rows.start * len..rows.end * len];
                let starts: Vec<u64> = starts[rows].iter().map(position).collect::<Result<_>>()?;
                Ok(self.read_windows_into(&starts, len, values)?)
            })
        })
    }

    fn first_at_least(&self, value: i128) -> Result<u64> {
        Ok(match T::try_from(value) {
            Ok(value) => self.lower_bound(value)?,
            Err(_) if value < 0 => 0,
            Err(_) => self.len(),
        })
    }

    /// Each bound is the start of the first block whose middle is past an even share.
    fn bounds(&self, count: u64, signals: &Signals) -> Result<Vec<u64>> {
        if count == 0 {
            return Err(PyValueError::new_err("a sequence cannot be split into 0 ranges").into());
        }
        let count = count.min(self.block_count());
        let mut bounds = vec![0];
        for part in 1..count {
            signals.check()?;
            let share = (u128::from(self.len()) * u128::from(part) / u128::from(count)) as u64;
            let mut numbers = 0..self.block_count() - 1;
            while !numbers.is_empty() {
                let number = numbers.start.midpoint(numbers.end);
                let positions = self.block(number)?.range();
                match positions.start.midpoint(positions.end) < share {
                    true => numbers.start = number + 1,
                    false => numbers.end = number,
                }
            }
            bounds.push(self.block(numbers.start)?.range().start);
        }
        bounds.push(self.len());
        bounds.dedup();
        Ok(bounds)
    }

    fn export(&self, name: &str) -> arrow::Export {
        arrow::Export::of_sequence(name, self.clone())
    }
}

/// Calls `fill` with the values of the array `out`, and without the GIL.
fn filling<T: Value>(
    out: &Bound<'_, PyAny>,
    fill: impl FnOnce(&mut [T], &Signals) -> Result<()> + Send,
) -> PyResult<()> {
    let mut output = Output::new(out)?;
    let values = output.as_slice()?;
    detached(out.py(), |signals| fill(values, signals))
}

fn read<T: Value>(
    sequence: &huffstore::Sequence<T>,
    start: u64,
    values: &mut [T],
    signals: &Signals,
) -> Result<()> {
    signals.over_values(values.len(), |slots| {
        Ok(sequence.read_into(start + slots.start as u64, &mut values[slots])?)
    })
}

/// The positions are sorted before they are divided into steps, so that no block is fetched for each step.
fn gather<T: Value>(
    sequence: &huffstore::Sequence<T>,
    indices: &[i64],
    values: &mut [T],
    signals: &Signals,
) -> Result<()> {
    let wanted = sorted_with_slots(indices, sequence.len())?;
    signals.over_reads(wanted.len(), STEP_VALUES, |step| {
        let wanted = &wanted[step];
        let positions = Vec::from_iter(wanted.iter().map(|&(position, _)| position));
        let mut found = vec![T::default(); wanted.len()];
        sequence.gather(&positions, &mut found)?;
        for (&(_, slot), value) in wanted.iter().zip(found) {
            values[slot] = value;
        }
        Ok(())
    })
}

fn sorted_with_slots(indices: &[i64], len: u64) -> Result<Vec<(u64, usize)>> {
    let mut wanted = Vec::new();
    wanted.try_reserve_exact(indices.len())?;
    for (slot, &index) in indices.iter().enumerate() {
        wanted.push((resolve(index, len)?, slot));
    }
    wanted.sort_unstable_by_key(|&(position, _)| position);
    Ok(wanted)
}

fn window_start(start: i64, len: usize, sequence_len: u64) -> Result<u64> {
    let fits = |position: &u64| position.saturating_add(len as u64) <= sequence_len;
    u64::try_from(start).ok().filter(fits).ok_or_else(|| {
        let message =
            format!("a window of {len} at {start} is out of bounds for length {sequence_len}");
        PyIndexError::new_err(message).into()
    })
}
