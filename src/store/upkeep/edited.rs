//! Checking and copying entries that have edits. Those are read as users read them, and not block by block.

use std::collections::BTreeSet;
use std::ops::Range;

use super::rewrite::Omissions;
use crate::file::{Directory, Entry, Layer, ListEnd, composed};
use crate::store::progress::Progress;
use crate::store::read::RawEntry;
use crate::{Damage, Error, ListsWriter, Result, Writer};

/// Reads all layers of `entry`. Gives `on_damage` each damaged place, with the lists whose edits it may hold.
pub(super) fn inspect_layers(
    entry: &Entry,
    mut on_damage: impl FnMut(Damage, Range<u64>),
) -> Result<()> {
    let (info, file) = (entry.info(), entry.source());
    let mut note = |outcome: Result<()>, ids| match outcome {
        Err(Error::Damaged(damage)) => {
            on_damage(*damage, ids);
            Ok(())
        }
        outcome => outcome,
    };
    for layer in &info.edits.layers {
        let directory = match Directory::read(info, layer, file) {
            Ok(directory) => directory,
            Err(error) => {
                note(Err(error), layer.ids.clone())?;
                continue;
            }
        };
        for copy in [layer.directory, layer.copy()] {
            let damage = || {
                Layer::damage(
                    info,
                    copy.offset,
                    "a copy of the directory of its edits is damaged",
                )
            };
            note(copy.read(file)?.map(drop).ok_or_else(damage), 0..0)?;
        }
        for page in &directory.pages {
            note(
                page.read(info, file).map(drop),
                page.first_id..page.last_id + 1,
            )?;
        }
    }
    Ok(())
}

/// Fails unless the whole layers and blocks of `entry` give lists that agree with the catalog.
pub(super) fn check_lists(entry: &Entry) -> Result<()> {
    let info = entry.info();
    let refuse = |reason| Err(Layer::damage(info, info.edits.layers[0].start, reason));
    for layer in info.edits.layers.chunks(1) {
        let mut edits = composed(info, layer, &[], entry.source());
        let insertions = edits.try_fold(0, |count, edit| {
            edit.map(|it| count + u64::from(it.is_insertion))
        });
        if insertions? != layer[0].insertions {
            return refuse("the catalog gives another number of insertions");
        }
    }
    let (mut scan, mut end) = (
        RawEntry::alone(entry.with_layers(usize::MAX))
            .lists()
            .scan(),
        None,
    );
    let sorted = info
        .first_unsorted_list()
        .unwrap_or(if info.is_sorted() { u64::MAX } else { 0 });
    while let Some(piece) = scan.next_piece()? {
        match ListEnd::after(end, piece.values) {
            Err(_) if piece.id < sorted => return refuse("an edited list is not increasing"),
            after => end = after.unwrap_or_default().filter(|_| !piece.is_last),
        }
    }
    Ok(())
}

/// Adds the first `len` lists of `entry` to the current entry of `writer`.
pub(super) fn copy(
    entry: &Entry,
    len: u64,
    omissions: &Omissions,
    writer: &mut Writer,
    progress: &mut Progress,
) -> Result<()> {
    let Omissions {
        emptied, unedited, ..
    } = omissions;
    let [stored, edited] = [0, usize::MAX].map(|layers| RawEntry::alone(entry.with_layers(layers)));
    let ranges = emptied.as_slice().iter().chain(unedited.as_slice());
    let bounds = ranges.flat_map(|ids| [ids.start, ids.end]).chain([0, len]);
    let bounds = Vec::from_iter(BTreeSet::from_iter(bounds.filter(|&id| id <= len)));
    for ids in bounds.windows(2).map(|pair| pair[0]..pair[1]) {
        match (emptied.covers(&ids), unedited.covers(&ids)) {
            (true, _) => ListsWriter::<u64>::new(writer, false).push_empty(ids.end - ids.start)?,
            (_, true) => writer.copy_lists(&stored, ids, progress)?,
            _ => writer.copy_lists(&edited, ids, progress)?,
        }
    }
    Ok(())
}
