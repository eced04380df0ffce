//! One list with its edits. A position is followed down through the layers to the stored list, so no
//! read decodes more of a long list than it wants.

use std::ops::Range;

use super::blocks::Blocks;
use super::patches::{LayerReader, Patch};
use super::stored_list::StoredList;
use crate::{Result, Value};

/// A read is split where a layer has removed more values than this from it.
const MAX_REMOVED: u64 = 1 << 12;
/// How many values an edited list decodes at a time: at first in search of a key, and at most.
const FIRST_WINDOW: u64 = 8;
const LONGEST_WINDOW: u64 = 1 << 14;

/// It does not hold the entry's blocks, so every call takes them.
#[derive(Clone)]
pub(super) struct List {
    stored: StoredList,
    /// Oldest first.
    patches: Vec<Patch>,
    len: u64,
    /// Where the last search of an edited list for ascending keys has ended.
    searched: u64,
}

impl List {
    #[inline]
    pub(super) fn open(blocks: &Blocks, id: u64) -> Result<Self> {
        let stored = StoredList::open(blocks, id)?;
        let (mut patches, mut len) = (Vec::new(), stored.len());
        if blocks.has_edits() {
            blocks.each_patch(id, |reader, patch| {
                len = patch.len_above(len).ok_or_else(|| reader.damage())?;
                patches.push(patch);
                Ok(())
            })?;
        }
        Ok(Self {
            stored,
            patches,
            len,
            searched: 0,
        })
    }

    pub(super) fn id(&self) -> u64 {
        self.stored.id()
    }

    #[inline]
    pub(super) fn len(&self) -> u64 {
        self.len
    }

    /// The positions to decode: `position`, and as many of the `wanted` ones around it as come cheaply.
    pub(super) fn window_at(
        &mut self,
        blocks: &Blocks,
        position: u64,
        wanted: Range<u64>,
    ) -> Result<Range<u64>> {
        match self.patches.is_empty() {
            true => self.stored.window_at(blocks, position, wanted),
            false => Ok(wanted.start..wanted.end.min(self.len)),
        }
    }

    /// Whether seeking saves nothing: the list is decoded whole anyway, or has at most `short` values.
    pub(super) fn is_better_decoded(&self, short: usize) -> bool {
        self.patches.is_empty() && self.stored.is_read_whole() || self.len <= short as u64
    }

    /// Fills `values` from `position` on. The list must have that many.
    #[inline]
    pub(super) fn read<T: Value>(
        &mut self,
        blocks: &Blocks,
        position: u64,
        values: &mut [T],
    ) -> Result<()> {
        self.read_keys(blocks, position, values)?;
        blocks.widen(values);
        Ok(())
    }

    /// As [`Self::read`], but without [`Blocks::widen`].
    #[inline]
    pub(super) fn read_keys<T: Value>(
        &mut self,
        blocks: &Blocks,
        position: u64,
        values: &mut [T],
    ) -> Result<()> {
        if self.patches.is_empty() {
            return self.stored.read_keys(blocks, position, values);
        }
        let (mut window, starts) = (Vec::new(), (position..).step_by(LONGEST_WINDOW as usize));
        for (part, start) in values.chunks_mut(LONGEST_WINDOW as usize).zip(starts) {
            window.clear();
            let positions = start..start + part.len() as u64;
            append(
                blocks,
                &mut self.stored,
                &self.patches,
                positions,
                &mut window,
            )?;
            part.copy_from_slice(&window);
        }
        Ok(blocks.entry().check_unchanged()?)
    }

    /// In an increasing list, the first position from `from` on whose key is at least `target`, and that key.
    #[inline]
    pub(super) fn seek(
        &mut self,
        blocks: &Blocks,
        from: u64,
        target: u64,
    ) -> Result<Option<(u64, u64)>> {
        if self.patches.is_empty() {
            return self.stored.seek(blocks, from, target);
        }
        let position = rank(blocks, &mut self.stored, &self.patches, from, target)?;
        let mut key = [0];
        let found = (position < self.len).then(|| self.read_keys(blocks, position, &mut key));
        Ok(found.transpose()?.map(|()| (position, key[0])))
    }

    /// The first key of at least `target`, which is no less than those that were asked for before.
    pub(super) fn seek_onwards(&mut self, blocks: &Blocks, target: u64) -> Result<Option<u64>> {
        if self.patches.is_empty() {
            return self.stored.seek_onwards(blocks, target);
        }
        Ok(self
            .seek(blocks, self.searched, target)?
            .map(|(_, key)| key))
    }

