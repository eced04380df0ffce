//! "Inline lists": short lists as a head and gaps in one stream, so that one walk finds and reads a
//! list.
//!
//! A long list has only its head and its length there. Its gaps lie in a column, where they can be
//! searched.

use super::column::{Column, ColumnParts, Content};
use super::directory::PrefixSum;
use super::fields::{put_key, take_key};
use super::header::{BlockWriter, HeaderReader};
use super::ranges::{kind_of, tagged};
use super::shape::{Shape, WRONG_LENGTHS};
use super::stream::{Stream, StreamParts};
use crate::bits::width;
use crate::fault::Fault;

/// The bits that tell the kinds of [`mark`] apart.
pub(crate) const KIND_BITS: u32 = 2;
/// The most values that one list has in the stream.
pub(crate) const MAX_INLINE: usize = 64;

/// The kinds of token. Each comment says what the token's number `n` means.
pub(crate) mod mark {
    /// Adds the previous value plus `n + 1`.
    pub(crate) const GAP: u32 = 0;
    /// Follows a head, and ends its list with the next `n` gaps of the column.
    pub(crate) const LONG: u32 = 1;
    /// Starts a list whose head is the floor plus `n`.
    pub(crate) const FAR: u32 = 2;
    /// Starts a list whose head is the *anchor* plus `n`. That head is the next anchor. Each miniblock
    /// starts with the floor as its anchor.
    pub(crate) const NEAR: u32 = 3;
}

/// Stands for an empty list, so the floor itself is never a far head.
pub(crate) const EMPTY_LIST: u64 = tagged(mark::FAR, 0);

#[inline(always)]
pub(crate) fn starts_list(token: u64) -> bool {
    kind_of(token) >= mark::FAR
}

/// The token's number if it is of `kind`, and else 0.
#[inline(always)]
pub(crate) fn number_if(kind: u32, token: u64) -> u64 {
    let number = token.wrapping_sub(tagged(kind, 0));
    std::hint::select_unpredictable(kind_of(token) == kind, number, 0)
}

/// A parsed block of inline lists.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Inline {
    /// How many of the first `gaps` continue a list from the block before.
    pub(crate) carried: usize,
    /// The key to which the first carried gap is added.
    pub(crate) before_carried: u64,
    pub(crate) gaps: Column,
    pub(crate) floor: u64,
    pub(crate) lists: u32,
    /// Its directory's counts say how many lists start before each miniblock, and its sums how many
    /// gaps the long lists before it have.
    pub(crate) stream: Stream,
}

/// An empty list takes a token, and any other at most one for each value.
#[inline(always)]
fn most_tokens(shape: Shape) -> u64 {
    u64::from(shape.lists) + u64::from(shape.values)
}

impl Inline {
    #[inline(always)]
    pub(super) fn parse(header: &mut HeaderReader, shape: Shape) -> Result<Self, Fault> {
        let widths = [width(shape.values.into()), width(most_tokens(shape))];
        let [gap_count, tokens] = header.bits.take_fields(widths)?;
        if !(shape.carried..=shape.values).contains(&gap_count)
            || !(shape.lists.into()..=most_tokens(shape)).contains(&u64::from(tokens))
        {
            return Err(WRONG_LENGTHS);
        }
        let floor = take_key(&mut header.bits)?;
        let before_carried = match shape.carried {
            0 => 0,
            _ => take_key(&mut header.bits)?,
        };
        let stream = match tokens {
            0 => Stream::empty(),
            _ => Stream::parse(header, tokens as usize)?,
        };
        Ok(Self {
            carried: shape.carried as usize,
            before_carried,
            gaps: Column::parse(header, gap_count as usize, Content::Amounts)?,
            floor,
            lists: shape.lists,
            stream,
        })
    }
}

/// What a block of inline lists is written from.
pub(crate) struct InlineParts {
    pub(crate) shape: Shape,
    pub(crate) floor: u64,
    /// `None` if the block carries no values.
    pub(crate) before_carried: Option<u64>,
    pub(crate) gaps: ColumnParts,
    pub(crate) tokens: InlineTokens,
}

/// The stream of a block of inline lists, with its prefix sums.
pub(crate) struct InlineTokens {
    len: usize,
    stream: StreamParts,
}

impl InlineTokens {
    pub(crate) fn new(tokens: &[u64], mut stream: StreamParts) -> Self {
        let (mut lists, mut gaps) = (0, 0);
        for (totals, part) in stream.totals_with(tokens) {
            totals[PrefixSum::Count as usize] = lists;
            totals[PrefixSum::Sum as usize] = gaps;
            for &token in part {
                lists += u64::from(starts_list(token));
                gaps += number_if(mark::LONG, token);
            }
        }
        Self {
            len: tokens.len(),
            stream,
        }
    }
}

impl InlineParts {
    pub(super) fn write<'a>(&'a self, block: &mut BlockWriter<'a>) {
        let widths = [self.shape.values.into(), most_tokens(self.shape)].map(width);
        (block.header).put_fields([self.gaps.len as u32, self.tokens.len as u32], widths);
        put_key(&mut block.header, self.floor);
        if let Some(key) = self.before_carried {
            put_key(&mut block.header, key);
        }
        if self.tokens.len > 0 {
            self.tokens.stream.write(block);
        }
        self.gaps.write(block);
    }
}
