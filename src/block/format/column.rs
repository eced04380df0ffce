//! "Columns": keys or amounts, transformed into the tokens of a stream.
//!
//! A block of a sequence is one column, and a block of lists is a few.

use super::directory::PrefixSum;
use super::fields::{SIZE_BITS, put_sized, size_of_number, take_sized, unzigzag_key, zigzag_key};
use super::header::{BlockWriter, HeaderReader};
use super::ranges::tagged;
use super::stream::{MiniblockStart, Stream, StreamParts};
use super::text::{self, Text};
use crate::bits::{Cpu, width};
use crate::fault::Fault;

pub(crate) const TOO_FEW_VALUES: Fault =
    Fault::Damaged("a column has fewer values than its block says");
pub(super) const TOO_MANY_TOKENS: &str = "a column has more tokens than values";

/// What the items of a column are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    /// Keys, which the column may store as their differences.
    Keys,
    /// Amounts, such as lengths or gaps. Reads give their running totals, which start from 0.
    Amounts,
}

/// With runs, the token `RUN + n` stands for `n + 1` zeros.
pub(crate) const RUN: u64 = tagged(1, 0);

pub(super) const FLAG_BITS: u32 = 4;
const DELTA: u32 = 1;
const RUNS: u32 = 2;
const TEXT: u32 = 4;
/// The widths of a column's first fields: its flags, and the sizes of three numbers.
const FIRST_FIELDS: [u32; 4] = [FLAG_BITS, SIZE_BITS, SIZE_BITS, SIZE_BITS];

/// How a column's tokens become keys or amounts. The tokens expand to *numbers*, and each number
/// gives the *step* `center + scale * number`, modulo 2^64.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Transform {
    pub(crate) flags: Flags,
    pub(crate) center: u64,
    pub(crate) scale: u64,
}

/// The optional stages of a transform.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Flags {
    /// The steps are summed: they are differences between neighbouring keys, or amounts.
    pub(crate) delta: bool,
    /// Consecutive zeros are one token.
    pub(crate) runs: bool,
}

impl Flags {
    fn bits(self) -> u32 {
        let flag = |is_set, flag| if is_set { flag } else { 0 };
        flag(self.delta, DELTA) | flag(self.runs, RUNS)
    }

    #[inline(always)]
    pub(super) fn of(bits: u32, content: Content) -> Result<Self, Fault> {
        if bits & !(DELTA | RUNS) != 0 {
            return Err(Fault::Newer("the transform of a column"));
        }
        if content == Content::Amounts && bits & DELTA == 0 {
            return Err(Fault::Damaged(
                "a column of amounts is not stored as differences",
            ));
        }
        Ok(Self {
            delta: bits & DELTA != 0,
            runs: bits & RUNS != 0,
        })
    }
}

impl Transform {
    /// Leaves each token as it is.
    pub(crate) const IDENTITY: Self = Self {
        flags: Flags {
            delta: false,
            runs: false,
        },
        center: 0,
        scale: 1,
    };

    /// For the gaps of increasing lists: each token is one less than its gap.
    pub(crate) const GAPS: Self = Self {
        flags: Flags {
            delta: true,
            runs: false,
        },
        center: 1,
        scale: 1,
    };

    /// The step that `number` gives.
    #[inline(always)]
    pub(crate) fn restore(&self, number: u64) -> u64 {
        self.center.wrapping_add(self.scale.wrapping_mul(number))
    }

    /// The sum of the steps of `count` numbers that add up to `sum`.
    #[inline(always)]
    pub(crate) fn restore_total(&self, count: u64, sum: u64) -> u64 {
        self.center
            .wrapping_mul(count)
            .wrapping_add(self.scale.wrapping_mul(sum))
    }

    /// The number that a token stands for, and how many times in a row. A count is below 2^63.
    #[inline(always)]
    pub(crate) fn expand(&self, token: u64) -> (u64, u64) {
        Self::expand_if(self.flags.runs, token)
    }

    /// [`Self::expand`] for a transform that is known to have runs.
    #[inline(always)]
    pub(crate) fn expand_run(token: u64) -> (u64, u64) {
        Self::expand_if(true, token)
    }

