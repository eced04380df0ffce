//! Turning the tokens of a text column into the numbers of a passage.

use super::scratch::Pooled;
use super::term_table::{Rows, SHORT_ROW, TermTable};
use crate::bits::Cpu;
use crate::block::format::dictionary::MAX_PHRASE_LEN;
use crate::block::format::ranges::{KIND_SHIFT, kind_of, number_of, tagged};
use crate::block::format::text::{MAX_DISTANCE, Text, kind};
use crate::fault::Fault;
use crate::integer::Keyed;

const BAD_TOKEN: Fault = Fault::Damaged("a token reaches outside its passage or its dictionary");

/// Up to this many numbers are moved at once, wanted or not. So a passage needs room for this many more.
pub(super) const STEP: usize = MAX_PHRASE_LEN;

/// The type of a passage's numbers. `u32` is enough for values of up to 32 bits.
pub(super) trait Cell: Keyed + Pooled {}

impl Cell for u32 {}
impl Cell for u64 {}

/// A passage that is being made.
pub(super) struct Passage<'a, C> {
    pub(super) numbers: &'a mut [C],
    pub(super) len: usize,
    has_copies: bool,
    /// How far back a copy reaches; 0 until an argument token sets it.
    distance: usize,
    /// The place of a number whose top bits came in an argument token, and those bits.
    addend: (usize, u64),
}

impl<'a, C: Cell> Passage<'a, C> {
    /// `numbers` has room for the passage and a [`STEP`]. Its first `len` numbers are skipped.
    #[inline(always)]
    pub(super) fn new(numbers: &'a mut [C], len: usize, text: Text) -> Self {
        Self {
            numbers,
            len,
            has_copies: text.has_copies,
            distance: 0,
            addend: (0, 0),
        }
    }

    /// Takes `tokens` until the passage has `end` numbers or more, and returns the others.
    pub(super) fn fill<'t>(
        &mut self,
        cpu: Cpu,
        dictionary: Option<&TermTable>,
        tokens: &'t [u64],
        end: usize,
    ) -> Result<&'t [u64], Fault> {
        let Some(TermTable {
            lens,
            row_len,
            rows,
        }) = dictionary
        else {
            return self.fill_from::<u16, SHORT_ROW>(cpu, &[], &[], tokens, end);
        };
        match (rows, *row_len) {
            (Rows::U16(rows), SHORT_ROW) => {
                self.fill_from::<_, SHORT_ROW>(cpu, lens, rows, tokens, end)
            }
            (Rows::U32(rows), SHORT_ROW) => {
                self.fill_from::<_, SHORT_ROW>(cpu, lens, rows, tokens, end)
            }
            (Rows::U64(rows), SHORT_ROW) => {
                self.fill_from::<_, SHORT_ROW>(cpu, lens, rows, tokens, end)
            }
            (Rows::U16(rows), _) => self.fill_from::<_, STEP>(cpu, lens, rows, tokens, end),
            (Rows::U32(rows), _) => self.fill_from::<_, STEP>(cpu, lens, rows, tokens, end),
            (Rows::U64(rows), _) => self.fill_from::<_, STEP>(cpu, lens, rows, tokens, end),
        }
    }

    #[inline(never)]
    fn fill_from<'t, N: Keyed + Copy, const ROW: usize>(
        &mut self,
        cpu: Cpu,
        lens: &[u8],
        rows: &[N],
        tokens: &'t [u64],
        end: usize,
    ) -> Result<&'t [u64], Fault> {
        cpu.run(
            #[inline(always)]
            move || {
                let rows = &rows.as_chunks::<ROW>().0[..lens.len()];
                let passage_len = self.numbers.len() - STEP;
                let (numbers, mut len, mut distance) = (
                    &mut self.numbers[..passage_len + STEP],
                    self.len,
                    self.distance,
                );
                let (end, mut rest) = (end.min(passage_len), tokens);
                loop {
                    let taken;
                    (taken, len) = write_terms(lens, rows, rest, &mut numbers[..end + ROW], len);
                    rest = &rest[taken..];
                    let Some(mut token) = (len < end)
                        .then(|| rest.split_off_first())
                        .flatten()
                        .copied()
                    else {
                        break;
                    };
                    // A copy mostly follows its distance, and taking both at once saves a branch.
                    if let stated @ ..MAX_DISTANCE = token.wrapping_sub(tagged(kind::ARGUMENT, 0)) {
                        distance = stated as usize + 1;
                        match rest {
                            &[next, ref after @ ..] if kind_of(next) == kind::COPY => {
                                (token, rest) = (next, after)
                            }
                            _ => continue,
                        }
                    }
                    let copied = token.wrapping_sub(tagged(kind::COPY, 0));
                    if copied < (passage_len - len) as u64
                        && distance.wrapping_sub(1) < len
                        && self.has_copies
                    {
                        copy(numbers, len, distance, copied as usize + 1);
                        len += copied as usize + 1;
                    } else if kind_of(token) == kind::NUMBER {
                        let addend = if self.addend.0 == len {
                            self.addend.1
                        } else {
                            0
                        };
                        numbers[len] = C::from_key(token.wrapping_add(addend));
                        len += 1;
                    } else if kind_of(token) == kind::ARGUMENT && number_of(token) < 0 {
                        self.addend = (len, token << KIND_SHIFT);
                    } else {
                        return Err(BAD_TOKEN);
                    }
                }
                (self.len, self.distance) = (len, distance);
                (len <= passage_len).then_some(rest).ok_or(BAD_TOKEN)
            },
        )
    }
}

/// Writes the terms that `tokens` start with from place `len` on, while `numbers` has room for more than a
/// row. Returns how many it took, and the place after them.
#[inline(always)]
fn write_terms<C: Cell, N: Keyed + Copy, const ROW: usize>(
    lens: &[u8],
    rows: &[[N; ROW]],
    tokens: &[u64],
    numbers: &mut [C],
    mut len: usize,
) -> (usize, usize) {
    let (end, rows) = (numbers.len().saturating_sub(ROW), &rows[..lens.len()]);
    for (taken, token) in tokens.iter().enumerate() {
        let rank = token.wrapping_sub(tagged(kind::TERM, 0));
        if rank >= lens.len() as u64 || len >= end {
            return (taken, len);
        }
        let (row, term_len) = (rows[rank as usize], lens[rank as usize]);
        numbers[len..][..ROW].copy_from_slice(&row.map(|number| C::from_key(number.to_key())));
        len += usize::from(term_len);
    }
    (tokens.len(), len)
}

#[inline(always)]
fn copy<C: Copy>(numbers: &mut [C], to: usize, distance: usize, len: usize) {
    let from = to - distance;
    // A copy of fixed size compiles to a few instructions, without a call or a branch on the length.
    if len <= STEP.min(distance) {
        return numbers.copy_within(from..from + STEP, to);
    }
    // A copy that overlaps its source is periodic, so each round can copy twice as much as the last.
    let mut done = 0;
    while done < len {
        let part = (len - done).min(distance + done);
        numbers.copy_within(from..from + part, to + done);
        done += part;
    }
}
