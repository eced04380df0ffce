//! Turning a column's items into tokens.

use std::ops::Range;

use super::choose::ColumnInput;
use super::divisor::Divisor;
use super::runs::{encode_runs, reopen_run};
use crate::bits::Cpu;
use crate::block::encode::stream::{Tokens, chunks};
use crate::block::format::column::Transform;

/// The tokens of some segments of a column.
pub(super) struct ColumnTokens<'a> {
    input: ColumnInput<'a>,
    transform: Transform,
    divisor: Divisor,
    item_segments: &'a [Range<usize>],
    /// The range of the tokens that each segment has.
    pub(super) segments: Vec<Range<usize>>,
    /// All tokens, if the transform has runs. Otherwise this is empty, and each token is computed from
    /// its item on demand.
    stored: Vec<u64>,
}

impl<'a> ColumnTokens<'a> {
    /// Gives `None` if the transform has runs and a number is so large that it would be read as a run.
    pub(super) fn new(
        input: ColumnInput<'a>,
        transform: Transform,
        item_segments: &'a [Range<usize>],
    ) -> Option<Self> {
        let mut tokens = Self {
            input,
            transform,
            divisor: Divisor::new(transform.scale),
            item_segments,
            segments: Vec::with_capacity(item_segments.len()),
            stored: Vec::new(),
        };
        let mut stored = Vec::new();
        if transform.flags.runs {
            stored.reserve(item_segments.iter().map(Range::len).sum());
        }
        for items in item_segments {
            let start = tokens.len();
            let end = if transform.flags.runs {
                tokens.append_with_runs(items.clone(), &mut stored)?;
                stored.len()
            } else {
                start + items.len()
            };
            tokens.segments.push(start..end);
        }
        Some(Self { stored, ..tokens })
    }

    fn append_numbers(&self, items: Range<usize>, out: &mut Vec<u64>) {
        let (start, Transform { flags, center, .. }) = (out.len(), self.transform);
        Cpu::detect().run(
            #[inline(always)]
            || {
                self.input.append(items, flags.delta, center, out);
                self.divisor.divide(&mut out[start..]);
            },
        );
    }

    /// Works a chunk at a time, so that the zeros are replaced by runs while they are in the processor's cache.
    fn append_with_runs(&self, items: Range<usize>, out: &mut Vec<u64>) -> Option<()> {
        let first = out.len();
        for chunk in chunks(items) {
            let reopened = out[first..].last_mut().and_then(reopen_run);
            let start = out.len() - usize::from(reopened.is_some());
            self.append_numbers(chunk, out);
            let len = Cpu::detect().run(
                #[inline(always)]
                || encode_runs(&mut out[start..], reopened.unwrap_or(0)),
            )?;
            out.truncate(start + len);
        }
        Some(())
    }
}

impl Tokens for ColumnTokens<'_> {
    fn len(&self) -> usize {
        self.segments.last().map_or(0, |last| last.end)
    }

    fn get<'a>(&'a self, range: Range<usize>, buffer: &'a mut Vec<u64>) -> &'a [u64] {
        if self.transform.flags.runs {
            return &self.stored[range];
        }
        buffer.clear();
        let first = (self.segments).partition_point(|tokens| tokens.end <= range.start);
        let segments = self.segments[first..]
            .iter()
            .zip(&self.item_segments[first..]);
        for (tokens, items) in segments.take_while(|(tokens, _)| tokens.start < range.end) {
            let item_of =
                |token: usize| items.start + token.clamp(tokens.start, tokens.end) - tokens.start;
            self.append_numbers(item_of(range.start)..item_of(range.end), buffer);
        }
        buffer
    }
}