    #[inline(always)]
    fn expand_if(has_runs: bool, token: u64) -> (u64, u64) {
        let is_run = has_runs & (token as i64 >= RUN as i64);
        // A mask, because runs and other tokens mix at random and a branch would be
        // mispredicted.
        let mask = u64::from(is_run).wrapping_neg();
        (token & !mask, 1 + (token.wrapping_sub(RUN) & mask))
    }
}

/// A parsed column.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Column {
    pub(crate) len: usize,
    pub(crate) transform: Transform,
    /// With the delta flag, the running total before the first item.
    pub(crate) before: u64,
    pub(crate) text: Option<Text>,
    pub(crate) stream: Stream,
}

/// What a read needs to start at one miniblock of a column.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SeekPoint {
    pub(crate) start: MiniblockStart,
    /// The position of its first item.
    pub(crate) position: usize,
    /// With the delta flag, the running total before that item.
    pub(crate) total: u64,
}

impl Column {
    /// Parses a column of `len` items. An empty column takes no bits.
    #[inline(always)]
    pub(super) fn parse(
        header: &mut HeaderReader,
        len: usize,
        content: Content,
    ) -> Result<Self, Fault> {
        if len == 0 {
            return Ok(Self::empty());
        }
        let [flags, center_size, scale_size, before_size] =
            header.bits.take_fields(FIRST_FIELDS)?;
        let transform = Transform {
            flags: Flags::of(flags & !TEXT, content)?,
            center: unzigzag_key(take_sized(&mut header.bits, center_size)?),
            scale: take_sized(&mut header.bits, scale_size)?.wrapping_add(1),
        };
        let before = unzigzag_key(take_sized(&mut header.bits, before_size)?);
        let text = match flags & TEXT {
            0 => None,
            _ if transform.flags.runs || content == Content::Amounts => {
                return Err(Fault::Damaged("a text column has runs or amounts"));
            }
            _ => Some(Text::parse(header)?),
        };
        let most_tokens = text.map_or(len, |_| text::most_tokens(len));
        let tokens = match transform.flags.runs || text.is_some() {
            true => header.bits.take(width(most_tokens as u64 - 1))? as usize + 1,
            false => len,
        };
        if tokens > most_tokens {
            return Err(Fault::Damaged(TOO_MANY_TOKENS));
        }
        if content == Content::Amounts && before != 0 {
            return Err(Fault::Damaged("a column of amounts does not start at 0"));
        }
        Ok(Self {
            len,
            transform,
            before,
            text,
            stream: Stream::parse(header, tokens)?,
        })
    }

    #[inline(always)]
    pub(super) fn empty() -> Self {
        Self {
            len: 0,
            transform: Transform::IDENTITY,
            before: 0,
            text: None,
            stream: Stream::empty(),
        }
    }

    /// Whether a token may stand for several positions, so that the directory's counts are positions.
    #[inline(always)]
    pub(crate) fn has_counts(&self) -> bool {
        self.transform.flags.runs || self.text.is_some()
    }

    /// The miniblock that holds position `at`.
    #[inline(always)]
    pub(crate) fn miniblock_of(&self, header: &[u8], at: usize) -> usize {
        let Stream {
            directory,
            miniblock_count,
            miniblock_len,
            ..
        } = &self.stream;
        match self.has_counts() {
            true => {
                directory
                    .find_count(header, *miniblock_count, self.len as u32, at as u32)
                    .0
            }
            false => (at as u32 / *miniblock_len as u32) as usize,
        }
    }

    /// The first position of `miniblock`, or the column's length if there is no such miniblock.
    #[inline(always)]
    pub(crate) fn position_of(&self, header: &[u8], miniblock: usize) -> usize {
        if !self.has_counts() {
            self.len.min(miniblock * self.stream.miniblock_len)
        } else if miniblock < self.stream.miniblock_count {
            let [count] = self
                .stream
                .directory
                .get(header, [PrefixSum::Count], miniblock);
            count.min(self.len as u64) as usize
        } else {
            self.len
        }
    }

