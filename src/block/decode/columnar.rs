//! Reading lists that are stored as columns.

use std::ops::Range;

use super::bulk::TotalBase;
use super::data::BlockData;
use super::piece::ColumnarPiece;
use super::scratch::Scratch;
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
    pub(super) column: &'a Column,
}

impl Columnar {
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
                named("gaps", Content::Amounts, &self.items),
            ],
            None => vec![lengths, named("values", Content::Keys, &self.items)],
        }
    }

    /// The position of a list's head among the heads, if it has one, and the list's positions among
    /// the items.
    #[inline]
    fn positions_of(
        &self,
        data: &BlockData,
        list: u32,
    ) -> Result<(Option<usize>, Range<usize>), Fault> {
        let items = within(
            self.lengths.span(data, list as usize)?,
            self.items.len - self.carried,
        )?;
        let items = self.carried + items.start..self.carried + items.end;
        let Some(heads) = &self.heads else {
            return Ok((None, items));
        };
        let head = within(heads.present.span(data, list as usize)?, heads.keys.len)?;
        match head.len() {
            1 => Ok((Some(head.start), items)),
            0 if items.is_empty() => Ok((None, items)),
            _ => Err(WRONG_LENGTHS),
        }
    }

    pub(super) fn list_len(&self, data: &BlockData, list: u32) -> Result<usize, Fault> {
        let (head, items) = self.positions_of(data, list)?;
        Ok(usize::from(head.is_some()) + items.len())
    }

    pub(super) fn locate(&self, data: &BlockData, piece: Piece) -> Result<ColumnarPiece, Fault> {
        let Piece::List(list) = piece else {
            let offset = self.heads.as_ref().map(|heads| heads.before_carried);
            return Ok(ColumnarPiece {
                items: 0..self.carried,
                has_gaps: self.heads.is_some(),
                head: None,
                offset,
            });
        };
        let (head, items) = self.positions_of(data, list)?;
        let head = self
            .heads
            .as_ref()
            .zip(head)
            .map(|(heads, head)| heads.keys.get(data, head))
            .transpose()?;
        Ok(ColumnarPiece {
            items,
            has_gaps: self.heads.is_some(),
            head,
            offset: None,
        })
    }

    /// Fills `values` with the whole block and `starts` with where each list starts.
    pub(super) fn read_all<T: Keyed + Copy>(
        &self,
        data: &BlockData,
        values: &mut [T],
        starts: &mut [u32],
    ) -> Result<(), Fault> {
        let Some(heads) = &self.heads else {
            self.read_starts(data, starts)?;
            return self.items.read(data, 0, values);
        };
        let mut totals = Scratch::take();
        let totals = totals.first_mut(starts.len());
        self.read_totals(data, totals)?;
        self.read_all_gaps(heads, data, totals, values, starts)
    }

    /// Fills `starts` with where each list starts among the items.
    pub(super) fn read_starts(&self, data: &BlockData, starts: &mut [u32]) -> Result<(), Fault> {
        let mut totals = Scratch::take();
        let totals = totals.first_mut(starts.len());
        self.read_totals(data, totals)?;
        let before = std::iter::once(&0).chain(&*totals);
        for (start, &total) in starts.iter_mut().zip(before) {
            *start = self.carried as u32 + total as u32;
        }
        Ok(())
    }

    /// Fills `totals` with the running totals of all lengths.
    fn read_totals(&self, data: &BlockData, totals: &mut [u64]) -> Result<(), Fault> {
        self.lengths.read(data, 0, totals)?;
        let all = (self.items.len - self.carried) as u64;
        let adds_up = totals.is_sorted() && totals.last().copied().unwrap_or(0) == all;
        adds_up.then_some(()).ok_or(WRONG_LENGTHS)
    }

    /// [`Self::read_all`] for heads and gaps. `gap_totals` has the running totals of the lengths.
    fn read_all_gaps<T: Keyed + Copy>(
        &self,
        heads: &Heads,
        data: &BlockData,
        gap_totals: &[u64],
        values: &mut [T],
        starts: &mut [u32],
    ) -> Result<(), Fault> {
        let mut scratch = Scratch::take();
        let (head_totals, keys) = scratch
            .first_mut(starts.len() + heads.keys.len)
            .split_at_mut(starts.len());
        heads.present.read(data, 0, head_totals)?;
        heads.keys.read(data, 0, keys)?;
        // The running totals of all gaps go to the end of `values`. From there each list moves
        // forward to its place, with the offset that makes it follow its head.
        if self.items.len > 0 {
            let (origin, totals) = (
                TotalBase::Before(heads.before_carried),
                &mut values[keys.len()..],
            );
            self.items.read_from(data, 0, origin, totals)?;
        }
        values.copy_within(keys.len()..keys.len() + self.carried, 0);

        data.cpu.run(
            #[inline(always)]
            move || {
                let mut total = (self.carried.checked_sub(1))
                    .map_or(heads.before_carried, |last| values[last].to_key());
                let (mut heads_before, mut gaps_before) = (0, 0);
                for ((start, &heads_through), &gaps_through) in
                    starts.iter_mut().zip(&*head_totals).zip(gap_totals)
                {
                    let at = self.carried + (heads_before + gaps_before) as usize;
                    *start = at as u32;
                    if heads_through == heads_before + 1 {
                        let head = *keys.get(heads_before as usize).ok_or(WRONG_LENGTHS)?;
                        let (len, offset) = (
                            (gaps_through - gaps_before) as usize,
                            head.wrapping_sub(total),
                        );
                        let from = at + keys.len() - heads_before as usize;
                        values[at] = T::from_key(head);
                        if len > 0 {
                            total = values[from + len - 1].to_key();
                            move_forward(values, from..from + len, at + 1, offset);
                        }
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

/// Moves the values at `from` to the positions from `to` on, which is no later, and adds `offset` to
/// their keys.
#[inline(always)]
pub(super) fn move_forward<T: Keyed + Copy>(
    values: &mut [T],
    from: Range<usize>,
    to: usize,
    offset: u64,
) {
    const STEP: usize = 8;
    let (len, distance) = (from.len(), from.start - to);
    let add = |value: T| T::from_key(value.to_key().wrapping_add(offset));
    // Copying whole steps needs no branch on the length. The last step may write past the list,
    // which is harmless as long as it overwrites no value that has yet to move.
    let stepped = match distance >= STEP && from.end + STEP <= values.len() {
        true => len.next_multiple_of(STEP),
        false => len / STEP * STEP,
    };
    let values = &mut values[to..from.start + len.max(stepped)];
    for at in (0..stepped).step_by(STEP) {
        let step: [T; STEP] =
            std::array::from_fn(|lane| add(values[at + distance..][..STEP][lane]));
        values[at..at + STEP].copy_from_slice(&step);
    }
    for at in stepped..len {
        values[at] = add(values[at + distance]);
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
