//! Writing lists as columns.

use std::ops::Range;

use super::rice;
use super::segment::{ListBlock, ListSegment, gaps_of};
use crate::block::encode::batch::{BlockPart, ListBatch};
use crate::block::encode::column;
use crate::block::encode::cost::Cost;
use crate::block::encode::known::Role;
use crate::block::encode::models::BatchModels;
use crate::block::encode::text;
use crate::block::encode::tuning::Tuning;
use crate::block::format::block::BlockParts;
use crate::block::format::column::{ColumnParts, Transform};
use crate::block::format::columnar::{ColumnarParts, HeadsParts};
use crate::block::format::stream::StreamParts;

/// The items of a column, and the range of them that each segment has.
#[derive(Default)]
pub(super) struct SegmentedItems {
    pub(super) items: Vec<u64>,
    pub(super) segments: Vec<Range<usize>>,
}

impl SegmentedItems {
    pub(super) fn end_segment(&mut self) {
        let start = self.segments.last().map_or(0, |last| last.end);
        self.segments.push(start..self.items.len());
    }

    pub(super) fn encode(
        &self,
        role: Role,
        tuning: &Tuning,
        models: &mut BatchModels,
    ) -> Vec<BlockPart<ColumnParts>> {
        column::encode(&self.items, role, &self.segments, tuning, models)
    }
}

/// Encodes `segments` as heads and gaps if `has_gaps`, and else as lengths and values. The gaps
/// or values are the largest column, so they are encoded first and decide where blocks end.
pub(super) fn encode(
    batch: ListBatch,
    segments: &[ListSegment],
    has_gaps: bool,
    tuning: &Tuning,
    models: &mut BatchModels,
) -> Vec<ListBlock> {
    let items = if has_gaps {
        gaps(batch, segments, 0).encode(Role::Gaps, tuning, models)
    } else {
        let ranges: Vec<_> = segments
            .iter()
            .map(|segment| segment.values.clone())
            .collect();
        text::encode_values(batch.keys, &ranges, tuning, models)
    };
    let mut blocks = Vec::with_capacity(items.len());
    for parts in items.chunk_by(|a, b| a.segment == b.segment) {
        let mut rest = segments[parts[0].segment].clone();
        blocks.extend(
            parts[..parts.len() - 1]
                .iter()
                .map(|part| split_off(batch, &mut rest, part.items.len(), has_gaps)),
        );
        blocks.push(rest);
    }

    let items = items.into_iter().map(|part| part.parts).collect();
    write_blocks(batch, blocks, items, has_gaps, tuning, models)
}

/// Encodes each of `segments` as one block of heads and gaps, with the gaps in Rice codes. Also
/// returns the segments that Rice codes turn out unable to hold.
pub(super) fn encode_rice(
    batch: ListBatch,
    segments: Vec<ListSegment>,
    tuning: &Tuning,
    models: &mut BatchModels,
) -> (Vec<ListBlock>, Vec<ListSegment>) {
    let (mut blocks, mut items, mut unsuited) = (Vec::new(), Vec::new(), Vec::new());
    for segment in segments {
        let mut tokens = gaps(batch, std::slice::from_ref(&segment), 0).items;
        tokens.iter_mut().for_each(|gap| *gap = gap.wrapping_sub(1));
        match StreamParts::rice(&tokens, rice::MINIBLOCK_LEN) {
            Some(stream) => {
                items.push(ColumnParts::new(Transform::GAPS, 0, &tokens, stream));
                blocks.push(segment);
            }
            None => unsuited.push(segment),
        }
    }
    (
        write_blocks(batch, blocks, items, true, tuning, models),
        unsuited,
    )
}

/// Writes `blocks`, whose gaps or values are `items`.
fn write_blocks(
    batch: ListBatch,
    blocks: Vec<ListSegment>,
    items: Vec<ColumnParts>,
    has_gaps: bool,
    tuning: &Tuning,
    models: &mut BatchModels,
) -> Vec<ListBlock> {
    let [present, heads, lengths] = lookup_columns(batch, &blocks, has_gaps);
    let lookups = tuning.for_lookups();
    // In the layout of lengths and values, `present` and `heads` have no items and are not written.
    let present = present.encode(Role::Presence, &lookups, models);
    let heads = heads.encode(Role::Heads, &lookups, models);
    let lengths = lengths.encode(Role::Lengths, &lookups, models);

    let write = |(number, segment): (usize, ListSegment)| {
        let [present, heads, lengths] =
            [&present, &heads, &lengths].map(|column| &column[number].parts);
        let parts = ColumnarParts {
            heads: has_gaps.then(|| HeadsParts {
                before_carried: before_carried(batch, &segment),
                present,
                keys: heads,
            }),
            lengths,
            items: &items[number],
        };
        ListBlock {
            segment,
            written: BlockParts::Columnar(parts).write(),
        }
    };
    blocks.into_iter().enumerate().map(write).collect()
}

