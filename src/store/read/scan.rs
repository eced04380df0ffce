//! Reading many lists in order.

use std::ops::Range;
use std::{fmt, mem};

use super::ahead::{ScanAhead, Wanted};
use super::blocks::{Blocks, ReadMode};
use super::check_vec_len;
use super::list::List;
use super::stored_list::{first_piece, tail_of};
use crate::block::MAX_BLOCK_VALUES;
use crate::file::BlockPlace;
use crate::{Result, Unit, Value};

/// Reads lists in order, from [`Lists::scan`](crate::Lists::scan). It lends out its own buffer, so
/// it is no `Iterator`. Errors are those of [`Lists`](crate::Lists), and end the scan.
///
/// ```
/// # fn main() -> huffstore::Result<()> {
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("graph.hst");
/// # let mut writer = huffstore::Writer::create(&path)?;
/// # for list in [&[1, 2][..], &[2], &[]] { writer.lists::<u32>("links")?.push(list)?; }
/// # writer.commit()?;
/// # let links = huffstore::Store::open(&path)?.lists::<u32>("links")?;
/// let mut in_degrees = [0; 3];
/// let mut scan = links.scan();
/// while let Some((_node, neighbours)) = scan.next_list()? {
///     neighbours.iter().for_each(|&target| in_degrees[target as usize] += 1);
/// }
/// assert_eq!(in_degrees, [0, 1, 2]);
/// # Ok(())
/// # }
/// ```
#[derive(Clone)]
#[must_use = "a scan reads nothing until it is asked for a list"]
pub struct Scan<T> {
    blocks: Blocks,
    /// The lists of which a piece is still to be given.
    ids: Range<u64>,
    /// The rest of the requested lists, from the first lost one on. The scan fails when it reaches them.
    refused: Range<u64>,
    /// The positions of the current list's values in later blocks, once its first piece is given.
    tail: Range<u64>,
    ahead: ScanAhead,
    /// The decoded block: its values, and where its lists start.
    values: Vec<T>,
    starts: Vec<u32>,
    /// The index in `starts` of the next list; past the end if that is in another block.
    next: usize,
    /// The pieces of a list that spans blocks.
    joined: Vec<T>,
    /// The last piece of a list of an edited entry, and the long list whose next piece starts at a position.
    edited: Vec<T>,
    long: Option<Box<(List, u64)>>,
}

/// The part of a list that lies in one block, from [`Scan::next_piece`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ListPiece<'a, T> {
    /// The list's id.
    pub id: u64,
    /// At most 65,536 values, and perhaps none.
    pub values: &'a [T],
    /// Whether the list ends with these.
    pub is_last: bool,
}

impl<T: Value> Scan<T> {
    pub(super) fn new(blocks: Blocks, ids: Range<u64>) -> Self {
        let first_lost = blocks.first_lost(ids.clone());
        Self {
            blocks,
            ids: ids.start..first_lost,
            refused: first_lost..ids.end,
            tail: 0..0,
            ahead: ScanAhead::default(),
            values: Vec::new(),
            starts: Vec::new(),
            next: 0,
            joined: Vec::new(),
            edited: Vec::new(),
            long: None,
        }
    }

    /// The next list and its id, or `None` after the last. After [`next_piece`](Self::next_piece)
    /// has given part of a list, this gives the rest of it.
    ///
    /// # Errors
    ///
    /// [`Limit`](crate::Error::Limit) if the list takes more than 1 GiB.
    #[inline]
    pub fn next_list(&mut self) -> Result<Option<(u64, &[T])>> {
        if self.blocks.has_edits() {
            return self.next_edited_list();
        }
        let id = self.ids.start;
        let Some((piece, is_last)) = self.advance()? else {
            return Ok(None);
        };
        if is_last {
            return Ok(Some((id, &self.values[piece])));
        }
        self.join(piece).inspect_err(|_| self.end())?;
        Ok(Some((id, &self.joined)))
    }

