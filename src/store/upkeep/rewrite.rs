//! Encoding an entry anew, with placeholders for what is lost.

use std::ops::Range;

use super::Progress;
use super::inspect::{Decoded, Finding, Gap, inspect};
use super::spares::Spares;
use crate::file::{BlockPlace, Entry, Metadata};
use crate::{ListsWriter, Result, SequenceWriter, Writer};

/// Which lists a copy has.
#[derive(Clone, Copy)]
pub(super) struct KeptLists<'a> {
    /// Those from this id on are left out. No gap has one of them.
    pub(super) count: u64,
    /// These are empty. The ranges ascend and do not touch.
    pub(super) lost: &'a [Range<u64>],
}

impl KeptLists<'_> {
    pub(super) const ALL: Self = Self {
        count: u64::MAX,
        lost: &[],
    };
}

/// Writes a copy of `entry`. A gap that is not among the lost lists goes to `on_gap`, which must fail
/// unless the entry is a sequence; there the gap becomes zeros.
pub(super) fn rewrite(
    entry: &Entry,
    spares: Option<&Spares>,
    kept: KeptLists,
    writer: &mut Writer,
    progress: &mut Progress<impl FnMut(u64)>,
    mut on_gap: impl FnMut(Gap) -> Result<()>,
) -> Result<()> {
    let info = entry.info();
    writer.select_copy_of(info)?;
    // A `u64` is its own key, so writers of that type take the keys of any other.
    inspect(entry, spares, |finding| match finding {
        Finding::Block(place, decoded) => {
            progress.advance(place.shape.values.into());
            if info.is_lists() {
                copy_lists(place, decoded, kept, ListsWriter::new(writer, false))
            } else {
                SequenceWriter::new(writer).extend_from_slice(&decoded.keys)
            }
        }
        Finding::Gap(gap) => {
            let counts = gap.lost;
            if !covers(kept.lost, gap.affected.clone()) {
                on_gap(gap)?;
            }
            progress.advance(counts.values);
            if info.is_lists() {
                ListsWriter::<u64>::new(writer, false).push_empty(counts.lists)
            } else {
                let mut sequence = SequenceWriter::new(writer);
                let zero = info.integer_type().key_of_zero();
                (0..counts.values).try_for_each(|_| sequence.push(zero))
            }
        }
    })
}

/// Gives `writer` the keys of `metadata` that its options have not set.
pub(super) fn copy_metadata(metadata: &Metadata, writer: &mut Writer) -> Result<()> {
    for (key, value) in metadata.pairs() {
        if !writer.metadata()?.contains_key(key) {
            writer.set_metadata(key, value)?;
        }
    }
    Ok(())
}

fn copy_lists(
    place: &BlockPlace,
    decoded: &Decoded,
    kept: KeptLists,
    mut lists: ListsWriter<u64>,
) -> Result<()> {
    let is_lost = |id: u64| id >= kept.count || covers(kept.lost, id..id + 1);
    if place.shape.carried > 0 && !is_lost(place.first_list - 1) {
        lists.extend_last(decoded.carried())?;
    }
    for (id, keys) in (place.first_list..kept.count).zip(decoded.lists()) {
        lists.push(if is_lost(id) { &[] } else { keys })?;
    }
    Ok(())
}

fn covers(ranges: &[Range<u64>], wanted: Range<u64>) -> bool {
    let candidate = ranges.partition_point(|range| range.end < wanted.end);
    ranges
        .get(candidate)
        .is_some_and(|range| range.start <= wanted.start)
}
