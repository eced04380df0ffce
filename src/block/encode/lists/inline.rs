//! Deciding whether a batch's short lists go inline, and writing them so.

use std::ops::Range;

use super::columnar::{SegmentedItems, before_carried, gaps};
use super::sample::{self, FEWEST_LISTS, rough_bits};
use super::segment::{ListBlock, ListSegment, gaps_of};
use crate::bits::width;
use crate::block::encode::batch::ListBatch;
use crate::block::encode::column;
use crate::block::encode::cost::Cost;
use crate::block::encode::known::Role;
use crate::block::encode::models::BatchModels;
use crate::block::encode::stream;
use crate::block::encode::tuning::Tuning;
use crate::block::format::block::BlockParts;
use crate::block::format::inline::{EMPTY_LIST, InlineParts, InlineTokens, MAX_INLINE, mark};
use crate::block::format::ranges::{TAGGED_LIMIT, magnitude, tagged};

/// Inline lists need at least one short list for this many values. With fewer, reads spend most of
/// their time in the long lists.
const VALUES_A_SHORT_LIST: usize = 256;
/// What a miniblock costs in a directory of two prefix sums.
const ROW_BITS: Cost = 16.0;

/// If a sample says that inline lists are not much larger than heads and gaps, gives their floor: one
/// less than the least key among the first few of each list, modulo 2^64.
pub(super) fn floor_if_worthwhile(batch: ListBatch, tuning: &Tuning) -> Option<u64> {
    assert!(tuning.longest_inline <= MAX_INLINE);
    let (loss, lists) = (tuning.inline_loss?, batch.starts.len());
    let in_stream = |list| {
        let keys = batch.list(list);
        &keys[..keys.len().min(tuning.longest_inline + 1)]
    };
    let is_short = |&list: &usize| batch.list(list).len() <= tuning.longest_inline;
    if (0..lists).filter(is_short).count()
        < FEWEST_LISTS.max(batch.keys.len() / VALUES_A_SHORT_LIST)
    {
        return None;
    }
    let widen = |(least, greatest): (u64, u64), &key: &u64| (least.min(key), greatest.max(key));
    let (least, greatest) = (0..lists).flat_map(in_stream).fold((u64::MAX, 0), widen);
    // A token holds a difference between two keys, which must leave room for its kind.
    if greatest.checked_sub(least)? >= TAGGED_LIMIT as u64 - 1 {
        return None;
    }

    let floor = least.wrapping_sub(1);
    let [mut tokens, mut present, mut heads, mut lengths, mut gaps] = <[Vec<u64>; 5]>::default();
    for window in sample::windows(batch) {
        let pieces = window.map(|list| batch.start_of(list)..batch.start_of(list + 1));
        let pieces: Vec<Range<usize>> = pieces.collect();
        tokenize(batch.keys, &pieces, floor, tuning, &mut tokens);
        for list in pieces.into_iter().map(|piece| &batch.keys[piece]) {
            present.push(u64::from(!list.is_empty()));
            heads.extend(list.first());
            lengths.push(list.len().saturating_sub(1) as u64);
            if list.len() <= tuning.longest_inline {
                gaps.extend(gaps_of(list));
            }
        }
    }
    let columns = [
        (&present, Role::Presence),
        (&heads, Role::Heads),
        (&lengths, Role::Lengths),
        (&gaps, Role::Gaps),
    ];
    let in_columns: Cost = (columns.iter())
        .map(|(items, role)| column::estimate(items, *role, tuning))
        .sum();
    let rows =
        |tokens: usize, miniblock_len: usize| ROW_BITS * tokens as Cost / miniblock_len as Cost;
    let in_columns = in_columns
        + rows(heads.len() + lengths.len(), tuning.lookup_miniblock_len)
        + rows(gaps.len(), tuning.miniblock_len);
    let inline = rough_bits(&tokens) + rows(tokens.len(), tuning.inline_miniblock_len);
    (inline <= in_columns + loss * present.len() as Cost).then_some(floor)
}

/// Appends the tokens of the lists at `pieces` of `keys`. The first of them starts a miniblock.
fn tokenize(
    keys: &[u64],
    pieces: &[Range<usize>],
    floor: u64,
    tuning: &Tuning,
    tokens: &mut Vec<u64>,
) {
    let heads: Vec<u64> = (pieces.iter().filter(|piece| !piece.is_empty()))
        .map(|piece| keys[piece.start])
        .collect();
    let (mut ahead, mut anchor, mut miniblock_end) = (&heads[..], floor, tokens.len());
    for list in pieces.iter().map(|piece| &keys[piece.clone()]) {
        while tokens.len() >= miniblock_end {
            (anchor, miniblock_end) = (floor, miniblock_end + tuning.inline_miniblock_len);
        }
        let Some(&head) = list.first() else {
            tokens.push(EMPTY_LIST);
            continue;
        };
        ahead = &ahead[1..];
        let is_near = is_near(head, ahead, anchor, floor);
        let (kind, base) = if is_near {
            (mark::NEAR, anchor)
        } else {
            (mark::FAR, floor)
        };
        tokens.push(tagged(kind, head.wrapping_sub(base) as i64));
        anchor = if is_near { head } else { anchor };
        if list.len() > tuning.longest_inline {
            tokens.push(tagged(mark::LONG, list.len() as i64 - 1));
        } else {
            tokens.extend(gaps_of(list).map(|gap| gap.wrapping_sub(1)));
        }
    }
}

/// Whether `head` should be coded from the anchor, and so become the next anchor. That pays if it is
/// close to the anchor or to the heads `ahead`. A stray head is coded from the floor, which leaves the
/// anchor where the next heads need it.
#[inline]
fn is_near(head: u64, ahead: &[u64], anchor: u64, floor: u64) -> bool {
    const LOOKED_AT: usize = 3;
    let bits = |to: u64, from: u64| width(magnitude(to.wrapping_sub(from) as i64));
    let cheapest_after = |anchor: u64| {
        let later = ahead.iter().take(LOOKED_AT);
        later
            .map(|&next| bits(next, anchor).min(bits(next, floor)))
            .sum::<u32>()
    };
    // A near head also takes a bit for its sign.
    bits(head, anchor) + 1 + cheapest_after(head) < bits(head, floor) + cheapest_after(anchor)
}

/// Encodes each of `segments` as one block.
pub(super) fn encode(
    batch: ListBatch,
    segments: &[ListSegment],
    floor: u64,
    tuning: &Tuning,
    models: &mut BatchModels,
) -> Vec<ListBlock> {
    let mut tokens = SegmentedItems::default();
    for segment in segments {
        let pieces: Vec<Range<usize>> = batch.pieces(segment).collect();
        tokenize(batch.keys, &pieces, floor, tuning, &mut tokens.items);
        tokens.end_segment();
    }
    let gaps = gaps(batch, segments, tuning.longest_inline);
    let columns = gaps.encode(Role::Gaps, &tuning.unsplit(), models);
    let streams = stream::encode(
        &tokens.items,
        Role::Inline,
        &tokens.segments,
        &tuning.for_inline(),
        models,
    );

    (segments.iter().zip(columns).zip(streams))
        .map(|((segment, column), stream)| {
            let parts = InlineParts {
                shape: batch.shape(segment),
                floor,
                before_carried: before_carried(batch, segment),
                gaps: column.parts,
                tokens: InlineTokens::new(&tokens.items[stream.items], stream.parts),
            };
            ListBlock {
                segment: segment.clone(),
                written: BlockParts::Inline(&parts).write(),
            }
        })
        .collect()
}
