//! Reading lists that are stored as columns.

use std::ops::Range;

use super::bulk::ColumnReader;
use super::decoder::Decoder;
use super::scratch::Scratch;
use super::search::{Filtered, GapSearch};
use crate::block::format::column::{Column, Content};
use crate::block::format::columnar::{Columnar, Heads};
use crate::block::format::shape::WRONG_LENGTHS;
use crate::fault::Fault;
use crate::integer::Keyed;

/// Names a *piece*: the values that one list has in one block. A long list has a piece in each of
/// several blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Piece {
    /// The values that continue a list from the block before.
    Carried,
    /// The list with this number among those that start in the block.
    List(u32),
}

/// One of a block's columns.
pub(super) struct NamedColumn<'a> {
    pub(super) name: &'static str,
    pub(super) content: Content,
    pub(super) column: &'a Column<Decoder>,
}

/// Where the values of one piece are.
#[derive(Clone, Debug)]
pub(crate) struct ColumnarPiece {
    body: Range<usize>,
    head: Option<u64>,
    /// What must be added to the body's running totals to give the piece's keys. Finding it decodes
    /// part of a run, so it is `None` until a read has needed it.
    offset: Option<u64>,
}

impl ColumnarPiece {
    pub(super) fn len(&self) -> usize {
        usize::from(self.head.is_some()) + self.body.len()
    }

    /// The part of the body that holds the values from index `from` on.
    fn body_from(&self, from: usize) -> Range<usize> {
        self.body.start + from.saturating_sub(self.head.is_some().into())..self.body.end
    }
}

