//! Writing lists as columns.

use std::ops::Range;

use super::Written;
use crate::block::column::{self, Content};
use crate::block::fields::put_key;
use crate::block::lists::stretch::Stretch;
use crate::block::model::Shelf;
use crate::block::settings::Tuning;
use crate::block::stream::Part;
use crate::block::{Layout, ListBatch};

/// The numbers of a column, in stretches.
#[derive(Default)]
struct Numbers {
    numbers: Vec<u64>,
    stretches: Vec<Range<usize>>,
}

impl Numbers {
    fn end_stretch(&mut self) {
        let start = self.stretches.last().map_or(0, |last| last.end);
        self.stretches.push(start..self.numbers.len());
    }

    fn encode(&self, content: Content, tuning: &Tuning, shelf: &mut Shelf) -> Vec<Part> {
        column::encode(&self.numbers, content, &self.stretches, tuning, shelf)
    }
}

/// Encodes `stretches`, with gaps if `has_gaps`. The largest column decides where blocks end.
pub(super) fn encode(
    batch: ListBatch,
    stretches: &[Stretch],
    has_gaps: bool,
    tuning: &Tuning,
    shelf: &mut Shelf,
) -> Vec<Written> {
    let bodies = if has_gaps {
        gaps(batch, stretches).encode(Content::Amounts, tuning, shelf)
    } else {
        let ranges: Vec<_> = stretches
            .iter()
            .map(|stretch| stretch.values.clone())
            .collect();
        column::encode(batch.keys, Content::Keys, &ranges, tuning, shelf)
    };
    let mut blocks = Vec::with_capacity(bodies.len());
    for parts in bodies.chunk_by(|a, b| a.stretch == b.stretch) {
        let mut rest = stretches[parts[0].stretch].clone();
        blocks.extend(
            parts[..parts.len() - 1]
                .iter()
                .map(|part| split_off(batch, &mut rest, part.items.len(), has_gaps)),
        );
        blocks.push(rest);
    }

    let [mut present, mut heads, mut lengths] = <[Numbers; 3]>::default();
    for block in &blocks {
        if has_gaps {
            present.numbers.extend(
                batch
                    .pieces(block)
                    .map(|piece| u64::from(!piece.is_empty())),
            );
            heads.numbers.extend(
                batch
                    .pieces(block)
                    .filter(|piece| !piece.is_empty())
                    .map(|piece| batch.keys[piece.start]),
            );
        }
        lengths.numbers.extend(
            batch
                .pieces(block)
                .map(|piece| piece.len().saturating_sub(has_gaps.into()) as u64),
        );
        [&mut present, &mut heads, &mut lengths]
            .into_iter()
            .for_each(Numbers::end_stretch);
    }
    let lookups = tuning.for_lookups();
    // Without gaps the first two are empty, and an empty column takes no bits.
    let present = present.encode(Content::Amounts, &lookups, shelf);
    let heads = heads.encode(Content::Keys, &lookups, shelf);
    let lengths = lengths.encode(Content::Amounts, &lookups, shelf);

    let layout = if has_gaps {
        Layout::Gaps
    } else {
        Layout::Lists
    };
    let write = |(number, stretch): (usize, Stretch)| {
        let mut bits = layout.header();
        if has_gaps {
            bits.put_number(heads[number].items.len() as u64);
            if !batch.carried(&stretch).is_empty() {
                put_key(&mut bits, key_before(batch, stretch.values.start));
            }
        }
        let columns = [
            &present[number],
            &heads[number],
            &lengths[number],
            &bodies[number],
        ];
        columns.iter().for_each(|part| bits.append(&part.bits));
        Written {
            stretch,
            bits,
            uses_shelf: columns.iter().any(|part| part.uses_shelf),
        }
    };
    blocks.into_iter().enumerate().map(write).collect()
}

/// The key that a gap at `position` counts from. Where a batch continues a list, the first gap
/// copies the second, so that it is no outlier.
fn key_before(batch: ListBatch, position: usize) -> u64 {
    match (position, &batch.keys[..batch.start_of(0)]) {
        (0, &[first, second, ..]) => first.wrapping_sub(second - first),
        (0, _) => batch.keys[0].wrapping_sub(1),
        _ => batch.keys[position - 1],
    }
}

fn gaps(batch: ListBatch, stretches: &[Stretch]) -> Numbers {
    let mut gaps = Numbers::default();
    gaps.numbers
        .reserve(stretches.iter().map(|stretch| stretch.values.len()).sum());
    for stretch in stretches {
        let carried = batch.carried(stretch);
        if !carried.is_empty() {
            gaps.numbers
                .push(batch.keys[carried.start].wrapping_sub(key_before(batch, carried.start)));
        }
        for piece in std::iter::once(carried).chain(batch.pieces(stretch)) {
            gaps.numbers
                .extend(batch.keys[piece].windows(2).map(|pair| pair[1] - pair[0]));
        }
        gaps.end_stretch();
    }
    gaps
}

/// Takes from `rest` the lists and values that have the first `len` items of its body, of which
/// it must have more.
fn split_off(batch: ListBatch, rest: &mut Stretch, len: usize, has_gaps: bool) -> Stretch {
    let (mut end, mut next_list) = (rest.values.start + len, rest.lists.start);
    while batch.start_of(next_list) < end {
        // The head is no item of the body.
        end += usize::from(has_gaps && !batch.list(next_list).is_empty());
        next_list += 1;
    }
    let first = Stretch {
        values: rest.values.start..end,
        lists: rest.lists.start..next_list,
    };
    (rest.values.start, rest.lists.start) = (end, next_list);
    first
}