    /// The next piece of a list, or `None` after the last. Every list has at least one piece.
    /// Memory stays bounded however long the lists are.
    #[inline]
    pub fn next_piece(&mut self) -> Result<Option<ListPiece<'_, T>>> {
        if self.blocks.has_edits() {
            let piece = self.advance_edited().inspect_err(|_| self.end())?;
            return Ok(piece.map(|(id, is_last)| ListPiece {
                id,
                values: &self.edited,
                is_last,
            }));
        }
        let id = self.ids.start;
        Ok(self.advance()?.map(|(piece, is_last)| ListPiece {
            id,
            values: &self.values[piece],
            is_last,
        }))
    }

    /// Where in `values` the next piece is, and whether it ends its list.
    #[inline(always)]
    fn advance(&mut self) -> Result<Option<(Range<usize>, bool)>> {
        if self.ids.is_empty() {
            return self
                .blocks
                .require_saved(mem::take(&mut self.refused))
                .map(|()| None);
        }
        if let Some(&[start, end]) = self.starts.get(self.next..self.next + 2) {
            self.next += 1;
            self.ids.start += 1;
            return Ok(Some((start as usize..end as usize, true)));
        }
        self.advance_at_edge().map(Some).inspect_err(|_| self.end())
    }

    fn end(&mut self) {
        (self.ids.start, self.refused, self.long) = (self.ids.end, 0..0, None);
    }

    #[inline(never)]
    fn next_edited_list(&mut self) -> Result<Option<(u64, &[T])>> {
        self.joined.clear();
        while let Some((id, is_last)) = self.advance_edited().inspect_err(|_| self.end())? {
            if is_last && self.joined.is_empty() {
                return Ok(Some((id, &self.edited)));
            }
            check_vec_len::<T>((self.joined.len() + self.edited.len()) as u64)
                .inspect_err(|_| self.end())?;
            self.joined.extend_from_slice(&self.edited);
            if is_last {
                return Ok(Some((id, &self.joined)));
            }
        }
        Ok(None)
    }

    /// Puts the next piece of an edited entry in `edited`. Gives its list's id, and whether it ends that.
    #[inline(never)]
    fn advance_edited(&mut self) -> Result<Option<(u64, bool)>> {
        const MAX_LEN: u64 = MAX_BLOCK_VALUES as u64;
        if self.long.is_none() {
            let id = self.ids.start;
            let Some((piece, mut is_last)) = self.advance()? else {
                return Ok(None);
            };
            self.edited.clear();
            self.edited.extend_from_slice(&self.values[piece]);
            if is_last && self.blocks.apply_edits(id, &mut self.edited, 0, MAX_LEN)? {
                self.blocks.widen(&mut self.edited);
                return Ok(Some((id, true)));
            }
            while !is_last {
                (_, is_last) = self.advance_at_edge()?;
            }
            self.long = Some(Box::new((List::open(&self.blocks, id)?, 0)));
        }
        let (list, position) = &mut **self.long.as_mut().expect("it was just set");
        self.edited
            .resize(MAX_LEN.min(list.len() - *position) as usize, T::default());
        list.read(&self.blocks, *position, &mut self.edited)?;
        *position += self.edited.len() as u64;
        let (id, is_last) = (list.id(), *position == list.len());
        self.long.take_if(|_| is_last);
        Ok(Some((id, is_last)))
    }

    /// [`Self::advance`] for the first and the last pieces of a block.
    #[inline(never)]
    fn advance_at_edge(&mut self) -> Result<(Range<usize>, bool)> {
        let id = self.ids.start;
        let piece;
        if self.tail.is_empty() {
            let place = if self.next < self.starts.len() {
                self.blocks.place_of(Unit::List, id, ReadMode::Scan)?
            } else {
                let place = self.decode(Unit::List, id)?;
                self.next = first_piece(&place, id) as usize;
                place
            };
            piece = self.starts[self.next] as usize
                ..self
                    .starts
                    .get(self.next + 1)
                    .map_or(self.values.len(), |&end| end as usize);
            self.next += 1;
            self.tail = tail_of(&self.blocks, &place, id, ReadMode::Scan)?;
        } else {
            let place = self.decode(Unit::Position, self.tail.start)?;
            self.next = 0;
            piece = 0..place.shape.carried as usize;
            self.tail.start = place.values().end;
        }
        self.ids.start += u64::from(self.tail.is_empty());
        Ok((piece, self.tail.is_empty()))
    }

    fn decode(&mut self, unit: Unit, index: u64) -> Result<BlockPlace> {
        (self.ahead).reach_at(&self.blocks, (unit, index), Wanted::Lists(self.ids.clone()))?;
        let reader = self.blocks.reader(ReadMode::Scan);
        let found = reader.find(unit, index)?;
        reader.read(&found, |block, data| {
            block.read_all(data, &mut self.values, &mut self.starts)
        })?;
        // Edits apply to keys, so an edited list is widened after them.
        if !self.blocks.has_edits() {
            self.blocks.widen(&mut self.values);
        }
        Ok(found.place)
    }

    /// Puts `first` and the remaining pieces of its list in `joined`.
    #[inline(never)]
    fn join(&mut self, first: Range<usize>) -> Result<()> {
        check_vec_len::<T>(first.len() as u64 + (self.tail.end - self.tail.start))?;
        self.joined.clear();
        self.joined.extend_from_slice(&self.values[first]);
        loop {
            let (piece, is_last) = self.advance_at_edge()?;
            self.joined.extend_from_slice(&self.values[piece]);
            if is_last {
                return Ok(());
            }
        }
    }
}

impl<T> fmt::Debug for Scan<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Scan")
            .field("ids", &self.ids)
            .finish_non_exhaustive()
    }
}