/// The size of `batch` in one of the two layouts, going by a sample of each column.
pub(super) fn estimate(batch: ListBatch, has_gaps: bool, tuning: &Tuning) -> Cost {
    let whole = [batch.whole()];
    let estimate = |items: &[u64], role| column::estimate(items, role, tuning);
    let [present, heads, lengths] = lookup_columns(batch, &whole, has_gaps);
    let items = if has_gaps {
        estimate(&gaps(batch, &whole, 0).items, Role::Gaps)
    } else {
        estimate(batch.keys, Role::Values)
    };
    estimate(&present.items, Role::Presence)
        + estimate(&heads.items, Role::Heads)
        + estimate(&lengths.items, Role::Lengths)
        + items
}

/// The columns that are read to find a list: whether it has a head, the heads, and the lengths.
fn lookup_columns(batch: ListBatch, blocks: &[ListSegment], has_gaps: bool) -> [SegmentedItems; 3] {
    let [mut present, mut heads, mut lengths] = <[SegmentedItems; 3]>::default();
    for block in blocks {
        for list in batch.pieces(block).map(|piece| &batch.keys[piece]) {
            if has_gaps {
                present.items.push(u64::from(!list.is_empty()));
                heads.items.extend(list.first());
            }
            (lengths.items).push(list.len().saturating_sub(has_gaps.into()) as u64);
        }
        [&mut present, &mut heads, &mut lengths]
            .into_iter()
            .for_each(SegmentedItems::end_segment);
    }
    [present, heads, lengths]
}

/// The key to which the first gap of `segment` is added, if it carries values. If the batch starts inside
/// a list, that key is not known; one is made up so that the first gap equals the second and is no outlier.
pub(super) fn before_carried(batch: ListBatch, segment: &ListSegment) -> Option<u64> {
    let position = batch.carried(segment).next()?;
    Some(match (position, &batch.keys[..batch.start_of(0)]) {
        (0, &[first, second, ..]) => first.wrapping_sub(second.wrapping_sub(first)),
        (0, _) => batch.keys[0].wrapping_sub(1),
        _ => batch.keys[position - 1],
    })
}

/// The gaps of the values that `segments` carry, and of their lists with over `longest_inline` values.
pub(super) fn gaps(
    batch: ListBatch,
    segments: &[ListSegment],
    longest_inline: usize,
) -> SegmentedItems {
    let mut gaps = SegmentedItems::default();
    gaps.items
        .reserve(segments.iter().map(|segment| segment.values.len()).sum());
    for segment in segments {
        if let Some(before) = before_carried(batch, segment) {
            let carried = &batch.keys[batch.carried(segment)];
            gaps.items.push(carried[0].wrapping_sub(before));
            gaps.items.extend(gaps_of(carried));
        }
        let pieces = batch.pieces(segment);
        for long in pieces.filter(|piece| piece.len() > longest_inline) {
            gaps.items.extend(gaps_of(&batch.keys[long]));
        }
        gaps.end_segment();
    }
    gaps
}

/// Splits a block of `len` gaps or values off the start of `rest`, which must have more than `len`.
fn split_off(batch: ListBatch, rest: &mut ListSegment, len: usize, has_gaps: bool) -> ListSegment {
    let (mut end, mut next_list) = (rest.values.start + len, rest.lists.start);
    while batch.start_of(next_list) < end {
        // A list's head is a value, but not a gap.
        end += usize::from(has_gaps && !batch.list(next_list).is_empty());
        next_list += 1;
    }
    let first = ListSegment {
        values: rest.values.start..end,
        lists: rest.lists.start..next_list,
    };
    (rest.values.start, rest.lists.start) = (end, next_list);
    first
}
