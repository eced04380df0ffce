//! "Scripts": lists as edits of earlier ones, which is how graphs are stored.
//!
//! Copies and insertions come in the order of the list, so running a script merges nothing.

use super::directory::PrefixSum;
use super::fields::{put_key, take_key};
use super::header::{BlockWriter, HeaderReader};
use super::ranges::{kind_of, number_of};
use super::shape::{Shape, WRONG_LENGTHS};
use super::stream::{Stream, StreamParts};
use crate::fault::Fault;

/// The bits that tell the kinds of [`op`] apart.
pub(crate) const KIND_BITS: u32 = 3;
/// The most references that lead from a list to one without a reference.
pub(crate) const MAX_CHAIN: usize = 64;

/// The kinds of token in a script. Each comment says what the token's number `n` means.
pub(crate) mod op {
    /// Starts a list whose reference is the list `n` before it; none if `n` is 0.
    pub(crate) const START: u32 = 0;
    /// Starts a list with all the values of the list `n + 1` before it.
    pub(crate) const SAME: u32 = 1;
    /// Copies the reference's next `n + 1` values.
    pub(crate) const COPY: u32 = 2;
    /// Passes over the reference's next `n + 1` values.
    pub(crate) const SKIP: u32 = 3;
    /// Copies all that is left of the reference.
    pub(crate) const REST: u32 = 4;
    /// Adds the previous value plus `n + 1`.
    pub(crate) const GAP: u32 = 5;
    /// Adds the list's own id plus `n`.
    pub(crate) const NEAR: u32 = 6;
    /// Adds the `n + 1` numbers that follow the previous value.
    pub(crate) const INTERVAL: u32 = 7;
}

#[inline(always)]
pub(crate) fn starts_list(token: u64) -> bool {
    kind_of(token) <= op::SAME
}

/// For a token that starts a list: how many lists back its reference is, or 0 if it has none.
#[inline(always)]
pub(crate) fn reference_distance(token: u64) -> usize {
    count(token) + kind_of(token) as usize
}

/// A token's number as a count. A negative or huge one becomes 2^24, which cannot overflow a sum
/// and is still too large for any block.
#[inline(always)]
pub(crate) fn count(token: u64) -> usize {
    (number_of(token) as u64).min(1 << 24) as usize
}

/// The two keys from which a script counts the values that it inserts.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ScriptKeys {
    /// The list's id as a key.
    pub(crate) id: u64,
    /// What stands for the previous value while the list has none.
    pub(crate) floor: u64,
}

/// The width of the field that counts a block's tokens.
const TOKEN_COUNT_BITS: u32 = 18;
pub(super) const TOO_MANY_SCRIPT_TOKENS: &str = "a block has more tokens than its lists could need";

/// Each list has a token that starts it, and each value needs at most a skip and one more token.
#[inline(always)]
pub(super) fn most_tokens(shape: Shape) -> usize {
    shape.lists as usize + 2 * shape.values as usize
}

/// A parsed block of scripts.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scripted {
    /// The id and the floor of the block's first list.
    script_keys: ScriptKeys,
    /// How many values the lists have in all.
    pub(crate) values: usize,
    pub(crate) lists: u32,
    /// Its directory's counts say how many lists start before each miniblock.
    pub(crate) stream: Stream,
}

impl Scripted {
    #[inline(always)]
    pub(super) fn parse(header: &mut HeaderReader, shape: Shape) -> Result<Self, Fault> {
        let script_keys = ScriptKeys {
            id: take_key(&mut header.bits)?,
            floor: take_key(&mut header.bits)?,
        };
        let tokens = header.bits.take(TOKEN_COUNT_BITS)? as usize;
        if tokens > most_tokens(shape) {
            return Err(Fault::Damaged(TOO_MANY_SCRIPT_TOKENS));
        }
        Self::new(script_keys, shape, Stream::parse(header, tokens)?)
    }

    #[inline(always)]
    pub(super) fn new(
        script_keys: ScriptKeys,
        shape: Shape,
        stream: Stream,
    ) -> Result<Self, Fault> {
        if stream.len == 0 {
            return Err(WRONG_LENGTHS);
        }
        if shape.carried > 0 {
            return Err(Fault::Damaged("a block of scripts continues a list"));
        }
        Ok(Self {
            script_keys,
            values: shape.values as usize,
            lists: shape.lists,
            stream,
        })
    }

    #[inline(always)]
    pub(crate) fn script_keys_of(&self, list: usize) -> ScriptKeys {
        ScriptKeys {
            id: self.script_keys.id.wrapping_add(list as u64),
            ..self.script_keys
        }
    }
}

/// What a block of scripts is written from.
pub(crate) struct ScriptedParts {
    script_keys: ScriptKeys,
    tokens: usize,
    stream: StreamParts,
}

impl ScriptedParts {
    /// The block whose `tokens`, at least one, are in `stream`. `script_keys` are its first list's.
    pub(crate) fn new(script_keys: ScriptKeys, tokens: &[u64], mut stream: StreamParts) -> Self {
        let mut lists = 0;
        for (totals, part) in stream.totals_with(tokens) {
            totals[PrefixSum::Count as usize] = lists;
            lists += part.iter().filter(|&&token| starts_list(token)).count() as u64;
        }
        Self {
            script_keys,
            tokens: tokens.len(),
            stream,
        }
    }

    pub(super) fn write<'a>(&'a self, block: &mut BlockWriter<'a>) {
        put_key(&mut block.header, self.script_keys.id);
        put_key(&mut block.header, self.script_keys.floor);
        block.header.put(self.tokens as u64, TOKEN_COUNT_BITS);
        self.stream.write(block);
    }
}
