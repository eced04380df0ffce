//! Iterating over a sequence.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::Range;

use super::Sequence;
use super::ahead::ScanAhead;
use super::sequence::POINT_READ_VALUES;
use crate::{Result, Value};

/// The values of a [`Sequence`] in order. It ends after its first error; see [`nth`](Self::nth) for
/// the one exception.
///
/// `nth`, `skip`, `step_by`, `last` and `count` do not read the values that they pass, so they meet
/// no damage there. A long step costs as much as [`Sequence::get`].
#[derive(Clone)]
#[must_use = "iterators are lazy"]
pub struct Values<T> {
    sequence: Sequence<T>,
    /// The positions after those in `decoded`.
    ahead: Range<u64>,
    read_ahead: ScanAhead,
    decoded: Vec<T>,
    /// The index in `decoded` of the next value.
    next: usize,
    /// The position that the last call failed to read, if that was `nth`.
    failed_step: Option<u64>,
}

impl<T> Values<T> {
    fn decoded_left(&self) -> usize {
        self.decoded.len().saturating_sub(self.next)
    }

    fn left(&self) -> u64 {
        self.ahead.end - self.ahead.start + self.decoded_left() as u64
    }
}

impl<T: Value> Values<T> {
    pub(super) fn new(sequence: Sequence<T>, positions: Range<u64>) -> Self {
        Self {
            sequence,
            ahead: positions,
            read_ahead: ScanAhead::default(),
            decoded: Vec::new(),
            next: 0,
            failed_step: None,
        }
    }

    #[inline(never)]
    fn next_block(&mut self) -> Option<Result<T>> {
        if self.ahead.is_empty() {
            return None;
        }
        self.failed_step = None;
        let first = self.decode_block();
        Some(first.inspect_err(|_| self.ahead.start = self.ahead.end))
    }

    /// Decodes from the first position ahead, which must exist, to the end of its block, and takes
    /// the first value.
    fn decode_block(&mut self) -> Result<T> {
        // The values before a lost one are given first, and the error comes in its place.
        let end = self.sequence.blocks.first_lost(self.ahead.clone());
        self.sequence
            .read_to_block_end(
                self.ahead.start..end.max(self.ahead.start + 1),
                &mut self.decoded,
                &mut self.read_ahead,
                self.ahead.end,
            )
            .inspect_err(|_| self.decoded.clear())?;
        self.ahead.start += self.decoded.len() as u64;
        if self.ahead.is_empty() {
            self.read_ahead = ScanAhead::default();
        }
        self.next = 1;
        Ok(self.decoded[0])
    }

    /// Passes `step` values, which are at least all that are decoded, and takes the next.
    #[inline(never)]
    fn step_ahead(&mut self, step: u64) -> Option<Result<T>> {
        if let Some(position) = self.failed_step.take()
            && let Err(error) = self.sequence.get(position)
        {
            self.ahead.start = self.ahead.end;
            return Some(Err(error));
        }
        let passed_ahead = step - self.decoded_left() as u64;
        let position = self.ahead.start.saturating_add(passed_ahead);
        (self.next, self.ahead.start) = (self.decoded.len(), position.min(self.ahead.end));
        if self.ahead.is_empty() {
            return None;
        }
        let value = if step < POINT_READ_VALUES as u64 {
            self.decode_block().map(Some)
        } else {
            self.sequence.get(position)
        };
        self.ahead.start = self.ahead.start.max(position + 1);
        self.failed_step = value.is_err().then_some(position);
        value.transpose()
    }
}

impl<T: Value> Iterator for Values<T> {
    type Item = Result<T>;

    #[inline]
    fn next(&mut self) -> Option<Result<T>> {
        let Some(&value) = self.decoded.get(self.next) else {
            return self.next_block();
        };
        self.next += 1;
        Some(Ok(value))
    }

    /// The lower bound is only what is decoded, so `collect` never reserves memory for a length that a
    /// damaged file claims.
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.decoded_left(), usize::try_from(self.left()).ok())
    }

    /// `skip` drops what this gives, so ending at an error here would cut the values short in
    /// silence. After such an error `next` goes on, and another `nth` repeats the error and ends.
    #[inline]
    fn nth(&mut self, n: usize) -> Option<Result<T>> {
        if n >= self.decoded_left() {
            return self.step_ahead(n as u64);
        }
        self.next += n;
        self.next()
    }

    fn last(self) -> Option<Result<T>> {
        if self.ahead.is_empty() {
            return self.decoded.get(self.next..)?.last().copied().map(Ok);
        }
        self.sequence.get(self.ahead.end - 1).transpose()
    }

    fn count(self) -> usize {
        usize::try_from(self.left()).unwrap_or(usize::MAX)
    }
}

impl<T: Value> FusedIterator for Values<T> {}

impl<T> fmt::Debug for Values<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Values")
            .field(
                "positions",
                &(self.ahead.start - self.decoded_left() as u64..self.ahead.end),
            )
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use crate::{Store, Writer};

    #[test]
    fn only_short_steps_decode_in_bulk() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("store.hst");
        let mut writer = Writer::create(&path).unwrap();
        let mut entry = writer.sequence("ramp").unwrap();
        (0..20_000u32).for_each(|value| entry.push(value).unwrap());
        writer.commit().unwrap();

        let store = Store::open(&path).unwrap();
        let mut values = store.sequence::<u32>("ramp").unwrap().iter();
        for expected in [999, 1999, 2999] {
            assert_eq!(values.nth(999).unwrap().unwrap(), expected);
            assert_eq!(values.decoded.len(), 0);
        }
        assert_eq!(values.nth(2).unwrap().unwrap(), 3002);
        assert!(values.decoded_left() > 1000);
    }
}
