//! Encoding an entry anew, with placeholders for what is lost.

use super::edited;
use super::inspect::{Decoded, Finding, Gap, inspect};
use super::spares::Spares;
use crate::file::{BlockPlace, Entry, LostRanges, Metadata};
use crate::store::progress::Progress;
use crate::{ListsWriter, Result, SequenceWriter, Writer};

/// What a copy of an entry lacks.
#[derive(Default)]
pub(super) struct Omissions {
    /// The lists that are empty in the copy. They cover every gap in lists.
    pub(super) emptied: LostRanges,
    /// The lists that may lack edits. The copy has them as their blocks do.
    pub(super) unedited: LostRanges,
    /// The list that may have lost its end, and whether it is left out for that. It is the last one.
    pub(super) cut: Option<(u64, Cut)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cut {
    Dropped,
    Kept,
}

/// Writes a copy of `entry` that records what is lost of it. A gap that is not among the emptied lists goes
/// to `on_gap`, which must fail unless the entry is a sequence; there the gap becomes zeros.
pub(super) fn rewrite(
    entry: &Entry,
    spares: Option<&Spares>,
    omissions: &Omissions,
    writer: &mut Writer,
    progress: &mut Progress,
    mut on_gap: impl FnMut(Gap) -> Result<()>,
) -> Result<()> {
    let info = entry.info();
    writer.select_copy_of(info)?;
    let (lost, emptied) = (writer.lost_ranges(), &omissions.emptied);
    *lost = info.lost.clone();
    for ids in emptied
        .as_slice()
        .iter()
        .chain(omissions.unedited.as_slice())
    {
        lost.add(ids.clone());
    }
    let mut len = info.len();
    match omissions.cut {
        Some((id, Cut::Dropped)) => len = id,
        Some((id, Cut::Kept)) => lost.add(id..id + 1),
        None => {}
    }
    lost.truncate(len);
    if info.edit_count() > 0 {
        return edited::copy(entry, len, omissions, writer, progress);
    }
    // A `u64` is its own key, so writers of that type take the keys of any other.
    inspect(entry, spares, |finding| match finding {
        Finding::Block(place, decoded) => {
            progress.advance(place.shape.values.into());
            if info.is_lists() {
                copy_lists(
                    place,
                    decoded,
                    (emptied, len),
                    ListsWriter::new(writer, false),
                )
            } else {
                SequenceWriter::new(writer).extend_from_slice(&decoded.keys)
            }
        }
        Finding::Gap(gap) => {
            let counts = gap.lost;
            if !emptied.covers(&gap.affected) {
                writer.lost_ranges().add(gap.affected.clone());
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

/// Lists from id `len` on are left out.
fn copy_lists(
    place: &BlockPlace,
    decoded: &Decoded,
    (emptied, len): (&LostRanges, u64),
    mut lists: ListsWriter<u64>,
) -> Result<()> {
    let is_lost = |id: u64| id >= len || emptied.covers(&(id..id + 1));
    if place.shape.carried > 0 && !is_lost(place.first_list - 1) {
        lists.extend_last(decoded.carried())?;
    }
    for (id, keys) in (place.first_list..len).zip(decoded.lists()) {
        lists.push(if is_lost(id) { &[] } else { keys })?;
    }
    Ok(())
}
