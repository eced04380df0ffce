//! Makes one layer's edits of those of several, a list at a time.

use std::iter::{self, Peekable};

use super::Edit;
use super::layer::{Directory, Layer};
use crate::file::source::Source;
use crate::{EntryInfo, Result};

type EditStream<'a> = Peekable<Box<dyn Iterator<Item = Result<Edit>> + 'a>>;

/// The edits that do what `layers` of `entry` and then `newest` do, in order. It holds those of one list.
pub(crate) fn composed<'a>(
    entry: &'a EntryInfo,
    layers: &'a [Layer],
    newest: &'a [Edit],
    file: &'a dyn Source,
) -> impl Iterator<Item = Result<Edit>> {
    let stored = layers.iter().map(|layer| edits_of(entry, layer, file));
    let newest: Box<dyn Iterator<Item = _>> = Box::new(newest.iter().copied().map(Ok));
    let mut streams = Vec::from_iter(stored.chain([newest]).map(Iterator::peekable));
    let (mut patch, mut upper, mut given) = (Vec::new(), Vec::new(), 0);
    iter::from_fn(move || {
        while given == patch.len() {
            given = 0;
            match next_patch(&mut streams, &mut patch, &mut upper) {
                Ok(true) => {}
                Ok(false) => return None,
                Err(error) => return Some(Err(error)),
            }
        }
        given += 1;
        Some(Ok(patch[given - 1]))
    })
}

fn edits_of<'a>(
    entry: &'a EntryInfo,
    layer: &'a Layer,
    file: &'a dyn Source,
) -> Box<dyn Iterator<Item = Result<Edit>> + 'a> {
    let mut pages = match Directory::read(entry, layer, file) {
        Ok(directory) => directory.pages.into_iter(),
        Err(error) => return Box::new(iter::once(Err(error))),
    };
    let (mut edits, mut last) = (Vec::new().into_iter(), None);
    Box::new(iter::from_fn(move || {
        if edits.len() == 0 {
            edits = match pages.next()?.read(entry, file) {
                Ok(edits) => edits.into_iter(),
                Err(error) => return Some(Err(error)),
            };
        }
        let edit: Edit = edits.next()?;
        let place = Some((edit.id, edit.is_insertion, edit.position));
        Some(match std::mem::replace(&mut last, place) < place {
            true => Ok(edit),
            false => Err(Layer::damage(
                entry,
                layer.start,
                "its edits are out of order",
            )),
        })
    }))
}

/// Replaces `patch` with the edits of the next list that has any. False if there is none.
fn next_patch(
    streams: &mut [EditStream],
    patch: &mut Vec<Edit>,
    upper: &mut Vec<Edit>,
) -> Result<bool> {
    patch.clear();
    let next_id = |stream: &mut EditStream| Some(stream.peek()?.as_ref().map_or(0, |edit| edit.id));
    let Some(id) = streams.iter_mut().filter_map(next_id).min() else {
        return Ok(false);
    };
    for stream in streams {
        upper.clear();
        while let Some(edit) = stream.next_if(|it| it.as_ref().map_or(true, |edit| edit.id == id)) {
            upper.push(edit?);
        }
        match (patch.is_empty(), upper.is_empty()) {
            (_, true) => {}
            (true, _) => std::mem::swap(patch, upper),
            _ => compose(patch, upper),
        }
    }
    Ok(true)
}

/// Adds to the edits of one list those of the layer above.
fn compose(lower: &mut Vec<Edit>, upper: &[Edit]) {
    let (removed, inserted) = lower.split_at(lower.partition_point(|edit| !edit.is_insertion));
    let (removes, inserts) = upper.split_at(upper.partition_point(|edit| !edit.is_insertion));
    let mut both = [removed, inserts].concat();
    // A value that one layer inserts and the other removes needs no edit.
    for (edits, others, beyond) in [(removes, inserted, removed), (inserted, removes, inserts)] {
        for edit in edits {
            if let Err(before) = others.binary_search_by_key(&edit.position, |it| it.position) {
                let position = spread(edit.position - before as u64, beyond);
                both.push(Edit { position, ..*edit });
            }
        }
    }
    both.sort();
    *lower = both;
}

/// The position that is the `rank`th among those that `taken` leaves free.
fn spread(rank: u64, taken: &[Edit]) -> u64 {
    let mut indexes = 0..taken.len();
    while !indexes.is_empty() {
        let middle = indexes.start.midpoint(indexes.end);
        match taken[middle].position <= rank + middle as u64 {
            true => indexes.start = middle + 1,
            false => indexes.end = middle,
        }
    }
    rank + indexes.start as u64
}
