//! Reading a block of inline lists.

use std::hint::select_unpredictable;
use std::ops::ControlFlow;

use super::bulk::TotalBase;
use super::column::WRONG_DIRECTORY;
use super::columnar::move_forward;
use super::data::BlockData;
use super::piece::ColumnarPiece;
use super::scratch::Scratch;
use crate::block::format::directory::PrefixSum;
use crate::block::format::inline::{EMPTY_LIST, Inline, MAX_INLINE, mark, number_if, starts_list};
use crate::block::format::ranges::{kind_of, number_of};
use crate::block::format::shape::WRONG_LENGTHS;
use crate::fault::Fault;
use crate::integer::Keyed;

const MISPLACED_TOKEN: Fault = Fault::Damaged("a token does not suit its place in an inline list");

/// What the walk to a list finds.
pub(super) enum InlineList<'a> {
    Short(&'a [u64]),
    Long(ColumnarPiece),
}

impl Inline {
    /// Decodes up to `list`. A short list's keys go into `room`.
    #[inline]
    pub(super) fn find<'a>(
        &self,
        data: &BlockData,
        list: u32,
        room: &'a mut [u64; MAX_INLINE],
    ) -> Result<InlineList<'a>, Fault> {
        let (start, lists_before) = data.cpu.run(
            #[inline(always)]
            || self.stream.miniblock_of_list(data.header, self.lists, list),
        );
        let (floor, mut len) = (self.floor, 0);
        let (mut anchor, mut gaps_before, mut heads_left) = (floor, 0u64, list - lists_before + 1);
        let (keys, filled) = (&mut *room, &mut len);
        // Gives the gaps before the list in its miniblock, and the token that ends the list.
        let outcome = self.stream.walk(
            data,
            start,
            #[inline(always)]
            move |token| {
                if heads_left > 0 {
                    anchor = anchor.wrapping_add(number_if(mark::NEAR, token));
                    gaps_before = gaps_before.wrapping_add(number_if(mark::LONG, token));
                    heads_left -= u32::from(starts_list(token));
                    if heads_left == 0 {
                        if token == EMPTY_LIST {
                            return ControlFlow::Break((gaps_before, token));
                        }
                        let far = floor.wrapping_add(number_of(token) as u64);
                        keys[0] = select_unpredictable(kind_of(token) == mark::NEAR, anchor, far);
                        *filled = 1;
                    }
                } else if kind_of(token) == mark::GAP && *filled < MAX_INLINE {
                    keys[*filled] = keys[*filled - 1].wrapping_add(token).wrapping_add(1);
                    *filled += 1;
                } else {
                    return ControlFlow::Break((gaps_before, token));
                }
                ControlFlow::Continue(())
            },
        )?;
        match outcome {
            None if len == 0 => Err(WRONG_LENGTHS),
            Some((gaps_before, last)) if kind_of(last) == mark::LONG && len == 1 => {
                let long = self.long_list(data, start.number, gaps_before, number_of(last) as u64);
                Ok(InlineList::Long(ColumnarPiece::of_gaps(room[0], long?)))
            }
            Some((_, last)) if !starts_list(last) => Err(MISPLACED_TOKEN),
            _ => Ok(InlineList::Short(&room[..len])),
        }
    }

    /// The positions in the column of a long list's `len` gaps. `skipped` counts the gaps of earlier
    /// lists in `miniblock`.
    #[inline(never)]
    fn long_list(
        &self,
        data: &BlockData,
        miniblock: usize,
        skipped: u64,
        len: u64,
    ) -> Result<std::ops::Range<usize>, Fault> {
        let [before] = data.cpu.run(
            #[inline(always)]
            || {
                self.stream
                    .directory
                    .get(data.header, [PrefixSum::Sum], miniblock)
            },
        );
        let start = before.wrapping_add(skipped);
        let end = start.saturating_add(len);
        if end > (self.gaps.len - self.carried) as u64 {
            return Err(WRONG_LENGTHS);
        }
        Ok(self.carried + start as usize..self.carried + end as usize)
    }

    /// Fills `values` with the whole block and `starts` with where each list starts.
    pub(super) fn read_all<T: Keyed + Copy>(
        &self,
        data: &BlockData,
        values: &mut [T],
        starts: &mut [u32],
    ) -> Result<(), Fault> {
        // The running totals of the column go to the end of `values`. From there each long list moves
        // forward to its place, with the offset that makes it follow its head.
        let mut unmoved = values.len() - self.gaps.len;
        if self.gaps.len > 0 {
            let origin = TotalBase::Before(self.before_carried);
            (self.gaps).read_from(data, 0, origin, &mut values[unmoved..])?;
        }
        values.copy_within(unmoved..unmoved + self.carried, 0);
        unmoved += self.carried;
        let mut total =
            (self.carried.checked_sub(1)).map_or(self.before_carried, |last| values[last].to_key());

        let mut scratch = Scratch::take();
        let tokens = self.stream.decode_all(data, &mut scratch)?;
        data.cpu.run(
            #[inline(always)]
            move || {
                let (floor, mut len, mut lists, mut key) = (self.floor, self.carried, 0, 0u64);
                for miniblock in tokens.chunks(self.stream.miniblock_len) {
                    let mut anchor = floor;
                    for &token in miniblock {
                        let (kind, number) = (kind_of(token), number_of(token) as u64);
                        if kind == mark::LONG {
                            if len > unmoved
                                || number > (values.len() - unmoved) as u64
                                || number == 0
                            {
                                return Err(WRONG_LENGTHS);
                            }
                            let from = unmoved..unmoved + number as usize;
                            let offset = key.wrapping_sub(total);
                            (total, unmoved) = (values[from.end - 1].to_key(), from.end);
                            move_forward(values, from, len, offset);
                            len += number as usize;
                            continue;
                        }
                        // Whether a token starts a list is unpredictable. To avoid a branch, always
                        // store the position, and advance `lists` only if it does.
                        if let Some(start) = starts.get_mut(lists) {
                            *start = len as u32;
                        }
                        lists += usize::from(starts_list(token));
                        if token == EMPTY_LIST {
                            continue;
                        }
                        anchor = anchor.wrapping_add(number_if(mark::NEAR, token));
                        let head = select_unpredictable(
                            kind == mark::NEAR,
                            anchor,
                            floor.wrapping_add(number),
                        );
                        key = select_unpredictable(
                            kind == mark::GAP,
                            key.wrapping_add(number.wrapping_add(1)),
                            head,
                        );
                        *values.get_mut(len).ok_or(WRONG_LENGTHS)? = T::from_key(key);
                        len += 1;
                    }
                }
                let is_whole = (len, unmoved, lists) == (values.len(), values.len(), starts.len());
                let starts_well = tokens.first().is_none_or(|&first| starts_list(first));
                (is_whole && starts_well).then_some(()).ok_or(WRONG_LENGTHS)
            },
        )
    }

    /// Checks the order of the tokens, and what the directory says of each miniblock.
    pub(super) fn check_miniblocks(&self, data: &BlockData) -> Result<(), Fault> {
        let mut scratch = Scratch::take();
        let tokens = self.stream.decode_all(data, &mut scratch)?;
        // `len` counts the values of the last list, and is 0 once no gap may follow.
        let (mut lists, mut gaps, mut len) = (0, 0u64, 0);
        for (miniblock, tokens) in tokens.chunks(self.stream.miniblock_len).enumerate() {
            let sums = [PrefixSum::Count, PrefixSum::Sum];
            if self.stream.directory.get(data.header, sums, miniblock) != [lists, gaps] {
                return Err(WRONG_DIRECTORY);
            }
            for &token in tokens {
                len = match (kind_of(token), len) {
                    (mark::GAP, 1..MAX_INLINE) => len + 1,
                    (mark::LONG, 1) => 0,
                    (mark::FAR | mark::NEAR, _) => usize::from(token != EMPTY_LIST),
                    _ => return Err(MISPLACED_TOKEN),
                };
                lists += u64::from(starts_list(token));
                gaps = gaps.wrapping_add(number_if(mark::LONG, token));
            }
        }
        self.gaps.check_miniblocks(data)
    }
}
