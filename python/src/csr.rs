//! Collecting lists as offsets and values, in memory that may be refused.
//!
//! A few bytes of a store can stand for more values than any machine holds. A system that
//! overcommits refuses that much if it is asked for at once, but kills a process that grows towards
//! it. So a large result is measured first.

use std::ops::Range;

use huffstore::{Error, Lists, Scan, Value};

use crate::call::{STEP_VALUES, Signals};
use crate::errors::{Failure, Result};

/// Measuring takes a second pass over the lists, which is spared results of up to this size.
const UNMEASURED_BYTES: usize = 1 << 30;

/// Lists, one after another. NumPy, SciPy and Arrow all take signed offsets.
pub struct Csr<T> {
    pub offsets: Vec<i64>,
    pub values: Vec<T>,
}

impl<T: Value> Csr<T> {
    fn with_room_for(lists: u64) -> Result<Self> {
        let (mut offsets, values) = (vec![0], Vec::new());
        reserve_exact(&mut offsets, lists)?;
        Ok(Self { offsets, values })
    }

    fn list_count(&self) -> usize {
        self.offsets.len() - 1
    }

    fn is_large(&self) -> bool {
        size_of_val(&self.values[..]) > UNMEASURED_BYTES
    }

    /// The lists `ids`, in that order.
    pub fn of_ids(lists: &Lists<T>, ids: &[u64], signals: &Signals) -> Result<Self> {
        let mut all = Self::with_room_for(ids.len() as u64)?;
        let (mut offsets, mut values, mut is_measured) = (Vec::new(), Vec::new(), false);
        signals.over_reads(ids.len(), STEP_VALUES, |step| {
            let read = lists.read_many_into(&ids[step.clone()], &mut offsets, &mut values);
            let is_over_limit = matches!(read, Err(Error::Limit { .. }));
            if !is_measured && (is_over_limit || all.is_large()) {
                let rest = total_of_ids(lists, &ids[step.start..], signals)?;
                reserve_exact(&mut all.values, rest)?;
                is_measured = true;
            }
            if is_over_limit {
                return ids[step].iter().try_for_each(|&id| {
                    append_list(lists, id, &mut all.values, signals)?;
                    all.offsets.push(all.values.len() as i64);
                    Ok(())
                });
            }
            read?;
            let base = all.values.len() as i64;
            all.values.try_reserve(values.len())?;
            all.values.extend_from_slice(&values);
            all.offsets
                .extend(offsets[1..].iter().map(|&end| base + end as i64));
            Ok(())
        })?;
        Ok(all)
    }

    /// The lists `ids`, by one scan.
    pub fn of_range(lists: &Lists<T>, ids: Range<u64>, signals: &Signals) -> Result<Self> {
        let mut batches = Scanner::new(lists.clone(), ids.clone())?;
        let mut all = Self::with_room_for(ids.end - ids.start)?;
        let mut is_measured = ids == (0..lists.len());
        if is_measured {
            reserve_exact(&mut all.values, lists.value_count())?;
        }
        while batches.append_batch(&mut all, STEP_VALUES, signals)? {
            signals.check()?;
            if !is_measured && all.is_large() {
                let rest = ids.start + all.list_count() as u64..ids.end;
                reserve_exact(&mut all.values, total_of_range(lists, rest, signals)?)?;
                is_measured = true;
            }
        }
        Ok(all)
    }
}

/// Reads lists in order, in batches of whole ones.
pub struct Scanner<T> {
    lists: Lists<T>,
    scan: Scan<T>,
}

impl<T: Value> Scanner<T> {
    pub fn new(lists: Lists<T>, ids: Range<u64>) -> Result<Self> {
        let scan = lists.scan_range(ids)?;
        Ok(Self { lists, scan })
    }

    /// The next lists, up to the one with which they and their values are `items` or more.
    pub fn next_batch(&mut self, items: usize, signals: &Signals) -> Result<Option<Csr<T>>> {
        let mut batch = Csr::with_room_for(0)?;
        Ok(self
            .append_batch(&mut batch, items, signals)?
            .then_some(batch))
    }

    /// Returns whether there was any list left.
    fn append_batch(&mut self, to: &mut Csr<T>, items: usize, signals: &Signals) -> Result<bool> {
        let count = |csr: &Csr<T>| csr.offsets.len() + csr.values.len();
        let (before, mut is_between_lists) = (count(to), true);
        while let Some(piece) = self.scan.next_piece()? {
            if !piece.is_last {
                signals.check()?;
                if is_between_lists {
                    to.values
                        .try_reserve(addressable(self.lists.list_len(piece.id)?)?)?;
                }
            }
            to.values.try_reserve(piece.values.len())?;
            to.values.extend_from_slice(piece.values);
            is_between_lists = piece.is_last;
            if is_between_lists {
                to.offsets.push(to.values.len() as i64);
                if count(to) - before >= items {
                    break;
                }
            }
        }
        Ok(count(to) > before)
    }
}

/// Appends a list of any length.
pub fn append_list<T: Value>(
    lists: &Lists<T>,
    id: u64,
    values: &mut Vec<T>,
    signals: &Signals,
) -> Result<()> {
    let mut cursor = lists.cursor(id)?;
    append_with(values, cursor.len(), signals, |_, part| {
        cursor.fill(part).map(drop)
    })
}

/// Appends `len` values, which `fill` gives in parts. It is told how many came before each.
pub fn append_with<T: Value>(
    values: &mut Vec<T>,
    len: u64,
    signals: &Signals,
    mut fill: impl FnMut(u64, &mut [T]) -> huffstore::Result<()>,
) -> Result<()> {
    reserve_exact(values, len)?;
    let base = values.len();
    signals.over_values(len as usize, |part| {
        values.resize(base + part.end, T::default());
        Ok(fill(part.start as u64, &mut values[base + part.start..])?)
    })
}

fn total_of_ids<T: Value>(lists: &Lists<T>, ids: &[u64], signals: &Signals) -> Result<u64> {
    ids.iter().try_fold(0u64, |total, &id| {
        signals.check()?;
        Ok(total.saturating_add(lists.list_len(id)?))
    })
}

fn total_of_range<T: Value>(lists: &Lists<T>, ids: Range<u64>, signals: &Signals) -> Result<u64> {
    let (mut total, mut lens) = (0, Vec::new());
    signals.over_reads(addressable(ids.end - ids.start)?, STEP_VALUES, |step| {
        lens.resize(step.len(), 0);
        lists.read_lens_into(ids.start + step.start as u64, &mut lens)?;
        total += lens.iter().sum::<u64>();
        Ok(())
    })?;
    Ok(total)
}

fn reserve_exact<T>(items: &mut Vec<T>, more: u64) -> Result<()> {
    Ok(items.try_reserve_exact(addressable(more)?)?)
}

fn addressable(count: u64) -> Result<usize> {
    usize::try_from(count).map_err(|_| Failure::OutOfMemory)
}