    /// Keeps those of the ascending `targets` that an increasing list has. They are greater than those that
    /// were asked for before. Returns whether the list may have greater keys than all of them.
    pub(super) fn keep(&mut self, blocks: &Blocks, targets: &mut Vec<u64>) -> Result<bool> {
        if self.patches.is_empty() {
            return self.stored.keep(blocks, targets);
        }
        let (mut window, mut len, mut kept, mut done) = (Vec::new(), FIRST_WINDOW, 0, 0);
        while let Some(&target) = targets.get(done) {
            self.searched = rank(
                blocks,
                &mut self.stored,
                &self.patches,
                self.searched,
                target,
            )?;
            window.resize(len.min(self.len.saturating_sub(self.searched)) as usize, 0);
            self.read_keys(blocks, self.searched, &mut window)?;
            let Some(&last) = window.last() else { break };
            let (answered, mut index) = (
                targets[done..].partition_point(|&key| key <= last).max(1),
                0,
            );
            for at in done..done + answered {
                index += window[index..]
                    .iter()
                    .take_while(|&&key| key < targets[at])
                    .count();
                targets[kept] = targets[at];
                kept += usize::from(window.get(index) == Some(&targets[at]));
            }
            // The window grows while the targets lie close together.
            len = if answered as u64 * 64 >= len && answered > 1 {
                LONGEST_WINDOW.min(4 * len)
            } else {
                FIRST_WINDOW.max(len / 4)
            };
            done += answered;
        }
        let may_go_on = done == targets.len();
        targets.truncate(kept);
        Ok(may_go_on)
    }
}

/// How many of the insertions of `patch` lie before `position`.
fn inserted_before(reader: &mut LayerReader, patch: &Patch, position: u64) -> Result<u64> {
    let count = reader.count(&patch.insertions, |edit, _| edit.position < position)?;
    Ok(count.min(position))
}

/// How many of the removals of `patch` lie before the value that has `kept` kept ones before it.
fn removed_before(reader: &mut LayerReader, patch: &Patch, kept: u64) -> Result<u64> {
    reader.count(&patch.removals, |edit, index| edit.position <= kept + index)
}

/// Appends the keys at `positions` of the list that `patches` make of the `stored` one.
fn append<T: Value>(
    blocks: &Blocks,
    stored: &mut StoredList,
    patches: &[Patch],
    positions: Range<u64>,
    values: &mut Vec<T>,
) -> Result<()> {
    let (start, len) = (values.len(), positions.end - positions.start);
    let Some((patch, lower)) = patches.split_last() else {
        if positions.end > stored.len() {
            return Err(LayerReader::new(blocks, 0)?.damage());
        }
        values.resize(start + len as usize, T::default());
        return stored.read_keys(blocks, positions.start, &mut values[start..]);
    };
    let reader = &mut LayerReader::new(blocks, patch.layer)?;
    let inserted = inserted_before(reader, patch, positions.start)?
        ..inserted_before(reader, patch, positions.end)?;
    let kept = positions.start - inserted.start..positions.end - inserted.end;
    let removed = match kept.is_empty() {
        true => 0..0,
        false => {
            removed_before(reader, patch, kept.start)?..removed_before(reader, patch, kept.end - 1)?
        }
    };
    // Only a file that is forged, or changes meanwhile, gives ranges that end before they start.
    if [&inserted, &kept, &removed]
        .iter()
        .any(|it| it.start > it.end)
    {
        return Err(reader.damage());
    }
    if removed.end - removed.start > MAX_REMOVED && len > 1 {
        let middle = positions.start + len / 2;
        append(blocks, stored, patches, positions.start..middle, values)?;
        return append(blocks, stored, patches, middle..positions.end, values);
    }
    let below = kept.start + removed.start..kept.end + removed.end;
    if !kept.is_empty() {
        append(blocks, stored, lower, below.clone(), values)?;
    }
    let within = |all: &Range<u64>, part: Range<u64>| all.start + part.start..all.start + part.end;
    let part = Patch {
        removals: within(&patch.removals, removed),
        insertions: within(&patch.insertions, inserted),
        ..*patch
    };
    reader.splice(&part, [below.start, positions.start], values, start)
}

/// How many keys are less than `target` in the list that `patches` make of the `stored` one, or `from` if
/// that is more.
fn rank(
    blocks: &Blocks,
    stored: &mut StoredList,
    patches: &[Patch],
    from: u64,
    target: u64,
) -> Result<u64> {
    let Some((patch, lower)) = patches.split_last() else {
        let found = stored.seek(blocks, from, target)?;
        return Ok(found.map_or(stored.len(), |(position, _)| position));
    };
    let reader = &mut LayerReader::new(blocks, patch.layer)?;
    let kept = from - inserted_before(reader, patch, from)?;
    let below = rank(
        blocks,
        stored,
        lower,
        kept + removed_before(reader, patch, kept)?,
        target,
    )?;
    let removed = reader.count(&patch.removals, |edit, _| edit.position < below)?;
    let inserted = reader.count(&patch.insertions, |edit, _| edit.key < target)?;
    blocks.entry().check_unchanged()?;
    Ok(from.max(below.saturating_sub(removed) + inserted))
}
