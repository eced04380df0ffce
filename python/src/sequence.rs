//! Reading a sequence into arrays.

use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;

use crate::arrays::{Input, filling, resolve};
use crate::call::{STEP_VALUES, Signals, detached};
use crate::errors::Result;
use crate::value::{Typed, Value, typed};

#[pyclass(frozen, module = "huffstore._native")]
pub struct Sequence(pub Typed);

#[pymethods]
impl Sequence {
    fn get(&self, py: Python<'_>, index: i64) -> PyResult<i128> {
        typed!(self.0, sequence: Sequence => detached(py, |_| {
            let value = sequence.get(resolve(index, sequence.len())?)?;
            Ok(value.expect("the position is within the sequence").to_number())
        }))
    }

    fn read(&self, start: u64, step: u64, out: &Bound<'_, PyAny>) -> PyResult<()> {
        typed!(self.0, sequence: Sequence => filling(out, |values, signals| match step {
            1 => read(sequence, start, values, signals),
            _ => signals.over_reads(values.len(), STEP_VALUES, |slots| {
                let positions = slots.clone().map(|slot| start + slot as u64 * step);
                Ok(sequence.gather(&Vec::from_iter(positions), &mut values[slots])?)
            }),
        }))
    }

    fn gather(&self, indices: &Bound<'_, PyAny>, out: &Bound<'_, PyAny>) -> PyResult<()> {
        let input = Input::new(indices)?;
        let indices = input.as_slice()?;
        typed!(self.0, sequence: Sequence => filling(out, |values, signals| {
            signals.over_values(values.len(), |slots| {
                gather(sequence, &indices[slots.clone()], &mut values[slots], signals)
            })
        }))
    }

    fn windows(
        &self,
        starts: &Bound<'_, PyAny>,
        length: usize,
        out: &Bound<'_, PyAny>,
    ) -> PyResult<()> {
        let input = Input::new(starts)?;
        let starts = input.as_slice()?;
        typed!(self.0, sequence: Sequence => filling(out, |values, signals| {
            read_windows(sequence, starts, length, values, signals)
        }))
    }

    fn lower_bound(&self, py: Python<'_>, number: i128) -> PyResult<u64> {
        typed!(self.0, sequence: Sequence => detached(py, |_| {
            // A number outside the type needs no search, but a search refuses a sequence that decreases.
            let value = Value::from_number(number);
            let found = sequence.lower_bound(value.unwrap_or_default())?;
            Ok(match value {
                Some(_) => found,
                None if number < 0 => 0,
                None => sequence.len(),
            })
        }))
    }

    fn split(&self, py: Python<'_>, count: usize) -> PyResult<Vec<u64>> {
        let ranges = detached(py, |_| {
            Ok(typed!(self.0, sequence: Sequence => sequence.split(count))?)
        })?;
        Ok(ranges.into_iter().map(|positions| positions.end).collect())
    }
}

fn read_windows<T: Value>(
    sequence: &huffstore::Sequence<T>,
    starts: &[i64],
    len: usize,
    values: &mut [T],
    signals: &Signals,
) -> Result<()> {
    let position = |&start: &i64| window_start(start, len, sequence.len());
    (starts.iter()).try_for_each(|start| position(start).map(drop))?;
    if len > STEP_VALUES {
        let mut windows = starts.iter().zip(values.chunks_mut(len));
        return windows.try_for_each(|(start, row)| read(sequence, position(start)?, row, signals));
    }
    signals.over_reads(starts.len(), STEP_VALUES / len.max(1), |rows| {
        let values = &mut values[rows.start * len..rows.end * len];
        let starts: Vec<u64> = starts[rows].iter().map(position).collect::<Result<_>>()?;
        Ok(sequence.read_windows_into(&starts, len, values)?)
    })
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
