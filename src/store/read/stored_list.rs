//! One list as its blocks hold it, across all those that it spans.

use std::ops::Range;

use super::ahead::{ScanAhead, Wanted};
use super::blocks::{Blocks, FoundBlock, ReadMode, Reader};
use crate::bits::Cpu;
use crate::block::{BlockData, Located, ParsedBlock, Piece};
use crate::fault::Fault;
use crate::file::BlockPlace;
use crate::{Error, Result, Unit, Value};

/// Where a list is, with one of its pieces open. It does not hold the entry's blocks, so every call takes them.
#[derive(Clone)]
pub(super) struct StoredList {
    id: u64,
    /// How many values lie in the block where the list starts.
    first_len: u64,
    /// The list's other values, by their positions among all the entry's values.
    tail: Range<u64>,
    piece: OpenPiece,
}

/// The piece that a list has open. It pins nothing in the cache, so any number of lists can be open
/// within the cache's limit.
#[derive(Clone)]
struct OpenPiece {
    /// The number of its block.
    number: u64,
    located: Located,
    /// The positions in the list that it holds.
    positions: Range<u64>,
}

/// The number of list `id` among the lists that start in the block at `place`.
#[inline]
pub(super) fn first_piece(place: &BlockPlace, id: u64) -> u32 {
    (id - place.first_list) as u32
}

/// Calls `read` with the block in which list `id` starts, and the list's number there.
#[inline(always)]
pub(super) fn read_first_piece<R>(
    blocks: &Blocks,
    id: u64,
    read: impl FnOnce(&ParsedBlock, &BlockData, u32) -> Result<R, Fault>,
) -> Result<(R, BlockPlace)> {
    blocks.require_saved(id..id.saturating_add(1))?;
    let reader = blocks.reader(ReadMode::Random);
    Cpu::detect().run(
        #[inline(always)]
        || {
            let found = reader.find(Unit::List, id)?;
            let list = first_piece(&found.place, id);
            reader.prefetch(&found, list, found.place.shape.lists);
            let result = reader.read(&found, |block, data| read(block, data, list))?;
            Ok((result, found.place))
        },
    )
}

/// The values of list `id` that lie after the block at `place`, where it starts. The index knows
/// them, since the next list's block says how many values it carries.
#[inline]
pub(super) fn tail_of(
    blocks: &Blocks,
    place: &BlockPlace,
    id: u64,
    access: ReadMode,
) -> Result<Range<u64>> {
    let start = place.values().end;
    if id + 1 < place.lists().end {
        return Ok(start..start);
    }
    if id + 1 == blocks.info().list_count() {
        return Ok(start..blocks.info().counts().values);
    }
    let next = blocks.place_of(Unit::List, id + 1, access)?;
    Ok(start..next.first_value + u64::from(next.shape.carried))
}

impl OpenPiece {
    fn new(place: &BlockPlace, located: Located, start: u64) -> Self {
        Self {
            number: place.number,
            positions: start..start + located.len() as u64,
            located,
        }
    }

    #[inline]
    fn read<R>(
        &mut self,
        blocks: &Blocks,
        read: impl FnOnce(&mut Located, &BlockData) -> Result<R, Fault>,
    ) -> Result<R> {
        let reader = blocks.reader(ReadMode::Random);
        let found = reader.find(Unit::Block, self.number)?;
        reader.read_located(&found, &mut self.located, read)
    }
}

impl StoredList {
    pub(super) fn open(blocks: &Blocks, id: u64) -> Result<Self> {
        let (located, place) = read_first_piece(blocks, id, |block, data, list| {
            block.locate(data, Piece::List(list))
        })?;
        let piece = OpenPiece::new(&place, located, 0);
        Ok(Self {
            id,
            first_len: piece.positions.end,
            tail: tail_of(blocks, &place, id, ReadMode::Random)?,
            piece,
        })
    }

    pub(super) fn id(&self) -> u64 {
        self.id
    }

    #[inline]
    pub(super) fn len(&self) -> u64 {
        self.first_len + (self.tail.end - self.tail.start)
    }

    /// Opens the piece that holds `position`, which must exist.
    fn move_to(&mut self, blocks: &Blocks, position: u64) -> Result<()> {
        if self.piece.positions.contains(&position) {
            return Ok(());
        }
        let Some(in_tail) = position.checked_sub(self.first_len) else {
            return Self::open(blocks, self.id).map(|list| *self = list);
        };
        let reader = blocks.reader(ReadMode::Random);
        let found = reader.find(Unit::Position, self.tail.start + in_tail)?;
        self.open_carried(&reader, &found)?;
        if !self.piece.positions.contains(&position) {
            return Err(reader.fault(&found, Fault::Damaged("a block lacks its part of a list")));
        }
        Ok(())
    }