impl Columnar<Decoder> {
    /// The columns in the order of the file, with their names.
    pub(super) fn columns(&self) -> Vec<NamedColumn<'_>> {
        let named = |name, content, column| NamedColumn {
            name,
            content,
            column,
        };
        let lengths = named("lengths", Content::Amounts, &self.lengths);
        match &self.heads {
            Some(heads) => vec![
                named("presence", Content::Amounts, &heads.present),
                named("heads", Content::Keys, &heads.keys),
                lengths,
                named("gaps", Content::Amounts, &self.body),
            ],
            None => vec![lengths, named("values", Content::Keys, &self.body)],
        }
    }

    /// The position of a list's head among the heads, if it has one, and the list's positions in
    /// the body.
    #[inline]
    fn positions_of(
        &self,
        bytes: &[u8],
        list: u32,
    ) -> Result<(Option<usize>, Range<usize>), Fault> {
        let body = within(
            self.lengths.span(bytes, list as usize)?,
            self.body.len - self.carried,
        )?;
        let body = self.carried + body.start..self.carried + body.end;
        let Some(heads) = &self.heads else {
            return Ok((None, body));
        };
        let head = within(heads.present.span(bytes, list as usize)?, heads.keys.len)?;
        match head.len() {
            1 => Ok((Some(head.start), body)),
            0 if body.is_empty() => Ok((None, body)),
            _ => Err(WRONG_LENGTHS),
        }
    }

    pub(super) fn list_len(&self, bytes: &[u8], list: u32) -> Result<usize, Fault> {
        let (head, body) = self.positions_of(bytes, list)?;
        Ok(usize::from(head.is_some()) + body.len())
    }

    pub(super) fn locate(&self, bytes: &[u8], piece: Piece) -> Result<ColumnarPiece, Fault> {
        let Piece::List(list) = piece else {
            let offset = self.heads.as_ref().map(|heads| heads.before_carried);
            return Ok(ColumnarPiece {
                body: 0..self.carried,
                head: None,
                offset,
            });
        };
        let (head, body) = self.positions_of(bytes, list)?;
        let head = self
            .heads
            .as_ref()
            .zip(head)
            .map(|(heads, head)| heads.keys.get(bytes, head))
            .transpose()?;
        Ok(ColumnarPiece {
            body,
            head,
            offset: None,
        })
    }

    /// Finds or recalls [`ColumnarPiece::offset`]. The piece must have a gap.
    fn offset(&self, bytes: &[u8], piece: &mut ColumnarPiece) -> Result<u64, Fault> {
        let offset = match piece.offset {
            Some(offset) => offset,
            None => piece
                .head
                .unwrap_or(0)
                .wrapping_sub(self.body.span(bytes, piece.body.start)?.start),
        };
        Ok(*piece.offset.insert(offset))
    }

    /// Fills `values` from index `from` of `piece` on. The piece must have that many.
    pub(super) fn read<T: Keyed>(
        &self,
        bytes: &[u8],
        piece: &mut ColumnarPiece,
        from: usize,
        mut values: &mut [T],
    ) -> Result<(), Fault> {
        if from == 0
            && !values.is_empty()
            && let Some(head) = piece.head
        {
            values[0] = T::from_key(head);
            values = &mut values[1..];
        }
        if values.is_empty() {
            return Ok(());
        }
        let start = piece.body_from(from).start;
        let mut reader = ColumnReader::new(&self.body, bytes, start..start + values.len())?;
        match piece.head {
            Some(head) if start == piece.body.start => {
                piece.offset = Some(head.wrapping_sub(reader.total()));
                reader.restart_from(head);
            }
            _ if self.heads.is_some() => {
                reader.restart_from(reader.total().wrapping_add(self.offset(bytes, piece)?))
            }
            _ => {}
        }
        reader.read(values)
    }

    /// The first index of `piece`, from `from` on, whose key is at least `target`, and that key.
    #[inline]
    pub(super) fn seek(
        &self,
        bytes: &[u8],
        piece: &mut ColumnarPiece,
        from: usize,
        target: u64,
    ) -> Result<Option<(usize, u64)>, Fault> {
        if let Some(head) = piece.head.filter(|&head| from == 0 && head >= target) {
            return Ok(Some((0, head)));
        }
        let Some(search) = self.search(bytes, piece, from)? else {
            return Ok(None);
        };
        Ok(search
            .seek(target)?
            .map(|(at, key)| (piece.len() - (piece.body.end - at), key)))
    }

    /// As [`GapSearch::keep`], for all keys of `piece`, its head included.
    pub(super) fn keep(
        &self,
        bytes: &[u8],
        piece: &mut ColumnarPiece,
        targets: &mut [u64],
    ) -> Result<Filtered, Fault> {
        let up_to_head = piece
            .head
            .map_or(0, |head| targets.partition_point(|&target| target <= head));
        let has_head = up_to_head > 0 && Some(targets[up_to_head - 1]) == piece.head;
        let Filtered { kept, done } = match self.search(bytes, piece, 0)? {
            Some(search) => search.keep(&mut targets[up_to_head..])?,
            None => Filtered::default(),
        };
        targets.copy_within(up_to_head - usize::from(has_head)..up_to_head + kept, 0);
        Ok(Filtered {
            kept: usize::from(has_head) + kept,
            done: up_to_head + done,
        })
    }

    /// A search among the keys of `piece` from index `from` on, without its head; `None` if that
    /// leaves no keys.
    #[inline]
    fn search<'a>(
        &'a self,
        bytes: &'a [u8],
        piece: &mut ColumnarPiece,
        from: usize,
    ) -> Result<Option<GapSearch<'a>>, Fault> {
        if self.heads.is_none() {
            return Err(Fault::Damaged(
                "a block of a sorted entry is not laid out for increasing lists",
            ));
        }
        let positions = piece.body_from(from);
        if positions.is_empty() {
            return Ok(None);
        }
        Ok(Some(GapSearch {
            column: &self.body,
            bytes,
            positions,
            offset: self.offset(bytes, piece)?,
        }))
    }

    /// Fills `values` with the whole block and `starts` with where each list starts.
    pub(super) fn read_all<T: Keyed>(
        &self,
        bytes: &[u8],
        values: &mut [T],
        starts: &mut [u32],
    ) -> Result<(), Fault> {
        let mut totals = Scratch::take();
        let totals = totals.first_mut(starts.len());
        self.lengths.read(bytes, 0, totals)?;
        if !totals.is_sorted()
            || totals.last().copied().unwrap_or(0) != (self.body.len - self.carried) as u64
        {
            return Err(WRONG_LENGTHS);
        }
        match &self.heads {
            Some(heads) => self.read_all_gaps(heads, bytes, totals, values, starts),
            None => {
                let before = std::iter::once(&0).chain(&*totals);
                starts
                    .iter_mut()
                    .zip(before)
                    .for_each(|(start, &total)| *start = self.carried as u32 + total as u32);
                self.body.read(bytes, 0, values)
            }
        }
    }

    /// [`Self::read_all`] for heads and gaps. `gap_totals` has the running totals of the lengths.
    fn read_all_gaps<T: Keyed>(
        &self,
        heads: &Heads<Decoder>,
        bytes: &[u8],
        gap_totals: &[u64],
        values: &mut [T],
        starts: &mut [u32],
    ) -> Result<(), Fault> {
        let mut scratch = Scratch::take();
        let (head_totals, keys) = scratch
            .first_mut(starts.len() + heads.keys.len)
            .split_at_mut(starts.len());
        heads.present.read(bytes, 0, head_totals)?;
        heads.keys.read(bytes, 0, keys)?;
        let mut gaps = ColumnReader::new(&self.body, bytes, 0..self.body.len)?;
        gaps.restart_from(heads.before_carried);
        gaps.read(&mut values[..self.carried])?;

        self.body.stream.cpu.run(
            #[inline(always)]
            move || {
                let (mut heads_before, mut gaps_before) = (0, 0);
                for ((start, &heads_through), &gaps_through) in
                    starts.iter_mut().zip(&*head_totals).zip(gap_totals)
                {
                    let at = self.carried + (heads_before + gaps_before) as usize;
                    *start = at as u32;
                    if heads_through == heads_before + 1 {
                        let head = *keys.get(heads_before as usize).ok_or(WRONG_LENGTHS)?;
                        values[at] = T::from_key(head);
                        gaps.restart_from(head);
                        gaps.fill(&mut values[at + 1..][..(gaps_through - gaps_before) as usize])?;
                    } else if (heads_through, gaps_through) != (heads_before, gaps_before) {
                        return Err(WRONG_LENGTHS);
                    }
                    (heads_before, gaps_before) = (heads_through, gaps_through);
                }
                if heads_before == keys.len() as u64 {
                    Ok(())
                } else {
                    Err(WRONG_LENGTHS)
                }
            },
        )
    }
}

/// Checks that `span`, which comes from the file, lies within `0..len`.
#[inline]
fn within(span: Range<u64>, len: usize) -> Result<Range<usize>, Fault> {
    if span.start <= span.end && span.end <= len as u64 {
        Ok(span.start as usize..span.end as usize)
    } else {
        Err(WRONG_LENGTHS)
    }
}
