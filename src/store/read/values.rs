//! Iterating over a sequence.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::Range;

use super::Sequence;
use crate::{Integer, Result};

/// The values of a [`Sequence`] in order. It ends after its first error.
#[derive(Clone)]
#[must_use = "iterators are lazy"]
pub struct Values<T> {
    sequence: Sequence<T>,
    /// The positions after those in `decoded`.
    ahead: Range<u64>,
    decoded: Vec<T>,
    /// The index in `decoded` of the next value.
    next: usize,
}

impl<T> Values<T> {
    fn decoded_left(&self) -> usize {
        self.decoded.len().saturating_sub(self.next)
    }
}

impl<T: Integer> Values<T> {
    pub(super) fn new(sequence: Sequence<T>, positions: Range<u64>) -> Self {
        Self {
            sequence,
            ahead: positions,
            decoded: Vec::new(),
            next: 0,
        }
    }

    #[inline(never)]
    fn next_block(&mut self) -> Option<Result<T>> {
        if self.ahead.is_empty() {
            return None;
        }
        if let Err(error) = self
            .sequence
            .read_to_block_end(self.ahead.clone(), &mut self.decoded)
        {
            self.decoded.clear();
            self.ahead.start = self.ahead.end;
            return Some(Err(error));
        }
        self.ahead.start += self.decoded.len() as u64;
        self.next = 1;
        self.decoded.first().copied().map(Ok)
    }
}

impl<T: Integer> Iterator for Values<T> {
    type Item = Result<T>;

    #[inline]
    fn next(&mut self) -> Option<Result<T>> {
        let Some(&value) = self.decoded.get(self.next) else {
            return self.next_block();
        };
        self.next += 1;
        Some(Ok(value))
    }

    /// The lower bound is only what is decoded, so `collect` never reserves on the file's word.
    fn size_hint(&self) -> (usize, Option<usize>) {
        let decoded = self.decoded_left();
        (
            decoded,
            usize::try_from(self.ahead.end - self.ahead.start + decoded as u64).ok(),
        )
    }
}

impl<T: Integer> FusedIterator for Values<T> {}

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
