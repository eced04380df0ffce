//! Setting aside the *hubs* of a batch of scripts: the lists that are too long to be stored as scripts.

use std::ops::Range;

use super::segment::{ListSegment, gaps_of};
use crate::block::encode::batch::ListBatch;
use crate::block::encode::column;
use crate::block::encode::known::Role;
use crate::block::encode::models::BatchModels;
use crate::block::encode::tuning::Tuning;
use crate::block::format::column::ColumnParts;
use crate::block::format::hubs::HubRow;

/// Longer lists are hubs, because any read of a script builds its whole list.
const LONGEST_SCRIPTED: usize = 4096;

pub(super) fn longest_scripted(tuning: &Tuning) -> usize {
    LONGEST_SCRIPTED.min(tuning.block_values)
}

fn is_hub(batch: ListBatch, list: usize, tuning: &Tuning) -> bool {
    batch.list(list).len() > longest_scripted(tuning)
}

/// For each hub that starts in `segment`: its number among the segment's lists, and its values within
/// the segment.
fn hubs_of<'a>(
    batch: &'a ListBatch,
    segment: &'a ListSegment,
    tuning: &'a Tuning,
) -> impl Iterator<Item = (usize, Range<usize>)> + 'a {
    (batch.pieces(segment).enumerate())
        .filter(|(number, _)| is_hub(*batch, segment.lists.start + number, tuning))
}

/// Whether `segment` has values, but none that a script could hold.
pub(super) fn fill(batch: ListBatch, segment: &ListSegment, tuning: &Tuning) -> bool {
    let in_hubs = hubs_of(&batch, segment, tuning).map(|(_, piece)| piece.len());
    let aside = batch.carried(segment).len() + in_hubs.sum::<usize>();
    aside > 0 && aside == segment.values.len()
}

/// The keys and the starts of `batch` with its hubs emptied, as scripts see it; `None` if it has no
/// hubs.
pub(super) fn emptied(batch: ListBatch, tuning: &Tuning) -> Option<(Vec<u64>, Vec<u32>)> {
    let lists = 0..batch.starts.len();
    lists.clone().find(|&list| is_hub(batch, list, tuning))?;
    let (mut keys, mut starts) = (Vec::new(), Vec::with_capacity(lists.len()));
    for list in lists {
        starts.push(keys.len() as u32);
        if !is_hub(batch, list, tuning) {
            keys.extend_from_slice(batch.list(list));
        }
    }
    Some((keys, starts))
}

/// What a block has beside its scripts.
pub(super) struct EncodedHubs {
    pub(super) rows: Vec<HubRow>,
    /// `None` if the block carries no values.
    pub(super) before_carried: Option<u64>,
    pub(super) gaps: ColumnParts,
}

/// Encodes the hubs of each of `segments`; `None` for one that has no part of any. A segment may
/// only carry a list that starts in `batch`.
pub(super) fn encode(
    batch: ListBatch,
    segments: &[ListSegment],
    tuning: &Tuning,
    models: &mut BatchModels,
) -> Vec<Option<EncodedHubs>> {
    let (mut gaps, mut ranges, mut tables) = (Vec::new(), Vec::new(), Vec::new());
    for (number, segment) in segments.iter().enumerate() {
        let (first, carried) = (gaps.len(), batch.carried(segment));
        let before_carried = (!carried.is_empty()).then(|| batch.keys[carried.start - 1]);
        if before_carried.is_some() {
            gaps.extend(gaps_of(&batch.keys[carried.start - 1..carried.end]));
        }
        let mut rows = Vec::new();
        for (list, piece) in hubs_of(&batch, segment, tuning) {
            let head = batch.keys[piece.start];
            gaps.extend(gaps_of(&batch.keys[piece]));
            rows.push(HubRow {
                list,
                gaps_end: gaps.len() - first,
                head,
            });
        }
        if before_carried.is_some() || !rows.is_empty() {
            ranges.push(first..gaps.len());
            tables.push((number, rows, before_carried));
        }
    }

    // Splitting a block would separate its short lists from their references.
    let columns = column::encode(&gaps, Role::Gaps, &ranges, &tuning.unsplit(), models);
    let mut encoded = Vec::from_iter(segments.iter().map(|_| None));
    for ((number, rows, before_carried), column) in tables.into_iter().zip(columns) {
        encoded[number] = Some(EncodedHubs {
            rows,
            before_carried,
            gaps: column.parts,
        });
    }
    encoded
}