    /// Where `miniblock`, which must exist, starts.
    #[inline(always)]
    pub(crate) fn miniblock(&self, header: &[u8], miniblock: usize) -> SeekPoint {
        let prefix_sums = [PrefixSum::Offset, PrefixSum::Count, PrefixSum::Sum];
        let [offset, count, sum] = self.stream.directory.get(header, prefix_sums, miniblock);
        let position = match self.has_counts() {
            true => count.min(self.len as u64) as usize,
            false => miniblock * self.stream.miniblock_len,
        };
        SeekPoint {
            start: self.stream.miniblock_at(miniblock, offset),
            position,
            total: self.total(position as u64, sum),
        }
    }

    /// With the delta flag, the running total after `count` numbers that add up to `sum`.
    #[inline(always)]
    pub(crate) fn total(&self, count: u64, sum: u64) -> u64 {
        (self.before).wrapping_add(self.transform.restore_total(count, sum))
    }
}

/// What a column is written from.
#[derive(Debug)]
pub(crate) struct ColumnParts {
    /// How many items it has.
    pub(crate) len: usize,
    transform: Transform,
    before: u64,
    text: Option<Text>,
    tokens: usize,
    pub(crate) stream: StreamParts,
}

impl ColumnParts {
    /// The column whose `tokens` are in `stream`. `before` is the key before the first, and 0 in a
    /// column of amounts.
    pub(crate) fn new(
        transform: Transform,
        before: u64,
        tokens: &[u64],
        mut stream: StreamParts,
    ) -> Self {
        let Flags { delta, runs } = transform.flags;
        let (mut count, mut sum) = (0, 0u64);
        if delta || runs {
            Cpu::detect().run(
                #[inline(always)]
                || {
                    for (totals, part) in stream.totals_with(tokens) {
                        totals[PrefixSum::Count as usize] = if runs { count } else { 0 };
                        totals[PrefixSum::Sum as usize] = if delta { sum } else { 0 };
                        let (mut part_count, mut part_sum) = (0, 0u64);
                        for (number, times) in part.iter().map(|&token| transform.expand(token)) {
                            (part_count, part_sum) =
                                (part_count + times, part_sum.wrapping_add(number));
                        }
                        (count, sum) = (count + part_count, sum.wrapping_add(part_sum));
                    }
                },
            );
        }
        Self {
            len: if runs { count as usize } else { tokens.len() },
            transform,
            before: if delta { before } else { 0 },
            text: None,
            tokens: tokens.len(),
            stream,
        }
    }

    /// As [`Self::new`] for a text column. `term_len` gives the length of its dictionary's terms.
    pub(crate) fn of_text(
        (transform, text): (Transform, Text),
        before: u64,
        tokens: &[u64],
        mut stream: StreamParts,
        term_len: impl Fn(usize) -> usize,
    ) -> Self {
        let mut len = 0;
        for (totals, part) in stream.totals_with(tokens) {
            totals[PrefixSum::Count as usize] = len as u64;
            len += (part.iter().map(|&token| text::len_of(token, &term_len))).sum::<usize>();
        }
        Self {
            len,
            transform,
            before: if transform.flags.delta { before } else { 0 },
            text: Some(text),
            tokens: tokens.len(),
            stream,
        }
    }

    pub(super) fn write<'a>(&'a self, block: &mut BlockWriter<'a>) {
        if self.len == 0 {
            return;
        }
        let Transform {
            flags,
            center,
            scale,
        } = self.transform;
        let numbers = [
            zigzag_key(center),
            scale.wrapping_sub(1),
            zigzag_key(self.before),
        ];
        let [center_size, scale_size, before_size] = numbers.map(size_of_number);
        let flag_bits = flags.bits() | self.text.map_or(0, |_| TEXT);
        let head = [flag_bits, center_size, scale_size, before_size];
        block.header.put_fields(head, FIRST_FIELDS);
        for number in numbers {
            put_sized(&mut block.header, number);
        }
        if let Some(text) = self.text {
            text.write(block);
            let most_tokens = text::most_tokens(self.len) as u64;
            (block.header).put(self.tokens as u64 - 1, width(most_tokens - 1));
        } else if flags.runs {
            (block.header).put(self.tokens as u64 - 1, width(self.len as u64 - 1));
        }
        self.stream.write(block);
    }
}