    fn open_carried(&mut self, reader: &Reader, found: &FoundBlock) -> Result<()> {
        let located = reader.read(found, |block, data| block.locate(data, Piece::Carried))?;
        let start = self.first_len + (found.place.first_value - self.tail.start);
        self.piece = OpenPiece::new(&found.place, located, start);
        Ok(())
    }

    /// The positions to decode: `position`, and the `wanted` ones around it as far as they lie in
    /// the same piece. A piece that can only be decoded whole is taken whole.
    pub(super) fn window_at(
        &mut self,
        blocks: &Blocks,
        position: u64,
        wanted: Range<u64>,
    ) -> Result<Range<u64>> {
        self.move_to(blocks, position)?;
        let piece = self.piece.positions.clone();
        Ok(if self.piece.located.is_read_whole() {
            piece
        } else {
            wanted.start.max(piece.start)..wanted.end.min(piece.end)
        })
    }

    /// Whether the open piece can only be decoded whole.
    pub(super) fn is_read_whole(&self) -> bool {
        self.piece.located.is_read_whole()
    }

    /// Fills `values` from `position` on, without [`Blocks::widen`]. The list must have that many.
    pub(super) fn read_keys<T: Value>(
        &mut self,
        blocks: &Blocks,
        mut position: u64,
        mut values: &mut [T],
    ) -> Result<()> {
        let mut ahead = ScanAhead::default();
        while !values.is_empty() {
            if let Some(in_tail) = position.checked_sub(self.first_len) {
                let start = self.tail.start + in_tail;
                ahead.reach(blocks, Wanted::Values(start..start + values.len() as u64))?;
            }
            self.move_to(blocks, position)?;
            let Range { start, end } = self.piece.positions;
            let part;
            (part, values) = values.split_at_mut(values.len().min((end - position) as usize));
            self.piece.read(blocks, |piece, data| {
                piece.read(data, (position - start) as usize, part)
            })?;
            position += part.len() as u64;
        }
        Ok(())
    }

    /// In an increasing list, the first position from `from` on whose key is at least `target`,
    /// and that key.
    pub(super) fn seek(
        &mut self,
        blocks: &Blocks,
        mut from: u64,
        target: u64,
    ) -> Result<Option<(u64, u64)>> {
        while from < self.len() {
            self.move_to(blocks, from)?;
            if self.piece.positions.end < self.len() {
                self.skip_blocks(blocks, target)?;
            }
            let Range { start, end } = self.piece.positions;
            let index = from.saturating_sub(start) as usize;
            if let Some((index, key)) = self
                .piece
                .read(blocks, |piece, data| piece.seek(data, index, target))?
            {
                return Ok(Some((start + index as u64, key)));
            }
            from = end.max(from + 1);
        }
        Ok(None)
    }

    /// The first key of at least `target` in the open piece or a later one.
    pub(super) fn seek_onwards(&mut self, blocks: &Blocks, target: u64) -> Result<Option<u64>> {
        let found = self.seek(blocks, self.piece.positions.start, target)?;
        Ok(found.map(|(_, key)| key))
    }

    /// Keeps those of the ascending `targets` that an increasing list has, in its open piece or a
    /// later one. Returns whether the list may have greater keys than all of them.
    pub(super) fn keep(&mut self, blocks: &Blocks, targets: &mut Vec<u64>) -> Result<bool> {
        let (mut kept, mut done) = (0, 0);
        while let Some(&target) = targets.get(done) {
            if self.piece.positions.end < self.len() {
                self.skip_blocks(blocks, target)?;
            }
            let rest = &mut targets[done..];
            let found = self
                .piece
                .read(blocks, |piece, data| piece.keep(data, rest))?;
            targets.copy_within(done..done + found.kept, kept);
            (kept, done) = (kept + found.kept, done + found.done);
            if done < targets.len() {
                if self.piece.positions.end >= self.len() {
                    break;
                }
                self.move_to(blocks, self.piece.positions.end)?;
            }
        }
        let may_go_on = done == targets.len();
        targets.truncate(kept);
        Ok(may_go_on)
    }

    /// Opens the last piece after the open one that starts at `target` or below, if there is one.
    fn skip_blocks(&mut self, blocks: &Blocks, target: u64) -> Result<()> {
        let reader = blocks.reader(ReadMode::Random);
        let starts_by_target =
            |number: u64| Ok::<_, Error>(reader.find(Unit::Block, number)?.carried_key() <= target);
        let mut low = self.piece.number + 1;
        if !starts_by_target(low)? {
            return Ok(());
        }
        let mut high = reader.find(Unit::Position, self.tail.end - 1)?.place.number;
        while low < high {
            let middle = high - (high - low) / 2;
            if starts_by_target(middle)? {
                low = middle
            } else {
                high = middle - 1
            }
        }
        self.open_carried(&reader, &reader.find(Unit::Block, low)?)
    }
}
